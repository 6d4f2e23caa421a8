//! Opening a unit, and finding its bays, motors and stages.

use leadscrew_protocol::apt::general::{
    BayState, GetInfo, NoFlashProgramming, ReqBayUsed, ReqInfo,
};
use leadscrew_protocol::apt::{Drive, MODELS, MOTHERBOARD, Model, Stage, UNIT, bay};
use leadscrew_protocol::text;

use super::{Motor, Session, Unit, photonics};
use crate::driver::abilities::Driver;
use crate::link::Dialer;
use crate::{ErrorKind, Result, ports};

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
    dialer.options().get::<String>("stage")?.map(|name| Stage::named(&name)).transpose()?;
    let (port, serial) = match dialer.target() {
        Some(target) => {
            locate(target).and_then(|(port, serial)| Ok((dialer.port_named(&port)?, serial)))?
        }
        None => (dialer.port()?, None),
    };

    // A wrong address can hang a unit, so bays are addressed only when the model is known to have them.
    let simulated =
        dialer.address.simulator().and_then(|simulator| Model::named(simulator.model()));
    let expected =
        named.or(simulated).or(serial.and_then(|serial| Model::with_serial(serial).next()));
    let mut session = Session::new(
        port,
        if expected.is_some_and(|model| model.bays > 0) { MOTHERBOARD } else { UNIT },
    );
    let info = session.ask(&ReqInfo, session.root)?;
    session.tell(&NoFlashProgramming, session.root)?;
    let model = named.or(Model::identify(&info));

    let mut cards = Vec::new();
    for index in 0..model.map_or(0, |model| model.bays) {
        if session.ask(&ReqBayUsed { bay: index }, MOTHERBOARD)?.bay_state == BayState::Occupied {
            let card = session.ask(&ReqInfo, bay(index))?;
            cards.push((
                bay(index),
                model
                    .filter(|model| model.drive.is_some() || photonics::includes(model))
                    .or(Model::identify(&card)),
                card,
            ));
        }
    }
    if model.is_none_or(|model| model.bays == 0) {
        cards.push((session.root, model, info.clone()));
    }
    let mut motors = Vec::new();
    for (address, model, info) in &cards {
        add_motors(&mut motors, dialer, *address, *model, info)?;
    }
    let cards = cards.into_iter().map(|(address, model, _)| (address, model)).collect();
    let mut unit = Unit {
        session,
        info,
        model,
        cards,
        motors,
        channels: Vec::new(),
        unacknowledged: 0,
        restart_seen: false,
    };
    unit.find_channels()?;
    unit.acknowledge()?;
    Ok(Box::new(unit))
}

/// The port and the USB serial number of a target that is either.
fn locate(target: &str) -> Result<(String, Option<u32>)> {
    let real =
        std::fs::canonicalize(target).map_or(target.to_owned(), |path| path.display().to_string());
    let wanted = target.parse::<u32>().ok();
    let mut listed = ports().into_iter().map(|port| (port.port.clone(), port.serial_number()));
    let found = listed.find(|(port, serial)| {
        port == target || *port == real || wanted.is_some() && *serial == wanted
    });
    match (found, wanted) {
        (Some(found), _) => Ok(found),
        (None, None) => Ok((target.to_owned(), None)),
        (None, Some(_)) => Err(ErrorKind::PortMissing.error(format!(
            "no USB port has the serial number {target}; see `leadscrew list`, and on Windows \
             enable the unit's virtual COM port"
        ))),
    }
}

fn add_motors(
    motors: &mut Vec<Motor>,
    dialer: &Dialer,
    address: u8,
    model: Option<&'static Model>,
    info: &GetInfo,
) -> Result<()> {
    let drive = model.and_then(|model| model.drive_at(info.hardware_version));
    if model.is_some() && matches!(drive, None | Some(Drive::Flipper | Drive::Solenoid)) {
        return Ok(());
    }
    for channel in 1..=info.channels.clamp(1, 2) as u8 {
        let named =
            dialer.options().for_axis::<String>("stage", &(motors.len() + 1).to_string())?;
        let stage = named
            .as_deref()
            .or(model.and_then(|model| model.stage))
            .map(Stage::named)
            .transpose()?;
        let scaled =
            |stage: &'static Stage| match drive.and_then(|drive| stage.counts_per_unit(drive)) {
                Some(scale) => Ok((stage, scale)),
                None => Err(ErrorKind::Invalid.error(format!(
                    "a {} is not known to drive a {}; check stage=, or give model= or step=",
                    info.model.0.trim(),
                    stage.name
                ))),
            };
        motors.push(Motor::new(address, channel, drive, stage.map(scaled).transpose()?));
    }
    Ok(())
}
