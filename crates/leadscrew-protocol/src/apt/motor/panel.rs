//! Front panels and trigger ports.

use crate::apt::Apt;
use crate::apt::general::Channel;
use crate::apt::groups::*;
use crate::declare::Reserved;

const CUBES: &[&str] = &[DC, STEPPER_CUBES];
const CUBES_AND_SOLENOIDS: &[&str] = &[DC, STEPPER_CUBES, SOLENOIDS];
const TRIGGERED: &[&str] = &["K10CR", BENCHTOP_STEPPERS, BRUSHLESS];
const K_CUBES: &[&str] = &["KDC KST KBD KSC"];
const WITH_PORTS: &[&str] = &["KDC KST KBD KSC KVS"];

choice! {
    /// What a T-Cube's two buttons do.
    pub enum ButtonMode: u16 { Jog = 1, GoToPosition = 2 }

    /// What a K-Cube's wheel does.
    pub enum WheelMode: u16 { Velocity = 1, Jog = 2, GoToPosition = 3 }

    /// Which way a wheel or a joystick moves the stage.
    pub enum Sense: u16 { Disabled = 0, Positive = 1, Negative = 2 }

    /// What a K-Cube's trigger port does.
    pub enum PortMode: u16 {
        Disabled = 0x00,
        Input = 0x01,
        MoveRelative = 0x02,
        MoveAbsolute = 0x03,
        Home = 0x04,
        Output = 0x0A,
        InMotion = 0x0B,
        AtMaxVelocity = 0x0C,
        PulsesForward = 0x0D,
        PulsesReverse = 0x0E,
        PulsesBothWays = 0x0F,
    }

    /// The active level of a trigger port.
    pub enum Polarity: u16 { High = 1, Low = 2 }
}

flags! {
    /// What a cube's LED shows.
    pub struct LedBits: u16 { IDENTIFY = 0x1, LIMIT_SWITCH = 0x2, MOVING = 0x8 }

    /// The meaning of [`Trigger::mode`] on a stepper.
    pub struct StepperTrigger: u8 {
        INPUT = 0x01,
        OUTPUT = 0x02,
        OUTPUT_FOLLOWS_INPUT = 0x04,
        OUTPUT_UNTIL_MOVE_ENDS = 0x08,
        MOVE_RELATIVE = 0x10,
        MOVE_ABSOLUTE = 0x20,
        HOME = 0x40,
        OUTPUT_WITHOUT_INPUT = 0x80,
    }

    /// The meaning of [`Trigger::mode`] on a brushless controller.
    pub struct BrushlessTrigger: u8 {
        INPUT_HIGH = 0x01,
        MOVE_RELATIVE = 0x02,
        MOVE_ABSOLUTE = 0x04,
        HOME = 0x08,
        OUTPUT_HIGH = 0x10,
        IN_MOTION = 0x20,
        MOTION_COMPLETE = 0x40,
        AT_MAX_VELOCITY = 0x80,
    }
}

record! {
    /// What a cube's LED shows.
    pub struct LedModes { channel: u16 = 1, mode_bits: LedBits }

    /// The four speeds of a T-Cube's slider. Each applies beyond the deflection before it.
    pub struct PotParams {
        channel: u16 = 1,
        zero_wnd: u16 [0..=127],
        vel1: i32,
        wnd1: u16 [0..=127],
        vel2: i32,
        wnd2: u16 [0..=127],
        vel3: i32,
        wnd3: u16 [0..=127],
        vel4: i32,
    }

    /// What a T-Cube's two buttons do.
    pub struct ButtonParams {
        channel: u16 = 1,
        mode: ButtonMode,
        /// Counts.
        position1: i32,
        /// Counts.
        position2: i32,
        /// Milliseconds for which a button must be held.
        timeout: u16,
        unused: Reserved<2>,
    }

    /// The trigger input and output of a benchtop controller.
    pub struct Trigger {
        channel: u8 = 1,
        /// Bits whose meaning differs between steppers and brushless controllers.
        mode: u8,
    }

    /// A K-Cube's wheel and display.
    pub struct WheelParams {
        channel: u16 = 1,
        mode: WheelMode,
        max_velocity: i32,
        acceleration: i32,
        sense: Sense,
        /// Counts.
        preset1: i32,
        /// Counts.
        preset2: i32,
        brightness: u16 [0..=100],
        /// Minutes until the display dims; 0 is never.
        timeout: u16 [0..=480],
        dim_level: u16 [0..=10],
        /// Newer firmware adds 8 bytes, which must be written back as they were read.
        extra: Option<Vec<u8>>,
    }

    /// A K-Cube's two trigger ports.
    pub struct PortConfig {
        channel: u16 = 1,
        mode1: PortMode,
        polarity1: Polarity,
        mode2: PortMode,
        polarity2: Polarity,
        unused: Reserved<2>,
        /// Newer firmware adds 10 bytes, which must be written back as they were read.
        extra: Option<Vec<u8>>,
    }

