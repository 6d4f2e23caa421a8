//! When the state file is read and written.
//!
//! What safety rests on is written before it takes effect, in case the program is killed. The exact
//! positions are written on closing, and so only the first move of an axis waits for the disk.

use std::time::Duration;

use super::exposure::Light;
use super::state_file::{Kept, Saved, SavedAxis, StateFile};
use super::{Arming, Session, Trust};
use crate::{ErrorKind, Result};

/// How long after a task the file is brought up to date.
const IDLE: Duration = Duration::from_secs(1);

#[derive(Default)]
pub(super) struct Persistence {
    /// `None` for a replay, and for a simulator in this process.
    file: Option<StateFile>,
    /// What was last known, with any axes that this program has not opened.
    saved: Saved,
    due: Option<Duration>,
}

impl Session {
    /// Whether the controller should have a state file, and had none.
    pub(super) fn is_first_connection(&self) -> bool {
        self.persistence.file.as_ref().is_some_and(|file| file.is_new())
    }

    /// Finds the file. A port that has been plugged in again may have another.
    pub(super) fn open_state_file(&mut self) {
        let folder = self.dialer.address.state_folder.as_ref();
        self.persistence.file = folder.and_then(|folder| {
            let identity = self.dialer.identity(self.description.serial.as_deref())?;
            let (model, former) = (&self.description.model, &self.description.former_model);
            Some(StateFile::open(folder, identity, [model, former.as_ref().unwrap_or(model)]))
        });
    }

    /// Takes over what earlier programs knew. `restarted` is what the driver says about the time since.
    pub(super) fn recall_state(&mut self, restarted: Option<bool>) -> Result<()> {
        let Some(file) = &self.persistence.file else { return Ok(()) };
        let saved = file.on_disk().cloned();
        // The counters are kept, to show a restart that comes before any other reading.
        let counts = match self.recovery.goes_by_counters.then(|| self.counters()) {
            Some(Err(error)) if error.kind() == ErrorKind::Busy => None,
            counts => counts.transpose()?,
        };
        if let Some(saved) = saved {
            self.take_over(saved);
            let are_zero =
                counts.as_ref().is_some_and(|counts| !self.at_zero(counts).contains(&false));
            let was_armed = self.persistence.saved.axes.values().any(|axis| axis.armed);
            let shows_in_counters = are_zero
                && match was_armed {
                    // Triggers can take the axes to zero, but only a restart also disarms them.
                    true => self.sequencer(|sequencer| sequencer.is_armed()) != Ok(true),
                    false => self.is_away_from_zero(&self.persistence.saved),
                };
            if restarted.unwrap_or(shows_in_counters) {
                let address = &self.dialer.address.text;
                log::warn!("{address} has restarted since it was last used, and lost its origin");
                self.note_restart(Trust::LostEarlier);
            }
        }
        let now = self.now();
        for (state, counts) in self.axes.iter_mut().zip(counts.unwrap_or_default()) {
            state.read(counts, now, 0.0, false);
        }
        if !self.axes_where(|axis| axis.arming() == Arming::LeftArmed).is_empty() {
            match self.sequencer(|sequencer| sequencer.is_armed()) {
                Ok(false) => self.note_disarmed(),
                _ => log::warn!("an earlier program left a sequence armed; `stop` disarms it"),
            }
        }
        Ok(())
    }

    fn take_over(&mut self, saved: Saved) {
        for (state, native) in self.axes.iter_mut().zip(&self.description.axes) {
            saved.axes.get(&native.name).into_iter().for_each(|saved| state.recall(saved));
        }
        for (light, name) in self.lights.iter_mut().zip(&self.description.shutters) {
            if saved.exposing.contains(name) {
                log::info!("closing the shutter {name}, whose last exposure was not seen to end");
                *light = Light::Owed(None);
            }
        }
        self.connected().into_iter().for_each(|driver| driver.recall(&saved.driver));
        self.persistence.saved = saved;
    }

    /// Whether `saved` would make counters that all read zero a sign of a restart.
    fn is_away_from_zero(&self, saved: &Saved) -> bool {
        self.description.axes.iter().filter(|native| !native.is_absolute).any(|native| {
            let saved = saved.axes.get(&native.name);
            saved.is_some_and(|axis| axis.moving || axis.counts.abs() > native.tolerance)
        })
    }

