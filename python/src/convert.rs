//! Errors, records and amounts, between Rust and Python.

use std::time::Duration;

use leadscrew::{AxisInfo, Error, ErrorKind, Fields, Move, Quantity, Unit, Value};
use pyo3::IntoPyObjectExt;
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyMapping, PyString};
use serde::Serialize;
use serde_json::{Value as Json, json};

use crate::callout;

/// Turns the library's errors into the exceptions of their causes.
pub trait Raise<T> {
    fn raise(self) -> PyResult<T>;
}

impl<T, E: Into<Error>> Raise<T> for Result<T, E> {
    fn raise(self) -> PyResult<T> {
        self.map_err(|error| exception(error.into()))
    }
}

fn exception(error: Error) -> PyErr {
    let built = Python::attach(|py| {
        let described = from_json(py, &json!(error))?;
        callout::call(py, ("_errors", "_from_json"), (described,)).map(PyErr::from_value)
    });
    built.unwrap_or_else(|failure| failure)
}

pub fn invalid(why: impl Into<String>) -> PyErr {
    exception(Error::new(ErrorKind::Invalid, why))
}

fn invalid_on(axis: &AxisInfo, why: impl ToString) -> PyErr {
    exception(Error::new(ErrorKind::Invalid, why.to_string()).on_axis(&axis.name))
}

pub fn from_json<'py>(py: Python<'py>, value: &Json) -> PyResult<Bound<'py, PyAny>> {
    match value {
        Json::Null => py.None().into_bound_py_any(py),
        Json::Bool(on) => on.into_bound_py_any(py),
        Json::Number(number) => match number.as_i64() {
            Some(whole) => whole.into_bound_py_any(py),
            None => number.as_f64().into_bound_py_any(py),
        },
        Json::String(text) => text.into_bound_py_any(py),
        Json::Array(items) => {
            let items: PyResult<Vec<_>> = items.iter().map(|item| from_json(py, item)).collect();
            items?.into_bound_py_any(py)
        }
        Json::Object(entries) => {
            let dict = PyDict::new(py);
            entries.iter().try_for_each(|(key, item)| dict.set_item(key, from_json(py, item)?))?;
            Ok(dict.into_any())
        }
    }
}

/// `value` as the dataclass of that name in `_records.py`.
pub fn record<'py>(
    py: Python<'py>,
    class: &str,
    value: &impl Serialize,
) -> PyResult<Bound<'py, PyAny>> {
    let fields = from_json(py, &json!(value))?;
    callout::call(py, ("_records", "from_json"), (class, fields))
}

pub fn records<'py>(
    py: Python<'py>,
    class: &str,
    values: &[impl Serialize],
) -> PyResult<Vec<Bound<'py, PyAny>>> {
    values.iter().map(|value| record(py, class, value)).collect()
}

/// The entries of a mapping whose keys are names.
pub fn entries<'py>(mapping: &Bound<'py, PyMapping>) -> PyResult<Vec<(String, Bound<'py, PyAny>)>> {
    mapping.items()?.extract()
}

/// The value of a setting or of a command's field.
pub fn value(given: &Bound<'_, PyAny>) -> PyResult<Value> {
    nested_value(given, 0)
}

fn nested_value(given: &Bound<'_, PyAny>, depth: u8) -> PyResult<Value> {
    let inner = |item: &Bound<'_, PyAny>| match depth {
        ..8 => nested_value(item, depth + 1),
        _ => Err(invalid("the value is nested too deeply")),
    };
    if let Some(text) = text_of(given)? {
        Ok(Value::Text(text))
    } else if let Ok(on) = given.extract() {
        Ok(Value::Bool(on))
    } else if let Ok(whole) = given.extract() {
        Ok(Value::Int(whole))
    } else if let Ok(mapping) = given.cast::<PyMapping>() {
        let fields = entries(mapping)?.into_iter().map(|(name, item)| Ok((name, inner(&item)?)));
        fields.collect::<PyResult<Fields>>().map(Value::Record)
    } else if let Ok(items) = given.try_iter() {
        items.map(|item| inner(&item?)).collect::<PyResult<_>>().map(Value::List)
    } else {
        given.extract().map(Value::Float)
    }
}

/// A string, or anything that carries a unit written out as one.
pub fn text_of(given: &Bound<'_, PyAny>) -> PyResult<Option<String>> {
    if given.is_instance_of::<PyString>() {
        given.extract().map(Some)
    } else if given.hasattr("units")? || given.hasattr("unit")? {
        callout::call(given.py(), ("_units", "to_text"), (given,))?.extract()
    } else {
        Ok(None)
    }
}

