//! One axis: a true position, a counter, two limit switches and a motor.

use std::collections::VecDeque;
use std::ops::RangeInclusive;
use std::time::Duration;

use serde::Serialize;

use super::profile::{Phase, Planner, Ramp, Segment};

/// An end of travel, or a direction.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Side {
    Low,
    High,
}

impl Side {
    /// The side that a signed distance or velocity points to.
    pub fn of(signed: f64) -> Self {
        if signed < 0.0 { Self::Low } else { Self::High }
    }

    pub fn sign(self) -> f64 {
        if self == Self::Low { -1.0 } else { 1.0 }
    }
}

/// Why a stage came to rest.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Ending {
    Arrived,
    Stopped,
    Limit(Side),
}

/// A stage starting, coming to rest or signalling to a camera: one line of the `--log` file.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Event {
    /// Simulated seconds since the start.
    pub t: f64,
    /// The axis, named as its driver names it.
    pub axis: String,
    /// What happened.
    pub event: EventKind,
    /// The true position, from where the stage stood at the start.
    pub counts: i64,
}

/// What an [`Event`] reports.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum EventKind {
    /// The stage began to move.
    Start,
    /// The stage came to rest.
    Rest,
    /// The controller gave a position pulse.
    Pulse,
    /// An output that shows the stage to be at its speed became active.
    GateOn,
    /// That output became inactive.
    GateOff,
}

/// One axis. A new order replaces the one in progress, starting from the present velocity.
pub(crate) struct Stage {
    name: String,
    now: Duration,
    position: f64,
    counter_offset: f64,
    travel: RangeInclusive<f64>,
    /// A limit switch that a fault has closed in mid-travel.
    false_limit: Option<(Side, f64)>,
    jammed: bool,
    plan: VecDeque<Segment>,
    /// How the order in progress will end; `None` at rest.
    heading_for: Option<Ending>,
    ending: Option<Ending>,
    is_gate_on: bool,
    events: Vec<Event>,
}

