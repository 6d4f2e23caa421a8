//! Taking the axes over, and setting them going.

use std::time::Duration;

use super::{Part, Phase, SLOW_POLL, Schedule, Watch};
use crate::axis::{Goal, seconds};
use crate::controller::{Order, OtherAxes, Session, Started};
use crate::driver::motion::Motion;
use crate::{ErrorKind, Profile, Result};

/// Polls run back to back from this many seconds before the predicted end, and 0.5 % of the move
/// more. Windows timers tick at 16 ms.
const LEAD: f64 = if cfg!(windows) { 0.02 } else { 0.003 };
/// How soon after the start the position is first read: usually, and if nothing else would show a
/// garbled target.
const FIRST_CHECK: [Duration; 2] = [Duration::from_millis(100), Duration::from_millis(50)];
const LONGEST_PREPARATION: Duration = Duration::from_secs(30);

/// How one axis stands as it is set going.
struct StartState {
    from: f64,
    profile: Profile,
    /// When `from` was read, if the axis is already moving.
    passed_at: Option<Duration>,
    /// Whether it rests on its target, and needs no command.
    stays: bool,
}

impl Watch {
    /// Takes the axes over. If they cannot simply change course, or the order that held them has
    /// other axes too, all of those are first stopped.
    pub(super) fn claim(&mut self, session: &mut Session) -> Result<()> {
        let mut axes = self.axes();
        let moving: Vec<_> =
            axes.iter().copied().filter(|axis| session.axis(*axis).is_moving()).collect();
        let displaced: Vec<_> = moving.iter().map(|axis| session.axis(*axis).owner()).collect();
        let plain = self.parts.iter().all(Part::is_plain);
        let can_turn = moving.iter().all(|&axis| {
            plain && session.description.axes[axis].retargets && session.axis(axis).can_turn()
        });
        axes.iter().for_each(|axis| session.axis(*axis).claim(self.order));
        axes.extend((0..session.description.axes.len()).filter(|other| {
            let (moves, owner) = (session.axis(*other).is_moving(), session.axis(*other).owner());
            moves && ![Order::default(), self.order].contains(&owner) && displaced.contains(&owner)
        }));

        if can_turn && axes.len() == self.parts.len() {
            self.start(session)
        } else {
            self.clear(session);
            session.halt(&axes, OtherAxes::CarryOn)
        }
    }

    pub(super) fn start(&mut self, session: &mut Session) -> Result<()> {
        if !self.get_ready(session)? {
            return Ok(());
        }
        let states = (0..self.parts.len()).map(|part| self.at_start(session, part));
        let states: Vec<_> = states.collect::<Result<_>>()?;
        // Those reads took time, and a stop may have come meanwhile.
        if let Some(interruption) = self.interruption(session) {
            return Err(interruption);
        }
        if let Some((together, is_waiting)) = &mut self.together {
            if !std::mem::replace(is_waiting, true) {
                together.note_ready();
            }
            if !together.are_all_ready() {
                return Ok(());
            }
        }
        let is_alone = self.together.take().is_none();
        for part in &self.parts {
            session.axis(part.axis).start(part.judge.goal(), part.is_plain());
        }
        session.save_state_before_motion();

        let began = session.now();
        let (started, sent) = session.stamped(|session| self.send(session, &states, is_alone));
        let started = started?;
        let (now, mut longest) = (session.now(), 0.0_f64);
        self.timing = Schedule::default();
        for (part, at_start) in self.parts.iter_mut().zip(&states) {
            part.judge.begin(
                at_start.from,
                &at_start.profile,
                at_start.passed_at.map(|at| now - at),
                now,
            );
            if let Some(crossing) = part.crossing().filter(|crossing| crossing.is_steered) {
                part.judge.allow_return((crossing.first - crossing.start).abs(), now);
            }
            part.sweep.iter().for_each(|sweep| sweep.timeline.lock().begin(sent));
            part.announced = None;
            if let Some(target) = part.judge.goal().target().filter(|_| !at_start.stays) {
                longest = longest.max(at_start.profile.duration(target - at_start.from));
            }
            let lag = session.description.axes[part.axis].status_lag;
            self.timing.credible = self.timing.credible.max(now + lag);
        }
        self.earliest_end.get_or_insert(began + seconds(longest));
        self.is_verified = started == Started::Verified;
        if started == Started::Aborted {
            self.clear(session);
            return Ok(());
        }

        let lead = session.poll_timing(self.parts[0].axis).lead(LEAD + 0.005 * longest);
        self.timing.predicted_end = self.goal().target().map(|_| began + seconds(longest));
        self.timing.eager_from = (began + seconds(longest - lead)).max(now);
        self.timing.has_quiet_phase = self.timing.eager_from > now;
        let is_blind = !self.is_verified && !self.announces_end(session);
        self.timing.next_check = now + FIRST_CHECK[usize::from(is_blind)];
        self.phase = Phase::Underway;
        self.schedule(session, None);
        Ok(())
    }

