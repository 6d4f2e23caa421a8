//! The photonics controllers.

mod gauge;
mod inertial;
mod laser;
mod nanotrak;
mod physics;
mod piezo;
mod quad;
mod tec;

use std::time::Duration;

use leadscrew_protocol::apt::photonics::FULL_SCALE;

use super::{Kind, fit};
use crate::board::Board;

pub(super) const KINDS: &[Kind] =
    &[piezo::KIND, gauge::KIND, inertial::KIND, nanotrak::KIND, laser::KIND, quad::KIND, tec::KIND];

/// The time since a model was last brought up to date.
#[derive(Default)]
struct Stopwatch(Duration);

impl Stopwatch {
    fn lap(&mut self, board: &Board) -> f64 {
        board.now().saturating_sub(std::mem::replace(&mut self.0, board.now())).as_secs_f64()
    }
}

/// A fraction of full scale on the wire. Like a converter, it saturates.
fn signed(fraction: f64) -> i16 {
    (fraction * FULL_SCALE).round() as i16
}

fn fraction(wire: impl Into<f64>) -> f64 {
    wire.into() / FULL_SCALE
}

fn names(names: &[&str]) -> Vec<String> {
    names.iter().map(|&name| name.into()).collect()
}

fn truths<const N: usize>(truths: [(&str, f64); N]) -> Vec<(String, f64)> {
    truths.map(|(name, value)| (name.into(), value)).into()
}
