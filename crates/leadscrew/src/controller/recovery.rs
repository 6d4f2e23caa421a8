//! What to do about line noise and restarts. Drivers supply the evidence, and the policy is here.
//!
//! With no checksum, one wrong bit can make a command another valid one.
//!
//! | Hazard | Driver's hook | Policy |
//! |---|---|---|
//! | A restart or zeroed counters | `restarted`, `restart_announced` | Distrust every axis |
//! | A garbled target | `held_target` | Stop at once, look, and set off again |
//! | A move that changed the origin | `take_lost_origin` | Distrust that axis |
//! | Another axis set going | | Stop it, and fail |

use std::sync::atomic::Ordering::SeqCst;
use std::time::Duration;

use super::axis_state::{AxisState, Zero};
use super::{Arming, OtherAxes, Session, Trust};
use crate::driver::motion::{Motion, State};
use crate::link::QUICKEST_RESTART;
use crate::{Error, ErrorKind, Result};

/// How long a line counts as noisy after a failed exchange.
const NOISY_FOR: Duration = Duration::from_secs(60);
/// How often one move is set off on a line that fails, but is not dead.
const ATTEMPTS: u32 = 6;
/// How often in a row the restart check is repeated while the line keeps failing.
const LOOKS: usize = 3;
/// How often in a row the resting axes are read while the line keeps failing.
const EXAMINATIONS: usize = 12;
/// How often a stop is tried in a hurry.
const HURRIED_STOPS: usize = 3;

pub(super) struct Recovery {
    /// When the controller was last known to have power.
    last_contact: Duration,
    /// Whether it has been silent, since the last check, for long enough to have restarted.
    fell_silent: bool,
    /// Whether only its counters can show that the controller has restarted.
    pub goes_by_counters: bool,
    /// The last failed exchange that the resting axes have been checked after.
    fault_examined: Option<Duration>,
}

impl Recovery {
    pub fn new(now: Duration, goes_by_counters: bool) -> Self {
        Self { last_contact: now, fell_silent: false, goes_by_counters, fault_examined: None }
    }
}

/// How setting off went.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Started {
    /// The controller is known to have the right targets.
    Verified,
    /// A garbled target would show only in where the stage goes.
    Unverified,
    /// It was told to stop, and is to be set off again once it rests.
    Aborted,
}

/// The failed attempts at one move.
#[derive(Debug, Default)]
pub(crate) struct Attempts {
    failed: u32,
    /// The wrong targets that the controller held at the last one.
    held: Vec<f64>,
}

impl Attempts {
    pub fn are_left(&self) -> bool {
        self.failed + 1 < ATTEMPTS
    }
}

/// Noise.
impl Session {
    /// Whether an exchange has failed lately, so that no single reading should be believed.
    pub fn line_is_noisy(&self) -> bool {
        self.last_fault().is_some_and(|fault| self.now() < fault + NOISY_FOR)
    }

    fn last_fault(&self) -> Option<Duration> {
        *self.dialer.waiter.signals().last_fault.lock()
    }

    /// Discovery asks questions that get no answer, which must not count as noise.
    pub(super) fn clear_opening_faults(&mut self) {
        self.dialer.waiter.signals().faulted.store(false, SeqCst);
        *self.dialer.waiter.signals().last_fault.lock() = None;
    }

    /// Runs `act` so that a line fault comes straight back, and if `hurried`, soon.
    pub(super) fn without_retries<T>(
        &mut self,
        hurried: bool,
        act: impl FnOnce(&mut Self) -> T,
    ) -> T {
        self.dialer.waiter.signals().set_urgency(true, hurried);
        let result = act(self);
        self.dialer.waiter.signals().set_urgency(false, false);
        result
    }

    /// Starts moves, and verifies their targets while the stages set off.
    pub fn start_and_verify(
        &mut self,
        targets: &[(usize, f64)],
        start: impl FnOnce(&mut dyn Motion) -> Result<()>,
        tried: &mut Attempts,
    ) -> Result<Started> {
        let held = self.without_retries(tried.are_left(), |session| {
            session.motion(|motion| {
                start(motion)?;
                targets.iter().map(|(axis, _)| motion.held_target(*axis)).collect()
            })
        });
        // The command may have got through, even if its answer was lost.
        let (axes, now) = (Vec::from_iter(targets.iter().map(|target| target.0)), self.now());
        axes.iter().for_each(|axis| self.axes[*axis].command_sent(now));
        let held: Option<Vec<f64>> = match held {
            Err(fault) if fault.kind().is_line_fault() => {
                return self.abort_attempt(&axes, tried, fault).map(|()| Started::Aborted);
            }
            other => other?,
        };

        let Some(held) = held else {
            let is_checked = self.dialer.waiter.signals().has_checksum();
            return Ok(if is_checked { Started::Verified } else { Started::Unverified });
        };
        if held.iter().zip(targets).all(|(held, (_, target))| (held - target).abs() <= 1.0) {
            return Ok(Started::Verified);
        }
        // The same wrong target twice is no noise: the controller clips it to its own limit.
        if std::mem::replace(&mut tried.held, held) == tried.held {
            return Ok(Started::Unverified);
        }
        self.dialer.waiter.signals().note_fault(false, now);
        let why = "the controller holds another target than the one sent; check the cable";
        self.abort_attempt(&axes, tried, ErrorKind::BadReply.error(why)).map(|()| Started::Aborted)
    }

