//! Judging one axis's motion from its readings: how it is going, and why it has ended. No I/O.
//! Everything here is in counts.

use std::sync::Arc;
use std::time::Duration;

use super::State;
use super::progress::{Progress, Trend};
use crate::{AxisInfo, Error, ErrorKind, Profile, Result};

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Goal {
    /// Come to rest on this target.
    Reach(f64),
    /// Run at this signed speed until stopped.
    Run(f64),
    /// Come to rest wherever the controller finds its reference.
    Home,
}

impl Goal {
    pub fn target(self) -> Option<f64> {
        if let Self::Reach(target) = self { Some(target) } else { None }
    }
}

#[derive(Clone)]
pub(crate) struct Judge {
    info: Arc<AxisInfo>,
    goal: Goal,
    tolerance: f64,
    progress: Progress,
    /// The last state that [`follow`](Self::follow) was given.
    last: Option<State>,
}

impl Judge {
    pub fn new(info: Arc<AxisInfo>, goal: Goal) -> Self {
        let tolerance = info.tolerance / info.step.abs();
        Self { info, goal, tolerance, progress: Progress::default(), last: None }
    }

    pub fn goal(&self) -> Goal {
        self.goal
    }

    pub fn set_tolerance(&mut self, tolerance: f64) {
        self.tolerance = tolerance;
    }

    /// The axis has been set going. If it was moving already, `unseen` is how old `from` is.
    pub fn begin(&mut self, from: f64, profile: &Profile, unseen: Option<Duration>, now: Duration) {
        let noise = (self.tolerance + 1e-6).max(self.info.resolution / self.info.step.abs() / 2.0);
        self.progress = match self.goal {
            Goal::Reach(target) => Progress::of_move(from, target, noise, profile, unseen, now),
            Goal::Run(speed) => Progress::of_run(
                from,
                noise,
                &Profile { speed: Some(speed.abs()), ..*profile },
                now,
            ),
            Goal::Home => Progress::of_homing(from, noise, now),
        };
    }

    /// Like [`begin`](Self::begin), for a search for a switch that never pauses.
    pub fn begin_search(&mut self, from: f64, now: Duration) {
        self.progress = Progress::of_run(from, self.tolerance, &Profile::default(), now);
    }

    /// The controller steers the move that has begun, and may end it by coming back.
    pub fn allow_return(&mut self, margin: f64, now: Duration) {
        self.progress.allow_return(margin, now);
    }

    /// Takes `counts` for the target.
    pub fn accept(&mut self, counts: f64) {
        self.goal = Goal::Reach(counts);
    }

    pub fn is_on_target(&self, counts: f64) -> bool {
        self.goal.target().is_some_and(|target| (counts - target).abs() <= self.tolerance + 1e-6)
    }

    /// Whether a move that was stopped at `counts` can go on within the space that it was given.
    pub fn may_resume_from(&self, counts: f64) -> bool {
        self.is_on_target(counts) || self.progress.is_on_course(counts)
    }

    pub fn is_overdue(&self, now: Duration) -> bool {
        self.progress.is_overdue(now)
    }

    /// The axis is waiting its turn, so its time has not begun.
    pub fn defer(&mut self, now: Duration) {
        self.progress.defer(now);
    }

    /// Takes a reading of an axis that is under way. After an error the caller stops it.
    pub fn note(&mut self, counts: f64, now: Duration) -> Result<Trend> {
        match self.progress.note(counts, now) {
            Trend::Receding => {
                Err(self
                    .fail(ErrorKind::OffTarget, "it headed away from its target, and was stopped"))
            }
            Trend::Overdue => {
                Err(self.fail(ErrorKind::Stall, "it did not arrive in time, and was stopped"))
            }
            trend => Ok(trend),
        }
    }

    pub fn stuck(&self) -> Error {
        self.fail(ErrorKind::Stall, "it stalled, and was stopped; check that nothing blocks it")
    }

    /// For a caller that reads the whole state at each poll. Says whether two readings in a row show
    /// that the axis has ended as it should.
    pub fn follow(&mut self, state: &State, now: Duration) -> Result<bool> {
        let agrees = self.last.replace(state.clone()).is_some_and(|last| {
            (last.counts - state.counts).abs() <= self.tolerance
                && State { counts: state.counts, ..last } == *state
        });
        let verdict = match self.note(state.counts, now) {
            _ if agrees && !state.moving && self.has_ended_well(state) => Ok(true),
            _ if agrees && (!state.moving || state.stalled) => Err(self.explain(state)),
            Ok(Trend::Stuck) if state.moving => Err(self.stuck()),
            trend => trend.map(|_| false),
        };
        verdict.map_err(|error| self.info.blame(error, Some(state.counts)))
    }

    /// Whether an axis that rests in `state` has done what it was to do.
    pub fn has_ended_well(&self, state: &State) -> bool {
        self.goal == Goal::Home || self.is_on_target(state.counts)
    }

    /// Why an axis is at rest where it should not be.
    pub fn explain(&self, state: &State) -> Error {
        let (heading, target) = match self.goal {
            Goal::Reach(target) => {
                (target - state.counts, Some(self.info.show(self.info.position(target).value)))
            }
            Goal::Run(speed) => (speed, None),
            Goal::Home => (0.0, None),
        };
        let short = target.map(|target| format!(" before reaching {target}")).unwrap_or_default();
        let (kind, why) = if let Some(fault) = &state.fault {
            (ErrorKind::Fault, format!("the controller reports a fault: {fault}"))
        } else if state.stalled {
            (ErrorKind::Stall, format!("it stalled{short}"))
        } else if state.low_limit && heading < 0.0 || state.high_limit && heading > 0.0 {
            let side = if heading * self.info.step < 0.0 { "lower" } else { "upper" };
            (ErrorKind::LimitSwitch, format!("it hit its {side} limit switch{short}"))
        } else if state.disabled {
            let cure = format!("`set {}.enabled=on` enables it", self.info.name);
            (ErrorKind::Disabled, format!("it is disabled, and stopped{short}; {cure}"))
        } else if let Some(target) = target.filter(|_| !state.stopped) {
            let tolerance = self.info.show(self.tolerance * self.info.step.abs());
            let hint = state.hint.map(|hint| format!("; {hint}")).unwrap_or_default();
            let why =
                format!("it came to rest off target, not within {tolerance} of {target}{hint}");
            (ErrorKind::OffTarget, why)
        } else {
            (ErrorKind::Stopped, format!("the controller stopped it{short}"))
        };
        self.fail(kind, why)
    }

    pub fn fail(&self, kind: ErrorKind, why: impl Into<String>) -> Error {
        kind.error(why).on_axis(&self.info.name)
    }
}
