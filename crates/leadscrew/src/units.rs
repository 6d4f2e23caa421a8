//! Lengths, angles and counts.

use std::fmt;
use std::str::FromStr;
use std::time::Duration;

use leadscrew_protocol::text;
use serde::{Deserialize, Serialize, Serializer};

use crate::ErrorKind::Invalid;
use crate::{Error, Result};

/// A unit of length or angle, or the controller's own counts.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[cfg_attr(feature = "_schema", derive(schemars::JsonSchema))]
#[serde(into = "&'static str", try_from = "String")]
#[non_exhaustive]
pub enum Unit {
    /// `nm`
    Nanometre,
    /// `um`, also written with either micro sign
    Micrometre,
    /// `mm`
    Millimetre,
    /// `cm`
    Centimetre,
    /// `m`
    Metre,
    /// `in`
    Inch,
    /// `deg`
    Degree,
    /// `rad`
    Radian,
    /// `mrad`
    Milliradian,
    /// `counts`: the numbers on the wire, with no direction or offset applied
    Counts,
    /// A thousandth of a picosecond of optical delay.
    Femtosecond,
    /// The unit of a delay line.
    Picosecond,
}

/// Each unit, its spellings, its base unit and its size in that.
const UNITS: &[(Unit, &[&str], Unit, f64)] = {
    use Unit::*;
    const RADIAN: f64 = 180.0 / std::f64::consts::PI;
    &[
        (Nanometre, &["nm"], Micrometre, 1e-3),
        (Micrometre, &["um", "\u{b5}m", "\u{3bc}m", "micron", "microns"], Micrometre, 1.0),
        (Millimetre, &["mm"], Micrometre, 1e3),
        (Centimetre, &["cm"], Micrometre, 1e4),
        (Metre, &["m"], Micrometre, 1e6),
        (Inch, &["in", "inch"], Micrometre, 25_400.0),
        (Degree, &["deg", "°", "degree", "degrees"], Degree, 1.0),
        (Radian, &["rad"], Degree, RADIAN),
        (Milliradian, &["mrad"], Degree, RADIAN / 1e3),
        (Counts, &["counts", "count"], Counts, 1.0),
        (Femtosecond, &["fs"], Picosecond, 1e-3),
        (Picosecond, &["ps"], Picosecond, 1.0),
    ]
};

impl Unit {
    /// Its symbol, such as `um`.
    pub fn symbol(self) -> &'static str {
        UNITS[self as usize].1[0]
    }

    /// The unit that positions of its kind are reported in: `um`, `deg` or `counts`.
    pub fn base(self) -> Self {
        UNITS[self as usize].2
    }
}

impl FromStr for Unit {
    type Err = Error;

    fn from_str(symbol: &str) -> Result<Self> {
        let wanted = symbol.trim().to_lowercase();
        let found = UNITS.iter().find(|(_, spellings, ..)| spellings.contains(&wanted.as_str()));
        found.map(|(unit, ..)| *unit).ok_or_else(|| {
            Invalid.error(text::unknown("unit", symbol.trim(), UNITS.iter().map(|row| row.1[0])))
        })
    }
}

impl TryFrom<String> for Unit {
    type Error = Error;

    fn try_from(symbol: String) -> Result<Self> {
        symbol.parse()
    }
}

impl From<Unit> for &'static str {
    fn from(unit: Unit) -> Self {
        unit.symbol()
    }
}

impl fmt::Display for Unit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.symbol())
    }
}

/// A number with its unit. As a speed it is per second, and as an acceleration per second squared.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Quantity {
    /// The number.
    pub value: f64,
    /// Its unit.
    pub unit: Unit,
}

/// So many micrometres.
pub const fn um(value: f64) -> Quantity {
    Quantity::new(value, Unit::Micrometre)
}

/// So many millimetres.
pub const fn mm(value: f64) -> Quantity {
    Quantity::new(value, Unit::Millimetre)
}

/// So many degrees.
pub const fn deg(value: f64) -> Quantity {
    Quantity::new(value, Unit::Degree)
}

/// So many of the controller's counts.
pub const fn counts(value: f64) -> Quantity {
    Quantity::new(value, Unit::Counts)
}

impl Quantity {
    /// So many of `unit`.
    pub const fn new(value: f64, unit: Unit) -> Self {
        Self { value, unit }
    }

    /// Reads `1.5mm` or `-200 um`. A bare number is in `default`, and is refused if there is none.
    pub fn parse(text: &str, default: Option<Unit>) -> Result<Self> {
        Self::parse_rate(text, default, 0)
    }

    /// Like [`parse`](Self::parse), for a speed such as `2mm/s`.
    pub fn parse_speed(text: &str, default: Option<Unit>) -> Result<Self> {
        Self::parse_rate(text, default, 1)
    }

