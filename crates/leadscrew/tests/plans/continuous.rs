//! Runs that do not stop at their points.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use leadscrew::plan::{Continuous, PositionList, Run, RunOptions, SpeedLimit};
use leadscrew::sim::EventKind;
use leadscrew::{Error, ErrorKind, Rig, Timing, mm, um};

use crate::{assert_refused, logged, open, read, stage, truth};

/// Rows along x, all listed from left to right, 100 um apart both ways.
fn raster(columns: usize, rows: usize, z: impl Fn(usize, usize) -> String) -> PositionList {
    let line = |i: usize| {
        let (column, row) = (i % columns, i / columns);
        format!("{},{},{}\n", 1000 + 100 * column, 100 * row, z(column, row))
    };
    read(format!("x (um),y (um),z (um)\n{}", String::from_iter((0..columns * rows).map(line))))
        .unwrap()
}

fn level(columns: usize, rows: usize) -> PositionList {
    raster(columns, rows, |_, _| String::new())
}

fn flying(change: impl FnOnce(&mut Continuous)) -> RunOptions {
    let (mut options, mut how) = (RunOptions::default(), Continuous::default());
    change(&mut how);
    options.continuous = Some(how);
    options
}

fn at_1_mm_s() -> RunOptions {
    flying(|how| how.speed = Some(mm(1.0)))
}

fn quick_stage(rest: &str) -> Rig {
    open(stage(rest).replace("seed=1", "seed=1,baud=115200")).unwrap()
}

/// The indices in the order of visiting. The stage must truly be at each, within 3 ms at 1 mm/s.
fn fly(rig: &Rig, list: PositionList, options: RunOptions) -> Vec<usize> {
    let mut order = Vec::new();
    let flown = Run::new(rig, list, options).unwrap().execute(|visit| {
        for (axis, to) in ["x", "y"].into_iter().zip(visit.point.coordinates()) {
            let at = truth(rig, axis);
            assert!(to.is_none_or(|to| (at - to).abs() <= 3.0), "{axis} is at {at}: {visit:?}");
        }
        order.push(visit.index);
        Ok(())
    });
    flown.map(|()| order).unwrap()
}

#[test]
fn tiles_take_little_more_than_their_motion_and_far_less_than_stopping() {
    // The stage takes 0.1 s to reach any speed, and 5145.6 um/s is its usual one. From rest to rest,
    // it goes to the run-up, along ten rows of 1.9 mm at 5 mm/s, and nine times from row to row.
    let hop = |length: f64| 2.0 * (length / 51_456.0).sqrt();
    let motion = hop(250.0) + 10.0 * (1.9 / 5.0 + 0.2) + 9.0 * hop(100.0);
    // At 9600 baud, telling the controller each row's range and confirming each leg take the rest.
    for (baud, allowed) in [(9600, 1.45), (115_200, 1.15)] {
        let time = |options| {
            let rig = Rig::open(&format!("sim:ms2000,seed=1,baud={baud}")).unwrap();
            rig.move_to([("x", mm(1.0))]).unwrap();
            let run = Run::new(&rig, level(20, 10), options).unwrap();
            let (predicted, start) = (run.check().unwrap(), rig.now());
            run.execute(|_| Ok(())).unwrap();
            [rig.now() - start, predicted].map(|time| time.as_secs_f64())
        };
        let [stopping, _] = time(RunOptions::default());
        let [flown, predicted] = time(flying(|how| how.speed = Some(mm(5.0))));
        let figures = format!(
            "{baud} baud: {flown:.2} s flown, {predicted:.2} s predicted, {motion:.2} s of motion, \
             {stopping:.2} s stopping"
        );
        println!("{figures}");
        assert!(
            stopping >= 2.5 * flown && (1.0..=allowed).contains(&(flown / motion)),
            "{figures}"
        );
        assert!((0.9..1.1).contains(&(predicted / flown)), "{figures}");
    }
}

#[test]
fn a_raster_is_flown_both_ways_unless_the_axis_has_backlash() {
    let order = |x: &str| {
        let rig = quick_stage(&format!("[axes.x]\n{x}\n[axes.y]"));
        fly(&rig, level(3, 3), at_1_mm_s())
    };
    assert_eq!(order(""), [0, 1, 2, 5, 4, 3, 6, 7, 8]);
    assert_eq!(order("direction = -1\noffset = '300um'"), [0, 1, 2, 5, 4, 3, 6, 7, 8]);
    assert_eq!(order("backlash = '10um'"), [0, 1, 2, 3, 4, 5, 6, 7, 8]);
    assert_eq!(order("backlash = '-10um'"), [2, 1, 0, 5, 4, 3, 8, 7, 6]);
}

