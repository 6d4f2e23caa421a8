//! SLIP framing (RFC 1055) around a CRC-32.

use std::mem;

use super::frame::{Frame, MAX_PAYLOAD};
use crate::{Error, Result};

/// Opens and closes a frame. It is no opcode of the card.
pub(in crate::compumotor) const END: u8 = 0xC0;
const ESCAPE: u8 = 0xDB;
const ESCAPED_END: u8 = 0xDC;
const ESCAPED_ESCAPE: u8 = 0xDD;

/// A report's header, the payload and the checksum, all escaped, between delimiters.
const LONGEST: usize = 2 * (4 + MAX_PAYLOAD + 4) + 2;

pub(super) fn wrap(mut content: Vec<u8>) -> Vec<u8> {
    content.extend(crc32fast::hash(&content).to_be_bytes());
    let mut bytes = vec![END];
    for byte in content {
        match byte {
            END => bytes.extend([ESCAPE, ESCAPED_END]),
            ESCAPE => bytes.extend([ESCAPE, ESCAPED_ESCAPE]),
            plain => bytes.push(plain),
        }
    }
    bytes.push(END);
    bytes
}

fn unwrap(bytes: &[u8]) -> Result<Frame> {
    let mut content = Vec::new();
    let mut bytes = bytes.iter().copied().filter(|&byte| byte != END);
    while let Some(byte) = bytes.next() {
        content.push(match byte {
            ESCAPE => match bytes.next() {
                Some(ESCAPED_END) => END,
                Some(ESCAPED_ESCAPE) => ESCAPE,
                _ => return Err(Error::Malformed("a bridge frame with a bad escape".into())),
            },
            plain => plain,
        });
    }
    match content.split_last_chunk() {
        Some((content, sum)) if crc32fast::hash(content).to_be_bytes() == *sum => {
            Frame::parse(content)
        }
        _ => Err(Error::Malformed("not a bridge frame with a good checksum".into())),
    }
}

/// A run of bytes from the line.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Received {
    /// The frame, or why the bytes are none.
    pub frame: Result<Frame>,
    /// The bytes.
    pub bytes: Vec<u8>,
}

/// Splits one direction of the line into frames. It is back in step after any [`Frame`]'s first byte.
#[derive(Debug, Default)]
pub struct Deframer {
    held: Vec<u8>,
}

impl Deframer {
    /// Takes a byte, and returns the run that it completes.
    pub fn push(&mut self, byte: u8) -> Option<Received> {
        // Held noise is returned first, because this byte may open a frame.
        let overlong = (self.held.len() >= LONGEST).then(|| self.finish()).flatten();
        let closes = byte == END && self.held.last().is_some_and(|&last| last != END);
        let doubled = (byte == END && self.held == [END]).then(|| self.finish()).flatten();
        self.held.push(byte);
        if !closes {
            return overlong.or(doubled);
        }
        let mut bytes = mem::take(&mut self.held);
        let frame = unwrap(&bytes);
        if frame.is_err() && bytes.first() != Some(&END) {
            self.held.extend(bytes.pop());
        }
        Some(Received { frame, bytes })
    }

    /// Returns the bytes that no delimiter has closed.
    pub fn finish(&mut self) -> Option<Received> {
        let frame = Err(Error::Malformed("not a whole bridge frame".into()));
        (!self.held.is_empty()).then(|| Received { frame, bytes: mem::take(&mut self.held) })
    }
}
