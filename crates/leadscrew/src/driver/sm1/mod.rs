//! The Luigs & Neumann SM1. [`Sm1`] sends any of the commands in
//! [`protocol::sm1::commands`](crate::protocol::sm1::commands).
//!
//! ```
//! use leadscrew::driver::sm1::Sm1;
//! use leadscrew::protocol::sm1::commands::{GetStatus, LockKeypad};
//!
//! let sm1: Sm1 = leadscrew::Rig::open("sim:sm1")?.device()?;
//! sm1.call(1, LockKeypad)?;
//! assert_eq!(sm1.call(1, GetStatus)?.keypad_locked, Some(true));
//! # Ok::<(), leadscrew::Error>(())
//! ```

mod device;
mod line;
mod motion;
mod motor;
mod settings;

use std::time::Duration;

use leadscrew_protocol::declare::{Command, Wire};
use leadscrew_protocol::sm1::commands::{GetStatus, HostCommand};
use leadscrew_protocol::sm1::messages::Status;
use leadscrew_protocol::sm1::{self, DEVICES, MicroSteps, PROTOCOL, Text};
use leadscrew_protocol::{Decoded, Direction, Fields};

use self::line::{Heard, Line};
use self::motor::Motor;
use super::abilities::{Consent, Description, Driver};
use super::motion::{Motion, NativeAxis};
use super::registry::Family;
use super::settings::Setting;
use crate::link::Dialer;
use crate::{ErrorKind, Result};

pub use device::Sm1;

pub(crate) static FAMILY: Family = Family {
    protocol: &PROTOCOL,
    options: &["devices", "home", "moves", "fast", "slow", "ramp"],
    open: |dialer| Ok(Box::new(Sm1Driver::open(dialer)?)),
};

struct Sm1Driver {
    line: Line,
    /// One for each axis.
    motors: Vec<Motor>,
    /// Whether this unit has ever said `V`, so that its absence means something.
    reports_current: bool,
}

