//! Opening a unit, and finding its bays, channels and stages.

use leadscrew_protocol::apt::general::{
    BayState, GetInfo, NoFlashProgramming, ReqBayUsed, ReqInfo,
};
use leadscrew_protocol::apt::{MODELS, MOTHERBOARD, Model, UNIT, bay};
use leadscrew_protocol::text;

use super::channel::{Memory, UNKNOWN};
use super::motion::Mover;
use super::{AptDriver, Channel, ChannelState, Kind, Line, motor, paddles};
use crate::driver::abilities::Driver;
use crate::driver::support::if_known;
use crate::link::Dialer;
use crate::{ErrorKind, PortInfo, Result, ports};

pub(super) fn open(dialer: &Dialer) -> Result<Box<dyn Driver>> {
    let known = |name: String| {
        let unknown = || text::unknown("model", &name, MODELS.iter().map(|model| model.name));
        Model::named(&name).ok_or_else(|| ErrorKind::Invalid.error(unknown()))
    };
    let named = dialer.options().get::<String>("model")?.map(known).transpose()?;
    let stage = dialer.options().get::<String>("stage")?.filter(|_| !dialer.halts_first());
    stage.map(|name| motor::stage_named(&name)).transpose()?;
    let located = dialer.target().map(locate).transpose()?;

    let simulated =
        dialer.address.simulator().and_then(|simulator| Model::named(simulator.model()));
    let by_serial = located.as_ref().and_then(|(_, serial)| Model::with_serial((*serial)?).next());
    let expected = dialer.remember("expected", simulated.or(by_serial).map(|m| m.name.into()))?;
    let expected = named.or(expected.and_then(|name| Model::named(&name)));
    let expected = expected.filter(|model| model.is_documented);
    let port = located.map_or_else(|| dialer.port(), |(port, _)| dialer.port_named(&port))?;
    let has_bays = expected.is_some_and(|model| model.bays > 0);
    let mut line = Line::new(port, if has_bays { MOTHERBOARD } else { UNIT });
    halt_if_asked(dialer, &mut line, expected)?;
    let info = greet(&mut line, expected)?;
    let model = named.or(Model::identify(&info));
    halt_if_asked(dialer, &mut line, model.filter(|_| model != expected))?;
    line.name = Some(named.map_or(Model::name_of(&info), |model| model.name).to_owned());
    line.tell(&NoFlashProgramming, line.root)?;

    let channels = find_channels(dialer, &mut line, model, &info)?;
    let (undrivable, restarts) = Default::default();
    let mut unit =
        AptDriver { line, info, model, channels, undrivable, unacknowledged: 0, restarts };
    describe_axes(dialer, &mut unit)?;
    unit.acknowledge()?;
    Ok(Box::new(unit))
}

/// Stops the motors of a model before anything is asked. An unknown model or a rack has to wait
/// until its channels are known, since the same message closes a shutter.
fn halt_if_asked(dialer: &Dialer, line: &mut Line, model: Option<&Model>) -> Result<()> {
    let is_wanted = |model: &&Model| dialer.halts_first() && model.is_documented;
    let Some(model) = model.filter(is_wanted) else { return Ok(()) };
    let count = match Kind::of(model) {
        Some(Kind::Motor | Kind::Pdxc) => 1,
        Some(Kind::Paddle) => paddles::count(model.name),
        _ => 0,
    };
    for address in (0..model.bays).map(bay).chain((model.bays == 0).then_some(line.root)) {
        for number in 0..count {
            line.tell(&motor::stop_message(1 << number, model.drive), address)?;
        }
    }
    Ok(())
}

/// The channels of the unit or of its cards, with the axes first.
fn find_channels(
    dialer: &Dialer,
    line: &mut Line,
    model: Option<&'static Model>,
    info: &GetInfo,
) -> Result<Vec<ChannelState>> {
    // A motherboard gives the number of its bays as its channels.
    let counted = if line.root == MOTHERBOARD { info.channels.min(10) as u8 } else { 0 };
    let bays = match model.filter(|model| model.is_documented) {
        Some(Model { bays: 0, .. }) => 0,
        model => model.map_or(0, |model| model.bays).max(counted),
    };
    let is_alike = model.is_some_and(|model| line.name.as_deref() != Some(model.name));
    let (own, mut channels) = (model.filter(|model| Kind::of(model).is_some()), Vec::new());
    for index in 0..bays {
        let used = if_known(line.ask(&ReqBayUsed { bay: index }, MOTHERBOARD))?;
        let is_used = used.map(|used| used.bay_state == BayState::Occupied);
        if is_used == Some(false) {
            continue;
        }
        let card = if_known(line.ask(&ReqInfo, bay(index)))?;
        if let Some(card) = card.or(is_used.map(|_| GetInfo { channels: 1, ..info.clone() })) {
            let model = own.or(Model::identify(&card).filter(|model| Kind::of(model).is_some()));
            add_channels(&mut channels, dialer, bay(index), model, is_alike, &card)?;
        }
    }
    if bays == 0 {
        add_channels(&mut channels, dialer, line.root, model, is_alike, info)?;
    }
    channels.sort_by_key(|own| own.kind.mover().is_none());
    Ok(channels)
}

