//! Noticing an axis that line noise has set going: one wrong bit sends a move to another axis, and
//! one stray byte makes a question a move.

use super::Session;
use crate::driver::motion::State;
use crate::{ErrorKind, Result};

impl Session {
    /// Whether an exchange has failed since the resting axes were last checked.
    pub(super) fn may_have_strays(&self) -> bool {
        self.line_is_noisy() && self.last_fault() != self.fault_checked
    }

    /// After a line fault, stops any axis that has left its place unbidden, and fails.
    pub fn rule_out_strays(&mut self) -> Result<()> {
        if !self.may_have_strays() {
            return Ok(());
        }
        let fault = self.last_fault();
        for axis in 0..self.tracks.len() {
            let (parked, tolerance) =
                (self.tracks[axis].parked, self.description.axes[axis].tolerance);
            let is_astray = |state: State| {
                state.moving || parked.is_some_and(|at| (at - state.counts).abs() > tolerance)
            };
            let is_bidden = self.tracks[axis].moving && parked.is_none();
            if !is_bidden && is_astray(self.state(axis)?) && is_astray(self.confirmed_state(axis)?)
            {
                self.halt(&[axis])?;
                return Err(ErrorKind::Fault.error(format!(
                    "the controller's axis {} moved unbidden after a line fault, and was stopped; \
                     check the cable",
                    self.description.axes[axis].name
                )));
            }
        }
        self.fault_checked = fault;
        Ok(())
    }

    /// A failure has been reported, so what led up to it must not fail the next move too.
    pub fn start_afresh(&mut self) {
        self.fault_checked = self.last_fault();
        self.tracks.iter_mut().for_each(|track| track.parked = None);
        // A garbled command may have changed a setting.
        self.forget_profiles();
    }
}
