//! A motor channel as an axis.

use std::time::Duration;

use leadscrew_protocol::apt::Drive;
use leadscrew_protocol::apt::motor::*;
use leadscrew_protocol::declare::Command;

use super::setup::{
    Level, coming_values, configure, has_no_switch, store_distance, stored_distance,
};
use super::{power, scale, status};
use crate::driver::apt::Card;
use crate::driver::apt::axes::Mover;
use crate::driver::apt::card::{Row, long};
use crate::driver::apt::restart::Mark;
use crate::driver::apt::session::optional;
use crate::driver::motion::{NativeAxis, State};
use crate::{ErrorKind, Profile, Result};

/// The moving bits can lag a command by about 40 ms.
const STATUS_LAG: Duration = Duration::from_millis(60);
/// The jogging bits are left out: they can stick on at rest.
const IN_MOTION: StatusBits =
    StatusBits::MOVING_FORWARD.union(StatusBits::MOVING_REVERSE).union(StatusBits::HOMING);

pub struct MotorAxis;

/// Only a DC servo stops dead: a stepper would lose steps, and a brushless stage is fast.
pub fn stop_message(channel: u8, drive: Option<Drive>) -> MoveStop {
    let stop_mode = if drive == Some(Drive::Dc) { StopMode::Immediate } else { StopMode::Profiled };
    MoveStop { channel, stop_mode }
}

/// One wrong bit turns a move into the homing command, which shows on an axis that was not homed.
fn note_homed(card: &mut Card, is_homed: bool) -> Result<()> {
    let motor = &card.memory.motor;
    if is_homed && motor.is_unhomed && motor.last_sent_a_move {
        // Either reading may be garbled, so if they differ the next two decide.
        if !status::read(card)?.1.contains(StatusBits::HOMED) {
            return Ok(());
        }
        card.memory.motor.homed_unasked = true;
    }
    card.memory.motor.is_unhomed = !is_homed;
    Ok(())
}

/// The parameters that the next move will have.
fn rates(card: &mut Card) -> Result<VelParams> {
    let rates = match &card.memory.motor.before_run {
        Some((usual, _)) => usual.clone(),
        None => coming_values::<SetVelParams>(card)?.0,
    };
    Ok(card.memory.motor.rates.insert(rates).clone())
}

/// One stray byte turns a move into a command that makes its target the backlash, which is undone.
fn backlash(card: &mut Card) -> Result<i32> {
    let mut params = card.read::<SetGenMoveParams>()?;
    let motor = &card.memory.motor;
    if let Some(usual) = motor.backlash.filter(|_| motor.target == Some(params.0.backlash))
        && usual != params.0.backlash
    {
        params.0.backlash = usual;
        card.write(&params)?;
    }
    (card.memory.motor.backlash, card.memory.motor.target) = (Some(params.0.backlash), None);
    Ok(params.0.backlash)
}

fn change_rates(card: &mut Card, change: impl FnOnce(&mut VelParams)) -> Result<()> {
    configure(card, Level::Configured)?;
    let mut params = rates(card)?;
    change(&mut params);
    card.write(&SetVelParams(params.clone()))?;
    (card.memory.motor.rates, card.memory.motor.before_run) = (Some(params), None);
    Ok(())
}

/// Gives the unit the parameters that a new motion should have.
fn settle_parameters(card: &mut Card) -> Result<()> {
    match card.memory.motor.before_run {
        Some(_) => change_rates(card, |_| {}),
        None => configure(card, Level::Configured),
    }
}

/// Refuses a motion that would take for ever: one below 2 counts a second, or with the least
/// acceleration that the wire carries. `speed` is the setting that governs it, and its wire value.
fn require_pace(card: &mut Card, speed: Option<(&str, i32)>) -> Result<()> {
    let Ok((per_speed, _)) = card.memory.motor.factors() else { return Ok(()) };
    let rates = card.memory.motor.rates.clone().map_or_else(|| rates(card), Ok);
    let Some(rates) = optional(rates)? else { return Ok(()) };
    let (name, speed) = speed.unwrap_or(("speed", rates.max_velocity));
    let slow = match (f64::from(speed) < 2.0 * per_speed, rates.acceleration < 2) {
        (false, false) => return Ok(()),
        (true, false) => format!("`{name}` is"),
        (false, true) => "`acceleration` is".to_owned(),
        (true, true) => format!("`{name}` and `acceleration` are"),
    };
    let why = format!("its {slow} near zero, as on units that expect Kinesis to set them up");
    Err(ErrorKind::Invalid.error(format!("{why}; use `set` first")))
}

