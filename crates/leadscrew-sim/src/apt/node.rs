//! One address on the bus: a cube, a motherboard or a card in a bay.

use std::time::Duration;

use leadscrew_protocol::apt::general::{General, GetHubBay, GetInfo};
use leadscrew_protocol::apt::motor::{AckStatus, GetJogParams, SaveParams};
use leadscrew_protocol::apt::{Frame, MOTHERBOARD, Message, Model, UNIT, bay};
use leadscrew_protocol::declare::Command;

use super::settings::Settings;
use crate::board::Board;

const UPDATE_PERIOD: Duration = Duration::from_millis(100);

/// What makes a node, or one channel of it, a motor or a laser. The methods that
/// [`Firmware`](crate::firmware::Firmware) has too mean the same here.
pub(super) trait Behaviour: Send {
    /// Resets the state and writes the default settings, which saved values then replace.
    fn power_up(&mut self, port: &mut Port, board: &mut Board);

    /// Returns whether the message was handled. If no behaviour handles a message, a SET is
    /// stored and a REQ is answered from the settings.
    fn receive(&mut self, frame: &Frame, port: &mut Port, board: &mut Board) -> bool;

    /// Sends one message of the status stream, with [`Port::report`].
    fn update(&mut self, port: &mut Port, board: &mut Board);

    fn tick(&mut self, _port: &mut Port, _board: &mut Board) {}

    fn next_timer(&self) -> Option<Duration> {
        None
    }

    fn driver_options(&self) -> Vec<(String, String)> {
        Vec::new()
    }

    fn inputs(&self) -> Vec<String> {
        Vec::new()
    }

    fn set_input(&mut self, _name: &str, _value: f64, _port: &mut Port, _board: &mut Board) {}

    fn outputs(&self, _port: &Port, _board: &Board) -> Vec<(String, f64)> {
        Vec::new()
    }
}

/// A node's identity, its parameters and its sending of messages.
pub(super) struct Port {
    pub address: u8,
    /// The node ignores the messages that this model does not know.
    pub model: &'static Model,
    pub info: GetInfo,
    pub settings: Settings,
    /// The id of the keep-alive message, and how many reports are sent without one.
    pub keep_alive: (u16, u32),
    /// When the status stream, if it is on, next sends.
    pub next_update: Option<Duration>,
    /// The node's bay on a USB hub, or -1.
    pub hub_bay: i8,
    /// The ids of the messages that the firmware lacks, and of the replies that it cuts short.
    pub lacks: Vec<u16>,
    pub shortens: Vec<u16>,
    unacknowledged: u32,
}

impl Port {
    /// Answers a request.
    pub fn reply(&self, message: &impl Message, board: &mut Board) {
        Frame::reply(message, self.address).iter().for_each(|frame| self.send(frame, board));
    }

    /// Sends something unasked, unless the host has not been heard from for too long.
    pub fn report(&mut self, message: &impl Message, board: &mut Board) {
        self.report_from(self.address, message, board);
    }

    pub fn report_from(&mut self, source: u8, message: &impl Message, board: &mut Board) {
        if self.unacknowledged < self.keep_alive.1 {
            self.unacknowledged += 1;
            Frame::reply(message, source).iter().for_each(|frame| self.send(frame, board));
        }
    }

    fn send(&self, frame: &Frame, board: &mut Board) {
        let mut frame = frame.clone();
        if self.model.name == "TDC001" && !board.quirk("manual-addresses") {
            (frame.dest, frame.source) = (0, 0);
        } else if self.model.name == "K10CR2" && frame.is::<GetJogParams>() {
            // As PnPQ finds.
            frame.dest = 0;
        } else if board.quirk("swapped-addresses") {
            (frame.dest, frame.source) = (frame.source, frame.dest);
        }
        let mut bytes = frame.to_bytes();
        if self.shortens.contains(&frame.id) && bytes.len() > 9 {
            bytes.truncate(9);
            bytes[2] = 3;
        }
        if board.quirk("split-replies") {
            let tail = bytes.split_off(board.random.usize(1..bytes.len()));
            let pause = Duration::from_micros(board.random.u64(..2000));
            board.send(bytes);
            board.send_after(pause, tail);
        } else {
            board.send(bytes);
        }
    }
}

