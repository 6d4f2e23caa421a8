//! A virtual axis: a direction in the space of some real axes.

use serde::{Deserialize, Serialize};

use super::{AxisInfo, AxisStatus, ByAxis, Profile, Span};
use crate::units::tidy;
use crate::{Position, Unit};

/// How a virtual axis is made of real ones.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "_schema", derive(schemars::JsonSchema))]
#[non_exhaustive]
pub struct Combination {
    /// How far each real axis goes, in its own unit, for one unit of the virtual axis.
    pub axes: ByAxis<f64>,
    /// The speed of its moves, if the rig file gives one.
    pub speed: Option<f64>,
}

impl Combination {
    /// How far the real axes go together for one unit.
    pub(crate) fn length(&self) -> f64 {
        self.axes.iter().map(|(_, share)| share * share).sum::<f64>().sqrt()
    }

    /// The part of a displacement of the real axes that lies along this one. `values` are in the
    /// order of [`axes`](Self::axes).
    pub(crate) fn project(&self, values: impl IntoIterator<Item = f64>) -> f64 {
        let sum: f64 = self.shares().zip(values).map(|(share, value)| share * value).sum();
        sum / self.length().powi(2)
    }

    /// The most that errors of these sizes in the real axes add up to.
    pub(crate) fn spread(&self, sizes: impl IntoIterator<Item = f64>) -> f64 {
        self.project(self.shares().zip(sizes).map(|(share, size)| size.copysign(share)))
    }

    fn shares(&self) -> impl Iterator<Item = f64> {
        self.axes.iter().map(|(_, share)| *share)
    }

    /// How it moves if no real axis is to go beyond its own profile.
    pub(crate) fn profile(&self, real: &[Profile]) -> Profile {
        let least = |rate: fn(&Profile) -> Option<f64>| {
            let rates = self.shares().zip(real).map(|(share, own)| Some(rate(own)? / share.abs()));
            rates.flatten().reduce(f64::min)
        };
        let (speed, acceleration) = (least(|own| own.speed), least(|own| own.acceleration));
        Profile { speed: self.speed.or(speed), acceleration, ..Profile::default() }
    }
}

/// Virtual axes. Each of these takes values for the real axes, in the order of the combination.
impl AxisInfo {
    /// Describes a virtual axis made of the axes in `real`, which must not be empty.
    pub(crate) fn combining(name: &str, unit: Unit, along: Combination, real: &[&Self]) -> Self {
        let finest = real.iter().map(|axis| axis.resolution).fold(f64::MAX, f64::min);
        let resolution = tidy(finest / along.length()).max(1e-9);
        let jog_speeds =
            real.iter().zip(along.axes.iter()).try_fold(Span::default(), |all, (axis, own)| {
                let ((low, high), (least, most)) = (all.ends(), axis.jog_speeds?.ends());
                let (low, high) = (low.max(least / own.1.abs()), high.min(most / own.1.abs()));
                (low <= high).then(|| Span::between(tidy(low), tidy(high)))
            });
        Self {
            jog_speeds,
            name: name.to_owned(),
            channel: name.to_owned(),
            stage: None,
            unit,
            default_unit: None,
            step: if unit == Unit::Counts { 1.0 } else { resolution },
            offset: 0.0,
            user_offset: 0.0,
            resolution,
            range: Span::default(),
            travel: Span::default(),
            limits: Span::default(),
            tolerance: tidy(along.spread(real.iter().map(|axis| axis.tolerance))),
            backlash: 0.0,
            backlash_speed: None,
            retries: 0,
            home_position: None,
            shortest: false,
            focus: false,
            focus_lock: None,
            release_focus_lock: false,
            along: Some(along),
            ..real[0].clone()
        }
    }

    pub(crate) fn combined_position(&self, real: impl IntoIterator<Item = f64>) -> Position {
        let along = self.along.as_ref().map_or(0.0, |along| along.project(real));
        // Round to a hundredth of the resolution: finer digits only come from the shares in
        // `along`.
        let scale = 10_f64.powf(2.0 - self.resolution.log10().floor());
        let value = tidy(((along + self.offset) * scale).round() / scale);
        Position { value, unit: self.unit, counts: (along / self.step).round() + 0.0 }
    }

    pub(crate) fn combined_status(&self, real: &[AxisStatus]) -> AxisStatus {
        let shares = Vec::from_iter(self.along.iter().flat_map(Combination::shares));
        let is_at_end = |direction: f64| {
            let mut axes = real.iter().zip(&shares);
            axes.any(
                |(own, share)| if share * direction < 0.0 { own.low_limit } else { own.high_limit },
            )
        };
        let names = self.along.iter().flat_map(|along| along.axes.iter().map(|(name, _)| name));
        let cure =
            names.zip(real).find_map(|(name, own)| Some(format!("{name}: {}", own.cure.as_ref()?)));
        AxisStatus {
            position: self.combined_position(real.iter().map(|own| own.position.value)),
            moving: real.iter().any(|own| own.moving),
            homed: real.iter().filter_map(|own| own.homed).min(),
            trusted: cure.is_none(),
            cure,
            enabled: real.iter().all(|own| own.enabled),
            low_limit: is_at_end(-1.0),
            high_limit: is_at_end(1.0),
            fault: real.iter().find_map(|own| own.fault.clone()),
        }
    }
}
