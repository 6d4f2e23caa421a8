//! The Ludl MAC 5000. [`Mac5000`] sends any of the commands in
//! [`protocol::ludl`](crate::protocol::ludl).
//!
//! ```
//! use leadscrew::driver::ludl::Mac5000;
//! use leadscrew::protocol::ludl::high::ReadDelay;
//!
//! let ludl: Mac5000 = leadscrew::Rig::open("sim:mac5000")?.device()?;
//! assert_eq!(ludl.call(ReadDelay)?, 4);
//! # Ok::<(), leadscrew::Error>(())
//! ```
#![cfg_attr(doctest, doc = include_str!("../../../../../docs/controllers/ludl.md"))]

mod accessories;
mod binary;
pub(crate) mod cost;
mod deferred;
mod device;
mod discover;
mod driver;
mod instruments;
mod line;
mod monitor;
mod motion;
mod motor;
mod operations;
mod recovery;
mod settings;
mod text;

pub use device::Mac5000;

use super::registry::Family;

pub(crate) static FAMILY: Family = Family {
    protocol: &leadscrew_protocol::ludl::PROTOCOL,
    options: &["format", "slots"],
    open: discover::open,
    recognise: |_| None,
};