    /// Like [`parse`](Self::parse), for an acceleration such as `5mm/s2`.
    pub fn parse_acceleration(text: &str, default: Option<Unit>) -> Result<Self> {
        Self::parse_rate(text, default, 2)
    }

    /// Reads a quantity per second to the power of `order`.
    #[doc(hidden)]
    pub fn parse_rate(text: &str, default: Option<Unit>, order: u8) -> Result<Self> {
        let (value, unit) = split_number(text)?;
        let per = per_second(order);
        if unit.is_empty() {
            return default.map(|unit| Self::new(value, unit)).ok_or_else(|| {
                Invalid.error(format!(
                    "`{text}` has no unit; write {value}um{per}, {value}mm{per}, {value}deg{per} \
                     or {value}counts{per}"
                ))
            });
        }
        let unit = unit.replace(' ', "").replace("^2", "2").replace('²', "2");
        let unit = unit.strip_suffix(per).ok_or_else(|| {
            Invalid.error(format!("`{text}` needs a unit that ends in {per}, such as mm{per}"))
        })?;
        Ok(Self::new(value, unit.parse()?))
    }

    /// The number in another unit of the same kind.
    pub fn in_unit(self, unit: Unit) -> Result<f64> {
        if !self.value.is_finite() {
            return Err(Invalid.error(format!("{} is not a finite number", self.value)));
        }
        if self.unit.base() != unit.base() {
            return Err(Invalid.error(format!("{self} cannot be expressed in {unit}")));
        }
        match self.value * UNITS[self.unit as usize].3 / UNITS[unit as usize].3 {
            value if value.is_finite() => Ok(tidy(value)),
            _ => Err(Invalid.error(format!("{self} is too large to be expressed in {unit}"))),
        }
    }
}

impl FromStr for Quantity {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        Self::parse(text, None)
    }
}

impl fmt::Display for Quantity {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        // To a nanometre or a hundred-thousandth of a degree or a picosecond, whatever the unit.
        let (_, _, base, size) = UNITS[self.unit as usize];
        let decimals = if matches!(base, Unit::Degree | Unit::Picosecond) { 5.0 } else { 3.0 }
            + size.log10().round();
        let scale = 10_f64.powf(decimals);
        match tidy((self.value * scale).round() / scale) {
            shown if shown.abs() < 1e15 => write!(f, "{shown} {}", self.unit),
            _ => write!(f, "{:e} {}", self.value, self.unit),
        }
    }
}

/// Where an axis is.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "_schema", derive(schemars::JsonSchema))]
#[non_exhaustive]
pub struct Position {
    /// The position in `unit`.
    #[serde(rename = "position")]
    pub value: f64,
    /// `um`, `deg`, `ps` for a delay line, or `counts` for an axis with no known scale.
    #[cfg_attr(feature = "_schema", schemars(extend("enum" = ["um", "deg", "ps", "counts"])))]
    pub unit: Unit,
    /// The controller's own reading.
    #[serde(serialize_with = "whole_if_it_is")]
    pub counts: f64,
}

fn whole_if_it_is<S: Serializer>(number: &f64, serializer: S) -> Result<S::Ok, S::Error> {
    match number.fract() == 0.0 {
        true => serializer.serialize_i64(*number as i64),
        false => serializer.serialize_f64(*number),
    }
}

impl Position {
    /// The position in another unit of the same kind, or in counts.
    pub fn in_unit(self, unit: Unit) -> Result<f64> {
        match (unit, self.unit) {
            (Unit::Counts, _) => Ok(self.counts),
            (_, Unit::Counts) => Err(no_scale()),
            _ => Quantity::from(self).in_unit(unit),
        }
    }
}

impl From<Position> for Quantity {
    fn from(position: Position) -> Self {
        Self::new(position.value, position.unit)
    }
}

impl fmt::Display for Position {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        Quantity::from(*self).fmt(f)
    }
}

/// Reads a time with its unit: `250ms`, `1.5 s`, `2min`, `1h` or `100us`.
pub fn parse_duration(text: &str) -> Result<Duration> {
    let (value, unit) = split_number(text)?;
    let size = match unit.to_lowercase().as_str() {
        "us" | "\u{b5}s" | "\u{3bc}s" => 1e-6,
        "ms" => 1e-3,
        "s" | "sec" => 1.0,
        "min" => 60.0,
        "h" => 3600.0,
        "" if value == 0.0 => 1.0,
        _ => {
            return Err(
                Invalid.error(format!("`{text}` needs a unit of time: us, ms, s, min or h"))
            );
        }
    };
    let duration =
        Duration::try_from_secs_f64(value * size).ok().filter(|time| time.as_secs() < 1 << 32);
    duration.ok_or_else(|| Invalid.error(format!("`{text}` is negative or too long to be a time")))
}

