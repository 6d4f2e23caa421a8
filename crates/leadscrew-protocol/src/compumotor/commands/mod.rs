//! The card's commands (operator's manual, appendices A and E).
//!
//! The manual describes each opcode but names none, so the names are ours.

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

use std::collections::VecDeque;

use super::Compumotor;
use crate::Result;
use crate::declare::{CommandSpec, Row, Table};

/// The highest velocity or acceleration: the card reads them as signed.
const U31: u32 = 0x7FFF_FFFF;

/// How far from zero an absolute move can start or end, in steps.
pub const MAX_POSITION: i32 = 0x3FFF_FFFF;

macro_rules! tables {
    ($($(#[$doc:meta])* $variant:ident($table:ty),)+) => {
        /// A command from any of the tables.
        #[derive(Debug, Clone, PartialEq)]
        pub enum AnyCommand {$($(#[$doc])* $variant($table),)+}

        impl AnyCommand {
            /// Reads the command that has `opcode`, leaving what is surplus, and encodes it again,
            /// which checks its ranges.
            pub(super) fn decode(opcode: u8, body: &mut VecDeque<u8>) -> Option<Result<Self>> {
                None$(.or_else(|| {
                    let command = <$table>::decode(opcode, body)?;
                    Some(command.and_then(|command| {
                        command.body().map_err(|error| error.within(command.row().name))?;
                        Ok(Self::$variant(command))
                    }))
                }))+
            }
        }

        pub(super) fn rows() -> impl Iterator<Item = &'static Row<Compumotor>> + Clone {
            [$(<$table>::ROWS),+].into_iter().flatten().copied()
        }

        pub(super) fn specs() -> Vec<CommandSpec> {
            [$(<$table>::specs()),+].concat()
        }
    };
}

tables! {
    /// Status bits, outputs, the joystick and the drive.
    General(GeneralCommand),
    /// Moves, homing and stopping.
    Motion(MotionCommand),
    /// Questions.
    Request(Request),
    /// Sequences.
    Sequence(SequenceCommand),
    /// Streaming.
    Stream(StreamCommand),
    /// Notifications and trigger functions.
    Notification(NotificationCommand),
    /// Position tracking.
    Encoder(EncoderCommand),
}
