//! Inputs, outputs, user bits, notifications and trigger functions.

use std::collections::{BTreeMap, BTreeSet};

use leadscrew_protocol::compumotor::*;
use leadscrew_protocol::declare::{Command, Table};

use super::card::Card;
use crate::board::Board;
use crate::mechanics::Phase;

/// The card's external inputs, which a reset does not change.
#[derive(Default)]
pub(super) struct Inputs {
    /// Bit n is trigger n.
    pub triggers: u8,
    pub joystick_request: bool,
    /// The steps that the shaft has turned without being told to.
    pub slip: f64,
    shutdown: bool,
}

/// Events that the card notifies of. The value is the opcode for once; the next is for every time.
#[derive(Clone, Copy)]
pub(super) enum NotifyOn {
    Start = 0xA0,
    Cruise = 0xA2,
    Rest = 0xA4,
    Stall = 0xA6,
    PositiveLimit = 0xA8,
    NegativeLimit = 0xAA,
}

#[derive(Default)]
pub(super) struct Signals {
    pub joystick: bool,
    /// The outputs that are low, so that the default has both high.
    low_outputs: Outputs,
    shutdown: bool,
    shutdown_input: bool,
    /// For each [`Indicator`], the state that it shows and whether it is then high.
    ties: BTreeMap<u8, (Condition, bool)>,
    notifications: BTreeSet<u8>,
    /// For each fast trigger, the opcode that gave it a function and whether it is reported.
    functions: BTreeMap<u8, (u8, bool)>,
}

impl Signals {
    pub fn outputs(&self) -> Outputs {
        (Outputs::OUTPUT_1 | Outputs::OUTPUT_2) - self.low_outputs
    }

    pub fn arm(&mut self, command: &NotificationCommand, opcode: u8) {
        use NotificationCommand as C;
        let (trigger, enable, notify) = match command {
            C::OnTriggerStop(OnTriggerStop(function))
            | C::OnTriggerLeaveSequence(OnTriggerLeaveSequence(function))
            | C::OnTriggerPauseSequence(OnTriggerPauseSequence(function))
            | C::OnTriggerAbandon(OnTriggerAbandon(function))
            | C::OnTriggerKill(OnTriggerKill(function))
            | C::OnTriggerAbortSequence(OnTriggerAbortSequence(function))
            | C::OnTriggerAbortStep(OnTriggerAbortStep(function))
            | C::OnTriggerAbortStream(OnTriggerAbortStream(function)) => {
                (function.trigger, function.enable, function.notify)
            }
            C::NotifyOnTrigger(function) => (function.trigger, function.enable, true),
            C::CancelNotifications(_) => {
                self.functions.retain(|_, (held, _)| *held != NotifyOnTrigger::ROW.code);
                return self.notifications.clear();
            }
            // The other twelve commands have one parameter, which is on or off.
            switch => {
                match switch.body().is_ok_and(|on| on != [0]) {
                    true => self.notifications.insert(opcode),
                    false => self.notifications.remove(&opcode),
                };
                return;
            }
        };
        if self.functions.get(&trigger.into()).is_none_or(|(held, _)| *held == opcode) {
            match enable {
                true => self.functions.insert(trigger.into(), (opcode, notify)),
                false => self.functions.remove(&trigger.into()),
            };
        }
    }
}

impl Card {
    pub fn general(&mut self, command: &GeneralCommand, board: &mut Board) {
        use GeneralCommand as C;
        let shut_down = self.is_shut_down();
        let signals = &mut self.signals;
        match command {
            C::Echo(echo) => self.answer(echo, echo.0.clone()),
            C::WriteUserBits(write) => self.registers.user_bits = write.bits,
            C::SetUserBit(set) => self.indicate(set.bit, true),
            C::ClearUserBit(clear) => self.indicate(clear.bit, false),
            C::SetOutput(set) => self.indicate(set.output + 2, true),
            C::ClearOutput(clear) => self.indicate(clear.output + 2, false),
            C::WriteOutputs(write) => signals.low_outputs = !write.outputs,
            C::TieBit(TieBit { bit, state: Condition::Nothing, .. }) => {
                signals.ties.remove(&(*bit).into());
            }
            C::TieBit(tie) => {
                signals.ties.insert(tie.bit.into(), (tie.state, tie.active_high.0));
            }
            C::EnableJoystick(_) => signals.joystick = !shut_down,
            C::DisableJoystick(_) if signals.joystick => {
                signals.joystick = false;
                self.kill(board);
            }
            C::Shutdown(set) if !signals.shutdown_input => signals.shutdown = set.shutdown,
            C::ShutdownInput(set) if !signals.joystick => signals.shutdown_input = set.enable,
            C::SetPositiveDirection(set) => self.set_direction(set.ccw_positive, board),
            C::SelfTest(_) => self.start_self_test(board),
            _ => {}
        }
    }

