//! The binary commands that the motor drivers share.

use leadscrew_protocol::declare::I24;
use leadscrew_protocol::ludl::low::{
    DriveCommand, ModuleKind, MotorCommand, MotorState, Request, SettlingCommand, SoftLimits,
    SpinCommand, StageCommand, Switch,
};

use super::JOYSTICK_OFF_CENTRE;
use super::modules::{data, speed_code};
use super::motor::Motor;
use super::settings::Settings;
use crate::board::Board;

fn coded(rate: f64) -> Vec<u8> {
    data(speed_code(rate))
}

impl Motor {
    pub fn run_shared(&mut self, request: Request, board: &mut Board) -> Vec<u8> {
        match request {
            Request::Motor(command) => return self.run_basic(command, board),
            Request::Drive(command) => return self.run_drive(command, board),
            Request::Stage(command) => return self.run_stage(command, board),
            Request::Spin(SpinCommand::Spin(spin)) => {
                spin.velocity.rate().into_iter().for_each(|rate| self.spin(rate, board));
            }
            Request::Settling(SettlingCommand::WriteSettlingTime(write)) => {
                self.settings.settling_time = write.time;
            }
            Request::Settling(_) => return data(self.settings.settling_time),
            _ => {}
        }
        Vec::new()
    }

    /// The settings that no command reads back, for tests to see.
    pub fn outputs(&self, board: &Board) -> Vec<(String, f64)> {
        let name = format!("{}.key_speeds_up", self.stage(board).name());
        vec![(name, self.settings.key_speeds_up.into())]
    }

    pub fn run_basic(&mut self, command: MotorCommand, board: &mut Board) -> Vec<u8> {
        use MotorCommand::*;
        match command {
            Start(_) | StepUp(_) | StepDown(_) if self.is_busy(board) => {}
            Start(_) => self.move_to(self.target, board),
            StepUp(_) => self.move_by(self.settings.increment, board),
            StepDown(_) => self.move_by(-self.settings.increment, board),
            Stop(_) => self.stop(board),
            PowerOn(_) => self.set_power(true, board),
            PowerOff(_) => self.set_power(false, board),
            WritePosition(write) => self.set_position(write.position.0, board),
            WriteTarget(write) => self.target = write.target.0,
            WriteIncrement(write) => self.settings.increment = write.increment.0,
            WriteRamp(write) => self.ramp = write.ramp.max(1),
            WriteTopSpeed(write) => self.speed = write.speed.rate().unwrap_or(self.speed),
            ReadPosition(_) => return data(I24(self.position(board))),
            ReadTarget(_) => return data(I24(self.target)),
            ReadIncrement(_) => return data(I24(self.settings.increment)),
            ReadRamp(_) => return data(self.ramp),
            ReadTopSpeed(_) => return coded(self.speed),
            _ => {}
        }
        Vec::new()
    }

    fn run_drive(&mut self, command: DriveCommand, board: &mut Board) -> Vec<u8> {
        use DriveCommand::*;
        let [normal, fast] = &mut self.settings.joystick_speeds;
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
            JoystickKeySpeedsUp(_) => self.settings.key_speeds_up = true,
            JoystickKeySlowsDown(_) => self.settings.key_speeds_up = false,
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
            EnableCapture(_) => self.settings.capture = true,
            DisableCapture(_) => self.settings.capture = false,
            WriteCentre(write) => self.settings.centre = write.position.0,
            WriteOpenLoopConstant(write) if write.constant == 0 => self.measure_ratio(board),
            WriteOpenLoopConstant(write) => self.settings.ratio.0 = write.constant,
            WriteClosedLoopConstant(write) => self.settings.ratio.1 = write.constant.max(1),
            WriteServoDistance(write) => self.servo_distance = write.distance.0.max(0),
            WriteServoSpeed(write) => {
                self.settings.servo_speed = write.speed.rate().unwrap_or(0.0).clamp(100.0, 1250.0);
            }
            SwitchSoftLimits(switch) => self.settings.soft_limits_on = switch.state != Switch::Off,
            WriteSoftLimits(write) => {
                self.settings.soft_limits =
                    (write.low.min(write.high).0, write.low.max(write.high).0);
            }
            ReadState(_) => {
                let (position, status) = (I24(self.position(board)), self.status(board));
                return data(MotorState { position, status });
            }
            ReadStatus(_) => return data(self.status(board)),
            ReadCentre(_) => return data(I24(self.settings.centre)),
            ReadJoystick(_) => {
                return vec![if board.quirk(JOYSTICK_OFF_CENTRE) { 140 } else { 128 }];
            }
            ReadOpenLoopConstant(_) => return data(self.settings.ratio.0),
            ReadClosedLoopConstant(_) => return data(self.settings.ratio.1),
            ReadServoDistance(_) => return data(I24(self.servo_distance)),
            ReadServoSpeed(_) => return coded(self.settings.servo_speed),
            ReadSoftLimits(_) => {
                let (low, high) = self.settings.soft_limits;
                return data(SoftLimits { high: I24(high), low: I24(low) });
            }
            _ => {}
        }
        Vec::new()
    }

    /// An EMOT measures its ratio of steps to encoder counts by a move out and back.
    fn measure_ratio(&mut self, board: &mut Board) {
        let (here, ramp) = (self.stage(board).counter(), self.ramp_to(self.speed));
        if self.kind == ModuleKind::Emot
            && self.follow(&[(here - 1000.0, ramp), (here, ramp)], board)
        {
            self.settings.ratio = Settings::AT_POWER_UP.ratio;
        }
    }
}
