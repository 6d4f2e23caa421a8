//! Inertial piezo motor drivers. Distances are in steps, which have no fixed length.
//!
//! Channels are numbered in three ways. A `channel` field is a mask, 1, 2, 4 or 8, except in
//! [`Jog`], where it counts from 1 to 4; [`Enabled`] has codes of its own.

use super::SubMessage;
use crate::apt::Apt;
use crate::apt::general::Channel;
use crate::apt::groups::INERTIAL;
use crate::apt::motor::{
    ButtonMode, Heading, HomeDirection, JogMode, Polarity, Sense, SwitchMode, WheelMode,
};
use crate::declare::Reserved;

const ALL: &[&str] = &[INERTIAL];
const TIM: &[&str] = &["TIM"];
const KIM: &[&str] = &["KIM"];
const PDXC2: &[&str] = &["PDXC2"];
const ALL_AND_PDXC2: &[&str] = &[INERTIAL, "PDXC2"];
const EXAMPLE: &str = "Thorlabs' example PDXC2_serial.py, and its README";

choice! {
    /// The channels of a KIM101 that can move. A KIM001 takes the first two codes.
    pub enum Enabled: u16 {
        Nothing = 0, One = 1, Two = 2, Three = 3, Four = 4, OneAndTwo = 5, ThreeAndFour = 6,
    }

    /// What a KIM101's trigger port does.
    pub enum InertialPort: u16 {
        Disabled = 0, Input = 1, MoveRelative = 2, MoveAbsolute = 3, ResetCount = 4, Output = 0x0A,
        InMotion = 0x0B, AtFullSpeed = 0x0C, StepsForward = 0x0D, StepsReverse = 0x0E,
        StepsBoth = 0x0F, ForwardLimit = 0x10, ReverseLimit = 0x11, EitherLimit = 0x12,
    }

    /// What a channel's inputs on the user connector are.
    pub enum FeedbackSignal: u16 { Disabled = 0, LimitSwitches = 1, Encoder = 2 }
}

impl Enabled {
    /// The mask of the channels.
    pub fn mask(self) -> u8 {
        [0, 1, 2, 4, 8, 3, 12].get(usize::from(u16::from(self))).copied().unwrap_or(0)
    }
}

flags! {
    /// The state of a channel.
    pub struct InertialStatus: u32 {
        FORWARD_LIMIT = 0x1,
        REVERSE_LIMIT = 0x2,
        MOVING_FORWARD = 0x10,
        MOVING_REVERSE = 0x20,
        JOGGING_FORWARD = 0x40,
        JOGGING_REVERSE = 0x80,
        CONNECTED = 0x100,
        HOMING = 0x200,
        HOMED = 0x400,
        /// On a PDXC2.
        CLOSED_LOOP = 0x800,
        INPUT_1 = 0x10_0000,
        /// On a PDXC2, as are the next three.
        OVERCURRENT = 0x100_0000,
        OVERHEATED = 0x200_0000,
        ABNORMAL_MOTION = 0x400_0000,
        WRONG_STAGE = 0x800_0000,
        POWER_GOOD = 0x1000_0000,
        ACTIVE = 0x2000_0000,
        ERROR = 0x4000_0000,
        ENABLED = 0x8000_0000,
    }
}

impl InertialStatus {
    /// Whether any of the bits for motion is set.
    pub fn is_moving(self) -> bool {
        self.bits() & 0x2F0 != 0
    }
}

record! {
    /// A channel's step counter.
    pub struct Counter { channel: u16 = 1, position: i32, enc_count: i32 = 0 }

    /// How a channel moves.
    pub struct Stepping {
        channel: u16 = 1,
        /// In volts.
        max_voltage: u16 [85..=125],
        /// In steps a second.
        step_rate: i32 [1..=2000],
        /// In steps a second squared.
        step_accn: i32 [1..=100_000],
    }

    /// How a TIM101's channel jogs.
    pub struct TimJog {
        channel: u16 = 1,
        jog_mode: JogMode,
        step_size: i32 [1..=2000],
        step_rate: i32 [1..=2000],
        step_accn: i32 [1..=100_000],
    }

