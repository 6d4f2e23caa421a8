//! The motion contract, stated once. Every claim is judged by the simulator's true position.

use std::sync::{Arc, Mutex};

use leadscrew::sim::EventKind;
use leadscrew::{Error, ErrorKind, Unit, counts, mm};

pub use super::campaign::survives_mixed_faults;
pub use super::sweeps::{
    a_sweep_leaves_nothing_changed_however_it_ends,
    a_sweep_signals_as_its_timing_says_and_no_later_move_does,
    a_sweep_times_each_pitch_or_is_refused,
};
use super::{Bench, Stage, nonempty, seconds};

/// Runs the contract against addresses: `name: "sim:model";`. An axis that lacks something, such
/// as limit switches, lists the clauses that apply: `name: "sim:model" => [clause, ...];`.
/// Each runs behind a USB adapter, with any servo hunting at rest.
macro_rules! conformance {
    ($($name:ident: $address:literal $(=> $clauses:tt)?;)+) => {
        $(conformance!(@module $name $address $($clauses)?);)+
    };
    (@module $name:ident $address:literal) => {
        conformance!(@module $name $address [
            opening_moves_nothing,
            done_means_arrived,
            relative_moves_add_up,
            axes_move_together,
            units_convert_by_the_scale,
            a_limit_switch_is_named_with_the_position,
            a_ten_minute_move_needs_no_setting,
            a_stuck_axis_is_stopped_in_seconds,
            a_bad_target_refuses_the_whole_move,
            a_newer_move_replaces_the_older,
            stop_ends_a_move,
            stop_overtakes_queued_moves,
            closing_the_rig_stops_its_moves,
            a_jog_runs_until_stopped,
            homing_ends_at_rest,
            setting_the_position_moves_nothing,
            speed_and_acceleration_take_effect,
            a_sweep_times_each_pitch_or_is_refused,
            a_sweep_leaves_nothing_changed_however_it_ends,
            a_sweep_signals_as_its_timing_says_and_no_later_move_does,
            silence_is_an_error_and_passes,
            a_cut_or_late_reply_is_never_data,
            an_unplugged_controller_is_reopened,
            a_power_cycle_is_never_a_false_success,
            the_same_seed_gives_the_same_run,
            survives_mixed_faults
        ]);
    };
    (@module $name:ident $address:literal [$($clause:ident),+ $(,)?]) => {
        mod $name {
            $(
                #[test]
                fn $clause() {
                    crate::common::conformance::$clause(concat!($address, ",latency=16ms,dither=on"));
                }
            )+
        }
    };
}

/// A bench whose first axis is a third of the way through a move to `at(2.0)`.
fn in_mid_move(address: &str) -> (Bench, Stage, leadscrew::Pending<leadscrew::Position>) {
    let bench = Bench::new(address);
    let stage = bench.first_axis();
    let moving = stage.axis.start_move_to(stage.at(2.0)).unwrap();
    let deadline = bench.rig.now() + seconds(30.0);
    while stage.truth() < stage.at(0.3).value {
        assert!(bench.rig.now() < deadline, "the move never got going: {:?}", moving.result());
        bench.rig.sleep(seconds(0.002));
    }
    assert!(stage.is_moving());
    (bench, stage, moving)
}

/// The error must name the axis and say where it truly rests.
#[track_caller]
fn assert_failed(stage: &Stage, error: &Error, kind: ErrorKind) {
    assert_eq!((error.kind(), error.axis()), (kind, Some(stage.axis.name())), "{error}");
    stage.assert_rests_at(error.position().unwrap().counts);
}

#[track_caller]
fn assert_can_move(stage: &Stage, share: f64) {
    stage.axis.move_to(stage.at(share)).unwrap();
    stage.assert_rests_at(stage.at(share).value);
}

pub fn opening_moves_nothing(address: &str) {
    let bench = Bench::new(address);
    bench.rig.status().unwrap();
    bench.rig.stop().unwrap();
    bench.rig.sleep(seconds(5.0));
    assert!(!bench.rig.axes().is_empty());
    for axis in nonempty(bench.sim.axes()) {
        assert_eq!(bench.sim.true_position(&axis), Ok(0.0));
    }
}

pub fn done_means_arrived(address: &str) {
    for stage in Bench::new(address).stages() {
        for share in [1.0, 0.25, 0.25, 0.26, 2.0, 0.1] {
            let reached = stage.axis.move_to(stage.at(share)).unwrap();
            stage.assert_rests_at(stage.at(share).value);
            stage.assert_rests_at(reached.counts);
            stage.assert_rests_at(stage.axis.position().unwrap().counts);
            assert!(!stage.axis.status().unwrap().moving);
        }
    }
}

