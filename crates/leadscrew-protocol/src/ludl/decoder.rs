//! Following a conversation from outside.
//!
//! Replies do not say what they answer, and binary ones have no framing, so the decoder keeps the
//! commands that wait for one. It takes each address to hold the usual kind of module until an
//! identity or a configuration report says otherwise.

use std::collections::{BTreeMap, VecDeque};
use std::mem;

use super::high::{self, Axis, BACKSPACE, Board, High, LONGEST_REPLY, Shape};
use super::low::{self, ADDRESSES, Low, ModuleKind};
use super::setup::{Setup, SetupCommand};
use super::{Format, Input, Receiver};
use crate::Direction::{self, FromController, ToController};
use crate::declare::{Command, Row, Table};
use crate::low_level::Frame;
use crate::{Decoded, Decoder, Error, Fields, Result};

/// How far ahead of a pasted byte the decoder looks: further than any command reaches.
const LOOKAHEAD: usize = 320;
/// The most commands that are remembered as waiting.
const MOST_WAITING: usize = 64;

/// A command that waits for its reply.
#[derive(Clone, Copy)]
enum Waiting {
    Text(&'static Row<High>),
    Binary { address: u8, kind: ModuleKind, row: &'static Row<Low>, length: usize },
    Setup(&'static Row<Setup>),
}

pub(super) struct LudlDecoder {
    commands: Receiver,
    /// Backspaces on an empty line, which are shown as one message.
    backspaces: usize,
    reply: Vec<u8>,
    pasted: VecDeque<u8>,
    waiting: VecDeque<Waiting>,
    /// Whether the controller has spoken since the last command.
    answered: bool,
    kinds: BTreeMap<u8, ModuleKind>,
    out: Vec<Decoded>,
}

impl Default for LudlDecoder {
    fn default() -> Self {
        let usual = |address| match address {
            8 | 9 => Some(ModuleKind::Edaio),
            11 => Some(ModuleKind::Eafc),
            _ if Board::at(address).is_some() => Some(ModuleKind::Efils),
            _ => Axis::at(address).map(|_| ModuleKind::Emot),
        };
        Self {
            commands: Receiver::new(Format::Low),
            backspaces: 0,
            reply: Vec::new(),
            pasted: VecDeque::new(),
            waiting: VecDeque::new(),
            answered: false,
            kinds: ADDRESSES.filter_map(|address| Some((address, usual(address)?))).collect(),
            out: Vec::new(),
        }
    }
}

impl Decoder for LudlDecoder {
    fn feed(&mut self, direction: Option<Direction>, bytes: &[u8]) -> Vec<Decoded> {
        for &byte in bytes {
            match direction {
                Some(direction) => {
                    self.sort_pasted(0);
                    self.push(direction, byte);
                }
                None => {
                    self.pasted.push_back(byte);
                    self.sort_pasted(LOOKAHEAD);
                }
            }
        }
        mem::take(&mut self.out)
    }

    fn finish(&mut self) -> Vec<Decoded> {
        self.sort_pasted(0);
        self.show_backspaces();
        let command = self.commands.clear();
        self.cut_short(ToController, &command);
        self.cut_reply_short();
        mem::take(&mut self.out)
    }
}

impl LudlDecoder {
    /// Gives pasted bytes a direction, until only `keep` are left. They are a command if they spell
    /// one, and otherwise a reply if one is due or they look like one.
    fn sort_pasted(&mut self, keep: usize) {
        while self.pasted.len() > keep {
            let is_reply = self.commands.is_empty()
                && (!self.reply.is_empty()
                    || self.reply_comes_next() && !self.command_comes_next());
            let Some(byte) = self.pasted.pop_front() else { return };
            self.push(if is_reply { FromController } else { ToController }, byte);
        }
    }

    fn reply_comes_next(&self) -> bool {
        !self.waiting.is_empty() || matches!(self.pasted.front(), Some(b':' | b'B' | b'N' | b'b'))
    }

    fn command_comes_next(&self) -> bool {
        let mut trial = self.commands.clone();
        match self.pasted.iter().find_map(|&byte| receive(&mut trial, byte)) {
            Some((Input::Line(line), _)) => high::Request::parse(&line).is_some(),
            Some((Input::Frame(frame), _)) => self.row_of(&frame).is_ok(),
            Some((Input::Setup(_), _)) => true,
            _ => false,
        }
    }

    fn push(&mut self, direction: Direction, byte: u8) {
        if direction == FromController || byte != BACKSPACE || self.backspaces >= LOOKAHEAD {
            self.show_backspaces();
        }
        if direction == FromController {
            self.answered = true;
            self.reply.push(byte);
            if let Some(decoded) = self.whole_reply() {
                self.reply.clear();
                self.out.push(decoded);
            } else if self.reply.len() >= LONGEST_REPLY {
                self.cut_reply_short();
            }
            return;
        }
        // Once the host sends again, only withheld replies can still come.
        if mem::take(&mut self.answered) {
            self.cut_reply_short();
            self.waiting
                .retain(|w| matches!(w, Waiting::Text(row) if row.traits == Shape::Withheld));
        }
        if let Some((input, bytes)) = receive(&mut self.commands, byte) {
            if bytes == [BACKSPACE] {
                self.backspaces += 1;
                return;
            }
            let decoded = Decoded::of(self.command(input), Some(ToController), &bytes);
            self.out.push(decoded);
            self.waiting.drain(..self.waiting.len().saturating_sub(MOST_WAITING));
        }
    }

    fn show_backspaces(&mut self) {
        let bytes = vec![BACKSPACE; mem::take(&mut self.backspaces)];
        if !bytes.is_empty() {
            let fields = Fields::new().with("count", bytes.len() as i64);
            self.out.push(Decoded::new("BACKSPACE", fields, Some(ToController), &bytes));
        }
    }

    fn cut_reply_short(&mut self) {
        let reply = mem::take(&mut self.reply);
        self.cut_short(FromController, &reply);
    }

    fn cut_short(&mut self, direction: Direction, bytes: &[u8]) {
        if !bytes.is_empty() {
            self.out.push(Decoded::unknown("cut short", Some(direction), bytes));
        }
    }

    fn command(&mut self, input: Input) -> Result<(&'static str, Fields)> {
        let malformed = |why: &str| Error::Malformed(why.to_owned());
        match input {
            Input::Line(line) if line.trim().is_empty() => {
                Err(malformed("an empty line, which repeats the last command"))
            }
            Input::Line(line) => {
                let row = high::Request::parse(&line).ok_or(malformed("no such command"))??.row();
                if row.traits != Shape::Silent {
                    self.waiting.push_back(Waiting::Text(row));
                }
                Ok((row.name, row.decode(&mut high::split_name(&line).1.to_owned())?))
            }
            Input::Frame(frame) => {
                let (kind, row) = self.row_of(&frame)?;
                let (address, length) = (frame.address, low::reply_length(&frame));
                if length > 0 {
                    self.waiting.push_back(Waiting::Binary { address, kind, row, length });
                }
                Ok((
                    row.name_on(kind),
                    located(address, kind, row.decode(&mut row.body_of(&frame))?),
                ))
            }
            Input::Setup(command) => {
                if let SetupCommand::ReadRemoteSwitch(_) = command {
                    self.waiting.push_back(Waiting::Setup(command.row()));
                }
                Ok((command.row().name, command.row().decode(&mut command.body()?)?))
            }
            Input::Overlong => Err(malformed("the end of a line that is too long")),
            Input::Junk => Err(malformed("no command")),
        }
    }

    /// The command of the module believed to be at the frame's address, or else of any that fits.
    fn row_of(&self, frame: &Frame) -> Result<(ModuleKind, &'static Row<Low>)> {
        let kinds = self.kinds.get(&frame.address).into_iter().chain(ModuleKind::ALL);
        let mut fitting = kinds.filter(|kind| matches!(kind.decode(frame), Some(Ok(_))));
        let found =
            fitting.find_map(|&kind| Some((kind, kind.rows().find(|r| r.code == frame.code)?)));
        found.filter(|_| ADDRESSES.contains(&frame.address)).ok_or_else(|| {
            Error::Malformed(format!(
                "no module takes code {} at address {}",
                frame.code, frame.address
            ))
        })
    }

    /// The message that the controller's bytes form, once they are all there.
    fn whole_reply(&mut self) -> Option<Decoded> {
        // An empty address has no identity, but answers the busy query that follows.
        if self.reply == b"B"
            && let (Some(Waiting::Binary { row: first, .. }), Some(Waiting::Binary { row, .. })) =
                (self.waiting.front(), self.waiting.get(1))
            && [first.code, row.code] == [low::ReadIdentity::ROW.code, low::ReadBusy::ROW.code]
        {
            self.waiting.pop_front();
        }
        let mut body = VecDeque::new();
        let read = match self.waiting.front().copied() {
            Some(Waiting::Binary { length, .. }) if self.reply.len() < length => return None,
            Some(Waiting::Binary { address, kind, row, .. }) => {
                self.waiting.pop_front();
                body.extend(&self.reply);
                row.decode_reply(&mut body).map(|fields| {
                    let said =
                        fields.get("label").and_then(|l| ModuleKind::labelled(&l.to_string()));
                    self.kinds.extend(said.map(|kind| (address, kind)));
                    (row.name_on(kind), located(address, said.unwrap_or(kind), fields))
                })
            }
            Some(Waiting::Setup(row)) => {
                self.waiting.pop_front();
                body.extend(&self.reply);
                row.decode_reply(&mut body).map(|fields| (row.name, fields))
            }
            _ => self.text_reply()?,
        };
        Some(Decoded::of(read, Some(FromController), &self.reply))
    }

    fn text_reply(&mut self) -> Option<Result<(&'static str, Fields)>> {
        let texts = self.waiting.iter().enumerate().filter_map(|(index, waiting)| match waiting {
            Waiting::Text(row) => Some((index, *row)),
            _ => None,
        });
        // A withheld reply is the last to come, whenever its command was sent.
        let mut texts: Vec<_> = texts.collect();
        texts.sort_by_key(|(_, row)| row.traits == Shape::Withheld);
        let shape = match (self.reply.as_slice(), texts.first()) {
            ([b'B' | b'N'], None) => Shape::Letter,
            ([b'b'], None) => return Some(Ok(("read busy", Fields::new().with("value", "idle")))),
            ([.., b'\n'], _) | ([_], _) => texts.first().map_or(Shape::Line, |(_, row)| row.traits),
            _ => return None,
        };
        shape.length(&self.reply)?;
        if self.reply == high::Refusal::HALTED.line() {
            texts.reverse();
        }

        let refused = |refusal: high::Refusal| {
            let code = refusal.to_string();
            let code = code.parse().map_or(code.into(), crate::Value::Int);
            Fields::new().with("error", code).with("meaning", refusal.meaning())
        };
        for (index, row) in texts {
            let Ok(reply) = row.reply_fields(&self.reply) else { continue };
            if row.traits != Shape::Lines {
                self.waiting.remove(index);
            }
            if row.name == "RCONFIG" {
                let report = String::from_utf8_lossy(&self.reply);
                let modules = high::configured_modules(&report);
                self.kinds
                    .extend(modules.filter_map(|(at, l)| Some((at, ModuleKind::labelled(l)?))));
            }
            return Some(Ok((row.name, reply.unwrap_or_else(refused))));
        }
        Some(shape.unwrap(&self.reply).map(|reply| match reply {
            Ok(letter) if shape == Shape::Letter => ("STATUS", Fields::new().with("value", letter)),
            Ok(values) => {
                let words = values.split_whitespace();
                let values = words.map(|word| word.parse().map_or(word.into(), crate::Value::Int));
                ("REPLY", Fields::new().with("value", crate::Value::List(values.collect())))
            }
            Err(refusal) => ("REPLY", refused(refusal)),
        }))
    }
}

/// Pushes a byte, first taking the format from it where it starts a command and leaves no doubt: a
/// recording may begin after the switch.
fn receive(receiver: &mut Receiver, byte: u8) -> Option<(Input, Vec<u8>)> {
    if receiver.is_empty() && byte.is_ascii_alphabetic() {
        *receiver = Receiver::new(Format::High);
    } else if receiver.is_empty() && ADDRESSES.contains(&byte) && !b"\x08\t\n\r".contains(&byte) {
        *receiver = Receiver::new(Format::Low);
    }
    receiver.push(byte)
}

fn located(address: u8, kind: ModuleKind, fields: Fields) -> Fields {
    let mut all = Fields::new().with("address", i64::from(address)).with("module", kind.label());
    all.extend(fields);
    all
}
