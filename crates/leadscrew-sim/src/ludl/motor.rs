//! One motor and its stage, whichever module drives it and whichever format commands it.

use std::time::Duration;

use leadscrew_protocol::ludl::low::{ModuleKind, MotorStatus, MoveStatus};
use leadscrew_protocol::ludl::{STEEPEST_RAMP, motor_name};

use super::JOYSTICK_OFF_CENTRE;
use super::modules::rolled_over;
use super::settings::Settings;
use crate::board::Board;
use crate::mechanics::{Ending, Phase, Ramp, Side, Stage};

/// Counts each way from the starting point.
const TRAVEL: f64 = 100_000.0;
/// The true position of the centre pulse.
const PULSE: f64 = 250.0;
/// However wide its servo distance, a motor lands within this many counts.
const WIDEST_SCATTER: i32 = 100;
/// The top speed of a move that has no ramp.
const FASTEST_STEPS: f64 = 25_000.0;

#[derive(Clone, Copy, PartialEq)]
enum Activity {
    Move,
    /// Anything that `STATUS` does not count.
    Spin,
    /// Seeking a limit switch at this speed, with the first switch's position once it is found.
    Centring(f64, Option<f64>),
}

pub(super) struct Motor {
    pub kind: ModuleKind,
    stage: usize,
    /// In pulses a second, as is the start speed.
    pub speed: f64,
    pub start_speed: f64,
    pub ramp: u8,
    pub joystick: bool,
    pub servo: bool,
    pub servo_distance: i32,
    pub powered: bool,
    pub target: i32,
    pub settings: Settings,
    /// How the last motion ended; empty while it lasts.
    pub outcome: MoveStatus,
    activity: Activity,
    told_to_stop: bool,
}

impl Motor {
    pub fn fit(kind: ModuleKind, address: u8, secondary: bool, board: &mut Board) -> Self {
        board.stages.push(Stage::new(motor_name(address, secondary), -TRAVEL..=TRAVEL));
        Self::new(kind, board.stages.len() - 1)
    }

    fn new(kind: ModuleKind, stage: usize) -> Self {
        let is_dc = matches!(kind, ModuleKind::Emotd | ModuleKind::Dmotd);
        Self {
            kind,
            stage,
            speed: if is_dc { 5_529_600.0 / 277.0 } else { 25_000.0 },
            start_speed: if kind == ModuleKind::Dmotd { 0.0 } else { 5000.0 },
            ramp: if kind == ModuleKind::Eafc { 5 } else { 20 },
            joystick: kind != ModuleKind::Dmotd,
            servo: kind == ModuleKind::Eafc,
            servo_distance: 2,
            powered: true,
            target: 0,
            settings: Settings::AT_POWER_UP,
            outcome: MoveStatus::DONE,
            activity: Activity::Move,
            told_to_stop: false,
        }
    }

    pub fn power_up(&mut self, board: &mut Board) {
        let stage = &mut board.stages[self.stage];
        stage.halt();
        stage.take_ending();
        stage.set_counter(0.0);
        *self = Self::new(self.kind, self.stage);
    }

