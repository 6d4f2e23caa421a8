//! The serial bus bridge: a microcontroller that performs register accesses for the host.
//!
//! The host sends a numbered list of operations in a checksummed frame, and the bridge
//! answers with a report. A request that is sent again is answered from memory, not performed
//! again. [`Bridge`] is the bridge's side of this, over any [`Bus`](super::Bus).
//! `docs/controllers/compumotor-bridge.md` is the specification.

mod engine;
mod frame;
mod framing;

pub use engine::Bridge;
pub use frame::VERSION;
#[doc(hidden)]
pub use frame::{Frame, Operation, Outcome, Reading, Report};
#[doc(hidden)]
pub use framing::{Deframer, Received};

pub(super) use framing::END;
