//! Noticing a counter that noise has overwritten.
//!
//! A stray `A` after an address makes a binary frame a write of the position, and the bytes that
//! follow become its data. So the counter then holds three bytes that were sent for something else.

use std::collections::VecDeque;

use leadscrew_protocol::low_level::END;

/// More than getting back in step takes.
const KEPT: usize = 4096;

/// The latest bytes that were sent.
#[derive(Default)]
pub(super) struct Sent(VecDeque<u8>);

impl Sent {
    pub fn note(&mut self, bytes: &[u8]) {
        self.0.extend(bytes);
        self.0.drain(..self.0.len().saturating_sub(KEPT));
    }

    /// Whether `counts` was sent, but never as the data of a frame, as a target is.
    pub fn spells(&mut self, counts: f64) -> bool {
        let wanted = &(counts as i32).to_le_bytes()[..3];
        let places = self.0.make_contiguous().windows(5).filter(|place| place[1..4] == *wanted);
        let is_data = Vec::from_iter(places.map(|place| place[0] == 3 && place[4] == END));
        !is_data.is_empty() && !is_data.contains(&true)
    }
}
