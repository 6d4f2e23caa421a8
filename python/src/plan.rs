//! [`PositionList`], [`FocusMap`] and [`Run`].

use std::collections::BTreeMap;
use std::path::PathBuf;

use leadscrew::plan::{
    self, Channel, Continuous, Point, ReadOptions, RunOptions, TimePoint, Visit,
};
use leadscrew::{Quantity, Result, Unit};
use parking_lot::Mutex;
use pyo3::exceptions::{PyIndexError, PyTypeError};
use pyo3::prelude::*;
use pyo3::types::{PyIterator, PyList, PyMapping, PySlice, PyString};
use serde_json::json;

use crate::callout;
use crate::convert::{self, Raise};
use crate::gil;
use crate::rig::Rig;
use crate::runner::Runner;
use crate::shared::{SharedRig, Threaded};

/// Points in the order of visiting, in micrometres. Make one from Point objects, or `read` a file.
#[pyclass(frozen, sequence, module = "leadscrew")]
pub struct PositionList(plan::PositionList);

#[derive(FromPyObject)]
enum Column {
    Name(String),
    Number(i64),
}

fn point(given: &Bound<'_, PyAny>) -> PyResult<Point> {
    let coordinate = |name| {
        let Some(amount) = given.getattr(name)?.extract::<Option<Bound<'_, PyAny>>>()? else {
            return Ok(None);
        };
        let quantity = convert::amount(&amount, Some(Unit::Micrometre), 0)?;
        quantity.and_then(|quantity| quantity.in_unit(Unit::Micrometre)).map(Some).raise()
    };
    let label: String = given.getattr("label")?.extract()?;
    let mut point = Point::new(label, [coordinate("x")?, coordinate("y")?, coordinate("z")?]);
    let time = |name| {
        let seconds: Option<f64> = given.getattr(name)?.extract()?;
        seconds.map(|seconds| convert::seconds(name, seconds)).transpose()
    };
    if let Some(name) = given.getattr("channel")?.extract::<Option<String>>()? {
        let mut channel = Channel::new(name);
        channel.exposure = time("exposure")?;
        point = point.with_channel(channel).raise()?;
    }
    if let Some(index) = given.getattr("time_point")?.extract()? {
        point = point.with_time_point(TimePoint::new(index, time("due")?.unwrap_or_default()));
    }
    let parts = settings(&given.getattr("parts")?)?;
    Ok(parts.into_iter().fold(point, |point, (name, value)| point.with_part(name, value)))
}

/// A mapping from the names of parts to slots, times and positions, which are read as text.
fn settings(given: &Bound<'_, PyAny>) -> PyResult<Vec<(String, String)>> {
    let text = |value: Bound<'_, PyAny>| match convert::text_of(&value)? {
        Some(text) => Ok(text),
        None if value.is_none() => Ok(String::new()),
        None => value.str()?.extract(),
    };
    let entries = convert::entries(given.cast::<PyMapping>()?)?;
    entries.into_iter().map(|(name, value)| Ok((name, text(value)?))).collect()
}

/// The height of the sample anywhere, from Points at which somebody has focused. `fit` is "plane",
/// or "surface" for a smooth one through them all. Printing it gives its residuals.
#[pyclass(frozen, module = "leadscrew")]
pub struct FocusMap(plan::FocusMap);

#[pymethods]
impl FocusMap {
    #[new]
    #[pyo3(signature = (points, *, fit="plane"))]
    fn new(points: &Bound<'_, PyAny>, fit: &str) -> PyResult<Self> {
        let taught = PositionList::new(points)?.0;
        gil::call(points.py(), || plan::FocusMap::new(&taught, fit.parse()?)).map(Self)
    }

    /// The z at `x` and `y`, all in micrometres.
    fn z(&self, x: f64, y: f64) -> f64 {
        self.0.z(x, y)
    }

    /// The micrometres by which each point is above the plane, or the surface through the others.
    #[getter]
    fn residuals(&self) -> Vec<f64> {
        self.0.report().residuals.clone()
    }

    /// The index of a point that the others disagree with. It is still part of the map.
    #[getter]
    fn outlier(&self) -> Option<usize> {
        self.0.report().outlier
    }

    fn __str__(&self) -> String {
        self.0.to_string()
    }

    fn __repr__(&self) -> String {
        format!("<FocusMap of {} points>", self.0.report().residuals.len())
    }
}

impl PositionList {
    fn changed(
        &self,
        py: Python<'_>,
        change: impl FnOnce(&mut plan::PositionList) -> Result<()> + Send,
    ) -> PyResult<Self> {
        let mut list = self.0.clone();
        gil::call(py, || change(&mut list))?;
        Ok(Self(list))
    }
}

