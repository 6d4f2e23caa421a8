//! Sweeps on a rig. The conformance suite has what every controller must do.

use leadscrew::ErrorKind::{Busy, Invalid, OutOfBounds};
use leadscrew::{Sweep, Timing, deg, mm, um};

use super::{Bench, MICROSCOPE, assert_fails, seconds};

#[test]
fn the_run_up_and_the_run_out_are_checked_before_anything_moves() {
    let bench = Bench::of("ms2000");
    let rig = bench.open(MICROSCOPE);
    let (x, z) = (rig.axis("x").unwrap(), rig.axis("z").unwrap());
    let at = |from, to| Sweep::new(mm(from), mm(to), mm(2.0));
    for (axis, sweep, kind, why) in [
        (&x, at(51.0, 51.95), OutOfBounds, "to run up and to run out: axis x: 52.07"),
        (&x, at(-51.95, -51.0), OutOfBounds, "outside its soft limits"),
        (&x, at(39.0, 39.95).at("y", mm(-34.0)), OutOfBounds, "clamp"),
        (&x, at(10.0, 13.0), OutOfBounds, "while z is not retracted"),
        (&x, at(10.0, 10.25).pitch(um(100.0)), Invalid, "end it at 10.2 mm"),
        (&x, at(10.0, 10.0), Invalid, "must differ"),
        (&x, Sweep::new(mm(10.0), mm(11.0), mm(900.0)), Invalid, "cannot go at 900 mm/s"),
        (&z, Sweep::new(um(0.0), um(500.0), um(100.0)), OutOfBounds, "outside its soft limits"),
    ] {
        assert_fails(axis.check_sweep(&sweep), kind, why);
        assert_fails(axis.sweep(&sweep), kind, why);
    }
    rig.sleep(seconds(3.0));
    assert_eq!(["x", "y", "z"].map(|axis| bench.um(axis)), [0.0; 3]);
    let moving = x.start_move_to(mm(1.0)).unwrap();
    assert_fails(x.sweep(&at(0.0, 1.0)), Busy, "while it moves");
    assert_eq!(moving.wait().unwrap().value, 1000.0);
}

#[test]
fn the_way_to_the_run_up_retracts_and_the_pass_is_in_focus() {
    let bench = Bench::of("ms2000");
    let rig = bench.open(MICROSCOPE);
    bench.simulator().record_path(seconds(0.01));
    let sweep = Sweep::new(mm(10.0), mm(11.0), mm(1.0)).at("y", mm(5.0)).at("z", um(30.0));
    rig.axis("x").unwrap().sweep(&sweep).unwrap();
    let path = bench.simulator().take_path();
    let heights = |from: f64, to: f64| {
        let within = path.iter().filter(|at| (from * 1e4..to * 1e4).contains(&at.counts[0]));
        let mut heights = Vec::from_iter(within.map(|at| (at.counts[2] / 10.0).round()));
        heights.dedup();
        heights
    };
    assert_eq!((heights(1.0, 9.0), heights(10.0, 11.0)), (vec![-200.0], vec![30.0]));
    assert_eq!(bench.um("y"), 5000.0);
}

#[test]
fn direction_offsets_and_backlash_apply_as_to_any_move() {
    let bench = Bench::of("mac5000");
    let rig = bench
        .open("axes.x = { step = '0.1um', direction = -1, offset = '1mm', backlash = '50um' }");
    rig.set_offsets([("x", mm(3.0))]).unwrap();
    bench.simulator().record_path(seconds(0.001));
    let sweep = Sweep::new(mm(3.5), mm(4.0), um(500.0)).pitch(um(250.0));
    let swept = rig.axis("x").unwrap().sweep(&sweep).unwrap();
    let path = bench.simulator().take_path();
    assert_eq!((swept.timing, swept.samples.len()), (Timing::Software, 3));
    for (sample, truth) in swept.samples.iter().zip([-500.0, -750.0, -1000.0]) {
        let then = &path[path.partition_point(|at| at.time.as_secs_f64() < sample.time)];
        assert!((then.counts[0] / 10.0 - truth).abs() < 5.0, "{sample:?}: {then:?}");
        assert_eq!(sample.position, 3000.0 - truth);
    }
    // The last leg runs up the dial, as that of every move does.
    let furthest = path.iter().map(|at| at.counts[0] / 10.0).fold(0.0, f64::min);
    assert_eq!((bench.um("x") - furthest).round(), 50.0);
}

#[test]
fn an_axis_that_takes_the_shortest_way_round_still_crosses_its_range() {
    let bench = Bench::of("kdc101,stage=PRM1-Z8");
    let angle = bench.open("axes.angle = { shortest = true }").axis("angle").unwrap();
    [120.0, 240.0, 350.0].into_iter().for_each(|to| _ = angle.move_to(deg(to)).unwrap());
    bench.simulator().record_path(seconds(0.01));
    let swept = angle.sweep(&Sweep::new(deg(10.0), deg(20.0), deg(5.0))).unwrap();
    let path = bench.simulator().take_path();
    for (sample, wanted) in swept.samples.iter().zip([10.0, 20.0]) {
        let then = &path[path.partition_point(|at| at.time.as_secs_f64() < sample.time)];
        assert!((then.counts[0] * angle.info().step % 360.0 - wanted).abs() < 0.1, "{then:?}");
    }
}

#[test]
fn a_delay_line_is_swept_in_its_own_unit() {
    let bench = Bench::of("mac5000");
    let rig = bench.open("axes.x = { step = '0.1um' }\naxes.delay = { along = { x = -1 }, passes = 2, unit = 'ps', offset = 1 }");
    let [from, to, speed, pitch] = ["2ps", "4ps", "1ps", "500fs"].map(|text| text.parse().unwrap());
    bench.simulator().record_path(seconds(0.001));
    let swept =
        rig.axis("delay").unwrap().sweep(&Sweep::new(from, to, speed).pitch(pitch)).unwrap();
    let path = bench.simulator().take_path();
    assert_eq!(swept.samples.len(), 5);
    for (sample, delay) in swept.samples.iter().zip([2.0, 2.5, 3.0, 3.5, 4.0]) {
        let then = &path[path.partition_point(|at| at.time.as_secs_f64() < sample.time)];
        assert!((sample.position - delay).abs() < 1e-6, "{sample:?}");
        assert!((then.counts[0] / 10.0 + (delay - 1.0) * 149.896).abs() < 1.5, "{then:?}");
    }
}
