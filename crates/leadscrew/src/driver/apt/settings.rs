//! The motors' settings by name.

use leadscrew_protocol::apt::general::{EnableState, ReqEnableState, SetEnableState, Switch};
use leadscrew_protocol::apt::{Drive, motor};
use leadscrew_protocol::declare::Field;

use super::motors::wire;
use super::{Motor, Unit};
use crate::Role;
use crate::driver::settings::{Measure, Setting, Settings};

pub(super) fn list(motors: &[Motor]) -> Vec<Setting> {
    let mut settings = Settings::<Unit>::new();
    for (axis, own) in motors.iter().enumerate() {
        // One field of a parameter block, which is read, changed and written back.
        macro_rules! field {
            ($name:literal, $summary:literal, $measure:ident * $factor:expr, $request:ident / $set:ident . $field:ident) => {
                let factor: f64 = $factor;
                let get = move |unit: &mut Unit| {
                    Ok(f64::from(unit.get(axis, motor::$request)?.$field) / factor)
                };
                settings.add($name, $summary, Measure::$measure(axis), get).set(
                    move |unit, value| {
                        unit.configure(axis)?;
                        let mut block = unit.get(axis, motor::$request)?.0;
                        block.$field = wire(value.as_float()? * factor, i32::MIN)?;
                        unit.put(axis, &motor::$set(block))
                    },
                );
            };
        }
        field!(
            "backlash",
            "How far the controller overshoots, to end every move one way",
            Distance * 1.0,
            ReqGenMoveParams / SetGenMoveParams.backlash
        );
        field!(
            "home_offset",
            "How far from the switch home is",
            Distance * 1.0,
            ReqHomeParams / SetHomeParams.offset
        );
        field!(
            "jog_step",
            "The step of the unit's own jog",
            Distance * 1.0,
            ReqJogParams / SetJogParams.step_size
        );
        if let Ok((per_speed, per_acceleration)) = own.factors() {
            field!(
                "home_speed",
                "The speed of homing",
                Speed * per_speed,
                ReqHomeParams / SetHomeParams.home_velocity
            );
            field!(
                "jog_speed",
                "The speed of the unit's own jog",
                Speed * per_speed,
                ReqJogParams / SetJogParams.max_velocity
            );
            field!(
                "jog_acceleration",
                "The acceleration of the unit's own jog",
                Acceleration * per_acceleration,
                ReqJogParams / SetJogParams.acceleration
            );
        }

        macro_rules! whole {
            ($name:literal, $summary:literal, $request:ident / $set:ident . $field:ident) => {
                let get =
                    move |unit: &mut Unit| Ok(i64::from(unit.get(axis, motor::$request)?.$field));
                settings.add($name, $summary, Measure::Whole, get).axis(axis).set(
                    move |unit, value| {
                        let mut block = unit.get(axis, motor::$request)?.0;
                        block.$field = Field::from_value(value)?;
                        unit.put(axis, &motor::$set(block))
                    },
                );
            };
        }
        if own.drive == Some(Drive::Dc) {
            whole!(
                "proportional",
                "The servo's proportional gain",
                ReqPidParams / SetPidParams.proportional
            );
            whole!("integral", "The servo's integral gain", ReqPidParams / SetPidParams.integral);
            whole!(
                "differential",
                "The servo's differential gain",
                ReqPidParams / SetPidParams.differential
            );
            whole!(
                "integral_limit",
                "The cap on the integral term",
                ReqPidParams / SetPidParams.integral_limit
            );
        }

        let channel = own.channel;
        let enabled =
            move |unit: &mut Unit| Ok(unit.get(axis, ReqEnableState)?.state == Switch::On);
        settings
            .add("enabled", "Whether the motor is powered", Measure::Switch, enabled)
            .axis(axis)
            .role(Role::Live)
            .set(move |unit, on| {
                unit.put(
                    axis,
                    &SetEnableState(EnableState { channel, state: on.as_bool()?.into() }),
                )
            });
    }
    settings.finish()
}
