//! Questions about position, motion and inputs.

use crate::compumotor::dialect::attribute::*;
use crate::compumotor::{
    Compumotor, Flag, Limits, Mode, MotionStatus, MoveKind, Outputs, Ranges, Rates, StreamVelocity,
    Triggers,
};
use crate::declare::{FixedText, I48};

record! {
    /// A distance.
    pub struct Distance { steps: i32 }

    /// A position, in 48 bits.
    pub struct Position { steps: I48 }

    /// A velocity with no sign.
    pub struct Velocity { ranges: Ranges, velocity: u32 }

    /// An acceleration with no sign.
    pub struct Acceleration { ranges: Ranges, acceleration: u32 }

    /// The mode and the parameters that it was entered with. Those that it lacks are zero.
    pub struct ModeReport { mode: Mode, clock: u8, divisor: u8, alarm_bytes: u32, period_ms: u16 }

    /// The definition of a stored move.
    pub struct StoredMove {
        kind: MoveKind,
        number: u8,
        ranges: Ranges,
        velocity: u32,
        acceleration: u32,
        /// The distance or position. Of a continuous move, zero unless it is negative.
        target: i32,
    }

    /// The room in the buffer that sequences and streams share.
    pub struct FreeSpace { bytes: u32 }

    /// The firmware's part number and revision.
    pub struct Firmware { firmware: FixedText<15> }
}

impl StoredMove {
    /// Its velocity and acceleration.
    pub fn rates(&self) -> Rates {
        Rates { ranges: self.ranges, velocity: self.velocity, acceleration: self.acceleration }
    }
}

commands! {
    /// Questions about position, motion and inputs.
    pub enum Request: Compumotor, "Requests", "Appendix A, Command Definitions";

    /// Reads the distance since the move began; at rest, the whole last move.
    0x80 "READ_DISTANCE_MOVED" ReadDistanceMoved {} -> Distance, reads, valid(ANY_TIME);
    /// Reads the distance left in a preset move; negative if past its target.
    0x81 "READ_DISTANCE_LEFT" ReadDistanceLeft {} -> Distance, reads, valid(ANY_TIME);
    /// Reads the position from home, or before homing from where the card was reset.
    0x82 "READ_POSITION_FROM_HOME" ReadPositionFromHome {} -> Position, reads, valid(ANY_TIME);
    /// Reads the step counter.
    0x83 "READ_POSITION" ReadPosition {} -> Position, reads, presumably(ANY_TIME);
    /// Reads whether the present or last direction is negative.
    0x84 "READ_DIRECTION" ReadDirection {} -> Flag, reads, valid(ANY_TIME);
    /// Reads the velocity in indexer mode.
    0x85 "READ_VELOCITY" ReadVelocity {} -> Velocity, reads, valid(INDEXER | DURING_SEQUENCE);
    /// Reads the velocity in a streaming mode.
    0x85 "READ_STREAM_VELOCITY" ReadStreamVelocity {} -> StreamVelocity, reads,
        valid(STREAMING | DURING_STREAM);
    /// Reads the acceleration.
    0x86 "READ_ACCELERATION" ReadAcceleration {} -> Acceleration, reads,
        valid(ANY_MODE | DURING_SEQUENCE);
    /// Reads the motion status and the switches.
    0x88 "READ_STATUS" ReadStatus {} -> MotionStatus, reads, presumably(ANY_TIME);
    /// Reads the limit switches.
    0x89 "READ_LIMITS" ReadLimits {} -> Limits, reads, presumably(ANY_TIME);
    /// Reads whether the home switch is active.
    0x8A "READ_HOME_SWITCH" ReadHomeSwitch {} -> Flag, reads, valid(ANY_TIME);
    /// Reads the same as `READ_DIRECTION`.
    0x8B "READ_TRAVEL_DIRECTION" ReadTravelDirection {} -> Flag, reads, valid(ANY_TIME);
    /// Reads whether the motor moves.
    0x8C "READ_MOVING" ReadMoving {} -> Flag, reads, presumably(ANY_TIME);
    /// Reads whether the motor moves at a constant velocity.
    0x8D "READ_CRUISING" ReadCruising {} -> Flag, reads, valid(ANY_MODE | DURING_SEQUENCE);
    /// Reads whether the motor speeds up.
    0x8E "READ_ACCELERATING" ReadAccelerating {} -> Flag, reads, valid(ANY_MODE | DURING_SEQUENCE);
    /// Reads whether the motor slows down.
    0x8F "READ_DECELERATING" ReadDecelerating {} -> Flag, reads, valid(ANY_MODE | DURING_SEQUENCE);
    /// Reads the mode.
    0x90 "READ_MODE" ReadMode {} -> ModeReport, reads, presumably(ANY_TIME);
    /// Reads a stored move.
    0x91 "READ_MOVE" ReadMove {
        /// Zero for the default rates, which is all that a streaming mode answers.
        number: u8 [0..=50],
    } -> StoredMove, reads, presumably(ANY_MODE | DURING_SEQUENCE);
    /// Reads whether all stored moves are precomputed. One that is not starts later.
    0x93 "READ_MOVES_READY" ReadMovesReady {} -> Flag, reads, valid(INDEXER | DURING_SEQUENCE);
    /// Reads triggers 2 to 5.
    0x94 "READ_TRIGGERS" ReadTriggers {} -> Triggers, reads, valid(ANY_TIME);
    /// Reads whether the joystick's request line is high, which is its inactive level.
    0x95 "READ_JOYSTICK_REQUEST" ReadJoystickRequest {} -> Flag, reads, valid(ANY_TIME);
    /// Reads what the outputs were told, not their pins.
    0x97 "READ_OUTPUTS" ReadOutputs {} -> Outputs, reads, valid(ANY_TIME);
    /// Reads the room for sequences, or in a streaming mode for stream data.
    0xE2 "READ_FREE_SPACE" ReadFreeSpace {} -> FreeSpace, reads, presumably(ANY_TIME);
    /// Reads the firmware's part number.
    0xFD "READ_FIRMWARE" ReadFirmware {} -> Firmware, reads, valid(ANY_TIME);
}
