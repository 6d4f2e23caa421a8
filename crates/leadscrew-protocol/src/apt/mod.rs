//! Thorlabs APT, the binary protocol of APT and Kinesis controllers.
//!
//! The source is the *Thorlabs APT Controllers Host-Controller Communications Protocol*, issue 23,
//! and issue 37 for what has come since.
//! Each message is a struct, which a [`Frame`] addresses and carries.
//!
//! ```
//! use leadscrew_protocol::apt::{Frame, UNIT, general::ReqInfo, motor::MoveHomed};
//!
//! let frame = Frame::new(&ReqInfo, UNIT)?;
//! assert_eq!(frame.to_bytes(), [0x05, 0x00, 0x00, 0x00, 0x50, 0x01]);
//!
//! let homed: MoveHomed = Frame::from_bytes(&[0x44, 0x04, 0x01, 0x00, 0x01, 0x50])?.read()?;
//! assert_eq!(homed.channel, 1);
//! # Ok::<(), leadscrew_protocol::Error>(())
//! ```

pub mod general;
pub mod motor;
pub mod photonics;

mod decoder;
mod dialect;
mod frame;
mod framer;
mod groups;
mod models;
mod stages;

pub use dialect::{Apt, Message};
#[doc(hidden)]
pub use dialect::{Traits, rows};
pub use frame::{Frame, HOST, MOTHERBOARD, UNIT, bay};
#[doc(hidden)]
pub use framer::{Framer, Piece};
pub use models::{Drive, MODELS, Model};
pub use stages::{STAGES, Stage};

use crate::{Conventions, LineSettings, Parity, Protocol};
use dialect::Listing;

/// Every table of messages, in the order of the reference docs.
const TABLES: &[&[Listing]] = &[general::TABLES, motor::TABLES, photonics::TABLES];

/// Thorlabs APT.
pub static PROTOCOL: Protocol = Protocol {
    prefix: "apt",
    title: "Thorlabs APT / Kinesis",
    manual: "Thorlabs APT Controllers Host-Controller Communications Protocol, issues 23 and 37",
    line: LineSettings::new(115_200, Parity::None, 1),
    conventions: Conventions::NONE,
    commands: dialect::specs,
    decoder: || Box::<decoder::AptDecoder>::default(),
};
