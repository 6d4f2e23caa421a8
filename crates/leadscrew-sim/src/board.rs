//! What firmware runs on: a clock, stages and a transmitter.

use std::time::Duration;

use crate::mechanics::Stage;

/// How long a hunting servo stays on one count.
const DITHER_PERIOD: Duration = Duration::from_millis(5);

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
    /// `None` unless servos are to hunt.
    pub(super) dither_seed: Option<u64>,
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
            dither_seed: None,
            outbox: Vec::new(),
        }
    }

    /// Simulated time since the start.
    pub fn now(&self) -> Duration {
        self.now
    }

    /// The simulated time in which `span` passes for the host. Timeouts that the host has to meet
    /// go through this, so that a fast simulator gives the host as long as a real unit does.
    pub fn host_time(&self, span: Duration) -> Duration {
        span.mul_f64(self.time_scale)
    }

    /// Sends one whole reply, which is the unit that faults cut, delay or lose.
    pub fn send(&mut self, reply: impl Into<Vec<u8>>) {
        self.send_after(Duration::ZERO, reply);
    }

    /// Sends one whole reply after `delay`. Replies keep their order.
    pub fn send_after(&mut self, delay: Duration, reply: impl Into<Vec<u8>>) {
        self.outbox.push((self.now + delay, reply.into()));
    }

    /// The encoder counts by which a servo that holds this stage is off just now: -1, 0 or 1, and 0
    /// in motion or without `dither=on`. Firmware adds it to what it reports while its loop is closed.
    /// It follows from the seed and the time, so it needs no timer and leaves `random` alone.
    pub fn dither(&self, stage: usize) -> i32 {
        let Some(seed) = self.dither_seed.filter(|_| !self.stages[stage].is_moving()) else {
            return 0;
        };
        let period = (self.now.as_nanos() / DITHER_PERIOD.as_nanos()) as u64;
        let mix = |seed: u64, part: u64| fastrand::Rng::with_seed(seed ^ part).u64(..);
        (mix(mix(mix(seed, 0), stage as u64), period) % 3) as i32 - 1
    }

    /// Whether one of the family's quirks is switched on.
    pub fn quirk(&self, name: &str) -> bool {
        self.quirks.contains(&name)
    }
}
