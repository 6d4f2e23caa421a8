//! Strain gauge readers. The input `volts` drives the actuator that the gauge is on.

use std::time::Duration;

use leadscrew_protocol::apt::Frame;
use leadscrew_protocol::apt::photonics::gauge::*;
use leadscrew_protocol::apt::photonics::piezo::{
    AckStatus, GetMaxTravel, GetStatus, PiezoMessage, PiezoStatus,
};
use leadscrew_protocol::declare::Command;

use super::physics::{Actuator, TRAVEL, ZEROING};
use super::{Kind, Stopwatch, fit, named, names, signed};
use crate::apt::node::{Behaviour, Port};
use crate::board::Board;

pub(super) const KIND: Kind =
    Kind { models: &["ksg101", "tsg001"], fit: |nodes, _, _| fit(nodes, Gauge::default) };

#[derive(Default)]
struct Gauge {
    actuator: Actuator,
    clock: Stopwatch,
    /// The extension that reads as zero, once the gauge has been zeroed.
    datum: Option<f64>,
    zeroing_until: Option<Duration>,
}

impl Gauge {
    fn reading(&self) -> i16 {
        signed(self.actuator.extension() - self.datum.unwrap_or(-0.005))
    }

    fn status(&self) -> GetStatus {
        let mut status = PiezoStatus::ACTUATOR_CONNECTED | PiezoStatus::GAUGE_CONNECTED;
        status.set(PiezoStatus::ZEROED, self.datum.is_some());
        status.set(PiezoStatus::ZEROING, self.zeroing_until.is_some());
        GetStatus { channel: 1, volts: 0, position: self.reading(), status }
    }
}

impl Behaviour for Gauge {
    fn power_up(&mut self, port: &mut Port, _: &mut Board) {
        (self.datum, self.zeroing_until) = (None, None);
        port.keep_alive = (AckStatus::ROW.code, 50);
        port.settings.put(&SetGaugeIo(GaugeIo {
            channel: 1,
            hub_output: HubOutput::AllBays,
            display_mode: GaugeMode::Position,
            force_calib: 30_000,
            reserved: Default::default(),
        }));
    }

    fn receive(&mut self, frame: &Frame, port: &mut Port, board: &mut Board) -> bool {
        let (channel, smoothed) = (1, self.reading());
        match frame.read_any() {
            Some(PiezoMessage::Zero(_)) => {
                self.actuator.apply(0.0);
                (self.datum, self.zeroing_until) = (None, Some(board.now() + ZEROING));
            }
            Some(PiezoMessage::ReqMaxTravel(_)) => {
                port.reply(&GetMaxTravel { channel, travel: TRAVEL }, board);
            }
            Some(PiezoMessage::ReqStatus(_)) => port.reply(&self.status(), board),
            Some(PiezoMessage::Save(save)) => port.settings.save(save.msg_id),
            _ if frame.is::<ReqReading>() => {
                let reading = smoothed.saturating_add(board.random.i16(-2..=2));
                port.reply(&GetReading { channel, reading, smoothed }, board);
            }
            _ => return false,
        }
        true
    }

    fn update(&mut self, port: &mut Port, board: &mut Board) {
        port.report(&self.status(), board);
    }

    fn tick(&mut self, _: &mut Port, board: &mut Board) {
        self.actuator.creep(self.clock.lap(board));
        if self.zeroing_until.take_if(|until| *until <= board.now()).is_some() {
            self.datum = Some(self.actuator.extension());
        }
    }

    fn driver_options(&self) -> Vec<(String, String)> {
        vec![("full_voltage".into(), "10V".into())]
    }

    fn inputs(&self) -> Vec<String> {
        names(&["volts"])
    }

    fn set_input(&mut self, _: &str, volts: f64, _: &mut Port, _: &mut Board) {
        self.actuator.apply(volts / 75.0);
    }

    fn outputs(&self, _: &Port, _: &Board) -> Vec<(String, f64)> {
        named([("extension", self.actuator.extension() * f64::from(TRAVEL) / 10.0)])
    }
}
