//! Tables, as people, scripts and spreadsheets save them.

mod bare;
mod doubts;
mod header;
mod numbers;
mod parts;
mod rows;

use self::numbers::{Marks, is_number, length};
use self::parts::PartColumn;
use self::rows::{Row, SPACE, rows};
use super::names::cite;
use super::reading::{Choice, Reading};
use crate::ErrorKind::Invalid;
use crate::plan::list::check_count;
use crate::plan::write::{CSV_HEADER, unshield};
use crate::plan::{COORDINATES, Point};
use crate::{Result, Unit};

/// How ImageJ and spreadsheets in English, German and French name a row of statistics. Its numbers
/// are no place to go.
const SUMMARIES: &str = "total,totals,subtotal,grand total,sum,average,avg,mean,median,sd,std,\
    stdev,std dev,stddev,standard deviation,summe,gesamt,ergebnis,gesamtergebnis,mittelwert,\
    durchschnitt,standardabweichung,somme,total général,moyenne,médiane,écart-type,Écart-type";
/// Names of rows that may be statistics, or may be the corners of an area.
const EXTREMES: &str = "min,max,minimum,maximum";
/// How far down a table may begin.
const TITLE_ROWS: usize = 50;

fn is_among(words: &str, cell: &str) -> bool {
    words.split(',').any(|word| cell.trim_end_matches([':', '.']).eq_ignore_ascii_case(word))
}

/// Whether a row that begins with `label` is a point, with its label whole, only if that is quoted.
pub(in crate::plan) fn is_special_label(label: &str) -> bool {
    let is_comment =
        label.strip_prefix('#').is_some_and(|rest| !rest.starts_with(char::is_numeric));
    is_comment
        || doubts::is_like_a_comment(label)
        || label.trim() != label
        || is_among(SUMMARIES, label)
        || is_among(EXTREMES, label)
}

/// The start of a table, which shows its layout.
#[derive(Clone, Copy)]
struct Top<'a> {
    text: &'a str,
    delimiter: Option<u8>,
}

impl<'a> Top<'a> {
    fn new(text: &'a str, delimiter: Option<u8>) -> Self {
        let end = (0..=text.len().min(1 << 18)).rfind(|end| text.is_char_boundary(*end));
        Self { text: &text[..end.unwrap_or(0)], delimiter }
    }

    fn rows(self, delimiter: u8) -> impl Iterator<Item = Row> + 'a {
        let is_possible = self.delimiter.is_none_or(|known| known == delimiter);
        rows(self.text, delimiter).flatten().take(if is_possible { TITLE_ROWS } else { 0 })
    }
}

struct Layout {
    delimiter: u8,
    /// The lines on which the table and its points begin.
    top: usize,
    body: usize,
    /// The header, or else the first point.
    model: Row,
    has_header: bool,
    /// Whether a `#` can begin a comment among the points.
    has_comments: bool,
    columns: [Option<usize>; 3],
    units: [Option<Unit>; 3],
    parts: Vec<PartColumn>,
    label: Option<usize>,
    /// The column that holds the label unless the options say otherwise.
    usual_label: Option<usize>,
}

/// The index of the column that `--column role=number` means.
fn column_number(role: &str, number: &str, columns: usize) -> Result<usize> {
    let index = number.trim().parse().ok().filter(|number| (1..=columns).contains(number));
    index.map(|number: usize| number - 1).ok_or_else(|| {
        Invalid.error(format!(
            "--column {role}={number}: no header has that name; a column can also be given by \
             its number, from 1 to {columns}"
        ))
    })
}

pub(super) fn read(text: &str, reading: &mut Reading<'_>) -> Result<()> {
    let uses = [Choice::Unit, Choice::Decimal, Choice::Columns];
    reading.check_options("a table", None, &uses)?;
    read_rows(text, None, reading)
}

/// Reads a table whose options have been checked, and whose `delimiter` may be known.
pub(super) fn read_rows(
    text: &str,
    delimiter: Option<u8>,
    reading: &mut Reading<'_>,
) -> Result<()> {
    let top = Top::new(text, delimiter);
    let mut layout = match header::layout(top, reading)? {
        Some(layout) => layout,
        None => bare::layout(top, reading)?,
    };
    layout.check(reading)?;
    layout.doubt_top(top, reading);
    let first_line = layout.body;
    let body = || {
        let rows = rows(text, layout.delimiter);
        rows.filter(move |row| row.as_ref().map_or(true, |row| row.line >= first_line))
    };
    // If every row begins with `#`, that is part of the labels: nobody comments out a whole table.
    let is_labelled = |row: Result<Row>| {
        row.is_ok_and(|row| {
            layout.is_comment(&row, false)
                && row.len() == layout.model.len()
                && layout.is_like_a_point(&row)
        })
    };
    if layout.label == Some(0) && body().take(2).count() == 2 && body().all(is_labelled) {
        reading.warn("every row begins with `#`, so that is read as part of its label");
        layout.has_comments = false;
    }

    let (mut marks, mut count, mut has_serials) = (Marks::new(layout.delimiter), 0.0, false);
    for row in body() {
        let row = row?;
        if !layout.is_comment(&row, false) {
            count += 1.0;
            check_count(count)?;
            has_serials = has_serials || is_number(row.cell(0));
            for (column, unit) in layout.columns.iter().zip(layout.units) {
                column.inspect(|column| marks.see(row.line, row.cell(*column), unit));
            }
            let numbers = layout.parts.iter().map(|part| row.cell(part.index));
            numbers.filter(|cell| is_number(cell)).for_each(|cell| marks.see(row.line, cell, None));
        }
    }
    let decimal_comma = reading.options.decimal_comma.map_or_else(|| marks.is_comma(), Ok)?;

    reading.list.0.reserve_exact(count as usize);
    for row in body() {
        let row = row?;
        layout.check_quotes(&row)?;
        if !layout.is_comment(&row, has_serials) {
            let point = layout.point(&row, decimal_comma, reading)?;
            layout.doubt_point(&row, reading);
            reading.push(point)?;
        } else if layout.is_like_a_point(&row) {
            reading.switched_off(format_args!("row {} ({})", row.line, cite(row.cell(0))));
        }
    }
    Ok(())
}

