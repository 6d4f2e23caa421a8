//! An open rig, as all the Python objects made from it share it.

use std::sync::{Arc, Weak};

use leadscrew::{Error, ErrorKind, Rig, RigInfo};
use parking_lot::Mutex;
use pyo3::prelude::*;

use crate::convert::Raise;
use crate::gil;

/// Something that owns threads. A forked child inherits it without them, so it must neither wait
/// for it nor drop it.
pub struct Threaded<T> {
    value: Option<T>,
    process: u32,
}

impl<T> Threaded<T> {
    pub fn new(value: T) -> Self {
        Self { value: Some(value), process: std::process::id() }
    }

    fn is_inherited(&self) -> bool {
        self.process != std::process::id()
    }

    pub fn get(&self) -> leadscrew::Result<&T> {
        self.value.as_ref().filter(|_| !self.is_inherited()).ok_or_else(forked)
    }

    pub fn into_inner(mut self) -> leadscrew::Result<T> {
        self.get()?;
        self.value.take().ok_or_else(forked)
    }
}

fn forked() -> Error {
    let why = "it was opened before this process was forked; open it in this process";
    Error::new(ErrorKind::Invalid, why)
}

impl<T> Drop for Threaded<T> {
    fn drop(&mut self) {
        if self.is_inherited() {
            std::mem::forget(self.value.take());
        }
    }
}

#[derive(Clone)]
pub struct SharedRig(Arc<Threaded<Rig>>);

static OPEN: Mutex<Vec<Weak<Threaded<Rig>>>> = Mutex::new(Vec::new());

impl SharedRig {
    pub fn new(rig: Rig) -> Self {
        let shared = Arc::new(Threaded::new(rig));
        let mut open = OPEN.lock();
        open.retain(|other| other.strong_count() > 0);
        open.push(Arc::downgrade(&shared));
        Self(shared)
    }

    pub fn rig(&self) -> PyResult<&Rig> {
        self.0.get().raise()
    }

    /// See [`gil::call`].
    pub fn call<T: Send>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&Rig) -> leadscrew::Result<T> + Send,
    ) -> PyResult<T> {
        gil::call(py, || work(self.0.get()?))
    }

    /// With the present offsets and marks, which any client of a server may have changed.
    pub fn latest_info(&self, py: Python<'_>) -> PyResult<&RigInfo> {
        self.call(py, Rig::refresh_info)?;
        Ok(self.rig()?.info())
    }

    pub fn close(&self) {
        self.0.get().iter().for_each(|rig| rig.close());
    }
}

/// All at once, so that a controller which does not answer delays no other rig's stop.
pub fn close_all() {
    let open: Vec<_> = OPEN.lock().iter().filter_map(Weak::upgrade).collect();
    std::thread::scope(|scope| {
        open.into_iter().for_each(|rig| _ = scope.spawn(|| SharedRig(rig).close()));
    });
}
