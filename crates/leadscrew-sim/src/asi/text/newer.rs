//! The commands that are newer than the manual, and those of a Tiger's stage cards.

use leadscrew_protocol::asi::Refusal;
use leadscrew_protocol::asi::ascii::{
    Letter, NewerCommand, Param, Params, PerAxis, RingBuffer, ScanOrder, Switch, TigerCommand,
};

use super::{Answer, DONE, Outcome};
use crate::asi::firmware::AsiFirmware;
use crate::asi::hardware::PER_MM;
use crate::asi::motor::Mark;
use crate::board::Board;

const LONGEST_USER_TEXT: usize = 20;

impl AsiFirmware {
    /// `None` for a command that only stores numbers.
    pub fn newer(&mut self, command: NewerCommand, board: &mut Board) -> Option<Outcome> {
        use NewerCommand::*;
        if !self.hardware.since("9.2g") {
            return Some(Err(Refusal::UnknownAxis));
        }
        Some(match command {
            SetLowHere(set) => self.mark_here(&set.axes, Mark::Low, board),
            SetUpHere(set) => self.mark_here(&set.axes, Mark::High, board),
            SetHomeHere(set) => self.mark_here(&set.axes, Mark::Home, board),
            LoadHere(load) => self.named(&load.axes).and_then(|axes| {
                let here = |(axis, _): &(usize, _)| {
                    let units = self.position(*axis, board) / self.unit(*axis);
                    (self.motors[*axis].letter, Param::Set(units))
                };
                self.load(&axes.iter().map(here).collect())
            }),
            RingPlayback(ring) => {
                let (count, mask, pointer) = (ring.count, ring.mask, ring.pointer);
                let answer = self.ring_buffer(&RingBuffer { count, mask, pointer });
                match (answer, ring.playback.0) {
                    (Ok(Answer::Ack(mut words)), Some(Param::Ask)) => {
                        words.push(format!("F={}", self.playback()));
                        Ok(Answer::Ack(words))
                    }
                    (Ok(answer), Some(Param::Set(playback))) => {
                        self.set_playback(playback);
                        Ok(answer)
                    }
                    (answer, _) => answer,
                }
            }
            ReadTtlInput(_) => {
                let level = u8::from(self.sequences.input == self.hardware.is_card);
                Ok(Answer::Ack(vec![level.to_string()]))
            }
            ReadUserText(_) => Ok(Answer::Line(self.settings.user_text.clone())),
            AppendUserText(append) => {
                let text = &mut self.settings.user_text;
                let fits = text.len() < LONGEST_USER_TEXT;
                text.extend(append.character.value().filter(|_| fits).map(char::from));
                DONE
            }
            ClearUserText(clear) if clear.y == [(Letter::Y, Switch::Off)].into() => {
                self.settings.user_text.clear();
                DONE
            }
            ClearUserText(_) | ReadSensors(_) => Err(Refusal::UnknownAxis),
            DumpHistory(_)
            | PiezoInfo(_)
            | CalibratePiezo(_)
            | AutofocusInfo(_)
            | CalibrateAutofocus(_)
            | StartSequencer(_)
            | ResetSequencer(_) => Err(Refusal::UnknownCommand),
            _ => return None,
        })
    }

    fn mark_here(&mut self, axes: &PerAxis<Switch>, mark: Mark, board: &Board) -> Outcome {
        for (axis, switch) in self.named(axes)? {
            let here = self.position(axis, board) / PER_MM;
            let mm = if switch == Switch::On { here } else { self.default_mark(axis, mark, board) };
            self.set_mark(axis, mark, mm, board);
        }
        DONE
    }

    /// `None` for a command that only stores numbers.
    pub fn card_command(
        &mut self,
        command: TigerCommand,
        params: &Params<f64>,
        board: &mut Board,
    ) -> Option<Outcome> {
        use TigerCommand::*;
        Some(match command {
            ReadScanState(_) | OrderScan(_) | ScanAxes(_) | CardScanLine(_) | CardScanFrame(_)
                if !self.hardware.has(leadscrew_protocol::asi::Module::Scan) =>
            {
                Err(Refusal::UnknownCommand)
            }
            ReadScanState(_) => {
                Ok(Answer::Ack(vec![if self.sequences.is_scanning() { "c" } else { "I" }.into()]))
            }
            OrderScan(scan) => match scan.order.value() {
                Some(order @ (ScanOrder::Start | ScanOrder::Stop)) => {
                    self.order_scan(order == ScanOrder::Start, board);
                    DONE
                }
                _ => Err(Refusal::OutOfRange),
            },
            PiezoMode(_) | PiezoRange(_) if !self.hardware.is_piezo => Err(Refusal::UnknownCommand),
            // A stop and a number of pixels each take the other's place.
            CardScanLine(_) if params.value(Letter::Y).is_some() => {
                self.settings.set("NR", 'F', 0.0);
                return None;
            }
            _ => return None,
        })
    }
}
