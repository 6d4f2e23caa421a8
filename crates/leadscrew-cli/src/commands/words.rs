//! The words that several verbs take: axes, and values for them.

use leadscrew::{Axis, AxisInfo, Result, Rig, Unit};

use crate::{invalid, output, unshielded};

/// The axes named, or else all of them.
pub fn chosen(rig: &Rig, names: &[String]) -> Result<Vec<Axis>> {
    match names {
        [] => Ok(rig.axes()),
        _ => names.iter().map(|name| rig.axis(name)).collect(),
    }
}

/// Splits `x=1.5mm` into its axis and its value. A lone axis needs no name.
pub fn assignment<'a>(rig: &'a Rig, word: &'a str) -> Result<(&'a AxisInfo, &'a str)> {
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
