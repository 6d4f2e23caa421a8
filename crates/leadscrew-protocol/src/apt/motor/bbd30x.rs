//! The connectors and the front panel of a BBD301, BBD302 or BBD303.

use super::{BBD30X, JogStop, Polarity};
use crate::apt::Apt;
use crate::apt::general::Channel;
use crate::apt::photonics::{Tail, Toggle};
use crate::declare::Reserved;

/// The manual's examples go to 0x50, which is not where a unit with bays is known to answer.
const TO_BAY: &str = "it goes to the channel's bay, as channel 1";
const TO_BOARD: &str = "it goes to the motherboard";

choice! {
    /// What a channel's trigger input does.
    pub enum TriggerInput: u16 {
        Disabled = 0, Input = 1, MoveRelative = 2, MoveAbsolute = 3, Home = 4, Stop = 5,
    }

    /// What a channel's trigger output shows.
    pub enum TriggerOutput: u16 {
        Output = 0x0A, InMotion = 0x0B, AtMaxVelocity = 0x0C, PulsesForward = 0x0D,
        PulsesReverse = 0x0E, PulsesBothWays = 0x0F, ForwardLimit = 0x10, ReverseLimit = 0x11,
        EitherLimit = 0x12,
    }

    /// Where a trigger comes from.
    pub enum TriggerSource: u16 { Software = 0, Bnc1 = 1, Bnc2 = 2, Bnc3 = 3 }

    /// Whether a channel's position pulses are armed.
    pub enum Arming: u8 { Armed = 1, Cancelled = 2 }

    /// What a BNC connector is. Only the first two can be analogue.
    pub enum BncMode: u16 { Input = 0, Output = 1, Analog = 2 }

    /// What drives outputs of the auxiliary connector.
    pub enum AuxMode: u16 { Software = 1, Encoder = 2 }

    /// What an analogue output shows.
    pub enum Monitored: u16 {
        PositionError = 1, Position = 2, CurrentA = 3, CurrentB = 4, CurrentC = 5, MotorCurrent = 6,
    }

    /// What the knob does.
    pub enum KnobMode: u16 { Velocity = 1, Jog = 2 }
}

record! {
    /// A channel's trigger input and output. Positions are in counts.
    pub struct ChannelTriggers {
        channel: u16 = 1,
        in_mode: TriggerInput,
        in_polarity: Polarity,
        in_source: TriggerSource,
        out_mode: TriggerOutput,
        out_polarity: Polarity,
        start_forward: i32,
        interval_forward: i32,
        pulses_forward: i32,
        start_reverse: i32,
        interval_reverse: i32,
        pulses_reverse: i32,
        /// Microseconds.
        pulse_width: i32 [1..=1_000_000],
        cycles: i32,
        unused: Tail<2>,
    }

    /// Whether a channel's position pulses are armed.
    pub struct PulseArming { channel: u8 = 1, state: Arming }

    /// One BNC connector.
    pub struct BncConfig {
        /// Only a BBD303 has the third.
        port: u16 [1..=3],
        mode: BncMode,
        /// The channel that drives it as an output, from 1 to 3; 0 is software.
        out_source: u16 [0..=3],
    }

    /// Outputs of the auxiliary connector.
    pub struct AuxConfig {
        /// A bit for each output; output 1 is the lowest.
        ports: u16,
        mode: AuxMode,
        /// The level under software's control; on is high.
        level: Toggle,
    }

    /// One analogue output.
    pub struct MonitorConfig {
        monitor: u16 [1..=2],
        /// The channel that it shows, from 1 to 3.
        motor: u16 [1..=3],
        variable: Monitored,
        /// For positions and their errors only.
        scale: i32,
        offset: i32,
    }

    /// The display, and the knob's sense.
    pub struct LcdParams {
        knob_sensitivity: i16,
        /// Percent.
        brightness: u16 [0..=100],
        /// Minutes until the display dims.
        timeout: u16,
        /// Percent.
        dim_level: u16 [0..=100],
        unused: Reserved<2>,
    }

    /// How the front panel moves a channel.
    pub struct KnobParams {
        channel: u16 = 1,
        mode: KnobMode,
        /// Counts.
        step_size: i32,
        acceleration: i32,
        max_velocity: i32,
        stop_mode: JogStop,
        /// Counts.
        preset: i32,
        unused: Tail<2>,
    }
}

