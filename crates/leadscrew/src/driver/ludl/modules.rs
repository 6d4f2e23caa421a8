//! Filter wheels, turrets, shutters and I/O boards.

use std::time::Duration;

use leadscrew_protocol::declare::{Command, LittleEndian, Wire};
use leadscrew_protocol::ludl::high::{self, Board, Exposure, Filter, ShutterId, Wheel};
use leadscrew_protocol::ludl::low::{
    self, Accepts, Activity, Address, Edaio, Efils, Low, ModuleKind, Nose, ShutterStatus,
};
use leadscrew_protocol::{Decoded, Direction, Fields};

use super::Ludl;
use super::line::Line;
use crate::driver::abilities::{Selectors, Shutters};
use crate::driver::settings::{Measure, Role, Setting, Settings};
use crate::{Consent, ErrorKind, Result};

const SHUTTERS_PER_BOARD: usize = 3;

#[derive(Clone, Copy)]
enum Selector {
    Wheel(Board, Wheel),
    Turret(Address<Nose>),
}

/// What `RCONFIG` lists.
pub(super) struct Modules {
    pub kinds: Vec<(u8, ModuleKind)>,
    boards: Vec<Board>,
    selectors: Vec<(Selector, String, u32)>,
}

impl Line {
    pub fn ask_module<M, C>(&mut self, module: Address<M>, command: &C) -> Result<C::Reply>
    where
        M: Accepts<C::Table>,
        C: Command<Dialect = Low>,
    {
        let data = self.pass_frame(C::ROW, &module.frame(command)?)?;
        Ok(<C::Reply as Wire<LittleEndian>>::take(&mut data.into())?)
    }
}

/// The first of a kind goes by the bare name, and the others have a number.
fn numbered(name: &str, number: usize) -> String {
    if number == 1 { name.to_owned() } else { format!("{name}{number}") }
}

impl Modules {
    /// A wheel cannot say how many `slots` it has.
    pub fn find(line: &mut Line, slots: u32) -> Result<Self> {
        let report = line.ask(&high::Configuration)?;
        if !report.to_lowercase().contains("config") {
            return Err(
                ErrorKind::BadReply.error("the reply to RCONFIG is no configuration report")
            );
        }
        let known = |(address, label)| Some((address, ModuleKind::labelled(label)?));
        let kinds = high::configured_modules(&report).filter_map(known).collect();
        let mut found = Self { kinds, boards: Vec::new(), selectors: Vec::new() };
        found.boards =
            found.addresses(ModuleKind::Efils).into_iter().filter_map(Board::at).collect();
        for &board in &found.boards {
            for (wheel, name) in [(Wheel::Main, "wheel"), (Wheel::Aux, "aux_wheel")] {
                let name = numbered(name, board.0.into());
                found.selectors.push((Selector::Wheel(board, wheel), name, slots));
            }
        }
        for (index, address) in found.addresses(ModuleKind::Nose).into_iter().enumerate() {
            let turret = Address::new(address)?;
            let count = line.ask_module(turret, &low::ReadObjectiveCount)?.clamp(5, 6);
            found.selectors.push((
                Selector::Turret(turret),
                numbered("turret", index + 1),
                count.into(),
            ));
        }
        Ok(found)
    }

    fn addresses(&self, kind: ModuleKind) -> Vec<u8> {
        self.kinds.iter().filter(|module| module.1 == kind).map(|module| module.0).collect()
    }

    pub fn kind_at(&self, address: u8) -> Result<ModuleKind> {
        let found = self.kinds.iter().find(|module| module.0 == address);
        found.map(|module| module.1).ok_or_else(|| {
            let why = format!("no module has address {address}; there are {}", self.listing());
            ErrorKind::Invalid.error(why)
        })
    }

    pub fn listing(&self) -> String {
        let each = self.kinds.iter().map(|(address, kind)| format!("{kind} at {address}"));
        each.collect::<Vec<_>>().join(", ")
    }

    pub fn selector_names(&self) -> Vec<(String, u32)> {
        self.selectors.iter().map(|(_, name, slots)| (name.clone(), *slots)).collect()
    }

    pub fn shutter_names(&self) -> Vec<String> {
        let of_board = |board: &Board| {
            let prefix = if board.0 == 1 { String::new() } else { format!("s{}_", board.0) };
            (1..=SHUTTERS_PER_BOARD).map(move |shutter| format!("{prefix}shutter{shutter}"))
        };
        self.boards.iter().flat_map(of_board).collect()
    }

