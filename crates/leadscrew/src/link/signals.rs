//! Flags that a controller's worker and its port share, without the driver between them knowing.

use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering::SeqCst};
use std::time::Duration;

use parking_lot::Mutex;

/// How long a reply is waited for in a hurry, beyond twice what replies have been taking.
const HURRY: Duration = Duration::from_millis(60);

#[derive(Default)]
pub(crate) struct Signals {
    /// The number of stops that are queued.
    pub stops: AtomicUsize,
    /// The work in hand only reads, and so is to be dropped when a stop is queued.
    pub yielding: AtomicBool,
    /// Nobody has asked for the work in hand, so it gives way to any call too.
    pub in_background: AtomicBool,
    pub call_is_waiting: AtomicBool,
    /// When the first question reached the controller. The worker clears this to time the next.
    pub asked_at: Mutex<Option<Duration>>,
    /// The work in hand has a stage on its way, so it must hear of a line fault before any retry.
    urgent: AtomicBool,
    /// Such work cannot wait long for a reply either, if the protocol has no checksum.
    hurried: AtomicBool,
    /// How long the latest good replies took.
    reply_times: Mutex<[Duration; 4]>,
    /// Whether the protocol has no checksum, as its exchanges have shown.
    pub unchecked: AtomicBool,
    /// Since the last look for a restart, an exchange has failed or the port was opened.
    pub faulted: AtomicBool,
    /// How many restarts of the controller have been noticed.
    pub restarts: AtomicU64,
    /// When an exchange last failed, in a protocol with no checksum.
    pub last_fault: Mutex<Option<Duration>>,
}

impl Signals {
    /// Whether anything that can wait should.
    pub fn should_yield(&self) -> bool {
        self.stops.load(SeqCst) > 0
            || self.in_background.load(SeqCst) && self.call_is_waiting.load(SeqCst)
    }

    pub fn has_checksum(&self) -> bool {
        !self.unchecked.load(SeqCst)
    }

    /// Notes that an exchange has failed. Unless the protocol is `checked`, noise may have done more.
    pub fn note_fault(&self, checked: bool, now: Duration) {
        self.faulted.store(true, SeqCst);
        *self.last_fault.lock() = (!checked).then_some(now);
    }

    pub fn set_urgency(&self, urgent: bool, hurried: bool) {
        self.urgent.store(urgent, SeqCst);
        self.hurried.store(hurried, SeqCst);
    }

    pub fn is_urgent(&self) -> bool {
        self.urgent.load(SeqCst)
    }

    pub fn note_reply(&self, took: Duration) {
        let mut times = self.reply_times.lock();
        times.rotate_left(1);
        times[0] = took;
    }

    /// How long to wait for a reply that usually gets `timeout`.
    pub fn patience(&self, timeout: Duration) -> Duration {
        let slowest = self.reply_times.lock().into_iter().max().unwrap_or_default();
        let is_hurried = self.hurried.load(SeqCst) && !self.has_checksum();
        if is_hurried { timeout.min(HURRY + 2 * slowest) } else { timeout }
    }
}
