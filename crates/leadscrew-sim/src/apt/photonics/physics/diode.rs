//! A laser diode.

use super::lag;

const THRESHOLD_MA: f64 = 20.0;
/// Milliwatts for each milliampere above the threshold, when cold.
const EFFICIENCY: f64 = 0.1;
/// How much more a warm diode gives, as the manual describes under `LD_OPENLOOP`.
const WARM_GAIN: f64 = 0.05;
const WARM_UP_SECONDS: f64 = 60.0;

/// A laser diode: dark up to a threshold current, then linear. Units are mA, mW and V.
#[derive(Debug, Clone, Default)]
pub struct Diode {
    /// From 0, cold, to 1.
    warmth: f64,
}

impl Diode {
    pub fn advance(&mut self, seconds: f64, lit: bool) {
        self.warmth = lag(self.warmth, f64::from(lit), seconds, WARM_UP_SECONDS);
    }

    pub fn power(&self, current: f64) -> f64 {
        (current - THRESHOLD_MA).max(0.0) * self.efficiency()
    }

    pub fn current_for(&self, power: f64) -> f64 {
        if power > 0.0 { THRESHOLD_MA + power / self.efficiency() } else { 0.0 }
    }

    pub fn voltage(current: f64) -> f64 {
        if current > 0.0 { 1.6 + 0.005 * current } else { 0.0 }
    }

    fn efficiency(&self) -> f64 {
        EFFICIENCY * (1.0 + WARM_GAIN * self.warmth)
    }
}
