//! The thread that owns a controller, and the queue that feeds it.

use std::collections::VecDeque;
use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;
use std::time::Duration;

use parking_lot::Mutex;

use super::Session;
use super::orders::Stops;
use crate::link::{Clock, Waiter};
use crate::pending::Promise;
use crate::{Pending, Result};

/// Work that takes turns with other work, one short step at a time.
pub(crate) trait Task: Send {
    /// Does the next step, and says whether that was the last.
    fn step(&mut self, session: &mut Session) -> bool;

    /// When the next step is due. It does no I/O.
    fn due(&mut self, _session: &mut Session) -> Duration {
        Duration::ZERO
    }

    /// The controller is being closed before the last step.
    fn abandon(&mut self, _session: &mut Session) {}
}

impl<F: FnOnce(&mut Session) + Send> Task for Option<F> {
    fn step(&mut self, session: &mut Session) -> bool {
        if let Some(job) = self.take() {
            job(session);
        }
        true
    }
}

struct Reading<T: Clone, F> {
    job: F,
    promise: Promise<T>,
}

impl<T: Clone + Send, F: FnMut(&mut Session) -> Result<T> + Send> Task for Reading<T, F> {
    fn step(&mut self, session: &mut Session) -> bool {
        session.unless_stopped(&mut self.job).map(|result| self.promise.keep(result)).is_some()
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
        self.post(Reading { job, promise }, false);
        pending
    }

    /// Makes the worker look again at when its tasks are due.
    pub fn wake(&self) {
        self.waiter.ring();
    }

    pub(super) fn close(&self) {
        self.queues.lock().closed = true;
        self.waiter.ring();
    }

    fn next_urgent(&self) -> Option<Box<dyn Task>> {
        let task = self.queues.lock().urgent.pop_front()?;
        self.waiter.signals().stops.fetch_sub(1, SeqCst);
        Some(task)
    }

    /// Serves the queues until the mailbox is closed. Running tasks and new ones take turns, so
    /// neither a move's polls nor a flood of calls can starve the other.
    pub(super) fn serve(&self, mut session: Session) {
        let mut running: VecDeque<Box<dyn Task>> = VecDeque::new();
        let mut running_went_last = false;
        loop {
            let task = match self.next_urgent() {
                Some(urgent) => Some(urgent),
                None if self.queues.lock().closed => break,
                None => {
                    let service_due = session.service();
                    let dues: Vec<_> =
                        running.iter_mut().map(|task| task.due(&mut session)).collect();
                    let now = self.waiter.now();
                    let due = dues.iter().position(|due| *due <= now);
                    let new = match due.is_none() || running_went_last {
                        true => self.queues.lock().ordinary.pop_front(),
                        false => None,
                    };
                    running_went_last = new.is_none();
                    let task = new.or_else(|| running.remove(due?));
                    // The service may have slept, and so used up the ring of a stop or a close.
                    if task.is_none()
                        && !self.waiter.signals().stop_is_waiting()
                        && !self.queues.lock().closed
                    {
                        self.waiter.wait(dues.into_iter().fold(service_due, Duration::min));
                    }
                    task
                }
            };
            if let Some(mut task) = task
                && !task.step(&mut session)
            {
                running.push_back(task);
            }
        }
        running.iter_mut().for_each(|task| task.abandon(&mut session));
        // Abandoned work may have something to make safe, such as a light that it switched on.
        while let Some(mut task) = self.next_urgent() {
            task.step(&mut session);
        }
    }

    /// However the worker ends, nobody is left waiting for it.
    pub(super) fn shut(&self) {
        let queues = std::mem::replace(
            &mut *self.queues.lock(),
            Queues { closed: true, shut: true, ..Queues::default() },
        );
        drop(queues);
        self.waiter.leave();
    }
}
