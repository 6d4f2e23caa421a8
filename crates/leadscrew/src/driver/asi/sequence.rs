//! The ring buffer as a hardware sequence.

use leadscrew_protocol::asi::Module;
use leadscrew_protocol::asi::ascii::{self, InputMode, Load, Param, RingBuffer, Slot, Ttl};
use leadscrew_protocol::declare::Field;

use super::driver::AsiDriver;
use crate::driver::abilities::{Sequencer, Trigger};
use crate::driver::support::Optional;
use crate::{ErrorKind, Result, Value};

/// What the driver has put into the controller.
#[derive(Default)]
pub(super) struct Ring {
    /// The axes of the loaded positions, a bit each.
    mask: Option<u8>,
    /// What a trigger is to do, and where it comes from.
    pub armed: Option<(InputMode, Trigger)>,
}

/// Asks what the TTL input does.
pub(super) const INPUT_QUESTION: &str = "TTL X?";

/// The input modes in which a pulse moves an axis.
const MOVING: [InputMode; 5] = [
    InputMode::RingBuffer,
    InputMode::RepeatMove,
    InputMode::Autofocus,
    InputMode::Stack,
    InputMode::Array,
];

/// Whether `mode` is the name of one of those.
pub(super) fn is_moving_mode(mode: &Value) -> bool {
    InputMode::from_value(mode).is_ok_and(|mode| MOVING.contains(&mode))
}

impl AsiDriver {
    fn set_input(&mut self, mode: InputMode) -> Result<()> {
        self.ask(&Ttl { input: mode.into(), ..Ttl::default() }).map(drop)
    }

    /// A software trigger does what the TTL input is set to do. So that stray pulses move nothing,
    /// the input is then only set for the moment of each trigger.
    pub fn arm_input(&mut self, mode: InputMode, trigger: Trigger) -> Result<()> {
        self.require(Module::TtlInput, "a triggered move")?;
        self.ring.armed = Some((mode, trigger));
        self.set_input(if trigger == Trigger::Ttl { mode } else { InputMode::Off })
    }
}

impl Sequencer for AsiDriver {
    fn load(&mut self, axes: &[usize], points: &[Vec<f64>]) -> Result<()> {
        self.refresh()?;
        self.disarm()?;
        self.ring.mask = None;
        self.ask(&RingBuffer { count: 0.into(), ..RingBuffer::default() })?;
        for point in points {
            let units = self.in_units(axes.iter().copied().zip(point.iter().copied())).0;
            self.ask(&Load {
                axes: units.into_iter().map(|(l, at)| (l, Param::Set(at))).collect(),
            })?;
        }
        let bit = |axis: &usize| 1_u8.checked_shl(*axis as u32).unwrap_or(0);
        self.ring.mask = Some(axes.iter().fold(0, |mask, axis| mask | bit(axis)));
        Ok(())
    }

    /// The pointer wraps and the default mask leaves Z out, so both are written every time.
    fn arm(&mut self, trigger: Trigger) -> Result<()> {
        let Some(mask) = self.ring.mask else {
            return Err(ErrorKind::Invalid.error("no sequence is loaded; load it again"));
        };
        self.ask(&RingBuffer { mask: mask.into(), pointer: 0.into(), ..RingBuffer::default() })?;
        self.arm_input(InputMode::RingBuffer, trigger)
    }

    fn trigger(&mut self) -> Result<()> {
        let Some((mode, source)) = self.ring.armed else {
            return Err(ErrorKind::Invalid.error("nothing is armed; arm it first"));
        };
        self.require(Module::RingBuffer, "a software trigger")?;
        if source == Trigger::Ttl {
            return self.ask(&ascii::Trigger);
        }
        self.set_input(mode)?;
        let triggered = self.ask(&ascii::Trigger);
        triggered.and(self.set_input(InputMode::Off))
    }

    fn pointer(&mut self) -> Result<usize> {
        let question = RingBuffer { pointer: Slot::ASK, ..RingBuffer::default() };
        self.read_slot(&question, |reply| reply.pointer.value()).map(usize::from)
    }

    fn disarm(&mut self) -> Result<()> {
        self.set_input(InputMode::Off)?;
        self.ring.armed = None;
        self.motors.iter_mut().for_each(|axis| axis.known_idle = false);
        Ok(())
    }

    fn is_armed(&mut self) -> Result<bool> {
        if !self.may_have(Module::TtlInput) {
            return Ok(false);
        }
        let question = Ttl { input: Slot::ASK, ..Ttl::default() };
        let mode = self.optional(INPUT_QUESTION, |asi| {
            asi.read_slot(&question, |reply| reply.input.value())
        })?;
        // Newer firmware has more modes that move.
        Ok(mode.is_some_and(|mode| MOVING.contains(&mode) || matches!(mode, InputMode::Other(_))))
    }
}