    /// Reads a stage that may be heading anywhere. A fault must not hide it for a whole time-out.
    pub fn read_promptly<T>(&mut self, read: impl FnOnce(&mut Self) -> T) -> T {
        self.without_retries(self.line_is_noisy(), read)
    }

    /// The line has failed while `axes` may be heading anywhere. Stops them, and returns `fault`
    /// unless they may be set off again.
    pub fn abort_attempt(
        &mut self,
        axes: &[usize],
        tried: &mut Attempts,
        fault: Error,
    ) -> Result<()> {
        for _ in 0..HURRIED_STOPS {
            let halt = |session: &mut Self| session.halt(axes, OtherAxes::CarryOn);
            if !self.line_is_noisy() || self.without_retries(true, halt).is_ok() {
                break;
            }
        }
        let may_retry = tried.are_left();
        tried.failed += 1;
        // A retry after a restart would run from a false origin, and hide the zeroed counters.
        if self.check_for_restart().is_ok() && may_retry { Ok(()) } else { Err(fault) }
    }

    /// Fails if the driver finds that noise has made a move change the axis's origin. `too_soon` says
    /// that the axis was on its target before it could have got there.
    pub fn rule_out_a_lost_origin(&mut self, axis: usize, too_soon: bool) -> Result<()> {
        let lost = self.connected().and_then(|d| d.motion()?.take_lost_origin(axis, too_soon));
        let Some(how) = lost else { return Ok(()) };
        self.axes[axis].lose_origin();
        self.save_state();
        Err(ErrorKind::Fault
            .error(format!("{how}, so the move was garbled and its origin is lost")))
    }

    /// Whether an exchange has failed since the resting axes were last checked.
    pub(super) fn has_unexamined_fault(&self) -> bool {
        self.line_is_noisy() && self.last_fault() != self.recovery.fault_examined
    }

    /// After a line fault, stops any axis that has moved uncommanded, and fails. One wrong bit
    /// sends a move to another axis, and one extra byte makes a question a move.
    pub fn stop_uncommanded_motion(&mut self) -> Result<()> {
        // Noise can as well garble one of these questions, about an axis that was already looked at.
        for _ in 0..EXAMINATIONS {
            if !self.has_unexamined_fault() {
                return Ok(());
            }
            self.examine_resting_axes()?;
        }
        Err(ErrorKind::BadReply
            .error("the line is too noisy to tell what has moved; check the cable"))
    }

    fn examine_resting_axes(&mut self) -> Result<()> {
        let fault = self.last_fault();
        for axis in self.axes_where(|axis| !axis.is_commanded() && !axis.is_locked()) {
            let tolerance = self.tolerance(axis);
            let has_moved = |state: State, known: &AxisState| {
                state.moving || known.has_left_its_place(state.counts, tolerance)
            };
            if has_moved(self.state(axis)?, &self.axes[axis])
                && has_moved(self.confirmed_state(axis)?, &self.axes[axis])
            {
                self.halt(&[axis], OtherAxes::Stop)?;
                self.axes[axis].owe_rest();
                return Err(ErrorKind::Fault.error(format!(
                    "the controller's axis {} moved uncommanded after a line fault, and was stopped; \
                     check the cable",
                    self.description.axes[axis].name
                )));
            }
        }
        self.recovery.fault_examined = fault;
        Ok(())
    }

    /// A failure has been reported, so what led up to it must not fail the next move too.
    pub fn clear_failure(&mut self) {
        self.recovery.fault_examined = self.last_fault();
        self.axes.iter_mut().for_each(AxisState::unpark);
        // A garbled command may have changed a setting.
        self.forget_profiles();
    }
}

/// Restarts.
impl Session {
    /// How many have been noticed. What was read before one no longer holds.
    pub fn restarts(&self) -> u64 {
        self.dialer.waiter.signals().restarts.load(SeqCst)
    }

    pub(super) fn note_contact(&mut self) {
        let (now, recovery) = (self.now(), &mut self.recovery);
        recovery.fell_silent |= now > recovery.last_contact + QUICKEST_RESTART;
        recovery.last_contact = now;
    }

