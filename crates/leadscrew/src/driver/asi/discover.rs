//! Finding out what the controller is, and reading what motion can do without.

use leadscrew_protocol::asi::ascii::{
    Ascii, Build, CompileDate, DriftError, FinishError, Firmware, Key, Letter, Letters, Overshoot,
    Params, Version, Where, Who,
};
use leadscrew_protocol::asi::{Mode, Packet};
use leadscrew_protocol::declare::Command;

use super::driver::{Asi, AxisState, PER_MM, ask};
use super::line::Line;
use super::refresh::read_verbosity;
use crate::driver::agree::agreed;
use crate::driver::repertoire::{Asks, Repertoire};
use crate::{ErrorKind, Result};

/// The axes that a unit may have, in the order in which `WHERE` lists them.
const USUAL_AXES: [Letter; 4] = [Letter::X, Letter::Y, Letter::Z, Letter::F];
/// The factory's drift error in mm, for an axis that does not tell its own.
const USUAL_DRIFT: f64 = 0.000_4;
/// A drift error of this many mm only turns the correction off. It is also what one wrong bit makes
/// of a move: `M X=4212` becomes `E X=4212`.
const NO_CORRECTION: f64 = 0.1;

/// What the controller says of itself, as far as it does.
pub(super) struct Identity {
    pub name: Option<String>,
    pub version: Option<String>,
    pub compiled: Option<String>,
}

impl Identity {
    /// Whether its firmware is of this version or later. `9.2p` came before `9.50`.
    pub fn is_since(&self, version: f64) -> bool {
        let number = self.version.as_deref().and_then(|text| text.rsplit(['-', ' ']).next());
        number.and_then(|number| number.parse().ok()).is_some_and(|own: f64| own >= version)
    }
}

/// The name under which a setting of one axis is known to be answered or not.
pub(super) fn question(command: &str, letter: Letter) -> String {
    format!("{command} {letter}?")
}

pub(super) fn identify(line: &mut Line) -> Result<(Identity, Firmware)> {
    read_verbosity(line)?;
    let build = line.optional(Build::ROW.name, |line| ask(line, &Build { x: Key }))?;
    let version = line.optional(Version::ROW.name, |line| ask(line, &Version))?;
    // A Tiger's answer is a line for each card, and each looks like a late date.
    let name = match build.as_ref().is_some_and(Firmware::is_tiger) {
        true => None,
        false => line.optional(Who::ROW.name, |line| ask(line, &Who))?,
    };
    let compiled = line.optional(CompileDate::ROW.name, |line| ask(line, &CompileDate))?;
    line.keep_landmarks([&version, &compiled].map(|answer| answer.as_deref().unwrap_or_default()));

    let firmware = build.map_or_else(|| find_axes(line).map(Firmware::with_axes), Ok)?;
    line.model = if firmware.is_tiger() { "Tiger (TG-1000)" } else { line.model };
    let version = version.map(|text| text.trim_start_matches("Version:").trim().to_owned());
    Ok((Identity { name, version, compiled }, firmware))
}

/// The axes are the letters that have a position.
fn find_axes(line: &mut Line) -> Result<Vec<Letter>> {
    let mut axes = Vec::new();
    for letter in USUAL_AXES {
        let packet = Packet::new(&Where { axes: Letters::of([letter]) })?.spelled_out();
        let read = line.optional(&format!("WHERE {letter}"), |line| {
            line.transact(&packet, Packet::reply::<Where>)
        })?;
        axes.extend(read.filter(|positions| positions.len() == 1).map(|_| letter));
    }
    // An empty answer about an absent axis was no garbled question.
    line.misheard = false;
    if axes.is_empty() {
        let why = "the controller answers, but lists no axes and has no X, Y, Z or F";
        return Err(ErrorKind::Unsupported.error(why));
    }
    Ok(axes)
}

impl Asks for Asi {
    fn repertoire(&mut self) -> &mut Repertoire {
        &mut self.line.repertoire
    }
}

impl Asi {
    /// Reads a setting of one axis, if the unit tells it.
    pub fn read_one<T: Copy, C: Command<Dialect = Ascii, Reply = Params<T>>>(
        &mut self,
        axis: usize,
        command: impl Fn(Params<T>) -> C,
    ) -> Result<Option<T>> {
        let letter = self.letter(axis);
        self.optional(&question(C::ROW.name, letter), |asi| Ok(asi.read(&[letter], command)?[0]))
    }

    /// Reads a setting of each axis that tells it. One that does not spoils a question about all.
    pub fn read_each<T: Copy, C: Command<Dialect = Ascii, Reply = Params<T>>>(
        &mut self,
        command: impl Fn(Params<T>) -> C,
    ) -> Result<Vec<Option<T>>> {
        let questions = self.firmware.axes.iter().map(|letter| question(C::ROW.name, *letter));
        let questions = Vec::from_iter(questions);
        if !questions.is_empty()
            && !questions.iter().any(|question| self.line.repertoire.lacks(question))
        {
            let is_known = questions.iter().all(|question| self.line.repertoire.has(question));
            match self.read_all(&command) {
                Ok(values) => {
                    questions.iter().for_each(|question| self.line.repertoire.note(question, true));
                    return Ok(values.into_iter().map(Some).collect());
                }
                Err(error) if is_known => return Err(error),
                Err(_) => {}
            }
        }
        (0..questions.len()).map(|axis| self.read_one(axis, &command)).collect()
    }

    /// Reads how each axis ends a move.
    pub fn read_landings(&mut self) -> Result<()> {
        let drift = self.read_each(|axes| DriftError { axes })?;
        let finish = self.read_each(|axes| FinishError { axes })?;
        let overshoot = self.read_each(|axes| Overshoot { axes })?;
        for (index, axis) in self.axes.iter_mut().enumerate() {
            (axis.drift, axis.finish, axis.overshoot) =
                (drift[index], finish[index], overshoot[index]);
        }
        Ok(())
    }

    /// Reads that again for one axis, since anybody may have changed it.
    pub fn update_landing(&mut self, axis: usize) -> Result<()> {
        let AxisState { drift, finish, overshoot, .. } = self.axes[axis];
        self.axes[axis].drift = self.update(axis, drift, |axes| DriftError { axes })?;
        self.axes[axis].finish = self.update(axis, finish, |axes| FinishError { axes })?;
        self.axes[axis].overshoot = self.update(axis, overshoot, |axes| Overshoot { axes })?;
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
        match agreed(Some(known), 3, || Ok(self.read(&[self.letter(axis)], &command)?[0])) {
            // An old trace holds only the answer on opening.
            Err(error) if error.kind() == ErrorKind::Unsupported => Ok(Some(known)),
            value => value.map(Some),
        }
    }

    /// How near its target the axis may be left, in counts.
    pub fn window(&self, axis: usize) -> f64 {
        let AxisState { drift, finish, .. } = self.axes[axis];
        let least = if self.format == Mode::Binary { 1.0 } else { 0.2 };
        let drift = drift.filter(|drift| *drift < NO_CORRECTION);
        (drift.unwrap_or(USUAL_DRIFT).max(finish.unwrap_or(0.0)) * PER_MM).max(least)
    }
}
