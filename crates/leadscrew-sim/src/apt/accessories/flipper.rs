//! The MFF101 filter flipper. It sends no end-of-move message.

use std::time::Duration;

use leadscrew_protocol::apt::Frame;
use leadscrew_protocol::apt::motor::*;

use crate::apt::hardware::{Kind, fit};
use crate::apt::node::{Behaviour, Port};
use crate::board::Board;

pub const KIND: Kind =
    Kind { models: &["mff101"], fit: |nodes, _, _| fit(nodes, Flipper::default) };

/// How long a position's bit stays set together with the moving bit, at each end.
const OVERLAP: Duration = Duration::from_millis(30);

#[derive(Default)]
struct Flipper {
    /// Whether the flipper is at position 2, or moving to it.
    second: bool,
    /// When the flip in progress began, and when it ends.
    flip: Option<(Duration, Duration)>,
    /// When the last flip started, and when the last one ended.
    started: Option<Duration>,
    arrived: Option<Duration>,
    inputs: [bool; 2],
}

/// What each connector does, its signal and the length of its pulses.
fn connectors(port: &Port) -> Vec<(FlipperPort, FlipperSignal, Duration)> {
    let millis = |width: i32| Duration::from_millis(width.unsigned_abs().into());
    port.settings.get::<SetFlipperParams>(1).map_or(Vec::new(), |set| {
        vec![
            (set.mode1, set.signal1, millis(set.pulse_width1)),
            (set.mode2, set.signal2, millis(set.pulse_width2)),
        ]
    })
}

impl Flipper {
    fn go(&mut self, second: bool, port: &Port, board: &Board) {
        if second != self.second {
            let counts =
                port.settings.get::<SetFlipperParams>(1).map_or(508, |set| set.transit_adc);
            let setting = (f64::from(counts.max(1)) / 1e7).powf(-1.0 / 1.591).round();
            // A real flipper takes about four fifths of the transit time that is set.
            let transit = Duration::from_micros(setting.clamp(300.0, 2800.0) as u64 * 800);
            self.started = Some(board.now());
            (self.second, self.flip) = (second, Some((board.now(), board.now() + transit)));
        }
    }

    fn bits(&self, now: Duration) -> StatusBits {
        let at =
            |second| if second { StatusBits::REVERSE_LIMIT } else { StatusBits::FORWARD_LIMIT };
        let moving = StatusBits::MOVING_FORWARD;
        StatusBits::ENABLED
            | match self.flip {
                None => at(self.second),
                Some((start, _)) if now < start + OVERLAP => moving | at(!self.second),
                Some((_, end)) if now + OVERLAP > end => moving | at(self.second),
                Some(_) => moving,
            }
    }
}

impl Behaviour for Flipper {
    fn power_up(&mut self, port: &mut Port, _: &mut Board) {
        (self.flip, self.started, self.arrived) = (None, None, None);
        port.settings.put(&SetFlipperParams(FlipperParams {
            channel: 1,
            transit_time: 500,
            transit_adc: 508,
            mode1: FlipperPort::Toggle,
            signal1: FlipperSignal::BUTTON,
            pulse_width1: 200,
            mode2: FlipperPort::Toggle,
            signal2: FlipperSignal::BUTTON,
            pulse_width2: 200,
            unused: Default::default(),
        }));
    }

    fn receive(&mut self, frame: &Frame, port: &mut Port, board: &mut Board) -> bool {
        use Heading::{Forward, Reverse};
        match frame.read_any() {
            Some(Motion::MoveJog(MoveJog { direction: way @ (Forward | Reverse), .. })) => {
                self.go(way == Reverse, port, board)
            }
            Some(Motion::ReqStatusBits(_)) => {
                let status_bits = self.bits(board.now());
                port.reply(&GetStatusBits { channel: 1, status_bits }, board);
            }
            _ => return false,
        }
        true
    }

    fn update(&mut self, port: &mut Port, board: &mut Board) {
        port.report(&GetStatusBits { channel: 1, status_bits: self.bits(board.now()) }, board);
    }

    /// A button in `GoToPosition` mode acts by its level, not its edges, so each tick checks it.
    fn tick(&mut self, port: &mut Port, board: &mut Board) {
        if let Some((_, end)) = self.flip.take_if(|(_, end)| *end <= board.now()) {
            self.arrived = Some(end);
        }
        let mut connectors = connectors(port).into_iter().zip(self.inputs);
        let commanding = connectors.find(|((mode, signal, _), _)| {
            *mode == FlipperPort::GoToPosition && signal.contains(FlipperSignal::BUTTON)
        });
        if let Some(((_, signal, _), input)) = commanding.filter(|_| self.flip.is_none()) {
            self.go(input == signal.contains(FlipperSignal::SWAP_INPUT), port, board);
        }
    }

    fn next_timer(&self) -> Option<Duration> {
        self.flip.map(|(_, end)| end)
    }

    fn inputs(&self) -> Vec<String> {
        vec!["io1".into(), "io2".into()]
    }

    fn set_input(&mut self, name: &str, value: f64, port: &mut Port, board: &mut Board) {
        let (line, high) = (usize::from(name == "io2"), value != 0.0);
        let changed = std::mem::replace(&mut self.inputs[line], high) != high;
        let Some(&(mode, signal, _)) = connectors(port).get(line).filter(|_| changed) else {
            return;
        };
        let active = high != signal.contains(FlipperSignal::SWAP_INPUT);
        match mode {
            FlipperPort::Toggle if active => self.go(!self.second, port, board),
            FlipperPort::GoToPosition => self.go(!active, port, board),
            _ => {}
        }
    }

    fn outputs(&self, port: &Port, board: &Board) -> Vec<(String, f64)> {
        let moving = self.flip.is_some();
        let level = |(mode, signal, width): (_, FlipperSignal, _)| {
            let since = |event: Option<Duration>| event.is_some_and(|at| board.now() < at + width);
            let high = match (mode, signal.contains(FlipperSignal::PULSE)) {
                // The level keeps the old position until the flip ends.
                (FlipperPort::AtPosition, false) => self.second == moving,
                (FlipperPort::AtPosition, true) => since(self.arrived),
                (FlipperPort::InMotion, false) => moving,
                (FlipperPort::InMotion, true) => since(self.started),
                _ => return 0.0,
            };
            f64::from(high != signal.contains(FlipperSignal::SWAP_OUTPUT))
        };
        let position = if moving { 0 } else { 1 + u8::from(self.second) };
        let levels = self.inputs().into_iter().zip(connectors(port).into_iter().map(level));
        [("position".into(), position.into())].into_iter().chain(levels).collect()
    }
}
