//! A sweep as a call's parameters.

use serde::{Deserialize, Serialize};

use super::Usage::Moves;
use super::usage::these;
use super::{Usage, exact};
use crate::rig::ResolvedSweep;
use crate::{ByAxis, Quantity, Result, RigInfo, Sample, Sweep, Timing};

#[derive(Clone, Serialize, Deserialize)]
#[cfg_attr(feature = "_schema", derive(schemars::JsonSchema))]
pub struct SweepRange {
    pub(crate) axis: String,
    /// The place of the first sample.
    #[cfg_attr(feature = "_schema", schemars(with = "super::Amount"))]
    from: String,
    /// The place of the last.
    #[cfg_attr(feature = "_schema", schemars(with = "super::Amount"))]
    to: String,
    #[cfg_attr(feature = "_schema", schemars(with = "super::Amount"))]
    speed: String,
    /// From each sample to the next. By default only the two ends are sampled.
    #[cfg_attr(feature = "_schema", schemars(with = "Option<super::Amount>"))]
    pitch: Option<String>,
    /// By default, the best that the controller has.
    timing: Option<Timing>,
    /// Positions that other axes go to before the pass.
    #[serde(default)]
    #[cfg_attr(feature = "_schema", schemars(with = "ByAxis<super::Amount>"))]
    at: ByAxis<String>,
    /// Whether another sweep follows at once, so that the speed and the outputs may stay set.
    #[serde(default)]
    followed: bool,
}

impl SweepRange {
    pub(crate) fn new(axis: &str, sweep: &Sweep) -> Self {
        Self {
            axis: axis.to_owned(),
            from: exact(sweep.from),
            to: exact(sweep.to),
            speed: exact(sweep.speed) + "/s",
            pitch: sweep.pitch.map(exact),
            timing: sweep.timing,
            at: sweep.others.iter().map(|(axis, to)| (axis, exact(*to))).collect(),
            followed: sweep.is_followed,
        }
    }

    pub(super) fn usage(&self) -> Usage {
        Moves(these([&*self.axis].into_iter().chain(self.at.iter().map(|(axis, _)| axis))))
    }

    pub(crate) fn resolve(&self, rig: &RigInfo) -> Result<ResolvedSweep> {
        let axis = rig.axis_index(&self.axis)?;
        let info = &rig.axes[axis];
        let other = |(name, to): (&str, &String)| Ok((name.to_owned(), rig.axis(name)?.parse(to)?));
        let (from, to) = (info.parse(&self.from)?, info.parse(&self.to)?);
        // Beside ends in another unit, a bare speed or pitch could be in either.
        let unit = info.default_unit.filter(|unit| [from.unit, to.unit] == [*unit; 2]);
        let pitch = self.pitch.as_ref().map(|pitch| Quantity::parse(pitch, unit));
        let sweep = Sweep {
            from,
            to,
            speed: Quantity::parse_speed(&self.speed, unit)?,
            pitch: pitch.transpose()?,
            timing: self.timing,
            others: self.at.iter().map(other).collect::<Result<_>>()?,
            is_followed: self.followed,
        };
        sweep.resolve(rig, axis)
    }
}

/// When a sweep's axis is expected at its next places.
#[derive(Clone, Default, Serialize, Deserialize)]
#[cfg_attr(feature = "_schema", derive(schemars::JsonSchema))]
pub struct SweepForecast {
    /// The time on the clock that the samples go by.
    pub now: f64,
    /// None until the pass has begun.
    pub samples: Vec<Sample>,
}

impl SweepForecast {
    /// How many samples one holds at the most.
    pub(crate) const MOST: usize = 256;
}
