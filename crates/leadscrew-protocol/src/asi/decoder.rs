//! Reading a conversation with an MS-2000 or a Tiger.

use std::collections::VecDeque;
use std::mem;

use super::ascii::{Ascii, Halt, Readings, ReplyStyle, Request};
use super::binary::{self, Binary, BinaryCommand, SetupCommand, UseBinary, UseText};
use super::listener::LONGEST_LINE;
use super::{Card, Framing, Heard, Incoming, Listener, Mode, Packet, Shape};
use crate::Direction::{FromController, ToController};
use crate::declare::{Command, Field, Table, Wire};
use crate::low_level::SETUP;
use crate::{Decoded, Decoder, Direction, Error, Fields, Result, Value};

/// The default addresses of the axes. No line of text starts with one.
const ADDRESSES: std::ops::RangeInclusive<u8> = 24..=27;

/// Names each reply after the command before it.
#[derive(Default)]
pub(super) struct AsiDecoder {
    commands: Listener,
    /// Whether the host has switched to the binary format, in which any byte may be an address.
    binary: bool,
    /// Whether the host has set a Tiger's reply style.
    tiger: bool,
    /// The last line of text, or the last few binary reads, as far as they are unanswered.
    awaited: VecDeque<Packet>,
    replies: Vec<u8>,
    pasted: Vec<u8>,
}

impl Decoder for AsiDecoder {
    fn feed(&mut self, direction: Option<Direction>, bytes: &[u8]) -> Vec<Decoded> {
        let mut found = Vec::new();
        for &byte in bytes {
            match direction {
                Some(ToController) => self.command_byte(byte, &mut found),
                Some(FromController) => self.reply_byte(byte, &mut found),
                None => {
                    self.pasted.push(byte);
                    self.sort_pasted(false, &mut found);
                }
            }
        }
        found
    }

    fn finish(&mut self) -> Vec<Decoded> {
        let mut found = Vec::new();
        self.sort_pasted(true, &mut found);
        // A pasted line often lacks its end.
        let line = self.commands.clear();
        let whole =
            self.line(&Ascii::body(&line)).ok().filter(|_| self.commands.mode == Mode::Text);
        found.extend((!line.is_empty()).then(|| match whole {
            Some((name, fields)) => Decoded::new(name, fields, Some(ToController), &line),
            None => Decoded::unknown("cut short", Some(ToController), &line),
        }));
        let rest = mem::take(&mut self.replies);
        found.extend(
            (!rest.is_empty()).then(|| Decoded::unknown("cut short", Some(FromController), &rest)),
        );
        found
    }
}

impl AsiDecoder {
    /// Hands each pasted byte to the side that must have sent it.
    fn sort_pasted(&mut self, at_end: bool, found: &mut Vec<Decoded>) {
        while let Some(direction) = self.pasted_direction(at_end) {
            match (direction, self.pasted.remove(0)) {
                (ToController, byte) => self.command_byte(byte, found),
                (FromController, byte) => self.reply_byte(byte, found),
            }
        }
    }

    fn pasted_direction(&self, at_end: bool) -> Option<Direction> {
        let first = *self.pasted.first()?;
        let shape = self.awaited.front().map(|packet| packet.shape);
        if !self.commands.is_empty() {
            return Some(ToController);
        } else if !self.replies.is_empty() || matches!(shape, Some(Shape::Raw(_))) {
            return Some(FromController);
        } else if self.binary || first == SETUP || first == b'~' || ADDRESSES.contains(&first) {
            return Some(ToController);
        } else if b": \r\n".contains(&first) {
            return Some(FromController);
        }
        // A line of text is a reply if it is no command, or is a status letter with its line feed.
        let mut parts = self.pasted.splitn(2, |&byte| byte == b'\r');
        let line = Ascii::body(parts.next()?);
        let fed = match parts.next() {
            Some([next, ..]) => *next == b'\n',
            _ if at_end || self.pasted.len() > LONGEST_LINE => false,
            _ => return None,
        };
        let is_reply = match Request::split(Card::split(&line).1, &[false, true]) {
            Ok(_) => fed && line == "N",
            Err(_) => fed || shape == Some(Shape::Lines),
        };
        Some(if is_reply { FromController } else { ToController })
    }

