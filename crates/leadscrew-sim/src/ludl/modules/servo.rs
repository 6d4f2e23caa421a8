//! The EMOTD servo driver. Its control loop is not modelled: gains are kept, and change nothing.

use std::collections::BTreeMap;
use std::time::Duration;

use leadscrew_protocol::declare::{I24, Record};
use leadscrew_protocol::ludl::STEEPEST_RAMP;
use leadscrew_protocol::ludl::low::{
    Drive, DriveCommand, FollowingError, Gains, MoveStatus, Poke, Request, ServoCommand,
    ServoErrors, ServoParameters, ServoState, ServoStatus, Speed,
};

use super::{Module, Motor, data, rolled_over};
use crate::board::Board;

/// How long the slow commands keep the module busy.
const RECALCULATION: Duration = Duration::from_millis(500);
/// How long too much current flows before the driver shuts down.
const OVERLOAD: Duration = Duration::from_millis(800);
/// In amperes times 42.5: the current in motion, and against a jam.
const CURRENTS: (u8, u8) = (20, 130);
/// Counts a second for each per cent of PWM.
const SPEED_PER_PWM: f64 = 500.0;
/// The memory that a peek reads until it is told otherwise.
const XDATA: u8 = 3;

/// What a parameter record holds.
#[derive(Clone)]
struct Tuning {
    parameters: ServoParameters,
    gains: Gains,
    ramp: u8,
    speed: f64,
}

/// The state, other than the tuning, that a power cycle resets.
#[derive(Default)]
struct Volatile {
    /// Once gains are written, the controller parameters set only the holding gain.
    gains_are_separate: bool,
    busy_until: Duration,
    overloaded_since: Option<Duration>,
    errors: ServoErrors,
    tripped: bool,
    limit_trap: bool,
    pwm: i8,
    /// The second counter less the true position.
    second_offset: f64,
    ramp_offset: I24,
    stop_speed: Option<Speed>,
    memory: BTreeMap<(u8, u16), u8>,
    pointer: Option<(u8, u16)>,
}

pub(super) struct Servo {
    motor: Motor,
    parameters: ServoParameters,
    gains: Gains,
    /// Records from 16 up do not survive a power cycle.
    records: Vec<Tuning>,
    last_saved: u8,
    state: Volatile,
}

impl Servo {
    pub fn new(motor: Motor) -> Self {
        let parameters = ServoParameters {
            gain: 64,
            zero: 229,
            pole: 64,
            counts_per_turn: 10_000,
            acceleration: 0,
            trip_current: 0xFA,
            sample_time: 0x40,
            record: 0,
        };
        let gains = Gains { holding: 64, moving: 64, boost: 64, timeout: 10 };
        let (records, state) = (Vec::new(), Volatile::default());
        let mut servo = Self { motor, parameters, gains, records, last_saved: 0, state };
        servo.records = vec![servo.tuning(); 20];
        servo
    }

    fn tuning(&self) -> Tuning {
        let (parameters, gains) = (self.parameters.clone(), self.gains.clone());
        Tuning { parameters, gains, ramp: self.motor.ramp, speed: self.motor.speed }
    }

    fn use_record(&mut self, byte: u8) {
        let (number, tuning) = (byte & 0x7F, self.tuning());
        let Some(record) = self.records.get_mut(usize::from(number)) else { return };
        if byte < 0x80 {
            (self.motor.ramp, self.motor.speed) = (record.ramp, record.speed);
            self.parameters = ServoParameters { record: number, ..record.parameters };
            self.gains = record.gains.clone();
        } else if !(1..=6).contains(&number) {
            *record = tuning;
            self.last_saved = if number < 16 { number } else { self.last_saved };
        }
    }

    /// The ramp and the loop's acceleration are one setting in two units. This product over either
    /// gives the other.
    fn ramp_times_acceleration(&self) -> f64 {
        let sample = (f64::from(self.parameters.sample_time) + 1.0) * 8e-6;
        STEEPEST_RAMP * sample * sample * 256.0
    }

