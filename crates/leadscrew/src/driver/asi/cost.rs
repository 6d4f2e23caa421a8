//! What the line adds to a move, and what would lessen that.

use leadscrew_protocol::LineSettings;
use leadscrew_protocol::asi::Mode;

use crate::driver::speedup::{LineCost, MoveBytes};

const BINARY_RISKS: &str = "axes then start in turn, so a move of two gains little, and noise can \
                            give two axes one address";

pub(crate) fn line_cost(line: LineSettings, format: Mode, has_binary: bool) -> LineCost {
    // `M X=1234`, `/` and `N`, and then `W X` and its answer.
    let text = MoveBytes::new(line, 9, (2, 3), &[(4, 10)]);
    // The target, the busy question, and then the position with its status and another `b`.
    let binary = MoveBytes::new(line, 7, (3, 1), &[(4, 5)]);
    let cost = match format {
        Mode::Binary => LineCost::new(binary),
        Mode::Text if has_binary => LineCost::new(text).or(
            "format",
            "put format=low in the address",
            Some(BINARY_RISKS),
            binary,
        ),
        Mode::Text => LineCost::new(text),
    };
    cost.or_baud(115_200, "set DIP switches 4 and 5 down, switch the controller off and on")
}
