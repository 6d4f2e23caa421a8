//! Telling from an axis's readings whether it is getting anywhere. Everything here is in counts.

use std::time::Duration;

use crate::Profile;

/// An axis that has not moved for this long, beyond what its speed explains, is stuck.
const PATIENCE: f64 = 2.0;
/// Homing pauses and creeps, and with no switch to find it would never end.
const HOMING_PATIENCE: f64 = 8.0;
/// A servo may overshoot by as far as it goes in so many seconds.
const OVERRUN: f64 = 0.03;
const LONGEST_HOMING: f64 = 1800.0;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Trend {
    /// Moving, or within tolerance of the target.
    Fine,
    /// Not moving since the last reading.
    Still,
    /// Not moving for too long.
    Stuck,
    /// Past its deadline and getting no nearer.
    Overdue,
    /// Outside the space that a good move needs, by one reading.
    OffCourse,
    /// Heading away from its target.
    Receding,
}

/// Turns seconds that came from a device into a time, whatever they are.
pub(crate) fn seconds(seconds: f64) -> Duration {
    Duration::try_from_secs_f64(seconds.min(1e9)).unwrap_or_default()
}

#[derive(Debug, Clone, Default)]
pub(super) struct Progress {
    target: Option<f64>,
    /// Differences no larger than this are noise.
    noise: f64,
    /// How far a good move may go the wrong way.
    detour: f64,
    /// The space that a good move needs, with a margin for a servo that overshoots.
    course: Option<(f64, f64)>,
    /// The side of its target from which the move cannot be resumed without a new detour.
    far_side: f64,
    /// How far the last reading was from the target, if it was off course.
    off_course: Option<f64>,
    patience: Duration,
    /// When the move should be over. It is put off while the axis keeps getting nearer.
    deadline: Duration,
    /// Where and when the axis was last seen to have moved.
    moved: (f64, Duration),
    nearest: f64,
    /// The latest distances from the target, oldest first.
    distances: [f64; 3],
}

impl Progress {
    /// For a run, which has no target and no deadline.
    pub fn of_run(from: f64, noise: f64, profile: &Profile, now: Duration) -> Self {
        let slowness = Profile { backlash: 0.0, overshoot: 0.0, pause: 0.0, ..*profile }
            .duration(4.0 * noise)
            .min(60.0);
        let patience = seconds(PATIENCE + slowness + profile.pause);
        Self { noise, patience, deadline: Duration::MAX, moved: (from, now), ..Self::default() }
    }

    pub fn of_homing(from: f64, noise: f64, now: Duration) -> Self {
        let (patience, deadline) = (seconds(HOMING_PATIENCE), now + seconds(LONGEST_HOMING));
        Self { noise, patience, deadline, moved: (from, now), ..Self::default() }
    }

    /// An axis that is already moving may have to brake and turn round first, and has run on for the
    /// time `unseen` since it was at `from`.
    pub fn of_move(
        from: f64,
        target: f64,
        noise: f64,
        profile: &Profile,
        unseen: Option<Duration>,
        now: Duration,
    ) -> Self {
        let speed = profile.speed.filter(|_| unseen.is_some()).unwrap_or(0.0);
        let braking = profile.acceleration.filter(|a| *a > 0.0).map_or(0.25, |a| speed / a);
        let run = Self::of_run(from, noise, profile, now);
        let distance = (target - from).abs();
        let overrun = speed * (braking + unseen.unwrap_or_default().as_secs_f64());
        let detour = profile.backlash.abs() + profile.overshoot.abs() + 4.0 * noise + overrun;
        let margin = profile.speed.map(|speed| detour + OVERRUN * speed);
        let has_detour = (target - from) * profile.backlash < 0.0 && profile.overshoot == 0.0;
        Self {
            target: Some(target),
            detour,
            course: margin.map(|margin| (from.min(target) - margin, from.max(target) + margin)),
            far_side: if profile.has_detours() && !has_detour { target - from } else { 0.0 },
            deadline: now
                + seconds(1.5 * profile.duration(target - from) + 3.0 * braking)
                + 2 * run.patience,
            nearest: distance,
            distances: [distance; 3],
            ..run
        }
    }

    /// Lets the axis go either way within a course that is wider by `margin`, and gives it the time to come back.
    pub fn allow_return(&mut self, margin: f64, now: Duration) {
        self.detour = f64::INFINITY;
        self.course = self.course.map(|(low, high)| (low - margin, high + margin));
        self.deadline += self.deadline - now;
    }

