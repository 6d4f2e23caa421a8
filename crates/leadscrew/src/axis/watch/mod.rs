//! Seeing one order through on one controller: starting it, polling it, judging how it ended, and
//! bringing the axes to rest if it failed.

mod follow;
mod judge;
mod rest;
mod start;

use std::sync::Arc;
use std::time::Duration;

use super::progress::Progress;
use crate::controller::{Order, Session, Task};
use crate::pending::Promise;
use crate::{AxisInfo, Error, ErrorKind, Positions, Result};

/// How soon after the start progress is first checked.
const FIRST_CHECK: Duration = Duration::from_millis(100);
/// How often to poll when no end is imminent, or when the controller will announce it.
const SLOW_POLL: Duration = Duration::from_millis(40);
/// Failed polls in a row that end the order.
const STRIKES: u32 = 2;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Goal {
    /// Come to rest on the targets.
    Reach,
    /// Run at the signed speed until stopped.
    Run,
    Home,
    /// Stop, and come to rest.
    Rest,
}

/// One axis's share of an order, in counts.
#[derive(Clone)]
pub(crate) struct Part {
    info: Arc<AxisInfo>,
    /// The axis's index on its controller.
    axis: usize,
    target: f64,
    speed: Option<f64>,
    progress: Progress,
    announced: Option<f64>,
}

impl Part {
    /// `target` and `speed` are in the axis's unit.
    pub fn new(info: &Arc<AxisInfo>, axis: usize, target: f64, speed: Option<f64>) -> Self {
        let (target, speed) = (info.to_counts(target), speed.map(|speed| speed / info.step));
        Self {
            info: info.clone(),
            axis,
            target,
            speed,
            progress: Progress::default(),
            announced: None,
        }
    }

    fn tolerance(&self) -> f64 {
        self.info.tolerance / self.info.step.abs() + 1e-6
    }

    fn is_on_target(&self, counts: f64) -> bool {
        (counts - self.target).abs() <= self.tolerance()
    }

    fn fail(&self, kind: ErrorKind, why: impl Into<String>) -> Error {
        kind.error(why).on_axis(&self.info.name)
    }
}

enum Phase {
    Queued,
    /// Waiting for rest before starting, on a controller that cannot change course.
    Clearing(Duration),
    Underway,
    /// At rest, and waiting to see that it stays so.
    Settling,
    /// Stopping since this time; then the order ends with this error, or for a stop with none.
    Stopping(Duration, Option<Error>),
}

pub(crate) struct Watch {
    order: Order,
    goal: Goal,
    parts: Vec<Part>,
    promise: Promise<Positions>,
    phase: Phase,
    due: Duration,
    /// From when an idle status can be believed.
    credible: Duration,
    predicted_end: Option<Duration>,
    /// Whether some speed is unknown, so that the end may come at any time after that.
    open_ended: bool,
    /// From when polls run back to back.
    eager_from: Duration,
    /// When the last poll began.
    polled: Duration,
    next_check: Duration,
    strikes: u32,
    was_still: bool,
}

impl Watch {
    pub fn new(order: Order, goal: Goal, parts: Vec<Part>, promise: Promise<Positions>) -> Self {
        Self {
            order,
            goal,
            parts,
            promise,
            phase: Phase::Queued,
            due: Duration::ZERO,
            credible: Duration::ZERO,
            predicted_end: None,
            open_ended: false,
            eager_from: Duration::ZERO,
            polled: Duration::ZERO,
            next_check: Duration::ZERO,
            strikes: 0,
            was_still: false,
        }
    }

    fn axes(&self) -> Vec<usize> {
        self.parts.iter().map(|part| part.axis).collect()
    }

    /// The axes that no newer order has taken over.
    fn own_axes(&self, session: &mut Session) -> Vec<usize> {
        self.axes().into_iter().filter(|axis| session.track(*axis).order <= self.order).collect()
    }

    /// What has ended the order from outside.
    fn interruption(&self, session: &mut Session) -> Option<Error> {
        if self.goal == Goal::Rest || matches!(self.phase, Phase::Stopping(..)) {
            return None;
        }
        self.parts.iter().find_map(|part| {
            if session.has_stopped(Some(part.axis), self.order) {
                Some(part.fail(ErrorKind::Stopped, "the move was stopped"))
            } else if session.track(part.axis).order > self.order {
                Some(part.fail(ErrorKind::Replaced, "the move was replaced by a newer one"))
            } else {
                self.restart(session)
            }
        })
    }

    /// The error for a controller that has restarted since the order began.
    fn restart(&self, session: &mut Session) -> Option<Error> {
        let mut parts = self.parts.iter().filter(|_| self.goal != Goal::Rest);
        let part = parts.find(|part| session.track(part.axis).restarted_during >= self.order)?;
        let why = "the controller restarted during the move; home the axis";
        Some(part.fail(ErrorKind::PowerCycled, why))
    }

