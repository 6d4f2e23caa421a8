//! Moves, homing and stopping.

use super::{MAX_POSITION, U31};
use crate::compumotor::dialect::attribute::*;
use crate::compumotor::{Compumotor, Ranges, Rates};
use crate::declare::Reserved;

/// The attributes of a move at the default rates.
pub(super) const PRESET: u16 = ANY_MODE | IN_SEQUENCE | SINGULAR | AT_REST;
/// The attributes of a command that stores a move.
pub(super) const STORES: u16 = INDEXER | IN_SEQUENCE | DURING_SEQUENCE;

commands! {
    /// Moves, homing and stopping.
    pub enum MotionCommand: Compumotor, "Motion", "Appendix A, Command Definitions";

    /// Sets the step counter.
    0x2E "SET_POSITION" SetPosition {
        /// Steps.
        position: i32,
    }, valid(ANY_MODE | IN_SEQUENCE | AT_REST);
    /// Zeroes the step counter, the encoder counter and the slip.
    0x30 "ZERO" Zero {}, valid(ANY_MODE | DURING_SEQUENCE | AT_REST);
    /// Sets the default velocity and acceleration. After a reset, nothing moves until this is sent.
    0x31 "SET_DEFAULTS" SetDefaults {
        unused: Reserved<1>,
        ranges: Ranges = Ranges(0),
        /// Steps/s in range 0.
        velocity: u32 [0..=U31],
        /// Steps/s² in range 0.
        acceleration: u32 [0..=U31],
    }, valid(ANY_MODE | IN_SEQUENCE | DURING_SEQUENCE);
    /// Runs at the default velocity until stopped.
    0x32 "RUN" Run { negative: bool }, moves, valid(INDEXER | IN_SEQUENCE | SINGULAR);
    /// Moves by a distance at the default rates.
    0x33 "MOVE_BY" MoveBy {
        /// Steps.
        distance: i32 [-i32::MAX..=i32::MAX],
    }, moves, once, valid(PRESET);
    /// Moves to a position at the default rates.
    0x34 "MOVE_TO" MoveTo {
        /// Steps.
        position: i32 [-MAX_POSITION..=MAX_POSITION],
    }, moves, valid(PRESET);
    /// Says where home is and how to approach it. Homing does nothing until this is sent.
    0x38 "CONFIGURE_HOMING" ConfigureHoming {
        /// Whether the home input is high on the switch.
        active_high: bool,
        /// Whether home is the switch's counter-clockwise edge.
        ccw_edge: bool,
        /// Percent of the default velocity, with no ramp.
        final_speed: u8 [1..=100],
        /// Whether the final approach is counter-clockwise.
        final_ccw: bool,
    }, valid(ANY_MODE | IN_SEQUENCE | DURING_STREAM);
    /// Seeks the home switch. It turns round at the first limit and gives up at the second.
    0x39 "SEEK_HOME" SeekHome { start_negative: bool }, moves, valid(PRESET);
    /// Runs a stored move.
    0x40 "RUN_MOVE" RunMove { number: u8 [1..=50] }, moves, once,
        valid(INDEXER | IN_SEQUENCE | SINGULAR);
    /// Stops with a ramp, or without one while a stream runs.
    0x70 "STOP" Stop {}, valid(ANY_TIME);
    /// Abandons the singular command. This is no stop: the motor keeps its velocity.
    0x73 "ABANDON" Abandon {}, moves, valid(ANY_MODE | DURING_SEQUENCE);
    /// Stops the pulses at once.
    0x78 "KILL" Kill {}, valid(ANY_TIME);
    /// Stores a relative move.
    0xC8 "STORE_MOVE_BY" StoreMoveBy {
        number: u8 [1..=50],
        ranges: Ranges = Ranges(0),
        velocity: u32 [0..=U31],
        acceleration: u32 [0..=U31],
        /// Steps.
        distance: i32 [-i32::MAX..=i32::MAX],
    }, valid(STORES);
    /// Stores an absolute move.
    0xCB "STORE_MOVE_TO" StoreMoveTo {
        number: u8 [1..=50],
        ranges: Ranges = Ranges(0),
        velocity: u32 [0..=U31],
        acceleration: u32 [0..=U31],
        /// Steps.
        position: i32 [-MAX_POSITION..=MAX_POSITION],
    }, valid(STORES);
    /// Stores a continuous move, which can also change the speed of one that is running.
    0xCE "STORE_RUN" StoreRun {
        number: u8 [1..=50],
        ranges: Ranges = Ranges(0),
        velocity: u32 [0..=U31],
        acceleration: u32 [0..=U31],
        negative: bool,
    }, valid(STORES);
    /// Sets the velocity at which every ramp starts and ends.
    0xD6 "SET_START_VELOCITY" SetStartVelocity {
        /// Steps/s, whatever the range.
        velocity: u32 [0..=U31],
    }, valid(ANY_TIME);
    /// Deletes a stored move.
    0xD7 "DELETE_MOVE" DeleteMove { number: u8 [1..=50] }, valid(STORES);
}

impl From<Rates> for SetDefaults {
    fn from(Rates { ranges, velocity, acceleration }: Rates) -> Self {
        Self { unused: Reserved::default(), ranges, velocity, acceleration }
    }
}
