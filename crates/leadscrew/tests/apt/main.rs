//! The APT driver against its simulators.

#[macro_use]
#[path = "../common/mod.rs"]
mod common;

mod enabling;
mod inertial;
mod instruments;
mod models;
mod motors;
mod opening;
mod paddles;
mod piezo;
mod settings;
mod stages;
mod sweeps;

use std::fmt::Debug;
use std::sync::Mutex;

use leadscrew::protocol::Decoded;
use leadscrew::sim::Simulator;
use leadscrew::{Consent, ErrorKind, Fields, OpenOptions, Rig};

conformance! {
    kdc101: "sim:kdc101";
    tdc001: "sim:tdc001";
    kvs30: "sim:kvs30";
    kst101: "sim:kst101";
    kst201: "sim:kst201";
    tst001: "sim:tst001";
    tst101: "sim:tst101";
    k10cr1: "sim:k10cr1";
    k10cr2: "sim:k10cr2";
    lts150: "sim:lts150";
    lts300: "sim:lts300";
    lts150c: "sim:lts150c";
    lts300c: "sim:lts300c";
    lts450c: "sim:lts450c";
    lts600c: "sim:lts600c";
    mlj050: "sim:mlj050";
    mlj150: "sim:mlj150";
    bsc101: "sim:bsc101";
    bsc102: "sim:bsc102";
    bsc103: "sim:bsc103";
    bsc201: "sim:bsc201";
    bsc202: "sim:bsc202";
    bsc203: "sim:bsc203";
    mmr601: "sim:mmr601";
    kbd101: "sim:kbd101";
    tbd001: "sim:tbd001";
    bbd101: "sim:bbd101";
    bbd102: "sim:bbd102";
    bbd103: "sim:bbd103";
    bbd201: "sim:bbd201";
    bbd202: "sim:bbd202";
    bbd203: "sim:bbd203";
    bbd301: "sim:bbd301";
    bbd302: "sim:bbd302";
    bbd303: "sim:bbd303";
    // A paddle has no ramp, no jog and no slow speed, and its zero is fixed.
    mpc320: "sim:mpc320" => [
        opening_moves_nothing, done_means_arrived, relative_moves_add_up, axes_move_together,
        a_stuck_axis_is_stopped_in_seconds, a_bad_target_refuses_the_whole_move,
        a_newer_move_replaces_the_older, stop_ends_a_move, stop_overtakes_queued_moves,
        closing_the_rig_stops_its_moves, homing_ends_at_rest, silence_is_an_error_and_passes,
        a_cut_or_late_reply_is_never_data, an_unplugged_controller_is_reopened,
        the_same_seed_gives_the_same_run, survives_mixed_faults,
        units_convert_by_the_scale, a_limit_switch_is_named_with_the_position,
        a_power_cycle_is_never_a_false_success,
    ];
    mpc220: "sim:mpc220" => [
        opening_moves_nothing, done_means_arrived, relative_moves_add_up, axes_move_together,
        a_stuck_axis_is_stopped_in_seconds, a_bad_target_refuses_the_whole_move,
        a_newer_move_replaces_the_older, stop_ends_a_move, stop_overtakes_queued_moves,
        closing_the_rig_stops_its_moves, homing_ends_at_rest, silence_is_an_error_and_passes,
        a_cut_or_late_reply_is_never_data, an_unplugged_controller_is_reopened,
        the_same_seed_gives_the_same_run, survives_mixed_faults,
        units_convert_by_the_scale, a_limit_switch_is_named_with_the_position,
        a_power_cycle_is_never_a_false_success,
    ];
    // No source gives a PDXC2's speeds, its switches or a way to set its counter.
    pdxc2: "sim:pdxc2,step=10nm" => [
        opening_moves_nothing, done_means_arrived, relative_moves_add_up, axes_move_together,
        a_stuck_axis_is_stopped_in_seconds, a_bad_target_refuses_the_whole_move,
        a_newer_move_replaces_the_older, stop_ends_a_move, stop_overtakes_queued_moves,
        closing_the_rig_stops_its_moves, homing_ends_at_rest, silence_is_an_error_and_passes,
        a_cut_or_late_reply_is_never_data, an_unplugged_controller_is_reopened,
        the_same_seed_gives_the_same_run, survives_mixed_faults,
        a_power_cycle_is_never_a_false_success,
    ];
    // An inertial motor has no home, and its step no length.
    kim101: "sim:kim101" => [
        opening_moves_nothing, done_means_arrived, relative_moves_add_up, axes_move_together,
        a_limit_switch_is_named_with_the_position, a_ten_minute_move_needs_no_setting,
        a_stuck_axis_is_stopped_in_seconds, a_bad_target_refuses_the_whole_move,
        a_newer_move_replaces_the_older, stop_ends_a_move, stop_overtakes_queued_moves,
        closing_the_rig_stops_its_moves, a_jog_runs_until_stopped,
        setting_the_position_moves_nothing, speed_and_acceleration_take_effect,
        silence_is_an_error_and_passes, a_cut_or_late_reply_is_never_data,
        an_unplugged_controller_is_reopened, a_power_cycle_is_never_a_false_success,
        the_same_seed_gives_the_same_run, survives_mixed_faults,
    ];
    kim001: "sim:kim001" => [
        opening_moves_nothing, done_means_arrived, relative_moves_add_up, axes_move_together,
        a_limit_switch_is_named_with_the_position, a_ten_minute_move_needs_no_setting,
        a_stuck_axis_is_stopped_in_seconds, a_bad_target_refuses_the_whole_move,
        a_newer_move_replaces_the_older, stop_ends_a_move, stop_overtakes_queued_moves,
        closing_the_rig_stops_its_moves, a_jog_runs_until_stopped,
        setting_the_position_moves_nothing, speed_and_acceleration_take_effect,
        silence_is_an_error_and_passes, a_cut_or_late_reply_is_never_data,
        an_unplugged_controller_is_reopened, a_power_cycle_is_never_a_false_success,
        the_same_seed_gives_the_same_run, survives_mixed_faults,
    ];
    tim101: "sim:tim101" => [
        done_means_arrived, axes_move_together, stop_ends_a_move, a_jog_runs_until_stopped,
        a_power_cycle_is_never_a_false_success, survives_mixed_faults,
    ];
    // A piezo has no limit switch, and collapses without power. Its loop is slowed here, so that
    // there is a middle to each move.
    bpc303: "sim:bpc303,loop=closed,settling=4" => [
        opening_moves_nothing, done_means_arrived, relative_moves_add_up, axes_move_together,
        units_convert_by_the_scale, a_ten_minute_move_needs_no_setting,
        a_stuck_axis_is_stopped_in_seconds, a_bad_target_refuses_the_whole_move,
        a_newer_move_replaces_the_older, stop_ends_a_move, stop_overtakes_queued_moves,
        closing_the_rig_stops_its_moves, a_jog_runs_until_stopped, homing_ends_at_rest,
        setting_the_position_moves_nothing, speed_and_acceleration_take_effect,
        silence_is_an_error_and_passes, a_cut_or_late_reply_is_never_data,
        an_unplugged_controller_is_reopened, the_same_seed_gives_the_same_run,
        survives_mixed_faults,
    ];
    // It has no waveform in which to keep a position that is set.
    kpc101: "sim:kpc101,loop=closed,settling=4" => [
        opening_moves_nothing, done_means_arrived, relative_moves_add_up, axes_move_together,
        units_convert_by_the_scale, a_ten_minute_move_needs_no_setting,
        a_stuck_axis_is_stopped_in_seconds, a_bad_target_refuses_the_whole_move,
        a_newer_move_replaces_the_older, stop_ends_a_move, stop_overtakes_queued_moves,
        closing_the_rig_stops_its_moves, a_jog_runs_until_stopped, homing_ends_at_rest,
        speed_and_acceleration_take_effect,
        silence_is_an_error_and_passes, a_cut_or_late_reply_is_never_data,
        an_unplugged_controller_is_reopened, the_same_seed_gives_the_same_run,
        survives_mixed_faults,
    ];
    kpz101: "sim:kpz101,loop=closed" => [
        done_means_arrived, a_ten_minute_move_needs_no_setting, a_stuck_axis_is_stopped_in_seconds,
        a_jog_runs_until_stopped, setting_the_position_moves_nothing,
        speed_and_acceleration_take_effect, survives_mixed_faults,
    ];
    mixed_rack: "sim:mmr601,modules=mna601+mpz601+mst602,loop=closed" => [
        opening_moves_nothing, done_means_arrived, axes_move_together,
        a_bad_target_refuses_the_whole_move,
    ];
}

