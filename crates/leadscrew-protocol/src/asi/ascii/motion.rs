//! Moving, stopping and reading positions.

use super::{Ascii, Letters, Params, PerAxis, Readings, StatusBytes, Switch};
use crate::asi::{AxisStatus, Shape};

commands! {
    /// The commands that move axes and read where they are.
    pub enum MotionCommand: Ascii, "Motion", "MFC-2000 and MS-2000 Command Set";

    /// Starts moves to positions. The reply means accepted, not finished.
    "M" "MOVE" Move {
        /// Tenths of a micron, unless `UM` says otherwise.
        axes: PerAxis<f64>,
    } -> Readings, moves;
    /// Adds distances to the targets, each rounded to encoder counts, and starts moving.
    "R" "MOVREL" MoveRelative {
        /// Tenths of a micron, unless `UM` says otherwise.
        axes: PerAxis<f64>,
    } -> Readings, moves, once;
    /// Starts moves to the `SETHOME` positions, by default beyond the upper limit. Zeroes nothing.
    "!" "HOME" Home { axes: Letters }, moves;
    /// Runs axes at a velocity until told otherwise.
    "VE" "VECTOR" Vector {
        /// Signed mm/s; 0 ramps down.
        axes: Params<f64>,
    } -> Params<f64>, moves;
    /// Drives motors open loop until told otherwise.
    "@" "SPIN" Spin {
        /// Signed DAC counts; 0 stops.
        axes: PerAxis<f64> [-128..=128],
    }, moves;
    /// Searches for the centre mark (SEARCH INDEX module) or a limit switch (SEEK LIMITS module).
    "SI" "SI" Search {
        /// The position to give the centre, in tenths of a micron; or 1 or -1 to pick a limit.
        axes: Params<f64>,
    } -> Readings, moves, once, slow, guess("the shape of the reply to a query");
    /// Stops every axis. If that ends a commanded move the reply is `:N-21`, which is success.
    "\\" "HALT" Halt {};
    /// Relabels the present positions. The limits and the home position stay put physically.
    "H" "HERE" Here {
        /// Tenths of a micron, unless `UM` says otherwise.
        axes: PerAxis<f64>,
    };
    /// Relabels the present position of every axis as 0.
    "Z" "ZERO" Zero {};
    /// Reads positions. They come in the controller's order of axes, whatever order was asked.
    "W" "WHERE" Where { axes: Letters } -> Vec<f64>, reads;
    /// Reads `B` if any axis is busy with a commanded move, or else `N`.
    "/" "STATUS" Status {} -> String, reads, shape(Shape::Letter);
    /// Reads status bytes as decimal numbers.
    "RS" "RDSTAT" ReadStatus { axes: Letters } -> Vec<AxisStatus>, reads,
        guess("several axes answer in the controller's order, as for WHERE");
    /// Reads `B` or `N` (with `?`) or a letter of the display (with `+` or `-`), from firmware 9.2e.
    "RS" "RDSTAT" ReadStatusLetters { axes: PerAxis<Switch> } -> String, reads,
        source(super::ONLINE);
    /// Reads status bytes raw.
    "RB" "RDSBYTE" ReadStatusBytes { axes: Letters } -> StatusBytes, reads, shape(Shape::Bytes(0)),
        guess("several axes answer in the controller's order, as for WHERE");
    /// Enables or disables the motors of axes.
    "MC" "MOTCTRL" MotorControl { axes: PerAxis<Switch> } -> Readings;
}