    /// A resting axis has changed its position, as it does when a button zeroes the counters.
    pub(super) fn suspect_restart(&mut self) {
        self.recovery.fell_silent = true;
    }

    /// Anything may have happened while the link was down.
    pub(super) fn note_reopening(&mut self) {
        self.recovery.fell_silent = true;
        self.forget_profiles();
    }

    pub(super) fn has_heard_restart(&mut self) -> bool {
        self.connected().is_some_and(|driver| driver.restart_announced())
    }

    /// Looks for a restart, if there has been a silence that could hide one, or a failed exchange:
    /// one wrong bit can make a harmless command a reset.
    pub fn check_for_restart(&mut self) -> Result<()> {
        let heard = self.has_heard_restart();
        let silent =
            self.recovery.fell_silent || self.now() > self.recovery.last_contact + QUICKEST_RESTART;
        // A garbled check can itself be a reset, so one that meets a line fault is repeated.
        for look in 0..LOOKS {
            let faulted = self.dialer.waiter.signals().faulted.swap(false, SeqCst);
            if !faulted && (look > 0 || !heard && !silent) {
                break;
            }
            let restarted = match self.has_restarted(silent, faulted) {
                Ok(restarted) => restarted,
                Err(error) => {
                    self.dialer.waiter.signals().faulted.fetch_or(faulted, SeqCst);
                    return if error.kind() == ErrorKind::Busy { Ok(()) } else { Err(error) };
                }
            };
            (self.recovery.fell_silent, self.recovery.last_contact) = (false, self.now());
            if restarted {
                let address = &self.dialer.address.text;
                log::warn!("{address} has restarted, so its positions are no longer trusted");
                self.note_restart(Trust::Lost);
                break;
            }
        }
        Ok(())
    }

    /// A raw command may change the counters, so they are first checked for signs of a restart.
    pub fn prepare_for_raw_command(&mut self) {
        self.restore_held_rates(Duration::MAX);
        if self.recovery.goes_by_counters {
            let _ = self.check_for_restart();
        }
        self.forget();
    }

    /// Where the protocol shows nothing else, the sign is that the counters have gone back to zero.
    fn has_restarted(&mut self, silent: bool, faulted: bool) -> Result<bool> {
        if let Some(restarted) = self.with_driver(|driver| driver.restarted())? {
            return Ok(restarted);
        }
        let was_away = Vec::from_iter(self.all_axes().into_iter().map(|axis| {
            let is_home = self.description.axes[axis].home_is_zero;
            let zero = Zero { tolerance: self.tolerance(axis), is_home };
            self.axes[axis].was_away_from_zero(zero, silent, faulted)
                && !self.description.axes[axis].is_absolute
        }));
        let is_armed = !self.axes_where(|axis| axis.arming() != Arming::Disarmed).is_empty();
        if !was_away.contains(&true) && !is_armed {
            return Ok(false);
        }
        let counts = self.counters()?;
        let is_zero = self.at_zero(&counts);
        if !faulted && self.standby.is_enabled() {
            self.note_unchanged(&self.all_axes(), &counts);
        }
        // Triggers can take the axes to zero, but only a restart also disarms them.
        if is_armed && !is_zero.contains(&false) && !self.sequencer(|own| own.is_armed())? {
            return Ok(true);
        }
        let shown_by = |axes: Vec<usize>| {
            axes.iter().all(|axis| is_zero.get(*axis) == Some(&true))
                && axes.iter().any(|axis| was_away[*axis])
        };
        // Zeroing does not stop a moving axis, which has then left zero again.
        Ok(shown_by(self.all_axes()) || shown_by(self.axes_where(|axis| !axis.is_moving())))
    }

    /// Reads every counter, but keeps the earlier readings to compare with.
    pub(super) fn counters(&mut self) -> Result<Vec<f64>> {
        let axes = self.all_axes();
        self.motion(|motion| motion.positions(&axes))
    }

    /// For each axis, whether it reads as it would after a zeroing.
    pub(super) fn at_zero(&mut self, counts: &[f64]) -> Vec<bool> {
        let axes = self.all_axes().into_iter().zip(counts);
        axes.map(|(axis, counts)| {
            counts.abs() <= self.tolerance(axis) || self.description.axes[axis].is_absolute
        })
        .collect()
    }

    pub(super) fn note_restart(&mut self, trust: Trust) {
        self.dialer.waiter.signals().restarts.fetch_add(1, SeqCst);
        self.axes.iter_mut().for_each(|axis| axis.restart(trust));
        self.connected().into_iter().for_each(|driver| driver.note_restart());
        self.forget_profiles();
        self.sequence_axes.clear();
        self.save_restart();
    }
}
