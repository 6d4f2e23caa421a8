//! Reading both sides of a conversation.

use std::mem;

use super::block::{self, Report};
use super::framing::{self, ACK, DLE, ETX, LONGEST_FRAME, NAK, STX};
use super::messages::Message;
use crate::declare::{Record, Table};
use crate::decode::DIRECTIONS;
use crate::{Decoded, Decoder, Direction, Error, Fields, Result};

/// Names each block, and each control character between blocks.
///
/// Pasted bytes may hold a whole transfer, which is shown as its block, or a bare block with or
/// without its BCC.
#[derive(Default)]
pub(super) struct Sm1Decoder {
    streams: [Stream; 3],
}

impl Decoder for Sm1Decoder {
    fn feed(&mut self, direction: Option<Direction>, bytes: &[u8]) -> Vec<Decoded> {
        let mut decoded = Vec::new();
        for (stream, _) in self.streams.iter_mut().zip(DIRECTIONS).filter(|s| s.1 == direction) {
            bytes.iter().for_each(|&byte| stream.push(byte, direction, &mut decoded));
        }
        decoded
    }

    fn finish(&mut self) -> Vec<Decoded> {
        let mut decoded = Vec::new();
        for (stream, direction) in self.streams.iter_mut().zip(DIRECTIONS) {
            stream.flush(direction, &mut decoded);
        }
        decoded
    }
}

#[derive(Default)]
struct Stream {
    /// A pasted STX and the DLE that answers it, held for the block that they announce.
    opening: Vec<u8>,
    /// A block so far, or noise.
    held: Vec<u8>,
}

impl Stream {
    fn push(&mut self, byte: u8, direction: Option<Direction>, out: &mut Vec<Decoded>) {
        let in_block = self.held.first() == Some(&b'#');
        let after_dle = self.held.last() == Some(&DLE);
        if in_block && (byte == ETX || !after_dle && !matches!(byte, STX | ACK | NAK | b'#')) {
            self.held.push(byte);
            if byte == ETX || self.held.len() >= LONGEST_FRAME {
                self.flush(direction, out);
            }
            return;
        }
        let announced = match byte {
            DLE => self.opening == [STX],
            _ => byte == b'#',
        };
        let control = control_name(byte).is_some();
        let more_noise = !in_block && !control && byte != b'#' && self.opening.is_empty();
        let joins = if self.held.is_empty() { announced } else { more_noise };
        if !joins || self.held.len() >= LONGEST_FRAME {
            self.flush(direction, out);
        }
        if !control {
            self.held.push(byte);
            return;
        }
        self.opening.push(byte);
        if direction.is_some() || self.opening[0] != STX {
            self.flush(direction, out);
        }
    }

    fn flush(&mut self, direction: Option<Direction>, out: &mut Vec<Decoded>) {
        let Self { opening, held } = mem::take(self);
        if held.is_empty() {
            let named =
                |byte| Some(Decoded::new(control_name(byte)?, Fields::new(), direction, &[byte]));
            return out.extend(opening.into_iter().filter_map(named));
        }
        let sender = direction.or(match held[..] {
            [b'#', _, b'!' | b'?', ..] => Some(Direction::ToController),
            [b'#', _, b':', ..] => Some(Direction::FromController),
            _ => None,
        });
        let bytes = [&opening[..], &held].concat();
        out.push(Decoded::of(read_frame(&held, direction.is_none()), sender, &bytes));
    }
}

fn control_name(byte: u8) -> Option<&'static str> {
    match byte {
        STX => Some("STX"),
        DLE => Some("DLE"),
        ACK => Some("ACK"),
        NAK => Some("NAK"),
        _ => None,
    }
}

fn read_frame(frame: &[u8], pasted: bool) -> Result<(&'static str, Fields)> {
    match frame {
        [b'#', .., ETX] => read_block(framing::unframe(frame)?),
        // The manual's first example stops at DLE.
        [b'#', .., DLE] if pasted => read_frame(&[frame, &[ETX]].concat(), pasted),
        [b'#', ..] if pasted => match framing::strip_bcc(frame).map(read_block) {
            Some(Ok(read)) => Ok(read),
            _ => read_block(frame),
        },
        [b'#', ..] => Err(Error::Malformed("the block is cut short".into())),
        _ => Err(Error::Malformed("not part of a block, which begins with #".into())),
    }
}

fn read_block(block: &[u8]) -> Result<(&'static str, Fields)> {
    let rest = block.get(2..).unwrap_or_default();
    let (device, name, fields) = if rest.starts_with(b":") {
        match Report::decode(block)? {
            (device, Report::Error(code)) => (device, code.row().name, Fields::new()),
            (device, Report::Status(status)) => {
                let (name, fields) = lone_message(rest).unwrap_or(("STATUS", status.to_fields()));
                (device, name, fields)
            }
        }
    } else {
        let (device, command) = block::decode(block)?;
        (device, command.row().name, command.row().decode(&mut command.body()?)?)
    };
    let mut all = Fields::new().with(block::DEVICE.name, i64::from(device));
    all.extend(fields);
    Ok((name, all))
}

fn lone_message(text: &[u8]) -> Option<(&'static str, Fields)> {
    let (row, mut body) = block::split_code(Message::ROWS, text)?;
    let fields = row.decode(&mut body).ok()?;
    body.is_empty().then_some((row.name, fields))
}