pub fn relative_moves_add_up(address: &str) {
    let stage = Bench::new(address).first_axis();
    let step = (stage.reach / 20.0).round();
    assert_can_move(&stage, 0.5);
    for distance in [[step; 20], [-step; 20]].concat().into_iter().chain([step]) {
        stage.axis.move_by(counts(distance)).unwrap();
    }
    stage.assert_rests_at(stage.at(0.5).value + step);
}

pub fn axes_move_together(address: &str) {
    let bench = Bench::new(address);
    let stages = bench.stages();
    let share = |index: usize| 1.0 / (index + 1) as f64;
    let targets =
        stages.iter().enumerate().rev().map(|(i, stage)| (stage.axis.name(), stage.at(share(i))));
    let reached = bench.rig.move_to(targets).unwrap();
    for (index, stage) in stages.iter().enumerate() {
        stage.assert_rests_at(stage.at(share(index)).value);
        stage.assert_rests_at(reached[stage.axis.name()].counts);
    }
}

pub fn units_convert_by_the_scale(address: &str) {
    let stage = Bench::new(&format!("{address},step=0.25um")).first_axis();
    let target = stage.at(1.0).value;
    let reached = stage.axis.move_to(mm(target / 4000.0)).unwrap();
    stage.assert_rests_at(target);
    assert_eq!((reached.unit, reached.value), (Unit::Micrometre, reached.counts / 4.0));
    assert_eq!(stage.axis.move_to(leadscrew::deg(1.0)).unwrap_err().kind(), ErrorKind::Invalid);
}

pub fn a_limit_switch_is_named_with_the_position(address: &str) {
    let bench = Bench::new(address);
    let stage = bench.first_axis();
    bench.sim.inject("limit").unwrap();
    assert_failed(&stage, &stage.axis.move_to(stage.at(2.0)).unwrap_err(), ErrorKind::LimitSwitch);
    assert_can_move(&stage, 0.01);
}

pub fn a_ten_minute_move_needs_no_setting(address: &str) {
    let bench = Bench::new(address);
    let stage = bench.first_axis();
    // Some controllers cannot go that slowly; their slowest will do.
    let mut spans = [600.0, 200.0, 60.0, 20.0].into_iter();
    let span =
        spans.find(|span| stage.axis.set_speed(counts(2.0 * stage.reach / span)).is_ok()).unwrap();
    let began = bench.rig.now();
    assert_can_move(&stage, 2.0);
    assert!(bench.rig.now() - began > seconds(span * 0.8));
}

pub fn a_stuck_axis_is_stopped_in_seconds(address: &str) {
    let bench = Bench::new(address);
    let stage = bench.first_axis();
    bench.sim.inject("stall").unwrap();
    let began = bench.rig.now();
    assert_failed(&stage, &stage.axis.move_to(stage.at(2.0)).unwrap_err(), ErrorKind::Stall);
    assert!(bench.rig.now() - began < seconds(8.0));
    bench.sim.clear_faults();
    assert_can_move(&stage, 0.1);
}

pub fn a_bad_target_refuses_the_whole_move(address: &str) {
    let bench = Bench::new(address);
    let stages = bench.stages();
    let last = stages.last().unwrap();
    for bad in [4_294_967_296.0 * 65_536.0 + 5.0, -1e18, f64::NAN, f64::INFINITY] {
        let good =
            stages[..stages.len() - 1].iter().map(|stage| (stage.axis.name(), stage.at(1.0)));
        let error = bench.rig.move_to(good.chain([(last.axis.name(), counts(bad))])).unwrap_err();
        assert_eq!((error.kind(), error.axis()), (ErrorKind::Invalid, Some(last.axis.name())));
    }
    bench.rig.sleep(seconds(1.0));
    stages.iter().for_each(|stage| stage.assert_rests_at(stage.at(0.0).value));
}

pub fn a_newer_move_replaces_the_older(address: &str) {
    let (_bench, stage, older) = in_mid_move(address);
    assert_can_move(&stage, 0.1);
    let error = older.wait().unwrap_err();
    assert_eq!((error.kind(), error.axis()), (ErrorKind::Replaced, Some(stage.axis.name())));
}

