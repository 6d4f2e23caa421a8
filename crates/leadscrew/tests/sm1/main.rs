//! The SM1 driver, judged by the bytes that it sends and by the simulator's true positions.

#[macro_use]
#[path = "../common/mod.rs"]
mod common;

mod commands;
mod handshake;
mod motion;

use std::sync::{Arc, Mutex};

use leadscrew::driver::sm1::Sm1;
use leadscrew::protocol::Direction;
use leadscrew::sim::Simulator;
use leadscrew::{Axis, OpenOptions, Rig};

conformance! { sm1: "sim:sm1"; }

struct Bench {
    rig: Rig,
    sim: Simulator,
    sm1: Sm1,
    /// Device 1.
    axis: Axis,
    sent: Arc<Mutex<Vec<u8>>>,
}

impl Bench {
    fn new(options: &str) -> Self {
        let sent = Arc::new(Mutex::new(Vec::new()));
        let log = sent.clone();
        let tapped = OpenOptions::new().tap(move |traffic| {
            if traffic.direction == Direction::ToController {
                log.lock().unwrap().extend(traffic.bytes);
            }
        });
        let rig = tapped.open(&format!("sim:sm1,clock=virtual,{options}")).expect(options);
        let (sim, sm1) = (rig.simulator().unwrap(), rig.device().unwrap());
        Self { axis: rig.axis("1").unwrap(), rig, sim, sm1, sent }
    }

    /// The `!` blocks sent since this was last called.
    fn commands(&self) -> Vec<String> {
        let sent = String::from_utf8(std::mem::take(&mut self.sent.lock().unwrap())).unwrap();
        let blocks = sent.split('#').filter_map(|frame| frame.split_once("\x10\x03"));
        let commands = blocks.map(|(block, _)| block).filter(|block| block.contains('!'));
        commands.map(|block| format!("#{}", &block[..block.len() - 2])).collect()
    }

    fn truth(&self) -> f64 {
        self.sim.true_position("1").unwrap()
    }

    fn wait(&self, seconds: f64) {
        self.rig.sleep(std::time::Duration::from_secs_f64(seconds));
    }
}