impl Mover for MotorAxis {
    fn describe(&self, card: &mut Card, name: String) -> Result<NativeAxis> {
        let mut axis = NativeAxis {
            tolerance: scale::read_tolerance(card)?,
            status_lag: STATUS_LAG,
            announces_end: true,
            home_is_zero: true,
            ..NativeAxis::new(name, i32::MIN.into()..=i32::MAX.into())
        };
        scale::describe(card, &mut axis)?;
        // Whether an unknown model is a motor controller at all shows here.
        if card.memory.motor.drive.is_none() {
            status::read(card)?;
        }
        Ok(axis)
    }

    fn check_move(&self, card: &mut Card) -> Result<()> {
        power::check(card)?;
        require_pace(card, None)
    }

    fn get_ready(&self, card: &mut Card) -> Result<bool> {
        configure(card, Level::Configured)?;
        power::get_ready(card)
    }

    fn prepare(&self, card: &mut Card) -> Result<()> {
        require_pace(card, None)?;
        settle_parameters(card)
    }

    fn start(&self, card: &mut Card, target: f64) -> Result<()> {
        let position = Some(long(target, i32::MIN)?);
        (card.memory.motor.target, card.memory.motor.last_sent_a_move) = (position, true);
        card.tell(&MoveAbsolute { channel: card.channel.into(), position })
    }

    fn state(&self, card: &mut Card) -> Result<State> {
        let ((counts, bits), now) = (status::read(card)?, card.now());
        let moving = bits.intersects(IN_MOTION);
        let run = card.memory.motor.before_run.as_ref();
        if !moving && run.is_some_and(|(_, began)| now > *began + STATUS_LAG) {
            settle_parameters(card)?;
        }
        note_homed(card, bits.contains(StatusBits::HOMED))?;
        Ok(State {
            counts,
            moving,
            // A stage that cannot be homed must not be refused for want of that.
            homed: Some(bits.contains(StatusBits::HOMED))
                .filter(|homed| *homed || !card.memory.motor.has_no_switch()),
            // The manual gives a stepper's status no such bit.
            disabled: card.memory.motor.is_servo() && !bits.contains(StatusBits::ENABLED),
            low_limit: bits.contains(StatusBits::REVERSE_LIMIT),
            high_limit: bits.contains(StatusBits::FORWARD_LIMIT),
            stalled: bits.contains(StatusBits::MOTION_ERROR),
            fault: status::fault(bits, card.memory.motor.is_servo()).map(str::to_owned),
            hint: Some("check that the channel is enabled"),
            ..State::default()
        })
    }

    fn position(&self, card: &mut Card) -> Result<f64> {
        optional(status::position(card))?.map_or_else(|| Ok(status::read(card)?.0), Ok)
    }

    fn run(&self, card: &mut Card, velocity: f64) -> Result<()> {
        let max_velocity = long(velocity.abs() * card.memory.motor.factors()?.0, 1)?;
        require_pace(card, Some(("speed", i32::MAX)))?;
        settle_parameters(card)?;
        let usual = rates(card)?;
        card.memory.motor.before_run = Some((usual.clone(), card.now()));
        card.write(&SetVelParams(VelParams { max_velocity, ..usual.clone() }))?;
        card.memory.motor.before_run = Some((usual, card.now()));
        let direction = match (card.channel, velocity > 0.0) {
            (2, true) => Heading::SecondForward,
            (2, false) => Heading::SecondReverse,
            (_, true) => Heading::Forward,
            (_, false) => Heading::Reverse,
        };
        card.tell(&MoveVelocity { channel: card.channel, direction })
    }

