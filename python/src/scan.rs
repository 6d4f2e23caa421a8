//! [`Scan`], the [`ScanVisit`] that its loop is given, and its [`ScanTable`].

use std::path::PathBuf;
use std::sync::Arc;

use leadscrew::Value;
use leadscrew::scan::{self, Dimension, ScanOptions};
use parking_lot::Mutex;
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyMapping};
use serde_json::{Value as Json, json};

use crate::convert;
use crate::rig::Rig;
use crate::runner::Runner;
use crate::shared::{SharedRig, Threaded};
use crate::{callout, gil};

/// The name, the value and the unit of each measurement at a point.
type Recorded = Vec<(String, Value, String)>;

/// Every combination of the values of some axes, selectors and writable settings. Iterating checks
/// it whole, then goes to each point in turn and gives a ScanVisit there. Making one moves nothing.
///
/// `dimensions` maps each name to its values, the outermost first: text such as "0deg..90deg:4" or
/// "DAPI,GFP", or a list or an array. `read` names settings to read at each point. With `snake`,
/// inner dimensions go back the way they came. `dwell` is the seconds to wait on arriving. `log` is
/// a new CSV file that records each point once the loop asks for the next; `resume` skips the points
/// in an existing one. `force` consents to a setting that can ruin something.
#[pyclass(frozen, module = "leadscrew")]
pub struct Scan {
    shared: SharedRig,
    table: scan::Table,
    /// Kept until it is executed.
    planned: Mutex<Option<Threaded<scan::Scan>>>,
}

fn dimension(name: String, values: &Bound<'_, PyAny>) -> PyResult<Dimension> {
    if let Ok(text) = values.extract::<String>() {
        return Ok(Dimension::new(name, text.split(',')));
    }
    let values: PyResult<Vec<_>> = match values.try_iter() {
        Ok(items) => items.map(|item| convert::value(&item?)).collect(),
        Err(_) => convert::value(values).map(|only| vec![only]),
    };
    Ok(Dimension::new(name, values?))
}

fn spent() -> leadscrew::Error {
    let why = "this scan has been started; make a new one, with resume=True to continue its log";
    leadscrew::Error::new(leadscrew::ErrorKind::Invalid, why)
}

#[pymethods]
impl Scan {
    #[new]
    #[pyo3(signature = (
        rig, dimensions, *, read=None, snake=false, dwell=0.0, log=None, resume=false, force=false,
    ))]
    #[expect(clippy::too_many_arguments, reason = "they are keywords")]
    fn new(
        rig: &Rig,
        dimensions: &Bound<'_, PyMapping>,
        read: Option<&Bound<'_, PyAny>>,
        snake: bool,
        dwell: f64,
        log: Option<PathBuf>,
        resume: bool,
        force: bool,
    ) -> PyResult<Self> {
        let mut options = ScanOptions::default();
        if let Some(read) = read {
            options.read = read.extract().map(|one| vec![one]).or_else(|_| read.extract())?;
        }
        (options.snake, options.dwell) = (snake, convert::seconds("dwell", dwell)?);
        (options.log, options.resume, options.consent) = (log, resume, force.into());
        let each = convert::entries(dimensions)?.into_iter();
        let each =
            each.map(|(name, values)| dimension(name, &values)).collect::<PyResult<Vec<_>>>()?;
        let scan = rig.shared.call(dimensions.py(), |rig| scan::Scan::new(rig, each, options))?;
        let (shared, table) = (rig.shared.clone(), scan.table());
        Ok(Self { shared, table, planned: Mutex::new(Some(Threaded::new(scan))) })
    }

    /// Check the whole route from where the axes are, and return the seconds that it should take.
    fn check(&self, py: Python<'_>) -> PyResult<f64> {
        gil::call(py, || {
            Ok(self.planned.lock().as_ref().ok_or_else(spent)?.get()?.check()?.as_secs_f64())
        })
    }

    /// The points that are done, with those of a resumed log. It outlives a failure.
    #[getter]
    fn table(&self) -> ScanTable {
        ScanTable(self.table.clone())
    }

    fn __len__(&self) -> usize {
        self.table.shape().iter().product::<usize>() - self.table.len()
    }

    fn __iter__(&self, py: Python<'_>) -> PyResult<ScanVisits> {
        let scan = gil::call(py, || self.planned.lock().take().ok_or_else(spent)?.into_inner())?;
        let runner = Runner::<Recorded>::spawn(scan.stopper(), move |hand_over| {
            let measure = |visit: &mut scan::Visit| {
                let values = visit.values.iter().map(|(name, own)| (name.into(), json!(own.value)));
                let recorded = hand_over(json!({
                    "index": visit.index, "label": visit.label,
                    "values": serde_json::Map::from_iter(values),
                    "seconds_left": visit.time_left.as_secs_f64(),
                }))?;
                let mut each = recorded.into_iter();
                each.try_for_each(|(name, value, unit)| visit.record_in(&name, value, &unit))
            };
            scan.execute(measure).map(drop)
        })?;
        Ok(ScanVisits { runner, open: Mutex::default(), _keeps_open: self.shared.clone() })
    }

    fn __repr__(&self) -> String {
        format!("<Scan with {} points to go>", self.__len__())
    }
}

/// What is recorded at a point; `None` once the loop has gone on.
type Sheet = Arc<Mutex<Option<Recorded>>>;

/// The iterator of a Scan. Dropping it, as leaving a `for` loop does, ends the scan.
#[pyclass(frozen, module = "leadscrew")]
struct ScanVisits {
    runner: Runner<Recorded>,
    open: Mutex<Sheet>,
    /// Keeps the rig on the list of those to close at exit.
    _keeps_open: SharedRig,
}

