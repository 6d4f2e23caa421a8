//! The motors as axes.

use leadscrew_protocol::declare::I24;
use leadscrew_protocol::ludl::STEEPEST_RAMP;
use leadscrew_protocol::ludl::high::{self, Activity};
use leadscrew_protocol::ludl::low::{self, ModuleKind, MotorStatus};

use super::binary::decode;
use super::driver::LudlDriver;
use super::motor::{Motor, Phase, read_each, whole};
use crate::driver::motion::{Motion, State};
use crate::driver::reread::twice;
use crate::driver::support::Optional;
use crate::{ErrorKind, Profile, Result};

const JOYSTICK: &str = "a joystick that is off centre makes the controller ignore moves; centre it, \
                        or switch it off with the axis's `joystick` setting; so do a module's own \
                        soft limits, from outside them";

impl LudlDriver {
    /// `VMOVE` overwrites the motors' speeds, which are put back when they rest.
    pub fn start_vector(
        &mut self,
        axes: &[usize],
        command: &high::MoveVector,
        speed: i32,
    ) -> Result<()> {
        let start_speed = whole(self.profile(axes[0])?.start_speed).min(speed);
        self.store(&[(high::Axis::X.point(96), start_speed), (high::Axis::X.point(97), speed)])?;
        axes.iter().try_for_each(|axis| self.motors[*axis].keep_speeds(&mut self.line))?;
        // Never retried: a repeat in mid-move would start a different line.
        self.line.ask_with(command, false)
    }

    fn start_moves(&mut self, targets: &[(usize, f64)]) -> Result<()> {
        let (mut in_text, mut in_binary) = (Vec::new(), Vec::new());
        for &(axis, counts) in targets {
            let motor = &mut self.motors[axis];
            motor.phase = Phase::Move(counts);
            match motor.letter {
                Some(letter) => in_text.push((letter, whole(counts)).into()),
                None => in_binary.push((axis, I24(whole(counts)))),
            }
        }
        if !in_text.is_empty() {
            self.line.ask(&high::Move { targets: high::Each(in_text) })?;
        }
        if in_binary.is_empty() { Ok(()) } else { self.start_in_binary(&in_binary) }
    }

    fn start_in_binary(&mut self, targets: &[(usize, I24)]) -> Result<()> {
        let (mut frames, mut starts) = (Vec::new(), Vec::new());
        for &(axis, target) in targets {
            let motor = &self.motors[axis];
            frames.push(
                motor.frame(&low::WriteTarget { target }, &low::WriteSecondaryTarget { target })?,
            );
            starts.push(motor.frame(&low::Start, &low::Start)?);
        }
        starts.sort_by_key(|start| start.address);
        starts.dedup();
        frames.extend(starts);
        self.line.request("the move", true, &frames).map(drop)
    }

    fn any_runs(&mut self, axes: &[usize]) -> Result<bool> {
        // A bare `STATUS` is the shortest question, but it is about every motor.
        let is_plain = |(axis, motor): (usize, &Motor)| match motor.phase {
            Phase::Move(_) | Phase::Arriving => motor.letter.is_some() && axes.contains(&axis),
            Phase::Idle => !axes.contains(&axis),
            _ => false,
        };
        if self.motors.iter().enumerate().all(is_plain) {
            let is_busy = self.line.ask(&high::Status { module: None })? == Activity::Busy;
            if !is_busy || axes.iter().all(|axis| self.motors[*axis].phase != Phase::Arriving) {
                return Ok(is_busy);
            }
        }
        // Motors already seen to have stopped are skipped, unless all of them have.
        let underway = axes.iter().any(|axis| self.motors[*axis].phase != Phase::Idle);
        for &axis in axes {
            let motor = &mut self.motors[axis];
            if underway && motor.phase == Phase::Idle {
                continue;
            }
            if motor.is_running(&mut self.line).map_err(|error| motor.name_axis(error))? {
                return Ok(true);
            }
            motor.phase = Phase::Idle;
        }
        Ok(false)
    }