    /// Takes one step. `Some` holds the positions of an order that has succeeded.
    fn advance(&mut self, session: &mut Session) -> Result<Option<Vec<f64>>> {
        if let Some(interruption) = self.interruption(session) {
            return Err(interruption);
        }
        match self.phase {
            Phase::Queued if self.goal == Goal::Rest => {
                let axes = self.own_axes(session);
                self.phase = Phase::Stopping(session.now(), None);
                // Stopping the whole rig has sent this very stop already.
                let now = session.now();
                if axes.iter().any(|axis| {
                    session.track(*axis).halted.is_none_or(|halted| now > halted + SLOW_POLL)
                }) {
                    session.halt(&axes)?;
                }
            }
            Phase::Queued => self.claim(session)?,
            Phase::Clearing(since) => {
                if self.bring_to_rest(session, since)? {
                    self.was_still = false;
                    self.start(session)?;
                }
            }
            Phase::Underway | Phase::Settling => {
                return session.unless_stopped(|session| self.follow(session)).unwrap_or(Ok(None));
            }
            Phase::Stopping(since, _) => {
                if self.bring_to_rest(session, since)? {
                    let mut last = |axis| match session.track(axis).last {
                        Some((counts, _)) => Ok(counts),
                        None => session.state(axis).map(|state| state.counts),
                    };
                    return self.axes().into_iter().map(&mut last).collect::<Result<_>>().map(Some);
                }
            }
        }
        Ok(None)
    }

    fn finish(&mut self, session: &mut Session, result: Result<Vec<f64>>) {
        let started = !matches!(self.phase, Phase::Queued);
        let result = match std::mem::replace(&mut self.phase, Phase::Queued) {
            // Why it had to stop matters more than trouble in stopping, unless it did not stop.
            Phase::Stopping(_, Some(cause))
                if !result.as_ref().is_err_and(|e| e.kind() == ErrorKind::Fault) =>
            {
                Err(cause)
            }
            _ => result,
        };
        let result = self.restart(session).map_or(result, Err);

        for axis in self.own_axes(session).into_iter().filter(|_| started) {
            if !session.track(axis).owes_stop
                && let Err(error) = session.use_speed(axis, None)
            {
                log::warn!("the usual speed could not be restored: {error}");
            }
        }
        let result = match result {
            Ok(counts) => Ok(self
                .parts
                .iter()
                .zip(counts)
                .map(|(part, counts)| {
                    let track = session.track(part.axis);
                    match self.goal {
                        Goal::Reach => (track.moving, track.setpoint) = (false, Some(part.target)),
                        Goal::Home => (track.moving, track.untrusted) = (false, false),
                        _ => {}
                    }
                    (part.info.name.as_str(), part.info.position(counts))
                })
                .collect()),
            Err(error) => {
                if !matches!(error.kind(), ErrorKind::Stopped | ErrorKind::Replaced) {
                    session.start_afresh();
                }
                let named = self.parts.iter().find(|part| error.axis() == Some(&part.info.name));
                let part = named.unwrap_or(&self.parts[0]);
                Err(part.info.blame(error, session.track(part.axis).last.map(|(counts, _)| counts)))
            }
        };
        self.promise.keep(result);
    }
}

impl Task for Watch {
    fn due(&mut self, session: &mut Session) -> Duration {
        if self.interruption(session).is_some() {
            return Duration::ZERO;
        }
        if matches!(self.phase, Phase::Underway) {
            for part in &mut self.parts {
                part.announced = session.take_announced(part.axis).or(part.announced);
            }
            if self.parts.iter().all(|part| part.announced.is_some()) {
                return Duration::ZERO;
            }
        }
        self.due
    }

    fn step(&mut self, session: &mut Session) -> bool {
        let error = match self.advance(session) {
            Ok(None) => {
                self.strikes = 0;
                return false;
            }
            Ok(Some(counts)) => {
                self.finish(session, Ok(counts));
                return true;
            }
            Err(error) => error,
        };

        // A command garbled on its way is rejected, so one failed poll proves nothing.
        let transient = error.kind().is_line_fault()
            || matches!(error.kind(), ErrorKind::Rejected | ErrorKind::Busy);
        self.strikes += 1;
        self.due = Duration::ZERO;
        match self.phase {
            Phase::Underway | Phase::Stopping(..) if transient && self.strikes < STRIKES => false,
            Phase::Queued | Phase::Stopping(..) => {
                if !matches!(self.phase, Phase::Queued) {
                    for axis in self.own_axes(session) {
                        let track = session.track(axis);
                        track.owes_stop |= track.moving;
                    }
                }
                self.finish(session, Err(error));
                true
            }
            _ => {
                (self.strikes, self.was_still) = (0, false);
                self.phase = Phase::Stopping(session.now(), Some(error));
                false
            }
        }
    }

    fn abandon(&mut self, session: &mut Session) {
        let axes = self.own_axes(session);
        if !axes.is_empty() {
            let _ = session.halt(&axes);
        }
        axes.into_iter().for_each(|axis| drop(session.use_speed(axis, None)));
        let stopped = self.parts[0]
            .fail(ErrorKind::Stopped, "the move was stopped, because the rig was closed");
        self.promise.keep(Err(stopped));
    }
}
