//! The speed and acceleration of each axis: as read, as the user wants them, and for one move.
//!
//! An axis is `overridden` from just before the first command that changes its rates until the usual
//! ones are known to be back. All that time, either a move has it or `restore_due` is set.

use std::time::Duration;

use super::Session;
use crate::axis::{Crossing, Override};
use crate::driver::abilities::{Driver, unsupported};
use crate::driver::motion::Motion;
use crate::driver::sweep::{Outputs, Sweeper, Undo};
use crate::{ErrorKind, Profile, Result};

/// How long an override stays in force between two moves that both want it.
const HOLD: Duration = Duration::from_secs(1);

#[derive(Default)]
pub(super) struct Rates {
    /// How the next move would run, with any override.
    profile: Option<Profile>,
    /// The speed and acceleration that the user has set, to be set again after a restart.
    wanted: [Option<f64>; 2],
    overridden: Option<Overridden>,
    /// The last override that was tried, and how the axis moves under it.
    tried: Option<(Override, Profile)>,
    /// What puts back the outputs that a sweep has changed.
    undo: Option<Undo>,
    /// When the usual rates and outputs are put back, unless a move takes the axis first.
    restore_due: Option<Duration>,
    /// How often in a row the controller has refused that.
    refusals: u32,
}

#[derive(Clone, Copy)]
struct Overridden {
    usual: Profile,
    /// Every rate that may have been changed.
    touched: Override,
    /// What is known to be in force.
    applied: Option<Override>,
}

/// Some controllers tie the range of each rate to the other, so if need be both orders are tried.
fn set_rates(motion: &mut dyn Motion, axis: usize, [speed, ramp]: [Option<f64>; 2]) -> Result<()> {
    let Some(ramp) = ramp else { return speed.map_or(Ok(()), |to| motion.set_speed(axis, to)) };
    if let Some(speed) = speed
        && let Err(error) = motion.set_speed(axis, speed)
    {
        let may_fit = error.kind().is_refusal() && motion.set_acceleration(axis, ramp).is_ok();
        if may_fit { motion.set_speed(axis, speed) } else { Err(error) }?;
    }
    motion.set_acceleration(axis, ramp)
}

impl Session {
    /// How the next move will run.
    pub fn profile(&mut self, axis: usize) -> Result<Profile> {
        if let Some(profile) = self.rates[axis].profile {
            return Ok(profile);
        }
        let wanted = self.rates[axis].wanted;
        let is_overridden = self.rates[axis].overridden.is_some();
        let profile = self.motion(|motion| {
            let found = motion.profile(axis)?;
            let mut pairs = wanted.into_iter().zip([found.speed, found.acceleration]);
            if is_overridden || pairs.all(|(wanted, found)| wanted.is_none() || wanted == found) {
                return Ok(found);
            }
            set_rates(motion, axis, wanted)?;
            motion.profile(axis)
        })?;
        self.rates[axis].profile = Some(profile);
        Ok(profile)
    }

    /// How a move with no override will run.
    pub(super) fn usual_profile(&mut self, axis: usize) -> Result<Profile> {
        let present = self.profile(axis)?;
        Ok(self.rates[axis].overridden.map_or(present, |Overridden { usual, touched, .. }| {
            let backlash = if touched.is_direct { usual.backlash } else { present.backlash };
            Profile { backlash, overshoot: present.overshoot, pause: present.pause, ..usual }
        }))
    }

    pub(super) fn knows_profile(&self, axis: usize) -> bool {
        self.rates[axis].profile.is_some()
    }

    /// Whether some axis is set to the rates of one move, not to its usual ones.
    pub(super) fn is_overridden(&self) -> bool {
        self.rates.iter().any(|rates| rates.overridden.is_some())
    }

    /// Records a speed (`order` 1) or an acceleration (2) that the user has set.
    pub(super) fn note_wanted(&mut self, axis: usize, order: u8, value: f64) {
        let rates = &mut self.rates[axis];
        rates.wanted[usize::from(order == 2)] = Some(value);
        match &mut rates.overridden {
            Some(own) if order == 1 => own.usual.speed = Some(value),
            Some(own) => own.usual.acceleration = Some(value),
            None => {}
        }
    }

    /// Sets the rates for one move. Those that `wanted` leaves out go back to the usual ones.
    pub fn use_rates(&mut self, axis: usize, wanted: Override) -> Result<()> {
        let before = self.rates[axis].overridden;
        if before.map_or(wanted.is_empty(), |own| own.applied == Some(wanted)) {
            return Ok(());
        }
        // A controller that keeps a ramp time has the usual one only at the usual speed.
        let has_ramp = before.is_some_and(|own| own.touched.acceleration.is_some());
        if has_ramp && wanted.acceleration.is_none() && !wanted.is_empty() {
            self.use_rates(axis, Override::default())?;
            return self.use_rates(axis, wanted);
        }
        let usual = self.usual_profile(axis)?;
        let touched = before.map_or(wanted, |own| own.touched.or(wanted));
        let mut state = Overridden { usual, touched, applied: None };
        self.rates[axis].overridden = Some(state);
        let speed = touched.speed.and(wanted.speed.or(usual.speed));
        let ramp = touched.acceleration.and(wanted.acceleration.or(usual.acceleration));
        let backlash = if wanted.is_direct { 0.0 } else { usual.backlash };
        self.motion(|motion| {
            if touched.speed.is_some() && speed.is_none() {
                motion.unset_speed(axis);
            }
            set_rates(motion, axis, [speed, ramp])?;
            if touched.is_direct && !wanted.is_direct && usual.start_speed > 0.0 {
                motion.restore_start_speed(axis, usual.start_speed)?;
            }
            if touched.is_direct && usual.backlash != 0.0 {
                motion.set_backlash(axis, backlash)
            } else {
                Ok(())
            }
        })?;
        state.applied = Some(wanted);
        let rates = &mut self.rates[axis];
        let tried = rates.tried.filter(|(tried, _)| *tried == wanted);
        rates.profile = Some(tried.map_or(wanted.applied_to(usual), |(_, profile)| profile));
        rates.overridden = (!wanted.is_empty()).then_some(state);
        // Something else has happened meanwhile, such as a restart, so all must be read again.
        rates
            .profile
            .take_if(|_| wanted.is_empty() && before.is_some_and(|own| own.applied.is_none()));
        Ok(())
    }

