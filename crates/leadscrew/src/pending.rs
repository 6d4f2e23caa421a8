//! Work that has been started and will finish later.

use std::any::Any;
use std::fmt;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, Waker};
use std::time::{Duration, Instant};

use parking_lot::{Condvar, Mutex};

use crate::link::{Clock, Demand};
use crate::{ErrorKind, Result};

/// A move, or other work, that has been started.
///
/// Wait for it, poll it, give it a callback, or await it under any runtime. Dropping it leaves the
/// work running.
#[derive(Clone)]
#[must_use = "only its result says whether the work succeeded"]
pub struct Pending<T> {
    shared: Arc<Shared<T>>,
    /// Keeps the controllers open for as long as someone can still ask for the result.
    owner: Option<Arc<dyn Any + Send + Sync>>,
}

struct Shared<T> {
    clock: Clock,
    state: Mutex<State<T>>,
    finished: Condvar,
}

type Follower<T> = Box<dyn FnOnce(Result<T>) + Send>;

struct State<T> {
    result: Option<Result<T>>,
    followers: Vec<Follower<T>>,
    wakers: Vec<Waker>,
    cancel: Option<Box<dyn FnOnce() + Send>>,
    /// Given up by whoever finishes the work, so that virtual time stops at that very moment.
    demand: Option<Demand>,
    waiting: usize,
}

/// The other end of a [`Pending`].
pub(crate) struct Promise<T: Clone>(Arc<Shared<T>>);

impl<T: Clone> Promise<T> {
    pub fn is_kept(&self) -> bool {
        self.0.state.lock().result.is_some()
    }

    pub fn keep(&self, result: Result<T>) {
        let mut state = self.0.state.lock();
        if state.result.is_some() {
            return;
        }
        state.result = Some(result.clone());
        state.demand = None;
        let (followers, wakers) =
            (std::mem::take(&mut state.followers), std::mem::take(&mut state.wakers));
        let cancel = state.cancel.take();
        drop(state);
        drop(cancel);
        self.0.finished.notify_all();
        wakers.into_iter().for_each(Waker::wake);
        followers.into_iter().for_each(|follower| follower(result.clone()));
    }
}

impl<T: Clone> Drop for Promise<T> {
    fn drop(&mut self) {
        if !self.is_kept() {
            self.keep(Err(ErrorKind::LinkLost.error("the controller was closed")));
        }
    }
}

impl<T: Clone + Send + 'static> Pending<T> {
    pub(crate) fn new(clock: &Clock) -> (Promise<T>, Self) {
        let state = Mutex::new(State {
            result: None,
            followers: Vec::new(),
            wakers: Vec::new(),
            cancel: None,
            demand: None,
            waiting: 0,
        });
        let shared = Arc::new(Shared { clock: clock.clone(), state, finished: Condvar::new() });
        (Promise(shared.clone()), Self { shared, owner: None })
    }

    /// Says what [`cancel`](Self::cancel) does.
    pub(crate) fn on_cancel(self, cancel: impl FnOnce() + Send + 'static) -> Self {
        let mut state = self.shared.state.lock();
        if state.result.is_none() {
            state.cancel = Some(Box::new(cancel));
        }
        drop(state);
        self
    }

    pub(crate) fn owned_by(self, owner: Arc<dyn Any + Send + Sync>) -> Self {
        Self { owner: Some(owner), ..self }
    }

    /// Runs `follower` on the thread that finishes the work, so it must not block.
    pub(crate) fn then(&self, follower: impl FnOnce(Result<T>) + Send + 'static) {
        let mut state = self.shared.state.lock();
        match state.result.clone() {
            Some(result) => {
                drop(state);
                follower(result);
            }
            None => state.followers.push(Box::new(follower)),
        }
    }

    pub(crate) fn map<U: Clone + Send + 'static>(
        self,
        convert: impl FnOnce(Result<T>) -> Result<U> + Send + 'static,
    ) -> Pending<U> {
        let (promise, mapped) = Pending::new(&self.shared.clock);
        self.then(move |result| promise.keep(convert(result)));
        let inner = Self { shared: self.shared, owner: None };
        Pending { owner: self.owner, ..mapped.on_cancel(move || inner.cancel()) }
    }

    /// Blocks until the work is over.
    pub fn wait(&self) -> Result<T> {
        loop {
            if let Some(result) = self.wait_timeout(Duration::from_secs(3600)) {
                return result;
            }
        }
    }

    /// Blocks for at most `timeout` of real time. `None` means that the work goes on.
    pub fn wait_timeout(&self, timeout: Duration) -> Option<Result<T>> {
        let deadline = Instant::now() + timeout.min(Duration::from_secs(1 << 30));
        let mut state = self.shared.state.lock();
        state.waiting += 1;
        while state.result.is_none() {
            state.demand.get_or_insert_with(|| self.shared.clock.demand());
            if self.shared.finished.wait_until(&mut state, deadline).timed_out() {
                break;
            }
        }
        state.waiting -= 1;
        if state.waiting == 0 && state.wakers.is_empty() {
            state.demand = None;
        }
        state.result.clone()
    }

    /// The result, if the work is over.
    pub fn result(&self) -> Option<Result<T>> {
        self.shared.state.lock().result.clone()
    }

    pub(crate) fn has_failed(&self) -> bool {
        matches!(self.shared.state.lock().result, Some(Err(_)))
    }

    /// Calls `callback` when the work is over. It runs on a thread of its own, so it may block and
    /// may use the rig.
    pub fn on_done(&self, callback: impl FnOnce(Result<T>) + Send + 'static) {
        let owner = self.owner.clone();
        self.then(move |result| {
            std::thread::spawn(move || {
                callback(result);
                drop(owner);
            });
        });
    }

    /// Stops the work and returns at once. The result follows when the axes are at rest.
    pub fn cancel(&self) {
        let cancel = self.shared.state.lock().cancel.take();
        if let Some(cancel) = cancel {
            cancel();
        }
    }
}

impl<T: Clone> Future for Pending<T> {
    type Output = Result<T>;

    fn poll(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Result<T>> {
        let mut state = self.shared.state.lock();
        if let Some(result) = &state.result {
            return Poll::Ready(result.clone());
        }
        if !state.wakers.iter().any(|waker| waker.will_wake(context.waker())) {
            state.wakers.push(context.waker().clone());
        }
        state.demand.get_or_insert_with(|| self.shared.clock.demand());
        Poll::Pending
    }
}

impl<T: fmt::Debug> fmt::Debug for Pending<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Pending").field("result", &self.shared.state.lock().result).finish()
    }
}
