//! A jog is a move to the first bound ahead, so that the controller itself stops there.

use super::{AxisMove, Leg, Planner};
use crate::ErrorKind::OutOfBounds;
use crate::axis::{Goal, Override};
use crate::{Result, Span};

impl Planner<'_> {
    pub fn plan_jog(&mut self, axis: usize, velocity: f64) -> Result<Leg> {
        self.require_reference(axis, false)?;
        let (info, snapshot) = (self.info(axis), self.snapshot(axis)?);
        let ahead = |span: Span| if velocity > 0.0 { span.max } else { span.min };
        let room = |bound: f64| (bound - snapshot.position) * velocity.signum();

        let limit = ahead(info.limits).map(|end| (end, "its soft limit".to_owned()));
        let mut bounds = Vec::from_iter(limit);
        for zone in &self.zones {
            let face =
                zone.span(axis).and_then(|span| if velocity > 0.0 { span.min } else { span.max });
            if let Some(face) = face.filter(|face| room(*face) >= -snapshot.tolerance)
                && !self.others_keep_clear(zone, &[axis])?
            {
                bounds.push((face, format!("the zone `{}`", zone.name)));
            }
        }
        if let Some(rule) = self.rule.as_ref().filter(|rule| rule.before.contains(&axis))
            && !self.is_retracted(rule)?
        {
            let what =
                format!("how far it may go until {} is retracted", self.info(rule.lift).name);
            bounds.push((snapshot.position + rule.beyond.copysign(velocity), what));
        }

        let Some((bound, what)) = bounds.into_iter().min_by(|a, b| room(a.0).total_cmp(&room(b.0)))
        else {
            return self.add_leg(vec![AxisMove::new(axis, Goal::Run(velocity))]);
        };
        // The controller's own detour must end at the bound.
        let to = 2.0 * bound - ahead(snapshot.reach(bound)).unwrap_or(bound);
        if room(to) <= snapshot.tolerance {
            let why = format!("it cannot jog that way: it is at {what}");
            return Err(OutOfBounds.error(why).on_axis(&info.name));
        }
        let (low, high) = snapshot.range.unwrap_or(info.range).ends();
        let part = AxisMove::new(axis, Goal::Reach(to.max(low).min(high)));
        self.add_leg(vec![AxisMove { rates: Override::of_speed(Some(velocity.abs())), ..part }])
    }
}
