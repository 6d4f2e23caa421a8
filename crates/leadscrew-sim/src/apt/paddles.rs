//! Polarisation controllers. A paddle's true position is its angle in counts.

use leadscrew_protocol::apt::Frame;
use leadscrew_protocol::apt::general::{Channel, EnableState, General, GetEnableState, Switch};
use leadscrew_protocol::apt::motor::*;

use super::hardware::Kind;
use super::node::{Behaviour, Port};
use crate::board::Board;
use crate::mechanics::{Ending, Ramp, Side, Stage};

pub(super) const KIND: Kind = Kind {
    models: &["mpc320", "mpc220"],
    fit: |nodes, _, board| {
        for node in nodes {
            node.port.info.channels = if node.port.model.name == "MPC220" { 2 } else { 3 };
            for index in 0..node.port.info.channels.into() {
                let travel = -OVERTRAVEL..=PaddleParams::TRAVEL + OVERTRAVEL;
                board.stages.push(Stage::new((index + 1_usize).to_string(), travel));
                node.behaviours.push(Box::new(Paddle { index, ..Paddle::default() }));
            }
        }
        Ok(())
    },
};

/// How far beyond its travel a paddle's stops are. It is invented.
const OVERTRAVEL: f64 = 20.0;

#[derive(Default)]
struct Paddle {
    index: usize,
    enabled: bool,
    homing: bool,
    homed: bool,
}

impl Paddle {
    fn ident(&self) -> u8 {
        1 << self.index
    }

    fn status(&self, board: &Board) -> GetServoStatus {
        let stage = &board.stages[self.index];
        let mut status_bits = StatusBits::POWER_GOOD;
        // pylablib had to add this bit to the moving ones for these units.
        status_bits.set(StatusBits::ACTIVE, stage.is_moving());
        status_bits.set(StatusBits::HOMING, stage.is_moving() && self.homing);
        status_bits.set(StatusBits::HOMED, self.homed);
        status_bits.set(StatusBits::FORWARD_LIMIT, stage.at_limit(Side::High));
        status_bits.set(StatusBits::REVERSE_LIMIT, stage.at_limit(Side::Low));
        status_bits.set(StatusBits::ENABLED, self.enabled);
        GetServoStatus {
            channel: self.ident().into(),
            position: stage.counter().round() as i32,
            velocity: stage.velocity() as i16,
            motor_current: 100 * i16::from(stage.is_moving()),
            status_bits,
        }
    }

    fn go(&mut self, target: f64, params: &PaddleParams, stage: &mut Stage) {
        self.homing = false;
        if self.enabled {
            let speed = f64::from(params.velocity.clamp(10, 100)) * PaddleParams::PER_PERCENT;
            stage.move_to(target, Ramp::new(speed, f64::INFINITY));
        }
    }

    fn on_motion(&mut self, message: Motion, port: &mut Port, board: &mut Board) {
        let Some(SetPaddleParams(params)) = port.settings.get(1) else { return };
        let stage = &mut board.stages[self.index];
        let within_travel = |target: f64| target.clamp(0.0, PaddleParams::TRAVEL);
        match message {
            Motion::MoveAbsolute(MoveAbsolute { position: Some(target), .. }) => {
                self.go(within_travel(target.into()), &params, stage);
            }
            Motion::MoveJog(jog) => {
                let step = [params.jog_step1, params.jog_step2, params.jog_step3][self.index];
                let sign = if jog.direction == Heading::Forward { 1.0 } else { -1.0 };
                self.go(within_travel(stage.counter() + sign * f64::from(step)), &params, stage);
            }
            Motion::MoveHome(_) if self.enabled => {
                self.go(stage.counter_at(params.home_position.into()), &params, stage);
                (self.homing, self.homed) = (true, false);
            }
            Motion::MoveStop(_) => stage.halt(),
            Motion::ReqServoStatus(_) => port.reply(&self.status(board), board),
            _ => {}
        }
    }
}

impl Behaviour for Paddle {
    fn power_up(&mut self, port: &mut Port, board: &mut Board) {
        *self = Self { index: self.index, ..Self::default() };
        board.stages[self.index].set_counter(0.0);
        // The manual's example.
        port.settings.put(&SetPaddleParams(PaddleParams {
            unused: Default::default(),
            velocity: 50,
            home_position: 0,
            jog_step1: 25,
            jog_step2: 25,
            jog_step3: 25,
        }));
    }

    fn receive(&mut self, frame: &Frame, port: &mut Port, board: &mut Board) -> bool {
        let (channel, stage) = (self.ident(), &mut board.stages[self.index]);
        if let Some(General::SetEnableState(set)) = frame.read_any() {
            // The channel is a mask of all that are wanted, so every paddle hears this.
            self.enabled = set.state == Switch::On && set.channel & channel != 0;
            if !self.enabled {
                stage.halt();
            }
            return false;
        } else if frame.channel() != Some(channel) {
            return false;
        }
        if let Some(message) = frame.read_any() {
            self.on_motion(message, port, board);
        } else if let Some(General::ReqEnableState(_)) = frame.read_any() {
            port.reply(&GetEnableState(EnableState { channel, state: self.enabled.into() }), board);
        } else if let Ok(SetPosCounter(set)) = frame.read() {
            stage.set_counter(set.position.into());
        } else if frame.is::<ReqPosCounter>() {
            let GetServoStatus { channel, position, .. } = self.status(board);
            port.reply(&GetPosCounter(PosCounter { channel, position }), board);
        } else {
            return false;
        }
        true
    }

    fn update(&mut self, port: &mut Port, board: &mut Board) {
        port.report(&self.status(board), board);
    }

    fn tick(&mut self, port: &mut Port, board: &mut Board) {
        let (channel, stage) = (self.ident(), &mut board.stages[self.index]);
        let Some(ending) = stage.take_ending() else { return };
        let homed = std::mem::take(&mut self.homing) && ending == Ending::Arrived;
        if homed {
            stage.set_counter(stage.position());
            self.homed = true;
        }
        // As PnPQ finds, these carry no data.
        let (position, detail, status_bits, unused) = Default::default();
        let end = EndOfMove { channel: channel.into(), position, detail, status_bits, unused };
        match ending {
            _ if board.quirk("no-end-message") => {}
            _ if homed => port.report(&MoveHomed(Channel { channel }), board),
            Ending::Arrived => port.report(&MoveCompleted(end), board),
            _ => port.report(&MoveStopped(end), board),
        }
    }
}
