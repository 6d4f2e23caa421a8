//! The binary format, which the manual calls "low level", and the set-up commands.
//!
//! The frames are those of [`low_level`](crate::low_level). Only reads are answered. Axes have the
//! addresses 24 to 27 unless `LLADDR` has changed them. Positions are tenths of a micron, whatever
//! `UM` says.

use std::collections::VecDeque;

use super::AxisStatus;
use crate::Result;
use crate::declare::{Dialect, FixedText, I24, LittleEndian, Row, Table};
use crate::low_level::{Frame, Rules};

/// The most data that the controller takes in one frame.
pub(super) const MOST_DATA: u8 = 6;

pub(super) const RULES: Rules = Rules {
    optional_length: &[63, 66, 71, 74, 75, 105, 126],
    setup_with_argument: &[],
    ignores_surplus: true,
};

/// The dialect of the binary and set-up commands.
// A body is the address and then the data.
#[derive(Debug)]
pub enum Binary {}

/// What is recorded about a binary command besides its fields.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
#[doc(hidden)]
pub struct Traits {
    /// The number of bytes in its reply.
    pub reply: u8,
    pub(super) sized: bool,
    pub(super) setup: bool,
}

impl Dialect for Binary {
    type Code = u8;
    type Format = LittleEndian;
    type Traits = Traits;

    const PLAIN: Traits = Traits { reply: 0, sized: true, setup: false };

    fn show_code(row: &Row<Self>) -> String {
        if row.traits.setup { format!("255 {}", row.code) } else { row.code.to_string() }
    }
}

impl Row<Binary> {
    const fn returns(mut self, bytes: u8) -> Self {
        self.traits.reply = bytes;
        self.reads()
    }

    const fn no_size(mut self) -> Self {
        self.traits.sized = false;
        self
    }

    const fn setup(mut self) -> Self {
        self.traits.setup = true;
        self
    }
}

commands! {
    /// The two-byte commands that work in either format. None is answered.
    pub enum SetupCommand: Binary, "Set-up", "Setup Control Commands";

    /// Switches to the text format. The format outlives the port being closed.
    65 "Switch to high level" UseText {}, setup;
    /// Switches to the binary format, which needs the LL COMMANDS module.
    66 "Switch to low level" UseBinary {}, setup;
    /// Restarts the controller, as `RESET` does.
    82 "Reset controller" Restart {}, setup, once;
    /// Has `WHERE` give one decimal, which is the default.
    72 "WHERE to 0.01 um" WhereFine {}, setup;
    /// Has `WHERE` give whole numbers.
    84 "WHERE to 0.1 um" WhereCoarse {}, setup;
}

choice! {
    /// Whether an axis is busy with a commanded move.
    pub enum Activity: u8 { Busy = 66, Idle = 98 }
}

record! {
    /// Where an axis is and what it is doing, at one instant.
    pub struct PositionAndStatus {
        /// Tenths of a micron.
        position: I24,
        status: AxisStatus,
    }
}

commands! {
    /// The commands of the binary format.
    pub enum BinaryCommand: Binary, "Binary format", "Low Level Format, Command Listing";

    /// Reads whether the axis is busy. A disabled axis reads as idle.
    63 "Read Status" ReadBusy { address: u8 } -> Activity, returns(1), no_size;
    /// Reads the position in tenths of a micron.
    97 "Read Motor Position" ReadPosition { address: u8 } -> I24, returns(3);
    /// Reads the distance of increment moves in tenths of a micron.
    100 "Read Increment Value" ReadIncrement { address: u8 } -> I24, returns(3);
    /// Reads `EMOT :`.
    105 "Read Identification" Identify { address: u8 } -> FixedText<6>, returns(6), no_size;
    /// Reads the position and the status byte.
    108 "Read Motor Position and Status" ReadPositionAndStatus { address: u8 } -> PositionAndStatus,
        returns(4), guess("the size is 4, as the manual defines it; its example sends 3");
    /// Reads the present velocity in um/s.
    111 "Read Current Speed" ReadVelocity { address: u8 } -> i16, returns(2);
    /// Reads the ramp time in ms.
    113 "Read Ramp Time" ReadRampTime { address: u8 } -> u8, returns(1);
    /// Reads a value that means nothing, for Ludl software.
    114 "Read Start Speed" ReadStartSpeed { address: u8 } -> u16, returns(2);
    /// Reads the top speed in um/s.
    115 "Read Maximum Speed" ReadTopSpeed { address: u8 } -> u16, returns(2);
    /// Reads the target in tenths of a micron.
    116 "Read Target Position" ReadTarget { address: u8 } -> I24, returns(3);
    /// Reads the status byte.
    126 "Read Status Byte" ReadStatusByte { address: u8 } -> AxisStatus, returns(1),
        source("only named in the Command Listing; its bits are under RDSBYTE");

    /// Enables the axis.
    71 "Start / Enable Motor" Enable { address: u8 }, no_size,
        guess("a move that was stopped does not resume"), source("only named, under RDSBYTE");
    /// Stops the axis and leaves it disabled.
    66 "Stop / Disable Motor" Disable { address: u8 }, no_size;
    /// Relabels the present position.
    65 "Write Motor Position" WritePosition {
        address: u8,
        /// Tenths of a micron.
        position: I24,
    };
    /// Starts a move to a position.
    84 "Write Target Position" WriteTarget {
        address: u8,
        /// Tenths of a micron.
        target: I24,
    }, moves;
    /// Starts a move up by the increment.
    43 "Increment Move Up" StepUp { address: u8 }, moves, once;
    /// Starts a move down by the increment.
    45 "Increment Move Down" StepDown { address: u8 }, moves, once;
    /// Sets the distance of increment moves.
    68 "Write Increment Value" WriteIncrement {
        address: u8,
        /// Tenths of a micron.
        increment: I24,
    };
    /// Sets the time that a ramp to the top speed takes.
    81 "Write Ramping Time" WriteRampTime {
        address: u8,
        /// ms.
        time: u8 [1..=255],
    };
    /// Does nothing, for Ludl software.
    82 "Write Start Speed" WriteStartSpeed { address: u8, speed: u16 };
    /// Sets the top speed.
    83 "Write Top Speed" WriteTopSpeed {
        address: u8,
        /// um/s.
        speed: u16,
    };
    /// Runs the axis at a velocity until told otherwise.
    94 "Write Vector Speed" WriteVelocity {
        address: u8,
        /// um/s; 0 ramps down.
        velocity: i16,
    }, moves, guess("the velocity is signed");
    /// Turns the axis's manual control on.
    74 "Joystick Enable" JoystickOn { address: u8 }, no_size;
    /// Turns the axis's manual control off.
    75 "Joystick Disable" JoystickOff { address: u8 }, no_size;
}

impl BinaryCommand {
    /// Reads a frame; `None` if its code is unknown.
    #[doc(hidden)]
    pub fn from_frame(frame: &Frame) -> Option<Result<Self>> {
        Self::decode(frame.code, &mut body(frame))
    }
}

pub(super) fn body(frame: &Frame) -> VecDeque<u8> {
    [frame.address].iter().chain(&frame.data).copied().collect()
}

/// Every set-up and binary command.
pub(super) fn rows() -> impl Iterator<Item = &'static Row<Binary>> + Clone {
    SetupCommand::ROWS.iter().chain(BinaryCommand::ROWS).copied()
}