#[test]
fn rows_along_y_pairs_and_single_points_are_all_visited() {
    let list = "x (um),y (um)\n70,-900\n0,0\n0,100\n0,200\n100,100\n100,200\n500,30";
    let rig = quick_stage("");
    let run = Run::new(&rig, read(list).unwrap(), at_1_mm_s()).unwrap();
    assert_eq!(run.flight().unwrap().map(|own| (own.rows, own.stops)), Some((2, 2)));
    assert_eq!(fly(&rig, read(list).unwrap(), at_1_mm_s()), [0, 1, 2, 3, 5, 4, 6]);
}

#[test]
fn each_row_of_each_well_is_flown_once_for_each_channel() {
    let plan = "[plate]\nwells = 96\nselect = 'A1:A2'\nrows_towards = '+y'\n\
                taught.A1 = { x = '0mm', y = '0mm', z = '0um' }\n\
                [grid]\nrows = 1\ncolumns = 3\nfield = ['100um', '100um']\n\
                [channels]\nA = {}\nB = { z_offset = '2um' }";
    let order = fly(&quick_stage(""), read(plan).unwrap(), at_1_mm_s());
    assert_eq!(order, [0, 2, 4, 5, 3, 1, 6, 8, 10, 11, 9, 7]);
}

#[test]
fn a_row_has_one_z_which_must_be_near_that_of_each_point() {
    let (rig, tilted) =
        (quick_stage(""), || raster(5, 2, |column, row| (column + 10 * row).to_string()));
    assert_refused(Run::new(&rig, tilted(), at_1_mm_s()), "--z-tolerance 2um keeps the rows whole");
    let heights = |tolerance| {
        let options =
            flying(|how| (how.speed, how.z_tolerance) = (Some(mm(1.0)), Some(um(tolerance))));
        let mut heights = Vec::new();
        let flown = Run::new(&rig, tilted(), options).unwrap().execute(|visit| {
            assert!((truth(&rig, "z") - visit.reached[2].unwrap()).abs() < 0.1);
            heights.extend(visit.reached[2]);
            Ok(())
        });
        flown.map(|()| heights).unwrap()
    };
    assert_eq!(heights(2.0), [2., 2., 2., 2., 2., 12., 12., 12., 12., 12.]);
    assert_eq!(heights(1.0), [1., 1., 1., 3.5, 3.5, 11., 11., 11., 13.5, 13.5]);
}

#[test]
fn the_lowest_limit_gives_the_speed() {
    let rig = quick_stage("");
    let usual = rig.axis("x").unwrap().profile().unwrap().speed.unwrap();
    for (exposure, blur, frame_rate, speed, limit) in [
        (Some(1), Some(0.5), Some(20.0), 500.0, SpeedLimit::Blur),
        (Some(1), Some(3.0), Some(20.0), 2000.0, SpeedLimit::FrameRate),
        (Some(100), None, Some(20.0), 1000.0, SpeedLimit::Exposure),
        (None, None, Some(1e4), usual, SpeedLimit::Axis),
    ] {
        let options = flying(|how| {
            how.exposure = exposure.map(Duration::from_millis);
            (how.blur, how.frame_rate) = (blur.map(um), frame_rate);
        });
        let flight = Run::new(&rig, level(3, 1), options).unwrap().flight().unwrap().unwrap();
        assert!(flight.limited_by == limit && (flight.speed - speed).abs() < 1.0, "{flight}");
    }
}

#[test]
fn what_cannot_be_flown_is_refused_before_anything_moves() {
    let rig = quick_stage("[axes.x]\nmax = '1405um'\n[axes.y]");
    let refuses = |list, options, why| {
        assert_refused(Run::new(&rig, list, options).and_then(|run| run.execute(|_| Ok(()))), why);
    };
    let table = |rows: &str| read(format!("x (um),y (um)\n{rows}")).unwrap();
    refuses(table("0,0\n100,0\n250,0"), at_1_mm_s(), "100 um in x, then 150 um in x");
    refuses(table("0,0\n10,10\n20,20"), at_1_mm_s(), "10 um in x and 10 um in y");
    refuses(table("0,0\n100,0"), at_1_mm_s(), "3 points or more");
    refuses(level(3, 1), flying(|_| ()), "needs --speed");
    refuses(level(3, 1), flying(|how| how.blur = Some(um(1.0))), "needs --exposure");
    refuses(level(3, 1), flying(|how| how.frame_rate = Some(f64::NAN)), "above zero");
    let mut dwelling = at_1_mm_s();
    dwelling.dwell = Duration::from_secs(1);
    refuses(level(3, 1), dwelling, "--dwell");
    // Every point is within the limit, but the second row's run-up is not.
    let late = table("0,0\n100,0\n200,0\n1200,100\n1300,100\n1400,100");
    refuses(late, at_1_mm_s(), "row 5: the sweep");
    assert_eq!([truth(&rig, "x"), truth(&rig, "y")], [0.0; 2]);

    let rule = "[retract]\naxis = 'z'\nmax = '-200um'\nbefore = ['x']\nbeyond = '300um'";
    let run = Run::new(&quick_stage(rule), level(9, 1), at_1_mm_s()).unwrap();
    assert_refused(run.check(), "longer `beyond`");
}

