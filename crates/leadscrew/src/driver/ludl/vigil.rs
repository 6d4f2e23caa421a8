//! Waiting for motors that a typed operation has set going.

use std::time::Duration;

use leadscrew_protocol::ludl::high::Axis;

use super::{Ludl, TOLERANCE};
use crate::driver::motion::{Motion, State};
use crate::{Error, ErrorKind, Result};

/// A motor that gets nowhere for this long is stuck.
const PATIENCE: Duration = Duration::from_secs(3);

/// Notices that a reading has stopped changing.
#[derive(Default)]
pub(super) struct Stillness<T> {
    last: Option<T>,
    since: Duration,
}

impl<T: PartialEq> Stillness<T> {
    /// Whether `reading` has been the same for too long.
    pub fn lasts(&mut self, reading: T, now: Duration) -> bool {
        if self.last.as_ref() != Some(&reading) {
            (self.last, self.since) = (Some(reading), now);
        }
        now > self.since + PATIENCE
    }
}

impl Stillness<f64> {
    /// Like [`lasts`](Self::lasts) for a position: a blocked servo still hunts by a count.
    fn lasts_near(&mut self, counts: f64, now: Duration) -> bool {
        let same = self.last.filter(|last| (last - counts).abs() <= TOLERANCE);
        self.lasts(same.unwrap_or(counts), now)
    }
}

struct Watched {
    axis: usize,
    target: Option<f64>,
    stillness: Stillness<f64>,
    last: Option<State>,
    /// Readings in a row that were further from the target.
    retreats: u32,
}

pub(super) struct Vigil(Vec<Watched>);

impl Ludl {
    /// The index of the motor that has this letter.
    pub(super) fn axis(&self, letter: Axis) -> Result<usize> {
        let found = self.motors.iter().position(|motor| Some(motor.address) == letter.address());
        found.ok_or_else(|| {
            let why = format!("there is no motor {letter}; found: {}", self.modules.listing());
            ErrorKind::Invalid.error(why)
        })
    }

    pub(super) fn blame(&self, axis: usize, kind: ErrorKind, why: &str, state: &State) -> Error {
        kind.error(format!("{why} (at count {})", state.counts)).on_axis(&self.motors[axis].name())
    }
}

impl Vigil {
    /// Watches motors, each of which may have a target.
    pub fn new(motors: impl IntoIterator<Item = (usize, Option<f64>)>) -> Self {
        let watched = |(axis, target)| {
            let stillness = Stillness::default();
            Watched { axis, target, stillness, last: None, retreats: 0 }
        };
        Self(motors.into_iter().map(watched).collect())
    }

    /// The motors' states, once two readings in a row show them at rest and on any target.
    pub fn poll(&mut self, ludl: &mut Ludl, now: Duration) -> Result<Option<Vec<State>>> {
        let mut resting = Vec::new();
        for watched in &mut self.0 {
            let (axis, state) = (watched.axis, ludl.state(watched.axis)?);
            let before = watched.last.replace(state.clone());
            if let Some((target, before)) = watched.target.zip(before.as_ref()) {
                let retreat = (target - state.counts).abs() - (target - before.counts).abs();
                watched.retreats = if retreat > TOLERANCE { watched.retreats + 1 } else { 0 };
            }
            if watched.retreats > 2 {
                let why = "it headed away from its target, and was stopped";
                return Err(ludl.blame(axis, ErrorKind::OffTarget, why, &state));
            }
            if watched.stillness.lasts_near(state.counts, now) && state.moving {
                let why = "it stalled, and was stopped; check that nothing blocks it";
                return Err(ludl.blame(axis, ErrorKind::Stall, why, &state));
            }
            let agrees = |before: State| {
                (before.counts - state.counts).abs() <= TOLERANCE
                    && State { counts: state.counts, ..before } == state
            };
            if state.moving || !before.is_some_and(agrees) {
                continue;
            }
            match watched.target.filter(|target| (target - state.counts).abs() > TOLERANCE) {
                Some(target) => return Err(explain(ludl, axis, target, &state)),
                None => resting.push(state),
            }
        }
        Ok((resting.len() == self.0.len()).then_some(resting))
    }
}

fn explain(ludl: &Ludl, axis: usize, target: f64, state: &State) -> Error {
    let (kind, why) = if state.low_limit || state.high_limit {
        (ErrorKind::LimitSwitch, format!("it hit a limit switch before reaching count {target}"))
    } else if state.disabled {
        (ErrorKind::Disabled, "it is disabled".to_owned())
    } else {
        let hint = state.hint.map(|hint| format!("; {hint}")).unwrap_or_default();
        (ErrorKind::OffTarget, format!("it came to rest off target, not at count {target}{hint}"))
    };
    ludl.blame(axis, kind, &why, state)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn hunting_is_no_progress_but_creeping_is() {
        let is_stuck = |counts: fn(u64) -> u64| {
            let mut stillness = Stillness::default();
            (0..50).any(|n| stillness.lasts_near(counts(n) as f64, Duration::from_millis(200 * n)))
        };
        assert!(is_stuck(|n| 500 + n % 2) && !is_stuck(|n| 500 + n));
    }
}
