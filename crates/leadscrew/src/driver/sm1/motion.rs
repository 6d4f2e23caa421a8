//! Motion. Every move is absolute, so any can be sent again.

use leadscrew_protocol::sm1::MicroSteps;
use leadscrew_protocol::sm1::commands::{
    GetPosition, HomeClockwise, HomeCounterclockwise, HostCommand, Interrupt, Stop, ZeroCounter,
};
use leadscrew_protocol::sm1::messages::{Rotation, Status};

use super::driver::Sm1Driver;
use super::motor::{Preset, RAMPS};
use crate::driver::abilities::unsupported;
use crate::driver::motion::{Motion, State};
use crate::{ErrorKind, Profile, Result};

impl Sm1Driver {
    fn position(&mut self, axis: usize) -> Result<f64> {
        let reply = self.call(self.motors[axis].device, GetPosition);
        Ok(self.of_axis(axis, reply)?.position.into())
    }

    /// The manual does not promise that a status holds the position.
    fn position_in(&mut self, axis: usize, status: &Status) -> Result<f64> {
        status.position.map_or_else(|| self.position(axis), |position| Ok(position.into()))
    }

    /// Sends one of the manual's additional commands.
    pub(super) fn load(&mut self, axis: usize, command: HostCommand) -> Result<()> {
        let device = self.motors[axis].device;
        let cure = "this firmware seems to have only its own fast and slow speeds; choose between \
                    them with the setting `moves`";
        self.transact(device, &command).map(drop).map_err(|error| match error.kind() {
            ErrorKind::Rejected => ErrorKind::Unsupported
                .error(format!("{error}: {cure}"))
                .on_axis(&device.to_string()),
            _ => error,
        })
    }

    fn prepare(&mut self, axis: usize, preset: Option<Preset>) -> Result<()> {
        // A controller that is waiting for !HR may take no other motion.
        if self.motors[axis].at_home {
            self.command(axis, Interrupt)?;
        }
        let commands = self.motors[axis].preparation(preset);
        commands.into_iter().try_for_each(|command| self.load(axis, command))
    }
}

impl Motion for Sm1Driver {
    fn start(&mut self, targets: &[(usize, f64)]) -> Result<()> {
        for &(axis, _) in targets {
            self.prepare(axis, self.motors[axis].preset)?;
        }
        targets.iter().try_for_each(|&(axis, target)| {
            self.command(axis, self.motors[axis].gear().move_to(MicroSteps(target as i32)))
        })
    }

    fn poll(&mut self, axes: &[usize]) -> Result<Option<Vec<f64>>> {
        let mut positions = Vec::new();
        for &axis in axes {
            let status = self.status(axis)?;
            if status.moving {
                return Ok(None);
            }
            positions.push(self.position_in(axis, &status)?);
        }
        Ok(Some(positions))
    }

    fn positions(&mut self, axes: &[usize]) -> Result<Vec<f64>> {
        axes.iter().map(|&axis| self.position(axis)).collect()
    }

    fn state(&mut self, axis: usize) -> Result<State> {
        let status = self.status(axis)?;
        Ok(State {
            counts: self.position_in(axis, &status)?,
            moving: status.moving,
            disabled: self.current(axis, &status) == Some(false),
            low_limit: status.end == Some(Rotation::Counterclockwise),
            high_limit: status.end == Some(Rotation::Clockwise),
            stopped: status.interrupted.is_some(),
            hint: Some("the motor current may be off, or the keypad in use"),
            ..State::default()
        })
    }

    /// `!F` and `!S` run at speeds that nobody can read, so this heads for the end of the range.
    fn run(&mut self, axis: usize, velocity: f64) -> Result<()> {
        let preset = Preset::nearest(velocity.abs())?;
        self.prepare(axis, Some(preset))?;
        let end = if velocity < 0.0 { MicroSteps::MIN } else { MicroSteps::MAX };
        self.command(axis, preset.gear.move_to(MicroSteps(end)))
    }

