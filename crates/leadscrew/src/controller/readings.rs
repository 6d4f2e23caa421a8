//! Reading the axes, and keeping what is known of each current.

use std::ops::RangeInclusive;
use std::time::Duration;

use super::axis_state::AxisState;
use super::poll_timing::PollTiming;
use super::{Activity, Arming, Order, Session, Trust};
use crate::driver::abilities::unsupported;
use crate::driver::motion::{Motion, State};
use crate::link::QUICKEST_RESTART;
use crate::{ErrorKind, Profile, Result};

/// A position older than this is read again.
const FRESH: Duration = QUICKEST_RESTART;
/// The agreeing readings that confirm a position. Most of these protocols have no checksum, and two
/// can be garbled alike.
const CONFIRMING: usize = 3;

/// How sure a position has to be.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Certainty {
    /// One recent reading will do.
    Recent,
    /// A recent reading will do if something bears it out, such as the target that it reached.
    Corroborated,
    /// It is read afresh, and confirmed.
    Confirmed,
}

/// All that checking a move needs to know about one axis, in counts.
#[derive(Debug, Clone)]
pub(crate) struct Readback {
    pub counts: f64,
    pub setpoint: Option<f64>,
    pub activity: Activity,
    pub arming: Arming,
    pub trust: Trust,
    pub is_locked: bool,
    pub range: Option<RangeInclusive<f64>>,
    pub profile: Profile,
}

impl Session {
    pub fn axis(&mut self, axis: usize) -> &mut AxisState {
        &mut self.axes[axis]
    }

    pub fn poll_timing(&mut self, axis: usize) -> &mut PollTiming {
        &mut self.poll_timings[axis]
    }

    pub(super) fn all_axes(&self) -> Vec<usize> {
        (0..self.axes.len()).collect()
    }

    pub(super) fn axes_where(&self, test: impl Fn(&AxisState) -> bool) -> Vec<usize> {
        (0..self.axes.len()).filter(|axis| test(&self.axes[*axis])).collect()
    }

    /// Those of `axes` that no order after `order` has taken over.
    pub fn still_owned(&self, axes: &[usize], order: Order) -> Vec<usize> {
        axes.iter().copied().filter(|axis| self.axes[*axis].owner() <= order).collect()
    }

    /// How near its target the controller ends a good move, as it is set just now.
    pub fn tolerance(&mut self, axis: usize) -> f64 {
        let present = self.connected().and_then(|driver| driver.motion()?.tolerance(axis));
        present.unwrap_or(self.description.axes[axis].tolerance)
    }

    pub fn motion<T>(&mut self, act: impl FnOnce(&mut dyn Motion) -> Result<T>) -> Result<T> {
        let result = self.with_driver(|driver| driver.motion().map(act).transpose())?;
        result.ok_or_else(|| unsupported(&self.description.model, "move"))
    }

    pub fn note_positions(&mut self, axes: &[usize], counts: &[f64]) -> Result<()> {
        if counts.len() != axes.len() || counts.iter().any(|counts| !counts.is_finite()) {
            return Err(
                ErrorKind::BadReply.error("the reply does not hold the positions asked for")
            );
        }
        self.note_contact();
        // The last positions are evidence of a restart, so look before overwriting them.
        self.check_for_restart()?;
        let (now, undisturbed) = (self.now(), !self.has_unexamined_fault());
        for (&axis, &counts) in axes.iter().zip(counts) {
            let tolerance = self.tolerance(axis);
            self.axes[axis].read(counts, now, tolerance, undisturbed);
        }
        Ok(())
    }

    pub fn positions(&mut self, axes: &[usize]) -> Result<Vec<f64>> {
        let counts = self.motion(|motion| motion.positions(axes))?;
        self.note_positions(axes, &counts)?;
        Ok(counts)
    }

    /// Runs `act`, and also gives the time at which its first command reached the controller.
    pub fn stamped<T>(&mut self, act: impl FnOnce(&mut Self) -> T) -> (T, Duration) {
        *self.dialer.waiter.signals().asked_at.lock() = None;
        let result = act(self);
        (result, self.dialer.waiter.signals().asked_at.lock().unwrap_or(self.now()))
    }

