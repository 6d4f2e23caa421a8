//! The types of the commands' fields (operator's manual, appendices A and E, under each command).

use std::collections::VecDeque;

use super::CardBytes;
use crate::declare::{Field, Kind, Wire};
use crate::{Result, Value};

choice! {
    /// A mode of the card. Its code is the opcode that enters it.
    pub enum Mode: u8 {
        /// Moves and sequences, as after a reset.
        Indexer = 0x50,
        /// Streams pairs of a velocity and a distance.
        VelocityDistance = 0x51,
        /// Streams a velocity for each period.
        VelocityTime = 0x52,
        /// Streams a distance for each period.
        DistanceTime = 0x53,
    }

    /// A bit that can show a state of the card.
    pub enum Indicator: u8 { User0 = 0, User1 = 1, User2 = 2, Output1 = 3, Output2 = 4 }

    /// A state of the card that a bit can show.
    pub enum Condition: u8 {
        /// Unties the bit and leaves it as it is.
        Nothing = 0x00,
        Moving = 0x01,
        /// A singular command is in progress.
        Singular = 0x02,
        SequenceRunning = 0x03,
        StreamRunning = 0x04,
        Accelerating = 0x05,
        Decelerating = 0x06,
        /// Moving at a constant velocity.
        Cruising = 0x07,
        /// The encoder is within the band of `SET_DEADBAND`.
        InDeadband = 0x80,
        JoystickRequest = 0x81,
    }

    /// One of the two trigger inputs that act on a rising edge.
    pub enum FastTrigger: u8 { One = 1, Six = 6 }

    /// How position maintenance turns an error into a velocity.
    pub enum Law: u8 {
        /// The gain times the error.
        Linear = 1,
        /// The gain times the square root of the error.
        SquareRoot = 2,
        /// The gain times the square of the error.
        Square = 3,
    }

    /// The kind of a stored move. Its code is the opcode that stores it.
    pub enum MoveKind: u8 {
        Relative = 0xC8,
        Absolute = 0xCB,
        Continuous = 0xCE,
        EncoderRelative = 0xD4,
        EncoderAbsolute = 0xD5,
    }
}

impl Mode {
    /// The mode whose data comes by `opcode`.
    pub(super) fn fed_by(opcode: u8) -> Option<Self> {
        match opcode {
            0xE0 => Some(Self::VelocityDistance),
            0xE1 => Some(Self::VelocityTime),
            0xE3 => Some(Self::DistanceTime),
            _ => None,
        }
    }
}

flags! {
    /// The programmable outputs that are high.
    pub struct Outputs: u8 { OUTPUT_1 = 0x02, OUTPUT_2 = 0x04 }

    /// The level-sensitive trigger inputs that are high.
    pub struct Triggers: u8 {
        TRIGGER_2 = 0x04,
        TRIGGER_3 = 0x08,
        TRIGGER_4 = 0x10,
        TRIGGER_5 = 0x20,
    }

    /// The limit switches that are active.
    pub struct Limits: u8 { POSITIVE = 0xF0, NEGATIVE = 0x0F }

    /// What the motor and its switches are doing.
    pub struct MotionStatus: u8 {
        POSITIVE_LIMIT = 0x01,
        NEGATIVE_LIMIT = 0x02,
        HOME_SWITCH = 0x04,
        /// The present or the last direction is negative.
        NEGATIVE = 0x08,
        MOVING = 0x10,
        /// Moving at a constant velocity.
        CRUISING = 0x20,
        ACCELERATING = 0x40,
        DECELERATING = 0x80,
    }
}

/// A boolean that is FF or 00 on the wire.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Flag(pub bool);

impl Field for Flag {
    const KIND: Kind = bool::KIND;
    value_of_inner!();
}

impl Wire<CardBytes> for Flag {
    fn put(&self, body: &mut VecDeque<u8>) -> Result<()> {
        body.push_back(if self.0 { 0xFF } else { 0 });
        Ok(())
    }

    fn take(body: &mut VecDeque<u8>) -> Result<Self> {
        <bool as Wire<CardBytes>>::take(body).map(Self)
    }
}

/// A streamed velocity as its word on the wire: bit 15 for counter-clockwise, then a magnitude in
/// units of the effective clock / 65536.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct StreamVelocity(pub u16);

impl StreamVelocity {
    /// The word for a signed number of units, clockwise if positive.
    pub fn new(units: i64) -> Result<Self> {
        match u16::try_from(units.unsigned_abs()) {
            Ok(magnitude @ 0..=0x7FFF) => Ok(Self(magnitude | u16::from(units < 0) << 15)),
            _ => Err(Value::Int(units).is_not("between -32767 and 32767")),
        }
    }

    /// The signed number of units, clockwise if positive.
    pub fn units(self) -> i64 {
        i64::from(self.0 & 0x7FFF) * if self.0 & 0x8000 == 0 { 1 } else { -1 }
    }
}

impl Field for StreamVelocity {
    const KIND: Kind = Kind::Plain("-32767 to 32767, positive for clockwise");

    fn to_value(&self) -> Value {
        Value::Int(self.units())
    }

    fn from_value(value: &Value) -> Result<Self> {
        Self::new(value.as_int()?)
    }
}

impl Wire<CardBytes> for StreamVelocity {
    fn put(&self, body: &mut VecDeque<u8>) -> Result<()> {
        Wire::<CardBytes>::put(&self.0, body)
    }

    fn take(body: &mut VecDeque<u8>) -> Result<Self> {
        Wire::<CardBytes>::take(body).map(Self)
    }
}
