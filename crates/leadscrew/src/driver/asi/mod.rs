//! The ASI MS-2000 and Tiger. [`Ms2000`] and [`Tiger`] send any of the commands in
//! [`protocol::asi`](crate::protocol::asi), and [`Crisp`] sets up the focus lock of either.
//!
//! ```
//! use leadscrew::Rig;
//! use leadscrew::driver::asi::Ms2000;
//! use leadscrew::protocol::asi::ascii::{Letter, Params, Speed};
//!
//! let asi: Ms2000 = Rig::open("sim:ms2000")?.device()?;
//! asi.call(Speed { axes: Params::set(Letter::X, 1.5) })?;
//! let speeds = asi.call(Speed { axes: Params::ask([Letter::X]) })?;
//! assert_eq!(speeds.value(Letter::X), Some(1.5));
//! # Ok::<(), leadscrew::Error>(())
//! ```
#![cfg_attr(doctest, doc = include_str!("../../../../../docs/controllers/asi.md"))]
#![cfg_attr(doctest, doc = include_str!("../../../../../docs/controllers/asi-tiger.md"))]
#![cfg_attr(doctest, doc = include_str!("../../../../../docs/controllers/asi-crisp.md"))]

mod accessories;
mod cards;
pub(crate) mod cost;
mod device;
mod discover;
mod driver;
mod focus_lock;
mod leds;
mod line;
mod motion;
mod motor;
mod raw;
mod recovery;
mod selectors;
mod sequence;
mod settings;
mod slots;
mod sweep;
mod sync;

pub use device::{Crisp, CrispReadings, Ms2000, Report, Tiger};
pub use focus_lock::Calibration;

use super::registry::Family;

pub(crate) static FAMILY: Family = Family {
    protocol: &leadscrew_protocol::asi::PROTOCOL,
    options: &["format"],
    open: discover::open,
    recognise: |_| None,
};
