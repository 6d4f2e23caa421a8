//! The speed and acceleration of each axis: as read, as the user wants them, and for one move.

use super::Session;
use crate::{Profile, Result};

#[derive(Debug, Clone, Default)]
pub(super) struct Rates {
    profile: Option<Profile>,
    /// The speed to go back to, while a move runs at another. That speed may be unknown.
    usual_speed: Option<Option<f64>>,
    /// The speed and acceleration that the user has set, to be set again after a restart.
    wanted: [Option<f64>; 2],
}

impl Session {
    /// How the next move will run.
    pub fn profile(&mut self, axis: usize) -> Result<Profile> {
        if let Some(profile) = self.rates[axis].profile {
            return Ok(profile);
        }
        let [speed, acceleration] = self.rates[axis].wanted;
        let profile = self.motion(|motion| {
            let found = motion.profile(axis)?;
            if speed.is_none_or(|_| found.speed == speed)
                && acceleration.is_none_or(|_| found.acceleration == acceleration)
            {
                return Ok(found);
            }
            speed.map(|speed| motion.set_speed(axis, speed)).transpose()?;
            acceleration
                .map(|acceleration| motion.set_acceleration(axis, acceleration))
                .transpose()?;
            motion.profile(axis)
        })?;
        self.rates[axis].profile = Some(profile);
        Ok(profile)
    }

    /// How a move with no speed of its own will run.
    pub(super) fn usual_profile(&mut self, axis: usize) -> Result<Profile> {
        let profile = self.profile(axis)?;
        Ok(Profile { speed: self.rates[axis].usual_speed.unwrap_or(profile.speed), ..profile })
    }

    pub(super) fn knows_profile(&self, axis: usize) -> bool {
        self.rates[axis].profile.is_some()
    }

    /// Whether some axis is set to the speed of one move, not to its usual one.
    pub(super) fn has_temporary_speed(&self) -> bool {
        self.rates.iter().any(|rates| rates.usual_speed.is_some())
    }

    /// Records a speed (`order` 1) or an acceleration (2) that the user has set.
    pub(super) fn note_wanted(&mut self, axis: usize, order: u8, value: f64) {
        let rates = &mut self.rates[axis];
        rates.wanted[usize::from(order == 2)] = Some(value);
        rates.usual_speed.take_if(|_| order == 1);
    }

    /// Sets the speed for one move, or with `None` goes back to the usual one.
    pub fn use_speed(&mut self, axis: usize, speed: Option<f64>) -> Result<()> {
        let Some(wanted) = speed.map(Some).or(self.rates[axis].usual_speed) else { return Ok(()) };
        let profile = self.profile(axis)?;
        let usual = self.rates[axis].usual_speed.or(Some(profile.speed));
        self.rates[axis].usual_speed = usual;
        self.motion(|motion| match wanted {
            Some(wanted) => motion.set_speed(axis, wanted),
            None => {
                motion.unset_speed(axis);
                Ok(())
            }
        })?;
        self.rates[axis].usual_speed = speed.and(usual);
        self.rates[axis].profile = Some(Profile { speed: wanted, ..profile });
        Ok(())
    }

    /// The controller may no longer hold what was read.
    pub(super) fn forget_profiles(&mut self) {
        self.rates.iter_mut().for_each(|rates| rates.profile = None);
    }

    /// The user may have set other rates, past this layer.
    pub(super) fn forget_rates(&mut self) {
        self.rates.iter_mut().for_each(|rates| (rates.profile, rates.wanted) = (None, [None; 2]));
    }
}
