//! The binary commands that the motor drivers share.

use leadscrew_protocol::declare::I24;
use leadscrew_protocol::ludl::low::{
    DriveCommand, JoystickSpeed, ModuleKind, MotorCommand, MotorState, Request, SettlingCommand,
    SoftLimits, SpinCommand, StageCommand, Switch,
};

use super::{Motor, data, speed_code};
use crate::board::Board;
use crate::ludl::JOYSTICK_OFF_CENTRE;

/// The settings of a motor that only the binary format reaches.
pub(super) struct Trim {
    pub increment: i32,
    /// Without the joystick's key, and with it.
    pub joystick_speeds: [JoystickSpeed; 2],
    pub key_speeds_up: bool,
    pub capture: bool,
    pub centre: i32,
    pub soft_limits_on: bool,
    pub soft_limits: (i32, i32),
    pub settling_time: u8,
    /// Motor steps, and the encoder counts that they make.
    pub ratio: (u8, u8),
    pub servo_speed: f64,
}

impl Trim {
    pub const AT_POWER_UP: Self = Self {
        increment: 0,
        joystick_speeds: [JoystickSpeed(184), JoystickSpeed(36)],
        key_speeds_up: true,
        capture: false,
        centre: 0,
        soft_limits_on: false,
        soft_limits: (0, 0),
        settling_time: 0,
        ratio: (5, 1),
        servo_speed: 300.0,
    };
}

fn coded(rate: f64) -> Vec<u8> {
    data(speed_code(rate))
}

impl Motor {
    pub(super) fn run_shared(&mut self, request: Request, board: &mut Board) -> Vec<u8> {
        match request {
            Request::Motor(command) => return self.run_basic(command, board),
            Request::Drive(command) => return self.run_drive(command, board),
            Request::Stage(command) => return self.run_stage(command, board),
            Request::Spin(SpinCommand::Spin(spin)) => {
                spin.velocity.rate().into_iter().for_each(|rate| self.spin(rate, board));
            }
            Request::Settling(SettlingCommand::WriteSettlingTime(write)) => {
                self.trim.settling_time = write.time;
            }
            Request::Settling(_) => return data(self.trim.settling_time),
            _ => {}
        }
        Vec::new()
    }

    /// What no command reads back.
    pub(super) fn outputs(&self, board: &Board) -> Vec<(String, f64)> {
        let name = format!("{}.key_speeds_up", self.stage(board).name());
        vec![(name, self.trim.key_speeds_up.into())]
    }

    pub(super) fn run_basic(&mut self, command: MotorCommand, board: &mut Board) -> Vec<u8> {
        use MotorCommand::*;
        match command {
            Start(_) | StepUp(_) | StepDown(_) if self.is_busy(board) => {}
            Start(_) => self.move_to(self.target, board),
            StepUp(_) => self.move_by(self.trim.increment, board),
            StepDown(_) => self.move_by(-self.trim.increment, board),
            Stop(_) => self.stop(board),
            PowerOn(_) => self.set_power(true, board),
            PowerOff(_) => self.set_power(false, board),
            WritePosition(write) => self.set_position(write.position.0, board),
            WriteTarget(write) => self.target = write.target.0,
            WriteIncrement(write) => self.trim.increment = write.increment.0,
            WriteRamp(write) => self.ramp = write.ramp.max(1),
            WriteTopSpeed(write) => self.speed = write.speed.rate().unwrap_or(self.speed),
            ReadPosition(_) => return data(I24(self.position(board))),
            ReadTarget(_) => return data(I24(self.target)),
            ReadIncrement(_) => return data(I24(self.trim.increment)),
            ReadRamp(_) => return data(self.ramp),
            ReadTopSpeed(_) => return coded(self.speed),
            _ => {}
        }
        Vec::new()
    }

    fn run_drive(&mut self, command: DriveCommand, board: &mut Board) -> Vec<u8> {
        use DriveCommand::*;
        let [normal, fast] = &mut self.trim.joystick_speeds;
        match command {
            WriteJoystickSpeed(write) => normal.0 = write.speed.0.max(1),
            WriteJoystickFastSpeed(write) => fast.0 = write.speed.0.max(1),
            ReadJoystickSpeed(_) => return data(*normal),
            ReadJoystickFastSpeed(_) => return data(*fast),
            MoveBy(by) if !self.is_busy(board) => self.move_by_steps(by.distance.0, board),
            WriteStartSpeed(write) => {
                self.start_speed = write.speed.rate().unwrap_or(self.start_speed);
            }
            ReadStartSpeed(_) => return coded(self.start_speed),
            EnableJoystick(_) => self.joystick = true,
            DisableJoystick(_) => self.joystick = false,
            JoystickKeySpeedsUp(_) => self.trim.key_speeds_up = true,
            JoystickKeySlowsDown(_) => self.trim.key_speeds_up = false,
            ServoOn(_) => self.servo = true,
            ServoOff(_) => self.servo = false,
            _ => {}
        }
        Vec::new()
    }

    fn run_stage(&mut self, command: StageCommand, board: &mut Board) -> Vec<u8> {
        use StageCommand::*;
        match command {
            GoToLimit(_) => self.go_to_limit(-1.0, board),
            Centre(centre) => {
                centre.velocity.rate().into_iter().for_each(|rate| self.centre(rate, board));
            }
            EnableCapture(_) => self.trim.capture = true,
            DisableCapture(_) => self.trim.capture = false,
            WriteCentre(write) => self.trim.centre = write.position.0,
            WriteOpenLoopConstant(write) if write.constant == 0 => self.measure_ratio(board),
            WriteOpenLoopConstant(write) => self.trim.ratio.0 = write.constant,
            WriteClosedLoopConstant(write) => self.trim.ratio.1 = write.constant.max(1),
            WriteServoDistance(write) => self.servo_distance = write.distance.0.max(0),
            WriteServoSpeed(write) => {
                self.trim.servo_speed = write.speed.rate().unwrap_or(0.0).clamp(100.0, 1250.0);
            }
            SwitchSoftLimits(switch) => self.trim.soft_limits_on = switch.state != Switch::Off,
            WriteSoftLimits(write) => {
                self.trim.soft_limits = (write.low.min(write.high).0, write.low.max(write.high).0);
            }
            ReadState(_) => {
                let (position, status) = (I24(self.position(board)), self.status(board));
                return data(MotorState { position, status });
            }
            ReadStatus(_) => return data(self.status(board)),
            ReadCentre(_) => return data(I24(self.trim.centre)),
            ReadJoystick(_) => {
                return vec![if board.quirk(JOYSTICK_OFF_CENTRE) { 140 } else { 128 }];
            }
            ReadOpenLoopConstant(_) => return data(self.trim.ratio.0),
            ReadClosedLoopConstant(_) => return data(self.trim.ratio.1),
            ReadServoDistance(_) => return data(I24(self.servo_distance)),
            ReadServoSpeed(_) => return coded(self.trim.servo_speed),
            ReadSoftLimits(_) => {
                let (low, high) = self.trim.soft_limits;
                return data(SoftLimits { high: I24(high), low: I24(low) });
            }
            _ => {}
        }
        Vec::new()
    }

    /// An EMOT goes out and back to compare its counters.
    fn measure_ratio(&mut self, board: &mut Board) {
        let (here, ramp) = (self.stage(board).counter(), self.ramp_to(self.speed));
        if self.kind == ModuleKind::Emot
            && self.follow(&[(here - 1000.0, ramp), (here, ramp)], board)
        {
            self.trim.ratio = Trim::AT_POWER_UP.ratio;
        }
    }
}
