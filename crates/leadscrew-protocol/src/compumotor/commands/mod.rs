//! The card's commands. The manual describes each opcode but names none, so the names are ours.

mod encoder;
mod general;
mod motion;
mod notifications;
mod requests;
mod sequences;
mod streaming;

pub use encoder::*;
pub use general::*;
pub use motion::*;
pub use notifications::*;
pub use requests::*;
pub use sequences::*;
pub use streaming::*;

use super::Compumotor;

/// The highest velocity or acceleration: the card reads them as signed.
const U31: u32 = 0x7FFF_FFFF;

/// How far from zero an absolute move can start or end, in steps.
pub const MAX_POSITION: i32 = 0x3FFF_FFFF;

tables! {
    /// A command from any of the tables.
    pub enum AnyCommand: Compumotor {
        General(GeneralCommand),
        Motion(MotionCommand),
        Request(Request),
        Sequence(SequenceCommand),
        Stream(StreamCommand),
        Notification(NotificationCommand),
        Encoder(EncoderCommand),
    }
}
