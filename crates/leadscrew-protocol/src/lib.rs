//! The wire protocols of five laboratory motion controllers, as typed messages.
//!
//! This crate opens no port, reads no clock and starts no thread: bytes go in and messages come
//! out, or the reverse. It follows the manuals, and has not been tried on a real controller.
//!
//! - Each protocol is a module, in which each command is a struct: a [`Command`] that knows the
//!   type of its reply. The module's front page shows how to encode one. The `leadscrew` crate
//!   sends them.
//! - A [`Protocol`] lists its commands, and gives a [`Decoder`] that names the messages in a stream
//!   of bytes.
//!
//! ```
//! use leadscrew_protocol::Protocol;
//!
//! let mut decoder = Protocol::named("apt")?.decoder();
//! let messages = decoder.feed(None, &[0x44, 0x04, 0x01, 0x00, 0x01, 0x50]);
//! assert_eq!(messages[0].name, "MOT_MOVE_HOMED");
//! # Ok::<(), leadscrew_protocol::Error>(())
//! ```
//!
//! # Compatibility
//!
//! Semantic versioning covers what these pages show, and the JSON keys of [`CommandSpec`] and
//! [`Decoded`]. Any release may:
//!
//! - add commands, and name a code or a bit that had no name, so that it is no longer `Other`;
//! - correct a code, range, default or scale that a controller proves wrong. A layout that proves
//!   wrong gets a new struct beside the old one;
//! - reword descriptions and errors;
//! - change what these pages hide. That is the declaration machinery, the framers and the
//!   handshakes, which are public only for the other leadscrew crates.
//!
//! Of the traits, only [`compumotor::Bus`] is for other crates to implement.

#[doc(hidden)]
#[macro_use]
pub mod declare;
#[doc(hidden)]
pub mod text;

pub mod apt;
pub mod asi;
pub mod compumotor;
pub mod low_level;
pub mod ludl;
pub mod sm1;

mod decode;
mod error;
mod line;
mod options;
mod registry;

#[doc(inline)]
pub use declare::{
    Command, CommandSpec, Dialect, Effect, FieldSpec, Fields, FixedText, I24, I48, Kind, Reserved,
    Row, U24, Value,
};
pub use decode::{Decoded, Decoder, Direction};
pub use error::{Error, Result};
pub use line::{LineSettings, Parity};
#[doc(hidden)]
pub use options::Options;
pub use registry::{PROTOCOLS, Protocol};

use registry::Conventions;
