//! Position lists, and runs through them that are checked before anything moves.
//!
//! ```
//! use leadscrew::Rig;
//! use leadscrew::plan::{PositionList, ReadOptions, Run, RunOptions};
//!
//! let list = PositionList::from_bytes(b"label,x (mm),y (mm)\nA,0,1\nB,2,1", &ReadOptions::default())?;
//! let rig = Rig::open("sim:ms2000")?;
//! Run::new(&rig, list, RunOptions::default())?.execute(|visit| {
//!     println!("at {}", visit.point.label);
//!     Ok(())
//! })?;
//! # Ok::<(), leadscrew::Error>(())
//! ```

mod channel;
mod focus;
mod focus_map;
mod forecast;
mod generate;
mod lights;
mod list;
mod log;
mod order;
mod place;
mod read;
mod run;
mod stopper;
mod surface;
mod svg;
mod teaching;
mod write;

pub use channel::{Channel, TimePoint};
pub(crate) use focus::Focus;
pub use focus_map::{FocusFit, FocusMap, FocusReport};
pub(crate) use forecast::Forecast;
pub(crate) use lights::Lights;
pub use list::{Point, PositionList};
pub(crate) use place::Place;
pub use read::ReadOptions;
pub use run::{Continuous, Flight, Run, RunOptions, SpeedLimit, Visit};
pub use stopper::Stopper;
pub(crate) use svg::escape;
pub(crate) use teaching::Teaching;
pub(crate) use write::{label_cell, shield, unshield};

/// The coordinates of a point, in the order of [`Point::coordinates`].
const COORDINATES: [&str; 3] = ["x", "y", "z"];
