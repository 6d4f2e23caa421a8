//! The wire protocols of five laboratory motion controllers, as typed messages.
//!
//! This crate opens no port, reads no clock and starts no thread: bytes go in and messages come
//! out, or the reverse. Each protocol is a module. Its commands are rows of tables, and
//! [`declare`] explains how encoding, decoding and the reference docs follow from a row.
//!
//! What the docs hide is shared with the other leadscrew crates only, and may change.

#[macro_use]
pub mod declare;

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
pub mod text;

pub use declare::{Fields, Value};
pub use decode::{Decoded, Decoder, Direction};
pub use error::{Error, Result};
pub use line::{LineSettings, Parity};
#[doc(hidden)]
pub use options::Options;
pub use registry::{PROTOCOLS, Protocol};
