//! Checking one leg against the limits, the zones and the retract rule.

use super::{AxisMove, AxisSnapshot, Envelope, Leg, Planner, Rule};
use crate::ErrorKind::{Invalid, OutOfBounds};
use crate::axis::Goal;
use crate::{AxisInfo, Consent, Profile, Result, Span};

/// One axis's motion in a leg.
pub(super) struct Course {
    pub axis: usize,
    /// The target, and the controller's detours around it.
    pub reach: Span,
    pub end: f64,
    /// `reach`, together with wherever the axis may start from.
    pub envelope: Envelope,
}

impl AxisSnapshot {
    /// All that the controller may visit to end at `to`. It decides on its backlash correction by
    /// where it finds the axis, which on a tiny move, or in motion, may be either side.
    pub(super) fn reach(&self, to: f64) -> Span {
        let (distance, Profile { backlash, overshoot, .. }) = (to - self.position, self.profile);
        let is_unsure =
            self.motion.is_some() || self.armed.is_some() || distance.abs() <= self.tolerance;
        let back = if is_unsure || distance * backlash < 0.0 { backlash } else { 0.0 };
        // The overshoot is in the direction of the last approach.
        let past = match backlash {
            0.0 if is_unsure => Span::between(to - overshoot, to + overshoot),
            0.0 => Span::at(to + overshoot.copysign(distance)),
            _ => Span::at(to + overshoot.copysign(backlash)),
        };
        Span::between(to, to - back).hull(past)
    }
}

