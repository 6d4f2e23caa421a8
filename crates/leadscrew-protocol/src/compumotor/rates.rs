//! Velocities and accelerations in the card's ranges (operator's manual, command C8).

use std::collections::VecDeque;

use super::CardBytes;
use crate::declare::{Field, Kind, Wire};
use crate::{Error, Result, Value};

/// For each velocity range, the units in 1 step/s and the grains in 50/3 steps/s. Real speeds are
/// whole grains.
const VELOCITY_RANGES: [(f64, f64); 6] =
    [(1.0, 1.0), (10.0, 10.0), (100.0, 100.0), (1000.0, 1000.0), (60.0, 60.0), (1.0, 0.5)];
const FINEST_FIRST: [u8; 6] = [3, 2, 4, 1, 0, 5];
const GRAINS_AT_FULL_SPEED: f64 = 32768.0;

/// The byte that gives a velocity and an acceleration their units.
///
/// The high nibble is the velocity range: 0 to 5 for units of 1, 0.1, 0.01, 0.001, 1/60 and again
/// 1 step/s. The low nibble is the acceleration range: 0 to 2 for velocity units per 1, 10 or 100 s.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Ranges(pub u8);

impl Ranges {
    fn velocity_range(self) -> (f64, f64) {
        VELOCITY_RANGES.get(usize::from(self.0 >> 4)).copied().unwrap_or((f64::NAN, f64::NAN))
    }

    /// The velocity units in 1 step/s; NaN if the card has no such range.
    pub fn velocity_scale(self) -> f64 {
        self.velocity_range().0
    }

    /// The acceleration units in 1 step/s².
    pub fn acceleration_scale(self) -> f64 {
        self.velocity_scale() * 10_f64.powi((self.0 & 0x0F).into())
    }

    /// The difference between one real speed and the next, in steps/s.
    pub fn resolution(self) -> f64 {
        50.0 / 3.0 / self.velocity_range().1
    }

    /// The highest speed, in steps/s.
    pub fn top_speed(self) -> f64 {
        self.resolution() * GRAINS_AT_FULL_SPEED
    }

    /// Refuses a range that the card lacks.
    pub(super) fn check(self) -> Result<()> {
        match (self.0 >> 4, self.0 & 0x0F) {
            (0..=5, 0..=2) => Ok(()),
            _ => Err(Error::Invalid(format!(
                "0x{:02X} is not a velocity range (0 to 5) then an acceleration range (0 to 2)",
                self.0
            ))),
        }
    }
}

impl Field for Ranges {
    const KIND: Kind = Kind::Plain("0xVA: velocity range 0 to 5, acceleration range 0 to 2");

    fn to_value(&self) -> Value {
        Value::Named(self.0.into(), format!("0x{:02X}", self.0))
    }

    fn from_value(value: &Value) -> Result<Self> {
        u8::from_value(value).map(Self)
    }
}

impl Wire<CardBytes> for Ranges {
    fn put(&self, body: &mut VecDeque<u8>) -> Result<()> {
        self.check().map(|()| body.push_back(self.0))
    }

    fn take(body: &mut VecDeque<u8>) -> Result<Self> {
        Wire::<CardBytes>::take(body).map(Self)
    }
}

/// A velocity and an acceleration as the card takes them.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Rates {
    /// The units of the other two.
    pub ranges: Ranges,
    /// In velocity units.
    pub velocity: u32,
    /// In acceleration units.
    pub acceleration: u32,
}

impl Rates {
    /// Expresses steps/s and steps/s² in the ranges with the finest resolution that hold both.
    pub fn choose(speed: f64, acceleration: f64) -> Result<Self> {
        let (slowest, fastest) = (Ranges(0x30).resolution(), Ranges(0x50).top_speed());
        if !(slowest..=fastest).contains(&speed) {
            return Err(Error::Invalid(format!(
                "a speed of {speed} steps/s is not between {slowest:.4} and {fastest:.0}"
            )));
        }
        let candidates = FINEST_FIRST.iter().flat_map(|v| [2, 1, 0].map(|a| Ranges(v << 4 | a)));
        let mut fitting =
            candidates.filter(|ranges| speed <= ranges.top_speed()).filter_map(|ranges| {
                let scale = ranges.velocity_scale();
                let velocity =
                    (speed * scale).round().min((ranges.top_speed() * scale).floor()) as u32;
                let units = (acceleration * ranges.acceleration_scale()).round();
                let fits = (1.0..=f64::from(i32::MAX)).contains(&units);
                fits.then_some(Self { ranges, velocity, acceleration: units as u32 })
            });
        fitting.next().ok_or_else(|| {
            Error::Invalid(format!(
                "an acceleration of {acceleration} steps/s² is not between 0.01 and {}",
                i32::MAX
            ))
        })
    }

    /// The velocity in steps/s.
    pub fn speed(&self) -> f64 {
        f64::from(self.velocity) / self.ranges.velocity_scale()
    }

    /// The acceleration in steps/s².
    pub fn ramp(&self) -> f64 {
        f64::from(self.acceleration) / self.ranges.acceleration_scale()
    }
}
