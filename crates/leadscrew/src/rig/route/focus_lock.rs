//! A focus lock moves its axis by itself, so it and other motion exclude each other.

use super::leg::Course;
use super::{Envelope, Leg, Planner};
use crate::{ErrorKind, Result, Span};

impl Planner<'_> {
    /// Refuses to move an axis whose lock is on, unless the lock may be released for the move.
    pub(super) fn require_unlocked(&mut self, axis: usize) -> Result<()> {
        let info = self.info(axis);
        if !self.snapshot(axis)?.is_locked {
            return Ok(());
        } else if self.may_unlock && info.release_focus_lock {
            self.update(axis, |snapshot| snapshot.is_locked = false);
            self.unlocked.push(axis);
            return Ok(());
        }
        let name = &info.name;
        let or = match info.release_focus_lock {
            true => "",
            false => ", or have moves do that with `release_focus_lock = true` in the rig file",
        };
        let why = format!(
            "its focus lock is on, so it cannot move or retract; switch that off first (`lock {name}=off`){or}"
        );
        Err(ErrorKind::Interlock.error(why).on_axis(name))
    }

    /// While it searches, a lock is taken to go anywhere within the axis's limits.
    pub fn plan_lock(&mut self, axis: usize) -> Result<Leg> {
        self.require_reference(axis, false)?;
        self.update(axis, |snapshot| snapshot.is_locked = false);
        let position = self.require_rest(axis, "locking the focus")?.position;
        let span = self.info(axis).limits.hull(Span::at(position));
        let course =
            Course { axis, reach: span, end: position, envelope: Envelope { span, stride: 0.0 } };
        let courses = std::slice::from_ref(&course);
        self.rule.iter().try_for_each(|rule| self.check_retraction(rule, courses))?;
        self.check_zones(courses)?;
        Ok(Leg { moves: Vec::new(), envelopes: vec![(axis, course.envelope)], seconds: 0.0 })
    }
}
