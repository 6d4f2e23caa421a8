//! Trapezoidal velocity profiles, as segments of constant acceleration.

use std::time::Duration;

/// How a motor moves, in counts and seconds.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Ramp {
    /// At zero, a move starts and never gets anywhere.
    pub speed: f64,
    /// Infinite for no ramp.
    pub acceleration: f64,
    /// The speed that a stepper jumps to from rest, and stops from.
    pub start_speed: f64,
}

impl Ramp {
    pub fn new(speed: f64, acceleration: f64) -> Self {
        Self { speed, acceleration, start_speed: 0.0 }
    }

    /// Hosts send any numbers at all; these bounds keep the arithmetic finite.
    fn bounded(self) -> Self {
        let within = |x: f64, low, high| if x.is_nan() { low } else { x.abs().clamp(low, high) };
        let speed = within(self.speed, 1e-9, 1e12);
        Self {
            speed,
            acceleration: within(self.acceleration, 1e-9, 1e24),
            start_speed: within(self.start_speed, 0.0, speed),
        }
    }
}

/// What a motor's speed is doing.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Default)]
pub(crate) enum Phase {
    #[default]
    Resting,
    Accelerating,
    Cruising,
    Decelerating,
}

/// Motion in one direction at one acceleration.
#[derive(Debug, Clone, Copy)]
pub(super) struct Segment {
    pub start: Duration,
    pub end: Duration,
    pub from: f64,
    pub to: f64,
    velocity: f64,
    acceleration: f64,
}

impl Segment {
    pub fn position(&self, now: Duration) -> f64 {
        let t = now.saturating_sub(self.start).as_secs_f64();
        let position = self.from + self.velocity * t + self.acceleration * t * t / 2.0;
        position.max(self.from.min(self.to)).min(self.from.max(self.to))
    }

    pub fn velocity(&self, now: Duration) -> f64 {
        self.velocity + self.acceleration * now.saturating_sub(self.start).as_secs_f64()
    }

    pub fn phase(&self) -> Phase {
        match self.acceleration * (self.to - self.from) {
            push if push > 0.0 => Phase::Accelerating,
            push if push < 0.0 => Phase::Decelerating,
            _ => Phase::Cruising,
        }
    }

    /// When the segment passes `position`.
    pub fn time_at(&self, position: f64) -> Duration {
        let distance = position - self.from;
        if distance * (self.to - self.from) <= 0.0 {
            return self.start;
        }
        let there = (self.velocity.powi(2) + 2.0 * self.acceleration * distance).max(0.0).sqrt();
        later(self.start, 2.0 * distance.abs() / (self.velocity.abs() + there)).min(self.end)
    }
}

/// Longer than any simulation runs, and short enough to add to any time.
const FOREVER: f64 = 1e12;

fn later(time: Duration, seconds: f64) -> Duration {
    time.saturating_add(Duration::try_from_secs_f64(seconds.min(FOREVER)).unwrap_or_default())
}

/// Lays segments end to end.
pub(super) struct Planner {
    pub time: Duration,
    pub position: f64,
    pub velocity: f64,
    pub segments: Vec<Segment>,
}

impl Planner {
    /// Goes from the present velocity to `velocity`, which has the same sign or is zero.
    fn push(&mut self, velocity: f64, seconds: f64) {
        if seconds > 0.0 {
            let segment = Segment {
                start: self.time,
                end: later(self.time, seconds),
                from: self.position,
                to: self.position + (self.velocity + velocity) / 2.0 * seconds,
                velocity: self.velocity,
                acceleration: (velocity - self.velocity) / seconds,
            };
            (self.time, self.position) = (segment.end, segment.to);
            self.segments.push(segment);
        }
        self.velocity = velocity;
    }

    fn ramp_to(&mut self, velocity: f64, ramp: Ramp) {
        self.push(velocity, (velocity - self.velocity).abs() / ramp.acceleration);
    }

    pub fn stop(&mut self, ramp: Ramp) {
        let ramp = ramp.bounded();
        if self.velocity.abs() > ramp.start_speed {
            self.ramp_to(ramp.start_speed.copysign(self.velocity), ramp);
        }
        self.velocity = 0.0;
    }

    pub fn pause(&mut self, span: Duration) {
        self.push(0.0, span.as_secs_f64());
    }

    pub fn run(&mut self, direction: f64, ramp: Ramp) {
        let ramp = ramp.bounded();
        if self.velocity * direction < 0.0 {
            self.stop(ramp);
        }
        self.velocity = self.velocity.abs().max(ramp.start_speed) * direction;
        self.ramp_to(ramp.speed * direction, ramp);
        self.push(self.velocity, FOREVER);
    }

    pub fn move_to(&mut self, target: f64, ramp: Ramp) {
        let ramp @ Ramp { speed, acceleration, start_speed } = ramp.bounded();
        let between = |a: f64, b: f64| (a * a - b * b).abs() / (2.0 * acceleration);
        let ahead = target - self.position;
        let braking = between(self.velocity.abs().max(start_speed), start_speed);
        if self.velocity * ahead < 0.0 || braking > ahead.abs() {
            self.stop(ramp);
        }

        let (distance, direction) =
            ((target - self.position).abs(), (target - self.position).signum());
        let entry = self.velocity.abs().max(start_speed);
        let peak = (acceleration * distance + (entry.powi(2) + start_speed.powi(2)) / 2.0).sqrt();
        let peak = peak.min(speed);
        let cruise = distance - between(entry, peak) - between(peak, start_speed);
        self.velocity = entry * direction;
        self.ramp_to(peak * direction, ramp);
        self.push(self.velocity, cruise / peak);
        self.stop(ramp);

        // Rounding must not leave the stage beside its target.
        self.position = target;
        if let Some(last) = self.segments.last_mut().filter(|_| distance > 0.0) {
            last.to = target;
        }
    }
}
