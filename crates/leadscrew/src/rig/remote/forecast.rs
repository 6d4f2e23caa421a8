//! Learning from a server when the axis of a sweep will pass each place.
//!
//! No question is waited for, so neither a slow reply nor the rate limit holds a sample back.

use std::sync::Arc;
use std::time::Duration;

use super::Remote;
use crate::axis::seconds;
use crate::call::{ForecastSweep, SweepForecast};
use crate::{Pending, Result, Sample};

/// The time between questions. It doubles with each refusal, to leave the rate to other calls.
const INTERVALS: [Duration; 2] = [Duration::from_millis(50), Duration::from_secs(2)];

/// The samples from an index on, each with its time on this process's clock.
#[derive(Clone, Default)]
struct Window {
    first: usize,
    samples: Vec<(Sample, Duration)>,
}

pub(in crate::rig) struct RemoteForecast {
    remote: Arc<Remote>,
    axis: String,
    known: Window,
    question: Option<Pending<Window>>,
    interval: Duration,
    next_question: Duration,
}

impl RemoteForecast {
    pub fn new(remote: &Arc<Remote>, axis: &str) -> Self {
        Self {
            remote: remote.clone(),
            axis: axis.to_owned(),
            known: Window::default(),
            question: None,
            interval: INTERVALS[0],
            next_question: Duration::ZERO,
        }
    }

    /// The sample with `index`, which never goes down, and when it is due.
    pub fn sample(&mut self, index: usize) -> Option<(Sample, Duration)> {
        self.keep_up(index);
        self.known.samples.get(index - self.known.first).copied()
    }

    fn keep_up(&mut self, index: usize) {
        let now = self.remote.clock.now();
        if let Some(question) = &self.question {
            let Some(answer) = question.result() else { return };
            match answer {
                Ok(window) => self.known = window,
                Err(_) => self.interval = (2 * self.interval).min(INTERVALS[1]),
            }
            (self.question, self.next_question) = (None, now + self.interval);
        }
        let (taken, held) = (index - self.known.first, self.known.samples.len());
        let runs_low = taken > held / 2 && held == SweepForecast::MOST;
        if now >= self.next_question || runs_low && self.interval == INTERVALS[0] {
            self.question = self.ask(index).ok();
        }
    }

    fn ask(&self, first: usize) -> Result<Pending<Window>> {
        let (call, clock) =
            (ForecastSweep { axis: self.axis.clone(), first }, self.remote.clock.clone());
        let reply = self.remote.connection()?.send(&call)?.outcome::<SweepForecast>();
        Ok(reply.map(move |reply| {
            // Times count from the reply's arrival, so a sample is late by the network's delay, and
            // never early.
            let SweepForecast { now, samples } = reply?;
            let lead = clock.now().as_secs_f64() - now;
            let due = samples.into_iter().map(|sample| (sample, seconds(sample.time + lead)));
            Ok(Window { first, samples: due.collect() })
        }))
    }
}
