//! Settings by name. The SM1 reports few, so most read as they were last set.

use leadscrew_protocol::Value;
use leadscrew_protocol::sm1::commands::{
    CurrentOff, CurrentOn, HostCommand, LockKeypad, SetRamp, StepOutputHigh, StepOutputLow,
    UnlockKeypad,
};
use leadscrew_protocol::sm1::messages::Status;

use super::Sm1Driver;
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
                let named = |gear: &Gear| Gear::NAMES[*gear as usize] == value.to_string();
                if let Some(gear) =
                    Gear::ALL.into_iter().find(named).filter(|gear| *gear != motor.gear())
                {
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
        settings
            .add("keypad_lock", "Whether the keypad is locked", Measure::Switch, move |sm1| {
                known(sm1.status(axis)?.keypad_locked.or(sm1.motors[axis].keypad_locked))
            })
            .axis(axis)
            .role(Role::Live)
            .set(switch(axis, LockKeypad.into(), UnlockKeypad.into()));
        settings
            .add("enabled", "Whether the motor current is on", Measure::Switch, move |sm1| {
                let status = sm1.status(axis)?;
                known(sm1.current(axis, &status))
            })
            .axis(axis)
            .role(Role::Live)
            .set(switch(axis, CurrentOn.into(), CurrentOff.into()));
        settings
            .add("step_output", "The level of the step output", Measure::Switch, move |sm1| {
                known(sm1.motors[axis].step_output)
            })
            .axis(axis)
            .role(Role::Io)
            .set(switch(axis, StepOutputHigh.into(), StepOutputLow.into()));
    }
    settings.finish()
}

fn known<T>(value: Option<T>) -> Result<T> {
    value.ok_or_else(|| unsupported("SM1", "report this; it is known once it has been set"))
}

fn switch(
    axis: usize,
    on: HostCommand,
    off: HostCommand,
) -> impl Fn(&mut Sm1Driver, &Value) -> Result<()> {
    move |sm1, value| sm1.command(axis, if value.as_bool()? { on.clone() } else { off.clone() })
}
