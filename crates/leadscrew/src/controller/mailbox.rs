//! The thread that owns a controller, and the queue that feeds it.

use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::time::Duration;

use parking_lot::Mutex;

use super::orders::Stops;
use super::{Order, Session};
use crate::link::{Clock, Waiter};
use crate::pending::Promise;
use crate::{Pending, Result};

/// Work that takes turns with other work, one short step at a time. Closing the controller counts as
/// a stop of everything, after which a task must end soon.
pub(crate) trait Task: Send {
    /// Does the next step, and says whether that was the last.
    fn step(&mut self, session: &mut Session) -> bool;

    /// When the next step is due. It does no I/O.
    fn due(&mut self, _session: &mut Session) -> Duration {
        Duration::ZERO
    }
}

impl<F: FnOnce(&mut Session) + Send> Task for Option<F> {
    fn step(&mut self, session: &mut Session) -> bool {
        if let Some(job) = self.take() {
            job(session);
        }
        true
    }
}

struct Query<T: Clone, F> {
    job: F,
    promise: Promise<T>,
}

impl<T: Clone + Send, F: FnMut(&mut Session) -> Result<T> + Send> Task for Query<T, F> {
    fn step(&mut self, session: &mut Session) -> bool {
        session.yielding_to_stops(&mut self.job).map(|result| self.promise.keep(result)).is_some()
    }
}

#[derive(Default)]
struct Queues {
    urgent: VecDeque<Box<dyn Task>>,
    ordinary: VecDeque<Box<dyn Task>>,
    closed: bool,
    /// The worker has gone. Until then, a closed mailbox still takes urgent tasks.
    shut: bool,
}

/// How any thread gives a controller work. It does not keep the controller open.
#[derive(Clone)]
pub(crate) struct Mailbox {
    queues: Arc<Mutex<Queues>>,
    waiter: Waiter,
    pub stops: Arc<Stops>,
}

impl Mailbox {
    pub(super) fn new(waiter: Waiter) -> Self {
        Self { queues: Arc::default(), waiter, stops: Arc::default() }
    }

    pub fn clock(&self) -> &Clock {
        self.waiter.clock()
    }

    /// Queues a task; an `urgent` one goes before all others. Once the controller is closed, the
    /// task is dropped, which fails its promise.
    pub fn post(&self, task: impl Task + 'static, urgent: bool) {
        let mut queues = self.queues.lock();
        if queues.shut || queues.closed && !urgent {
            drop(queues);
            return;
        }
        if urgent {
            self.waiter.signals().stops.fetch_add(1, SeqCst);
            queues.urgent.push_back(Box::new(task));
        } else {
            self.waiter.signals().call_is_waiting.store(true, SeqCst);
            queues.ordinary.push_back(Box::new(task));
        }
        drop(queues);
        self.waiter.ring();
    }

    /// Queues a job of one step.
    pub fn ask<T: Clone + Send + 'static>(
        &self,
        job: impl FnOnce(&mut Session) -> Result<T> + Send + 'static,
    ) -> Pending<T> {
        let (promise, pending) = Pending::new(self.clock());
        self.post(Some(move |session: &mut Session| promise.keep(job(session))), false);
        pending
    }

    /// Queues a job that only reads. If a stop comes meanwhile, it goes first and the job starts over.
    pub fn read<T: Clone + Send + 'static>(
        &self,
        job: impl FnMut(&mut Session) -> Result<T> + Send + 'static,
    ) -> Pending<T> {
        let (promise, pending) = Pending::new(self.clock());
        self.post(Query { job, promise }, false);
        pending
    }

    /// How many restarts of the controller have been noticed.
    pub fn restarts(&self) -> u64 {
        self.waiter.signals().restarts.load(SeqCst)
    }

    /// Makes the worker look again at when its tasks are due.
    pub fn wake(&self) {
        self.waiter.ring();
    }

    /// A way to cancel a task that watches `flag`.
    pub(super) fn canceller(&self, flag: Arc<AtomicBool>) -> impl FnOnce() + Send + 'static {
        let mailbox = self.clone();
        move || {
            flag.store(true, SeqCst);
            mailbox.wake();
        }
    }

    pub fn close(&self) {
        self.queues.lock().closed = true;
        self.waiter.ring();
    }

    fn next_urgent(&self) -> Option<Box<dyn Task>> {
        let task = self.queues.lock().urgent.pop_front()?;
        self.waiter.signals().stops.fetch_sub(1, SeqCst);
        Some(task)
    }

    fn next_ordinary(&self) -> Option<Box<dyn Task>> {
        let mut queues = self.queues.lock();
        let task = queues.ordinary.pop_front();
        self.waiter.signals().call_is_waiting.store(!queues.ordinary.is_empty(), SeqCst);
        task
    }

    /// Sleeps until `due`, or uses the idle line for a reading.
    fn idle(&self, session: &mut Session, due: Duration, next_step: Duration) {
        match session.standby_due(next_step) {
            Some(reading) if reading <= self.waiter.now() => session.read_on_standby(),
            reading => self.waiter.wait(reading.map_or(due, |reading| reading.min(due))),
        }
    }

    /// Serves the queues until the mailbox is closed, and then sees the running tasks to their end.
    /// Running tasks and new ones take turns, so neither a move's polls nor a flood of calls can
    /// starve the other.
    pub(super) fn serve(&self, mut session: Session) {
        let mut running: VecDeque<Box<dyn Task>> = VecDeque::new();
        let (mut running_went_last, mut _closing) = (false, None);
        loop {
            if !session.is_closing && self.queues.lock().closed {
                // Virtual time has to pass, even if nobody waits for the end.
                (session.is_closing, _closing) = (true, Some(self.clock().demand()));
                self.stops.stop(None, Order::next());
                let unstarted = std::mem::take(&mut self.queues.lock().ordinary);
                drop(unstarted);
            }
            let task = match self.next_urgent() {
                Some(urgent) => Some(urgent),
                None if session.is_closing && running.is_empty() => break,
                None => {
                    let service_due = session.service(running.is_empty());
                    let dues: Vec<_> =
                        running.iter_mut().map(|task| task.due(&mut session)).collect();
                    let now = self.waiter.now();
                    let due = dues.iter().position(|due| *due <= now);
                    let new = match due.is_none() || running_went_last {
                        true => self.next_ordinary(),
                        false => None,
                    };
                    running_went_last = new.is_none();
                    let task = new.or_else(|| running.remove(due?));
                    // `service` may have slept, and so consumed the wake-up of a stop or a close.
                    if task.is_none()
                        && !self.waiter.signals().should_yield()
                        && self.queues.lock().closed == session.is_closing
                    {
                        let next_step = dues.into_iter().min().unwrap_or(Duration::MAX);
                        self.idle(&mut session, service_due.min(next_step), next_step);
                    }
                    task
                }
            };
            if let Some(mut task) = task {
                match task.step(&mut session) {
                    true => {
                        session.save_state_soon();
                        session.standby.note_task_ended(self.waiter.now());
                    }
                    false => running.push_back(task),
                }
            }
        }
        // Exchanges give way to a queued stop, so none may be left in the queue while winding down.
        self.refuse_all();
        session.wind_down();
    }

    fn refuse_all(&self) {
        let queues = std::mem::replace(
            &mut *self.queues.lock(),
            Queues { closed: true, shut: true, ..Queues::default() },
        );
        self.waiter.signals().stops.store(0, SeqCst);
        drop(queues);
    }

    /// However the worker ends, nobody is left waiting for it.
    pub(super) fn shut(&self) {
        self.refuse_all();
        self.waiter.leave();
    }
}
