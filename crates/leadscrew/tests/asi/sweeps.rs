//! Pulses and gates, judged by the simulator's log.

use leadscrew::{ErrorKind, Rig, Sweep, Timing, mm, um};

use crate::common::{Bench, Signals, say, seconds};
use crate::{bench, send, sent};

fn sweep(from: f64, to: f64) -> Sweep {
    Sweep::new(mm(from), mm(to), mm(2.0)).pitch(um(100.0))
}

fn open(rules: &str) -> (Rig, tempfile::TempDir) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("rig.toml");
    std::fs::write(&path, format!("controllers.stage = 'sim:ms2000,seed=1'\n{rules}")).unwrap();
    (Rig::open(path.to_str().unwrap()).unwrap(), folder)
}

/// All that a sweep may change, asked with no driver.
fn triggers(bench: &Bench) -> [String; 4] {
    let sim = bench.quiet_line();
    say(sim, b"\xFFA");
    ["SN", "NR", "NV", "TTL"].map(|command| say(sim, format!("{command} X? Y? Z? F?\r")))
}

#[test]
fn the_timing_is_the_best_that_the_unit_has() {
    for (options, axis, timing) in [
        ("", "x", Timing::Position),
        ("", "y", Timing::Position),
        ("", "z", Timing::Gate),
        ("axes=xyzf", "f", Timing::Software),
        ("format=low", "y", Timing::Position),
        ("format=low", "z", Timing::Gate),
        ("fault=retraces", "x", Timing::Position),
        ("fault=retraces,format=low", "x", Timing::Position),
        ("fault=left-mirrored", "x", Timing::Position),
        ("encoder=rotary", "x", Timing::Position),
        ("without=ttl-input", "x", Timing::Position),
        ("without=encoder-pulses", "y", Timing::Gate),
        ("without=scan", "x", Timing::Gate),
        ("mangle=SCANV", "x", Timing::Gate),
        ("refuse=TTL", "x", Timing::Software),
    ] {
        let bench = bench(options);
        let signals = Signals::of(&bench.sim);
        for (from, to) in [(-0.4, 0.6), (0.6, -0.4), (0.35, 0.25)] {
            let swept = bench.rig.axis(axis).unwrap().sweep(&sweep(from, to));
            let swept = swept.unwrap_or_else(|error| panic!("{options} {axis}: {error}"));
            assert_eq!(swept.timing, timing, "{options} {axis}");
            signals.assert_timed(&swept, |um| um * 10.0);
            assert!(!bench.sim.is_moving(axis).unwrap());
        }
        for other in bench.sim.axes().into_iter().filter(|other| other != axis) {
            assert_eq!(bench.sim.true_position(&other), Ok(0.0));
        }
    }
}

#[test]
fn a_pitch_of_more_encoder_counts_than_the_divider_takes_gets_the_gate() {
    let sweep = Sweep::new(mm(0.0), mm(1.32), mm(2.0)).pitch(um(660.0));
    let plan = bench("").rig.axis("x").unwrap().check_sweep(&sweep).unwrap();
    assert_eq!((plan.timing, plan.pitch), (Timing::Gate, 660.0));
}

#[test]
fn pulses_follow_offsets_and_a_reversed_axis() {
    let (rig, _folder) = open("axes.x = { direction = -1, offset = '1mm', backlash = '50um' }");
    rig.set_offsets([("x", mm(3.0))]).unwrap();
    let signals = Signals::of(&rig.simulator().unwrap());
    for (from, to) in [(3.5, 4.0), (4.0, 2.5)] {
        let swept = rig.axis("x").unwrap().sweep(&sweep(from, to)).unwrap();
        assert_eq!(swept.timing, Timing::Position);
        signals.assert_timed(&swept, |um| (3000.0 - um) * 10.0);
    }
}

#[test]
fn a_shutter_keeps_the_output_if_it_is_open_or_has_a_name() {
    let bench = bench("");
    bench.rig.shutter("ttl").unwrap().set_open(true).unwrap();
    let (named, _folder) = open("shutters.lamp = { channel = 'led' }");
    for rig in [&bench.rig, &named] {
        assert_eq!(
            rig.axis("x").unwrap().sweep(&sweep(0.0, 0.2)).unwrap().timing,
            Timing::Software
        );
    }
    assert_eq!(bench.sim.output("ttl"), Ok(1.0));
}

#[test]
fn the_users_scan_and_ttl_modes_come_back_however_it_ends() {
    for ending in ["none", "stop", "stall:now", "unplug:now", "close", "three axes"] {
        let bench = bench("standby=0");
        for line in ["SN x=2 y=1", "NR x=3 y=4 z=5 f=6", "NV x=7 y=8 z=9 f=1.5", "TTL y=2"] {
            send(&bench, line).unwrap();
        }
        let before = triggers(&bench);
        bench.rig.sleep(seconds(10.0));
        let sweep = sweep(0.0, 1.0).followed(ending == "three axes");
        let mut sweeping = bench.rig.axis("x").unwrap().start_sweep(&sweep).unwrap();
        assert!(sweeping.nth(2).is_some());
        match ending {
            "none" => {}
            "stop" => drop(bench.rig.stop().unwrap()),
            "close" => bench.rig.close(),
            "three axes" => {
                sweeping.wait().unwrap();
                for (axis, timing) in [("z", Timing::Gate), ("y", Timing::Position)] {
                    assert_eq!(bench.rig.axis(axis).unwrap().sweep(&sweep).unwrap().timing, timing);
                }
            }
            fault => bench.sim.inject(fault).unwrap(),
        }
        assert_eq!(sweeping.wait().is_ok(), ["none", "three axes"].contains(&ending), "{ending}");
        bench.sim.clear_faults();
        bench.rig.sleep(seconds(10.0));
        assert_eq!(triggers(&bench), before, "{ending}");
    }
}

