//! A sweep's pass over its range, and when the axis was at each pitch. Everything here is in counts.

use std::time::Duration;

use serde::{Deserialize, Serialize};

use crate::Profile;

/// How many readings the time of one place is the median of, so that a garbled one does no harm.
const NEIGHBOURS: usize = 7;

/// What a camera can be wired to during a sweep.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "_schema", derive(schemars::JsonSchema))]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Timing {
    /// The controller gives a pulse at each pitch.
    Position,
    /// The controller holds an output high while the axis is at its speed.
    Gate,
    /// No output is used. The program hears of each pitch as the axis passes it.
    Software,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Crossing {
    /// Where the run-up begins.
    pub start: f64,
    /// The place of the first sample.
    pub first: f64,
    /// From each sample to the next, with the sign of the direction.
    pub pitch: f64,
    /// One less than the samples.
    pub pitches: usize,
    /// Where the run-out ends.
    pub end: f64,
    pub timing: Timing,
    /// Whether the controller runs the pass itself, and so chooses where exactly it starts and ends.
    pub is_steered: bool,
}

impl Crossing {
    pub fn place(&self, sample: usize) -> f64 {
        self.first + self.pitch * sample as f64
    }

    pub fn last(&self) -> f64 {
        self.place(self.pitches)
    }

    /// How far `counts` is from the start, in the direction of travel.
    fn distance(&self, counts: f64) -> f64 {
        (counts - self.start) * self.pitch.signum()
    }
}

/// Times a crossing from time-stamped readings.
///
/// Each reading gives the moment at which an ideal trapezoid would have had to begin to be there
/// then. That hardly changes from one reading to the next, so the nearest few give it for any place.
#[derive(Debug, Clone)]
pub(crate) struct Timeline {
    pub crossing: Crossing,
    profile: Profile,
    /// The latest time at which the axis is known not to have set off yet.
    began: Option<f64>,
    /// For each reading, its distance from the start and the moment of beginning that it implies.
    readings: Vec<(f64, f64)>,
    /// The distance and time of the furthest reading.
    furthest: (f64, f64),
}

impl Timeline {
    pub fn new(crossing: Crossing, profile: Profile) -> Self {
        Self { crossing, profile, began: None, readings: Vec::new(), furthest: (0.0, 0.0) }
    }

    fn speed(&self) -> f64 {
        self.profile.speed.unwrap_or(f64::INFINITY)
    }

    /// The seconds that the ideal trapezoid takes to cover `distance`.
    fn ideal(&self, distance: f64) -> f64 {
        let length = self.crossing.distance(self.crossing.end);
        // The first half of a move is the same whatever its length.
        let rising = |distance: f64| self.profile.ramp_time(2.0 * distance.max(0.0)) / 2.0;
        match distance <= length / 2.0 {
            true => rising(distance),
            false => self.profile.ramp_time(length) - rising(length - distance),
        }
    }

    pub fn begin(&mut self, now: Duration) {
        self.began = Some(now.as_secs_f64());
    }

    /// How long to leave between readings.
    pub fn interval(&self) -> Duration {
        super::seconds((self.crossing.pitch.abs() / self.speed() / 4.0).clamp(0.002, 0.1))
    }

    pub fn note(&mut self, counts: f64, time: Duration) {
        let (distance, time) = (self.crossing.distance(counts), time.as_secs_f64());
        let [first, last, end] = [self.crossing.first, self.crossing.last(), self.crossing.end]
            .map(|place| self.crossing.distance(place));
        // Near either end the axis is too slow for its place to tell the time, and a steered one
        // may come back.
        let is_returning = self.crossing.is_steered && distance < self.furthest.0;
        if distance < first / 4.0 && self.readings.is_empty() {
            let began = time - self.ideal(first / 4.0);
            self.began = self.began.map(|before| before.max(began));
        } else if (first / 4.0..=(last + end) / 2.0).contains(&distance) && !is_returning {
            self.readings.push((distance, time - self.ideal(distance)));
        }
        if distance > self.furthest.0 && distance <= 2.0 * end - last {
            self.furthest = (distance, time);
        }
    }

    /// When the axis was at a sample's place, or by the readings so far, will be.
    pub fn time_of(&self, sample: usize) -> Option<f64> {
        let (began, count) = (self.began?, self.readings.len());
        let distance = self.crossing.distance(self.crossing.place(sample));
        let after = self.readings.partition_point(|reading| reading.0 <= distance);
        // A forecast uses fewer readings, so that it soon follows an axis that falls behind.
        let width = if after == count { 3 } else { NEIGHBOURS }.min(count);
        let from = after.saturating_sub(width / 2).min(count - width);
        let mut moments = Vec::from_iter(self.readings[from..][..width].iter().map(|r| r.1));
        moments.sort_by(f64::total_cmp);
        Some(moments.get(width / 2).unwrap_or(&began) + self.ideal(distance))
    }

    pub fn has_seen_last(&self) -> bool {
        self.furthest.0 >= self.crossing.distance(self.crossing.last())
    }

    /// Whether a steered axis that now rests at `counts` has passed the last sample. Some controllers
    /// stay at the end of the run-out, and others come back to the start.
    pub fn has_crossed(&self, counts: f64) -> bool {
        let Crossing { first, end, .. } = self.crossing;
        let [first, last, end, now] =
            [first, self.crossing.last(), end, counts].map(|place| self.crossing.distance(place));
        let unseen = self.speed() * (2.0 * self.interval().as_secs_f64() + 0.1);
        let was_near_end = self.furthest.0 > first && self.furthest.0 + unseen >= last;
        (last..=2.0 * end - last).contains(&now) || now.abs() <= first && was_near_end
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// At 100 counts/s, with ramps of 1 s and 50 counts, a pass that began at 10 s is at
    /// `place` at `10.5 + place / 100`.
    fn timeline(readings: &[(f64, f64)]) -> Timeline {
        let (timing, is_steered) = (Timing::Software, false);
        let crossing = Crossing {
            start: 0.,
            first: 60.,
            pitch: 100.,
            pitches: 5,
            end: 620.,
            timing,
            is_steered,
        };
        let profile =
            Profile { speed: Some(100.0), acceleration: Some(100.0), ..Profile::default() };
        let mut timeline = Timeline::new(crossing, profile);
        timeline.begin(Duration::from_secs(9));
        readings.iter().for_each(|(at, time)| timeline.note(*at, Duration::from_secs_f64(*time)));
        timeline
    }

    #[test]
    fn readings_time_each_place_though_one_is_garbled() {
        let timeline =
            timeline(&[(32., 10.8), (100., 11.5), (500., 12.5), (300., 13.5), (620., 20.)]);
        for sample in 0..=5 {
            let time = timeline.time_of(sample).unwrap();
            assert!((time - (11.1 + sample as f64)).abs() < 1e-6, "{sample}: {time}");
        }
    }

    #[test]
    fn the_forecast_waits_for_an_axis_that_sticks() {
        let stuck =
            timeline(&[(100., 11.5), (150., 12.0), (150., 13.0), (150., 14.0), (150., 15.0)]);
        assert!((stuck.time_of(2).unwrap() - 15.1).abs() < 1e-6);
        assert!(!stuck.has_crossed(150.0) && !stuck.has_crossed(0.0) && stuck.has_crossed(600.0));
        assert!(timeline(&[(0.0, 30.0)]).time_of(0).unwrap() > 30.0);
    }
}
