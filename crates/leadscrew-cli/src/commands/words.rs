//! The words that several verbs take: axes, and values for them.

use leadscrew::{Axis, AxisInfo, Quantity, Result, Rig, Unit};

use crate::{invalid, output, unshielded};

/// The axes named, or else all of them.
pub fn chosen(rig: &Rig, names: &[String]) -> Result<Vec<Axis>> {
    match names {
        [] => Ok(rig.axes()),
        _ => names.iter().map(|name| rig.axis(name)).collect(),
    }
}

/// Splits `x=1.5mm` into its axis and its value. A lone axis needs no name.
pub fn assignment<'a, 'w>(rig: &'a Rig, word: &'w str) -> Result<(&'a AxisInfo, &'w str)> {
    match (word.split_once('='), &rig.info().axes[..]) {
        (Some((axis, value)), _) => Ok((rig.info().axis(axis.trim())?, value)),
        (None, [axis]) => Ok((axis, word)),
        (None, []) => Err(invalid(output::NO_AXES)),
        (None, axes) => {
            let names: Vec<_> = axes.iter().map(|axis| &*axis.name).collect();
            let (word, first) = (unshielded(word), names[0]);
            let example = if names.contains(&&*word) {
                format!("{word}=1mm")
            } else {
                format!("{first}={word}")
            };
            Err(invalid(format!(
                "write AXIS=VALUE, as in {example}; the axes are {}",
                names.join(", ")
            )))
        }
    }
}

/// Reads `x=1.5mm` as what an axis is to be called, and `x` alone as zero.
pub fn declarations<'a>(rig: &'a Rig, words: &[String]) -> Result<Vec<(&'a str, Quantity)>> {
    let declared = |word: &String| match rig.info().axis(word) {
        Ok(axis) => Ok((axis.name.as_str(), Quantity::new(0.0, axis.unit))),
        Err(unknown) if !word.contains('=') && word.starts_with(char::is_alphabetic) => {
            Err(unknown)
        }
        Err(_) => {
            let (axis, value) = assignment(rig, word)?;
            Ok((axis.name.as_str(), axis.parse(value)?))
        }
    };
    with_units(words).iter().map(declared).collect()
}

/// The unit of a bare speed or pitch: the rig file's, if the axes and the `amounts` all have that.
/// Beside `100um` on an axis in millimetres, either reading could be wrong by a thousand times.
pub fn common_unit<'a>(
    axes: impl IntoIterator<Item = &'a AxisInfo>,
    amounts: impl IntoIterator<Item = Quantity>,
) -> Option<Unit> {
    let own = axes.into_iter().map(|axis| axis.default_unit);
    let units = own.chain(amounts.into_iter().map(|amount| Some(amount.unit)));
    units.reduce(|one, other| one.filter(|_| one == other))?
}

/// Joins `x=1.5 mm`, which the shell has split, back into one word.
pub fn with_units(words: &[String]) -> Vec<String> {
    let mut joined: Vec<String> = Vec::new();
    for word in words {
        let is_unit = word.split('/').next().is_some_and(|unit| unit.parse::<Unit>().is_ok());
        match joined
            .last_mut()
            .filter(|last| is_unit && last.ends_with(|c: char| c.is_ascii_digit()))
        {
            Some(last) => last.push_str(word),
            None => joined.push(word.clone()),
        }
    }
    joined
}
