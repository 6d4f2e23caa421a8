//! Turning a run or a scan, which calls back at each point, into a Python loop.

use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::thread::JoinHandle;

use leadscrew::plan::Stopper;
use leadscrew::{Error, ErrorKind, Result};
use parking_lot::Mutex;
use pyo3::prelude::*;
use serde_json::Value as Json;

use crate::convert::{self, Raise};
use crate::gil::{self, GLANCE};
use crate::shared::Threaded;

/// A thread that goes on to each point only when it is given the loop's answer `A` to the last.
pub struct Runner<A>(Mutex<Option<Threaded<Thread<A>>>>);

struct Thread<A> {
    go_on: Sender<Option<A>>,
    visits: Receiver<Result<Json>>,
    stopper: Stopper,
    handle: Option<JoinHandle<()>>,
}

impl<A: Send + 'static> Runner<A> {
    /// `execute` is given a function that hands a visit to the loop, and waits for its answer.
    pub fn spawn(
        stopper: Stopper,
        execute: impl FnOnce(&dyn Fn(Json) -> Result<A>) -> Result<()> + Send + 'static,
    ) -> std::io::Result<Self> {
        let ((go_on, orders), (report, visits)) = (mpsc::channel(), mpsc::channel());
        let handle = std::thread::Builder::new().name("leadscrew run".into()).spawn(move || {
            let hold = || match orders.recv() {
                Ok(Some(answer)) => Ok(answer),
                _ => Err(Error::new(ErrorKind::Stopped, "the loop was left")),
            };
            let hand_over = |visit: Json| {
                let _ = report.send(Ok(visit));
                hold()
            };
            if let Err(error) = hold().and_then(|_| execute(&hand_over)) {
                let _ = report.send(Err(error));
            }
        })?;
        let thread = Thread { go_on, visits, stopper, handle: Some(handle) };
        Ok(Self(Mutex::new(Some(Threaded::new(thread)))))
    }

    /// Answers the last visit, and waits for the next.
    pub fn advance(&self, py: Python<'_>, answer: impl FnOnce() -> A) -> PyResult<Option<Json>> {
        let Some(mut slot) = self.0.try_lock() else {
            return Err(convert::invalid("another thread is advancing this run"));
        };
        let Some(thread) = slot.take() else { return Ok(None) };
        let mut thread = thread.into_inner().raise()?;
        let _ = thread.go_on.send(Some(answer()));
        let visits = &mut thread.visits;
        let next = gil::wait(py, move || match visits.recv_timeout(GLANCE) {
            Err(RecvTimeoutError::Timeout) => None,
            received => Some(received.ok()),
        });
        let next = next.and_then(|next| next.transpose().raise());
        match next {
            Ok(Some(_)) => *slot = Some(Threaded::new(thread)),
            _ => gil::release(py, || drop(thread)),
        }
        next
    }
}

impl<A> Drop for Thread<A> {
    fn drop(&mut self) {
        self.stopper.stop();
        let _ = self.go_on.send(None);
        let _ = self.handle.take().map(JoinHandle::join);
    }
}
