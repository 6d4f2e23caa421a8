//! Stopping: telling axes to stop, seeing them come to rest, and making up for it later when the
//! link fails meanwhile. Closing a controller is a stop too.

use std::time::Duration;

use super::axis_state::AxisState;
use super::{Arming, Mailbox, Order, Session, Task};
use crate::axis::seconds;
use crate::{Error, ErrorKind, Result};

/// How often an axis that is stopping is read.
const POLL: Duration = Duration::from_millis(20);
/// A stop is repeated this often, in case it was lost, and given up on after this long.
const RESEND: Duration = Duration::from_millis(500);
const LONGEST_STOP: Duration = Duration::from_secs(10);
/// How long closing keeps trying a controller that it cannot reach.
const LONGEST_CLOSE: Duration = Duration::from_secs(5);
/// Failed steps in a row that end a stop.
const MOST_FAILURES: u32 = 2;

/// What becomes of moves on other axes, on a controller that can only stop them all.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum OtherAxes {
    Stop,
    /// The stop is only a step on the way to a move.
    CarryOn,
}

/// Waiting for axes to come to rest.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Rest {
    since: Duration,
    other_axes: OtherAxes,
    was_still: bool,
    /// When the next step is due.
    pub due: Duration,
}

impl Rest {
    pub fn new(since: Duration, other_axes: OtherAxes) -> Self {
        Self { since, other_axes, was_still: false, due: Duration::ZERO }
    }

    /// Sends the stop when it is due, and says whether the axes have come to rest.
    pub fn step(&mut self, session: &mut Session, axes: &[usize]) -> Result<bool> {
        let now = session.now();
        self.due = now;
        if axes.iter().any(|axis| session.axes[*axis].needs_stop(now, RESEND)) {
            session.halt(axes, self.other_axes)?;
        }
        let (mut still, mut patience) = (true, LONGEST_STOP);
        for &axis in axes {
            still &= session.seems_at_rest(axis)?;
            if now > self.since + patience {
                let profile = session.profile(axis)?;
                let braking = profile.speed.zip(profile.acceleration).map_or(0.0, |(v, a)| v / a);
                patience += seconds(braking.min(120.0));
            }
        }
        // A status that lags or is garbled can say "at rest" once.
        if still && (std::mem::replace(&mut self.was_still, true) || axes.is_empty()) {
            axes.iter().for_each(|axis| session.axes[*axis].come_to_rest());
            return Ok(true);
        }
        if !still {
            (self.was_still, self.due) = (false, now + POLL);
        }
        match !still && now > self.since + patience {
            true => Err(ErrorKind::Fault.error("it does not stop; switch the controller off")),
            false => Ok(false),
        }
    }
}

/// A stop that the user has asked for.
struct Stop<F> {
    order: Order,
    /// The axes that it sees to rest.
    axes: Vec<usize>,
    is_total: bool,
    /// Whether it has yet to see the triggers disarmed.
    must_abort: bool,
    rest: Option<Rest>,
    failures: u32,
    report: Option<F>,
}

impl Mailbox {
    /// Stops `axes`, ahead of queued work, and disarms their sequence. If `is_total`, it also stops
    /// all else that the controller moves, and ends its exposures. Orders up to `order` never start.
    pub fn stop(
        &self,
        order: Order,
        axes: Vec<usize>,
        is_total: bool,
        report: impl FnOnce(&mut Session, Result<()>) + Send + 'static,
    ) {
        match is_total {
            true => self.stops.stop(None, order),
            false => axes.iter().for_each(|axis| self.stops.stop(Some(*axis), order)),
        }
        let (must_abort, report) = (is_total, Some(report));
        self.post(
            Stop { order, axes, is_total, must_abort, rest: None, failures: 0, report },
            true,
        );
    }
}

impl<F> Stop<F> {
    fn advance(&mut self, session: &mut Session) -> Result<bool> {
        let axes = session.still_owned(&self.axes, self.order);
        let Some(rest) = &mut self.rest else {
            self.rest = Some(Rest::new(session.now(), OtherAxes::Stop));
            if self.is_total {
                session.end_exposures();
                session.halt_everything()?;
                self.must_abort = false;
            } else if !axes.is_empty() {
                let is_armed = |axis: &usize| session.axes[*axis].arming() != Arming::Disarmed;
                self.must_abort = axes.iter().any(is_armed);
                session.owes_abort |= self.must_abort;
                session.halt(&axes, OtherAxes::Stop)?;
            }
            return Ok(false);
        };
        session.owes_abort |= self.must_abort;
        session.deliver_owed_stops()?;
        self.must_abort = false;
        let is_dark = !self.is_total || session.close_owed_shutters()?;
        let at_rest = rest.step(session, &axes)?;
        if at_rest && !is_dark {
            rest.due = session.now() + POLL;
        }
        Ok(at_rest && is_dark)
    }
}

impl<F: FnOnce(&mut Session, Result<()>) + Send> Task for Stop<F> {
    fn due(&mut self, _: &mut Session) -> Duration {
        self.rest.map_or(Duration::ZERO, |rest| rest.due)
    }

    fn step(&mut self, session: &mut Session) -> bool {
        let advanced = self.advance(session);
        self.failures = if advanced.is_ok() { 0 } else { self.failures + 1 };
        let result = match advanced {
            Ok(false) => return false,
            Ok(true) => Ok(()),
            Err(error) if error.kind().may_pass() && self.failures < MOST_FAILURES => return false,
            Err(error) => {
                session.owe_rest(&session.still_owned(&self.axes, self.order));
                Err(error)
            }
        };
        self.report.take().into_iter().for_each(|report| report(session, result.clone()));
        true
    }
}

