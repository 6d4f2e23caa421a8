//! When each round of a time-lapse is due. Times are in seconds from the start of the run.

use crate::plan::TimePoint;

#[derive(Default)]
pub(super) struct Schedule {
    /// When round 0 began.
    zero: f64,
    round: Option<TimePoint>,
}

impl Schedule {
    /// Goes on from a `round` that began `ago`. After a long break the `next` round is due at once,
    /// and the rest keep their intervals from it.
    pub fn resumed(round: TimePoint, ago: f64, next: Option<TimePoint>) -> Self {
        let passed = round.due.as_secs_f64() + ago.max(0.0);
        let most = next.map_or(0.0, |next| next.due.as_secs_f64());
        Self { zero: -passed.min(most), round: Some(round) }
    }

    /// Puts off the rounds to come.
    pub fn delay(&mut self, seconds: f64) {
        self.zero += seconds;
    }

    /// When a point is due, if it is the first of its `round`. The time starts anew at each round 0,
    /// as where each position has its own series.
    pub fn due(&mut self, round: Option<TimePoint>, now: f64) -> Option<f64> {
        let before = std::mem::replace(&mut self.round, round);
        let round = round.filter(|_| round != before)?;
        if round.index == 0 && before.is_none_or(|before| before.index != 0) {
            self.zero = now;
        }
        Some(self.zero + round.due.as_secs_f64())
    }
}
