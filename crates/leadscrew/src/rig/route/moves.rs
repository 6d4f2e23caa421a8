//! Splitting a move into legs: retracting, travelling and coming back, each with its backlash.

use super::{AxisMove, AxisSnapshot, Leg, Planner, RetractPlan, Route, Rule};
use crate::ErrorKind::OutOfBounds;
use crate::axis::{Goal, Override};
use crate::rig::request::Resolved;
use crate::units::tidy;
use crate::{Result, Span};

impl Planner<'_> {
    pub fn plan(&mut self, targets: &[Resolved]) -> Result<Route> {
        let targets = &self.real_targets(targets)?;
        if let Some(rule) = self.rule.clone() {
            let (own, others): (Vec<_>, Vec<_>) =
                targets.iter().copied().partition(|target| target.axis == rule.lift);
            let goals = self.goals(&others)?;
            // While the axis is retracted for other moves, its own says where it comes back to.
            let retracts = self.travels(&rule, &goals)? || self.shared.is_some() && !own.is_empty();
            // An axis that is part of a line cannot leave it to retract.
            if retracts && !own.iter().any(|own| own.rates.is_direct) {
                return self.plan_travel(&rule, &goals, own.first());
            }
        }
        self.add_stage(&self.goals(targets)?).map(Route::of)
    }

    fn goals(&self, targets: &[Resolved]) -> Result<Vec<Resolved>> {
        let absolute =
            |own: &Resolved| Ok(Resolved { value: self.goal(own)?, relative: false, ..*own });
        targets.iter().map(absolute).collect()
    }

    pub(super) fn goal(&self, target: &Resolved) -> Result<f64> {
        self.require_reference(target.axis, !target.relative)?;
        let (info, snapshot) = (self.info(target.axis), self.snapshot(target.axis)?);
        let near = |setpoint: &f64| {
            (setpoint - snapshot.position).abs() <= snapshot.tolerance + info.resolution / 2.0
        };
        let base = snapshot.setpoint.filter(near).unwrap_or(snapshot.position);
        Ok(tidy(match target.relative {
            true => base + target.value,
            false if info.shortest => {
                target.value + 360.0 * ((base - target.value) / 360.0).round()
            }
            false => target.value,
        }))
    }

    /// A move that takes over from one that travels inherits its retraction, however short it is.
    fn travels(&self, rule: &Rule, goals: &[Resolved]) -> Result<bool> {
        for Resolved { axis, value: to, .. } in goals {
            let snapshot = self.snapshot(*axis)?;
            let is_far = (to - snapshot.position).abs() > rule.beyond + snapshot.tolerance;
            if is_far && rule.before.contains(axis)
                || self.shared.as_ref().is_some_and(|shared| shared.travelling.contains(axis))
            {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn plan_travel(
        &mut self,
        rule: &Rule,
        goals: &[Resolved],
        own: Option<&Resolved>,
    ) -> Result<Route> {
        let (axis, shared) = (rule.lift, self.shared.clone());
        let stays_retracted = self.is_retracted(rule)? && shared.is_none();
        if stays_retracted && own.is_none() {
            return self.add_stage(goals).map(Route::of);
        } else if self.snapshot(axis)?.armed.is_some() && !stays_retracted {
            let why = format!("it cannot retract{}", self.blocked_by([axis]));
            return Err(OutOfBounds.error(why).on_axis(&self.info(axis).name));
        }

        // The focus is where the axis is headed, not where it happens to be on the way.
        match &shared {
            Some(shared) => {
                self.update(axis, |z| z.settle_at(shared.goal.unwrap_or(shared.height)))
            }
            None => self.update(axis, AxisSnapshot::await_motion),
        }
        let target = own.map(|own| self.goal(own)).transpose()?;
        let focus = self.goal(&Resolved { relative: true, ..Resolved::to(axis, 0.0) })?;
        let (min, max) = rule.safe.ends();
        let (height, retract, goal) = match shared {
            Some(shared) => {
                self.update(axis, |lift| lift.settle_at(shared.height));
                (shared.height, Vec::new(), target.or(shared.goal))
            }
            None if self.is_retracted(rule)? => (focus, Vec::new(), target),
            None => {
                let end = target.unwrap_or(focus);
                let height = end.max(min).min(max);
                (
                    height,
                    self.add_stage(&[Resolved::to(axis, height)])?,
                    (height != end).then_some(end),
                )
            }
        };
        let legs = self.add_stage(goals)?;

        let travelling = self.shared.iter().flat_map(|shared| shared.travelling.clone());
        for other in Vec::from_iter(travelling).into_iter().filter(|_| goal.is_some()) {
            self.snapshot(other)?;
            self.update(other, AxisSnapshot::await_motion);
        }
        let rates = own.map_or_else(Override::default, |own| own.rates);
        let back =
            goal.map(|goal| self.add_stage(&[Resolved { rates, ..Resolved::to(axis, goal) }]));
        let back = back.transpose().map_err(|error| match target {
            Some(_) => error,
            None => error.within(format_args!(
                "{} could not come back after retracting, so give it a target too",
                self.info(axis).name
            )),
        });
        let back = back?.unwrap_or_default();
        let lift = Some(RetractPlan { axis, retract, height, goal, back, target, rates });
        Ok(Route { lift, ..Route::of(legs) })
    }

    /// The legs that take axes to their goals, with backlash as the EPICS motor record has it.
    pub fn add_stage(&mut self, goals: &[Resolved]) -> Result<Vec<Leg>> {
        let (mut first, mut last) = (Vec::new(), Vec::new());
        for &Resolved { axis, value: to, rates, .. } in goals {
            let (info, snapshot) = (self.info(axis), self.snapshot(axis)?);
            let (from, plain) =
                (snapshot.position, AxisMove { rates, ..AxisMove::new(axis, Goal::Reach(to)) });
            let speed = info.backlash_speed.into_iter().chain(rates.speed).reduce(f64::min);
            let slow = AxisMove { rates: Override::of_speed(speed), ..plain };
            // The way out of a zone or back inside the limits must not be barred by a detour.
            if info.backlash == 0.0
                || rates.is_direct
                || (to - from).abs() < info.resolution.max(snapshot.tolerance)
                || !Span::at(from).is_within(info.limits, snapshot.tolerance)
                || self.may_be_in_a_zone(axis)?
            {
                first.push(plain);
            } else if (0.0..=1.0).contains(&((to - from) / info.backlash)) {
                first.push(slow);
            } else {
                let goal = Goal::Reach(tidy(to - info.backlash));
                first.push(AxisMove { goal, is_approach: true, ..plain });
                last.push(slow);
            }
        }
        let legs = [first, last].into_iter().filter(|moves| !moves.is_empty());
        legs.map(|moves| self.add_leg(moves)).collect()
    }
}
