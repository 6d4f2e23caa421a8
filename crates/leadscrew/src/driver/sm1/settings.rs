//! Settings by name. The SM1 reports few, so most read as they were last set.

use leadscrew_protocol::Value;
use leadscrew_protocol::sm1::commands::{
    CurrentOff, CurrentOn, HostCommand, LockKeypad, SetRamp, StepOutputHigh, StepOutputLow,
    UnlockKeypad,
};
use leadscrew_protocol::sm1::messages::Status;

use super::driver::Sm1Driver;
use super::motor::{Gear, RAMPS};
use crate::Result;
use crate::driver::abilities::unsupported;
use crate::driver::settings::{Measure, Role, Setting, Settings};

impl Sm1Driver {
    /// Whether the motor current is on, if that is known.
    pub(super) fn current(&self, axis: usize, status: &Status) -> Option<bool> {
        if self.reports_current {
            Some(status.current.is_some())
        } else {
            self.motors[axis].current
        }
    }
}

/// Reads a switch of an axis, if its state is known.
type Get = fn(&mut Sm1Driver, usize) -> Result<Option<bool>>;

pub(super) fn list(axes: usize) -> Vec<Setting> {
    let mut settings = Settings::<Sm1Driver>::new();
    for axis in 0..axes {
        let summary = "Which of the controller's speeds moves use; setting `speed` picks a preset";
        settings
            .add("moves", summary, Measure::Choice(&Gear::NAMES), move |sm1| {
                Ok(Gear::NAMES[sm1.motors[axis].gear() as usize])
            })
            .axis(axis)
            .set(move |sm1, value| {
                let motor = &mut sm1.motors[axis];
                if let Some(gear) = Gear::named(&value.to_string()).filter(|g| *g != motor.gear()) {
                    (motor.gear, motor.preset) = (gear, None);
                }
                Ok(())
            });
        settings
            .add(
                "ramp",
                "The length of the start and stop ramps",
                Measure::Number("ms"),
                move |sm1| known(sm1.motors[axis].ramp()),
            )
            .axis(axis)
            .range(RAMPS.0..=RAMPS.1)
            .set(move |sm1, value| {
                sm1.load(axis, SetRamp { time: value.as_float()?.round() as u16 }.into())?;
                sm1.motors[axis].acceleration = None;
                Ok(())
            });
        let mut switch = |name, summary, role, get: Get, [on, off]: [HostCommand; 2]| {
            let set = move |sm1: &mut Sm1Driver, value: &Value| {
                sm1.command(axis, if value.as_bool()? { on.clone() } else { off.clone() })
            };
            let get = move |sm1: &mut Sm1Driver| known(get(sm1, axis)?);
            settings.add(name, summary, Measure::Switch, get).axis(axis).role(role).set(set);
        };
        let get: Get = |sm1, n| Ok(sm1.status(n)?.keypad_locked.or(sm1.motors[n].keypad_locked));
        let commands = [LockKeypad.into(), UnlockKeypad.into()];
        switch("keypad_lock", "Whether the keypad is locked", Role::Live, get, commands);
        let get: Get = |sm1, axis| sm1.status(axis).map(|status| sm1.current(axis, &status));
        let commands = [CurrentOn.into(), CurrentOff.into()];
        switch("enabled", "Whether the motor current is on", Role::Live, get, commands);
        let get: Get = |sm1, axis| Ok(sm1.motors[axis].step_output);
        let commands = [StepOutputHigh.into(), StepOutputLow.into()];
        switch("step_output", "The level of the step output", Role::Io, get, commands);
    }
    settings.finish()
}

fn known<T>(value: Option<T>) -> Result<T> {
    value.ok_or_else(|| unsupported("SM1", "report this; it is known once it has been set"))
}
