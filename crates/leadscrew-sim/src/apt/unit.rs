//! What is behind one serial port: a cube, or a motherboard and its cards.

use std::ops::RangeInclusive;
use std::time::Duration;

use leadscrew_protocol::apt::general::{
    BayState, General, GetBayUsed, GetRackStatus, SetRackOutputs,
};
use leadscrew_protocol::apt::{Frame, Framer, MOTHERBOARD, Model, Piece, UNIT, bay, rows};
use leadscrew_protocol::{Direction, Options, text};

use super::card::{Behaviour, Card};
use crate::board::Board;
use crate::firmware::Firmware;
use crate::{Error, Result};

/// A frame that pauses for this long is dropped, so that one lost byte does not cost the next.
const PATIENCE: Duration = Duration::from_millis(100);

/// Single units that working clients also address as a motherboard.
const ALSO_MOTHERBOARDS: [&str; 3] = ["TDC001", "TST001", "MFF101"];

/// The ids of the messages that an option names, with `+` between them.
fn messages(options: &Options, option: &str) -> Result<Vec<u16>> {
    let id = |name: &str| {
        let unknown = || Error::Invalid(text::unknown("message", name, rows().map(|row| row.name)));
        rows()
            .find(|row| row.name.eq_ignore_ascii_case(name))
            .map(|row| row.code)
            .ok_or_else(unknown)
    };
    options.all(option).into_iter().flat_map(|names| names.split('+')).map(id).collect()
}

pub(super) struct Unit {
    framer: Framer,
    last_byte: Duration,
    /// A motherboard, if there is one, comes last.
    cards: Vec<Card>,
}

impl Unit {
    pub fn new(
        model: &'static Model,
        options: &Options,
        fit: impl FnOnce(&mut Vec<Card>) -> Result<()>,
    ) -> Result<Self> {
        let mut cards: Vec<_> = match model.bays {
            0 => vec![Card::new(model, UNIT)],
            bays => (0..bays).map(|index| Card::new(model, bay(index))).collect(),
        };
        fit(&mut cards)?;
        if model.bays > 0 {
            cards.push(Card::new(model, MOTHERBOARD));
        }
        let (lacks, shortens) = (messages(options, "lacks")?, messages(options, "shortens")?);
        for Card { port, .. } in &mut cards {
            (port.lacks, port.shortens) = (lacks.clone(), shortens.clone());
        }
        let (serial, name) = (options.get("serial")?, options.get::<String>("reports")?);
        let (hardware_version, hub_bay) = (options.get("hardware")?, options.get("hub")?);
        if let Some(Card { port, .. }) = cards.last_mut() {
            port.info.serial = serial.unwrap_or(port.info.serial);
            port.info.model.0 = name.unwrap_or(port.info.model.0.clone());
            port.info.hardware_version = hardware_version.unwrap_or(port.info.hardware_version);
            port.hub_bay = hub_bay.unwrap_or(port.hub_bay);
            Frame::reply(&port.info, port.address)?;
        }
        Ok(Self { framer: Framer::new(Direction::ToController), last_byte: Duration::ZERO, cards })
    }

    /// Starts in the middle of a status stream that an earlier program left running.
    pub fn join_stream(&mut self, board: &mut Board) {
        board.send([0x00, 0x00, 0x02, 0x00, 0x00, 0x00, 0x01, 0x00, 0x90]);
        self.cards.iter_mut().for_each(|card| card.port.next_update = Some(board.now()));
    }

    fn route(&mut self, frame: &Frame, board: &mut Board) {
        let occupied = |index| self.cards.iter().any(|card| card.port.address == bay(index));
        let bay_used = match frame.read_any() {
            Some(General::ReqBayUsed(asked)) => Some((asked.bay, occupied(asked.bay))),
            _ => None,
        };
        let addressed = |card: &&mut Card| {
            let is_alias = frame.dest == bay(0)
                || frame.dest == MOTHERBOARD
                    && ALSO_MOTHERBOARDS.contains(&card.port.model.name)
                    && !board.quirk("manual-addresses");
            card.port.address == frame.dest || card.port.address == UNIT && is_alias
        };
        let Some(card) = self.cards.iter_mut().find(addressed) else { return };
        let port = &mut card.port;
        match (port.address, bay_used, frame.read_any()) {
            _ if port.lacks.contains(&frame.id) => {}
            (MOTHERBOARD, Some((bay, used)), _) => {
                let bay_state = if used { BayState::Occupied } else { BayState::Empty };
                port.reply(&GetBayUsed { bay, bay_state }, board);
            }
            (MOTHERBOARD, _, Some(General::ReqRackStatus(_))) => {
                let outputs = port.store.get::<SetRackOutputs>(1).map_or(0, |set| set.outputs);
                port.reply(&GetRackStatus { status_bits: outputs.into() }, board);
            }
            (MOTHERBOARD, _, None) => {}
            _ if frame.row().is_some_and(|row| row.name.starts_with("RACK_")) => {
                if port.address == MOTHERBOARD {
                    card.receive(frame, board);
                }
            }
            _ => card.receive(frame, board),
        }
    }

    fn behaviours(&self) -> impl Iterator<Item = &dyn Behaviour> {
        self.cards.iter().flat_map(|card| card.behaviours.iter().map(Box::as_ref))
    }
}

impl Firmware for Unit {
    fn receive(&mut self, byte: u8, board: &mut Board) {
        if board.now() > self.last_byte + board.host_time(PATIENCE) {
            self.framer.clear();
        }
        self.last_byte = board.now();
        for piece in self.framer.feed(&[byte]) {
            if let Piece::Frame(frame) = piece {
                self.route(&frame, board);
            }
        }
    }

    fn tick(&mut self, board: &mut Board) {
        self.cards.iter_mut().for_each(|card| card.tick(board));
    }

    fn next_timer(&self) -> Option<Duration> {
        let updates = self.cards.iter().filter_map(|card| card.port.next_update);
        updates.chain(self.behaviours().filter_map(Behaviour::next_timer)).min()
    }

    fn power_up(&mut self, board: &mut Board) {
        self.framer.clear();
        self.cards.iter_mut().for_each(|card| card.power_up(board));
    }

    fn driver_options(&self) -> Vec<(String, String)> {
        // No driver knows what the counts of an unknown model are.
        let is_known =
            self.cards.last().is_some_and(|card| Model::identify(&card.port.info).is_some());
        self.behaviours().filter(|_| is_known).flat_map(Behaviour::driver_options).collect()
    }

    fn inputs(&self) -> Vec<String> {
        self.behaviours().flat_map(Behaviour::inputs).collect()
    }

    fn input_codes(&self, name: &str) -> Option<RangeInclusive<u16>> {
        name.ends_with(".fault")
            .then_some(0..=u16::MAX)
            .or(name.ends_with(".alarm").then_some(0..=31))
    }

    fn set_input(&mut self, name: &str, value: f64, board: &mut Board) {
        for Card { port, behaviours } in &mut self.cards {
            let owners = behaviours.iter_mut().filter(|own| own.inputs().iter().any(|i| i == name));
            owners.for_each(|owner| owner.set_input(name, value, port, board));
        }
    }

    fn outputs(&self, board: &Board) -> Vec<(String, f64)> {
        let of = |card: &Card| -> Vec<_> {
            card.behaviours.iter().flat_map(|own| own.outputs(&card.port, board)).collect()
        };
        self.cards.iter().flat_map(of).collect()
    }
}