    /// With `compare`, the caller checks the readings against the targets, so no busy check
    /// follows.
    fn read_positions(&mut self, axes: &[usize], compare: bool) -> Result<Vec<f64>> {
        let (line, motors) = (&mut self.line, axes.iter().map(|axis| &self.motors[*axis]));
        let letters: Vec<_> = motors.clone().filter_map(|motor| motor.letter).collect();
        let mut in_text = match letters[..] {
            [] => Vec::new().into_iter(),
            _ => read_each(line, &letters, |axes| high::Where { axes })?.into_iter(),
        };
        let read = |motor: &Motor| {
            let (primary, secondary) = (low::ReadPosition, low::ReadSecondaryPosition);
            let position: I24 = match motor.letter.and_then(|_| in_text.next()) {
                Some(counts) => return Ok(counts),
                None if compare => {
                    let frame = motor.frame(&primary, &secondary)?;
                    decode(line.request("read position", false, &[frame])?)?
                }
                None => motor.ask(line, &primary, &secondary)?,
            };
            Ok(position.0.into())
        };
        motors.map(read).collect()
    }
}

impl Motion for LudlDriver {
    fn starts_together(&self, axes: &[usize]) -> bool {
        axes.iter().all(|axis| self.motors[*axis].letter.is_some())
    }

    fn has_vector_move(&self, axes: &[usize]) -> bool {
        axes.len() == 2 && self.starts_together(axes)
    }

    fn start_straight(&mut self, targets: &[(usize, f64)]) -> Result<()> {
        let lettered = |&(axis, to): &(usize, f64)| Some((self.motors[axis].letter?, whole(to)));
        let (&[(a, to_a), (b, to_b)], Some(lettered)) =
            (targets, targets.iter().map(lettered).collect())
        else {
            return self.start(targets);
        };
        let from = self.read_positions(&[a, b], false)?;
        let distances = [(to_a - from[0]).abs(), (to_b - from[1]).abs()];
        // The speed of the axis that goes further says best what that along the line is to be.
        let (axis, longer) =
            if distances[0] < distances[1] { (b, distances[1]) } else { (a, distances[0]) };
        let speed =
            self.motors[axis].speed(&mut self.line)? * distances[0].hypot(distances[1]) / longer;
        if !(85.0..=2_764_800.0).contains(&speed) {
            return self.start(targets);
        }
        targets.iter().for_each(|&(axis, to)| self.motors[axis].phase = Phase::Move(to));
        self.start_vector(&[a, b], &high::MoveVector { targets: lettered }, whole(speed))
    }

    fn start(&mut self, targets: &[(usize, f64)]) -> Result<()> {
        targets
            .iter()
            .try_for_each(|(axis, _)| self.motors[*axis].restore_speeds(&mut self.line))?;
        self.start_moves(targets)
    }

    /// Nothing acknowledges a binary target. If one is lost, the start moves to the previous one.
    fn held_target(&mut self, axis: usize) -> Result<Option<f64>> {
        let motor = &self.motors[axis];
        if motor.letter.is_some() {
            return Ok(None);
        }
        let frame = motor.frame(&low::ReadTarget, &low::ReadSecondaryTarget)?;
        let held: I24 = decode(self.line.request("the move", false, &[frame])?)?;
        let motor = &mut self.motors[axis];
        let wrong = (motor.phase != Phase::Move(held.0.into())).then_some(held.0);
        // A wrong readback may also mean that the replies are out of step.
        self.line.port.in_step &= wrong.is_none();
        if std::mem::replace(&mut motor.wrong_target, wrong) == wrong && wrong.is_some() {
            let why = "the module keeps another target than the one sent; check that the target is \
                       within the module's own soft limits";
            return Err(ErrorKind::OffTarget.error(why));
        }
        Ok(Some(held.0.into()))
    }

    fn tolerance(&self, axis: usize) -> Option<f64> {
        Some(self.motors[axis].tolerance())
    }

