//! Blocking without the GIL, and what must be caught up on afterwards: log records and signals.

use std::collections::VecDeque;
use std::sync::Once;
use std::time::Duration;

use log::Level;
use parking_lot::Mutex;
use pyo3::prelude::*;

use crate::callout;
use crate::convert::Raise;

/// How long a wait may take to notice Ctrl-C.
pub const GLANCE: Duration = Duration::from_millis(20);
/// The most log records that wait for the next call. Older ones are dropped.
const BACKLOG: usize = 1000;

struct Queue(Mutex<VecDeque<(Level, String)>>);

static RECORDS: Queue = Queue(Mutex::new(VecDeque::new()));

impl log::Log for Queue {
    fn enabled(&self, metadata: &log::Metadata<'_>) -> bool {
        metadata.target().starts_with("leadscrew")
    }

    fn log(&self, record: &log::Record<'_>) {
        if self.enabled(record.metadata()) {
            let mut records = self.0.lock();
            if records.len() == BACKLOG {
                records.pop_front();
            }
            records.push_back((record.level(), record.args().to_string()));
        }
    }

    fn flush(&self) {}
}

/// Runs `work` without the GIL. [`catch_up`] should follow.
pub fn release<T: Send>(py: Python<'_>, work: impl FnOnce() -> T + Send) -> T {
    // The logger is set here and not on import, since the command sets its own.
    static LOGGER: Once = Once::new();
    LOGGER.call_once(|| {
        if log::set_logger(&RECORDS).is_ok() {
            log::set_max_level(log::LevelFilter::Debug);
        }
    });
    py.detach(work)
}

/// Hands the queued records to `logging`, and runs the handlers of any signals.
pub fn catch_up(py: Python<'_>) -> PyResult<()> {
    pass_on_records(py)?;
    py.check_signals()
}

pub fn pass_on_records(py: Python<'_>) -> PyResult<()> {
    let next = || RECORDS.0.lock().pop_front();
    while let Some((level, message)) = next() {
        let level = match level {
            Level::Error => 40,
            Level::Warn => 30,
            Level::Info => 20,
            Level::Debug | Level::Trace => 10,
        };
        callout::call(py, ("_threads", "log_from_library"), (level, message))?;
    }
    Ok(())
}

/// Runs `work`, which starts no motion and is soon over, without the GIL.
pub fn call<T: Send>(
    py: Python<'_>,
    work: impl FnOnce() -> leadscrew::Result<T> + Send,
) -> PyResult<T> {
    let result = release(py, work);
    catch_up(py)?;
    result.raise()
}

/// Repeats `glance` without the GIL until it gives something, or a signal's handler raises.
pub fn wait<T: Send>(py: Python<'_>, mut glance: impl FnMut() -> Option<T> + Send) -> PyResult<T> {
    loop {
        let found = release(py, &mut glance);
        catch_up(py)?;
        if let Some(found) = found {
            return Ok(found);
        }
    }
}
