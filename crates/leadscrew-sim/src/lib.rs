//! Simulated motion controllers that speak their real wire protocols.
//!
//! A [`Simulator`] is firmware, not a script: bytes and time go in, and bytes come out. Drive one
//! by hand, or give it to a [`Host`], which serves it in real time on a virtual serial port or a
//! TCP port for any program to open.

mod apt;
mod asi;
mod compumotor;
mod ludl;
mod sm1;

mod adapter;
mod board;
mod fault;
mod firmware;
mod host;
mod line;
mod machine;
mod mechanics;
mod missing;
mod registry;
mod simulator;

pub use fault::{FaultInfo, faults};
pub use host::{Host, VirtualPort};
pub use leadscrew_protocol::{Error, Result};
pub use mechanics::{Event, EventKind};
pub use registry::{ModelInfo, models};
#[doc(hidden)]
pub use simulator::Timekeeper;
pub use simulator::{Sample, Simulator};
