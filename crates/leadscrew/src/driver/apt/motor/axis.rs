//! A motor channel as an axis.

use std::time::Duration;

use leadscrew_protocol::apt::Drive;
use leadscrew_protocol::apt::motor::*;
use leadscrew_protocol::declare::Command;

use super::setup::{
    Level, coming_values, configure, has_no_switch, store_distance, stored_distance,
};
use super::{power, scale, status};
use crate::driver::apt::Channel;
use crate::driver::apt::channel::{Row, long};
use crate::driver::apt::motion::Mover;
use crate::driver::apt::recovery::Mark;
use crate::driver::motion::{NativeAxis, State};
use crate::driver::support::if_known;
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
fn note_homed(chan: &mut Channel, is_homed: bool) -> Result<()> {
    let motor = &chan.memory.motor;
    if is_homed && motor.is_unhomed && motor.last_sent_a_move {
        // Either reading may be garbled, so the status is read again before it counts.
        if !status::read(chan)?.1.contains(StatusBits::HOMED) {
            return Ok(());
        }
        chan.memory.motor.homed_unasked = true;
    }
    chan.memory.motor.is_unhomed = !is_homed;
    Ok(())
}

/// The parameters that the next move will have.
fn rates(chan: &mut Channel) -> Result<VelParams> {
    let rates = match &chan.memory.motor.before_run {
        Some((usual, _)) => usual.clone(),
        None => coming_values::<SetVelParams>(chan)?.0,
    };
    Ok(chan.memory.motor.rates.insert(rates).clone())
}

/// Reads the backlash. One extra byte turns a move into a command that stores its target as the
/// backlash, which is undone here.
fn backlash(chan: &mut Channel) -> Result<i32> {
    let mut params = chan.read::<SetGenMoveParams>()?;
    let motor = &chan.memory.motor;
    if let Some(usual) = motor.backlash.filter(|_| motor.target == Some(params.0.backlash))
        && usual != params.0.backlash
    {
        params.0.backlash = usual;
        chan.write(&params)?;
    }
    (chan.memory.motor.backlash, chan.memory.motor.target) = (Some(params.0.backlash), None);
    Ok(params.0.backlash)
}

fn change_rates(chan: &mut Channel, change: impl FnOnce(&mut VelParams)) -> Result<()> {
    configure(chan, Level::Configured)?;
    let mut params = rates(chan)?;
    change(&mut params);
    chan.write(&SetVelParams(params.clone()))?;
    (chan.memory.motor.rates, chan.memory.motor.before_run) = (Some(params), None);
    Ok(())
}

/// Gives the unit the parameters that a new motion should have.
fn settle_parameters(chan: &mut Channel) -> Result<()> {
    match chan.memory.motor.before_run {
        Some(_) => change_rates(chan, |_| {}),
        None => configure(chan, Level::Configured),
    }
}

/// In counts a second.
const SLOWEST: f64 = 2.0;

/// Refuses a motion that would take for ever: one below [`SLOWEST`], or with the least
/// acceleration that the wire carries. `speed` is the setting that governs it, and its wire value.
fn require_rates(chan: &mut Channel, speed: Option<(&str, i32)>) -> Result<()> {
    let Ok((per_speed, _)) = chan.memory.motor.factors() else { return Ok(()) };
    let rates = chan.memory.motor.rates.clone().map_or_else(|| rates(chan), Ok);
    let Some(rates) = if_known(rates)? else { return Ok(()) };
    let (name, speed) = speed.unwrap_or(("speed", rates.max_velocity));
    let slow = match (f64::from(speed) < SLOWEST * per_speed, rates.acceleration < 2) {
        (false, false) => return Ok(()),
        (true, false) => format!("`{name}` is"),
        (false, true) => "`acceleration` is".to_owned(),
        (true, true) => format!("`{name}` and `acceleration` are"),
    };
    let why = format!("its {slow} near zero, as on units that expect Kinesis to set them up");
    Err(ErrorKind::Invalid.error(format!("{why}; use `set` first")))
}

