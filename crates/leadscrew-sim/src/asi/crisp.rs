//! The CRISP focus lock, and the sample whose reflection it follows.

use std::time::Duration;

use leadscrew_protocol::Options;
use leadscrew_protocol::asi::Refusal;
use leadscrew_protocol::asi::ascii::{CrispState, Letter, Param, Params};

use super::firmware::AsiFirmware;
use super::text::{Answer, DONE, Outcome};
use crate::Result;
use crate::board::Board;

/// Stages count in tenths of a micron.
const PER_UM: f64 = 10.0;
/// The focus error for each count that the objective is out of focus.
const SLOPE: f64 = 10.0;
/// Further out of focus than this, no light comes back.
const CAPTURE: f64 = 100.0 * PER_UM;
/// Less light than this is dim.
const LEAST_SUM: f64 = 10.0;
const CORRECTION: Duration = Duration::from_millis(10);
const CALIBRATION: Duration = Duration::from_millis(400);

/// A tilted plane, in um and um for each mm of the stages `x` and `y`.
pub struct Sample {
    pub height: f64,
    tilt: [f64; 2],
    /// 1 for a cover slip, and 0 for nothing.
    pub reflection: f64,
}

impl Sample {
    pub fn new(options: &Options) -> Result<Self> {
        let tilt = |axis| options.for_axis("tilt", axis).map(Option::unwrap_or_default);
        let height = options.get("surface")?.unwrap_or_default();
        Ok(Self { height, tilt: [tilt("x")?, tilt("y")?], reflection: 1.0 })
    }

    /// The true position of the focus drive at which it is in focus.
    fn surface(&self, board: &Board) -> f64 {
        let along = |name| board.stages.iter().find(|stage| stage.name() == name);
        let [x, y] = ["x", "y"].map(|name| along(name).map_or(0.0, |stage| stage.position()));
        self.height * PER_UM + (self.tilt[0] * x + self.tilt[1] * y) / 1e3
    }
}

pub struct Crisp {
    pub state: CrispState,
    pub due: Option<Duration>,
    /// The true position at which the lock or the calibration began.
    anchor: f64,
    signal_to_noise: f64,
}

impl Default for Crisp {
    fn default() -> Self {
        Self { state: CrispState::Idle, due: None, anchor: 0.0, signal_to_noise: 0.0 }
    }
}

impl AsiFirmware {
    fn defocus(&self, axis: usize, board: &Board) -> f64 {
        board.stages[self.stage(axis)].position() - self.hardware.sample.surface(board)
    }

    fn light_sum(&self, axis: usize, board: &Board) -> f64 {
        let is_seen =
            self.crisp.state != CrispState::Idle && self.defocus(axis, board).abs() < CAPTURE;
        let sum = 1.5 * self.settings.get("UL", 'X') * self.hardware.sample.reflection;
        if is_seen { sum.clamp(0.0, 100.0).round() } else { 0.0 }
    }

    fn focus_error(&self, axis: usize, board: &Board) -> f64 {
        let error = SLOPE * self.defocus(axis, board) - self.settings.get("LK", 'Z');
        if self.light_sum(axis, board) > 0.0 { error.round() + 0.0 } else { 0.0 }
    }

    /// `None` unless there is a CRISP, and the command is one that it does more with than store.
    pub fn crisp_command(
        &mut self,
        code: &'static str,
        body: &str,
        params: &Params<f64>,
        board: &mut Board,
    ) -> Option<Outcome> {
        use CrispState::*;
        let axis = self.hardware.crisp?;
        let (letter, sum) = (char::from(u8::from(self.crisp.state)), self.light_sum(axis, board));
        let error = self.focus_error(axis, board);
        let word = |word: String| Some(Ok(Answer::Ack(vec![word])));
        let order = match (code, body.trim()) {
            ("LK", "X" | "X?") => return word(letter.into()),
            ("LK", "Y" | "Y?") => return word(error.to_string()),
            ("LK", "T?") => return word(sum.to_string()),
            ("LK", "Z?") => return word(self.settings.get("LK", 'Z').to_string()),
            ("EXTRA", "X?") => {
                return Some(Ok(Answer::Line(format!("{letter} {sum:4} {error:4} "))));
            }
            ("EXTRA", "Y?") => {
                return Some(Ok(Answer::Line(format!("{:.1} ", self.crisp.signal_to_noise))));
            }
            ("UL", "F?") => return word(format!("F={axis}")),
            ("LR" | "AL", _) => return Some(self.crisp_parameters(code, params)),
            ("LK", "") if self.crisp.state == Ready => b'S',
            ("LK" | "UL", "") => b'U',
            ("LK", _) => match params.0.iter().find(|(letter, _)| *letter == Letter::F)?.1 {
                Param::Set(order) => order as u8,
                Param::Ask => return word(letter.into()),
            },
            ("RL", _) => return Some(Err(Refusal::UnknownCommand)),
            _ => return None,
        };
        let (state, takes) = match order {
            b'O' => (Idle, Duration::ZERO),
            b'U' => (Ready, Duration::ZERO),
            b'S' => (Locking, 5 * CORRECTION),
            b'f' => (Dithering, Duration::ZERO),
            b'o' => (ResettingOffset, CORRECTION),
            b'H' | b'C' => (order.into(), CALIBRATION),
            _ => return Some(Err(Refusal::OutOfRange)),
        };
        match self.crisp.state {
            Dithering | CalibratingGain => self.steer(axis, self.crisp.anchor, board),
            _ => {
                self.crisp.anchor = board.stages[self.stage(axis)].position();
                self.let_go(axis, board);
            }
        }
        if state == CalibratingGain {
            self.steer(axis, self.crisp.anchor + self.swing(), board);
        }
        (self.crisp.state, self.crisp.due) = (state, Some(board.now() + takes));
        Some(DONE)
    }

