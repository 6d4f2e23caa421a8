//! The moving parts that every simulator shares. Lengths are the controller's counts.

mod profile;
mod stage;

#[cfg(test)]
mod tests;

pub(crate) use profile::{Phase, Ramp};
pub(crate) use stage::{Ending, Side, Stage};
pub use stage::{Event, EventKind};
