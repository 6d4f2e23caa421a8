//! A Multibus crate that holds a bridge and a card, on one power supply.

use std::time::Duration;

use leadscrew_protocol::Options;
use leadscrew_protocol::compumotor::bridge::Bridge;

use super::card::Card;
use super::hardware::Hardware;
use crate::board::Board;
use crate::firmware::{Firmware, named};

const BRIDGE_NAME: &str = "leadscrew simulator";

pub(super) struct CompumotorFirmware {
    bridge: Bridge,
    card: Card,
}

impl CompumotorFirmware {
    pub fn new(model: &str, options: &Options, board: &mut Board) -> Self {
        let hardware = Hardware::new(model, options, board);
        Self { bridge: Bridge::new(BRIDGE_NAME), card: Card::new(hardware, board) }
    }
}

impl Firmware for CompumotorFirmware {
    fn receive(&mut self, byte: u8, _: &mut Board) {
        self.bridge.receive(&[byte]);
    }

    fn tick(&mut self, board: &mut Board) {
        loop {
            self.card.tick(board);
            let reply = self.bridge.poll(&mut self.card.registers, board.now());
            if !reply.is_empty() {
                board.send(reply);
            }
            if !self.card.registers.take_written() {
                return;
            }
        }
    }

    fn next_timer(&self) -> Option<Duration> {
        self.bridge.deadline().into_iter().chain(self.card.next_timer()).min()
    }

    fn power_up(&mut self, board: &mut Board) {
        self.bridge = Bridge::new(BRIDGE_NAME);
        // The card's one second of start-up has already passed during the 2 s outage.
        self.card.reset(Duration::ZERO, board);
    }

    fn driver_options(&self) -> Vec<(String, String)> {
        vec![("step".into(), "0.1um".into())]
    }

    fn has_own_latency(&self) -> bool {
        true
    }

    fn inputs(&self) -> Vec<String> {
        let others = ["joystick", "joystick_request", "shutdown", "slip"].map(String::from);
        (1..=6).map(|number| format!("trigger{number}")).chain(others).collect()
    }

    fn set_input(&mut self, name: &str, value: f64, board: &mut Board) {
        self.card.set_input(name, value, board);
    }

    fn outputs(&self, _: &Board) -> Vec<(String, f64)> {
        named(self.card.outputs())
    }
}
