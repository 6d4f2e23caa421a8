//! The faults that a simulator can be given, by name.

use std::time::Duration;

use leadscrew_protocol::{Value, text};
use serde::Serialize;

use crate::registry::{FAMILIES, Family};
use crate::{Error, Result};

/// A fault that can be asked for.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct FaultInfo {
    /// Its name.
    pub name: &'static str,
    /// What it does.
    pub summary: &'static str,
    /// The protocol whose simulators have it; `None` if all do.
    pub protocol: Option<&'static str>,
}

const COMMON: &[(&str, &str)] = &[
    ("drop", "Loses bytes, each with this chance (0.01)"),
    ("flip", "Flips a bit in bytes, each with this chance (0.01)"),
    ("insert", "Adds a random byte after bytes, each with this chance (0.01)"),
    ("cut", "Cuts replies short, each with this chance (0.1)"),
    ("late", "Holds replies, or their tails, back for 0.3 to 3 s, each with this chance (0.1)"),
    ("missing", "Loses whole replies, each with this chance (0.1)"),
    ("baud", "Sets the controller to this rate; a host at another one gets garbage"),
    ("parity", "Sets the controller to the other parity; a pty or TCP hides this one"),
    ("unplug", "Takes the port away for 2 s"),
    ("power-cycle", "Cuts the power for 2 s"),
    ("stall", "Jams the moving stage"),
    ("limit", "Closes the limit switch ahead of the moving stage"),
];

/// Every fault: those that all simulators have, then each protocol's quirks.
pub fn faults() -> Vec<FaultInfo> {
    let quirks = FAMILIES.iter().map(|family| (family.quirks, Some(family.protocol.prefix)));
    let lists = std::iter::once((COMMON, None)).chain(quirks);
    let described = lists.flat_map(|(list, protocol)| {
        list.iter().map(move |&(name, summary)| FaultInfo { name, summary, protocol })
    });
    described.collect()
}

/// Damage that the line does at random.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Noise {
    Drop,
    Flip,
    Insert,
    Cut,
    Late,
    Missing,
}

/// Something that happens once.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Accident {
    Unplug,
    PowerCycle,
    Stall,
    Limit,
}

/// When an accident happens.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Moment {
    Now,
    /// Halfway through the next motion, or a second into it if that is sooner.
    MidMove,
    IntoMove(Duration),
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Fault {
    Noise(Noise, f64),
    Baud(u32),
    Parity,
    Accident(Accident, Moment),
    Quirk(&'static str),
}

impl Fault {
    /// Reads `NAME` or `NAME:VALUE`.
    pub fn parse(spec: &str, family: &Family) -> Result<Self> {
        let spec = spec.trim().to_ascii_lowercase();
        let (name, value) = match spec.split_once([':', '=']) {
            Some((name, value)) => (name.replace('_', "-"), Some(value)),
            None => (spec.replace('_', "-"), None),
        };
        let number = |default: f64, most: f64, wanted: &str| {
            let number = value.map_or(Ok(default), |value| Value::from(value).as_float());
            number.ok().filter(|number| (0.0..=most).contains(number)).ok_or_else(|| {
                Error::Invalid(format!("in the fault `{spec}`, the value must be {wanted}"))
            })
        };
        let noise = |noise, default| Ok(Self::Noise(noise, number(default, 1.0, "0 to 1")?));
        let accident = |accident| {
            let seconds = || number(0.0, 1e6, "`now`, or seconds into the next move");
            let moment = match value {
                None => Moment::MidMove,
                Some("now") => Moment::Now,
                Some(_) => Moment::IntoMove(Duration::from_secs_f64(seconds()?)),
            };
            Ok(Self::Accident(accident, moment))
        };
        let other_baud = if family.protocol.line.baud == 9600 { 19200.0 } else { 9600.0 };
        let quirk = family.quirks.iter().find(|(quirk, _)| *quirk == name);

        match (name.as_str(), quirk) {
            ("drop", _) => noise(Noise::Drop, 0.01),
            ("flip", _) => noise(Noise::Flip, 0.01),
            ("insert", _) => noise(Noise::Insert, 0.01),
            ("cut", _) => noise(Noise::Cut, 0.1),
            ("late", _) => noise(Noise::Late, 0.1),
            ("missing", _) => noise(Noise::Missing, 0.1),
            ("baud", _) => Ok(Self::Baud(number(other_baud, 1e7, "a baud rate")? as u32)),
            ("unplug", _) => accident(Accident::Unplug),
            ("power-cycle", _) => accident(Accident::PowerCycle),
            ("stall", _) => accident(Accident::Stall),
            ("limit", _) => accident(Accident::Limit),
            ("parity", _) | (_, Some(_)) if value.is_some() => {
                Err(Error::Invalid(format!("the fault `{name}` takes no value")))
            }
            ("parity", _) => Ok(Self::Parity),
            (_, Some((quirk, _))) => Ok(Self::Quirk(quirk)),
            (_, None) => {
                let names = COMMON.iter().chain(family.quirks).map(|(name, _)| name);
                Err(Error::Invalid(text::unknown("fault", &name, names)))
            }
        }
    }
}
