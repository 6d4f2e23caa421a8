//! Keep-out zones: whether a leg could enter one, and the way out of one.

use super::leg::Course;
use super::{AxisSnapshot, Keepout, Planner};
use crate::ErrorKind::OutOfBounds;
use crate::{Result, Span};

impl Keepout<'_> {
    pub(super) fn span(&self, axis: usize) -> Option<Span> {
        self.spans.iter().find(|(own, _)| *own == axis).map(|(_, span)| *span)
    }
}

impl AxisSnapshot {
    /// Whether `envelope` reaches into `span`. An axis sent to a zone's face may rest a tolerance inside
    /// it, which does not count.
    pub(super) fn intrudes(&self, envelope: Span, span: Span) -> bool {
        let ((low, high), (min, max)) = (envelope.ends(), span.ends());
        high > min + self.tolerance && low < max - self.tolerance || low <= min && high >= max
    }

    fn is_inside(&self, span: Span) -> bool {
        self.intrudes(Span::at(self.position), span)
    }
}

impl Planner<'_> {
    pub(super) fn check_zones(&self, courses: &[Course]) -> Result<()> {
        self.zones.iter().try_for_each(|zone| self.check_zone(zone, courses))
    }

    fn check_zone(&self, zone: &Keepout<'_>, courses: &[Course]) -> Result<()> {
        let (mut moving, mut entering, mut deeper) = (Vec::new(), None, None);
        for course in courses {
            let Some(span) = zone.span(course.axis) else { continue };
            let (snapshot, (min, max)) = (self.snapshot(course.axis)?, span.ends());
            // Only an accepted target may lie a tolerance inside the zone, as a resting axis may.
            let ends_inside = !self.is_recheck && course.end > min && course.end < max;
            if !ends_inside && !snapshot.intrudes(course.envelope.span, span) {
                return Ok(());
            } else if !snapshot.is_inside(span) {
                entering.get_or_insert(course.axis);
            } else if !self.leads_out(course, span)? {
                deeper.get_or_insert(course.axis);
            }
            moving.push(course.axis);
        }
        // An axis that is in its span already, and heads out, brings the rig into no zone.
        let Some(axis) = entering.or(deeper) else { return Ok(()) };
        if self.others_keep_clear(zone, &moving)? {
            return Ok(());
        }

        let mut is_inside = entering.is_none();
        for &(other, span) in &zone.spans {
            self.require_reference(other, true)?;
            is_inside &= self.snapshot(other)?.is_inside(span);
        }
        let (name, blocked_by) = (zone.name, self.blocked_by(zone.spans.iter().map(|span| span.0)));
        let why = match is_inside {
            true => format!(
                "the rig is inside the zone `{name}`, and may only move towards its nearest side"
            ),
            false => format!("the move could enter the zone `{name}`{blocked_by}"),
        };
        Err(OutOfBounds.error(why).on_axis(&self.info(axis).name))
    }

    /// Whether an axis that is inside `span` goes only towards its nearest side.
    fn leads_out(&self, course: &Course, span: Span) -> Result<bool> {
        let (info, snapshot) = (self.info(course.axis), self.snapshot(course.axis)?);
        let (from, (min, max), (low, high)) = (snapshot.position, span.ends(), course.reach.ends());
        // A side beyond the soft limits is no way out.
        let way = |side: f64| match info.limits.contains(side) {
            true => (side - from).abs(),
            false => f64::INFINITY,
        };
        let inwards = if way(min) < way(max) { high - from } else { from - low };
        Ok(inwards <= snapshot.tolerance || way(min) == way(max))
    }

    /// Whether one of the zone's axes, other than those that are `moving`, is sure to stay out of it.
    pub(super) fn others_keep_clear(&self, zone: &Keepout<'_>, moving: &[usize]) -> Result<bool> {
        let mut others =
            Vec::from_iter(zone.spans.iter().filter(|(axis, _)| !moving.contains(axis)));
        // Try first the axes that have been read: one of them may make reading the rest needless.
        others.sort_by_key(|(axis, _)| self.snapshots[*axis].is_none());
        for &(axis, span) in others {
            let snapshot = self.snapshot(axis)?;
            if self.origin_error(axis)?.is_none() && !snapshot.intrudes(snapshot.extent(), span) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Whether the rig may be inside a zone that names `axis`.
    pub(super) fn may_be_in_a_zone(&self, axis: usize) -> Result<bool> {
        for zone in &self.zones {
            if let Some(span) = zone.span(axis)
                && self.snapshot(axis)?.is_inside(span)
                && !self.others_keep_clear(zone, &[axis])?
            {
                return Ok(true);
            }
        }
        Ok(false)
    }
}
