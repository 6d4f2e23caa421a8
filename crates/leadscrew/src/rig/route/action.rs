//! Motion that a controller makes by itself, for an instrument's action.

use super::leg::Course;
use super::{AxisMove, Envelope, Leg, Planner};
use crate::axis::Goal;
use crate::{ErrorKind, Result, Span};

impl Planner<'_> {
    /// Refuses to move an axis that an action is moving.
    pub(super) fn require_no_action(&self, axis: usize) -> Result<()> {
        let Some(action) = self.snapshot(axis)?.action else { return Ok(()) };
        let why = format!("{action} is moving it; wait for that, or stop it");
        Err(ErrorKind::Busy.error(why).on_axis(&self.info(axis).name))
    }

    /// The user has consented to `what`, which may take `axes` anywhere.
    pub fn plan_unchecked(&mut self, what: &str, axes: &[usize]) -> Result<Leg> {
        for &axis in axes {
            self.require_free(axis)?;
            self.require_rest(axis, what)?;
        }
        let envelopes = axes.iter().map(|axis| (*axis, Envelope::ANYWHERE)).collect();
        Ok(Leg { moves: Vec::new(), envelopes, seconds: 0.0 })
    }

    /// Checks all that a path covers. It starts where the axis is, and makes no detours.
    pub fn plan_path(&mut self, what: &str, axis: usize, path: &[f64]) -> Result<Leg> {
        self.require_reference(axis, true)?;
        self.require_free(axis)?;
        let (info, snapshot) = (self.info(axis), self.require_rest(axis, what)?);
        let (here, first) = (snapshot.position, path.first().copied().unwrap_or(f64::NAN));
        let is_at_start = (here - first).abs() <= snapshot.tolerance.max(info.resolution / 2.0);
        let (at, start) = (info.show(here), info.show(first));
        let why = format!("it is at {at}, and {what} starts at {start}; move it there first");
        ErrorKind::Invalid.unless(is_at_start, why).map_err(|error| error.on_axis(&info.name))?;

        // The controller counts the path from where the axis really is.
        let span =
            path.iter().fold(Span::at(here), |all, at| all.hull(Span::at(at + (here - first))));
        let (low, high) = span.ends();
        for end in [low, high] {
            self.check_limits(&AxisMove::new(axis, Goal::Reach(end)), end, Span::at(end))?;
        }
        let envelope = Envelope { span, stride: high - low };
        let end = path.last().map_or(here, |last| last + (here - first));
        let courses = [Course { axis, reach: span, end, envelope }];
        self.check_zones(&courses)?;
        self.rule.iter().try_for_each(|rule| self.check_retraction(rule, &courses))?;
        Ok(Leg { moves: Vec::new(), envelopes: vec![(axis, envelope)], seconds: 0.0 })
    }
}