pub(super) struct Node {
    pub port: Port,
    pub behaviours: Vec<Box<dyn Behaviour>>,
}

impl Node {
    /// A node with no behaviours, which only gives its identity and stores parameters.
    pub fn new(model: &'static Model, address: u8) -> Self {
        let (name, number) = match address {
            MOTHERBOARD => (model.name, 1),
            UNIT => (model.alias.unwrap_or(model.name), 1),
            _ => (model.alias.unwrap_or(model.name), 2 + u32::from(address - bay(0))),
        };
        // As in Thorlabs' XA simulator.
        let is_fourth = model.name == "KST201" || model.name.ends_with("0C");
        let info = GetInfo {
            serial: (model.prefix * 1_000_000 + number) as i32,
            model: name.into(),
            hardware_type: if address == MOTHERBOARD { 45 } else { 16 },
            firmware_minor: 11,
            firmware_interim: 2,
            firmware_major: 2,
            unused: Default::default(),
            notes: format!("Simulated {}", model.name).as_str().into(),
            internal: Default::default(),
            stage_hint: 0,
            more_internal: Default::default(),
            hardware_version: if is_fourth { 4 } else { 3 },
            modification: 0,
            channels: if address == MOTHERBOARD { model.bays.into() } else { 1 },
        };
        let port = Port {
            address,
            model,
            info,
            settings: Settings::default(),
            keep_alive: (AckStatus::ROW.code, 50),
            next_update: None,
            hub_bay: -1,
            lacks: Vec::new(),
            shortens: Vec::new(),
            unacknowledged: 0,
        };
        Self { port, behaviours: Vec::new() }
    }

    pub fn power_up(&mut self, board: &mut Board) {
        let port = &mut self.port;
        (port.next_update, port.unacknowledged) = (None, 0);
        port.settings.clear();
        self.behaviours.iter_mut().for_each(|behaviour| behaviour.power_up(port, board));
        port.settings.restore();
    }

    pub fn receive(&mut self, frame: &Frame, board: &mut Board) {
        let port = &mut self.port;
        if frame.id == port.keep_alive.0 {
            port.unacknowledged = 0;
        }
        if !frame.row().is_some_and(|row| row.is_known_to(port.model.name))
            || self.behaviours.iter_mut().any(|behaviour| behaviour.receive(frame, port, board))
        {
            return;
        }
        if let Ok(save) = frame.read::<SaveParams>() {
            port.settings.save(save.msg_id);
        }
        match frame.read_any() {
            Some(General::ReqInfo(_)) => port.reply(&port.info, board),
            Some(General::ReqHubBay(_)) => port.reply(&GetHubBay { bay: port.hub_bay }, board),
            Some(General::StartUpdates(_)) => port.next_update = Some(board.now()),
            Some(General::StopUpdates(_) | General::Disconnect(_)) => port.next_update = None,
            _ if frame
                .channel()
                .is_some_and(|c| u32::from(c) >> port.info.channels.min(8) != 0) => {}
            _ => match port.settings.answer(frame, port.address) {
                Some(answer) => port.send(&answer, board),
                None => port.settings.accept(frame),
            },
        }
    }

    pub fn tick(&mut self, board: &mut Board) {
        let port = &mut self.port;
        self.behaviours.iter_mut().for_each(|behaviour| behaviour.tick(port, board));
        if port.next_update.is_some_and(|due| due <= board.now()) {
            port.next_update = Some(board.now() + board.host_time(UPDATE_PERIOD));
            self.behaviours.iter_mut().for_each(|behaviour| behaviour.update(port, board));
        }
    }
}
