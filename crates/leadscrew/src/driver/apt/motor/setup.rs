//! Giving a unit those of its stage's parameters that it lacks, as Kinesis does on connecting.
//!
//! It happens once after each power-up, before the first motion or change of a setting. The unit
//! itself remembers that it has, so what the user sets later outlives the program. Values that work
//! are kept: they may have been saved on purpose, and the user's positions count from that home.

use leadscrew_protocol::Fields;
use leadscrew_protocol::apt::motor::*;
use leadscrew_protocol::apt::{Drive, Message, Stage};
use leadscrew_protocol::declare::{Command, Field};
use serde::{Deserialize, Serialize};

use crate::driver::apt::Channel;
use crate::driver::apt::channel::{Row, long};
use crate::driver::support::{if_known, ignoring};
use crate::{ErrorKind, Result};

/// Added to a switch's mode, it says that the owner has swapped the two switches.
const SWAPPED: u16 = 0x80;

/// How far a unit has been set up. It is left as the stored distance of a relative move, which a
/// restart clears. Only a distance of zero is replaced: any other is the user's, for a triggered move.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Level {
    #[default]
    Seen = 7,
    /// It has all but the switch modes.
    Configured = 8,
    Complete = 9,
}

impl Level {
    pub(super) fn marked_by(distance: i32) -> Option<Self> {
        [Self::Seen, Self::Configured, Self::Complete].into_iter().find(|l| *l as i32 == distance)
    }
}

pub(super) fn stored_distance(chan: &mut Channel) -> Result<i32> {
    Ok(chan.ask(&ReqMoveRelParams(chan.which()))?.distance)
}

/// Stores a distance, or for zero the mark.
pub(super) fn store_distance(chan: &mut Channel, distance: i32) -> Result<()> {
    let distance = if distance == 0 { chan.memory.motor.level as i32 } else { distance };
    chan.tell(&SetMoveRelParams(MoveRelParams { channel: chan.ident.into(), distance }))
}

/// Whether the unit has been set up that far, by this program or by an earlier one.
fn has_reached(chan: &mut Channel, level: Level) -> Result<bool> {
    let motor = &chan.memory.motor;
    if motor.level < level && !motor.has_changed_stage() {
        let (distance, motor) = (if_known(stored_distance(chan))?, &mut chan.memory.motor);
        let marked = distance.and_then(Level::marked_by);
        let recalled = (distance != Some(0)).then_some(motor.recalled_level);
        motor.level = motor.level.max(marked.or(recalled).unwrap_or_default());
    }
    Ok(chan.memory.motor.level >= level)
}

/// A benchtop stepper driver has no idea what is plugged into it.
fn is_benchtop(chan: &Channel) -> bool {
    chan.knows::<ReqAdcInputs>()
}

/// The level at which the unit gets a SET. A benchtop driver gets its switch modes at once, since
/// wrong ones keep it from reversing. Others get them only to home, so that restoring saved
/// settings never has to undo them.
fn level_of(chan: &Channel, set: Row) -> Level {
    let waits = set.is(SetLimitParams::ROW) && !is_benchtop(chan);
    if waits { Level::Complete } else { Level::Configured }
}

/// The stage's switch modes, if the unit holds others. Sources disagree on those of a stepper cube.
fn lacking_switches(chan: &mut Channel, stage: &Stage) -> Result<Option<[SwitchMode; 2]>> {
    let Some(wanted) = stage.switches.filter(|_| !chan.knows::<SetActuatorType>()) else {
        return Ok(None);
    };
    let Some(held) = chan.read_twice::<SetLimitParams>()? else { return Ok(None) };
    let held = [held.cw_hard, held.ccw_hard].map(u16::from);
    let loaded = [0, 1].map(|end| u16::from(wanted[end]) | held[end] & SWAPPED);
    Ok((loaded != held).then(|| loaded.map(SwitchMode::from)))
}

/// Whether a rate on the wire is as good as none. Steppers are known to power up a little above that.
fn is_too_slow(chan: &Channel, held: i32, least: f64, usual: f64) -> bool {
    let is_stepper = !chan.memory.motor.drive.is_some_and(Drive::is_servo);
    f64::from(held) < if is_stepper { least.max(usual / 100.0) } else { least }
}

fn lacking_rates(chan: &mut Channel, stage: &Stage, scale: f64) -> Result<Fields> {
    let (per_speed, per_acceleration) = chan.memory.motor.factors()?;
    let mut fields = Fields::new();
    let Some((speed, acceleration)) = stage.speed.zip(stage.acceleration) else {
        return Ok(fields);
    };
    let Some(held) = chan.read_twice::<SetVelParams>()? else { return Ok(fields) };
    for (name, held, least, usual) in [
        ("max_velocity", held.max_velocity, 2.0 * per_speed, speed * scale * per_speed),
        ("acceleration", held.acceleration, 2.0, acceleration * scale * per_acceleration),
    ] {
        if is_too_slow(chan, held, least, usual) {
            fields.push(name, i64::from(long(usual, 0)?));
        }
    }
    Ok(fields)
}

