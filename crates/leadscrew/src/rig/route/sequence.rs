//! A hardware sequence goes straight from point to point, and from the last one to the first.

use super::{Envelope, Leg, Planner};
use crate::ErrorKind::OutOfBounds;
use crate::Result;
use crate::rig::request::Resolved;

impl Planner<'_> {
    /// Checks every step, and gives all that each of `axes` may cover. Unless the sequence
    /// `is_under_way`, its first step is from where the axes are.
    pub fn plan_sequence(
        &mut self,
        axes: &[usize],
        points: &[Vec<f64>],
        is_under_way: bool,
    ) -> Result<Vec<(usize, Envelope)>> {
        for (place, &axis) in axes.iter().enumerate() {
            self.require_reference(axis, true)?;
            let start = points.last().filter(|_| is_under_way).map(|point| point[place]);
            self.update(axis, |snapshot| {
                snapshot.armed = None;
                start.into_iter().for_each(|start| snapshot.settle_at(start));
            });
        }
        let moves_now = axes.iter().find(|axis| {
            self.rig.coupled_axes().contains(axis)
                && self.snapshots[**axis].as_ref().is_some_and(|own| own.bound_for.is_some())
        });
        if let Some(&axis) = moves_now {
            let why = "a sequence cannot begin while it moves; wait for it, or stop it";
            return Err(OutOfBounds.error(why).on_axis(&self.info(axis).name));
        }

        let mut envelopes: Vec<(usize, Envelope)> = Vec::new();
        for (index, point) in points.iter().enumerate().chain(points.first().map(|p| (0, p))) {
            let target = |(&axis, &value)| Resolved::to(axis, value);
            let step = self.plan_step(&Vec::from_iter(axes.iter().zip(point).map(target)));
            let step = step.map_err(|error| error.within(format_args!("point {}", index + 1)))?;
            envelopes
                .iter_mut()
                .zip(&step.envelopes)
                .for_each(|(all, one)| all.1 = all.1.merge(one.1));
            if envelopes.is_empty() {
                envelopes = step.envelopes;
            }
        }
        Ok(envelopes)
    }

    /// Plans one step of a sequence.
    pub fn plan_step(&mut self, targets: &[Resolved]) -> Result<Leg> {
        let route = self.plan(targets)?;
        let leg = <[_; 1]>::try_from(route.legs).ok().filter(|_| route.lift.is_none());
        leg.map(|[leg]| leg).ok_or_else(|| {
            OutOfBounds
                .error("a hardware sequence cannot do the rig's backlash correction or retraction")
        })
    }
}
