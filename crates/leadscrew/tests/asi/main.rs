//! The MS-2000 driver against its simulator and the manual.

#[macro_use]
#[path = "../common/mod.rs"]
mod common;

mod manual;
mod quirks;
mod real_units;
mod sequences;
mod sweeps;

use common::Bench;
use leadscrew::{Consent, Fields};

conformance! {
    text_format: "sim:ms2000";
    binary_format: "sim:ms2000,format=low";
    old_rotary: "sim:ms2000,firmware=old,encoder=rotary,baud=115200";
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
