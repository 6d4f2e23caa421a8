//! The ASI MS-2000. [`Ms2000`] sends any of the commands in
//! [`protocol::asi`](crate::protocol::asi).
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

mod accessories;
pub(crate) mod cost;
mod device;
mod discover;
mod driver;
mod line;
mod motion;
mod motor;
mod raw;
mod recovery;
mod sequence;
mod settings;
mod slots;
mod sweep;

pub use device::{Ms2000, Report};

use super::registry::Family;

pub(crate) static FAMILY: Family = Family {
    protocol: &leadscrew_protocol::asi::PROTOCOL,
    options: &["format"],
    open: discover::open,
    recognise: |_| None,
};
