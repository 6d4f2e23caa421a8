//! Laser sources and diode drivers. Currents are in mA and powers in mW.

use leadscrew_protocol::apt::Frame;
use leadscrew_protocol::apt::photonics::laser::*;
use leadscrew_protocol::declare::Command;

use super::{Kind, Stopwatch, fit, fraction, named, names, physics, signed};
use crate::apt::node::{Behaviour, Port};
use crate::board::Board;

pub(super) const KIND: Kind = Kind {
    models: &["kls101", "tls001", "kld101", "tld001"],
    fit: |nodes, options, _| {
        let [key, interlock] = [options.get("key")?, options.get("interlock")?];
        let (key_off, interlock_open) = (key == Some(false), interlock == Some(false));
        let floats = options.get("floats")? == Some(true);
        fit(nodes, || Laser { key_off, interlock_open, floats, ..Laser::default() })
    },
};

/// The ratings of a laser source: 80 mA, 5 mW, 1550 nm.
const RATINGS: GetRatings = GetRatings { max_current: 8000, max_power: 50_000, wavelength: 1550 };
/// The power that fills a driver's 1 mA photodiode range.
const DRIVER_POWER: f64 = 10.0;

#[derive(Default)]
struct Laser {
    diode: physics::Diode,
    clock: Stopwatch,
    floats: bool,
    key_off: bool,
    interlock_open: bool,
    /// The external input and the knob, as fractions of full scale.
    analogue: [f64; 2],
    on: bool,
    constant_power: bool,
    adjusting: bool,
    pot: u8,
}

fn is_driver(port: &Port) -> bool {
    AdjustLimit::ROW.is_known_to(port.model.name)
}

/// The current and the power at full scale.
fn scales(port: &Port) -> (f64, f64) {
    match is_driver(port) {
        true => (full_current(port.model.name), DRIVER_POWER),
        false => (f64::from(RATINGS.max_current) / 100.0, f64::from(RATINGS.max_power) / 1e4),
    }
}

impl Laser {
    fn limit(&self, port: &Port) -> f64 {
        if is_driver(port) { pot_current(port.model.name, self.pot) } else { scales(port).0 }
    }

    fn current(&self, port: &Port) -> f64 {
        let demand = match port.settings.get::<SetControlSource>(1).map(|set| set.source) {
            Some(Control::External) => self.analogue[0],
            Some(Control::Knob) => self.analogue[1],
            _ => port.settings.get::<SetSetpoint>(1).map_or(0.0, |set| fraction(set.setpoint)),
        };
        let (current, power) = scales(port);
        let asked = match self.constant_power {
            true => self.diode.current_for(demand * power),
            false => demand * current,
        };
        f64::from(self.on) * asked.min(self.limit(port)).max(0.0)
    }

    fn readings(&self, port: &Port) -> (GetStatus, GetDiodeStatus) {
        let mut status = LaserStatus::empty();
        status.set(LaserStatus::OUTPUT_ON, self.on);
        status.set(LaserStatus::KEY_ON, !self.key_off);
        status.set(LaserStatus::CONSTANT_POWER, self.constant_power);
        status.set(LaserStatus::INTERLOCK_CLOSED, !self.interlock_open);
        let (flowing, (full_current, full_power)) = (self.current(port), scales(port));
        let current = signed(flowing / full_current);
        let power = signed(self.diode.power(flowing) / full_power) as u16;
        let diode = GetDiodeStatus {
            current,
            photocurrent: power,
            voltage: (physics::Diode::voltage(flowing) * 1000.0) as i16,
            reserved: Default::default(),
            status: DiodeStatus::from(status.bits())
                | DiodeStatus::RANGE_1MA
                | DiodeStatus::SUPPLIES_GOOD,
        };
        (GetStatus { current: current as u16, power, status }, diode)
    }
}