    fn command_byte(&mut self, byte: u8, found: &mut Vec<Decoded>) {
        if self.commands.is_empty() {
            let binary = self.binary || ADDRESSES.contains(&byte);
            self.commands.mode = if binary { Mode::Binary } else { Mode::Text };
        }
        let Some((heard, mut bytes)) = self.commands.push(byte) else { return };
        let unknown = |what: &str| Error::Malformed(format!("no such {what}"));
        let read = match heard {
            Heard::Line(line) => {
                let read = self.line(&line);
                if let (Some(card), rest) = Card::split(&line)
                    && read.is_ok()
                {
                    let address = line.chars().count() - rest.chars().count();
                    let address = Vec::from_iter(bytes.drain(..address));
                    let fields = Fields::new().with("card", card.to_string());
                    found.push(Decoded::new("CARD", fields, Some(ToController), &address));
                }
                read
            }
            Heard::Frame(frame) => match BinaryCommand::from_frame(&frame) {
                Some(Ok(command)) => {
                    let (row, mut body) = (command.row(), binary::body(&frame));
                    self.awaited.retain(|earlier| earlier.mode == Some(Mode::Binary));
                    self.awaited.drain(..self.awaited.len().saturating_sub(3));
                    let packet = Binary::frame(row, body.clone()).ok();
                    self.awaited.extend(packet.filter(|packet| packet.shape != Shape::Nothing));
                    row.decode(&mut body).map(|fields| (row.name, fields))
                }
                Some(Err(error)) => Err(error),
                None => Err(unknown("code")),
            },
            Heard::Setup(code) => {
                self.binary =
                    code == UseBinary::ROW.code || self.binary && code != UseText::ROW.code;
                let row = SetupCommand::ROWS.iter().find(|row| row.code == code);
                row.map(|row| (row.name, Fields::new())).ok_or_else(|| unknown("set-up command"))
            }
            Heard::Junk if bytes.iter().all(|b| b":\n\x08".contains(b)) => {
                Ok(("CLEAR", Fields::new()))
            }
            Heard::Junk => Err(Error::Malformed("dropped by the controller".into())),
        };
        found.push(Decoded::of(read, Some(ToController), &bytes));
    }

    fn line(&mut self, line: &str) -> Result<(&'static str, Fields)> {
        // A host may speak again as soon as a reply's CR has come, and before its line feed.
        // After an urgent stop, the host does not wait for the reply at all.
        let is_halting =
            matches!(self.awaited.as_slices(), ([only], []) if only.name == Halt::ROW.name);
        self.awaited.truncate(usize::from(is_halting || self.lacks_line_feed()));
        let (card, line) = Card::split(line);
        let tiger = self.tiger || card.is_some();
        let (request, mut body) = Request::split(line, &[tiger, !tiger])
            .map_err(|refusal| Error::Malformed(refusal.to_string()))?;
        let row = request.row();
        // Noise on an MS-2000's line can look like an address, but hardly like this.
        self.tiger |= row.name == ReplyStyle::ROW.name && row.traits.tiger;
        let packet = Ascii::frame(row, body.clone());
        self.awaited.extend(packet.map(|own| if tiger { own.for_tiger(card) } else { own }));
        Ok((row.name, row.decode(&mut body)?))
    }

    fn lacks_line_feed(&self) -> bool {
        let is_text = self.awaited.front().is_some_and(|packet| packet.mode == Some(Mode::Text));
        is_text && self.replies.ends_with(b"\r")
    }

    fn reply_byte(&mut self, byte: u8, found: &mut Vec<Decoded>) {
        // With `VB X=8` no line feed ever comes, and only the next command shows a reply's end.
        if byte != b'\n' && self.awaited.len() > 1 && self.lacks_line_feed() {
            self.read_replies(b'\n', found);
            if let Some(last) = found.last_mut().filter(|_| self.replies.is_empty()) {
                last.bytes.pop();
            } else {
                self.replies.pop();
            }
        }
        self.read_replies(byte, found);
    }

    fn read_replies(&mut self, byte: u8, found: &mut Vec<Decoded>) {
        self.replies.push(byte);
        loop {
            let shape = match self.awaited.front().map(|packet| packet.shape) {
                // Only a line feed ends a page, so other bytes need no new search for the end.
                Some(Shape::Lines) if byte != b'\n' && self.replies.len() % 1024 > 2 => return,
                Some(shape) => shape,
                None if matches!(*self.replies, [b'B' | b'N', ..]) => Shape::Letter,
                None => Shape::Marked,
            };
            let Some((incoming, length)) = shape.split(&self.replies, true) else { return };
            let bytes: Vec<u8> = self.replies.drain(..length).collect();
            let one = |name: &str, value: Value| Fields::new().with(name, value);
            let read = match incoming {
                Incoming::Reply(content) => match self.awaited.pop_front() {
                    Some(packet) => packet.reply_fields(&content).map(|f| (packet.name, f)),
                    None => Ok(("REPLY", unawaited(Ascii::body(&content)))),
                },
                Incoming::Refused(refusal) => {
                    self.awaited.pop_front();
                    Ok(("REFUSED", one("code", refusal.to_value())))
                }
                Incoming::Notice(letter) => {
                    Ok(("NOTICE", one("letter", letter.to_string().into())))
                }
                Incoming::Report(line) => Ok(("REPORT", unawaited(line))),
                Incoming::Padding => Ok(("PADDING", Fields::new())),
                Incoming::Junk => Err(Error::Malformed("not the reply that was due".into())),
            };
            found.push(Decoded::of(read, Some(FromController), &bytes));
        }
    }
}

/// The fields of a reply whose command is not known: its numbers, or else its text.
fn unawaited(content: String) -> Fields {
    match <Readings as Wire<Ascii>>::take(&mut content.clone()).map(|readings| readings.to_value())
    {
        Ok(Value::Record(fields)) => fields,
        _ => Fields::new().with("value", content),
    }
}
