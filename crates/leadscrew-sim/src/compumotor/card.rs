//! The card: taking commands, and passing each to the part that it concerns.

use std::mem;
use std::time::Duration;

use leadscrew_protocol::compumotor::*;
use leadscrew_protocol::declare::Command;

use super::encoder::Encoder;
use super::hardware::Hardware;
use super::motor::Motor;
use super::registers::Registers;
use super::sequences::Sequences;
use super::signals::{Inputs, Signals};
use super::stream::Stream;
use crate::board::Board;

pub(super) struct Card {
    pub hardware: Hardware,
    pub inputs: Inputs,
    pub registers: Registers,
    pub signals: Signals,
    pub motor: Motor,
    pub encoder: Encoder,
    pub sequences: Sequences,
    pub stream: Stream,
}

impl Card {
    pub fn new(hardware: Hardware, board: &Board) -> Self {
        Self {
            hardware,
            inputs: Inputs::default(),
            registers: Registers::default(),
            signals: Signals::default(),
            motor: Motor::at(board.stages[0].position().round()),
            encoder: Encoder::default(),
            sequences: Sequences::default(),
            stream: Stream::default(),
        }
    }

    pub fn reset(&mut self, start_up: Duration, board: &mut Board) {
        board.stages[0].halt();
        board.stages[0].take_ending();
        *self = Self { inputs: mem::take(&mut self.inputs), ..Self::new(self.hardware, board) };
        self.registers.now = board.now();
        self.registers.ready_at = board.now() + start_up;
        self.set_encoder_position(0, board);
    }

    pub fn latency(&self, milliseconds: u64) -> Duration {
        Duration::from_millis(if self.hardware.latency { milliseconds } else { 0 })
    }

    pub fn tick(&mut self, board: &mut Board) {
        if self.registers.reset_requested {
            self.reset(board.host_time(Duration::from_secs(1)), board);
        }
        self.registers.now = board.now();
        self.registers.absent = board.quirk("no-card");
        self.registers.failed |= board.quirk("fail");
        if self.registers.failed {
            return board.stages[0].halt();
        }
        self.tick_motor(board);
        if self.intake_time().is_some_and(|time| time <= board.now())
            && let Ok(instruction) = Instruction::parse(&self.registers.take_input())
        {
            self.accept(instruction, board);
        }
        self.run_sequence(board);
        self.run_stream(board);
        self.tick_motor(board);
        self.maintain_position(board);
        self.show_states(board);
    }

    fn intake_time(&self) -> Option<Duration> {
        self.registers.handed_over.map(|time| time + self.latency(1))
    }

    pub fn next_timer(&self) -> Option<Duration> {
        let timers = [
            self.intake_time(),
            self.registers.next_change(),
            self.motor.starts,
            self.sequences.next_timer(),
            self.stream.due,
            self.encoder.next_correction,
        ];
        let ahead = timers.into_iter().flatten().filter(|time| *time > self.registers.now);
        ahead.min().filter(|_| !self.registers.failed)
    }

    /// Takes a command from the host.
    fn accept(&mut self, instruction: Instruction, board: &mut Board) {
        let instruction = instruction.in_mode(self.stream.mode());
        let passes = [EndSequence::ROW.code, SelfTest::ROW.code].contains(&instruction.row().code);
        if self.sequences.is_recording() && !passes {
            return self.sequences.record(instruction);
        }
        let mut situation = Situation::idle(self.stream.mode());
        situation.running = self.sequences.is_running() || self.stream.due.is_some();
        situation.busy = self.motor.is_busy();
        situation.moving = self.is_moving(board);
        situation.joystick = self.signals.joystick;
        if situation.objection(instruction.row()).is_none() {
            self.perform(&instruction, board);
        }
    }

    /// Performs a command from the host, a sequence, a marker or a trigger.
    pub fn perform(&mut self, instruction: &Instruction, board: &mut Board) {
        let needs_rest = instruction.row().traits.contains(Attributes::AT_REST);
        if needs_rest && (self.is_moving(board) || self.signals.joystick) {
            return;
        }
        match instruction.command() {
            AnyCommand::General(command) => self.general(command, board),
            AnyCommand::Motion(command) => self.motion(command, board),
            AnyCommand::Request(request) => self.request(request, board),
            AnyCommand::Sequence(command) => self.sequence(command, board),
            AnyCommand::Stream(command) => self.streaming(command, instruction),
            AnyCommand::Notification(command) => self.signals.arm(command, instruction.row().code),
            AnyCommand::Encoder(command) => self.encoder_command(command, board),
        }
    }

    pub fn answer<C: Command<Dialect = Compumotor>>(&mut self, _: &C, reply: C::Reply) {
        if let Ok(message) = Message::new::<C>(&reply) {
            self.registers.post(self.latency(4), message);
        }
    }

    pub fn notify(&mut self, bytes: &[u8]) {
        self.registers.post(Duration::ZERO, Message::padded(bytes));
    }
}
