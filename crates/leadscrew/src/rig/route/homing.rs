//! Homing passes the soft limits, but obeys zones and retraction.
//!
//! What is known to break a rule is refused. What only might enter a zone, because some axis has no
//! origin, is left to the user's eyes, and needs their consent.

use super::leg::Course;
use super::{AxisMove, Envelope, Keepout, Leg, Planner, Rule};
use crate::ErrorKind::{NeedsConsent, OutOfBounds, Unreferenced};
use crate::axis::Goal;
use crate::controller::Trust;
use crate::{Consent, Result, Span};

impl Planner<'_> {
    pub fn plan_home(&mut self, axis: usize, consent: Consent) -> Result<Leg> {
        self.require_free(axis)?;
        let (info, course) = (self.info(axis), self.homing_course(axis)?);
        if self.snapshot(axis)?.armed.is_some() && self.guarded[axis] {
            let why = format!("it cannot home{}", self.blocked_by([axis]));
            return Err(OutOfBounds.error(why).on_axis(&info.name));
        }
        let mut risks = Vec::new();
        if let Some(rule) = &self.rule {
            risks.extend(self.homing_risk_to_retraction(rule, &course)?);
        }
        for zone in self.zones.iter().filter(|zone| zone.span(axis).is_some()) {
            risks.extend(self.homing_risk_to_zone(zone, &course)?);
        }
        if !risks.is_empty() && consent == Consent::Withheld {
            let (risks, name) = (risks.join(", and "), &info.name);
            let why = format!(
                "homing {risks}; see that nothing is in its way to its switch, and only then use \
                 `home {name} --force`"
            );
            return Err(NeedsConsent.error(why).on_axis(name));
        }

        let (low, high) = info.range.ends();
        self.update(axis, |snapshot| {
            let homing = snapshot.homing;
            // The switch is assumed to be far away. The next leg is checked again from the real place.
            snapshot.settle_at(homing.end.unwrap_or(course.end.max(low).min(high)));
            snapshot.unhomed = false;
            if homing.restores_origin {
                snapshot.trust = Trust::Trusted;
            }
        });
        let (moves, envelopes) =
            (vec![AxisMove::new(axis, Goal::Home)], vec![(axis, course.envelope)]);
        Ok(Leg { moves, envelopes, seconds: 0.0 })
    }

    fn homing_course(&self, axis: usize) -> Result<Course> {
        let (snapshot, is_known) = (self.snapshot(axis)?, self.origin_error(axis)?.is_none());
        let heading = snapshot.homing.heading.map(|heading| match is_known {
            true => heading,
            false => f64::INFINITY.copysign(heading - snapshot.position),
        });
        let reach = match (heading, snapshot.homing.end) {
            (Some(heading), Some(end)) => Span::between(heading, end),
            // Only the heading is known. If it is infinite, clamping keeps the span's other side
            // closed.
            (Some(heading), None) => Span::between(heading, heading.clamp(f64::MIN, f64::MAX)),
            (None, _) => Span::default(),
        };
        let span = if is_known { snapshot.extent().hull(reach) } else { Span::default() };
        let envelope = Envelope { span, stride: f64::INFINITY };
        Ok(Course { axis, reach, end: heading.unwrap_or(snapshot.position), envelope })
    }

    fn homing_risk_to_retraction(&self, rule: &Rule, course: &Course) -> Result<Option<String>> {
        let (info, lift) = (self.info(course.axis), &self.info(rule.lift).name);
        if course.axis == rule.lift {
            self.check_retraction(rule, std::slice::from_ref(course))?;
            let (min, max) =
                (rule.safe.min.and(info.limits.min), rule.safe.max.and(info.limits.max));
            let passes =
                !course.reach.is_within(Span { min, max }, self.snapshot(rule.lift)?.tolerance);
            let risk = "would take it past its limit on the side of the sample";
            return Ok(passes.then(|| risk.to_owned()));
        } else if !rule.before.contains(&course.axis) {
            return Ok(None);
        }
        match self.origin_error(rule.lift)? {
            Some(origin_error) => {
                Err(origin_error
                    .within(format_args!("{lift} must retract before {} homes", info.name)))
            }
            None if self.is_retracted(rule)? => Ok(None),
            None => {
                let safe = rule.safe.max.or(rule.safe.min).unwrap_or_default();
                let (safe, blocked_by) =
                    (self.info(rule.lift).show(safe), self.blocked_by([rule.lift]));
                let why =
                    format!("homing travels far; retract {lift} first, to {safe}{blocked_by}");
                Err(OutOfBounds.error(why).on_axis(&info.name))
            }
        }
    }

    fn homing_risk_to_zone(&self, zone: &Keepout<'_>, course: &Course) -> Result<Option<String>> {
        let (axis, span) = (course.axis, zone.span(course.axis).unwrap_or_default());
        let (snapshot, name) = (self.snapshot(axis)?, &self.info(axis).name);
        // An axis that heads away from a zone's open end can only leave the zone.
        let only_leaves = match course.reach.ends() {
            (_, high) if span.max.is_none() => span.min.is_some_and(|min| high <= min),
            (low, _) => span.min.is_none() && span.max.is_some_and(|max| low >= max),
        };
        let stays_clear =
            self.origin_error(axis)?.is_none() && !snapshot.intrudes(course.envelope.span, span);
        if only_leaves || stays_clear || self.others_keep_clear(zone, &[axis])? {
            return Ok(None);
        }

        let (mut unknown, mut movable) = (Vec::new(), Vec::new());
        for &(other, span) in zone.spans.iter().filter(|(other, _)| *other != axis) {
            match self.origin_error(other)? {
                Some(origin_error) if origin_error.kind() != Unreferenced => {
                    return Err(origin_error);
                }
                Some(_) => unknown.push(&*self.info(other).name),
                None if self.info(other).limits.is_within(span, 0.0) => {}
                None => movable.push(other),
            }
        }
        let could_enter = format!("could enter the zone `{}`", zone.name);
        match (&movable[..], unknown.join(" and ")) {
            ([], unknown) if unknown.is_empty() => Ok(Some(could_enter)),
            ([], unknown) => {
                Ok(Some(format!("{could_enter}, as it is not known where {unknown} is")))
            }
            _ => {
                let names = Vec::from_iter(movable.iter().map(|other| &*self.info(*other).name));
                let (names, blocked_by) = (names.join(" or "), self.blocked_by(movable));
                let why =
                    format!("homing {could_enter}; move {names} clear of it first{blocked_by}");
                Err(OutOfBounds.error(why).on_axis(name))
            }
        }
    }
}
