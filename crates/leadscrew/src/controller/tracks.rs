//! What the worker remembers about each axis, and the driver calls that keep that current.

use std::ops::RangeInclusive;
use std::time::Duration;

use super::{Order, Session};
use crate::axis::Aim;
use crate::driver::abilities::unsupported;
use crate::driver::motion::{Motion, State};
use crate::link::QUICKEST_RESTART;
use crate::{ErrorKind, Profile, Result};

/// A position older than this is read again.
const FRESH: Duration = QUICKEST_RESTART;
/// The agreeing readings that confirm a position. Most of these protocols have no checksum, and two
/// can be garbled alike.
const WITNESSES: usize = 3;

#[derive(Default)]
pub(crate) struct Track {
    /// The latest order that started on the axis.
    pub order: Order,
    /// Whether the axis may be in motion.
    pub moving: bool,
    /// Whether the controller may have taken the command for that motion.
    pub set_off: bool,
    /// Whether that motion is homing.
    pub homing: bool,
    /// Whether that motion is to end at count zero.
    pub ends_at_zero: bool,
    /// Whether that motion is a plain move, whose target can be changed.
    pub retargetable: bool,
    /// The latest order that had started when the controller restarted.
    pub restarted_during: Order,
    /// The target of the last move, if it was reached.
    pub setpoint: Option<f64>,
    /// Whether the counter has lost its origin since the axis was last referenced.
    pub untrusted: bool,
    /// When it was told to stop, if it has not been started since.
    pub halted: Option<Duration>,
    /// Whether a stop could not be delivered.
    pub owes_stop: bool,
    /// The last position, and when it was read.
    pub last: Option<(f64, Duration)>,
    /// How many readings in a row have given that position. A target that was reached counts as one.
    pub witnesses: usize,
    /// Where it rested before any line fault that has yet to be looked into.
    pub parked: Option<f64>,
    /// Whether it has been heard to announce the end of a move.
    pub announces: bool,
    pub aim: Aim,
    pub(super) homed: Option<bool>,
    pub(super) profile: Option<Profile>,
    /// The speed to go back to, while a move runs at another. That speed may be unknown.
    pub(super) usual_speed: Option<Option<f64>>,
    /// What the user has set, to be set again after a restart.
    pub(super) wanted: [Option<f64>; 2],
}

/// All that planning a move needs to know about one axis, in counts.
#[derive(Debug, Clone)]
pub(crate) struct Survey {
    pub counts: f64,
    pub setpoint: Option<f64>,
    pub homed: Option<bool>,
    pub trusted: bool,
    pub range: Option<RangeInclusive<f64>>,
    pub profile: Profile,
}

impl Session {
    pub fn track(&mut self, axis: usize) -> &mut Track {
        &mut self.tracks[axis]
    }

    pub fn has_stopped(&self, axis: Option<usize>, order: Order) -> bool {
        self.stops.has_stopped(axis, order)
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
        self.check_power()?;
        let (now, undisturbed) = (self.now(), !self.may_have_strays());
        for (axis, counts) in axes.iter().zip(counts) {
            let (track, tolerance) =
                (&mut self.tracks[*axis], self.description.axes[*axis].tolerance);
            let agrees = track.last.is_some_and(|(last, _)| (last - counts).abs() <= tolerance);
            track.witnesses = if agrees { track.witnesses.saturating_add(1) } else { 1 };
            track.last = Some((*counts, now));
            if undisturbed {
                track.parked = (!track.moving).then_some(*counts);
            }
        }
        Ok(())
    }

    pub fn positions(&mut self, axes: &[usize]) -> Result<Vec<f64>> {
        let counts = self.motion(|motion| motion.positions(axes))?;
        self.note_positions(axes, &counts)?;
        Ok(counts)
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
        let Track { moving, homing, homed, .. } = self.tracks[axis];
        // One wrong bit turns APT's move into its homing command.
        if moving
            && !homing
            && (homed, state.homed) == (Some(false), Some(true))
            && self.motion(|motion| motion.state(axis))?.homed == Some(true)
        {
            log::warn!("{} has homed an axis unasked", self.dialer.address.text);
            self.tracks[axis].untrusted = true;
        }
        let track = &mut self.tracks[axis];
        (track.homed, track.moving) = (state.homed, state.moving);
        Ok(state)
    }

    pub fn take_announced(&mut self, axis: usize) -> Option<f64> {
        self.connected()?.motion()?.take_announced(axis)
    }

    /// Reads until enough readings agree. After a move that arrived, that takes one.
    pub fn confirmed_state(&mut self, axis: usize) -> Result<State> {
        for _ in 0..3 * WITNESSES {
            let (was_moving, state) = (self.tracks[axis].moving, self.state(axis)?);
            let is_still = self.tracks[axis].witnesses >= WITNESSES;
            if state.moving == was_moving && (state.moving || is_still) {
                return Ok(state);
            }
        }
        Err(ErrorKind::BadReply.error(
            "the readings of the position do not agree; check the cable, and that nothing else moves the axis",
        ))
    }

    /// With `confirm`, the position is read afresh and confirmed; otherwise a recent one will do.
    pub fn survey(&mut self, axes: &[usize], confirm: bool) -> Result<Vec<Survey>> {
        self.try_survey(axes, confirm).inspect_err(|error| {
            if error.kind() != ErrorKind::Stopped {
                self.start_afresh();
            }
        })
    }

