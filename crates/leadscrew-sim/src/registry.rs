//! The list of simulated controllers.

use leadscrew_protocol::{Options, Protocol, text};
use serde::Serialize;

use crate::board::Board;
use crate::firmware::Firmware;
use crate::{Error, Result};

pub(crate) static FAMILIES: &[&Family] = &[
    &crate::apt::FAMILY,
    &crate::asi::FAMILY,
    &crate::ludl::FAMILY,
    &crate::sm1::FAMILY,
    &crate::compumotor::FAMILY,
];

/// The simulators of one protocol.
pub(crate) struct Family {
    pub protocol: &'static Protocol,
    /// The name and a one-line description of each model.
    pub models: fn() -> Vec<(&'static str, &'static str)>,
    /// The name and a one-line description of each fault that only this family has. The firmware
    /// asks [`Board::quirk`] whether one is on.
    pub quirks: &'static [(&'static str, &'static str)],
    /// Builds one of `models`: reads its options, adds its stages to the board and powers it up.
    pub build: Build,
}

type Build = fn(model: &str, &Options, &mut Board) -> Result<Box<dyn Firmware>>;

/// A controller that can be simulated.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct ModelInfo {
    /// Its name, as in `sim:NAME`.
    pub name: &'static str,
    /// The prefix of its protocol.
    pub protocol: &'static str,
    /// What it is.
    pub summary: &'static str,
}

/// Every controller that can be simulated.
pub fn models() -> Vec<ModelInfo> {
    let of = |family: &&Family| {
        let protocol = family.protocol.prefix;
        (family.models)().into_iter().map(move |(name, summary)| ModelInfo {
            name,
            protocol,
            summary,
        })
    };
    FAMILIES.iter().flat_map(of).collect()
}

/// Finds a model's family, and its name as that family spells it.
pub(crate) fn find(model: &str) -> Result<(&'static Family, &'static str)> {
    let within = |family: &&'static Family| {
        let found =
            (family.models)().into_iter().find(|(name, _)| name.eq_ignore_ascii_case(model));
        found.map(|(name, _)| (*family, name))
    };
    FAMILIES.iter().find_map(within).ok_or_else(|| {
        Error::Invalid(text::unknown("simulator", model, models().iter().map(|model| model.name)))
    })
}
