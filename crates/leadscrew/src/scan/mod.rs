//! Scans: every combination of some axes, selectors and settings, with measurements at each.
//!
//! ```
//! use leadscrew::Rig;
//! use leadscrew::scan::{Scan, ScanOptions};
//!
//! let rig = Rig::open("sim:ms2000")?;
//! let dimensions = ["y=0um,50um".parse()?, "x=0mm..1mm:5".parse()?];
//! let table = Scan::new(&rig, dimensions, ScanOptions::default())?
//!     .execute(|visit| visit.record("signal", 0.5))?;
//! assert_eq!(table.rows().len(), 10);
//! # Ok::<(), leadscrew::Error>(())
//! ```

mod cell;
mod dimension;
mod log;
mod parts;
mod plot;
mod printed;
mod route;
mod run;
mod shape;
mod table;
mod visit;

pub use crate::plan::Stopper;
pub use dimension::Dimension;
pub use run::{Scan, ScanOptions};
pub use table::{Column, Table};
pub use visit::Visit;

/// The most points of a scan, and so of a dimension.
const MOST_POINTS: usize = 1_000_000;
/// The most dimensions, the most readings, and the most measured names.
const MOST_COLUMNS: usize = 256;
