//! Reading resting axes while the line is idle, so that a move after a pause can start at once.
//!
//! After a silence a move must first look for a restart and read its axes, which on a slow line
//! takes longer than the move's own bytes. For some minutes after an axis was used, the worker
//! therefore never lets such a silence arise.

use std::sync::atomic::Ordering::SeqCst;
use std::time::Duration;

use super::{Activity, Arming, Session};
use crate::link::QUICKEST_RESTART;

/// How long a reading is assumed to take, until one has been timed.
const FIRST_GUESS: Duration = Duration::from_millis(150);
/// How long before a reading would go stale that the next should be over.
const SLACK: Duration = Duration::from_millis(100);
/// The line is left free for this long after a task, since a caller's next call often follows at once.
const GRACE: Duration = Duration::from_millis(50);

pub(super) struct Standby {
    /// How long after its last use an axis is still read.
    lasts: Duration,
    /// For each axis, the time until which it is read.
    until: Vec<Duration>,
    not_before: Duration,
    took: Duration,
}

impl Standby {
    pub fn new(lasts: Duration, axes: usize) -> Self {
        let until = vec![Duration::ZERO; axes];
        Self { lasts, until, not_before: Duration::ZERO, took: FIRST_GUESS }
    }

    pub fn is_enabled(&self) -> bool {
        !self.lasts.is_zero()
    }

    pub fn end(&mut self) {
        self.until.fill(Duration::ZERO);
    }

    pub fn note_task_ended(&mut self, now: Duration) {
        self.not_before = now + GRACE;
    }
}

impl Session {
    /// `axes` have just been used, and are likely to be used again.
    pub fn stand_by(&mut self, axes: &[usize]) {
        let until = self.now() + self.standby.lasts;
        axes.iter().for_each(|axis| self.standby.until[*axis] = until);
    }

    fn axes_on_standby(&self) -> Vec<usize> {
        let now = self.now();
        let is_wanted =
            |axis: &usize| now < self.standby.until[*axis] && !self.axes[*axis].is_locked();
        self.all_axes().into_iter().filter(is_wanted).collect()
    }

    /// When the next reading is due, if it would be over before the next task's step at `room`.
    pub(super) fn standby_due(&self, room: Duration) -> Option<Duration> {
        let is_in_use = !self
            .axes_where(|axis| {
                axis.activity() == Activity::Ours || axis.arming() != Arming::Disarmed
            })
            .is_empty();
        // On a noisy line every needless question is a risk, since noise can make it a command.
        if is_in_use || self.is_closing || !self.is_answering() || self.line_is_noisy() {
            return None;
        }
        let Standby { took, not_before, .. } = self.standby;
        let axes = self.axes_on_standby();
        let oldest = axes.iter().filter_map(|axis| self.axes[*axis].read_at()).min()?;
        let period = QUICKEST_RESTART.saturating_sub(SLACK + took).max(QUICKEST_RESTART / 2);
        let due = (oldest + period).max(not_before);
        (due.max(self.now()) + took + took / 4 < room).then_some(due)
    }

    /// Reads the axes. Any call that comes meanwhile goes first, after the exchange in flight.
    pub(super) fn read_on_standby(&mut self) {
        let (axes, began) = (self.axes_on_standby(), self.now());
        let read = self.in_background(|session| {
            session.without_retries(false, |session| session.read_again(&axes))?;
            session.standby.took = session.now() - began;
            // A position that has changed may be one of a stage that something else is moving.
            let unsure = session.axes_where(|axis| axis.is_moving() || axis.agreeing() < 2);
            let mut unsure = unsure.into_iter().filter(|axis| axes.contains(axis));
            unsure.try_for_each(|axis| session.state(axis).map(drop))
        });
        let Some(Err(error)) = read else { return };
        log::debug!("no longer reading {} between moves: {error}", self.dialer.address.text);
        self.standby.end();
        // The question may have been garbled into a move, which must not run on unseen.
        if error.kind().is_line_fault()
            && let Some(Err(error)) = self.yielding_to_stops(Self::stop_uncommanded_motion)
            && !error.kind().is_undelivered()
        {
            log::warn!("{}: {error}", self.dialer.address.text);
        }
    }

    fn in_background<T>(&mut self, reads: impl FnOnce(&mut Self) -> T) -> Option<T> {
        self.dialer.waiter.signals().in_background.store(true, SeqCst);
        let result = self.yielding_to_stops(reads);
        self.dialer.waiter.signals().in_background.store(false, SeqCst);
        result
    }
}