    pub fn is_shut_down(&self) -> bool {
        if self.signals.shutdown_input { self.inputs.shutdown } else { self.signals.shutdown }
    }

    /// Drives the bit that has this [`Indicator`] code.
    fn indicate(&mut self, bit: u8, high: bool) {
        match bit {
            0..=2 if high => self.registers.user_bits |= 1 << bit,
            0..=2 => self.registers.user_bits &= !(1 << bit),
            _ => self.signals.low_outputs.set(Outputs::from(1 << (bit - 2)), !high),
        }
    }

    pub fn show_states(&mut self, board: &Board) {
        for (bit, (state, active_high)) in self.signals.ties.clone() {
            self.indicate(bit, self.holds(state, board) == active_high);
        }
    }

    pub fn holds(&self, state: Condition, board: &Board) -> bool {
        let phase = board.stages[0].phase();
        match state {
            Condition::Moving => self.is_moving(board),
            Condition::Singular => self.motor.is_busy() || self.sequences.is_waiting(),
            Condition::SequenceRunning => self.sequences.is_running(),
            Condition::StreamRunning => self.stream.due.is_some(),
            Condition::Accelerating => phase == Phase::Accelerating,
            Condition::Decelerating => phase == Phase::Decelerating,
            Condition::Cruising => phase == Phase::Cruising,
            Condition::InDeadband => self.is_in_deadband(board),
            Condition::JoystickRequest => self.inputs.joystick_request,
            _ => false,
        }
    }

    pub fn report(&mut self, cause: NotifyOn) {
        let (once, always) = (cause as u8, cause as u8 + 1);
        if self.signals.notifications.remove(&once) {
            self.notify(&[once]);
        }
        if self.signals.notifications.contains(&always) {
            self.notify(&[always]);
        }
    }

    pub fn set_input(&mut self, name: &str, value: f64, board: &mut Board) {
        let high = value != 0.0;
        match name {
            "joystick" if self.signals.joystick => self.set_velocity(value, board),
            "joystick_request" => self.inputs.joystick_request = high,
            "shutdown" => self.inputs.shutdown = high,
            "slip" => self.inputs.slip += value,
            _ => {
                let number = name.strip_prefix("trigger").and_then(|digit| digit.parse().ok());
                let Some(number @ 1..=6_u8) = number else { return };
                let was_low = self.inputs.triggers & 1 << number == 0;
                self.inputs.triggers &= !(1 << number);
                self.inputs.triggers |= u8::from(high) << number;
                if high && was_low {
                    self.fire(number, board);
                }
            }
        }
    }

    fn fire(&mut self, trigger: u8, board: &mut Board) {
        self.sequences.see_edge(trigger);
        let Some(&(opcode, notify)) = self.signals.functions.get(&trigger) else { return };
        if notify {
            self.notify(&[opcode, trigger]);
        }
        // Each function's opcode is four above that of the command that it stands for.
        if opcode != NotifyOnTrigger::ROW.code
            && let Ok(action) = Instruction::parse(&[opcode - 4])
        {
            self.perform(&action, board);
        }
    }

    pub fn outputs(&self) -> [(&'static str, bool); 4] {
        let outputs = self.signals.outputs();
        [
            ("output1", outputs.contains(Outputs::OUTPUT_1)),
            ("output2", outputs.contains(Outputs::OUTPUT_2)),
            ("shutdown", self.is_shut_down()),
            ("fail", self.registers.failed),
        ]
    }
}
