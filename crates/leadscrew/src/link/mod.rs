//! Getting bytes to a controller and back, and telling the time.

mod address;
mod clock;
mod conversation;
mod dialer;
mod identity;
mod intent;
mod latency;
mod memory;
mod port;
mod replay;
mod serial;
mod signals;
mod stream;
mod tcp;

pub(crate) use crate::trace::Tap;
pub(crate) use address::{Address, Halt, Target};
pub(crate) use clock::{Clock, Demand, Pace, Waiter};
pub(crate) use conversation::Conversation;
pub(crate) use dialer::Dialer;
pub(crate) use identity::ControllerKey;
pub(crate) use latency::LatencyTimer;
pub(crate) use port::{Port, QUICKEST_RESTART};
pub(crate) use replay::Rematch;
pub use serial::{PortInfo, ports};

/// A two-way stream of bytes. When bytes arrive, it rings the [`Waiter`] that it was opened with.
pub(crate) trait Link: Send {
    fn write(&mut self, bytes: &[u8]) -> crate::Result<()>;

    /// Takes what has arrived, without waiting.
    fn read(&mut self) -> crate::Result<Vec<u8>>;
}
