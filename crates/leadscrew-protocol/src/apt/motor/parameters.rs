//! Counters, and the parameters of moves.

use super::{MOTORS, MOTORS_AND_PADDLES};
use crate::apt::Apt;
use crate::apt::general::Channel;
use crate::apt::groups::*;
use crate::declare::Reserved;

const ISSUE_37: &str = "Issue 37, Motor Control Messages";
const ENCODED: &[&str] = &[DC, DC_STAGES, STEPPER_CUBES, BENCHTOP_STEPPERS, BRUSHLESS];
const SWITCHED: &[&str] =
    &[DC, DC_STAGES, STEPPER_CUBES, BENCHTOP_STEPPERS, "LTS MLJ BBD2 BBD3 TBD KBD"];
const DC_SERVOS: &[&str] = &[DC, "KVS"];
const LOOPED: &[&str] = &["KST101 BSC20"];
const POWERED: &[&str] = &[STEPPER_CUBES, BENCHTOP_STEPPERS];
const SAVING: &[&str] = &[
    DC,
    DC_STAGES,
    STEPPER_CUBES,
    BENCHTOP_STEPPERS,
    "LTS MLJ MFF",
    BRUSHLESS,
    PADDLES,
    SOLENOIDS,
    INERTIAL,
    "PDXC2",
];

choice! {
    /// How far a jog goes.
    pub enum JogMode: u16 { Continuous = 1, Step = 2 }

    /// How a jog stops.
    pub enum JogStop: u16 { Immediate = 1, Profiled = 2 }

    /// Which way homing starts. Brushless stages ignore it.
    pub enum HomeDirection: u16 { Forward = 1, Reverse = 2 }

    /// The limit switch that marks home.
    pub enum HomeSwitch: u16 { Reverse = 1, Forward = 4 }

    /// What a limit switch does on contact. Adding 0x80 to both swaps the two switches.
    pub enum SwitchMode: u16 {
        Ignore = 1,
        Makes = 2,
        Breaks = 3,
        MakesForHoming = 4,
        BreaksForHoming = 5,
        IndexMark = 6,
    }

    /// What happens at a soft limit. Add 0x80 on a rotation stage.
    pub enum SoftLimitMode: u16 { Ignore = 1, StopImmediate = 2, StopProfiled = 3 }

    /// Whether a stepper follows its stage's encoder.
    pub enum StepperLoopMode: u16 { Open = 1, Closed = 2 }

    /// The actuator on a stepper cube.
    pub enum ActuatorType: u8 {
        Zst6 = 0x20,
        Zst13 = 0x21,
        Zst25 = 0x22,
        Zst206 = 0x30,
        Zst213 = 0x31,
        Zst225 = 0x32,
        Zfs06 = 0x40,
        Zfs13 = 0x41,
        Zfs25 = 0x42,
        Drv013 = 0x50,
        Drv014 = 0x51,
    }
}

record! {
    /// The position counter.
    pub struct PosCounter { channel: u16 = 1, position: i32 }

    /// The encoder counter.
    pub struct EncCounter { channel: u16 = 1, encoder_count: i32 }

    /// The trapezoid that moves follow.
    pub struct VelParams {
        channel: u16 = 1,
        /// Always 0.
        min_velocity: i32 = 0,
        acceleration: i32 [0..=i32::MAX],
        max_velocity: i32 [0..=i32::MAX],
    }

    /// How jogs move.
    pub struct JogParams {
        channel: u16 = 1,
        mode: JogMode,
        /// Counts.
        step_size: i32,
        /// Always 0.
        min_velocity: i32 = 0,
        acceleration: i32 [0..=i32::MAX],
        max_velocity: i32 [0..=i32::MAX],
        stop_mode: JogStop,
    }

    /// A stepper's phase power.
    pub struct PowerParams {
        channel: u16 = 1,
        /// Percent, at rest.
        rest_factor: u16 [1..=100],
        /// Percent, in motion. The BSC20x, MST602 and TST101 ignore it.
        move_factor: u16 [1..=100],
    }

    /// The backlash correction.
    pub struct GenMoveParams {
        channel: u16 = 1,
        /// Counts.
        backlash: i32,
    }

    /// The distance of a relative move that names none.
    pub struct MoveRelParams { channel: u16 = 1, distance: i32 }

    /// The target of an absolute move that names none.
    pub struct MoveAbsParams { channel: u16 = 1, position: i32 }

    /// How the stage homes.
    pub struct HomeParams {
        channel: u16 = 1,
        home_dir: HomeDirection,
        limit_switch: HomeSwitch,
        home_velocity: i32 [0..=i32::MAX],
        /// Counts from the switch to home.
        offset: i32,
    }

    /// The limit switches and soft limits. Clockwise is forward.
    pub struct LimitParams {
        channel: u16 = 1,
        cw_hard: SwitchMode,
        ccw_hard: SwitchMode,
        /// Counts.
        cw_soft: i32,
        /// Counts.
        ccw_soft: i32,
        limit_mode: SoftLimitMode,
    }

