//! Enabling a motor for a motion that has been asked for, unless someone or something switched it off.

use std::time::Duration;

use leadscrew_protocol::apt::motor::StatusBits;

use super::status::{fault, read};
use crate::driver::apt::Card;
use crate::driver::apt::session::optional;
use crate::{ErrorKind, Result};

/// How long Thorlabs' examples wait after enabling. Only a BBD30x says that it is still finding its
/// phase, and a TDC001 locks up if it is homed at once.
const WARM_UP: Duration = Duration::from_secs(1);
const ATTEMPTS: u8 = 3;

#[derive(Default)]
pub struct Power {
    /// Whether it was on and ready for motion when last seen.
    is_ready: bool,
    /// Whether its last status had the bit for being enabled.
    seemed_on: bool,
    /// Whether it has been on, or been switched off, since it was powered up. If it is off after
    /// that, there is a reason.
    pub was_in_use: bool,
    /// When it was last told to switch on, and how often this driver has tried.
    switched_on: Option<Duration>,
    attempts: u8,
}

impl Power {
    /// The manual gives a stepper's status no bit for being enabled, so only losing one counts.
    pub(super) fn note(&mut self, bits: StatusBits, is_servo: bool) {
        let is_on = bits.contains(StatusBits::ENABLED);
        let seemed_on = std::mem::replace(&mut self.seemed_on, is_on);
        // One reading may be garbled.
        self.was_in_use |= is_on && seemed_on;
        if is_on {
            self.is_ready = !is_initialising(bits, is_servo);
        } else if is_servo || seemed_on {
            self.is_ready = false;
        }
    }

    /// The user has switched it on or off.
    pub fn note_switched(&mut self, on: bool, now: Duration) {
        let switched_on = if on && !self.is_ready { Some(now) } else { None };
        *self = Self { was_in_use: true, switched_on, ..Self::default() };
    }
}

fn is_initialising(bits: StatusBits, is_servo: bool) -> bool {
    is_servo && bits.contains(StatusBits::INITIALISING)
}

/// Its status if it is on, and `None` if it may be switched on.
fn inspect(card: &mut Card) -> Result<Option<StatusBits>> {
    let (mut bits, is_servo) = (StatusBits::empty(), card.memory.motor.is_servo());
    // It takes two readings to show that it is off.
    for _ in 0..2 {
        bits = read(card)?.1;
        if bits.contains(StatusBits::ENABLED)
            || !is_servo && optional(card.is_enabled())?.unwrap_or(true)
        {
            return Ok(Some(bits));
        }
    }
    let (cure, power) = ("set its `enabled` to on", &card.memory.motor.power);
    if let Some(fault) = fault(bits, is_servo) {
        let why = format!("a fault has disabled it: {fault}; put that right, then {cure}");
        Err(ErrorKind::Fault.error(why))
    } else if power.was_in_use || bits.contains(StatusBits::HOMED) {
        let why = "it has been disabled, by its user or by a fault such as an obstruction";
        Err(ErrorKind::Disabled.error(format!("{why}; once it is safe to move, {cure}")))
    } else {
        Ok(None)
    }
}

/// Refuses a motor that is off and is to stay so.
pub(super) fn check(card: &mut Card) -> Result<()> {
    if card.memory.motor.power.is_ready { Ok(()) } else { inspect(card).map(drop) }
}

/// Switches it on if need be, and says whether it takes motion commands yet.
pub(super) fn get_ready(card: &mut Card) -> Result<bool> {
    let (now, power) = (card.now(), &card.memory.motor.power);
    if power.switched_on.is_some_and(|since| now < since + WARM_UP) {
        return Ok(false);
    } else if power.is_ready {
        return Ok(true);
    }
    let (bits, is_servo) = (inspect(card)?, card.memory.motor.is_servo());
    let power = &mut card.memory.motor.power;
    if let Some(bits) = bits {
        power.is_ready = !is_initialising(bits, is_servo);
        power.was_in_use |= !is_servo;
        return Ok(power.is_ready);
    } else if power.attempts == ATTEMPTS {
        power.attempts = 0;
        let why = "it stays disabled; check the stage's cable, and any interlock plug";
        return Err(ErrorKind::Disabled.error(why));
    }
    (power.switched_on, power.attempts) = (Some(now), power.attempts + 1);
    card.set_enabled(true).map(|()| false)
}
