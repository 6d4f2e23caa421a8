//! [`Axis`].

use leadscrew::{AxisInfo, AxisStatus, Move, Position, Quantity, Result, Unit};
use pyo3::prelude::*;
use serde_json::json;

use crate::controller::Controller;
use crate::convert::{self, Raise, target, unit_of};
use crate::pending::Pending;
use crate::shared::SharedRig;

/// One axis of a rig, as `rig["x"]` gives it.
///
/// An amount is a number in `unit`, a string such as "1.5mm", or a pint quantity. A number with no
/// unit is refused unless the rig file gives the axis one. Results are in `unit`, or else in the
/// unit of the amount, or else in the axis's own.
#[pyclass(frozen, module = "leadscrew")]
pub struct Axis {
    pub shared: SharedRig,
    pub info: AxisInfo,
}

pub fn status<'py>(
    py: Python<'py>,
    status: &AxisStatus,
    unit: Unit,
) -> PyResult<Bound<'py, PyAny>> {
    let mut fields = json!(status);
    fields["position"] = status.position.in_unit(unit).raise()?.into();
    fields["unit"] = unit.symbol().into();
    convert::record(py, "Status", &fields)
}

impl Axis {
    fn start(
        &self,
        py: Python<'_>,
        unit: Unit,
        begin: impl FnOnce(leadscrew::Axis) -> Result<leadscrew::Pending<Position>> + Send,
    ) -> PyResult<Pending> {
        let begin = |rig: &leadscrew::Rig| begin(rig.axis(&self.info.name)?);
        Pending::start(py, &self.shared, begin, move |reached| reached.in_unit(unit))
    }

    fn call<T: Send>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(leadscrew::Axis) -> Result<T> + Send,
    ) -> PyResult<T> {
        self.shared.call(py, |rig| work(rig.axis(&self.info.name)?))
    }

    fn length(&self, value: f64, unit: Option<&str>) -> PyResult<f64> {
        let unit = unit_of(&self.info, unit)?;
        match value.is_finite() {
            true => Quantity::new(value, self.info.unit).in_unit(unit).raise(),
            false => Ok(value),
        }
    }
}

#[pymethods]
impl Axis {
    /// Its name in the rig.
    #[getter]
    fn name(&self) -> &str {
        &self.info.name
    }

    /// Its own unit: the rig file's, or else "um", "deg", or "counts" if no scale is known.
    #[getter]
    fn unit(&self) -> PyResult<&str> {
        Ok(unit_of(&self.info, None)?.symbol())
    }

    /// The controller that drives it.
    #[getter]
    fn controller(&self) -> PyResult<Controller> {
        Controller::find(&self.shared, Some(&self.info.controller))
    }

    /// Its lower and upper soft limit; infinite where there is none.
    #[pyo3(signature = (unit=None))]
    fn limits(&self, unit: Option<&str>) -> PyResult<(f64, f64)> {
        let (min, max) = self.info.limits.ends();
        Ok((self.length(min, unit)?, self.length(max, unit)?))
    }

    /// The finest difference in position that the wire carries.
    #[pyo3(signature = (unit=None))]
    fn resolution(&self, unit: Option<&str>) -> PyResult<f64> {
        self.length(self.info.resolution, unit)
    }

    /// How near its target a move must end.
    #[pyo3(signature = (unit=None))]
    fn tolerance(&self, unit: Option<&str>) -> PyResult<f64> {
        self.length(self.info.tolerance, unit)
    }

    /// Read where it is.
    #[pyo3(signature = (unit=None))]
    fn position(&self, py: Python<'_>, unit: Option<&str>) -> PyResult<f64> {
        let unit = unit_of(&self.info, unit)?;
        self.call(py, |axis| axis.position()?.in_unit(unit))
    }

