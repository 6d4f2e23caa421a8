//! Replies: where they end, and what they say (manual, sections 1.2 to 1.5).

use std::fmt;

use super::words::{not_a, number, read_all};
use super::{High, Words};
use crate::declare::{Command, Row, Wire};
use crate::{Error, Fields, Result, text};

/// More bytes than any reply has.
#[doc(hidden)]
pub const LONGEST_REPLY: usize = 4096;

/// The form of a command's reply, when the controller accepts the command. A refusal is one line.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
#[doc(hidden)]
pub enum Shape {
    /// `:A`, any values and a line feed.
    Line,
    /// The same, but only once the motion has ended.
    Withheld,
    /// `B` or `N` alone.
    Letter,
    /// Lines of plain text, then an `:A` line.
    Report,
    /// Any number of `:A` lines.
    Lines,
    /// Nothing.
    Silent,
}

impl Shape {
    /// How many of `bytes` make up a reply of this shape, once they are all there. For
    /// [`Lines`](Self::Lines), that is one line.
    pub fn length(self, bytes: &[u8]) -> Option<usize> {
        match (self, bytes) {
            (Self::Silent, _) => Some(0),
            (Self::Letter, [first, ..]) if *first != b':' => Some(1),
            _ => {
                let mut length = 0;
                let mut lines = bytes.split_inclusive(|&byte| byte == b'\n');
                let last = lines.find(|line| {
                    length += line.len();
                    self != Self::Report || line.starts_with(b":A") || line.starts_with(b":N")
                })?;
                last.ends_with(b"\n").then_some(length)
            }
        }
    }

    /// The bytes of an accepting reply whose values, or whose report, are `body`.
    pub fn wrap(self, body: &str) -> Vec<u8> {
        match self {
            Self::Silent => String::new(),
            Self::Letter => body.trim().to_owned(),
            Self::Report => format!("{body}:A \n"),
            _ => format!(":A {}\n", body.trim()),
        }
        .into_bytes()
    }

    /// Unwraps a whole reply: its values or its report, or why the command was refused.
    pub fn unwrap(self, bytes: &[u8]) -> Result<Result<String, Refusal>> {
        let garbled = || Error::Malformed(format!("{} is not a whole reply", text::show(bytes)));
        let legible = |byte: &u8| byte.is_ascii_graphic() || b" \t\r\n".contains(byte);
        let reply = str::from_utf8(bytes).ok().filter(|_| bytes.iter().all(legible));
        match (self, reply.ok_or_else(garbled)?) {
            (Self::Silent, "") => Ok(Ok(String::new())),
            (Self::Letter, letter @ ("B" | "N")) => Ok(Ok(letter.to_owned())),
            (_, reply) => {
                let reply = reply.strip_suffix('\n').ok_or_else(garbled)?;
                if let Some(code) = reply.strip_prefix(":N") {
                    return Refusal::read(code.trim()).map(Err).ok_or_else(garbled);
                }
                let values = |line: &str| {
                    let values = line.trim_end().strip_prefix(":A")?;
                    (values.is_empty() || values.starts_with(' ')).then(|| values.to_owned())
                };
                let body = match (self, reply.rsplit_once('\n')) {
                    (Self::Line | Self::Withheld, None) => values(reply),
                    (Self::Lines, _) => reply.split('\n').map(values).collect(),
                    (Self::Report, Some((report, last))) => values(last).map(|_| report.to_owned()),
                    _ => None,
                };
                body.map(Ok).ok_or_else(garbled)
            }
        }
    }
}

/// Reads the whole reply to a `C`.
pub fn reply<C: Command<Dialect = High>>(bytes: &[u8]) -> Result<Result<C::Reply, Refusal>> {
    read_reply(C::ROW, bytes, <C::Reply as Wire<Words>>::take)
}

impl Row<High> {
    /// Reads the whole reply to this command as untyped fields.
    #[doc(hidden)]
    pub fn reply_fields(&self, bytes: &[u8]) -> Result<Result<Fields, Refusal>> {
        read_reply(self, bytes, |body| self.decode_reply(body))
    }
}

