//! Operations that take a while.

use leadscrew::protocol::ludl::high::{self, Axis, Cell, Magnification, Slot};
use leadscrew::{ErrorKind, Pending, counts};

use crate::common::{Bench, nonempty, seconds};
use crate::{open, send};

const FORMATS: [&str; 2] = ["sim:mac5000,format=high", "sim:mac5000,format=low"];

fn truth(bench: &Bench) -> [f64; 2] {
    ["x", "y"].map(|axis| bench.sim.true_position(axis).unwrap())
}

fn failure<T: Clone + Send + std::fmt::Debug + 'static>(pending: Pending<T>) -> ErrorKind {
    pending.wait().unwrap_err().kind()
}

#[test]
fn homing_and_calibrating_may_take_over_a_minute() {
    for address in FORMATS {
        let (bench, ludl) = open(address);
        let x = bench.rig.axis("x").unwrap();
        x.set_speed(counts(1500.0)).unwrap();
        assert_eq!(ludl.home(&[Axis::X]).wait().unwrap(), [-100_000]);
        assert!(bench.rig.now() > seconds(60.0) && truth(&bench)[0] == -100_000.0);

        x.set_position(counts(7.0)).unwrap();
        let began = bench.rig.now();
        ludl.calibrate().wait().unwrap();
        assert!(bench.rig.now() - began > seconds(60.0));
        assert_eq!((x.position().unwrap().counts, truth(&bench)), (0.0, [0.0; 2]));
    }
}

#[test]
fn a_stop_works_while_a_reply_is_withheld_and_nothing_else_is_sent() {
    for (address, calibrate) in
        FORMATS.into_iter().flat_map(|address| [(address, true), (address, false)])
    {
        let (bench, ludl) = open(address);
        let calibration = calibrate.then(|| ludl.calibrate());
        if !calibrate {
            send(&bench.rig, "HOME X").unwrap();
        }
        bench.rig.sleep(seconds(1.0));
        bench.take_sent();
        assert_eq!(send(&bench.rig, "TRXDEL").unwrap_err().kind(), ErrorKind::Busy);
        assert!(bench.take_sent().is_empty() && bench.sim.is_moving("x").unwrap());
        let stopping = bench.rig.start_stop();
        bench.rig.sleep(seconds(0.1));
        assert!(!bench.sim.is_moving("x").unwrap());
        stopping.wait().unwrap();
        assert_eq!(calibration.map(failure), calibrate.then_some(ErrorKind::Stopped));
        bench.rig.move_to([("x", counts(5.0))]).unwrap();
    }
}

#[test]
fn a_jam_or_a_lost_reply_ends_any_wait_in_seconds() {
    type Start = fn(&leadscrew::driver::ludl::Mac5000) -> ErrorKind;
    let operations: [Start; 6] = [
        |ludl| failure(ludl.home(&[Axis::X, Axis::Y])),
        |ludl| failure(ludl.calibrate()),
        |ludl| failure(ludl.centre(&[Axis::X])),
        |ludl| failure(ludl.find_travel(Axis::X)),
        |ludl| failure(ludl.move_vector(&[(Axis::X, 9000), (Axis::Y, 9000)], 9000)),
        |ludl| failure(ludl.autofocus(Magnification::Low)),
    ];
    for operation in operations {
        let (bench, ludl) = open("sim:mac5000,modules=all");
        let began = bench.rig.now();
        bench.sim.inject("stall:now").unwrap();
        assert_eq!(operation(&ludl), ErrorKind::Stall);
        assert!(bench.rig.now() - began < seconds(6.0));
        assert!(nonempty(bench.sim.axes()).iter().all(|axis| !bench.sim.is_moving(axis).unwrap()));
    }
    let (bench, ludl) = open(FORMATS[0]);
    let calibration = ludl.calibrate();
    bench.rig.sleep(seconds(1.0));
    bench.sim.inject("missing:1").unwrap();
    assert!(calibration.wait().is_err() && bench.rig.now() < seconds(15.0));
}

#[test]
fn a_vector_move_keeps_to_its_line_and_puts_the_speeds_back() {
    for address in FORMATS {
        let (bench, ludl) = open(address);
        let speeds = || ["SPEED X Y", "STSPEED X Y"].map(|words| send(&bench.rig, words).unwrap());
        send(&bench.rig, "SPEED X=27648 Y=13824").unwrap();
        send(&bench.rig, "STSPEED X=5400 Y=1350").unwrap();
        let (before, began) = (speeds(), bench.rig.now());
        bench.sim.record_path(seconds(0.01));
        let arrived = ludl.move_vector(&[(Axis::X, 30_000), (Axis::Y, -40_000)], 10_000).wait();
        assert_eq!(
            (arrived.unwrap(), truth(&bench)),
            (vec![30_000, -40_000], [30_000.0, -40_000.0])
        );
        assert!((seconds(5.0)..seconds(6.5)).contains(&(bench.rig.now() - began)));
        let path = bench.sim.take_path();
        assert!(
            path.len() > 400
                && path.iter().all(|at| (at.counts[0] * 4.0 + at.counts[1] * 3.0).abs() < 5.0)
        );
        assert_eq!(speeds(), before);

        let moving = ludl.move_vector(&[(Axis::X, 0), (Axis::Y, 0)], 1000);
        bench.rig.sleep(seconds(2.0));
        moving.cancel();
        assert_eq!((failure(moving), speeds()), (ErrorKind::Stopped, before));
    }
}

