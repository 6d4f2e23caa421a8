//! A block on a Peltier element, and the loop that drives it.

use super::lag;

const TIME_CONSTANT: f64 = 30.0;
/// How far from ambient one ampere holds the block, in kelvin.
const KELVIN_PER_AMPERE: f64 = 25.0;

/// A thermal mass that leaks to ambient. Temperatures are in degrees Celsius.
#[derive(Debug, Clone)]
pub struct ThermalMass {
    pub ambient: f64,
    pub temperature: f64,
}

impl ThermalMass {
    /// Passes `amperes` for `seconds`. A positive current heats.
    pub fn advance(&mut self, seconds: f64, amperes: f64) {
        let settled = self.ambient + KELVIN_PER_AMPERE * amperes;
        self.temperature = lag(self.temperature, settled, seconds, TIME_CONSTANT);
    }
}

/// A PID loop whose output and integral are clamped.
#[derive(Debug, Clone, Default)]
pub struct Pid {
    integral: f64,
    last_error: Option<f64>,
}

impl Pid {
    /// The output, within `limit` of zero, for a step of `seconds`.
    pub fn step(&mut self, error: f64, [p, i, d]: [f64; 3], limit: f64, seconds: f64) -> f64 {
        let slope = (error - self.last_error.replace(error).unwrap_or(error)) / seconds;
        self.integral = (self.integral + i * error * seconds).clamp(-limit, limit);
        (p * error + self.integral + d * slope).clamp(-limit, limit)
    }
}
