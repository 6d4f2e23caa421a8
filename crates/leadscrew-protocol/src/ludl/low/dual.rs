//! Commands of the DMOTD dual motor driver alone.

use super::{Low, Speed, Switch, Velocity};
use crate::declare::I24;

choice! {
    /// What the third, open-loop motor does.
    pub enum ThirdAxis: u8 { Off = 0, Forward = 1, Back = 2 }
}

flags! {
    /// The state of one motor of a DMOTD. The limit bits are the other way round from an EMOT's.
    pub struct DualStatus: u8 {
        RUNNING = 0x01,
        POWER_ON = 0x08,
        PWM_MODE = 0x10,
        OVER_CURRENT = 0x20,
        CCW_LIMIT = 0x40,
        CW_LIMIT = 0x80,
    }
}

record! {
    /// Where one motor of a DMOTD is, and its state.
    pub struct DualState { position: I24, status: DualStatus }

    /// The control loop of one motor of a DMOTD.
    pub struct DspData {
        idle_gain: u8,
        active_gain: u8,
        zero: u8,
        pole: u8,
        sample_time: u8,
        /// Amperes times 42.5.
        trip_current: u8,
        counts_per_turn: u16,
    }
}

commands! {
    /// Commands of the DMOTD alone.
    pub enum DualCommand: Low, "Dual motor", "section II, DMOTD";

    /// Powers the secondary motor, as at power-up.
    50 "secondary power on" SecondaryPowerOn {};
    /// Lets the secondary motor turn freely.
    51 "secondary power off" SecondaryPowerOff {};
    /// Applies or releases the primary motor's brake.
    62 "primary brake" PrimaryBrake { state: Switch [0..=1] };
    /// Runs the third motor for the length of its timer, 1 s at power-up.
    40 "run third axis" RunThirdAxis { direction: ThirdAxis [0..=2] }, moves, once;
    /// Sets the secondary position counter.
    64 "write secondary position" WriteSecondaryPosition { position: I24 };
    /// Reads the primary position counter and state.
    108 "read primary position and status" ReadPrimaryState {} -> DualState, reads;
    /// Reads the secondary position counter and state.
    109 "read secondary position and status" ReadSecondaryState {} -> DualState, reads;
    /// Reads the secondary position counter.
    103 "read secondary position" ReadSecondaryPosition {} -> I24, reads;
    /// Loads the secondary motor's target, without starting the move.
    86 "write secondary target" WriteSecondaryTarget { target: I24 };
    /// Reads the secondary motor's target.
    118 "read secondary target" ReadSecondaryTarget {} -> I24, reads;
    /// Moves the secondary motor up by its increment.
    44 "step secondary up" StepSecondaryUp {}, moves, once;
    /// Moves the secondary motor down by its increment.
    46 "step secondary down" StepSecondaryDown {}, moves, once;
    /// Sets the distance of the secondary motor's step.
    69 "write secondary increment" WriteSecondaryIncrement { increment: I24 };
    /// Reads the distance of the secondary motor's step.
    101 "read secondary increment" ReadSecondaryIncrement {} -> I24, reads;
    /// Runs the secondary motor until it is stopped or meets a limit switch.
    57 "spin secondary" SpinSecondary { velocity: Velocity }, moves;
    /// Sets the secondary motor's ramp.
    82 "write secondary ramp" WriteSecondaryRamp {
        /// Smaller is quicker.
        ramp: u8 [1..=255],
    };
    /// Reads the secondary motor's ramp.
    114 "read secondary ramp" ReadSecondaryRamp {} -> u8, reads;
    /// Sets the secondary motor's top speed.
    85 "write secondary top speed" WriteSecondaryTopSpeed { speed: Speed },
        guess("the code, which is missing from the manual; the read's code less 32");
    /// Reads the secondary motor's top speed.
    117 "read secondary top speed" ReadSecondaryTopSpeed {} -> Speed, reads;
    /// Reads the primary motor's state.
    126 "read primary status byte" ReadPrimaryStatus {} -> DualStatus, reads;
    /// Reads the secondary motor's state.
    125 "read secondary status byte" ReadSecondaryStatus {} -> DualStatus, reads;
    /// Sets the primary motor's control loop.
    55 "write primary DSP data" WritePrimaryDsp(DspData);
    /// Sets the secondary motor's control loop.
    56 "write secondary DSP data" WriteSecondaryDsp(DspData);
    /// Reads the primary motor's control loop.
    154 "read primary DSP data" ReadPrimaryDsp {} -> DspData, reads;
    /// Reads the secondary motor's control loop.
    155 "read secondary DSP data" ReadSecondaryDsp {} -> DspData, reads;
}