#[pymethods]
impl ScanVisits {
    fn __iter__(slf: Py<Self>) -> Py<Self> {
        slf
    }

    fn __next__(&self, py: Python<'_>) -> PyResult<Option<ScanVisit>> {
        let recorded = || self.open.lock().lock().take().unwrap_or_default();
        let Some(described) = self.runner.advance(py, recorded)? else { return Ok(None) };
        let sheet = Arc::new(Mutex::new(Some(Recorded::new())));
        *self.open.lock() = sheet.clone();
        Ok(Some(ScanVisit { described, sheet }))
    }
}

impl Drop for ScanVisits {
    fn drop(&mut self) {
        self.open.lock().lock().take();
    }
}

/// The rig is at a point of a scan. `visit["delay"]` is what a dimension has reached, in the unit
/// of its first value, or what a setting of `read` has given.
#[pyclass(frozen, mapping, module = "leadscrew")]
pub struct ScanVisit {
    described: Json,
    sheet: Sheet,
}

#[pymethods]
impl ScanVisit {
    /// The point's place in the order of visiting, from 0.
    #[getter]
    fn index(&self) -> Option<u64> {
        self.described["index"].as_u64()
    }

    /// Its targets, such as "filter=GFP angle=30deg".
    #[getter]
    fn label(&self) -> Option<&str> {
        self.described["label"].as_str()
    }

    /// How long the rest should take, at the pace so far.
    #[getter]
    fn seconds_left(&self) -> Option<f64> {
        self.described["seconds_left"].as_f64()
    }

    fn __getitem__<'py>(&self, py: Python<'py>, name: &str) -> PyResult<Bound<'py, PyAny>> {
        convert::from_json(py, &self.described["values"])?.get_item(name)
    }

    /// Record numbers, bools, text, pint quantities or Readings, each in the column of its name.
    ///
    /// The first point settles the columns: a later one may leave some out, but can add none.
    #[pyo3(signature = (**values))]
    fn record(&self, values: Option<&Bound<'_, PyDict>>) -> PyResult<()> {
        let mut recorded = Recorded::new();
        for (name, given) in values.into_iter().flatten() {
            let split = callout::call(given.py(), ("_tables", "split_unit"), (given,))?;
            let (value, unit): (Bound<'_, PyAny>, String) = split.extract()?;
            recorded.push((name.extract()?, convert::value(&value)?, unit));
        }
        let is_taken = self.sheet.lock().as_mut().map(|sheet| sheet.extend(recorded));
        is_taken
            .ok_or_else(|| convert::invalid("the scan has left this point; record within the loop"))
    }

    fn __repr__(&self) -> String {
        format!("<ScanVisit: {}>", self.label().unwrap_or_default())
    }
}

/// A row for each point of a scan that is done: its targets, and what was reached, read and recorded.
#[pyclass(frozen, module = "leadscrew")]
pub struct ScanTable(scan::Table);

#[pymethods]
impl ScanTable {
    /// Read the log of a scan, whether or not that is complete.
    #[staticmethod]
    fn read(py: Python<'_>, path: PathBuf) -> PyResult<Self> {
        gil::call(py, || scan::Table::read(path)).map(Self)
    }

    /// The headings, as the log has them: "delay (ps)", "signal".
    #[getter]
    fn columns(&self) -> Vec<String> {
        self.0.columns().iter().map(ToString::to_string).collect()
    }

    /// The rows in the order of visiting, with None for what was not recorded.
    #[getter]
    fn rows<'py>(&self, py: Python<'py>) -> PyResult<Vec<Vec<Bound<'py, PyAny>>>> {
        // JSON has no NaN.
        let cell = |value: Option<Value>| match value {
            Some(Value::Float(number)) => number.into_bound_py_any(py),
            other => convert::from_json(py, &json!(other)),
        };
        self.0.rows().into_iter().map(|row| row.into_iter().map(cell).collect()).collect()
    }

    /// A structured NumPy array of the rows. With a column's name, that column as an array with an
    /// axis for each dimension, which holds NaN where a point is not done.
    #[pyo3(signature = (name=None))]
    fn to_numpy<'py>(&self, py: Python<'py>, name: Option<&str>) -> PyResult<Bound<'py, PyAny>> {
        let (rows, columns) = (self.rows(py)?, self.0.columns());
        let Some(name) = name else {
            return callout::call(py, ("_tables", "to_records"), (self.columns(), rows));
        };
        let at = columns.iter().position(|own| own.name == name || own.to_string() == name);
        let unknown = || leadscrew::protocol::text::unknown("column", name, self.columns());
        let at = at.ok_or_else(|| convert::invalid(unknown()))?;
        let places = Vec::from_iter((0..rows.len()).map(|row| self.0.indices(row)));
        let values = Vec::from_iter(rows.into_iter().map(|mut row| row.swap_remove(at)));
        callout::call(py, ("_tables", "to_grid"), (self.0.shape(), places, values))
    }

    /// A pandas DataFrame of the rows.
    fn to_pandas<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        let rows = self.rows(py)?;
        callout::call(py, ("_tables", "to_frame"), (self.columns(), rows))
    }

    /// The table as its log has it, without the log's head.
    fn to_csv(&self) -> String {
        self.0.to_csv()
    }

    /// The measured curves or images, as SVG.
    fn to_svg(&self, py: Python<'_>) -> String {
        gil::release(py, || self.0.to_svg())
    }

    /// Notebooks show the plot.
    fn _repr_svg_(&self, py: Python<'_>) -> String {
        self.to_svg(py)
    }

    fn __len__(&self) -> usize {
        self.0.len()
    }

    fn __repr__(&self) -> String {
        format!("<ScanTable: {} rows of {}>", self.0.len(), self.columns().join(", "))
    }
}