    /// The positions at which a K-Cube's trigger port pulses, in counts.
    pub struct PulseParams {
        channel: u16 = 1,
        start_forward: i32,
        interval_forward: i32,
        pulses_forward: i32,
        start_reverse: i32,
        interval_reverse: i32,
        pulses_reverse: i32,
        /// Microseconds.
        pulse_width: i32 [1..=1_000_000],
        cycles: i32,
    }
}

commands! {
    /// A message about a front panel or a trigger port.
    #[doc(hidden)]
    pub enum Panel: Apt, "Motors: panels and triggers", "Motor Control Messages";

    /// Sets what the LED shows.
    0x04B3 "MOT_SET_AVMODES" SetLedModes(LedModes), on(CUBES_AND_SOLENOIDS);
    /// Asks for what the LED shows.
    0x04B4 "MOT_REQ_AVMODES" ReqLedModes(Channel) -> GetLedModes, reads, on(CUBES_AND_SOLENOIDS);
    /// Gives what the LED shows.
    0x04B5 "MOT_GET_AVMODES" GetLedModes(LedModes), reports, on(CUBES_AND_SOLENOIDS);
    /// Sets the slider's speeds.
    0x04B0 "MOT_SET_POTPARAMS" SetPotParams(PotParams), on(CUBES);
    /// Asks for the slider's speeds.
    0x04B1 "MOT_REQ_POTPARAMS" ReqPotParams(Channel) -> GetPotParams, reads, on(CUBES);
    /// Gives the slider's speeds.
    0x04B2 "MOT_GET_POTPARAMS" GetPotParams(PotParams), reports, on(CUBES);
    /// Sets what the buttons do.
    0x04B6 "MOT_SET_BUTTONPARAMS" SetButtonParams(ButtonParams), on(CUBES_AND_SOLENOIDS);
    /// Asks for what the buttons do.
    0x04B7 "MOT_REQ_BUTTONPARAMS" ReqButtonParams(Channel) -> GetButtonParams, reads, on(CUBES_AND_SOLENOIDS);
    /// Gives what the buttons do.
    0x04B8 "MOT_GET_BUTTONPARAMS" GetButtonParams(ButtonParams), reports, on(CUBES_AND_SOLENOIDS);
    /// Sets what the trigger input and output do.
    0x0500 "MOT_SET_TRIGGER" SetTrigger(Trigger), on(TRIGGERED);
    /// Asks for what the trigger input and output do.
    0x0501 "MOT_REQ_TRIGGER" ReqTrigger(Channel) -> GetTrigger, reads, on(TRIGGERED);
    /// Gives what the trigger input and output do.
    0x0502 "MOT_GET_TRIGGER" GetTrigger(Trigger), reports, on(TRIGGERED);
    /// Sets how the wheel and the display behave.
    0x0520 "MOT_SET_KCUBEMMIPARAMS" SetWheelParams(WheelParams), on(K_CUBES);
    /// Asks for how the wheel and the display behave.
    0x0521 "MOT_REQ_KCUBEMMIPARAMS" ReqWheelParams(Channel) -> GetWheelParams, reads, on(K_CUBES);
    /// Gives how the wheel and the display behave.
    0x0522 "MOT_GET_KCUBEMMIPARAMS" GetWheelParams(WheelParams), reports, on(K_CUBES);
    /// Sets what the two trigger ports do.
    0x0523 "MOT_SET_KCUBETRIGIOCONFIG" SetPortConfig(PortConfig), on(WITH_PORTS),
        guess("the manual gives no codes for polarity; 1 is high and 2 is low");
    /// Asks for what the two trigger ports do.
    0x0524 "MOT_REQ_KCUBETRIGCONFIG" ReqPortConfig(Channel) -> GetPortConfig, reads, on(WITH_PORTS);
    /// Gives what the two trigger ports do.
    0x0525 "MOT_GET_KCUBETRIGCONFIG" GetPortConfig(PortConfig), reports, on(WITH_PORTS);
    /// Sets the positions at which a trigger port pulses.
    0x0526 "MOT_SET_KCUBEPOSTRIGPARAMS" SetPulseParams(PulseParams), on(WITH_PORTS);
    /// Asks for the positions at which a trigger port pulses.
    0x0527 "MOT_REQ_KCUBEPOSTRIGPARAMS" ReqPulseParams(Channel) -> GetPulseParams, reads, on(WITH_PORTS);
    /// Gives the positions at which a trigger port pulses.
    0x0528 "MOT_GET_KCUBEPOSTRIGPARAMS" GetPulseParams(PulseParams), reports, on(WITH_PORTS);
}
