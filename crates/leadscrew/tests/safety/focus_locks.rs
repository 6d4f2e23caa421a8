//! A focus lock on a sample that is tilted by 2 um for each mm of X.

use leadscrew::plan::{PositionList, Run, RunOptions};
use leadscrew::scan::{Scan, ScanOptions};
use leadscrew::{ErrorKind, LockState, mm, um};

use crate::Bench;
use crate::common::seconds;

const AXES: &str = "axes.x = {}\naxes.y = {}\n";
const RETRACT: &str = "retract = { axis = 'z', max = -200, before = ['x', 'y'], beyond = '2mm' }";

fn benches() -> [Bench; 2] {
    ["ms2000", "tiger"].map(|model| Bench::of(&format!("{model},crisp,surface=5,tilt.x=2")))
}

#[test]
fn a_lock_follows_the_sample_and_outlasts_a_stop_and_its_program() {
    for bench in benches() {
        let rig = bench.open("");
        let lock = rig.focus_lock("z").unwrap();
        assert_eq!(lock.state(), Ok(LockState::Off));
        lock.lock().unwrap();
        assert!((bench.um("z") - 5.0).abs() <= 0.3);
        for (x, z) in [(10.0, 25.0), (-2.5, 0.0), (0.0, 5.0)] {
            rig.move_to([("x", mm(x))]).unwrap();
            lock.confirm().unwrap();
            rig.sleep(seconds(1.0));
            assert_eq!((bench.um("z"), lock.axis().position().unwrap().value), (z, z));
        }
        rig.stop().unwrap();
        drop((rig, lock));

        let rig = bench.open("");
        let (lock, z) = (rig.focus_lock("crisp").unwrap(), rig.axis("z").unwrap());
        assert_eq!(lock.state(), Ok(LockState::Locked));
        for error in [z.move_to(um(50.0)).unwrap_err(), z.home().unwrap_err()] {
            assert!(error.kind() == ErrorKind::Interlock && error.to_string().contains("z=off"));
        }
        lock.unlock().unwrap();
        assert_eq!(bench.um("z"), 5.0);
        z.move_by(um(10.0)).unwrap();
        rig.sleep(seconds(1.0));
        assert_eq!(bench.um("z"), 15.0);
    }
}

#[test]
fn a_retraction_is_refused_unless_the_rig_file_lets_the_lock_go() {
    for (bench, releases) in
        [false, true].into_iter().flat_map(|on| benches().map(|bench| (bench, on)))
    {
        let z = format!("axes.z = {{ unit = 'um', release_focus_lock = {releases} }}");
        let rig = bench.open(&format!("{AXES}{z}\n{RETRACT}"));
        let lock = rig.focus_lock("z").unwrap();
        lock.lock().unwrap();
        bench.simulator().record_path(seconds(0.01));
        let moved = rig.move_to([("x", mm(10.0))]);
        rig.sleep(seconds(1.0));
        assert_eq!(lock.state(), Ok(LockState::Locked));
        if releases {
            moved.unwrap();
            let path = bench.simulator().take_path();
            let travel = path.iter().filter(|at| (10.0..99_990.0).contains(&at.counts[0]));
            assert_eq!(travel.map(|at| at.counts[2].round()).reduce(f64::max), Some(-2000.0));
            assert_eq!([bench.um("x"), bench.um("z")], [10_000.0, 25.0]);
        } else {
            assert_eq!((moved.unwrap_err().kind(), bench.um("x")), (ErrorKind::Interlock, 0.0));
        }
    }
}

#[test]
fn a_lock_that_is_lost_or_never_holds_says_why() {
    for bench in benches() {
        let rig = bench.open("");
        let lock = rig.focus_lock("z").unwrap();
        rig.set("z.crisp_range", "10um").unwrap();
        lock.lock().unwrap();
        rig.move_to([("x", mm(10.0))]).unwrap();
        assert_eq!((lock.state(), lock.confirm().is_err()), (Ok(LockState::Lost), true));
        assert!(bench.um("z") <= 10.0);
        assert!(lock.lock().unwrap_err().to_string().contains("crisp_range"));

        bench.simulator().set_input("reflection", 0.0).unwrap();
        assert!(lock.lock().unwrap_err().to_string().contains("too little light"));
        assert_eq!(lock.state(), Ok(LockState::Off));
    }
}

#[test]
fn a_stack_under_a_lock_is_refused_and_a_point_whose_lock_goes_is_not_logged() {
    for bench in benches() {
        let rig =
            bench.open(&format!("{AXES}axes.z = {{ unit = 'um', release_focus_lock = true }}"));
        let lock = rig.focus_lock("z").unwrap();
        let scan = |text: &str| Scan::new(&rig, [text.parse().unwrap()], ScanOptions::default());
        let run = |text: &str| {
            let list = PositionList::from_bytes(text.as_bytes(), &Default::default()).unwrap();
            Run::new(&rig, list, RunOptions::default())
        };
        lock.lock().unwrap();
        let stack = run("x_um,y_um,z_um\n0,0,1\n0,0,2\n").and_then(|run| run.check());
        for refused in [scan("z=0um..4um:3").and_then(|scan| scan.check()), stack] {
            assert!(refused.unwrap_err().to_string().contains("would undo"));
        }

        let scan = scan("x=0um..10um:2").unwrap();
        let table = scan.table();
        scan.execute(|_| lock.unlock()).unwrap_err();
        assert!(table.is_empty());
        lock.lock().unwrap();
        let ended = run("x_um,y_um,z_um\n0,0,5\n").unwrap().execute(|_| lock.unlock());
        assert!(ended.unwrap_err().to_string().contains("lock was lost"));
    }
}

#[test]
fn a_stop_ends_a_search() {
    for bench in benches() {
        let rig = bench.open("");
        rig.set("z.speed", "1um/s").unwrap();
        let locking = rig.focus_lock("z").unwrap().start_lock().unwrap();
        rig.sleep(seconds(1.0));
        rig.stop().unwrap();
        assert_eq!(locking.wait().unwrap_err().kind(), ErrorKind::Stopped);
        rig.sleep(seconds(10.0));
        assert!((0.1..2.0).contains(&bench.um("z")), "{}", bench.um("z"));
    }
}
