//! What the worker knows about one axis, and every way in which that changes. No I/O.
//!
//! A move goes [`claim`], [`start`], [`command_sent`], readings, and then [`arrive`], or else
//! [`stop_sent`] and [`come_to_rest`]. Positions are in counts.
//!
//! [`claim`]: AxisState::claim
//! [`start`]: AxisState::start
//! [`command_sent`]: AxisState::command_sent
//! [`arrive`]: AxisState::arrive
//! [`stop_sent`]: AxisState::stop_sent
//! [`come_to_rest`]: AxisState::come_to_rest

use std::time::Duration;

use super::Order;
use super::state_file::SavedAxis;
use crate::axis::Goal;

/// Whether the counter still has the origin that limits and zones count from.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum Trust {
    #[default]
    Trusted,
    /// The origin was lost before this program opened the controller.
    LostEarlier,
    Lost,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Activity {
    Resting,
    /// It moves because this program set it going.
    Ours,
    /// It was found moving, and may go anywhere.
    Foreign,
}

/// Whether triggers step the axis through a hardware sequence.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum Arming {
    #[default]
    Disarmed,
    Armed,
    /// An earlier program left it armed, with points that are not known.
    LeftArmed,
}

/// What is needed to tell whether a counter that reads zero shows a restart.
#[derive(Debug, Clone, Copy)]
pub(super) struct Zero {
    pub tolerance: f64,
    /// Whether homing ends there.
    pub is_home: bool,
}

/// Motion that this program has ordered, and not yet seen end.
#[derive(Debug, Clone, Copy)]
enum Drive {
    Commanded {
        goal: Goal,
        /// Whether it is a plain move, whose target can be changed.
        can_turn: bool,
        /// When the controller may have taken the command.
        sent: Option<Duration>,
    },
    /// The last step of a sequence that has been disarmed.
    LastStep,
}

#[derive(Debug, Clone, Copy)]
struct Reading {
    counts: f64,
    at: Duration,
    /// How many readings in a row have given it. A target that was reached counts as one.
    agreeing: usize,
}

#[derive(Debug, Clone, Copy, Default)]
struct Origin {
    trust: Trust,
    /// What the controller says, if it keeps track.
    reported_homed: Option<bool>,
    /// Whether leadscrew has homed it since the controller last restarted.
    homed: bool,
    /// Whether homing set the origin, even if that has since been lost.
    is_home: bool,
    is_guarded: bool,
    /// Where it rested when it last had its origin, if this program has not moved it since.
    last_seen: Option<f64>,
}

#[derive(Debug, Clone, Copy, Default)]
struct Stop {
    /// When it was told to stop, if it has not been started since.
    sent: Option<Duration>,
    /// Whether the worker itself must see the axis come to rest, since no task will.
    owed: bool,
    /// Whether it was only stopped along with another axis, and is to carry on.
    is_pause: bool,
}

#[derive(Debug, Default)]
pub(crate) struct AxisState {
    /// The latest order that has claimed it.
    owner: Order,
    /// Whether it may be in motion.
    moving: bool,
    drive: Option<Drive>,
    arming: Arming,
    sequence_visits_zero: bool,
    /// Whether its focus lock was on when that was last read.
    is_locked: bool,
    stop: Stop,
    origin: Origin,
    reading: Option<Reading>,
    /// Where the axis rested before any unexamined line fault, which shows uncommanded motion.
    parked: Option<f64>,
    /// The target of the last move, if it was reached.
    setpoint: Option<f64>,
}

/// Moves.
impl AxisState {
    pub fn owner(&self) -> Order {
        self.owner
    }

    pub fn is_moving(&self) -> bool {
        self.moving
    }

    pub fn activity(&self) -> Activity {
        match (self.moving, self.drive.is_some() || self.arming == Arming::Armed) {
            (false, _) => Activity::Resting,
            (true, true) => Activity::Ours,
            (true, false) => Activity::Foreign,
        }
    }

