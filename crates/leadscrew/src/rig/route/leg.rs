//! Checking one leg against the limits, the zones and the retract rule.

use super::{Hop, Leg, Planner, Rule, Standing, Sweep};
use crate::ErrorKind::{Invalid, OutOfBounds};
use crate::axis::Goal;
use crate::{AxisInfo, Consent, Profile, Result, Span};

/// One axis's motion in a leg.
pub(super) struct Course {
    pub axis: usize,
    /// Its end, and any detours around that.
    pub reach: Span,
    pub end: f64,
    /// That, and wherever it may set off from.
    pub sweep: Sweep,
}

impl Standing {
    /// All that the controller may visit to end at `to`. It decides on its backlash correction by
    /// where it finds the axis, which on a tiny move, or in motion, may be either side.
    pub(super) fn reach(&self, to: f64) -> Span {
        let (distance, Profile { backlash, overshoot, .. }) = (to - self.position, self.profile);
        let is_unsure =
            self.motion.is_some() || self.armed.is_some() || distance.abs() <= self.tolerance;
        let back = if is_unsure || distance * backlash < 0.0 { backlash } else { 0.0 };
        // The overshoot carries on from the last approach.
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
        match leg.hops[..] {
            [Hop { axis, goal: Goal::Home, .. }] => self.plan_home(axis, consent),
            _ => self.add_leg(leg.hops.clone()),
        }
    }

    /// An axis that is within tolerance of its target need not be sent there, if the controller's
    /// detour would break a rule or has been made already.
    pub(super) fn add_leg(&mut self, mut hops: Vec<Hop>) -> Result<Leg> {
        let mut could_stay = Vec::new();
        for hop in &mut hops {
            self.require_reference(hop.axis, false)?;
            let standing = self.standing(hop.axis)?;
            let is_there = |to: f64| (to - standing.position).abs() <= standing.tolerance;
            let target = hop.goal.target().filter(|to| is_there(*to) && self.guarded[hop.axis]);
            let target = target.filter(|_| standing.profile.has_detours());
            let target = target.filter(|_| standing.motion.is_none() && standing.armed.is_none());
            let was_reached = |to: f64| {
                standing.setpoint.is_some_and(|at| (at - to).abs() < self.info(hop.axis).resolution)
            };
            hop.may_stay = target.is_some_and(was_reached);
            could_stay.push(target.is_some());
        }
        let courses = self.check_leg(&hops).or_else(|refusal| {
            hops.iter_mut().zip(&could_stay).for_each(|(hop, could)| hop.may_stay = *could);
            if could_stay.contains(&true) { self.check_leg(&hops) } else { Err(refusal) }
        })?;

        let mut seconds = 0.0_f64;
        for (hop, course) in hops.iter().zip(&courses) {
            let settle = self.info(hop.axis).settle;
            self.update(hop.axis, |standing| {
                let speed = hop.speed.or(standing.profile.speed);
                let profile = Profile { speed, ..standing.profile };
                seconds = seconds.max(profile.duration(course.end - standing.position) + settle);
                standing.armed = standing.armed.map(|armed| armed.displaced(course.reach));
                standing.settle_at(course.end);
            });
        }
        let sweeps = courses.iter().map(|course| (course.axis, course.sweep)).collect();
        Ok(Leg { hops, sweeps, seconds })
    }

    fn check_leg(&self, hops: &[Hop]) -> Result<Vec<Course>> {
        let courses = hops.iter().map(|hop| self.course(hop)).collect::<Result<Vec<_>>>()?;
        self.check_zones(&courses)?;
        self.rule.iter().try_for_each(|rule| self.check_retraction(rule, &courses))?;
        Ok(courses)
    }

    fn course(&self, hop: &Hop) -> Result<Course> {
        let standing = self.standing(hop.axis)?;
        let (end, reach) = match hop.goal {
            Goal::Reach(to) => {
                let reach = if hop.may_stay { Span::at(to) } else { standing.reach(to) };
                self.check_limits(hop, to, reach)?;
                (to, reach)
            }
            Goal::Run(velocity) => {
                let end = velocity * f64::INFINITY;
                (end, Span::between(standing.position, end))
            }
            Goal::Home => (standing.position, Span::default()),
        };
        let stride = (end - standing.position).abs();
        Ok(Course {
            axis: hop.axis,
            reach,
            end,
            sweep: Sweep { span: standing.extent().hull(reach), stride },
        })
    }

    fn check_limits(&self, hop: &Hop, to: f64, reach: Span) -> Result<()> {
        let (info, standing) = (self.info(hop.axis), self.standing(hop.axis)?);
        let target = || info.show(if hop.is_approach { to + info.backlash } else { to });
        let range = standing.range.unwrap_or(info.range);
        if !range.contains(to) || !to.is_finite() {
            let (target, range) = (target(), describe(info, range));
            let why = format!("{target} does not fit the controller, which takes {range}");
            return Err(Invalid.error(why).on_axis(&info.name));
        }
        // From outside the limits, any move towards them is allowed.
        let allowed = info.limits.hull(Span::at(standing.position));
        let mut visited = [to, reach.ends().0, reach.ends().1].into_iter();
        let Some(outside) = visited.find(|at| !allowed.contains(*at)) else { return Ok(()) };
        let (target, furthest) = (target(), info.show(outside));
        let why = match (outside == to, hop.is_approach) {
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
        let slack = self.info(axis).backlash.abs() + 2.0 * self.standing(axis)?.tolerance;
        Ok(rule.before.contains(&axis) && stride > rule.beyond + slack)
    }

    pub(super) fn check_retraction(&self, rule: &Rule, courses: &[Course]) -> Result<()> {
        let (lift, mut travelling) = (&self.info(rule.lift).name, None);
        for course in courses.iter().filter(|course| rule.before.contains(&course.axis)) {
            let armed =
                self.standing(course.axis)?.armed.map(|armed| armed.displaced(course.reach));
            let stride =
                armed.map_or(course.sweep.stride, |armed| armed.merge(course.sweep).stride);
            if self.is_travel(rule, course.axis, stride)? {
                travelling = Some(course.axis);
            }
        }
        if let Some(axis) = travelling
            && !self.is_retracted(rule)?
        {
            let hindrance = self.hindrance([rule.lift, axis]);
            let why = format!("it cannot travel while {lift} is not retracted{hindrance}");
            return Err(OutOfBounds.error(why).on_axis(&self.info(axis).name));
        }

        let Some(own) = courses.iter().find(|course| course.axis == rule.lift) else {
            return Ok(());
        };
        if own.reach.is_within(rule.safe, 0.0) {
            return Ok(());
        }
        for &axis in &rule.before {
            let standing = self.standing(axis)?;
            standing.unreadable.clone().map_or(Ok(()), Err)?;
            let sweep = standing.motion.into_iter().chain(standing.armed).reduce(Sweep::merge);
            if self.is_travel(rule, axis, sweep.map_or(0.0, |sweep| sweep.stride))? {
                travelling = Some(axis);
            }
        }
        travelling.map_or(Ok(()), |axis| {
            let (name, hindrance) = (&self.info(axis).name, self.hindrance([axis]));
            let why = format!("it must stay retracted while {name} travels{hindrance}");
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