#[pymethods]
impl PositionList {
    #[new]
    fn new(points: &Bound<'_, PyAny>) -> PyResult<Self> {
        if let Ok(list) = points.cast::<Self>() {
            return Ok(Self(list.get().0.clone()));
        }
        let mut list = plan::PositionList::default();
        for item in callout::call(points.py(), ("_records", "points"), (points,))?.try_iter()? {
            list.push(point(&item?)?).raise()?;
        }
        Ok(Self(list))
    }

    /// Read a table, a workbook, a plan, a useq sequence, or a list from Micro-Manager, Nikon,
    /// MetaMorph, Zeiss, Leica or Prairie View.
    ///
    /// The options answer what a file may leave open. `unit` is for coordinates that name none, and
    /// `units` maps "x", "y" or "z" to one that differs. `columns` maps those or "label" to a
    /// column's name, or its number from 1. `xy_device` and `z_device` choose among a list's
    /// stages. An empty name means none. `skip_grids` gives the centres of grids, and `sheet`
    /// chooses in a workbook.
    ///
    /// `parts` maps another axis, a selector, a shutter or "channel" to the column that sets it.
    /// `whole_sequence` carries out a useq sequence's channels, z plan and time plan. `focus_map`
    /// gives each point its z, from which stacks and channels then count.
    #[staticmethod]
    #[pyo3(signature = (
        path, *, unit=None, decimal_comma=None, columns=None, xy_device=None, z_device=None,
        skip_grids=false, units=None, sheet=None, parts=None, whole_sequence=false, focus_map=None,
    ))]
    #[expect(clippy::too_many_arguments, reason = "they are keywords")]
    fn read(
        py: Python<'_>,
        path: PathBuf,
        unit: Option<&str>,
        decimal_comma: Option<bool>,
        columns: Option<BTreeMap<String, Column>>,
        xy_device: Option<String>,
        z_device: Option<String>,
        skip_grids: bool,
        units: Option<BTreeMap<String, String>>,
        sheet: Option<String>,
        parts: Option<Bound<'_, PyAny>>,
        whole_sequence: bool,
        focus_map: Option<&FocusMap>,
    ) -> PyResult<Self> {
        let mut options = ReadOptions::default();
        options.unit = unit.map(str::parse).transpose().raise()?;
        for (coordinate, unit) in units.into_iter().flatten() {
            options.units.push((coordinate, unit.parse().raise()?));
        }
        for (role, column) in columns.into_iter().flatten() {
            options.columns.push(match column {
                Column::Name(name) => (role, name),
                Column::Number(number) => (role, number.to_string()),
            });
        }
        (options.decimal_comma, options.skip_grids) = (decimal_comma, skip_grids);
        (options.xy_device, options.z_device, options.sheet) = (xy_device, z_device, sheet);
        options.parts = parts.as_ref().map(settings).transpose()?.unwrap_or_default();
        options.whole_sequence = whole_sequence;
        options.focus_map = focus_map.map(|map| map.0.clone());
        gil::call(py, || plan::PositionList::read(path, &options)).map(Self)
    }

    /// Read the text of such a file, which must leave nothing open.
    #[staticmethod]
    fn parse(py: Python<'_>, text: &str) -> PyResult<Self> {
        let options = ReadOptions::default();
        gil::call(py, || plan::PositionList::from_bytes(text.as_bytes(), &options)).map(Self)
    }

    /// What reading its file skipped or doubted. The same words went to the logger.
    #[getter]
    fn warnings<'py>(&self, py: Python<'py>) -> PyResult<Vec<Bound<'py, PyAny>>> {
        let reword = |words| crate::callout::call(py, ("_wording", "in_python"), (words,));
        self.0.warnings().iter().map(reword).collect()
    }

    /// The same points, ordered to take little time on axes of equal speed.
    fn fastest(&self, py: Python<'_>) -> PyResult<Self> {
        self.changed(py, plan::PositionList::order_fastest)
    }

    /// The same points, each with its z from a FocusMap.
    fn with_focus(&self, py: Python<'_>, focus_map: &FocusMap) -> PyResult<Self> {
        self.changed(py, |list| list.focus(&focus_map.0))
    }

    /// Each point in each of some channels: names such as ["DAPI", "GFP"], or a mapping such as
    /// {"GFP": {"filter": 2, "lamp": "50ms", "z_offset": "1um"}}. If the list has channels of its
    /// own, these add to those of the same name instead.
    fn with_channels(&self, channels: &Bound<'_, PyAny>) -> PyResult<Self> {
        if channels.is_instance_of::<PyString>() {
            return Err(PyTypeError::new_err("expected several channels, as [\"GFP\"]"));
        }
        let read = |name: Bound<'_, PyAny>| {
            let text: String = name.extract()?;
            if channels.cast::<PyMapping>().is_err() {
                return text.parse::<Channel>().raise();
            }
            let mut own = settings(&channels.get_item(name)?)?.into_iter();
            own.try_fold(Channel::new(text), |channel, (key, value)| channel.with(&key, &value))
                .raise()
        };
        let all = channels.try_iter()?.map(|name| read(name?)).collect::<PyResult<Vec<_>>>()?;
        self.changed(channels.py(), |list| list.add_channels(&all))
    }

    /// The whole list `time_points` times over, beginning every `interval` seconds.
    fn with_time_lapse(&self, py: Python<'_>, interval: f64, time_points: usize) -> PyResult<Self> {
        let interval = convert::seconds("interval", interval)?;
        self.changed(py, |list| list.add_time_lapse(interval, time_points))
    }

    /// The list as CSV.
    fn to_csv(&self) -> String {
        self.0.to_csv()
    }

    /// The list for Micro-Manager 2.0, whose configuration has stages of these names.
    #[pyo3(signature = (*, xy_device="XY", z_device="Z"))]
    fn to_micro_manager(&self, xy_device: &str, z_device: &str) -> PyResult<String> {
        self.0.to_micro_manager(xy_device, z_device).raise()
    }

    /// The list for Nikon NIS-Elements, as the bytes of an .xml file.
    fn to_nikon(&self) -> PyResult<Vec<u8>> {
        self.0.to_nikon().raise()
    }

    /// The list for MetaMorph, as the bytes of an .STG file.
    fn to_metamorph(&self) -> PyResult<Vec<u8>> {
        self.0.to_metamorph().map(String::into_bytes).raise()
    }

    fn __len__(&self) -> usize {
        self.0.points().len()
    }

    fn __getitem__<'py>(&self, index: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyAny>> {
        let (py, points) = (index.py(), self.0.points());
        let length = points.len() as isize;
        if let Ok(slice) = index.cast::<PySlice>() {
            let (span, mut list) = (slice.indices(length)?, plan::PositionList::default());
            for step in 0..span.slicelength as isize {
                list.push(points[(span.start + step * span.step) as usize].clone()).raise()?;
            }
            return Ok(Bound::new(py, Self(list))?.into_any());
        }
        match index.extract::<isize>()? {
            index if (-length..length).contains(&index) => {
                convert::record(py, "Point", &points[index.rem_euclid(length) as usize])
            }
            _ => Err(PyIndexError::new_err(format!("the list has {length} points"))),
        }
    }

    fn __iter__<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyIterator>> {
        PyList::new(py, convert::records(py, "Point", self.0.points())?)?.try_iter()
    }

    fn __repr__(&self) -> String {
        format!("<PositionList: {} points>", self.__len__())
    }
}

