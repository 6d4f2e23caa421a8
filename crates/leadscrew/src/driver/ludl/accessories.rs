//! Filter wheels, turrets, shutters and I/O boards.
//!
//! Wheels and shutters are worked in text whatever the format, since only that is acknowledged.

use std::time::Duration;

use leadscrew_protocol::Value;
use leadscrew_protocol::declare::Command;
use leadscrew_protocol::ludl::high::{self, Board, Exposure, Filter, ModuleId, ShutterId, Wheel};
use leadscrew_protocol::ludl::low::{
    self, Address, Edaio, Efils, IoCommand, Level, Low, ModuleKind, Nose, ShutterStatus,
};

use super::Ludl;
use super::discover::Modules;
use super::line::Line;
use crate::Result;
use crate::driver::abilities::{Selectors, Shutters};
use crate::driver::agree::twice;
use crate::driver::repertoire::Asks;
use crate::driver::settings::{Measure, Role, Setting, Settings};

#[derive(Clone, Copy)]
enum Selector {
    Wheel(Board, Wheel),
    Turret(Address<Nose>),
}

#[derive(Default)]
pub(super) struct Accessories {
    /// Each with its name and its number of slots.
    selectors: Vec<(Selector, String, u32)>,
    shutters: Vec<(Board, u8, String)>,
}

/// The first of a kind has bare names. Those of the others start with `s2_` and the like.
fn prefix(kind: &str, number: usize) -> String {
    if number == 1 { String::new() } else { format!("{kind}{number}_") }
}

impl Accessories {
    /// A wheel cannot say how many `slots` it has.
    pub fn find(line: &mut Line, modules: &Modules, slots: u32) -> Result<Self> {
        let mut found = Self::default();
        for board in modules.addresses(ModuleKind::Efils).filter_map(Board::at) {
            let prefix = prefix("s", board.0.into());
            for (wheel, name) in [(Wheel::Main, "wheel"), (Wheel::Aux, "aux_wheel")] {
                found.selectors.push((Selector::Wheel(board, wheel), prefix.clone() + name, slots));
            }
            found.shutters.extend((1..=3).map(|n| (board, n, format!("{prefix}shutter{n}"))));
        }
        for (address, number) in modules.addresses(ModuleKind::Nose).zip(1..) {
            let (turret, name) = (Address::new(address)?, prefix("nose", number) + "turret");
            let ask = |line: &mut Line| line.ask_module(turret, &low::ReadObjectiveCount);
            let count =
                line.optional(&format!("the slots of {name}"), ask)?.unwrap_or(5).clamp(5, 6);
            found.selectors.push((Selector::Turret(turret), name, count.into()));
        }
        Ok(found)
    }

    pub fn selector_names(&self) -> Vec<(String, u32)> {
        self.selectors.iter().map(|(_, name, slots)| (name.clone(), *slots)).collect()
    }

    pub fn shutter_names(&self) -> Vec<String> {
        self.shutters.iter().map(|(.., name)| name.clone()).collect()
    }
}

/// To the millivolt, which is finer than a step of `level`.
fn in_volts(level: u8, full_scale: f64) -> f64 {
    (f64::from(level) / 255.0 * full_scale * 1000.0).round() / 1000.0
}

/// Adds the lines of one EDAIO.
struct Ports<'a> {
    settings: &'a mut Settings<Ludl>,
    io: Address<Edaio>,
    prefix: String,
}

impl Ports<'_> {
    fn digital(&mut self) {
        let (io, prefix) = (self.io, &self.prefix);
        let inputs =
            move |ludl: &mut Ludl| Ok(i64::from(ludl.line.ask_module(io, &low::ReadInputs)?));
        let outputs =
            move |ludl: &mut Ludl| Ok(i64::from(ludl.line.ask_module(io, &low::ReadOutputs)?));
        let set = move |ludl: &mut Ludl, bits: &Value| {
            ludl.line.ask_module(io, &low::WriteOutputs { bits: bits.as_int()? as u8 })
        };
        self.settings
            .add(format!("{prefix}inputs"), "Eight digital inputs", Measure::Whole, inputs)
            .role(Role::Io);
        self.settings
            .add(format!("{prefix}outputs"), "Eight digital outputs", Measure::Whole, outputs)
            .role(Role::Io)
            .range(0.0..=255.0)
            .set(set);
    }

    fn analog<I, O, W>(&mut self, channel: u8, input: I, output: O, write: fn(Level) -> W)
    where
        I: Command<Dialect = Low, Table = IoCommand, Reply = u8> + Sync,
        O: Command<Dialect = Low, Table = IoCommand, Reply = Level> + Sync,
        W: Command<Dialect = Low, Table = IoCommand, Reply = ()>,
    {
        let (io, prefix, volts) = (self.io, &self.prefix, Measure::Number("V"));
        let input = move |ludl: &mut Ludl| Ok(in_volts(ludl.line.ask_module(io, &input)?, 5.0));
        let output =
            move |ludl: &mut Ludl| Ok(in_volts(ludl.line.ask_module(io, &output)?.level, 10.0));
        let set = move |ludl: &mut Ludl, volts: &Value| {
            let level = (volts.as_float()? * 25.5).round() as u8;
            ludl.line.ask_module(io, &write(Level { level }))
        };
        self.settings
            .add(format!("{prefix}analog_in{channel}"), "An analog input", volts, input)
            .role(Role::Io);
        self.settings
            .add(format!("{prefix}analog_out{channel}"), "An analog output", volts, output)
            .role(Role::Io)
            .range(0.0..=10.0)
            .slack(0.02)
            .set(set);
    }
}

