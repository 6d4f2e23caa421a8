//! Polling an order that is under way.

use std::time::Duration;

use super::{Phase, SLOW_POLL, Watch};
use crate::axis::{Trend, seconds};
use crate::controller::Session;
use crate::{ErrorKind, Result};

/// How often progress is checked.
const CHECK: Duration = Duration::from_millis(250);
/// The shortest time from one poll to the next, for links on which bytes take none.
const FASTEST_POLL: Duration = Duration::from_micros(200);
/// How long after the predicted end polls still run back to back.
const EAGERNESS: Duration = Duration::from_millis(100);
/// How long a failing line can hide a stage.
const LONGEST_OUTAGE: Duration = Duration::from_secs(3);

impl Watch {
    /// Stays nearly quiet until the predicted end, polls back to back around it, and then eases off.
    pub(super) fn schedule(&mut self, session: &mut Session, polled: Option<Duration>) {
        let (now, timing) = (session.now(), &self.timing);
        let due = match timing.predicted_end {
            Some(end) if self.announces_end(session) => {
                timing.next_check.min(end.max(now) + SLOW_POLL)
            }
            Some(_) if now < timing.eager_from => {
                // A check that was still on the line at the end would be dead time.
                let checked =
                    timing.next_check + session.poll_timing(self.parts[0].axis).room_for_check();
                if checked < timing.eager_from { timing.next_check } else { timing.eager_from }
            }
            Some(end) if now < end + EAGERNESS => polled.unwrap_or(now) + FASTEST_POLL,
            Some(end) => polled.unwrap_or(now) + ((now - end) / 10).min(SLOW_POLL / 2),
            None => now + SLOW_POLL,
        };
        let allowed = polled.map_or(Duration::ZERO, |polled| polled + session.poll_gap);
        self.due = due.max(timing.credible).max(allowed);
    }

    /// Whether a garbled target could take the stage far before the next good reading: it has yet to
    /// be seen going the right way, or should soon stop.
    pub(super) fn may_run_away(&self, session: &Session) -> bool {
        let ends_soon = |end| session.now() + LONGEST_OUTAGE > end;
        matches!(self.phase, Phase::Underway)
            && !self.is_verified
            && self.attempts.are_left()
            && (!self.timing.has_checked || self.timing.predicted_end.is_some_and(ends_soon))
    }

    pub(super) fn look<T>(&self, session: &mut Session, read: impl FnOnce(&mut Session) -> T) -> T {
        if self.may_run_away(session) { session.read_promptly(read) } else { read(session) }
    }

    pub(super) fn follow(&mut self, session: &mut Session) -> Result<Option<Vec<f64>>> {
        let (axes, polled) = (self.axes(), session.now());
        let announced: Option<Vec<_>> = self.parts.iter().map(|part| part.announced).collect();
        let (was_announced, is_first) = (announced.is_some(), self.timing.polled.is_zero());
        let resting = match announced {
            Some(counts) => {
                self.parts.iter_mut().for_each(|part| part.announced = None);
                session.note_positions(&axes, &counts)?;
                Some(counts)
            }
            None => self.look(session, |session| session.poll(&axes))?,
        };

        resting.iter().for_each(|counts| self.parts[0].note_rest(counts[0]));
        // Judged now, since after the confirming reads the arrival would no longer seem early.
        let is_early = self.timing.predicted_end.is_some_and(|end| polled + SLOW_POLL < end);
        let is_there = resting.as_ref().is_some_and(|at| self.parts[0].judge.is_on_target(at[0]));
        self.timing.arrived_too_soon |= is_first && is_early && is_there;
        self.learn(session, polled, resting.is_some());

        let settle = self.parts.iter().fold(0.0, |most, part| part.binding.info.settle.max(most));
        let settled =
            matches!(std::mem::replace(&mut self.phase, Phase::Underway), Phase::Settling);
        match resting {
            Some(_) if self.goal().target().is_some() && settle > 0.0 && !settled => {
                (self.phase, self.due) = (Phase::Settling, session.now() + seconds(settle));
                return Ok(None);
            }
            Some(counts) => {
                if let Some(reached) =
                    self.confirm_end(session, counts, was_announced || settled)?
                {
                    self.park(session, &reached, self.timing.arrived_too_soon && !was_announced)?;
                    return Ok(Some(reached));
                }
            }
            None => {}
        }
        // Reading positions would delay noticing the end, unless the stage may be running past it.
        let grace = if self.is_verified { EAGERNESS } else { SLOW_POLL };
        let end = self.timing.predicted_end.filter(|_| polled >= self.timing.eager_from);
        if let Some(until) = end.map(|end| end + grace).filter(|until| polled < *until) {
            self.timing.next_check = until;
        } else if polled >= self.timing.next_check {
            self.timing.next_check = polled + CHECK;
            self.check_progress(session)?;
            let took = session.now() - polled;
            session.poll_timing(axes[0]).note_check(took);
            session.stop_uncommanded_motion()?;
        }
        self.schedule(session, Some(polled));
        Ok(None)
    }

    fn learn(&mut self, session: &mut Session, polled: Duration, at_rest: bool) {
        let previous = std::mem::replace(&mut self.timing.polled, polled);
        let (Some(end), Phase::Underway) = (self.timing.predicted_end, &self.phase) else { return };
        let poll_timing = session.poll_timing(self.parts[0].axis);
        if previous >= self.timing.eager_from && polled < end + EAGERNESS {
            poll_timing.note_period((polled - previous).as_secs_f64());
        }
        if at_rest && self.timing.has_quiet_phase {
            poll_timing.note_arrival(polled.as_secs_f64() - end.as_secs_f64());
        }
    }

    fn check_progress(&mut self, session: &mut Session) -> Result<()> {
        // One reading that is off course may be garbled, so the next follows at once.
        for _ in 0..2 {
            let readings = self.read_positions(session)?;
            let trends =
                readings.iter().enumerate().map(|(i, at)| self.take_reading(session, i, *at));
            if !trends.collect::<Result<Vec<_>>>()?.contains(&Trend::OffCourse) {
                break;
            }
        }
        self.timing.has_checked = true;
        match self.parts.iter().all(|part| part.judge.is_overdue(session.now())) {
            true => Err(self.parts[0]
                .judge
                .fail(ErrorKind::Stall, "the controller stayed busy, and was stopped")),
            false => Ok(()),
        }
    }

    fn take_reading(&mut self, session: &mut Session, part: usize, counts: f64) -> Result<Trend> {
        let (now, has_others) = (session.now(), self.parts.len() > 1);
        let (axis, judge) = (self.parts[part].axis, &mut self.parts[part].judge);
        if session.motion(|motion| Ok(motion.is_waiting(axis)))? {
            judge.defer(now);
        }
        let trend = judge.note(counts, now)?;
        if !matches!(trend, Trend::Still | Trend::Stuck) {
            return Ok(trend);
        }
        // One axis of several may have ended early, at a limit switch for instance.
        let state = session.state(axis)?;
        let ended = has_others && !state.moving && !judge.is_on_target(state.counts);
        if state.stalled
            || state.fault.is_some()
            || ended && (trend == Trend::Stuck || state.low_limit || state.high_limit)
        {
            let state = session.confirmed_state(axis)?;
            if !judge.is_on_target(state.counts)
                && (!state.moving || state.stalled || state.fault.is_some())
            {
                return Err(judge.explain(&state));
            }
        }
        session.axis(axis).expect_motion();
        if trend == Trend::Stuck { Err(judge.stuck()) } else { Ok(trend) }
    }
}
