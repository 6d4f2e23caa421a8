//! [`Selector`], [`Shutter`], [`Sequence`] and [`Claim`].

use leadscrew::{Quantity, Result, Rig, SelectorInfo, ShutterInfo, Trigger};
use parking_lot::Mutex;
use pyo3::prelude::*;
use pyo3::types::{PyMapping, PyString, PyTuple};

use crate::convert::{self, Raise, invalid};
use crate::gil;
use crate::pending::Pending;
use crate::shared::{SharedRig, Threaded};

/// A wheel, a turret or a flipper. Slots count from 1.
#[pyclass(frozen, module = "leadscrew")]
pub struct Selector {
    pub shared: SharedRig,
    pub info: SelectorInfo,
}

#[pymethods]
impl Selector {
    /// Its name in the rig.
    #[getter]
    fn name(&self) -> &str {
        &self.info.name
    }

    /// The number of its slots.
    #[getter]
    fn slots(&self) -> u32 {
        self.info.slots
    }

    /// The rig file's label for each slot that has one.
    #[getter]
    fn labels(&self) -> std::collections::BTreeMap<u32, &str> {
        (1..=self.info.slots).filter_map(|slot| Some((slot, self.info.label(slot)?))).collect()
    }

    /// Read the slot that it rests at; None while it moves or is between slots.
    fn slot(&self, py: Python<'_>) -> PyResult<Option<u32>> {
        self.shared.call(py, |rig| rig.selector(&self.info.name)?.slot())
    }

    /// Go to a slot, given by number or label, wait until it is confirmed, and return its number.
    fn select(&self, slot: &Bound<'_, PyAny>) -> PyResult<Py<PyAny>> {
        self.start_select(slot)?.wait(slot.py(), None)
    }

    /// Start going to a slot.
    fn start_select(&self, slot: &Bound<'_, PyAny>) -> PyResult<Pending> {
        // A number is a slot's number, even where labels are numbers too.
        let number = match slot.extract::<String>() {
            Ok(label) => self.info.slot_named(&label).raise()?,
            Err(_) => u32::try_from(slot.extract::<i64>()?)
                .map_err(|_| invalid(format!("there is no slot {slot}; they count from 1")))?,
        };
        let begin = |rig: &Rig| rig.selector(&self.info.name)?.start_select(number);
        Pending::start(slot.py(), &self.shared, begin, Ok)
    }

    fn __repr__(&self) -> String {
        let SelectorInfo { name, controller, slots, .. } = &self.info;
        format!("<Selector '{name}' of {controller}, {slots} slots>")
    }
}

/// A shutter, or a light that can be switched like one.
#[pyclass(frozen, module = "leadscrew")]
pub struct Shutter {
    pub shared: SharedRig,
    pub info: ShutterInfo,
}

#[pymethods]
impl Shutter {
    /// Its name in the rig.
    #[getter]
    fn name(&self) -> &str {
        &self.info.name
    }

    /// Read whether it is open.
    fn is_open(&self, py: Python<'_>) -> PyResult<bool> {
        self.shared.call(py, |rig| rig.shutter(&self.info.name)?.is_open())
    }

    /// Open it, and wait until the controller confirms that.
    fn open(&self, py: Python<'_>) -> PyResult<()> {
        self.shared.call(py, |rig| rig.shutter(&self.info.name)?.set_open(true))
    }

    /// Close it, and wait until the controller confirms that.
    fn close(&self, py: Python<'_>) -> PyResult<()> {
        self.shared.call(py, |rig| rig.shutter(&self.info.name)?.set_open(false))
    }

    /// Open it for a time, and wait until it has closed. The controller does the timing if it can.
    fn expose(&self, py: Python<'_>, seconds: f64) -> PyResult<()> {
        self.start_expose(py, seconds)?.wait(py, None).map(drop)
    }

    /// Start an exposure. Cancelling it closes the shutter.
    fn start_expose(&self, py: Python<'_>, seconds: f64) -> PyResult<Pending> {
        let time = convert::seconds("an exposure", seconds)?;
        let begin = |rig: &Rig| rig.shutter(&self.info.name)?.start_expose(time);
        Pending::start(py, &self.shared, begin, Ok)
    }

    fn __repr__(&self) -> String {
        format!("<Shutter '{}' of {}>", self.info.name, self.info.controller)
    }
}

