//! The PDXC2, as far as Thorlabs' serial example shows it. Only its closed loop moves.

use leadscrew_protocol::apt::Frame;
use leadscrew_protocol::apt::general::{Channel, EnableState, SetEnableState, Switch};
use leadscrew_protocol::apt::motor::{Motion, MoveHomed};
use leadscrew_protocol::apt::photonics::inertial::*;
use leadscrew_protocol::apt::photonics::piezo::{ControlMode, LoopMode, SetControlMode};
use leadscrew_protocol::declare::Command;

use super::inertial::{answer, of_all};
use super::{Kind, fit};
use crate::apt::node::{Behaviour, Port};
use crate::board::Board;
use crate::mechanics::{Ending, Ramp, Stage};

pub(super) const KIND: Kind = Kind {
    models: &["pdxc2"],
    fit: |nodes, options, board| {
        let mode =
            options.choice("loop", &[("open", LoopMode::Open), ("closed", LoopMode::Closed)])?;
        board.stages.push(Stage::new("1", -1.1e6..=1.1e6));
        fit(nodes, || Pdxc {
            first_mode: mode.unwrap_or(LoopMode::Closed),
            state: State::default(),
        })
    },
};

/// In counts a second. It is invented.
const SPEED: f64 = 200_000.0;

struct Pdxc {
    first_mode: LoopMode,
    state: State,
}

#[derive(Default)]
struct State {
    target: i32,
    homing: bool,
    homed: bool,
}

fn is_closed(port: &Port) -> bool {
    port.settings.get::<SetControlMode>(1).is_some_and(|set| set.mode.is_closed())
}

fn can_move(port: &Port) -> bool {
    is_closed(port) && port.settings.get::<SetEnableState>(1).is_some_and(|s| s.state == Switch::On)
}

impl Pdxc {
    fn status(&self, port: &Port, board: &Board) -> ChannelStatus {
        let (stage, mut status) = (&board.stages[0], InertialStatus::empty());
        status.set(InertialStatus::MOVING_FORWARD, stage.is_moving() && stage.velocity() >= 0.0);
        status.set(InertialStatus::MOVING_REVERSE, stage.velocity() < 0.0);
        status.set(InertialStatus::HOMING, stage.is_moving() && self.state.homing);
        status.set(InertialStatus::HOMED, self.state.homed);
        status.set(InertialStatus::CLOSED_LOOP, is_closed(port));
        ChannelStatus { channel: 1, position: stage.counter().round() as i32, enc_count: 0, status }
    }
}

impl Behaviour for Pdxc {
    fn power_up(&mut self, port: &mut Port, board: &mut Board) {
        self.state = State::default();
        board.stages[0].set_counter(0.0);
        // It has no message for that, so it is taken to need none.
        port.keep_alive = (AckStatus::ROW.code, u32::MAX);
        port.settings.put(&SetEnableState(EnableState { channel: 1, state: Switch::Off }));
        port.settings.put(&SetControlMode(ControlMode { channel: 1, mode: self.first_mode }));
    }

    fn receive(&mut self, frame: &Frame, port: &mut Port, board: &mut Board) -> bool {
        use InertialMessage as M;
        let (state, stage) = (&mut self.state, &mut board.stages[0]);
        let ramp = Ramp::new(SPEED, f64::INFINITY);
        match (frame.read_any(), frame.read_any()) {
            (Some(M::ReqStatus(_)), _) => {
                answer(of_all(vec![self.status(port, board)]), port, board)
            }
            (Some(M::SetClosedMove(set)), _) => state.target = set.position,
            (Some(M::StartMove(order)), _) if order.start == 1 && can_move(port) => {
                state.homing = false;
                stage.move_to(state.target.into(), ramp);
            }
            (_, Some(Motion::MoveHome(_))) if can_move(port) => {
                (state.homing, state.homed) = (true, false);
                stage.move_to(stage.counter_at(0.0), ramp);
            }
            (_, Some(Motion::MoveStop(_))) => stage.halt(),
            (None, None) => return false,
            _ => {}
        }
        true
    }

    fn update(&mut self, _: &mut Port, _: &mut Board) {}

    fn tick(&mut self, port: &mut Port, board: &mut Board) {
        let stage = &mut board.stages[0];
        if !can_move(port) {
            stage.halt();
        }
        if stage.take_ending() != Some(Ending::Arrived) {
            return;
        }
        if std::mem::take(&mut self.state.homing) {
            stage.set_counter(0.0);
            self.state.homed = true;
            port.report(&MoveHomed(Channel { channel: 1 }), board);
        } else {
            port.report(&MoveCompleted(self.status(port, board)), board);
        }
    }
}
