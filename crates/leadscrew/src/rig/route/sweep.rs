//! A sweep is a move to the start of its run-up, and then one leg across its range.

use super::{AxisMove, Planner, Route};
use crate::ErrorKind::OutOfBounds;
use crate::Result;
use crate::axis::{Goal, Override};
use crate::rig::request::Resolved;

/// The pass of a sweep, in its axis's unit.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Pass {
    pub axis: usize,
    /// The places of the first sample and the last.
    pub range: [f64; 2],
    pub run_up: f64,
    pub speed: f64,
    /// Whether the controller runs the pass itself, with a run-up that may be up to twice this one.
    pub is_steered: bool,
}

impl Pass {
    fn direction(&self) -> f64 {
        (self.range[1] - self.range[0]).signum()
    }

    pub fn start(&self) -> f64 {
        self.range[0] - self.direction() * self.run_up
    }

    /// Against the direction of the rig's `backlash`, the run-out leaves room for the last leg.
    pub fn end(&self, backlash: f64) -> f64 {
        self.range[1] + self.direction() * (self.run_up + (-self.direction() * backlash).max(0.0))
    }
}

impl Planner<'_> {
    /// `others` are the targets of other axes, which they reach before the pass.
    pub fn plan_sweep(&mut self, pass: &Pass, others: &[Resolved]) -> Result<Route> {
        let (axis, info) = (pass.axis, self.info(pass.axis));
        self.require_reference(axis, true)?;
        let snapshot = self.require_rest(axis, "a sweep")?;
        let is_there = (snapshot.position - pass.start()).abs() <= snapshot.tolerance;
        // The pass counts whole turns, so an axis that takes the shortest way round must too.
        let to_start = match info.shortest {
            true => {
                Resolved { relative: true, ..Resolved::to(axis, pass.start() - self.base(axis)?) }
            }
            false => Resolved::to(axis, pass.start()),
        };
        let own = (!is_there).then_some(to_start);
        let explain = |error: crate::Error| match error.kind() {
            OutOfBounds => error.within(format_args!(
                "the sweep, with {} to run up and to run out",
                info.show(pass.run_up)
            )),
            _ => error,
        };
        let approach = Vec::from_iter(others.iter().copied().chain(own));
        let mut route = self.plan(&approach).map_err(explain)?;

        // The sample must stay in focus, so a pass that the retract rule forbids is refused.
        let end = pass.end(info.backlash);
        let rates = Override::of_speed(Some(pass.speed));
        let margin = if pass.is_steered { pass.run_up } else { 0.0 };
        let across = AxisMove { rates, margin, ..AxisMove::new(axis, Goal::Reach(end)) };
        route.pass.push(self.add_leg(vec![across]).map_err(explain)?);
        if pass.direction() * info.backlash < 0.0 {
            // A controller that steers the pass stops after the plain run-out.
            if pass.is_steered {
                route.pass.push(self.add_leg(vec![AxisMove::new(axis, Goal::Reach(end))])?);
            }
            route.pass.extend(
                self.add_stage(&[Resolved::to(axis, end + info.backlash)]).map_err(explain)?,
            );
        }
        Ok(route)
    }
}
