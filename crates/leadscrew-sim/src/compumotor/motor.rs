//! Moves, homing and stopping. The stage's high side is clockwise.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;
use std::time::Duration;

use leadscrew_protocol::compumotor::*;

use super::card::Card;
use super::signals::NotifyOn;
use crate::board::Board;
use crate::mechanics::{Ending, Phase, Ramp, Side};

/// The true positions at which the home input is active.
pub(super) const HOME_SWITCH: RangeInclusive<f64> = -21_000.0..=-20_000.0;
/// The steps of the final approach to home.
const APPROACH: f64 = 50.0;

/// How a motion is to end. Positions are true positions.
#[derive(Clone, Copy)]
pub(super) enum Goal {
    Reach(f64),
    Run(Side),
    Home { edge: f64, towards: Side, turned: bool },
    Rest,
    SelfTest,
}

#[derive(Default)]
pub(super) struct Motor {
    /// 1 if clockwise is positive, or else -1.
    pub sign: f64,
    /// The true positions of count zero, of home, and of the last move's start and target.
    pub zero: f64,
    pub home: f64,
    pub began: f64,
    pub target: Option<f64>,
    pub negative: bool,
    /// The velocity and acceleration of the last move.
    pub rates: Rates,
    /// Number 0 holds the default rates.
    pub stored: BTreeMap<u8, StoredMove>,
    pub homing: Option<ConfigureHoming>,
    start_speed: f64,
    goal: Option<Goal>,
    /// When a move that is being computed starts.
    pub starts: Option<Duration>,
    last_phase: Phase,
}

impl Motor {
    pub fn at(position: f64) -> Self {
        let (zero, home, began) = (position, position, position);
        let mut motor = Self { sign: 1.0, zero, home, began, ..Self::default() };
        motor.store(MoveKind::Continuous, 0, (Ranges(0), 0, 0), 0);
        motor
    }

    pub fn store(&mut self, kind: MoveKind, number: u8, rates: (Ranges, u32, u32), target: i32) {
        let (ranges, velocity, acceleration) = rates;
        let stored = StoredMove { kind, number, ranges, velocity, acceleration, target };
        self.stored.insert(number, stored);
    }

    pub fn defaults(&self) -> Rates {
        self.stored.get(&0).map(StoredMove::rates).unwrap_or_default()
    }

    /// Whether a singular command is in progress.
    pub fn is_busy(&self) -> bool {
        self.goal.is_some()
    }

    pub fn side(&self, negative: bool) -> Side {
        Side::of(if negative { -self.sign } else { self.sign })
    }

    fn ramp(&self) -> Ramp {
        Ramp {
            start_speed: self.start_speed,
            ..Ramp::new(real_speed(self.rates), self.rates.ramp())
        }
    }
}

fn real_speed(rates: Rates) -> f64 {
    (rates.speed() / rates.ranges.resolution()).round() * rates.ranges.resolution()
}

/// The true position, in whole steps.
pub(super) fn here(board: &Board) -> f64 {
    board.stages[0].position().round()
}

pub(super) fn at_limit(side: Side, board: &Board) -> bool {
    board.stages[0].at_limit(side) || board.quirk("unwired-limits")
}

impl Card {
    pub fn motion(&mut self, command: &MotionCommand, board: &mut Board) {
        use MotionCommand as C;
        let motor = &mut self.motor;
        match command {
            C::SetPosition(set) => motor.zero = here(board) - motor.sign * f64::from(set.position),
            C::Zero(_) => {
                motor.zero = here(board);
                self.set_encoder_position(0, board);
            }
            C::SetDefaults(c) => {
                motor.store(MoveKind::Continuous, 0, (c.ranges, c.velocity, c.acceleration), 0);
            }
            C::Run(run) => self.default_move(MoveKind::Continuous, run.negative.into(), board),
            C::MoveBy(by) => self.default_move(MoveKind::Relative, by.distance, board),
            C::MoveTo(to) => self.default_move(MoveKind::Absolute, to.position, board),
            C::ConfigureHoming(homing) => motor.homing = Some(homing.clone()),
            C::SeekHome(seek) => {
                let ccw = motor.homing.as_ref().is_some_and(|homing| homing.ccw_edge);
                let edge = if ccw { HOME_SWITCH.start() } else { HOME_SWITCH.end() };
                self.seek(*edge, seek.start_negative, board);
            }
            C::RunMove(run) => {
                if let Some(stored) = motor.stored.get(&run.number).cloned() {
                    self.start_move(stored.kind, stored.target, stored.rates(), 4, board);
                }
            }
            C::Stop(_) => self.stop(board),
            C::Abandon(_) => self.abandon(board),
            C::Kill(_) => self.kill(board),
            C::StoreMoveBy(c) => {
                let rates = (c.ranges, c.velocity, c.acceleration);
                motor.store(MoveKind::Relative, c.number, rates, c.distance);
            }
            C::StoreMoveTo(c) => {
                let rates = (c.ranges, c.velocity, c.acceleration);
                motor.store(MoveKind::Absolute, c.number, rates, c.position);
            }
            C::StoreRun(c) => {
                let rates = (c.ranges, c.velocity, c.acceleration);
                motor.store(MoveKind::Continuous, c.number, rates, i32::from(c.negative) << 24);
            }
            C::SetStartVelocity(set) => motor.start_speed = set.velocity.into(),
            C::DeleteMove(delete) => drop(motor.stored.remove(&delete.number)),
            _ => {}
        }
    }

