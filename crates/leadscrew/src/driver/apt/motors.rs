//! The motor channels as axes.

use std::time::Duration;

use leadscrew_protocol::apt::general::Channel;
use leadscrew_protocol::apt::motor::{self, Heading, PosCounter, StatusBits, StopMode, VelParams};
use leadscrew_protocol::apt::{Drive, Message, Stage};

use super::Unit;
use crate::driver::abilities::unsupported;
use crate::driver::motion::{Motion, NativeAxis, State};
use crate::{ErrorKind, Profile, Result, deg, mm};

/// The moving bits can lag a command by about 40 ms.
const STATUS_LAG: Duration = Duration::from_millis(60);
/// The jogging bits are left out: they can stick on at rest.
const IN_MOTION: StatusBits =
    StatusBits::MOVING_FORWARD.union(StatusBits::MOVING_REVERSE).union(StatusBits::HOMING);
const FAULTS: [(StatusBits, &str); 3] = [
    (StatusBits::OVERHEATED, "overheated"),
    (StatusBits::ENCODER_FAULT, "encoder fault"),
    (StatusBits::OVERCURRENT, "overcurrent"),
];

pub(super) struct Motor {
    pub address: u8,
    pub channel: u8,
    /// `None` on an unknown model, whose units of speed are then unknown too.
    pub drive: Option<Drive>,
    /// The stage, and its counts to a millimetre or a degree.
    pub stage: Option<(&'static Stage, f64)>,
    /// Whether the unit is known to have the stage's parameters.
    pub configured: bool,
    /// Whether its speed was last seen to be next to nothing.
    crawls: bool,
    pub announced: Option<f64>,
    pub stopped: bool,
    /// The parameters that a run has displaced, and when it began.
    before_run: Option<(VelParams, Duration)>,
}

impl Motor {
    pub fn new(
        address: u8,
        channel: u8,
        drive: Option<Drive>,
        stage: Option<(&'static Stage, f64)>,
    ) -> Self {
        Self {
            address,
            channel,
            drive,
            stage,
            configured: false,
            crawls: false,
            announced: None,
            stopped: false,
            before_run: None,
        }
    }

    pub fn describe(&self, number: usize) -> NativeAxis {
        let step = |(stage, scale): (&Stage, f64)| {
            if stage.rotary { deg(1.0 / scale) } else { mm(1.0 / scale) }
        };
        NativeAxis {
            step: self.stage.map(step),
            stage: self.stage.map(|(stage, _)| stage.name.to_owned()),
            travel: self.stage.and_then(|(stage, scale)| Some(0.0..=stage.travel? * scale)),
            // Servos end a few counts off; for a stepper this is a hundredth of a step.
            tolerance: if self.drive == Some(Drive::Stepper) { 2.0 } else { 20.0 },
            status_lag: STATUS_LAG,
            announces_end: true,
            ..NativeAxis::new(number.to_string(), i32::MIN.into()..=i32::MAX.into())
        }
    }

    fn require_speed(&self) -> Result<()> {
        let why = "its speed is near zero, as on units that expect Kinesis to set it; set `speed`, \
                   `acceleration` and `home_speed` first";
        if self.crawls { Err(ErrorKind::Invalid.error(why)) } else { Ok(()) }
    }

    /// What a count a second, and a count a second squared, are on the wire.
    pub fn factors(&self) -> Result<(f64, f64)> {
        self.drive
            .map(Drive::factors)
            .ok_or_else(|| unsupported("unknown model", "take speeds; name it with model="))
    }
}

/// Rounds to the wire's integer, and refuses what does not fit.
pub(super) fn wire(value: f64, lowest: i32) -> Result<i32> {
    match (f64::from(lowest)..=f64::from(i32::MAX)).contains(&value.round()) {
        true => Ok(value.round() as i32),
        false => {
            Err(ErrorKind::Invalid.error("the value is too small or too large for the controller"))
        }
    }
}

impl Unit {
    pub(super) fn get<M: Message<Reply: Message>>(
        &mut self,
        axis: usize,
        request: fn(Channel) -> M,
    ) -> Result<M::Reply> {
        let Motor { address, channel, .. } = self.motors[axis];
        self.session.ask(&request(Channel { channel }), address)
    }

    pub(super) fn put<M: Message>(&mut self, axis: usize, message: &M) -> Result<()> {
        self.session.tell(message, self.motors[axis].address)
    }

