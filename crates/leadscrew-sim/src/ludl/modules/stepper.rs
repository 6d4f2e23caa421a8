//! The EMOT stepper driver.

use leadscrew_protocol::declare::Reserved;
use leadscrew_protocol::ludl::low::{
    DeviceAxis, DeviceType, Encoder, LimitWiring, MotorType, Pitch, Request, Resolution,
    StageMemory, StepperCommand, StepperStatus,
};

use super::{Module, Motor, data};
use crate::board::Board;

/// The stage as it is simulated: 20 mm of travel, at 10,000 steps to the millimetre.
const MEMORY: StageMemory = StageMemory {
    chip: [0; 8],
    serial_number: 1,
    made: 2_451_545,
    serviced: 2_451_545,
    device: DeviceType::Stage,
    future: Reserved([0; 4]),
    travel: 20,
    pitch: Pitch::Mm1,
    encoder: Encoder::None,
    resolution: 10_000,
    motor: MotorType::Stepper200,
    aux_encoder: Encoder::None,
    aux_resolution: 0,
    limit_wiring: LimitWiring::NormallyOpen,
    axis: DeviceAxis::Unused,
    crc: 0,
};

pub(super) struct Stepper {
    motor: Motor,
    resolution: Resolution,
}

impl Stepper {
    pub fn new(motor: Motor) -> Self {
        Self { motor, resolution: Resolution::Steps10000 }
    }
}

impl Module for Stepper {
    fn run(&mut self, request: Request, board: &mut Board) -> Vec<u8> {
        use StepperCommand::*;
        let Request::Stepper(command) = request else {
            return self.motor.run_shared(request, board);
        };
        match command {
            ReadStageMemory(_) => return data(MEMORY),
            ReadResolution(_) => return data(self.resolution),
            WriteResolution(write) if u8::from(write.resolution) < 8 => {
                self.resolution = write.resolution;
            }
            ReadStepperStatus(_) => {
                // A stepper detects a stall only with the servo on, which checks the encoder.
                let stalled = self.motor.servo && self.motor.stage(board).is_stalled();
                return data(if stalled { StepperStatus::STALLED } else { StepperStatus::empty() });
            }
            _ => {}
        }
        Vec::new()
    }

    fn power_up(&mut self, board: &mut Board) {
        self.motor.power_up(board);
        self.resolution = Resolution::Steps10000;
    }

    fn motor(&self) -> Option<&Motor> {
        Some(&self.motor)
    }

    fn motor_mut(&mut self) -> Option<&mut Motor> {
        Some(&mut self.motor)
    }
}
