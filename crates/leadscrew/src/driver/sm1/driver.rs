//! The driver's state, and sending commands to its devices.

use std::time::Duration;

use leadscrew_protocol::declare::{Command, Wire};
use leadscrew_protocol::sm1::commands::{GetStatus, HostCommand};
use leadscrew_protocol::sm1::messages::Status;
use leadscrew_protocol::sm1::{self, MicroSteps, PROTOCOL, Text};
use leadscrew_protocol::{Decoded, Direction, Fields};

use super::line::{Line, Message};
use super::motor::Motor;
use crate::driver::abilities::{Consent, Description, Driver};
use crate::driver::motion::{Motion, NativeAxis};
use crate::driver::settings::Setting;
use crate::{ErrorKind, Result};

pub(super) struct Sm1Driver {
    pub line: Line,
    /// One for each axis.
    pub motors: Vec<Motor>,
    /// Whether a status has ever held `V`. Only then does its absence mean that the current is off.
    pub reports_current: bool,
}

impl Sm1Driver {
    /// Sends a command, and remembers what it sets, since little can be read back.
    pub fn transact(&mut self, device: u8, command: &HostCommand) -> Result<Option<Message>> {
        let result = self.line.send(device, command);
        if let Some(motor) = self.motors.iter_mut().find(|motor| motor.device == device) {
            motor.record(command, result.is_ok());
        }
        result
    }

    pub fn call<C: Command<Dialect = sm1::Sm1> + Into<HostCommand>>(
        &mut self,
        device: u8,
        command: C,
    ) -> Result<C::Reply> {
        let command: HostCommand = command.into();
        let answer =
            self.transact(device, &command)?.map(|message| message.block).unwrap_or_default();
        let lead = if matches!(command, HostCommand::GetPosition(_)) { "#1:P" } else { "#1:" };
        Ok(Wire::<Text>::take(&mut answer.into_iter().skip(lead.len()).collect())?)
    }

    pub fn command(&mut self, axis: usize, command: impl Into<HostCommand>) -> Result<()> {
        let outcome = self.transact(self.motors[axis].device, &command.into());
        self.of_axis(axis, outcome).map(drop)
    }

    /// Names the axis in what one device has refused or garbled, since a move may have several.
    pub fn of_axis<T>(&self, axis: usize, outcome: Result<T>) -> Result<T> {
        outcome.map_err(|error| match error.kind() {
            ErrorKind::Rejected | ErrorKind::BadReply => {
                error.on_axis(&self.motors[axis].device.to_string())
            }
            _ => error,
        })
    }

    pub fn status(&mut self, axis: usize) -> Result<Status> {
        let status = self.call(self.motors[axis].device, GetStatus);
        let status = self.of_axis(axis, status)?;
        self.reports_current |= status.current.is_some();
        self.motors[axis].at_home = status.home.is_some();
        Ok(status)
    }
}

impl Driver for Sm1Driver {
    abilities!(motion: Motion);

    fn describe(&self) -> Description {
        let range = f64::from(MicroSteps::MIN)..=f64::from(MicroSteps::MAX);
        let axis = |motor: &Motor| NativeAxis {
            home_is_zero: true,
            only_zeroes: true,
            holds_speed: false,
            jog_speeds: Some(super::motor::SPEEDS),
            ..NativeAxis::new(motor.device.to_string(), range.clone())
        };
        let axes = self.motors.iter().map(axis).collect();
        let line_cost = Some(super::cost::line_cost(self.line.port.line()));
        Description { model: "SM1".into(), axes, line_cost, ..Description::default() }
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
        let blocks = later.into_iter().chain(answer?).map(|message| sm1::frame(&message.block));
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
        super::settings::list(self.motors.len())
    }
}
