//! Moving the stages.
//!
//! A position here is the controller's readback, in tenths of a micron. The readback differs
//! from the stage's counter when `CNTS` or the direction has been changed.

use std::time::Duration;

use leadscrew_protocol::asi::AxisStatus;
use leadscrew_protocol::asi::ascii::Letter;

use super::firmware::AsiFirmware;
use super::hardware::PER_MM;
use super::settings::{DIRECTION, TOP_SPEED};
use crate::board::Board;
use crate::mechanics::{Ending, Phase, Ramp, Side, Stage};

/// A soft limit or the home position. Each stays in place when `HERE` sets the position.
#[derive(Clone, Copy)]
pub enum Mark {
    Low,
    High,
    Home,
}

/// What an axis is doing.
#[derive(Clone, Copy, PartialEq)]
pub enum Activity {
    Idle,
    Move,
    /// A move that the `cut-out` fault will end short.
    CutOutMove,
    /// A vector or a spin, or the ramp down from one.
    Run,
    /// Going to the encoder's index mark, where the position is set to this value.
    Index(f64),
    /// Going to a limit switch, and then backing off and creeping in again.
    Seek(Side),
    /// Slipping and correcting, which does not count as busy.
    Drift,
}

#[derive(Clone)]
pub struct Motor {
    pub letter: Letter,
    pub enabled: bool,
    pub control: u8,
    pub control_on: bool,
    pub increment: i32,
    pub activity: Activity,
    pub slips_at: Option<Duration>,
    /// Whether the motor has cut out, and not moved since.
    cut_out: bool,
    /// The target and each [`Mark`], as true positions of the stage.
    target: f64,
    marks: [f64; 3],
}

impl Motor {
    pub fn new(letter: Letter, control: u8, stage: &mut Stage, saved: Option<&Self>) -> Self {
        if saved.is_none() {
            stage.set_counter(0.0);
        }
        stage.take_ending();
        Self {
            letter,
            enabled: true,
            control,
            control_on: true,
            increment: 0,
            activity: Activity::Idle,
            slips_at: None,
            cut_out: false,
            target: stage.position(),
            marks: saved.map_or([0.0; 3], |saved| saved.marks),
        }
    }

    pub fn is_busy(&self) -> bool {
        !matches!(self.activity, Activity::Idle | Activity::Drift)
    }
}

impl AsiFirmware {
    pub fn axis(&self, letter: Letter) -> Option<usize> {
        self.motors.iter().position(|axis| axis.letter == letter)
    }

    /// The index of an axis's stage on the board.
    pub fn stage(&self, axis: usize) -> usize {
        self.hardware.first_stage + axis
    }

