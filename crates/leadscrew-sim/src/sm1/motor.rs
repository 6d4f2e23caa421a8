//! One motor. The manual gives no speeds, so all that are here are guesses.

use std::time::Duration;

use leadscrew_protocol::declare::{Effect, Table};
use leadscrew_protocol::sm1::MICRO_STEPS_PER_STEP;
use leadscrew_protocol::sm1::commands::HostCommand;
use leadscrew_protocol::sm1::errors::{BadHome, ErrorCode, UnknownCommand2};
use leadscrew_protocol::sm1::messages::{self, Message};

use crate::board::Board;
use crate::mechanics::{Ending, Ramp, Side, Stage};

/// In full steps per second.
pub(super) const FAST: f64 = 1000.0;
pub(super) const SLOW: f64 = 50.0;
pub(super) const SHORTEST_RAMP: Duration = Duration::from_millis(200);
const ADDITIONAL_COMMANDS: [&str; 7] = ["!RU", "!OX", "!UX", "!GX", "!GY", "!DX", "!DY"];

pub(super) struct Motor {
    /// The index of the motor's stage on the board.
    stage: usize,
    /// In full steps per second.
    preset_fast: f64,
    preset_slow: f64,
    /// Stored but unused, because the manual does not say how they change the speed.
    sub_speeds: [f64; 2],
    ramp_time: Duration,
    /// The speed of the last motion, which sets how hard a stop brakes.
    speed: f64,
    /// While the home function is active: its direction, and the true position where it began.
    home: Option<(Side, f64)>,
    current: bool,
    keypad_locked: bool,
    step_output: bool,
}

impl Motor {
    pub fn new(stage: usize) -> Self {
        Self {
            stage,
            preset_fast: FAST,
            preset_slow: SLOW,
            sub_speeds: [0.0; 2],
            ramp_time: SHORTEST_RAMP,
            speed: FAST,
            home: None,
            current: true,
            keypad_locked: false,
            step_output: false,
        }
    }

    /// Carries a command out, and returns the messages of each block that follows the ACK.
    pub fn execute(
        &mut self,
        command: &HostCommand,
        board: &mut Board,
    ) -> Result<Vec<Vec<Message>>, ErrorCode> {
        let row = command.row();
        if board.quirk("basic-firmware") && ADDITIONAL_COMMANDS.contains(&row.name) {
            return Err(UnknownCommand2.into());
        }
        let follow_up: Option<Message> = match command {
            HostCommand::GetStatus(_) => return Ok(vec![self.status(board)]),
            HostCommand::GetPosition(_) => return Ok(vec![vec![self.position(board)]]),
            HostCommand::HomeReturn(_) if self.home.is_none() => return Err(BadHome.into()),
            HostCommand::HomeReturn(_) if self.current => Some(messages::Moving.into()),
            _ if row.effect == Effect::Moves && !self.current => return Ok(Vec::new()),
            _ if row.effect == Effect::Moves => {
                if self.home.is_some() && board.quirk("home-blocks") {
                    return Err(BadHome.into());
                }
                self.home = None;
                Some(messages::Moving.into())
            }
            HostCommand::Interrupt(_) => Some(messages::Interrupted.into()),
            HostCommand::SetRamp(_) if board.quirk("ramp-follow-up") => {
                Some(messages::Moving.into())
            }
            _ => None,
        };
        self.act(command, &mut board.stages[self.stage])?;

        let follows_up = board.quirk("follow-up") || matches!(command, HostCommand::SetRamp(_));
        let follow_up = follow_up.filter(|_| follows_up && !board.quirk("no-follow-up"));
        let news = self.homing().filter(|_| row.effect == Effect::Moves && board.quirk("unasked"));
        Ok(follow_up.into_iter().chain(news).map(|message| vec![message]).collect())
    }

