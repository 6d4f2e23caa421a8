//! What an axis is, how it moves, and judging its readings. No I/O.

mod by_axis;
mod combination;
mod crossing;
mod info;
mod judge;
mod native;
mod profile;
mod progress;

pub use by_axis::{ByAxis, Positions};
pub use combination::Combination;
pub use crossing::Timing;
pub(crate) use crossing::{Crossing, Timeline};
pub(crate) use info::AxisOptions;
pub use info::{AxisInfo, AxisStatus, Span};
pub(crate) use judge::{Goal, Judge};
pub(crate) use native::{NativeAxis, State};
pub(crate) use profile::Override;
pub use profile::Profile;
pub(crate) use progress::{Trend, seconds};