    pub fn is_moving(&self, board: &Board) -> bool {
        board.stages[0].is_moving()
    }

    /// The signed steps from the true position `origin`.
    pub fn steps_from(&self, origin: f64, board: &Board) -> i64 {
        (self.motor.sign * (here(board) - origin)) as i64
    }

    /// Sets which direction is positive. The counters keep their readings.
    pub fn set_direction(&mut self, ccw_positive: bool, board: &Board) {
        let counts = self.encoder_position(board);
        if ccw_positive != (self.motor.sign < 0.0) {
            self.motor.sign = -self.motor.sign;
            self.motor.zero = 2.0 * here(board) - self.motor.zero;
            self.set_encoder_position(counts, board);
        }
    }

    pub fn default_move(&mut self, kind: MoveKind, target: i32, board: &mut Board) {
        self.start_move(kind, target, self.motor.defaults(), 14, board);
    }

    fn start_move(&mut self, kind: MoveKind, target: i32, rates: Rates, delay: u64, board: &Board) {
        let steps = self.motor.sign * f64::from(target);
        let in_range = self.steps_from(self.motor.zero, board).abs() <= MAX_POSITION.into();
        let goal = match kind {
            MoveKind::Continuous => Goal::Run(self.motor.side(target != 0)),
            _ if self.is_moving(board) || !self.can_start(rates) => return,
            MoveKind::Relative | MoveKind::Absolute if self.encoder.maintaining => return,
            MoveKind::Relative => Goal::Reach(here(board) + steps),
            MoveKind::Absolute if in_range => Goal::Reach(self.motor.zero + steps),
            MoveKind::Absolute => return,
            _ => match self.target_counts(target, kind == MoveKind::EncoderRelative, board) {
                Some(steps) => Goal::Reach(here(board) + steps),
                None => return,
            },
        };
        self.start(goal, rates, delay, board);
    }

    pub fn seek(&mut self, edge: f64, negative: bool, board: &Board) {
        if self.motor.homing.is_some() {
            let goal = Goal::Home { edge, towards: self.motor.side(negative), turned: false };
            self.start(goal, self.motor.defaults(), 14, board);
        }
    }

    fn can_start(&self, rates: Rates) -> bool {
        real_speed(rates) > 0.0 && rates.acceleration > 0 && !self.is_shut_down()
    }

    fn start(&mut self, goal: Goal, rates: Rates, delay: u64, board: &Board) {
        if self.can_start(rates) {
            self.motor.starts = Some(board.now() + self.latency(delay));
            (self.motor.goal, self.motor.rates) = (Some(goal), rates);
        }
    }

    pub fn start_self_test(&mut self, board: &mut Board) {
        self.sequences.abort();
        self.kill(board);
        (self.motor.goal, self.motor.starts) = (Some(Goal::SelfTest), Some(board.now()));
    }

