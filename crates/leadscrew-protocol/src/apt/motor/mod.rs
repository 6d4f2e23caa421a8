//! The messages of motor controllers, polarisation paddles, filter flippers and solenoid drivers.
//!
//! Positions are in counts: encoder counts on a servo, microsteps on a stepper. Velocities and
//! accelerations are counts per second, or per second squared, times a factor of the
//! [`Drive`](super::Drive).

mod actuators;
mod bbd30x;
mod brushless;
mod motion;
mod paddles;
mod panel;
mod parameters;
mod trajectories;

pub use actuators::*;
pub use bbd30x::*;
pub use brushless::*;
pub use motion::*;
pub use paddles::*;
pub use panel::*;
pub use parameters::*;
pub use trajectories::*;

use super::dialect::{Listing, listing};
use super::groups::*;

pub(super) const TABLES: &[Listing] = &[
    listing::<Motion>(),
    listing::<Parameter>(),
    listing::<Panel>(),
    listing::<Brushless>(),
    listing::<Bbd30x>(),
    listing::<Trajectory>(),
    listing::<PaddleMessage>(),
    listing::<Actuator>(),
];

const MOTORS: &[&str] = &[DC, DC_STAGES, STEPPER_CUBES, BENCHTOP_STEPPERS, "LTS MLJ", BRUSHLESS];
const MOTORS_AND_PADDLES: &[&str] =
    &[DC, DC_STAGES, STEPPER_CUBES, BENCHTOP_STEPPERS, "LTS MLJ", BRUSHLESS, PADDLES];
const BBD30X: &[&str] = &["BBD3"];
