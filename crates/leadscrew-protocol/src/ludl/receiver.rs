//! Splitting what a host sends, in either format, as the interface does.

use std::collections::VecDeque;
use std::mem;

use super::Format;
use super::high::{BACKSPACE, LONGEST_LINE};
use super::setup::SetupCommand;
use crate::declare::Table;
use crate::low_level::{Frame, Piece, Rules, SETUP, Splitter};

const RULES: Rules = Rules {
    optional_length: &super::low::WITHOUT_LENGTH,
    setup_with_argument: &[68],
    ignores_surplus: false,
};

/// What a run of bytes from the host turned out to be.
#[derive(Debug, Clone, PartialEq)]
pub enum Input {
    /// A line of text after editing, without its end. An empty one repeats the last command.
    Line(String),
    /// The end of a line that outgrew the interface's buffer.
    Overlong,
    /// A binary frame.
    Frame(Frame),
    /// A command for the interface.
    Setup(SetupCommand),
    /// Bytes that have no effect.
    Junk,
}

/// Splits a host's bytes into [`Input`]s, and follows its switches of format.
#[derive(Debug, Clone)]
pub struct Receiver {
    format: Format,
    binary: Splitter,
    line: String,
    /// The bytes of `line` before editing.
    typed: Vec<u8>,
    overlong: bool,
}

impl Receiver {
    /// Starts between commands.
    pub const fn new(format: Format) -> Self {
        let binary = Splitter::new(RULES);
        Self { format, binary, line: String::new(), typed: Vec::new(), overlong: false }
    }

    /// The format that the next command is read in.
    pub fn format(&self) -> Format {
        self.format
    }

    /// Whether no unfinished command is held.
    pub fn is_empty(&self) -> bool {
        self.binary.is_empty() && self.line.is_empty()
    }

    /// Gives up on the unfinished command, and returns the bytes that were held back.
    pub fn clear(&mut self) -> Vec<u8> {
        let old = mem::replace(self, Self::new(self.format));
        [old.typed, { old.binary }.clear()].concat()
    }

    /// Takes one byte, and returns the input that it completes with all of that input's bytes.
    pub fn push(&mut self, byte: u8) -> Option<(Input, Vec<u8>)> {
        let starts_setup = byte == SETUP && self.is_empty();
        if self.format == Format::Low || starts_setup || !self.binary.is_empty() {
            let (piece, bytes) = self.binary.push(byte)?;
            return Some((self.input(piece), bytes));
        }
        self.typed.push(byte);
        match byte {
            b'\r' if self.overlong => return Some((Input::Overlong, self.clear())),
            b'\r' => return Some((Input::Line(mem::take(&mut self.line)), self.clear())),
            b'\n' => {}
            BACKSPACE => drop(self.line.pop()),
            _ if self.line.len() >= LONGEST_LINE => self.overlong = true,
            _ => self.line.push(if byte.is_ascii() { byte.into() } else { '\0' }),
        }
        self.overlong &= !self.line.is_empty();
        let spent = self.line.is_empty() || self.typed.len() > 3 * LONGEST_LINE;
        spent.then(|| (Input::Junk, mem::take(&mut self.typed)))
    }

    fn input(&mut self, piece: Piece) -> Input {
        match piece {
            Piece::Frame(frame) => Input::Frame(frame),
            Piece::Setup { code, argument } => {
                let decoded = SetupCommand::decode(code, &mut VecDeque::from_iter(argument));
                let Some(Ok(command)) = decoded else { return Input::Junk };
                match command {
                    SetupCommand::UseHighLevel(_) => self.format = Format::High,
                    SetupCommand::UseLowLevel(_) => self.format = Format::Low,
                    _ => {}
                }
                Input::Setup(command)
            }
            Piece::Junk => Input::Junk,
        }
    }
}