pub fn stop_ends_a_move(address: &str) {
    let (_bench, stage, moving) = in_mid_move(address);
    let rest =
        std::thread::scope(|scope| scope.spawn(|| stage.axis.stop()).join()).unwrap().unwrap();
    stage.assert_rests_at(rest.counts);
    assert!(rest.counts < stage.at(1.9).value);
    assert_failed(&stage, &moving.wait().unwrap_err(), ErrorKind::Stopped);
    assert_can_move(&stage, 0.1);
}

pub fn stop_overtakes_queued_moves(address: &str) {
    let bench = Bench::new(address);
    let stages = bench.stages();
    let start = |stage: &Stage| stage.axis.start_move_to(stage.at(2.0)).unwrap();
    let moves: Vec<_> = stages.iter().map(start).collect();
    bench.rig.stop().unwrap();
    bench.rig.sleep(seconds(5.0));
    for (stage, moving) in stages.iter().zip(moves) {
        assert_eq!(moving.wait().unwrap_err().kind(), ErrorKind::Stopped);
        assert!(!stage.is_moving() && stage.truth() < stage.at(1.9).value);
    }
}

pub fn closing_the_rig_stops_its_moves(address: &str) {
    let (bench, stage, moving) = in_mid_move(address);
    let (sim, name, far) = (bench.sim.clone(), stage.axis.name().to_owned(), stage.reach * 1.9);
    drop((bench, stage, moving));
    sim.run_for(seconds(30.0));
    assert!(sim.true_position(&name).unwrap() < far);
}

pub fn a_jog_runs_until_stopped(address: &str) {
    let bench = Bench::new(address);
    let stage = bench.first_axis();
    assert_can_move(&stage, 1.0);
    if stage.axis.profile().unwrap().speed.is_none() {
        stage.axis.set_speed(counts(stage.reach)).unwrap();
    }
    let usual = stage.axis.profile().unwrap().speed;
    for velocity in [stage.reach / 10.0, -stage.reach / 10.0] {
        let jog = stage.axis.jog(counts(velocity)).unwrap();
        bench.rig.sleep(seconds(1.5));
        let before = stage.truth();
        bench.rig.sleep(seconds(3.0));
        let share = (stage.truth() - before) / (3.0 * velocity);
        assert!((0.85..1.15).contains(&share), "ran at {share} of the speed: {:?}", jog.result());
        jog.cancel();
        stage.assert_rests_at(jog.wait().unwrap().counts);
    }
    assert_can_move(&stage, 0.5);
    let speed =
        bench.rig.get(&format!("{}.speed", stage.axis.name())).unwrap().value.as_float().unwrap();
    assert!((speed / usual.unwrap() - 1.0).abs() < 0.01, "the speed of moves changed to {speed}");
}

pub fn homing_ends_at_rest(address: &str) {
    let bench = Bench::new(address);
    let mut stage = bench.first_axis();
    let mut homes = Vec::new();
    for _ in 0..2 {
        let home = stage.axis.home().unwrap();
        assert!(!stage.is_moving());
        homes.push(bench.sim.true_position(stage.axis.name()).unwrap());
        stage.calibrate();
        stage.assert_rests_at(home.counts);
        let status = stage.axis.status().unwrap();
        assert_ne!(status.homed, Some(false));
        stage
            .axis
            .move_by(counts(if status.high_limit { -stage.reach } else { stage.reach }))
            .unwrap();
    }
    assert!((homes[0] - homes[1]).abs() <= 2.0 * stage.tolerance(), "homed to {homes:?}");
}

pub fn setting_the_position_moves_nothing(address: &str) {
    let bench = Bench::new(address);
    let mut stage = bench.first_axis();
    assert_can_move(&stage, 1.0);
    let found = stage.axis.set_position(counts(0.0)).unwrap().counts;
    assert!(found.abs() <= 1.0, "the counter reads {found}");
    bench.rig.sleep(seconds(1.0));
    stage.assert_rests_at(stage.at(1.0).value);
    stage.calibrate();
    let below_zero = -(stage.reach / 2.0).round() - 1.0;
    stage.axis.move_to(counts(below_zero)).unwrap();
    stage.assert_rests_at(below_zero);
}

