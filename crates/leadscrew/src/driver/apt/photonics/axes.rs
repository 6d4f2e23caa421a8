//! Closed-loop piezos and inertial motors as axes. A piezo's count is 1/32767 of its travel.

use std::time::Duration;

use leadscrew_protocol::apt::photonics::FULL_SCALE;
use leadscrew_protocol::apt::photonics::inertial::{
    Counter, InertialStatus, ReqStepping, SetCounter, SetStepping,
};
use leadscrew_protocol::apt::photonics::piezo::{
    OutputPosition, PiezoStatus, SetOutputPosition, StopWaveform, Zero, position_scale,
};

use super::card::{Card, fraction, to_wire};
use super::{Kind, inertial, piezo};
use crate::driver::abilities::unsupported;
use crate::driver::motion::{NativeAxis, State};
use crate::{ErrorKind, Profile, Result, um};

/// How near its target a closed loop must come: 0.05 % of the travel.
const PIEZO_TOLERANCE: f64 = 16.0;

impl Card<'_> {
    /// The channel as an axis, if it is one.
    pub fn axis(&mut self, name: String) -> Result<Option<NativeAxis>> {
        Ok(match self.kind {
            Kind::Piezo => Some(NativeAxis {
                step: piezo::travel(self)?.map(|travel| um(travel / FULL_SCALE)),
                travel: Some(0.0..=FULL_SCALE),
                tolerance: PIEZO_TOLERANCE,
                retargets: true,
                ..NativeAxis::new(name, 0.0..=FULL_SCALE)
            }),
            Kind::Inertial => Some(NativeAxis {
                status_lag: Duration::from_millis(50),
                retargets: true,
                ..NativeAxis::new(name, i32::MIN.into()..=i32::MAX.into())
            }),
            _ => None,
        })
    }

    /// Gets ready to move along with the card's channels in `mask`, or refuses.
    pub fn prepare(&mut self, mask: u8) -> Result<()> {
        let kind = self.kind;
        match kind {
            Kind::Inertial => inertial::enable(self, mask),
            _ if !piezo::is_enabled(self)? => {
                Err(ErrorKind::Disabled.error("the amplifier is off; set `enabled` to on"))
            }
            _ => piezo::require_loop(self, true),
        }
    }

    pub fn start(&mut self, target: f64) -> Result<()> {
        if self.kind == Kind::Inertial {
            return inertial::move_to(self, target as i32);
        }
        (self.memory.target, self.memory.was_near) = (Some(target), false);
        let position = (fraction(target) * f64::from(position_scale(self.model))).round() as u16;
        self.tell(&SetOutputPosition(OutputPosition { channel: self.channel.into(), position }))
    }

    pub fn state(&mut self) -> Result<State> {
        if self.kind == Kind::Inertial {
            let now = inertial::status(self)?;
            return Ok(State {
                counts: now.position.into(),
                moving: now.status.is_moving(),
                low_limit: now.status.contains(InertialStatus::REVERSE_LIMIT),
                high_limit: now.status.contains(InertialStatus::FORWARD_LIMIT),
                fault: now.status.contains(InertialStatus::ERROR).then(|| "drive error".into()),
                ..State::default()
            });
        }
        let now = piezo::status(self)?;
        let counts = f64::from(now.position);
        // No bit says that a piezo moves. It has arrived when two readings in a row are near.
        let near = self.memory.target.is_some_and(|to| (counts - to).abs() <= PIEZO_TOLERANCE);
        let was_near = std::mem::replace(&mut self.memory.was_near, near);
        if near && was_near || !now.status.contains(PiezoStatus::CLOSED_LOOP) {
            self.memory.target = None;
        }
        Ok(State {
            counts,
            moving: self.memory.target.is_some() || piezo::is_zeroing(self, now.status),
            homed: self.knows::<Zero>().then_some(now.status.contains(PiezoStatus::ZEROED)),
            hint: Some("the loop may be open, or the voltage limit too low to reach it"),
            ..State::default()
        })
    }

    pub fn run(&mut self, velocity: f64) -> Result<()> {
        self.only_inertial("run at a speed")?;
        inertial::run(self, velocity)
    }

    pub fn home(&mut self) -> Result<()> {
        match self.knows::<Zero>() {
            true => piezo::start_zero(self),
            false => Err(unsupported(self.model, "home")),
        }
    }

    pub fn finish_home(&mut self) -> Result<()> {
        piezo::finish_zero(self)
    }

    /// The part of stopping that awaits no reply.
    pub fn halt(&mut self) -> Result<()> {
        match self.kind {
            Kind::Inertial => inertial::halt(self),
            _ if self.knows::<StopWaveform>() => self.tell(&StopWaveform(self.which())),
            _ => Ok(()),
        }
    }

    /// Sends a channel that still moves to where it is.
    pub fn hold(&mut self) -> Result<()> {
        if self.kind == Kind::Inertial {
            return inertial::hold(self);
        }
        if self.memory.target.is_some() {
            // A garbled reading must not become a jump, so it may only shorten the way.
            let [before, here] = [piezo::status(self)?.position, piezo::status(self)?.position];
            let (before, target) = (f64::from(before), self.memory.target.unwrap_or_default());
            self.start(f64::from(here).clamp(before.min(target), before.max(target)).max(0.0))?;
        }
        Ok(())
    }

    pub fn set_position(&mut self, counts: f64) -> Result<()> {
        self.only_inertial("relabel its position; homing zeroes its gauge")?;
        let position = to_wire(counts, i32::MIN.into()..=i32::MAX.into(), 1.0, "steps")?;
        self.tell(&SetCounter(Counter { channel: self.channel.into(), position, enc_count: 0 }))
    }

    pub fn profile(&mut self) -> Result<Profile> {
        if self.kind != Kind::Inertial {
            return Ok(Profile::default());
        }
        let set = self.ask(&ReqStepping(self.which()))?;
        let (speed, acceleration) = (Some(set.step_rate.into()), Some(set.step_accn.into()));
        Ok(Profile { speed, acceleration, ..Profile::default() })
    }

    pub fn set_speed(&mut self, speed: f64) -> Result<()> {
        self.only_inertial("move at a given speed")?;
        let rate = to_wire(speed, 1.0..=2000.0, 1.0, "steps/s")?;
        self.update(|SetStepping(set)| set.step_rate = rate)
    }

    pub fn set_acceleration(&mut self, acceleration: f64) -> Result<()> {
        self.only_inertial("move with a given acceleration")?;
        let rate = to_wire(acceleration, 1.0..=1e5, 1.0, "steps/s^2")?;
        self.update(|SetStepping(set)| set.step_accn = rate)
    }

    fn only_inertial(&self, action: &str) -> Result<()> {
        if self.kind == Kind::Inertial { Ok(()) } else { Err(unsupported(self.model, action)) }
    }
}
