//! Position tracking on the 1811. An encoder line is four counts.

use super::U31;
use super::motion::{PRESET, STORES};
use crate::compumotor::dialect::attribute::*;
use crate::compumotor::{Compumotor, Flag, Law, Ranges};
use crate::declare::Reserved;

const SETTING: u16 = ANY_TIME | IN_SEQUENCE | ENCODER;
const READING: u16 = ANY_TIME | ENCODER;

record! {
    /// A position or a distance by the encoder.
    pub struct Counts { counts: i32 }

    /// So many motor steps make so many encoder counts.
    pub struct Ratio { steps: u16, counts: u16 }

    /// The steps in a turn of the motor.
    pub struct Resolution { unused: Reserved<2>, steps_per_turn: u16 }

    /// The whole play between the motor and the encoder.
    pub struct Backlash { steps: u32 [0..=U31] }

    /// A number of rotor teeth.
    pub struct Teeth { unused: Reserved<2>, teeth: u16 }

    /// How the card corrects the position between moves.
    pub struct Maintenance {
        law: Law,
        /// The manual gives no unit.
        gain: u8,
        ranges: Ranges = Ranges(0),
        /// The fastest correction.
        velocity: u32 [0..=U31],
    }
}

commands! {
    /// Position tracking on the 1811.
    pub enum EncoderCommand: Compumotor, "Position tracking",
        "Appendix E, the addendum for position tracking";

    /// Turns position maintenance on or off. While it is on, open-loop preset moves are ignored.
    0x18 "MAINTAIN_POSITION" MaintainPosition { enable: bool }, moves,
        valid(ANY_MODE | IN_SEQUENCE | DURING_STREAM | ENCODER);
    /// Says whether a stall ends the move.
    0x19 "STOP_ON_STALL" StopOnStall { enable: bool }, valid(SETTING);
    /// Sets the encoder counter. Needs firmware 92-2514-01B.
    0x2F "SET_ENCODER_POSITION" SetEncoderPosition(Counts), valid(ANY_MODE | IN_SEQUENCE | ENCODER);
    /// Moves by encoder counts at the default rates. Needs the settings 0xB0 to 0xB4.
    0x35 "ENCODER_MOVE_BY" EncoderMoveBy(Counts), moves, once, valid(PRESET | ENCODER);
    /// Moves to an encoder position at the default rates. Needs the settings 0xB0 to 0xB4.
    0x36 "ENCODER_MOVE_TO" EncoderMoveTo(Counts), moves, valid(PRESET | ENCODER);
    /// Goes on to the target of the last closed-loop move.
    0x37 "RESUME_ENCODER_MOVE" ResumeEncoderMove {}, moves,
        valid(INDEXER | SINGULAR | AT_REST | ENCODER),
        guess("that it has no parameters, and when the card accepts it"),
        source("a note ahead of the title page");
    /// Seeks the encoder's index while the home input is active. Needs position maintenance.
    0x3A "SEEK_INDEX" SeekIndex { start_negative: bool }, moves, valid(PRESET | ENCODER);
    /// Reads whether the encoder's index channel is high. Needs firmware 92-3657-01A.
    0x96 "READ_INDEX" ReadIndex {} -> Flag, reads, valid(READING);
    /// Reads the counts since the move began; at rest, the whole last move.
    0x98 "READ_ENCODER_DISTANCE" ReadEncoderDistance {} -> Counts, reads, valid(READING);
    /// Reads the wanted position less the actual one.
    0x99 "READ_POSITION_ERROR" ReadPositionError {} -> Counts, reads, valid(READING);
    /// Reads the encoder counter.
    0x9A "READ_ENCODER_POSITION" ReadEncoderPosition {} -> Counts, reads, valid(READING);
    /// Reads how many rotor teeth the motor has slipped.
    0x9B "READ_SLIP" ReadSlip {} -> Teeth, reads, valid(READING);
    /// Reads the ratio of steps to counts.
    0x9C "READ_RATIO" ReadRatio {} -> Ratio, reads, valid(READING);
    /// Reads the motor's resolution.
    0x9D "READ_RESOLUTION" ReadResolution {} -> Resolution, reads, valid(READING);
    /// Reads the backlash.
    0x9E "READ_BACKLASH" ReadBacklash {} -> Backlash, reads, valid(READING);
    /// Reads the law of position maintenance.
    0x9F "READ_MAINTENANCE" ReadMaintenance {} -> Maintenance, reads, valid(READING);
    /// Sets the ratio of steps to counts.
    0xB0 "SET_RATIO" SetRatio(Ratio), valid(SETTING);
    /// Sets the motor's resolution.
    0xB1 "SET_RESOLUTION" SetResolution(Resolution), valid(SETTING);
    /// Sets the backlash, which stall detection allows for.
    0xB2 "SET_BACKLASH" SetBacklash(Backlash), valid(SETTING);
    /// Sets the law of position maintenance.
    0xB3 "SET_MAINTENANCE" SetMaintenance(Maintenance), valid(SETTING);
    /// Sets the number of rotor teeth, usually 50.
    0xB4 "SET_TEETH" SetTeeth(Teeth), valid(SETTING);
    /// Sets the band that `TIE_BIT` can show. Needs firmware 92-3657-01A.
    0xB5 "SET_DEADBAND" SetDeadband {
        unused: Reserved<2>,
        /// To each side of the wanted position.
        counts: u16,
    }, valid(SETTING);
    /// Stores a relative closed-loop move.
    0xD4 "STORE_ENCODER_MOVE_BY" StoreEncoderMoveBy {
        number: u8 [1..=50],
        ranges: Ranges = Ranges(0),
        velocity: u32 [0..=U31],
        acceleration: u32 [0..=U31],
        counts: i32,
    }, valid(STORES | ENCODER);
    /// Stores an absolute closed-loop move.
    0xD5 "STORE_ENCODER_MOVE_TO" StoreEncoderMoveTo {
        number: u8 [1..=50],
        ranges: Ranges = Ranges(0),
        velocity: u32 [0..=U31],
        acceleration: u32 [0..=U31],
        counts: i32,
    }, valid(STORES | ENCODER);
}
