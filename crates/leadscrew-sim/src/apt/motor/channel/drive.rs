//! Enabling a channel, and a servo's settling and hunting.

use std::time::Duration;

use leadscrew_protocol::apt::Drive;
use leadscrew_protocol::apt::motor::SetTrackSettle;

use super::Motor;
use crate::apt::node::Port;
use crate::board::Board;
use crate::mechanics::Side;

/// How long a BBD30x takes to find its phase. This is the pause in Thorlabs' example.
const INITIALISING: Duration = Duration::from_secs(1);
/// How long a brushless stage takes to close in on its target, and the share of its settle window
/// that it begins with. Both are invented.
const RINGING: (Duration, f64) = (Duration::from_millis(100), 1.0 / 16.0);

impl Motor {
    pub(super) fn starts_disabled(&self, board: &Board) -> bool {
        self.mount.drive == Drive::Brushless && !board.quirk("starts-enabled")
    }

    pub(super) fn switch(&mut self, on: bool, port: &Port, board: &mut Board) {
        if on && self.state.disabled && port.model.name.starts_with("BBD3") {
            self.state.deaf_until = board.now() + INITIALISING;
        }
        self.state.disabled = !on;
        if !on {
            board.stages[self.index].halt();
        }
    }

    pub(super) fn is_initialising(&self, board: &Board) -> bool {
        !self.state.disabled && board.now() < self.state.deaf_until
    }

    /// A brushless unit ends a move as soon as it is inside its settle window.
    pub(super) fn note_arrival(&mut self, side: Side, port: &Port, board: &Board) {
        let window = port.settings.get::<SetTrackSettle>(self.channel).map(|set| set.settle_window);
        let rings = self.mount.drive == Drive::Brushless && !board.quirk("lands-on-target");
        let short = -side.sign() * f64::from(window.unwrap_or(0)) * RINGING.1;
        self.state.ringing = rings.then_some((board.now(), short));
    }

    /// What the counter reads.
    pub(super) fn reading(&self, board: &Board) -> i32 {
        let ringing = self.state.ringing.map_or(0.0, |(since, counts)| {
            counts * (1.0 - (board.now() - since).div_duration_f64(RINGING.0)).max(0.0)
        });
        let hunts = self.mount.drive.is_servo() && !self.state.disabled;
        let dither = if hunts { board.dither(self.index) } else { 0 };
        self.position(board).saturating_add(ringing as i32 + dither)
    }
}
