//! What firmware runs on: a clock, stages and a transmitter.

use std::time::Duration;

use crate::mechanics::Stage;

/// The hardware around a [`Firmware`](crate::firmware::Firmware).
pub(crate) struct Board {
    /// Firmware adds its stages when it is built, and refers to them by index.
    pub stages: Vec<Stage>,
    /// Seeded, for noise and scatter.
    pub random: fastrand::Rng,
    /// Idle time that the controller leaves after each byte it sends.
    pub byte_gap: Duration,
    pub(super) now: Duration,
    pub(super) time_scale: f64,
    pub(super) quirks: Vec<&'static str>,
    pub(super) outbox: Vec<(Duration, Vec<u8>)>,
}

impl Board {
    pub(super) fn new(seed: u64) -> Self {
        Self {
            stages: Vec::new(),
            random: fastrand::Rng::with_seed(seed),
            byte_gap: Duration::ZERO,
            now: Duration::ZERO,
            time_scale: 1.0,
            quirks: Vec::new(),
            outbox: Vec::new(),
        }
    }

    /// Simulated time since the start.
    pub fn now(&self) -> Duration {
        self.now
    }

    /// The simulated time in which `span` passes for the host. Timeouts that the host has to meet
    /// go through this, so that a simulator running fast stays as patient as the real thing.
    pub fn host_time(&self, span: Duration) -> Duration {
        span.mul_f64(self.time_scale)
    }

    /// Sends one whole reply, which is the unit that faults cut, delay or lose.
    pub fn send(&mut self, reply: impl Into<Vec<u8>>) {
        self.send_after(Duration::ZERO, reply);
    }

    /// Sends one whole reply after some time to think. Replies keep their order.
    pub fn send_after(&mut self, delay: Duration, reply: impl Into<Vec<u8>>) {
        self.outbox.push((self.now + delay, reply.into()));
    }

    /// Whether one of the family's quirks is switched on.
    pub fn quirk(&self, name: &str) -> bool {
        self.quirks.contains(&name)
    }
}
