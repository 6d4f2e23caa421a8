//! Running one leg on one controller: starting it, polling it, having its end judged, and
//! bringing the axes to rest if it failed.

mod binding;
mod finish;
mod follow;
mod start;
mod sweep;
mod together;

use std::sync::Arc;
use std::time::Duration;

use crate::axis::{Goal, Judge, Override};
use crate::controller::{Attempts, Order, OtherAxes, Rest, Session, Task};
use crate::pending::Promise;
use crate::{Error, ErrorKind, Positions, Result};
pub(crate) use binding::Binding;
pub(crate) use sweep::SweepPart;
pub(crate) use together::StartTogether;

/// How often to poll when no end is imminent, or when the controller will announce it.
const SLOW_POLL: Duration = Duration::from_millis(40);
/// Failed steps in a row that end the order.
const MOST_FAILURES: u32 = 2;

/// One axis's share of an order, in counts.
pub(crate) struct Part {
    binding: Arc<Binding>,
    /// The axis's index on its controller.
    axis: usize,
    judge: Judge,
    rates: Override,
    pub sweep: Option<SweepPart>,
    /// The unrounded target of a straight move, so that a series of steps keeps its direction.
    exact: Option<f64>,
    /// Whether to send no command if the axis rests on its target already.
    may_stay: bool,
    announced: Option<f64>,
}

impl Part {
    /// `goal` and `rates` are in the axis's unit.
    pub fn new(binding: &Arc<Binding>, goal: Goal, rates: Override, may_stay: bool) -> Self {
        let info = &binding.info;
        let exact =
            goal.target().filter(|_| rates.is_direct).map(|to| (to - info.offset) / info.step);
        let goal = match goal {
            Goal::Reach(position) => Goal::Reach(info.to_counts(position)),
            Goal::Run(velocity) => Goal::Run(velocity / info.step),
            Goal::Home => Goal::Home,
        };
        Self {
            binding: binding.clone(),
            axis: binding.index,
            judge: Judge::new(info.clone(), goal),
            rates: rates.in_counts(info.step),
            sweep: None,
            exact,
            may_stay,
            announced: None,
        }
    }

    fn rule_out_a_lost_origin(&self, session: &mut Session, too_soon: bool) -> Result<()> {
        let kept = session.rule_out_a_lost_origin(self.axis, too_soon);
        kept.map_err(|error| error.on_axis(&self.binding.info.name))
    }

    /// Whether it is a move whose target can be changed on the way.
    fn is_plain(&self) -> bool {
        self.judge.goal().target().is_some() && self.rates.is_empty()
    }
}

enum Phase {
    Queued,
    /// Waiting for rest before starting, or starting again.
    Clearing(Rest),
    /// Waiting, since this time, for the controller to be ready.
    Preparing(Duration),
    Underway,
    /// At rest, and waiting to see that it stays so.
    Settling,
    /// The order then ends with this error.
    Stopping(Rest, Error),
}

/// When to poll an order that is under way.
#[derive(Default)]
struct Schedule {
    /// From when an idle status can be believed.
    credible: Duration,
    predicted_end: Option<Duration>,
    /// From when polls run back to back.
    eager_from: Duration,
    /// Whether `eager_from` comes after the start. Only then does the arrival teach `PollTiming`
    /// anything.
    has_quiet_phase: bool,
    /// When the last poll began.
    polled: Duration,
    /// When the positions are next read.
    next_check: Duration,
    has_checked: bool,
    /// Whether the first poll found it on target before it could have got there.
    arrived_too_soon: bool,
    /// When the last time-stamped reading of a sweep began, and how long it took.
    sampled: (Duration, Duration),
}

pub(crate) struct Watch {
    order: Order,
    /// How many restarts of the controller were known when the leg was checked.
    restarts: u64,
    /// One for each axis. A jog or homing has just one.
    parts: Vec<Part>,
    promise: Promise<Positions>,
    /// The other controllers of a straight move, and whether this one is waiting for them.
    together: Option<(Arc<StartTogether>, bool)>,
    phase: Phase,
    due: Duration,
    timing: Schedule,
    /// When the first attempt should have ended, once there has been one.
    earliest_end: Option<Duration>,
    /// Whether the controller is known to have the right targets.
    is_verified: bool,
    attempts: Attempts,
    failures: u32,
}

impl Watch {
    pub fn new(
        order: Order,
        restarts: u64,
        parts: Vec<Part>,
        together: Option<Arc<StartTogether>>,
        promise: Promise<Positions>,
    ) -> Self {
        Self {
            order,
            restarts,
            parts,
            promise,
            together: together.map(|together| (together, false)),
            phase: Phase::Queued,
            due: Duration::ZERO,
            timing: Schedule::default(),
            earliest_end: None,
            is_verified: false,
            attempts: Attempts::default(),
            failures: 0,
        }
    }

    fn goal(&self) -> Goal {
        self.parts[0].judge.goal()
    }

    fn axes(&self) -> Vec<usize> {
        self.parts.iter().map(|part| part.axis).collect()
    }

    fn announces_end(&self, session: &Session) -> bool {
        self.parts.iter().all(|part| session.description.axes[part.axis].announces_end)
    }

    fn own_axes(&self, session: &Session) -> Vec<usize> {
        session.still_owned(&self.axes(), self.order)
    }

