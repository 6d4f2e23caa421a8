//! Moves that overlap share one retraction, and a resumed run gets its focus back.

use std::sync::{Arc, OnceLock};

use leadscrew::ErrorKind::{LimitSwitch, Replaced, Stopped};
use leadscrew::plan::{PositionList, ReadOptions, Run, RunOptions, Stopper};
use leadscrew::{Error, Move, OpenOptions, Rig, mm, um};

use crate::{Bench, assert_fails, seconds};

const RULE: &str = "retract = { axis = 'z', max = '-200um', before = ['x', 'y'] }";

fn in_focus(bench: &Bench, rules: &str) -> Rig {
    let rig = bench.open(rules);
    rig.move_to([("z", um(100.0))]).unwrap();
    rig
}

fn start(rig: &Rig, axis: &str, to: f64) -> leadscrew::Pending<leadscrew::Position> {
    rig.axis(axis).unwrap().start_move_to(mm(to)).unwrap()
}

#[track_caller]
fn assert_at(bench: &Bench, expected: [f64; 3]) {
    let truth = ["x", "y", "z"].map(|axis| bench.um(axis));
    assert!(truth.iter().zip(expected).all(|(a, b)| (a - b).abs() < 0.5), "{truth:?}");
}

/// The gaps fall into the retraction, the travel and the way back.
#[test]
fn x_and_y_started_apart_both_arrive_in_focus() {
    for model in ["ms2000", "mac5000"] {
        for gap in (0..30).map(|tenths| f64::from(tenths) / 10.0) {
            let bench = Bench::of(model);
            let rig = in_focus(&bench, RULE);
            let x = start(&rig, "x", 3.0);
            rig.sleep(seconds(gap));
            start(&rig, "y", 2.0).wait().unwrap();
            assert_at(&bench, [3000.0, 2000.0, 100.0]);
            x.wait().unwrap();
        }
    }
}

/// A Ludl can only change course by halting all its motors.
#[test]
fn a_new_target_keeps_the_focus_and_the_other_axis_going() {
    for model in ["ms2000", "mac5000"] {
        let bench = Bench::of(model);
        let rig = in_focus(&bench, RULE);
        let (x, y) = (start(&rig, "x", 9.0), start(&rig, "y", 9.0));
        rig.sleep(seconds(0.8));
        start(&rig, "x", -2.0).wait().unwrap();
        assert_at(&bench, [-2000.0, 9000.0, 100.0]);
        assert_fails(x.wait(), Replaced, "axis x");
        y.wait().unwrap();
    }
}

/// The check reads other axes, so the position that it has of this one is some way behind.
#[test]
fn turning_round_at_full_speed_is_not_taken_for_heading_away() {
    for hundredths in 30..60 {
        let bench = Bench::of("ms2000");
        let rig = bench.open(&format!("{RULE}\nzones.a = {{ x.min = '1mm', y.min = '9mm' }}"));
        rig.move_to([("z", um(-200.0))]).unwrap();
        let (_first, y) = (start(&rig, "x", -20.0), start(&rig, "y", -20.0));
        rig.sleep(seconds(f64::from(hundredths) / 100.0));
        start(&rig, "x", 3.0).wait().unwrap();
        y.wait().unwrap();
    }
}

#[test]
fn the_focus_is_where_z_was_headed_and_a_relative_step_counts_from_it() {
    let bench = Bench::of("ms2000");
    let rig = bench.open(RULE);
    let (z, x) = (start(&rig, "z", 0.4), start(&rig, "x", 9.0));
    rig.sleep(seconds(1.0));
    rig.start_move(&Move::new().to("y", mm(1.0)).by("z", um(-50.0))).unwrap().wait().unwrap();
    assert_at(&bench, [9000.0, 1000.0, 350.0]);
    assert_eq!((z.wait().unwrap().value, x.wait().unwrap().value), (400.0, 9000.0));
}

#[test]
fn z_stays_retracted_if_one_of_the_moves_fails() {
    let bench = Bench::new(&[("stage", "ms2000"), ("other", "1811")]);
    let axes = "axes = { x.controller = 'stage', y.controller = 'other', z.controller = 'stage' }";
    let rig = in_focus(&bench, &format!("{axes}\n{RULE}"));
    bench.simulators[1].inject("limit").unwrap();
    let (x, y) = (start(&rig, "x", 20.0), start(&rig, "y", 2.0));
    assert_fails(y.wait(), LimitSwitch, "axis y");
    assert_fails(x.wait(), Stopped, "axis z: it stays retracted, since a move of y did not arrive");
    assert_at(&bench, [20_000.0, 0.0, -200.0]);
}

#[test]
fn cancelling_a_move_stops_its_retraction_too() {
    let bench = Bench::of("ms2000");
    let rig = bench.open(&RULE.replace("-200um", "-9mm"));
    let x = start(&rig, "x", 9.0);
    rig.sleep(seconds(0.5));
    x.cancel();
    assert_fails(x.wait(), Stopped, "axis x");
    assert!(!bench.simulator().is_moving("z").unwrap() && bench.um("z") > -5000.0);
}

