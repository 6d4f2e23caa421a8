//! The tuning of brushless controllers.

use super::Sense;
use crate::apt::Apt;
use crate::apt::general::Channel;
use crate::apt::groups::BRUSHLESS;
use crate::declare::{FixedText, Reserved};

const PMD: &[&str] = &[BRUSHLESS];

choice! {
    /// The shape of the velocity profile.
    pub enum ProfileShape: u16 { Trapezoid = 0, SCurve = 2 }

    /// A motor winding.
    pub enum Winding: u16 { A = 0, B = 1, Both = 2 }
}

record! {
    /// The position loop.
    pub struct PositionLoop {
        channel: u16 = 1,
        kp: u16 [0..=32767],
        ki: u16 [0..=32767],
        integral_limit: u32 [0..=i32::MAX],
        kd: u16 [0..=32767],
        /// Servo cycles between two derivatives.
        kd_time: u16 [1..=32767],
        /// The output's scale; 65535 is 100%.
        kout: u16,
        kvff: u16 [0..=32767],
        kaff: u16 [0..=32767],
        /// The following error, in counts, that stops the axis.
        error_limit: u32 [0..=i32::MAX],
        unused: Reserved<4>,
    }

    /// The limits on the drive signal. 32767 is 100%.
    pub struct MotorOutput {
        channel: u16 = 1,
        cont_current_limit: u16 [0..=32767],
        energy_limit: u16 [0..=32767],
        motor_limit: u16 [0..=32767],
        /// Not implemented.
        motor_bias: u16 = 0,
        unused: Reserved<4>,
    }

    /// When the axis counts as settled, and as tracking.
    pub struct TrackSettle {
        channel: u16 = 1,
        /// Cycles of 102.4 µs.
        settle_time: u16 [0..=32767],
        /// Counts.
        settle_window: u16,
        /// Counts.
        track_window: u16,
        unused: Reserved<4>,
    }

    /// The shape of the velocity profile.
    pub struct ProfileMode {
        channel: u16 = 1,
        mode: ProfileShape,
        /// 92.2337 is 1 mm/s³ at 20000 counts per mm.
        jerk: u32,
        unused: Reserved<4>,
    }

    /// The two gears of the joystick.
    pub struct JoystickParams {
        channel: u16 = 1,
        low_velocity: u32,
        high_velocity: u32,
        low_acceleration: u32,
        high_acceleration: u32,
        sense: Sense,
    }

    /// The current loop.
    pub struct CurrentLoop {
        channel: u16 = 1,
        phase: Winding,
        kp: u16 [0..=32767],
        ki: u16 [0..=32767],
        integral_limit: u16 [0..=32767],
        dead_band: u16 [0..=32767],
        kff: u16 [0..=32767],
        unused: Reserved<4>,
    }

    /// What the stage says about itself.
    pub struct StageParams {
        channel: u16 = 1,
        stage_id: u16,
        axis_id: u16,
        part_no: FixedText<16>,
        serial: u32,
        /// Counts per mm or per degree.
        counts_per_unit: u32,
        /// Counts.
        min_pos: i32,
        /// Counts.
        max_pos: i32,
        max_accn: i32,
        max_dec: i32,
        max_vel: i32,
        unused: Reserved<24>,
    }
}