/// A route through points on a rig. Iterating checks it whole, then moves to each point in turn and
/// gives a Visit there. Making one moves nothing.
///
/// `axes` maps "x", "y" or "z" to an axis of another name. `dwell` is the seconds to wait on
/// arriving, and `fastest` reorders the points by travel time. `log` is a new CSV file that records
/// each point once the loop asks for the next; `resume` skips the points in an existing one.
/// `sequence` loads the points into the controller as a hardware sequence. `shutter` is opened for
/// each channel's exposure.
///
/// `continuous` crosses each straight, evenly spaced row without stopping: at `speed`, or as fast as
/// `exposure` (in seconds) with `blur`, and `frame_rate`, allow. The loop is then given each point as
/// the stage passes it, and the stage waits for the loop only at the end of a row. `z_tolerance` is
/// how far a point's z may be from the one height of its row. Bare lengths are micrometres.
/// `timing` insists on "position" pulses, a "gate" or "software".
#[pyclass(frozen, module = "leadscrew")]
pub struct Run {
    shared: SharedRig,
    list: plan::PositionList,
    options: RunOptions,
    /// Kept until it is executed, because ordering takes time.
    planned: Mutex<Option<Threaded<plan::Run>>>,
}

impl Run {
    fn plan(&self, rig: &leadscrew::Rig) -> Result<Threaded<plan::Run>> {
        let kept = self.planned.lock().take();
        let anew = || plan::Run::new(rig, self.list.clone(), self.options.clone());
        kept.map_or_else(|| anew().map(Threaded::new), Ok)
    }

    fn inspect<T: Send>(
        &self,
        py: Python<'_>,
        look: impl FnOnce(&plan::Run) -> Result<T> + Send,
    ) -> PyResult<T> {
        self.shared.call(py, |rig| {
            let planned = self.plan(rig)?;
            let seen = look(planned.get()?);
            *self.planned.lock() = Some(planned);
            seen
        })
    }
}

