//! Reading again what a line fault may have changed, and putting it back.
//!
//! A bare letter means `=0`, so a question that loses its `?` sets what it asked about to zero.

use leadscrew_protocol::asi::Mode;
use leadscrew_protocol::asi::ascii::{
    Ascii, BinaryAddress, Params, Readings, Slot, Speed, UnitsPerMm, Verbose, Verbosity, Volatile,
};
use leadscrew_protocol::declare::Command;

use super::driver::{AsiDriver, PER_MM};
use super::line::Line;
use super::motor::{Motor, question};
use crate::driver::reread::agreed;
use crate::driver::support::Optional;
use crate::{ErrorKind, Result};

/// Left in `BUILD Z`, on firmware from this version on.
const MARK: u16 = 76;
pub(super) const MARKED_SINCE: &str = "9.53";

/// The speed in mm/s below which an axis counts as having been told `S X`.
const CRAWL: f64 = 0.001;

/// Learns how replies end, and returns the decimals in a position.
pub(super) fn read_verbosity(line: &mut Line) -> Result<Option<u8>> {
    line.line_feeds = false;
    let question = Verbose { modes: Slot::ASK, decimals: Slot::ASK, ..Verbose::default() };
    let answer = match line.optional(Verbose::ROW.name, |line| line.ask(&question)) {
        Err(error) if error.kind().is_refusal() || error.kind() == ErrorKind::Rejected => {
            Verbose::default()
        }
        answer => answer?.unwrap_or_default(),
    };
    line.line_feeds = !answer.modes.value().unwrap_or_default().contains(Verbosity::NO_LINE_FEED);
    Ok(answer.decimals.value())
}

impl AsiDriver {
    /// Reads the speeds, the units and the addresses, if anything may have changed them.
    pub fn refresh(&mut self) -> Result<()> {
        self.line.listen()?;
        if !self.line.is_stale {
            return Ok(());
        }
        self.line.known.clear();
        self.undo_garbled_read()?;
        let decimals = if self.line.is_tiger { None } else { read_verbosity(&mut self.line)? };
        let units = self.read_units()?;

        // Another program may have left positions too coarse to tell whether a move arrived.
        let for_units =
            |units: f64| (10.0 * PER_MM / units.abs()).log10().ceil().clamp(0.0, 6.0) as u8;
        let needed = units.iter().copied().map(for_units).max().unwrap_or(0);
        if decimals.is_some_and(|decimals| decimals < needed) {
            self.ask(&Verbose { decimals: needed.into(), ..Verbose::default() })?;
        }
        if self.line.is_tiger {
            self.cards.iter_mut().for_each(|card| card.decimals *= u8::from(!self.line.restarted));
            let mut axes = units.iter().enumerate();
            axes.try_for_each(|(axis, units)| self.raise_decimals(axis, for_units(*units)))?;
        }
        self.wheels_are_quiet &= !self.line.restarted;
        self.motors.iter_mut().for_each(|motor| motor.obeys = false);
        self.addressed &= !self.line.restarted;
        if self.format == Mode::Binary {
            self.read_addresses()?;
        }
        self.line.is_stale = false;
        Ok(())
    }

    /// Looks for the mark that a restart clears, and puts it back. Any value but zero will do.
    pub fn renew_mark(&mut self) -> Result<()> {
        let ask_mark = Volatile { value: Slot::ASK };
        let is_gone = self.optional("BUILD Z?", |asi| {
            let is_zero = |reply: Readings| Some(reply.0.first()?.1 == 0.0);
            agreed(Some(false), 2, || asi.read_slot(&ask_mark, is_zero))
        })?;
        if is_gone == Some(true) {
            self.line.note_restart();
            self.ask(&Volatile { value: MARK.into() })?;
        }
        Ok(())
    }

    fn read_units(&mut self) -> Result<Vec<f64>> {
        let known = self.motors.iter().map(|axis| axis.units_per_mm).collect();
        // 10000 can lose one of its zeros twice in a row.
        let units = agreed(Some(known), 3, || match self.read_each(|axes| UnitsPerMm { axes }) {
            // Firmware that knew UM a moment ago still does, whatever noise makes it say.
            Err(error) if error.kind() == ErrorKind::Unsupported => {
                let usual = |axis: &Motor| match axis.units_per_mm {
                    0.0 => PER_MM,
                    known => known,
                };
                Ok(self.motors.iter().map(usual).collect())
            }
            units => Ok(Vec::from_iter(units?.into_iter().map(|units| units.unwrap_or(PER_MM)))),
        })?;
        if let Some(axis) = units.iter().position(|units| *units == 0.0) {
            let name = self.letter(axis).name();
            let why = format!("UM is 0 for {name}; switch the controller off and on");
            return Err(ErrorKind::Fault.error(why));
        }
        self.motors.iter_mut().zip(&units).for_each(|(axis, units)| axis.units_per_mm = *units);
        Ok(units)
    }

