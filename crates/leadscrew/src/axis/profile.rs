//! How an axis moves, and so how long a move takes.

use serde::{Deserialize, Serialize};

/// How an axis moves, in its unit and in seconds.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "_schema", derive(schemars::JsonSchema))]
#[non_exhaustive]
pub struct Profile {
    /// The top speed, if the controller has one to tell.
    pub speed: Option<f64>,
    /// The acceleration, if the controller has one to tell.
    pub acceleration: Option<f64>,
    /// The speed that a stepper jumps to from rest.
    pub start_speed: f64,
    /// The controller's own backlash correction. A move against its sign overshoots by this much
    /// and comes back.
    pub backlash: f64,
    /// How far the controller passes every target before it comes back to it.
    #[serde(default)]
    pub overshoot: f64,
    /// How long the controller stays busy after arriving.
    pub pause: f64,
}

/// What one move does differently from its axis's usual profile.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct Override {
    pub speed: Option<f64>,
    pub acceleration: Option<f64>,
    /// Whether the axis keeps to a straight line, and so makes no backlash correction.
    pub is_direct: bool,
}

impl Override {
    pub fn of_speed(speed: Option<f64>) -> Self {
        Self { speed, ..Self::default() }
    }

    pub fn is_empty(self) -> bool {
        self == Self::default()
    }

    /// This, with `other` where it leaves a rate alone.
    pub fn or(self, other: Self) -> Self {
        Self {
            speed: self.speed.or(other.speed),
            acceleration: self.acceleration.or(other.acceleration),
            is_direct: self.is_direct || other.is_direct,
        }
    }

    pub fn applied_to(self, usual: Profile) -> Profile {
        Profile {
            speed: self.speed.or(usual.speed),
            acceleration: self.acceleration.or(usual.acceleration),
            backlash: if self.is_direct { 0.0 } else { usual.backlash },
            ..usual
        }
    }

    /// The same in counts, where one count is `step`.
    pub fn in_counts(self, step: f64) -> Self {
        let convert = |rate: Option<f64>| rate.map(|rate| rate / step.abs());
        Self { speed: convert(self.speed), acceleration: convert(self.acceleration), ..self }
    }
}

impl Profile {
    /// The seconds that a move over a signed `distance` should take; 0 if the speed is unknown.
    pub fn duration(&self, distance: f64) -> f64 {
        let back = if distance * self.backlash < 0.0 { self.backlash.abs() } else { 0.0 };
        let past = if distance == 0.0 { 0.0 } else { self.overshoot.abs() };
        let out = match back {
            0.0 => self.ramp_time(distance.abs() + past),
            _ => self.ramp_time(distance.abs() + back) + self.ramp_time(back + past),
        };
        out + self.ramp_time(past) + self.pause
    }

    /// Whether the controller takes some moves past their targets.
    pub(crate) fn has_detours(&self) -> bool {
        self.backlash != 0.0 || self.overshoot != 0.0
    }

    /// How far the axis goes while it gets up to speed, if that is known.
    pub(crate) fn ramp_distance(&self) -> Option<f64> {
        let (speed, acceleration) = (self.speed?, self.acceleration.filter(|a| *a > 0.0)?);
        Some((speed * speed - self.start_speed.min(speed).powi(2)) / acceleration / 2.0)
    }

    /// The seconds from rest to rest over `distance`, with no detour or pause.
    pub(crate) fn ramp_time(&self, distance: f64) -> f64 {
        let Some(speed) = self.speed.filter(|speed| *speed > 0.0) else { return 0.0 };
        let Some(acceleration) = self.acceleration.filter(|a| *a > 0.0 && a.is_finite()) else {
            return distance / speed;
        };
        if distance == 0.0 {
            return 0.0;
        }
        let start = self.start_speed.min(speed);
        let peak = speed.min((acceleration * distance + start * start).sqrt());
        let ramps = (peak * peak - start * start) / acceleration;
        2.0 * (peak - start) / acceleration + (distance - ramps).max(0.0) / peak
    }

    /// How much of `distance` has been covered after `time` seconds.
    pub(crate) fn covered(&self, distance: f64, time: f64) -> f64 {
        let whole = self.ramp_time(distance);
        let rising = |time: f64| {
            let speed = self.speed.unwrap_or(0.0);
            let Some(acceleration) = self.acceleration.filter(|a| *a > 0.0) else {
                return speed * time;
            };
            let start = self.start_speed.min(speed);
            let ramp = time.min((speed - start) / acceleration);
            (start + acceleration * ramp / 2.0) * ramp + speed * (time - ramp)
        };
        match time.clamp(0.0, whole) {
            time if time < whole / 2.0 => rising(time),
            time => distance - rising(whole - time),
        }
    }

    /// The same profile where one of this one's units is `step`, which may be negative.
    pub(crate) fn scaled(self, step: f64) -> Self {
        Self {
            speed: self.speed.map(|speed| speed * step.abs()),
            acceleration: self.acceleration.map(|acceleration| acceleration * step.abs()),
            start_speed: self.start_speed * step.abs(),
            backlash: self.backlash * step,
            overshoot: self.overshoot * step.abs(),
            pause: self.pause,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn durations_follow_from_the_trapezoid() {
        let plain = Profile { speed: Some(100.0), acceleration: Some(200.0), ..Profile::default() };
        assert_eq!(plain.duration(-300.0), 3.5);
        assert_eq!(plain.duration(8.0), 0.4);
        assert_eq!(plain.duration(0.0), 0.0);
        assert_eq!(Profile { start_speed: 50.0, ..plain }.duration(137.5), 1.5);

        let with_backlash = Profile { backlash: 50.0, pause: 0.25, ..plain };
        assert_eq!(with_backlash.duration(50.0), 1.25);
        assert_eq!(with_backlash.duration(-50.0), 1.5 + 1.0 + 0.25);
        assert_eq!(Profile { overshoot: 50.0, ..plain }.duration(-50.0), 1.5 + 1.0);
    }
}
