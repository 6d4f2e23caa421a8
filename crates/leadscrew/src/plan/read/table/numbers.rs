//! Numbers as people and spreadsheets write them.

use super::rows::SPACE;
use crate::ErrorKind::Invalid;
use crate::plan::read::names::{self, cite};
use crate::plan::read::reading::micrometres;
use crate::units::split_number;
use crate::{Quantity, Result, Unit};

const LONGEST: usize = 400;

/// Whether a cell is a number with either decimal mark, and perhaps a unit.
pub(super) fn is_number(cell: &str) -> bool {
    cell.len() <= LONGEST
        && cell.starts_with(|c: char| !c.is_alphabetic())
        && !cell.ends_with(',')
        && split_number(&cell.replace(',', ".")).is_ok_and(|(_, unit)| {
            unit.is_empty() || !unit.contains(char::is_numeric) && names::unit(unit).is_some()
        })
}

/// What the numbers so far say about their decimal mark. `1,234` and `1.234` alone could also be
/// thousands.
pub(super) struct Marks {
    delimiter: u8,
    /// Whether a point has been seen that must be a decimal one, and the same of a comma.
    sure: [bool; 2],
    doubtful: Option<(usize, String)>,
}

impl Marks {
    pub fn new(delimiter: u8) -> Self {
        Self { delimiter, sure: [false; 2], doubtful: None }
    }

    /// Only where the comma is the decimal mark do spreadsheets put semicolons between cells.
    fn usual(&self) -> char {
        if self.delimiter == b';' { ',' } else { '.' }
    }

    pub fn see(&mut self, line: usize, cell: &str, unit: Option<Unit>) {
        // A delimiter such as a tab does not show the decimal mark. That only matters in um and nm,
        // since no stage travels a thousand of any larger unit.
        let is_open = ![b',', b';', SPACE].contains(&self.delimiter)
            && matches!(unit, Some(Unit::Micrometre | Unit::Nanometre));
        for (kind, mark) in ['.', ','].into_iter().enumerate() {
            let Some((whole, rest)) = cell.split_once(mark) else { continue };
            let whole = whole.trim_start_matches(|c: char| !c.is_ascii_digit());
            let digits = rest.chars().take_while(char::is_ascii_digit).count();
            if digits != 3 || !(1..=3).contains(&whole.len()) || whole.starts_with('0') {
                self.sure[kind] = true;
            } else if mark != self.usual() || is_open {
                self.doubtful.get_or_insert_with(|| (line, cite(cell)));
            }
        }
    }

    pub fn is_comma(&self) -> Result<bool> {
        match (self.sure, &self.doubtful) {
            ([true, _], _) => Ok(false),
            ([_, true], _) => Ok(true),
            (_, None) => Ok(self.usual() == ','),
            (_, Some((line, cell))) => Err(Invalid.error(format!(
                "row {line}: {cell} could have decimals or thousands; give --decimal point or \
                 --decimal comma"
            ))),
        }
    }
}

/// A cell in micrometres. A bare number is in `unit`.
pub(super) fn length(cell: &str, unit: Option<Unit>, decimal_comma: bool) -> Result<f64> {
    let refuse = |why: &str| Err(Invalid.error(format!("{} {why}", cite(cell))));
    let (other_mark, mark) = if decimal_comma { ('.', "comma") } else { (',', "point") };
    if cell.starts_with('=') {
        return refuse("is a formula with no saved value; save the sheet from a spreadsheet");
    } else if cell.len() > LONGEST || cell.contains(char::is_control) {
        return refuse("is not a number");
    } else if cell.contains(other_mark) {
        return refuse(&format!(
            "has a `{other_mark}`, but the table has a decimal {mark}; write every number alike, with \
             no thousands separator"
        ));
    }
    let mut groups = cell.split(|c: char| c.is_whitespace() || "'’".contains(c)).skip(1);
    if cell.starts_with(|c: char| !c.is_alphabetic())
        && groups.any(|group| group.starts_with(|c: char| c.is_ascii_digit()))
    {
        return refuse("must be written as one number, with no thousands separator");
    }
    let cell = cell.replace(',', ".");
    match (split_number(&cell)?, unit) {
        ((value, ""), Some(unit)) => micrometres(value, unit),
        ((_, ""), None) => {
            Err(Invalid
                .error("it has no unit; put one in the header, as in `x (mm)`, or give --unit"))
        }
        ((value, own), _) => {
            match names::unit(own).filter(|_| own.chars().all(char::is_alphabetic)) {
                Some(own) => micrometres(value, own),
                None => Quantity::parse(&cell, None)?.in_unit(Unit::Micrometre),
            }
        }
    }
}
