//! Decoding both sides of a conversation, for traces and `leadscrew decode`.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::{Fields, Result, text};

/// Which way bytes travel.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Direction {
    /// From the host to the controller.
    ToController,
    /// From the controller to the host.
    FromController,
}

/// The streams that a decoder keeps apart: each direction, and pasted bytes.
pub(crate) const DIRECTIONS: [Option<Direction>; 3] =
    [Some(Direction::ToController), Some(Direction::FromController), None];

/// Splits both directions of a conversation into messages.
///
/// Every byte fed comes out in exactly one [`Decoded`], however the input is chunked, and the
/// bytes held back meanwhile are bounded.
pub trait Decoder: Send {
    /// Takes more bytes and returns the messages that they complete. Pasted bytes have no known
    /// `direction`; the decoder then works it out as well as it can.
    fn feed(&mut self, direction: Option<Direction>, bytes: &[u8]) -> Vec<Decoded>;

    /// Returns whatever is left at the end of the input.
    fn finish(&mut self) -> Vec<Decoded>;
}

/// One message, or a run of bytes that is none.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Decoded {
    /// The name in the manual, or `UNKNOWN`.
    pub name: String,
    /// Its fields, in wire units.
    pub fields: Fields,
    /// Who sent it, if that can be told.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub direction: Option<Direction>,
    /// Its bytes on the wire.
    #[serde(with = "text::as_hex")]
    pub bytes: Vec<u8>,
    /// Why the bytes could not be read.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub problem: Option<String>,
}

impl Decoded {
    /// A message that was understood.
    #[doc(hidden)]
    pub fn new(name: &str, fields: Fields, direction: Option<Direction>, bytes: &[u8]) -> Self {
        Self { name: name.to_owned(), fields, direction, bytes: bytes.to_vec(), problem: None }
    }

    /// A message with this name and these fields, or else why the bytes are none.
    pub(crate) fn of(
        read: Result<(&str, Fields)>,
        direction: Option<Direction>,
        bytes: &[u8],
    ) -> Self {
        match read {
            Ok((name, fields)) => Self::new(name, fields, direction, bytes),
            Err(problem) => Self::unknown(problem, direction, bytes),
        }
    }

    /// Bytes that were not understood.
    #[doc(hidden)]
    pub fn unknown(problem: impl ToString, direction: Option<Direction>, bytes: &[u8]) -> Self {
        let problem = Some(problem.to_string());
        Self { problem, ..Self::new("UNKNOWN", Fields::new(), direction, bytes) }
    }
}

impl fmt::Display for Decoded {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.name)?;
        if !self.fields.is_empty() {
            write!(f, " {}", self.fields)?;
        }
        match &self.problem {
            Some(problem) => write!(f, " ({problem})"),
            None => Ok(()),
        }
    }
}