impl Planner<'_> {
    /// Checks a leg again, from where things stand now.
    pub fn recheck(&mut self, leg: &Leg, consent: Consent) -> Result<Leg> {
        match leg.moves[..] {
            [AxisMove { axis, goal: Goal::Home, .. }] => self.plan_home(axis, consent),
            _ => self.add_leg(leg.moves.clone()),
        }
    }

    /// An axis that is within tolerance of its target need not be sent there, if the controller's
    /// detour would break a rule or has been made already.
    pub(super) fn add_leg(&mut self, mut moves: Vec<AxisMove>) -> Result<Leg> {
        let mut could_stay = Vec::new();
        for part in &mut moves {
            self.require_reference(part.axis, false)?;
            self.require_free(part.axis)?;
            let snapshot = self.snapshot(part.axis)?;
            let is_there = |to: f64| (to - snapshot.position).abs() <= snapshot.tolerance;
            let target = part.goal.target().filter(|to| is_there(*to) && self.guarded[part.axis]);
            let target = target.filter(|_| snapshot.profile.has_detours());
            let target = target.filter(|_| snapshot.motion.is_none() && snapshot.armed.is_none());
            let was_reached = |to: f64| {
                snapshot
                    .setpoint
                    .is_some_and(|at| (at - to).abs() < self.info(part.axis).resolution)
            };
            part.may_stay = target.is_some_and(was_reached);
            could_stay.push(target.is_some());
        }
        let courses = self.check_leg(&moves).or_else(|refusal| {
            moves.iter_mut().zip(&could_stay).for_each(|(part, could)| part.may_stay = *could);
            if could_stay.contains(&true) { self.check_leg(&moves) } else { Err(refusal) }
        })?;

        let mut seconds = 0.0_f64;
        for (part, course) in moves.iter().zip(&courses) {
            let settle = self.info(part.axis).settle;
            self.update(part.axis, |snapshot| {
                let profile = part.rates.applied_to(snapshot.profile);
                seconds = seconds.max(profile.duration(course.end - snapshot.position) + settle);
                snapshot.armed = snapshot.armed.map(|armed| armed.displaced(course.reach));
                snapshot.settle_at(course.end);
            });
        }
        let envelopes = courses.iter().map(|course| (course.axis, course.envelope)).collect();
        Ok(Leg { moves, envelopes, seconds })
    }

    fn check_leg(&self, moves: &[AxisMove]) -> Result<Vec<Course>> {
        let courses = moves.iter().map(|part| self.course(part)).collect::<Result<Vec<_>>>()?;
        self.check_zones(&courses)?;
        self.rule.iter().try_for_each(|rule| self.check_retraction(rule, &courses))?;
        Ok(courses)
    }

    fn course(&self, part: &AxisMove) -> Result<Course> {
        let snapshot = self.snapshot(part.axis)?;
        let (end, reach) = match part.goal {
            Goal::Reach(to) => {
                let is_exact =
                    part.may_stay || part.rates.is_direct && snapshot.profile.overshoot == 0.0;
                let reach = if is_exact { Span::at(to) } else { snapshot.reach(to) };
                let (low, high) = reach.hull(snapshot.reach(snapshot.position)).ends();
                let steered = Span::between(low - part.margin, high + part.margin);
                let reach = if part.margin > 0.0 { steered } else { reach };
                self.check_limits(part, to, reach)?;
                (to, reach)
            }
            Goal::Run(velocity) => {
                let end = velocity * f64::INFINITY;
                (end, Span::between(snapshot.position, end))
            }
            Goal::Home => (snapshot.position, Span::default()),
        };
        let stride = (end - snapshot.position).abs();
        Ok(Course {
            axis: part.axis,
            reach,
            end,
            envelope: Envelope { span: snapshot.extent().hull(reach), stride },
        })
    }

    pub(super) fn check_limits(&self, part: &AxisMove, to: f64, reach: Span) -> Result<()> {
        let (info, snapshot) = (self.info(part.axis), self.snapshot(part.axis)?);
        let target = || info.show(if part.is_approach { to + info.backlash } else { to });
        let range = snapshot.range.unwrap_or(info.range);
        if !range.contains(to) || !to.is_finite() {
            let (target, range) = (target(), describe(info, range));
            let why = format!("{target} does not fit the controller, which takes {range}");
            return Err(Invalid.error(why).on_axis(&info.name));
        }
        // From outside the limits, any move towards them is allowed.
        let allowed = info.limits.hull(Span::at(snapshot.position));
        let mut visited = [to, reach.ends().0, reach.ends().1].into_iter();
        let Some(outside) = visited.find(|at| !allowed.contains(*at)) else { return Ok(()) };
        let (target, furthest) = (target(), info.show(outside));
        let why = match (outside == to, part.is_approach) {
            (true, false) => format!("{target} is outside"),
            (true, true) => {
                format!("the backlash correction for {target} would go to {furthest}, outside")
            }
            (false, _) => format!(
                "on the way to {target} the controller's own backlash correction or overshoot \
                 would go to {furthest}, outside"
            ),
        };
        let limits = describe(info, info.limits);
        Err(OutOfBounds.error(format!("{why} its soft limits ({limits})")).on_axis(&info.name))
    }

    /// Whether a step of this length needs retraction. A backlash leg adds to one that does not.
    fn is_travel(&self, rule: &Rule, axis: usize, stride: f64) -> Result<bool> {
        let slack = self.info(axis).backlash.abs() + 2.0 * self.snapshot(axis)?.tolerance;
        Ok(rule.before.contains(&axis) && stride > rule.beyond + slack)
    }

    pub(super) fn check_retraction(&self, rule: &Rule, courses: &[Course]) -> Result<()> {
        let (lift, mut travelling) = (&self.info(rule.lift).name, None);
        for course in courses.iter().filter(|course| rule.before.contains(&course.axis)) {
            let armed =
                self.snapshot(course.axis)?.armed.map(|armed| armed.displaced(course.reach));
            let stride =
                armed.map_or(course.envelope.stride, |armed| armed.merge(course.envelope).stride);
            if self.is_travel(rule, course.axis, stride)? {
                travelling = Some(course.axis);
            }
        }
        if let Some(axis) = travelling
            && !self.is_retracted(rule)?
        {
            let blocked_by = self.blocked_by([rule.lift, axis]);
            let why = format!("it cannot travel while {lift} is not retracted{blocked_by}");
            return Err(OutOfBounds.error(why).on_axis(&self.info(axis).name));
        }

        let Some(own) = courses.iter().find(|course| course.axis == rule.lift) else {
            return Ok(());
        };
        if own.reach.is_within(rule.safe, 0.0) {
            return Ok(());
        }
        for &axis in &rule.before {
            let snapshot = self.snapshot(axis)?;
            snapshot.unreadable.clone().map_or(Ok(()), Err)?;
            let envelope =
                snapshot.motion.into_iter().chain(snapshot.armed).reduce(Envelope::merge);
            if self.is_travel(rule, axis, envelope.map_or(0.0, |envelope| envelope.stride))? {
                travelling = Some(axis);
            }
        }
        travelling.map_or(Ok(()), |axis| {
            let (name, blocked_by) = (&self.info(axis).name, self.blocked_by([axis]));
            let why = format!("it must stay retracted while {name} travels{blocked_by}");
            Err(OutOfBounds.error(why).on_axis(lift))
        })
    }
}

fn describe(axis: &AxisInfo, span: Span) -> String {
    match (span.min.map(|min| axis.show(min)), span.max.map(|max| axis.show(max))) {
        (Some(min), Some(max)) => format!("{min} to {max}"),
        (Some(min), None) => format!("at least {min}"),
        (None, Some(max)) => format!("at most {max}"),
        (None, None) => "any finite position".to_owned(),
    }
}
