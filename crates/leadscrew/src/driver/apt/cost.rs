//! What the line adds to a move.

use leadscrew_protocol::apt::PROTOCOL;

use crate::driver::speedup::{LineCost, MoveBytes};

/// The move, and the message that ends it. No unit has another rate.
pub(crate) fn line_cost() -> LineCost {
    LineCost::new(MoveBytes::new(PROTOCOL.line, 12, (0, 20), &[]))
}
