//! Seeing one order through on one controller: starting it, polling it, judging how it ended, and
//! bringing the axes to rest if it failed.

use std::sync::Arc;
use std::time::Duration;

use super::progress::{Progress, Trend, seconds};
use crate::controller::{Order, Session, Task};
use crate::driver::motion::State;
use crate::pending::Promise;
use crate::{AxisInfo, Error, ErrorKind, Positions, Profile, Result};

/// How often progress is checked, and how soon after the start.
const CHECK: Duration = Duration::from_millis(250);
const FIRST_CHECK: Duration = Duration::from_millis(100);
/// How often to poll when no end is imminent, or when the controller will announce it.
const SLOW_POLL: Duration = Duration::from_millis(40);
/// The shortest time from one poll to the next, for links on which bytes take none.
const FASTEST_POLL: Duration = Duration::from_micros(200);
/// Polls run back to back from this long before the predicted end. Windows timers tick at 16 ms.
const LEAD: Duration = Duration::from_millis(if cfg!(windows) { 20 } else { 3 });
/// They go back to being slow this long after it.
const EAGERNESS: Duration = Duration::from_millis(1500);
/// A stop is repeated this often, in case it was lost, and given up on after this long.
const RESEND_STOP: Duration = Duration::from_millis(500);
const LONGEST_STOP: Duration = Duration::from_secs(10);
/// Failed polls in a row that end the order.
const STRIKES: u32 = 2;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Goal {
    /// Come to rest on the targets.
    Reach,
    /// Run at the signed speed until stopped.
    Run,
    Home,
    /// Stop, and come to rest.
    Rest,
}

/// One axis's share of an order, in counts.
#[derive(Clone)]
pub(crate) struct Part {
    info: Arc<AxisInfo>,
    /// The axis's index on its controller.
    axis: usize,
    target: f64,
    speed: Option<f64>,
    progress: Progress,
    announced: Option<f64>,
}

impl Part {
    /// `target` and `speed` are in the axis's unit.
    pub fn new(info: &Arc<AxisInfo>, axis: usize, target: f64, speed: Option<f64>) -> Self {
        let (target, speed) = (info.to_counts(target), speed.map(|speed| speed / info.step));
        Self {
            info: info.clone(),
            axis,
            target,
            speed,
            progress: Progress::default(),
            announced: None,
        }
    }

    fn tolerance(&self) -> f64 {
        self.info.tolerance / self.info.step.abs() + 1e-6
    }

    fn is_on_target(&self, counts: f64) -> bool {
        (counts - self.target).abs() <= self.tolerance()
    }

    fn fail(&self, kind: ErrorKind, why: impl Into<String>) -> Error {
        kind.error(why).on_axis(&self.info.name)
    }
}

enum Phase {
    Queued,
    /// Waiting for rest before starting, on a controller that cannot change course.
    Clearing(Duration),
    Underway,
    /// At rest, and waiting to see that it stays so.
    Settling,
    /// Stopping since this time; then the order ends with this error, or for a stop with none.
    Stopping(Duration, Option<Error>),
}

pub(crate) struct Watch {
    order: Order,
    goal: Goal,
    parts: Vec<Part>,
    promise: Promise<Positions>,
    phase: Phase,
    due: Duration,
    /// From when an idle status can be believed.
    credible: Duration,
    predicted_end: Option<Duration>,
    next_check: Duration,
    strikes: u32,
    was_still: bool,
}

impl Watch {
    pub fn new(order: Order, goal: Goal, parts: Vec<Part>, promise: Promise<Positions>) -> Self {
        Self {
            order,
            goal,
            parts,
            promise,
            phase: Phase::Queued,
            due: Duration::ZERO,
            credible: Duration::ZERO,
            predicted_end: None,
            next_check: Duration::ZERO,
            strikes: 0,
            was_still: false,
        }
    }

    fn axes(&self) -> Vec<usize> {
        self.parts.iter().map(|part| part.axis).collect()
    }

    /// The axes that no newer order has taken over.
    fn own_axes(&self, session: &mut Session) -> Vec<usize> {
        self.axes().into_iter().filter(|axis| session.track(*axis).order <= self.order).collect()
    }

    /// What has ended the order from outside.
    fn interruption(&self, session: &mut Session) -> Option<Error> {
        if self.goal == Goal::Rest || matches!(self.phase, Phase::Stopping(..)) {
            return None;
        }
        self.parts.iter().find_map(|part| {
            if session.has_stopped(Some(part.axis), self.order) {
                Some(part.fail(ErrorKind::Stopped, "the move was stopped"))
            } else if session.track(part.axis).order > self.order {
                Some(part.fail(ErrorKind::Replaced, "the move was replaced by a newer one"))
            } else {
                None
            }
        })
    }