    fn try_survey(&mut self, axes: &[usize], confirm: bool) -> Result<Vec<Survey>> {
        self.pay_owed_stops()?;
        self.check_power()?;
        // What was read before a restart came to light no longer holds.
        for _ in 0..2 {
            let restarts = self.restarts;
            let surveys =
                axes.iter().map(|axis| self.survey_axis(*axis, confirm)).collect::<Result<_>>()?;
            self.rule_out_strays()?;
            self.check_power()?;
            if self.restarts == restarts {
                return Ok(surveys);
            }
        }
        Err(ErrorKind::PowerCycled.error("the controller keeps restarting; check its power"))
    }

    fn survey_axis(&mut self, axis: usize, confirm: bool) -> Result<Survey> {
        let (now, track) = (self.now(), &self.tracks[axis]);
        let recent = track.last.filter(|(_, read)| !track.moving && now <= *read + FRESH);
        let counts = match recent.filter(|_| track.profile.is_some()) {
            _ if confirm => self.confirmed_state(axis)?.counts,
            Some((counts, _)) => counts,
            None => self.state(axis)?.counts,
        };
        let mut profile = self.profile(axis)?;
        let range = self.motion(|motion| Ok(motion.range(axis)))?;
        let track = &self.tracks[axis];
        profile.speed = track.usual_speed.unwrap_or(profile.speed);
        Ok(Survey {
            counts,
            setpoint: track.setpoint,
            homed: track.homed,
            trusted: !track.untrusted,
            range,
            profile,
        })
    }

    pub fn profile(&mut self, axis: usize) -> Result<Profile> {
        if let Some(profile) = self.tracks[axis].profile {
            return Ok(profile);
        }
        let [speed, acceleration] = self.tracks[axis].wanted;
        let profile = self.motion(|motion| {
            let found = motion.profile(axis)?;
            if speed.is_none_or(|_| found.speed == speed)
                && acceleration.is_none_or(|_| found.acceleration == acceleration)
            {
                return Ok(found);
            }
            speed.map(|speed| motion.set_speed(axis, speed)).transpose()?;
            acceleration
                .map(|acceleration| motion.set_acceleration(axis, acceleration))
                .transpose()?;
            motion.profile(axis)
        })?;
        self.tracks[axis].profile = Some(profile);
        Ok(profile)
    }

    /// Records a speed (`order` 1) or an acceleration (2) that the user has set.
    pub(super) fn note_wanted(&mut self, axis: usize, order: u8, value: f64) {
        let track = &mut self.tracks[axis];
        track.wanted[usize::from(order == 2)] = Some(value);
        track.usual_speed = track.usual_speed.filter(|_| order == 2);
    }

    /// Sets the speed for one move, or with `None` goes back to the usual one.
    pub fn use_speed(&mut self, axis: usize, speed: Option<f64>) -> Result<()> {
        let Some(wanted) = speed.map(Some).or(self.tracks[axis].usual_speed) else { return Ok(()) };
        let profile = self.profile(axis)?;
        let usual = self.tracks[axis].usual_speed.or(Some(profile.speed));
        self.tracks[axis].usual_speed = usual;
        self.motion(|motion| match wanted {
            Some(wanted) => motion.set_speed(axis, wanted),
            None => {
                motion.unset_speed(axis);
                Ok(())
            }
        })?;
        self.tracks[axis].usual_speed = speed.and(usual);
        self.tracks[axis].profile = Some(Profile { speed: wanted, ..profile });
        Ok(())
    }

    pub(super) fn forget_profiles(&mut self) {
        self.tracks.iter_mut().for_each(|track| track.profile = None);
    }

    /// A command of the user's own may have moved or changed anything.
    pub fn forget(&mut self) {
        for track in &mut self.tracks {
            (track.last, track.parked, track.homed) = (None, None, None);
            (track.profile, track.wanted) = (None, [None; 2]);
        }
    }

    /// Loads the counter, which makes the position trusted again.
    pub fn set_position(&mut self, axis: usize, counts: f64) -> Result<f64> {
        if self.state(axis)?.moving {
            return Err(
                ErrorKind::Busy.error("its position cannot be set while it moves; stop it first")
            );
        }
        let track = &mut self.tracks[axis];
        (track.last, track.parked, track.setpoint) = (None, None, None);
        self.motion(|motion| motion.set_position(axis, counts))?;
        let found = self.confirmed_state(axis)?.counts;
        if (found - counts).abs() > self.description.axes[axis].tolerance {
            return Err(
                ErrorKind::Rejected.error(format!("the counter reads {found}, not {counts}"))
            );
        }
        self.tracks[axis].untrusted = false;
        Ok(found)
    }

    /// Tells `axes` to stop. If that stops the others too, their orders are over as well.
    pub fn halt(&mut self, axes: &[usize]) -> Result<()> {
        let result = self.motion(|motion| motion.stop(axes));
        let now = self.now();
        for (axis, track) in self.tracks.iter_mut().enumerate() {
            if axes.contains(&axis) {
                (track.halted, track.owes_stop) = (result.is_ok().then_some(now), result.is_err());
                track.setpoint = track.setpoint.filter(|_| !track.moving);
            } else if result == Ok(true) && track.moving {
                track.halted = Some(now);
                self.stops.stop(Some(axis), track.order);
            }
        }
        result.map(drop)
    }

    pub(super) fn owes_a_stop(&self) -> bool {
        self.tracks.iter().any(|track| track.owes_stop)
    }

    /// Delivers the stops that a broken link swallowed.
    pub(super) fn pay_owed_stops(&mut self) -> Result<()> {
        let owed: Vec<_> =
            (0..self.tracks.len()).filter(|axis| self.tracks[*axis].owes_stop).collect();
        if owed.is_empty() { Ok(()) } else { self.halt(&owed) }
    }
}
