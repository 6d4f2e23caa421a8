//! What is behind one serial port: a cube, or a motherboard and its cards.

use std::ops::RangeInclusive;
use std::time::Duration;

use leadscrew_protocol::apt::general::{
    BayState, General, GetBayUsed, GetRackStatus, SetRackOutputs,
};
use leadscrew_protocol::apt::{Frame, Framer, MOTHERBOARD, Model, Piece, UNIT, bay};
use leadscrew_protocol::{Direction, Options};

use super::hardware;
use super::node::{Behaviour, Node};
use crate::Result;
use crate::board::Board;
use crate::firmware::Firmware;

/// A frame that pauses for this long is dropped, so a lost byte spoils only one frame.
const FRAME_TIMEOUT: Duration = Duration::from_millis(100);

/// Single units that working clients also address as a motherboard.
const ALSO_MOTHERBOARDS: [&str; 3] = ["TDC001", "TST001", "MFF101"];

pub(super) struct AptFirmware {
    framer: Framer,
    last_byte: Duration,
    /// A motherboard, if there is one, comes last.
    nodes: Vec<Node>,
}

impl AptFirmware {
    pub fn new(model: &str, options: &Options, board: &mut Board) -> Result<Self> {
        let (framer, nodes) =
            (Framer::new(Direction::ToController), hardware::build(model, options, board)?);
        let mut unit = Self { framer, last_byte: Duration::ZERO, nodes };
        unit.power_up(board);
        if options.get("streaming")?.unwrap_or(false) {
            // An earlier program left the status stream on, so the host first reads a frame's tail.
            board.send([0x00, 0x00, 0x02, 0x00, 0x00, 0x00, 0x01, 0x00, 0x90]);
            unit.nodes.iter_mut().for_each(|node| node.port.next_update = Some(board.now()));
        }
        Ok(unit)
    }

    fn route(&mut self, frame: &Frame, board: &mut Board) {
        let occupied = |index| self.nodes.iter().any(|node| node.port.address == bay(index));
        let bay_used = match frame.read_any() {
            Some(General::ReqBayUsed(asked)) => Some((asked.bay, occupied(asked.bay))),
            _ => None,
        };
        let addressed = |node: &&mut Node| {
            let is_alias = frame.dest == bay(0)
                || frame.dest == MOTHERBOARD
                    && ALSO_MOTHERBOARDS.contains(&node.port.model.name)
                    && !board.quirk("manual-addresses");
            node.port.address == frame.dest || node.port.address == UNIT && is_alias
        };
        let Some(node) = self.nodes.iter_mut().find(addressed) else { return };
        let port = &mut node.port;
        match (port.address, bay_used, frame.read_any()) {
            _ if port.lacks.contains(&frame.id) => {}
            (MOTHERBOARD, Some((bay, used)), _) => {
                let bay_state = if used { BayState::Occupied } else { BayState::Empty };
                port.reply(&GetBayUsed { bay, bay_state }, board);
            }
            (MOTHERBOARD, _, Some(General::ReqRackStatus(_))) => {
                let outputs = port.settings.get::<SetRackOutputs>(1).map_or(0, |set| set.outputs);
                port.reply(&GetRackStatus { status_bits: outputs.into() }, board);
            }
            (address, ..) if frame.row().is_some_and(|row| row.traits.is_for_board) => {
                if address == MOTHERBOARD {
                    node.receive(frame, board);
                }
            }
            (MOTHERBOARD, _, None) => {}
            _ if frame.row().is_some_and(|row| row.name.starts_with("RACK_")) => {
                if port.address == MOTHERBOARD {
                    node.receive(frame, board);
                }
            }
            _ => node.receive(frame, board),
        }
    }

    fn behaviours(&self) -> impl Iterator<Item = &dyn Behaviour> {
        self.nodes.iter().flat_map(|node| node.behaviours.iter().map(Box::as_ref))
    }
}

impl Firmware for AptFirmware {
    fn receive(&mut self, byte: u8, board: &mut Board) {
        if board.now() > self.last_byte + board.host_time(FRAME_TIMEOUT) {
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
        self.nodes.iter_mut().for_each(|node| node.tick(board));
    }

    fn next_timer(&self) -> Option<Duration> {
        let updates = self.nodes.iter().filter_map(|node| node.port.next_update);
        updates.chain(self.behaviours().filter_map(Behaviour::next_timer)).min()
    }

    fn power_up(&mut self, board: &mut Board) {
        self.framer.clear();
        self.nodes.iter_mut().for_each(|node| node.power_up(board));
    }

    fn driver_options(&self) -> Vec<(String, String)> {
        // A unit that passes for an unknown model, or for a stage, is left to the driver to make out.
        let is_known = self.nodes.last().is_some_and(|Node { port, .. }| {
            Model::introduced_by(&port.info)
                .is_some_and(|own| own == port.model || own.stage.is_none())
        });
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
        for Node { port, behaviours } in &mut self.nodes {
            let owners = behaviours.iter_mut().filter(|own| own.inputs().iter().any(|i| i == name));
            owners.for_each(|owner| owner.set_input(name, value, port, board));
        }
    }

    fn outputs(&self, board: &Board) -> Vec<(String, f64)> {
        let of = |node: &Node| -> Vec<_> {
            node.behaviours.iter().flat_map(|own| own.outputs(&node.port, board)).collect()
        };
        self.nodes.iter().flat_map(of).collect()
    }
}
