//! The Compumotor driver, against its simulator.

#[macro_use]
#[path = "../common/mod.rs"]
mod common;

mod back_ends;
mod commands;
mod motion;
mod real_units;
mod sequences;
mod streams;

use common::Bench;
use leadscrew::driver::compumotor::Indexer;
use leadscrew::{Consent, Fields};

fn open(address: &str) -> (Bench, Indexer) {
    let bench = Bench::new(address);
    let card = bench.rig.device().unwrap();
    (bench, card)
}

impl Bench {
    /// Sends a command as the command line would, and shows its answer.
    fn send(&self, line: &str) -> leadscrew::Result<String> {
        let mut words = line.split(' ');
        let (name, controller) = (words.next().unwrap(), self.rig.only_controller()?);
        let replies = controller.send(name, &Fields::parse(words), Consent::Withheld)?;
        Ok(replies.iter().map(|reply| reply.fields.to_string()).collect())
    }

    fn truth(&self) -> i64 {
        self.sim.true_position("1").unwrap().round() as i64
    }

    fn is_moving(&self) -> bool {
        self.sim.is_moving("1").unwrap()
    }

    fn pass(&self, span: f64) {
        self.rig.sleep(common::seconds(span));
    }
}

conformance! {
    model_1811: "sim:1811";
    model_1810: "sim:1810,latency=off";
}