pub(crate) fn no_scale() -> Error {
    Invalid.error(
        "no scale is known, so only counts can be used; give the size of one count in the \
         address or the rig file (step=0.1um), or name a catalogued stage (stage=MTS50-Z8)",
    )
}

pub(crate) fn per_second(order: u8) -> &'static str {
    ["", "/s", "/s2"][usize::from(order.min(2))]
}

/// Splits `-1.5e3 um` into its finite number and whatever follows.
pub(crate) fn split_number(text: &str) -> Result<(f64, &str)> {
    let text = text.trim();
    let numeric = |c: char| c.is_ascii_digit() || "+-\u{2212}.eE".contains(c);
    let number =
        text[..text.find(|c| !numeric(c)).unwrap_or(text.len())].trim_end_matches(['e', 'E']);
    let rest = text[number.len()..].trim();
    match number.replace('\u{2212}', "-").parse::<f64>() {
        Ok(_) if rest.starts_with(',') => {
            Err(Invalid.error(format!("`{text}` has a comma; write decimals with a point")))
        }
        Ok(value) if value.is_finite() => Ok((value, rest)),
        _ => Err(Invalid.error(format!("`{text}` does not start with a finite number"))),
    }
}

/// Drops the noise that binary arithmetic leaves in the last digits, and the sign of zero.
pub(crate) fn tidy(x: f64) -> f64 {
    let digits = 13.0 - x.abs().log10().ceil();
    if !(1.0..=22.0).contains(&digits) {
        return x + 0.0;
    }
    let scale = 10_f64.powi(digits as i32);
    (x * scale).round() / scale + 0.0
}

/// `value` to the fewest decimals that still round to the same multiple of `resolution`.
pub(crate) fn shortest(value: f64, resolution: f64) -> f64 {
    let mut rounded = (0..22).map(|n| 10_f64.powi(n)).map(|scale| (value * scale).round() / scale);
    tidy(rounded.find(|near| (near - value).abs() < 0.499 * resolution).unwrap_or(value))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn micrometres(text: &str) -> f64 {
        text.parse::<Quantity>().unwrap().in_unit(Unit::Micrometre).unwrap()
    }

    #[test]
    fn every_unit_has_its_size() {
        let lengths =
            ["2540000nm", "2540 um", "2540µm", "2540 μm", "2.54MM", ".254cm", "2.54e-3m", "+0.1in"];
        for text in lengths {
            assert_eq!(micrometres(text), 2540.0, "{text}");
        }
        assert_eq!(micrometres("\u{2212}1.1 mm"), -1100.0);
        let degrees = |text: &str| text.parse::<Quantity>().unwrap().in_unit(Unit::Degree).unwrap();
        assert_eq!(degrees("3.141592653589793rad"), 180.0);
        assert_eq!(degrees("1570.7963267948966 mrad"), 90.0);
        assert!(UNITS.iter().enumerate().all(|(index, row)| row.0 as usize == index));
    }

    #[test]
    fn bad_quantities_say_what_is_wrong() {
        for (text, why) in [
            ("1.5", "has no unit"),
            ("1.5 parsecs", "unknown unit `parsecs`"),
            ("NaNmm", "finite number"),
            ("infmm", "finite number"),
            ("1e999mm", "finite number"),
            ("1,5mm", "with a point"),
            ("", "finite number"),
        ] {
            let error = text.parse::<Quantity>().unwrap_err().to_string();
            assert!(error.contains(why), "{text}: {error}");
        }
        assert!(deg(1.0).in_unit(Unit::Millimetre).is_err());
        assert!(mm(1e308).in_unit(Unit::Micrometre).is_err());
        assert!(mm(f64::NAN).in_unit(Unit::Millimetre).is_err());
    }

    #[test]
    fn rates_need_their_time_unit() {
        assert_eq!(Quantity::parse_speed("-2 mm/s", None), Ok(mm(-2.0)));
        assert_eq!(Quantity::parse_acceleration("5deg/s^2", None), Ok(deg(5.0)));
        assert!(Quantity::parse_speed("2mm", None).is_err());
        assert!(Quantity::parse_speed("2mm/s2", None).is_err());
        assert!(Quantity::parse("2mm/s", None).is_err());
    }

    #[test]
    fn times_need_a_unit() {
        assert_eq!(parse_duration("250ms"), Ok(Duration::from_millis(250)));
        assert_eq!(parse_duration("1.5 min"), Ok(Duration::from_secs(90)));
        for text in ["5", "-1s", "1e30s"] {
            assert!(parse_duration(text).is_err(), "{text}");
        }
    }

    #[test]
    fn numbers_show_without_binary_noise() {
        assert_eq!(tidy(3.0 * 0.1), 0.3);
        assert_eq!(um(-0.0001).to_string(), "0 um");
        assert_eq!(mm(1.23456789).to_string(), "1.234568 mm");
    }
}