#[pymethods]
impl Run {
    #[new]
    #[pyo3(signature = (
        rig, points, *, axes=None, dwell=0.0, fastest=false, log=None, resume=false, sequence=false,
        shutter=None, continuous=false, speed=None, exposure=None, blur=None, frame_rate=None,
        z_tolerance=None, timing=None,
    ))]
    #[expect(clippy::too_many_arguments, reason = "they are keywords")]
    fn new(
        rig: &Rig,
        points: &Bound<'_, PyAny>,
        axes: Option<BTreeMap<String, String>>,
        dwell: f64,
        fastest: bool,
        log: Option<PathBuf>,
        resume: bool,
        sequence: bool,
        shutter: Option<String>,
        continuous: bool,
        speed: Option<Bound<'_, PyAny>>,
        exposure: Option<f64>,
        blur: Option<Bound<'_, PyAny>>,
        frame_rate: Option<f64>,
        z_tolerance: Option<Bound<'_, PyAny>>,
        timing: Option<&str>,
    ) -> PyResult<Self> {
        let length = |given: Option<Bound<'_, PyAny>>, order| -> PyResult<Option<Quantity>> {
            given
                .map(|own| convert::amount(&own, Some(Unit::Micrometre), order)?.raise())
                .transpose()
        };
        let mut how = Continuous::default();
        (how.speed, how.blur) = (length(speed, 1)?, length(blur, 0)?);
        how.exposure = exposure.map(|time| convert::seconds("exposure", time)).transpose()?;
        (how.frame_rate, how.z_tolerance) = (frame_rate, length(z_tolerance, 0)?);
        let timing = timing.map(|word| serde_json::from_value(word.into())).transpose();
        how.timing = timing.map_err(|error| convert::invalid(format!("timing: {error}")))?;
        if !continuous && how != Continuous::default() {
            let why =
                "speed, exposure, blur, frame_rate, z_tolerance and timing need continuous=True";
            return Err(convert::invalid(why));
        }
        let mut options = RunOptions::default();
        (options.continuous, options.shutter) = (continuous.then_some(how), shutter);
        options.axes = axes.into_iter().flatten().collect();
        options.dwell = convert::seconds("dwell", dwell)?;
        (options.fastest, options.sequence) = (fastest, sequence);
        (options.log, options.resume) = (log, resume);
        let list = PositionList::new(points)?.0;
        let run = Self { shared: rig.shared.clone(), list, options, planned: Mutex::default() };
        run.inspect(points.py(), |_| Ok(()))?;
        Ok(run)
    }

    /// Check the whole route from where the axes are, and return the seconds that it should take.
    fn check(&self, py: Python<'_>) -> PyResult<f64> {
        self.inspect(py, |run| Ok(run.check()?.as_secs_f64()))
    }

    /// How the rows will be flown; None unless the run is continuous and has some left.
    fn flight<'py>(&self, py: Python<'py>) -> PyResult<Option<Bound<'py, PyAny>>> {
        let flight = self.inspect(py, plan::Run::flight)?;
        flight.map(|flight| convert::record(py, "Flight", &flight)).transpose()
    }

    /// The route seen from above, with the limits and zones, as SVG. It need not pass its check.
    fn to_svg(&self, py: Python<'_>) -> PyResult<String> {
        self.inspect(py, |run| Ok(run.to_svg()))
    }

    fn __len__(&self, py: Python<'_>) -> PyResult<usize> {
        self.inspect(py, |run| Ok(run.points().len()))
    }

    fn __iter__(&self, py: Python<'_>) -> PyResult<Visits> {
        let run = self.shared.call(py, |rig| self.plan(rig)?.into_inner())?;
        let runner = Runner::spawn(run.stopper(), move |hand_over| {
            run.execute(|visit: &Visit<'_>| {
                let (Visit { point, index, done, .. }, [x, y, z]) = (visit, visit.reached);
                hand_over(json!({
                    "point": point, "index": index, "x": x, "y": y, "z": z, "done": done,
                    "seconds_left": visit.time_left.as_secs_f64(),
                    "time": visit.time.as_secs_f64(), "late": visit.late.as_secs_f64(),
                    "exposure": visit.exposure.map(|time| time.as_secs_f64()),
                }))
            })
        })?;
        Ok(Visits { runner, _keeps_open: self.shared.clone() })
    }

    fn __repr__(&self) -> String {
        format!("<Run through {} points>", self.list.points().len())
    }
}

/// The iterator of a Run. Dropping it, as leaving a `for` loop does, ends the run.
#[pyclass(frozen, module = "leadscrew")]
struct Visits {
    runner: Runner<()>,
    /// Keeps the rig on the list of those to close at exit.
    _keeps_open: SharedRig,
}

#[pymethods]
impl Visits {
    fn __iter__(slf: Py<Self>) -> Py<Self> {
        slf
    }

    fn __next__<'py>(&self, py: Python<'py>) -> PyResult<Option<Bound<'py, PyAny>>> {
        let visit = self.runner.advance(py, || ())?;
        visit.map(|visit| convert::record(py, "Visit", &visit)).transpose()
    }
}
