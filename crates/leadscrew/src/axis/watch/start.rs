//! Taking the axes over, and setting them going.

use super::{FIRST_CHECK, Goal, Part, Phase, Watch};
use crate::axis::progress::{Progress, seconds};
use crate::controller::{Order, Session};
use crate::{ErrorKind, Profile, Result};

/// Polls run back to back from this many seconds before the predicted end, and 0.5 % of the move
/// more. Windows timers tick at 16 ms.
const LEAD: f64 = if cfg!(windows) { 0.02 } else { 0.003 };

impl Watch {
    /// Takes the axes over. If they cannot simply change course, or the order that held them has
    /// other axes too, all of those are first stopped.
    pub(super) fn claim(&mut self, session: &mut Session) -> Result<()> {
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

    pub(super) fn start(&mut self, session: &mut Session) -> Result<()> {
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
            (track.moving, track.set_off, track.setpoint, track.halted) = (true, false, None, None);
            (track.homing, track.parked) = (self.goal == Goal::Home, None);
            track.ends_at_zero = self.goal == Goal::Reach && part.target == 0.0;
            track.retargetable = self.goal == Goal::Reach && part.speed.is_none();
        }

        let (began, first) = (session.now(), &self.parts[0]);
        let targets: Vec<_> = self.parts.iter().map(|part| (part.axis, part.target)).collect();
        match self.goal {
            Goal::Run => session.motion(|m| m.run(first.axis, first.speed.unwrap_or_default())),
            Goal::Home => session.motion(|motion| motion.home(first.axis)),
            _ => session.set_off(self.order, &targets),
        }?;

        let now = session.now();
        let mut longest = 0.0_f64;
        for (part, (from, profile, was_moving)) in self.parts.iter_mut().zip(setups) {
            session.track(part.axis).set_off = true;
            let native = &session.description.axes[part.axis];
            let noise = part.tolerance().max(native.resolution / 2.0);
            let running = Profile { speed: part.speed.map(f64::abs), ..profile };
            part.progress = match self.goal {
                Goal::Run => Progress::of_run(from, noise, &running, now),
                Goal::Home => Progress::of_homing(from, noise, now),
                _ => Progress::of_move(from, part.target, noise, &profile, was_moving, now),
            };
            longest = longest.max(profile.duration(part.target - from));
            self.open_ended |= profile.speed.is_none();
            self.credible = self.credible.max(now + native.status_lag);
        }
        self.predicted_end = (self.goal == Goal::Reach).then(|| began + seconds(longest));
        let lead = session.track(self.parts[0].axis).aim.lead(LEAD + 0.005 * longest);
        self.eager_from = (began + seconds(longest - lead)).max(now);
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
}