    fn home_heading(&mut self, axis: usize) -> Result<Option<f64>> {
        let is_up = self.motors[axis].home == Rotation::Clockwise;
        Ok(Some(if is_up { f64::INFINITY } else { f64::NEG_INFINITY }))
    }

    fn home(&mut self, axis: usize) -> Result<()> {
        let home: HostCommand = match self.motors[axis].home {
            Rotation::Clockwise => HomeClockwise.into(),
            _ => HomeCounterclockwise.into(),
        };
        self.prepare(axis, None)?;
        match self.command(axis, home) {
            // The status tells whether it was only the ACK that was lost.
            Err(error) if error.kind() == ErrorKind::OutcomeUnknown => {
                self.status(axis)?.home.map(drop).ok_or(error)
            }
            other => other,
        }
    }

    /// The home run only parks the motor at an end. Zeroing there makes that end a reference.
    fn finish_home(&mut self, axis: usize) -> Result<()> {
        let status = self.status(axis)?;
        self.command(axis, Interrupt)?;
        if status.end != Some(self.motors[axis].home) {
            let disabled = self.current(axis, &status) == Some(false);
            let kind = if disabled { ErrorKind::Disabled } else { ErrorKind::Stopped };
            return Err(kind.error("the home run ended before the end of travel"));
        }
        self.command(axis, ZeroCounter)
    }

    fn stop(&mut self, axes: &[usize]) -> Result<bool> {
        // One device's failure must not leave the others running.
        let stops: Vec<_> = axes.iter().map(|&axis| self.command(axis, Stop)).collect();
        for &axis in axes {
            if self.motors[axis].at_home {
                self.command(axis, Interrupt)?;
            }
        }
        stops.into_iter().collect::<Result<()>>().map(|()| false)
    }

    fn check_position(&mut self, _: usize, counts: f64) -> Result<()> {
        if counts != 0.0 {
            return Err(unsupported(
                "SM1",
                "set its counter to anything but zero; first make that position the axis's `offset` \
                 in a rig file, and then try again",
            ));
        }
        Ok(())
    }

    fn set_position(&mut self, axis: usize, _: f64) -> Result<()> {
        self.command(axis, ZeroCounter)
    }

    fn profile(&mut self, axis: usize) -> Result<Profile> {
        let (speed, ramp) = (self.motors[axis].speed(), self.motors[axis].ramp());
        let acceleration = speed.zip(ramp).map(|(speed, ramp)| speed / ramp * 1e3);
        Ok(Profile { speed, acceleration, ..Profile::default() })
    }

    fn set_speed(&mut self, axis: usize, speed: f64) -> Result<()> {
        // The unit's own speed needs no preset, which not all firmware has.
        if self.motors[axis].own_speed().is_some_and(|own| (own / speed - 1.0).abs() < 1e-9) {
            self.unset_speed(axis);
            return Ok(());
        }
        let preset = Preset::nearest(speed)?;
        self.load(axis, preset.command())?;
        self.motors[axis].preset = Some(preset);
        Ok(())
    }

    fn unset_speed(&mut self, axis: usize) {
        self.motors[axis].preset = None;
    }

    fn set_acceleration(&mut self, axis: usize, acceleration: f64) -> Result<()> {
        let motor = &mut self.motors[axis];
        let Some(speed) = motor.speed() else {
            return Err(unsupported(
                "SM1",
                "be given an acceleration before a speed; set `speed` first, or set `ramp`",
            ));
        };
        // An accepted acceleration survives later changes of speed, with the nearest possible ramp.
        let time = (speed / acceleration * 1e3).round();
        let is_new = motor.acceleration.is_none_or(|old| (old / acceleration - 1.0).abs() > 0.01);
        if is_new && !(RAMPS.0..=RAMPS.1).contains(&time) {
            return Err(ErrorKind::Invalid.error(format!(
                "at this speed that is a ramp of {time} ms, and an SM1's is 200 to 65535 ms"
            )));
        }
        motor.acceleration = Some(acceleration);
        let commands = motor.preparation(None);
        commands.into_iter().try_for_each(|command| self.load(axis, command))
    }
}