    /// Takes the axes over. If they cannot simply change course, or the order that held them has
    /// other axes too, all of those are first stopped.
    fn claim(&mut self, session: &mut Session) -> Result<()> {
        let mut axes = self.axes();
        let moving: Vec<_> =
            axes.iter().copied().filter(|axis| session.track(*axis).moving).collect();
        let displaced: Vec<_> = moving.iter().map(|axis| session.track(*axis).order).collect();
        let plain = self.goal == Goal::Reach && self.parts.iter().all(|part| part.speed.is_none());
        let can_turn = moving.iter().all(|&axis| {
            plain && session.description.axes[axis].retargets && session.track(axis).retargetable
        });
        axes.iter().for_each(|axis| session.track(*axis).order = self.order);
        axes.extend((0..session.description.axes.len()).filter(|other| {
            let track = session.track(*other);
            track.moving
                && ![Order::default(), self.order].contains(&track.order)
                && displaced.contains(&track.order)
        }));

        self.phase = Phase::Clearing(session.now());
        if can_turn && axes.len() == self.parts.len() {
            self.start(session)
        } else {
            session.halt(&axes)
        }
    }

    fn start(&mut self, session: &mut Session) -> Result<()> {
        let mut setups = Vec::new();
        for part in &self.parts {
            if self.goal == Goal::Reach {
                session.use_speed(part.axis, part.speed.map(f64::abs))?;
            }
            let profile = session.profile(part.axis)?;
            let from = match session.track(part.axis).last {
                Some((counts, _)) => counts,
                None => session.state(part.axis)?.counts,
            };
            setups.push((from, profile, session.track(part.axis).moving));
            self.warn_if_slow(part, &profile, from)?;
        }
        // Those reads took time, and a stop may have come meanwhile.
        if let Some(interruption) = self.interruption(session) {
            return Err(interruption);
        }
        for part in &self.parts {
            let track = session.track(part.axis);
            (track.moving, track.setpoint, track.halted) = (true, None, None);
            track.retargetable = self.goal == Goal::Reach && part.speed.is_none();
        }

        let (began, first) = (session.now(), &self.parts[0]);
        let targets: Vec<_> = self.parts.iter().map(|part| (part.axis, part.target)).collect();
        session.motion(|motion| match self.goal {
            Goal::Run => motion.run(first.axis, first.speed.unwrap_or_default()),
            Goal::Home => motion.home(first.axis),
            _ => motion.start(&targets),
        })?;

        let now = session.now();
        let mut longest = 0.0_f64;
        for (part, (from, profile, was_moving)) in self.parts.iter_mut().zip(setups) {
            let native = &session.description.axes[part.axis];
            let noise = part.tolerance().max(native.resolution / 2.0);
            let running = Profile { speed: part.speed.map(f64::abs), ..profile };
            part.progress = match self.goal {
                Goal::Run => Progress::of_run(from, noise, &running, now),
                Goal::Home => Progress::of_homing(from, noise, now),
                _ => Progress::of_move(from, part.target, noise, &profile, was_moving, now),
            };
            longest = longest.max(profile.duration(part.target - from));
            self.credible = self.credible.max(now + native.status_lag);
        }
        self.predicted_end = (self.goal == Goal::Reach).then(|| began + seconds(longest * 0.995));
        (self.phase, self.next_check) = (Phase::Underway, now + FIRST_CHECK);
        self.schedule(session, now);
        Ok(())
    }

    fn warn_if_slow(&self, part: &Part, profile: &Profile, from: f64) -> Result<()> {
        let (name, minutes) = (&part.info.name, profile.duration(part.target - from) / 60.0);
        match profile.speed.filter(|_| self.goal == Goal::Reach) {
            Some(speed) if speed <= 0.0 => {
                let why =
                    format!("its speed is zero; set one first, as in `set {name}.speed=1mm/s`");
                return Err(part.fail(ErrorKind::Invalid, why));
            }
            Some(speed) if minutes > 10.0 => {
                let speed = part.info.show(speed * part.info.step.abs());
                log::warn!("axis {name}: at {speed}/s this move will take {minutes:.0} minutes");
            }
            _ => {}
        }
        Ok(())
    }

