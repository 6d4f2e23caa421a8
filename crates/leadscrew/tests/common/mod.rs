//! What the test binaries share. Each uses a different part of it.
#![allow(dead_code, unused_imports, unused_macros)]

#[path = "../../../leadscrew-sim/tests/simulators/common.rs"]
mod bare;
pub mod campaign;
#[macro_use]
pub mod conformance;
mod signals;
mod sweeps;

use std::path::Path;
use std::sync::{Arc, Mutex};

pub use bare::*;
use leadscrew::protocol::Direction;
use leadscrew::sim::Simulator;
use leadscrew::{Axis, OpenOptions, Quantity, Rig, Unit, counts};
pub use signals::Signals;

/// A simulated controller in virtual time, with its truth and what was sent to it.
pub struct Bench {
    pub rig: Rig,
    pub sim: Simulator,
    sent: Arc<Mutex<Vec<u8>>>,
}

impl Bench {
    pub fn new(address: &str) -> Self {
        Self::with(OpenOptions::new(), address)
    }

    /// As the next program finds a controller, with its state files in `folder`.
    pub fn resume(options: OpenOptions, address: &str, sim: &Simulator, folder: &Path) -> Self {
        Self::with(
            options.reuse_simulator(sim.protocol().prefix, sim).state_folder(folder),
            address,
        )
    }

    /// Ends the program, and leaves the controller.
    pub fn close(self) -> Simulator {
        self.sim
    }

    pub fn with(options: OpenOptions, address: &str) -> Self {
        let seed = if address.contains("seed=") { "" } else { ",seed=1" };
        let sent = Arc::<Mutex<Vec<u8>>>::default();
        let log = sent.clone();
        let options = options.tap(move |traffic| {
            let mut log = log.lock().unwrap();
            if traffic.direction == Direction::ToController && log.len() < 1 << 20 {
                log.extend(traffic.bytes);
            }
        });
        let options = match std::env::var_os("LEADSCREW_TRACE") {
            Some(_) => options.trace(|message| eprintln!("{message}")),
            None => options,
        };
        let rig = options.open(&format!("{address}{seed}")).unwrap();
        Self { sim: rig.simulator().unwrap(), rig, sent }
    }

    /// The simulator, to be talked to while the rig is open. A worker goes on for a moment after it
    /// has answered, and would take the reply; virtual time passes only once it sleeps.
    pub fn quiet_line(&self) -> &Simulator {
        self.rig.sleep(seconds(0.001));
        &self.sim
    }

    /// The bytes sent since this was last called.
    pub fn take_sent(&self) -> Vec<u8> {
        std::mem::take(&mut self.sent.lock().unwrap())
    }

    pub fn first_axis(&self) -> Stage {
        self.stages().remove(0)
    }

    pub fn stages(&self) -> Vec<Stage> {
        let stage = |axis: Axis| {
            let mut stage =
                Stage { sim: self.sim.clone(), offset: 0.0, start: 0.0, reach: 0.0, axis };
            stage.calibrate();
            let (info, step) = (stage.axis.info(), stage.axis.info().step.abs());
            let room = info.travel.max.map_or(f64::MAX, |max| max / 4.0);
            let room = room.min(if info.unit == Unit::Degree { 20.0 } else { 2000.0 });
            let speed = stage.axis.profile().unwrap().speed.unwrap_or(f64::MAX);
            Stage { start: stage.truth(), reach: (room.min(2.0 * speed) / step).round(), ..stage }
        };
        nonempty(self.rig.axes().into_iter().map(stage))
    }
}

/// An axis beside its simulated truth. Everything is in counts.
pub struct Stage {
    pub axis: Axis,
    sim: Simulator,
    /// The counter less the true position.
    offset: f64,
    start: f64,
    /// A distance that the axis has room for twice over, upwards, and covers in a second or two.
    pub reach: f64,
}

impl Stage {
    /// Learns how the counter relates to the true position.
    pub fn calibrate(&mut self) {
        self.offset = 0.0;
        self.offset = self.axis.position().unwrap().counts - self.truth();
    }

    /// What the counter ought to read.
    pub fn truth(&self) -> f64 {
        self.sim.true_position(self.axis.name()).unwrap() + self.offset
    }

    pub fn is_moving(&self) -> bool {
        self.sim.is_moving(self.axis.name()).unwrap()
    }

    /// The position that is `share` of the reach above the starting point.
    pub fn at(&self, share: f64) -> Quantity {
        counts((self.start + self.reach * share).round())
    }

    pub fn tolerance(&self) -> f64 {
        (self.axis.info().tolerance + self.axis.info().resolution) / self.axis.info().step.abs()
    }

    #[track_caller]
    pub fn assert_rests_at(&self, expected: f64) {
        assert!(!self.is_moving(), "axis {} still moves", self.axis.name());
        let (truth, tolerance) = (self.truth(), self.tolerance());
        assert!(
            (truth - expected).abs() <= tolerance,
            "truly at {truth}, not {expected} +- {tolerance}"
        );
    }
}
