//! What is known of one axis's motor, and reading those of its settings that a unit may lack.

use std::ops::RangeInclusive;

use leadscrew_protocol::asi::ascii::{
    Ascii, DriftError, FinishError, Letter, Overshoot, Params, PiezoInput, SetLow, SetUp,
};
use leadscrew_protocol::asi::{Mode, Part, PartKind};
use leadscrew_protocol::declare::Command;

use super::cards::MotorCard;
use super::driver::{AsiDriver, PER_MM};
use crate::driver::reread::agreed;
use crate::driver::support::{Optional, if_known};
use crate::{Quantity, Result, deg, um};

/// The factory's drift error in mm, for an axis that does not tell its own.
const USUAL_DRIFT: f64 = 0.000_4;
/// A drift error of this many mm only turns the correction off. It is also what one wrong bit makes
/// of a move: `M X=4212` becomes `E X=4212`.
const NO_CORRECTION: f64 = 0.1;

/// How near its target a piezo must read, in mm: a few steps of its converter.
const PIEZO_WINDOW: f64 = 0.000_05;
/// All that a piezo is asked. The other commands for stages are about motors.
const OF_PIEZOS: [&str; 6] = ["UM", "SETLOW", "SETUP", "SETHOME", "WAIT", "PM"];

#[derive(Default)]
pub(super) struct Motor {
    /// What a Tiger lists it as.
    pub part: Option<Part>,
    /// The index of its card, and its place among that card's axes.
    pub card: usize,
    pub place: u8,
    /// A piezo's range in counts, to which the controller would clip a move without a word.
    pub travel: Option<RangeInclusive<f64>>,
    /// Whether `travel` has been read since the user or a restart could have changed it.
    pub knows_travel: bool,
    /// Whether a piezo has been seen to follow commands, and not its external input.
    pub obeys: bool,
    /// The mode in which it did, if only noise can have changed that since.
    pub mode: Option<PiezoInput>,
    pub address: u8,
    /// What `UM` is set to.
    pub units_per_mm: f64,
    /// What `ERROR`, `PCROS` and `OS` were last read as, in mm, if the unit reports them.
    pub drift: Option<f64>,
    pub finish: Option<f64>,
    pub overshoot: Option<f64>,
    /// The speed last read, in mm/s.
    pub speed: Option<f64>,
    pub target: Option<f64>,
    /// Whether the axis has been seen at rest since anything that could have started it.
    pub known_idle: bool,
    pub running: bool,
    /// Between the legs of a scan, only the status of the whole controller shows motion.
    pub is_scanning: bool,
}

impl Motor {
    pub fn on_card(part: &Part, all: &[Part], cards: &[MotorCard]) -> Self {
        let card = cards.iter().position(|card| card.address == Some(part.card)).unwrap_or(0);
        let place = all.iter().filter(|own| own.card == part.card).position(|own| own == part);
        Self { part: Some(*part), card, place: place.unwrap_or(0) as u8, ..Self::default() }
    }

    pub fn is_piezo(&self) -> bool {
        self.part.is_some_and(|part| part.kind.is_piezo())
    }

    /// The user or a restart may have changed a piezo's range and mode.
    pub fn forget_piezo(&mut self) {
        (self.knows_travel, self.obeys, self.mode) = (false, false, None);
    }

    pub fn is_focus(&self, letter: Letter) -> bool {
        let is_named =
            |part: Part| matches!(part.kind, PartKind::FocusMotor | PartKind::FocusPiezo);
        [Letter::Z, Letter::F].contains(&letter) || self.part.is_some_and(is_named)
    }

    /// Whether the setting with this command's name applies to it.
    pub fn has(&self, command: &str) -> bool {
        !self.is_piezo() || OF_PIEZOS.contains(&command)
    }

    /// A rotary stage is documented in thousandths of a degree, so any other `UM` leaves it no scale.
    pub fn step(&self) -> Option<Quantity> {
        match self.part.is_some_and(|part| part.kind == PartKind::RotaryMotor) {
            true => (self.units_per_mm.abs() == 1000.0).then(|| deg(1.0 / PER_MM)),
            false => Some(um(0.1)),
        }
    }
}

/// The key under which [`Support`](crate::driver::support::Support) files a setting of one axis.
pub(super) fn question(command: &str, letter: Letter) -> String {
    format!("{command} {letter}?")
}

