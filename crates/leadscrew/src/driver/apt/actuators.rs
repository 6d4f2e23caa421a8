//! A flipper as a selector, and a solenoid driver as a shutter.

use leadscrew_protocol::apt::general::Channel;
use leadscrew_protocol::apt::general::Switch;
use leadscrew_protocol::apt::motor::{
    self, Heading, OperatingMode, SolenoidMode, SolenoidState, StatusBits,
};

use super::Unit;
use crate::Result;
use crate::driver::abilities::{Selectors, Shutters};

const CHANNEL: Channel = Channel { channel: 1 };

impl Selectors for Unit {
    fn select(&mut self, _: usize, slot: u32) -> Result<()> {
        let direction = if slot == 1 { Heading::Forward } else { Heading::Reverse };
        self.session.tell(&motor::MoveJog { channel: 1, direction }, self.session.root)
    }

    /// The limit bits overlap the moving bit at both ends of a flip.
    fn slot(&mut self, _: usize) -> Result<Option<u32>> {
        let bits = self.session.ask(&motor::ReqStatusBits(CHANNEL), self.session.root)?.status_bits;
        let slots = [(StatusBits::FORWARD_LIMIT, 1), (StatusBits::REVERSE_LIMIT, 2)];
        let at = slots.into_iter().find(|(bit, _)| bits.contains(*bit)).map(|(_, slot)| slot);
        Ok(at.filter(|_| !bits.contains(StatusBits::MOVING_FORWARD)))
    }
}

impl Shutters for Unit {
    /// In any other mode, "on" would start a timed cycle or wait for a trigger.
    fn set_open(&mut self, _: usize, open: bool) -> Result<()> {
        let root = self.session.root;
        if open {
            let manual = OperatingMode { channel: 1, mode: SolenoidMode::Manual };
            self.session.tell(&motor::SetOperatingMode(manual), root)?;
        }
        self.session
            .tell(&motor::SetSolenoidState(SolenoidState { channel: 1, state: open.into() }), root)
    }

    /// Only a KSC101 is known to report the shutter itself, rather than what it was told.
    fn is_open(&mut self, _: usize) -> Result<bool> {
        let root = self.session.root;
        Ok(match self.name() {
            "KSC101" => self
                .session
                .ask(&motor::ReqStatusBits(CHANNEL), root)?
                .status_bits
                .contains(StatusBits::FORWARD_LIMIT),
            _ => self.session.ask(&motor::ReqSolenoidState(CHANNEL), root)?.state == Switch::On,
        })
    }
}
