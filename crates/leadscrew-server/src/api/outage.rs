//! Keeping the readings of a controller that does not answer from piling up.
//!
//! Each waits for a timeout of its own, in turn. A client that polls would soon have all the calls in
//! progress that it may have, and then could not use the other controllers.

use std::collections::HashMap;

use leadscrew::{Error, Result, RigInfo};
use parking_lot::Mutex;

use crate::is_silence;

/// So many readings may wait for a controller that did not answer the last.
const MOST_WAITING: usize = 2;

#[derive(Default)]
pub struct Outages(Mutex<HashMap<String, Line>>);

#[derive(Default)]
struct Line {
    waiting: usize,
    failure: Option<Error>,
}

impl Outages {
    /// Awaits `read`, which asks `controllers`, or fails at once as the last reading did. It must be
    /// driven to its end.
    pub async fn unless_crowded<T>(
        &self,
        rig: &RigInfo,
        controllers: &[String],
        read: impl Future<Output = Result<T>>,
    ) -> Result<T> {
        self.enter(controllers)?;
        let result = read.await;
        let failure = result.as_ref().err().filter(|error| is_silence(error));
        let named = failure.and_then(|error| rig.axis(error.axis()?).ok());
        let mut lines = self.0.lock();
        for controller in controllers {
            let line = lines.entry(controller.clone()).or_default();
            line.waiting -= 1;
            let is_to_blame = named.is_none_or(|axis| axis.controller == *controller);
            if is_to_blame && (failure.is_some() || result.is_ok()) {
                line.failure = failure.cloned();
            }
        }
        result
    }

    fn enter(&self, controllers: &[String]) -> Result<()> {
        let mut lines = self.0.lock();
        let own = controllers.iter().filter_map(|controller| lines.get(controller));
        let mut crowded = own.filter(|line| line.waiting >= MOST_WAITING);
        crowded.find_map(|line| line.failure.clone()).map_or(Ok(()), Err)?;
        controllers.iter().for_each(|name| lines.entry(name.clone()).or_default().waiting += 1);
        Ok(())
    }
}
