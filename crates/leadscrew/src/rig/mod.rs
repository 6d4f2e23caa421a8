//! One or more controllers as one instrument.

mod axis;
mod backend;
mod controller;
mod file;
mod focus_lock;
mod gate;
mod handle;
mod info;
mod instrument;
mod local;
mod offsets;
mod open;
mod parts;
mod remote;
mod request;
mod route;
mod saved_settings;
mod sweep;

pub use axis::Axis;
pub use controller::{Controller, Device};
pub use focus_lock::FocusLock;
pub(crate) use handle::Rehearsed;
pub use handle::{Claim, Rig};
pub use info::{Retract, RigInfo, SelectorInfo, ShutterInfo, Zone};
pub use instrument::{Instrument, InstrumentInfo};
pub use open::OpenOptions;
pub use parts::{Selector, Sequence, Shutter};
pub use request::Move;
pub use saved_settings::Difference;
pub(crate) use sweep::ResolvedSweep;
pub use sweep::{Sample, Sweep, SweepPlan, Sweeping, Swept};
