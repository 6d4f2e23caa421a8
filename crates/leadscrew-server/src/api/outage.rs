//! Keeping the readings of a controller that does not answer from piling up.
//!
//! Each reading waits for a timeout of its own, in turn. A client that polls would soon reach its
//! limit of calls in progress, and then could not use the other controllers.

use std::collections::HashMap;

use leadscrew::{Error, Result, RigInfo};
use parking_lot::Mutex;

use crate::is_silence;

/// So many readings may wait for a controller that did not answer the last one.
const MOST_WAITING: usize = 2;

#[derive(Default)]
pub struct Outages(Mutex<HashMap<String, Queue>>);

#[derive(Default)]
struct Queue {
    waiting: usize,
    failure: Option<Error>,
}

impl Outages {
    /// Awaits `read`, which asks `controllers`, or fails at once as the last reading did. It must be
    /// driven to its end.
    pub async fn unless_queue_is_full<T>(
        &self,
        rig: &RigInfo,
        controllers: &[String],
        read: impl Future<Output = Result<T>>,
    ) -> Result<T> {
        self.enter(controllers)?;
        let result = read.await;
        let failure = result.as_ref().err().filter(|error| is_silence(error));
        let named = failure.and_then(|error| rig.axis(error.axis()?).ok());
        let mut queues = self.0.lock();
        for controller in controllers {
            let queue = queues.entry(controller.clone()).or_default();
            queue.waiting -= 1;
            let is_to_blame = named.is_none_or(|axis| axis.controller == *controller);
            if is_to_blame && (failure.is_some() || result.is_ok()) {
                queue.failure = failure.cloned();
            }
        }
        result
    }

    fn enter(&self, controllers: &[String]) -> Result<()> {
        let mut queues = self.0.lock();
        let own = controllers.iter().filter_map(|controller| queues.get(controller));
        let mut full = own.filter(|queue| queue.waiting >= MOST_WAITING);
        full.find_map(|queue| queue.failure.clone()).map_or(Ok(()), Err)?;
        controllers.iter().for_each(|name| queues.entry(name.clone()).or_default().waiting += 1);
        Ok(())
    }
}
