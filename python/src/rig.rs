//! [`Rig`], and opening one.

use std::path::PathBuf;

use leadscrew::{ByAxis, InstrumentKind, Move, OpenOptions, Positions, Quantity, Result, Unit};
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyIterator, PyList, PyMapping, PyString, PyTuple};
use serde_json::json;

use crate::axis::{self, Axis};
use crate::callout;
use crate::controller::Controller;
use crate::convert::{self, Raise, target, unit_of};
use crate::gil::{self, GLANCE};
use crate::instrument;
use crate::parts::{Claim, Selector, Sequence, Shutter};
use crate::pending::Pending;
use crate::shared::SharedRig;
use crate::simulator::Simulator;

/// Open an address such as "asi:COM3,baud=115200" or "sim:ms2000", the path of a rig file, or a
/// server such as "http://localhost:8750".
///
/// Opening never moves anything and changes no saved setting. `token` is a server's secret, if that
/// is not in LEADSCREW_TOKEN. `record` is a trace file to save all traffic in.
#[pyfunction]
#[pyo3(signature = (source, *, token=None, record=None))]
pub fn open(
    source: &Bound<'_, PyAny>,
    token: Option<&str>,
    record: Option<PathBuf>,
) -> PyResult<Rig> {
    let (py, options) =
        (source.py(), record.into_iter().fold(OpenOptions::new(), OpenOptions::record));
    if token.is_some() && !source.extract::<&str>().is_ok_and(|url| url.starts_with("http://")) {
        return Err(convert::invalid("a token is for a server, such as http://localhost:8750"));
    }
    let rig = if source.is_instance_of::<PyString>() {
        let mut source: String = source.extract()?;
        source.extend(token.map(|token| format!(",token={token}")));
        gil::call(py, || options.open(&source))
    } else {
        let path: PathBuf = source.extract()?;
        gil::call(py, || options.open_file(path))
    }?;
    callout::call(py, ("_threads", "stop_on_signals"), ())?;
    Ok(Rig { shared: SharedRig::new(rig) })
}

/// One or more controllers as one instrument, as `leadscrew.open` gives it.
///
/// `rig["x"]` is an axis, and iterating gives the names of the axes. Amounts and units are as for
/// an Axis. Leaving a `with` block closes the rig.
#[pyclass(frozen, mapping, weakref, module = "leadscrew")]
pub struct Rig {
    pub shared: SharedRig,
}

/// Amounts under the axis names that the caller gave. An axis may occur twice.
type Amounts = Vec<(String, Quantity)>;

fn in_units(positions: &Positions, units: &ByAxis<Unit>) -> Result<ByAxis<f64>> {
    let known = units.iter().filter_map(|(axis, unit)| Some((axis, positions.get(axis)?, *unit)));
    known.map(|(axis, position, unit)| Ok((axis, position.in_unit(unit)?))).collect()
}

fn stop(rig: &leadscrew::Rig, names: &[String]) -> Result<Positions> {
    match names.iter().map(|name| rig.axis(name)).collect::<Result<Vec<_>>>() {
        Err(unknown) => rig.stop().and(Err(unknown.within("everything was stopped"))),
        Ok(axes) if axes.is_empty() => rig.stop(),
        Ok(axes) => {
            let stops = Vec::from_iter(axes.iter().map(|axis| (axis.name(), axis.start_stop())));
            stops.into_iter().map(|(name, stop)| Ok((name, stop.wait()?))).collect()
        }
    }
}