#[test]
fn a_typed_move_that_misses_says_why() {
    let (bench, ludl) = open(FORMATS[0]);
    let error = ludl.move_vector(&[(Axis::X, 10), (Axis::Y, 110_000)], 100_000).wait().unwrap_err();
    assert_eq!((error.kind(), error.axis()), (ErrorKind::LimitSwitch, Some("y")));
    bench.sim.inject("joystick-off-centre").unwrap();
    let error = ludl.move_to_points(&[Axis::Z.point(1), Axis::X.point(97)]).wait().unwrap_err();
    assert!(
        error.kind() == ErrorKind::OffTarget && error.to_string().contains("joystick"),
        "{error}"
    );
}

#[test]
fn a_bad_operation_is_refused_and_moves_nothing() {
    let (bench, ludl) = open(FORMATS[0]);
    send(&bench.rig, "WRITE X1=9000000").unwrap();
    let refused = [
        ludl.move_vector(&[], 1000),
        ludl.move_vector(&[(Axis::X, 5), (Axis::Y, 5), (Axis::Z, 5)], 1000),
        ludl.move_vector(&[(Axis::X, 5), (Axis::X, 6)], 1000),
        ludl.move_vector(&[(Axis::X, 5), (Axis::T, 5)], 1000),
        ludl.move_vector(&[(Axis::X, 5), (Axis::Y, 1 << 23)], 1000),
        ludl.move_vector(&[(Axis::X, 5)], 84),
        ludl.move_to_points(&[Axis::X.point(1)]),
        ludl.move_to_points(&[Axis::X.point(100)]),
        ludl.centre(&[Axis::X, Axis::B]),
        ludl.home(&[Axis::X, Axis::B]),
    ];
    assert_eq!(refused.map(failure), [ErrorKind::Invalid; 10]);
    assert_eq!(failure(ludl.autofocus(Magnification::Low)), ErrorKind::Invalid);
    assert_eq!(truth(&bench), [0.0; 2]);
}

#[test]
fn an_operation_that_finds_its_motor_busy_stops_nothing() {
    let (bench, ludl) = open(FORMATS[0]);
    let moving = bench.rig.axis("x").unwrap().start_move_to(counts(90_000.0)).unwrap();
    bench.rig.sleep(seconds(0.5));
    assert_eq!(failure(ludl.find_travel(Axis::X)), ErrorKind::Busy);
    moving.wait().unwrap();
    let calibration = ludl.calibrate();
    bench.rig.sleep(seconds(1.0));
    assert_eq!(failure(ludl.centre(&[Axis::Z])), ErrorKind::Busy);
    calibration.wait().unwrap();
}

#[test]
fn stored_points_are_returned_to() {
    for address in FORMATS {
        let ((bench, ludl), points) = (open(address), [Axis::X.point(10), Axis::Y.point(10)]);
        bench.rig.move_to([("x", counts(-700.0))]).unwrap();
        ludl.call(high::StorePositions { points: [points[0]].into() }).unwrap();
        let write = high::Write { cells: [(Cell::Point(points[1]), 25_000)].into() };
        ludl.call(write).unwrap();
        bench.rig.move_to([("x", counts(0.0))]).unwrap();
        assert_eq!(ludl.move_to_points(&points).wait().unwrap(), [-700, 25_000]);
        assert_eq!(truth(&bench), [-700.0, 25_000.0]);
    }
}

#[test]
fn centring_visits_both_ends_and_keeps_the_counters() {
    for address in FORMATS {
        let (bench, ludl) = open(&format!("{address},modules=emot+emotd@2"));
        bench.rig.move_to([("x", counts(3000.0))]).unwrap();
        bench.rig.axis("x").unwrap().set_position(counts(0.0)).unwrap();
        bench.sim.record_path(seconds(1.0));
        assert_eq!(ludl.centre(&[Axis::X, Axis::Y]).wait().unwrap(), [-3000, 0]);
        let path = bench.sim.take_path();
        for end in [-100_000.0, 100_000.0] {
            assert!(path.iter().any(|at| at.counts[0] == end));
        }
        bench.rig.set("x.enabled", false).unwrap();
        assert_eq!(failure(ludl.centre(&[Axis::X])), ErrorKind::OffTarget);
    }
}

#[test]
fn the_travel_is_unknown_until_it_is_found() {
    for address in FORMATS {
        let (bench, ludl) = open(address);
        let travel = bench.rig.axis("y").unwrap().info().travel;
        assert_eq!((travel.min, travel.max), (None, None));
        assert_eq!(ludl.find_travel(Axis::Y).wait().unwrap(), -100_000..=100_000);
        assert_eq!(failure(ludl.find_travel(Axis::T)), ErrorKind::Invalid);
    }
}

