//! The MAC 5000 driver against its simulator.

#[macro_use]
#[path = "../common/mod.rs"]
mod common;
mod axes;
#[path = "../../../leadscrew-sim/tests/simulators/ludl/examples.rs"]
mod examples;
mod line;
mod modules;
mod operations;
mod real_units;
mod vectors;

use common::{Bench, talk};
use leadscrew::driver::ludl::Mac5000;
use leadscrew::protocol::{Decoded, Fields};
use leadscrew::{Consent, Rig};

conformance! {
    steppers_in_text: "sim:mac5000";
    steppers_in_binary: "sim:mac5000,format=low";
    servos_in_text: "sim:mac5000,modules=servo,format=high";
    servos_in_binary: "sim:mac5000,modules=servo,format=low";
    dual_motors: "sim:mac5000,modules=dmotd";
    focus_drive: "sim:mac5000,modules=eafc";
    one_of_everything: "sim:mac5000,modules=all" => [
        opening_moves_nothing, done_means_arrived, axes_move_together, stop_overtakes_queued_moves,
        a_cut_or_late_reply_is_never_data, survives_mixed_faults
    ];
}

fn open(address: &str) -> (Bench, Mac5000) {
    let bench = Bench::new(address);
    let ludl = bench.rig.device().unwrap();
    (bench, ludl)
}

/// What `leadscrew send` does with these words.
fn send(rig: &Rig, words: &str) -> leadscrew::Result<Vec<Decoded>> {
    let mut words = words.split_whitespace();
    let name = words.next().unwrap();
    rig.only_controller()?.send(name, &Fields::parse(words), Consent::Given)
}

fn holds(bytes: &[u8], part: &[u8]) -> bool {
    bytes.windows(part.len()).any(|window| window == part)
}
