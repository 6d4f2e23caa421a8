//! A sweep's arguments, its callback and its results.

use std::task::Poll;

use leadscrew::{AxisInfo, Quantity, Result, Sample, Sweep, Sweeping, Swept, Timing, Unit};
use pyo3::prelude::*;
use serde_json::{Value as Json, json};

use crate::axis::Axis;
use crate::convert::{self, Raise, target};
use crate::pending::Pending;
use crate::{callout, gil};

/// A sweep as the caller has given it.
pub struct Request<'a> {
    axis: &'a Axis,
    sweep: Sweep,
    scale: Scale,
}

/// Puts numbers in an axis's unit into the caller's.
#[derive(Clone)]
struct Scale {
    axis: AxisInfo,
    unit: Unit,
}

impl Scale {
    fn distance(&self, value: f64) -> Result<f64> {
        match self.unit {
            Unit::Counts => Ok(value / self.axis.step),
            unit => Quantity::new(value, self.axis.unit).in_unit(unit),
        }
    }

    fn sample(&self, sample: &Sample) -> Result<Json> {
        let zero = if self.unit == Unit::Counts { self.axis.offset } else { 0.0 };
        Ok(json!({ "time": sample.time, "position": self.distance(sample.position - zero)? }))
    }

    fn swept(&self, swept: &Swept) -> Result<Json> {
        let samples: Result<Vec<_>> = swept.samples.iter().map(|own| self.sample(own)).collect();
        Ok(json!({ "timing": swept.timing, "unit": self.unit, "samples": samples? }))
    }
}

impl<'a> Request<'a> {
    pub fn new(
        axis: &'a Axis,
        [start, end, speed]: [&Bound<'_, PyAny>; 3],
        unit: Option<&str>,
        pitch: Option<&Bound<'_, PyAny>>,
        timing: Option<&str>,
    ) -> PyResult<Self> {
        let info = axis.latest_info(start.py())?;
        let ((from, shown), (to, other)) =
            (target(&info, start, unit, 0)?, target(&info, end, unit, 0)?);
        let bare = convert::bare_unit(unit, [(&info, shown), (&info, other)]);
        let mut sweep = Sweep::new(from, to, convert::argument("speed", speed, bare, 1)?);
        if let Some(pitch) = pitch {
            sweep = sweep.pitch(convert::argument("pitch", pitch, bare, 0)?);
        }
        if let Some(timing) = timing {
            let timing = serde_json::from_value::<Timing>(timing.into());
            sweep = sweep.timing(timing.map_err(|why| convert::invalid(format!("timing: {why}")))?);
        }
        Ok(Self { axis, sweep, scale: Scale { axis: info, unit: shown } })
    }

    pub fn check<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        let plan = self.axis.call(py, |axis| axis.check_sweep(&self.sweep))?;
        let mut fields = json!(plan);
        for (key, value) in [("speed", plan.speed), ("pitch", plan.pitch), ("run_up", plan.run_up)]
        {
            fields[key] = self.scale.distance(value).raise()?.abs().into();
        }
        fields["unit"] = json!(self.scale.unit);
        convert::record(py, "SweepPlan", &fields)
    }

    /// Starts it. With a `callback`, this returns when that has had the last sample.
    pub fn start(&self, py: Python<'_>, callback: Option<&Bound<'_, PyAny>>) -> PyResult<Pending> {
        let (mut sweeping, scale) = (None, self.scale.clone());
        let begin = |rig: &leadscrew::Rig| {
            let started = rig.axis(&self.axis.info.name)?.start_sweep(&self.sweep)?;
            Ok(sweeping.insert(started).pending().clone())
        };
        let pending = Pending::start(py, &self.axis.shared, begin, move |own| scale.swept(&own))?;
        let samples = sweeping.map(|sweeping| Samples(sweeping, self.scale.clone()));
        let pending = pending.giving("Swept").sampled_by(samples);
        callback.map_or(Ok(()), |callback| pending._follow(callback))?;
        Ok(pending)
    }
}

/// The samples of a sweep under way.
pub struct Samples(Sweeping, Scale);

impl Samples {
    /// Gives each to `callback` as the axis passes it.
    pub fn report_to(self, callback: &Bound<'_, PyAny>) -> PyResult<()> {
        let (Self(mut sweeping, scale), py) = (self, callback.py());
        let mut glance = || match sweeping.poll_next() {
            Poll::Ready(sample) => Some(sample),
            Poll::Pending => None,
        };
        while let Some(sample) = gil::wait(py, &mut glance)? {
            let sample = convert::record(py, "Sample", &scale.sample(&sample).raise()?)?;
            callout::call(py, ("_threads", "call"), (callback, sample))?;
        }
        Ok(())
    }
}
