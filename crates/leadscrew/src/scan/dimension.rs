//! A dimension as the user gives it, before it is found on a rig.

use std::str::FromStr;

use super::MOST_POINTS;
use crate::ErrorKind::Invalid;
use crate::controller::number_in;
use crate::units::split_number;
use crate::{Error, Quantity, Result};

/// An axis, a selector or a writable setting, and the values that it takes in turn.
///
/// It parses from `filter=DAPI,GFP`, from `angle=0deg..90deg:4` with a number of points, or from
/// `angle=0deg..90deg:30deg` with a step. Commas join values and ranges alike.
#[derive(Debug, Clone, PartialEq)]
pub struct Dimension {
    name: String,
    items: Vec<String>,
}

impl Dimension {
    /// A dimension of these values or ranges, each as one would type it.
    pub fn new<V: ToString>(name: impl Into<String>, values: impl IntoIterator<Item = V>) -> Self {
        let items = values.into_iter().map(|value| value.to_string().trim().to_owned());
        Self { name: name.into(), items: items.collect() }
    }

    /// The part that it names.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Every value. A selector gives its `labels`, which are taken as they are.
    pub(super) fn values(&self, labels: Option<&[String]>) -> Result<Vec<String>> {
        let mut values = Vec::new();
        for item in &self.items {
            let is_label = labels.into_iter().flatten().any(|own| own.eq_ignore_ascii_case(item));
            match item.split_once("..").filter(|_| !is_label) {
                Some((from, rest)) => values.extend(range(from, rest, labels.is_some())?),
                None => values.push(item.clone()),
            }
            check_count(values.len() as f64)?;
        }
        if values.is_empty() || values.iter().any(String::is_empty) {
            return Err(Invalid.error("a value is missing; write it as in 1mm,2mm or 0mm..1mm:11"));
        }
        // `1,5mm` may well have meant one and a half.
        let mut units = values.iter().filter_map(|value| Some(split_number(value).ok()?.1));
        let is_mixed = units.clone().any(str::is_empty) && units.any(|unit| !unit.is_empty());
        let why = "give every value its unit, and write decimals with a point";
        Invalid.unless(!is_mixed || labels.is_some(), why).map(|()| values)
    }
}

impl FromStr for Dimension {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        let (name, values) = text.split_once('=').ok_or_else(|| {
            Invalid.error(format!(
                "`{text}` is no dimension; write it as in x=0mm..1mm:11 or filter=DAPI,GFP"
            ))
        })?;
        Ok(Self::new(name.trim(), values.split(',')))
    }
}

pub(super) fn check_count(count: f64) -> Result<()> {
    match count <= MOST_POINTS as f64 {
        true => Ok(()),
        false => Err(Invalid.error(format!("a scan has at most {MOST_POINTS} points; take fewer"))),
    }
}

/// The values of `from..rest`. Slots go one by one unless they are told otherwise.
fn range(from: &str, rest: &str, is_of_slots: bool) -> Result<Vec<String>> {
    let (to, spacing) = match rest.split_once(':') {
        Some((to, spacing)) => (to, spacing.trim()),
        None if is_of_slots => (rest, "1.0"),
        None => {
            let why = format!("`{from}..{rest}` needs a number of points, as in :11, or a step");
            return Err(Invalid.error(why));
        }
    };
    // `0...5` could end at 5 or at 0.5.
    Invalid.unless(!to.starts_with('.'), "a range has two dots, as in 0mm..0.5mm:6")?;
    let units = [split_number(from)?.1, split_number(to)?.1];
    let unit = if units[0].is_empty() { units[1] } else { units[0] };
    let (from, to) = (convert(from, unit)?, convert(to, unit)?);
    let (count, step) = match spacing.parse::<i64>() {
        Ok(count @ 2..) => (count as f64, (to - from) / (count - 1) as f64),
        Ok(_) => return Err(Invalid.error("a range has at least 2 points; a step needs its unit")),
        Err(_) => {
            let step = convert(spacing, unit)?.abs();
            Invalid.unless(step > 0.0, "a step must not be zero")?;
            (((to - from).abs() / step + 1e-9).floor() + 1.0, step.copysign(to - from))
        }
    };
    check_count(count)?;
    // Twelve digits of the larger end, so that a range through zero hits it.
    let decimals = (12.0 - from.abs().max(to.abs()).log10().ceil()).clamp(0.0, 40.0) as usize;
    let value = |index: usize| {
        let rounded = format!("{:.decimals$}", from + step * index as f64).parse();
        format!("{}{unit}", rounded.unwrap_or(f64::NAN) + 0.0)
    };
    Ok((0..count as usize).map(value).collect())
}

/// A number in `unit`, which may be that of an axis, of a rate or of any other setting.
fn convert(text: &str, unit: &str) -> Result<f64> {
    if unit.is_empty() && !split_number(text)?.1.is_empty() {
        return Err(Invalid.error("the step has a unit, so give the range's ends one too"));
    }
    let as_rate = |order| {
        let wanted = Quantity::parse_rate(&format!("1{unit}"), None, order).ok()?.unit;
        Quantity::parse_rate(text, None, order).ok()?.in_unit(wanted).ok()
    };
    (0..3).find_map(as_rate).map_or_else(|| number_in(text, unit), Ok)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn values(text: &str) -> Result<String> {
        Ok(Dimension::new("x", text.split(',')).values(None)?.join(" "))
    }

    #[test]
    fn lists_counts_and_steps() {
        for (text, expected) in [
            ("0deg..90deg:4", "0deg 30deg 60deg 90deg"),
            ("90..0deg:40deg", "90deg 50deg 10deg"),
            ("-0.3ps..0.1ps:100fs", "-0.3ps -0.2ps -0.1ps 0ps 0.1ps"),
            ("500um/s..1mm/s:2", "500um/s 1000um/s"),
            ("0mW..0.002W:3,5mW", "0mW 1mW 2mW 5mW"),
            ("0..20:10.0", "0 10 20"),
            ("on, off", "on off"),
        ] {
            assert_eq!(values(text).as_deref(), Ok(expected));
        }
    }

    #[test]
    fn bad_values_say_what_is_wrong() {
        for (text, why) in [
            ("0mm..1mm", "number of points"),
            ("0mm..1mm:1", "at least 2"),
            ("0mm..1mm:0um", "not be zero"),
            ("0mm..1deg:3", "should be in mm"),
            ("0..1:5um", "ends one too"),
            ("0...5mm:3", "two dots"),
            ("0mm..1m:1e-300nm", "at most 1000000"),
            ("0mm..1mm:99999999999", "at most 1000000"),
            ("1,5mm", "decimals with a point"),
            ("1mm,", "is missing"),
        ] {
            let error = values(text).unwrap_err().to_string();
            assert!(error.contains(why), "{text}: {error}");
        }
    }
}