    fn status(&mut self, axis: usize) -> Result<(f64, StatusBits)> {
        if self.motors[axis].drive.is_some_and(Drive::is_servo) {
            let status = self.get(axis, motor::ReqServoStatus)?;
            return Ok((status.position.into(), status.status_bits));
        }
        let bits = self.get(axis, motor::ReqStatusBits)?.status_bits;
        Ok((self.get(axis, motor::ReqPosCounter)?.position.into(), bits))
    }

    /// A SET is never acknowledged, so it is read back. Some units round what they are given.
    pub(super) fn write_velocity(&mut self, axis: usize, wanted: &VelParams) -> Result<()> {
        let near = |a: i32, b: i32| f64::from(a.abs_diff(b)) <= 0.01 * f64::from(b).abs();
        for _ in 0..3 {
            self.put(axis, &motor::SetVelParams(wanted.clone()))?;
            let found = self.get(axis, motor::ReqVelParams)?;
            if near(found.max_velocity, wanted.max_velocity)
                && near(found.acceleration, wanted.acceleration)
            {
                return Ok(());
            }
        }
        Err(ErrorKind::Rejected.error("the controller did not take the speed and acceleration"))
    }

    fn velocity(&mut self, axis: usize) -> Result<VelParams> {
        match &self.motors[axis].before_run {
            Some((usual, _)) => Ok(usual.clone()),
            None => self.coming_velocity(axis),
        }
    }

    fn change_velocity(&mut self, axis: usize, change: impl FnOnce(&mut VelParams)) -> Result<()> {
        self.configure(axis)?;
        let mut params = self.velocity(axis)?;
        self.motors[axis].crawls = false;
        change(&mut params);
        self.write_velocity(axis, &params)?;
        self.motors[axis].before_run = None;
        Ok(())
    }

    /// Clears the way for a new motion: earlier messages are not about it.
    fn prepare(&mut self, axis: usize) -> Result<()> {
        self.configure(axis)?;
        if self.motors[axis].before_run.is_some() {
            self.change_velocity(axis, |_| {})?;
        }
        self.session.pump(None)?;
        self.route_unasked();
        (self.motors[axis].announced, self.motors[axis].stopped) = (None, false);
        Ok(())
    }
}

/// A unit with no motors has photonics channels for axes.
impl Motion for Unit {
    fn start(&mut self, targets: &[(usize, f64)]) -> Result<()> {
        if self.motors.is_empty() {
            return self.start_channels(targets);
        }
        targets.iter().try_for_each(|(axis, _)| self.motors[*axis].require_speed())?;
        targets.iter().try_for_each(|&(axis, counts)| {
            self.prepare(axis)?;
            let (channel, position) =
                (self.motors[axis].channel.into(), Some(wire(counts, i32::MIN)?));
            self.put(axis, &motor::MoveAbsolute { channel, position })
        })
    }

    fn poll(&mut self, axes: &[usize]) -> Result<Option<Vec<f64>>> {
        if self.motors.is_empty() {
            return self.poll_channels(axes);
        }
        let resting = |axis: &usize| {
            self.status(*axis).map(|(counts, bits)| (!bits.intersects(IN_MOTION)).then_some(counts))
        };
        axes.iter().map(resting).map(Result::transpose).collect::<Option<Result<_>>>().transpose()
    }

    fn take_announced(&mut self, axis: usize) -> Option<f64> {
        self.motors.get_mut(axis)?.announced.take()
    }

    fn positions(&mut self, axes: &[usize]) -> Result<Vec<f64>> {
        if self.motors.is_empty() {
            return axes.iter().map(|axis| Ok(self.card(*axis).state()?.counts)).collect();
        }
        axes.iter().map(|axis| Ok(self.get(*axis, motor::ReqPosCounter)?.position.into())).collect()
    }

    fn state(&mut self, axis: usize) -> Result<State> {
        if self.motors.is_empty() {
            return self.card(axis).state();
        }
        let ((counts, bits), now) = (self.status(axis)?, self.session.now());
        let moving = bits.intersects(IN_MOTION);
        if !moving
            && self.motors[axis]
                .before_run
                .as_ref()
                .is_some_and(|(_, began)| now > *began + STATUS_LAG)
        {
            self.change_velocity(axis, |_| {})?;
        }
        self.route_unasked();
        Ok(State {
            counts,
            moving,
            homed: Some(bits.contains(StatusBits::HOMED)),
            // The manual gives a stepper's status no such bit.
            disabled: self.motors[axis].drive.is_some_and(Drive::is_servo)
                && !bits.contains(StatusBits::ENABLED),
            low_limit: bits.contains(StatusBits::REVERSE_LIMIT),
            high_limit: bits.contains(StatusBits::FORWARD_LIMIT),
            stalled: bits.contains(StatusBits::MOTION_ERROR),
            stopped: self.motors[axis].stopped,
            fault: FAULTS
                .iter()
                .find(|(bit, _)| bits.contains(*bit))
                .map(|(_, words)| words.to_string()),
            hint: Some("check that the channel is enabled"),
        })
    }