impl Stage {
    /// A stage at true position 0 and count 0. `travel` holds the true positions of its limit
    /// switches, which are infinite if it has none. `name` is what the driver calls the axis.
    pub fn new(name: impl Into<String>, travel: RangeInclusive<f64>) -> Self {
        Self {
            name: name.into(),
            now: Duration::ZERO,
            position: 0.0,
            counter_offset: 0.0,
            travel,
            false_limit: None,
            jammed: false,
            plan: VecDeque::new(),
            heading_for: None,
            ending: None,
            is_gate_on: false,
            events: Vec::new(),
        }
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    /// The true position, which no command can relabel.
    pub fn position(&self) -> f64 {
        self.position
    }

    /// What the controller believes the position to be.
    pub fn counter(&self) -> f64 {
        self.position + self.counter_offset
    }

    /// Relabels the position. An order in progress keeps its physical target.
    pub fn set_counter(&mut self, counter: f64) {
        if counter.is_finite() {
            self.counter_offset = counter - self.position;
        }
    }

    /// What the counter reads at a true position, such as that of a home switch.
    pub fn counter_at(&self, position: f64) -> f64 {
        position + self.counter_offset
    }

    pub fn velocity(&self) -> f64 {
        self.segment().map_or(0.0, |segment| segment.velocity(self.now))
    }

    pub fn phase(&self) -> Phase {
        let otherwise = if self.is_moving() { Phase::Cruising } else { Phase::Resting };
        self.segment().map_or(otherwise, Segment::phase)
    }

    /// Whether it travels at a constant speed, which a stage that pauses or is jammed does not.
    pub fn is_at_speed(&self) -> bool {
        self.phase() == Phase::Cruising && self.velocity() != 0.0
    }

    /// When it will just have passed a true position, if that is before its phase changes.
    pub fn time_past(&self, position: f64) -> Option<Duration> {
        let lies_ahead = |segment: &&Segment| {
            position != self.position && (position - self.position) * (segment.to - position) >= 0.0
        };
        let time = self.segment().filter(lies_ahead)?.time_at(position);
        Some(time.saturating_add(Duration::from_nanos(2)))
    }

    pub fn log_pulse(&mut self) {
        self.log(EventKind::Pulse);
    }

    /// Logs each edge of the output that shows the stage to be at its speed.
    pub fn set_gate(&mut self, on: bool) {
        if std::mem::replace(&mut self.is_gate_on, on) != on {
            self.log(if on { EventKind::GateOn } else { EventKind::GateOff });
        }
    }

    /// Whether an order is in progress. A jammed stage counts as moving until it is stopped.
    pub fn is_moving(&self) -> bool {
        self.heading_for.is_some()
    }

    /// Whether the motor is pushing against something that will not move.
    pub fn is_stalled(&self) -> bool {
        self.jammed && self.is_moving()
    }

    /// The true position of a limit switch.
    pub fn limit(&self, side: Side) -> f64 {
        match (self.false_limit, side) {
            (Some((closed, position)), _) if closed == side => position,
            (_, Side::Low) => *self.travel.start(),
            (_, Side::High) => *self.travel.end(),
        }
    }

    /// Moves the ends, for firmware that can be told to ignore its switches. An end that the
    /// stage is already beyond is put at the stage's position.
    pub fn set_travel(&mut self, low: f64, high: f64) {
        self.travel = low.min(self.position)..=high.max(self.position);
    }

    pub fn at_limit(&self, side: Side) -> bool {
        (self.position - self.limit(side)) * side.sign() >= 0.0
    }

    /// Why the stage last came to rest; reported once.
    pub fn take_ending(&mut self) -> Option<Ending> {
        self.ending.take()
    }

    /// Moves to a reading of the counter.
    pub fn move_to(&mut self, counter: f64, ramp: Ramp) {
        self.move_via(&[(counter, ramp)], Duration::ZERO);
    }

    /// Moves to each reading in turn and then stays busy for `pause`, all as one motion.
    pub fn move_via(&mut self, legs: &[(f64, Ramp)], pause: Duration) {
        let offset = self.counter_offset;
        self.order(Ending::Arrived, |planner| {
            for (counter, ramp) in legs.iter().filter(|(counter, _)| counter.abs() < 1e18) {
                planner.move_to(counter - offset, *ramp);
            }
            planner.pause(pause);
        });
    }

    /// Runs until stopped, or until a limit switch.
    pub fn run(&mut self, towards: Side, ramp: Ramp) {
        self.order(Ending::Stopped, |planner| planner.run(towards.sign(), ramp));
    }

    /// Ramps down to rest.
    pub fn stop(&mut self, ramp: Ramp) {
        if self.is_stalled() {
            self.halt();
        } else if self.is_moving() {
            self.order(Ending::Stopped, |planner| planner.stop(ramp));
        }
    }

    /// Stops dead.
    pub fn halt(&mut self) {
        if self.is_moving() {
            self.rest(Ending::Stopped);
        }
    }

    fn order(&mut self, ending: Ending, plan: impl FnOnce(&mut Planner)) {
        let (time, position, velocity) = (self.now, self.position, self.velocity());
        let mut planner = Planner { time, position, velocity, segments: Vec::new() };
        plan(&mut planner);
        if !self.is_moving() {
            self.log(EventKind::Start);
        }
        (self.plan, self.heading_for, self.ending) = (planner.segments.into(), Some(ending), None);
        self.advance(self.now);
    }

    fn rest(&mut self, ending: Ending) {
        self.plan.clear();
        (self.heading_for, self.ending) = (None, Some(ending));
        self.set_gate(false);
        self.log(EventKind::Rest);
    }

    fn log(&mut self, event: EventKind) {
        let (t, counts) = (self.now.as_secs_f64(), self.position.round() as i64);
        self.events.push(Event { t, axis: self.name.clone(), event, counts });
    }

    fn segment(&self) -> Option<&Segment> {
        self.plan.front().filter(|_| !self.jammed)
    }

    /// When the present segment ends, and the limit switch that ends it early.
    fn next_change(&self) -> Option<(Duration, Option<Side>)> {
        let segment = self.segment()?;
        let side = Side::of(segment.to - segment.from);
        let beyond =
            segment.to != segment.from && (segment.to - self.limit(side)) * side.sign() > 0.0;
        Some(match beyond {
            true => (segment.time_at(self.limit(side)).max(self.now), Some(side)),
            false => (segment.end, None),
        })
    }
}

/// For the machine that the stage is part of, not for firmware.
impl Stage {
    pub(crate) fn next_event(&self) -> Option<Duration> {
        self.next_change().map(|(time, _)| time)
    }

    /// When the order in progress would end, were there no limit switch.
    pub(crate) fn planned_end(&self) -> Option<Duration> {
        self.plan.back().map(|segment| segment.end)
    }

    pub(crate) fn advance(&mut self, now: Duration) {
        while let Some((time, limit)) = self.next_change().filter(|(time, _)| *time <= now) {
            self.now = time;
            let Some(segment) = self.plan.pop_front() else { break };
            self.position = limit.map_or(segment.to, |side| self.limit(side));
            if let Some(side) = limit {
                self.rest(Ending::Limit(side));
            }
        }
        if let Some(ending) = self.heading_for.filter(|_| self.plan.is_empty()) {
            self.rest(ending);
        }
        self.now = now;
        self.position = self.segment().map_or(self.position, |segment| segment.position(now));
    }

    pub(crate) fn take_events(&mut self) -> Vec<Event> {
        std::mem::take(&mut self.events)
    }

    pub(crate) fn jam(&mut self) {
        self.jammed = true;
    }

    /// Closes the limit switch that lies ahead, here and now.
    pub(crate) fn close_limit(&mut self) {
        let side = Side::of(self.segment().map_or(1.0, |segment| segment.to - segment.from));
        self.false_limit = Some((side, self.position));
        self.advance(self.now);
    }

    pub(crate) fn clear_faults(&mut self) {
        if self.is_stalled() {
            self.halt();
        }
        (self.jammed, self.false_limit) = (false, None);
    }
}
