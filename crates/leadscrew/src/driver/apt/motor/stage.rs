//! Giving a unit its stage's parameters, as Kinesis does on connecting.
//!
//! It happens once after each power-up, before the first motion or change of a setting. The unit
//! itself remembers that it has, so a speed that the user sets later outlives the program.

use leadscrew_protocol::Fields;
use leadscrew_protocol::apt::Message;
use leadscrew_protocol::apt::motor::*;
use leadscrew_protocol::declare::{Command, Field};

use crate::Result;
use crate::driver::apt::Card;
use crate::driver::apt::card::{Row, long};

/// Left as the stored distance of a relative move, which a restart clears. Only a distance of zero
/// is replaced: any other is the user's, for a triggered move.
pub(super) const SEEN: i32 = 7;
pub(super) const CONFIGURED: i32 = 8;

pub(super) fn stored_distance(card: &mut Card) -> Result<i32> {
    Ok(card.ask(&ReqMoveRelParams(card.which()))?.distance)
}

/// Stores a distance, or for zero the mark.
pub(super) fn store_distance(card: &mut Card, distance: i32) -> Result<()> {
    let mark = if card.memory.motor.configured { CONFIGURED } else { SEEN };
    let distance = if distance == 0 { mark } else { distance };
    card.tell(&SetMoveRelParams(MoveRelParams { channel: card.channel.into(), distance }))
}

/// The fields of a SET that the catalogue gives for the stage.
fn catalogued(card: &Card, set: Row) -> Result<Fields> {
    let mut fields = Fields::new();
    let Some((stage, scale)) = card.memory.motor.stage else { return Ok(fields) };
    let (per_speed, per_acceleration) = card.memory.motor.factors()?;
    let mut numbers = Vec::new();
    if set.is(SetVelParams::ROW) {
        numbers.extend(stage.speed.map(|speed| ("max_velocity", speed * per_speed)));
        numbers.extend(stage.acceleration.map(|rate| ("acceleration", rate * per_acceleration)));
    } else if set.is(SetHomeParams::ROW) {
        numbers.extend(stage.home_speed.map(|speed| ("home_velocity", speed * per_speed)));
        if let Some((direction, switch, offset)) = stage.home {
            fields
                .extend([("home_dir", direction.to_value()), ("limit_switch", switch.to_value())]);
            numbers.push(("offset", offset));
        }
    }
    for (name, number) in numbers {
        fields.push(name, i64::from(long(number * scale, 0)?));
    }
    Ok(fields)
}

fn is_configured(card: &mut Card) -> Result<bool> {
    card.memory.motor.configured =
        card.memory.motor.configured || stored_distance(card)? == CONFIGURED;
    Ok(card.memory.motor.configured)
}

/// The fields of a SET that will be changed before the next motion. Asking changes nothing.
pub fn coming(card: &mut Card, set: Row) -> Result<Fields> {
    let fields = catalogued(card, set)?;
    Ok(if fields.is_empty() || is_configured(card)? { Fields::new() } else { fields })
}

/// The values that the SET message `M` will have at the next motion.
pub(super) fn coming_values<M: Message>(card: &mut Card) -> Result<M> {
    match coming(card, M::ROW)? {
        fields if fields.is_empty() => card.read(),
        fields => Ok(card.changed(M::ROW, fields)?.read()?),
    }
}

/// It does nothing on a channel that has no stage.
pub fn configure(card: &mut Card) -> Result<()> {
    let stage = card.memory.motor.stage.filter(|_| card.knows::<SetActuatorType>());
    let actuator = stage.and_then(|(stage, _)| ActuatorType::from_value(&stage.name.into()).ok());
    let mut sets = Vec::new();
    for set in [SetVelParams::ROW, SetHomeParams::ROW] {
        sets.extend(Some((set, catalogued(card, set)?)).filter(|(_, fields)| !fields.is_empty()));
    }
    if sets.is_empty() && actuator.is_none() || is_configured(card)? {
        return Ok(());
    }
    actuator.map(|actuator| card.tell(&SetActuatorType { actuator })).transpose()?;
    for (set, fields) in sets {
        let set = card.changed(set, fields)?;
        card.session.set(&set)?;
    }
    let has_room = [0, SEEN].contains(&stored_distance(card)?);
    card.memory.motor.configured = true;
    if has_room { store_distance(card, 0) } else { Ok(()) }
}
