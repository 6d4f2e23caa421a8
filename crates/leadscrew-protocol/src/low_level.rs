//! The binary "low-level" framing of the Ludl MAC 5000 (manual, section II, "RS 232 + USB Serial
//! Command Format") and the ASI MS-2000 (manual, "Low Level Format").
//!
//! A frame is an address, a code, a length, the data and a colon. A read gives the length that it
//! wants and no data, and is answered by that many bytes with no framing. Between frames, 255 and a
//! code form a set-up command for the interface itself. Data may hold any byte, a colon included,
//! so frames are split by their length.

use std::mem;

use crate::{Error, Result};

/// The colon that ends a frame.
#[doc(hidden)]
pub const END: u8 = b':';
/// The byte that starts a set-up command.
#[doc(hidden)]
pub const SETUP: u8 = 255;

/// The longest run of bytes that is held back: a full frame, and a little surplus.
const LONGEST: usize = 3 + 255 + 16;

/// Whether frames with this code ask for data, and so carry none.
#[doc(hidden)]
pub const fn is_read(code: u8) -> bool {
    code == 63 || code >= 97
}

/// One command for one module.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Frame {
    /// The module or axis.
    pub address: u8,
    /// The command.
    pub code: u8,
    /// The number of bytes sent or, for a read, wanted. A few codes leave it out.
    pub length: Option<u8>,
    /// The data, least significant byte first.
    pub data: Vec<u8>,
}

impl Frame {
    /// A frame with no length byte.
    pub fn bare(address: u8, code: u8) -> Self {
        Self { address, code, length: None, data: Vec::new() }
    }

    /// A frame that asks for `length` bytes.
    pub fn read(address: u8, code: u8, length: u8) -> Self {
        Self { length: Some(length), ..Self::bare(address, code) }
    }

    /// A frame that carries `data`, which may be empty.
    pub fn write(address: u8, code: u8, data: impl Into<Vec<u8>>) -> Result<Self> {
        let data = data.into();
        let length = u8::try_from(data.len()).map_err(|_| {
            Error::Invalid(format!("{} bytes of data do not fit a frame of 255", data.len()))
        })?;
        Ok(Self { address, code, length: Some(length), data })
    }

    /// Its bytes on the wire.
    pub fn to_bytes(&self) -> Vec<u8> {
        [&[self.address, self.code], self.length.as_slice(), &self.data, &[END]].concat()
    }
}

/// Where the two controllers differ.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Rules {
    /// The codes whose length byte may be left out.
    pub optional_length: &'static [u8],
    /// The set-up codes that one more byte follows.
    pub setup_with_argument: &'static [u8],
    /// Whether a frame still counts when surplus bytes come between its data and its colon.
    pub ignores_surplus: bool,
}

/// What a run of bytes turned out to be.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum Piece {
    /// A whole frame.
    Frame(Frame),
    /// A set-up command.
    Setup {
        /// The byte after 255.
        code: u8,
        /// The byte after that, for the codes that take one.
        argument: Option<u8>,
    },
    /// Bytes that form no command.
    Junk,
}

/// Splits what a host sends into [`Piece`]s.
///
/// It takes one byte at a time, since any set-up command may switch the line to text.
#[derive(Debug, Clone)]
pub(crate) struct Splitter {
    rules: Rules,
    held: Vec<u8>,
}

impl Splitter {
    /// Starts between commands.
    pub const fn new(rules: Rules) -> Self {
        Self { rules, held: Vec::new() }
    }

    /// Takes one byte, and returns the piece that it completes with all of that piece's bytes.
    pub fn push(&mut self, byte: u8) -> Option<(Piece, Vec<u8>)> {
        self.held.push(byte);
        let piece = self.piece().or((self.held.len() >= LONGEST).then_some(Piece::Junk))?;
        Some((piece, self.clear()))
    }

    /// Whether no unfinished command is held.
    pub fn is_empty(&self) -> bool {
        self.held.is_empty()
    }

    /// Gives up on the unfinished command, and returns its bytes.
    pub fn clear(&mut self) -> Vec<u8> {
        mem::take(&mut self.held)
    }