    /// Starts the motion that a goal calls for, unless a limit switch forbids it.
    fn begin(&mut self, goal: Goal, board: &mut Board) {
        let (from, ramp) = (here(board), self.motor.ramp());
        let towards = match goal {
            Goal::Reach(target) => Side::of(target - from),
            Goal::Run(towards) | Goal::Home { towards, .. } => towards,
            Goal::Rest | Goal::SelfTest => Side::Low,
        };
        self.motor.goal = Some(goal);
        self.motor.target = if let Goal::Reach(target) = goal { Some(target) } else { None };
        if at_limit(towards, board) {
            return self.end(Ending::Limit(towards), board);
        }
        let no_switch = board.quirk("no-home-switch");
        let stage = &mut board.stages[0];
        match (goal, &self.motor.homing) {
            (Goal::Reach(target), _) if target == from => self.motor.goal = None,
            (Goal::Reach(target), _) => stage.move_to(target, ramp),
            (Goal::Home { edge, .. }, Some(homing))
                if (edge - from) * towards.sign() > 0.0 && !no_switch =>
            {
                let overshoot =
                    (ramp.speed.powi(2) / 2.0 / ramp.acceleration).min((edge - from).abs());
                let approach = if homing.final_ccw { -APPROACH } else { APPROACH };
                let slow =
                    Ramp::new(ramp.speed * f64::from(homing.final_speed) / 100.0, f64::INFINITY);
                let legs = [
                    (edge + towards.sign() * overshoot, ramp),
                    (edge - approach, ramp),
                    (edge, slow),
                ];
                stage.move_via(&legs, Duration::ZERO);
            }
            (Goal::SelfTest, _) => {
                let steady = Ramp::new(5000.0, f64::INFINITY);
                stage.move_via(&[(from - 25_000.0, steady), (from, steady)], Duration::ZERO);
            }
            _ => stage.run(towards, ramp),
        }
    }

    fn end(&mut self, ending: Ending, board: &mut Board) {
        match (self.motor.goal.take(), ending) {
            (Some(Goal::Home { edge, towards, turned: false }), Ending::Limit(_)) => {
                let towards = Side::of(-towards.sign());
                return self.begin(Goal::Home { edge, towards, turned: true }, board);
            }
            (Some(Goal::Home { edge, .. }), Ending::Arrived) => self.motor.home = edge,
            (Some(Goal::SelfTest), _) => self.registers.failed = true,
            _ => {}
        }
        self.encoder_move_ended(ending == Ending::Arrived, board);
    }

    /// Handles the end of a motion, starts a move that is due, and sends notifications.
    pub fn tick_motor(&mut self, board: &mut Board) {
        if let Some(ending) = board.stages[0].take_ending() {
            if let Ending::Limit(side) = ending {
                self.stream.abort();
                let positive = side == self.motor.side(false);
                self.report(if positive {
                    NotifyOn::PositiveLimit
                } else {
                    NotifyOn::NegativeLimit
                });
            }
            if self.motor.starts.is_none() {
                self.end(ending, board);
            }
        }
        if self.motor.starts.take_if(|time| *time <= board.now()).is_some()
            && let Some(goal) = self.motor.goal
        {
            (self.motor.began, self.encoder.began) = (here(board), self.encoder_position(board));
            self.begin(goal, board);
        }

        let (phase, velocity) = (board.stages[0].phase(), board.stages[0].velocity());
        if velocity != 0.0 {
            self.motor.negative = velocity * self.motor.sign < 0.0;
        }
        if phase == Phase::Cruising && self.motor.starts.is_none() {
            self.motor.goal.take_if(|goal| matches!(goal, Goal::Run(_)));
        }
        let before = std::mem::replace(&mut self.motor.last_phase, phase);
        let causes = [
            (before == Phase::Resting, NotifyOn::Start),
            (phase == Phase::Cruising, NotifyOn::Cruise),
            (phase == Phase::Resting, NotifyOn::Rest),
        ];
        for (_, cause) in causes.into_iter().filter(|(is, _)| *is && before != phase) {
            self.report(cause);
        }
    }

    fn stop(&mut self, board: &mut Board) {
        if self.stream.due.is_some() || !self.is_moving(board) || self.motor.rates.acceleration == 0
        {
            return self.kill(board);
        }
        self.motor.starts = None;
        if !matches!(self.motor.goal, Some(Goal::SelfTest)) {
            self.motor.goal = Some(Goal::Rest);
        }
        board.stages[0].stop(self.motor.ramp());
    }

    pub fn kill(&mut self, board: &mut Board) {
        if self.stream.due.is_some() {
            self.stream.abort();
        }
        board.stages[0].halt();
        if self.motor.starts.take().is_some() {
            self.end(Ending::Stopped, board);
        }
    }

    /// Ends the singular command, and leaves the motor at the velocity that it has.
    pub fn abandon(&mut self, board: &mut Board) {
        self.sequences.stop_waiting();
        self.motor.starts = None;
        if self.motor.goal.take().is_some() {
            self.set_velocity(board.stages[0].velocity(), board);
        }
    }

    /// Jumps to a clockwise velocity.
    pub fn set_velocity(&mut self, velocity: f64, board: &mut Board) {
        match velocity == 0.0 || self.is_shut_down() || board.quirk("unwired-limits") {
            true => board.stages[0].halt(),
            false => board.stages[0].run(Side::of(velocity), Ramp::new(velocity, f64::INFINITY)),
        }
    }
}