#[test]
fn autofocus_finds_the_peak_only_within_its_reach() {
    // Half of the continuous range, and half of 35 coarse steps.
    for (mode, reach) in [("continuous", 2500), ("stepwise", 840)] {
        let (bench, ludl) = open("sim:mac5000,modules=all");
        send(&bench.rig, &format!("write_focus_mode address=11 mode={mode}")).unwrap();
        bench.sim.set_input("focus", f64::from(-reach - 10)).unwrap();
        assert_eq!(failure(ludl.autofocus(Magnification::High)), ErrorKind::OffTarget);
        assert_eq!(ludl.autofocus(Magnification::Medium).wait().unwrap(), -reach - 10);
        bench.sim.set_input("focus", -20.0).unwrap();
        assert_eq!(ludl.autofocus(Magnification::High).wait().unwrap(), -20);
        assert_eq!(bench.sim.true_position("f").unwrap(), -20.0);
    }
}

#[test]
fn the_loader_tracks_which_slide_is_where() {
    let (bench, ludl) = open("sim:mac5000,modules=all");
    let (first, last) = (Slot { cassette: 1, slot: 1 }, Slot { cassette: 2, slot: 25 });
    let slide = || bench.sim.output("slide").unwrap();
    ludl.run_loader(high::SelectSlide(last)).wait().unwrap();
    assert_eq!((ludl.run_loader(high::NextSlide).wait().unwrap(), slide()), (1, 225.0));
    let occupied = ludl.run_loader(high::PutSlide(first)).wait().unwrap_err();
    assert!(occupied.to_string().contains("-12"), "{occupied}");
    assert_eq!(ludl.run_loader(high::UnloadSlide { position: None }).wait().unwrap(), Some(1));

    // The error of a sequence that nobody waited for is not the next one's.
    send(&bench.rig, "SLPUT 1 1").unwrap();
    bench.rig.sleep(seconds(5.0));
    let began = bench.rig.now();
    ludl.run_loader(high::GetSlide(first)).wait().unwrap();
    assert!(slide() == 101.0 && bench.rig.now() - began > seconds(4.0));
}

#[test]
fn a_calibration_that_an_earlier_connection_began_can_be_stopped() {
    for address in FORMATS {
        let (bench, _) = open(address);
        send(&bench.rig, "CALIB S").unwrap();
        bench.rig.sleep(seconds(0.5));
        bench.sim.inject("unplug:now").unwrap();
        bench.rig.sleep(seconds(3.0));
        assert!(bench.sim.is_moving("x").unwrap());
        bench.rig.stop().unwrap();
        assert!(!bench.sim.is_moving("x").unwrap() && truth(&bench)[0] != 0.0);
    }
}

#[test]
fn a_withheld_reply_that_is_cut_is_not_waited_for() {
    let ends_soon = |seed| {
        let (bench, _) = open(&format!("sim:mac5000,seed={seed}"));
        send(&bench.rig, "HOME X").unwrap();
        bench.rig.sleep(seconds(1.0));
        bench.sim.inject("cut:1").unwrap();
        bench.rig.sleep(seconds(30.0));
        bench.sim.clear_faults();
        send(&bench.rig, "TRXDEL").is_ok()
    };
    // One cut in four leaves nothing at all.
    assert!((1..6).any(ends_soon));
}

#[test]
fn on_a_bad_line_an_operation_that_succeeds_has_arrived() {
    let (mut arrived, mut random) = (0, fastrand::Rng::with_seed(1));
    for seed in 0..60 {
        let (bench, ludl) = open(&format!("{},modules=xyz+eafc,seed={seed}", FORMATS[seed % 2]));
        let [x, y, peak] = [(); 3].map(|()| random.i32(-2000..2000));
        send(&bench.rig, &format!("WRITE X1={y} Y1={x}")).unwrap();
        bench.sim.set_input("focus", peak.into()).unwrap();
        for fault in ["drop:0.001", "flip:0.001", "insert:0.001", "cut:0.01", "late:0.01"] {
            bench.sim.inject(fault).unwrap();
        }
        if ludl.move_vector(&[(Axis::X, x), (Axis::Y, y)], 20_000).wait().is_ok() {
            assert_eq!(truth(&bench), [x, y].map(f64::from), "{seed}");
            arrived += 1;
        }
        if ludl.move_to_points(&[Axis::X.point(1), Axis::Y.point(1)]).wait().is_ok() {
            assert_eq!(truth(&bench), [y, x].map(f64::from), "{seed}");
            arrived += 1;
        }
        if let Ok(found) = ludl.autofocus(Magnification::Medium).wait() {
            assert_eq!(
                (found, bench.sim.true_position("f").unwrap()),
                (peak, peak.into()),
                "{seed}"
            );
            arrived += 1;
        }
    }
    assert!(arrived > 120, "{arrived}");
}