#[track_caller]
fn near(found: f64, expected: f64, within: f64) {
    assert!((found - expected).abs() <= within, "{found} is not {expected} +- {within}");
}

#[track_caller]
fn fails<T: Debug>(result: leadscrew::Result<T>, kind: ErrorKind, words: &str) {
    let error = result.unwrap_err();
    assert!(error.kind() == kind && error.to_string().contains(words), "{error:?}");
}

fn holds(sent: &[u8], bytes: &[u8]) -> bool {
    sent.windows(bytes.len()).any(|window| window == bytes)
}

/// Sends `NAME field=value...`.
fn send(rig: &Rig, message: &str) -> leadscrew::Result<Vec<Decoded>> {
    let mut words = message.split_whitespace();
    let name = words.next().unwrap();
    rig.only_controller()?.send(name, &Fields::parse(words), Consent::Withheld)
}

fn number(rig: &Rig, setting: &str) -> f64 {
    rig.get(setting).unwrap().value.as_float().unwrap()
}

fn power_cycle(rig: &Rig) {
    rig.sleep(common::seconds(1.0));
    rig.simulator().unwrap().inject("power-cycle:now").unwrap();
    rig.sleep(common::seconds(5.0));
}

/// Whether any test has logged a warning with these words, since this was first called.
fn warned(words: &str) -> bool {
    struct Warnings(Mutex<Vec<String>>);
    impl log::Log for Warnings {
        fn enabled(&self, _: &log::Metadata) -> bool {
            true
        }
        fn log(&self, record: &log::Record) {
            self.0.lock().unwrap().push(record.args().to_string());
        }
        fn flush(&self) {}
    }
    static WARNINGS: Warnings = Warnings(Mutex::new(Vec::new()));
    let _ = log::set_logger(&WARNINGS);
    log::set_max_level(log::LevelFilter::Warn);
    WARNINGS.0.lock().unwrap().iter().any(|warning| warning.contains(words))
}

/// One simulator and its state file, for programs that open it one after another.
struct Programs {
    address: String,
    sim: Simulator,
    folder: tempfile::TempDir,
}

impl Programs {
    fn new(address: &str) -> Self {
        let sim = Simulator::new(address.trim_start_matches("sim:")).unwrap();
        Self { address: address.to_owned(), sim, folder: tempfile::tempdir().unwrap() }
    }

    fn next(&self) -> Rig {
        self.next_at(&self.address)
    }

    fn next_at(&self, address: &str) -> Rig {
        let options = OpenOptions::new().state_folder(self.folder.path());
        options.reuse_simulator("apt", &self.sim).open(&format!("{address},seed=1")).unwrap()
    }
}

fn models() -> Vec<leadscrew::sim::ModelInfo> {
    common::nonempty(leadscrew::sim::models().into_iter().filter(|model| model.protocol == "apt"))
}
