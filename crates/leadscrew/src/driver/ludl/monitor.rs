//! Following the motors that a typed operation has started, with the axis layer's judge.

use std::sync::Arc;
use std::time::Duration;

use super::driver::LudlDriver;
use crate::axis::{AxisOptions, Goal, Judge};
use crate::driver::motion::{Motion, State};
use crate::{AxisInfo, Profile, Result};

pub(super) struct Monitor {
    goals: Vec<(usize, Goal)>,
    /// The speed along the line, if the motors keep to one.
    line_speed: Option<f64>,
    /// One for each goal, from the first poll on.
    judges: Vec<Judge>,
}

impl Monitor {
    pub fn new(goals: impl IntoIterator<Item = (usize, Goal)>) -> Self {
        Self { goals: goals.into_iter().collect(), line_speed: None, judges: Vec::new() }
    }

    /// For motors that run until they find a limit switch or their centre.
    pub fn searching(axes: &[usize]) -> Self {
        Self::new(axes.iter().map(|axis| (*axis, Goal::Home)))
    }

    pub fn in_line(goals: impl IntoIterator<Item = (usize, Goal)>, speed: f64) -> Self {
        Self { line_speed: Some(speed), ..Self::new(goals) }
    }

    /// The motors' states, once all have ended as they should.
    pub fn poll(&mut self, ludl: &mut LudlDriver, now: Duration) -> Result<Option<Vec<State>>> {
        let states = self.goals.iter().map(|(axis, _)| ludl.state(*axis));
        let states: Vec<_> = states.collect::<Result<_>>()?;
        if self.judges.is_empty() {
            self.begin(ludl, &states, now)?;
        }
        let mut have_ended = true;
        for (judge, state) in self.judges.iter_mut().zip(&states) {
            have_ended &= judge.follow(state, now)?;
        }
        Ok(have_ended.then_some(states))
    }

    fn begin(&mut self, ludl: &LudlDriver, states: &[State], now: Duration) -> Result<()> {
        let left =
            |goal: Goal, state: &State| goal.target().map_or(0.0, |to| (to - state.counts).abs());
        let ways = self.goals.iter().zip(states).map(|((_, goal), state)| left(*goal, state));
        let length = ways.fold(0.0, f64::hypot);
        for (&(axis, goal), state) in self.goals.iter().zip(states) {
            let info = AxisInfo::new("", &ludl.motors[axis].describe(), &AxisOptions::default())?;
            let mut judge = Judge::new(Arc::new(info), goal);
            // The motor with the shorter way may only creep.
            let speed = self.line_speed.map(|speed| speed * left(goal, state) / length.max(1.0));
            match goal {
                Goal::Home => judge.begin_search(state.counts, now),
                _ => judge.begin(state.counts, &Profile { speed, ..Profile::default() }, None, now),
            }
            self.judges.push(judge);
        }
        Ok(())
    }
}
