//! The motion contract, written once above the drivers.

mod aim;
mod by_axis;
mod info;
mod profile;
mod progress;
mod watch;

pub(crate) use aim::Aim;
pub use by_axis::{ByAxis, Positions};
pub(crate) use info::AxisOptions;
pub use info::{AxisInfo, AxisStatus, Span};
pub use profile::Profile;
pub(crate) use watch::{Goal, Part, Watch};
