//! The motion contract, written once above the drivers.

mod aim;
mod binding;
mod by_axis;
mod info;
mod judge;
mod profile;
mod progress;
mod watch;

pub(crate) use aim::Aim;
pub(crate) use binding::Binding;
pub use by_axis::{ByAxis, Positions};
pub(crate) use info::AxisOptions;
pub use info::{AxisInfo, AxisStatus, Span};
pub(crate) use judge::{Goal, Judge};
pub use profile::Profile;
pub(crate) use progress::seconds;
pub(crate) use watch::{Part, Watch, replaced};