impl Sm1Driver {
    fn open(dialer: &Dialer) -> Result<Self> {
        let options = dialer.options();
        let listed = options.get::<String>("devices")?.filter(|_| dialer.target().is_some());
        let listed = dialer.remember("listed", listed)?;
        let listed = listed.as_deref().map(parse_devices).transpose()?;
        let candidates = listed.clone().unwrap_or(DEVICES.collect());
        let candidates: Vec<_> = candidates
            .into_iter()
            .map(|device| Motor::new(device, options))
            .collect::<Result<_>>()?;

        let (mut line, mut motors) = (Line::new(dialer.port()?), Vec::new());
        if dialer.halts_first() {
            line.halt_blindly(candidates.iter().map(|motor| motor.device));
        }
        for motor in candidates {
            let present = line.probe(motor.device).map_err(|error| match error.kind() {
                kind if kind.is_line_fault() => kind.error(format!(
                    "{error}; an SM1's parity is set on the unit (parity=even or odd)"
                )),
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
        Ok(Self { line, motors, reports_current: false })
    }

    /// Sends a command, and remembers what it sets, since little can be read back.
    fn transact(&mut self, device: u8, command: &HostCommand) -> Result<Option<Heard>> {
        let result = self.line.send(device, command);
        if let Some(motor) = self.motors.iter_mut().find(|motor| motor.device == device) {
            motor.record(command, result.is_ok());
        }
        result
    }

    fn call<C: Command<Dialect = sm1::Sm1> + Into<HostCommand>>(
        &mut self,
        device: u8,
        command: C,
    ) -> Result<C::Reply> {
        let command: HostCommand = command.into();
        let answer = self.transact(device, &command)?.map(|heard| heard.block).unwrap_or_default();
        let lead = if matches!(command, HostCommand::GetPosition(_)) { "#1:P" } else { "#1:" };
        Ok(Wire::<Text>::take(&mut answer.into_iter().skip(lead.len()).collect())?)
    }

    fn command(&mut self, axis: usize, command: impl Into<HostCommand>) -> Result<()> {
        let outcome = self.transact(self.motors[axis].device, &command.into());
        self.of_axis(axis, outcome).map(drop)
    }

    /// Names the axis in what one device has refused or garbled, since a move may have several.
    fn of_axis<T>(&self, axis: usize, outcome: Result<T>) -> Result<T> {
        outcome.map_err(|error| match error.kind() {
            ErrorKind::Rejected | ErrorKind::BadReply => {
                error.on_axis(&self.motors[axis].device.to_string())
            }
            _ => error,
        })
    }

    fn status(&mut self, axis: usize) -> Result<Status> {
        let status = self.call(self.motors[axis].device, GetStatus);
        let status = self.of_axis(axis, status)?;
        self.reports_current |= status.current.is_some();
        self.motors[axis].at_home = status.home.is_some();
        Ok(status)
    }
}

fn parse_devices(list: &str) -> Result<Vec<u8>> {
    let device = |word: &str| word.trim().parse().ok().filter(|device| DEVICES.contains(device));
    let listed: Vec<u8> = list.split('+').map(device).collect::<Option<_>>().ok_or_else(|| {
        ErrorKind::Invalid.error(format!("devices={list}: give numbers from 1 to 8, as in 1+2+5"))
    })?;
    Ok(DEVICES.filter(|device| listed.contains(device)).collect())
}

impl Driver for Sm1Driver {
    fn describe(&self) -> Description {
        let range = f64::from(MicroSteps::MIN)..=f64::from(MicroSteps::MAX);
        let axis = |motor: &Motor| NativeAxis {
            home_is_zero: true,
            only_zeroes: true,
            ..NativeAxis::new(motor.device.to_string(), range.clone())
        };
        let axes = self.motors.iter().map(axis).collect();
        Description { model: "SM1".into(), axes, ..Description::default() }
    }

    fn service(&mut self) -> Result<Option<Duration>> {
        self.line.service()
    }

    fn send(&mut self, name: &str, fields: &Fields, _: Consent) -> Result<Vec<Decoded>> {
        let fields = match &self.motors[..] {
            [only] if fields.get("device").is_none() => {
                fields.clone().with("device", i64::from(only.device))
            }
            _ => fields.clone(),
        };
        let (device, command) = sm1::build(name, &fields)?;
        self.line.await_follow_up()?;
        let earlier = std::mem::take(&mut self.line.messages);
        let answer = self.transact(device, &command);
        let answer = answer.and_then(|answer| self.line.await_follow_up().map(|()| answer));
        let later = std::mem::replace(&mut self.line.messages, earlier);

        let mut decoder = PROTOCOL.decoder();
        let blocks = later.into_iter().chain(answer?).map(|heard| sm1::frame(&heard.block));
        Ok(blocks.flat_map(|frame| decoder.feed(Some(Direction::FromController), &frame)).collect())
    }

    fn restarted(&mut self) -> Result<Option<bool>> {
        if !self.line.take_silence() {
            return Ok(Some(false));
        }
        // There is nowhere to leave a mark, so speeds and ramps are sent again in case.
        self.motors.iter_mut().for_each(|motor| motor.loaded.clear());
        Ok(None)
    }

    fn memory(&self) -> serde_json::Value {
        let entry = |motor: &Motor| (motor.device.to_string(), serde_json::json!(motor.choices()));
        serde_json::Value::Object(self.motors.iter().map(entry).collect())
    }

    fn recall(&mut self, memory: &serde_json::Value) {
        for motor in &mut self.motors {
            let choices = serde_json::from_value(memory[motor.device.to_string()].clone());
            choices.into_iter().for_each(|choices| motor.recall(choices));
        }
    }

    fn settings(&self) -> Vec<Setting> {
        settings::list(self.motors.len())
    }

    fn motion(&mut self) -> Option<&mut dyn Motion> {
        Some(self)
    }
}
