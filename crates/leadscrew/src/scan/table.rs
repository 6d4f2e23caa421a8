//! The rows of a scan.

use std::fmt;
use std::sync::Arc;

use parking_lot::Mutex;
use serde::{Deserialize, Serialize};

use super::cell::Cell;
use super::shape::Shape;
use crate::Value;

/// A column of a [`Table`]. It displays as its heading, such as `delay (ps)`.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "_schema", derive(schemars::JsonSchema))]
#[non_exhaustive]
pub struct Column {
    /// Its name.
    pub name: String,
    /// The unit of its numbers.
    pub unit: Option<String>,
}

impl Column {
    pub(super) fn new(name: &str, unit: Option<&str>) -> Self {
        Self { name: name.to_owned(), unit: unit.map(str::to_owned) }
    }
}

impl fmt::Display for Column {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.name)?;
        self.unit.iter().try_for_each(|unit| write!(f, " ({unit})"))
    }
}

/// A row for each point of a scan that is done. Its clones share the rows, so one that is taken
/// before the scan starts grows with it, and outlives a failure.
#[derive(Clone)]
pub struct Table {
    pub(super) shape: Arc<Shape>,
    pub(super) content: Arc<Mutex<Content>>,
}

#[derive(Default)]
pub(super) struct Content {
    /// The first row settles them.
    pub measured: Option<Vec<Column>>,
    /// The rows as the log has them, which takes far less memory than their cells would.
    pub lines: String,
    pub count: usize,
}

pub(super) fn line(cells: impl IntoIterator<Item = Cell>) -> String {
    Vec::from_iter(cells.into_iter().map(|cell| cell.to_csv())).join(",") + "\n"
}

/// The cells of each line of `text`.
pub(super) fn records(text: &str) -> impl Iterator<Item = Vec<Cell>> {
    let reader =
        csv::ReaderBuilder::new().has_headers(false).flexible(true).from_reader(text.as_bytes());
    // Neither the encoding nor a line's length can be wrong here, and nothing else fails.
    let records = reader.into_records().map_while(Result::ok);
    records.map(|record| record.iter().map(|cell| cell.to_owned().into()).collect())
}

impl Table {
    pub(super) fn new(shape: Shape, content: Content) -> Self {
        Self { shape: Arc::new(shape), content: Arc::new(Mutex::new(content)) }
    }

    pub(super) fn header(&self, measured: &[Column]) -> String {
        line(self.shape.columns(measured).iter().map(|column| Cell::Text(column.to_string())))
    }

    /// The number of rows.
    pub fn len(&self) -> usize {
        self.content.lock().count
    }

    /// Whether there are no rows.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The point's number, its targets, what was reached, read and measured there, and the times.
    pub fn columns(&self) -> Vec<Column> {
        self.shape.columns(&self.measured())
    }

    /// The columns of what was recorded, which the first row settles.
    pub fn measured(&self) -> Vec<Column> {
        self.content.lock().measured.clone().unwrap_or_default()
    }

    /// The rows in the order of visiting. A value is an `Int`, a `Float` or a `Text`, and a switch
    /// is 0 or 1.
    pub fn rows(&self) -> Vec<Vec<Option<Value>>> {
        self.rows_from(0)
    }

    pub(crate) fn rows_from(&self, first: usize) -> Vec<Vec<Option<Value>>> {
        let content = self.content.lock();
        // No cell has a line break.
        let start = content.lines.split_inclusive('\n').take(first).map(str::len).sum();
        records(&content.lines[start..]).map(|row| row.iter().map(Cell::value).collect()).collect()
    }

    /// Each dimension, with its values.
    pub(crate) fn targets(&self) -> impl Iterator<Item = (Column, Vec<Option<Value>>)> {
        let each = self.shape.dimensions.iter();
        each.map(|own| (own.column.clone(), own.values.iter().map(Cell::value).collect()))
    }

    pub(crate) fn is_snake(&self) -> bool {
        self.shape.snake
    }

    /// The number of values of each dimension.
    pub fn shape(&self) -> Vec<usize> {
        self.shape.dimensions.iter().map(|own| own.values.len()).collect()
    }

    /// Which value of each dimension a row has, which snake order does not change.
    pub fn indices(&self, row: usize) -> Vec<usize> {
        self.shape.indices(row)
    }

    /// The table as its log has it, without the log's head.
    pub fn to_csv(&self) -> String {
        let content = self.content.lock();
        self.header(content.measured.as_deref().unwrap_or_default()) + &content.lines
    }
}

impl fmt::Debug for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Table")
            .field("columns", &self.columns())
            .field("rows", &self.len())
            .finish()
    }
}