    pub fn can_turn(&self) -> bool {
        matches!(self.drive, Some(Drive::Commanded { can_turn: true, .. }))
    }

    pub fn setpoint(&self) -> Option<f64> {
        self.setpoint
    }

    /// Whether a status that lags by `lag` could still hide the last start.
    pub fn may_yet_start(&self, now: Duration, lag: Duration) -> bool {
        matches!(self.drive, Some(Drive::Commanded { sent: Some(sent), .. }) if now < sent + lag)
    }

    pub fn claim(&mut self, order: Order) {
        self.owner = order;
    }

    /// Its command is about to be sent.
    pub fn start(&mut self, goal: Goal, can_turn: bool) {
        self.drive = Some(Drive::Commanded { goal, can_turn, sent: None });
        (self.moving, self.stop) = (true, Stop::default());
        (self.parked, self.setpoint, self.origin.last_seen) = (None, None, None);
    }

    /// The controller may have taken that command.
    pub fn command_sent(&mut self, now: Duration) {
        if let Some(Drive::Commanded { sent, .. }) = &mut self.drive {
            *sent = Some(now);
        }
    }

    /// The axis stands still for now, but its move is not over.
    pub fn expect_motion(&mut self) {
        self.moving = true;
    }

    /// The move has ended at `counts`. Reaching the target counts as one more agreeing reading.
    pub fn park(&mut self, counts: f64, was_target: bool) {
        self.reading.iter_mut().for_each(|reading| reading.agreeing += usize::from(was_target));
        self.parked = Some(counts);
    }

    /// Its order has succeeded.
    pub fn arrive(&mut self, target: Option<f64>) {
        (self.moving, self.drive, self.setpoint) = (false, None, target);
    }
}

/// Stops.
impl AxisState {
    /// Whether it moves, and no stop has been sent for `patience`.
    pub fn needs_stop(&self, now: Duration, patience: Duration) -> bool {
        self.moving && self.stop.sent.is_none_or(|sent| now >= sent + patience)
    }

    pub fn owes_rest(&self) -> bool {
        self.stop.owed
    }

    /// Whether a stop could not be delivered.
    pub fn owes_stop(&self) -> bool {
        self.stop.owed && self.stop.sent.is_none()
    }

    pub fn is_paused(&self) -> bool {
        self.stop.is_pause
    }

    pub fn stop_sent(&mut self, now: Duration) {
        self.stop.sent = Some(now);
        self.setpoint.take_if(|_| self.moving);
    }

    pub fn stop_failed(&mut self) {
        (self.stop.sent, self.stop.owed) = (None, true);
        self.setpoint.take_if(|_| self.moving);
    }

    /// A stop that was meant for another axis has caught it, and its order is to carry on.
    pub fn pause(&mut self, now: Duration) {
        (self.stop.sent, self.stop.is_pause) = (Some(now), true);
    }

    /// The worker is to see it come to rest, between tasks.
    pub fn owe_rest(&mut self) {
        self.stop.owed = true;
    }

    pub fn come_to_rest(&mut self) {
        (self.moving, self.drive, self.stop.owed) = (false, None, false);
    }
}

/// Readings.
impl AxisState {
    pub fn counts(&self) -> Option<f64> {
        self.reading.map(|reading| reading.counts)
    }

    pub fn read_at(&self) -> Option<Duration> {
        self.reading.map(|reading| reading.at)
    }

    /// How many readings in a row have given its position.
    pub fn agreeing(&self) -> usize {
        self.reading.map_or(0, |reading| reading.agreeing)
    }

    /// Where it rests, if that was read within `age` and no trigger can have moved it since.
    pub fn recent_counts(&self, now: Duration, age: Duration) -> Option<f64> {
        let stays = !self.moving && self.arming == Arming::Disarmed;
        self.reading.filter(|last| stays && now <= last.at + age).map(|last| last.counts)
    }

