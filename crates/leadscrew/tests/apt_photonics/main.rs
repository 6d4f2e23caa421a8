//! The APT photonics drivers against their simulators.

#[macro_use]
#[path = "../common/mod.rs"]
mod common;

mod inertial;
mod instruments;
mod piezo;

use std::fmt::Debug;

use leadscrew::ErrorKind;

conformance! {
    kim101: "sim:kim101" => [
        opening_moves_nothing, done_means_arrived, relative_moves_add_up,
        a_ten_minute_move_needs_no_setting, a_stuck_axis_is_stopped_in_seconds,
        a_newer_move_replaces_the_older, stop_ends_a_move, closing_the_rig_stops_its_moves,
        a_jog_runs_until_stopped, setting_the_position_moves_nothing,
        silence_is_an_error_and_passes, a_cut_or_late_reply_is_never_data,
        an_unplugged_controller_is_reopened, the_same_seed_gives_the_same_run,
        survives_mixed_faults,
    ];
    tim101: "sim:tim101" => [done_means_arrived, axes_move_together, stop_ends_a_move];
    bpc303: "sim:bpc303,loop=closed" => [
        opening_moves_nothing, done_means_arrived, relative_moves_add_up, axes_move_together,
        units_convert_by_the_scale, a_bad_target_refuses_the_whole_move,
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
