//! Long operations other than axis moves: a wheel turning, a focus search, a temperature settling.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::time::Duration;

use super::{Mailbox, Order, Session, Task};
use crate::driver::abilities::Driver;
use crate::driver::handle::{OnStop, Step};
use crate::pending::Promise;
use crate::{Error, ErrorKind, Pending, Result};

struct Operation<T: Clone, F> {
    name: String,
    order: Order,
    on_stop: OnStop,
    timeout: Duration,
    step: F,
    started: Option<Duration>,
    due: Duration,
    cancelled: Arc<AtomicBool>,
    promise: Promise<T>,
}

impl Mailbox {
    /// Repeats `step` until it is done, fails, is cancelled or has taken `timeout`. Its second
    /// argument is the time since the first step, for which it is zero.
    pub fn operate<T: Clone + Send + 'static>(
        &self,
        name: &str,
        on_stop: OnStop,
        timeout: Duration,
        step: impl FnMut(&mut dyn Driver, Duration) -> Result<Step<T>> + Send + 'static,
    ) -> Pending<T> {
        let (promise, pending) = Pending::new(self.clock());
        let cancelled = Arc::new(AtomicBool::new(false));
        let operation = Operation {
            name: name.to_owned(),
            order: Order::next(),
            on_stop,
            timeout,
            step,
            started: None,
            due: Duration::ZERO,
            cancelled: cancelled.clone(),
            promise,
        };
        self.post(operation, false);
        pending.on_cancel(self.canceller(cancelled))
    }
}

impl<T: Clone, F> Operation<T, F> {
    fn is_stopped(&self, session: &Session) -> bool {
        let stopped = match self.on_stop {
            OnStop::Ends => session.has_stopped(None, self.order),
            OnStop::NeverStarts => {
                self.started.is_none() && session.stops.has_stopped_all(self.order)
            }
            OnStop::GoesOn => false,
        };
        stopped || session.is_closing || self.cancelled.load(SeqCst)
    }

    fn fail(&self, session: &mut Session, error: Error) {
        if self.on_stop == OnStop::Ends && self.started.is_some() && !error.kind().is_refusal() {
            let _ = session.halt_everything();
        }
        self.promise.keep(Err(error));
    }
}

impl<T, F> Task for Operation<T, F>
where
    T: Clone + Send,
    F: FnMut(&mut dyn Driver, Duration) -> Result<Step<T>> + Send,
{
    fn due(&mut self, session: &mut Session) -> Duration {
        if self.is_stopped(session) { Duration::ZERO } else { self.due }
    }

    fn step(&mut self, session: &mut Session) -> bool {
        if self.is_stopped(session) {
            self.fail(session, ErrorKind::Stopped.error(format!("{} was stopped", self.name)));
            return true;
        }
        let now = session.now();
        let elapsed = self
            .started
            .map_or(Duration::ZERO, |started| (now - started).max(Duration::from_nanos(1)));
        if self.started.is_none() && self.on_stop == OnStop::Ends {
            session.prepare_for_raw_command();
        }
        self.started.get_or_insert(session.now());
        let result = session.with_driver(|driver| (self.step)(driver, elapsed));
        if self.on_stop == OnStop::Ends {
            session.forget();
        }
        match result {
            Ok(Step::Again(_)) if elapsed > self.timeout => {
                let why = format!("{} did not finish within {:.1?}", self.name, self.timeout);
                self.fail(session, ErrorKind::Timeout.error(why));
            }
            Ok(Step::Again(delay)) => {
                self.due = session.now() + delay.max(Duration::from_micros(100));
                return false;
            }
            Ok(Step::Done(value)) => self.promise.keep(Ok(value)),
            // The operation never started, so send no stop: that would end what keeps the
            // controller busy.
            Err(error) if elapsed.is_zero() && error.kind() == ErrorKind::Busy => {
                self.promise.keep(Err(error));
            }
            Err(error) => self.fail(session, error),
        }
        true
    }
}
