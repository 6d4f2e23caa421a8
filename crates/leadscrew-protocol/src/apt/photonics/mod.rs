//! The messages of the photonics controllers, a module for each family.
//!
//! A sub-message is named after its carrier and itself, as in `LA_SET_PARAMS/LA_POWERSETPOINT`.

pub mod gauge;
pub mod inertial;
pub mod laser;
pub mod nanotrak;
pub mod piezo;
pub mod quad;
pub mod tec;

mod fields;

pub use fields::{
    Gains, Intensity, Lead, Route, SaveRequest, ShorterThan, SubMessage, Tail, Toggle,
};

use super::dialect::{Listing, listing};

pub(super) const TABLES: &[Listing] = &[
    listing::<piezo::PiezoMessage>(),
    listing::<gauge::GaugeMessage>(),
    listing::<inertial::InertialMessage>(),
    listing::<nanotrak::NanoTrakMessage>(),
    listing::<laser::LaserMessage>(),
    listing::<quad::QuadMessage>(),
    listing::<tec::TecMessage>(),
];

/// What stands for 100 % in most signed fields: of a voltage limit, a travel, a gain or 10 V.
pub const FULL_SCALE: f64 = 32767.0;
