//! What a controller's worker and its port tell each other, past the driver that stands between.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
use std::time::Duration;

use parking_lot::Mutex;

#[derive(Default)]
pub(crate) struct Signals {
    /// The number of stops that are queued.
    pub stops: AtomicUsize,
    /// The work in hand only reads, and so is to be dropped when a stop is queued.
    pub yielding: AtomicBool,
    /// The work in hand starts a move, which a controller that has restarted must not get.
    pub setting_off: AtomicBool,
    /// Since the last look for a restart, an exchange has failed or the port was opened.
    pub stumbled: AtomicBool,
    /// When an exchange last failed, in a protocol with no checksum.
    pub last_fault: Mutex<Option<Duration>>,
}

impl Signals {
    /// Whether anything that can wait should.
    pub fn stop_is_waiting(&self) -> bool {
        self.stops.load(SeqCst) > 0
    }
}
