//! The ability to time a camera during a sweep. Without it, sweeps are timed in software.

use std::any::Any;

use super::abilities::{Driver, unsupported};
use crate::Result;
use crate::axis::Crossing;

pub(crate) trait Sweeper {
    /// What the axis has. It changes nothing, and is asked before every sweep, so it should remember.
    fn outputs(&mut self, axis: usize) -> Result<Outputs>;

    /// Reads all that [`arm`](Self::arm) may change, and returns what puts it back.
    fn save(&mut self, axis: usize) -> Result<Undo>;

    /// Sets the outputs for one pass, of an axis that rests at its start and has its speed. It may be
    /// called for pass after pass with no undo between, and should then send only what differs.
    fn arm(&mut self, axis: usize, crossing: &Crossing) -> Result<()>;

    /// Starts a pass that [is steered](Crossing::is_steered). Polls then report motion until it is
    /// over, and a stop ends it.
    fn start_steered(&mut self, _axis: usize) -> Result<()> {
        Err(unsupported("controller", "steer a sweep"))
    }
}

/// It may be run more than once, and on a driver that has been opened again.
pub(crate) type Undo = Box<dyn Fn(&mut dyn Driver) -> Result<()> + Send>;

/// An [`Undo`] for drivers of one type.
pub(super) fn undo<D: Driver>(act: impl Fn(&mut D) -> Result<()> + Send + 'static) -> Undo {
    Box::new(move |driver| (driver as &mut dyn Any).downcast_mut().map_or(Ok(()), &act))
}

#[derive(Debug, Clone, Default)]
pub(crate) struct Outputs {
    pub pulses: Option<Pulses>,
    /// Whether pulses need a pass that the controller steers, in place of a plain move.
    pub steers: bool,
    /// Whether an output can be high while the axis is at its speed.
    pub has_gate: bool,
    /// The shutters that work the same output as the pulses and the gate.
    pub shutters: &'static [&'static str],
}

/// Pulses at evenly spaced positions.
#[derive(Debug, Clone)]
pub(crate) struct Pulses {
    /// Their pitch is a whole number of this many counts.
    pub step: f64,
    pub most_steps: f64,
    /// In seconds.
    pub shortest_period: f64,
}
