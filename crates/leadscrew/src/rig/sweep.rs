//! Crossing a range at constant speed, and learning when the axis passed each pitch.

use std::fmt;
use std::sync::Arc;
use std::task::Poll;
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::request::Resolved;
use crate::ErrorKind::Invalid;
use crate::link::Clock;
use crate::units::tidy;
use crate::{ByAxis, Move, Pending, Quantity, Result, RigInfo, Timing};

const MOST_PITCHES: f64 = 1e6;
/// How often a caller that waits for a sample looks at the latest forecast.
const GLANCE: Duration = Duration::from_millis(5);

/// Gives the sample with an index, as the readings so far have it, once the pass has begun.
pub(crate) type Forecaster = Arc<dyn Fn(usize) -> Option<Sample> + Send + Sync>;
/// The same, with the sample's time on the caller's clock.
pub(crate) type Forecast = Box<dyn FnMut(usize) -> Option<(Sample, Duration)> + Send>;

/// A pass over a range at constant speed, for [`Axis::sweep`](crate::Axis::sweep). The axis runs up
/// before the range and runs out after it.
///
/// ```
/// use leadscrew::{Rig, Sweep, mm, um};
///
/// let rig = Rig::open("sim:ms2000")?;
/// let swept = rig.axis("x")?.sweep(&Sweep::new(mm(1.0), mm(3.0), mm(1.0)).pitch(um(100.0)))?;
/// assert_eq!(swept.samples.len(), 21);
/// # Ok::<(), leadscrew::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq)]
pub struct Sweep {
    pub(crate) from: Quantity,
    pub(crate) to: Quantity,
    pub(crate) speed: Quantity,
    pub(crate) pitch: Option<Quantity>,
    pub(crate) timing: Option<Timing>,
    pub(crate) others: ByAxis<Quantity>,
    pub(crate) is_followed: bool,
}

impl Sweep {
    /// From one position to another, at `speed` per second, with a sample at each end.
    pub fn new(from: Quantity, to: Quantity, speed: Quantity) -> Self {
        Self {
            from,
            to,
            speed,
            pitch: None,
            timing: None,
            others: ByAxis::default(),
            is_followed: false,
        }
    }

    /// Takes a sample this far after each other. The range must be a whole number of pitches.
    #[must_use]
    pub fn pitch(self, pitch: Quantity) -> Self {
        Self { pitch: Some(pitch), ..self }
    }

    /// Insists on one timing, in place of the best that the controller has.
    #[must_use]
    pub fn timing(self, timing: Timing) -> Self {
        Self { timing: Some(timing), ..self }
    }

    /// Sends another axis to a position on the way to the run-up, as to the next row of a raster.
    #[must_use]
    pub fn at(mut self, axis: impl Into<String>, position: Quantity) -> Self {
        self.others.extend([(axis, position)]);
        self
    }

    /// Says that another sweep follows at once. The speed and the outputs then stay set for up to a
    /// second after this one has succeeded, which saves setting them again.
    #[must_use]
    pub fn followed(self, is_followed: bool) -> Self {
        Self { is_followed, ..self }
    }

    pub(crate) fn resolve(&self, rig: &RigInfo, axis: usize) -> Result<ResolvedSweep> {
        let info = &rig.axes[axis];
        let refuse = |why: String| Err(Invalid.error(why).on_axis(&info.name));
        let (from, to) = (info.place(self.from)?, info.place(self.to)?);
        let (speed, length) = (info.distance(self.speed)?.abs(), (to - from).abs());
        let pitch = self.pitch.map_or(Ok(length), |pitch| info.distance(pitch))?.abs();
        let pitches = (length / pitch).round();
        if self.speed.value <= 0.0 {
            return refuse(
                "a sweep's speed must be above zero; its range gives the direction".into(),
            );
        } else if length < info.resolution {
            return refuse("a sweep's two ends must differ".into());
        } else if pitch < info.resolution || pitches > MOST_PITCHES {
            let least = info.show(info.resolution.max(length / MOST_PITCHES));
            return refuse(format!("the pitch must be at least {least}"));
        } else if (pitches * pitch - length).abs() > info.resolution.max(1e-3 * pitch) {
            let [below, above] = [(length / pitch).floor().max(1.0), (length / pitch).ceil()];
            return refuse(format!(
                "the range is not a whole number of pitches; end it at {}, or make the pitch {}",
                info.show(from + (below * pitch).copysign(to - from)),
                info.show(length / above)
            ));
        }
        let others = self.others.iter().fold(Move::new(), |all, (axis, to)| all.to(axis, *to));
        let others = others.resolve(rig)?.targets;
        let [real] = rig.real_axes(axis)[..] else {
            return refuse("only a single motor can be swept; move it with a speed instead".into());
        };
        if others.iter().any(|other| rig.real_axes(other.axis).contains(&real)) {
            return refuse("it is swept, and so takes no other target".into());
        } else if others.iter().any(|other| other.rates.is_direct) {
            return refuse("the way to a sweep's run-up cannot be a straight move".into());
        }
        // A delay line's own unit differs from that of its stage.
        let scale = info.along.iter().flat_map(|own| own.axes.iter()).next().map(|(_, own)| *own);
        let (scale, zero) = scale.map_or((1.0, 0.0), |scale| (scale, info.offset));
        let (pitch, pitches) = (tidy((to - from) / pitches * scale), pitches as usize);
        let (axis, from, speed) = (real, tidy((from - zero) * scale), speed * scale.abs());
        let Self { timing, is_followed, .. } = *self;
        Ok(ResolvedSweep {
            axis,
            from,
            pitch,
            pitches,
            speed,
            timing,
            others,
            is_followed,
            scale,
            zero,
        })
    }
}

