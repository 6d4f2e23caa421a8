//! The SM1 driver, judged by the bytes that it sends and by the simulator's true positions.

#[macro_use]
#[path = "../common/mod.rs"]
mod common;

mod commands;
mod handshake;
mod motion;

use std::ops::Deref;

use leadscrew::Axis;
use leadscrew::driver::sm1::Sm1;

conformance! {
    sm1: "sim:sm1";
    as_a_bare_address_has_it: "sim:sm1,fast=unknown,slow=unknown,ramp=unknown";
}

/// The shared bench, with the typed API and device 1 at hand.
struct Bench {
    common: common::Bench,
    sm1: Sm1,
    axis: Axis,
}

impl Deref for Bench {
    type Target = common::Bench;

    fn deref(&self) -> &common::Bench {
        &self.common
    }
}

impl Bench {
    fn new(options: &str) -> Self {
        let common = common::Bench::new(&format!("sim:sm1,{options}"));
        Self { sm1: common.rig.device().unwrap(), axis: common.rig.axis("1").unwrap(), common }
    }

    /// The `!` blocks sent since this was last called.
    fn commands(&self) -> Vec<String> {
        let sent = String::from_utf8(self.take_sent()).unwrap();
        let blocks = sent.split('#').filter_map(|frame| frame.split_once("\x10\x03"));
        let commands = blocks.map(|(block, _)| block).filter(|block| block.contains('!'));
        commands.map(|block| format!("#{}", &block[..block.len() - 2])).collect()
    }

    fn truth(&self) -> f64 {
        self.sim.true_position("1").unwrap()
    }

    fn wait(&self, seconds: f64) {
        self.rig.sleep(common::seconds(seconds));
    }
}
