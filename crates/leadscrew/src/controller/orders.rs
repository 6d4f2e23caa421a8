//! Which moves a stop applies to.

use std::collections::HashMap;
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};

use parking_lot::Mutex;

/// Identifies a move or a stop. A later one is greater.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Order(u64);

impl Order {
    pub fn next() -> Self {
        static LAST: AtomicU64 = AtomicU64::new(0);
        Self(LAST.fetch_add(1, SeqCst) + 1)
    }
}

/// Which orders have been stopped. The thread that calls stop writes here, so that a move that is
/// still queued, or is between two legs, never starts.
#[derive(Default)]
pub(crate) struct Stops {
    motion: Mutex<HashMap<Option<usize>, Order>>,
    /// The last exposure that putting the lights out has ended.
    light: AtomicU64,
}

impl Stops {
    /// Stops every order up to `order` on an axis, or on the whole controller.
    pub fn stop(&self, axis: Option<usize>, order: Order) {
        self.motion.lock().entry(axis).and_modify(|last| *last = order.max(*last)).or_insert(order);
    }

    pub fn end_exposures(&self, order: Order) {
        self.light.fetch_max(order.0, SeqCst);
    }

    pub fn has_ended_exposure(&self, order: Order) -> bool {
        order.0 <= self.light.load(SeqCst) || self.has_stopped_all(order)
    }

    pub fn has_stopped_all(&self, order: Order) -> bool {
        self.motion.lock().get(&None).is_some_and(|last| order <= *last)
    }

    /// Whether `order` has been stopped on `axis`; with `None`, on any axis.
    pub fn has_stopped(&self, axis: Option<usize>, order: Order) -> bool {
        let concerns = |key: &Option<usize>| key.is_none() || axis.is_none() || *key == axis;
        self.motion.lock().iter().any(|(key, last)| concerns(key) && order <= *last)
    }
}