impl AsiDriver {
    /// Reads a setting of one axis, if the unit tells it.
    pub fn read_one<T: Copy, C: Command<Dialect = Ascii, Reply = Params<T>>>(
        &mut self,
        axis: usize,
        command: impl Fn(Params<T>) -> C,
    ) -> Result<Option<T>> {
        if !self.motors[axis].has(C::ROW.name) {
            return Ok(None);
        }
        let letter = self.letter(axis);
        self.optional(&question(C::ROW.name, letter), |asi| Ok(asi.read(&[letter], command)?[0]))
    }

    /// Reads a setting of each axis that has it. One axis without it makes a joint question fail.
    pub fn read_each<T: Copy, C: Command<Dialect = Ascii, Reply = Params<T>>>(
        &mut self,
        command: impl Fn(Params<T>) -> C,
    ) -> Result<Vec<Option<T>>> {
        let axes = 0..self.motors.len();
        let asked = Vec::from_iter(axes.clone().filter(|axis| self.motors[*axis].has(C::ROW.name)));
        let letters = Vec::from_iter(asked.iter().map(|axis| self.letter(*axis)));
        let questions = Vec::from_iter(letters.iter().map(|letter| question(C::ROW.name, *letter)));
        if !questions.is_empty()
            && !questions.iter().any(|question| self.line.support.lacks(question))
        {
            let is_known = questions.iter().all(|question| self.line.support.has(question));
            match self.read(&letters, &command) {
                Ok(values) => {
                    questions.iter().for_each(|question| self.line.support.note(question, true));
                    let value = |axis| Some(values[asked.iter().position(|own| *own == axis)?]);
                    return Ok(axes.map(value).collect());
                }
                Err(error) if is_known => return Err(error),
                Err(_) => {}
            }
        }
        axes.map(|axis| self.read_one(axis, &command)).collect()
    }

    /// Reads the range of a piezo. It is not asked needlessly, since a garbled question zeroes it.
    pub fn read_travel(&mut self, axis: usize) -> Result<()> {
        if self.motors[axis].is_piezo() && !self.motors[axis].knows_travel {
            let known = self.motors[axis].travel.clone().map(Some);
            self.motors[axis].travel = agreed(known, 2, || {
                let low = self.read_one(axis, |axes| SetLow { axes })?;
                let ends = low.zip(self.read_one(axis, |axes| SetUp { axes })?);
                let counts = |mm: f64| (mm * PER_MM).round();
                Ok(ends.map(|(a, b)| counts(a.min(b))..=counts(a.max(b))))
            })?;
            self.motors[axis].knows_travel = true;
        }
        Ok(())
    }

    /// Reads the drift error, the finish error and the overshoot of every axis.
    pub fn read_tolerances(&mut self) -> Result<()> {
        let drift = self.read_each(|axes| DriftError { axes })?;
        let finish = self.read_each(|axes| FinishError { axes })?;
        let overshoot = self.read_each(|axes| Overshoot { axes })?;
        for (index, axis) in self.motors.iter_mut().enumerate() {
            (axis.drift, axis.finish, axis.overshoot) =
                (drift[index], finish[index], overshoot[index]);
        }
        Ok(())
    }

    /// Reads those three again for one axis, since anybody may have changed them.
    pub fn update_tolerances(&mut self, axis: usize) -> Result<()> {
        let Motor { drift, finish, overshoot, .. } = self.motors[axis];
        self.motors[axis].drift = self.update(axis, drift, |axes| DriftError { axes })?;
        self.motors[axis].finish = self.update(axis, finish, |axes| FinishError { axes })?;
        self.motors[axis].overshoot = self.update(axis, overshoot, |axes| Overshoot { axes })?;
        Ok(())
    }

    /// One garbled digit must not widen a tolerance, so a new value has to be read again.
    fn update<C: Command<Dialect = Ascii, Reply = Params<f64>>>(
        &mut self,
        axis: usize,
        known: Option<f64>,
        command: impl Fn(Params<f64>) -> C,
    ) -> Result<Option<f64>> {
        let Some(known) = known else { return Ok(None) };
        let read = agreed(Some(known), 3, || Ok(self.read(&[self.letter(axis)], &command)?[0]));
        // An old trace holds only the answer on opening.
        Ok(if_known(read)?.or(Some(known)))
    }

    /// How near its target the axis may be left, in counts.
    pub fn window(&self, axis: usize) -> f64 {
        let Motor { drift, finish, .. } = self.motors[axis];
        let least = if self.format == Mode::Binary { 1.0 } else { 0.2 };
        let drift = drift.filter(|drift| *drift < NO_CORRECTION);
        let usual = if self.motors[axis].is_piezo() { PIEZO_WINDOW } else { USUAL_DRIFT };
        (drift.unwrap_or(usual).max(finish.unwrap_or(0.0)) * PER_MM).max(least)
    }
}