    /// The aperture gives the depth of focus, and with it the two ranges.
    fn crisp_parameters(&mut self, code: &'static str, params: &Params<f64>) -> Outcome {
        if let Some(aperture) = params.value(Letter::Y).filter(|na| code == "LR" && *na > 0.0) {
            let depth = 0.000_5 / aperture.powi(2);
            self.settings.set("LR", 'F', 3.0 * depth);
            self.settings.set("AL", 'Z', depth / 4.0);
        }
        let read = self.store(code, params)?;
        Ok(Answer::Ack(read.iter().map(|(letter, value)| format!("{letter}={value}")).collect()))
    }

    /// How far a calibration goes each way.
    fn swing(&self) -> f64 {
        self.settings.get("LR", 'F') * 1e3 * PER_UM / 2.0
    }

    pub fn tick_crisp(&mut self, board: &mut Board) {
        use CrispState::*;
        let (Some(axis), now) = (self.hardware.crisp, board.now()) else { return };
        if self.crisp.due.is_some_and(|due| due > now) {
            return;
        }
        self.crisp.due = None;
        let is_lit = self.light_sum(axis, board) >= LEAST_SUM;
        self.crisp.state = match self.crisp.state {
            Ready | Dim if is_lit => Ready,
            Ready | Dim => Dim,
            Locking | InFocus if is_lit => self.follow(axis, board),
            Locking | InFocus => {
                self.let_go(axis, board);
                Inhibited
            }
            CalibratingAmplifier => {
                self.crisp.signal_to_noise = self.light_sum(axis, board) / 10.0;
                self.settings.set("AL", 'X', 128.0);
                if is_lit { AmplifierCalibrated } else { Dim }
            }
            CalibratingGain => {
                self.steer(axis, self.crisp.anchor, board);
                let at_anchor = self.crisp.anchor - self.hardware.sample.surface(board);
                self.settings.set("LK", 'Z', (SLOPE * at_anchor).round());
                self.settings.set("LR", 'X', (2.0 * SLOPE * self.swing()).round());
                if is_lit { Ready } else { Error }
            }
            ResettingOffset if is_lit => {
                self.settings.set("LK", 'Z', (SLOPE * self.defocus(axis, board)).round() + 0.0);
                Ready
            }
            ResettingOffset => Dim,
            Dithering => {
                let side = self.crisp.anchor - board.stages[self.stage(axis)].position();
                self.steer(axis, self.crisp.anchor + self.swing().copysign(side), board);
                self.crisp.due = Some(now + CALIBRATION);
                Dithering
            }
            other => other,
        };
    }

    /// One correction of the lock. It needs no timer while everything rests in focus.
    fn follow(&mut self, axis: usize, board: &mut Board) -> CrispState {
        let mm = |code| self.settings.get(code, 'Z') * 1e3 * PER_UM;
        let (range, window) = (mm("LR"), mm("AL"));
        let wanted = self.hardware.sample.surface(board) + self.settings.get("LK", 'Z') / SLOPE;
        if (wanted - self.crisp.anchor).abs() > range {
            self.let_go(axis, board);
            return CrispState::Error;
        }
        let off = (wanted - board.stages[self.stage(axis)].position()).abs();
        if off > 0.05 {
            self.steer(axis, wanted, board);
        }
        if off > 0.05 || board.stages.iter().any(|stage| stage.is_moving()) {
            self.crisp.due = Some(board.now() + CORRECTION);
        }
        if off <= window { CrispState::InFocus } else { CrispState::Locking }
    }

    fn let_go(&mut self, axis: usize, board: &mut Board) {
        if !self.motors[axis].is_busy() {
            self.stop(axis, board);
        }
    }
}
