//! How fast a client may call.

use std::sync::Arc;

use leadscrew::{Error, ErrorKind};
use serde_json::{Value as Json, json};
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio::time::Instant;

use super::MOST_CALLS;

/// A token bucket that holds one second's worth of calls.
pub struct Bucket {
    rate: f64,
    level: f64,
    filled: Instant,
}

impl Bucket {
    pub fn new(rate: u32) -> Self {
        Self { rate: rate.into(), level: rate.into(), filled: Instant::now() }
    }

    /// Takes a call's share of the rate and a place among `calls`, or returns the refusal to send.
    pub fn take(&mut self, calls: &Arc<Semaphore>) -> Result<OwnedSemaphorePermit, Json> {
        let refusal = |why: String| json!({ "error": Error::new(ErrorKind::Busy, why) });
        let since = std::mem::replace(&mut self.filled, Instant::now());
        self.level = self.rate.min(self.level + (self.filled - since).as_secs_f64() * self.rate);
        if self.level < 1.0 {
            let mut refusal = refusal(format!("more than {} calls a second; slow down", self.rate));
            refusal["retry_after"] = ((1.0 - self.level) / self.rate).into();
            return Err(refusal);
        }
        self.level -= 1.0;
        calls.clone().try_acquire_owned().map_err(|_| {
            refusal(format!("{MOST_CALLS} calls are in progress; wait for one to end"))
        })
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    #[tokio::test(start_paused = true)]
    async fn a_burst_is_one_second_long_and_refills_at_the_rate() {
        let (mut bucket, calls) = (Bucket::new(8), Arc::new(Semaphore::new(1)));
        for (idle, expected) in [(0, 8), (500, 4), (60_000, 8)] {
            tokio::time::advance(Duration::from_millis(idle)).await;
            assert_eq!((0..20).filter(|_| bucket.take(&calls).is_ok()).count(), expected);
        }
        assert_eq!(bucket.take(&calls).unwrap_err()["retry_after"], 0.125);
    }
}
