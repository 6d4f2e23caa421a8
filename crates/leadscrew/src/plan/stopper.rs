//! Ending a run or a scan from another thread, whatever it is waiting for.

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use parking_lot::Mutex;

use crate::ErrorKind::Stopped;
use crate::{Pending, Result, Rig};

/// How often a wait looks whether it should end.
pub(super) const GLANCE: Duration = Duration::from_millis(20);

/// Stops a [`Run`](super::Run) or a [`Scan`](crate::scan::Scan) from another thread.
#[derive(Clone, Default)]
pub struct Stopper(Arc<Mutex<State>>);

#[derive(Default)]
struct State {
    is_stopped: bool,
    cancel: Option<Box<dyn Fn() + Send>>,
    pause: Option<Arc<dyn Fn() -> Result<bool> + Send + Sync>>,
}

impl Stopper {
    /// Stops the move in progress, and makes the run fail as [`Stopped`].
    pub fn stop(&self) {
        let mut state = self.0.lock();
        state.is_stopped = true;
        state.cancel.iter().for_each(|cancel| cancel());
    }

    /// Has the run call `pause` before each point or row, and while it waits for a time point. That
    /// blocks for as long as the run is to wait, and says whether it did.
    #[doc(hidden)]
    pub fn pause_with(&self, pause: impl Fn() -> Result<bool> + Send + Sync + 'static) {
        self.0.lock().pause = Some(Arc::new(pause));
    }

    /// Waits if the run is to pause, and then gives the seconds that this took.
    pub(crate) fn allow_pause(&self, rig: &Rig) -> Result<Option<f64>> {
        let Some(pause) = self.0.lock().pause.clone() else { return Ok(None) };
        let began = rig.now();
        Ok(pause()?.then(|| (rig.now() - began).as_secs_f64()))
    }

    pub(crate) fn check(&self) -> Result<()> {
        Stopped.unless(!self.0.lock().is_stopped, "the run was stopped")
    }

    /// Runs `work`. A stop meanwhile, or one before, calls `cancel`, which must not block.
    pub(crate) fn during<T>(
        &self,
        cancel: impl Fn() + Send + 'static,
        work: impl FnOnce() -> T,
    ) -> T {
        let mut state = self.0.lock();
        if state.is_stopped {
            cancel();
        }
        state.cancel = Some(Box::new(cancel));
        drop(state);
        let result = work();
        let cancel = self.0.lock().cancel.take();
        drop(cancel);
        result
    }

    /// Starts `work`, runs `body` meanwhile, and waits for both. A stop cancels the work, and so does
    /// a failure of `body` or to start the rest of it.
    pub(crate) fn alongside<T>(
        &self,
        work: impl IntoIterator<Item = Result<Pending<()>>>,
        body: impl FnOnce() -> Result<T>,
    ) -> Result<T> {
        let mut started = Vec::new();
        let starting = work.into_iter().try_for_each(|own| own.map(|own| started.push(own)));
        let to_cancel = started.clone();
        let finish = || {
            let result = starting.and_then(|()| body());
            started.iter().filter(|_| result.is_err()).for_each(Pending::cancel);
            let ended = Vec::from_iter(started.iter().map(Pending::wait));
            result.and_then(|value| Result::<()>::from_iter(ended).map(|()| value))
        };
        self.during(move || to_cancel.iter().for_each(Pending::cancel), finish)
    }

    /// Lets `span` of the rig's time pass.
    pub(crate) fn pause(&self, rig: &Rig, span: Duration) -> Result<()> {
        let end = rig.now().saturating_add(span);
        while let Some(left) = end.checked_sub(rig.now()).filter(|left| !left.is_zero()) {
            self.check()?;
            rig.sleep(left.min(GLANCE));
        }
        Ok(())
    }
}

impl fmt::Debug for Stopper {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Stopper").field(&self.0.lock().is_stopped).finish()
    }
}