    fn write_parameters(&mut self, parameters: ServoParameters) {
        self.parameters = ServoParameters { record: self.parameters.record, ..parameters };
        let ramp = self.ramp_times_acceleration() / f64::from(parameters.acceleration);
        self.motor.ramp = (ramp.round() as u8).max(1);
        self.gains.holding = parameters.gain;
        if !self.state.gains_are_separate {
            (self.gains.moving, self.gains.boost) = (parameters.gain, parameters.gain);
        }
    }

    fn read_parameters(&self) -> ServoParameters {
        let exact = self.ramp_times_acceleration();
        let written = self.parameters.acceleration;
        let acceleration = match (exact / f64::from(written)).round() as u8 {
            ramp if written != 0 && ramp.max(1) == self.motor.ramp => written,
            _ => ((exact / f64::from(self.motor.ramp)).round() as u16).min(0x7FFF),
        };
        ServoParameters { acceleration, gain: self.gains.holding, ..self.parameters }
    }

    fn current(&self, board: &Board) -> u8 {
        match self.motor.stage(board) {
            stage if stage.is_stalled() => CURRENTS.1,
            stage if stage.is_moving() => CURRENTS.0,
            _ => 0,
        }
    }

    fn second_status(&self, board: &Board) -> ServoStatus {
        let (stage, missed) = (self.motor.stage(board), !self.motor.is_on_target(board));
        let trapped = self.state.limit_trap && missed && !stage.is_moving();
        let mut status = ServoStatus::EEPROM_FITTED;
        status.set(ServoStatus::STALLED, stage.is_stalled() || self.state.tripped || trapped);
        status.set(ServoStatus::TARGET_NOT_REACHED, missed);
        status
    }

    fn poke(&mut self, poke: Poke) {
        match u8::from(poke.access) {
            space @ 1..=3 => drop(self.state.memory.insert((space, poke.location), poke.data)),
            space @ 5..=8 => self.state.pointer = Some((space - 4, poke.location)),
            _ => self.note_bad_frame(),
        }
    }

    fn peek(&mut self, count: u16) -> Vec<u8> {
        let (space, start) = self.state.pointer.unwrap_or((XDATA, 0));
        self.state.pointer = Some((space, start.wrapping_add(count)));
        let byte = |offset| self.state.memory.get(&(space, start.wrapping_add(offset))).copied();
        (0..count).map(|offset| byte(offset).unwrap_or(0)).collect()
    }

