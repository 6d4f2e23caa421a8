//! Polling an order that is under way.

use std::time::Duration;

use super::{FIRST_CHECK, Goal, Phase, SLOW_POLL, Watch};
use crate::axis::progress::{Trend, seconds};
use crate::controller::Session;
use crate::{ErrorKind, Result};

/// How often progress is checked.
const CHECK: Duration = Duration::from_millis(250);
/// The shortest time from one poll to the next, for links on which bytes take none.
const FASTEST_POLL: Duration = Duration::from_micros(200);
/// Polls go back to being slow this long after the predicted end.
const EAGERNESS: Duration = Duration::from_millis(1500);

impl Watch {
    /// Stays nearly quiet until the predicted end, and polls back to back from then.
    pub(super) fn schedule(&mut self, session: &Session, polled: Duration) {
        let now = session.now();
        let announces =
            self.parts.iter().all(|part| session.description.axes[part.axis].announces_end);
        self.due = match self.predicted_end {
            Some(end) if announces => self.next_check.min(end.max(now) + SLOW_POLL),
            Some(_) if now < self.eager_from => {
                // A check that was still on the line at the end would be dead time.
                let clear_of_end = self.next_check + FIRST_CHECK < self.eager_from;
                if clear_of_end { self.next_check } else { self.eager_from }
            }
            Some(end) if now < end + EAGERNESS || self.open_ended => polled + FASTEST_POLL,
            _ => now + SLOW_POLL,
        };
        self.due = self.due.max(self.credible);
    }

    pub(super) fn follow(&mut self, session: &mut Session) -> Result<Option<Vec<f64>>> {
        let (axes, polled) = (self.axes(), session.now());
        let announced: Option<Vec<_>> = self.parts.iter().map(|part| part.announced).collect();
        let (was_announced, is_first) = (announced.is_some(), self.polled.is_zero());
        let resting = match announced {
            Some(counts) => {
                self.parts.iter_mut().for_each(|part| part.announced = None);
                axes.iter().for_each(|axis| session.track(*axis).announces = true);
                session.note_positions(&axes, &counts)?;
                Some(counts)
            }
            None => session.poll(&axes)?,
        };

        self.learn(session, polled, resting.is_some());

        let settle = seconds(self.parts.iter().fold(0.0, |most, part| part.info.settle.max(most)));
        let settled =
            matches!(std::mem::replace(&mut self.phase, Phase::Underway), Phase::Settling);
        match resting {
            Some(_) if self.goal == Goal::Reach && !settle.is_zero() && !settled => {
                (self.phase, self.due) = (Phase::Settling, session.now() + settle);
                return Ok(None);
            }
            Some(counts) => {
                if let Some(reached) = self.judge(session, counts, was_announced || settled)? {
                    if is_first && !was_announced {
                        self.rule_out_a_jump(session)?;
                    }
                    self.park(session, &reached)?;
                    return Ok(Some(reached));
                }
            }
            None => {}
        }
        let near_end = self
            .predicted_end
            .is_some_and(|end| polled >= self.eager_from && polled < end + FIRST_CHECK);
        if polled >= self.next_check && !near_end {
            self.next_check = polled + CHECK;
            session.rule_out_strays()?;
            self.check_progress(session)?;
        } else if near_end {
            self.next_check = self.next_check.max(polled + SLOW_POLL);
        }
        self.schedule(session, polled);
        Ok(None)
    }

    fn learn(&mut self, session: &mut Session, polled: Duration, at_rest: bool) {
        let previous = std::mem::replace(&mut self.polled, polled);
        let (Some(end), Phase::Underway) = (self.predicted_end, &self.phase) else { return };
        let aim = &mut session.track(self.parts[0].axis).aim;
        if previous >= self.eager_from && polled < end + FIRST_CHECK {
            aim.note_period((polled - previous).as_secs_f64());
        }
        if at_rest {
            aim.note_arrival(polled.as_secs_f64() - end.as_secs_f64());
        }
    }

    fn check_progress(&mut self, session: &mut Session) -> Result<()> {
        let readings = match session.positions(&self.axes()) {
            Err(error) if error.kind() == ErrorKind::Busy => Vec::new(),
            other => other?,
        };
        let now = session.now();
        for (index, counts) in readings.into_iter().enumerate() {
            if session.motion(|motion| Ok(motion.is_waiting(self.parts[index].axis)))? {
                self.parts[index].progress.defer(now);
            }
            let trend = self.parts[index].progress.note(counts, now);
            let part = &self.parts[index];
            match trend {
                Trend::Fine => {}
                Trend::Receding => {
                    return Err(part.fail(
                        ErrorKind::OffTarget,
                        "it headed away from its target, and was stopped",
                    ));
                }
                Trend::Overdue => {
                    return Err(
                        part.fail(ErrorKind::Stall, "it did not arrive in time, and was stopped")
                    );
                }
                Trend::Still | Trend::Stuck => {
                    // One axis of several may have ended early, at a limit switch for instance.
                    let state = session.state(part.axis)?;
                    let ended =
                        !state.moving && self.parts.len() > 1 && !part.is_on_target(state.counts);
                    if state.stalled
                        || state.fault.is_some()
                        || ended && trend == Trend::Stuck
                        || ended && (state.low_limit || state.high_limit)
                    {
                        let state = session.confirmed_state(part.axis)?;
                        if !part.is_on_target(state.counts)
                            && (!state.moving || state.stalled || state.fault.is_some())
                        {
                            return Err(self.explain(part, &state));
                        }
                    }
                    session.track(part.axis).moving = true;
                    if trend == Trend::Stuck {
                        return Err(part.fail(
                            ErrorKind::Stall,
                            "it stalled, and was stopped; check that nothing blocks it",
                        ));
                    }
                }
            }
        }
        match self.parts.iter().all(|part| part.progress.is_overdue(now)) {
            true => {
                Err(self.parts[0]
                    .fail(ErrorKind::Stall, "the controller stayed busy, and was stopped"))
            }
            false => Ok(()),
        }
    }
}
