//! Thorlabs APT and Kinesis controllers. [`Apt`] sends any of the messages in
//! [`protocol::apt`](crate::protocol::apt), and [`photonics`] has handles in physical units.
//!
//! ```
//! use leadscrew::driver::apt::Apt;
//! use leadscrew::protocol::apt::{UNIT, general::ReqInfo};
//!
//! let cube: Apt = leadscrew::Rig::open("sim:kdc101")?.device()?;
//! assert_eq!(cube.call(UNIT, ReqInfo)?.serial / 1_000_000, 27);
//! # Ok::<(), leadscrew::Error>(())
//! ```
#![cfg_attr(doctest, doc = include_str!("../../../../../docs/controllers/apt-photonics.md"))]

pub mod photonics;

mod accessories;
mod channel;
pub(crate) mod cost;
mod device;
mod discover;
mod driver;
mod instruments;
mod kind;
mod line;
mod motion;
mod motor;
mod paddles;
mod raw;
mod recovery;
mod settings;
mod sweep;

use super::registry::Family;
use channel::{Channel, ChannelState};
use driver::AptDriver;
use kind::Kind;
use line::Line;
use settings::List;

pub use device::Apt;
pub(crate) use discover::usb_models;

pub(crate) static FAMILY: Family = Family {
    protocol: &leadscrew_protocol::apt::PROTOCOL,
    options: &["stage", "model", "full_voltage", "rescaled"],
    open: discover::open,
    recognise: discover::recognise,
};
