//! What the line adds to a move, and what would lessen that.

use leadscrew_protocol::LineSettings;

use crate::driver::speedup::{LineCost, MoveBytes};

pub(crate) fn line_cost(line: LineSettings) -> LineCost {
    // The block of `!GF`, and that of `?Z` with its ACK and STX. Then the STX and DLE before the first,
    // and the DLE that fetches the answer to the second.
    let present = MoveBytes::new(line, 18, (8, 2), &[(1, 1), (1, 19)]);
    LineCost::new(present).or_baud(38_400, "set the unit to 38400 baud")
}
