//! The rows and cells of a table.

use std::io::Read;

use csv::StringRecord;

use super::numbers::is_number;
use crate::ErrorKind::Invalid;
use crate::Result;

/// As a delimiter, any run of spaces and tabs.
pub(super) const SPACE: u8 = b' ';
/// In bytes. A row that is all delimiters takes many times its size in memory.
const LONGEST_ROW: usize = 1 << 20;

#[derive(Clone)]
pub(super) struct Row {
    pub line: usize,
    /// Whether its first cell is in quotes.
    pub is_quoted: bool,
    pub record: StringRecord,
}

impl Row {
    pub fn len(&self) -> usize {
        self.record.len()
    }

    /// Its length up to the last cell that is not empty.
    pub fn width(&self) -> usize {
        (0..self.len()).rfind(|index| !self.cell(*index).is_empty()).map_or(0, |last| last + 1)
    }

    pub fn cell(&self, index: usize) -> &str {
        self.record.get(index).unwrap_or_default().trim()
    }

    pub fn cells(&self) -> impl Iterator<Item = &str> {
        self.record.iter().map(str::trim)
    }

    /// How many of its cells are numbers, but for a `#` before the first.
    pub fn numbers(&self) -> usize {
        self.cells().filter(|cell| is_number(cell.trim_start_matches(['#', ' ']))).count()
    }

    /// Whether it begins with a `#` that is not a spreadsheet's error.
    pub fn is_marked(&self) -> bool {
        const ERRORS: [&str; 6] = ["#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!"];
        self.cell(0).starts_with('#') && !ERRORS.contains(&self.cell(0))
    }

    /// Drops a lone `#` or `%` at its start, unless the row needs that to have `len` cells.
    pub fn unmark(&mut self, len: usize) {
        if ["#", "%"].contains(&self.cell(0)) && self.len() != len {
            self.record = self.record.iter().skip(1).collect();
        }
    }

    pub fn text(&self) -> String {
        Vec::from_iter(self.cells().take(self.width().min(20))).join(", ")
    }
}

/// The rows that are not empty. They end at the first error.
pub(super) fn rows(text: &str, delimiter: u8) -> Box<dyn Iterator<Item = Result<Row>> + '_> {
    let is_filled = |row: &Result<Row>| row.as_ref().map_or(true, |row| row.width() > 0);
    match delimiter {
        SPACE => Box::new(text.lines().zip(1..).map(spaced).filter(is_filled)),
        _ => Box::new(delimited(text, delimiter).filter(is_filled)),
    }
}

fn too_long(line: usize) -> crate::Error {
    Invalid.error(format!("row {line} is longer than 1 MiB; look for a stray quote"))
}

fn delimited(text: &str, delimiter: u8) -> impl Iterator<Item = Result<Row>> {
    let mut builder = csv::ReaderBuilder::new();
    builder.has_headers(false).flexible(true).delimiter(delimiter);
    let mut reader = Some(builder.from_reader(text.as_bytes().take(0)));
    let mut record = StringRecord::new();
    std::iter::from_fn(move || {
        let source = reader.as_mut()?;
        let rest = &text.as_bytes()[source.position().byte() as usize..];
        let blank = rest.iter().take_while(|byte| **byte == b'\n').count();
        let line = source.position().line() as usize + blank;
        source.get_mut().set_limit((blank + LONGEST_ROW) as u64);
        let has_row = source.read_record(&mut record);
        if source.get_ref().limit() == 0 || has_row.is_err() {
            reader = None;
            return Some(Err(too_long(line)));
        }
        let is_quoted = rest.get(blank) == Some(&b'"');
        has_row.ok()?.then(|| Ok(Row { line, is_quoted, record: record.iter().collect() }))
    })
}

/// Quotes keep a cell together, and a unit in brackets stays with the name before it.
fn spaced((text, line): (&str, usize)) -> Result<Row> {
    if text.len() > LONGEST_ROW {
        return Err(too_long(line));
    }
    let (mut rest, mut record) = (text.trim(), StringRecord::new());
    let is_quoted = rest.starts_with('"');
    let word_end = |text: &str| text.find([' ', '\t']).unwrap_or(text.len());
    while !rest.is_empty() {
        let quoted = rest.strip_prefix('"').and_then(|rest| rest.split_once('"'));
        let (cell, after) = quoted.unwrap_or_else(|| {
            let next = rest[word_end(rest)..].trim_start();
            match next.starts_with(['(', '[']) && !rest.starts_with(['(', '[']) {
                true => rest.split_at(rest.len() - next.len() + word_end(next)),
                false => rest.split_at(word_end(rest)),
            }
        });
        record.push_field(cell);
        rest = after.trim_start();
    }
    Ok(Row { line, is_quoted, record })
}
