//! The photonics controllers.

mod gauge;
mod inertial;
mod laser;
mod nanotrak;
mod pdxc;
mod physics;
mod piezo;
mod quad;
mod tec;

use std::time::Duration;

use leadscrew_protocol::apt::photonics::FULL_SCALE;

use super::hardware::{Kind, fit};
use crate::board::Board;
use crate::firmware::named;

pub(super) const KINDS: &[Kind] = &[
    piezo::KIND,
    gauge::KIND,
    inertial::KIND,
    pdxc::KIND,
    nanotrak::KIND,
    laser::KIND,
    quad::KIND,
    tec::KIND,
];

/// Measures the time between two ticks of a physical model.
#[derive(Default)]
struct Stopwatch(Duration);

impl Stopwatch {
    fn lap(&mut self, board: &Board) -> f64 {
        board.now().saturating_sub(std::mem::replace(&mut self.0, board.now())).as_secs_f64()
    }
}

/// Encodes a fraction of full scale for the wire, saturating as an ADC does.
fn signed(fraction: f64) -> i16 {
    (fraction * FULL_SCALE).round() as i16
}

fn fraction(wire: impl Into<f64>) -> f64 {
    wire.into() / FULL_SCALE
}

fn names(names: &[&str]) -> Vec<String> {
    names.iter().map(|&name| name.into()).collect()
}