    pub fn is_overdue(&self, now: Duration) -> bool {
        now > self.deadline
    }

    fn is_in_bounds(&self, counts: f64) -> bool {
        self.course.is_none_or(|(low, high)| (low..=high).contains(&counts))
    }

    /// Whether the rest of the move, from `counts`, needs no more space than the whole did.
    pub fn is_on_course(&self, counts: f64) -> bool {
        self.is_in_bounds(counts)
            && self.target.is_none_or(|target| (counts - target) * self.far_side <= 0.0)
    }

    /// The axis is waiting its turn, so its time has not begun.
    pub fn defer(&mut self, now: Duration) {
        (self.moved.1, self.deadline) = (now, self.deadline.max(now + 2 * self.patience));
    }

    pub fn note(&mut self, counts: f64, now: Duration) -> Trend {
        let moved = (counts - self.moved.0).abs() > self.noise;
        if moved {
            self.moved = (counts, now);
        }
        let mut went_off_course = false;
        if let Some(distance) = self.target.map(|target| (target - counts).abs()) {
            let off_course = (!self.is_in_bounds(counts)).then_some(distance);
            let before = std::mem::replace(&mut self.off_course, off_course);
            if before.zip(off_course).is_some_and(|(before, now)| now > before + self.noise) {
                return Trend::Receding;
            }
            went_off_course = before.is_none() && off_course.is_some();
            let [_, older, old] = self.distances;
            // One reading may be garbled, so it takes two steps away in a row. A retreat is
            // measured from where it began.
            let receding = distance > old && old > older;
            self.distances = [older, if receding { older } else { old }, distance];
            if receding && distance - older > self.detour {
                return Trend::Receding;
            }
            if distance < self.nearest - self.noise || distance < old - self.noise && old < older {
                self.nearest = distance.min(self.nearest);
                self.deadline = self.deadline.max(now + 2 * self.patience);
            }
            if distance <= self.noise {
                return Trend::Fine;
            }
        }
        match moved {
            false if now > self.moved.1 + self.patience => Trend::Stuck,
            _ if self.is_overdue(now) => Trend::Overdue,
            false => Trend::Still,
            true if went_off_course => Trend::OffCourse,
            true => Trend::Fine,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The trends of a move from 0 to 1000 at 100 counts/s, read once a second.
    fn trends(backlash: f64, readings: impl IntoIterator<Item = f64>) -> Vec<Trend> {
        let profile = Profile { speed: Some(100.0), backlash, ..Profile::default() };
        let mut progress = Progress::of_move(0.0, 1000.0, 1.0, &profile, None, Duration::ZERO);
        readings
            .into_iter()
            .zip(1..)
            .map(|(counts, t)| progress.note(counts, Duration::from_secs(t)))
            .collect()
    }

    #[test]
    fn a_move_far_slower_than_predicted_is_fine_while_it_advances() {
        let crawl = trends(0.0, (1..=500).map(|t| f64::from(t) * 2.0));
        assert!(crawl.iter().all(|trend| *trend == Trend::Fine));
    }

    #[test]
    fn a_stuck_axis_is_noticed_long_before_its_deadline() {
        use Trend::*;
        assert_eq!(trends(0.0, [100.0; 4]), [Fine, Still, Still, Stuck]);
    }

    #[test]
    fn an_axis_that_hunts_for_ever_runs_out_of_time() {
        let hunting = trends(0.0, (0..30).map(|t| 1000.0 + [-5.0, 8.0][t % 2]));
        assert_eq!(hunting.last(), Some(&Trend::Overdue));
    }

    #[test]
    fn running_past_the_target_is_caught_by_two_readings() {
        assert_eq!(trends(0.0, [990.0, 1050.0, 1052.0])[1..], [Trend::OffCourse, Trend::Receding]);
        assert!(!trends(0.0, [990.0, 1050.0, 1040.0, 1000.0]).contains(&Trend::Receding));
    }

    #[test]
    fn heading_away_takes_two_readings_and_more_than_the_backlash() {
        assert_eq!(trends(0.0, [-100.0, -200.0]), [Trend::OffCourse, Trend::Receding]);
        assert!(
            !trends(0.0, [100.0, -9000.0, 300.0, 999.0, 500.0, 600.0]).contains(&Trend::Receding)
        );
        let overshoot = trends(-50.0, [1000.0, 1020.0, 1040.0, 1050.0, 1070.0]);
        assert_eq!(overshoot.iter().position(|trend| *trend == Trend::Receding), Some(4));
    }
}
