//! When the state file is read and written.
//!
//! What safety rests on is written before it takes effect, in case the program is killed. Positions
//! are written in idle moments, and so cost a move nothing.

use std::time::Duration;

use super::exposure::Light;
use super::state_file::{Saved, SavedAxis, StateFile};
use super::{Arming, Session, Trust};
use crate::{ErrorKind, Result};

/// How long after a task the file is brought up to date.
const IDLE: Duration = Duration::from_secs(1);

#[derive(Default)]
pub(super) struct Persistence {
    /// Simulators in this process and replays have none.
    file: Option<StateFile>,
    /// As last saved, with any axes that this program has not opened.
    saved: Saved,
    due: Option<Duration>,
    /// Whether only its counters can show that the controller has restarted.
    goes_by_counters: bool,
}

impl Session {
    /// Whether the controller should have a state file, and had none.
    pub(super) fn is_first_connection(&self) -> bool {
        self.persistence.file.as_ref().is_some_and(|file| file.on_disk().is_none())
    }

    /// Finds the file. A port that has been plugged in again may have another.
    pub(super) fn open_state_file(&mut self) {
        let folder = self.dialer.address.state_folder.as_ref();
        self.persistence.file = folder.and_then(|folder| {
            let identity = self.dialer.identity(self.description.serial.as_deref())?;
            Some(StateFile::open(folder, identity, &self.description.model))
        });
    }

    /// Takes over what earlier programs knew. `restarted` is what the driver says about the time since.
    pub(super) fn recall_state(&mut self, restarted: Option<bool>) -> Result<()> {
        self.persistence.goes_by_counters = restarted.is_none();
        let saved = self.persistence.file.as_ref().and_then(StateFile::on_disk);
        let Some(saved) = saved.cloned() else { return Ok(()) };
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

        let restarted = match restarted {
            None if self.saved_away_from_zero() => match self.counters_at_zero() {
                Err(error) if error.kind() == ErrorKind::Busy => false,
                at_zero => !at_zero?.contains(&false),
            },
            said => said == Some(true),
        };
        if restarted {
            self.note_restart(Trust::LostEarlier);
        }
        if !self.axes_where(|axis| axis.arming() == Arming::LeftArmed).is_empty() {
            match self.sequencer(|sequencer| sequencer.is_armed()) {
                Ok(false) => self.note_disarmed(),
                _ => log::warn!("an earlier program left a sequence armed; `stop` disarms it"),
            }
        }
        Ok(())
    }

    /// Whether the file would make counters that all read zero a sign of a restart.
    fn saved_away_from_zero(&self) -> bool {
        self.description.axes.iter().any(|native| {
            let saved = self.persistence.saved.axes.get(&native.name);
            saved.is_some_and(|axis| axis.moving || axis.counts.abs() > native.tolerance)
        })
    }

    /// Brings the file up to date now.
    pub fn save_state(&mut self) {
        self.note_driver_memory();
        let Some(file) = &mut self.persistence.file else { return };
        let saved = &mut self.persistence.saved;
        saved.model.clone_from(&self.description.model);
        for (state, native) in self.axes.iter().zip(&self.description.axes) {
            let before = saved.axes.entry(native.name.clone()).or_default();
            *before = state.save(before, native.tolerance);
        }
        let shutters = self.lights.iter().zip(&self.description.shutters);
        let exposing = shutters.filter(|(light, _)| **light != Light::Unexposed);
        saved.exposing = exposing.map(|(_, name)| name.clone()).collect();
        file.write(saved.clone());
    }

    /// Axes are about to start, so the file must no longer say that they all rest at zero.
    pub fn save_state_before_motion(&mut self) {
        let is_needed = self.persistence.file.is_some()
            && self.persistence.goes_by_counters
            && !self.saved_away_from_zero();
        if is_needed || self.is_first_connection() {
            self.save_state();
        }
    }

    /// A restart also concerns the axes that this program has not opened.
    pub(super) fn save_restart(&mut self) {
        for axis in self.persistence.saved.axes.values_mut() {
            *axis = SavedAxis { counts_from_home: axis.counts_from_home, ..SavedAxis::default() };
        }
        self.save_state();
    }

    pub(super) fn save_state_soon(&mut self) {
        if self.persistence.file.is_some() {
            self.persistence.due.get_or_insert(self.now() + IDLE);
        }
    }

    /// Saves if that is due and nothing that this program started is moving, since a stop must not
    /// wait for a disk. Returns when it is next due.
    pub(super) fn save_state_if_idle(&mut self, is_idle: bool) -> Duration {
        let now = self.now();
        if self.persistence.due.take_if(|due| *due <= now).is_some() {
            if is_idle { self.save_state() } else { self.save_state_soon() }
        }
        self.persistence.due.unwrap_or(Duration::MAX)
    }

    pub(super) fn save_state_at_close(&mut self) {
        let unread = self.axes_where(|axis| axis.counts().is_none());
        let is_worth_reading = self.persistence.file.is_some() && self.persistence.goes_by_counters;
        if is_worth_reading && !unread.is_empty() && self.is_answering() {
            let _ = self.positions(&unread);
        }
        self.save_state();
    }

    /// Keeps what the driver knows and the controller cannot report. The speed of one jog is not
    /// worth keeping.
    pub(super) fn note_driver_memory(&mut self) {
        if !self.has_borrowed_a_speed()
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

    pub(super) fn driver_memory(&self) -> &serde_json::Value {
        &self.persistence.saved.driver
    }
}