    /// Records a position. After a line fault the earlier resting place is kept, to compare with.
    pub fn read(&mut self, counts: f64, now: Duration, tolerance: f64, undisturbed: bool) {
        let same = self.reading.filter(|last| (last.counts - counts).abs() <= tolerance);
        let agreeing = same.map_or(1, |last| last.agreeing.saturating_add(1));
        self.reading = Some(Reading { counts, at: now, agreeing });
        if undisturbed {
            self.parked = (!self.moving).then_some(counts);
        }
    }

    pub fn read_status(&mut self, moving: bool, homed: Option<bool>) {
        (self.moving, self.origin.reported_homed) = (moving, homed);
        self.drive.take_if(|drive| matches!(drive, Drive::LastStep) && !moving);
    }

    /// Whether this program has commanded the axis to move, or armed it. Starting a move clears
    /// `parked`, so an axis that was merely found moving does not count.
    pub fn is_commanded(&self) -> bool {
        self.moving && self.parked.is_none() || self.arming != Arming::Disarmed
    }

    pub fn is_locked(&self) -> bool {
        self.is_locked
    }

    /// A lock moves its axis as it sees fit, so where the axis was before tells nothing.
    pub fn note_lock(&mut self, is_locked: bool) {
        if std::mem::replace(&mut self.is_locked, is_locked) {
            (self.parked, self.setpoint, self.origin.last_seen) = (None, None, None);
        }
    }

    pub fn has_left_its_place(&self, counts: f64, tolerance: f64) -> bool {
        self.parked.is_some_and(|parked| (parked - counts).abs() > tolerance)
    }

    pub fn unpark(&mut self) {
        self.parked = None;
    }

    /// Its counter is about to be loaded.
    pub fn relabel(&mut self) {
        (self.reading, self.parked, self.setpoint) = (None, None, None);
        self.origin.last_seen = None;
    }

    /// A raw command may have moved the axis or changed anything. An earlier stop, once delivered,
    /// must not end the motion that the command starts.
    pub fn forget(&mut self) {
        (self.reading, self.parked, self.origin.reported_homed) = (None, None, None);
        self.stop.owed = self.owes_stop();
    }
}

/// The origin.
impl AxisState {
    pub fn trust(&self) -> Trust {
        self.origin.trust
    }

    /// Whether it is homed: as the controller says, or else as remembered if homing is `required`.
    pub fn homed(&self, required: bool) -> Option<bool> {
        self.origin.reported_homed.or(required.then_some(self.origin.homed))
    }

    /// Whether its positions are known to count from home.
    pub fn counts_from_home(&self) -> bool {
        self.origin.is_home || self.origin.reported_homed.is_some()
    }

    /// Whether homing, and not power-up or the user, gave it the origin that it last had.
    pub fn has_counted_from_home(&self) -> bool {
        self.origin.is_home
    }

    /// Whether the rules of some rig file count from its origin, even if this program has none.
    pub fn is_guarded(&self) -> bool {
        self.origin.is_guarded
    }

    pub fn last_seen(&self) -> Option<f64> {
        self.origin.last_seen
    }

    pub fn guard(&mut self) {
        self.origin.is_guarded = true;
    }

    /// Whether a counter that now reads zero is a sign of a restart. It is not if the axis was sent
    /// to zero, unless the line has both `faulted` and been `silent` since.
    pub(super) fn was_away_from_zero(&self, zero: Zero, silent: bool, faulted: bool) -> bool {
        let Zero { tolerance, is_home } = zero;
        let ends_at_zero = |goal: Goal| match goal {
            Goal::Reach(target) => target.abs() <= tolerance,
            goal => goal == Goal::Home && is_home,
        };
        match self.drive.filter(|_| self.moving) {
            _ if self.arming == Arming::LeftArmed => false,
            _ if self.follows_our_triggers() && self.sequence_visits_zero => false,
            Some(Drive::Commanded { goal, .. }) if ends_at_zero(goal) && !(faulted && silent) => {
                false
            }
            Some(Drive::Commanded { sent: Some(_), .. }) if silent => true,
            _ => self.counts().is_some_and(|counts| counts.abs() > tolerance),
        }
    }