#[test]
fn the_log_and_resuming_go_by_row() {
    let (rig, folder) = (quick_stage(""), tempfile::tempdir().unwrap());
    let usual = rig.get("x.speed").unwrap();
    let (path, mut options) = (folder.path().join("log.csv"), at_1_mm_s());
    options.log = Some(path.clone());
    let failed =
        Run::new(&rig, level(4, 3), options.clone()).unwrap().execute(|visit| match visit.index {
            6 => Err(Error::new(ErrorKind::Io, "no camera")),
            _ => Ok(()),
        });
    assert_eq!(failed, Err(Error::new(ErrorKind::Io, "row 8: no camera")));
    assert!(!rig.simulator().unwrap().is_moving("x").unwrap() && truth(&rig, "x") > 1100.0);
    assert_eq!((rig.get("x.speed").unwrap(), logged(&path, "point").len()), (usual.clone(), 4));

    // A crash has left only a part of the first row.
    let text = std::fs::read_to_string(&path).unwrap();
    std::fs::write(&path, &text[..text.len() - 5]).unwrap();
    options.resume = true;
    assert_eq!(fly(&rig, level(4, 3), options), [0, 1, 2, 3, 7, 6, 5, 4, 8, 9, 10, 11]);
    assert_eq!(logged(&path, "point").join(" "), "1 2 3 4 8 7 6 5 9 10 11 12");
    assert_eq!(logged(&path, "x (um)")[4..8], ["1300", "1200", "1100", "1000"]);
    assert_eq!(rig.get("x.speed").unwrap(), usual);
}

#[test]
fn the_stage_does_not_wait_for_a_slow_caller_and_the_log_has_the_true_times() {
    let (rig, folder) = (quick_stage(""), tempfile::tempdir().unwrap());
    let (path, mut options, mut late) = (folder.path().join("log.csv"), at_1_mm_s(), Vec::new());
    options.log = Some(path.clone());
    let flown = Run::new(&rig, level(4, 1), options).unwrap().execute(|visit| {
        late.push((visit.late.as_secs_f64() * 10.0).round());
        rig.sleep(Duration::from_millis(300));
        Ok(())
    });
    assert_eq!((flown, late), (Ok(()), vec![0.0, 2.0, 4.0, 6.0]));
    let times =
        Vec::from_iter(logged(&path, "elapsed (s)").iter().map(|own| own.parse::<f64>().unwrap()));
    assert!(
        times.len() == 4 && times.windows(2).all(|own| (own[1] - own[0] - 0.1).abs() < 0.003),
        "{times:?}"
    );
}

#[test]
fn a_camera_gets_a_pulse_at_each_tile_or_the_run_is_refused() {
    let (rig, pulses) = (quick_stage(""), Arc::new(Mutex::new(Vec::new())));
    let seen = pulses.clone();
    rig.simulator().unwrap().observe(move |event| {
        seen.lock()
            .unwrap()
            .extend((event.event == EventKind::Pulse).then_some(event.counts as f64));
    });
    fly(&rig, level(3, 2), at_1_mm_s());
    let (pulses, places) = (pulses.lock().unwrap().clone(), [1e4, 1.1e4, 1.2e4, 1.2e4, 1.1e4, 1e4]);
    let is_placed = pulses.iter().zip(places).all(|(at, place)| (at - place).abs() <= 2.0);
    assert!(is_placed && pulses.len() == 6, "{pulses:?}");

    // No whole number of encoder steps is near enough to the second row's pitch.
    let fine = String::from_iter((0..200).map(|n| format!("{},100\n", f64::from(n) * 0.033)));
    let mixed = || read(format!("x (um),y (um)\n0,0\n100,0\n200,0\n{fine}")).unwrap();
    let mut options = at_1_mm_s();
    assert_refused(
        Run::new(&rig, mixed(), options.clone()).unwrap().check(),
        "its row would have another timing",
    );
    options.continuous.as_mut().unwrap().timing = Some(Timing::Software);
    Run::new(&rig, mixed(), options).unwrap().check().unwrap();
}

#[test]
fn a_stop_ends_a_row_and_no_later_point_is_told_of() {
    let (rig, mut count) = (quick_stage(""), 0);
    let run = Run::new(&rig, level(30, 1), at_1_mm_s()).unwrap();
    let stopper = run.stopper();
    let stopped = run.execute(|_| {
        count += 1;
        stopper.stop();
        Ok(())
    });
    assert_eq!((stopped.unwrap_err().kind(), count), (ErrorKind::Stopped, 1));
    assert!(!rig.simulator().unwrap().is_moving("x").unwrap() && truth(&rig, "x") < 1200.0);
}
