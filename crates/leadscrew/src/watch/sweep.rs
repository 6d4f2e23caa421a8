//! What a sweep adds to a move: arming its outputs, and time-stamped readings on the way.

use std::sync::Arc;
use std::time::Duration;

use parking_lot::Mutex;

use super::{Part, SLOW_POLL, Watch};
use crate::axis::{Crossing, Timeline, Timing};
use crate::controller::Session;
use crate::{ErrorKind, Result};

#[derive(Clone)]
pub(crate) struct SweepPart {
    /// Shared with the caller, who reads it to learn of each sample as the axis passes its place.
    pub timeline: Arc<Mutex<Timeline>>,
    /// Whether another sweep follows at once, so that the speed and the outputs should stay set.
    pub is_followed: bool,
}

impl Part {
    pub(super) fn crossing(&self) -> Option<Crossing> {
        self.sweep.as_ref().map(|sweep| sweep.timeline.lock().crossing)
    }

    pub(super) fn is_steered(&self) -> bool {
        self.crossing().is_some_and(|crossing| crossing.is_steered)
    }

    /// A controller may give a pulse wherever the axis passes its place, so nothing is armed until
    /// the axis rests at the start of its run-up, and nothing stays armed for any other move.
    pub(super) fn set_outputs(&self, session: &mut Session) -> Result<()> {
        match self.crossing().filter(|crossing| crossing.timing != Timing::Software) {
            Some(crossing) => session.arm_outputs(self.axis, &crossing),
            None => session.restore_outputs(self.axis),
        }
    }

    /// A steered pass has ended well wherever it rests, once it has passed its range.
    pub(super) fn note_rest(&mut self, counts: f64) {
        let has_crossed = |sweep: &SweepPart| sweep.timeline.lock().has_crossed(counts);
        if self.is_steered() && self.sweep.as_ref().is_some_and(has_crossed) {
            self.judge.accept(counts);
        }
    }
}

impl Watch {
    /// When the next time-stamped reading is due. None is on the line at the predicted end.
    pub(super) fn sample_due(&self) -> Option<Duration> {
        let timeline = self.parts[0].sweep.as_ref()?.timeline.lock();
        let (began, took) = self.timing.sampled;
        let due = began + timeline.interval().max(took);
        if due + took + took / 4 < self.timing.eager_from {
            return Some(due);
        }
        // An axis that is late must not be forecast to pass its places.
        let late = self.timing.predicted_end? + SLOW_POLL;
        (!timeline.has_seen_last()).then_some(due.max(late))
    }

    /// Reads the positions. A sweep's timeline learns of every reading.
    pub(super) fn read_positions(&mut self, session: &mut Session) -> Result<Vec<f64>> {
        let (axes, began) = (self.axes(), session.now());
        let (read, time) =
            session.stamped(|session| self.look(session, |own| own.positions(&axes)));
        self.timing.sampled = (began, session.now() - began);
        match read {
            Err(error) if error.kind() == ErrorKind::Busy => Ok(Vec::new()),
            read => {
                let (counts, sweep) = (read?, &self.parts[0].sweep);
                sweep.iter().for_each(|sweep| sweep.timeline.lock().note(counts[0], time));
                Ok(counts)
            }
        }
    }
}