    /// What has ended the order from outside.
    fn interruption(&self, session: &mut Session) -> Option<Error> {
        if matches!(self.phase, Phase::Stopping(..)) {
            return None;
        }
        self.parts.iter().find_map(|Part { axis, judge, binding, .. }| {
            if session.is_closing {
                let why = "the move was stopped, because the rig was closed";
                Some(judge.fail(ErrorKind::Stopped, why))
            } else if session.has_stopped(Some(*axis), self.order) {
                Some(judge.fail(ErrorKind::Stopped, "the move was stopped"))
            } else if session.axis(*axis).owner() > self.order {
                Some(replaced(&binding.info.name))
            } else {
                self.restart(session)
            }
        })
    }

    /// The error for a controller that has restarted since the order was checked.
    fn restart(&self, session: &mut Session) -> Option<Error> {
        let part = self.parts.first().filter(|_| session.restarts() != self.restarts)?;
        let cure = part.binding.cure(session);
        let why = format!("the controller restarted during the move, and lost the origin; {cure}");
        Some(part.judge.fail(ErrorKind::PowerCycled, why))
    }

    /// Whether a stop that was meant for another axis has caught one of these.
    fn is_paused(&self, session: &mut Session) -> bool {
        matches!(self.phase, Phase::Underway | Phase::Settling)
            && self.parts.iter().any(|part| session.axis(part.axis).is_paused())
    }

    fn poll_due(&mut self, session: &mut Session) -> Duration {
        for part in &mut self.parts {
            part.announced = session.take_announced(part.axis).or(part.announced);
        }
        let is_announced = self.parts.iter().all(|part| part.announced.is_some());
        if is_announced { Duration::ZERO } else { self.due }
    }

    fn clear(&mut self, session: &Session) {
        self.phase = Phase::Clearing(Rest::new(session.now(), OtherAxes::CarryOn));
    }

    /// Takes one step. `Some` holds the positions of an order that has succeeded.
    fn advance(&mut self, session: &mut Session) -> Result<Option<Vec<f64>>> {
        if let Some(interruption) = self.interruption(session) {
            return Err(interruption);
        } else if self.is_paused(session) {
            self.clear(session);
        }
        let mut axes = self.own_axes(session);
        let is_sampling = self.sample_due().is_some() && session.now() < self.poll_due(session);
        match &mut self.phase {
            Phase::Queued => self.claim(session)?,
            Phase::Clearing(rest) => {
                // Wait for paused axes too: repeating a stop for one would stop this move again.
                axes.extend((0..session.description.axes.len()).filter(|other| {
                    let state = session.axis(*other);
                    state.is_paused() && state.is_moving() && state.owner() != self.order
                }));
                if rest.step(session, &axes)? {
                    self.start(session)?;
                }
            }
            Phase::Preparing(_) => self.start(session)?,
            Phase::Underway if is_sampling => {
                session.yielding_to_stops(|session| self.read_positions(session)).transpose()?;
            }
            Phase::Underway | Phase::Settling => {
                return session
                    .yielding_to_stops(|session| self.follow(session))
                    .unwrap_or(Ok(None));
            }
            Phase::Stopping(rest, cause) => {
                if rest.step(session, &axes)? {
                    let cause = cause.clone();
                    self.finish(session, Err(cause));
                }
            }
        }
        Ok(None)
    }

    /// Deals with a step that has failed.
    fn recover(&mut self, session: &mut Session, mut error: Error) {
        (self.failures, self.due) = (self.failures + 1, Duration::ZERO);
        if error.kind().is_line_fault() && self.may_run_away(session) && session.line_is_noisy() {
            match session.abort_attempt(&self.own_axes(session), &mut self.attempts, error) {
                Ok(()) => return self.clear(session),
                Err(fault) => (error, self.failures) = (fault, MOST_FAILURES),
            }
        }
        match &self.phase {
            Phase::Underway | Phase::Clearing(_) | Phase::Stopping(..)
                if error.kind().may_pass() && self.failures < MOST_FAILURES => {}
            Phase::Queued => self.finish(session, Err(error)),
            Phase::Stopping(_, cause) => {
                // Report why the move had to stop, but never say "stopped" of an axis that may move.
                let error = match (error.kind(), cause.kind()) {
                    (ErrorKind::Fault, _) => error,
                    (_, ErrorKind::Stopped) => error.within("it may still be moving"),
                    _ => cause.clone(),
                };
                session.owe_rest(&self.own_axes(session));
                self.finish(session, Err(error));
            }
            _ => {
                let other_axes = match error.kind() {
                    ErrorKind::Replaced => OtherAxes::CarryOn,
                    _ => OtherAxes::Stop,
                };
                self.failures = 0;
                self.phase = Phase::Stopping(Rest::new(session.now(), other_axes), error);
            }
        }
    }
}

pub(crate) fn replaced(axis: &str) -> Error {
    ErrorKind::Replaced.error("the move was replaced by a newer one").on_axis(axis)
}

impl Task for Watch {
    fn due(&mut self, session: &mut Session) -> Duration {
        if self.interruption(session).is_some() || self.is_paused(session) {
            return Duration::ZERO;
        }
        match &self.phase {
            Phase::Clearing(rest) | Phase::Stopping(rest, _) => rest.due,
            Phase::Underway => {
                self.poll_due(session).min(self.sample_due().unwrap_or(Duration::MAX))
            }
            _ => match &self.together {
                Some((together, true)) if together.are_all_ready() => Duration::ZERO,
                _ => self.due,
            },
        }
    }

    fn step(&mut self, session: &mut Session) -> bool {
        match self.advance(session) {
            Ok(None) => self.failures = 0,
            Ok(Some(counts)) => self.finish(session, Ok(counts)),
            Err(error) => self.recover(session, error),
        }
        self.promise.is_kept()
    }
}