    /// Finds out what the controller makes of `wanted`, for an axis that rests. The rates stay in
    /// force for a moment, since the move that wants them usually follows.
    pub fn try_rates(&mut self, axis: usize, wanted: Override) -> Result<Profile> {
        if let Some((_, profile)) = self.rates[axis].tried.filter(|(tried, _)| *tried == wanted) {
            return Ok(profile);
        }
        let found = self.use_rates(axis, wanted).and_then(|()| self.motion(|m| m.profile(axis)));
        self.hold_rates(axis);
        let rates = &mut self.rates[axis];
        (rates.profile, rates.tried) = (Some(found.clone()?), Some((wanted, found.clone()?)));
        found
    }

    /// Has the worker put the usual rates back soon, unless another move takes the axis first.
    pub fn hold_rates(&mut self, axis: usize) {
        let (due, rates) = (self.now() + HOLD, &mut self.rates[axis]);
        rates.restore_due = (rates.overridden.is_some() || rates.undo.is_some()).then_some(due);
    }

    /// Puts back the usual rates and outputs. If the link fails, that is done when it returns.
    pub fn restore_rates(&mut self, axis: usize) -> Result<()> {
        let restored = self.restore_outputs(axis).and(self.use_rates(axis, Override::default()));
        self.hold_rates(axis);
        let (rates, failure) = (&mut self.rates[axis], restored.as_ref().err());
        // Noise can make a controller refuse a command, but not again and again.
        let is_refused = failure.is_some_and(|error| !error.kind().is_undelivered());
        rates.refusals = if is_refused { rates.refusals + 1 } else { 0 };
        if let Some(error) = failure.filter(|_| rates.refusals >= 3) {
            log::warn!(
                "the usual speed or outputs could not be restored, so set them again: {error}"
            );
            (rates.restore_due, rates.undo, rates.refusals) = (None, None, 0);
        }
        restored
    }

    /// Puts back the held rates that are due by `time`, and returns when the next will be.
    pub fn restore_held_rates(&mut self, time: Duration) -> Duration {
        for axis in self.all_axes() {
            if self.rates[axis].restore_due.is_none_or(|due| due > time) {
                continue;
            } else if self.axes[axis].is_commanded() {
                self.hold_rates(axis);
            } else if let Err(error) = self.restore_rates(axis) {
                log::debug!("the usual speed could not be restored yet: {error}");
            }
        }
        self.rates.iter().filter_map(|rates| rates.restore_due).min().unwrap_or(Duration::MAX)
    }

    /// The controller may no longer hold what was read.
    pub(super) fn forget_profiles(&mut self) {
        for rates in &mut self.rates {
            (rates.profile, rates.tried) = (None, None);
            rates.overridden.iter_mut().for_each(|own| own.applied = None);
        }
    }

    /// The user may have set other rates, past this layer.
    pub(super) fn forget_rates(&mut self) {
        self.forget_profiles();
        self.rates.iter_mut().for_each(|rates| rates.wanted = [None; 2]);
    }
}

/// The outputs that time a camera during a sweep.
impl Session {
    pub fn sweeper<T>(&mut self, act: impl FnOnce(&mut dyn Sweeper) -> Result<T>) -> Result<T> {
        let result = self.with_driver(|driver| driver.sweeper().map(act).transpose())?;
        result.ok_or_else(|| unsupported(&self.description.model, "time a sweep"))
    }

    pub fn outputs(&mut self, axis: usize) -> Result<Outputs> {
        if !self.description.axes[axis].holds_speed {
            let model = &self.description.model;
            return Err(ErrorKind::Unsupported.error(format!(
                "the {model} cannot sweep, since its speed cannot be predicted; scan point by point"
            )));
        }
        let ask = |driver: &mut dyn Driver| driver.sweeper().map(|own| own.outputs(axis));
        Ok(self.with_driver(|driver| ask(driver).transpose())?.unwrap_or_default())
    }

    pub fn arm_outputs(&mut self, axis: usize, crossing: &Crossing) -> Result<()> {
        if self.rates[axis].undo.is_none() {
            self.rates[axis].undo = Some(self.sweeper(|own| own.save(axis))?);
        }
        self.sweeper(|own| own.arm(axis, crossing))
    }

    pub fn restore_outputs(&mut self, axis: usize) -> Result<()> {
        let Some(undo) = self.rates[axis].undo.take() else { return Ok(()) };
        let restored = self.with_driver(|driver| undo(driver));
        self.rates[axis].undo = restored.is_err().then_some(undo);
        restored
    }
}
