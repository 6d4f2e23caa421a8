//! The motors as axes.

use leadscrew_protocol::declare::Command;
use leadscrew_protocol::ludl::STEEPEST_RAMP;
use leadscrew_protocol::ludl::high::{self, Activity, Axis, Each, High, ModuleId, Reading};
use leadscrew_protocol::ludl::low::MotorStatus;

use super::Ludl;
use super::line::rejected;
use crate::driver::motion::{Motion, State};
use crate::driver::settings::{Measure, Setting, Settings};
use crate::{ErrorKind, Profile, Result};

const JOYSTICK: &str = "a joystick that is off centre makes the controller ignore moves; centre it, \
                        or switch it off with the axis's `joystick` setting";

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Doing {
    Nothing,
    Move,
    /// `STATUS` does not show this.
    Spin,
}

pub(super) struct Motor {
    pub axis: Axis,
    doing: Doing,
}

impl Motor {
    pub fn new(axis: Axis) -> Self {
        Self { axis, doing: Doing::Nothing }
    }
}

impl Ludl {
    /// A fraction would set a wrong value, and saturating leaves what is too large to be refused.
    fn term(&self, axis: usize, value: f64) -> (Axis, i32) {
        (self.motors[axis].axis, value.round() as i32)
    }

    fn read<C>(&mut self, axes: &[usize], command: impl FnOnce(Each<Axis>) -> C) -> Result<Vec<f64>>
    where
        C: Command<Dialect = High, Reply = Vec<Reading>>,
    {
        let letters: Each<Axis> = axes.iter().map(|axis| self.motors[*axis].axis).collect();
        let readings = self.line.readings(&command(letters.clone()), axes.len())?;
        let value = |(axis, reading): (&Axis, Reading)| {
            reading
                .0
                .map(f64::from)
                .map_err(|refusal| rejected(&format!("{} {axis}", C::ROW.name), refusal))
        };
        letters.iter().zip(readings).map(value).collect()
    }

    fn status(&mut self, axis: usize) -> Result<MotorStatus> {
        Ok(self
            .line
            .ask(&high::ReadStatus { module: ModuleId::Axis(self.motors[axis].axis) })?
            .into())
    }

    fn any_moves(&mut self, axes: &[usize]) -> Result<bool> {
        let plain = |(axis, motor): (usize, &Motor)| {
            motor.doing == if axes.contains(&axis) { Doing::Move } else { Doing::Nothing }
        };
        if self.motors.iter().enumerate().all(plain) {
            return Ok(self.line.ask(&high::Status { module: None })? == Activity::Busy);
        }
        for &axis in axes {
            if self.status(axis)?.contains(MotorStatus::RUNNING) {
                return Ok(true);
            }
        }
        Ok(false)
    }
}

impl Motion for Ludl {
    fn start(&mut self, targets: &[(usize, f64)]) -> Result<()> {
        targets.iter().for_each(|(axis, _)| self.motors[*axis].doing = Doing::Move);
        let targets = targets.iter().map(|&(axis, counts)| self.term(axis, counts)).collect();
        self.line.ask(&high::Move { targets })
    }

    fn poll(&mut self, axes: &[usize]) -> Result<Option<Vec<f64>>> {
        if self.any_moves(axes)? {
            return Ok(None);
        }
        axes.iter().for_each(|axis| self.motors[*axis].doing = Doing::Nothing);
        self.positions(axes).map(Some)
    }

    fn positions(&mut self, axes: &[usize]) -> Result<Vec<f64>> {
        self.read(axes, |axes| high::Where { axes })
    }

    fn state(&mut self, axis: usize) -> Result<State> {
        let status = self.status(axis)?;
        if !status.contains(MotorStatus::RUNNING) {
            self.motors[axis].doing = Doing::Nothing;
        }
        Ok(State {
            counts: self.positions(&[axis])?[0],
            moving: status.contains(MotorStatus::RUNNING),
            disabled: !status.contains(MotorStatus::POWER_ON),
            low_limit: status.contains(MotorStatus::CCW_LIMIT),
            high_limit: status.contains(MotorStatus::CW_LIMIT),
            hint: status.contains(MotorStatus::JOYSTICK_ON).then_some(JOYSTICK),
            ..State::default()
        })
    }

    fn run(&mut self, axis: usize, velocity: f64) -> Result<()> {
        if velocity.abs() < 1.0 {
            return Err(
                ErrorKind::Invalid.error("the MAC 5000 cannot run slower than one count a second")
            );
        }
        self.motors[axis].doing = Doing::Spin;
        self.line.ask(&high::Spin { velocities: [self.term(axis, velocity)].into() })
    }

    /// The motion of `HOME`, as a spin: `HOME` withholds its reply, which would hide a stall.
    fn home(&mut self, axis: usize) -> Result<()> {
        let speed = self.read(&[axis], |axes| high::ReadSpeed { axes })?[0];
        self.run(axis, -speed)
    }

    /// Editions of the manual disagree on which bit is which end, so either will do.
    fn finish_home(&mut self, axis: usize) -> Result<()> {
        match self.status(axis)?.intersects(MotorStatus::CW_LIMIT | MotorStatus::CCW_LIMIT) {
            true => Ok(()),
            false => Err(ErrorKind::OffTarget.error("homing ended before the limit switch")),
        }
    }

    fn stop(&mut self, _: &[usize]) -> Result<bool> {
        self.line.halt().map(|()| true)
    }

    fn set_position(&mut self, axis: usize, counts: f64) -> Result<()> {
        self.line.ask(&high::Here { positions: [self.term(axis, counts)].into() })
    }

    fn profile(&mut self, axis: usize) -> Result<Profile> {
        Ok(Profile {
            speed: Some(self.read(&[axis], |axes| high::ReadSpeed { axes })?[0]),
            start_speed: self.read(&[axis], |axes| high::ReadStartSpeed { axes })?[0],
            acceleration: Some(
                STEEPEST_RAMP / self.read(&[axis], |axes| high::ReadRamp { axes })?[0].max(1.0),
            ),
            ..Profile::default()
        })
    }

    fn set_speed(&mut self, axis: usize, speed: f64) -> Result<()> {
        self.line.ask(&high::WriteSpeed { speeds: [self.term(axis, speed)].into() })
    }

    fn set_acceleration(&mut self, axis: usize, acceleration: f64) -> Result<()> {
        self.line
            .ask(&high::WriteRamp { ramps: [self.term(axis, STEEPEST_RAMP / acceleration)].into() })
    }
}

pub(super) fn settings(motors: usize) -> Vec<Setting> {
    let mut settings = Settings::<Ludl>::new();
    for axis in 0..motors {
        let start_speed =
            move |ludl: &mut Ludl| Ok(ludl.read(&[axis], |axes| high::ReadStartSpeed { axes })?[0]);
        settings
            .add(
                "start_speed",
                "The speed that ramps start from",
                Measure::Speed(axis),
                start_speed,
            )
            .set(move |ludl, speed| {
                ludl.line.ask(&high::WriteStartSpeed {
                    speeds: [ludl.term(axis, speed.as_float()?)].into(),
                })
            });
        let joystick =
            move |ludl: &mut Ludl| Ok(ludl.status(axis)?.contains(MotorStatus::JOYSTICK_ON));
        settings
            .add("joystick", "Whether the joystick moves the axis", Measure::Switch, joystick)
            .axis(axis)
            .set(move |ludl, on| {
                ludl.line.ask(&high::Joystick {
                    switches: [(ludl.motors[axis].axis, on.as_bool()?)].into(),
                })
            });
    }
    settings.finish()
}
