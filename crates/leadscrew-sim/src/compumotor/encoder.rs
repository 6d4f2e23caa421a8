//! Encoder commands. An 1810 takes these commands too, but its counter never moves.

use std::time::Duration;

use leadscrew_protocol::compumotor::*;
use leadscrew_protocol::declare::Reserved;

use super::card::Card;
use super::motor::{at_limit, here};
use super::signals::NotifyOn;
use crate::board::Board;
use crate::mechanics::{Ramp, Side};

/// A motor of 25000 steps with an encoder of 1000 lines.
const STEPS_PER_TURN: f64 = 25_000.0;
const STEPS_PER_COUNT: f64 = 6.25;
/// The true position of the index pulse that lies on the home switch.
const INDEX: f64 = -20_500.0;
const UPDATE: Duration = Duration::from_millis(2);

#[derive(Default)]
pub(super) struct Encoder {
    pub maintaining: bool,
    pub next_correction: Option<Duration>,
    /// The counter when the last move began.
    pub began: i32,
    /// What is added to the shaft's counts to give the counter.
    offset: i32,
    wanted: i32,
    /// The target of the last closed-loop move, and whether that move is in progress.
    commanded: i32,
    closed_loop: bool,
    ratio: (u16, u16),
    steps_per_turn: u16,
    teeth: u16,
    backlash: Option<u32>,
    maintenance: Option<Maintenance>,
    deadband: u16,
    stop_on_stall: bool,
    stalled: bool,
}

impl Encoder {
    fn steps_per_count(&self) -> Option<f64> {
        let (steps, counts) = self.ratio;
        (steps > 0 && counts > 0).then(|| f64::from(steps) / f64::from(counts))
    }

    fn watches_for_stalls(&self) -> bool {
        let has_motor = self.steps_per_turn > 0 && self.teeth > 0;
        has_motor && self.backlash.is_some() && self.steps_per_count().is_some()
    }
}

impl Card {
    pub fn encoder_command(&mut self, command: &EncoderCommand, board: &mut Board) {
        use EncoderCommand as C;
        let (counts, unused) = (self.encoder_position(board), Reserved::default());
        let encoder = &mut self.encoder;
        let Encoder { began, wanted, commanded, ratio, steps_per_turn, backlash, .. } = *encoder;
        match command {
            C::MaintainPosition(set) => encoder.maintaining = set.enable,
            C::StopOnStall(set) => encoder.stop_on_stall = set.enable,
            C::SetEncoderPosition(set) => self.set_encoder_position(set.counts, board),
            C::EncoderMoveBy(by) => self.default_move(MoveKind::EncoderRelative, by.counts, board),
            C::EncoderMoveTo(to) => self.default_move(MoveKind::EncoderAbsolute, to.counts, board),
            C::ResumeEncoderMove(_) => {
                self.default_move(MoveKind::EncoderAbsolute, commanded, board)
            }
            C::SeekIndex(seek) if encoder.maintaining && self.hardware.encoder => {
                self.seek(INDEX - self.inputs.slip, seek.start_negative, board);
            }
            C::ReadIndex(r) => {
                let past = (here(board) + self.inputs.slip - INDEX).rem_euclid(STEPS_PER_TURN);
                self.answer(r, Flag(self.hardware.encoder && past < STEPS_PER_COUNT));
            }
            C::ReadEncoderDistance(r) => {
                self.answer(r, Counts { counts: counts.wrapping_sub(began) })
            }
            C::ReadPositionError(r) => {
                self.answer(r, Counts { counts: wanted.wrapping_sub(counts) })
            }
            C::ReadEncoderPosition(r) => self.answer(r, Counts { counts }),
            C::ReadSlip(r) => self.answer(r, Teeth { unused, teeth: self.slip(board) }),
            C::ReadRatio(r) => self.answer(r, Ratio { steps: ratio.0, counts: ratio.1 }),
            C::ReadResolution(r) => self.answer(r, Resolution { unused, steps_per_turn }),
            C::ReadBacklash(r) => self.answer(r, Backlash { steps: backlash.unwrap_or(0) }),
            C::ReadMaintenance(r) => {
                let unset = Maintenance { law: 0.into(), gain: 0, ranges: Ranges(0), velocity: 0 };
                let maintenance = encoder.maintenance.clone().unwrap_or(unset);
                self.answer(r, maintenance);
            }
            C::SetRatio(set) => encoder.ratio = (set.steps, set.counts),
            C::SetResolution(set) => encoder.steps_per_turn = set.steps_per_turn,
            C::SetBacklash(set) => encoder.backlash = Some(set.steps),
            C::SetMaintenance(set) => encoder.maintenance = Some(set.0.clone()),
            C::SetTeeth(set) => encoder.teeth = set.teeth,
            C::SetDeadband(set) => encoder.deadband = set.counts,
            C::StoreEncoderMoveBy(c) => {
                let rates = (c.ranges, c.velocity, c.acceleration);
                self.motor.store(MoveKind::EncoderRelative, c.number, rates, c.counts);
            }
            C::StoreEncoderMoveTo(c) => {
                let rates = (c.ranges, c.velocity, c.acceleration);
                self.motor.store(MoveKind::EncoderAbsolute, c.number, rates, c.counts);
            }
            _ => {}
        }
    }

