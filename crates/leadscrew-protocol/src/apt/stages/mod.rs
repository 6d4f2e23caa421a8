//! The stages and actuators, with their scales. Lengths are in mm and angles in degrees.

mod catalogue;

use std::ops::RangeInclusive;

use super::Drive;
use super::Drive::Stepper;
use super::motor::{HomeDirection, HomeSwitch, SwitchMode};
use crate::{Error, Result, text};

pub use catalogue::STAGES;

/// One kind of stage or actuator. A value that no source gives is left out.
#[derive(Debug, PartialEq)]
#[non_exhaustive]
pub struct Stage {
    /// Its part number.
    pub name: &'static str,
    /// Whether it turns, and so works in degrees.
    pub rotary: bool,
    /// The length of its travel.
    pub travel: Option<f64>,
    /// A safe speed, per second.
    pub speed: Option<f64>,
    /// A safe acceleration, per second squared.
    pub acceleration: Option<f64>,
    /// A safe speed for homing.
    pub home_speed: Option<f64>,
    /// Which way it homes, to which switch, and how far from the switch home is.
    pub home: Option<(HomeDirection, HomeSwitch, f64)>,
    /// The modes of its forward and its reverse limit switch.
    pub switches: Option<[SwitchMode; 2]>,
    /// Where its figures come from.
    pub source: &'static str,
    /// Any stepper is `Drive::Stepper` here.
    motor: Drive,
    /// Encoder counts, or a stepper's full steps, per unit.
    gearing: f64,
    /// The gearing that release 1 took it to have, if that was wrong.
    former_gearing: Option<f64>,
    /// Whether home is the middle of its travel.
    centred: bool,
}

/// Part numbers that are not the stage's name with an ending.
const ALIASES: [(&str, &str); 6] = [
    ("MLS2031", "MLS203"),
    ("MLS2032", "MLS203"),
    ("ZFS6", "ZFS06"),
    ("ZFS6B", "ZFS06"),
    ("MAX343", "NANOMAX300"),
    ("M30XY", "M30X"),
];

/// A part number without what people leave out or vary. `/M` marks a metric variant.
fn plain(name: &str) -> String {
    let name = name.to_ascii_uppercase().replace("/M", "");
    name.replace(|c: char| !c.is_ascii_alphanumeric(), "").replace("MZ8", "Z8")
}

impl Stage {
    /// Finds a stage by its part number. Case and punctuation do not matter, and nor do the marks of
    /// variants that have the same drive: `/M`, and the endings `B`, `V`, `BV`, `S` and `H`.
    pub fn named(name: &str) -> Result<&'static Self> {
        let typed = plain(name);
        let alias = ALIASES.iter().find(|(alias, _)| *alias == typed);
        let wanted = alias.map_or(&*typed, |(_, name)| name);
        let ending_in = |ending: &str| {
            let stem = wanted.strip_suffix(ending)?;
            STAGES.iter().find(|stage| plain(stage.name) == stem)
        };
        ["", "B", "V", "BV", "S", "H", "M", "SM"].into_iter().find_map(ending_in).ok_or_else(|| {
            Error::Invalid(text::unknown("stage", name, STAGES.iter().map(|stage| stage.name)))
        })
    }

    /// The stage that a DC cube's `stage_hint` names, if it is one of these.
    #[doc(hidden)]
    pub fn hinted(hint: u8) -> Option<&'static Self> {
        const FROM_5: [&str; 7] =
            ["CR1-Z7", "PRM1-Z8", "MTS25-Z8", "MTS50-Z8", "Z825", "Z812", "Z806"];
        Self::named(FROM_5.get(usize::from(hint.checked_sub(5)?))?).ok()
    }

    /// Counts per mm or per degree on a controller; `None` if it cannot drive this stage.
    pub fn counts_per_unit(&self, drive: Drive) -> Option<f64> {
        match (self.motor, drive) {
            (Stepper, Stepper) => Some(self.gearing * 128.0),
            (Stepper, Drive::FineStepper) => Some(self.gearing * 2048.0),
            (own, drive) => (own == drive).then_some(self.gearing),
        }
    }

    /// Its travel as positions from home.
    pub fn span(&self) -> Option<RangeInclusive<f64>> {
        let start = if self.centred { -self.travel? / 2.0 } else { 0.0 };
        Some(start..=start + self.travel?)
    }

    /// How far it really moved for each unit that release 1 was asked for, if not one.
    #[doc(hidden)]
    pub fn former_share(&self) -> Option<f64> {
        self.former_gearing.map(|former| former / self.gearing)
    }
}
