//! The conformance suite's clauses on sweeps.

use leadscrew::{ErrorKind, Role, Sweep, Timing, counts};

use super::{Bench, Stage, nonempty, seconds};

/// Ten pitches over half the reach, in about a second and a half, and their speed in counts.
fn sweep(stage: &Stage, [from, to]: [f64; 2]) -> (Sweep, f64) {
    let (from, pitch) = (stage.at(from), (stage.reach * (to - from) / 10.0).round());
    let speed = (pitch.abs() * 7.0).round();
    (Sweep::new(from, counts(from.value + 10.0 * pitch), counts(speed)).pitch(counts(pitch)), speed)
}

fn refuses_sweeps(bench: &Bench, stage: &Stage) -> bool {
    let is_sm1 = bench.sim.protocol().prefix == "sm1";
    if is_sm1 {
        let error = stage.axis.sweep(&sweep(stage, [0.5, 1.0]).0).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Unsupported, "{error}");
        stage.assert_rests_at(stage.at(0.0).value);
    }
    is_sm1
}

pub fn a_sweep_times_each_pitch_or_is_refused(address: &str) {
    let bench = Bench::new(address);
    let stage = bench.first_axis();
    if refuses_sweeps(&bench, &stage) {
        return;
    }
    let (info, zero) =
        (stage.axis.info(), stage.truth() - bench.sim.true_position(stage.axis.name()).unwrap());
    let column = bench.sim.axes().iter().position(|name| name == stage.axis.name()).unwrap();
    for (range, timing) in [([0.5, 1.0], None), ([1.0, 0.5], Some(Timing::Software))] {
        bench.sim.record_path(seconds(0.0005));
        let (sweep, speed) = sweep(&stage, range);
        let mut sweeping =
            stage.axis.start_sweep(&timing.into_iter().fold(sweep, Sweep::timing)).unwrap();
        let heard =
            Vec::from_iter(sweeping.by_ref().map(|sample| (sample.position, stage.truth())));
        let (swept, path) = (sweeping.wait().unwrap(), bench.sim.take_path());
        assert_eq!((swept.samples.len(), heard.len(), stage.is_moving()), (11, 11, false));

        let allowed = |time: f64| time * speed + stage.tolerance().min(2.0);
        let mut worst = [0.0_f64; 2];
        for ((index, sample), (position, truth)) in swept.samples.iter().enumerate().zip(heard) {
            let place = (sample.position - info.offset) / info.step;
            let wanted = stage.at(range[0] + (range[1] - range[0]) * index as f64 / 10.0).value;
            assert!((place - wanted).abs() <= 6.0 && position == sample.position, "{sample:?}");
            let then = &path[path.partition_point(|at| at.time.as_secs_f64() < sample.time)];
            let misses = [then.counts[column] + zero - place, truth - place];
            worst = [0, 1].map(|i| worst[i].max(misses[i].abs()));
        }
        println!("{address}: {:?} ms", worst.map(|miss| 1e3 * miss / speed));
        assert!(worst[0] <= allowed(0.003) && worst[1] <= allowed(0.015), "{worst:?} at {speed}");
    }
}

pub fn a_sweep_leaves_nothing_changed_however_it_ends(address: &str) {
    let bench = Bench::new(address);
    let (stage, controller) = (bench.first_axis(), bench.rig.only_controller().unwrap());
    if refuses_sweeps(&bench, &stage) {
        return;
    }
    let parameters = || {
        let all =
            controller.settings().unwrap().into_iter().filter(|own| own.role == Role::Parameter);
        nonempty(all.map(|own| (controller.get(&own.name).ok(), own.name)))
    };
    stage.axis.move_to(stage.at(0.1)).unwrap();
    let before = parameters();
    for ending in ["none", "cancel", "stall:now", "unplug:now"] {
        let mut sweeping = stage.axis.start_sweep(&sweep(&stage, [0.5, 1.0]).0).unwrap();
        assert!(sweeping.nth(2).is_some(), "{:?}", sweeping.wait());
        match ending {
            "none" => {}
            "cancel" => sweeping.pending().cancel(),
            fault => bench.sim.inject(fault).unwrap(),
        }
        let (heard, result) = (sweeping.by_ref().count(), sweeping.wait());
        assert_eq!(result.is_ok(), ending == "none", "{ending}: {result:?}");
        assert!(heard < 8 || ending == "none", "it was said to pass every place after {ending}");
        bench.sim.clear_faults();
        bench.rig.sleep(seconds(10.0));
        assert!(!stage.is_moving());
        assert_eq!(parameters(), before, "after {ending}");
    }
}

pub fn a_sweep_signals_as_its_timing_says_and_no_later_move_does(address: &str) {
    let bench = Bench::new(address);
    let (stage, signals) = (bench.first_axis(), super::Signals::of(&bench.sim));
    if refuses_sweeps(&bench, &stage) {
        return;
    }
    let (info, name) = (stage.axis.info().clone(), stage.axis.name().to_owned());
    let zero = stage.truth() - bench.sim.true_position(&name).unwrap();
    for (range, gate) in [([0.5, 1.0], false), ([1.0, 0.5], false), ([0.5, 1.0], true)] {
        let sweep = sweep(&stage, range).0;
        match stage.axis.sweep(&if gate { sweep.timing(Timing::Gate) } else { sweep }) {
            Err(error) if gate && error.kind() == ErrorKind::Unsupported => {}
            swept => {
                signals.assert_timed(&swept.unwrap(), |at| (at - info.offset) / info.step - zero);
            }
        }
    }
    for ending in ["none", "stop", "stall:now", "unplug:now"] {
        let mut sweeping = stage.axis.start_sweep(&sweep(&stage, [0.5, 1.0]).0).unwrap();
        assert!(sweeping.nth(2).is_some(), "{:?}", sweeping.wait());
        match ending {
            "none" => {}
            "stop" => drop(bench.rig.stop().unwrap()),
            fault => bench.sim.inject(fault).unwrap(),
        }
        assert_eq!(sweeping.wait().is_ok(), ending == "none");
        bench.sim.clear_faults();
        bench.rig.sleep(seconds(10.0));
        signals.take();
        for share in [1.2, 0.3] {
            stage.axis.move_to(stage.at(share)).unwrap();
        }
        assert_eq!(signals.take(), [], "after {ending}");
    }
}
