//! Timing the polls so that one falls just after a move has ended.
//!
//! Back-to-back polls notice the end half a poll late on average, which on a slow line is most of a
//! move's dead time. Where moves end as predicted, the right phase can be learnt. Where they do not,
//! no phase is worse than another, and polling only ever begins earlier for it.

use std::time::Duration;

/// The least and the most that the last poll is shifted by from move to move, as shares of a period.
const FINEST_STEP: f64 = 0.01;
const COARSEST_STEP: f64 = 0.16;
/// Once the phase is found, so many polls come in time for each that comes too early.
const IN_TIME: i32 = 6;

/// Seconds, learnt from one axis's earlier moves.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct PollTiming {
    /// From one poll to the next.
    period: f64,
    /// When the last poll is to begin, from the predicted end.
    offset: f64,
    /// How often the step has been halved.
    halvings: i32,
    /// How many last polls in a row came in time, or if negative, too early.
    streak: i32,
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
        let step = (COARSEST_STEP / 2_f64.powi(self.halvings)).max(FINEST_STEP);
        (self.offset, self.streak) = match ((offset - self.offset) / self.period).round() {
            0.0 => (self.offset - step * self.period, self.streak.max(0).saturating_add(1)),
            1.0 => {
                let back = step.max(f64::from(IN_TIME) * FINEST_STEP);
                (self.offset + back * self.period, self.streak.min(0).saturating_sub(1))
            }
            _ => (offset, 0),
        };
        // The steps get finer each time they cross the end, and coarser while they fail to.
        if self.streak == -1 && step > FINEST_STEP {
            self.halvings += 1;
        } else if !(-1..=IN_TIME + 2).contains(&self.streak) {
            self.halvings = (self.halvings - 1).max(0);
        }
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
            assert!(lateness[50] < 0.06 * period, "{end}: {lateness:?}");
        }
    }
}