impl Layout {
    fn check(&self, reading: &Reading<'_>) -> Result<()> {
        let why = "--part needs a header that names the columns";
        Invalid.unless(self.has_header || reading.options.parts.is_empty(), why)?;
        for (axis, role) in COORDINATES.iter().enumerate() {
            let column = self.columns[axis];
            if column.is_some() && self.columns[..axis].contains(&column) {
                let why = format!("{role} would share its column; give each its own with --column");
                return Err(Invalid.error(why));
            } else if column.is_none() && reading.wanted[axis] && reading.own_unit(axis).is_some() {
                return Err(
                    Invalid.error(format!("--unit {role}= is given, but no column is {role}"))
                );
            }
        }
        Ok(())
    }

    /// Quotes make a first cell a label and nothing else, unless a program puts them everywhere.
    fn is_literal(&self, row: &Row) -> bool {
        row.is_quoted && self.has_header && !self.model.is_quoted && self.label == Some(0)
    }

    /// Whether release 1 could have written the row, which put no quotes round an odd label.
    fn may_be_our_own(&self, row: &Row) -> bool {
        self.has_header && self.model.cells().eq(CSV_HEADER.split(',')) && row.len() == 4
    }

    /// `#2` is a label, except among rows that begin with bare numbers.
    fn is_comment(&self, row: &Row, has_serials: bool) -> bool {
        let Some(rest) = row.cell(0).strip_prefix('#').filter(|_| row.is_marked()) else {
            return false;
        };
        let is_label = rest.starts_with(char::is_numeric)
            && !has_serials
            && !self.columns.contains(&Some(0))
            && row.width() > 1;
        let is_own = self.may_be_our_own(row) && !rest.starts_with(' ');
        self.has_comments && !is_label && !is_own && !self.is_literal(row)
    }

    fn is_like_a_point(&self, row: &Row) -> bool {
        let cell = |column: &usize| row.cell(*column).trim_start_matches(['#', ' ']);
        // A remark stays as it was when a table is saved with another delimiter.
        let parts = row.cell(0).split([',', ';', '\t']).filter(|part| is_number(part.trim()));
        row.numbers() + parts.count() >= 2 || self.columns.iter().flatten().map(cell).any(is_number)
    }

    /// Refuses a cell that has swallowed the rows after it.
    fn check_quotes(&self, row: &Row) -> Result<()> {
        let is_row = |line: &str| {
            let cells = line.split(char::from(self.delimiter)).map(str::trim);
            cells.clone().count() >= self.model.len() || cells.filter(|c| is_number(c)).count() >= 2
        };
        match row.cells().any(|cell| cell.lines().skip(1).any(is_row)) {
            true => Err(Invalid.error(format!(
                "row {}: a cell runs on into the next rows; look for a stray quote",
                row.line
            ))),
            false => Ok(()),
        }
    }

    fn point(&self, row: &Row, decimal_comma: bool, reading: &mut Reading<'_>) -> Result<Point> {
        let label = match self.is_literal(row) {
            true => &row.record[0],
            false => self.label.map_or("", |label| row.cell(label)),
        };
        let blank = Point { row: row.line, ..Point::new(unshield(label), [None; 3]) };
        if !self.is_literal(row) {
            let names = [Some(0), self.label, self.usual_label].into_iter().flatten();
            let mut names = names.map(|column| row.cell(column));
            let is_doubtful = |name: &&str| is_among(EXTREMES, name) || is_among(SUMMARIES, name);
            if names.clone().any(|name| is_among(SUMMARIES, name)) && !self.may_be_our_own(row) {
                let why = "it looks like a summary; delete it, or rename it if it is a point";
                return Err(blank.blame(Invalid.error(why)));
            } else if let Some(name) = names.find(is_doubtful) {
                let row = format!("row {} ({})", row.line, cite(name));
                reading.warn_of(row, "visited, though it may be a summary: {}");
            }
        }
        // With no header, a change of length may mean that the first row is no point.
        let needed = if self.has_header { &self.columns[..2] } else { &self.columns };
        let is_cut = needed.iter().flatten().any(|column| *column >= row.len());
        // Between spaces, a missing cell shifts the others.
        let is_shifted = self.delimiter == SPACE && row.len() != self.model.len();
        if row.width() > self.model.width() || is_cut || is_shifted {
            let model = if self.has_header { "the header" } else { "the first point's" };
            return Err(blank.blame(Invalid.error(format!(
                "its cells do not match {model}; look for a stray quote, space or decimal comma"
            ))));
        }
        let [x, y, z] = [0, 1, 2].map(|axis| {
            let Some(column) = self.columns[axis] else { return Ok(None) };
            let cell = Some(row.cell(column)).filter(|cell| !cell.is_empty());
            let length = cell.map(|cell| length(cell, self.units[axis], decimal_comma));
            length.transpose().map_err(|error| {
                let name = match self.has_header {
                    true => cite(self.model.cell(column)),
                    false => (column + 1).to_string(),
                };
                blank.blame(error.within(format_args!("column {name}")))
            })
        });
        let point = Point { x: x?, y: y?, z: z?, ..blank };
        self.parts.iter().try_fold(point, |point, part| part.read(point, row, decimal_comma))
    }
}