/// The board at the highest address comes first, as it does in `READ I`.
pub(super) fn io_settings(modules: &Modules) -> Vec<Setting> {
    use low::*;
    let mut settings = Settings::new();
    let boards = modules.addresses(ModuleKind::Edaio).rev().filter_map(|at| Address::new(at).ok());
    for (io, number) in boards.zip(1..) {
        let mut ports = Ports { settings: &mut settings, io, prefix: prefix("io", number) };
        ports.digital();
        ports.analog(0, ReadAnalogInput0, ReadAnalogOutput0, WriteAnalogOutput0);
        ports.analog(1, ReadAnalogInput1, ReadAnalogOutput1, WriteAnalogOutput1);
        ports.analog(2, ReadAnalogInput2, ReadAnalogOutput2, WriteAnalogOutput2);
        ports.analog(3, ReadAnalogInput3, ReadAnalogOutput3, WriteAnalogOutput3);
    }
    settings.finish()
}

impl Selectors for Ludl {
    fn select(&mut self, selector: usize, slot: u32) -> Result<()> {
        let slot = slot as u8;
        match self.accessories.selectors[selector].0 {
            Selector::Wheel(board, wheel) => {
                // Unlike the next slot, a numbered one may be asked for twice.
                self.line
                    .try_to_ask(&high::Rotate { board, wheel, filter: Filter::Slot(slot) }, true)
            }
            Selector::Turret(turret) => {
                self.line.ask_module(turret, &low::GoToObjective { objective: slot })
            }
        }
    }

    /// No text command reads a slot. One bit turns `B` into `b`, so both readings are made twice.
    fn slot(&mut self, selector: usize) -> Result<Option<u32>> {
        let (selector, _, slots) = self.accessories.selectors[selector];
        let line = &mut self.line;
        let slot = twice(|| match selector {
            Selector::Wheel(board, _) if line.is_busy(board.address())? => Ok(None),
            Selector::Turret(turret) if line.is_busy(turret.number())? => Ok(None),
            Selector::Turret(turret) => line.ask_module(turret, &low::ReadObjective).map(Some),
            Selector::Wheel(board, wheel) => {
                let board = Address::<Efils>::new(board.address())?;
                match wheel {
                    Wheel::Main => line.ask_module(board, &low::ReadMainSlot).map(Some),
                    Wheel::Aux => line.ask_module(board, &low::ReadAuxSlot).map(Some),
                }
            }
        })?;
        Ok(slot.map(u32::from).filter(|slot| (1..=slots).contains(slot)))
    }
}

impl Shutters for Ludl {
    fn set_open(&mut self, shutter: usize, open: bool) -> Result<()> {
        let (board, number, _) = self.accessories.shutters[shutter];
        let id = ShutterId { board, shutter: Some(number) };
        if open { self.line.ask(&high::Open(id)) } else { self.line.ask(&high::Close(id)) }
    }

    fn is_open(&mut self, shutter: usize) -> Result<bool> {
        let (board, number, _) = self.accessories.shutters[shutter];
        let status = self.line.ask(&high::ReadStatus { module: ModuleId::Board(board) })?;
        Ok(status & (ShutterStatus::OPEN_1.bits() << (number - 1)) != 0)
    }

    /// Shutters 1 and 2 have timers, which count to 65535 ms.
    fn expose(&mut self, shutter: usize, time: Duration) -> Result<bool> {
        let (board, number, _) = self.accessories.shutters[shutter];
        match (number, u16::try_from((time.as_micros() + 500) / 1000)) {
            (1, Ok(time @ 1..)) => {
                self.line.ask(&high::WriteExposure1(Exposure { board, time }))?;
                self.line.ask(&high::Expose1 { board })?;
            }
            (2, Ok(time @ 1..)) => {
                self.line.ask(&high::WriteExposure2(Exposure { board, time }))?;
                self.line.ask(&high::Expose2 { board })?;
            }
            _ => return Ok(false),
        }
        Ok(true)
    }
}
