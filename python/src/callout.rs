//! Calling the package's Python code.
//!
//! Before 3.14, an exiting interpreter kills a daemon thread that wants the GIL by unwinding it,
//! which aborts the process if there are Rust frames in the way. PyO3 guards its own waits for the
//! GIL, but not those of Python code that Rust has called. So no such call may be under way then.

use std::sync::OnceLock;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::SeqCst;
use std::thread::{self, ThreadId};
use std::time::{Duration, Instant};

use pyo3::call::PyCallArgs;
use pyo3::prelude::*;

/// How long a call is held back during exit. Exit takes less, unless a later exit hook waits for
/// the thread that is held.
const HOLD: Duration = Duration::from_secs(2);

static UNDER_WAY: AtomicUsize = AtomicUsize::new(0);
static EXITING: OnceLock<ThreadId> = OnceLock::new();

/// Calls a function of one of the package's modules.
pub fn call<'py>(
    py: Python<'py>,
    (module, function): (&str, &str),
    arguments: impl PyCallArgs<'py>,
) -> PyResult<Bound<'py, PyAny>> {
    if EXITING.get().is_some_and(|exiting| *exiting != thread::current().id()) {
        py.detach(|| thread::sleep(HOLD));
    }
    UNDER_WAY.fetch_add(1, SeqCst);
    let module = py.import(format!("leadscrew.{module}"));
    let result = module.and_then(|module| module.call_method1(function, arguments));
    UNDER_WAY.fetch_sub(1, SeqCst);
    result
}

/// Let other threads' calls from Rust into Python end, and hold new ones back.
#[pyfunction]
pub fn prepare_to_exit(py: Python<'_>) {
    EXITING.get_or_init(|| thread::current().id());
    let start = Instant::now();
    while UNDER_WAY.load(SeqCst) > 0 && start.elapsed() < HOLD / 2 {
        py.detach(|| thread::sleep(Duration::from_millis(1)));
    }
}
