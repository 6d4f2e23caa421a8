//! What the host and the bridge say to each other.

use super::framing;
use crate::compumotor::{Control, FIFO_SIZE, Message, Status};
use crate::{Error, Result};

/// The version of the bridge protocol.
pub const VERSION: u8 = 1;

/// The most bytes that the operations of a request, or the readings of a report, may take.
pub(super) const MAX_PAYLOAD: usize = 128;

/// Chosen so that the whole frame, checksum included, means nothing to any other controller.
const HELLO: &[u8] = b"HELLO1";

/// One step of a request.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Operation {
    /// Reads the status until it has all of `ready`, and reports the last one read.
    Await {
        /// The bits to wait for. With none, this is one plain read.
        ready: Status,
        /// Any of these ends the request, even if the status is ready.
        abort: Status,
        /// How long to keep reading.
        milliseconds: u8,
    },
    /// Writes 1 to 16 bytes to the data register.
    Write(Vec<u8>),
    /// Reads 1 to 16 bytes from the data register.
    Read(u8),
    /// Writes the control register.
    Control(Control),
}

impl Operation {
    /// The bytes that it takes in a request.
    pub fn size(&self) -> usize {
        match self {
            Self::Await { .. } => 4,
            Self::Write(bytes) => 2 + bytes.len(),
            Self::Read(_) | Self::Control(_) => 2,
        }
    }

    fn reading_size(&self) -> usize {
        match self {
            Self::Await { .. } => 2,
            Self::Read(count) => 2 + usize::from(*count),
            Self::Write(_) | Self::Control(_) => 0,
        }
    }
}

/// What an operation read.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Reading {
    /// From [`Operation::Await`].
    Status(Status),
    /// From [`Operation::Read`].
    Data(Vec<u8>),
}

choice! {
    /// How a request ended.
    pub enum Outcome: u8 {
        /// Every operation was performed.
        Done = 0,
        /// The status was not ready in time.
        TimedOut = 1,
        /// The status had one of the bits that end the request.
        Aborted = 2,
        /// Nothing acknowledged a bus cycle.
        NoCard = 3,
        /// The bridge has had no hello since it started. Nothing was performed.
        NotGreeted = 4,
        /// The operations are not valid. Nothing was performed.
        Invalid = 5,
    }
}

/// The bridge's answer to a request.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Report {
    /// The request's number.
    pub number: u8,
    /// How it ended.
    pub outcome: Outcome,
    /// How many operations succeeded.
    pub performed: u8,
    /// What they read, and the last status of a wait that failed.
    pub readings: Vec<Reading>,
}

impl Report {
    /// The statuses that were read, in order.
    pub fn statuses(&self) -> impl Iterator<Item = Status> {
        self.readings.iter().filter_map(|reading| match reading {
            Reading::Status(status) => Some(*status),
            Reading::Data(_) => None,
        })
    }

    /// The card's messages that were read, in order.
    pub fn messages(&self) -> impl Iterator<Item = Message> {
        self.readings.iter().filter_map(|reading| match reading {
            Reading::Status(_) => None,
            Reading::Data(bytes) => Some(Message::padded(bytes)),
        })
    }
}

/// One frame on the serial line.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Frame {
    /// The host starts a session. The card is not touched.
    Hello,
    /// The bridge answers a hello.
    Welcome {
        /// The protocol that it speaks.
        version: u8,
        /// What it calls itself, in up to 32 ASCII characters.
        name: String,
    },
    /// The host asks for register accesses.
    Request {
        /// Differs from that of the request before, unless this is the same one again.
        number: u8,
        /// What to do, in order.
        operations: Vec<Operation>,
    },
    /// A request with a good checksum whose operations are not valid.
    InvalidRequest {
        /// Its number.
        number: u8,
    },
    /// The bridge answers a request.
    Report(Report),
}

