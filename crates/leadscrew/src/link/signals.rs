//! What a controller's worker and its port tell each other, past the driver that stands between.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};

#[derive(Default)]
pub(crate) struct Signals {
    /// The number of stops that are queued.
    pub stops: AtomicUsize,
    /// The work in hand only reads, and so is to be dropped when a stop is queued.
    pub yielding: AtomicBool,
    /// The work in hand starts a move, which a controller that has restarted must not get.
    pub setting_off: AtomicBool,
    /// An exchange has failed or the port was opened, even if a retry has hidden that.
    pub stumbled: AtomicBool,
}

impl Signals {
    /// Whether anything that can wait should.
    pub fn stop_is_waiting(&self) -> bool {
        self.stops.load(SeqCst) > 0
    }
}
