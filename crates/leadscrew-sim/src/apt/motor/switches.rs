//! The limit switches, and how the controller reads them in each switch mode.
//!
//! Switches close on contact, or on some stages open. A hard stop lies a little beyond each.

use leadscrew_protocol::apt::motor::{HomeSwitch, LimitParams, SwitchMode};

use super::Mount;
use crate::mechanics::{Side, Stage};

/// How far beyond a switch the hard stop is, in mm.
const OVERRUN: f64 = 0.5;
/// The bit of a switch mode that exchanges the two switches.
const SWAPPED: u16 = 0x80;

pub(super) struct Switches {
    mount: Mount,
    /// The switch modes of the reverse end and of the forward end.
    modes: [u16; 2],
}

impl Switches {
    pub fn new(mount: Mount, params: Option<&LimitParams>) -> Self {
        let modes = params.map_or([mount.fitting_modes()[0]; 2], |set| [set.ccw_hard, set.cw_hard]);
        let [reverse, forward] = modes.map(u16::from);
        // A stage with one switch has it at its reverse end, and wired as the clockwise one.
        Self {
            mount,
            modes: if mount.has_one_switch() { [forward, reverse] } else { [reverse, forward] },
        }
    }

    fn code(&self, side: Side) -> u16 {
        self.modes[usize::from(side == Side::High)]
    }

    fn mode(&self, side: Side) -> SwitchMode {
        (self.code(side) & !SWAPPED).into()
    }

    fn is_swapped(&self, side: Side) -> bool {
        self.code(side) & SWAPPED != 0
    }

    /// The true position of a switch, without the `limit` fault.
    fn place(&self, side: Side) -> f64 {
        match side {
            _ if self.mount.is_endless() => side.sign() * f64::INFINITY,
            Side::Low => self.mount.home_switch(),
            Side::High => self.mount.counts(self.mount.span()[1] + 0.3),
        }
    }

    /// The true position at which the switch on `side` closes.
    pub fn contact(&self, side: Side, stage: &Stage) -> f64 {
        side.sign() * (side.sign() * self.place(side)).min(side.sign() * stage.limit(side))
    }

    /// Where a motion to `side` ends: at the switch if its mode suits it, or else at the hard stop.
    pub fn end(&self, side: Side) -> f64 {
        let heeded = self.mode(side) == self.mount.fitting_modes()[0] && !self.is_swapped(side);
        self.place(side) + if heeded { 0.0 } else { side.sign() * self.mount.counts(OVERRUN) }
    }

    /// Whether the controller believes that the stage touches the switch on `side`.
    pub fn is_signalled(&self, side: Side, stage: &Stage) -> bool {
        let wired = if self.is_swapped(side) { Side::of(-side.sign()) } else { side };
        let touches = (stage.position() - self.contact(wired, stage)) * wired.sign() >= 0.0;
        let closed = touches != self.mount.switches_break;
        match self.mode(side) {
            SwitchMode::Makes | SwitchMode::MakesForHoming => closed,
            SwitchMode::Breaks | SwitchMode::BreaksForHoming => !closed,
            _ => false,
        }
    }

    /// Whether the controller will not start a move to `side`.
    pub fn blocks(&self, side: Side, stage: &Stage) -> bool {
        matches!(self.mode(side), SwitchMode::Makes | SwitchMode::Breaks)
            && self.is_signalled(side, stage)
    }

    /// Whether homing to `side` finds the switch that it looks for.
    pub fn finds_home(&self, side: Side, wanted: HomeSwitch) -> bool {
        self.mount.fitting_modes().contains(&self.mode(side))
            && !self.is_swapped(side)
            && (wanted == HomeSwitch::Forward) == (side == Side::High)
    }
}