    /// Stays nearly quiet until the predicted end, and polls back to back from then.
    fn schedule(&mut self, session: &Session, polled: Duration) {
        let now = session.now();
        let announces =
            self.parts.iter().all(|part| session.description.axes[part.axis].announces_end);
        self.due = match self.predicted_end {
            Some(end) if announces => self.next_check.min(end.max(now) + SLOW_POLL),
            Some(end) if now + LEAD < end => {
                // A check that was still on the line at the end would be dead time.
                let clear_of_end = self.next_check + FIRST_CHECK < end;
                if clear_of_end { self.next_check } else { end - LEAD }
            }
            Some(end) if now < end + EAGERNESS => polled + FASTEST_POLL,
            _ => now + SLOW_POLL,
        };
        self.due = self.due.max(self.credible);
    }

    fn follow(&mut self, session: &mut Session) -> Result<Option<Vec<f64>>> {
        let (axes, polled) = (self.axes(), session.now());
        let announced: Option<Vec<_>> = self.parts.iter().map(|part| part.announced).collect();
        let resting = match announced {
            Some(counts) => {
                self.parts.iter_mut().for_each(|part| part.announced = None);
                session.accept_announced(&axes, &counts)?;
                Some(counts)
            }
            None => session.poll(&axes)?,
        };

        let settle = seconds(self.parts.iter().fold(0.0, |most, part| part.info.settle.max(most)));
        let settled =
            matches!(std::mem::replace(&mut self.phase, Phase::Underway), Phase::Settling);
        match resting {
            Some(_) if self.goal == Goal::Reach && !settle.is_zero() && !settled => {
                (self.phase, self.due) = (Phase::Settling, session.now() + settle);
                return Ok(None);
            }
            Some(counts) => {
                if let Some(reached) = self.judge(session, counts)? {
                    return Ok(Some(reached));
                }
            }
            None => {}
        }
        let near_end = self
            .predicted_end
            .is_some_and(|end| polled + LEAD >= end && polled < end + FIRST_CHECK);
        if polled >= self.next_check && !near_end {
            self.next_check = polled + CHECK;
            self.check_progress(session)?;
        } else if near_end {
            self.next_check = self.next_check.max(polled + SLOW_POLL);
        }
        self.schedule(session, polled);
        Ok(None)
    }

    /// The axes seem to be at rest at `counts`. `None` means that they are not after all.
    fn judge(&mut self, session: &mut Session, mut counts: Vec<f64>) -> Result<Option<Vec<f64>>> {
        for (part, counts) in self.parts.iter().zip(&mut counts) {
            if self.goal == Goal::Reach && part.is_on_target(*counts) {
                continue;
            }
            // Only now are the status bits worth their bytes.
            let state = session.confirmed_state(part.axis)?;
            if state.moving || session.now() < self.credible {
                return Ok(None);
            }
            *counts = match self.goal {
                Goal::Reach if part.is_on_target(state.counts) => state.counts,
                Goal::Home => self.finish_home(session, part)?,
                _ => return Err(self.explain(part, &state)),
            };
        }
        Ok(Some(counts))
    }

    fn finish_home(&self, session: &mut Session, part: &Part) -> Result<f64> {
        session.track(part.axis).last = None;
        session.motion(|motion| motion.finish_home(part.axis))?;
        if let Some(position) = part.info.home_position {
            session.set_position(part.axis, part.info.to_counts(position))?;
        }
        Ok(session.confirmed_state(part.axis)?.counts)
    }

    /// Why an axis is at rest where it should not be.
    fn explain(&self, part: &Part, state: &State) -> Error {
        let heading = if self.goal == Goal::Run {
            part.speed.unwrap_or_default()
        } else {
            part.target - state.counts
        };
        let target = part.info.show(part.info.position(part.target).value);
        let short = if self.goal == Goal::Reach {
            format!(" before reaching {target}")
        } else {
            String::new()
        };
        let (kind, why) = if let Some(fault) = &state.fault {
            (ErrorKind::Fault, format!("the controller reports a fault: {fault}"))
        } else if state.stalled {
            (ErrorKind::Stall, format!("it stalled{short}"))
        } else if state.low_limit && heading < 0.0 || state.high_limit && heading > 0.0 {
            let side = if heading * part.info.step < 0.0 { "lower" } else { "upper" };
            (ErrorKind::LimitSwitch, format!("it hit its {side} limit switch{short}"))
        } else if state.disabled {
            (ErrorKind::Disabled, format!("it is disabled, and stopped{short}"))
        } else if state.stopped || self.goal == Goal::Run {
            (ErrorKind::Stopped, format!("the controller stopped it{short}"))
        } else {
            let tolerance = part.info.show(part.info.tolerance);
            let hint = state.hint.map(|hint| format!("; {hint}")).unwrap_or_default();
            (
                ErrorKind::OffTarget,
                format!("it came to rest off target, not within {tolerance} of {target}{hint}"),
            )
        };
        part.fail(kind, why)
    }

