//! How long the rest of a run should take.

use std::time::Duration;

/// The predicted seconds for each point, corrected by what the points so far really took.
pub(crate) struct Forecast {
    each: Vec<f64>,
    reached: usize,
    /// The sum of `each` over the points still to reach.
    rest: f64,
    /// When the first point was reached, and `rest` then. The way there is unlike the other moves.
    first: Option<(f64, f64)>,
}

fn duration(seconds: f64) -> Duration {
    Duration::try_from_secs_f64(seconds.max(0.0)).unwrap_or(Duration::MAX)
}

impl Forecast {
    pub fn new(each: Vec<f64>) -> Self {
        Self { rest: each.iter().sum(), each, reached: 0, first: None }
    }

    /// As predicted.
    pub fn time_left(&self) -> Duration {
        duration(self.rest)
    }

    /// Keeps the seconds of a pause from counting towards the pace.
    pub fn leave_out(&mut self, seconds: f64) {
        self.first.iter_mut().for_each(|(since, _)| *since += seconds);
    }

    /// Notes that the next point is reached, and returns the time left. What the prediction misses,
    /// such as the user's own work, is taken to be the same at each point.
    pub fn reach(&mut self, now: Duration) -> Duration {
        self.rest -= self.each[self.reached];
        let now = now.as_secs_f64();
        let (since, rest_then) = *self.first.get_or_insert((now, self.rest));
        let missed = now - since - (rest_then - self.rest);
        let missed_each = missed / self.reached.max(1) as f64;
        self.reached += 1;
        duration(self.rest + missed_each * (self.each.len() - self.reached) as f64)
    }
}
