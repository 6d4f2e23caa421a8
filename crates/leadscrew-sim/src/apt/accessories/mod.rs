//! The filter flipper and the shutter drivers.

pub mod flipper;
pub mod solenoid;