    /// Read its position and state.
    #[pyo3(signature = (unit=None))]
    fn status<'py>(&self, py: Python<'py>, unit: Option<&str>) -> PyResult<Bound<'py, PyAny>> {
        let unit = unit_of(&self.info, unit)?;
        status(py, &self.call(py, |axis| axis.status())?, unit)
    }

    /// Move to a position, wait, and return the position reached.
    #[pyo3(signature = (position, unit=None))]
    fn move_to(&self, position: &Bound<'_, PyAny>, unit: Option<&str>) -> PyResult<Py<PyAny>> {
        self.start_move_to(position, unit)?.wait(position.py(), None)
    }

    /// Move by a distance, wait, and return the position reached.
    #[pyo3(signature = (distance, unit=None))]
    fn move_by(&self, distance: &Bound<'_, PyAny>, unit: Option<&str>) -> PyResult<Py<PyAny>> {
        self.start_move_by(distance, unit)?.wait(distance.py(), None)
    }

    /// Start moving to a position. An exception here means that nothing has moved.
    #[pyo3(signature = (position, unit=None))]
    fn start_move_to(&self, position: &Bound<'_, PyAny>, unit: Option<&str>) -> PyResult<Pending> {
        let (to, unit) = target(&self.info, position, unit, 0)?;
        self.start(position.py(), unit, |axis| axis.start_move_to(to))
    }

    /// Start moving by a distance. An exception here means that nothing has moved.
    #[pyo3(signature = (distance, unit=None))]
    fn start_move_by(&self, distance: &Bound<'_, PyAny>, unit: Option<&str>) -> PyResult<Pending> {
        let (by, unit) = target(&self.info, distance, unit, 0)?;
        self.start(distance.py(), unit, |axis| axis.start_move_by(by))
    }

    /// Raise what `move_to` would refuse with, or return the seconds that the move should take.
    /// Nothing moves.
    #[pyo3(signature = (position, unit=None))]
    fn check(&self, position: &Bound<'_, PyAny>, unit: Option<&str>) -> PyResult<f64> {
        let request = Move::new().to(&self.info.name, target(&self.info, position, unit, 0)?.0);
        let span = self.shared.call(position.py(), |rig| rig.check(&[request]))?;
        Ok(span.as_secs_f64())
    }

    /// Home, wait, and return the position reached.
    ///
    /// `force` consents to homing where the rig cannot tell that the way is clear.
    #[pyo3(signature = (unit=None, *, force=false))]
    fn home(&self, py: Python<'_>, unit: Option<&str>, force: bool) -> PyResult<Py<PyAny>> {
        self.start_home(py, unit, force)?.wait(py, None)
    }

    /// Start homing.
    #[pyo3(signature = (unit=None, *, force=false))]
    fn start_home(&self, py: Python<'_>, unit: Option<&str>, force: bool) -> PyResult<Pending> {
        let (name, unit) = (self.info.name.clone(), unit_of(&self.info, unit)?);
        let rig = self.shared.rig()?.info();
        let is_guarded =
            rig.axes.iter().position(|a| a.name == name).is_some_and(|i| rig.guards(i));
        let begin = |rig: &leadscrew::Rig| {
            if self.info.focus && !is_guarded && !force {
                log::warn!(
                    target: "leadscrew",
                    "homing {} can drive an objective into the sample; force=True says that the \
                     way is clear",
                    self.info.name
                );
            }
            rig.start_home_with([&self.info.name], force.into())
        };
        Pending::start(py, &self.shared, begin, move |reached| reached[&*name].in_unit(unit))
    }

    /// Start running at a signed speed, in a unit such as "mm/s".
    ///
    /// The jog succeeds when it is stopped or reaches a soft limit or a zone, and fails at a limit
    /// switch.
    #[pyo3(signature = (speed, unit=None))]
    fn jog(&self, speed: &Bound<'_, PyAny>, unit: Option<&str>) -> PyResult<Pending> {
        let (per_second, unit) = target(&self.info, speed, unit, 1)?;
        self.start(speed.py(), unit, |axis| axis.jog(per_second))
    }

    /// Stop, ahead of any queued work, and return where the axis came to rest. Some controllers
    /// can only stop all their axes at once.
    #[pyo3(signature = (unit=None))]
    fn stop(&self, py: Python<'_>, unit: Option<&str>) -> PyResult<f64> {
        // A bad unit must not keep the axis from stopping.
        let rest = self.call(py, |axis| axis.stop())?;
        rest.in_unit(unit_of(&self.info, unit)?).raise()
    }

    /// Declare where the axis is, by loading the controller's counter. Nothing moves. This is
    /// refused where it would shift soft limits or zones that are in force.
    #[pyo3(signature = (position, unit=None))]
    fn set_position(&self, position: &Bound<'_, PyAny>, unit: Option<&str>) -> PyResult<f64> {
        let (here, unit) = target(&self.info, position, unit, 0)?;
        self.call(position.py(), |axis| axis.set_position(here)?.in_unit(unit))
    }

    /// Trust the position as it reads after a power cycle, and return it.
    #[pyo3(signature = (unit=None))]
    fn accept_position(&self, py: Python<'_>, unit: Option<&str>) -> PyResult<f64> {
        let unit = unit_of(&self.info, unit)?;
        self.call(py, |axis| axis.accept_position()?.in_unit(unit))
    }

    fn __repr__(&self) -> PyResult<String> {
        let AxisInfo { name, controller, .. } = &self.info;
        Ok(format!("<Axis '{name}' of {controller}, in {}>", self.unit()?))
    }
}
