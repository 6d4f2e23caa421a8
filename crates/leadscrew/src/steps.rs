//! Work of several steps that has no thread: whichever thread ends one step runs the next. So a step
//! must not block, and nothing may keep a promise while it holds a lock that a step takes.

use std::future::poll_fn;
use std::pin::{Pin, pin};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::task::{Context, Poll, Wake, Waker};

use parking_lot::Mutex;

use crate::link::Clock;
use crate::{Pending, Result};

struct Steps {
    work: Mutex<Option<Pin<Box<dyn Future<Output = ()> + Send>>>>,
    is_due: AtomicBool,
}

impl Wake for Steps {
    fn wake(self: Arc<Self>) {
        self.is_due.store(true, SeqCst);
        // A thread that finds another at it leaves the step to that one.
        while self.is_due.load(SeqCst)
            && let Some(mut work) = self.work.try_lock()
        {
            self.is_due.store(false, SeqCst);
            let waker = Waker::from(self.clone());
            work.take_if(|work| work.as_mut().poll(&mut Context::from_waker(&waker)).is_ready());
        }
    }
}

/// Runs `work` as far as its first wait.
pub(crate) fn run(work: impl Future<Output = ()> + Send + 'static) {
    let work = Mutex::new(Some(Box::pin(work) as _));
    Arc::new(Steps { work, is_due: AtomicBool::new(false) }).wake();
}

/// Like [`run`], for work that has a result.
pub(crate) fn spawn<T: Clone + Send + 'static>(
    clock: &Clock,
    work: impl Future<Output = Result<T>> + Send + 'static,
) -> Pending<T> {
    let (promise, pending) = Pending::new(clock);
    run(async move { promise.keep(work.await) });
    pending
}

/// The outcome of whichever ends first.
pub(crate) async fn first<T>(a: impl Future<Output = T>, b: impl Future<Output = T>) -> T {
    let (mut a, mut b) = (pin!(a), pin!(b));
    poll_fn(|context| match a.as_mut().poll(context) {
        Poll::Pending => b.as_mut().poll(context),
        ready => ready,
    })
    .await
}

impl<T: Clone + Send + 'static> Pending<T> {
    /// Its result, for a step. Unlike a caller's wait, this does not make virtual time pass.
    pub(crate) async fn outcome(&self) -> Result<T> {
        let mut is_enrolled = false;
        poll_fn(|context| {
            if !std::mem::replace(&mut is_enrolled, true) && self.result().is_none() {
                let waker = context.waker().clone();
                self.then(move |_| waker.wake());
            }
            self.result().map_or(Poll::Pending, Poll::Ready)
        })
        .await
    }
}
