//! [`InstrumentHandle`], on which the package's `Instrument` classes are built.

use leadscrew::{Action, Fields, InstrumentInfo, Quantity, Result, Unit};
use pyo3::prelude::*;
use serde_json::{Value as Json, json};

use crate::callout;
use crate::convert::{self, Raise, invalid};
use crate::pending::Pending;
use crate::rig::Rig;
use crate::shared::SharedRig;

/// An instrument of any kind.
#[pyclass(frozen, module = "leadscrew._native")]
pub struct InstrumentHandle {
    shared: SharedRig,
    info: InstrumentInfo,
}

/// The object of the class for that instrument's kind.
pub fn wrap<'py>(
    py: Python<'py>,
    shared: &SharedRig,
    found: Result<leadscrew::Instrument>,
) -> PyResult<Bound<'py, PyAny>> {
    let handle = InstrumentHandle { shared: shared.clone(), info: found.raise()?.info().clone() };
    callout::call(py, ("_instruments", "wrap"), (handle,))
}

impl InstrumentHandle {
    fn call<T: Send>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(leadscrew::Instrument) -> Result<T> + Send,
    ) -> PyResult<T> {
        self.shared.call(py, |rig| work(rig.instrument(&self.info.name)?))
    }

    fn axis(&self) -> &str {
        self.info.axis.as_deref().unwrap_or_default()
    }

    /// A position that it ends at is given in `unit`.
    fn act(
        &self,
        py: Python<'_>,
        action: Action,
        force: bool,
        unit: Option<Unit>,
    ) -> PyResult<Pending> {
        let present =
            move |found: Fields| match (found.get("position").zip(found.get("unit")), unit) {
                (Some((value, own)), Some(unit)) => Ok(json!(
                    Quantity::new(value.as_float()?, own.to_string().parse()?).in_unit(unit)?
                )),
                _ => Ok(if found.is_empty() { Json::Null } else { json!(found) }),
            };
        let begin =
            |rig: &leadscrew::Rig| rig.instrument(&self.info.name)?.start(action, force.into());
        Pending::start(py, &self.shared, begin, present)
    }

    fn unit(&self, unit: Option<&str>) -> PyResult<Unit> {
        let axis = self.shared.rig()?.info().axis(self.axis()).raise()?;
        match convert::unit_of(axis, unit)? {
            Unit::Counts if axis.unit != Unit::Counts => {
                Err(invalid(format!("axis {} has a scale, so give a unit of that", axis.name)))
            }
            unit => Ok(unit),
        }
    }
}