    fn act(&mut self, command: &HostCommand, stage: &mut Stage) -> Result<(), ErrorCode> {
        use HostCommand::*;
        let (here, fast, slow) = (stage.counter().round(), self.preset_fast, self.preset_slow);
        let by = |distance: i32| here + f64::from(distance);
        match command {
            RunFastClockwise(_) => stage.run(Side::High, self.ramp(FAST)),
            RunFastCounterclockwise(_) => stage.run(Side::Low, self.ramp(FAST)),
            RunSlowClockwise(_) => stage.run(Side::High, self.ramp(SLOW)),
            RunSlowCounterclockwise(_) => stage.run(Side::Low, self.ramp(SLOW)),
            StepClockwise(_) => stage.move_to(by(1), self.ramp(FAST)),
            StepCounterclockwise(_) => stage.move_to(by(-1), self.ramp(FAST)),
            Stop(_) => stage.stop(self.ramp(self.speed)),
            Interrupt(_) => {
                self.home = None;
                stage.stop(self.ramp(self.speed));
            }
            HomeClockwise(_) => self.go_home(Side::High, stage),
            HomeCounterclockwise(_) => self.go_home(Side::Low, stage),
            HomeReturn(_) => {
                let (_, start) = self.home.take().ok_or(BadHome)?;
                stage.move_to(stage.counter_at(start), self.ramp(FAST));
            }
            MoveFast(to) => stage.move_to(to.position.0.into(), self.ramp(FAST)),
            MoveSlow(to) => stage.move_to(to.position.0.into(), self.ramp(SLOW)),
            MovePresetFast(to) => stage.move_to(to.position.0.into(), self.ramp(fast)),
            MovePresetSlow(to) => stage.move_to(to.position.0.into(), self.ramp(slow)),
            MoveByFast(leg) => stage.move_to(by(leg.distance.0), self.ramp(FAST)),
            MoveByFastAlias(leg) => stage.move_to(by(leg.distance.0), self.ramp(FAST)),
            MoveBySlow(leg) => stage.move_to(by(leg.distance.0), self.ramp(SLOW)),
            MoveBySlowAlias(leg) => stage.move_to(by(leg.distance.0), self.ramp(SLOW)),
            MoveByPresetFast(leg) => stage.move_to(by(leg.distance.0), self.ramp(fast)),
            MoveByPresetSlow(leg) => stage.move_to(by(leg.distance.0), self.ramp(slow)),
            ZeroCounter(_) => stage.set_counter(0.0),
            LockKeypad(_) => self.keypad_locked = true,
            UnlockKeypad(_) => self.keypad_locked = false,
            CurrentOn(_) => self.current = true,
            CurrentOff(_) => {
                self.current = false;
                stage.halt();
            }
            StepOutputHigh(_) => self.step_output = true,
            StepOutputLow(_) => self.step_output = false,
            SetFastSubSpeed(set) => self.sub_speeds[0] = set.digits.parse().unwrap_or_default(),
            SetSlowSubSpeed(set) => self.sub_speeds[1] = set.digits.parse().unwrap_or_default(),
            SetRamp(set) => {
                self.ramp_time = Duration::from_millis(set.time.into()).max(SHORTEST_RAMP);
            }
            SetPresetFastSpeed(set) => {
                // 150 speeds, among them the two in the manual's example: 1485 and 1510.
                let index = ((f64::from(set.speed) - 10.0) / 25.0).round().clamp(0.0, 149.0);
                self.preset_fast = 10.0 + 25.0 * index;
            }
            SetPresetSlowSpeed(set) => {
                self.preset_slow = f64::from(set.speed.clamp(150, 20_000)) / 256.0;
            }
            _ => return Err(UnknownCommand2.into()),
        }
        Ok(())
    }

    fn go_home(&mut self, side: Side, stage: &mut Stage) {
        self.home = Some((side, stage.position()));
        stage.run(side, self.ramp(FAST));
    }

    fn ramp(&mut self, steps_per_second: f64) -> Ramp {
        self.speed = steps_per_second;
        let speed = steps_per_second * f64::from(MICRO_STEPS_PER_STEP);
        Ramp::new(speed, speed / self.ramp_time.as_secs_f64())
    }

    /// Moves by hand, unless the keypad is locked.
    pub fn press_key(&mut self, distance: f64, board: &mut Board) {
        if self.current && !self.keypad_locked {
            let stage = &mut board.stages[self.stage];
            stage.move_to(stage.counter() + distance, self.ramp(FAST));
        }
    }

    /// The message for an end of travel that was reached since this was last called.
    pub fn take_end(&self, board: &mut Board) -> Option<Message> {
        match board.stages[self.stage].take_ending()? {
            Ending::Limit(side) => Some(at_end(side)),
            _ => None,
        }
    }

    pub fn position(&self, board: &Board) -> Message {
        messages::Position { position: board.stages[self.stage].counter().round() as i32 }.into()
    }

    fn homing(&self) -> Option<Message> {
        self.home.map(|(side, _)| match side {
            Side::High => messages::HomingClockwise.into(),
            Side::Low => messages::HomingCounterclockwise.into(),
        })
    }

    fn status(&self, board: &mut Board) -> Vec<Message> {
        let (stage, printed) = (&board.stages[self.stage], board.quirk("printed-status"));
        let status = [
            [Side::High, Side::Low].into_iter().find(|side| stage.at_limit(*side)).map(at_end),
            self.homing(),
            self.keypad_locked.then(|| messages::KeypadLocked.into()),
            (printed && !self.keypad_locked).then(|| messages::KeypadFree.into()),
            stage.is_moving().then(|| messages::Moving.into()),
            (self.current && !printed).then(|| messages::Energized.into()),
            (!board.quirk("bare-status")).then(|| self.position(board)),
        ];
        let mut status: Vec<_> = status.into_iter().flatten().collect();
        if board.quirk("shuffled-status") {
            board.random.shuffle(&mut status);
        }
        status
    }

    pub fn outputs(&self) -> [(&'static str, f64); 5] {
        [
            ("current", self.current.into()),
            ("keypad_lock", self.keypad_locked.into()),
            ("step_output", self.step_output.into()),
            ("fast_sub_speed", self.sub_speeds[0]),
            ("slow_sub_speed", self.sub_speeds[1]),
        ]
    }
}

fn at_end(side: Side) -> Message {
    match side {
        Side::High => messages::AtClockwiseEnd.into(),
        Side::Low => messages::AtCounterclockwiseEnd.into(),
    }
}
