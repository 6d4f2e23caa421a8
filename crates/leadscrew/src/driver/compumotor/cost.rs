//! What the line adds to a move.

use leadscrew_protocol::LineSettings;

use crate::driver::speedup::{LineCost, MoveBytes};

/// The move's frame, and the request and report of the position. A bridge has one rate.
pub(crate) fn line_cost(line: LineSettings) -> LineCost {
    LineCost::new(MoveBytes::new(line, 21, (26, 32), &[]))
}
