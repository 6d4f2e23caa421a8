//! The Compumotor 1810 and 1811, behind the serial bus bridge.

mod card;
mod encoder;
mod motor;
mod registers;
mod requests;
mod sequences;
mod signals;
mod stream;

use std::time::Duration;

use leadscrew_protocol::Options;
use leadscrew_protocol::compumotor::PROTOCOL;
use leadscrew_protocol::compumotor::bridge::Bridge;

use self::card::{Card, Hardware};
use crate::Result;
use crate::adapter::keeps_own_latency;
use crate::board::Board;
use crate::firmware::Firmware;
use crate::mechanics::Stage;
use crate::registry::Family;

pub(crate) static FAMILY: Family = Family {
    protocol: &PROTOCOL,
    models: || {
        vec![
            ("1811", "Compumotor 1811 with an encoder, limit and home switches and 0.1 um steps"),
            ("1810", "Compumotor 1810: the same without the encoder"),
        ]
    },
    quirks: &[
        ("fail", "Trips the card's watchdog, which only a reset clears"),
        ("no-card", "Leaves the bridge's bus cycles unacknowledged"),
        ("unwired-limits", "Reads both limit inputs as active, as they are with nothing wired"),
        ("no-version", "Ignores the request for its firmware's version"),
        ("no-home-switch", "Never activates the home input"),
    ],
    build,
};

const BRIDGE_NAME: &str = "leadscrew simulator";

/// The steps from the start to each limit switch.
const TRAVEL: f64 = 250_000.0;

fn build(model: &str, options: &Options, board: &mut Board) -> Result<Box<dyn Firmware>> {
    board.stages.push(Stage::new("1", -TRAVEL..=TRAVEL));
    let latency = keeps_own_latency(options);
    let card = Card::new(Hardware { encoder: model == "1811", latency }, board);
    Ok(Box::new(Crate { bridge: Bridge::new(BRIDGE_NAME), card }))
}

/// A Multibus crate that holds a bridge and a card, on one power supply.
struct Crate {
    bridge: Bridge,
    card: Card,
}

impl Firmware for Crate {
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
        // The outage has covered the card's second of starting up.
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
        self.card.outputs().map(|(name, high)| (name.into(), f64::from(u8::from(high)))).into()
    }
}