/// A channel that lacks what motion needs is no axis, but the rest of the unit still opens.
fn describe_axes(dialer: &Dialer, unit: &mut AptDriver) -> Result<()> {
    let (mut axis, is_rescaled) = (0, dialer.options().get("rescaled")?.unwrap_or(false));
    while axis < unit.axis_count() {
        let name = (axis + 1).to_string();
        let has_own_step = dialer.options().for_axis::<String>("step", &name)?.is_some();
        let describe = |mover: &dyn Mover, chan: &mut Channel| {
            let why = format!(
                "the scale of the {} is not known: give stage= if it is like a known stage, or step=",
                chan.name()
            );
            ErrorKind::Unsupported.unless(has_own_step || !chan.memory.motor.needs_scale, why)?;
            mover.describe(chan, name)
        };
        match unit.on_axis(axis, describe) {
            Err(why) if why.kind() == ErrorKind::Unsupported => {
                unit.undrivable.push((unit.channels.remove(axis), why));
            }
            native => {
                let own = &mut unit.channels[axis];
                (own.axis, axis) = (Some(native?), axis + 1);
                let stage = own.memory.motor.stage.filter(|_| !is_rescaled && !has_own_step);
                stage.into_iter().for_each(|(stage, _)| motor::warn_if_rescaled(stage));
            }
        }
    }
    if let Some((_, why)) = unit.undrivable.first() {
        log::warn!("{why}; as it is, leadscrew can neither move it nor see it come to rest");
    }
    Ok(())
}

/// Finds the address that the unit answers at. A wrong one can hang a single unit, so that of a
/// motherboard is tried only on a model with bays, or after the usual one has met with silence.
fn greet(line: &mut Line, expected: Option<&Model>) -> Result<GetInfo> {
    match line.ask(&ReqInfo, line.root) {
        Err(silence) if silence.kind() == ErrorKind::NoReply && expected.is_none() => {
            line.root = MOTHERBOARD;
            line.ask(&ReqInfo, MOTHERBOARD).or(Err(silence))
        }
        answer => answer,
    }
}

/// The USB serial number as a number, without the interface letter that Windows appends.
fn serial_number(port: &PortInfo) -> Option<u32> {
    port.serial.as_ref()?.trim_end_matches(char::is_alphabetic).parse().ok()
}

/// The models that a port's serial number allows; `None` if it lacks the USB id of Thorlabs' units.
pub(crate) fn usb_models(port: &PortInfo) -> Option<impl Iterator<Item = &'static Model>> {
    let models = serial_number(port).into_iter().flat_map(Model::with_serial);
    (port.usb_id.as_deref() == Some("0403:faf0")).then_some(models)
}

pub(super) fn recognise(port: &PortInfo) -> Option<(String, String)> {
    let models: Vec<_> = usb_models(port)?.map(|model| model.name).collect();
    Some((models.join(" or "), serial_number(port)?.to_string()))
}

/// The port and the USB serial number of a target that is either.
fn locate(target: &str) -> Result<(String, Option<u32>)> {
    let wanted = target.parse::<u32>().ok();
    let is_meant =
        |info: &PortInfo| info.goes_by(target) || wanted.is_some() && serial_number(info) == wanted;
    match (ports().into_iter().find(is_meant), wanted) {
        (Some(found), _) => Ok((found.port.clone(), serial_number(&found))),
        (None, None) => Ok((target.to_owned(), None)),
        (None, Some(_)) => Err(ErrorKind::PortMissing.error(format!(
            "no USB port has the serial number {target}; see `leadscrew list`, and on Windows \
             enable the unit's virtual COM port"
        ))),
    }
}

/// An unknown model is taken for a motor controller. `is_alike` says that `model` only stands in for one.
fn add_channels(
    channels: &mut Vec<ChannelState>,
    dialer: &Dialer,
    address: u8,
    model: Option<&'static Model>,
    is_alike: bool,
    info: &GetInfo,
) -> Result<()> {
    let Some(kind) = model.map_or(Some(Kind::Motor), Kind::of) else { return Ok(()) };
    let name = model.map_or(UNKNOWN, |model| model.name);
    let count = match kind {
        Kind::Motor => info.channels.clamp(1, if model.is_some() { 2 } else { 4 }),
        Kind::Paddle => paddles::count(name),
        Kind::Inertial if name != "KIM001" => 4,
        _ => 1 + u16::from(["MPZ601", "BPC002"].contains(&name)),
    };
    for ident in (0..count).map(|number| 1 << number) {
        let mut memory = Memory::default();
        if kind == Kind::Motor {
            let axis = 1 + channels.iter().filter(|own| own.kind.mover().is_some()).count();
            let named = dialer.options().for_axis::<String>("stage", &axis.to_string())?;
            memory.motor = motor::Motor::new(model, is_alike, info, named.as_deref())?;
        } else if kind == Kind::Gauge {
            memory.full_voltage = full_voltage(dialer)?;
        }
        channels.push(ChannelState { address, ident, model: name, kind, axis: None, memory });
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
