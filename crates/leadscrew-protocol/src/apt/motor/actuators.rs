//! Filter flippers and solenoid drivers.

use crate::apt::Apt;
use crate::apt::general::{Channel, Switch};
use crate::apt::groups::SOLENOIDS;
use crate::declare::Reserved;

const FLIPPER: &[&str] = &["MFF"];
const SOLENOID: &[&str] = &[SOLENOIDS];

choice! {
    /// What a flipper's connector does.
    pub enum FlipperPort: u16 { Toggle = 1, GoToPosition = 2, AtPosition = 3, InMotion = 4 }

    /// What a solenoid does when it is switched on.
    pub enum SolenoidMode: u8 {
        /// It stays open.
        Manual = 1,
        /// It opens and closes once.
        Single = 2,
        /// It opens and closes for a number of cycles.
        Auto = 3,
        /// It waits for the trigger input.
        Trigger = 4,
    }
}

flags! {
    /// The kind of signal on a flipper's connector.
    pub struct FlipperSignal: u16 {
        BUTTON = 0x01,
        LOGIC = 0x02,
        SWAP_INPUT = 0x04,
        LEVEL = 0x10,
        PULSE = 0x20,
        SWAP_OUTPUT = 0x40,
    }
}

record! {
    /// A flipper's speed and connectors.
    pub struct FlipperParams {
        channel: u16 = 1,
        /// Milliseconds.
        transit_time: i32 [300..=2800],
        /// 10^7 × transit_time^-1.591.
        transit_adc: i32,
        mode1: FlipperPort,
        signal1: FlipperSignal,
        /// Milliseconds.
        pulse_width1: i32 [10..=200],
        mode2: FlipperPort,
        signal2: FlipperSignal,
        /// Milliseconds.
        pulse_width2: i32 [10..=200],
        unused: Reserved<8>,
    }

    /// A solenoid's operating mode.
    pub struct OperatingMode { channel: u8 = 1, mode: SolenoidMode }

    /// A solenoid's timing: in steps of 250 µs by the manual, but in ms on a KSC101.
    pub struct CycleParams {
        channel: u16 = 1,
        on_time: i32 [0..=40_000_000],
        off_time: i32 [0..=40_000_000],
        /// 0 is for ever.
        cycles: i32 [0..=1_000_000],
    }

    /// Whether a solenoid needs its interlock plug.
    pub struct InterlockMode { channel: u8 = 1, mode: Switch }

    /// Whether a solenoid is switched on.
    pub struct SolenoidState { channel: u8 = 1, state: Switch }
}

commands! {
    /// A message for a flipper or a solenoid driver.
    #[doc(hidden)]
    pub enum Actuator: Apt, "Flippers and solenoids",
        "Filter Flipper Control Messages, and Solenoid Control Messages";

    /// Sets a flipper's speed and connectors.
    0x0510 "MOT_SET_MFF_OPERPARAMS" SetFlipperParams(FlipperParams), on(FLIPPER);
    /// Asks for a flipper's speed and connectors.
    0x0511 "MOT_REQ_MFF_OPERPARAMS" ReqFlipperParams(Channel) -> GetFlipperParams, reads, on(FLIPPER);
    /// Gives a flipper's speed and connectors.
    0x0512 "MOT_GET_MFF_OPERPARAMS" GetFlipperParams(FlipperParams), reports, on(FLIPPER);
    /// Sets a solenoid's operating mode.
    0x04C0 "MOT_SET_SOL_OPERATINGMODE" SetOperatingMode(OperatingMode), on(SOLENOID);
    /// Asks for a solenoid's operating mode.
    0x04C1 "MOT_REQ_SOL_OPERATINGMODE" ReqOperatingMode(Channel) -> GetOperatingMode, reads, on(SOLENOID);
    /// Gives a solenoid's operating mode.
    0x04C2 "MOT_GET_SOL_OPERATINGMODE" GetOperatingMode(OperatingMode), reports, on(SOLENOID);
    /// Sets a solenoid's timing.
    0x04C3 "MOT_SET_SOL_CYCLEPARAMS" SetCycleParams(CycleParams), on(SOLENOID),
        guess("times are in steps of 250 µs on a TSC001 and of 1 ms on a KSC101");
    /// Asks for a solenoid's timing.
    0x04C4 "MOT_REQ_SOL_CYCLEPARAMS" ReqCycleParams(Channel) -> GetCycleParams, reads, on(SOLENOID);
    /// Gives a solenoid's timing.
    0x04C5 "MOT_GET_SOL_CYCLEPARAMS" GetCycleParams(CycleParams), reports, on(SOLENOID);
    /// Sets whether the interlock is needed.
    0x04C6 "MOT_SET_SOL_INTERLOCKMODE" SetInterlockMode(InterlockMode), on(SOLENOID);
    /// Asks whether the interlock is needed.
    0x04C7 "MOT_REQ_SOL_INTERLOCKMODE" ReqInterlockMode(Channel) -> GetInterlockMode, reads, on(SOLENOID);
    /// Says whether the interlock is needed.
    0x04C8 "MOT_GET_SOL_INTERLOCKMODE" GetInterlockMode(InterlockMode), reports, on(SOLENOID);
    /// Sets a solenoid's state.
    0x04CB "MOT_SET_SOL_STATE" SetSolenoidState(SolenoidState), on(SOLENOID), once;
    /// Asks for a solenoid's state.
    0x04CC "MOT_REQ_SOL_STATE" ReqSolenoidState(Channel) -> GetSolenoidState, reads, on(SOLENOID);
    /// Gives a solenoid's state.
    0x04CD "MOT_GET_SOL_STATE" GetSolenoidState(SolenoidState), reports, on(SOLENOID);
}
