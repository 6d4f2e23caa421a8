//! The messages of motor controllers, filter flippers and solenoid drivers.
//!
//! Positions are in counts: encoder counts on a servo, microsteps on a stepper. Velocities and
//! accelerations are counts per second, or per second squared, times a factor of the
//! [`Drive`](super::Drive).

mod actuators;
mod brushless;
mod motion;
mod panel;
mod parameters;

pub use actuators::*;
pub use brushless::*;
pub use motion::*;
pub use panel::*;
pub use parameters::*;

use super::dialect::{Listing, listing};
use super::groups::*;

pub(super) const TABLES: &[Listing] = &[
    listing::<Motion>(),
    listing::<Parameter>(),
    listing::<Panel>(),
    listing::<Brushless>(),
    listing::<Actuator>(),
];

const MOTORS: &[&str] = &[DC, STEPPER_CUBES, BENCHTOP_STEPPERS, "LTS MLJ", BRUSHLESS];
const MOTORS_AND_FLIPPERS: &[&str] =
    &[DC, STEPPER_CUBES, BENCHTOP_STEPPERS, "LTS MLJ", BRUSHLESS, "MFF"];
const MOTORS_AND_SOLENOIDS: &[&str] =
    &[DC, STEPPER_CUBES, BENCHTOP_STEPPERS, "LTS MLJ", BRUSHLESS, SOLENOIDS];
const SERVOS: &[&str] = &[DC, BRUSHLESS];