    /// Reads axes that should be resting, in as few bytes as there can be.
    pub(super) fn read_again(&mut self, axes: &[usize]) -> Result<()> {
        let counts = self.motion(|motion| motion.positions(axes))?;
        if !axes.iter().zip(&counts).all(|(axis, counts)| self.is_unchanged(*axis, *counts)) {
            self.suspect_restart();
        }
        self.note_positions(axes, &counts)
    }

    fn is_unchanged(&mut self, axis: usize, counts: f64) -> bool {
        let (tolerance, known) = (self.tolerance(axis), &self.axes[axis]);
        !known.is_moving() && known.counts().is_some_and(|last| (last - counts).abs() <= tolerance)
    }

    /// Records those of the readings that only repeat the last, and so hide no restart.
    pub(super) fn note_unchanged(&mut self, axes: &[usize], counts: &[f64]) {
        for (&axis, &counts) in axes.iter().zip(counts) {
            if self.is_unchanged(axis, counts) {
                let (now, tolerance) = (self.now(), self.tolerance(axis));
                self.axes[axis].read(counts, now, tolerance, false);
            }
        }
    }

    pub fn poll(&mut self, axes: &[usize]) -> Result<Option<Vec<f64>>> {
        let resting = self.motion(|motion| motion.poll(axes))?;
        match &resting {
            Some(counts) => self.note_positions(axes, counts)?,
            None => self.note_contact(),
        }
        Ok(resting)
    }

    pub fn state(&mut self, axis: usize) -> Result<State> {
        let state = self.motion(|motion| motion.state(axis))?;
        self.note_positions(&[axis], &[state.counts])?;
        self.axes[axis].read_status(state.moving, state.homed);
        if let Err(error) = self.rule_out_a_lost_origin(axis, false) {
            log::warn!("{}: {error}", self.dialer.address.text);
        }
        Ok(state)
    }

    /// Whether the axis is known to rest, with no trigger armed.
    pub fn rests(&mut self, axis: usize) -> Result<bool> {
        let is_moving = self.axes[axis].is_moving() && self.state(axis)?.moving;
        Ok(!is_moving && !self.axes[axis].is_commanded())
    }

    /// The last position, which is read only if none is known.
    pub fn last_position(&mut self, axis: usize) -> Result<f64> {
        self.axes[axis].counts().map_or_else(|| self.state(axis).map(|state| state.counts), Ok)
    }

    pub fn take_announced(&mut self, axis: usize) -> Option<f64> {
        self.connected()?.motion()?.take_announced(axis)
    }

    /// Reads until enough readings agree. After a move that arrived, that takes one.
    pub fn confirmed_state(&mut self, axis: usize) -> Result<State> {
        for _ in 0..3 * CONFIRMING {
            let (was_moving, state) = (self.axes[axis].is_moving(), self.state(axis)?);
            let is_still = self.axes[axis].agreeing() >= CONFIRMING;
            if state.moving == was_moving && (state.moving || is_still) {
                return Ok(state);
            }
        }
        Err(ErrorKind::BadReply.error(
            "the readings of the position do not agree; check the cable, and that nothing else moves the axis",
        ))
    }

    pub fn read_back(&mut self, axes: &[usize], certainty: Certainty) -> Result<Vec<Readback>> {
        self.try_read_back(axes, certainty).inspect_err(|error| {
            if error.kind() != ErrorKind::Stopped {
                self.clear_failure();
            }
        })
    }

