//! How a typed API reaches its driver, which lives on another thread.

use std::marker::PhantomData;
use std::sync::Arc;
use std::time::Duration;

use parking_lot::Mutex;

use super::abilities::Driver;
use super::settings::downcast;
use crate::{Controller, ErrorKind, Pending, Result};

/// Implements [`Device`](crate::Device) for a typed API that wraps a [`Handle`]. An API for one
/// `$part` of a controller wraps what `$part.select` makes of the handle.
macro_rules! impl_device {
    ($name:ident, $wanted:literal $(, $part:expr)?) => {
        impl crate::Device for $name {
            fn attach(controller: &crate::Controller) -> crate::Result<Self> {
                let handle = crate::driver::handle::Handle::attach(controller, $wanted)?;
                $(let handle = $part.select(handle, $wanted)?;)?
                Ok(Self(handle))
            }
        }
    };
}

/// What one step of an operation came to.
pub(crate) enum Step<T> {
    /// Take the next step after this long.
    Again(Duration),
    Done(T),
}

/// What a stop does to an operation.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum OnStop {
    /// A stop of any axis ends it, and if it fails it stops the controller.
    Ends,
    /// It cannot be halted half way, but stopping everything keeps it from starting.
    NeverStarts,
    GoesOn,
}

pub(crate) type Job = Box<dyn FnOnce(&mut dyn Driver) -> Result<()> + Send>;
pub(crate) type Steps = Box<dyn FnMut(&mut dyn Driver, Duration) -> Result<Step<()>> + Send>;

/// The thread that owns a driver.
pub(crate) trait Host: Send + Sync {
    fn address(&self) -> &str;

    /// Runs `job` and waits for it. A raw job may move or change anything.
    fn run(&self, job: Job, is_raw: bool) -> Result<()>;

    /// Repeats `step` until it is done, fails, is cancelled or has taken `timeout`.
    fn repeat(&self, name: &str, on_stop: OnStop, timeout: Duration, step: Steps) -> Pending<()>;
}

/// Runs closures on driver `D`. A typed API wraps one of these.
pub(crate) struct Handle<D>(Arc<dyn Host>, PhantomData<fn(D)>);

impl<D> Clone for Handle<D> {
    fn clone(&self) -> Self {
        Self(self.0.clone(), PhantomData)
    }
}

impl<D> std::fmt::Debug for Handle<D> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(self.0.address())
    }
}

/// Carries a value back from the driver's thread: a way to put it, and a way to take it.
fn slot<T>() -> (impl Fn(T), impl FnOnce(Result<()>) -> Result<T>) {
    let slot = Arc::new(Mutex::new(None));
    let (other_end, empty) = (slot.clone(), || ErrorKind::Other.error("the driver gave no reply"));
    let put = move |value| *other_end.lock() = Some(value);
    (put, move |done: Result<()>| done.and_then(|()| slot.lock().take().ok_or_else(empty)))
}

impl<D: Driver> Handle<D> {
    /// For a host that is known to have a `D`.
    pub fn of(host: Arc<dyn Host>) -> Self {
        Self(host, PhantomData)
    }

    /// `wanted` names the kind of controller that `D` drives, for the error.
    pub fn attach(controller: &Controller, wanted: &str) -> Result<Self> {
        let host: Arc<dyn Host> = controller.worker()?.clone();
        let other = format!("the {} is no {wanted}", controller.info().model);
        let check = |driver: &mut dyn Driver| {
            downcast::<D>(driver).map(drop).map_err(|_| ErrorKind::Unsupported.error(other))
        };
        host.run(Box::new(check), false).map(|()| Self::of(host))
    }

    /// Runs `call`, which must be short, and waits for it.
    pub fn call<T: Send + 'static>(
        &self,
        call: impl FnOnce(&mut D) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let (put, take) = slot();
        take(self.0.run(Box::new(move |driver| call(downcast(driver)?).map(put)), true))
    }

    /// Starts something that moves, and repeats `step` until it is done. The second argument of
    /// `step` is the time since the first step.
    pub fn operate<T: Clone + Send + 'static>(
        &self,
        name: &str,
        timeout: Duration,
        step: impl FnMut(&mut D, Duration) -> Result<Step<T>> + Send + 'static,
    ) -> Pending<T> {
        self.repeat(name, OnStop::Ends, timeout, step)
    }

    /// Like [`operate`](Self::operate), with a choice of what a stop does.
    pub fn repeat<T: Clone + Send + 'static>(
        &self,
        name: &str,
        on_stop: OnStop,
        timeout: Duration,
        mut step: impl FnMut(&mut D, Duration) -> Result<Step<T>> + Send + 'static,
    ) -> Pending<T> {
        let (put, take) = slot();
        let step: Steps = Box::new(move |driver, elapsed| {
            Ok(match step(downcast(driver)?, elapsed)? {
                Step::Again(delay) => Step::Again(delay),
                Step::Done(value) => {
                    put(value);
                    Step::Done(())
                }
            })
        });
        self.0.repeat(name, on_stop, timeout, step).map(take).owned_by(Arc::new(self.0.clone()))
    }
}
