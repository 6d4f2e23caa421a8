//! Focus locks: reading them, and engaging one until it holds.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::time::Duration;

use super::{Mailbox, Order, Session, Task};
use crate::driver::abilities::{FocusLocks, unsupported};
use crate::pending::Promise;
use crate::{ErrorKind, LockState, Pending, Result};

const POLL: Duration = Duration::from_millis(30);
/// How long a lock may go on reporting its old state.
const LAG: Duration = Duration::from_millis(500);
const LONGEST_SEARCH: Duration = Duration::from_secs(15);

struct Locking {
    axis: usize,
    order: Order,
    cancelled: Arc<AtomicBool>,
    began: Option<Duration>,
    /// Whether the last reading was a lock too, since one alone may be garbled.
    was_locked: bool,
    due: Duration,
    promise: Promise<()>,
}

impl Mailbox {
    /// Engages the lock of `axis`, and waits until it holds. If it does not, it is switched off.
    pub fn lock_focus(&self, axis: usize, order: Order) -> Pending<()> {
        let ((promise, pending), cancelled) = (Pending::new(self.clock()), Arc::default());
        let (began, was_locked, due) = Default::default();
        let flag = Arc::clone(&cancelled);
        self.post(Locking { axis, order, cancelled, began, was_locked, due, promise }, false);
        pending.on_cancel(self.canceller(flag))
    }
}

impl Locking {
    fn is_stopped(&self, session: &Session) -> bool {
        self.cancelled.load(SeqCst) || session.has_stopped(Some(self.axis), self.order)
    }

    /// Says whether the lock holds.
    fn advance(&mut self, session: &mut Session) -> Result<bool> {
        if self.is_stopped(session) {
            return Err(ErrorKind::Stopped.error("locking the focus was stopped"));
        }
        let is_first = self.began.is_none();
        let now = session.now();
        let elapsed = now - *self.began.get_or_insert(now);
        if is_first && matches!(session.lock_state(self.axis)?, LockState::Off | LockState::Lost) {
            session.engage_lock(self.axis, true)?;
        }
        let state = session.lock_state(self.axis)?;
        self.due = session.now() + POLL;
        let holds = state == LockState::Locked;
        let was_locked = std::mem::replace(&mut self.was_locked, holds);
        let patience = if state == LockState::Searching { LONGEST_SEARCH } else { LAG };
        if holds || elapsed <= patience {
            return Ok(holds && was_locked);
        }
        let lock = session.lock_of(self.axis)?;
        let why = session.with_driver(|driver| Ok(driver.focus_lock_failure(lock)))?;
        let why = why.unwrap_or_else(|| "bring the sample into focus, and try again".into());
        Err(ErrorKind::OffTarget.error(format!("its focus lock did not hold, and is off; {why}")))
    }
}

impl Task for Locking {
    fn due(&mut self, session: &mut Session) -> Duration {
        if self.is_stopped(session) { Duration::ZERO } else { self.due }
    }

    fn step(&mut self, session: &mut Session) -> bool {
        let result = match self.advance(session) {
            Ok(false) => return false,
            Ok(true) => Ok(()),
            Err(error) if self.began.is_none() => Err(error),
            Err(error) => match session.engage_lock(self.axis, false) {
                Ok(()) => Err(error),
                Err(_) => Err(error.within("its focus lock may still be searching")),
            },
        };
        self.promise.keep(result);
        true
    }
}

impl Session {
    fn lock_of(&self, axis: usize) -> Result<usize> {
        let found = self.description.focus_locks.iter().position(|lock| lock.1 == axis);
        found.ok_or_else(|| unsupported(&self.description.model, "lock the focus of this axis"))
    }

    fn on_lock<T>(
        &mut self,
        axis: usize,
        act: impl FnOnce(&mut dyn FocusLocks, usize) -> Result<T>,
    ) -> Result<T> {
        let lock = self.lock_of(axis)?;
        let act = |locks: &mut dyn FocusLocks| act(locks, lock);
        let result = self.with_driver(|driver| driver.focus_locks().map(act).transpose())?;
        result.ok_or_else(|| unsupported(&self.description.model, "lock the focus"))
    }

    pub fn lock_state(&mut self, axis: usize) -> Result<LockState> {
        let state = self.on_lock(axis, |locks, lock| locks.state(lock))?;
        self.axes[axis].note_lock(state.is_engaged());
        Ok(state)
    }

    /// Switching off is read back, since a move is about to rely on it.
    pub fn engage_lock(&mut self, axis: usize, engaged: bool) -> Result<()> {
        self.axes[axis].note_lock(true);
        for _ in 0..3 {
            self.on_lock(axis, |locks, lock| locks.set_engaged(lock, engaged))?;
            if engaged || !self.lock_state(axis)?.is_engaged() {
                return Ok(());
            }
        }
        Err(ErrorKind::Rejected.error("its focus lock does not switch off; use its own button"))
    }
}
