//! [`Controller`].

use leadscrew::protocol::Protocol;
use leadscrew::{ControllerInfo, Fields};
use pyo3::prelude::*;
use pyo3::types::PyDict;
use serde_json::json;

use crate::convert::{self, Raise};
use crate::gil;
use crate::shared::SharedRig;

/// One controller of a rig: its settings, and every command in its manual.
#[pyclass(frozen, module = "leadscrew")]
pub struct Controller {
    shared: SharedRig,
    info: ControllerInfo,
}

impl Controller {
    pub fn find(shared: &SharedRig, name: Option<&str>) -> PyResult<Self> {
        let rig = shared.rig()?;
        let found = name.map_or_else(|| rig.only_controller(), |name| rig.controller(name));
        Ok(Self { shared: shared.clone(), info: found.raise()?.info().clone() })
    }

    pub fn handle(&self) -> PyResult<leadscrew::Controller> {
        self.shared.rig()?.controller(&self.info.name).raise()
    }
}

#[pymethods]
impl Controller {
    /// Its name in the rig. One opened by its address is named after its protocol.
    #[getter]
    fn name(&self) -> &str {
        &self.info.name
    }

    /// The address that it was opened by.
    #[getter]
    fn address(&self) -> &str {
        &self.info.address
    }

    /// Its model.
    #[getter]
    fn model(&self) -> &str {
        &self.info.model
    }

    /// The most points that a hardware sequence holds; 0 if it has no sequences.
    #[getter]
    fn sequence_capacity(&self) -> usize {
        self.info.sequence_capacity
    }

    /// List its settings, readings and I/O lines.
    fn settings<'py>(&self, py: Python<'py>) -> PyResult<Vec<Bound<'py, PyAny>>> {
        let handle = self.handle()?;
        convert::records(py, "Setting", &gil::call(py, || handle.settings())?)
    }

    /// Read one of its settings.
    fn get<'py>(&self, py: Python<'py>, name: &str) -> PyResult<Bound<'py, PyAny>> {
        let handle = self.handle()?;
        convert::record(py, "Reading", &gil::call(py, || handle.get(name))?)
    }

    /// Write one of its settings, and return the value read back.
    ///
    /// `force` consents to a setting that can ruin something.
    #[pyo3(signature = (name, value, *, force=false))]
    pub fn set<'py>(
        &self,
        name: &str,
        value: &Bound<'py, PyAny>,
        force: bool,
    ) -> PyResult<Bound<'py, PyAny>> {
        let (py, handle, value) = (value.py(), self.handle()?, convert::value(value)?);
        let taken = gil::call(py, || handle.set_with(name, value, force.into()))?;
        convert::record(py, "Reading", &taken)
    }

    /// Describe every command of its protocol, as `leadscrew commands --json` does.
    fn commands<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        convert::from_json(py, &json!(Protocol::named(&self.info.protocol).raise()?.commands()))
    }

    /// Send any command by its name in the manual, and return the replies.
    ///
    /// Fields are in wire units. Soft limits and zones do not apply, and motion is not waited for.
    /// `force` consents to a command that can ruin something.
    #[pyo3(signature = (command, /, *, force=false, **fields))]
    fn send<'py>(
        &self,
        py: Python<'py>,
        command: &str,
        force: bool,
        fields: Option<&Bound<'py, PyDict>>,
    ) -> PyResult<Vec<Bound<'py, PyAny>>> {
        let (handle, mut values) = (self.handle()?, Fields::new());
        for (name, value) in fields.into_iter().flatten() {
            values.push(name.extract::<String>()?, convert::value(&value)?);
        }
        let replies = gil::call(py, || handle.send(command, &values, force.into()))?;
        convert::records(py, "Reply", &replies)
    }

    fn __repr__(&self) -> String {
        let ControllerInfo { name, model, address, .. } = &self.info;
        format!("<Controller '{name}': {model} at {address}>")
    }
}
