//! Noticing a restart, by a mark left in a parameter that is not in use and does not outlive the
//! power. The first axis holds it.

use super::Unit;
use super::session::optional;
use crate::{ErrorKind, Result};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Mark {
    Kept,
    Gone,
    /// The model lacks the parameter, or the user needs it.
    NoRoom,
}

#[derive(Default)]
pub struct Evidence {
    /// Whether the unit has shown that it keeps a mark, or that it does not.
    keeps_marks: Option<bool>,
    /// A restart that is not reported yet. Replacing the mark destroys the evidence, and the line
    /// may fail before the report.
    pub unreported: bool,
    /// Whether the mark has been found gone since the port was opened.
    pub has_restarted: bool,
}

impl Unit {
    fn find_mark(&mut self, axis: usize) -> Result<Mark> {
        Ok(optional(self.on_axis(axis, |mover, card| mover.find_mark(card)))?
            .unwrap_or(Mark::NoRoom))
    }

    /// A unit that cannot be given a mark is no error.
    fn leave_mark(&mut self, axis: usize) -> Result<()> {
        match self.on_axis(axis, |mover, card| mover.leave_mark(card)) {
            Err(error) if matches!(error.kind(), ErrorKind::Invalid | ErrorKind::Rejected) => {
                Ok(())
            }
            other => other,
        }
    }

    /// Forgets what the unit lost when it restarted.
    pub(super) fn forget_axes(&mut self) {
        for axis in 0..self.axis_count() {
            let _ = self.on_axis(axis, |mover, card| {
                mover.forget(card);
                Ok(())
            });
        }
    }

    /// Puts back a mark that the user's own SET has overwritten.
    pub(super) fn renew_mark(&mut self, axis: usize) -> Result<()> {
        if self.find_mark(axis)? == Mark::Gone { self.leave_mark(axis) } else { Ok(()) }
    }

    /// Looks for the mark, and puts it back if it is gone. Says whether there is one now.
    pub(super) fn inspect_mark(&mut self) -> Result<bool> {
        if self.axis_count() == 0 || self.evidence.keeps_marks == Some(false) {
            return Ok(false);
        }
        let mut attempts = 0;
        // A second reading guards against a garbled first, and confirms a new mark.
        for _ in 0..4 {
            match self.find_mark(0)? {
                Mark::Kept => {
                    self.evidence.keeps_marks = Some(true);
                    return Ok(true);
                }
                Mark::Gone if self.find_mark(0)? == Mark::Gone => {
                    (self.evidence.unreported, attempts) = (true, attempts + 1);
                    self.evidence.has_restarted = true;
                    self.forget_axes();
                    self.leave_mark(0)?;
                }
                _ => {}
            }
        }
        if attempts == 4 && self.evidence.keeps_marks.is_none() {
            self.evidence = Evidence { keeps_marks: Some(false), ..Evidence::default() };
        }
        Ok(false)
    }

    /// Whether it has restarted since this was last asked; `None` if there is no telling.
    pub(super) fn take_restart(&mut self) -> Result<Option<bool>> {
        let marked = self.inspect_mark()?;
        let restarted = std::mem::take(&mut self.evidence.unreported);
        Ok((marked || restarted).then_some(restarted))
    }
}
