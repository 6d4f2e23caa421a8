//! Reading an APT conversation.

use super::{Frame, Framer, Piece};
use crate::decode::DIRECTIONS;
use crate::{Decoded, Decoder, Direction};

/// One framer for each of [`DIRECTIONS`].
#[derive(Debug, Default)]
pub struct AptDecoder([Framer; 3]);

impl Decoder for AptDecoder {
    fn feed(&mut self, direction: Option<Direction>, bytes: &[u8]) -> Vec<Decoded> {
        let framers = self.0.iter_mut().zip(DIRECTIONS).filter(|(_, own)| *own == direction);
        let pieces = framers.flat_map(|(framer, _)| framer.feed(bytes));
        let decoded = pieces.map(|piece| match piece {
            Piece::Frame(frame) => decode(&frame, direction.or(Some(frame.direction()))),
            Piece::Noise(noise) => Decoded::unknown("no header starts here", direction, &noise),
        });
        decoded.collect()
    }

    fn finish(&mut self) -> Vec<Decoded> {
        let left = self.0.iter_mut().map(Framer::clear).zip(DIRECTIONS);
        left.filter(|(bytes, _)| !bytes.is_empty())
            .map(|(bytes, direction)| Decoded::unknown("cut short", direction, &bytes))
            .collect()
    }
}

fn decode(frame: &Frame, direction: Option<Direction>) -> Decoded {
    let bytes = frame.to_bytes();
    let mut decoded = Decoded::of(frame.describe(), direction, &bytes);
    decoded.fields.extend([("dest", i64::from(frame.dest)), ("source", frame.source.into())]);
    decoded
}