/// Positions held by a controller, as `Rig.sequence` loads them.
///
/// The controller goes to the next one on each trigger, and starts over after the last. Leaving a
/// `with` block disarms it.
#[pyclass(frozen, module = "leadscrew")]
pub struct Sequence {
    loaded: Threaded<leadscrew::Sequence>,
    summary: String,
    /// Keeps the rig on the list of those to close at exit.
    _keeps_open: SharedRig,
}

impl Sequence {
    pub fn load(
        shared: &SharedRig,
        positions: &Bound<'_, PyMapping>,
        unit: Option<&str>,
    ) -> PyResult<Self> {
        let columns = convert::entries(positions)?;
        let mut points: Vec<Vec<Quantity>> = Vec::new();
        for (name, amounts) in &columns {
            let axis = shared.rig()?.info().axis(name).raise()?;
            if amounts.is_instance_of::<PyString>() {
                return Err(invalid(format!(
                    "axis {name} needs a list of positions, not a string"
                )));
            }
            for (index, amount) in amounts.try_iter()?.enumerate() {
                points.resize_with(points.len().max(index + 1), Vec::new);
                points[index].push(convert::target(axis, &amount?, unit, 0)?.0);
            }
        }
        let axes = Vec::from_iter(columns.iter().map(|(name, _)| name.as_str()));
        let loaded = shared.call(positions.py(), |rig| rig.sequence(&axes, &points))?;
        let summary = format!("{} points of {}", points.len(), axes.join(", "));
        Ok(Self { loaded: Threaded::new(loaded), summary, _keeps_open: shared.clone() })
    }

    fn call<T: Send>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&leadscrew::Sequence) -> Result<T> + Send,
    ) -> PyResult<T> {
        gil::call(py, || work(self.loaded.get()?))
    }
}

#[pymethods]
impl Sequence {
    /// Go back to the first point, and start obeying triggers: "ttl" pulses, or only "software".
    fn arm(&self, py: Python<'_>, trigger: &str) -> PyResult<()> {
        let trigger: Trigger = serde_json::from_value(trigger.into()).map_err(|_| {
            invalid(format!("the trigger is \"ttl\" or \"software\", not {trigger:?}"))
        })?;
        self.call(py, |sequence| sequence.arm(trigger))
    }

    /// Start the move to the next point, without waiting for it.
    fn trigger(&self, py: Python<'_>) -> PyResult<()> {
        self.call(py, leadscrew::Sequence::trigger)
    }

    /// Read the index of the point that the next trigger goes to.
    fn pointer(&self, py: Python<'_>) -> PyResult<usize> {
        self.call(py, leadscrew::Sequence::pointer)
    }

    /// Stop obeying triggers.
    fn disarm(&self, py: Python<'_>) -> PyResult<()> {
        self.call(py, leadscrew::Sequence::disarm)
    }

    fn __enter__(slf: Py<Self>) -> Py<Self> {
        slf
    }

    #[pyo3(signature = (*_exception))]
    fn __exit__(&self, py: Python<'_>, _exception: &Bound<'_, PyTuple>) -> PyResult<()> {
        self.disarm(py)
    }

    fn __repr__(&self) -> String {
        format!("<Sequence: {}>", self.summary)
    }
}

/// Axes that other clients of a server cannot move, as `Rig.claim` takes them.
///
/// The claim ends with its `with` block, on `release`, or when nothing refers to it any more.
#[pyclass(frozen, module = "leadscrew")]
pub struct Claim(Mutex<Option<Threaded<leadscrew::Claim>>>);

impl Claim {
    pub fn new(claim: leadscrew::Claim) -> Self {
        Self(Mutex::new(Some(Threaded::new(claim))))
    }
}

#[pymethods]
impl Claim {
    /// Let other clients move the axes again.
    fn release(&self, py: Python<'_>) {
        let claim = self.0.lock().take();
        gil::release(py, || drop(claim));
    }

    fn __enter__(slf: Py<Self>) -> Py<Self> {
        slf
    }

    #[pyo3(signature = (*_exception))]
    fn __exit__(&self, py: Python<'_>, _exception: &Bound<'_, PyTuple>) {
        self.release(py);
    }

    fn __repr__(&self) -> &str {
        if self.0.lock().is_some() { "<Claim: held>" } else { "<Claim: released>" }
    }
}
