//! [`Pending`].

use std::sync::mpsc;
use std::time::{Duration, Instant};

use leadscrew::{Result, Rig};
use parking_lot::Mutex;
use pyo3::exceptions::PyTimeoutError;
use pyo3::prelude::*;
use serde::Serialize;
use serde_json::{Value as Json, json};

use crate::callout;
use crate::convert::{self, Raise};
use crate::gil::{self, GLANCE};
use crate::shared::SharedRig;
use crate::sweep::Samples;

/// A [`leadscrew::Pending`] of any type.
trait Work: Send + Sync {
    fn wait(&self, timeout: Duration) -> Option<Result<Json>>;
    fn result(&self) -> Option<Result<Json>>;
    fn cancel(&self);
    fn report_to(&self, done: mpsc::Sender<()>);
}

impl<T, U, F> Work for (leadscrew::Pending<T>, F)
where
    T: Clone + Send + 'static,
    U: Serialize,
    F: Fn(T) -> Result<U> + Send + Sync,
{
    fn wait(&self, timeout: Duration) -> Option<Result<Json>> {
        self.0.wait_timeout(timeout).and_then(|_| self.result())
    }

    fn result(&self) -> Option<Result<Json>> {
        self.0.result().map(|result| Ok(json!(self.1(result?)?)))
    }

    fn cancel(&self) {
        self.0.cancel();
    }

    fn report_to(&self, done: mpsc::Sender<()>) {
        self.0.on_done(move |_| _ = done.send(()));
    }
}

/// A move, or other work, that has been started. Wait for it, await it, or give it a callback.
///
/// The work goes on if this is dropped, for as long as the rig is open.
#[pyclass(frozen, generic, module = "leadscrew")]
pub struct Pending {
    work: Box<dyn Work>,
    shared: SharedRig,
    /// The dataclass of the result, unless that is plain data.
    record: Option<&'static str>,
    /// Those of a sweep, until someone follows them.
    samples: Mutex<Option<Samples>>,
}

impl Pending {
    /// Starts work, whose result `present` puts into the caller's terms.
    pub fn start<T: Clone + Send + 'static, U: Serialize>(
        py: Python<'_>,
        shared: &SharedRig,
        begin: impl FnOnce(&Rig) -> Result<leadscrew::Pending<T>> + Send,
        present: impl Fn(T) -> Result<U> + Send + Sync + 'static,
    ) -> PyResult<Self> {
        let rig = shared.rig()?;
        let begun = gil::release(py, || begin(rig));
        let pending = begun.map(|work| Self {
            work: Box::new((work, present)),
            shared: shared.clone(),
            record: None,
            samples: Mutex::default(),
        });
        match (gil::catch_up(py), pending) {
            (Ok(()), pending) => pending.raise(),
            (Err(interrupt), Ok(pending)) => Err(pending.give_up(py, interrupt)),
            (Err(interrupt), Err(_)) => Err(interrupt),
        }
    }

    /// Has the result be the dataclass of that name in `_records.py`.
    pub fn giving(self, record: &'static str) -> Self {
        Self { record: Some(record), ..self }
    }

    pub fn sampled_by(self, samples: Option<Samples>) -> Self {
        Self { samples: Mutex::new(samples), ..self }
    }

    fn present<'py>(&self, py: Python<'py>, result: &Json) -> PyResult<Bound<'py, PyAny>> {
        match self.record {
            Some(class) => convert::record(py, class, result),
            None => convert::from_json(py, result),
        }
    }

    /// Stops the work because of `interrupt`, and waits for rest unless there is a second one.
    pub fn give_up(&self, py: Python<'_>, interrupt: PyErr) -> PyErr {
        self.work.cancel();
        gil::wait(py, || self.work.wait(GLANCE)).err().unwrap_or(interrupt)
    }
}

#[pymethods]
impl Pending {
    /// Wait until the work is over, and return its result or raise its error.
    ///
    /// Ctrl-C stops the work. After `timeout` seconds this raises the built-in TimeoutError, and
    /// the work goes on.
    #[pyo3(signature = (timeout=None))]
    pub fn wait(&self, py: Python<'_>, timeout: Option<f64>) -> PyResult<Py<PyAny>> {
        self.shared.rig()?;
        let limit = timeout.map_or(Ok(Duration::MAX), |span| convert::seconds("timeout", span))?;
        let start = Instant::now();
        let glance = || {
            let result = self.work.wait(GLANCE.min(limit.saturating_sub(start.elapsed())));
            (result.is_some() || start.elapsed() >= limit).then_some(result)
        };
        match gil::wait(py, glance).map_err(|interrupt| self.give_up(py, interrupt))? {
            Some(result) => Ok(self.present(py, &result.raise()?)?.unbind()),
            None => Err(PyTimeoutError::new_err(format!("still under way after {limit:?}"))),
        }
    }

    /// Whether the work is over, be it a success or not.
    fn done(&self) -> bool {
        self.work.result().is_some()
    }

    /// Stop the work, and return at once. A move then fails with StoppedError when it is at rest.
    fn cancel(&self) -> PyResult<()> {
        self.shared.rig()?;
        self.work.cancel();
        Ok(())
    }

    /// Call `callback(self)` when the work is over. It runs on a thread of its own, so it may
    /// block and may use the rig.
    fn add_done_callback(slf: &Bound<'_, Self>, callback: &Bound<'_, PyAny>) -> PyResult<()> {
        callout::call(slf.py(), ("_threads", "call_when_done"), (slf, callback)).map(drop)
    }

    /// Give each sample of a sweep to `callback`, and return after the last or on a failure. An
    /// exception in it stops the sweep.
    pub fn _follow(&self, callback: &Bound<'_, PyAny>) -> PyResult<()> {
        let samples = self.samples.lock().take();
        let reported = samples.map_or(Ok(()), |samples| samples.report_to(callback));
        reported.map_err(|failure| self.give_up(callback.py(), failure))
    }

    /// Block until the work is over. Unlike `wait`, this does not hurry a simulator's clock.
    fn _watch(&self, py: Python<'_>) {
        let (done, over) = mpsc::channel();
        self.work.report_to(done);
        gil::release(py, move || _ = over.recv());
    }

    fn __await__<'py>(slf: &Bound<'py, Self>) -> PyResult<Bound<'py, PyAny>> {
        callout::call(slf.py(), ("_threads", "result_of"), (slf,))?.call_method0("__await__")
    }

    fn __repr__(&self, py: Python<'_>) -> PyResult<String> {
        Ok(match self.work.result() {
            None => "<Pending: under way>".to_owned(),
            Some(Ok(result)) => format!("<Pending: done, {}>", self.present(py, &result)?),
            Some(Err(error)) => format!("<Pending: failed, {error}>"),
        })
    }
}
