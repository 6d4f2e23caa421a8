//! Settings, readings and I/O lines.

use leadscrew::{Error, ErrorKind, Quantity, Reading, Result, Rig, Unit, Value};

use crate::handles::with_rig;
use crate::pointers::{OutInteger, OutNumbers, OutText, Text};
use crate::status::{Failure, Outcome};

/// Reads a setting such as "x.speed", or an instrument's such as "pump.power", as text that
/// leadscrew_set takes: "2000 um/s". Where several controllers have it, put one first: "stage.led".
#[unsafe(no_mangle)]
extern "C" fn leadscrew_get(
    rig: i32,
    name: Text,
    text: OutText,
    size: i32,
    needed: OutInteger,
) -> i32 {
    with_rig(rig, |rig| text.give(size, needed, || Ok(rig.get(&name.read("name")?)?.to_string())))
}

/// Reads a setting as a number in `unit`: any of its kind, such as "mm/s" or "mW", or "" if it has
/// none. A switch is 1 or 0.
#[unsafe(no_mangle)]
extern "C" fn leadscrew_get_number(rig: i32, name: Text, unit: Text, value: OutNumbers) -> i32 {
    with_rig(rig, |rig| {
        let (value, name, unit) = (value.room("value", 1)?, name.read("name")?, unit.read("unit")?);
        value.put(number(&rig.get(&name)?, unit.trim()).map_err(|error| error.within(&name))?)
    })
}

/// Writes a setting, such as "2mm/s" or "on", and fails unless it reads back. `force` is 0, or 1 to
/// consent to something that can ruin settings or equipment.
#[unsafe(no_mangle)]
extern "C" fn leadscrew_set(rig: i32, name: Text, value: Text, force: i32) -> i32 {
    with_rig(rig, |rig| set(rig, &name, value.read("value")?, force))
}

/// The same for a number in `unit`.
#[unsafe(no_mangle)]
extern "C" fn leadscrew_set_number(
    rig: i32,
    name: Text,
    value: f64,
    unit: Text,
    force: i32,
) -> i32 {
    with_rig(rig, |rig| {
        // Without the space, digits in the unit would become part of the number.
        let text = format!("{value} {}", unit.read("unit")?);
        set(rig, &name, text.trim_end().to_owned(), force)
    })
}

fn set(rig: &Rig, name: &Text, value: String, force: i32) -> Outcome {
    // An argument in the wrong place is no consent.
    if !matches!(force, 0 | 1) {
        return Err(Failure::invalid(format!("`force` is 0 or 1, not {force}")));
    }
    let (controller, name) = rig.locate_setting(&name.read("name")?)?;
    Ok(controller.set_with(&name, value, (force == 1).into()).map(drop)?)
}

fn number(reading: &Reading, unit: &str) -> Result<f64> {
    let split = |text: &str| {
        let (unit, per) = text.split_once('/').unwrap_or((text, ""));
        Some((unit.parse::<Unit>().ok()?, per.to_owned()))
    };
    let own = reading.unit.as_deref().unwrap_or_default();
    match (&reading.value, split(own).zip(split(unit))) {
        (Value::Bool(on), _) if unit.is_empty() => Ok(f64::from(*on)),
        _ if unit.is_empty() && !own.is_empty() => Err(Error::new(
            ErrorKind::Invalid,
            format!("it is in {own}, so `unit` cannot be empty"),
        )),
        (value, Some(((from, own_per), (to, per)))) if own_per == per => {
            Quantity::new(value.as_float()?, from).in_unit(to)
        }
        _ => reading.in_unit(unit),
    }
}