    /// How a KIM101's channel jogs.
    pub struct KimJog {
        channel: u16 = 1,
        jog_mode: JogMode,
        step_fwd: i32 [1..=2000],
        step_rev: i32 [1..=2000],
        step_rate: i32 [1..=2000],
        step_accn: i32 [1..=100_000],
    }

    /// A channel's limit switches.
    pub struct Switches { channel: u16 = 1, fwd_limit: SwitchMode, rev_limit: SwitchMode, stage_id: u16 = 0 }

    /// The speed at the end of a TIM101's slider.
    pub struct Slider { channel: u16 = 1, max_step_rate: i32 [1..=2000] }

    /// A TIM101's buttons.
    pub struct Buttons {
        channel: u16 = 1,
        mode: ButtonMode,
        position1: i32, position2: i32,
        timeout1: u16 = 0, timeout2: u16 = 0,
    }

    /// A KIM101's joystick and display.
    pub struct InertialPanel {
        channel: u16 = 1,
        js_mode: WheelMode,
        max_step_rate: i32 [1..=2000],
        dir_sense: Sense,
        preset1: i32, preset2: i32,
        brightness: u16 [0..=100],
        reserved: Reserved<2>,
    }

    /// A KIM101's trigger ports, and the channel that each serves.
    pub struct InertialPorts {
        chan1: u16, chan2: u16,
        mode1: InertialPort, polarity1: Polarity,
        mode2: InertialPort, polarity2: Polarity,
        reserved: Reserved<12>,
    }

    /// The positions at which a trigger port pulses.
    pub struct Pulses {
        channel: u16 = 1,
        start_fwd: i32, interval_fwd: i32, pulses_fwd: i32,
        start_rev: i32, interval_rev: i32, pulses_rev: i32,
        /// In microseconds.
        pulse_width: i32 [1..=100_000],
        cycles: i32,
    }

    /// The channels that can move.
    pub struct Selection { mode: Enabled }

    /// A channel's inputs on the user connector.
    pub struct Feedback { channel: u16 = 1, mode: FeedbackSignal, encoder_const: i32 = 0 }

    /// A distance for a channel.
    pub struct Distance { channel: u16 = 1, distance: i32 }

    /// A position for a channel.
    pub struct Target { channel: u16 = 1, position: i32 }

    /// A channel's counter and status bits.
    pub struct ChannelStatus { channel: u16 = 1, position: i32, enc_count: i32 = 0, status: InertialStatus }
}