    fn get_ready(&mut self, session: &mut Session) -> Result<bool> {
        let now = session.now();
        let since = if let Phase::Preparing(since) = self.phase { since } else { now };
        self.phase = Phase::Preparing(since);
        let mut unready = None;
        for part in &self.parts {
            let is_ready = session.motion(|motion| motion.get_ready(part.axis));
            if !is_ready.map_err(|error| error.on_axis(&part.binding.info.name))? {
                unready = Some(&part.judge);
            }
        }
        self.due = now + SLOW_POLL;
        match unready {
            Some(judge) if now > since + LONGEST_PREPARATION => {
                Err(judge
                    .fail(ErrorKind::Timeout, "it does not get ready; check its stage's cable"))
            }
            Some(_) => Ok(false),
            // The controller may have restarted during the wait, so check before the move.
            None if now > since => session.check_for_restart().map(|()| true),
            None => Ok(true),
        }
    }

    fn at_start(&mut self, session: &mut Session, part: usize) -> Result<StartState> {
        let is_alone = self.parts.len() == 1;
        let part = &mut self.parts[part];
        let has_begun = self.earliest_end.is_some();
        if has_begun && (part.sweep.is_some() || part.rates.is_direct) {
            let why = "a line fault or the stop of another axis broke it off, and a sweep or a straight move cannot be taken up again";
            return Err(part.judge.fail(ErrorKind::Fault, why));
        }
        session.use_rates(part.axis, part.rates)?;
        part.set_outputs(session)?;
        let (profile, from) = (session.profile(part.axis)?, session.last_position(part.axis)?);
        part.judge.set_tolerance(part.binding.tolerance(session));
        let was_moving = session.axis(part.axis).is_moving();
        if !has_begun {
            part.check_speed(&profile, from)?;
        } else if part.judge.is_on_target(from) {
            let too_soon = self.earliest_end.is_some_and(|end| session.now() + SLOW_POLL < end);
            part.rule_out_a_lost_origin(session, too_soon && is_alone)?;
        } else if !part.judge.may_resume_from(from) {
            let why = "a line fault took it off its course, and it was stopped; check the cable";
            return Err(part.judge.fail(ErrorKind::OffTarget, why));
        }
        let stays = (part.may_stay || has_begun) && !was_moving && part.judge.is_on_target(from);
        let passed_at = session.axis(part.axis).read_at().filter(|_| was_moving);
        Ok(StartState { from, profile, passed_at, stays })
    }

    /// `is_alone` says that no other controller starts at the same moment.
    fn send(
        &mut self,
        session: &mut Session,
        states: &[StartState],
        is_alone: bool,
    ) -> Result<Started> {
        let Part { axis, binding, .. } = &self.parts[0];
        let sent = match self.goal() {
            _ if self.parts[0].is_steered() => session.sweeper(|own| own.start_steered(*axis)),
            Goal::Reach(_) => {
                let going = self.parts.iter().zip(states).filter(|(_, at_start)| !at_start.stays);
                let targets = going.filter_map(|(p, _)| Some((p.axis, p.judge.goal().target()?)));
                return match Vec::from_iter(targets) {
                    none if none.is_empty() => Ok(Started::Verified),
                    targets => {
                        let is_line = is_alone && self.parts[0].rates.is_direct;
                        let start = |motion: &mut dyn Motion| match is_line {
                            true => motion.start_straight(&targets),
                            false => motion.start(&targets),
                        };
                        session.start_and_verify(&targets, start, &mut self.attempts)
                    }
                };
            }
            Goal::Run(velocity) => session.motion(|motion| motion.run(*axis, velocity)),
            Goal::Home => {
                // If this program dies while homing, the counter stays at zero, not at `home`.
                if session.description.axes[*axis].home_is_zero
                    && binding.home_counts(session) != Some(0.0)
                {
                    session.axis(*axis).lose_origin();
                    session.save_state();
                }
                session.motion(|motion| motion.home(*axis))
            }
        };
        let now = session.now();
        session.axis(*axis).command_sent(now);
        sent.map(|()| Started::Verified)
    }
}

impl Part {
    fn check_speed(&self, profile: &Profile, from: f64) -> Result<()> {
        let Some((speed, target)) = profile.speed.zip(self.judge.goal().target()) else {
            return Ok(());
        };
        let (info, minutes) = (&self.binding.info, profile.duration(target - from) / 60.0);
        // A speed that came with the request, as a jog's does, is no surprise.
        if minutes > 10.0 && self.rates.speed.is_none() {
            let (name, speed) = (&info.name, info.show(speed * info.step.abs()));
            log::warn!("axis {name}: at {speed}/s this move will take {minutes:.0} minutes");
        }
        info.require_speed(speed)
    }
}
