//! The DMOTD dual motor driver. Only the binary format reaches it.

use std::time::Duration;

use leadscrew_protocol::declare::I24;
use leadscrew_protocol::ludl::low::{
    self, DspData, DualCommand, DualState, DualStatus, MotorCommand, MotorStatus, Request, Switch,
    ThirdAxis,
};

use super::{Module, Motor, data, named};
use crate::board::Board;

const THIRD_AXIS_TIMER: Duration = Duration::from_secs(1);
const DSP: DspData = DspData {
    idle_gain: 64,
    active_gain: 64,
    zero: 229,
    pole: 64,
    sample_time: 0x40,
    trip_current: 0xFA,
    counts_per_turn: 10_000,
};

pub(super) struct Dual {
    motors: [Motor; 2],
    /// A start concerns only the motors whose targets were written since the last.
    loaded: [bool; 2],
    dsp: [DspData; 2],
    brake: bool,
    /// The third motor's direction, and when it stops.
    third: (i8, Duration),
}

impl Dual {
    pub fn new(motors: [Motor; 2]) -> Self {
        Self { motors, loaded: [false; 2], dsp: [DSP; 2], brake: false, third: (0, Duration::ZERO) }
    }

    fn state(&self, motor: usize, board: &Board) -> DualState {
        let (plain, mut status) = (self.motors[motor].status(board), DualStatus::empty());
        status.set(DualStatus::RUNNING, plain.contains(MotorStatus::RUNNING));
        status.set(DualStatus::POWER_ON, plain.contains(MotorStatus::POWER_ON));
        status.set(DualStatus::CW_LIMIT, plain.contains(MotorStatus::CW_LIMIT));
        status.set(DualStatus::CCW_LIMIT, plain.contains(MotorStatus::CCW_LIMIT));
        DualState { position: I24(self.motors[motor].position(board)), status }
    }

    fn run_on(&mut self, motor: usize, command: MotorCommand, board: &mut Board) -> Vec<u8> {
        self.loaded[motor] |= matches!(command, MotorCommand::WriteTarget(_));
        self.motors[motor].run_basic(command, board)
    }

    fn run_own(&mut self, command: DualCommand, board: &mut Board) -> Vec<u8> {
        use DualCommand::*;
        match command {
            PrimaryBrake(brake) => self.brake = brake.state != Switch::Off,
            RunThirdAxis(run) => {
                let sign = match run.direction {
                    ThirdAxis::Forward => 1,
                    ThirdAxis::Back => -1,
                    _ => 0,
                };
                self.third = (sign, board.now() + THIRD_AXIS_TIMER);
            }
            SpinSecondary(spin) => {
                spin.velocity.rate().into_iter().for_each(|rate| self.motors[1].spin(rate, board));
            }
            WritePrimaryDsp(write) => self.dsp[0] = write.0,
            WriteSecondaryDsp(write) => self.dsp[1] = write.0,
            ReadPrimaryDsp(_) => return data(self.dsp[0].clone()),
            ReadSecondaryDsp(_) => return data(self.dsp[1].clone()),
            ReadPrimaryState(_) => return data(self.state(0, board)),
            ReadSecondaryState(_) => return data(self.state(1, board)),
            ReadPrimaryStatus(_) => return data(self.state(0, board).status),
            ReadSecondaryStatus(_) => return data(self.state(1, board).status),
            other => {
                let twin = primary_twin(other);
                return twin.map(|twin| self.run_on(1, twin, board)).unwrap_or_default();
            }
        }
        Vec::new()
    }
}

/// The command that does for the primary motor what this one does for the secondary.
fn primary_twin(command: DualCommand) -> Option<MotorCommand> {
    use DualCommand::*;
    Some(match command {
        SecondaryPowerOn(_) => low::PowerOn.into(),
        SecondaryPowerOff(_) => low::PowerOff.into(),
        StepSecondaryUp(_) => low::StepUp.into(),
        StepSecondaryDown(_) => low::StepDown.into(),
        WriteSecondaryPosition(write) => low::WritePosition { position: write.position }.into(),
        WriteSecondaryTarget(write) => low::WriteTarget { target: write.target }.into(),
        WriteSecondaryIncrement(write) => low::WriteIncrement { increment: write.increment }.into(),
        WriteSecondaryRamp(write) => low::WriteRamp { ramp: write.ramp }.into(),
        WriteSecondaryTopSpeed(write) => low::WriteTopSpeed { speed: write.speed }.into(),
        ReadSecondaryPosition(_) => low::ReadPosition.into(),
        ReadSecondaryTarget(_) => low::ReadTarget.into(),
        ReadSecondaryIncrement(_) => low::ReadIncrement.into(),
        ReadSecondaryRamp(_) => low::ReadRamp.into(),
        ReadSecondaryTopSpeed(_) => low::ReadTopSpeed.into(),
        _ => return None,
    })
}

impl Module for Dual {
    fn run(&mut self, request: Request, board: &mut Board) -> Vec<u8> {
        match request {
            Request::Dual(command) => return self.run_own(command, board),
            Request::Motor(MotorCommand::Stop(_)) => {
                self.motors.iter_mut().for_each(|motor| motor.stop(board));
            }
            Request::Motor(MotorCommand::Start(start)) => {
                let loaded = std::mem::take(&mut self.loaded);
                for (motor, _) in self.motors.iter_mut().zip(loaded).filter(|(_, loaded)| *loaded) {
                    motor.run_basic(start.into(), board);
                }
            }
            Request::Motor(command) => return self.run_on(0, command, board),
            shared => return self.motors[0].run_shared(shared, board),
        }
        Vec::new()
    }

    fn power_up(&mut self, board: &mut Board) {
        self.motors.iter_mut().for_each(|motor| motor.power_up(board));
        (self.loaded, self.dsp, self.brake, self.third.0) = ([false; 2], [DSP; 2], false, 0);
    }

    fn is_busy(&self, board: &Board) -> bool {
        self.motors.iter().any(|motor| motor.is_busy(board))
    }

    fn tick(&mut self, board: &mut Board) {
        self.motors.iter_mut().for_each(|motor| motor.tick(board));
    }

    fn outputs(&self, board: &Board) -> Vec<(String, f64)> {
        let third = if board.now() < self.third.1 { self.third.0 } else { 0 };
        named([("brake", self.brake.into()), ("third_axis", third)])
    }
}
