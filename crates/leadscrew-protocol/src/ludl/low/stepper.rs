//! Commands of the EMOT stepper driver alone.

use super::Low;
use crate::declare::Reserved;

choice! {
    /// Steps for one turn of a 1.8 degree motor.
    pub enum Resolution: u8 {
        Steps40000 = 0, Steps20000 = 1, Steps10000 = 2, Steps5000 = 3, Steps2000 = 4, Steps1000 = 5,
        Steps400 = 6, SoftSelect = 7,
    }

    /// What a memory chip is fitted to.
    pub enum DeviceType: u16 { Stage = 0, FilterWheel = 1, Focus = 2, Misc = 3 }

    /// A lead screw's pitch, or a filter wheel's aperture.
    pub enum Pitch: u16 {
        None = 0, Mm1 = 1, Mm2 = 2, Mm4 = 3, Mm5 = 4, Misc = 5, Mm25 = 6, Mm32 = 7,
    }

    /// A kind of encoder.
    pub enum Encoder: u8 {
        None = 0, Rotary20000 = 1, Rotary10000 = 2, Rotary4000 = 3, Rotary2000 = 4, Linear = 5,
        HeidenhainGrid = 6, RsfGrid = 7, Misc = 8,
    }

    /// A kind of motor.
    pub enum MotorType: u8 { None = 0, Stepper200 = 1, Stepper400 = 2, Dc = 3 }

    /// How the limit switches are wired.
    pub enum LimitWiring: u8 { Unused = 0, NormallyClosed = 1, NormallyOpen = 2 }

    /// The place that a device is meant for.
    pub enum DeviceAxis: u8 { Unused = 0, X = 1, Y = 2, B = 3, F = 4, S1 = 5, S2 = 6, S3 = 7, S4 = 8 }
}

flags! {
    /// More of an EMOT's state.
    pub struct StepperStatus: u8 { STALLED = 0x01, SERVO_ALIGNING = 0x02, PORT_BIT = 0x04 }
}

record! {
    /// The memory chip in a stage.
    pub struct StageMemory {
        /// The first block, which the manual does not describe.
        chip: [u8; 8],
        serial_number: u32,
        /// Julian date.
        made: u32,
        /// Julian date.
        serviced: u32,
        device: DeviceType,
        future: Reserved<4>,
        /// Millimetres, or a wheel's number of apertures.
        travel: u16,
        pitch: Pitch,
        encoder: Encoder,
        /// Steps per turn or per millimetre.
        resolution: u16,
        motor: MotorType,
        aux_encoder: Encoder,
        /// Steps per turn or per millimetre.
        aux_resolution: u16,
        limit_wiring: LimitWiring,
        axis: DeviceAxis,
        crc: u8,
    }
}

commands! {
    /// Commands of the EMOT alone.
    pub enum StepperCommand: Low, "Stepper", "section II, EMOT";

    /// Reads the memory chip in the stage.
    205 "read stage memory chip" ReadStageMemory {} -> StageMemory, reads;
    /// Reads more of the state.
    128 "read second status byte" ReadStepperStatus {} -> StepperStatus, reads;
    /// Sets the size of a step, if DIP switches 1 to 3 are open.
    40 "write resolution" WriteResolution { resolution: Resolution [0..=7] };
    /// Reads the size of a step.
    160 "read resolution" ReadResolution {} -> Resolution, reads;
}
