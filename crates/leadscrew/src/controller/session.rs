//! A driver, and reopening it after its link was lost.

use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;
use std::time::Duration;

use super::orders::Stops;
use super::tracks::Track;
use crate::driver::abilities::{Description, Driver};
use crate::driver::registry::{self, Family};
use crate::link::Dialer;
use crate::{ErrorKind, Result};

/// How often to look for a lost controller that was left moving.
const REDIAL: Duration = Duration::from_millis(500);
/// How long a line counts as noisy after a failed exchange.
const WARINESS: Duration = Duration::from_secs(60);

/// All that the worker thread knows about its controller.
pub(crate) struct Session {
    pub description: Description,
    pub(super) tracks: Vec<Track>,
    pub(super) stops: Arc<Stops>,
    /// When the controller was last known to have power.
    pub(super) last_contact: Duration,
    /// Whether it has been silent, since the last check, for long enough to have restarted.
    pub(super) fell_silent: bool,
    /// How many restarts have been noticed.
    pub(super) restarts: u64,
    /// The last failed exchange that the resting axes have been checked after.
    pub(super) fault_checked: Option<Duration>,
    pub(super) dialer: Dialer,
    family: &'static Family,
    driver: Option<Box<dyn Driver>>,
    last_dialled: Duration,
}

impl Session {
    pub(super) fn open(dialer: Dialer, stops: Arc<Stops>) -> Result<Self> {
        let family = registry::family(dialer.address.protocol)?;
        let mut driver = (family.open)(&dialer)?;
        driver.restarted()?;
        // Finding out what is there takes questions that get no answer.
        dialer.waiter.signals().stumbled.store(false, SeqCst);
        *dialer.waiter.signals().last_fault.lock() = None;
        let (description, now) = (driver.describe(), dialer.waiter.now());
        Ok(Self {
            tracks: description.axes.iter().map(|_| Track::default()).collect(),
            description,
            stops,
            last_contact: now,
            fell_silent: false,
            restarts: 0,
            fault_checked: None,
            dialer,
            family,
            driver: Some(driver),
            last_dialled: now,
        })
    }

    pub fn now(&self) -> Duration {
        self.dialer.waiter.now()
    }

    /// Whether an exchange has failed lately, so that no single reading should be believed.
    pub fn line_is_noisy(&self) -> bool {
        self.last_fault().is_some_and(|fault| self.now() < fault + WARINESS)
    }

    pub(super) fn last_fault(&self) -> Option<Duration> {
        *self.dialer.waiter.signals().last_fault.lock()
    }

    /// Uses the driver, first reopening it if its link was lost.
    pub fn with_driver<T>(&mut self, act: impl FnOnce(&mut dyn Driver) -> Result<T>) -> Result<T> {
        let mut driver = match self.driver.take() {
            Some(driver) => driver,
            None => self.reopen()?,
        };
        let result = act(&mut *driver);
        if !result.as_ref().is_err_and(|error| error.kind() == ErrorKind::LinkLost) {
            self.driver = Some(driver);
        }
        result
    }

    /// Runs `reads`, which a stop cuts short between two exchanges. `None` means that one did.
    pub fn unless_stopped<T>(&mut self, reads: impl FnOnce(&mut Self) -> T) -> Option<T> {
        self.dialer.waiter.signals().yielding.store(true, SeqCst);
        let result = reads(self);
        self.dialer.waiter.signals().yielding.swap(false, SeqCst).then_some(result)
    }

    /// The driver, if its link is up.
    pub(super) fn connected(&mut self) -> Option<&mut dyn Driver> {
        self.driver.as_deref_mut()
    }

    fn reopen(&mut self) -> Result<Box<dyn Driver>> {
        let opened = (self.family.open)(&self.dialer);
        self.last_dialled = self.now();
        let lost =
            |why: String| ErrorKind::LinkLost.error(format!("the link is still down: {why}"));
        let driver = opened.map_err(|error| lost(error.to_string()))?;

        let identity = |d: &Description| {
            let axes: Vec<_> = d.axes.iter().map(|axis| (axis.name.clone(), axis.step)).collect();
            (d.model.clone(), d.serial.clone(), axes, d.selectors.clone(), d.shutters.clone())
        };
        let found = driver.describe();
        if identity(&found) != identity(&self.description) {
            return Err(lost(format!("another controller ({}) is on that port now", found.model)));
        }
        log::info!("{} is back", self.dialer.address.text);
        self.fell_silent = true;
        self.forget_profiles();
        Ok(driver)
    }

    /// Does what is due between tasks, and returns when that will next be needed.
    pub(super) fn service(&mut self) -> Duration {
        if self.driver.is_none() {
            if !self.owes_a_stop() {
                return Duration::MAX;
            }
            if self.now() < self.last_dialled + REDIAL || self.pay_owed_stops().is_err() {
                return self.last_dialled + REDIAL;
            }
        }
        match self.with_driver(|driver| driver.service()) {
            Ok(due) => due.unwrap_or(Duration::MAX),
            Err(error) => {
                log::warn!("{error}");
                self.now() + REDIAL
            }
        }
    }
}
