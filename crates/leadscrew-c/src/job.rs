//! Work that has been started, whatever its reply.

use std::sync::Arc;
use std::thread;
use std::time::{Duration, Instant};

use leadscrew::{Error, ErrorKind, Pending, Position, Positions, Result};
use parking_lot::{Condvar, Mutex};
use serde::Serialize;
use serde_json::{Value as Json, json};

pub type Job = Arc<dyn Work>;
pub type Reply = Arc<Json>;

pub trait Work: Send + Sync {
    /// `None` means that the work goes on.
    fn wait_timeout(&self, timeout: Duration) -> Option<Result<Reply>>;

    fn cancel(&self) {}

    /// Whether it is made of several steps, between which a stop of the rig would miss it.
    fn has_steps(&self) -> bool {
        false
    }

    fn wait(&self) -> Result<Reply> {
        loop {
            if let Some(result) = self.wait_timeout(Duration::from_secs(3600)) {
                return result;
            }
        }
    }
}

impl<T: Serialize + Clone + Send + 'static> Work for Pending<T> {
    fn wait_timeout(&self, timeout: Duration) -> Option<Result<Reply>> {
        Some(Pending::wait_timeout(self, timeout)?.map(|reply| json!(reply).into()))
    }

    fn cancel(&self) {
        Pending::cancel(self);
    }
}

/// Separate work on each of some axes, which answers as a move of them all does.
pub struct EachAxis(pub Vec<(String, Pending<Position>)>);

impl Work for EachAxis {
    fn wait_timeout(&self, timeout: Duration) -> Option<Result<Reply>> {
        let start = Instant::now();
        let wait = |(axis, work): &(String, Pending<Position>)| {
            let rest = work.wait_timeout(timeout.saturating_sub(start.elapsed()))?;
            Some(rest.map(|position| (axis.clone(), position)))
        };
        let rests = self.0.iter().map(wait).collect::<Option<Vec<_>>>()?;
        Some(Result::<Positions>::from_iter(rests).map(|positions| json!(positions).into()))
    }

    fn cancel(&self) {
        self.0.iter().for_each(|(_, work)| work.cancel());
    }
}

/// Work that was over before it became a job.
impl Work for Reply {
    fn wait_timeout(&self, _: Duration) -> Option<Result<Reply>> {
        Some(Ok(self.clone()))
    }
}

pub fn done(reply: impl Serialize) -> Job {
    Arc::new(Reply::new(json!(reply)))
}

/// Work that blocks a thread of its own.
pub struct Threaded {
    result: Mutex<Option<Result<Reply>>>,
    finished: Condvar,
    cancel: Box<dyn Fn() + Send + Sync>,
    has_steps: bool,
}

impl Threaded {
    pub fn start<T: Serialize>(
        has_steps: bool,
        cancel: impl Fn() + Send + Sync + 'static,
        work: impl FnOnce() -> Result<T> + Send + 'static,
    ) -> Job {
        let (result, finished) = Default::default();
        let job = Arc::new(Self { result, finished, cancel: Box::new(cancel), has_steps });
        let own = job.clone();
        thread::spawn(move || {
            let bug = |_| Err(Error::new(ErrorKind::Other, "a bug in leadscrew ended the job"));
            let result = std::panic::catch_unwind(std::panic::AssertUnwindSafe(work));
            *own.result.lock() = Some(result.unwrap_or_else(bug).map(|reply| json!(reply).into()));
            own.finished.notify_all();
        });
        job
    }
}

impl Work for Threaded {
    fn wait_timeout(&self, timeout: Duration) -> Option<Result<Reply>> {
        let mut result = self.result.lock();
        self.finished.wait_while_for(&mut result, |result| result.is_none(), timeout);
        result.clone()
    }

    fn cancel(&self) {
        (self.cancel)();
    }

    fn has_steps(&self) -> bool {
        self.has_steps
    }
}
