//! [`Axis`].

use leadscrew::{AxisInfo, AxisStatus, Move, Positions, Quantity, Result, Unit};
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use serde_json::json;

use crate::controller::Controller;
use crate::convert::{self, Raise, target, unit_of};
use crate::pending::Pending;
use crate::shared::SharedRig;
use crate::sweep;

/// One axis of a rig, as `rig["x"]` gives it.
///
/// An amount is a number in `unit`, a string such as "1.5mm", or a pint quantity. A number with no
/// unit is refused unless the rig file gives the axis one. Results are in `unit`, or else in the
/// unit of the amount, or else in the axis's own.
#[pyclass(frozen, module = "leadscrew")]
pub struct Axis {
    pub shared: SharedRig,
    /// Its limits and its offset may be out of date: see [`Self::latest_info`].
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
    /// The move that `add` builds, and the unit to report it in.
    fn request(
        &self,
        add: fn(Move, String, Quantity) -> Move,
        amount: &Bound<'_, PyAny>,
        unit: Option<&str>,
        speed: Option<&Bound<'_, PyAny>>,
        straight: bool,
    ) -> PyResult<(Move, Unit)> {
        let (amount, shown) = target(&self.info, amount, unit, 0)?;
        let bare = convert::bare_unit(unit, [(&self.info, shown)]);
        let request = add(Move::new(), self.info.name.clone(), amount);
        Ok((convert::paced(request, speed, bare, straight)?, shown))
    }

    fn start_move(&self, py: Python<'_>, (request, unit): (Move, Unit)) -> PyResult<Pending> {
        let name = self.info.name.clone();
        let present = move |reached: Positions| reached[&*name].in_unit(unit);
        Pending::start(py, &self.shared, |rig| rig.start_move(&request), present)
    }

    /// With the present offset, which any client of a server may have changed.
    pub fn latest_info(&self, py: Python<'_>) -> PyResult<AxisInfo> {
        self.shared.latest_info(py)?.axis(&self.info.name).cloned().raise()
    }

    pub fn call<T: Send>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(leadscrew::Axis) -> Result<T> + Send,
    ) -> PyResult<T> {
        self.shared.call(py, |rig| work(rig.axis(&self.info.name)?))
    }

    fn length(&self, value: f64, unit: Option<&str>) -> PyResult<f64> {
        let unit = unit_of(&self.info, unit)?;
        match value.is_finite() {
            true if unit == Unit::Counts => Ok(value / self.info.step.abs()),
            true => Quantity::new(value, self.info.unit).in_unit(unit).raise(),
            false => Ok(value),
        }
    }
}

#[pymethods]
impl Axis {
    /// The rig that it is part of.
    #[getter]
    fn rig(&self) -> crate::rig::Rig {
        crate::rig::Rig { shared: self.shared.clone() }
    }

    /// The present time on the clock of a sweep's samples, which is a server's if the rig is.
    fn _sweep_clock(&self, py: Python<'_>) -> PyResult<f64> {
        let call =
            leadscrew::call::ForecastSweep { axis: self.info.name.clone(), first: usize::MAX };
        self.shared.call(py, |rig| Ok(rig.ask(call)?.now))
    }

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