impl Frame {
    /// Its bytes on the line.
    pub fn encode(&self) -> Vec<u8> {
        let mut content = Vec::new();
        match self {
            Self::Hello => content.extend(HELLO),
            Self::Welcome { version, name } => {
                content.extend([b'h', *version].into_iter().chain(name.bytes().take(32)));
            }
            Self::Request { number, operations } => {
                content.extend([b'T', *number]);
                for operation in operations {
                    content.extend(match operation {
                        Operation::Await { ready, abort, milliseconds } => {
                            vec![b'A', ready.bits(), abort.bits(), *milliseconds]
                        }
                        Operation::Write(bytes) => counted(b'W', bytes),
                        Operation::Read(count) => vec![b'R', *count],
                        Operation::Control(control) => vec![b'C', control.bits()],
                    });
                }
            }
            Self::InvalidRequest { number } => content.extend([b'T', *number, 0]),
            Self::Report(Report { number, outcome, performed, readings }) => {
                content.extend([b't', *number, (*outcome).into(), *performed]);
                for reading in readings {
                    content.extend(match reading {
                        Reading::Status(status) => vec![b'A', status.bits()],
                        Reading::Data(bytes) => counted(b'R', bytes),
                    });
                }
            }
        }
        framing::wrap(content)
    }

    /// Reads what is left of a frame without its delimiters, escapes and checksum.
    pub(super) fn parse(content: &[u8]) -> Result<Self> {
        let frame = match *content {
            _ if content == HELLO => Some(Self::Hello),
            [b'h', version, ref name @ ..] => {
                Some(Self::Welcome { version, name: name.escape_ascii().to_string() })
            }
            [b'T', number, ref payload @ ..] => Some(match operations(payload) {
                Some(operations) => Self::Request { number, operations },
                None => Self::InvalidRequest { number },
            }),
            [b't', number, outcome, performed, ref payload @ ..] => {
                readings(payload).map(|readings| {
                    Self::Report(Report { number, outcome: outcome.into(), performed, readings })
                })
            }
            _ => None,
        };
        frame.ok_or_else(|| Error::Malformed("not a frame that the bridge protocol defines".into()))
    }
}

/// A tag, a count and the bytes. Too many to count give a count that no reader accepts.
fn counted(tag: u8, bytes: &[u8]) -> Vec<u8> {
    [&[tag, u8::try_from(bytes.len()).unwrap_or(0)], bytes].concat()
}

fn burst(count: u8) -> Option<usize> {
    Some(usize::from(count)).filter(|count| (1..=FIFO_SIZE).contains(count))
}

fn operations(payload: &[u8]) -> Option<Vec<Operation>> {
    let (mut all, mut rest) = (Vec::new(), payload);
    while !rest.is_empty() {
        let operation = match *rest {
            [b'A', ready, abort, milliseconds, ..] => {
                Operation::Await { ready: ready.into(), abort: abort.into(), milliseconds }
            }
            [b'W', count, ref bytes @ ..] => Operation::Write(bytes.get(..burst(count)?)?.to_vec()),
            [b'R', count, ..] => Operation::Read(burst(count).map(|_| count)?),
            [b'C', control, ..] => Operation::Control(control.into()),
            _ => return None,
        };
        rest = rest.get(operation.size()..)?;
        all.push(operation);
    }
    let read: usize = all.iter().map(Operation::reading_size).sum();
    (payload.len().max(read) <= MAX_PAYLOAD).then_some(all)
}

fn readings(mut rest: &[u8]) -> Option<Vec<Reading>> {
    let mut all = Vec::new();
    loop {
        rest = match *rest {
            [] => return Some(all),
            [b'A', status, ref rest @ ..] => {
                all.push(Reading::Status(status.into()));
                rest
            }
            [b'R', count, ref rest @ ..] => {
                let (bytes, rest) = rest.split_at_checked(burst(count)?)?;
                all.push(Reading::Data(bytes.to_vec()));
                rest
            }
            _ => return None,
        };
    }
}