    fn piece(&self) -> Option<Piece> {
        match *self.held {
            [SETUP, code] if self.rules.setup_with_argument.contains(&code) => None,
            [SETUP, code] => Some(Piece::Setup { code, argument: None }),
            [SETUP, code, argument] => Some(Piece::Setup { code, argument: Some(argument) }),
            [END] | [_, END] => Some(Piece::Junk),
            [address, code, END] if self.rules.optional_length.contains(&code) => {
                Some(Piece::Frame(Frame::bare(address, code)))
            }
            [address, code, length, ref rest @ .., END] => {
                let carried = if is_read(code) { 0 } else { length.into() };
                let (data, surplus) = rest.split_at_checked(carried)?;
                let frame = Frame { address, code, length: Some(length), data: data.to_vec() };
                let counts = surplus.is_empty() || self.rules.ignores_surplus;
                Some(if counts { Piece::Frame(frame) } else { Piece::Junk })
            }
            _ => None,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const STRICT: Rules =
        Rules { optional_length: &[63, 71], setup_with_argument: &[68], ignores_surplus: false };

    fn split(rules: Rules, bytes: &[u8]) -> Vec<Piece> {
        let mut splitter = Splitter::new(rules);
        let (pieces, runs): (Vec<_>, Vec<_>) =
            bytes.iter().filter_map(|&b| splitter.push(b)).unzip();
        assert_eq!([runs.concat(), splitter.clear()].concat(), bytes);
        pieces
    }

    #[test]
    fn frames_have_the_bytes_that_the_manuals_print() {
        assert_eq!(Frame::bare(15, 63).to_bytes(), [15, 63, 58]);
        assert_eq!(Frame::read(24, 100, 3).to_bytes(), [24, 100, 3, 58]);
        assert_eq!(Frame::write(24, 43, []).unwrap().to_bytes(), [24, 43, 0, 58]);
        assert_eq!(
            Frame::write(4, 65, [64, 226, 1]).unwrap().to_bytes(),
            [4, 65, 3, 64, 226, 1, 58]
        );
        assert!(Frame::write(4, 65, [0; 256]).is_err());
    }

    #[test]
    fn data_may_look_like_framing() {
        for data in [[58, 58, 58], [255, 82, 58], [13, 10, 255]] {
            let frame = Frame::write(1, 84, data).unwrap();
            assert_eq!(split(STRICT, &frame.to_bytes()), [Piece::Frame(frame)]);
        }
        assert_eq!(split(STRICT, &[1, 196, 58, 58]), [Piece::Frame(Frame::read(1, 196, 58))]);
    }

    #[test]
    fn an_optional_length_may_be_given_or_not() {
        let frames = [Frame::bare(17, 71), Frame::write(17, 71, []).unwrap()];
        assert_eq!(split(STRICT, &[17, 71, 58, 17, 71, 0, 58]), frames.map(Piece::Frame));
    }

    #[test]
    fn set_up_commands_stand_between_frames() {
        let setup = |code, argument| Piece::Setup { code, argument };
        assert_eq!(
            split(STRICT, &[255, 66, 255, 68, 58, 2, 63, 58]),
            [setup(66, None), setup(68, Some(58)), Piece::Frame(Frame::bare(2, 63))]
        );
    }

    #[test]
    fn surplus_bytes_are_ignored_or_spoil_the_frame() {
        let bytes = [24, 97, 3, 7, 7, 58];
        let lax = Rules { ignores_surplus: true, ..STRICT };
        assert_eq!(split(lax, &bytes), [Piece::Frame(Frame::read(24, 97, 3))]);
        assert_eq!(split(STRICT, &bytes), [Piece::Junk]);
    }

    #[test]
    fn lone_colons_and_endless_frames_are_junk() {
        assert_eq!(split(STRICT, &[58, 1, 58]), [Piece::Junk, Piece::Junk]);
        assert_eq!(split(STRICT, &[7; 3 * LONGEST]).len(), 3);
    }
}
