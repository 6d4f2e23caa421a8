//! The worker's state: its driver, which is reopened after a lost link, and all that it knows.

use std::collections::HashMap;
use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;
use std::time::Duration;

use super::axis_state::AxisState;
use super::exposure::Light;
use super::orders::Stops;
use super::persist::Persistence;
use super::poll_timing::PollTiming;
use super::rates::Rates;
use super::recovery::Recovery;
use super::standby::Standby;
use crate::driver::abilities::{Description, Driver};
use crate::driver::registry::{self, Family};
use crate::link::Dialer;
use crate::{ErrorKind, Result};

/// How often to try a controller that may have been left moving, armed or lit.
const RETRY: Duration = Duration::from_millis(500);

/// All that the worker thread knows about its controller.
pub(crate) struct Session {
    pub description: Description,
    /// The shortest time from one poll of a move to the next.
    pub poll_gap: Duration,
    pub is_closing: bool,
    /// The rig's name for each of the driver's channels.
    pub axis_names: HashMap<String, String>,
    pub(super) axes: Vec<AxisState>,
    pub(super) rates: Vec<Rates>,
    pub(super) poll_timings: Vec<PollTiming>,
    pub(super) lights: Vec<Light>,
    pub(super) stops: Arc<Stops>,
    pub(super) recovery: Recovery,
    pub(super) standby: Standby,
    pub(super) persistence: Persistence,
    /// The axes of the sequence that the controller holds.
    pub(super) sequence_axes: Vec<usize>,
    /// Whether a driver that has lost its link had armed a trigger.
    pub(super) armed_before_reopening: bool,
    /// Whether triggers have yet to be disarmed, and motion of no axis to be ended.
    pub(super) owes_abort: bool,
    /// Whether its lasers have yet to be put out.
    pub(super) owes_darkness: bool,
    pub(super) dialer: Dialer,
    family: &'static Family,
    driver: Option<Box<dyn Driver>>,
    cleanup_due: Option<Duration>,
}

impl Session {
    /// The address options that the session reads.
    pub(super) const OPTIONS: &[&str] = &["poll", "standby"];

    /// Opens the driver. [`resume`](Self::resume) comes next, unless a stop has to go first.
    pub(super) fn open(dialer: Dialer, stops: Arc<Stops>) -> Result<Self> {
        let family = registry::family(dialer.address.protocol)?;
        let poll_gap = dialer.duration("poll", Duration::from_secs(1))?;
        let standby = dialer.standby()?;
        let driver = (family.open)(&dialer)?;
        let mut description = driver.describe();
        for (name, axis) in &description.focus_locks {
            description.axes[*axis].focus_lock = Some(name.clone());
        }
        Ok(Self {
            poll_gap,
            is_closing: false,
            axis_names: HashMap::new(),
            axes: description.axes.iter().map(|_| AxisState::default()).collect(),
            rates: description.axes.iter().map(|_| Rates::default()).collect(),
            standby: Standby::new(standby, description.axes.len()),
            poll_timings: vec![PollTiming::default(); description.axes.len()],
            lights: vec![Light::default(); description.shutters.len()],
            description,
            stops,
            recovery: Recovery::new(dialer.waiter.now(), false),
            persistence: Persistence::default(),
            sequence_axes: Vec::new(),
            armed_before_reopening: false,
            owes_abort: false,
            owes_darkness: false,
            dialer,
            family,
            driver: Some(driver),
            cleanup_due: None,
        })
    }

    /// Takes up where the last program left the controller. Says whether this is the first program.
    pub(super) fn resume(&mut self) -> Result<bool> {
        let restarted = self.with_driver(|driver| driver.restarted())?;
        let goes_by_counters = restarted.is_none() && !self.axes.is_empty();
        self.recovery.goes_by_counters = goes_by_counters;
        self.open_state_file();
        let is_first = self.is_first_connection();
        // A file that could not be taken over must not be overwritten either.
        self.recall_state(restarted).inspect_err(|_| self.persistence = Persistence::default())?;
        self.clear_opening_faults();
        self.recovery = Recovery::new(self.now(), goes_by_counters);
        Ok(is_first)
    }

    pub fn now(&self) -> Duration {
        self.dialer.waiter.now()
    }

    /// Uses the driver, first reopening it if its link was lost.
    pub fn with_driver<T>(&mut self, act: impl FnOnce(&mut dyn Driver) -> Result<T>) -> Result<T> {
        let mut driver = match self.driver.take() {
            Some(driver) => driver,
            None => self.reopen()?,
        };
        let result = act(&mut *driver).map_err(|error| error.renamed(&self.axis_names));
        self.driver = Some(driver);
        if result.as_ref().is_err_and(|error| error.kind() == ErrorKind::LinkLost) {
            self.note_driver_memory();
            self.armed_before_reopening |= self.driver.take().is_some_and(|lost| lost.has_armed());
        }
        result
    }

    /// Runs `reads`, which a stop cuts short between two exchanges. `None` means that one did.
    pub fn yielding_to_stops<T>(&mut self, reads: impl FnOnce(&mut Self) -> T) -> Option<T> {
        self.dialer.waiter.signals().yielding.store(true, SeqCst);
        let result = reads(self);
        self.dialer.waiter.signals().yielding.swap(false, SeqCst).then_some(result)
    }

    /// The driver, if its link is up.
    pub(super) fn connected(&mut self) -> Option<&mut dyn Driver> {
        self.driver.as_deref_mut()
    }

    /// Whether its link is up, and no exchange has failed since the last good reading.
    pub(super) fn is_answering(&self) -> bool {
        self.driver.is_some() && !self.dialer.waiter.signals().faulted.load(SeqCst)
    }

    fn reopen(&mut self) -> Result<Box<dyn Driver>> {
        let lost =
            |why: String| ErrorKind::LinkLost.error(format!("the link is still down: {why}"));
        let mut driver = (self.family.open)(&self.dialer).map_err(|e| lost(e.to_string()))?;

        let identity = |d: &Description| {
            let axes: Vec<_> = d.axes.iter().map(|axis| (axis.name.clone(), axis.step)).collect();
            (d.model.clone(), d.serial.clone(), axes, d.selectors.clone(), d.shutters.clone())
        };
        let found = driver.describe();
        if identity(&found) != identity(&self.description) {
            return Err(lost(format!("another controller ({}) is on that port now", found.model)));
        }
        log::info!("{} is back", self.dialer.address.text);
        driver.recall(self.driver_memory());
        self.note_reopening();
        self.open_state_file();
        Ok(driver)
    }

    /// Does what is due between tasks, and returns when that will next be needed.
    pub(super) fn service(&mut self, is_idle: bool) -> Duration {
        let due = self.clean_up_if_due().min(self.save_state_if_idle(is_idle));
        let due = due.min(self.restore_held_rates(self.now()));
        if self.driver.is_none() {
            return due;
        }
        match self.with_driver(|driver| driver.service()) {
            Ok(own) => own.map_or(due, |own| own.min(due)),
            Err(error) => {
                log::warn!("{error}");
                due.min(self.now() + RETRY)
            }
        }
    }

    /// The first attempt is delayed, since a running task may still do the work.
    fn clean_up_if_due(&mut self) -> Duration {
        if self.needs_cleanup() && self.cleanup_due.is_some_and(|due| due <= self.now()) {
            let _ = self.clean_up();
            self.cleanup_due = None;
            self.save_state_soon();
        }
        self.cleanup_due =
            self.needs_cleanup().then(|| self.cleanup_due.unwrap_or(self.now() + RETRY));
        self.cleanup_due.unwrap_or(Duration::MAX)
    }
}