fn lacking_homing(chan: &mut Channel, stage: &Stage, scale: f64) -> Result<Fields> {
    let Some((speed, (direction, switch, offset))) = stage.home_speed.zip(stage.home) else {
        return Ok(Fields::new());
    };
    let Some(held) = chan.read_twice::<SetHomeParams>()? else {
        return Ok(Fields::new());
    };
    let per_speed = chan.memory.motor.factors()?.0;
    let (speed, way) = (speed * scale * per_speed, (held.home_dir, held.limit_switch));
    let has_speed = !is_too_slow(chan, held.home_velocity, 2.0 * per_speed, speed)
        && f64::from(held.home_velocity) < 10.0 * speed;
    let is_usual = way == (direction, switch);
    let works = match chan.model {
        // Without these parameters a K10CR1 homes at a crawl, and a lab jack announces no move's
        // end. Their successors are taken to be alike.
        "K10CR1" | "K10CR2" | "MLJ050" | "MLJ150" => false,
        _ if !has_speed => false,
        _ if is_benchtop(chan) => {
            is_usual && held.offset != 0 && lacking_switches(chan, stage)?.is_none()
        }
        _ if way == (HomeDirection::Forward, HomeSwitch::Forward) => {
            lacking_switches(chan, stage)?.is_none()
        }
        _ => is_usual,
    };
    if works {
        return Ok(Fields::new());
    }
    Ok(Fields::new()
        .with("home_dir", direction.to_value())
        .with("limit_switch", switch.to_value())
        .with("home_velocity", i64::from(long(speed, 0)?))
        .with("offset", i64::from(long(offset * scale, 0)?)))
}

/// The fields of a SET that the unit needs from the catalogue.
fn lacking(chan: &mut Channel, set: Row) -> Result<Fields> {
    let Some((stage, scale)) = chan.memory.motor.stage else { return Ok(Fields::new()) };
    if set.is(SetVelParams::ROW) {
        lacking_rates(chan, stage, scale)
    } else if set.is(SetHomeParams::ROW) {
        lacking_homing(chan, stage, scale)
    } else {
        let modes = lacking_switches(chan, stage)?.into_iter().flatten();
        let fields = ["cw_hard", "ccw_hard"].into_iter().zip(modes);
        Ok(fields.map(|(name, mode)| (name.to_owned(), mode.to_value())).collect())
    }
}

const LOADED: [Row; 3] = [SetVelParams::ROW, SetHomeParams::ROW, SetLimitParams::ROW];

/// Whether the catalogue has anything for the channel.
fn has_parameters(chan: &Channel) -> bool {
    let motor = &chan.memory.motor;
    motor.untimed.is_none() && motor.stage.is_some_and(|(stage, _)| stage.speed.is_some())
}

/// The fields of a SET that will be changed before the next motion. Asking changes nothing.
pub fn coming(chan: &mut Channel, set: Row) -> Result<Fields> {
    let is_due = has_parameters(chan)
        && LOADED.iter().any(|own| own.is(set))
        && level_of(chan, set) == Level::Configured
        && !has_reached(chan, Level::Configured)?;
    if is_due { lacking(chan, set) } else { Ok(Fields::new()) }
}

/// The values that the SET message `M` will have at the next motion.
pub(super) fn coming_values<M: Message>(chan: &mut Channel) -> Result<M> {
    match coming(chan, M::ROW)? {
        fields if fields.is_empty() => chan.read(),
        fields => Ok(chan.changed(M::ROW, fields)?.read()?),
    }
}

/// Whether homing would look in vain for a switch that the stage does not have.
pub(super) fn has_no_switch(chan: &mut Channel) -> Result<bool> {
    Ok(chan.memory.motor.has_no_switch() && !has_reached(chan, Level::Complete)?)
}

/// Warns if the new parameters move the home, since stored positions would shift with it.
fn warn_if_home_moves(chan: &mut Channel, new: &HomeParams) -> Result<()> {
    let Some((stage, scale)) = chan.memory.motor.stage else { return Ok(()) };
    let old = chan.read::<SetHomeParams>()?;
    let was_in_use = old.home_velocity > new.home_velocity / 100 && stage.name != chan.model;
    if was_in_use && (old.home_dir != new.home_dir || old.offset.abs_diff(new.offset) > 1) {
        let (unit, offset) = (if stage.rotary { "deg" } else { "mm" }, f64::from(new.offset));
        log::warn!(
            "the {} was not set up for a {}, and will now home in reverse, to {:.2} {unit} from the \
             switch; for another home, set `home_direction`, `home_switch` and `home_offset`",
            chan.name(),
            stage.name,
            offset / scale
        );
    }
    Ok(())
}

/// Brings the unit up to `level`. It does nothing on a channel that has no stage.
pub fn configure(chan: &mut Channel, level: Level) -> Result<()> {
    if !has_parameters(chan) || has_reached(chan, level)? {
        return Ok(());
    }
    let (reached, stage) = (chan.memory.motor.level, chan.memory.motor.stage);
    let name = stage.map_or("", |(stage, _)| stage.name);
    if let Ok(actuator) = ActuatorType::from_value(&name.into())
        && chan.knows::<SetActuatorType>()
        && reached == Level::Seen
    {
        chan.tell(&SetActuatorType { actuator })?;
    }
    for set in LOADED {
        let is_due = reached < level_of(chan, set) && level_of(chan, set) <= level;
        let fields = if is_due { lacking(chan, set)? } else { Fields::new() };
        if !fields.is_empty() {
            let set = chan.changed(set, fields)?;
            set.read().iter().try_for_each(|SetHomeParams(new)| warn_if_home_moves(chan, new))?;
            chan.line.set(&set)?;
        }
    }
    let distance = if_known(stored_distance(chan))?;
    (chan.memory.motor.level, chan.memory.motor.set_up_for) = (level, Some(name.to_owned()));
    if distance.is_none_or(|distance| distance != 0 && Level::marked_by(distance).is_none()) {
        return Ok(());
    }
    // The replay of a trace that has no such mark refuses it.
    ignoring(store_distance(chan, 0), &[ErrorKind::Invalid]).map(drop)
}
