//! The TTC001, holding a block at a temperature. Its thermistors have 10 or 100 kΩ at 25 °C.

use leadscrew_protocol::apt::Frame;
use leadscrew_protocol::apt::general::{EnableState, SetEnableState, Switch};
use leadscrew_protocol::apt::photonics::Gains;
use leadscrew_protocol::apt::photonics::tec::*;
use leadscrew_protocol::declare::Command;

use super::physics::{Pid, ThermalMass};
use super::{Kind, Stopwatch, fit, fraction, named, names};
use crate::apt::node::{Behaviour, Port};
use crate::board::Board;

pub(super) const KIND: Kind = Kind {
    models: &["ttc001"],
    fit: |nodes, _, _| {
        fit(nodes, || Tec {
            block: ThermalMass { ambient: 22.0, temperature: 22.0 },
            pid: Pid::default(),
            amperes: 0.0,
            clock: Stopwatch::default(),
            unsimulated: 0.0,
        })
    },
};

/// The period of the PID loop, in seconds.
const PERIOD: f64 = 0.1;
const BETA: f64 = 3900.0;
const KELVIN: f64 = 273.15;

struct Tec {
    block: ThermalMass,
    pid: Pid,
    amperes: f64,
    clock: Stopwatch,
    /// Seconds that the loop has yet to run for.
    unsimulated: f64,
}

/// The thermistor's reading at 25 °C in wire units; `None` for the AD59x.
fn nominal(port: &Port) -> Option<f64> {
    match port.settings.get::<SetIo>(1)?.sensor {
        Sensor::Thermistor20k => Some(1000.0),
        Sensor::Thermistor200k => Some(10000.0),
        _ => None,
    }
}

impl Tec {
    fn status(&self, port: &Port) -> GetStatus {
        let celsius = self.block.temperature;
        let ratio = (BETA / (celsius + KELVIN) - BETA / (25.0 + KELVIN)).exp();
        let t_act =
            nominal(port).map_or(celsius * 100.0, |at_25| at_25 * ratio.min(2.0)).round() as i16;
        let t_set = port.settings.get::<SetSetpoint>(1).map_or(0, |set| set.t_set);
        let mut status = TecStatus::SHOWS_ACTUAL;
        let on = port.settings.get::<SetEnableState>(1).is_some_and(|set| set.state == Switch::On);
        status.set(TecStatus::OUTPUT_ON, on);
        GetStatus { i_tec: (self.amperes * 1000.0).round() as i16, t_act, t_set, status }
    }
}

impl Behaviour for Tec {
    fn power_up(&mut self, port: &mut Port, _: &mut Board) {
        port.keep_alive = (AckStatus::ROW.code, 50);
        port.settings.put(&SetEnableState(EnableState { channel: 1, state: Switch::Off }));
        port.settings.put(&SetSetpoint(Setpoint { t_set: 2500 }));
        port.settings.put(&SetIo(TecIo { sensor: Sensor::Ad59x, i_limit: 1000 }));
        port.settings.put(&SetGains(Gains { p: 16384, i: 8192, d: 0 }));
    }

    fn receive(&mut self, frame: &Frame, port: &mut Port, board: &mut Board) -> bool {
        use TecMessage as M;
        let now = self.status(port);
        let GetStatus { i_tec, t_act, t_set, status } = now;
        match frame.read_any() {
            Some(M::ReqReadings(_)) => port.reply(&GetReadings { i_tec, t_act, t_set }, board),
            Some(M::ReqStatusBits(_)) => port.reply(&GetStatusBits { status }, board),
            Some(M::ReqStatus(_)) => port.reply(&now, board),
            Some(M::Save(_)) => port.settings.save(SetSetpoint::ROW.code),
            Some(M::SetOther(_) | M::ReqOther(_)) => {}
            _ => return false,
        }
        true
    }

    fn update(&mut self, port: &mut Port, board: &mut Board) {
        port.report(&self.status(port), board);
    }

    fn tick(&mut self, port: &mut Port, board: &mut Board) {
        // The block settles within an hour, so a longer gap need not be simulated.
        self.unsimulated = (self.unsimulated + self.clock.lap(board)).min(3600.0);
        let GetStatus { t_set, status, .. } = self.status(port);
        let target = nominal(port).map_or(f64::from(t_set) / 100.0, |at_25| {
            BETA / ((f64::from(t_set.max(1)) / at_25).ln() + BETA / (25.0 + KELVIN)) - KELVIN
        });
        let io = port.settings.get::<SetIo>(1).filter(|_| status.contains(TecStatus::OUTPUT_ON));
        let limit = io.map_or(0.0, |io| f64::from(io.i_limit.clamp(0, 2000)) / 1000.0);
        let set = port.settings.get::<SetGains>(1);
        let [p, i, d] = set.map_or([0; 3], |set| [set.p, set.i, set.d]).map(fraction);
        while self.unsimulated >= PERIOD {
            let error = target - self.block.temperature;
            self.amperes = self.pid.step(error, [p, 0.2 * i, 0.5 * d], limit, PERIOD);
            self.block.advance(PERIOD, self.amperes);
            self.unsimulated -= PERIOD;
        }
    }

    fn inputs(&self) -> Vec<String> {
        names(&["ambient"])
    }

    fn set_input(&mut self, _: &str, celsius: f64, _: &mut Port, _: &mut Board) {
        self.block.ambient = celsius;
    }

    fn outputs(&self, _: &Port, _: &Board) -> Vec<(String, f64)> {
        named([("temperature", self.block.temperature)])
    }
}