    pub fn stage<'a>(&self, board: &'a Board) -> &'a Stage {
        &board.stages[self.stage]
    }

    pub fn position(&self, board: &Board) -> i32 {
        // A DC motor may rest a count off its target, and hunts inside its servo distance.
        let hunts = self.is_dc() && self.powered && self.servo_distance >= 2;
        let dither = if hunts { board.dither(self.stage) } else { 0 };
        rolled_over(self.stage(board).counter() + f64::from(dither))
    }

    fn is_dc(&self) -> bool {
        matches!(self.kind, ModuleKind::Emotd | ModuleKind::Dmotd)
    }

    pub fn set_position(&mut self, counts: i32, board: &mut Board) {
        board.stages[self.stage].set_counter(counts.into());
    }

    pub fn is_busy(&self, board: &Board) -> bool {
        self.stage(board).is_moving()
    }

    pub fn is_in_move(&self, board: &Board) -> bool {
        self.is_busy(board) && self.activity == Activity::Move
    }

    pub fn is_on_target(&self, board: &Board) -> bool {
        (self.position(board) - self.target).abs() <= self.servo_distance
    }

    pub fn status(&self, board: &Board) -> MotorStatus {
        let (stage, mut status) = (self.stage(board), MotorStatus::empty());
        let ramping = matches!(stage.phase(), Phase::Accelerating | Phase::Decelerating);
        status.set(MotorStatus::RUNNING, stage.is_moving());
        status.set(MotorStatus::SERVO_ON, self.servo);
        status.set(MotorStatus::POWER_ON, self.powered);
        status.set(MotorStatus::JOYSTICK_ON, self.joystick);
        status.set(MotorStatus::RAMPING, ramping);
        status.set(MotorStatus::RAMPING_UP, stage.phase() == Phase::Accelerating);
        status.set(MotorStatus::CW_LIMIT, stage.at_limit(Side::High));
        status.set(MotorStatus::CCW_LIMIT, stage.at_limit(Side::Low));
        status
    }

    pub fn ramp_to(&self, speed: f64) -> Ramp {
        let acceleration = STEEPEST_RAMP / f64::from(self.ramp.max(1));
        Ramp { speed: speed.abs(), acceleration, start_speed: self.start_speed }
    }

    /// Starts an activity, unless the motor has no power or is outside its soft limits.
    fn accept(&mut self, activity: Activity, board: &Board) -> bool {
        let here = self.position(board);
        let outside =
            self.soft_limits(activity).is_some_and(|(low, high)| here < low || here > high);
        if !self.powered || outside {
            self.outcome = MoveStatus::DONE | MoveStatus::REFUSED;
            return false;
        }
        (self.activity, self.outcome, self.told_to_stop) = (activity, MoveStatus::empty(), false);
        true
    }

    /// An EMOTD applies its soft limits only to moves that have a target.
    fn soft_limits(&self, activity: Activity) -> Option<(i32, i32)> {
        let applies = self.kind != ModuleKind::Emotd || activity == Activity::Move;
        (self.settings.soft_limits_on && applies).then_some(self.settings.soft_limits)
    }

    fn go(&mut self, target: i32, ramp: Ramp, board: &mut Board) {
        let ignored = self.joystick && board.quirk(JOYSTICK_OFF_CENTRE);
        if ignored || !self.accept(Activity::Move, board) {
            return;
        }
        let (low, high) = self.soft_limits(Activity::Move).unwrap_or((i32::MIN, i32::MAX));
        self.target = rolled_over(target.into()).clamp(low, high);
        // A motor with an encoder is left anywhere inside a servo distance that has been widened.
        // Without its boost, a DC motor may stop a count to either side in any case.
        let scatter = match self.servo_distance {
            _ if self.target == self.position(board) => 0,
            wide @ 3.. if self.is_dc() || self.servo => wide.min(WIDEST_SCATTER) - 1,
            _ => (self.is_dc() && !self.servo).into(),
        };
        let end = self.target + if scatter > 0 { board.random.i32(-scatter..=scatter) } else { 0 };
        let pause = Duration::from_millis(self.settings.settling_time.into());
        board.stages[self.stage].move_via(&[(end.into(), ramp)], pause);
    }

    pub fn move_to(&mut self, target: i32, board: &mut Board) {
        self.go(target, self.ramp_to(self.speed), board);
    }

    pub fn move_by(&mut self, distance: i32, board: &mut Board) {
        self.move_to(self.position(board).wrapping_add(distance), board);
    }

    /// A stepper makes this move with no ramp.
    pub fn move_by_steps(&mut self, distance: i32, board: &mut Board) {
        let ramp = match self.kind {
            ModuleKind::Emotd => self.ramp_to(self.speed),
            _ => Ramp::new(self.speed.min(FASTEST_STEPS), f64::INFINITY),
        };
        self.go(self.position(board).wrapping_add(distance), ramp, board);
    }

    /// Moves with `share` of its acceleration, to keep in step with another motor.
    pub fn move_on_line(&mut self, target: i32, share: f64, board: &mut Board) {
        let ramp = self.ramp_to(self.speed);
        self.go(target, Ramp { acceleration: ramp.acceleration * share, ..ramp }, board);
    }

    /// Visits each reading of the counter in turn. Returns false if the motor refuses to move.
    pub fn follow(&mut self, legs: &[(f64, Ramp)], board: &mut Board) -> bool {
        let accepted = self.accept(Activity::Move, board);
        if accepted {
            board.stages[self.stage].move_via(legs, Duration::ZERO);
        }
        accepted
    }

    fn run(&mut self, activity: Activity, velocity: f64, board: &mut Board) {
        if self.accept(activity, board) {
            let (side, ramp) = (Side::of(velocity), self.ramp_to(velocity));
            let stage = &mut board.stages[self.stage];
            match self.soft_limits(activity) {
                Some((low, high)) => {
                    stage.move_to(if side == Side::Low { low } else { high }.into(), ramp);
                }
                None => stage.run(side, ramp),
            }
        }
    }

    pub fn spin(&mut self, velocity: f64, board: &mut Board) {
        if velocity == 0.0 {
            board.stages[self.stage].stop(self.ramp_to(self.speed));
        } else {
            self.run(Activity::Spin, velocity, board);
        }
    }

    /// Runs at constant torque, which works with the power to the control loop off.
    pub fn coast(&mut self, velocity: f64, board: &mut Board) {
        let powered = std::mem::replace(&mut self.powered, true);
        self.spin(velocity, board);
        self.powered = powered;
    }

    pub fn go_to_limit(&mut self, direction: f64, board: &mut Board) {
        self.run(Activity::Move, self.speed * direction, board);
    }

    /// A velocity of zero stands for the top speed.
    pub fn centre(&mut self, velocity: f64, board: &mut Board) {
        let velocity = if velocity == 0.0 { self.speed } else { velocity };
        self.seek(velocity, None, board);
    }

    /// Heads for a limit switch, or for the centre pulse if capture is on and the pulse is ahead.
    fn seek(&mut self, velocity: f64, first_limit: Option<f64>, board: &mut Board) {
        let stage = self.stage(board);
        let (pulse, is_ahead) =
            (stage.counter_at(PULSE), (PULSE - stage.position()) * velocity > 0.0);
        if !(self.settings.capture && is_ahead) {
            self.run(Activity::Centring(velocity, first_limit), velocity, board);
        } else if self.follow(&[(pulse, self.ramp_to(velocity))], board) {
            (self.activity, self.settings.centre) = (Activity::Spin, rolled_over(pulse));
        }
    }

    pub fn stop(&mut self, board: &mut Board) {
        self.told_to_stop = true;
        board.stages[self.stage].stop(self.ramp_to(self.speed));
    }

    pub fn set_power(&mut self, on: bool, board: &mut Board) {
        self.powered = on;
        if !on {
            self.told_to_stop = true;
            board.stages[self.stage].halt();
        }
    }

    /// Goes on to the next leg of a centring, or notes how the motion ended.
    pub fn tick(&mut self, board: &mut Board) {
        while let Some(ending) = board.stages[self.stage].take_ending() {
            let here = self.stage(board).counter();
            match (self.activity, ending) {
                (Activity::Centring(velocity, first), Ending::Limit(_)) if !self.told_to_stop => {
                    match first.map(|first| ((first + here) / 2.0).round()) {
                        None => self.seek(-velocity, Some(here), board),
                        Some(middle) => {
                            self.follow(&[(middle, self.ramp_to(self.speed))], board);
                            self.activity = Activity::Spin;
                        }
                    }
                }
                _ => {
                    self.outcome = MoveStatus::DONE
                        | match ending {
                            Ending::Limit(Side::High) => MoveStatus::CW_LIMIT,
                            Ending::Limit(Side::Low) => MoveStatus::CCW_LIMIT,
                            _ if self.told_to_stop => MoveStatus::STOPPED,
                            _ => MoveStatus::NORMAL_END,
                        };
                    let arrived = self.activity == Activity::Move && self.is_on_target(board);
                    self.outcome.set(MoveStatus::IN_TOLERANCE, arrived);
                }
            }
        }
    }
}
