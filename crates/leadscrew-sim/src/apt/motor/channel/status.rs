//! A motor channel's status and end-of-move messages.

use std::time::Duration;

use leadscrew_protocol::apt::general::Channel;
use leadscrew_protocol::apt::motor::*;

use super::{Activity, Motor};
use crate::apt::node::Port;
use crate::board::Board;
use crate::mechanics::{Ending, Side};

const STATUS_LAG: Duration = Duration::from_millis(40);

impl Motor {
    pub(super) fn bits(&self, port: &Port, board: &Board) -> StatusBits {
        let (stage, state) = (&board.stages[self.index], &self.state);
        let lagging = |(at, _): &(Duration, _)| board.now() < *at + STATUS_LAG;
        if let Some((_, old)) = state.before.filter(|b| lagging(b) && board.quirk("lagging-status"))
        {
            return old;
        }
        let mut bits = StatusBits::CONNECTED | StatusBits::POWER_GOOD | self.triggers.input_bits();
        bits.set(StatusBits::ENABLED, !state.disabled);
        bits.set(StatusBits::INITIALISING, self.is_initialising(board));
        bits.set(StatusBits::HOMED, state.homed);
        bits.set(StatusBits::MOTION_ERROR, state.crashed);
        bits.set(StatusBits::FORWARD_LIMIT, self.switches(port).is_signalled(Side::High, stage));
        bits.set(StatusBits::REVERSE_LIMIT, self.switches(port).is_signalled(Side::Low, stage));
        if let Some((low, high)) = self.soft_limits(port) {
            bits.set(StatusBits::FORWARD_SOFT_LIMIT, stage.counter() >= high);
            bits.set(StatusBits::REVERSE_SOFT_LIMIT, stage.counter() <= low);
        }
        if board.quirk("stuck-jog-bits") {
            bits |= StatusBits::JOGGING_FORWARD | StatusBits::JOGGING_REVERSE;
        }
        bits |= state.alarm;
        bits | match state.activity {
            None => StatusBits::empty(),
            Some((Activity::Homing, _)) => StatusBits::HOMING | StatusBits::MOVING_REVERSE,
            Some((Activity::Jogging, Side::High)) => {
                StatusBits::JOGGING_FORWARD | StatusBits::MOVING_FORWARD
            }
            Some((Activity::Jogging, Side::Low)) => {
                StatusBits::JOGGING_REVERSE | StatusBits::MOVING_REVERSE
            }
            Some((_, Side::High)) => StatusBits::MOVING_FORWARD,
            Some((_, Side::Low)) => StatusBits::MOVING_REVERSE,
        }
    }

    pub(super) fn encoder_count(&self, board: &Board) -> i32 {
        self.position(board).wrapping_add(self.state.encoder_offset)
    }

    pub(super) fn servo_status(&self, port: &Port, board: &Board) -> GetServoStatus {
        GetServoStatus {
            channel: self.channel.into(),
            position: self.reading(board),
            velocity: (board.stages[self.index].velocity() / self.mount.scale * 204.8) as i16,
            motor_current: 0,
            status_bits: self.bits(port, board),
        }
    }

    pub(super) fn stepper_status(&self, port: &Port, board: &Board) -> GetStepperStatus {
        GetStepperStatus {
            channel: self.channel.into(),
            position: self.reading(board),
            encoder_count: self.encoder_count(board),
            status_bits: self.bits(port, board),
            unused: (port.model.name.starts_with("BSC2") || port.model.name == "K10CR2")
                .then(Default::default),
        }
    }

    pub(super) fn announce(
        &mut self,
        ending: Ending,
        homed: bool,
        port: &mut Port,
        board: &mut Board,
    ) {
        if self.state.silent || board.quirk("no-end-message") {
            return;
        }
        self.state.before = None;
        let source = if board.quirk("zero-source") { 0 } else { port.address };
        let whole = !board.quirk("short-end-message");
        let is_long = port.model.name == "K10CR2" || board.quirk("long-end-message");
        let detail = if self.mount.drive.is_servo() { 0 } else { self.encoder_count(board) };
        let end = EndOfMove {
            channel: self.channel.into(),
            position: whole.then(|| self.reading(board)),
            detail: whole.then_some(detail),
            status_bits: whole.then(|| self.bits(port, board)),
            unused: (whole && is_long).then(Default::default),
        };
        let channel = Channel { channel: self.channel };
        match ending {
            Ending::Arrived if homed => port.report_from(source, &MoveHomed(channel), board),
            Ending::Arrived => port.report_from(source, &MoveCompleted(end), board),
            _ => port.report_from(source, &MoveStopped(end), board),
        }
    }
}