    /// Reads a setting of some axes, each given with its last known value. That value is written
    /// back if `is_wiped(found, usual)`. Also says whether any was written back.
    fn read_intact<T: Copy + PartialEq, C: Command<Dialect = Ascii, Reply = Params<T>>>(
        &mut self,
        axes: &[(usize, Option<T>)],
        is_wiped: impl Fn(T, T) -> bool,
        command: impl Fn(Params<T>) -> C,
    ) -> Result<(Vec<T>, bool)> {
        let letters: Vec<_> = axes.iter().map(|(axis, _)| self.letter(*axis)).collect();
        let mut repairs = 0;
        let values = agreed(axes.iter().map(|(_, usual)| *usual).collect(), 2, || {
            loop {
                let found = self.read(&letters, &command)?;
                let wiped =
                    letters.iter().zip(axes).zip(&found).find_map(|((letter, axis), found)| {
                        Some((*letter, axis.1.filter(|usual| is_wiped(*found, *usual))?))
                    });
                let Some((letter, usual)) = wiped else { return Ok(found) };
                repairs += 1;
                if repairs > 2 * letters.len() + 1 {
                    let why = format!("{} does not keep its value; check the cable", C::ROW.name);
                    return Err(ErrorKind::BadReply.error(why));
                }
                self.ask(&command(Params::set(letter, usual)))?;
            }
        })?;
        Ok((values, repairs > 0))
    }

    /// The speeds in mm/s, and whether any had to be put back.
    pub fn read_speeds(&mut self, axes: &[usize]) -> Result<(Vec<f64>, bool)> {
        let known: Vec<_> = axes.iter().map(|axis| (*axis, self.motors[*axis].speed)).collect();
        let is_wiped = |found: f64, usual: f64| found < CRAWL.min(usual);
        let read = self.read_intact(&known, is_wiped, |axes| Speed { axes })?;
        axes.iter().zip(&read.0).for_each(|(axis, speed)| self.motors[*axis].speed = Some(*speed));
        Ok(read)
    }

    /// Reads the binary addresses, unless they are known.
    pub fn read_addresses(&mut self) -> Result<()> {
        if self.addressed {
            return Ok(());
        }
        let known = self.motors.iter().map(|axis| Some(axis.address).filter(|known| *known != 0));
        let known: Vec<_> = known.enumerate().collect();
        // Putting one address back can itself be garbled, and give it to another axis.
        let is_wiped = |found: u8, usual: u8| {
            found == 0 || found != usual && known.iter().any(|(_, other)| *other == Some(found))
        };
        let (read, _) = self.read_intact(&known, is_wiped, |axes| BinaryAddress { axes })?;
        let is_unfit = |(index, address)| address == &0 || read[..index].contains(address);
        if read.iter().enumerate().any(is_unfit) {
            let usual = self.firmware.axes.iter().zip(24..);
            let usual: String =
                usual.map(|(letter, at)| format!(" {}={at}", letter.name())).collect();
            return Err(ErrorKind::Fault.error(format!(
                "an axis has no binary address of its own; open without format=low, and `send \
                 LLADDR{usual}`"
            )));
        }
        self.motors.iter_mut().zip(&read).for_each(|(axis, address)| axis.address = *address);
        (self.line.any_address, self.addressed) = (read.first().copied().unwrap_or_default(), true);
        Ok(())
    }

    /// One wrong bit turns `W X` into `S X`, which sets the speed to nothing, or `W Z` into `Z`,
    /// which zeroes every axis. The first is put right; the second counts as a restart.
    fn undo_garbled_read(&mut self) -> Result<()> {
        let all: Vec<_> = (0..self.motors.len()).collect();
        let asked = |asi: &Self, axis: usize| question(Speed::ROW.name, asi.letter(axis));
        let is_new = |axis: &usize| {
            let (support, question) = (&self.line.support, asked(self, *axis));
            !support.has(&question) && !support.lacks(&question) && !self.motors[*axis].is_piezo()
        };
        if all.iter().any(is_new) {
            let speeds = self.read_each(|axes| Speed { axes })?;
            self.motors.iter_mut().zip(speeds).for_each(|(axis, speed)| axis.speed = speed);
        }
        let mut told = all.clone();
        told.retain(|axis| self.line.support.has(&asked(self, *axis)));
        let slowed = !told.is_empty() && self.read_speeds(&told)?.1;
        if self.line.read_garbled && !slowed {
            // An axis with a target may have left zero again since it was zeroed.
            let found = self.read_where(&all)?;
            let mut axes = found.iter().zip(&self.motors);
            self.line.restarted |=
                axes.all(|(at, axis)| *at == 0.0 || axis.target.is_some() || axis.is_piezo());
        }
        self.line.read_garbled = false;
        Ok(())
    }
}
