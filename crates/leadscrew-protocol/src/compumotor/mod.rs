//! The Compumotor 1810 and 1811, single-axis indexer cards for Multibus.
//!
//! The card is two byte-wide registers: a [`Bus`]. The host writes an [`Instruction`] to them and
//! reads a [`Message`] from them. The card acknowledges nothing and ignores what it dislikes, so an
//! `Instruction` can only be built from values that the card accepts.
//!
//! ```
//! use leadscrew_protocol::compumotor::{Instruction, MoveTo};
//!
//! let instruction = Instruction::new(&MoveTo { position: 1000 })?;
//! assert_eq!(instruction.bytes(), [0x34, 0x00, 0x00, 0x03, 0xE8]);
//! assert!(Instruction::new(&MoveTo { position: 1 << 30 }).is_err());
//! # Ok::<(), leadscrew_protocol::Error>(())
//! ```
//!
//! No computer has a Multibus any more, so [`bridge`] carries register accesses over a serial line.

pub mod bridge;
mod commands;
mod decoder;
mod dialect;
mod fields;
mod instruction;
mod message;
mod rates;
mod registers;

pub use commands::*;
pub use dialect::Compumotor;
#[doc(hidden)]
pub use dialect::{Attributes, CardBytes, Situation};
pub use fields::*;
pub use instruction::Instruction;
pub use message::Message;
pub use rates::{Ranges, Rates};
pub use registers::{Bus, Control, FIFO_SIZE, Register, Status};

use crate::{Conventions, LineSettings, Parity, Protocol};

/// The card's commands, and the line settings of the serial bridge.
pub static PROTOCOL: Protocol = Protocol {
    prefix: "compumotor",
    title: "Compumotor 1810/1811",
    manual: "Model 1810/11 Motor Controller Operator's Manual",
    line: LineSettings::new(115_200, Parity::None, 1),
    conventions: Conventions { envelope: Some("BRIDGE_REQUEST"), ..Conventions::NONE },
    commands: AnyCommand::specs,
    decoder: || Box::<decoder::CompumotorDecoder>::default(),
};
