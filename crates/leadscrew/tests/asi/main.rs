//! The MS-2000 driver against its simulator, and both against the manual.

#[macro_use]
#[path = "../common/mod.rs"]
mod common;

mod manual;
mod quirks;
mod real_units;
mod sequences;
mod simulator;

use common::{Bench, seconds};
use leadscrew::sim::Simulator;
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

fn bare(options: &str) -> Simulator {
    Simulator::new(&format!("ms2000,baud=0,{options}")).unwrap()
}

/// What a simulator with no driver answers within a second, a character for each byte.
fn say(sim: &Simulator, bytes: impl AsRef<[u8]>) -> String {
    sim.write(bytes.as_ref());
    sim.run_for(seconds(1.0));
    sim.read().into_iter().map(char::from).collect()
}
