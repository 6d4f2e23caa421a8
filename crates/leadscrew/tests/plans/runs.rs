use std::io::Write;
use std::time::Duration;

use leadscrew::plan::{Run, RunOptions};
use leadscrew::{Error, ErrorKind, Rig};

use crate::common::{assert_every_family, nonempty};
use crate::{assert_refused, open, read, stage};

const LIST: &str = "label,x (mm),y (mm)\nA,1,0\n<B>,2,1\nC,3,0\n";

#[test]
fn a_bad_point_is_named_and_nothing_moves() {
    let rig = open(stage("[axes.x]\nmax = '2.5mm'\n[axes.y]")).unwrap();
    let run = Run::new(&rig, read(LIST).unwrap(), RunOptions::default()).unwrap();
    let svg = run.to_svg();
    assert!(svg.contains(">&lt;B&gt;</text>") && svg.matches("fill=\"red\"").count() == 1, "{svg}");
    assert_refused(run.execute(|_| Ok(())), "row 4 (C): axis x");
    assert_eq!(rig.simulator().unwrap().true_position("x").unwrap(), 0.0);
}

#[test]
fn no_failure_passes_for_a_refusal_once_the_stage_has_moved() {
    let run = Run::new(&open(stage("")).unwrap(), read(LIST).unwrap(), RunOptions::default());
    let failed = run.unwrap().execute(|_| Err(Error::new(ErrorKind::Invalid, "no camera")));
    assert_eq!(failed, Err(Error::new(ErrorKind::Stopped, "row 2 (A): no camera")));
}

#[test]
fn a_resumed_run_loses_no_point() {
    let (rig, folder) = (open(stage("")).unwrap(), tempfile::tempdir().unwrap());
    let (path, mut options) = (folder.path().join("log.csv"), RunOptions::default());
    options.log = Some(path.clone());
    let run = Run::new(&rig, read(LIST).unwrap(), options.clone()).unwrap();
    let stopper = run.stopper();
    let stopped = run.execute(|_| {
        stopper.stop();
        Ok(())
    });
    assert_eq!(stopped.unwrap_err().kind(), ErrorKind::Stopped);
    assert_refused(Run::new(&rig, read(LIST).unwrap(), options.clone()), "--resume");

    std::fs::File::options()
        .append(true)
        .open(&path)
        .unwrap()
        .write_all(b"2,<B>,2000,1000,,20")
        .unwrap();
    options.resume = true;
    assert_refused(
        Run::new(&rig, read(LIST.replace("A,1", "A,4")).unwrap(), options.clone()),
        "another list",
    );
    Run::new(&rig, read(LIST).unwrap(), options).unwrap().execute(|_| Ok(())).unwrap();
    let log = std::fs::read_to_string(path).unwrap();
    let lines: Vec<_> =
        log.lines().skip(2).filter_map(|line| line.rsplitn(3, ',').last()).collect();
    assert_eq!(
        lines,
        ["1,A,1000,0,,1000,0,", "2,<B>,2000,1000,,2000,1000,", "3,C,3000,0,,3000,0,"]
    );
}

#[test]
fn a_log_from_before_its_list_had_labels_resumes() {
    let (rig, folder) = (open(stage("")).unwrap(), tempfile::tempdir().unwrap());
    let (path, mut options) = (folder.path().join("log.csv"), RunOptions::default());
    std::fs::write(&path, "# leadscrew run log version 1\npoint\n1,,1000,0,,1000,0,,0.4,1.4\n")
        .unwrap();
    (options.log, options.resume) = (Some(path), true);
    let run = Run::new(&rig, read(LIST.replace("label", "site")).unwrap(), options).unwrap();
    assert_eq!(Vec::from_iter(run.points().map(|point| &*point.label)), ["<B>", "C"]);
}

#[test]
fn a_hardware_sequence_visits_every_point() {
    let (rig, mut options) = (open(stage("")).unwrap(), RunOptions::default());
    options.sequence = true;
    let (simulator, mut truth) = (rig.simulator().unwrap(), Vec::new());
    let run = Run::new(&rig, read(LIST).unwrap(), options.clone()).unwrap();
    let visited = run.execute(|_| {
        truth.push(simulator.true_position("x")?.round());
        Ok(())
    });
    assert_eq!((visited, truth), (Ok(()), vec![10_000.0, 20_000.0, 30_000.0]));

    let rig = open(stage("[axes.x]\n[axes.y]\nbacklash = '5um'")).unwrap();
    let run = Run::new(&rig, read(LIST).unwrap(), options).unwrap();
    assert_refused(run.check(), "row 3 (<B>): a hardware sequence cannot");
}

#[test]
fn the_predicted_duration_is_within_a_tenth_of_the_simulated_one() {
    let check = |rig: Rig, plan: &str, axis: &str, sequence| {
        let mut options = RunOptions::default();
        options.sequence = sequence;
        options.axes = vec![("x".into(), axis.into())];
        let run = Run::new(&rig, read(plan).unwrap(), options).unwrap();
        let (predicted, start) = (run.check().unwrap(), rig.now());
        run.execute(|_| Ok(())).unwrap();
        let ratio = predicted.div_duration_f64(rig.now() - start);
        assert!((0.9..1.1).contains(&ratio), "{rig:?}: {ratio}");
    };
    let example =
        include_str!("../../../../examples/rig.toml").replace("sim:ms2000", "sim:ms2000,seed=1");
    check(open(example).unwrap(), include_str!("../../../../examples/plate.toml"), "x", false);
    let line = "[line]\nfrom = { x = '0.4mm' }\nto = { x = '4mm' }\npoints = 10";
    let makes = [("ms2000", "x"), ("mac5000", "x"), ("kdc101", "1"), ("sm1", "1"), ("1811", "1")];
    assert_every_family(makes.map(|(model, _)| model));
    for (model, axis) in makes {
        check(Rig::open(&format!("sim:{model},seed=1")).unwrap(), line, axis, false);
    }
    check(open(stage("")).unwrap(), &line.replace("= 10", "= 30"), "x", true);
}

#[test]
fn the_time_left_is_right_from_the_start_however_far_the_first_point_is() {
    let line = "[line]\nfrom = { x = '40mm' }\nto = { x = '44mm' }\npoints = 21";
    // The caller's own time is known only from the second point on.
    for (work, from) in [(Duration::ZERO, 0), (Duration::from_secs(1), 1)] {
        let (rig, mut ends) = (open(stage("")).unwrap(), Vec::new());
        let run = Run::new(&rig, read(line).unwrap(), RunOptions::default()).unwrap();
        let note = |visit: &leadscrew::plan::Visit<'_>| {
            ends.push((rig.now(), visit.time_left));
            rig.sleep(work);
            Ok(())
        };
        run.execute(note).unwrap();
        let (end, left) = ends.pop().unwrap();
        assert!(left < Duration::from_millis(1));
        for &(now, left) in nonempty(&ends[from..]) {
            let ratio = left.div_duration_f64(end - now);
            assert!((0.9..1.1).contains(&ratio), "{left:?} at {now:?} of {end:?}");
        }
    }
}