    fn try_read_back(&mut self, axes: &[usize], certainty: Certainty) -> Result<Vec<Readback>> {
        let began = self.now();
        self.deliver_owed_stops()?;
        self.check_for_restart()?;
        // An axis that is where it came to rest is not moving, so its status need not be read.
        let mut stale = axes.to_vec();
        stale.retain(|&axis| {
            self.known_position(axis, certainty, began).is_none()
                && self.knows_profile(axis)
                && self.axes[axis].recent_counts(began, Duration::MAX / 2).is_some()
                && self.axes[axis].agreeing() > 1
        });
        if !stale.is_empty() && self.standby.is_enabled() && !self.line_is_noisy() {
            self.read_again(&stale)?;
        }
        // What was read before a restart came to light no longer holds.
        for _ in 0..2 {
            let restarts = self.restarts();
            let readbacks = axes
                .iter()
                .map(|axis| self.read_back_axis(*axis, certainty, began))
                .collect::<Result<_>>()?;
            self.stop_uncommanded_motion()?;
            self.check_for_restart()?;
            if self.restarts() == restarts {
                return Ok(readbacks);
            }
        }
        Err(ErrorKind::PowerCycled.error("the controller keeps restarting; check its power"))
    }

    /// The position of a resting axis, if it is known surely enough for a check that `began` then.
    fn known_position(&self, axis: usize, certainty: Certainty, began: Duration) -> Option<f64> {
        let known = &self.axes[axis];
        let (is_new, agreeing) = (known.read_at() > Some(began), known.agreeing());
        let is_sure = match certainty {
            // A position that has just been found changed may be one that the axis only passes.
            Certainty::Recent => agreeing > 1 || !is_new,
            Certainty::Corroborated => agreeing > 1,
            Certainty::Confirmed => agreeing >= CONFIRMING && is_new,
        };
        known.recent_counts(self.now(), FRESH).filter(|_| is_sure && self.knows_profile(axis))
    }

    fn read_back_axis(
        &mut self,
        axis: usize,
        certainty: Certainty,
        began: Duration,
    ) -> Result<Readback> {
        let has_lock = self.description.focus_locks.iter().any(|lock| lock.1 == axis);
        let was_locked = self.axes[axis].is_locked();
        // Before a later leg, a lock that was off when the request began is not read again.
        if has_lock && (certainty != Certainty::Corroborated || was_locked) {
            self.lock_state(axis)?;
        }
        let counts = match self.known_position(axis, certainty, began) {
            // An axis under a focus lock never quite rests, so its readings would not agree.
            _ if self.axes[axis].is_locked() => self.positions(&[axis])?[0],
            Some(counts) => counts,
            None if certainty == Certainty::Recent => self.state(axis)?.counts,
            None => self.confirmed_state(axis)?.counts,
        };
        let profile = self.usual_profile(axis)?;
        let range = self.motion(|motion| Ok(motion.range(axis)))?;
        let known = &self.axes[axis];
        Ok(Readback {
            counts,
            setpoint: known.setpoint(),
            activity: known.activity(),
            arming: known.arming(),
            trust: known.trust(),
            is_locked: known.is_locked(),
            range,
            profile,
        })
    }

    /// A command of the user's own may have moved or changed anything.
    pub(super) fn forget(&mut self) {
        self.axes.iter_mut().for_each(AxisState::forget);
        self.forget_rates();
        self.standby.end();
    }

    /// Refuses what [`load_counter`](Self::load_counter) could not do, and changes nothing. An axis
    /// that is `in_use` may be between two legs of a move.
    pub fn check_counter(&mut self, axis: usize, counts: f64, in_use: bool) -> Result<()> {
        let why = if in_use || self.state(axis)?.moving {
            "its position cannot be set while it moves; stop it first"
        } else if self.axes[axis].arming() != Arming::Disarmed {
            "its position cannot be set while a sequence is armed; disarm or stop that first"
        } else {
            return self.motion(|motion| motion.check_position(axis, counts));
        };
        Err(ErrorKind::Busy.error(why))
    }

    /// Loads the counter, and returns what it then reads.
    pub fn load_counter(&mut self, axis: usize, counts: f64) -> Result<f64> {
        self.axes[axis].relabel();
        self.motion(|motion| motion.set_position(axis, counts))?;
        let found = self.confirmed_state(axis)?.counts;
        match (found - counts).abs() <= self.tolerance(axis) {
            true => Ok(found),
            false => {
                Err(ErrorKind::Rejected.error(format!("the counter reads {found}, not {counts}")))
            }
        }
    }
}
