//! Moving the axes, in either format.

use std::ops::RangeInclusive;

use leadscrew_protocol::asi::ascii::{
    Accel, Backlash, Here, Home, Letters, Move, Params, PerAxis, PiezoInput, PiezoMode, ReadStatus,
    SetHome, SetLow, SetUp, Speed, Status, Vector, Wait, Where,
};
use leadscrew_protocol::asi::binary::{
    Activity, ReadBusy, ReadPositionAndStatus, ReadTarget, WritePosition, WriteTarget,
    WriteVelocity,
};
use leadscrew_protocol::asi::{AxisStatus, Mode, Packet};
use leadscrew_protocol::declare::{Command, I24};

use super::driver::{AsiDriver, PER_MM, name_axis};
use super::motor::question;
use crate::driver::motion::{Motion, State};
use crate::driver::support::Optional;
use crate::{ErrorKind, Profile, Result};

/// The fastest run that either format can ask for, in mm/s.
const FASTEST_RUN: f64 = 32.767;

impl AsiDriver {
    /// Counts as the numbers of a text command.
    pub fn in_units(&self, counts: impl IntoIterator<Item = (usize, f64)>) -> PerAxis<f64> {
        let convert = |(axis, counts): (usize, f64)| {
            let units = counts * self.motors[axis].units_per_mm / PER_MM;
            (self.letter(axis), (units * 1e6).round() / 1e6)
        };
        counts.into_iter().map(convert).collect()
    }

    /// What `WHERE` says, in the order asked. The controller answers in its own order of axes.
    pub fn read_where(&mut self, axes: &[usize]) -> Result<Vec<f64>> {
        let sorted: Vec<_> = (0..self.motors.len()).filter(|axis| axes.contains(axis)).collect();
        let packet = Packet::new(&Where { axes: self.letters(&sorted) })?;
        let read = self.query::<Where, _>(packet, |r| (r.len() == sorted.len()).then_some(r))?;
        Ok(axes.iter().map(|axis| read[sorted.partition_point(|other| other < axis)]).collect())
    }

    fn letters(&self, axes: &[usize]) -> Letters {
        Letters::of(axes.iter().map(|axis| self.letter(*axis)))
    }

    pub fn read_status(&mut self, axis: usize) -> Result<AxisStatus> {
        let question = ReadStatus { axes: self.letters(&[axis]) };
        let status = self.read_slot(&question, |read| (read.len() == 1).then(|| read[0]));
        status.map_err(|error| name_axis(error, &[self.letter(axis)]))
    }

    pub fn shows_busy(&mut self, axis: usize) -> Result<bool> {
        Ok(self.read_status(axis)?.contains(AxisStatus::BUSY))
    }

    fn read_binary(&mut self, axis: usize) -> Result<(f64, AxisStatus)> {
        let read = self.ask(&ReadPositionAndStatus { address: self.motors[axis].address })?;
        Ok((read.position.0.into(), read.status))
    }

    /// Whether any commanded move, scan or grid is under way.
    pub fn is_busy(&mut self) -> Result<bool> {
        let busy = self.query::<Status, _>(Packet::new(&Status)?, |letter| Some(letter == "B"))?;
        if !busy && !self.line.is_tiger {
            self.motors
                .iter_mut()
                .for_each(|axis| (axis.known_idle, axis.is_scanning) = (true, false));
        }
        Ok(busy)
    }

    /// Real controllers may not count a run as busy, but they do power the motor for it. The ramp
    /// bits say nothing: they can be left set at rest.
    fn shows_motion(&self, axis: usize, status: AxisStatus) -> bool {
        let at_limit = status.intersects(AxisStatus::UPPER_LIMIT | AxisStatus::LOWER_LIMIT);
        let is_driven = status.contains(AxisStatus::ENABLED | AxisStatus::MOTOR_ON);
        status.contains(AxisStatus::BUSY) || self.motors[axis].running && is_driven && !at_limit
    }

