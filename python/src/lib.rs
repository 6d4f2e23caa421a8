//! `leadscrew._native`: the library's handles as Python classes.
//!
//! No Rust thread ever touches the interpreter. Log records are queued, and callbacks run on
//! Python threads, so nothing here can deadlock on the GIL or outlive the interpreter.

mod axis;
mod callout;
mod controller;
mod convert;
mod gil;
mod instrument;
mod parts;
mod pending;
mod plan;
mod rig;
mod runner;
mod scan;
mod shared;
mod simulator;
mod sweep;

use pyo3::prelude::*;

#[pymodule]
mod _native {
    use std::ffi::OsString;

    use pyo3::prelude::*;

    #[pymodule_export]
    use crate::{
        axis::Axis,
        callout::prepare_to_exit,
        controller::Controller,
        instrument::InstrumentHandle,
        parts::{Claim, Selector, Sequence, Shutter},
        pending::Pending,
        plan::{FocusMap, PositionList, Run},
        rig::{Rig, open},
        scan::{Scan, ScanTable, ScanVisit},
        simulator::Simulator,
    };

    #[pymodule_export]
    #[allow(non_upper_case_globals)]
    const __version__: &str = env!("CARGO_PKG_VERSION");

    /// List this computer's serial ports without opening any.
    #[pyfunction]
    fn ports(py: Python<'_>) -> PyResult<Vec<Bound<'_, PyAny>>> {
        crate::convert::records(py, "Port", &py.detach(leadscrew::ports))
    }

    /// Close every rig that this process has open, and log what could not be stopped.
    #[pyfunction]
    fn close_all(py: Python<'_>) -> PyResult<()> {
        py.detach(crate::shared::close_all);
        crate::gil::pass_on_records(py)
    }

    /// Run the command line, and return its exit status.
    #[pyfunction]
    fn run_command(py: Python<'_>, arguments: Vec<OsString>) -> u8 {
        py.detach(|| leadscrew_cli::run(arguments))
    }
}