impl Rig {
    /// The unit to report each of `axes` in.
    fn units<'a>(
        &self,
        axes: impl IntoIterator<Item = &'a str>,
        unit: Option<&str>,
    ) -> PyResult<ByAxis<Unit>> {
        let info = self.shared.rig()?.info();
        let axes = axes.into_iter().map(|name| info.axis(name).raise());
        axes.map(|axis| axis.and_then(|axis| Ok((&axis.name, unit_of(axis, unit)?)))).collect()
    }

    fn instrument_of(&self, kind: InstrumentKind, name: Option<&str>) -> PyResult<Py<PyAny>> {
        let found = self.shared.rig()?.instrument_of(kind, name);
        Python::attach(|py| Ok(instrument::wrap(py, &self.shared, found)?.unbind()))
    }

    fn axis_names(&self) -> PyResult<impl Iterator<Item = &str>> {
        Ok(self.shared.rig()?.info().axes.iter().map(|axis| axis.name.as_str()))
    }

    fn present(
        &self,
        py: Python<'_>,
        found: &Positions,
        unit: Option<&str>,
    ) -> PyResult<Py<PyAny>> {
        let units = self.units(found.iter().map(|(axis, _)| axis), unit)?;
        Ok(convert::from_json(py, &json!(in_units(found, &units).raise()?))?.unbind())
    }

    /// The amounts in a mapping, and the unit to report each axis in.
    fn amounts(
        &self,
        given: &Bound<'_, PyMapping>,
        unit: Option<&str>,
    ) -> PyResult<(Amounts, ByAxis<Unit>)> {
        let (mut amounts, mut units) = (Vec::new(), ByAxis::default());
        for (name, amount) in convert::entries(given)? {
            let axis = self.shared.rig()?.info().axis(&name).raise()?;
            let (quantity, unit) = target(axis, &amount, unit, 0)?;
            amounts.push((name, quantity));
            units.extend([(&axis.name, unit)]);
        }
        Ok((amounts, units))
    }

    /// The move to a named position, or the one that `add` builds from a mapping.
    fn request(
        &self,
        add: fn(Move, String, Quantity) -> Move,
        targets: &Bound<'_, PyAny>,
        unit: Option<&str>,
        speed: Option<&Bound<'_, PyAny>>,
        straight: bool,
    ) -> PyResult<(Move, ByAxis<Unit>)> {
        let (request, units) = if let Ok(name) = targets.extract::<String>() {
            let request = self.shared.call(targets.py(), |rig| rig.named_position(&name))?;
            let units = self.units(request.axes(), unit)?;
            (request, units)
        } else {
            let (amounts, units) = self.amounts(targets.cast()?, unit)?;
            let with = |request, (axis, amount)| add(request, axis, amount);
            (amounts.into_iter().fold(Move::new(), with), units)
        };
        let axes = self.shared.rig()?.info().axes.iter();
        let bare =
            convert::bare_unit(unit, axes.filter_map(|own| Some((own, *units.get(&own.name)?))));
        Ok((convert::paced(request, speed, bare, straight)?, units))
    }

    fn start(&self, py: Python<'_>, (request, units): (Move, ByAxis<Unit>)) -> PyResult<Pending> {
        let present = move |reached| in_units(&reached, &units);
        Pending::start(py, &self.shared, |rig| rig.start_move(&request), present)
    }
}

#[pymethods]
impl Rig {
    /// Its axes.
    #[getter]
    fn axes(&self) -> PyResult<Vec<Axis>> {
        let axes = self.shared.rig()?.info().axes.iter().cloned();
        Ok(axes.map(|info| Axis { shared: self.shared.clone(), info }).collect())
    }

    /// Its wheels, turrets and flippers.
    #[getter]
    fn selectors(&self) -> PyResult<Vec<Selector>> {
        self.shared.rig()?.info().selectors.iter().map(|part| self.selector(&part.name)).collect()
    }

    /// Its shutters.
    #[getter]
    fn shutters(&self) -> PyResult<Vec<Shutter>> {
        self.shared.rig()?.info().shutters.iter().map(|part| self.shutter(&part.name)).collect()
    }

    /// Its controllers.
    #[getter]
    fn controllers(&self) -> PyResult<Vec<Controller>> {
        let controllers = self.shared.rig()?.info().controllers.iter();
        controllers.map(|info| self.controller(Some(&info.name))).collect()
    }

    /// Find a wheel, a turret or a flipper by name.
    fn selector(&self, name: &str) -> PyResult<Selector> {
        let info = self.shared.rig()?.selector(name).raise()?.info().clone();
        Ok(Selector { shared: self.shared.clone(), info })
    }

    /// Find a shutter by name.
    fn shutter(&self, name: &str) -> PyResult<Shutter> {
        let info = self.shared.rig()?.shutter(name).raise()?.info().clone();
        Ok(Shutter { shared: self.shared.clone(), info })
    }

