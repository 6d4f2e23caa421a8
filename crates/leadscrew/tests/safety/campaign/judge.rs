//! The rules, judged by true paths alone. It shares no code with the rig.

use std::time::Duration;

use leadscrew::sim::Simulator;

use super::layout::{Layout, NAMES, Span, Z};

/// Twice the widest tolerance of these stages.
pub const SLACK: f64 = 1.5;
/// The most that a controller adds to a move with its own backlash correction.
const DETOUR: f64 = 110.0;
const SAMPLING: Duration = Duration::from_millis(20);

pub type Verdict = Result<(), String>;

pub fn is_within(at: f64, (min, max): Span, slack: f64) -> bool {
    (min - slack..=max + slack).contains(&at)
}

/// How one stage's true counts become its position.
pub struct Frame {
    /// Its place among its simulator's stages.
    pub stage: usize,
    pub zero: f64,
    pub step: f64,
}

/// Homing that may be under way.
#[derive(Clone, Copy, PartialEq)]
pub enum Homing {
    No,
    Yes,
    Forced,
}

pub struct Judge {
    frames: Vec<Frame>,
    pub at: [f64; 3],
    pub homing: [Homing; 3],
    /// The limits, widened to wherever homing has left an axis.
    bounds: [Span; 3],
    /// For x and y: where its present step began, and how long that may be while z is unretracted.
    steps: [(f64, f64); 2],
    /// How many changes of position it has seen.
    pub samples: u64,
}

impl Judge {
    pub fn new(layout: &Layout, simulators: &[Simulator], frames: Vec<Frame>) -> Self {
        let (at, steps) = ([0.0; 3], [(0.0, 0.0); 2]);
        let bounds = [0, 1, 2].map(|axis| layout.axes[axis].limits);
        let mut judge = Self { frames, at, homing: [Homing::No; 3], bounds, steps, samples: 0 };
        for (axis, own) in layout.axes.iter().enumerate() {
            let counts = simulators[own.controller].true_position(own.channel).unwrap();
            judge.at[axis] = judge.frames[axis].zero + counts * judge.frames[axis].step;
        }
        simulators.iter().for_each(|simulator| simulator.record_path(SAMPLING));
        (0..3).for_each(|axis| judge.begin_step(layout, axis, false));
        judge
    }

    /// A new order or a trigger has set the axis going. One that `was_moving` may still be making
    /// its last step too.
    pub fn begin_step(&mut self, layout: &Layout, axis: usize, was_moving: bool) {
        if let (Some(step), Some((_, beyond))) = (self.steps.get_mut(axis), layout.retract) {
            let longest = beyond + layout.axes[axis].backlash.abs() + DETOUR;
            *step = (self.at[axis], if was_moving { 2.0 * longest } else { longest });
        }
    }

    /// Everything is at rest, so no axis may go further from its limits than it is.
    pub fn settle(&mut self, layout: &Layout) {
        self.homing = [Homing::No; 3];
        for (axis, at) in self.at.into_iter().enumerate() {
            let (min, max) = layout.axes[axis].limits;
            self.bounds[axis] = (min.min(at), max.max(at));
        }
    }

    /// Judges all that has happened since the last time.
    pub fn catch_up(&mut self, layout: &Layout, simulators: &[Simulator]) -> Verdict {
        let mut samples = Vec::new();
        for (controller, simulator) in simulators.iter().enumerate() {
            samples.extend(simulator.take_path().into_iter().map(|sample| (controller, sample)));
            simulator.record_path(SAMPLING);
        }
        samples.sort_by_key(|(_, sample)| sample.time);
        for (controller, sample) in samples {
            for axis in (0..3).filter(|axis| layout.axes[*axis].controller == controller) {
                let Frame { stage, zero, step } = self.frames[axis];
                let (to, time) = (zero + sample.counts[stage] * step, sample.time);
                if to != self.at[axis] {
                    let judged = self.follow(layout, axis, to);
                    judged.map_err(|why| {
                        format!("{} {why}, at {:.0?} and {time:.3?}", NAMES[axis], self.at)
                    })?;
                }
            }
        }
        Ok(())
    }

    fn follow(&mut self, layout: &Layout, axis: usize, to: f64) -> Result<(), &'static str> {
        let before = self.at;
        (self.at[axis], self.samples) = (to, self.samples + 1);

        let (min, max) = self.bounds[axis];
        let allowed = match (self.homing[axis], layout.retract) {
            (Homing::No, _) => (min, max),
            // Only the side of the sample holds.
            (Homing::Yes, Some(((low, high), _))) if axis == Z => {
                (if low.is_finite() { min } else { low }, if high.is_finite() { max } else { high })
            }
            _ => (to, to),
        };
        if !is_within(to, allowed, SLACK) {
            return Err("left its limits");
        } else if self.homing[axis] != Homing::No {
            self.bounds[axis] = (min.min(to), max.max(to));
        }

        let is_in =
            |zone: &[Span; 3], at: [f64; 3]| (0..3).all(|i| is_within(at[i], zone[i], -SLACK));
        if layout.zones.iter().any(|zone| is_in(zone, self.at) && !is_in(zone, before)) {
            return Err("entered a zone");
        }

        let Some((safe, _)) = layout.retract else { return Ok(()) };
        for (step, at) in self.steps.iter_mut().zip(self.at) {
            if is_within(self.at[Z], safe, SLACK) {
                step.0 = at;
            } else if (at - step.0).abs() > step.1 {
                return Err("moved while x or y travelled unretracted");
            }
        }
        Ok(())
    }
}
