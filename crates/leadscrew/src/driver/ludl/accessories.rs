//! Filter wheels, turrets and shutters.
//!
//! Wheels and shutters are worked in text whatever the format, since only that is acknowledged.

use std::time::Duration;

use leadscrew_protocol::ludl::high::{self, Board, Exposure, Filter, ModuleId, ShutterId, Wheel};
use leadscrew_protocol::ludl::low::{self, Address, Efils, ModuleKind, Nose, ShutterStatus};

use super::discover::Modules;
use super::driver::LudlDriver;
use super::line::Line;
use crate::Result;
use crate::driver::abilities::{Selectors, Shutters};
use crate::driver::reread::twice;
use crate::driver::support::Optional;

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
pub(super) fn prefix(kind: &str, number: usize) -> String {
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

impl Selectors for LudlDriver {
    fn select(&mut self, selector: usize, slot: u32) -> Result<()> {
        let slot = slot as u8;
        match self.accessories.selectors[selector].0 {
            Selector::Wheel(board, wheel) => {
                // Going to a numbered slot is safe to repeat, unlike going to the next one.
                self.line.ask_with(&high::Rotate { board, wheel, filter: Filter::Slot(slot) }, true)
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

impl Shutters for LudlDriver {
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