/// An error code among the values is a refusal too, unless the reply's type has a place for it.
fn read_reply<T>(
    row: &Row<High>,
    bytes: &[u8],
    read: impl FnOnce(&mut String) -> Result<T>,
) -> Result<Result<T, Refusal>> {
    let body = match row.traits.unwrap(bytes)? {
        Ok(body) => body,
        Err(refusal) => return Ok(Err(refusal)),
    };
    read_all(&body, read).map(Ok).or_else(|error| {
        let codes = body.split_whitespace().filter_map(|word| word.strip_prefix('N'));
        codes.filter_map(Refusal::read).map(Err).next().ok_or(error)
    })
}

/// Why the controller did not carry a command out.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Refusal {
    /// A calibration or a slide change is under way.
    Busy,
    /// A negative error code.
    Code(i16),
}

macro_rules! codes {
    ($($name:ident = $code:literal, $meaning:literal;)+) => {
        impl Refusal {
            $(
                #[doc = concat!("Error ", stringify!($code), ": ", $meaning, ".")]
                pub const $name: Self = Self::Code($code);
            )+

            /// What it means.
            pub fn meaning(self) -> &'static str {
                match self {
                    Self::Busy => "busy calibrating or changing a slide",
                    $(Self::$name => $meaning,)+
                    Self::Code(_) => "not in the manual",
                }
            }
        }
    };
}

codes! {
    UNKNOWN_COMMAND = -1, "unknown command";
    NOT_INSTALLED = -2, "no such axis, point or module";
    TOO_FEW_PARAMETERS = -3, "a parameter is missing";
    OUT_OF_RANGE = -4, "a parameter is out of range";
    NO_SLIDES = -10, "no slides are selected";
    END_OF_LIST = -11, "the end of the slide list was reached";
    SLIDE_ERROR = -12, "a slide is not where it should be";
    MOVE_FAILED = -16, "a motor stalled or met a limit switch";
    NOT_INITIALISED = -17, "the slide loader is not initialised";
    HALTED = -21, "stopped by HALT";
}

impl Refusal {
    fn read(word: &str) -> Option<Self> {
        match word {
            "BUSY" => Some(Self::Busy),
            code => number(code).filter(|code| *code < 0).map(Self::Code),
        }
    }

    /// Its line on the wire.
    #[doc(hidden)]
    pub fn line(self) -> Vec<u8> {
        format!(":N {self}\n").into_bytes()
    }
}

impl fmt::Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Busy => f.write_str("BUSY"),
            Self::Code(code) => code.fmt(f),
        }
    }
}

/// One value of a reply, or the error that stands in its place.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Reading(pub Result<i32, Refusal>);

impl fmt::Display for Reading {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0 {
            Ok(value) => value.fmt(f),
            Err(refusal) => write!(f, "N{refusal}"),
        }
    }
}

one_word!(Reading, "a number, or an error such as N-2", |word| match word.strip_prefix('N') {
    Some(code) => Refusal::read(code).map(|refusal| Self(Err(refusal))),
    None => number(word).map(|value| Self(Ok(value))),
});

/// The state of the slide loader.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum LoaderStatus {
    /// At rest.
    Idle,
    /// At work.
    Busy,
    /// The last sequence failed. Reading this clears it.
    Failed(Refusal),
}

impl fmt::Display for LoaderStatus {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Idle => f.write_str("N"),
            Self::Busy => f.write_str("B"),
            Self::Failed(refusal) => refusal.fmt(f),
        }
    }
}

one_word!(LoaderStatus, "N, B or an error code", |word| match word {
    "N" => Some(Self::Idle),
    "B" => Some(Self::Busy),
    code => Refusal::read(code).map(Self::Failed),
});

/// The text of a report.
impl Wire<Words> for String {
    fn put(&self, body: &mut String) -> Result<()> {
        *body += &format!("{self}\n");
        Ok(())
    }

    fn take(body: &mut String) -> Result<Self> {
        Some(std::mem::take(body).trim().to_owned())
            .filter(|report| !report.is_empty())
            .ok_or_else(|| not_a("a report", ""))
    }
}
