//! Enabling a motor for a motion that has been asked for, unless someone or something switched it off.

use std::time::Duration;

use leadscrew_protocol::apt::motor::StatusBits;

use super::status::{fault, read};
use crate::driver::apt::Channel;
use crate::driver::support::if_known;
use crate::{ErrorKind, Result};

/// How long Thorlabs' examples wait after enabling. Only a BBD30x says that it is still finding its
/// phase, and a TDC001 locks up if it is homed at once.
const WARM_UP: Duration = Duration::from_secs(1);
const ATTEMPTS: u8 = 3;

#[derive(Default)]
pub struct Power {
    /// Whether the motor was on and ready for motion when last seen.
    is_ready: bool,
    /// Whether its last status had the bit for being enabled.
    seemed_on: bool,
    /// Whether the motor has been on, or been switched off, since power-up. If so and it is off
    /// now, someone or something disabled it, and the driver leaves it off.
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

    /// The user has switched the motor on or off.
    pub fn note_switched(&mut self, on: bool, now: Duration) {
        let switched_on = if on && !self.is_ready { Some(now) } else { None };
        *self = Self { was_in_use: true, switched_on, ..Self::default() };
    }
}

fn is_initialising(bits: StatusBits, is_servo: bool) -> bool {
    is_servo && bits.contains(StatusBits::INITIALISING)
}

/// The motor's status if it is on; `None` if it is off and may be switched on; otherwise an error.
fn inspect(chan: &mut Channel) -> Result<Option<StatusBits>> {
    let (mut bits, is_servo) = (StatusBits::empty(), chan.memory.motor.is_servo());
    // It takes two readings to show that it is off.
    for _ in 0..2 {
        bits = read(chan)?.1;
        if bits.contains(StatusBits::ENABLED)
            || !is_servo && if_known(chan.is_enabled())?.unwrap_or(true)
        {
            return Ok(Some(bits));
        }
    }
    let (cure, power) = ("set its `enabled` to on", &chan.memory.motor.power);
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
pub(super) fn check(chan: &mut Channel) -> Result<()> {
    if chan.memory.motor.power.is_ready { Ok(()) } else { inspect(chan).map(drop) }
}

/// Switches the motor on if need be, and says whether it takes motion commands yet.
pub(super) fn get_ready(chan: &mut Channel) -> Result<bool> {
    let (now, power) = (chan.now(), &chan.memory.motor.power);
    if power.switched_on.is_some_and(|since| now < since + WARM_UP) {
        return Ok(false);
    } else if power.is_ready {
        return Ok(true);
    }
    let (bits, is_servo) = (inspect(chan)?, chan.memory.motor.is_servo());
    let power = &mut chan.memory.motor.power;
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
    chan.set_enabled(true).map(|()| false)
}