/// An amount that is neither a string nor a pint quantity.
pub fn number(given: &Bound<'_, PyAny>) -> PyResult<f64> {
    if let (Ok(number), Err(_)) = (given.extract(), given.extract::<bool>()) {
        return Ok(number);
    }
    let found = given.get_type().name()?;
    Err(PyTypeError::new_err(format!(
        "expected a number, a string or a pint quantity, not {found}"
    )))
}

/// A number, a string or a pint quantity. `order` is 1 for a speed, and a number is in `default`.
pub fn amount(
    given: &Bound<'_, PyAny>,
    default: Option<Unit>,
    order: u8,
) -> PyResult<leadscrew::Result<Quantity>> {
    if let Some(text) = text_of(given)? {
        return Ok(Quantity::parse_rate(&text, default, order));
    }
    let number = number(given)?;
    Ok(default.map(|unit| Quantity::new(number, unit)).ok_or_else(|| {
        let example = ["um", "um/s"][usize::from(order)];
        let why = format!("{number} has no unit; pass one, such as unit=\"{example}\"");
        Error::new(ErrorKind::Invalid, why)
    }))
}

/// What `given` asks of an axis, and the unit to answer in: `unit`, or else that of `given`.
pub fn target(
    axis: &AxisInfo,
    given: &Bound<'_, PyAny>,
    unit: Option<&str>,
    order: u8,
) -> PyResult<(Quantity, Unit)> {
    let read = |unit| match order {
        0 => str::parse(unit),
        _ => Quantity::parse_rate(&format!("1 {unit}"), None, order).map(|one| one.unit),
    };
    let unit = unit.map(read).transpose().map_err(|error| invalid_on(axis, error))?;
    let quantity = amount(given, unit.or(axis.default_unit), order)?;
    let quantity = quantity.map_err(|error| invalid_on(axis, error))?;
    match unit.filter(|unit| *unit != quantity.unit) {
        Some(other) => Ok((quantity, unit_of(axis, Some(other.symbol()))?)),
        None => Ok((quantity, quantity.unit)),
    }
}

/// The unit of a bare speed or pitch: `unit`, or else the rig file's if the axes and their amounts
/// all have that. Beside "100um" on an axis in mm, either reading could be wrong by a thousand times.
pub fn bare_unit<'a>(
    unit: Option<&str>,
    amounts: impl IntoIterator<Item = (&'a AxisInfo, Unit)>,
) -> Option<Unit> {
    let own = amounts.into_iter().map(|(axis, own)| axis.default_unit.filter(|unit| *unit == own));
    match unit {
        Some(unit) => unit.parse().ok(),
        None => own.reduce(|one, other| one.filter(|_| one == other))?,
    }
}

/// Like [`amount`], for the argument called `name`.
pub fn argument(
    name: &str,
    given: &Bound<'_, PyAny>,
    default: Option<Unit>,
    order: u8,
) -> PyResult<Quantity> {
    let per = ["", "/s"][usize::from(order)];
    if let (None, None, Ok(number)) = (default, text_of(given)?, given.extract::<f64>()) {
        return Err(invalid(format!(
            "{name}={number} has no unit; write \"{number}um{per}\", say"
        )));
    }
    amount(given, default, order)?.map_err(|error| error.within(name)).raise()
}

/// `request` with a move's `speed` and `straight`. A bare speed is in `default` per second.
pub fn paced(
    request: Move,
    speed: Option<&Bound<'_, PyAny>>,
    default: Option<Unit>,
    straight: bool,
) -> PyResult<Move> {
    let speed = speed.map(|speed| argument("speed", speed, default, 1)).transpose()?;
    let request = speed.into_iter().fold(request, Move::speed);
    Ok(if straight { request.straight() } else { request })
}

/// The unit to report an axis in. One that cannot express it is refused before anything moves.
pub fn unit_of(axis: &AxisInfo, unit: Option<&str>) -> PyResult<Unit> {
    let Some(unit) = unit else { return Ok(axis.default_unit.unwrap_or(axis.unit)) };
    match unit.parse::<Unit>().map_err(|error| invalid_on(axis, error))? {
        unit if unit == Unit::Counts || unit.base() == axis.unit => Ok(unit),
        unit if axis.unit == Unit::Counts => Err(invalid_on(
            axis,
            format_args!("it has no scale for {unit}; use counts, or add step= to its address"),
        )),
        unit => Err(invalid_on(axis, format_args!("{} cannot be given in {unit}", axis.unit))),
    }
}

pub fn seconds(what: &str, seconds: f64) -> PyResult<Duration> {
    let span = Duration::try_from_secs_f64(seconds).ok().filter(|span| span.as_secs() < 1 << 32);
    span.ok_or_else(|| invalid(format!("{what} must be a number of seconds, not {seconds}")))
}
