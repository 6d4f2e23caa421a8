//! The control characters, and what follows a block on the wire (manual, "Explanation of BCC and
//! ACK/NAK").

use super::errors::{ErrorCode, InvalidCharacter, WrongChecksum};

/// Calls the other side, to begin a transfer.
pub const STX: u8 = 0x02;
pub(super) const ETX: u8 = 0x03;
pub(super) const ACK: u8 = 0x06;
pub(super) const DLE: u8 = 0x10;
/// Refuses a call or a block.
pub const NAK: u8 = 0x15;
const ESC: u8 = 0x1B;

/// The longest frame taken from a controller. The manual sets no limit; the longest it shows is 21.
pub(super) const LONGEST_FRAME: usize = 64;

/// A block as it goes on the wire once the receiver is ready: with its BCC, DLE and ETX.
pub fn frame(block: &[u8]) -> Vec<u8> {
    [block, &bcc(block), &[DLE, ETX]].concat()
}

/// The block inside a frame.
pub(super) fn unframe(frame: &[u8]) -> Result<&[u8], ErrorCode> {
    let checked = frame.strip_suffix(&[DLE, ETX]).ok_or(InvalidCharacter)?;
    if !checked.iter().all(|&byte| is_block_character(byte)) {
        return Err(InvalidCharacter.into());
    }
    strip_bcc(checked).ok_or(WrongChecksum.into())
}

/// The block, if it is followed by its BCC.
pub(super) fn strip_bcc(checked: &[u8]) -> Option<&[u8]> {
    let (block, given) = checked.split_last_chunk()?;
    (*given == bcc(block)).then_some(block)
}

fn is_block_character(byte: u8) -> bool {
    byte.is_ascii_graphic() || byte == ESC
}

/// The XOR of the block, as two nibbles. This is not hex: 10 to 15 become `:;<=>?`.
fn bcc(block: &[u8]) -> [u8; 2] {
    let sum = block.iter().fold(0, |sum, byte| sum ^ byte);
    [0x30 + (sum >> 4), 0x30 + (sum & 0x0F)]
}