#[pymethods]
impl InstrumentHandle {
    fn info<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        convert::from_json(py, &json!(self.info))
    }

    fn rig(&self) -> Rig {
        Rig { shared: self.shared.clone() }
    }

    fn settings<'py>(&self, py: Python<'py>) -> PyResult<Vec<Bound<'py, PyAny>>> {
        convert::records(py, "Setting", &self.call(py, |own| own.settings())?)
    }

    fn get<'py>(&self, py: Python<'py>, name: &str) -> PyResult<Bound<'py, PyAny>> {
        convert::record(py, "Reading", &self.call(py, |own| own.get(name))?)
    }

    fn set<'py>(
        &self,
        name: &str,
        value: &Bound<'py, PyAny>,
        force: bool,
    ) -> PyResult<Bound<'py, PyAny>> {
        let (py, value) = (value.py(), convert::value(value)?);
        convert::record(
            py,
            "Reading",
            &self.call(py, |own| own.set_with(name, value, force.into()))?,
        )
    }

    fn readings<'py>(&self, py: Python<'py>) -> PyResult<Vec<(String, Bound<'py, PyAny>)>> {
        let readings = self.call(py, |own| own.readings())?.into_iter();
        readings.map(|(name, own)| Ok((name, convert::record(py, "Reading", &own)?))).collect()
    }

    fn number(&self, py: Python<'_>, name: &str, unit: &str) -> PyResult<f64> {
        self.call(py, |own| own.get(name)?.in_unit(unit))
    }

    /// Writes an amount, and returns the number read back: in `unit`, or else in that of the amount.
    fn set_number(
        &self,
        name: &str,
        amount: &Bound<'_, PyAny>,
        unit: Option<&str>,
        force: bool,
    ) -> PyResult<f64> {
        let (py, text) = (amount.py(), convert::text_of(amount)?);
        let text = text.map_or_else(|| convert::number(amount).map(|own| own.to_string()), Ok)?;
        let written = leadscrew::Reading::unit_in(&text).raise()?.to_owned();
        self.call(py, |own| {
            let settings = own.settings()?;
            let known = settings.iter().find(|setting| setting.name == name);
            let Some(wanted) = known.and_then(|setting| setting.unit.as_deref()) else {
                return own.get(name)?.in_unit("");
            };
            let Some(shown) = unit.or(Some(&*written).filter(|unit| !unit.is_empty())) else {
                let why = format!("{text} has no unit; pass one, such as unit=\"{wanted}\"");
                return Err(leadscrew::Error::new(leadscrew::ErrorKind::Invalid, why));
            };
            // A unit that the answer cannot be given in is refused before anything is written.
            leadscrew::Reading::convert(0.0, wanted, shown)?;
            let value = if written.is_empty() { format!("{text} {shown}") } else { text.clone() };
            own.set_with(name, value, force.into())?.in_unit(shown)
        })
    }

    /// Refuses what `set` is known to refuse. A number is in `unit`, if that is given.
    fn check(&self, name: &str, amount: &Bound<'_, PyAny>, unit: Option<&str>) -> PyResult<()> {
        let text = match convert::text_of(amount)? {
            Some(text) => text,
            None => format!("{}{}", convert::number(amount)?, unit.unwrap_or_default()),
        };
        self.call(amount.py(), |own| own.check_set(name, text.into()))
    }

    /// Starts an action, which is given as the server takes it.
    fn start(&self, action: &Bound<'_, PyAny>, force: bool) -> PyResult<Pending> {
        let parsed = serde_json::from_value(json!(convert::value(action)?));
        let parsed = parsed.map_err(|_| {
            invalid(format!(
                "{}: give finite numbers, and whole ones from 1 for what is counted",
                self.info.name
            ))
        })?;
        let is_field = parsed == Action::ScanField;
        let started = self.act(action.py(), parsed, force, None)?;
        Ok(if is_field { started.giving("FieldScan") } else { started })
    }

    fn start_search(
        &self,
        py: Python<'_>,
        range: &str,
        unit: Option<&str>,
        force: bool,
    ) -> PyResult<Pending> {
        let range =
            serde_json::from_value(range.into()).map_err(|why| invalid(format!("range: {why}")))?;
        self.act(py, Action::Search(range), force, Some(self.unit(unit)?))
    }

    fn start_follow(
        &self,
        py: Python<'_>,
        times: Vec<f64>,
        positions: Vec<f64>,
        unit: Option<&str>,
        period: f64,
    ) -> PyResult<Pending> {
        if unit.is_none()
            && self.shared.rig()?.info().axis(self.axis()).raise()?.default_unit.is_none()
        {
            return Err(invalid("the positions have no unit; pass one, such as unit=\"um\""));
        } else if !times.iter().chain(&positions).chain([&period]).all(|own| own.is_finite()) {
            return Err(invalid("a trajectory's times and positions must be finite"));
        }
        let unit = self.unit(unit)?;
        self.act(py, Action::Follow { times, positions, unit, period }, false, Some(unit))
    }

    fn lock_state(&self, py: Python<'_>) -> PyResult<String> {
        self.shared.call(py, |rig| Ok(rig.focus_lock(self.axis())?.state()?.to_string()))
    }

    fn start_lock(&self, py: Python<'_>) -> PyResult<Pending> {
        Pending::start(py, &self.shared, |rig| rig.focus_lock(self.axis())?.start_lock(), Ok)
    }

    fn unlock(&self, py: Python<'_>) -> PyResult<()> {
        self.shared.call(py, |rig| rig.focus_lock(self.axis())?.unlock())
    }
}
