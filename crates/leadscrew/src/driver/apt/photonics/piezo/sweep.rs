//! A move at a speed, made of a new demand every few milliseconds.

use std::time::Duration;

use crate::Profile;

const PERIOD: Duration = Duration::from_millis(10);
/// After a longer delay the move goes on from where it was, and does not jump to catch up.
const LONGEST_STEP: Duration = Duration::from_millis(100);

pub(super) struct Sweep {
    from: f64,
    to: f64,
    rates: Profile,
    /// How much of the move's time has been played, and when that was last brought up to date.
    played: f64,
    updated: Duration,
    /// The last demand.
    pub demanded: f64,
    done: bool,
}

impl Sweep {
    pub fn new(from: f64, to: f64, rates: Profile, now: Duration) -> Self {
        let rates = Profile { speed: rates.speed.or(Some(f64::MAX)), ..rates };
        Self { from, to, rates, played: 0.0, updated: now, demanded: from, done: false }
    }

    /// When to advance again; `None` once the last demand has been given.
    pub fn due(&self) -> Option<Duration> {
        (!self.done).then_some(self.updated + PERIOD)
    }

    /// The next demand, if one is due and differs from the last.
    pub fn advance(&mut self, now: Duration) -> Option<f64> {
        self.due().filter(|due| *due <= now)?;
        self.played += (now - self.updated).min(LONGEST_STEP).as_secs_f64();
        let distance = self.to - self.from;
        (self.updated, self.done) = (now, self.played >= self.rates.duration(distance));
        let next = (self.from + self.covered(distance.abs()).copysign(distance)).round();
        (std::mem::replace(&mut self.demanded, next) != next || self.done).then_some(next)
    }

    /// How far along its trapezoid the move is.
    fn covered(&self, distance: f64) -> f64 {
        let (time, left) = (self.played, self.rates.duration(distance) - self.played);
        let speed = self.rates.speed.unwrap_or(f64::MAX);
        match self.rates.acceleration {
            _ if left <= 0.0 => distance,
            None => speed * time,
            Some(acceleration) => {
                let peak = speed.min((acceleration * distance).sqrt());
                match peak / acceleration {
                    ramp if time < ramp => acceleration * time * time / 2.0,
                    ramp if left < ramp => distance - acceleration * left * left / 2.0,
                    ramp => peak * (time - ramp / 2.0),
                }
            }
        }
    }
}