/// A sweep in the unit of its real axis.
#[derive(Debug, Clone)]
pub(crate) struct ResolvedSweep {
    pub axis: usize,
    pub from: f64,
    /// With the sign of the direction.
    pub pitch: f64,
    pub pitches: usize,
    pub speed: f64,
    pub timing: Option<Timing>,
    pub others: Vec<Resolved>,
    pub is_followed: bool,
    /// The caller's position is this axis's, divided by `scale`, plus `zero`.
    pub scale: f64,
    pub zero: f64,
}

/// A sweep as its controller will make it, in the axis's unit.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "_schema", derive(schemars::JsonSchema))]
#[non_exhaustive]
pub struct SweepPlan {
    /// What a camera can be wired to.
    pub timing: Timing,
    /// The nearest speed that the controller has.
    pub speed: f64,
    /// From each sample to the next. That of position pulses is a whole number of encoder steps.
    pub pitch: f64,
    /// How many samples there are.
    pub samples: usize,
    /// How far the axis goes before the first sample, and after the last.
    pub run_up: f64,
    /// Whether the controller runs the pass itself, and so may go a little further.
    pub is_steered: bool,
}

/// When the axis passed one place.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "_schema", derive(schemars::JsonSchema))]
#[non_exhaustive]
pub struct Sample {
    /// In seconds since the rig was opened, or since its server opened it.
    pub time: f64,
    /// In the axis's unit.
    pub position: f64,
}

/// A sweep that has succeeded.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "_schema", derive(schemars::JsonSchema))]
#[non_exhaustive]
pub struct Swept {
    /// What timed it.
    pub timing: Timing,
    /// One for each pitch, both ends included.
    pub samples: Vec<Sample>,
}

/// A sweep that has been started. As an iterator it gives each sample as the axis passes its place,
/// with the time forecast so far, and ends early if the sweep fails.
#[must_use = "only its result says whether the sweep succeeded"]
pub struct Sweeping {
    plan: SweepPlan,
    pending: Pending<Swept>,
    clock: Clock,
    forecast: Forecast,
    taken: usize,
    /// The samples that were not yet taken when the sweep succeeded.
    rest: Option<std::iter::Skip<std::vec::IntoIter<Sample>>>,
}

impl Sweeping {
    pub(crate) fn new(
        plan: SweepPlan,
        pending: Pending<Swept>,
        clock: Clock,
        forecast: Forecast,
    ) -> Self {
        Self { plan, pending, clock, forecast, taken: 0, rest: None }
    }

    /// How the controller makes it.
    pub fn plan(&self) -> &SweepPlan {
        &self.plan
    }

    /// The sweep as work to await or cancel.
    pub fn pending(&self) -> &Pending<Swept> {
        &self.pending
    }

    /// Blocks until the axis has run out and rests.
    pub fn wait(&self) -> Result<Swept> {
        self.pending.wait()
    }

    /// Like [`next`](Iterator::next), but gives `Pending` after a few milliseconds with no sample.
    pub fn poll_next(&mut self) -> Poll<Option<Sample>> {
        if self.taken == self.plan.samples || self.pending.has_failed() {
            return None.into();
        }
        if self.rest.is_none() {
            let swept = self.pending.result().and_then(Result::ok);
            self.rest = swept.map(|swept| swept.samples.into_iter().skip(self.taken));
        }
        if let Some(rest) = &mut self.rest {
            return rest.next().into();
        }
        // The caller's own thread keeps the time, since the worker is busy with the line.
        let expected = (self.forecast)(self.taken);
        let left = expected.map_or(Duration::MAX, |(_, due)| due.saturating_sub(self.clock.now()));
        self.clock.sleep(left.min(GLANCE));
        let Some((sample, _)) = expected.filter(|_| left <= GLANCE) else { return Poll::Pending };
        self.taken += 1;
        Some(sample).into()
    }
}

impl Iterator for Sweeping {
    type Item = Sample;

    fn next(&mut self) -> Option<Sample> {
        loop {
            if let Poll::Ready(sample) = self.poll_next() {
                return sample;
            }
        }
    }
}

impl fmt::Debug for Sweeping {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Sweeping").field("plan", &self.plan).finish_non_exhaustive()
    }
}