    fn any_moves(&mut self, axes: &[usize]) -> Result<bool> {
        let running = axes.iter().any(|axis| self.motors[*axis].running);
        let scanning = axes.iter().any(|axis| self.motors[*axis].is_scanning);
        if self.line.is_tiger {
            // Its `/` is also about turrets and mirrors, and its scans have a state of their own.
            for &axis in axes {
                if self.motors[axis].is_scanning && self.scans(self.motors[axis].card)? {
                    return Ok(true);
                }
                self.motors[axis].is_scanning = false;
            }
        } else if (self.format == Mode::Text || scanning) && !running {
            // `/` is the shortest question, but it is about every axis.
            let is_locked = |axis| !scanning && self.locks.iter().any(|lock| lock.axis == axis);
            let ours = |axis: usize| {
                axes.contains(&axis) || self.motors[axis].known_idle && !is_locked(axis)
            };
            let only_ours = (0..self.motors.len()).all(ours) && self.ring.armed.is_none();
            let busy = self.is_busy()?;
            if only_ours || !busy {
                return Ok(busy);
            }
        }
        for &axis in axes {
            let address = self.motors[axis].address;
            let moves = match self.format {
                Mode::Binary if !running => self.ask(&ReadBusy { address })? == Activity::Busy,
                Mode::Binary => {
                    self.read_binary(axis).map(|read| self.shows_motion(axis, read.1))?
                }
                // One wrong bit makes it a question about another axis, so rest is read twice.
                Mode::Text => {
                    let mut moves = || self.read_status(axis).map(|s| self.shows_motion(axis, s));
                    moves()? || moves()?
                }
            };
            if moves {
                return Ok(true);
            }
            self.motors[axis].known_idle = true;
        }
        Ok(false)
    }

    /// Gets ready to start these axes.
    pub fn prepare(&mut self, axes: impl IntoIterator<Item = usize>) -> Result<()> {
        self.refresh()?;
        for axis in axes {
            let state = &mut self.motors[axis];
            (state.known_idle, state.running, state.target) = (false, false, None);
        }
        Ok(())
    }

    pub fn speed(&mut self, axis: usize) -> Result<f64> {
        self.require_motor(axis)?;
        Ok(self.read_speeds(&[axis])?.0[0])
    }

    fn require_motor(&self, axis: usize) -> Result<()> {
        let why = "it is a piezo, which steps to its target and has no speed";
        ErrorKind::Unsupported.unless(!self.motors[axis].is_piezo(), why)
    }

    /// A piezo that follows its external input still acknowledges a move.
    fn require_obedience(&mut self, axis: usize) -> Result<()> {
        if self.motors[axis].is_piezo() && !self.motors[axis].obeys {
            let mut mode = self.read_one(axis, |axes| PiezoMode { axes })?;
            // One stray letter makes `M P=1` a `PM P=1`.
            let usual = self.motors[axis].mode.filter(|_| !self.line.restarted);
            if let Some(usual) = usual.filter(|usual| mode != Some(*usual)) {
                self.ask(&PiezoMode { axes: Params::set(self.letter(axis), usual) })?;
                mode = self.read_one(axis, |axes| PiezoMode { axes })?;
            }
            let obeys =
                mode.is_none_or(|own| matches!(own, PiezoInput::ClosedLoop | PiezoInput::OpenLoop));
            let why = "it follows its external input; set its piezo_mode to closed_loop";
            ErrorKind::Disabled.unless(obeys, why)?;
            (self.motors[axis].obeys, self.motors[axis].mode) = (true, mode);
        }
        Ok(())
    }

    /// Stops every axis, and on a Tiger every card.
    pub fn halt(&mut self) -> Result<()> {
        self.interrupt_selectors();
        self.line.halt()?;
        for axis in 0..self.motors.len() {
            if self.line.is_tiger && self.motors[axis].is_scanning {
                self.end_scan(self.motors[axis].card)?;
                self.motors[axis].is_scanning = false;
            }
        }
        Ok(())
    }
}

impl Motion for AsiDriver {
    fn check_start(&mut self, axis: usize, _: bool) -> Result<()> {
        self.require_obedience(axis)
    }

    fn get_ready(&mut self, axis: usize) -> Result<bool> {
        self.require_obedience(axis).map(|()| true)
    }

    fn range(&self, axis: usize) -> Option<RangeInclusive<f64>> {
        self.motors[axis].travel.clone()
    }

    fn tolerance(&self, axis: usize) -> Option<f64> {
        Some(self.window(axis))
    }

    fn start(&mut self, targets: &[(usize, f64)]) -> Result<()> {
        self.prepare(targets.iter().map(|(axis, _)| *axis))?;
        targets.iter().for_each(|&(axis, counts)| self.motors[axis].target = Some(counts));
        if self.format == Mode::Binary {
            return targets.iter().try_for_each(|&(axis, counts)| {
                let (address, target) = (self.motors[axis].address, I24(counts.round() as i32));
                self.ask(&WriteTarget { address, target })
            });
        }
        let packet = Packet::new(&Move { axes: self.in_units(targets.iter().copied()) })?;
        self.query::<Move, _>(packet, |_| Some(()))
    }