    fn run_own(&mut self, command: ServoCommand, board: &mut Board) -> Vec<u8> {
        use ServoCommand::*;
        let truth = self.motor.stage(board).position();
        match command {
            WriteServoParameters(write) if write.check().is_ok() => self.write_parameters(write.0),
            UseRecord(command) => self.use_record(command.record),
            GoToPositiveLimit(_) => self.motor.go_to_limit(1.0, board),
            WriteSecondPosition(write) => {
                self.state.second_offset = f64::from(write.position.0) - truth;
            }
            SimulateJoystick(stick) if self.motor.joystick => {
                let fastest = self.motor.settings.joystick_speeds[0].rate().unwrap_or_default();
                self.motor.spin(fastest * (f64::from(stick.deflection) - 128.0) / 128.0, board);
            }
            WriteGains(write) => (self.gains, self.state.gains_are_separate) = (write.0, true),
            WritePwm(write) if !self.motor.powered => {
                self.state.pwm = write.pwm.clamp(-100, 100);
                self.motor.coast(f64::from(self.state.pwm) * SPEED_PER_PWM, board);
            }
            Poke(poke) => self.poke(poke),
            LimitTrapOn(_) => self.state.limit_trap = true,
            LimitTrapOff(_) => self.state.limit_trap = false,
            WriteRampOffset(write) => self.state.ramp_offset = write.offset,
            WriteStopSpeed(write) => {
                self.state.stop_speed = write.speed.rate().map(|_| write.speed);
            }
            Peek(peek) => return self.peek(peek.count.into()),
            ReadServoParameters(_) => return data(self.read_parameters()),
            ReadServoErrors(_) => return data(std::mem::take(&mut self.state.errors)),
            ReadServoState(_) => {
                let position = I24(rolled_over(truth + self.state.second_offset));
                return data(ServoState { position, status: self.second_status(board) });
            }
            ReadGains(_) => return data(self.gains.clone()),
            ReadServoStatus(_) => return data(self.second_status(board)),
            ReadMoveStatus(_) if self.state.tripped => {
                return data(MoveStatus::DONE | MoveStatus::FAULT);
            }
            ReadMoveStatus(_) => return data(self.motor.outcome),
            ReadDrive(_) => {
                let pwm = (self.motor.stage(board).velocity() / SPEED_PER_PWM).clamp(-100.0, 100.0);
                let pwm = if self.motor.powered { pwm as i8 } else { self.state.pwm };
                return data(Drive { pwm, current: self.current(board) });
            }
            ReadFollowingError(_) => {
                let (stop_ramp, trip_events, trip_pwm, trip_error) = (20, 0, 100, 30);
                let error = I24(0);
                return data(FollowingError {
                    stop_ramp,
                    trip_events,
                    trip_pwm,
                    trip_error,
                    error,
                });
            }
            ReadRampOffset(_) => return data(self.state.ramp_offset),
            ReadStopSpeed(_) => return data(self.state.stop_speed.unwrap_or(Speed(1))),
            _ => {}
        }
        Vec::new()
    }
}

impl Module for Servo {
    fn run(&mut self, request: Request, board: &mut Board) -> Vec<u8> {
        if board.now() < self.state.busy_until {
            self.state.errors |= ServoErrors::BUS_BUFFER_FULL;
            return Vec::new();
        }
        if let Request::Servo(ServoCommand::WriteServoParameters(_) | ServoCommand::UseRecord(_))
        | Request::Drive(
            DriveCommand::WriteJoystickSpeed(_) | DriveCommand::WriteJoystickFastSpeed(_),
        ) = request
        {
            self.state.busy_until = board.now() + RECALCULATION;
        }
        match request {
            Request::Servo(command) => self.run_own(command, board),
            shared => self.motor.run_shared(shared, board),
        }
    }

    fn power_up(&mut self, board: &mut Board) {
        self.motor.power_up(board);
        let second_offset = -self.motor.stage(board).position();
        self.state = Volatile { second_offset, ..Volatile::default() };
        let factory = self.records[1].clone();
        self.records[16..].fill(factory);
        self.use_record(self.last_saved);
    }

    fn is_busy(&self, board: &Board) -> bool {
        self.motor.is_busy(board) || board.now() < self.state.busy_until
    }

    fn tick(&mut self, board: &mut Board) {
        let overloaded = self.current(board) > self.parameters.trip_current;
        let since = self.state.overloaded_since.or(Some(board.now()));
        self.state.overloaded_since = since.filter(|_| overloaded);
        if self.state.overloaded_since.take_if(|since| *since + OVERLOAD <= board.now()).is_some() {
            self.motor.set_power(false, board);
            self.state.errors |= ServoErrors::OVER_CURRENT;
            self.state.tripped = true;
        }
        self.state.tripped &= !self.motor.powered;
        self.motor.tick(board);
    }

    fn next_timer(&self) -> Option<Duration> {
        self.state.overloaded_since.map(|since| since + OVERLOAD)
    }

    fn note_bad_frame(&mut self) {
        self.state.errors |= ServoErrors::BUS_COMMAND;
    }

    fn motor(&self) -> Option<&Motor> {
        Some(&self.motor)
    }

    fn motor_mut(&mut self) -> Option<&mut Motor> {
        Some(&mut self.motor)
    }
}