/// Stops a run after `time`, and lets the user act before another program resumes it.
fn resumed_at(time: f64, meanwhile: impl Fn(&Rig)) -> f64 {
    let (bench, rule) = (Bench::of("ms2000"), RULE.replace("-200um", "-2mm"));
    let stop_at = in_focus(&bench, &rule).now() + seconds(time);
    let log = bench.folder.path().join("log.csv");
    let run = |rig: &Rig, resume| {
        let list = PositionList::from_bytes(b"x (mm)\n3\n6\n9", &ReadOptions::default()).unwrap();
        let mut options = RunOptions::default();
        (options.log, options.resume) = (Some(log.clone()), resume);
        Run::new(rig, list, options).unwrap()
    };
    // The traffic is the only thing that comes at a time of the test's choosing.
    let stopper = Arc::new(OnceLock::<Stopper>::new());
    let fuse = stopper.clone();
    let options = OpenOptions::new().tap(move |traffic| {
        fuse.get().filter(|_| traffic.time > stop_at).into_iter().for_each(Stopper::stop);
    });
    let rig = bench.try_open(options, &rule).unwrap();
    let first = run(&rig, false);
    stopper.set(first.stopper()).unwrap();
    assert_fails(first.execute(|_| Ok(())), Stopped, "stopped");
    meanwhile(&rig);
    drop(rig);

    let mut heights = Vec::new();
    let resumed = run(&bench.open(&rule), true).execute(|_| {
        heights.push(bench.um("z"));
        Ok(())
    });
    resumed.unwrap();
    assert!(heights.iter().all(|z| *z == heights[0]), "{heights:?}");
    assert!(!log.with_extension("csv.focus").exists());
    heights[0]
}

#[test]
fn a_resumed_run_restores_the_focus_wherever_it_was_cut_off() {
    for tenths in 12..45 {
        assert_eq!(resumed_at(f64::from(tenths) / 10.0, |_| {}), 100.0, "{tenths}");
    }
}

#[test]
fn but_not_over_the_users_own() {
    let refocus = |rig: &Rig| drop(rig.move_to([("z", um(40.0))]).unwrap());
    assert_eq!(resumed_at(2.0, refocus), 40.0);
}

#[test]
fn nor_over_one_that_lies_in_the_safe_range() {
    let (bench, list) = (Bench::of("ms2000"), b"x (mm)\n3\n6");
    let (rig, list) = (bench.open(RULE), PositionList::from_bytes(list, &ReadOptions::default()));
    let run = |resume| {
        let mut options = RunOptions::default();
        (options.log, options.resume) = (Some(bench.folder.path().join("log.csv")), resume);
        Run::new(&rig, list.clone().unwrap(), options).unwrap()
    };
    rig.move_to([("z", um(-300.0))]).unwrap();
    assert!(run(false).execute(|_| Err(Error::new(Stopped, "the camera failed"))).is_err());
    rig.move_to([("z", um(-600.0))]).unwrap();
    run(true).execute(|_| Ok(())).unwrap();
    assert_at(&bench, [6000.0, 0.0, -600.0]);
}

#[test]
fn a_move_of_z_meanwhile_says_where_it_comes_back_to() {
    let moves = [(Move::new().by("z", um(-5.0)), 95.0), (Move::new().to("z", um(50.0)), 50.0)];
    for ((request, end), gap) in moves.iter().flat_map(|one| [(one, 0.0), (one, 1.5)]) {
        let bench = Bench::of("ms2000");
        let rig = in_focus(&bench, RULE);
        let x = start(&rig, "x", 20.0);
        rig.sleep(seconds(gap));
        let z = rig.start_move(request).unwrap();
        rig.sleep(seconds(1.0));
        assert_eq!(bench.um("z"), -200.0);
        z.wait().unwrap();
        assert_at(&bench, [20_000.0, 0.0, *end]);
        x.wait().unwrap();
    }
}

#[test]
fn unless_that_move_is_cancelled() {
    let bench = Bench::of("ms2000");
    let rig = in_focus(&bench, RULE);
    let (x, z) = (start(&rig, "x", 20.0), start(&rig, "z", 0.4));
    rig.sleep(seconds(1.5));
    z.cancel();
    assert_fails(z.wait(), Stopped, "axis z");
    assert_fails(x.wait(), Stopped, "stays retracted");
    assert_at(&bench, [20_000.0, 0.0, -200.0]);
}

#[test]
fn the_focus_is_where_a_move_of_several_axes_was_taking_it() {
    let bench = Bench::of("ms2000");
    let rig = in_focus(&bench, &format!("{}, beyond = '2mm' }}", RULE.trim_end_matches(" }")));
    let first = rig.start_move(&Move::new().to("x", mm(0.5)).to("z", um(2000.0))).unwrap();
    rig.sleep(seconds(0.2));
    start(&rig, "x", 20.0).wait().unwrap();
    assert_at(&bench, [20_000.0, 0.0, 2000.0]);
    first.wait().unwrap();
}
