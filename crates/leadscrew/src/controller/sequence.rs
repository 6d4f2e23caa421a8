//! The controller's hardware sequence, and which axes it is armed on.

use std::time::Duration;

use super::axis_state::AxisState;
use super::{Arming, Order, Session};
use crate::driver::abilities::{Sequencer, unsupported};
use crate::{ErrorKind, Result, Trigger};

impl Session {
    pub fn sequencer<T>(&mut self, act: impl FnOnce(&mut dyn Sequencer) -> Result<T>) -> Result<T> {
        let result = self.with_driver(|driver| driver.sequencer().map(act).transpose())?;
        result.ok_or_else(|| unsupported(&self.description.model, "run a hardware sequence"))
    }

    /// Each point holds counts for each of `axes`.
    pub fn load_sequence(&mut self, axes: Vec<usize>, points: &[Vec<f64>]) -> Result<()> {
        self.sequence_axes.clear();
        self.disarm_sequence()?;
        self.sequencer(|sequencer| sequencer.load(&axes, points))?;
        for (column, &axis) in axes.iter().enumerate() {
            let tolerance = self.tolerance(axis);
            let visits_zero = points.iter().any(|point| point[column].abs() <= tolerance);
            self.axes[axis].load_sequence(visits_zero);
        }
        self.sequence_axes = axes;
        Ok(())
    }

    /// `order` was taken when the caller asked, so that any stop since then overtakes this.
    pub fn arm_sequence(&mut self, order: Order, trigger: Trigger) -> Result<()> {
        self.check_for_restart()?;
        let axes = self.sequence_axes.clone();
        if axes.is_empty() {
            return Err(ErrorKind::Invalid.error("no sequence is loaded; load it again"));
        } else if axes.iter().any(|axis| self.has_stopped(Some(*axis), order)) {
            return Err(ErrorKind::Stopped.error("the sequence was stopped before it was armed"));
        }
        self.restore_held_rates(Duration::MAX);
        axes.iter().for_each(|axis| self.axes[*axis].arm());
        self.save_state();
        // The controller may be armed though its answer was lost.
        self.sequencer(|sequencer| sequencer.arm(trigger)).inspect_err(|_| {
            let _ = self.disarm_sequence();
        })
    }

    pub fn trigger_sequence(&mut self) -> Result<()> {
        self.check_for_restart()?;
        if self.axes_where(|axis| axis.arming() == Arming::Armed).is_empty() {
            return Err(ErrorKind::Invalid.error("nothing is armed; arm it first"));
        }
        self.sequencer(|sequencer| sequencer.trigger())
    }

    /// If the link fails, the sequence is disarmed when the controller answers again.
    pub fn disarm_sequence(&mut self) -> Result<()> {
        let disarmed = self.sequencer(|sequencer| sequencer.disarm());
        self.owes_abort |= disarmed.as_ref().is_err_and(|error| error.kind().is_undelivered());
        disarmed.map(|()| self.note_disarmed())
    }

    /// Asks whether other software has armed a sequence, which may then move `axes`.
    pub fn look_for_a_sequence(&mut self, axes: &[usize]) {
        let is_known = axes.iter().all(|axis| self.axes[*axis].arming() != Arming::Disarmed);
        if !is_known && self.sequencer(|sequencer| sequencer.is_armed()) == Ok(true) {
            axes.iter().for_each(|axis| self.axes[*axis].find_armed());
        }
    }

    pub(super) fn note_disarmed(&mut self) {
        let was_armed = self.axes.iter().any(|axis| axis.arming() != Arming::Disarmed);
        self.axes.iter_mut().for_each(AxisState::disarm);
        self.armed_before_reopening = false;
        if was_armed {
            self.save_state();
        }
    }

    /// Whether this program has armed anything, through the rig or a typed API.
    pub(super) fn has_armed(&mut self) -> bool {
        self.axes.iter().any(AxisState::follows_our_triggers)
            || self.armed_before_reopening
            || self.connected().is_some_and(|driver| driver.has_armed())
    }
}