    fn check_progress(&mut self, session: &mut Session) -> Result<()> {
        let readings = match session.positions(&self.axes()) {
            Err(error) if error.kind() == ErrorKind::Busy => Vec::new(),
            other => other?,
        };
        let now = session.now();
        for (index, counts) in readings.into_iter().enumerate() {
            let trend = self.parts[index].progress.note(counts, now);
            let part = &self.parts[index];
            match trend {
                Trend::Fine => {}
                Trend::Receding => {
                    return Err(part.fail(
                        ErrorKind::OffTarget,
                        "it headed away from its target, and was stopped",
                    ));
                }
                Trend::Overdue => {
                    return Err(
                        part.fail(ErrorKind::Stall, "it did not arrive in time, and was stopped")
                    );
                }
                Trend::Still | Trend::Stuck => {
                    // One axis of several may have ended early, at a limit switch for instance.
                    let state = session.state(part.axis)?;
                    let ended =
                        !state.moving && self.parts.len() > 1 && !part.is_on_target(state.counts);
                    if state.stalled
                        || state.fault.is_some()
                        || ended && trend == Trend::Stuck
                        || ended && (state.low_limit || state.high_limit)
                    {
                        let state = session.confirmed_state(part.axis)?;
                        if !part.is_on_target(state.counts)
                            && (!state.moving || state.stalled || state.fault.is_some())
                        {
                            return Err(self.explain(part, &state));
                        }
                    }
                    session.track(part.axis).moving = true;
                    if trend == Trend::Stuck {
                        return Err(part.fail(
                            ErrorKind::Stall,
                            "it stalled, and was stopped; check that nothing blocks it",
                        ));
                    }
                }
            }
        }
        match self.parts.iter().all(|part| part.progress.is_overdue(now)) {
            true => {
                Err(self.parts[0]
                    .fail(ErrorKind::Stall, "the controller stayed busy, and was stopped"))
            }
            false => Ok(()),
        }
    }

    /// Sends the stop when it is due, and says whether the axes have come to rest.
    fn bring_to_rest(&mut self, session: &mut Session, since: Duration) -> Result<bool> {
        let (axes, now) = (self.own_axes(session), session.now());
        let unstopped = |session: &mut Session, axis: usize| {
            let track = session.track(axis);
            track.moving && track.halted.is_none_or(|halted| now >= halted + RESEND_STOP)
        };
        if axes.iter().any(|axis| unstopped(session, *axis)) {
            session.halt(&axes)?;
        }
        let (mut still, mut patience) = (true, LONGEST_STOP);
        for &axis in &axes {
            let (before, native) = (session.track(axis).last, &session.description.axes[axis]);
            let (tolerance, lag) = (native.tolerance, native.status_lag);
            let state = session.state(axis)?;
            let agrees =
                before.is_some_and(|(counts, _)| (counts - state.counts).abs() <= tolerance);
            still &= !state.moving && agrees && now >= self.credible.min(since + lag);
            if now > since + patience {
                let profile = session.profile(axis)?;
                patience += seconds(
                    profile
                        .speed
                        .zip(profile.acceleration)
                        .map_or(0.0, |(v, a)| (v / a).min(120.0)),
                );
            }
        }
        // A status that lags or is garbled can say "at rest" once.
        let at_rest = still && self.was_still || axes.is_empty();
        self.due = if still && !self.was_still { now } else { now + SLOW_POLL / 2 };
        self.was_still = still;
        if !at_rest && now > since + patience {
            return Err(ErrorKind::Fault.error("it does not stop; switch the controller off"));
        }
        Ok(at_rest)
    }

    /// Takes one step. `Some` holds the positions of an order that has succeeded.
    fn advance(&mut self, session: &mut Session) -> Result<Option<Vec<f64>>> {
        if let Some(interruption) = self.interruption(session) {
            return Err(interruption);
        }
        match self.phase {
            Phase::Queued if self.goal == Goal::Rest => {
                let axes = self.own_axes(session);
                self.phase = Phase::Stopping(session.now(), None);
                // Stopping the whole rig has sent this very stop already.
                let now = session.now();
                if axes.iter().any(|axis| {
                    session.track(*axis).halted.is_none_or(|halted| now > halted + SLOW_POLL)
                }) {
                    session.halt(&axes)?;
                }
            }
            Phase::Queued => self.claim(session)?,
            Phase::Clearing(since) => {
                if self.bring_to_rest(session, since)? {
                    self.was_still = false;
                    self.start(session)?;
                }
            }
            Phase::Underway | Phase::Settling => return self.follow(session),
            Phase::Stopping(since, _) => {
                if self.bring_to_rest(session, since)? {
                    let mut last = |axis| match session.track(axis).last {
                        Some((counts, _)) => Ok(counts),
                        None => session.state(axis).map(|state| state.counts),
                    };
                    return self.axes().into_iter().map(&mut last).collect::<Result<_>>().map(Some);
                }
            }
        }
        Ok(None)
    }