pub fn speed_and_acceleration_take_effect(address: &str) {
    let bench = Bench::new(address);
    let stage = bench.first_axis();
    let events = Arc::new(Mutex::new(Vec::new()));
    let log = events.clone();
    bench.sim.observe(move |event| log.lock().unwrap().push((event.event, event.t)));

    let step = stage.axis.info().step.abs();
    let speed = stage.axis.set_speed(counts(stage.reach / 4.0)).unwrap().value / step;
    let gentler = stage.axis.profile().unwrap().acceleration.map_or(speed, |a| a / step / 1.5);
    let acceleration = stage.axis.set_acceleration(counts(gentler)).unwrap().value / step;
    assert_can_move(&stage, 2.0);
    let events = events.lock().unwrap();
    assert_eq!((events[0].0, events[events.len() - 1].0), (EventKind::Start, EventKind::Rest));
    let share = (events[events.len() - 1].1 - events[0].1)
        / (2.0 * stage.reach / speed + speed / acceleration);
    assert!((0.9..1.1).contains(&share), "took {share} of the time");
    assert_eq!(stage.axis.set_speed(counts(-1.0)).unwrap_err().kind(), ErrorKind::Invalid);
    assert!(stage.axis.set_speed(counts(1e15)).is_err());
}

pub fn silence_is_an_error_and_passes(address: &str) {
    let bench = Bench::new(address);
    let stage = bench.first_axis();
    bench.sim.inject("missing:1").unwrap();
    let began = bench.rig.now();
    assert_eq!(stage.axis.position().unwrap_err().kind(), ErrorKind::NoReply);
    assert!(bench.rig.now() - began < seconds(5.0));
    bench.sim.clear_faults();
    assert_can_move(&stage, 1.0);

    let error = leadscrew::Rig::open(&format!("{address},fault=missing:1")).unwrap_err();
    assert!(error.kind() == ErrorKind::NoReply && error.to_string().contains("sent"), "{error}");
}

pub fn a_cut_or_late_reply_is_never_data(address: &str) {
    let bench = Bench::new(address);
    let stages = bench.stages();
    let mut readings = 0;
    for round in 0..12 {
        bench.sim.clear_faults();
        bench.rig.sleep(seconds(10.0));
        for (index, stage) in stages.iter().enumerate() {
            assert_can_move(stage, 0.1 + 0.11 * f64::from(round) + 0.03 * index as f64);
        }
        bench.sim.inject(["cut:0.2", "late:0.2"][round as usize % 2]).unwrap();
        for stage in stages.iter().cycle().take(12) {
            if let Ok(position) = stage.axis.position() {
                stage.assert_rests_at(position.counts);
                readings += 1;
            }
        }
    }
    assert!(readings > 20, "only {readings} readings got through");
}

pub fn an_unplugged_controller_is_reopened(address: &str) {
    let (bench, stage, moving) = in_mid_move(address);
    bench.sim.inject("unplug:now").unwrap();
    let began = bench.rig.now();
    let error = moving.wait().unwrap_err();
    assert_eq!((error.kind(), error.axis()), (ErrorKind::LinkLost, Some(stage.axis.name())));
    assert_eq!(stage.axis.position().unwrap_err().kind(), ErrorKind::LinkLost);
    assert!(error.position().is_some() && bench.rig.now() - began < seconds(1.0));

    bench.rig.sleep(seconds(10.0));
    stage.assert_rests_at(stage.axis.position().unwrap().counts);
    assert_can_move(&stage, 0.1);
}

pub fn a_power_cycle_is_never_a_false_success(address: &str) {
    let bench = Bench::new(address);
    let mut stage = bench.first_axis();
    assert_can_move(&stage, 1.0);
    bench.sim.inject("power-cycle:now").unwrap();
    bench.rig.sleep(seconds(5.0));
    match stage.axis.move_to(stage.at(0.5)) {
        // A controller that keeps its position may carry on.
        Ok(_) => stage.assert_rests_at(stage.at(0.5).value),
        Err(error) => {
            assert_eq!(error.kind(), ErrorKind::Unreferenced, "{error}");
            assert!(!stage.axis.status().unwrap().trusted);
            stage.assert_rests_at(stage.at(1.0).value);
            stage.axis.accept_position().unwrap();
            stage.calibrate();
            assert_can_move(&stage, 0.25);
        }
    }
}

pub fn the_same_seed_gives_the_same_run(address: &str) {
    let run = || {
        let bench = Bench::new(address);
        let stage = bench.first_axis();
        bench.sim.inject("drop:0.005").unwrap();
        let results: Vec<_> =
            [1.0, 0.5, 0.6, 0.1].map(|share| stage.axis.move_to(stage.at(share))).into();
        (results, bench.rig.now())
    };
    assert_eq!(run(), run());
}
