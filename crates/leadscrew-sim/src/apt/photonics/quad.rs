//! Quad detectors, with a mirror that their outputs steer. Everything is a fraction of 10 V.

use leadscrew_protocol::apt::Frame;
use leadscrew_protocol::apt::photonics::quad::*;
use leadscrew_protocol::apt::photonics::{Gains, Route, Toggle};
use leadscrew_protocol::declare::Command;

use super::{Kind, Stopwatch, fit, fraction, named, names, signed};
use crate::apt::node::{Behaviour, Port};
use crate::board::Board;

pub(super) const KIND: Kind = Kind {
    models: &["kpa101", "tpa101", "tqd001"],
    fit: |nodes, _, _| {
        let (beam, mode) = ([0.2, -0.1], QuadMode::OpenLoop);
        fit(nodes, || Quad { beam, sum: 0.5, mode, output: [0.0; 2], clock: Stopwatch::default() })
    },
};

struct Quad {
    /// The X and Y difference signals with the mirror centred.
    beam: [f64; 2],
    sum: f64,
    mode: QuadMode,
    output: [f64; 2],
    clock: Stopwatch,
}

impl Quad {
    fn differences(&self) -> [f64; 2] {
        let lit = f64::from(self.sum > 0.0);
        [0, 1].map(|axis| lit * (self.beam[axis] - self.output[axis]).clamp(-1.0, 1.0))
    }

    fn is_closed(&self, port: &Port) -> bool {
        let least = port.settings.get::<SetPorts>(1).map_or(5, |set| set.sum_min1);
        let bright = self.sum * 100.0 > least.into();
        self.mode == QuadMode::ClosedLoop || (self.mode == QuadMode::Automatic && bright)
    }

    fn open(&mut self, port: &Port) {
        let holds =
            port.settings.get::<SetDemand>(1).is_some_and(|d| d.open_loop == OpenOutput::Hold);
        if !holds || self.mode == QuadMode::Monitor {
            self.output = [0.0; 2];
        }
    }

    fn status(&self, port: &Port) -> GetStatus {
        let (status, [x, y]) = match self.mode {
            QuadMode::Monitor => (QuadStatus::MONITOR, self.differences()),
            _ if self.is_closed(port) => (QuadStatus::CLOSED_LOOP, self.output),
            _ => (QuadStatus::OPEN_LOOP, self.output),
        };
        let ([dx, dy], sum) = (self.differences(), (self.sum * 65535.0) as u16);
        let [x_diff, y_diff, x_pos, y_pos] = [-dx, dy, -x, y].map(signed);
        GetStatus { x_diff, y_diff, sum, x_pos, y_pos, status }
    }
}

impl Behaviour for Quad {
    fn power_up(&mut self, port: &mut Port, _: &mut Board) {
        (self.mode, self.output) = (QuadMode::OpenLoop, [0.0; 2]);
        port.keep_alive = (AckStatus::ROW.code, 50);
        port.settings.put(&SetGains(Gains { p: 3277, i: 3277, d: 0 }));
        let ([x_min, y_min], [x_max, y_max, x_sense, y_sense]) = ([-32767; 2], [32767; 4]);
        let (route, open_loop) = (Route::Sma, OpenOutput::Zero);
        let demand = Demand { x_min, y_min, x_max, y_max, route, open_loop, x_sense, y_sense };
        port.settings.put(&SetDemand(demand));
        let [p, i, d, d_cutoff, notch_fc, notch_q] = [10.0, 10.0, 0.0, 500.0, 500.0, 5.0];
        let (notch_on, d_filter_on) = (Toggle::Off, Toggle::Off);
        let tuning = Tuning { p, i, d, d_cutoff, notch_fc, notch_q, notch_on, d_filter_on };
        port.settings.put(&SetTuning(tuning));
    }

    fn receive(&mut self, frame: &Frame, port: &mut Port, board: &mut Board) -> bool {
        use QuadMessage as M;
        let now = self.status(port);
        let GetStatus { x_diff, y_diff, sum, x_pos, y_pos, status } = now;
        match frame.read_any() {
            Some(M::SetMode(set))
                if set.mode != QuadMode::Automatic || port.model.name == "KPA101" =>
            {
                let changed = std::mem::replace(&mut self.mode, set.mode) != set.mode;
                if changed && !self.is_closed(port) {
                    self.open(port);
                }
            }
            Some(M::ReqMode(_)) => port.reply(&GetMode(Operation { mode: self.mode }), board),
            Some(M::SetSteering(set)) if self.mode == QuadMode::OpenLoop => {
                self.output = [set.x_pos, set.y_pos].map(fraction);
            }
            Some(M::ReqSteering(_)) => port.reply(&GetSteering(Steering { x_pos, y_pos }), board),
            Some(M::ReqReadings(_)) => {
                port.reply(&GetReadings { x_diff, y_diff, sum, x_pos, y_pos }, board);
            }
            Some(M::ReqStatusBits(_)) => port.reply(&GetStatusBits { status }, board),
            Some(M::ReqStatus(_)) => port.reply(&now, board),
            Some(M::Save(save)) => port.settings.save(save.msg_id),
            Some(M::SetMode(_) | M::SetSteering(_) | M::SetOther(_) | M::ReqOther(_)) => {}
            _ => return false,
        }
        true
    }

    fn update(&mut self, port: &mut Port, board: &mut Board) {
        port.report(&self.status(port), board);
    }

    fn tick(&mut self, port: &mut Port, board: &mut Board) {
        let seconds = self.clock.lap(board);
        let loop_ = port.settings.get::<SetDemand>(1).zip(port.settings.get::<SetGains>(1));
        let Some((d, gains)) = loop_.filter(|_| self.is_closed(port) && self.sum > 0.0) else {
            return;
        };
        let axes = [[d.x_min, d.x_max, d.x_sense], [d.y_min, d.y_max, d.y_sense]];
        for (axis, [low, high, sense]) in
            axes.map(|axis| axis.map(fraction)).into_iter().enumerate()
        {
            // The error decays, or with the wrong sense grows, at a rate set by the integral gain.
            let growth = (-200.0 * fraction(gains.i) * sense * seconds).min(50.0).exp();
            let error = (self.output[axis] - self.beam[axis]) * growth;
            self.output[axis] = (self.beam[axis] + error).min(high).max(low);
        }
    }

    fn inputs(&self) -> Vec<String> {
        names(&["beam_x", "beam_y", "sum"])
    }

    fn set_input(&mut self, name: &str, volts: f64, port: &mut Port, _: &mut Board) {
        let was_closed = self.is_closed(port);
        match name {
            "sum" => self.sum = volts / 10.0,
            _ => self.beam[usize::from(name == "beam_y")] = volts / 10.0,
        }
        if was_closed && !self.is_closed(port) {
            self.open(port);
        }
    }

    fn outputs(&self, _: &Port, _: &Board) -> Vec<(String, f64)> {
        named([("x", self.output[0] * 10.0), ("y", self.output[1] * 10.0)])
    }
}