    fn finish(&mut self, session: &mut Session, result: Result<Vec<f64>>) {
        let started = !matches!(self.phase, Phase::Queued);
        let result = match std::mem::replace(&mut self.phase, Phase::Queued) {
            // Why it had to stop matters more than trouble in stopping, unless it did not stop.
            Phase::Stopping(_, Some(cause))
                if !result.as_ref().is_err_and(|e| e.kind() == ErrorKind::Fault) =>
            {
                Err(cause)
            }
            _ => result,
        };
        let restarted =
            self.parts.iter().find(|part| session.track(part.axis).restarted_during >= self.order);
        let result = match restarted.filter(|_| self.goal != Goal::Rest) {
            Some(part) => Err(part.fail(
                ErrorKind::PowerCycled,
                "the controller restarted during the move; home the axis",
            )),
            None => result,
        };

        for axis in self.own_axes(session).into_iter().filter(|_| started) {
            if !session.track(axis).owes_stop
                && let Err(error) = session.use_speed(axis, None)
            {
                log::warn!("the usual speed could not be restored: {error}");
            }
        }
        let result = match result {
            Ok(counts) => Ok(self
                .parts
                .iter()
                .zip(counts)
                .map(|(part, counts)| {
                    let track = session.track(part.axis);
                    match self.goal {
                        Goal::Reach => (track.moving, track.setpoint) = (false, Some(part.target)),
                        Goal::Home => (track.moving, track.untrusted) = (false, false),
                        _ => {}
                    }
                    (part.info.name.as_str(), part.info.position(counts))
                })
                .collect()),
            Err(error) => {
                let named = self.parts.iter().find(|part| error.axis() == Some(&part.info.name));
                let part = named.unwrap_or(&self.parts[0]);
                Err(part.info.blame(error, session.track(part.axis).last.map(|(counts, _)| counts)))
            }
        };
        self.promise.keep(result);
    }
}

impl Task for Watch {
    fn due(&mut self, session: &mut Session) -> Duration {
        if self.interruption(session).is_some() {
            return Duration::ZERO;
        }
        if matches!(self.phase, Phase::Underway) {
            for part in &mut self.parts {
                part.announced = session.take_announced(part.axis).or(part.announced);
            }
            if self.parts.iter().all(|part| part.announced.is_some()) {
                return Duration::ZERO;
            }
        }
        self.due
    }

    fn step(&mut self, session: &mut Session) -> bool {
        let error = match self.advance(session) {
            Ok(None) => {
                self.strikes = 0;
                return false;
            }
            Ok(Some(counts)) => {
                self.finish(session, Ok(counts));
                return true;
            }
            Err(error) => error,
        };

        // A command garbled on its way is rejected, so one failed poll proves nothing.
        let transient = error.kind().is_line_fault()
            || matches!(error.kind(), ErrorKind::Rejected | ErrorKind::Busy);
        self.strikes += 1;
        self.due = Duration::ZERO;
        match self.phase {
            Phase::Underway | Phase::Stopping(..) if transient && self.strikes < STRIKES => false,
            Phase::Queued | Phase::Stopping(..) => {
                if !matches!(self.phase, Phase::Queued) {
                    for axis in self.own_axes(session) {
                        let track = session.track(axis);
                        track.owes_stop |= track.moving;
                    }
                }
                self.finish(session, Err(error));
                true
            }
            _ => {
                (self.strikes, self.was_still) = (0, false);
                self.phase = Phase::Stopping(session.now(), Some(error));
                false
            }
        }
    }

    fn abandon(&mut self, session: &mut Session) {
        let axes = self.own_axes(session);
        if !axes.is_empty() {
            let _ = session.halt(&axes);
        }
        axes.into_iter().for_each(|axis| drop(session.use_speed(axis, None)));
        let stopped = self.parts[0]
            .fail(ErrorKind::Stopped, "the move was stopped, because the rig was closed");
        self.promise.keep(Err(stopped));
    }
}
