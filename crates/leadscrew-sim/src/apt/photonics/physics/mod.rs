//! Physical models of the controllers' loads. Nothing here knows the wire, and the manual gives
//! none of these constants: they are chosen to be plausible.

mod actuator;
mod coupling;
mod diode;
mod thermal;

pub(super) use actuator::{Actuator, TRAVEL, ZEROING};
pub(super) use coupling::Coupling;
pub(super) use diode::Diode;
pub(super) use thermal::{Pid, ThermalMass};

/// The value of a first-order lag with `time_constant`, `seconds` after leaving `from` for `to`.
pub(super) fn lag(from: f64, to: f64, seconds: f64, time_constant: f64) -> f64 {
    to + (from - to) * (-seconds / time_constant).exp()
}
