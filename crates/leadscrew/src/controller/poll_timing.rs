//! Timing the polls so that one falls just after a move has ended.
//!
//! Back-to-back polls notice the end half a poll late on average, which on a slow line is most of a
//! move's dead time. Where moves end as predicted, the right phase can be learnt. Where they do not,
//! no phase is worse than another, and polling only ever begins earlier for it.

use std::time::Duration;

/// Seconds, learnt from one axis's earlier moves.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct PollTiming {
    /// From one poll to the next.
    period: f64,
    /// When the last poll is to begin, from the predicted end.
    offset: f64,
    /// How long a poll with a reading of the position has taken.
    check: Option<Duration>,
}

impl PollTiming {
    /// How long before the predicted end to begin polling, given that it must be at least `lead`.
    pub fn lead(self, lead: f64) -> f64 {
        lead + if self.period > 0.0 { (-self.offset - lead).rem_euclid(self.period) } else { 0.0 }
    }

    /// How long before the end a reading of the position must begin, to be off the line by then.
    pub fn room_for_check(self) -> Duration {
        self.check.map_or(Duration::from_millis(60), |check| check + check / 4)
    }

    /// A check that met a line fault says nothing about the next.
    pub fn note_check(&mut self, took: Duration) {
        self.check = Some(self.check.map_or(took, |check| check.min(took)));
    }

    pub fn note_period(&mut self, period: f64) {
        self.period = period;
    }

    /// The poll that found the axis at rest began `offset` after the predicted end.
    pub fn note_arrival(&mut self, offset: f64) {
        // Creep earlier until a poll comes too early, which costs a whole one more; then back off.
        self.offset = match ((offset - self.offset) / self.period).round() {
            0.0 => self.offset - 0.04 * self.period,
            1.0 => self.offset + 0.2 * self.period,
            _ => offset,
        };
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_last_poll_comes_to_begin_just_after_the_end() {
        let period = 0.02;
        for end in [-0.002, 0.0, 0.013, 0.05] {
            let mut poll_timing = PollTiming::default();
            let mut lateness = Vec::from_iter((0..100).map(|_| {
                let lead = poll_timing.lead(0.003);
                assert!((0.003..=0.003 + period).contains(&lead));
                let last_poll = -lead + period * ((end + lead) / period).ceil();
                poll_timing.note_period(period);
                poll_timing.note_arrival(last_poll);
                last_poll - end
            }));
            lateness.sort_by(f64::total_cmp);
            assert!(lateness[50] < 0.2 * period, "{end}: {lateness:?}");
        }
    }
}