    fn run(&mut self, axis: usize, velocity: f64) -> Result<()> {
        if self.motors.is_empty() {
            return self.card(axis).run(velocity);
        }
        let max_velocity = wire(velocity.abs() * self.motors[axis].factors()?.0, 1)?;
        self.prepare(axis)?;
        let usual = self.velocity(axis)?;
        self.motors[axis].before_run = Some((usual.clone(), self.session.now()));
        self.write_velocity(axis, &VelParams { max_velocity, ..usual.clone() })?;
        self.motors[axis].before_run = Some((usual, self.session.now()));
        let direction = match (self.motors[axis].channel, velocity > 0.0) {
            (2, true) => Heading::SecondForward,
            (2, false) => Heading::SecondReverse,
            (_, true) => Heading::Forward,
            (_, false) => Heading::Reverse,
        };
        self.put(axis, &motor::MoveVelocity { channel: self.motors[axis].channel, direction })
    }

    fn home(&mut self, axis: usize) -> Result<()> {
        if self.motors.is_empty() {
            return self.card(axis).home();
        }
        self.motors[axis].require_speed()?;
        self.prepare(axis)?;
        self.put(axis, &motor::MoveHome(Channel { channel: self.motors[axis].channel }))
    }

    fn finish_home(&mut self, axis: usize) -> Result<()> {
        if self.motors.is_empty() {
            return self.card(axis).finish_home();
        }
        let state = self.state(axis)?;
        match state.homed == Some(true) && !state.stopped && !state.disabled {
            true => Ok(()),
            false => Err(ErrorKind::OffTarget
                .error("homing did not finish; check that the channel is enabled")),
        }
    }

    /// Only a DC servo stops dead: a stepper would lose steps, and a brushless stage is fast.
    fn stop(&mut self, axes: &[usize]) -> Result<bool> {
        if self.motors.is_empty() {
            return self.stop_channels(axes);
        }
        for &axis in axes {
            let Motor { channel, drive, .. } = self.motors[axis];
            let stop_mode =
                if drive == Some(Drive::Dc) { StopMode::Immediate } else { StopMode::Profiled };
            self.put(axis, &motor::MoveStop { channel, stop_mode })?;
        }
        Ok(false)
    }

    fn set_position(&mut self, axis: usize, counts: f64) -> Result<()> {
        if self.motors.is_empty() {
            return self.card(axis).set_position(counts);
        }
        let (channel, position) = (self.motors[axis].channel.into(), wire(counts, i32::MIN)?);
        self.put(axis, &motor::SetPosCounter(PosCounter { channel, position }))
    }

    fn profile(&mut self, axis: usize) -> Result<Profile> {
        if self.motors.is_empty() {
            return self.card(axis).profile();
        }
        let (params, factors) = (self.velocity(axis)?, self.motors[axis].factors().ok());
        self.motors[axis].crawls =
            factors.is_some_and(|(factor, _)| f64::from(params.max_velocity) < 2.0 * factor);
        Ok(Profile {
            speed: factors.map(|(factor, _)| f64::from(params.max_velocity) / factor),
            acceleration: factors.map(|(_, factor)| f64::from(params.acceleration) / factor),
            backlash: self.get(axis, motor::ReqGenMoveParams)?.backlash.into(),
            ..Profile::default()
        })
    }

    fn set_speed(&mut self, axis: usize, speed: f64) -> Result<()> {
        if self.motors.is_empty() {
            return self.card(axis).set_speed(speed);
        }
        let speed = wire(speed * self.motors[axis].factors()?.0, 1)?;
        self.change_velocity(axis, |params| params.max_velocity = speed)
    }

    fn set_acceleration(&mut self, axis: usize, acceleration: f64) -> Result<()> {
        if self.motors.is_empty() {
            return self.card(axis).set_acceleration(acceleration);
        }
        let acceleration = wire(acceleration * self.motors[axis].factors()?.1, 1)?;
        self.change_velocity(axis, |params| params.acceleration = acceleration)
    }
}