    fn starts_together(&self, _: &[usize]) -> bool {
        self.format == Mode::Text
    }

    fn held_target(&mut self, axis: usize) -> Result<Option<f64>> {
        let read = ReadTarget { address: self.motors[axis].address };
        (self.format == Mode::Binary).then(|| Ok(self.ask(&read)?.0.into())).transpose()
    }

    fn poll(&mut self, axes: &[usize]) -> Result<Option<Vec<f64>>> {
        self.refresh()?;
        if self.any_moves(axes)? {
            return Ok(None);
        }
        let positions = self.positions(axes)?;
        for (axis, counts) in axes.iter().zip(&positions) {
            let Some(target) = self.motors[*axis].target.take() else { continue };
            // The move may have been garbled into another command, such as `UM`.
            self.line.is_stale |= (counts - target).abs() > self.window(*axis);
        }
        Ok(Some(positions))
    }

    fn positions(&mut self, axes: &[usize]) -> Result<Vec<f64>> {
        self.refresh()?;
        if self.format == Mode::Binary {
            return axes.iter().map(|axis| Ok(self.read_binary(*axis)?.0)).collect();
        }
        let units = self.read_where(axes)?;
        self.refresh()?;
        let counts = |(axis, units): (&usize, f64)| {
            (units * PER_MM / self.motors[*axis].units_per_mm * 1e4).round() / 1e4 + 0.0
        };
        Ok(axes.iter().zip(units).map(counts).collect())
    }

    fn state(&mut self, axis: usize) -> Result<State> {
        self.refresh()?;
        let (counts, status) = match self.format {
            Mode::Binary => self.read_binary(axis)?,
            Mode::Text => {
                let status = self.read_status(axis)?;
                (self.positions(&[axis])?[0], status)
            }
        };
        Ok(State {
            counts,
            moving: self.shows_motion(axis, status),
            disabled: !status.contains(AxisStatus::ENABLED),
            low_limit: status.contains(AxisStatus::LOWER_LIMIT),
            high_limit: status.contains(AxisStatus::UPPER_LIMIT),
            hint: status
                .contains(AxisStatus::MOTOR_ON)
                .then_some("it is still correcting drift; add settle=100ms to the address"),
            ..State::default()
        })
    }

    fn run(&mut self, axis: usize, velocity: f64) -> Result<()> {
        self.require_motor(axis)?;
        let velocity = velocity / PER_MM;
        let slowest = if self.format == Mode::Binary { 0.001 } else { 0.000_1 };
        let why = format!("a run takes {slowest} to {FASTEST_RUN} mm/s, not {velocity}");
        ErrorKind::Invalid.unless((slowest..=FASTEST_RUN).contains(&velocity.abs()), why)?;
        self.prepare([axis])?;
        self.motors[axis].running = true;
        let address = self.motors[axis].address;
        match self.format {
            Mode::Binary => {
                self.ask(&WriteVelocity { address, velocity: (velocity * 1e3).round() as i16 })
            }
            Mode::Text => {
                self.ask(&Vector { axes: Params::set(self.letter(axis), velocity) }).map(drop)
            }
        }
    }

    /// The home position, clamped to the firmware's own limits.
    fn home_heading(&mut self, axis: usize) -> Result<Option<f64>> {
        let Some(home) = self.read_one(axis, |axes| SetHome { axes })? else { return Ok(None) };
        let low = self.read_one(axis, |axes| SetLow { axes })?.unwrap_or(f64::NEG_INFINITY);
        let high = self.read_one(axis, |axes| SetUp { axes })?.unwrap_or(f64::INFINITY);
        Ok(Some(home.min(high.max(low)).max(low.min(high)) * PER_MM))
    }

    fn home(&mut self, axis: usize) -> Result<()> {
        self.prepare([axis])?;
        self.ask(&Home { axes: self.letters(&[axis]) })
    }