commands! {
    /// A message that only brushless controllers know.
    #[doc(hidden)]
    pub enum Brushless: Apt, "Motors: brushless tuning", "Motor Control Messages";

    /// Sets the position loop.
    0x04D7 "MOT_SET_PMDPOSITIONLOOPPARAMS" SetPositionLoop(PositionLoop), on(PMD);
    /// Asks for the position loop.
    0x04D8 "MOT_REQ_PMDPOSITIONLOOPPARAMS" ReqPositionLoop(Channel) -> GetPositionLoop, reads, on(PMD);
    /// Gives the position loop.
    0x04D9 "MOT_GET_PMDPOSITIONLOOPPARAMS" GetPositionLoop(PositionLoop), reports, on(PMD);
    /// Sets the limits on the drive signal.
    0x04DA "MOT_SET_PMDMOTOROUTPUTPARAMS" SetMotorOutput(MotorOutput), on(PMD);
    /// Asks for the limits on the drive signal.
    0x04DB "MOT_REQ_PMDMOTOROUTPUTPARAMS" ReqMotorOutput(Channel) -> GetMotorOutput, reads, on(PMD);
    /// Gives the limits on the drive signal.
    0x04DC "MOT_GET_PMDMOTOROUTPUTPARAMS" GetMotorOutput(MotorOutput), reports, on(PMD);
    /// Sets the settling and tracking windows.
    0x04E0 "MOT_SET_PMDTRACKSETTLEPARAMS" SetTrackSettle(TrackSettle), on(PMD);
    /// Asks for the settling and tracking windows.
    0x04E1 "MOT_REQ_PMDTRACKSETTLEPARAMS" ReqTrackSettle(Channel) -> GetTrackSettle, reads, on(PMD);
    /// Gives the settling and tracking windows.
    0x04E2 "MOT_GET_PMDTRACKSETTLEPARAMS" GetTrackSettle(TrackSettle), reports, on(PMD);
    /// Sets the shape of the velocity profile.
    0x04E3 "MOT_SET_PMDPROFILEMODEPARAMS" SetProfileMode(ProfileMode), on(PMD);
    /// Asks for the shape of the velocity profile.
    0x04E4 "MOT_REQ_PMDPROFILEMODEPARAMS" ReqProfileMode(Channel) -> GetProfileMode, reads, on(PMD);
    /// Gives the shape of the velocity profile.
    0x04E5 "MOT_GET_PMDPROFILEMODEPARAMS" GetProfileMode(ProfileMode), reports, on(PMD);
    /// Sets the joystick's gears.
    0x04E6 "MOT_SET_PMDJOYSTICKPARAMS" SetJoystickParams(JoystickParams), on(PMD);
    /// Asks for the joystick's gears.
    0x04E7 "MOT_REQ_PMDJOYSTICKPARAMS" ReqJoystickParams(Channel) -> GetJoystickParams, reads, on(PMD);
    /// Gives the joystick's gears.
    0x04E8 "MOT_GET_PMDJOYSTICKPARAMS" GetJoystickParams(JoystickParams), reports, on(PMD);
    /// Sets the current loop.
    0x04D4 "MOT_SET_PMDCURRENTLOOPPARAMS" SetCurrentLoop(CurrentLoop), on(PMD);
    /// Asks for the current loop.
    0x04D5 "MOT_REQ_PMDCURRENTLOOPPARAMS" ReqCurrentLoop(Channel) -> GetCurrentLoop, reads, on(PMD);
    /// Gives the current loop.
    0x04D6 "MOT_GET_PMDCURRENTLOOPPARAMS" GetCurrentLoop(CurrentLoop), reports, on(PMD);
    /// Sets the current loop that applies once settled.
    0x04E9 "MOT_SET_PMDSETTLEDCURRENTLOOPPARAMS" SetSettledLoop(CurrentLoop), on(PMD);
    /// Asks for the current loop that applies once settled.
    0x04EA "MOT_REQ_PMDSETTLEDCURRENTLOOPPARAMS" ReqSettledLoop(Channel) -> GetSettledLoop, reads, on(PMD);
    /// Gives the current loop that applies once settled.
    0x04EB "MOT_GET_PMDSETTLEDCURRENTLOOPPARAMS" GetSettledLoop(CurrentLoop), reports, on(PMD);
    /// Narrows the travel. The other fields cannot be changed.
    0x04F0 "MOT_SET_PMDSTAGEAXISPARAMS" SetStageParams(StageParams), on(PMD);
    /// Asks for the stage's description.
    0x04F1 "MOT_REQ_PMDSTAGEAXISPARAMS" ReqStageParams(Channel) -> GetStageParams, reads, on(PMD);
    /// Gives the stage's description.
    0x04F2 "MOT_GET_PMDSTAGEAXISPARAMS" GetStageParams(StageParams), reports, on(PMD);
}