    pub fn encoder_position(&self, board: &Board) -> i32 {
        let turned = self.motor.sign * (here(board) + self.inputs.slip) / STEPS_PER_COUNT;
        let counts = if self.hardware.encoder { turned.round() as i32 } else { 0 };
        self.encoder.offset.wrapping_add(counts)
    }

    pub fn set_encoder_position(&mut self, counts: i32, board: &Board) {
        let change = counts.wrapping_sub(self.encoder_position(board));
        (self.encoder.offset, self.encoder.wanted) =
            (self.encoder.offset.wrapping_add(change), counts);
    }

    /// Sets the target of a closed-loop move, and returns the clockwise steps to that target.
    pub fn target_counts(&mut self, counts: i32, relative: bool, board: &Board) -> Option<f64> {
        let ready = self.encoder.watches_for_stalls() && self.encoder.maintenance.is_some();
        let target = if relative { self.encoder.wanted.checked_add(counts)? } else { counts };
        let distance = f64::from(target) - f64::from(self.encoder_position(board));
        let steps = (distance * self.encoder.steps_per_count()?).round();
        (ready && steps.abs() <= i32::MAX.into()).then(|| {
            let encoder = &mut self.encoder;
            (encoder.wanted, encoder.commanded, encoder.closed_loop) = (target, target, true);
            steps * self.motor.sign
        })
    }

    /// The position to maintain is where a motion ended, unless a closed-loop move arrived.
    pub fn encoder_move_ended(&mut self, arrived: bool, board: &Board) {
        if !(std::mem::take(&mut self.encoder.closed_loop) && arrived) {
            self.encoder.wanted = self.encoder_position(board);
        }
    }

    fn error(&self, board: &Board) -> f64 {
        f64::from(self.encoder.wanted) - f64::from(self.encoder_position(board))
    }

    pub fn is_in_deadband(&self, board: &Board) -> bool {
        self.hardware.encoder && self.error(board).abs() <= self.encoder.deadband.into()
    }

    fn slip(&self, board: &Board) -> u16 {
        let encoder = &self.encoder;
        let Some(ratio) = encoder.steps_per_count().filter(|_| encoder.steps_per_turn > 0) else {
            return 0;
        };
        let steps = self.steps_from(self.motor.zero, board) as f64;
        let apart = (steps - f64::from(self.encoder_position(board)) * ratio).abs();
        let beyond = apart - f64::from(encoder.backlash.unwrap_or(0));
        (beyond * f64::from(encoder.teeth) / f64::from(encoder.steps_per_turn)) as u16
    }

    /// Watches for a stall during moves, and corrects the position between them.
    pub fn maintain_position(&mut self, board: &mut Board) {
        let stalled = board.stages[0].is_stalled()
            && self.hardware.encoder
            && self.encoder.watches_for_stalls();
        if !std::mem::replace(&mut self.encoder.stalled, stalled) && stalled {
            self.report(NotifyOn::Stall);
            if self.encoder.stop_on_stall {
                self.kill(board);
                self.tick_motor(board);
            }
        }

        let error = self.error(board);
        let idle = !self.is_moving(board) && !self.motor.is_busy() && !self.is_shut_down();
        let wanted = self.encoder.maintaining && idle && error != 0.0;
        let (Some(law), Some(ratio), true) =
            (&self.encoder.maintenance, self.encoder.steps_per_count(), wanted)
        else {
            self.encoder.next_correction = None;
            return;
        };
        let power = match law.law {
            Law::SquareRoot => 0.5,
            Law::Square => 2.0,
            _ => 1.0,
        };
        let fastest = f64::from(law.velocity) / law.ranges.velocity_scale();
        let speed = (f64::from(law.gain) * error.abs().powf(power)).min(fastest);
        let steps = (error * ratio * self.motor.sign).round();
        let possible = speed > 0.0 && steps != 0.0 && !at_limit(Side::of(steps), board);
        if *self.encoder.next_correction.get_or_insert(board.now() + UPDATE) <= board.now()
            && possible
        {
            self.encoder.closed_loop = true;
            let target = here(board) + steps;
            board.stages[0].move_to(target, Ramp::new(speed, f64::INFINITY));
        }
    }
}