    pub fn stages<'a>(&self, board: &'a mut Board) -> &'a mut [Stage] {
        &mut board.stages[self.stage(0)..self.stage(self.hardware.letters.len())]
    }

    /// How far the stage goes for each tenth of a micron that is asked for.
    fn gearing(&self, axis: usize) -> f64 {
        self.settings.get(DIRECTION, axis) * self.settings.get("C", axis) / self.hardware.encoder()
    }

    /// Rounds a distance along the stage to whole encoder counts.
    fn snap(&self, distance: f64) -> f64 {
        let counts = self.hardware.encoder() / PER_MM;
        (distance * counts).round() / counts
    }

    fn position_at(&self, axis: usize, place: f64, board: &Board) -> f64 {
        self.snap(board.stages[self.stage(axis)].counter_at(place)) / self.gearing(axis)
    }

    pub fn true_position(&self, axis: usize, position: f64, board: &Board) -> f64 {
        self.snap(position * self.gearing(axis)) - board.stages[self.stage(axis)].counter_at(0.0)
    }

    pub fn position(&self, axis: usize, board: &Board) -> f64 {
        let counts = if self.motors[axis].enabled && !self.hardware.is_piezo {
            board.dither(self.stage(axis))
        } else {
            0
        };
        let dither = f64::from(counts) * PER_MM / self.hardware.encoder();
        self.position_at(axis, board.stages[self.stage(axis)].position() + dither, board)
    }

    pub fn target(&self, axis: usize, board: &Board) -> f64 {
        self.position_at(axis, self.motors[axis].target, board)
    }

    /// In mm/s.
    pub fn velocity(&self, axis: usize, board: &Board) -> f64 {
        board.stages[self.stage(axis)].velocity() / self.gearing(axis) / PER_MM + 0.0
    }

    /// In mm.
    pub fn mark(&self, axis: usize, mark: Mark, board: &Board) -> f64 {
        self.position_at(axis, self.motors[axis].marks[mark as usize], board) / PER_MM
    }

    pub fn set_mark(&mut self, axis: usize, mark: Mark, mm: f64, board: &Board) {
        self.motors[axis].marks[mark as usize] = self.true_position(axis, mm * PER_MM, board);
    }

    /// In mm. A piezo's limits are its range, and its home is the upper one.
    pub fn default_mark(&self, axis: usize, mark: Mark, board: &Board) -> f64 {
        let range = board.stages[self.stage(axis)].limit(Side::High) / PER_MM;
        let marks =
            if self.hardware.is_piezo { [-range, range, range] } else { [-110., 110., 1e3] };
        marks[mark as usize]
    }

    pub fn default_marks(&mut self, axis: usize, board: &Board) {
        for mark in [Mark::Low, Mark::High, Mark::Home] {
            self.set_mark(axis, mark, self.default_mark(axis, mark, board), board);
        }
    }

    /// The true position of the soft limit on one side of the stage.
    fn soft_limit(&self, axis: usize, side: Side) -> f64 {
        let [low, high, _] = self.motors[axis].marks;
        if side == Side::Low { low.min(high) } else { low.max(high) }
    }

    /// Clamps a target to the soft limits. A stage outside the limits may only move back in.
    fn confine(&self, axis: usize, place: f64, board: &Board) -> f64 {
        let here = board.stages[self.stage(axis)].position();
        let lowest = self.soft_limit(axis, Side::Low).min(here);
        place.clamp(lowest, self.soft_limit(axis, Side::High).max(here))
    }

    fn ramp(&self, axis: usize) -> Ramp {
        let speed = self.settings.get("S", axis) * PER_MM;
        Ramp::new(speed, speed / (self.settings.get("AC", axis) / 1e3))
    }

    pub fn set_position(&mut self, axis: usize, position: f64, board: &mut Board) {
        board.stages[self.stage(axis)].set_counter(self.snap(position * self.gearing(axis)));
    }

    pub fn move_to(&mut self, axis: usize, position: f64, board: &mut Board) {
        self.go(axis, self.true_position(axis, position, board), board);
    }

    /// Adds to the target, so the rounding to encoder counts adds up.
    pub fn move_by(&mut self, axis: usize, distance: f64, board: &mut Board) {
        self.go(axis, self.motors[axis].target + self.snap(distance * self.gearing(axis)), board);
    }

    /// Heads for a true position as a focus lock does, without being busy. A commanded move goes first.
    pub fn steer(&mut self, axis: usize, place: f64, board: &mut Board) {
        if self.motors[axis].enabled && !self.motors[axis].is_busy() {
            let end = board.stages[self.stage(axis)].counter_at(self.confine(axis, place, board));
            board.stages[self.stage(axis)].move_to(end, self.ramp(axis));
            self.motors[axis].activity = Activity::Drift;
        }
    }

    fn go(&mut self, axis: usize, place: f64, board: &mut Board) {
        // A piezo in an odd mode follows its external input.
        if !self.motors[axis].enabled || self.settings.get("PM", axis) % 2.0 == 1.0 {
            return;
        }
        let mut end = self.confine(axis, place, board);
        let distance = end - board.stages[self.stage(axis)].position();
        let cuts_out = board.quirk("cut-out") && distance.abs() > 0.5 * PER_MM;
        (self.motors[axis].target, self.motors[axis].slips_at) = (end, None);
        self.motors[axis].activity = if cuts_out { Activity::CutOutMove } else { Activity::Move };
        self.sequences.move_under_way = true;

        let backlash = self.settings.get("B", axis) * PER_MM * self.gearing(axis);
        let (mut places, mut heading) = (Vec::new(), distance.signum());
        if cuts_out {
            end -= 0.12 * PER_MM * heading;
        } else if distance != 0.0 {
            if distance * backlash < 0.0 {
                places.push(self.confine(axis, end - backlash, board));
                heading = -heading;
            }
            let along = |mm: f64| mm * PER_MM * self.gearing(axis).abs();
            let overshoot = along(self.settings.get("OS", axis));
            if overshoot != 0.0 {
                places.push(self.confine(axis, end + overshoot * heading, board));
                heading *= -overshoot.signum();
            }
            // The servo stops at 80% of its finish error, unless a soft limit clamped the target.
            let count = PER_MM / self.hardware.encoder();
            let short = (0.8 * along(self.settings.get("PC", axis)) / count).floor() * count;
            let last_leg = end - places.last().unwrap_or(&(end - distance));
            end -= if end == place { short.min(last_leg.abs()) * heading } else { 0.0 };
        }
        places.push(end);
        let waits = self.settings.get("MA", axis) != 3.0;
        let pause = if waits { self.settings.get("WT", axis) as u64 } else { 0 };
        let (ramp, stage) = (self.ramp(axis), &mut board.stages[self.stage(axis)]);
        let legs: Vec<_> = places.iter().map(|place| (stage.counter_at(*place), ramp)).collect();
        stage.move_via(&legs, Duration::from_millis(pause));
    }

    /// Runs at a velocity in mm/s as far as a limit, or for 0 ramps down.
    pub fn run(&mut self, axis: usize, velocity: f64, board: &mut Board) {
        if velocity == 0.0 {
            // A velocity of zero ends a run, but does not stop a move to a target.
            if self.motors[axis].activity == Activity::Run {
                self.stop(axis, board);
            }
        } else if self.motors[axis].enabled {
            let limit = self.soft_limit(axis, Side::of(velocity * self.gearing(axis)));
            let end = board.stages[self.stage(axis)].counter_at(self.confine(axis, limit, board));
            let speed = velocity.abs().min(TOP_SPEED) * PER_MM;
            board.stages[self.stage(axis)]
                .move_to(end, Ramp::new(speed, self.ramp(axis).acceleration));
            (self.motors[axis].activity, self.motors[axis].slips_at) = (Activity::Run, None);
        }
    }

    pub fn stop(&mut self, axis: usize, board: &mut Board) {
        // The braking is as hard as it takes to stop within the ramp time, whatever `S` is by now.
        let speed = board.stages[self.stage(axis)].velocity().abs().max(self.ramp(axis).speed);
        board.stages[self.stage(axis)]
            .stop(Ramp::new(speed, speed / (self.settings.get("AC", axis) / 1e3)));
        if self.motors[axis].is_busy() {
            self.motors[axis].activity = Activity::Run;
        }
        self.motors[axis].slips_at = None;
    }

    pub fn enable(&mut self, axis: usize, on: bool, board: &mut Board) {
        self.motors[axis].enabled = on;
        if !on {
            board.stages[self.stage(axis)].halt();
            self.motors[axis].slips_at = None;
        }
    }

    pub fn search(&mut self, axis: usize, value: f64, board: &mut Board) {
        if !self.motors[axis].enabled {
            return;
        }
        let (ramp, stage) = (self.ramp(axis), &mut board.stages[self.stage(axis)]);
        self.motors[axis].activity = if self.hardware.rotary {
            let side = Side::of(value * self.gearing(axis));
            stage.run(side, ramp);
            Activity::Seek(side)
        } else {
            stage.move_to(stage.counter_at(0.0), ramp);
            Activity::Index(value)
        };
    }

    /// Deals with a stage that has come to rest, or is due to slip.
    pub fn tick_motor(&mut self, axis: usize, board: &mut Board) {
        let (ramp, now) = (self.ramp(axis), board.now());
        let (drifts, stage) = (board.quirk("drift"), &mut board.stages[self.stage(axis)]);
        let here = stage.counter();
        self.motors[axis].cut_out &= !stage.is_moving();
        if self.motors[axis].slips_at.take_if(|time| *time <= now).is_some() {
            let creep = Ramp::new(200.0, 1e5);
            stage.move_via(&[(here + 10.0, ramp), (here, creep)], Duration::ZERO);
            self.motors[axis].activity = Activity::Drift;
        }
        let Some(ending) = stage.take_ending() else { return };
        let activity = std::mem::replace(&mut self.motors[axis].activity, Activity::Idle);
        if (activity, ending) != (Activity::Move, Ending::Arrived) {
            self.motors[axis].target = stage.position();
        }
        match (activity, ending) {
            (Activity::Seek(side), Ending::Limit(_)) => {
                let back = 3.0 * PER_MM * side.sign();
                let creep = Ramp::new(ramp.speed / 5.0, ramp.acceleration);
                stage.move_via(&[(here - back, ramp), (here + back, creep)], Duration::ZERO);
                self.motors[axis].activity = Activity::Move;
            }
            (Activity::Index(position), Ending::Arrived) => {
                self.set_position(axis, position, board);
                self.default_marks(axis, board);
            }
            (Activity::CutOutMove, Ending::Arrived) => {
                (self.motors[axis].enabled, self.motors[axis].cut_out) = (false, true);
                self.log_error(30 + axis as u16);
            }
            (Activity::Move, Ending::Arrived) if drifts => {
                self.motors[axis].slips_at = Some(now + Duration::from_millis(30));
            }
            (_, Ending::Limit(side)) => self.log_error(if side == Side::High { 34 } else { 35 }),
            _ => {}
        }
    }

    pub fn status(&self, axis: usize, board: &Board) -> AxisStatus {
        let (state, stage) = (&self.motors[axis], &board.stages[self.stage(axis)]);
        let at_limit = |sign: f64| {
            let side = Side::of(sign * self.gearing(axis));
            let beyond = (stage.position() - self.soft_limit(axis, side)) * side.sign();
            stage.at_limit(side) || beyond > -1e-6
        };
        let holds = state.enabled && self.settings.get("MA", axis) == 2.0;
        // A real axis that had cut out read 56, as if it were still speeding up.
        let is_frozen = state.cut_out && !board.quirk("tidy-status");
        let speeding_up = stage.phase() == Phase::Accelerating || is_frozen;
        let bits = [
            (AxisStatus::BUSY, state.is_busy()),
            (AxisStatus::ENABLED, state.enabled),
            (AxisStatus::MOTOR_ON, stage.is_moving() || holds),
            (AxisStatus::JOYSTICK, state.control_on && state.control != 0),
            (AxisStatus::RAMPING, speeding_up || stage.phase() == Phase::Decelerating),
            (AxisStatus::RAMPING_UP, speeding_up),
            (AxisStatus::UPPER_LIMIT, at_limit(1.0)),
            (AxisStatus::LOWER_LIMIT, at_limit(-1.0)),
        ];
        bits.into_iter().filter(|(_, set)| *set).map(|(bit, _)| bit).collect()
    }
}
