//! Opening a unit, and finding its bays, channels and stages.

use leadscrew_protocol::apt::general::{
    BayState, GetInfo, NoFlashProgramming, ReqBayUsed, ReqInfo,
};
use leadscrew_protocol::apt::{MODELS, MOTHERBOARD, Model, UNIT, bay};
use leadscrew_protocol::text;

use super::card::{Memory, UNKNOWN};
use super::{Channel, Kind, Session, Unit, motor};
use crate::driver::abilities::Driver;
use crate::link::{Dialer, Port};
use crate::{ErrorKind, PortInfo, Result, ports};

pub(super) fn open(dialer: &Dialer) -> Result<Box<dyn Driver>> {
    let known = |name: String| {
        let unknown = || {
            ErrorKind::Invalid.error(text::unknown(
                "model",
                &name,
                MODELS.iter().map(|model| model.name),
            ))
        };
        Model::named(&name).ok_or_else(unknown)
    };
    let named = dialer.options().get::<String>("model")?.map(known).transpose()?;
    dialer.options().get::<String>("stage")?.map(|name| motor::stage_named(&name)).transpose()?;
    let located = dialer.target().map(locate).transpose()?;

    let simulated =
        dialer.address.simulator().and_then(|simulator| Model::named(simulator.model()));
    let by_serial = located.as_ref().and_then(|(_, serial)| Model::with_serial((*serial)?).next());
    let expected = dialer.remember("expected", simulated.or(by_serial).map(|m| m.name.into()))?;
    let expected = named.or(expected.and_then(|name| Model::named(&name)));
    let port = located.map_or_else(|| dialer.port(), |(port, _)| dialer.port_named(&port))?;
    let (mut session, info) = greet(port, expected)?;
    session.tell(&NoFlashProgramming, session.root)?;
    let model = named.or(Model::identify(&info));

    // The motherboard of an unknown model gives the number of its bays as its channels.
    let counted = if session.root == MOTHERBOARD { info.channels.min(10) as u8 } else { 0 };
    let (bays, mut channels) = (model.map_or(counted, |model| model.bays), Vec::new());
    for index in 0..bays {
        if session.ask(&ReqBayUsed { bay: index }, MOTHERBOARD)?.bay_state == BayState::Occupied {
            let card = session.ask(&ReqInfo, bay(index))?;
            let own = model.filter(|model| Kind::of(model).is_some()).or(Model::identify(&card));
            add_channels(&mut channels, dialer, bay(index), own, &card)?;
        }
    }
    if bays == 0 {
        add_channels(&mut channels, dialer, session.root, model, &info)?;
    }
    channels.sort_by_key(|own| own.kind.mover().is_none());

    let evidence = Default::default();
    let mut unit = Unit { session, info, model, channels, unacknowledged: 0, evidence };
    for axis in 0..unit.axis_count() {
        let native = unit.on_axis(axis, |mover, card| mover.describe(card, (axis + 1).to_string()));
        unit.channels[axis].axis = Some(native?);
    }
    unit.acknowledge()?;
    Ok(Box::new(unit))
}

/// Finds the address that the unit answers at. A wrong one can hang a single unit, so that of a
/// motherboard is tried only on a model with bays, or after the usual one has met with silence.
fn greet(port: Port, expected: Option<&Model>) -> Result<(Session, GetInfo)> {
    let has_bays = expected.is_some_and(|model| model.bays > 0);
    let mut session = Session::new(port, if has_bays { MOTHERBOARD } else { UNIT });
    let info = match session.ask(&ReqInfo, session.root) {
        Err(silence) if silence.kind() == ErrorKind::NoReply && expected.is_none() => {
            session.root = MOTHERBOARD;
            session.ask(&ReqInfo, MOTHERBOARD).or(Err(silence))
        }
        answer => answer,
    };
    Ok((session, info?))
}

/// The port and the USB serial number of a target that is either.
fn locate(target: &str) -> Result<(String, Option<u32>)> {
    let wanted = target.parse::<u32>().ok();
    let is_meant = |info: &PortInfo| {
        info.goes_by(target) || wanted.is_some() && info.serial_number() == wanted
    };
    match (ports().into_iter().find(is_meant), wanted) {
        (Some(found), _) => Ok((found.port.clone(), found.serial_number())),
        (None, None) => Ok((target.to_owned(), None)),
        (None, Some(_)) => Err(ErrorKind::PortMissing.error(format!(
            "no USB port has the serial number {target}; see `leadscrew list`, and on Windows \
             enable the unit's virtual COM port"
        ))),
    }
}

/// An unknown model is taken for a motor controller.
fn add_channels(
    channels: &mut Vec<Channel>,
    dialer: &Dialer,
    address: u8,
    model: Option<&'static Model>,
    info: &GetInfo,
) -> Result<()> {
    let Some(kind) = model.map_or(Some(Kind::Motor), Kind::of) else { return Ok(()) };
    let name = model.map_or(UNKNOWN, |model| model.name);
    let count = match kind {
        Kind::Motor => info.channels.clamp(1, 2),
        Kind::Inertial => 4,
        _ => 1 + u16::from(["MPZ601", "BPC002"].contains(&name)),
    };
    for ident in (0..count).map(|number| 1 << number) {
        let mut memory = Memory::default();
        if kind == Kind::Motor {
            let axis = 1 + channels.iter().filter(|own| own.kind.mover().is_some()).count();
            let named = dialer.options().for_axis::<String>("stage", &axis.to_string())?;
            memory.motor = motor::Memory::new(model, info, named.as_deref())?;
        } else if kind == Kind::Gauge {
            memory.full_voltage = full_voltage(dialer)?;
        }
        channels.push(Channel { address, ident, model: name, kind, axis: None, memory });
    }
    Ok(())
}

fn full_voltage(dialer: &Dialer) -> Result<Option<f64>> {
    let volts = |given: String| {
        let wrong = || format!("full_voltage: `{given}` is not a positive number of volts");
        let volts = given.trim_end_matches('V').trim().parse().ok();
        let volts = volts.filter(|volts: &f64| volts.is_normal() && *volts > 0.0);
        volts.ok_or_else(|| ErrorKind::Invalid.error(wrong()))
    };
    dialer.options().get("full_voltage")?.map(volts).transpose()
}