commands! {
    /// A message about the connectors or the front panel of a BBD30x.
    #[doc(hidden)]
    pub enum Bbd30x: Apt, "Motors: BBD30x connectors and panel", "Issue 37, Motor Control Messages";

    /// Sets what a channel's trigger input and output do.
    0x0260 "MOT_SET_MOTTRIGIOCONFIG" SetChannelTriggers(ChannelTriggers), on(BBD30X), guess(TO_BAY);
    /// Asks what a channel's trigger input and output do.
    0x0261 "MOT_REQ_MOTTRIGIOCONFIG" ReqChannelTriggers(Channel) -> GetChannelTriggers,
        reads, on(BBD30X);
    /// Says what a channel's trigger input and output do.
    0x0262 "MOT_GET_MOTTRIGIOCONFIG" GetChannelTriggers(ChannelTriggers), reports, on(BBD30X);
    /// Sets what a BNC connector is.
    0x0263 "MOT_SET_IOCONFIG" SetBncConfig(BncConfig), on(BBD30X), for_board, guess(TO_BOARD);
    /// Asks what a BNC connector is.
    0x0264 "MOT_REQ_IOCONFIG" ReqBncConfig { channel: u8 = 1, port: u8 [1..=3] } -> GetBncConfig,
        reads, on(BBD30X), for_board;
    /// Says what a BNC connector is.
    0x0265 "MOT_GET_IOCONFIG" GetBncConfig(BncConfig), reports, on(BBD30X);
    /// Sets outputs of the auxiliary connector.
    0x0266 "MOT_SET_AUXIOCONFIG" SetAuxConfig(AuxConfig), on(BBD30X), for_board, guess(TO_BOARD);
    /// Asks for an output of the auxiliary connector.
    0x0267 "MOT_REQ_AUXIOCONFIG" ReqAuxConfig {
        channel: u8 = 1,
        /// The output's bit.
        ports: u8,
    } -> GetAuxConfig, reads, on(BBD30X), for_board;
    /// Gives an output of the auxiliary connector.
    0x0268 "MOT_GET_AUXIOCONFIG" GetAuxConfig(AuxConfig), reports, on(BBD30X);
    /// Sets what an analogue output shows.
    0x0269 "MOT_SET_ANALOGMONITORCONFIG" SetMonitorConfig(MonitorConfig),
        on(BBD30X), for_board, guess(TO_BOARD);
    /// Asks what an analogue output shows.
    0x0270 "MOT_REQ_ANALOGMONITORCONFIG" ReqMonitorConfig { monitor: u8 [1..=2] = 1 }
        -> GetMonitorConfig, reads, on(BBD30X), for_board,
        guess("its parameter, which the manual calls a channel, is the monitor's number");
    /// Says what an analogue output shows.
    0x0271 "MOT_GET_ANALOGMONITORCONFIG" GetMonitorConfig(MonitorConfig), reports, on(BBD30X);
    /// Arms or cancels a channel's position pulses. New positions take effect once it is armed anew.
    0x0272 "MOT_SET_POSTRIGENSTATE" SetPulseArming(PulseArming), on(BBD30X), guess(TO_BAY);
    /// Asks whether a channel's position pulses are armed.
    0x0273 "MOT_REQ_POSTRIGENSTATE" ReqPulseArming(Channel) -> GetPulseArming, reads, on(BBD30X);
    /// Says whether a channel's position pulses are armed.
    0x0274 "MOT_GET_POSTRIGENSTATE" GetPulseArming(PulseArming), reports, on(BBD30X),
        guess("it is a header like its SET; the manual's 20 bytes are copied from the entry before");
    /// Sets the display.
    0x0543 "MOT_SET_LCDDISPLAYPARAMS" SetLcdParams(LcdParams), on(BBD30X), for_board, guess(TO_BOARD);
    /// Asks for the display's settings.
    0x0544 "MOT_REQ_LCDDISPLAYPARAMS" ReqLcdParams(Channel) -> GetLcdParams,
        reads, on(BBD30X), for_board;
    /// Gives the display's settings.
    0x0545 "MOT_GET_LCDDISPLAYPARAMS" GetLcdParams(LcdParams), reports, on(BBD30X);
    /// Sets how the front panel moves a channel.
    0x0546 "MOT_SET_LCDMOVEPARAMS" SetKnobParams(KnobParams), on(BBD30X), guess(TO_BAY);
    /// Asks how the front panel moves a channel.
    0x0547 "MOT_REQ_LCDMOVEPARAMS" ReqKnobParams(Channel) -> GetKnobParams, reads, on(BBD30X);
    /// Says how the front panel moves a channel.
    0x0548 "MOT_GET_LCDMOVEPARAMS" GetKnobParams(KnobParams), reports, on(BBD30X);
}
