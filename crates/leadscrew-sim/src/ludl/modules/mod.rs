//! The modules. Each holds its own state and takes binary commands.

mod carousel;
mod drive;
mod dual;
mod filter;
mod focus;
mod io;
mod motor;
mod servo;
mod stepper;
mod turret;

use std::collections::VecDeque;
use std::time::Duration;

use leadscrew_protocol::declare::{LittleEndian, Wire};
use leadscrew_protocol::ludl::low::{ModuleKind, Request, Speed};

use crate::board::Board;
use filter::FilterBoard;
pub(super) use motor::Motor;

pub(super) trait Module: Send {
    /// Carries out a command, and returns the data of its reply. The rack answers for every module
    /// when asked for its identity, its version or whether it is busy.
    fn run(&mut self, request: Request, board: &mut Board) -> Vec<u8>;

    fn power_up(&mut self, board: &mut Board);

    fn is_busy(&self, _board: &Board) -> bool {
        false
    }

    fn tick(&mut self, _board: &mut Board) {}

    fn next_timer(&self) -> Option<Duration> {
        None
    }

    /// It was sent a code that it lacks, or data that it cannot read.
    fn note_bad_frame(&mut self) {}

    /// The motor that text commands reach.
    fn motor(&mut self) -> Option<&mut Motor> {
        None
    }

    fn filter_board(&mut self) -> Option<&mut FilterBoard> {
        None
    }

    /// The byte that `RDSTAT` gives.
    fn status(&self, _board: &Board) -> Option<u8> {
        None
    }

    fn inputs(&self) -> &'static [&'static str] {
        &[]
    }

    fn set_input(&mut self, _name: &str, _value: f64, _board: &mut Board) {}

    fn outputs(&self, _board: &Board) -> Vec<(String, f64)> {
        Vec::new()
    }
}

/// A module of no known kind.
struct Inert;

impl Module for Inert {
    fn run(&mut self, _: Request, _: &mut Board) -> Vec<u8> {
        Vec::new()
    }

    fn power_up(&mut self, _: &mut Board) {}
}

/// Builds a module, and adds its stages to the board.
pub(super) fn build(
    kind: Option<ModuleKind>,
    address: u8,
    slots: u8,
    board: &mut Board,
) -> Box<dyn Module> {
    let mut motor = |kind, secondary| Motor::fit(kind, address, secondary, board);
    match kind {
        Some(kind @ ModuleKind::Emot) => Box::new(stepper::Stepper::new(motor(kind, false))),
        Some(kind @ ModuleKind::Emotd) => Box::new(servo::Servo::new(motor(kind, false))),
        Some(kind @ ModuleKind::Dmotd) => {
            Box::new(dual::Dual::new([motor(kind, false), motor(kind, true)]))
        }
        Some(kind @ ModuleKind::Eafc) => Box::new(focus::Focus::new(motor(kind, false))),
        Some(ModuleKind::Edaio) => Box::new(io::Io::new()),
        Some(ModuleKind::Efils) => Box::new(FilterBoard::new(slots)),
        Some(ModuleKind::Nose) => Box::new(turret::Turret::new()),
        _ => Box::new(Inert),
    }
}

/// The data of a reply. Modules keep only values that fit.
fn data(value: impl Wire<LittleEndian>) -> Vec<u8> {
    let mut data = VecDeque::new();
    value.put(&mut data).map(|()| data.into()).unwrap_or_default()
}

/// What a counter of 24 bits reads.
fn rolled_over(counts: f64) -> i32 {
    (counts.round() as i32) << 8 >> 8
}

/// The code of a rate in pulses a second, or of the slowest if it has none.
pub(super) fn speed_code(rate: f64) -> Speed {
    Speed::from_rate(rate).unwrap_or(Speed(1))
}

fn named<V: Into<f64>>(outputs: impl IntoIterator<Item = (&'static str, V)>) -> Vec<(String, f64)> {
    outputs.into_iter().map(|(name, value)| (name.to_owned(), value.into())).collect()
}
