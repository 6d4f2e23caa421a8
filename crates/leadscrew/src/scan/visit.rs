//! A point of a scan, and what is recorded there.

use std::time::Duration;

use super::cell::Cell;
use super::{Column, MOST_COLUMNS, printed};
use crate::ErrorKind::Invalid;
use crate::{ByAxis, Reading, Result, Value};

/// The most bytes of a text that is recorded.
const LONGEST_TEXT: usize = 4096;

/// The rig is at a point of a scan, has dwelt there, and has taken its readings.
#[derive(Debug)]
#[non_exhaustive]
pub struct Visit {
    /// The point's place in the order of visiting, from 0.
    pub index: usize,
    /// Its targets, such as `filter=GFP angle=30deg`.
    pub label: String,
    /// What each dimension has reached, in the unit of its column, and then each reading.
    pub values: ByAxis<Reading>,
    /// How long the rest should take: as predicted, corrected by the pace so far.
    pub time_left: Duration,
    pub(super) row: Row,
}

/// The measurements of one point.
#[derive(Debug)]
pub(super) struct Row {
    pub columns: Vec<Column>,
    pub cells: Vec<Cell>,
    /// Whether the header is written, so that there can be no more columns.
    is_settled: bool,
    /// The scan's own columns.
    taken: Vec<Column>,
}

impl Row {
    pub fn new(settled: Option<Vec<Column>>, taken: Vec<Column>) -> Self {
        let (is_settled, columns) = (settled.is_some(), settled.unwrap_or_default());
        Self { cells: vec![Cell::Empty; columns.len()], columns, is_settled, taken }
    }

    fn put(&mut self, column: Column, cell: Cell) -> Result<()> {
        let name = String::from_iter(column.name.chars().take(80));
        let refuse = |why: &str| Err(Invalid.error(format!("`{}` {why}", name.escape_debug())));
        let is_fit = |text: &str, barred: &str| {
            text.len() <= 64 && !text.contains(|c: char| c.is_control() || barred.contains(c))
        };
        if !name.starts_with(|c: char| c.is_alphabetic() || c == '_') || !is_fit(&name, "()") {
            return refuse("is no name: begin with a letter, and use up to 64 with no brackets");
        } else if column.unit.as_ref().is_some_and(|unit| !is_fit(unit, "")) {
            return refuse("has a unit that is too long, or not plain text");
        } else if self.taken.iter().any(|own| own.name == name) {
            return refuse("is one of the scan's own columns; record it under another name");
        } else if cell.to_string().len() > LONGEST_TEXT {
            return refuse(&format!("is over {LONGEST_TEXT} bytes; save it, and record its file"));
        }
        // Neither has a unit to speak of.
        let is_blank = cell.number().is_none_or(f64::is_nan);
        match self.columns.iter().position(|own| own.name == name) {
            Some(at) if self.cells[at] != Cell::Empty => return refuse("is given twice"),
            Some(at) if self.columns[at] != column && !is_blank => {
                let first = self.columns[at].unit.as_deref().unwrap_or("none");
                return refuse(&format!(
                    "must keep the unit of the first point, which was {first}"
                ));
            }
            Some(at) => self.cells[at] = cell,
            None if self.is_settled => {
                return refuse(
                    "is new, and the first point has settled the columns; leave it out, or start \
                     a scan that gives it from the first point on, as nan if need be",
                );
            }
            None if self.columns.len() == MOST_COLUMNS => {
                return refuse(&format!("is one too many: a scan records {MOST_COLUMNS} names"));
            }
            None => {
                self.columns.push(column);
                self.cells.push(cell);
            }
        }
        Ok(())
    }
}

impl Visit {
    /// Records a number, a switch or a text in the column `name`. The first point settles the
    /// columns: a later one may leave some out, but can add none.
    pub fn record(&mut self, name: &str, value: impl Into<Value>) -> Result<()> {
        self.record_in(name, value, "")
    }

    /// Like [`record`](Self::record), with a unit for the column's heading.
    pub fn record_in(&mut self, name: &str, value: impl Into<Value>, unit: &str) -> Result<()> {
        let value = value.into();
        if matches!(value, Value::List(_) | Value::Record(_)) {
            return Err(Invalid.error(format!("`{name}` must be one number or one text")));
        }
        self.row.put(Column::new(name, Some(unit).filter(|unit| !unit.is_empty())), (&value).into())
    }

    /// Records each `name=value` that a program has printed, of which one must be a number.
    pub fn record_printed(&mut self, output: &str) -> Result<()> {
        let values = printed::values(output);
        if !values.iter().any(|(_, cell)| cell.to_string().parse::<f64>().is_ok()) {
            let start = String::from_iter(output.trim().chars().take(80));
            let printed = if start.is_empty() { "nothing".into() } else { format!("{start:?}") };
            return Err(Invalid.error(format!(
                "the command printed no number, but {printed}; have it print name=value, as in \
                 signal=0.25, with a space before any unit"
            )));
        }
        values.into_iter().try_for_each(|(column, cell)| self.row.put(column, cell))
    }
}
