//! Manual controls, the display and the focus lock.

use leadscrew_protocol::asi::ascii::{AccessoryCommand, Letter, Param, Params, Switch};
use leadscrew_protocol::asi::{Module, Refusal};

use super::firmware::AsiFirmware;
use super::text::{Answer, DONE, Outcome};

/// The focus lock's states in order: laser off, laser on, calibrated, locked.
const LOCK_STATES: [char; 4] = ['I', 'R', 'G', 'K'];
const LOCKED: usize = LOCK_STATES.len() - 1;

pub struct Accessories {
    /// An index into [`LOCK_STATES`].
    pub lock: usize,
    /// The letters that `CCA Z?` ends with.
    pub clutch_and_display: [char; 2],
}

impl Default for Accessories {
    fn default() -> Self {
        Self { lock: 0, clutch_and_display: ['E', 'O'] }
    }
}

impl AsiFirmware {
    /// `None` for a command that only stores numbers.
    pub fn accessory(
        &mut self,
        command: AccessoryCommand,
        params: &Params<f64>,
    ) -> Option<Outcome> {
        use AccessoryCommand::*;
        let words = |words: Vec<String>| Ok(Answer::Ack(words));
        Some(match command {
            Joystick(_) => self.assign_controls(params),
            EnableJoystick(command) => self.named(&command.axes).and_then(|axes| {
                axes.iter()
                    .for_each(|(axis, on)| self.motors[*axis].control_on = *on == Switch::On);
                DONE
            }),
            JoystickSpeed(_) if self.hardware.is_card => return None,
            JoystickSpeed(_) => self.store("JS", params).and_then(|read| {
                let label = |letter| match letter {
                    Letter::X => "JS_FAST",
                    Letter::Y => "JS_SLOW",
                    Letter::Z => "KNOB_SPEED",
                    Letter::F => "XY_KNOB_SPEED",
                    _ => "XY_KNOB_RANGE",
                };
                words(read.iter().map(|(letter, v)| format!("{}={v}", label(*letter))).collect())
            }),
            AssignButtons(_) if !self.hardware.since("9.1") => Err(Refusal::UnknownCommand),
            AssignButtons(_) => self.store("BCA", params).and_then(|read| {
                let read: Vec<_> = read.iter().map(|(letter, v)| format!("{letter}={v}")).collect();
                let page = format!("{}\r7: AT_RING_BUFFER\r9: AT_AFOCUS", read.join(" "));
                if read.is_empty() { DONE } else { Ok(Answer::Line(page)) }
            }),
            ReadAnalog(command) => {
                let level = |(letter, _): &(Letter, _)| match *letter {
                    Letter::X | Letter::Y => Ok("128".to_owned()),
                    Letter::Z | Letter::F => Ok("0".to_owned()),
                    _ => Err(Refusal::UnknownAxis),
                };
                command.channels.0.iter().map(level).collect::<Result<_, _>>().and_then(words)
            }
            Secure(command) if command.lever.value().is_none() => Err(Refusal::UnknownAxis),
            Lock(_) | AdvanceLock(_) | Relock(_) | Unlock(_) => {
                self.accessories.lock = match command {
                    Relock(_) => LOCKED,
                    Unlock(_) => 0,
                    _ => (self.accessories.lock + 1).min(LOCKED),
                };
                DONE
            }
            SetLockState(command) => {
                self.accessories.lock = match command.state.value() {
                    Some(79) => 0,
                    Some(85) => 1,
                    Some(72 | 102 | 67) => 2,
                    Some(83) => LOCKED,
                    _ => return Some(Err(Refusal::OutOfRange)),
                };
                DONE
            }
            ReadLockState(_) | AskLockState(_) => {
                words(vec![LOCK_STATES[self.accessories.lock].to_string()])
            }
            ReadFocusError(_) => words(vec!["0".into()]),
            ReadFocusAxis(_) => match self.axis(Letter::Z).filter(|_| self.hardware.since("9.2")) {
                Some(axis) => words(vec![format!("F={axis}")]),
                None => Err(Refusal::UnknownCommand),
            },
            AutofocusLimits(_) if !self.hardware.has(Module::Autofocus) => {
                Err(Refusal::UnknownCommand)
            }
            Display(_)
            | ToggleUnits(_)
            | Autofocus(_)
            | AutofocusContinuous(_)
            | AutofocusLimits(_)
            | AutofocusSet(_)
            | AutofocusMove(_) => DONE,
            _ => return None,
        })
    }

    fn assign_controls(&mut self, params: &Params<f64>) -> Outcome {
        let mut words = Vec::new();
        for (axis, param) in self.named(params)? {
            let state = &mut self.motors[axis];
            match param {
                Param::Ask => words.push(format!("{}={}", state.letter, state.control)),
                Param::Set(1.0) => state.control = self.settings.get("J", axis) as u8,
                Param::Set(code @ (0.0..=11.0 | 22.0 | 23.0)) => state.control = code as u8,
                Param::Set(code @ 102.0..=111.0) => self.settings.set("J", axis, code - 100.0),
                Param::Set(_) => return Err(Refusal::OutOfRange),
            }
        }
        Ok(Answer::Ack(words))
    }
}
