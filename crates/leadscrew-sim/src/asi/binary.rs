//! The binary format and the set-up commands.

use std::collections::VecDeque;

use leadscrew_protocol::asi::binary::{BinaryCommand, SetupCommand};
use leadscrew_protocol::asi::{Mode, Module};
use leadscrew_protocol::declare::Table;
use leadscrew_protocol::low_level::Frame;

use super::firmware::AsiFirmware;
use crate::board::Board;

/// The low `count` bytes of a number, lowest first.
fn bytes(number: f64, count: usize) -> Vec<u8> {
    (number.round() as i64).to_le_bytes()[..count].to_vec()
}

impl AsiFirmware {
    pub fn set_up(&mut self, code: u8, board: &mut Board) {
        match SetupCommand::decode(code, &mut VecDeque::new()) {
            Some(Ok(SetupCommand::UseText(_))) => self.listener.mode = Mode::Text,
            Some(Ok(SetupCommand::UseBinary(_))) if self.hardware.has(Module::LowLevel) => {
                self.listener.mode = Mode::Binary;
            }
            Some(Ok(SetupCommand::Restart(_))) => self.reset(board),
            Some(Ok(SetupCommand::WhereFine(_))) => self.settings.set("VB", 'Z', 1.0),
            Some(Ok(SetupCommand::WhereCoarse(_))) => self.settings.set("VB", 'Z', 0.0),
            _ => {}
        }
    }

    /// A frame that is wrong in any way is ignored.
    pub fn obey_frame(&mut self, frame: &Frame, board: &mut Board) {
        let addressed = |axis: &usize| self.settings.get("LL", *axis) == frame.address.into();
        let Some(axis) = (0..self.motors.len()).find(addressed) else { return };
        let Some(Ok(command)) = BinaryCommand::from_frame(frame) else { return };
        match self.read_binary(axis, &command, board) {
            Some(reply) => board.send(reply),
            None => self.write_binary(axis, command, board),
        }
    }

    fn read_binary(&self, axis: usize, command: &BinaryCommand, board: &Board) -> Option<Vec<u8>> {
        use BinaryCommand::*;
        let status = || vec![self.status(axis, board).bits()];
        Some(match command {
            ReadBusy(_) => vec![if self.motors[axis].is_busy() { b'B' } else { b'b' }],
            ReadPosition(_) => bytes(self.position(axis, board), 3),
            ReadIncrement(_) => bytes(self.motors[axis].increment.into(), 3),
            Identify(_) => b"EMOT :".to_vec(),
            ReadPositionAndStatus(_) => [bytes(self.position(axis, board), 3), status()].concat(),
            ReadVelocity(_) => bytes(self.velocity(axis, board) * 1e3, 2),
            ReadRampTime(_) => bytes(self.settings.get("AC", axis).min(255.0), 1),
            ReadStartSpeed(_) => bytes(0.0, 2),
            ReadTopSpeed(_) => bytes(self.settings.get("S", axis) * 1e3, 2),
            ReadTarget(_) => bytes(self.target(axis, board), 3),
            ReadStatusByte(_) => status(),
            _ => return None,
        })
    }

    fn write_binary(&mut self, axis: usize, command: BinaryCommand, board: &mut Board) {
        use BinaryCommand::*;
        let (here, step) = (self.position(axis, board), f64::from(self.motors[axis].increment));
        match command {
            Enable(_) => self.enable(axis, true, board),
            Disable(_) => self.enable(axis, false, board),
            WritePosition(write) => self.set_position(axis, write.position.0.into(), board),
            WriteTarget(write) => self.move_to(axis, write.target.0.into(), board),
            StepUp(_) => self.move_to(axis, here + step, board),
            StepDown(_) => self.move_to(axis, here - step, board),
            WriteIncrement(write) => self.motors[axis].increment = write.increment.0,
            WriteRampTime(write) => self.settings.set("AC", axis, write.time.into()),
            WriteTopSpeed(write) => self.settings.set("S", axis, f64::from(write.speed) / 1e3),
            WriteVelocity(write) => self.run(axis, f64::from(write.velocity) / 1e3, board),
            JoystickOn(_) => self.motors[axis].control_on = true,
            JoystickOff(_) => self.motors[axis].control_on = false,
            _ => {}
        }
    }
}
