//! The ASI driver against its simulators and the manual.

#[macro_use]
#[path = "../common/mod.rs"]
mod common;

mod crisp;
mod manual;
mod quirks;
mod real_units;
mod sequences;
mod sweeps;
mod tiger;

use common::Bench;
use leadscrew::{Consent, Fields};

conformance! {
    text_format: "sim:ms2000";
    binary_format: "sim:ms2000,format=low";
    old_rotary: "sim:ms2000,firmware=old,encoder=rotary,baud=115200";
    tiger_cards: "sim:tiger";
    // A piezo has no speed, so its moves are over before anything can happen to them.
    tiger_piezo: "sim:tiger,cards=piezo" => [
        opening_moves_nothing,
        done_means_arrived,
        relative_moves_add_up,
        a_bad_target_refuses_the_whole_move,
        homing_ends_at_rest,
        silence_is_an_error_and_passes,
        a_cut_or_late_reply_is_never_data,
        a_power_cycle_is_never_a_false_success,
        the_same_seed_gives_the_same_run,
    ];
}

fn bench(options: &str) -> Bench {
    Bench::new(&format!("sim:ms2000,{options}"))
}

/// Sends a line such as `SPEED x?` through the driver, and shows the reply's fields.
fn send(bench: &Bench, line: &str) -> leadscrew::Result<String> {
    let mut words = line.split(' ');
    let controller = bench.rig.only_controller()?;
    let replies =
        controller.send(words.next().unwrap(), &Fields::parse(words), Consent::Withheld)?;
    Ok(replies.iter().map(|reply| reply.fields.to_string()).collect())
}

fn sent(bench: &Bench) -> String {
    String::from_utf8_lossy(&bench.take_sent()).into_owned()
}