impl Behaviour for Laser {
    fn power_up(&mut self, port: &mut Port, _: &mut Board) {
        (self.on, self.adjusting, self.constant_power) = (false, false, !is_driver(port));
        self.pot = 102;
        let ack = if is_driver(port) { AckDiodeStatus::ROW } else { AckStatus::ROW };
        port.keep_alive = (ack.code, 50);
        let (polarity, reserved, form) =
            (Grounded::Cathode, Default::default(), Default::default());
        match self.floats {
            true => {
                port.settings.put(&SetDiodeFloat(DiodeFloat { calib: 10.0, polarity, reserved }))
            }
            false => port.settings.put(&SetDiode(Diode { form, calib: 10, polarity, reserved })),
        }
        port.settings.put(&SetPanel(LaserPanel { intensity: 100, reserved: Default::default() }));
    }

    fn receive(&mut self, frame: &Frame, port: &mut Port, board: &mut Board) -> bool {
        use LaserMessage as M;
        let (source, diode) = self.readings(port);
        let GetStatus { current, power, status } = source;
        match frame.read_any() {
            Some(M::EnableOutput(_)) => self.on = !self.key_off && !self.interlock_open,
            Some(M::DisableOutput(_)) => self.on = false,
            Some(M::ConstantCurrent(_)) => self.constant_power = false,
            Some(M::ConstantPower(_)) => self.constant_power = true,
            Some(M::AdjustLimit(set)) => {
                self.adjusting = set.adjust == Permit::On;
                if self.adjusting {
                    (self.pot, self.on) = (LOWEST_POT, self.on && set.diode == Permit::On);
                }
            }
            Some(M::SetCurrentPot(set)) if self.adjusting => self.pot = set.pot.max(LOWEST_POT),
            Some(M::ReqCurrentPot(_)) => {
                port.reply(&GetCurrentPot(CurrentPot { pot: self.pot }), board)
            }
            Some(M::ReqMaxCurrent(_)) => {
                let max_current = signed(self.limit(port) / scales(port).0);
                port.reply(&GetMaxCurrent { max_current }, board);
            }
            Some(M::ReqOutput(_)) => port.reply(&GetOutput { current, power }, board),
            Some(M::ReqDiodeOutput(_)) => {
                let GetDiodeStatus { current, voltage, .. } = diode;
                port.reply(&GetDiodeOutput { current, power, voltage }, board);
            }
            Some(M::ReqStatusBits(_)) => port.reply(&GetStatusBits { status }, board),
            Some(M::ReqRatings(_)) => port.reply(&RATINGS, board),
            Some(M::ReqStatus(_)) => port.reply(&source, board),
            Some(M::ReqDiodeStatus(_)) => port.reply(&diode, board),
            Some(M::Save(save)) => port.settings.save(save.msg_id),
            Some(M::SetCurrentPot(_) | M::SetOther(_) | M::ReqOther(_)) => {}
            _ => return false,
        }
        true
    }

    fn update(&mut self, port: &mut Port, board: &mut Board) {
        let (source, diode) = self.readings(port);
        if is_driver(port) { port.report(&diode, board) } else { port.report(&source, board) }
    }

    fn tick(&mut self, _: &mut Port, board: &mut Board) {
        self.diode.advance(self.clock.lap(board), self.on);
    }

    fn inputs(&self) -> Vec<String> {
        names(&["key", "interlock", "external", "knob"])
    }

    fn set_input(&mut self, name: &str, value: f64, _: &mut Port, _: &mut Board) {
        match name {
            "key" => self.key_off = value == 0.0,
            "interlock" => self.interlock_open = value == 0.0,
            _ => self.analogue[usize::from(name == "knob")] = value,
        }
        self.on &= !self.key_off && !self.interlock_open;
    }

    fn outputs(&self, port: &Port, _: &Board) -> Vec<(String, f64)> {
        let current = self.current(port);
        named([("on", self.on.into()), ("current", current), ("power", self.diode.power(current))])
    }
}