impl Mover for MotorAxis {
    fn describe(&self, chan: &mut Channel, name: String) -> Result<NativeAxis> {
        let mut axis = NativeAxis {
            tolerance: scale::read_tolerance(chan)?,
            status_lag: STATUS_LAG,
            announces_end: true,
            home_is_zero: true,
            holds_speed: chan.memory.motor.factors().is_ok(),
            jog_speeds: chan
                .memory
                .motor
                .factors()
                .ok()
                .map(|own| (SLOWEST * own.0).ceil() / own.0..=f64::INFINITY),
            ..NativeAxis::new(name, i32::MIN.into()..=i32::MAX.into())
        };
        scale::describe(chan, &mut axis)?;
        // Whether an unknown model is a motor controller at all shows here.
        if chan.memory.motor.factors().is_err() {
            status::read(chan)?;
        }
        Ok(axis)
    }

    fn check_move(&self, chan: &mut Channel) -> Result<()> {
        power::check(chan)?;
        require_rates(chan, None)
    }

    fn get_ready(&self, chan: &mut Channel) -> Result<bool> {
        configure(chan, Level::Configured)?;
        power::get_ready(chan)
    }

    fn prepare(&self, chan: &mut Channel) -> Result<()> {
        require_rates(chan, None)?;
        settle_parameters(chan)
    }

    fn start(&self, chan: &mut Channel, target: f64) -> Result<()> {
        let position = Some(long(target, i32::MIN)?);
        (chan.memory.motor.target, chan.memory.motor.last_sent_a_move) = (position, true);
        chan.tell(&MoveAbsolute { channel: chan.ident.into(), position })
    }

    fn state(&self, chan: &mut Channel) -> Result<State> {
        let ((counts, bits), now) = (status::read(chan)?, chan.now());
        let moving = bits.intersects(IN_MOTION);
        let run = chan.memory.motor.before_run.as_ref();
        if !moving && run.is_some_and(|(_, began)| now > *began + STATUS_LAG) {
            settle_parameters(chan)?;
        }
        note_homed(chan, bits.contains(StatusBits::HOMED))?;
        Ok(State {
            counts,
            moving,
            // A stage that cannot be homed must not be refused for want of that.
            homed: Some(bits.contains(StatusBits::HOMED))
                .filter(|homed| *homed || !chan.memory.motor.has_no_switch()),
            // The manual gives a stepper's status no such bit.
            disabled: chan.memory.motor.is_servo() && !bits.contains(StatusBits::ENABLED),
            low_limit: bits.contains(StatusBits::REVERSE_LIMIT),
            high_limit: bits.contains(StatusBits::FORWARD_LIMIT),
            stalled: bits.contains(StatusBits::MOTION_ERROR),
            fault: status::fault(bits, chan.memory.motor.is_servo()).map(str::to_owned),
            hint: Some("check that the channel is enabled"),
            ..State::default()
        })
    }

    fn position(&self, chan: &mut Channel) -> Result<f64> {
        if_known(status::position(chan))?.map_or_else(|| Ok(status::read(chan)?.0), Ok)
    }

    fn run(&self, chan: &mut Channel, velocity: f64) -> Result<()> {
        let max_velocity = long(velocity.abs() * chan.memory.motor.factors()?.0, 1)?;
        require_rates(chan, Some(("speed", i32::MAX)))?;
        settle_parameters(chan)?;
        let usual = rates(chan)?;
        chan.memory.motor.before_run = Some((usual.clone(), chan.now()));
        chan.write(&SetVelParams(VelParams { max_velocity, ..usual.clone() }))?;
        chan.memory.motor.before_run = Some((usual, chan.now()));
        let direction = match (chan.ident, velocity > 0.0) {
            (2, true) => Heading::SecondForward,
            (2, false) => Heading::SecondReverse,
            (_, true) => Heading::Forward,
            (_, false) => Heading::Reverse,
        };
        chan.tell(&MoveVelocity { channel: chan.ident, direction })
    }

    fn check_home(&self, chan: &mut Channel) -> Result<()> {
        if has_no_switch(chan)? {
            let why = "this stage has no switch to home to; declare its position with `zero`";
            return Err(ErrorKind::Unsupported.error(why));
        }
        power::check(chan)?;
        let params = if_known(coming_values::<SetHomeParams>(chan))?;
        require_rates(chan, Some(("home_speed", params.map_or(i32::MAX, |set| set.home_velocity))))
    }