impl Session {
    pub fn has_stopped(&self, axis: Option<usize>, order: Order) -> bool {
        self.stops.has_stopped(axis, order)
    }

    /// Tells `axes` to stop. If that fails, it is done when the controller answers again.
    pub fn halt(&mut self, axes: &[usize], other_axes: OtherAxes) -> Result<()> {
        let result = self.motion(|motion| motion.stop(axes));
        let now = self.now();
        for (axis, state) in self.axes.iter_mut().enumerate() {
            match (axes.contains(&axis), &result) {
                (true, Ok(_)) => state.stop_sent(now),
                (true, Err(_)) => state.stop_failed(),
                (false, Ok(true)) if state.is_moving() && other_axes == OtherAxes::Stop => {
                    state.stop_sent(now);
                    self.stops.stop(Some(axis), state.owner());
                }
                // Even a stop whose answer was lost may have halted the other axes.
                (false, Ok(true) | Err(_))
                    if state.is_moving() && other_axes == OtherAxes::CarryOn =>
                {
                    state.pause(now);
                }
                (false, _) => {}
            }
        }
        result.map(drop)
    }

    /// Tells every axis to stop, and then ends all other motion and disarms every trigger.
    pub(super) fn halt_everything(&mut self) -> Result<()> {
        let axes = self.all_axes();
        self.owes_abort = true;
        self.axes.iter_mut().for_each(AxisState::owe_rest);
        let halted = if axes.is_empty() { Ok(()) } else { self.halt(&axes, OtherAxes::Stop) };
        match halted {
            Err(error) if error.kind().is_unreachable() => Err(error),
            // One axis that refuses must not keep the rest going.
            _ => halted.and(self.abort()),
        }
    }

    fn abort(&mut self) -> Result<()> {
        let aborted = self.with_driver(|driver| driver.abort());
        self.owes_abort = aborted.as_ref().is_err_and(|error| error.kind().is_undelivered());
        aborted.map(|()| self.note_disarmed())
    }

    fn seems_at_rest(&mut self, axis: usize) -> Result<bool> {
        let (asked, lag) = (self.now(), self.description.axes[axis].status_lag);
        let moving = self.state(axis)?.moving;
        Ok(!moving && self.axes[axis].agreeing() > 1 && !self.axes[axis].may_yet_start(asked, lag))
    }

    /// Leaves it to the worker to stop those of `axes` that may still move.
    pub fn owe_rest(&mut self, axes: &[usize]) {
        for &axis in axes {
            if self.axes[axis].is_moving() {
                self.axes[axis].stop_failed();
            }
        }
    }

    /// Whether something may have been left moving, armed or lit.
    pub(super) fn needs_cleanup(&self) -> bool {
        let owes_light = self.owes_darkness || self.owes_shutter_close();
        self.owes_abort || owes_light || self.axes.iter().any(AxisState::owes_rest)
    }

    /// Delivers the stops that a failing link swallowed.
    pub(super) fn deliver_owed_stops(&mut self) -> Result<()> {
        let owed = self.axes_where(AxisState::owes_stop);
        if !owed.is_empty() {
            self.halt(&owed, OtherAxes::CarryOn)?;
        }
        if self.owes_abort { self.abort() } else { Ok(()) }
    }

    /// Delivers owed stops and puts out owed lights, as far as that can be done without waiting.
    pub(super) fn clean_up(&mut self) -> Result<()> {
        let stopped = self.deliver_owed_stops();
        if stopped.as_ref().is_err_and(|error| error.kind().is_unreachable()) {
            return stopped;
        }
        let dark = self.deliver_owed_darkness().and(self.close_owed_shutters().map(drop));
        for axis in self.axes_where(AxisState::owes_rest) {
            let mut rest = Rest::new(self.now(), OtherAxes::CarryOn);
            match (0..3).map(|_| rest.step(self, &[axis])).find(|step| *step != Ok(false)) {
                Some(Err(error)) if error.kind().is_unreachable() => return Err(error),
                // A controller that refuses to read an axis does not move it either.
                Some(Err(error)) if error.kind() != ErrorKind::Busy => {
                    self.axes[axis].come_to_rest();
                }
                _ => {}
            }
        }
        stopped.and(dark)
    }

    /// The tasks have ended. Makes sure that nothing that they or this program began goes on.
    pub(super) fn wind_down(&mut self) {
        if self.has_armed() {
            let _ = self.halt_everything();
        }
        let (deadline, mut trouble) = (self.now() + LONGEST_CLOSE, None::<Error>);
        while self.needs_cleanup() && self.now() < deadline {
            trouble = self.clean_up().err();
            if self.needs_cleanup() {
                self.dialer.waiter.sleep_until(self.now() + 5 * POLL);
            }
        }
        if self.needs_cleanup() {
            let (address, why) = (&self.dialer.address.text, trouble.map(|why| format!(": {why}")));
            let why = why.unwrap_or_default();
            log::warn!("{address} may still be moving, armed or lit, so switch it off{why}");
        } else {
            // A jog that lost its link must not leave its speed to the next program.
            self.all_axes().into_iter().for_each(|axis| drop(self.restore_rates(axis)));
        }
        self.save_state_at_close();
    }
}
