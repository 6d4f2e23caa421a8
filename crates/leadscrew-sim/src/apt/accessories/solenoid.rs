//! The TSC001 and KSC101 solenoid drivers.

use std::time::Duration;

use leadscrew_protocol::apt::Frame;
use leadscrew_protocol::apt::general::{
    EnableState, GetEnableState, ReqEnableState, SetEnableState, Switch,
};
use leadscrew_protocol::apt::motor::*;

use crate::apt::hardware::{Kind, fit};
use crate::apt::node::{Behaviour, Port};
use crate::board::Board;

pub const KIND: Kind =
    Kind { models: &["ksc101", "tsc001"], fit: |nodes, _, _| fit(nodes, Solenoid::default) };

/// How long the status takes to follow the shutter.
const LAG: Duration = Duration::from_millis(30);

#[derive(Default)]
struct Solenoid {
    on: bool,
    open: bool,
    changed: Duration,
    /// When the shutter next changes by itself, and how many cycles are left; 0 is for ever.
    cycle: Option<(Duration, i32)>,
    key_off: bool,
    interlock_open: bool,
    trigger: bool,
}

fn mode(port: &Port) -> SolenoidMode {
    port.settings.get::<SetOperatingMode>(1).map_or(SolenoidMode::Manual, |set| set.mode)
}

impl Solenoid {
    fn is_blocked(&self, port: &Port) -> bool {
        let needed =
            port.settings.get::<SetInterlockMode>(1).is_some_and(|set| set.mode == Switch::On);
        self.key_off || (needed && self.interlock_open)
    }

    fn shutter(&mut self, open: bool, cycles: Option<i32>, port: &Port, board: &Board) {
        if open != self.open {
            (self.open, self.changed) = (open, board.now());
        }
        let times = port.settings.get::<SetCycleParams>(1);
        let steps = times.map_or(0, |set| if open { set.on_time } else { set.off_time });
        let micros = if port.model.name == "KSC101" { 1000 } else { 250 };
        let span = Duration::from_micros(micros * steps.max(4) as u64);
        self.cycle = cycles.map(|cycles| (board.now() + span, cycles));
    }

    fn switch(&mut self, on: bool, port: &Port, board: &Board) {
        self.on = on && !self.is_blocked(port);
        match mode(port) {
            _ if !self.on => self.shutter(false, None, port, board),
            SolenoidMode::Trigger => self.shutter(false, None, port, board),
            SolenoidMode::Single => self.shutter(true, Some(1), port, board),
            SolenoidMode::Auto => self.start_cycles(port, board),
            _ => self.shutter(true, None, port, board),
        }
    }

    fn start_cycles(&mut self, port: &Port, board: &Board) {
        let cycles = port.settings.get::<SetCycleParams>(1).map(|set| set.cycles.max(0));
        self.shutter(true, cycles, port, board);
    }

    fn bits(&self, now: Duration) -> StatusBits {
        let lagging = !self.changed.is_zero() && now < self.changed + LAG;
        let mut bits = StatusBits::empty();
        bits.set(StatusBits::FORWARD_LIMIT, self.open != lagging);
        bits.set(StatusBits::SETTLED, !self.key_off);
        bits.set(StatusBits::ENABLED, self.on);
        bits
    }
}

impl Behaviour for Solenoid {
    fn power_up(&mut self, port: &mut Port, _: &mut Board) {
        (self.on, self.open, self.cycle) = (false, false, None);
        let (channel, settings) = (1, &mut port.settings);
        settings.put(&SetOperatingMode(OperatingMode { channel, mode: SolenoidMode::Manual }));
        settings.put(&SetInterlockMode(InterlockMode { channel, mode: Switch::On }));
        settings.put(&SetCycleParams(CycleParams {
            channel: 1,
            on_time: 1000,
            off_time: 1000,
            cycles: 1,
        }));
    }

    fn receive(&mut self, frame: &Frame, port: &mut Port, board: &mut Board) -> bool {
        let (channel, state) = (1, self.on.into());
        let enable = frame.read::<SetEnableState>().map(|set| set.state);
        if let Ok(state) = frame.read::<SetSolenoidState>().map(|set| set.state).or(enable) {
            self.switch(state == Switch::On, port, board);
        } else if frame.is::<MoveStop>() {
            self.switch(false, port, board);
        } else if frame.is::<ReqSolenoidState>() {
            let says_0 = !self.on && port.model.name == "KSC101" && !board.quirk("closed-reads-2");
            let state = if says_0 { Switch::Other(0) } else { state };
            port.reply(&GetSolenoidState(SolenoidState { channel, state }), board);
        } else if frame.is::<ReqEnableState>() {
            port.reply(&GetEnableState(EnableState { channel, state }), board);
        } else if frame.is::<ReqStatusBits>() {
            port.reply(&GetStatusBits { channel: 1, status_bits: self.bits(board.now()) }, board);
        } else {
            return false;
        }
        true
    }

    fn update(&mut self, port: &mut Port, board: &mut Board) {
        let (status_bits, unused) = (self.bits(board.now()), None);
        let status =
            GetStepperStatus { channel: 1, position: 0, encoder_count: 0, status_bits, unused };
        port.report(&status, board);
    }

    fn tick(&mut self, port: &mut Port, board: &mut Board) {
        match self.cycle.filter(|(due, _)| *due <= board.now()) {
            Some((_, 1)) if self.open => {
                self.on = mode(port) == SolenoidMode::Trigger;
                self.shutter(false, None, port, board);
            }
            Some((_, left)) if self.open => {
                self.shutter(false, Some((left - 1).max(0)), port, board)
            }
            Some((_, left)) => self.shutter(true, Some(left), port, board),
            None => {}
        }
    }

    fn next_timer(&self) -> Option<Duration> {
        self.cycle.map(|(due, _)| due)
    }

    fn inputs(&self) -> Vec<String> {
        ["key", "interlock", "trigger"].map(String::from).into()
    }

    fn set_input(&mut self, name: &str, value: f64, port: &mut Port, board: &mut Board) {
        let high = value != 0.0;
        match name {
            "key" => self.key_off = !high,
            "interlock" => self.interlock_open = !high,
            _ => {
                let rising = !std::mem::replace(&mut self.trigger, high) && high;
                if rising && self.on && mode(port) == SolenoidMode::Trigger {
                    self.start_cycles(port, board);
                }
            }
        }
        if self.is_blocked(port) {
            self.switch(false, port, board);
        }
    }

    fn outputs(&self, _: &Port, _: &Board) -> Vec<(String, f64)> {
        vec![("open".into(), self.open.into())]
    }
}
