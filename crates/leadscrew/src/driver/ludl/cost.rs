//! What the line adds to a move, and what would lessen that.

use std::time::Duration;

use leadscrew_protocol::LineSettings;
use leadscrew_protocol::ludl::Format;

use crate::driver::speedup::{LineCost, MoveBytes};

/// The unit of `TRXDEL`, which is also its least value.
const DELAY_STEP: Duration = Duration::from_micros(500);
const BINARY_RISKS: &str = "axes then start in turn, and noise can overwrite a position counter, \
                            which is not always noticed";

/// `delay` is what `TRXDEL` reads, if the unit tells.
pub(crate) fn line_cost(line: LineSettings, format: Format, delay: Option<u8>) -> LineCost {
    let reply_gap = DELAY_STEP * delay.unwrap_or(0).into();
    // `MOVE X=1234`, `STATUS` and `N`, and then `WHERE X` and its answer.
    let text = MoveBytes { reply_gap, ..MoveBytes::new(line, 12, (7, 1), &[(8, 8)]) };
    // The target and the start, the busy question, and then the position.
    let binary = MoveBytes { reply_gap, ..MoveBytes::new(line, 10, (3, 1), &[(4, 3)]) };
    let present = if format == Format::High { text } else { binary };
    let shorten = "run `send TRXDEL 1` each time that the controller has been switched on";
    let switches = "set DIP switches 1 and 3 open and 2 closed, switch the controller off and on";
    LineCost::new(present)
        .or("format", "put format=low in the address", Some(BINARY_RISKS), binary)
        .or("reply_delay", shorten, None, MoveBytes { reply_gap: DELAY_STEP, ..present })
        .or_baud(115_200, switches)
}
