//! The Compumotor 1810 and 1811. [`Indexer`] sends any of the commands in
//! [`protocol::compumotor`](crate::protocol::compumotor).
//!
//! ```
//! use leadscrew::driver::compumotor::Indexer;
//! use leadscrew::protocol::compumotor::{ReadPosition, SetPosition};
//!
//! let card: Indexer = leadscrew::Rig::open("sim:1811")?.device()?;
//! card.call(SetPosition { position: 100 })?;
//! assert_eq!(card.call(ReadPosition)?.steps.0, 100);
//! # Ok::<(), leadscrew::Error>(())
//! ```
#![cfg_attr(doctest, doc = include_str!("../../../../../docs/controllers/compumotor.md"))]

pub(crate) mod cost;
mod device;
mod direct;
mod discover;
mod driver;
mod feeder;
mod instruments;
mod line;
mod mapped;
mod motion;
mod raw;
mod sequence;
mod settings;
mod trajectory;

pub use device::{EncoderSetup, Indexer};
pub use sequence::Program;
pub use trajectory::Trajectory;

use super::registry::Family;

pub(crate) static FAMILY: Family = Family {
    protocol: &leadscrew_protocol::compumotor::PROTOCOL,
    options: &["base", "control", "interrupts", "home_edge", "home_level", "home_search"],
    open: discover::open,
    recognise: |_| None,
};