    /// A brushless stage looks for its index mark as it sees fit.
    fn home_heading(&self, chan: &mut Channel) -> Result<Option<f64>> {
        if chan.knows::<SetStageParams>() {
            return Ok(None);
        }
        Ok(match if_known(coming_values::<SetHomeParams>(chan))?.map(|set| set.home_dir) {
            Some(HomeDirection::Forward) => Some(f64::INFINITY),
            Some(HomeDirection::Reverse) => Some(f64::NEG_INFINITY),
            _ => None,
        })
    }

    fn home(&self, chan: &mut Channel) -> Result<()> {
        settle_parameters(chan)?;
        configure(chan, Level::Complete)?;
        chan.memory.motor.last_sent_a_move = false;
        chan.tell(&MoveHome(chan.which()))
    }

    fn finish_home(&self, chan: &mut Channel) -> Result<()> {
        let state = self.state(chan)?;
        let why = "homing did not finish; check `enabled`, `home_switch` and the switch's mode";
        let is_done = state.homed == Some(true) && !chan.memory.events.stopped && !state.disabled;
        ErrorKind::OffTarget.unless(is_done, why)
    }

    fn halt(&self, chan: &mut Channel) -> Result<()> {
        chan.tell(&stop_message(chan.ident, chan.memory.motor.drive))
    }

    /// Sends the stop twice more. Nothing acknowledges it, a lost one lets a stage run far, and the
    /// copy that follows a garbled one may be taken for its tail.
    fn finish_stop(&self, chan: &mut Channel) -> Result<()> {
        self.halt(chan)?;
        self.halt(chan)
    }

    fn set_position(&self, chan: &mut Channel, counts: f64) -> Result<()> {
        let (channel, position) = (chan.ident.into(), long(counts, i32::MIN)?);
        chan.tell(&SetPosCounter(PosCounter { channel, position }))
    }

    fn profile(&self, chan: &mut Channel) -> Result<Profile> {
        let rates = if_known(rates(chan))?.zip(chan.memory.motor.factors().ok());
        let rates = rates.map(|(params, (per_speed, per_acceleration))| {
            let speed = f64::from(params.max_velocity) / per_speed;
            (speed, f64::from(params.acceleration) / per_acceleration)
        });
        let ((speed, acceleration), backlash) = (rates.unzip(), if_known(backlash(chan))?);
        scale::read_tolerance(chan)?;
        Ok(Profile {
            speed,
            acceleration,
            backlash: backlash.unwrap_or(0).into(),
            ..Profile::default()
        })
    }

    fn set_speed(&self, chan: &mut Channel, speed: f64) -> Result<()> {
        let speed = long(speed * chan.memory.motor.factors()?.0, 1)?;
        change_rates(chan, |params| params.max_velocity = speed)
    }

    fn set_acceleration(&self, chan: &mut Channel, acceleration: f64) -> Result<()> {
        let acceleration = long(acceleration * chan.memory.motor.factors()?.1, 1)?;
        change_rates(chan, |params| params.acceleration = acceleration)
    }

    fn set_backlash(&self, chan: &mut Channel, counts: f64) -> Result<()> {
        let mut params = chan.read::<SetGenMoveParams>()?;
        params.0.backlash = long(counts, i32::MIN)?;
        chan.memory.motor.backlash = Some(params.0.backlash);
        chan.write(&params)
    }

    fn mark_holder(&self, _: &Channel) -> Option<Row> {
        Some(SetMoveRelParams::ROW)
    }

    fn find_mark(&self, chan: &mut Channel) -> Result<Mark> {
        Ok(match stored_distance(chan)? {
            0 => Mark::Gone,
            distance if Level::marked_by(distance).is_some() => Mark::Kept,
            _ => Mark::NoRoom,
        })
    }

    fn leave_mark(&self, chan: &mut Channel) -> Result<()> {
        store_distance(chan, 0)
    }

    fn forget(&self, chan: &mut Channel) {
        let motor = &mut chan.memory.motor;
        (motor.level, motor.rates, motor.before_run) = (Level::Seen, None, None);
        (motor.power, motor.recalled_level) = Default::default();
    }
}