    fn update_saved(&mut self) {
        self.note_driver_memory();
        let has_restarted = self.has_heard_restart();
        let saved = &mut self.persistence.saved;
        saved.model.clone_from(&self.description.model);
        for (state, native) in self.axes.iter().zip(&self.description.axes) {
            let before = saved.axes.entry(native.name.clone()).or_default();
            *before = state.save(before);
        }
        if has_restarted {
            saved.axes.values_mut().for_each(SavedAxis::restart);
        }
        let shutters = self.lights.iter().zip(&self.description.shutters);
        let exposing = shutters.filter(|(light, _)| **light != Light::Unexposed);
        saved.exposing = exposing.map(|(_, name)| name.clone()).collect();
    }

    /// Writes the file, unless only positions have changed and the old ones show a restart as well.
    pub fn save_state(&mut self) {
        self.update_saved();
        let Persistence { file: Some(file), saved, .. } = &self.persistence else { return };
        let is_current = file.on_disk().is_some_and(|old| {
            old.agrees_but_for_positions(saved)
                && (!self.recovery.goes_by_counters
                    || self.is_away_from_zero(old) == self.is_away_from_zero(saved))
        });
        if !is_current {
            self.write_state();
        }
    }

    fn write_state(&mut self) {
        let Persistence { file, saved, .. } = &mut self.persistence;
        file.iter_mut().for_each(|file| file.write(saved));
    }

    /// Axes are about to start, so the file must no longer say where they rest.
    pub fn save_state_before_motion(&mut self) {
        let Some(file) = &self.persistence.file else { return };
        let is_outdated = self.axes.iter().zip(&self.description.axes).any(|(state, native)| {
            let saved = file.on_disk().and_then(|old| old.axes.get(&native.name));
            state.is_moving() && !saved.is_some_and(|saved| saved.moving)
        });
        if is_outdated {
            self.update_saved();
            self.write_state();
        }
    }

    /// A restart also concerns the axes that this program has not opened.
    pub(super) fn save_restart(&mut self) {
        self.persistence.saved.axes.values_mut().for_each(SavedAxis::restart);
        self.save_state();
    }

    pub(super) fn save_state_soon(&mut self) {
        if self.persistence.file.is_some() {
            self.persistence.due.get_or_insert(self.now() + IDLE);
            if self.has_heard_restart() {
                self.save_state();
            }
        }
    }

    /// Saves if that is due and no task is running, since a stop must not wait for a disk. Returns
    /// when it is next due.
    pub(super) fn save_state_if_idle(&mut self, is_idle: bool) -> Duration {
        let now = self.now();
        match self.persistence.due.take_if(|due| *due <= now) {
            Some(_) if is_idle => {
                self.read_forgotten_positions();
                self.save_state();
            }
            Some(_) => self.save_state_soon(),
            None => {}
        }
        self.persistence.due.unwrap_or(Duration::MAX)
    }

    pub(super) fn save_state_at_close(&mut self) {
        self.read_forgotten_positions();
        self.update_saved();
        self.write_state();
    }

    /// After a raw command or a sequence no position is known, and a later restart would not show.
    fn read_forgotten_positions(&mut self) {
        if self.recovery.goes_by_counters && self.is_answering() {
            let unread = self.axes_where(|axis| axis.counts().is_none() || axis.is_on_last_step());
            let _ = unread.into_iter().try_for_each(|axis| self.state(axis).map(drop));
        }
    }

    /// Keeps what the driver knows and the controller cannot report. The speed of one jog is not
    /// worth keeping.
    pub(super) fn note_driver_memory(&mut self) {
        if !self.is_overridden()
            && let Some(mut memory) = self.connected().map(|driver| driver.memory())
        {
            // Entries for axes that this program has not opened stay.
            let before = self.persistence.saved.driver.as_object().into_iter().flatten();
            if let Some(memory) = memory.as_object_mut() {
                before.for_each(|(key, value)| _ = memory.entry(key).or_insert(value.clone()));
            }
            self.persistence.saved.driver = memory;
        }
    }

    pub fn kept(&self) -> &Kept {
        &self.persistence.saved.kept
    }

    /// Fails if the next program will not know of it.
    pub fn keep(&mut self, kept: Kept) -> Result<()> {
        if kept == self.persistence.saved.kept {
            return Ok(());
        }
        self.persistence.saved.kept = kept;
        self.save_state();
        match self.persistence.file.as_ref().is_some_and(StateFile::is_out_of_date) {
            true => Err(ErrorKind::Io.error(
                "the state file was not written, so this lasts only until the rig is closed; point \
                 LEADSCREW_STATE at a folder that can be written",
            )),
            false => Ok(()),
        }
    }

    pub(super) fn driver_memory(&self) -> &serde_json::Value {
        &self.persistence.saved.driver
    }
}