#[test]
fn two_axes_cannot_have_the_output_at_once() {
    let bench = bench("");
    let signals = Signals::of(&bench.sim);
    let mut first = bench.rig.axis("x").unwrap().start_sweep(&sweep(0.0, 8.0)).unwrap();
    first.next().unwrap();
    let error = bench.rig.axis("y").unwrap().sweep(&sweep(0.0, 1.0)).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Busy, "{error}");
    signals.assert_timed(&first.wait().unwrap(), |um| um * 10.0);
}

/// A digit that noise has changed is acknowledged like any other.
#[test]
fn a_garbled_scan_is_put_right_before_it_starts() {
    for garbled in ["NR Y=9.0001", "SN Y=2"] {
        let bench = bench("baud=115200");
        let (x, signals) = (bench.rig.axis("x").unwrap(), Signals::of(&bench.sim));
        send(&bench, "NV x=5").unwrap();
        x.sweep(&sweep(1.0, 0.0).followed(true)).unwrap();
        signals.take();
        sent(&bench);
        bench.sim.record_path(seconds(0.01));
        bench.sim.inject("drop:1").unwrap();
        let sweeping = x.start_sweep(&sweep(0.0, 1.0)).unwrap();
        bench.rig.sleep(seconds(1e-6));
        assert_eq!(sent(&bench), "SCANR X=0 Y=1.0001\r");
        bench.sim.clear_faults();
        bench.sim.write(format!("{garbled}\r").as_bytes());
        signals.assert_timed(&sweeping.wait().unwrap(), |um| um * 10.0);
        let strays = |at: &leadscrew::sim::Sample| at.counts[0] > 11_300.0 || at.counts[1] != 0.0;
        assert!(!bench.sim.take_path().iter().any(strays), "{garbled}");
    }
}

#[test]
fn a_power_cut_at_any_point_of_a_reply_is_noticed() {
    for (format, delay) in ["high", "low"].into_iter().flat_map(|f| (0..40).map(move |ms| (f, ms)))
    {
        let bench = bench(&format!("baud=9600,format={format}"));
        let x = bench.rig.axis("x").unwrap();
        let sweeping = x.start_sweep(&sweep(1.0, 5.0).timing(Timing::Software)).unwrap();
        bench.rig.sleep(seconds(2.0 + 0.001 * f64::from(delay)));
        bench.sim.inject("power-cycle:now").unwrap();
        assert!(sweeping.wait().is_err(), "{format}, {delay} ms");
        bench.rig.sleep(seconds(5.0));
        assert!(!x.status().unwrap().trusted, "{format}, {delay} ms");
    }
}

/// The seconds for 20 by 10 tiles: swept, and by stop and go.
fn tile_times(baud: u32) -> [f64; 2] {
    let bench = bench(&format!("baud={baud}"));
    let (x, signals) = (bench.rig.axis("x").unwrap(), Signals::of(&bench.sim));
    let speed = um(x.profile().unwrap().speed.unwrap());
    let timed = |work: &dyn Fn(f64, [f64; 2])| {
        let began = bench.rig.now();
        (0..10).for_each(|row| work(row.into(), [[0.0, 19.0], [19.0, 0.0]][row as usize % 2]));
        (bench.rig.now() - began).as_secs_f64()
    };
    let stepped = timed(&|row, [from, to]| {
        for tile in 0..20 {
            let column = from + (to - from) / 19.0 * f64::from(tile);
            bench.rig.move_to([("x", um(100.0 * column)), ("y", um(100.0 * row))]).unwrap();
        }
    });
    bench.rig.move_to([("x", um(0.0)), ("y", um(0.0))]).unwrap();
    let swept = timed(&|row, [from, to]| {
        let sweep = Sweep::new(um(100.0 * from), um(100.0 * to), speed).pitch(um(100.0));
        let swept = x.sweep(&sweep.at("y", um(100.0 * row)).followed(row < 9.0)).unwrap();
        assert_eq!((swept.timing, swept.samples.len()), (Timing::Position, 20));
        signals.assert_timed(&swept, |um| um * 10.0);
    });
    [swept, stepped]
}

#[test]
fn tiles_are_swept_in_little_more_time_than_the_motion_takes() {
    // At 5.1456 mm/s with ramps of 0.1 s: ten rows of 1.9 mm, nine steps, and the way to the first.
    let step = |mm: f64| 2.0 * (mm / 51.456).sqrt();
    let motion = 10.0 * (1.9 / 5.1456 + 0.2) + 9.0 * step(0.1) + step(0.257);
    let [fast, slow] = [115_200, 9600].map(tile_times);
    println!("motion {motion}; swept and stepped: {fast:?} at 115200, {slow:?} at 9600");
    assert!(fast[0] < 1.15 * motion && 2.5 * fast[0] < fast[1], "{fast:?} for {motion}");
    assert!(2.5 * slow[0] < slow[1], "{slow:?}");
}
