//! Opening an SM1, and finding its devices.

use leadscrew_protocol::sm1::DEVICES;

use super::driver::Sm1Driver;
use super::line::Line;
use super::motor::Motor;
use crate::driver::abilities::Driver;
use crate::link::Dialer;
use crate::{ErrorKind, Result};

pub(super) fn open(dialer: &Dialer) -> Result<Box<dyn Driver>> {
    let options = dialer.options();
    let listed = options.get::<String>("devices")?.filter(|_| dialer.target().is_some());
    let listed = dialer.remember("listed", listed)?;
    let listed = listed.as_deref().map(parse_devices).transpose()?;
    let candidates = listed.clone().unwrap_or(DEVICES.collect());
    let candidates: Vec<_> =
        candidates.into_iter().map(|device| Motor::new(device, options)).collect::<Result<_>>()?;

    let (mut line, mut motors) = (Line::new(dialer.port()?), Vec::new());
    if dialer.halts_first() {
        line.halt_first(candidates.iter().map(|motor| motor.device));
    }
    for motor in candidates {
        let present = line.probe(motor.device).map_err(|error| match error.kind() {
            kind if kind.is_line_fault() => kind
                .error(format!("{error}; an SM1's parity is set on the unit (parity=even or odd)")),
            _ => error,
        })?;
        if present {
            motors.push(motor);
        } else if listed.is_some() {
            let why = format!("device {} is not there; take it out of devices=", motor.device);
            return Err(ErrorKind::Rejected.error(why));
        }
    }
    if motors.is_empty() {
        return Err(ErrorKind::Rejected.error(
            "the SM1 refuses every device number; check its motors, and parity= in the address",
        ));
    }
    Ok(Box::new(Sm1Driver { line, motors, reports_current: false }))
}

fn parse_devices(list: &str) -> Result<Vec<u8>> {
    let device = |word: &str| word.trim().parse().ok().filter(|device| DEVICES.contains(device));
    let listed: Vec<u8> = list.split('+').map(device).collect::<Option<_>>().ok_or_else(|| {
        ErrorKind::Invalid.error(format!("devices={list}: give numbers from 1 to 8, as in 1+2+5"))
    })?;
    Ok(DEVICES.filter(|device| listed.contains(device)).collect())
}
