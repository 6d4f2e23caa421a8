//! What a unit is built with, as the simulator's options choose it.

use leadscrew_protocol::Options;

use crate::adapter::keeps_own_latency;
use crate::board::Board;
use crate::mechanics::Stage;

/// The steps from the start to each limit switch.
const TRAVEL: f64 = 250_000.0;

#[derive(Clone, Copy)]
pub(super) struct Hardware {
    pub encoder: bool,
    /// Whether the card takes as long as its manual says to read, answer and start moving.
    pub latency: bool,
}

impl Hardware {
    pub fn new(model: &str, options: &Options, board: &mut Board) -> Self {
        board.stages.push(Stage::new("1", -TRAVEL..=TRAVEL));
        Self { encoder: model == "1811", latency: keeps_own_latency(options) }
    }
}
