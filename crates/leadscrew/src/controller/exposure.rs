//! Exposures. However one ends, its light is put out, if need be when the link has returned.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::time::Duration;

use super::{Mailbox, Order, Session, Task};
use crate::driver::abilities::{Shutters, shutters};
use crate::pending::Promise;
use crate::{Error, ErrorKind, Pending, Result};

/// How often a wheel or a shutter is read while it changes.
pub(crate) const POLL: Duration = Duration::from_millis(10);
/// How long a shutter may go on reporting its old state.
pub(crate) const LAG: Duration = Duration::from_secs(1);

/// The state of one shutter, as far as exposures are concerned.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum Light {
    /// No exposure has it: it is closed, or the user has opened it.
    #[default]
    Unexposed,
    Exposing,
    /// The shutter must be closed. The time is that of the first command to close it.
    Owed(Option<Duration>),
}

struct Exposure {
    name: String,
    shutter: usize,
    time: Duration,
    order: Order,
    cancelled: Arc<AtomicBool>,
    /// When it is to end, and whether the controller times that.
    end: Option<(Duration, bool)>,
    /// What has cut it short.
    failure: Option<Error>,
    due: Duration,
    promise: Promise<()>,
}

impl Mailbox {
    pub fn expose(&self, name: &str, shutter: usize, time: Duration) -> Pending<()> {
        let ((promise, pending), cancelled) = (Pending::new(self.clock()), Arc::default());
        let exposure = Exposure {
            name: name.to_owned(),
            shutter,
            time,
            order: Order::next(),
            cancelled: Arc::clone(&cancelled),
            end: None,
            failure: None,
            due: Duration::ZERO,
            promise,
        };
        self.post(exposure, false);
        pending.on_cancel(self.canceller(cancelled))
    }
}

impl Exposure {
    fn is_cut_short(&self, session: &Session) -> bool {
        let is_lit = self.end.is_some_and(|(end, _)| session.now() < end);
        let was_closed = is_lit && session.lights[self.shutter] != Light::Exposing;
        let was_stopped =
            self.cancelled.load(SeqCst) || session.stops.has_ended_exposure(self.order);
        self.failure.is_none() && (was_stopped || was_closed)
    }

    fn open(&mut self, session: &mut Session) -> Result<()> {
        let (shutter, time) = (self.shutter, self.time);
        session.lights[shutter] = Light::Exposing;
        session.save_state();
        let is_timed = session.shutters(|shutters| {
            let is_timed = shutters.expose(shutter, time)?;
            if is_timed { Ok(true) } else { shutters.set_open(shutter, true).map(|()| false) }
        })?;
        self.due = session.now() + time;
        self.end = Some((self.due, is_timed));
        Ok(())
    }

    /// Says whether the shutter has closed.
    fn close(&mut self, session: &mut Session) -> Result<bool> {
        let (shutter, now) = (self.shutter, session.now());
        self.due = now + POLL;
        let is_timed = self.end.is_some_and(|(end, is_timed)| is_timed && now < end + LAG / 2);
        if is_timed && self.failure.is_none() && session.shutters(|all| all.is_open(shutter))? {
            return Ok(false);
        }
        session.end_exposure(shutter);
        session.close_shutter(shutter)
    }
}

impl Task for Exposure {
    fn due(&mut self, session: &mut Session) -> Duration {
        if self.is_cut_short(session) { Duration::ZERO } else { self.due }
    }

    fn step(&mut self, session: &mut Session) -> bool {
        let is_new = self.end.is_none() && self.failure.is_none();
        if self.is_cut_short(session) {
            let stopped = ErrorKind::Stopped.error(format!("{} was stopped", self.name));
            if is_new {
                self.promise.keep(Err(stopped));
                return true;
            }
            self.failure = Some(stopped);
        } else if is_new {
            self.failure = self.open(session).err();
            return false;
        }
        let result = match self.close(session) {
            Ok(false) => return false,
            Ok(true) => self.failure.take().map_or(Ok(()), Err),
            Err(error) => {
                session.end_exposure(self.shutter);
                let place =
                    format!("{} may still be open, and is closed when it can be", self.name);
                let cause = self.failure.take().filter(|cause| cause.kind() != ErrorKind::Stopped);
                Err(cause.unwrap_or(error).within(place))
            }
        };
        self.promise.keep(result);
        true
    }
}

impl Session {
    pub fn shutters<T>(&mut self, act: impl FnOnce(&mut dyn Shutters) -> Result<T>) -> Result<T> {
        self.with_driver(|driver| act(shutters(driver)?))
    }

    /// The user is opening a shutter, which no exposure that is over may then close.
    pub fn leave_open(&mut self, shutter: usize) {
        if matches!(self.lights[shutter], Light::Owed(_)) {
            self.lights[shutter] = Light::Unexposed;
        }
        self.save_state();
    }

    /// An exposure that had not run its time then fails as stopped.
    pub fn end_exposure(&mut self, shutter: usize) {
        if self.lights[shutter] == Light::Exposing {
            self.lights[shutter] = Light::Owed(None);
        }
    }

    pub(super) fn end_exposures(&mut self) {
        (0..self.lights.len()).for_each(|shutter| self.end_exposure(shutter));
    }

    pub(super) fn owes_shutter_close(&self) -> bool {
        self.lights.iter().any(|light| matches!(light, Light::Owed(_)))
    }

    /// Closes every shutter that is owed, and says whether all of them have closed.
    pub(super) fn close_owed_shutters(&mut self) -> Result<bool> {
        // One that fails must not leave the others open.
        let closed =
            Vec::from_iter((0..self.lights.len()).map(|shutter| self.close_shutter(shutter)));
        closed.into_iter().try_fold(true, |all, closed| Ok(closed? && all))
    }

    /// Closing is repeated until it shows, since not every protocol acknowledges it.
    fn close_shutter(&mut self, shutter: usize) -> Result<bool> {
        let Light::Owed(since) = self.lights[shutter] else { return Ok(true) };
        self.lights[shutter] = Light::Owed(None);
        let is_open = self.shutters(|shutters| {
            shutters.set_open(shutter, false)?;
            shutters.is_open(shutter)
        })?;
        let since = since.unwrap_or(self.now());
        if !is_open {
            self.lights[shutter] = Light::Unexposed;
        } else if self.now() <= since + LAG {
            self.lights[shutter] = Light::Owed(Some(since));
        } else {
            let name = &self.description.shutters[shutter];
            return Err(ErrorKind::Rejected.error(format!("the shutter {name} did not close")));
        }
        Ok(!is_open)
    }
}