    /// The controller has restarted, which leaves nothing moving or armed.
    pub fn restart(&mut self, trust: Trust) {
        let last_seen = match self.counts().filter(|_| self.origin.trust == Trust::Trusted) {
            Some(counts) => (!self.moving && self.arming == Arming::Disarmed).then_some(counts),
            None => self.origin.last_seen,
        };
        let origin = Origin { trust, reported_homed: None, homed: false, last_seen, ..self.origin };
        *self = Self { owner: self.owner, origin, ..Self::default() };
    }

    pub fn lose_origin(&mut self) {
        self.origin.trust = Trust::Lost;
    }

    /// Homing has ended. Unless that `restored` the origin, trust is as it was.
    pub fn finish_homing(&mut self, restored: bool) {
        self.origin.homed = true;
        if restored {
            (self.origin.trust, self.origin.is_home) = (Trust::Trusted, true);
        }
    }

    /// Homing has set an origin, but not the one that some rig file's limits count from.
    pub fn take_another_origin(&mut self) {
        if self.origin.trust == Trust::Lost {
            self.origin.trust = Trust::LostEarlier;
        }
    }

    /// The user has said where it is.
    pub fn declare_position(&mut self) {
        (self.origin.trust, self.origin.is_home) = (Trust::Trusted, false);
    }

    /// The user has said that the counter is right.
    pub fn accept_position(&mut self) {
        self.origin.trust = Trust::Trusted;
    }
}

/// Hardware sequences.
impl AxisState {
    pub fn arming(&self) -> Arming {
        self.arming
    }

    /// Whether this program's sequence is armed on it, or may still be making its last step.
    pub fn follows_our_triggers(&self) -> bool {
        self.arming == Arming::Armed || self.is_on_last_step()
    }

    pub fn is_on_last_step(&self) -> bool {
        matches!(self.drive, Some(Drive::LastStep))
    }

    pub fn load_sequence(&mut self, visits_zero: bool) {
        self.sequence_visits_zero = visits_zero || self.sequence_visits_zero && self.moving;
    }

    pub fn arm(&mut self) {
        (self.arming, self.setpoint, self.origin.last_seen) = (Arming::Armed, None, None);
        self.stop.owed = false;
    }

    /// The controller says that some sequence is armed.
    pub fn find_armed(&mut self) {
        if self.arming == Arming::Disarmed {
            self.arming = Arming::LeftArmed;
        }
    }

    pub fn disarm(&mut self) {
        if std::mem::take(&mut self.arming) == Arming::Armed {
            (self.moving, self.parked) = (true, None);
            self.drive.get_or_insert(Drive::LastStep);
        }
    }
}

/// What outlives the program.
impl AxisState {
    /// The axis's entry in the state file. If no position is known, that of `before` is kept.
    pub fn save(&self, before: &SavedAxis) -> SavedAxis {
        SavedAxis {
            counts: self.counts().unwrap_or(before.counts),
            moving: self.moving || before.moving && self.reading.is_none(),
            trusted: self.origin.trust == Trust::Trusted,
            homed: self.origin.homed,
            counts_from_home: self.origin.is_home,
            armed: self.arming != Arming::Disarmed,
            guarded: self.origin.is_guarded,
            last_seen: self.origin.last_seen.filter(|_| self.origin.trust != Trust::Trusted),
        }
    }

    pub fn recall(&mut self, saved: &SavedAxis) {
        self.origin = Origin {
            trust: if saved.trusted { Trust::Trusted } else { Trust::LostEarlier },
            reported_homed: None,
            homed: saved.homed,
            is_home: saved.counts_from_home,
            is_guarded: saved.guarded,
            last_seen: saved.last_known_place(),
        };
        self.arming = if saved.armed { Arming::LeftArmed } else { Arming::Disarmed };
    }
}
