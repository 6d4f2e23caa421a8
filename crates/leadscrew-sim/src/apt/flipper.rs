//! The MFF101 filter flipper. It sends no end-of-move message.

use std::time::Duration;

use leadscrew_protocol::apt::Frame;
use leadscrew_protocol::apt::motor::*;

use super::Kind;
use super::card::{Behaviour, Port};
use crate::board::Board;

pub(super) const KIND: Kind = Kind {
    models: &["mff101"],
    fit: |cards, _, _| {
        cards.iter_mut().for_each(|card| card.behaviours.push(Box::<Flipper>::default()));
        Ok(())
    },
};

/// How long a position's bit stays set together with the moving bit, at each end.
const OVERLAP: Duration = Duration::from_millis(30);

#[derive(Default)]
struct Flipper {
    /// Whether it is at position 2, or on its way there.
    second: bool,
    /// When the flip in progress began, and when it ends.
    flip: Option<(Duration, Duration)>,
    input: bool,
}

impl Flipper {
    fn go(&mut self, second: bool, port: &Port, board: &Board) {
        if second != self.second {
            let setting = port.store.get::<SetFlipperParams>(1).map_or(500, |set| set.transit_time);
            // A real one takes about four fifths of its setting.
            let transit = Duration::from_micros(setting.clamp(300, 2800) as u64 * 800);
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
        self.flip = None;
        port.store.put(&SetFlipperParams(FlipperParams {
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
        match frame.read_any() {
            Some(Motion::MoveJog(jog)) if jog.direction == Heading::Forward => {
                self.go(false, port, board)
            }
            Some(Motion::MoveJog(jog)) if jog.direction == Heading::Reverse => {
                self.go(true, port, board)
            }
            Some(Motion::ReqStatusBits(_)) => {
                port.reply(
                    &GetStatusBits { channel: 1, status_bits: self.bits(board.now()) },
                    board,
                );
            }
            _ => return false,
        }
        true
    }

    fn update(&mut self, port: &mut Port, board: &mut Board) {
        port.report(&GetStatusBits { channel: 1, status_bits: self.bits(board.now()) }, board);
    }

    fn tick(&mut self, _: &mut Port, board: &mut Board) {
        self.flip.take_if(|(_, end)| *end <= board.now());
    }

    fn next_timer(&self) -> Option<Duration> {
        self.flip.map(|(_, end)| end)
    }

    fn inputs(&self) -> Vec<String> {
        vec!["io1".into()]
    }

    fn set_input(&mut self, _: &str, value: f64, port: &mut Port, board: &mut Board) {
        let Some(params) = port.store.get::<SetFlipperParams>(1) else { return };
        let was = std::mem::replace(&mut self.input, value != 0.0);
        let active = self.input != params.signal1.contains(FlipperSignal::SWAP_INPUT);
        match params.mode1 {
            FlipperPort::Toggle if active && was != self.input => {
                self.go(!self.second, port, board)
            }
            FlipperPort::GoToPosition => self.go(!active, port, board),
            _ => {}
        }
    }

    fn outputs(&self, _: &Port, _: &Board) -> Vec<(String, f64)> {
        let position = if self.flip.is_some() { 0 } else { 1 + u8::from(self.second) };
        vec![("position".into(), position.into())]
    }
}
