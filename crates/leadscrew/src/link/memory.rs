//! A byte link to a simulator in this process.

use std::sync::Arc;
use std::time::Duration;

use leadscrew_protocol::LineSettings;
use leadscrew_sim::{Simulator, Timekeeper};

use super::{Link, Waiter};
use crate::{ErrorKind, Result};

pub(super) struct MemoryLink {
    simulator: Simulator,
    plug: u64,
    waiter: Waiter,
}

impl Timekeeper for Waiter {
    fn now(&self) -> Duration {
        Waiter::now(self)
    }

    fn nudge(&self) {
        self.ring();
    }
}

impl MemoryLink {
    pub fn open(simulator: &Simulator, line: LineSettings, waiter: &Waiter) -> Result<Self> {
        simulator.follow(Arc::new(waiter.clone()), 1.0);
        let unplugged = || ErrorKind::PortMissing.error("the simulated port is unplugged");
        let plug = simulator.plug().ok_or_else(unplugged)?;
        simulator.set_host_line(line.baud, Some(line.parity));
        // What was sent while the port was closed is lost.
        simulator.read();
        let for_alarm = simulator.clone();
        waiter.set_alarm(Some(Box::new(move || for_alarm.next_event())));
        Ok(Self { simulator: simulator.clone(), plug, waiter: waiter.clone() })
    }

    fn plugged(&self) -> Result<&Simulator> {
        match self.simulator.plug() == Some(self.plug) {
            true => Ok(&self.simulator),
            false => Err(ErrorKind::LinkLost.error("the cable was unplugged")),
        }
    }
}

impl Link for MemoryLink {
    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.plugged().map(|simulator| simulator.write(bytes))
    }

    fn read(&mut self) -> Result<Vec<u8>> {
        self.plugged().map(Simulator::read)
    }
}

impl Drop for MemoryLink {
    fn drop(&mut self) {
        self.waiter.set_alarm(None);
    }
}