    /// Its lasers, piezos, sensors and the like.
    #[getter]
    fn instruments<'py>(&self, py: Python<'py>) -> PyResult<Vec<Bound<'py, PyAny>>> {
        let all = self.shared.rig()?.instruments().into_iter();
        all.map(|own| instrument::wrap(py, &self.shared, Ok(own))).collect()
    }

    /// Find an instrument of any kind by name.
    fn instrument<'py>(&self, py: Python<'py>, name: &str) -> PyResult<Bound<'py, PyAny>> {
        instrument::wrap(py, &self.shared, self.shared.rig()?.instrument(name))
    }

    /// Find a laser by its name, or its controller's. A rig that has just one needs no name.
    #[pyo3(signature = (name=None))]
    fn laser(&self, name: Option<&str>) -> PyResult<Py<PyAny>> {
        self.instrument_of(InstrumentKind::Laser, name)
    }

    /// Find a piezo driver's channel as `laser` finds a laser, or by the name of its axis.
    #[pyo3(signature = (name=None))]
    fn piezo(&self, name: Option<&str>) -> PyResult<Py<PyAny>> {
        self.instrument_of(InstrumentKind::Piezo, name)
    }

    /// Find a strain gauge reader, as `laser` finds a laser.
    #[pyo3(signature = (name=None))]
    fn strain_gauge(&self, name: Option<&str>) -> PyResult<Py<PyAny>> {
        self.instrument_of(InstrumentKind::StrainGauge, name)
    }

    /// Find a temperature controller, as `laser` finds a laser.
    #[pyo3(signature = (name=None))]
    fn tec(&self, name: Option<&str>) -> PyResult<Py<PyAny>> {
        self.instrument_of(InstrumentKind::Tec, name)
    }

    /// Find a quad detector, as `laser` finds a laser.
    #[pyo3(signature = (name=None))]
    fn quad_detector(&self, name: Option<&str>) -> PyResult<Py<PyAny>> {
        self.instrument_of(InstrumentKind::QuadDetector, name)
    }

    /// Find a NanoTrak, as `laser` finds a laser.
    #[pyo3(signature = (name=None))]
    fn nanotrak(&self, name: Option<&str>) -> PyResult<Py<PyAny>> {
        self.instrument_of(InstrumentKind::NanoTrak, name)
    }

    /// Find a controller's I/O lines, as `laser` finds a laser.
    #[pyo3(signature = (name=None))]
    fn io_lines(&self, name: Option<&str>) -> PyResult<Py<PyAny>> {
        self.instrument_of(InstrumentKind::IoLines, name)
    }

    /// Find an autofocus, as `laser` finds a laser.
    #[pyo3(signature = (name=None))]
    fn autofocus(&self, name: Option<&str>) -> PyResult<Py<PyAny>> {
        self.instrument_of(InstrumentKind::Autofocus, name)
    }

    /// Find a focus lock as `laser` finds a laser, or by the name of its axis.
    #[pyo3(signature = (name=None))]
    fn focus_lock(&self, name: Option<&str>) -> PyResult<Py<PyAny>> {
        self.instrument_of(InstrumentKind::FocusLock, name)
    }

    /// Find a slide loader, as `laser` finds a laser.
    #[pyo3(signature = (name=None))]
    fn slide_loader(&self, name: Option<&str>) -> PyResult<Py<PyAny>> {
        self.instrument_of(InstrumentKind::SlideLoader, name)
    }

    /// Find a motor that follows trajectories, as `laser` finds a laser.
    #[pyo3(signature = (name=None))]
    fn trajectory(&self, name: Option<&str>) -> PyResult<Py<PyAny>> {
        self.instrument_of(InstrumentKind::Trajectory, name)
    }

    /// Put out every laser and close every shutter, ahead of any queued work. Exposures end, and
    /// motion goes on. A controller that does not answer is put out when it does.
    fn lights_off(&self, py: Python<'_>) -> PyResult<()> {
        self.shared.call(py, leadscrew::Rig::lights_off)
    }

    /// Find a controller by name. A rig that has just one needs no name.
    #[pyo3(signature = (name=None))]
    fn controller(&self, name: Option<&str>) -> PyResult<Controller> {
        Controller::find(&self.shared, name)
    }

    /// The simulator behind a `sim:` controller. A rig that has just one needs no name.
    #[pyo3(signature = (controller=None))]
    fn simulator(&self, controller: Option<&str>) -> PyResult<Simulator> {
        let simulator = self.controller(controller)?.handle()?.simulator().raise()?;
        Ok(Simulator::in_process(simulator))
    }

    /// All that the rig consists of, with its zones and named positions, in um, deg, ps or counts.
    fn info<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        convert::from_json(py, &json!(self.shared.latest_info(py)?))
    }

    /// Read where every axis is.
    #[pyo3(signature = (unit=None))]
    fn positions(&self, py: Python<'_>, unit: Option<&str>) -> PyResult<Py<PyAny>> {
        self.present(py, &self.shared.call(py, |rig| rig.positions())?, unit)
    }

    /// Read the position and state of every axis.
    #[pyo3(signature = (unit=None))]
    fn status<'py>(&self, py: Python<'py>, unit: Option<&str>) -> PyResult<Bound<'py, PyDict>> {
        let (units, all) = (self.units(self.axis_names()?, unit)?, PyDict::new(py));
        for (name, status) in self.shared.call(py, |rig| rig.status())?.iter() {
            all.set_item(name, axis::status(py, status, units[name])?)?;
        }
        Ok(all)
    }

    /// Move axes together, wait, and return the positions reached.
    ///
    /// `positions` maps axes to amounts, or names a mark or a position in the rig file. The move is
    /// checked whole before any axis starts, and if one fails the others are stopped.
    ///
    /// `straight` keeps the path within 1 % of its length of the line, or refuses the move. `speed`
    /// is "10um/s", or a number in `unit` per second: along that line, and otherwise of each axis.
    /// The usual speeds come back however the move ends.
    #[pyo3(signature = (positions, unit=None, *, speed=None, straight=false))]
    fn move_to(
        &self,
        positions: &Bound<'_, PyAny>,
        unit: Option<&str>,
        speed: Option<&Bound<'_, PyAny>>,
        straight: bool,
    ) -> PyResult<Py<PyAny>> {
        self.start_move_to(positions, unit, speed, straight)?.wait(positions.py(), None)
    }

    /// Move axes together by distances, wait, and return the positions reached.
    #[pyo3(signature = (distances, unit=None, *, speed=None, straight=false))]
    fn move_by(
        &self,
        distances: &Bound<'_, PyMapping>,
        unit: Option<&str>,
        speed: Option<&Bound<'_, PyAny>>,
        straight: bool,
    ) -> PyResult<Py<PyAny>> {
        self.start_move_by(distances, unit, speed, straight)?.wait(distances.py(), None)
    }

    /// Start what `move_to` does. An exception here means that nothing has moved.
    #[pyo3(signature = (positions, unit=None, *, speed=None, straight=false))]
    fn start_move_to(
        &self,
        positions: &Bound<'_, PyAny>,
        unit: Option<&str>,
        speed: Option<&Bound<'_, PyAny>>,
        straight: bool,
    ) -> PyResult<Pending> {
        self.start(positions.py(), self.request(Move::to, positions, unit, speed, straight)?)
    }

    /// Start what `move_by` does. An exception here means that nothing has moved.
    #[pyo3(signature = (distances, unit=None, *, speed=None, straight=false))]
    fn start_move_by(
        &self,
        distances: &Bound<'_, PyMapping>,
        unit: Option<&str>,
        speed: Option<&Bound<'_, PyAny>>,
        straight: bool,
    ) -> PyResult<Pending> {
        self.start(distances.py(), self.request(Move::by, distances, unit, speed, straight)?)
    }

    /// Raise what `move_to` would refuse with, or return the seconds that the move should take.
    /// Nothing moves, and the controllers are not asked whether they can keep a speed or a line.
    #[pyo3(signature = (positions, unit=None, *, speed=None, straight=false))]
    fn check(
        &self,
        positions: &Bound<'_, PyAny>,
        unit: Option<&str>,
        speed: Option<&Bound<'_, PyAny>>,
        straight: bool,
    ) -> PyResult<f64> {
        let (request, _) = self.request(Move::to, positions, unit, speed, straight)?;
        let span = self.shared.call(positions.py(), |rig| rig.check(&[request]))?;
        Ok(span.as_secs_f64())
    }

    /// Home the axes named, one after another, wait, and return the positions reached.
    ///
    /// `force` consents to homing where the rig cannot tell that the way is clear.
    #[pyo3(signature = (*axes, unit=None, force=false))]
    fn home(
        &self,
        py: Python<'_>,
        axes: Vec<String>,
        unit: Option<&str>,
        force: bool,
    ) -> PyResult<Py<PyAny>> {
        self.start_home(py, axes, unit, force)?.wait(py, None)
    }

    /// Start homing the axes named, one after another.
    #[pyo3(signature = (*axes, unit=None, force=false))]
    fn start_home(
        &self,
        py: Python<'_>,
        axes: Vec<String>,
        unit: Option<&str>,
        force: bool,
    ) -> PyResult<Pending> {
        if axes.is_empty() {
            return Err(convert::invalid("name the axes to home, in an order that is safe"));
        }
        let units = self.units(axes.iter().map(String::as_str), unit)?;
        let present = move |reached| in_units(&reached, &units);
        Pending::start(py, &self.shared, |rig| rig.start_home_with(axes, force.into()), present)
    }

    /// Declare where axes are, as `Axis.set_position` does. All are checked before any is changed.
    #[pyo3(signature = (positions, unit=None))]
    fn set_positions<'py>(
        &self,
        positions: &Bound<'py, PyMapping>,
        unit: Option<&str>,
    ) -> PyResult<Bound<'py, PyAny>> {
        let (py, (given, units)) = (positions.py(), self.amounts(positions, unit)?);
        let set = self.shared.call(py, |rig| in_units(&rig.set_positions(given)?, &units))?;
        convert::from_json(py, &json!(set))
    }

    /// Call the present positions of axes something else, as in `{"z": "0um"}`, from now on and in
    /// later programs. Limits, zones and named positions stay where they physically are.
    #[pyo3(signature = (positions, unit=None))]
    fn set_offsets<'py>(
        &self,
        positions: &Bound<'py, PyMapping>,
        unit: Option<&str>,
    ) -> PyResult<Bound<'py, PyAny>> {
        let (py, (given, units)) = (positions.py(), self.amounts(positions, unit)?);
        let set = self.shared.call(py, |rig| in_units(&rig.set_offsets(given)?, &units))?;
        convert::from_json(py, &json!(set))
    }

    /// Remove the offsets of the axes named, or all, and return what they then read.
    #[pyo3(signature = (*axes))]
    fn clear_offsets(&self, py: Python<'_>, axes: Vec<String>) -> PyResult<Py<PyAny>> {
        self.present(py, &self.shared.call(py, |rig| rig.clear_offsets(axes))?, None)
    }

    /// What `set_offsets` has added to each axis that has an offset, in the axis's own unit.
    fn offsets<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        let axes = self.shared.latest_info(py)?.axes.iter().filter(|own| own.user_offset != 0.0);
        let offsets = axes.map(|axis| (&axis.name, axis.show(axis.user_offset).value));
        convert::from_json(py, &json!(ByAxis::from_iter(offsets)))
    }

    /// Store where the axes named are, or all, under a name that `move_to` takes, and return that
    /// place. It lasts from one program to the next, and replaces an earlier mark of that name.
    #[pyo3(signature = (name, *axes))]
    fn mark(&self, py: Python<'_>, name: &str, axes: Vec<String>) -> PyResult<Py<PyAny>> {
        self.present(py, &self.shared.call(py, |rig| rig.mark(name, axes))?, None)
    }

    /// Forget a mark.
    fn clear_mark(&self, py: Python<'_>, name: &str) -> PyResult<()> {
        self.shared.call(py, |rig| rig.clear_mark(name))
    }

    /// The place of each mark, in each axis's own unit.
    fn marks<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        let info = self.shared.latest_info(py)?;
        let marks =
            info.named_positions().filter(|own| info.marks.iter().any(|mark| mark == own.0));
        let shown =
            |place: &ByAxis<f64>| {
                let axes = info.axes.iter();
                ByAxis::from_iter(axes.filter_map(|axis| {
                    Some((&axis.name, axis.show(*place.get(&axis.name)?).value))
                }))
            };
        let marks = ByAxis::from_iter(marks.map(|(name, place)| (name, shown(place))));
        convert::from_json(py, &json!(marks))
    }

    /// Stop the axes named, or everything, ahead of any queued work, and return where they came to
    /// rest. If an axis is misnamed, everything is stopped before that is raised. A stop of
    /// everything also ends exposures and disarms sequences. Lasers stay on: see `lights_off`.
    #[pyo3(signature = (*axes, unit=None))]
    fn stop(&self, py: Python<'_>, axes: Vec<String>, unit: Option<&str>) -> PyResult<Py<PyAny>> {
        self.present(py, &self.shared.call(py, |rig| stop(rig, &axes))?, unit)
    }

    /// Keep other clients of a server from moving the axes named, or all, for a `with` block.
    ///
    /// They may still stop them, after which this client's moves raise StoppedError until the claim
    /// ends. A rig that is open in this process has no other clients.
    #[pyo3(signature = (*axes))]
    fn claim(&self, py: Python<'_>, mut axes: Vec<String>) -> PyResult<Claim> {
        if axes.is_empty() {
            axes.extend(self.axis_names()?.map(str::to_owned));
        }
        Ok(Claim::new(self.shared.call(py, |rig| rig.claim(axes))?))
    }

    /// Check points and load them into a controller, to be stepped through by triggers.
    ///
    /// `positions` maps each axis to its amounts, as in `{"z": [0, 2, 4]}`.
    #[pyo3(signature = (positions, unit=None))]
    fn sequence(&self, positions: &Bound<'_, PyMapping>, unit: Option<&str>) -> PyResult<Sequence> {
        Sequence::load(&self.shared, positions, unit)
    }

    /// Read a setting such as "x.speed". Where several controllers have one of that name, put the
    /// controller first: "stage.led".
    fn get<'py>(&self, py: Python<'py>, name: &str) -> PyResult<Bound<'py, PyAny>> {
        convert::record(py, "Reading", &self.shared.call(py, |rig| rig.get(name))?)
    }

    /// Write a setting, such as "x.speed" to "2mm/s", and return the value read back.
    ///
    /// `force` consents to a setting that can ruin something.
    #[pyo3(signature = (name, value, *, force=false))]
    fn set<'py>(
        &self,
        name: &str,
        value: &Bound<'py, PyAny>,
        force: bool,
    ) -> PyResult<Bound<'py, PyAny>> {
        let (controller, name) = self.shared.call(value.py(), |rig| rig.locate_setting(name))?;
        self.controller(Some(controller.name()))?.set(&name, value, force)
    }

    /// Write every controller's parameters to a TOML file, and return how many there are.
    fn save_settings(&self, py: Python<'_>, path: PathBuf) -> PyResult<usize> {
        self.shared.call(py, |rig| rig.save_settings(path))
    }

    /// Compare the controllers with a file of saved settings.
    fn diff_settings<'py>(
        &self,
        py: Python<'py>,
        path: PathBuf,
    ) -> PyResult<Vec<Bound<'py, PyAny>>> {
        convert::records(py, "Difference", &self.shared.call(py, |rig| rig.diff_settings(path))?)
    }

    /// Write the saved settings that differ, and return them. `force` is as for `set`.
    #[pyo3(signature = (path, *, force=false))]
    fn restore_settings<'py>(
        &self,
        py: Python<'py>,
        path: PathBuf,
        force: bool,
    ) -> PyResult<Vec<Bound<'py, PyAny>>> {
        let written = self.shared.call(py, |rig| rig.restore_settings(path, force.into()))?;
        convert::records(py, "Difference", &written)
    }

    /// The seconds since the rig was opened, which for `sim:` controllers are simulated.
    fn now(&self) -> PyResult<f64> {
        Ok(self.shared.rig()?.now().as_secs_f64())
    }

    /// Let some of those seconds pass.
    fn sleep(&self, py: Python<'_>, seconds: f64) -> PyResult<()> {
        let rig = self.shared.rig()?;
        let end = rig.now() + convert::seconds("the time to sleep", seconds)?;
        gil::wait(py, || {
            rig.sleep(GLANCE.min(end.saturating_sub(rig.now())));
            (rig.now() >= end).then_some(())
        })
    }

    /// End the moves, exposures and sequences that the rig started, wait until the axes rest, and
    /// close its ports. Later calls raise LinkLostError.
    fn close(&self, py: Python<'_>) -> PyResult<()> {
        gil::release(py, || self.shared.close());
        gil::catch_up(py)
    }

    fn __enter__(slf: Py<Self>) -> Py<Self> {
        slf
    }

    #[pyo3(signature = (*_exception))]
    fn __exit__(&self, py: Python<'_>, _exception: &Bound<'_, PyTuple>) -> PyResult<()> {
        self.close(py)
    }

    fn __getitem__(&self, py: Python<'_>, name: &str) -> PyResult<Axis> {
        match self.shared.rig()?.info().axis(name) {
            Ok(info) => Ok(Axis { shared: self.shared.clone(), info: info.clone() }),
            Err(error) => {
                let error = callout::call(py, ("_errors", "_NoAxisError"), (error.to_string(),))?;
                Err(PyErr::from_value(error))
            }
        }
    }

    fn __contains__(&self, name: &str) -> PyResult<bool> {
        Ok(self.shared.rig()?.info().axis(name).is_ok())
    }

    fn __iter__<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyIterator>> {
        PyList::new(py, Vec::from_iter(self.axis_names()?))?.try_iter()
    }

    fn __repr__(&self) -> PyResult<String> {
        let controllers = &self.shared.rig()?.info().controllers;
        let addresses = Vec::from_iter(controllers.iter().map(|info| info.address.as_str()));
        let axes = Vec::from_iter(self.axis_names()?);
        Ok(format!("<Rig {}, axes [{}]>", addresses.join(" + "), axes.join(", ")))
    }
}