    /// The shape of the velocity profile.
    pub struct BowIndex {
        channel: u16 = 1,
        /// 0 is a trapezoid; higher is an S-curve with a jerk of 2^(index - 1) mm/s³.
        bow_index: u16 [0..=18],
    }

    /// A DC servo's position loop.
    pub struct PidParams {
        channel: u16 = 1,
        proportional: i32 [0..=32767],
        integral: i32 [0..=32767],
        differential: i32 [0..=32767],
        integral_limit: i32 [0..=32767],
        /// A bit for each of the four terms that is to be applied.
        filter_control: u16 = 0x0F,
    }

    /// The position loop of a stepper whose stage has an encoder.
    pub struct StepperLoop {
        channel: u16 = 1,
        mode: StepperLoopMode,
        proportional: i32 [0..=16_777_216],
        integral: i32 [0..=16_777_216],
        differential: i32 [0..=16_777_216],
        /// The cap on the loop's output; with 0 the output is ignored.
        clip: i32 [0..=i32::MAX],
        /// An output below this counts as none.
        tolerance: i32,
        /// Microsteps to an encoder count, times 65536; 0 if there is no encoder.
        encoder_const: i32,
        unused: Reserved<8>,
    }
}

commands! {
    /// A message about a motor's counters or parameters.
    #[doc(hidden)]
    pub enum Parameter: Apt, "Motors: parameters", "Motor Control Messages";

    /// Sets the position counter.
    0x0410 "MOT_SET_POSCOUNTER" SetPosCounter(PosCounter), on(MOTORS_AND_PADDLES);
    /// Asks for the position counter.
    0x0411 "MOT_REQ_POSCOUNTER" ReqPosCounter(Channel) -> GetPosCounter, reads, on(MOTORS_AND_PADDLES);
    /// Gives the position counter.
    0x0412 "MOT_GET_POSCOUNTER" GetPosCounter(PosCounter), reports, on(MOTORS_AND_PADDLES);
    /// Sets the encoder counter.
    0x0409 "MOT_SET_ENCCOUNTER" SetEncCounter(EncCounter), on(ENCODED);
    /// Asks for the encoder counter.
    0x040A "MOT_REQ_ENCCOUNTER" ReqEncCounter(Channel) -> GetEncCounter, reads, on(ENCODED);
    /// Gives the encoder counter.
    0x040B "MOT_GET_ENCCOUNTER" GetEncCounter(EncCounter), reports, on(ENCODED);
    /// Sets the velocity and acceleration of moves.
    0x0413 "MOT_SET_VELPARAMS" SetVelParams(VelParams), on(MOTORS);
    /// Asks for the velocity and acceleration of moves.
    0x0414 "MOT_REQ_VELPARAMS" ReqVelParams(Channel) -> GetVelParams, reads, on(MOTORS);
    /// Gives the velocity and acceleration of moves.
    0x0415 "MOT_GET_VELPARAMS" GetVelParams(VelParams), reports, on(MOTORS);
    /// Sets how jogs move.
    0x0416 "MOT_SET_JOGPARAMS" SetJogParams(JogParams), on(MOTORS);
    /// Asks for how jogs move.
    0x0417 "MOT_REQ_JOGPARAMS" ReqJogParams(Channel) -> GetJogParams, reads, on(MOTORS);
    /// Gives how jogs move.
    0x0418 "MOT_GET_JOGPARAMS" GetJogParams(JogParams), reports, on(MOTORS);
    /// Sets a stepper's phase power.
    0x0426 "MOT_SET_POWERPARAMS" SetPowerParams(PowerParams), on(POWERED);
    /// Asks for a stepper's phase power.
    0x0427 "MOT_REQ_POWERPARAMS" ReqPowerParams(Channel) -> GetPowerParams, reads, on(POWERED);
    /// Gives a stepper's phase power.
    0x0428 "MOT_GET_POWERPARAMS" GetPowerParams(PowerParams), reports, on(POWERED);
    /// Sets the backlash correction.
    0x043A "MOT_SET_GENMOVEPARAMS" SetGenMoveParams(GenMoveParams), on(MOTORS);
    /// Asks for the backlash correction.
    0x043B "MOT_REQ_GENMOVEPARAMS" ReqGenMoveParams(Channel) -> GetGenMoveParams, reads, on(MOTORS);
    /// Gives the backlash correction.
    0x043C "MOT_GET_GENMOVEPARAMS" GetGenMoveParams(GenMoveParams), reports, on(MOTORS);
    /// Sets the stored distance, for short and triggered moves.
    0x0445 "MOT_SET_MOVERELPARAMS" SetMoveRelParams(MoveRelParams), on(MOTORS);
    /// Asks for the stored distance, for short and triggered moves.
    0x0446 "MOT_REQ_MOVERELPARAMS" ReqMoveRelParams(Channel) -> GetMoveRelParams, reads, on(MOTORS);
    /// Gives the stored distance, for short and triggered moves.
    0x0447 "MOT_GET_MOVERELPARAMS" GetMoveRelParams(MoveRelParams), reports, on(MOTORS);
    /// Sets the stored target, for short and triggered moves.
    0x0450 "MOT_SET_MOVEABSPARAMS" SetMoveAbsParams(MoveAbsParams), on(MOTORS);
    /// Asks for the stored target, for short and triggered moves.
    0x0451 "MOT_REQ_MOVEABSPARAMS" ReqMoveAbsParams(Channel) -> GetMoveAbsParams, reads, on(MOTORS);
    /// Gives the stored target, for short and triggered moves.
    0x0452 "MOT_GET_MOVEABSPARAMS" GetMoveAbsParams(MoveAbsParams), reports, on(MOTORS);
    /// Sets how the stage homes.
    0x0440 "MOT_SET_HOMEPARAMS" SetHomeParams(HomeParams), on(MOTORS);
    /// Asks for how the stage homes.
    0x0441 "MOT_REQ_HOMEPARAMS" ReqHomeParams(Channel) -> GetHomeParams, reads, on(MOTORS);
    /// Gives how the stage homes.
    0x0442 "MOT_GET_HOMEPARAMS" GetHomeParams(HomeParams), reports, on(MOTORS);
    /// Sets the limit switches' modes and the soft limits.
    0x0423 "MOT_SET_LIMSWITCHPARAMS" SetLimitParams(LimitParams), on(SWITCHED),
        guess("soft limits are in position counts, not in the manual's 134218 per mm");
    /// Asks for the limit switches' modes and the soft limits.
    0x0424 "MOT_REQ_LIMSWITCHPARAMS" ReqLimitParams(Channel) -> GetLimitParams, reads, on(SWITCHED);
    /// Gives the limit switches' modes and the soft limits.
    0x0425 "MOT_GET_LIMSWITCHPARAMS" GetLimitParams(LimitParams), reports, on(SWITCHED);
    /// Sets the shape of the velocity profile.
    0x04F4 "MOT_SET_BOWINDEX" SetBowIndex(BowIndex), on(&["LTS MLJ"]);
    /// Asks for the shape of the velocity profile.
    0x04F5 "MOT_REQ_BOWINDEX" ReqBowIndex(Channel) -> GetBowIndex, reads, on(&["LTS MLJ"]);
    /// Gives the shape of the velocity profile.
    0x04F6 "MOT_GET_BOWINDEX" GetBowIndex(BowIndex), reports, on(&["LTS MLJ"]);
    /// Sets a DC servo's loop gains.
    0x04A0 "MOT_SET_DCPIDPARAMS" SetPidParams(PidParams), on(DC_SERVOS);
    /// Asks for a DC servo's loop gains.
    0x04A1 "MOT_REQ_DCPIDPARAMS" ReqPidParams(Channel) -> GetPidParams, reads, on(DC_SERVOS);
    /// Gives a DC servo's loop gains.
    0x04A2 "MOT_GET_DCPIDPARAMS" GetPidParams(PidParams), reports, on(DC_SERVOS);
    /// Sets a stepper's position loop.
    0x0529 "MOT_SET_KCUBEKSTLOOPPARAMS" SetStepperLoop(StepperLoop), on(LOOPED), source(ISSUE_37);
    /// Asks for a stepper's position loop.
    0x052A "MOT_REQ_KCUBEKSTLOOPPARAMS" ReqStepperLoop(Channel) -> GetStepperLoop,
        reads, on(LOOPED), source(ISSUE_37);
    /// Gives a stepper's position loop.
    0x052B "MOT_GET_KCUBEKSTLOOPPARAMS" GetStepperLoop(StepperLoop),
        reports, on(LOOPED), source(ISSUE_37);
    /// Asks for the voltage on the analogue input.
    0x042B "MOT_REQ_ADCINPUTS" ReqAdcInputs(Channel) -> GetAdcInputs, reads, on(&[BENCHTOP_STEPPERS]);
    /// Gives the voltage on the analogue input.
    0x042C "MOT_GET_ADCINPUTS" GetAdcInputs {
        /// 32768 is 5 V.
        adc1: u16,
        /// Not used.
        adc2: u16,
    }, reports, on(&[BENCHTOP_STEPPERS]);
    /// Tells a stepper cube its actuator, and so the length of its travel.
    0x04FE "MOT_SET_TSTACTUATORTYPE" SetActuatorType { actuator: ActuatorType }, on(&["TST101 KST"]);
    /// Saves the parameters of one SET message, so that they survive a power cycle.
    0x04B9 "MOT_SET_EEPROMPARAMS" SaveParams {
        channel: u16 = 1,
        /// The id of the SET message.
        msg_id: u16,
    }, on(SAVING);
}