    /// If it is virtual, how far each real axis goes for one um, deg or ps of it; otherwise None.
    #[getter]
    fn along<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        convert::from_json(py, &json!(self.info.along.as_ref().map(|along| &along.axes)))
    }

    /// The controller that drives it, or for a virtual axis, the first of its real ones.
    #[getter]
    fn controller(&self) -> PyResult<Controller> {
        Controller::find(&self.shared, Some(&self.info.controller))
    }

    /// Its lower and upper soft limit; infinite where there is none.
    #[pyo3(signature = (unit=None))]
    fn limits(&self, py: Python<'_>, unit: Option<&str>) -> PyResult<(f64, f64)> {
        let info = self.latest_info(py)?;
        let (min, max) = info.limits.ends();
        if unit_of(&info, unit)? == Unit::Counts && info.unit != Unit::Counts {
            let [a, b] = [min, max].map(|end| (end - info.offset) / info.step);
            return Ok((a.min(b), a.max(b)));
        }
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
    ///
    /// `speed` is for this move alone: "10um/s", or a number in `unit` per second. `straight` is as
    /// for `Rig.move_to`; a virtual axis always moves straight.
    #[pyo3(signature = (position, unit=None, *, speed=None, straight=false))]
    fn move_to(
        &self,
        position: &Bound<'_, PyAny>,
        unit: Option<&str>,
        speed: Option<&Bound<'_, PyAny>>,
        straight: bool,
    ) -> PyResult<Py<PyAny>> {
        self.start_move_to(position, unit, speed, straight)?.wait(position.py(), None)
    }

    /// Move by a distance, wait, and return the position reached.
    #[pyo3(signature = (distance, unit=None, *, speed=None, straight=false))]
    fn move_by(
        &self,
        distance: &Bound<'_, PyAny>,
        unit: Option<&str>,
        speed: Option<&Bound<'_, PyAny>>,
        straight: bool,
    ) -> PyResult<Py<PyAny>> {
        self.start_move_by(distance, unit, speed, straight)?.wait(distance.py(), None)
    }

    /// Start moving to a position. An exception here means that nothing has moved.
    #[pyo3(signature = (position, unit=None, *, speed=None, straight=false))]
    fn start_move_to(
        &self,
        position: &Bound<'_, PyAny>,
        unit: Option<&str>,
        speed: Option<&Bound<'_, PyAny>>,
        straight: bool,
    ) -> PyResult<Pending> {
        self.start_move(position.py(), self.request(Move::to, position, unit, speed, straight)?)
    }

    /// Start moving by a distance. An exception here means that nothing has moved.
    #[pyo3(signature = (distance, unit=None, *, speed=None, straight=false))]
    fn start_move_by(
        &self,
        distance: &Bound<'_, PyAny>,
        unit: Option<&str>,
        speed: Option<&Bound<'_, PyAny>>,
        straight: bool,
    ) -> PyResult<Pending> {
        self.start_move(distance.py(), self.request(Move::by, distance, unit, speed, straight)?)
    }

    /// Raise what `move_to` would refuse with, or return the seconds that the move should take.
    /// Nothing moves, and the controller is not asked whether it can keep a speed or a line.
    #[pyo3(signature = (position, unit=None, *, speed=None, straight=false))]
    fn check(
        &self,
        position: &Bound<'_, PyAny>,
        unit: Option<&str>,
        speed: Option<&Bound<'_, PyAny>>,
        straight: bool,
    ) -> PyResult<f64> {
        let (request, _) = self.request(Move::to, position, unit, speed, straight)?;
        let span = self.shared.call(position.py(), |rig| rig.check(&[request]))?;
        Ok(span.as_secs_f64())
    }

    /// Run up, cross a range at constant speed and run out, and return when the axis passed each
    /// `pitch`, or else the two ends. The usual speed and outputs come back however it ends.
    ///
    /// `timing` insists on "position", "gate" or "software". `callback(sample)` is called on this
    /// thread as the axis passes each place. An exception in it, or Ctrl-C, stops the sweep.
    #[pyo3(signature = (start, end, unit=None, *, speed, pitch=None, timing=None, callback=None))]
    #[allow(clippy::too_many_arguments, reason = "they are Python's keywords")]
    fn sweep<'py>(
        &self,
        start: &Bound<'py, PyAny>,
        end: &Bound<'py, PyAny>,
        unit: Option<&str>,
        speed: &Bound<'py, PyAny>,
        pitch: Option<&Bound<'py, PyAny>>,
        timing: Option<&str>,
        callback: Option<&Bound<'py, PyAny>>,
    ) -> PyResult<Py<PyAny>> {
        if callback.is_some_and(|callback| !callback.is_callable()) {
            return Err(PyTypeError::new_err("callback must be a function that takes a Sample"));
        }
        let request = sweep::Request::new(self, [start, end, speed], unit, pitch, timing)?;
        request.start(start.py(), callback)?.wait(start.py(), None)
    }

    /// Start a sweep. An exception here means that nothing has moved.
    #[pyo3(signature = (start, end, unit=None, *, speed, pitch=None, timing=None))]
    fn start_sweep<'py>(
        &self,
        start: &Bound<'py, PyAny>,
        end: &Bound<'py, PyAny>,
        unit: Option<&str>,
        speed: &Bound<'py, PyAny>,
        pitch: Option<&Bound<'py, PyAny>>,
        timing: Option<&str>,
    ) -> PyResult<Pending> {
        sweep::Request::new(self, [start, end, speed], unit, pitch, timing)?.start(start.py(), None)
    }

    /// Raise what `sweep` would refuse with, or say how the controller would make it. Nothing moves.
    #[pyo3(signature = (start, end, unit=None, *, speed, pitch=None, timing=None))]
    fn check_sweep<'py>(
        &self,
        start: &Bound<'py, PyAny>,
        end: &Bound<'py, PyAny>,
        unit: Option<&str>,
        speed: &Bound<'py, PyAny>,
        pitch: Option<&Bound<'py, PyAny>>,
        timing: Option<&str>,
    ) -> PyResult<Bound<'py, PyAny>> {
        sweep::Request::new(self, [start, end, speed], unit, pitch, timing)?.check(start.py())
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
        let begin = |rig: &leadscrew::Rig| rig.axis(&self.info.name)?.jog(per_second);
        Pending::start(speed.py(), &self.shared, begin, move |rest| rest.in_unit(unit))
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