    fn shutter(&self, index: usize) -> (Board, u8) {
        (self.boards[index / SHUTTERS_PER_BOARD], (index % SHUTTERS_PER_BOARD) as u8 + 1)
    }

    pub fn io_settings(&self) -> Vec<Setting> {
        let mut settings = Settings::<Ludl>::new();
        let boards = self.addresses(ModuleKind::Edaio).into_iter().rev();
        for (index, io) in boards.filter_map(|at| Address::<Edaio>::new(at).ok()).enumerate() {
            let name = |name| numbered(name, index + 1);
            let inputs =
                move |ludl: &mut Ludl| Ok(i64::from(ludl.line.ask_module(io, &low::ReadInputs)?));
            settings
                .add(name("inputs"), "Eight digital inputs", Measure::Whole, inputs)
                .role(Role::Io);
            let outputs =
                move |ludl: &mut Ludl| Ok(i64::from(ludl.line.ask_module(io, &low::ReadOutputs)?));
            settings
                .add(name("outputs"), "Eight digital outputs", Measure::Whole, outputs)
                .role(Role::Io)
                .range(0.0..=255.0)
                .set(move |ludl, bits| {
                    ludl.line.ask_module(io, &low::WriteOutputs { bits: bits.as_int()? as u8 })
                });
        }
        settings.finish()
    }
}

impl Ludl {
    /// Sends a binary command by name, as the kind of module at `address` understands it.
    pub(super) fn send_frame(
        &mut self,
        address: u8,
        name: &str,
        fields: &Fields,
        consent: Consent,
    ) -> Result<Vec<Decoded>> {
        let kind = self.modules.kind_at(address)?;
        let (row, frame) = kind.build(address, name, fields)?;
        consent.require_for(row)?;
        let data = self.line.pass_frame(row, &frame)?;
        if data.is_empty() {
            return Ok(Vec::new());
        }
        let fields = row.decode_reply(&mut data.clone().into())?;
        Ok(vec![Decoded::new(row.name_on(kind), fields, Some(Direction::FromController), &data)])
    }
}

impl Selectors for Ludl {
    fn select(&mut self, selector: usize, slot: u32) -> Result<()> {
        let slot = slot as u8;
        match self.modules.selectors[selector].0 {
            Selector::Wheel(board, wheel) => {
                self.line.ask(&high::Rotate { board, wheel, filter: Filter::Slot(slot) })
            }
            Selector::Turret(turret) => {
                self.line.ask_module(turret, &low::GoToObjective { objective: slot })
            }
        }
    }

    /// No text command reads a slot.
    fn slot(&mut self, selector: usize) -> Result<Option<u32>> {
        let (selector, _, slots) = self.modules.selectors[selector];
        let (activity, slot) = match selector {
            Selector::Wheel(board, wheel) => {
                let board = Address::<Efils>::new(board.address())?;
                let activity = self.line.ask_module(board, &low::ReadBusy)?;
                let slot = match wheel {
                    Wheel::Main => self.line.ask_module(board, &low::ReadMainSlot)?,
                    Wheel::Aux => self.line.ask_module(board, &low::ReadAuxSlot)?,
                };
                (activity, slot)
            }
            Selector::Turret(turret) => {
                let activity = self.line.ask_module(turret, &low::ReadBusy)?;
                (activity, self.line.ask_module(turret, &low::ReadObjective)?)
            }
        };
        Ok(Some(slot.into())
            .filter(|slot| activity == Activity::Idle && (1..=slots).contains(slot)))
    }
}

impl Shutters for Ludl {
    fn set_open(&mut self, shutter: usize, open: bool) -> Result<()> {
        let (board, number) = self.modules.shutter(shutter);
        let id = ShutterId { board, shutter: Some(number) };
        if open { self.line.ask(&high::Open(id)) } else { self.line.ask(&high::Close(id)) }
    }

    fn is_open(&mut self, shutter: usize) -> Result<bool> {
        let (board, number) = self.modules.shutter(shutter);
        let status = self.line.ask(&high::ReadStatus { module: high::ModuleId::Board(board) })?;
        Ok(status & (ShutterStatus::OPEN_1.bits() << (number - 1)) != 0)
    }

    /// Shutters 1 and 2 have timers, which count to 65535 ms.
    fn expose(&mut self, shutter: usize, time: Duration) -> Result<bool> {
        let (board, number) = self.modules.shutter(shutter);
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
