//! [`Simulator`].

use std::io;

use leadscrew::sim::{self, Host};
use leadscrew::{Error, ErrorKind};
use parking_lot::Mutex;
use pyo3::prelude::*;
use pyo3::types::{IntoPyDict, PyDict, PyTuple};
use tempfile::TempDir;

use crate::convert::{Raise, invalid};
use crate::gil;
use crate::shared::Threaded;

/// A simulated controller, served on a port that any driver can open.
///
/// `model` is as for `leadscrew sim`, with its options: "ms2000", or "mac5000,format=high,seed=1".
/// Its time runs `speed` times faster than real time. The port is a virtual serial port, or with
/// `tcp`, and always on Windows, a free TCP port of this computer. Leaving a `with` block closes it.
#[pyclass(frozen, module = "leadscrew")]
pub struct Simulator {
    simulator: sim::Simulator,
    served: Mutex<Option<Threaded<Served>>>,
}

/// A host, and the folder of its port's link, which must outlive it.
type Served = (Host, Option<TempDir>);

fn serve(simulator: sim::Simulator, speed: f64, tcp: bool) -> io::Result<Served> {
    if tcp || cfg!(not(unix)) {
        return Ok((Host::tcp(simulator, "127.0.0.1:0", speed)?, None));
    }
    let folder = TempDir::with_prefix("leadscrew-")?;
    let link = folder.path().join(simulator.model());
    Ok((Host::pty(simulator, link, speed)?, Some(folder)))
}

impl Simulator {
    /// The simulator behind a `sim:` address.
    pub fn in_process(simulator: sim::Simulator) -> Self {
        Self { simulator, served: Mutex::default() }
    }

    fn with_host(&self, read: fn(&Host) -> String) -> PyResult<String> {
        let found =
            self.served.lock().as_ref().map(|served| served.get().map(|(host, _)| read(host)));
        found
            .ok_or_else(|| invalid("it has no port: it is closed, or behind a sim: address"))?
            .raise()
    }
}

#[pymethods]
impl Simulator {
    #[new]
    #[pyo3(signature = (model, *, speed=1.0, tcp=false))]
    fn new(model: &str, speed: f64, tcp: bool) -> PyResult<Self> {
        let simulator = sim::Simulator::new(model).raise()?;
        let served = serve(simulator.clone(), speed, tcp).map_err(|error| match error.kind() {
            io::ErrorKind::InvalidInput => Error::new(ErrorKind::Invalid, error.to_string()),
            _ => Error::new(ErrorKind::Io, format!("the simulator cannot be served: {error}")),
        });
        Ok(Self { simulator, served: Mutex::new(Some(Threaded::new(served.raise()?))) })
    }

    /// The name of its model.
    #[getter]
    fn model(&self) -> &str {
        self.simulator.model()
    }

    /// The port for any driver to open: a path, or "tcp://HOST:PORT".
    #[getter]
    fn port(&self) -> PyResult<String> {
        self.with_host(|host| host.port().to_owned())
    }

    /// The address for `leadscrew.open`, with the options that give its axes their scale.
    #[getter]
    fn address(&self) -> PyResult<String> {
        self.with_host(Host::address)
    }

    /// The names of its stages.
    #[getter]
    fn axes(&self) -> Vec<String> {
        self.simulator.axes()
    }

    /// The names that `set_input` takes.
    #[getter]
    fn inputs(&self) -> Vec<String> {
        self.simulator.inputs()
    }

    /// Where a stage really is, in counts from where it stood at the start.
    fn true_position(&self, axis: &str) -> PyResult<f64> {
        self.simulator.true_position(axis).raise()
    }

    /// Whether a stage's motor is running.
    fn is_moving(&self, axis: &str) -> PyResult<bool> {
        self.simulator.is_moving(axis).raise()
    }

    /// The true state of all but the stages: output lines, shutters, wheel slots, emitted power.
    fn outputs<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyDict>> {
        self.simulator.outputs().into_py_dict(py)
    }

    /// Act on the controller from outside: a trigger line, a key, a joystick.
    fn set_input(&self, name: &str, value: f64) -> PyResult<()> {
        self.simulator.set_input(name, value).raise()
    }

    /// Switch on a fault, such as "stall" or "drop:0.05". `leadscrew sim` lists them.
    fn inject(&self, fault: &str) -> PyResult<()> {
        self.simulator.inject(fault).raise()
    }

    /// Switch every fault off. An outage that has begun still lasts its 2 s.
    fn clear_faults(&self) {
        self.simulator.clear_faults();
    }

    /// The simulated seconds since the start.
    fn now(&self) -> f64 {
        self.simulator.now().as_secs_f64()
    }

    /// Take its port away.
    fn close(&self, py: Python<'_>) {
        let served = self.served.lock().take();
        gil::release(py, || drop(served));
    }

    fn __enter__(slf: Py<Self>) -> Py<Self> {
        slf
    }

    #[pyo3(signature = (*_exception))]
    fn __exit__(&self, py: Python<'_>, _exception: &Bound<'_, PyTuple>) {
        self.close(py);
    }

    fn __repr__(&self) -> String {
        let place = self.port().map(|port| format!(" at {port}")).unwrap_or_default();
        format!("<Simulator {}{place}>", self.model())
    }
}
