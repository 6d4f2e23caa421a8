//! The modules. Each holds its own state and takes binary commands.

mod dual;
mod focus;
mod servo;
mod stepper;

use std::collections::VecDeque;
use std::time::Duration;

use leadscrew_protocol::declare::{LittleEndian, Wire};
use leadscrew_protocol::ludl::low::{ModuleKind, Request, Speed};

use super::accessories::{filter::FilterBoard, io, turret};
use super::motor::Motor;
use crate::board::Board;
use crate::firmware::named;

pub(super) trait Module: Send {
    /// Carries out a command, and returns the data of its reply. The rack answers for every module
    /// when asked for its identity, its version or whether it is busy.
    fn run(&mut self, request: Request, board: &mut Board) -> Vec<u8>;

    fn power_up(&mut self, board: &mut Board);

    fn is_busy(&self, board: &Board) -> bool {
        self.motor().is_some_and(|motor| motor.is_busy(board))
    }

    fn tick(&mut self, board: &mut Board) {
        self.motor_mut().into_iter().for_each(|motor| motor.tick(board));
    }

    fn next_timer(&self) -> Option<Duration> {
        None
    }

    /// Called when the module is sent an unknown code, or data that it cannot read.
    fn note_bad_frame(&mut self) {}

    /// The motor that text commands reach, and that the default methods act on.
    fn motor(&self) -> Option<&Motor> {
        None
    }

    fn motor_mut(&mut self) -> Option<&mut Motor> {
        None
    }

    fn filter_board(&mut self) -> Option<&mut FilterBoard> {
        None
    }

    /// The byte that `RDSTAT` gives.
    fn status(&self, board: &Board) -> Option<u8> {
        self.motor().map(|motor| motor.status(board).bits())
    }

    fn inputs(&self) -> &'static [&'static str] {
        &[]
    }

    fn set_input(&mut self, _name: &str, _value: f64, _board: &mut Board) {}

    fn outputs(&self, board: &Board) -> Vec<(String, f64)> {
        self.motor().map(|motor| motor.outputs(board)).unwrap_or_default()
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
pub(super) fn data(value: impl Wire<LittleEndian>) -> Vec<u8> {
    let mut data = VecDeque::new();
    value.put(&mut data).map(|()| data.into()).unwrap_or_default()
}

/// What a counter of 24 bits reads.
pub(super) fn rolled_over(counts: f64) -> i32 {
    (counts.round() as i32) << 8 >> 8
}

/// The code of a rate in pulses a second, or the slowest code if the rate is out of range.
pub(super) fn speed_code(rate: f64) -> Speed {
    Speed::from_rate(rate).unwrap_or(Speed(1))
}
