//! What is known of one axis's motor, and reading those of its settings that a unit may lack.

use leadscrew_protocol::asi::Mode;
use leadscrew_protocol::asi::ascii::{Ascii, DriftError, FinishError, Letter, Overshoot, Params};
use leadscrew_protocol::declare::Command;

use super::driver::{AsiDriver, PER_MM};
use crate::Result;
use crate::driver::reread::agreed;
use crate::driver::support::{Optional, if_known};

/// The factory's drift error in mm, for an axis that does not tell its own.
const USUAL_DRIFT: f64 = 0.000_4;
/// A drift error of this many mm only turns the correction off. It is also what one wrong bit makes
/// of a move: `M X=4212` becomes `E X=4212`.
const NO_CORRECTION: f64 = 0.1;

#[derive(Default)]
pub(super) struct Motor {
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
        let letter = self.letter(axis);
        self.optional(&question(C::ROW.name, letter), |asi| Ok(asi.read(&[letter], command)?[0]))
    }

    /// Reads a setting of each axis that has it. One axis without it makes a joint question fail.
    pub fn read_each<T: Copy, C: Command<Dialect = Ascii, Reply = Params<T>>>(
        &mut self,
        command: impl Fn(Params<T>) -> C,
    ) -> Result<Vec<Option<T>>> {
        let questions = self.firmware.axes.iter().map(|letter| question(C::ROW.name, *letter));
        let questions = Vec::from_iter(questions);
        if !questions.is_empty()
            && !questions.iter().any(|question| self.line.support.lacks(question))
        {
            let is_known = questions.iter().all(|question| self.line.support.has(question));
            match self.read(&self.firmware.axes.clone(), &command) {
                Ok(values) => {
                    questions.iter().for_each(|question| self.line.support.note(question, true));
                    return Ok(values.into_iter().map(Some).collect());
                }
                Err(error) if is_known => return Err(error),
                Err(_) => {}
            }
        }
        (0..questions.len()).map(|axis| self.read_one(axis, &command)).collect()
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
        (drift.unwrap_or(USUAL_DRIFT).max(finish.unwrap_or(0.0)) * PER_MM).max(least)
    }
}
