//! Finding frames in a stream that has no sync byte and no checksum.

use std::collections::BTreeSet;

use super::dialect::with_id;
use super::frame::{HEADER, PACKET, announced};
use super::{Frame, HOST, MOTHERBOARD, UNIT, bay};
use crate::Direction;
use crate::declare::Effect;

/// What a stream is made of.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Piece {
    /// A whole message.
    Frame(Frame),
    /// Bytes that start no plausible header.
    Noise(Vec<u8>),
}

/// Splits a stream into frames by their length fields. After noise, it drops bytes until an id,
/// a length and two addresses are all plausible. Not all firmware keeps to the manual's addresses, so
/// the addresses that a unit used in its `HW_GET_INFO` are plausible too.
#[derive(Debug, Default)]
pub struct Framer {
    only: Option<Direction>,
    held: Vec<u8>,
    lost: bool,
    /// The destination and source of each `HW_GET_INFO`. The cards of a rack each have their own.
    introduced_with: BTreeSet<(u8, u8)>,
}

impl Framer {
    /// A framer that takes frames going the other way for noise. The default accepts both ways.
    pub fn new(direction: Direction) -> Self {
        Self { only: Some(direction), ..Self::default() }
    }

    /// Takes more bytes and returns what they complete. Less than one frame is held back.
    pub fn feed(&mut self, bytes: &[u8]) -> Vec<Piece> {
        self.held.extend(bytes);
        let mut pieces = Vec::new();
        let mut rest = &self.held[..];
        while let Some((&header, after)) = rest.split_first_chunk() {
            if let Some(length) = self.data_length(header) {
                let Some((data, after)) = after.split_at_checked(length) else { break };
                let frame = Frame::from_parts(header, data);
                if is_introduction(header) {
                    self.introduced_with.insert((frame.dest, frame.source));
                }
                pieces.push(Piece::Frame(frame));
                (rest, self.lost) = (after, false);
            } else {
                match pieces.last_mut() {
                    Some(Piece::Noise(noise)) => noise.push(header[0]),
                    _ => pieces.push(Piece::Noise(vec![header[0]])),
                }
                (rest, self.lost) = (&rest[1..], true);
            }
        }
        self.held = rest.to_vec();
        pieces
    }

    /// Whether part of a frame is waiting for the rest.
    pub fn is_mid_frame(&self) -> bool {
        !self.held.is_empty()
    }

    /// Gives up on the bytes held back, and returns them.
    pub fn clear(&mut self) -> Vec<u8> {
        self.lost = false;
        std::mem::take(&mut self.held)
    }

    /// How many bytes follow `header`, if it is one.
    fn data_length(&self, header: [u8; HEADER]) -> Option<usize> {
        let [low, high, _, _, flagged, source] = header;
        let (id, dest) = (u16::from_le_bytes([low, high]), flagged & !PACKET);
        let row = with_id(id).first();
        let is_unit = |a| a == UNIT || a == MOTHERBOARD || (bay(0)..=bay(9)).contains(&a);
        let is_report = row.is_some_and(|row| row.effect == Effect::Reports);
        let is_own = is_introduction(header) || self.introduced_with.contains(&(dest, source));
        let direction = match (dest, source) {
            // Data is full of zeros, so a short frame with a low id is too weak to resync on.
            _ if is_own && is_report && (!self.lost || flagged & PACKET != 0 || id >= 0x0400) => {
                Direction::FromController
            }
            (HOST, unit) if is_unit(unit) => Direction::FromController,
            (unit, HOST) if is_unit(unit) => Direction::ToController,
            // Some firmware leaves an address at 0. Low ids with `01 00` are too common in data.
            (0, unit) if is_unit(unit) && is_report => Direction::FromController,
            (HOST, 0) if is_report && id >= 0x0400 => Direction::FromController,
            (0, 0) if is_report && id >= 0x0400 && !self.lost => Direction::FromController,
            _ => return None,
        };
        if self.only.is_some_and(|only| only != direction) || (self.lost && row.is_none()) {
            return None;
        }
        announced(header)
    }
}

/// Whether `header` is that of `HW_GET_INFO`, judged by its id and length alone.
fn is_introduction(header: [u8; HEADER]) -> bool {
    matches!(header, [0x06, 0x00, 84, 0, flagged, _] if flagged & PACKET != 0)
}
