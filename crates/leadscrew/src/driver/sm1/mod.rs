//! The Luigs & Neumann SM1. [`Sm1`] sends any of the commands in
//! [`protocol::sm1::commands`](crate::protocol::sm1::commands).
//!
//! ```
//! use leadscrew::driver::sm1::Sm1;
//! use leadscrew::protocol::sm1::commands::{GetStatus, LockKeypad};
//!
//! let sm1: Sm1 = leadscrew::Rig::open("sim:sm1")?.device()?;
//! sm1.call(1, LockKeypad)?;
//! assert_eq!(sm1.call(1, GetStatus)?.keypad_locked, Some(true));
//! # Ok::<(), leadscrew::Error>(())
//! ```
#![cfg_attr(doctest, doc = include_str!("../../../../../docs/controllers/sm1.md"))]

pub(crate) mod cost;
mod device;
mod discover;
mod driver;
mod line;
mod motion;
mod motor;
mod settings;

pub use device::Sm1;

use super::registry::Family;

pub(crate) static FAMILY: Family = Family {
    protocol: &leadscrew_protocol::sm1::PROTOCOL,
    options: &["devices", "home", "moves", "fast", "slow", "ramp"],
    open: discover::open,
    recognise: |_| None,
};