    fn check_home(&self, card: &mut Card) -> Result<()> {
        if has_no_switch(card)? {
            let why = "this stage has no switch to home to; declare its position with `zero`";
            return Err(ErrorKind::Unsupported.error(why));
        }
        power::check(card)?;
        let params = optional(coming_values::<SetHomeParams>(card))?;
        require_pace(card, Some(("home_speed", params.map_or(i32::MAX, |set| set.home_velocity))))
    }

    /// A brushless stage looks for its index mark as it sees fit.
    fn home_heading(&self, card: &mut Card) -> Result<Option<f64>> {
        if card.knows::<SetStageParams>() {
            return Ok(None);
        }
        Ok(match optional(coming_values::<SetHomeParams>(card))?.map(|set| set.home_dir) {
            Some(HomeDirection::Forward) => Some(f64::INFINITY),
            Some(HomeDirection::Reverse) => Some(f64::NEG_INFINITY),
            _ => None,
        })
    }

    fn home(&self, card: &mut Card) -> Result<()> {
        settle_parameters(card)?;
        configure(card, Level::Complete)?;
        card.memory.motor.last_sent_a_move = false;
        card.tell(&MoveHome(card.which()))
    }

    fn finish_home(&self, card: &mut Card) -> Result<()> {
        let state = self.state(card)?;
        let why = "homing did not finish; check `enabled`, `home_switch` and the switch's mode";
        match state.homed == Some(true) && !card.memory.heard.stopped && !state.disabled {
            true => Ok(()),
            false => Err(ErrorKind::OffTarget.error(why)),
        }
    }

    fn halt(&self, card: &mut Card) -> Result<()> {
        card.tell(&stop_message(card.channel, card.memory.motor.drive))
    }

    /// Nothing acknowledges a stop, and a lost one is what lets a stage run far. The copy after a
    /// garbled one may be taken for its tail, so it takes two more.
    fn hold(&self, card: &mut Card) -> Result<()> {
        self.halt(card)?;
        self.halt(card)
    }

    fn set_position(&self, card: &mut Card, counts: f64) -> Result<()> {
        let (channel, position) = (card.channel.into(), long(counts, i32::MIN)?);
        card.tell(&SetPosCounter(PosCounter { channel, position }))
    }

    fn profile(&self, card: &mut Card) -> Result<Profile> {
        let rates = optional(rates(card))?.zip(card.memory.motor.factors().ok());
        let rates = rates.map(|(params, (per_speed, per_acceleration))| {
            let speed = f64::from(params.max_velocity) / per_speed;
            (speed, f64::from(params.acceleration) / per_acceleration)
        });
        let ((speed, acceleration), backlash) = (rates.unzip(), optional(backlash(card))?);
        scale::read_tolerance(card)?;
        Ok(Profile {
            speed,
            acceleration,
            backlash: backlash.unwrap_or(0).into(),
            ..Profile::default()
        })
    }

    fn set_speed(&self, card: &mut Card, speed: f64) -> Result<()> {
        let speed = long(speed * card.memory.motor.factors()?.0, 1)?;
        change_rates(card, |params| params.max_velocity = speed)
    }

    fn set_acceleration(&self, card: &mut Card, acceleration: f64) -> Result<()> {
        let acceleration = long(acceleration * card.memory.motor.factors()?.1, 1)?;
        change_rates(card, |params| params.acceleration = acceleration)
    }

    fn mark_holder(&self, _: &Card) -> Row {
        SetMoveRelParams::ROW
    }

    fn find_mark(&self, card: &mut Card) -> Result<Mark> {
        Ok(match stored_distance(card)? {
            0 => Mark::Gone,
            distance if Level::marked_by(distance).is_some() => Mark::Kept,
            _ => Mark::NoRoom,
        })
    }

    fn leave_mark(&self, card: &mut Card) -> Result<()> {
        store_distance(card, 0)
    }

    fn forget(&self, card: &mut Card) {
        let motor = &mut card.memory.motor;
        (motor.level, motor.rates, motor.before_run) = (Level::Seen, None, None);
        (motor.power, motor.recalled_level) = Default::default();
    }
}
