//! The [`FocusLock`] handle.

use std::time::Duration;

use leadscrew_protocol::text;

use crate::{Axis, ErrorKind, LockState, Pending, Result, Rig, call};

/// How long a lock may search after the stage has moved, and how often it is then read.
const RECOVERY: [Duration; 2] = [Duration::from_secs(5), Duration::from_millis(30)];

/// A servo that holds an axis in focus by itself. While it is on, the axis cannot be moved, and
/// follows the sample with no regard to soft limits.
#[derive(Debug, Clone)]
pub struct FocusLock(Axis);

impl Rig {
    /// Every focus lock.
    pub fn focus_locks(&self) -> Vec<FocusLock> {
        let locked = self.axes().into_iter().filter(|axis| axis.info().focus_lock.is_some());
        locked.map(FocusLock).collect()
    }

    /// The locks that are switched on, whether or not they hold.
    pub(crate) fn engaged_locks(&self) -> Result<Vec<FocusLock>> {
        let mut engaged = Vec::new();
        for lock in self.focus_locks() {
            engaged.extend((lock.state()? != LockState::Off).then_some(lock));
        }
        Ok(engaged)
    }

    /// Refuses to step an axis through planes while its lock is on.
    pub(crate) fn check_unlocked(&self, axis: &str) -> Result<()> {
        let why = format!(
            "its focus lock is on, and would undo every step; switch that off (`lock {axis}=off`)"
        );
        let lock = self.focus_locks().into_iter().find(|lock| lock.0.name() == axis);
        let is_free = lock.map_or(Ok(LockState::Off), |lock| lock.state())? == LockState::Off;
        ErrorKind::Interlock.unless(is_free, why).map_err(|error| error.on_axis(axis))
    }

    /// Finds a focus lock by the name of its axis, or by its own.
    pub fn focus_lock(&self, name: &str) -> Result<FocusLock> {
        let locks = self.focus_locks();
        let is_named = |own: &str| own.eq_ignore_ascii_case(name);
        let mut found =
            locks.iter().filter(|own| is_named(own.axis().name()) || is_named(own.name()));
        match (found.next(), found.next()) {
            (Some(only), None) => Ok(only.clone()),
            _ if locks.is_empty() => Err(ErrorKind::Unsupported.error("the rig has no focus lock")),
            _ => {
                let axes = locks.iter().map(|own| own.axis().name());
                Err(ErrorKind::Invalid.error(text::unknown("focus lock", name, axes)))
            }
        }
    }
}

impl FocusLock {
    /// Its controller's name for it.
    pub fn name(&self) -> &str {
        self.0.info().focus_lock.as_deref().unwrap_or_default()
    }

    /// The axis that it drives.
    pub fn axis(&self) -> &Axis {
        &self.0
    }

    /// Reads whether it is on, and holds.
    pub fn state(&self) -> Result<LockState> {
        self.0.rig.ask(call::ReadFocusLock { axis: self.0.name().into() })
    }

    /// Switches it on, and waits until it holds. If it does not, it is switched off again.
    pub fn lock(&self) -> Result<()> {
        self.start_lock()?.wait()
    }

    /// Like [`lock`](Self::lock), but returns at once.
    pub fn start_lock(&self) -> Result<Pending<()>> {
        self.0.rig.start(call::LockFocus { axis: self.0.name().into() })
    }

    /// Switches it off. The axis stays where it is.
    pub fn unlock(&self) -> Result<()> {
        self.0.rig.ask(call::UnlockFocus { axis: self.0.name().into() })
    }

    /// Waits up to 5 s until a lock that is on has caught up with the stage, and fails if it has let go.
    pub fn confirm(&self) -> Result<()> {
        let deadline = self.0.rig.now() + RECOVERY[0];
        loop {
            match self.state()? {
                LockState::Locked => return Ok(()),
                LockState::Searching if self.0.rig.now() < deadline => {
                    self.0.rig.sleep(RECOVERY[1])
                }
                _ => {
                    let why = "its focus lock was lost; focus, lock it again, and resume";
                    return Err(ErrorKind::OffTarget.error(why).on_axis(self.0.name()));
                }
            }
        }
    }
}
