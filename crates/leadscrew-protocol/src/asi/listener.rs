//! Splitting what a host sends into commands, as the controller does.

use std::mem;

use super::ascii::Ascii;
use super::binary::{MOST_DATA, RULES};
use super::{Framing, Mode};
use crate::low_level::{END, Frame, Piece, SETUP, Splitter};

/// The longest line that is kept, with its end. The manual does not give the controller's limit.
pub(super) const LONGEST_LINE: usize = 128;

/// What a run of bytes from the host turned out to be.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Heard {
    /// A line of text, without its end.
    Line(String),
    /// A binary frame.
    Frame(Frame),
    /// A set-up command: the byte after 255.
    Setup(u8),
    /// Bytes that the controller drops.
    Junk,
}

/// The controller's input buffer.
#[derive(Debug, Clone)]
pub struct Listener {
    /// The format. Whoever acts on the set-up commands changes it.
    pub mode: Mode,
    frames: Splitter,
    held: Vec<u8>,
    overflowed: bool,
}

impl Default for Listener {
    fn default() -> Self {
        Self { mode: Mode::Text, frames: Splitter::new(RULES), held: Vec::new(), overflowed: false }
    }
}

impl Listener {
    /// Takes one byte, and returns what it completes with all of that piece's bytes.
    pub fn push(&mut self, byte: u8) -> Option<(Heard, Vec<u8>)> {
        self.held.push(byte);
        let heard = match self.mode {
            Mode::Text => self.text(),
            Mode::Binary => self.binary(byte),
        }?;
        Some((heard, self.clear()))
    }

    /// Whether no unfinished command is held.
    pub fn is_empty(&self) -> bool {
        self.held.is_empty()
    }

    /// Gives up on the unfinished command, and returns its bytes.
    pub fn clear(&mut self) -> Vec<u8> {
        self.frames.clear();
        mem::take(&mut self.held)
    }

    fn text(&mut self) -> Option<Heard> {
        let heard = match *self.held {
            [.., SETUP, code] => Heard::Setup(code),
            [.., b'~'] => Heard::Line("~".into()),
            // The tail of an overlong line must not pass for a command of its own.
            [.., b'\r'] if self.overflowed => Heard::Line(String::new()),
            [ref line @ .., b'\r'] => Heard::Line(Ascii::body(line)),
            [.., 0..=26 | 127] => Heard::Junk,
            [.., last] if last != SETUP && self.held.len() >= LONGEST_LINE => {
                self.overflowed = true;
                return Some(Heard::Junk);
            }
            _ => return None,
        };
        self.overflowed = false;
        Some(heard)
    }

    fn binary(&mut self, byte: u8) -> Option<Heard> {
        if matches!(*self.held, [_, _, size, .., END] if size > MOST_DATA) {
            return Some(Heard::Junk);
        }
        Some(match self.frames.push(byte)?.0 {
            Piece::Frame(frame) => Heard::Frame(frame),
            Piece::Setup { code, .. } => Heard::Setup(code),
            Piece::Junk => Heard::Junk,
        })
    }
}