    fn finish_home(&mut self, axis: usize) -> Result<()> {
        let state = self.state(axis)?;
        let has_arrived = match self.read_one(axis, |axes| SetHome { axes })?.map(|mm| mm * PER_MM)
        {
            // The home position is shown to a micron.
            Some(home) if (home - state.counts).abs() <= self.window(axis) + 10.0 => true,
            Some(home) if home < state.counts => state.low_limit,
            Some(_) => state.high_limit,
            None => state.low_limit || state.high_limit,
        };
        match has_arrived {
            true => Ok(()),
            _ if state.disabled => Err(ErrorKind::Disabled
                .error("it is disabled, so cannot home; switch its setting `enabled` on")),
            _ => Err(ErrorKind::OffTarget.error("it reached neither its home nor a limit switch")),
        }
    }

    /// The binary format's stop would disable the axis, so both formats use `HALT`.
    fn stop(&mut self, _: &[usize]) -> Result<bool> {
        self.halt()?;
        for axis in &mut self.motors {
            // `undo_garbled_read` needs to know which axes had targets.
            axis.target.take_if(|_| !self.line.read_garbled);
            axis.running = false;
        }
        Ok(true)
    }

    fn check_position(&mut self, axis: usize, _: f64) -> Result<()> {
        let why = "a piezo's position cannot be set; give the axis an offset instead";
        ErrorKind::Unsupported.unless(!self.motors[axis].is_piezo(), why)
    }

    fn set_position(&mut self, axis: usize, counts: f64) -> Result<()> {
        self.refresh()?;
        let address = self.motors[axis].address;
        match self.format {
            Mode::Binary => {
                self.ask(&WritePosition { address, position: I24(counts.round() as i32) })
            }
            Mode::Text => self.ask(&Here { axes: self.in_units([(axis, counts)]) }),
        }
    }

    fn profile(&mut self, axis: usize) -> Result<Profile> {
        // Once the other axes are known to rest, moves can be polled with the short question.
        if !self.line.is_tiger {
            self.is_busy()?;
        }
        let speed = match self.motors[axis].is_piezo() {
            true => self.read_travel(axis).map(|()| None)?,
            false => self.optional(&question(Speed::ROW.name, self.letter(axis)), |asi| {
                Ok(asi.speed(axis)? * PER_MM)
            })?,
        };
        let ramp = self.read_one(axis, |axes| Accel { axes })?.map(|ms| f64::from(ms.max(1)) / 1e3);
        let backlash = self.read_one(axis, |axes| Backlash { axes })?;
        let pause = self.read_one(axis, |axes| Wait { axes })?;
        self.update_tolerances(axis)?;
        Ok(Profile {
            speed,
            acceleration: speed.zip(ramp).map(|(speed, ramp)| speed / ramp),
            backlash: backlash.unwrap_or(0.0) * PER_MM,
            overshoot: self.motors[axis].overshoot.unwrap_or(0.0).abs() * PER_MM,
            pause: f64::from(pause.unwrap_or(0)) / 1e3,
            ..Profile::default()
        })
    }

    /// The controller clamps a speed without a word, so it is read back, and put back if it was.
    fn set_speed(&mut self, axis: usize, speed: f64) -> Result<()> {
        let (wanted, before, letter) = (speed / PER_MM, self.speed(axis)?, self.letter(axis));
        self.motors[axis].speed = None;
        self.ask(&Speed { axes: Params::set(letter, wanted) })?;
        let taken = self.speed(axis)?;
        // Speeds are multiples of about 0.5 um/s.
        if (taken - wanted).abs() <= (0.01 * wanted).max(0.000_35) {
            return Ok(());
        }
        self.ask(&Speed { axes: Params::set(letter, before) })?;
        self.motors[axis].speed = Some(before);
        Err(ErrorKind::Invalid.error(format!(
            "it cannot go at {} mm/s; {taken} mm/s is the nearest",
            crate::units::tidy(wanted)
        )))
    }

    fn set_backlash(&mut self, axis: usize, counts: f64) -> Result<()> {
        if self.motors[axis].is_piezo() {
            return Ok(());
        }
        self.ask(&Backlash { axes: Params::set(self.letter(axis), counts / PER_MM) }).map(drop)
    }

    /// The controller keeps a ramp time, so the acceleration changes with the speed.
    fn set_acceleration(&mut self, axis: usize, acceleration: f64) -> Result<()> {
        let ramp = (self.speed(axis)? * PER_MM / acceleration * 1e3).round();
        let why = format!("that makes a ramp of {ramp} ms at this speed; it takes 4 to 32767");
        ErrorKind::Invalid.unless((4.0..=32_767.0).contains(&ramp), why)?;
        self.ask(&Accel { axes: Params::set(self.letter(axis), ramp as u16) }).map(drop)
    }
}
