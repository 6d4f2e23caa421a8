//! Hardware sequences, which a run steps through by software triggers.

use std::time::Duration;

use super::Run;
use crate::ErrorKind::{Invalid, OffTarget};
use crate::plan::stopper::GLANCE;
use crate::{Axis, Positions, Quantity, Result, Sequence, Trigger};

impl Run {
    pub(super) fn check_sequence(&self) -> Result<()> {
        Invalid.unless(self.setups.axes.is_empty(), "a hardware sequence takes only x, y and z")?;
        let mut owners = self.axes.iter().flatten().map(|axis| &axis.info().controller);
        let first = owners.next();
        if owners.any(|owner| Some(owner) != first) {
            return Err(Invalid.error("a hardware sequence needs axes of one controller"));
        }
        for axis in self.axes.iter().flatten() {
            let most = self.rig.controller(&axis.info().controller)?.info().sequence_capacity;
            if most < self.route.len() {
                let why =
                    format!("its controller holds hardware sequences of {most} points at most");
                return Err(Invalid.error(why).on_axis(axis.name()));
            }
        }
        let count = self.axes.iter().flatten().count();
        match (0..self.route.len()).find(|step| self.targets(*step).count() != count) {
            Some(odd) => Err(self.blame(
                odd,
                Invalid.error("a hardware sequence needs every coordinate at every point"),
            )),
            None => Ok(()),
        }
    }

    pub(super) fn step_sequence(
        &self,
        step: usize,
        seconds: f64,
        loaded: &mut Option<Sequence>,
    ) -> Result<Positions> {
        let sequence = match loaded {
            Some(sequence) => sequence,
            None => {
                let names: Vec<_> = self.axes.iter().flatten().map(Axis::name).collect();
                let values = |step| self.targets(step).map(|target| target.1).collect();
                let points: Vec<_> = (0..self.route.len()).map(values).collect();
                let sequence = loaded.insert(self.rig.sequence(&names, &points)?);
                sequence.arm(Trigger::Software)?;
                sequence
            }
        };
        let deadline = self.rig.now().as_secs_f64() + 2.0 * seconds + 3.0;
        let travel = || self.stopper.pause(&self.rig, Duration::from_secs_f64(seconds.min(1e9)));
        let arrival = sequence.trigger().and_then(|()| travel());
        arrival.and_then(|()| self.await_arrival(step, deadline)).inspect_err(|_| {
            let _ = self.rig.stop();
        })
    }

    fn await_arrival(&self, step: usize, deadline: f64) -> Result<Positions> {
        let mut is_late = false;
        let arrive = |(axis, to): (&Axis, Quantity)| loop {
            let (info, status) = (axis.info(), axis.status()?);
            let miss = (status.position.value - to.value).abs();
            // The controller's own tolerance may have been widened since the rig was opened.
            let is_near = |tolerance: f64| miss <= tolerance + info.resolution / 2.0;
            if !status.moving && (is_near(info.tolerance) || is_near(axis.snapshot()?.tolerance)) {
                // The time of travel has allowed for settling, unless the axis was late.
                self.stopper.pause(
                    &self.rig,
                    Duration::from_secs_f64(if is_late { info.settle } else { 0.0 }),
                )?;
                return Ok((info.name.clone(), status.position));
            }
            if self.rig.now().as_secs_f64() > deadline {
                let error = OffTarget.error(format!("the sequence did not bring it to {to}"));
                return Err(info.blame(error, Some(status.position.counts)));
            }
            is_late = true;
            self.stopper.pause(&self.rig, GLANCE)?;
        };
        self.targets(step).map(arrive).collect()
    }
}
