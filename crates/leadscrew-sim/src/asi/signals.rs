//! What times a camera: the pixel clock of a scan, and the gate of a move.

use std::time::Duration;

use leadscrew_protocol::asi::Module;
use leadscrew_protocol::asi::ascii::OutputMode;

use super::firmware::AsiFirmware;
use super::hardware::PER_MM;
use crate::board::Board;

/// The pulses that are still to come in one line of a scan.
pub struct PixelClock {
    axis: usize,
    /// The true position of the next, and the signed distance to each after it.
    next: f64,
    step: f64,
    left: u64,
    pub due: Option<Duration>,
}

impl AsiFirmware {
    /// The clock for a line between two positions in mm. Encoder counts reach the firmware by the
    /// interrupt of the TTL input, which `TTL X=0` disables.
    pub fn pixel_clock(&self, axis: usize, line: [f64; 2], board: &Board) -> Option<PixelClock> {
        let get = |code, slot| self.settings.get(code, slot);
        let [from, to] = line.map(|mm| self.true_position(axis, mm * PER_MM, board));
        let step = (get("NR", 'Z').trunc() * PER_MM / self.hardware.encoder()).copysign(to - from);
        let fitting = ((to - from) / step + 1e-6).floor() + 1.0;
        let left = if get("NR", 'F') > 0.0 { get("NR", 'F') } else { fitting } as u64;
        let counts = self.hardware.has(Module::EncoderPulses) && get("TTL", 'X') != 0.0;
        (counts && step != 0.0).then_some(PixelClock { axis, next: from, step, left, due: None })
    }

    /// The stage whose constant speed the TTL output shows.
    pub fn gated_axis(&self) -> Option<usize> {
        let gates = [OutputMode::CruiseX, OutputMode::CruiseY, OutputMode::CruiseZ];
        gates.iter().position(|mode| *mode == self.output_mode()).filter(|_| !self.hardware.is_card)
    }

    pub fn log_signals(&mut self, board: &mut Board) {
        let gated = self.gated_axis();
        for (axis, stage) in self.stages(board).iter_mut().enumerate() {
            stage.set_gate(gated == Some(axis) && stage.is_at_speed());
        }
        let Some(clock) = &mut self.sequences.pixel_clock else { return };
        let stage = &mut board.stages[self.hardware.first_stage + clock.axis];
        while clock.left > 0 && (stage.position() - clock.next) * clock.step >= 0.0 {
            stage.log_pulse();
            (clock.next, clock.left) = (clock.next + clock.step, clock.left - 1);
        }
        clock.due = stage.time_past(clock.next).filter(|_| clock.left > 0);
    }
}
