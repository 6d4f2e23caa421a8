//! Settings and I/O lines by name.

use leadscrew_protocol::Value;
use leadscrew_protocol::declare::Command;
use leadscrew_protocol::ludl::low::*;

use super::accessories::prefix;
use super::driver::LudlDriver;
use crate::driver::settings::{Measure, Role, Setting, Settings};

pub(super) fn list(ludl: &LudlDriver) -> Vec<Setting> {
    let mut settings = Settings::<LudlDriver>::new();
    for (axis, motor) in ludl.motors.iter().enumerate() {
        let mut switch =
            |name: &str, summary: &str, bit, role| {
                let get = move |ludl: &mut LudlDriver| {
                    Ok(ludl.motors[axis].report(&mut ludl.line)?.status.contains(bit))
                };
                settings.add(name, summary, Measure::Switch, get).axis(axis).role(role).set(
                    move |ludl, on| ludl.motors[axis].switch(&mut ludl.line, bit, on.as_bool()?),
                );
            };
        switch("enabled", "Whether the motor has power", MotorStatus::POWER_ON, Role::Live);
        if motor.kind == ModuleKind::Dmotd {
            continue;
        }
        let (joystick, servo) = (MotorStatus::JOYSTICK_ON, MotorStatus::SERVO_ON);
        switch("joystick", "Whether the joystick moves the axis", joystick, Role::Parameter);
        switch("servo", "Whether the encoder corrects the position", servo, Role::Parameter);
        let get = move |ludl: &mut LudlDriver| ludl.motors[axis].start_speed(&mut ludl.line);
        settings
            .add("start_speed", "The speed that ramps start from", Measure::Speed(axis), get)
            .set(move |ludl, to| ludl.motors[axis].set_start_speed(&mut ludl.line, to.as_float()?));
    }
    // The board at the highest address comes first, as it does in `READ I`.
    let boards = ludl.modules.addresses(ModuleKind::Edaio).rev();
    for (io, number) in boards.filter_map(|at| Address::new(at).ok()).zip(1..) {
        let mut ports = Ports { settings: &mut settings, io, prefix: prefix("io", number) };
        ports.digital();
        ports.analog(0, ReadAnalogInput0, ReadAnalogOutput0, WriteAnalogOutput0);
        ports.analog(1, ReadAnalogInput1, ReadAnalogOutput1, WriteAnalogOutput1);
        ports.analog(2, ReadAnalogInput2, ReadAnalogOutput2, WriteAnalogOutput2);
        ports.analog(3, ReadAnalogInput3, ReadAnalogOutput3, WriteAnalogOutput3);
    }
    settings.finish()
}

/// To the millivolt, which is finer than a step of `level`.
fn in_volts(level: u8, full_scale: f64) -> f64 {
    (f64::from(level) / 255.0 * full_scale * 1000.0).round() / 1000.0
}

/// Adds the lines of one EDAIO.
struct Ports<'a> {
    settings: &'a mut Settings<LudlDriver>,
    io: Address<Edaio>,
    prefix: String,
}

impl Ports<'_> {
    fn digital(&mut self) {
        let (io, prefix) = (self.io, &self.prefix);
        let inputs =
            move |ludl: &mut LudlDriver| ludl.line.ask_module(io, &ReadInputs).map(i64::from);
        let outputs =
            move |ludl: &mut LudlDriver| ludl.line.ask_module(io, &ReadOutputs).map(i64::from);
        let set = move |ludl: &mut LudlDriver, bits: &Value| {
            ludl.line.ask_module(io, &WriteOutputs { bits: bits.as_int()? as u8 })
        };
        self.settings
            .add(format!("{prefix}inputs"), "Eight digital inputs", Measure::Whole, inputs)
            .role(Role::Io);
        self.settings
            .add(format!("{prefix}outputs"), "Eight digital outputs", Measure::Whole, outputs)
            .role(Role::Io)
            .range(0.0..=255.0)
            .set(set);
    }

    fn analog<I, O, W>(&mut self, channel: u8, input: I, output: O, write: fn(Level) -> W)
    where
        I: Command<Dialect = Low, Table = IoCommand, Reply = u8> + Sync,
        O: Command<Dialect = Low, Table = IoCommand, Reply = Level> + Sync,
        W: Command<Dialect = Low, Table = IoCommand, Reply = ()>,
    {
        let (io, prefix, volts) = (self.io, &self.prefix, Measure::Number("V"));
        let input =
            move |ludl: &mut LudlDriver| Ok(in_volts(ludl.line.ask_module(io, &input)?, 5.0));
        let output = move |ludl: &mut LudlDriver| {
            Ok(in_volts(ludl.line.ask_module(io, &output)?.level, 10.0))
        };
        let set = move |ludl: &mut LudlDriver, volts: &Value| {
            let level = (volts.as_float()? * 25.5).round() as u8;
            ludl.line.ask_module(io, &write(Level { level }))
        };
        self.settings
            .add(format!("{prefix}analog_in{channel}"), "An analog input", volts, input)
            .role(Role::Io);
        self.settings
            .add(format!("{prefix}analog_out{channel}"), "An analog output", volts, output)
            .role(Role::Io)
            .range(0.0..=10.0)
            .slack(0.02)
            .set(set);
    }
}