    fn take_lost_origin(&mut self, axis: usize, _: bool) -> Option<&'static str> {
        std::mem::take(&mut self.motors[axis].is_overwritten)
            .then_some("its counter holds the bytes of a command")
    }

    fn poll(&mut self, axes: &[usize]) -> Result<Option<Vec<f64>>> {
        if self.any_runs(axes)? {
            return Ok(None);
        }
        axes.iter().for_each(|axis| self.motors[*axis].phase = Phase::Idle);
        self.read_positions(axes, true).map(Some)
    }

    fn positions(&mut self, axes: &[usize]) -> Result<Vec<f64>> {
        let positions = self.read_positions(axes, false)?;
        // Otherwise a motor that the joystick or a raw command moves would hide the end of this
        // move.
        let has_arrived = |(axis, counts): (&usize, &f64)| {
            let motor = &self.motors[*axis];
            matches!(motor.phase, Phase::Move(to) if (to - counts).abs() <= motor.tolerance())
        };
        if axes.iter().zip(&positions).all(has_arrived) {
            axes.iter().for_each(|axis| self.motors[*axis].phase = Phase::Arriving);
        }
        Ok(positions)
    }

    fn state(&mut self, axis: usize) -> Result<State> {
        let motor = &mut self.motors[axis];
        let report = motor.report(&mut self.line).map_err(|error| motor.name_axis(error))?;
        let has = |bit| report.status.contains(bit);
        motor.note_power(&self.line, has(MotorStatus::POWER_ON));
        motor.phase = match (has(MotorStatus::RUNNING), motor.phase) {
            (false, _) => Phase::Idle,
            (true, Phase::Idle) => Phase::Spin,
            (true, phase) => phase,
        };
        if motor.phase == Phase::Idle {
            let is_new = motor.rested_at.replace(report.counts) != Some(report.counts);
            // The first resync is the one on opening.
            let has_resynced = self.line.resyncs > 1;
            motor.is_overwritten |=
                is_new && has_resynced && self.line.sent.was_sent_as_other(report.counts);
            motor.restore_speeds(&mut self.line)?;
        }
        Ok(State {
            counts: report.counts,
            moving: has(MotorStatus::RUNNING),
            disabled: !has(MotorStatus::POWER_ON),
            low_limit: has(MotorStatus::CCW_LIMIT),
            high_limit: has(MotorStatus::CW_LIMIT),
            stalled: report.stalled,
            fault: report
                .over_current
                .then(|| "too much current; switch its setting `enabled` on again".to_owned()),
            hint: has(MotorStatus::JOYSTICK_ON).then_some(JOYSTICK),
            ..State::default()
        })
    }

    fn run(&mut self, axis: usize, velocity: f64) -> Result<()> {
        if velocity.abs() < 1.0 {
            let why = "the MAC 5000 cannot run slower than one count a second";
            return Err(ErrorKind::Invalid.error(why));
        }
        let motor = &mut self.motors[axis];
        if motor.kind != ModuleKind::Eafc {
            motor.phase = Phase::Spin;
            return motor.spin(&mut self.line, velocity);
        }
        // An EAFC cannot spin, so it heads for the end of its counter.
        motor.keep_speeds(&mut self.line)?;
        motor.set_speed(&mut self.line, velocity.abs())?;
        self.start_moves(&[(axis, if velocity < 0.0 { I24::MIN } else { I24::MAX }.into())])
    }

    fn home_heading(&mut self, _: usize) -> Result<Option<f64>> {
        Ok(Some(f64::NEG_INFINITY))
    }

    /// The motion of `HOME`, as a spin: `HOME` withholds its reply, which would hide a stall.
    fn home(&mut self, axis: usize) -> Result<()> {
        let speed = self.profile(axis)?.speed.unwrap_or_default();
        self.run(axis, -speed)
    }

    /// Editions of the manual disagree on which bit is which end, so either will do.
    fn finish_home(&mut self, axis: usize) -> Result<()> {
        let at_limit = twice(|| self.state(axis).map(|state| state.low_limit || state.high_limit))?;
        ErrorKind::OffTarget.unless(at_limit, "homing ended before the limit switch")
    }

    /// `HALT` stops every motor, and a DMOTD stops both of its own. Then all are stopped, so that no
    /// move ends unexplained.
    fn stop(&mut self, axes: &[usize]) -> Result<bool> {
        let asked = || axes.iter().map(|axis| &self.motors[*axis]);
        let all = asked().any(|motor| motor.letter.is_some() || motor.kind == ModuleKind::Dmotd)
            || !self.line.port.in_step;
        let concerned =
            self.motors.iter().enumerate().filter(|(axis, _)| all || axes.contains(axis));
        let (in_text, in_binary): (Vec<_>, Vec<_>) =
            concerned.map(|(_, motor)| motor).partition(|motor| motor.letter.is_some());
        let stops = in_binary.iter().map(|motor| motor.frame(&low::Stop, &low::Stop));
        let mut stops = stops.collect::<Result<Vec<_>>>()?;
        stops.dedup();
        let halted = self.line.stop(!in_text.is_empty(), &stops)?;
        // Restored now, since the program may be about to end. On failure the next move restores
        // them.
        axes.iter().for_each(|axis| drop(self.motors[*axis].restore_speeds(&mut self.line)));
        Ok(all || halted)
    }

    fn set_position(&mut self, axis: usize, counts: f64) -> Result<()> {
        self.motors[axis].set_position(&mut self.line, counts)
    }

    fn profile(&mut self, axis: usize) -> Result<Profile> {
        let (motor, line) = (&mut self.motors[axis], &mut self.line);
        motor.restore_power(line)?;
        motor.update_servo_distance(line).map_err(|error| motor.name_axis(error))?;
        let question = |command: &str| format!("{command} of {}", motor.name());
        let (speed, start_speed) = match motor.usual_speeds {
            Some((speed, start_speed)) => (Some(speed), Some(start_speed)),
            None => (
                line.optional(&question("SPEED"), |line| motor.speed(line))?,
                line.optional(&question("STSPEED"), |line| motor.start_speed(line))?,
            ),
        };
        let ramp = line.optional(&question("ACCEL"), |line| motor.ramp(line))?;
        Ok(Profile {
            speed,
            start_speed: start_speed.unwrap_or(0.0),
            acceleration: ramp.map(|ramp| STEEPEST_RAMP / ramp.max(1.0)),
            ..Profile::default()
        })
    }

    fn set_speed(&mut self, axis: usize, speed: f64) -> Result<()> {
        self.motors[axis].restore_speeds(&mut self.line)?;
        self.motors[axis].set_speed(&mut self.line, speed)
    }

    /// The driver does that by itself, unless its link was lost in mid-move.
    fn restore_start_speed(&mut self, axis: usize, speed: f64) -> Result<()> {
        let (motor, line) = (&mut self.motors[axis], &mut self.line);
        // Until then, the top speed that is read below could be the vector move's.
        motor.restore_speeds(line)?;
        if motor.letter.is_some() && motor.start_speed(line)? != speed {
            motor.usual_speeds = Some((motor.speed(line)?, speed));
        }
        motor.restore_speeds(line)
    }

    fn set_acceleration(&mut self, axis: usize, acceleration: f64) -> Result<()> {
        let ramp = u8::try_from(whole(STEEPEST_RAMP / acceleration)).ok().filter(|ramp| *ramp > 0);
        let ramp = ramp.ok_or_else(|| {
            let gentlest = STEEPEST_RAMP / 255.0;
            let why = format!("it must be from {gentlest:.0} to {STEEPEST_RAMP} counts/s²");
            ErrorKind::Invalid.error(why)
        })?;
        self.motors[axis].set_ramp(&mut self.line, ramp)
    }
}