commands! {
    /// A message of the inertial motor drivers.
    #[doc(hidden)]
    pub enum InertialMessage: Apt, "Inertial motors", "TIM and KIM Control Messages";

    /// Sets the step counter.
    0x08C0 "PZMOT_SET_PARAMS/PZMOT_POSCOUNTS" SetCounter(Counter), sub(0x05), on(ALL);
    /// Asks for the step counter.
    0x08C1 "PZMOT_REQ_PARAMS/PZMOT_POSCOUNTS" ReqCounter(Channel) -> GetCounter, reads, sub(0x05),
        on(ALL);
    /// Gives the step counter.
    0x08C2 "PZMOT_GET_PARAMS/PZMOT_POSCOUNTS" GetCounter(Counter), reports, sub(0x05), on(ALL);
    /// Sets the voltage, rate and acceleration of moves.
    0x08C0 "PZMOT_SET_PARAMS/PZMOT_DRIVEOPPARAMS" SetStepping(Stepping), sub(0x07), on(ALL);
    /// Asks for the voltage, rate and acceleration of moves.
    0x08C1 "PZMOT_REQ_PARAMS/PZMOT_DRIVEOPPARAMS" ReqStepping(Channel) -> GetStepping, reads,
        sub(0x07), on(ALL);
    /// Gives the voltage, rate and acceleration of moves.
    0x08C2 "PZMOT_GET_PARAMS/PZMOT_DRIVEOPPARAMS" GetStepping(Stepping), reports, sub(0x07),
        on(ALL);
    /// Sets how a jog runs.
    0x08C0 "PZMOT_SET_PARAMS/TIM_JOGPARAMETERS" SetTimJog(TimJog), sub(0x09), on(TIM);
    /// Asks for how a jog runs.
    0x08C1 "PZMOT_REQ_PARAMS/TIM_JOGPARAMETERS" ReqTimJog(Channel) -> GetTimJog, reads, sub(0x09),
        on(TIM);
    /// Gives how a jog runs.
    0x08C2 "PZMOT_GET_PARAMS/TIM_JOGPARAMETERS" GetTimJog(TimJog), reports, sub(0x09), on(TIM);
    /// Sets the limit switches, which the firmware does not use yet.
    0x08C0 "PZMOT_SET_PARAMS/PZMOT_LIMSWITCHPARAMS" SetSwitches(Switches), sub(0x0B), on(KIM);
    /// Asks for the limit switches, which the firmware does not use yet.
    0x08C1 "PZMOT_REQ_PARAMS/PZMOT_LIMSWITCHPARAMS" ReqSwitches(Channel) -> GetSwitches, reads,
        sub(0x0B), on(KIM);
    /// Gives the limit switches, which the firmware does not use yet.
    0x08C2 "PZMOT_GET_PARAMS/PZMOT_LIMSWITCHPARAMS" GetSwitches(Switches), reports, sub(0x0B),
        on(KIM);
    /// Asks for the homing parameters, which the firmware does not use yet.
    0x08C1 "PZMOT_REQ_PARAMS/PZMOT_HOMEPARAMS" ReqHoming(Channel) -> GetHoming, reads, sub(0x0F),
        on(KIM);
    /// Gives the homing parameters, which the firmware does not use yet.
    0x08C2 "PZMOT_GET_PARAMS/PZMOT_HOMEPARAMS" GetHoming {
        channel: u16 = 1,
        direction: HomeDirection,
        limit_switch: HomeDirection,
        step_rate: u32,
        offset: i32,
    }, reports, sub(0x0F), on(KIM);
    /// Sets the slider's top speed.
    0x08C0 "PZMOT_SET_PARAMS/TIM_POTPARAMETERS" SetSlider(Slider), sub(0x11), on(TIM);
    /// Asks for the slider's top speed.
    0x08C1 "PZMOT_REQ_PARAMS/TIM_POTPARAMETERS" ReqSlider(Channel) -> GetSlider, reads, sub(0x11),
        on(TIM);
    /// Gives the slider's top speed.
    0x08C2 "PZMOT_GET_PARAMS/TIM_POTPARAMETERS" GetSlider(Slider), reports, sub(0x11), on(TIM);
    /// Sets what the buttons do.
    0x08C0 "PZMOT_SET_PARAMS/TIM_BUTTONPARAMETERS" SetButtons(Buttons), sub(0x13), on(TIM);
    /// Asks for what the buttons do.
    0x08C1 "PZMOT_REQ_PARAMS/TIM_BUTTONPARAMETERS" ReqButtons(Channel) -> GetButtons, reads,
        sub(0x13), on(TIM);
    /// Gives what the buttons do.
    0x08C2 "PZMOT_GET_PARAMS/TIM_BUTTONPARAMETERS" GetButtons(Buttons), reports, sub(0x13), on(TIM);
    /// Sets the joystick and display.
    0x08C0 "PZMOT_SET_PARAMS/PZMOT_KCUBEMMIPARAMS" SetPanel(InertialPanel), sub(0x15), on(KIM),
        guess("the request names a channel, although the manual's example sends 0");
    /// Asks for the joystick and display.
    0x08C1 "PZMOT_REQ_PARAMS/PZMOT_KCUBEMMIPARAMS" ReqPanel(Channel) -> GetPanel, reads, sub(0x15),
        on(KIM);
    /// Gives the joystick and display.
    0x08C2 "PZMOT_GET_PARAMS/PZMOT_KCUBEMMIPARAMS" GetPanel(InertialPanel), reports, sub(0x15),
        on(KIM), guess("the request names a channel, although the manual's example sends 0");
    /// Sets the trigger ports.
    0x08C0 "PZMOT_SET_PARAMS/PZMOT_KCUBETRIGIOCONFIG" SetPorts(InertialPorts), sub(0x17), on(KIM);
    /// Asks for the trigger ports.
    0x08C1 "PZMOT_REQ_PARAMS/PZMOT_KCUBETRIGIOCONFIG" ReqPorts {} -> GetPorts, reads, sub(0x17),
        on(KIM);
    /// Gives the trigger ports.
    0x08C2 "PZMOT_GET_PARAMS/PZMOT_KCUBETRIGIOCONFIG" GetPorts(InertialPorts), reports, sub(0x17),
        on(KIM);
    /// Sets the positions at which a port pulses.
    0x08C0 "PZMOT_SET_PARAMS/PZMOT_KCUBETRIGPARAMS" SetPulses(Pulses), sub(0x19), on(KIM);
    /// Asks for the positions at which a port pulses.
    0x08C1 "PZMOT_REQ_PARAMS/PZMOT_KCUBETRIGPARAMS" ReqPulses(Channel) -> GetPulses, reads,
        sub(0x19), on(KIM);
    /// Gives the positions at which a port pulses.
    0x08C2 "PZMOT_GET_PARAMS/PZMOT_KCUBETRIGPARAMS" GetPulses(Pulses), reports, sub(0x19), on(KIM);
    /// Sets the channels that can move.
    0x08C0 "PZMOT_SET_PARAMS/PZMOT_KCUBECHANENABLEMODE" SetSelection(Selection), sub(0x2B), on(KIM);
    /// Asks for the channels that can move.
    0x08C1 "PZMOT_REQ_PARAMS/PZMOT_KCUBECHANENABLEMODE" ReqSelection {} -> GetSelection, reads,
        sub(0x2B), on(KIM);
    /// Gives the channels that can move.
    0x08C2 "PZMOT_GET_PARAMS/PZMOT_KCUBECHANENABLEMODE" GetSelection(Selection), reports, sub(0x2B),
        on(KIM);
    /// Sets how a jog runs.
    0x08C0 "PZMOT_SET_PARAMS/PZMOT_KCUBEJOGPARAMS" SetKimJog(KimJog), sub(0x2D), on(KIM);
    /// Asks for how a jog runs.
    0x08C1 "PZMOT_REQ_PARAMS/PZMOT_KCUBEJOGPARAMS" ReqKimJog(Channel) -> GetKimJog, reads,
        sub(0x2D), on(KIM);
    /// Gives how a jog runs.
    0x08C2 "PZMOT_GET_PARAMS/PZMOT_KCUBEJOGPARAMS" GetKimJog(KimJog), reports, sub(0x2D), on(KIM);
    /// Sets the use of the user connector.
    0x08C0 "PZMOT_SET_PARAMS/PZMOT_KCUBEFEEDBACKSIGPARAMS" SetFeedback(Feedback), sub(0x30),
        on(KIM);
    /// Asks for the use of the user connector.
    0x08C1 "PZMOT_REQ_PARAMS/PZMOT_KCUBEFEEDBACKSIGPARAMS" ReqFeedback(Channel) -> GetFeedback,
        reads, sub(0x30), on(KIM);
    /// Gives the use of the user connector.
    0x08C2 "PZMOT_GET_PARAMS/PZMOT_KCUBEFEEDBACKSIGPARAMS" GetFeedback(Feedback), reports,
        sub(0x30), on(KIM);
    /// Sets how far a trigger moves.
    0x08C0 "PZMOT_SET_PARAMS/PZMOT_KCUBEMOVERELATIVEPARAMS" SetTriggerDistance(Distance), sub(0x32),
        on(KIM);
    /// Asks for how far a trigger moves.
    0x08C1 "PZMOT_REQ_PARAMS/PZMOT_KCUBEMOVERELATIVEPARAMS" ReqTriggerDistance(Channel)
        -> GetTriggerDistance, reads, sub(0x32), on(KIM);
    /// Gives how far a trigger moves.
    0x08C2 "PZMOT_GET_PARAMS/PZMOT_KCUBEMOVERELATIVEPARAMS" GetTriggerDistance(Distance), reports,
        sub(0x32), on(KIM);
    /// Sets where a trigger moves to.
    0x08C0 "PZMOT_SET_PARAMS/PZMOT_KCUBEMOVEABSOLUTEPARAMS" SetTriggerTarget(Target), sub(0x34),
        on(KIM);
    /// Asks for where a trigger moves to.
    0x08C1 "PZMOT_REQ_PARAMS/PZMOT_KCUBEMOVEABSOLUTEPARAMS" ReqTriggerTarget(Channel)
        -> GetTriggerTarget, reads, sub(0x34), on(KIM);
    /// Gives where a trigger moves to.
    0x08C2 "PZMOT_GET_PARAMS/PZMOT_KCUBEMOVEABSOLUTEPARAMS" GetTriggerTarget(Target), reports,
        sub(0x34), on(KIM);
    /// Sets the steps of a PDXC2's next move in open loop.
    0x08C0 "PZMOT_SET_PARAMS/PZMOT_OPENMOVEPARAMS" SetOpenMove {
        channel: u16 = 1,
        steps: i32 [-10_000_000..=10_000_000],
    }, sub(0x46), on(PDXC2), source(EXAMPLE);
    /// Sets the target of a PDXC2's next move in closed loop.
    0x08C0 "PZMOT_SET_PARAMS/PZMOT_CLOSEMOVEPARAMS" SetClosedMove {
        channel: u16 = 1,
        position: i32 [-1_000_000..=1_000_000],
    }, sub(0x47), on(PDXC2), source(EXAMPLE);
    /// Sets any sub-message, by its id.
    0x08C0 "PZMOT_SET_PARAMS" SetOther(SubMessage), packet, on(ALL_AND_PDXC2),
        hazard("its bytes go out unchecked");
    /// Asks for any sub-message, by its id.
    0x08C1 "PZMOT_REQ_PARAMS" ReqOther { sub: u8, channel: u8 = 1 } -> GetOther, reads, on(ALL_AND_PDXC2);
    /// Gives a sub-message that the manual does not list.
    0x08C2 "PZMOT_GET_PARAMS" GetOther(SubMessage), reports, packet, on(ALL_AND_PDXC2);
    /// Moves to a count.
    0x08D4 "PZMOT_MOVE_ABSOLUTE" MoveAbsolute(Target), moves, on(ALL);
    /// Starts the move that a PDXC2 has been given.
    0x2100 "PZMOT_MOVE_START" StartMove { channel: u8 = 1, start: u8 = 1 },
        moves, once, on(PDXC2), source(EXAMPLE);
    /// Says that a move or a jog has ended. Its status is unused, and some units never send it.
    0x08D6 "PZMOT_MOVE_COMPLETED" MoveCompleted(ChannelStatus), reports, on(ALL_AND_PDXC2);
    /// Starts a jog.
    0x08D9 "PZMOT_MOVE_JOG" Jog {
        /// 1 to 4 by the manual. One owner's unit needed the mask.
        channel: u8 [1..=8] = 1,
        /// 0 ends a continuous jog.
        direction: Heading,
    }, moves, once, on(ALL_AND_PDXC2), guess("direction 0 is InstrumentKit's finding, not the manual's");
    /// Asks for the counter and status bits of all four channels.
    0x08E0 "PZMOT_REQ_STATUSUPDATE" ReqStatus {} -> GetStatus, reads, on(ALL_AND_PDXC2),
        guess("the manual gives no layout; this is what pylablib sends");
    /// Gives the counter and status bits of all four channels.
    0x08E1 "PZMOT_GET_STATUSUPDATE" GetStatus { channels: [ChannelStatus; 4] }, reports, on(ALL_AND_PDXC2);
    /// Gives the counter and status bits of a unit's only channel.
    0x08E1 "PZMOT_GET_STATUSUPDATE" GetOnlyStatus(ChannelStatus), reports, on(&["KIM001 PDXC2"]),
        guess("the three other channels may be left out, as Thorlabs' PDXC2 example allows for");
    /// Keeps status messages coming over USB. They stop after ten without it.
    0x08E2 "PZMOT_ACK_STATUSUPDATE" AckStatus {}, on(ALL);
}
