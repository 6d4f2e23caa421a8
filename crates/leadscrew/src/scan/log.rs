//! The scan log: a title, the scan's shape as a comment, and the table as CSV.

use std::path::Path;

use super::cell::Cell;
use super::shape::Shape;
use super::table::{self, Content};
use super::{Column, Table};
use crate::ErrorKind::Invalid;
use crate::Result;
use crate::files::Journal;

const MAX_BYTES: usize = 1 << 30;

impl Table {
    /// Reads the log of a scan, whether or not that is complete.
    pub fn read(log: impl AsRef<Path>) -> Result<Self> {
        Ok(Journal::resume(log.as_ref(), "scan", MAX_BYTES, recall)?.1)
    }
}

/// What the log has below its title, before any point is done.
pub(super) fn head(shape: &Shape) -> String {
    format!("# {}\n", serde_json::json!(shape))
}

/// Reads the log to `resume`, or makes sure that there is none. Nothing is written yet.
pub(super) fn inspect(path: &Path, shape: Shape, resume: bool) -> Result<(Journal, Table)> {
    if !resume {
        return Ok((Journal::new(path, "scan")?, Table::new(shape, Content::default())));
    }
    Journal::resume(path, "scan", MAX_BYTES, |text| {
        let logged = recall(text)?;
        let is_same = |own: &Shape| own.dimensions == shape.dimensions;
        let differs = match &*logged.shape {
            own if !is_same(own) => "dimensions",
            own if own.snake != shape.snake => "order",
            own if own.read != shape.read => "readings",
            own => return own.check_offsets(&shape.offsets).map(|()| logged),
        };
        Err(Invalid.error(format!(
            "it records another scan, which differs in its {differs}; resume with the scan that \
             its second line describes, or name another log"
        )))
    })
}

fn recall(text: &str) -> Result<Table> {
    let changed = |number: usize| {
        Invalid.error(format!(
            "line {number} is not as the scan wrote it, as when a spreadsheet has saved it again"
        ))
    };
    let (head, rest) = text.split_once('\n').unwrap_or_default();
    let shape = head.strip_prefix('#').and_then(|json| serde_json::from_str(json).ok());
    let shape: Shape = shape.ok_or_else(|| changed(2))?;
    shape.check()?;
    let (table, mut records) = (Table::new(shape, Content::default()), table::records(rest));
    let Some(header) = records.next() else { return Ok(table) };

    let shape = &table.shape;
    let own = shape.first_result() + shape.read.len()..header.len().saturating_sub(2);
    let measured = Vec::from_iter(header.get(own).unwrap_or_default().iter().map(column));
    if table::line(header.clone()) != table.header(&measured) {
        return Err(changed(3));
    }
    let mut content = Content { measured: Some(measured), ..Content::default() };
    for (point, row) in records.enumerate() {
        let is_about = || {
            table::line(row[..=shape.dimensions.len()].to_vec())
                == table::line(shape.identity(point))
        };
        if row.len() != header.len() || point >= shape.points() || !is_about() {
            return Err(changed(point + 4));
        }
        content.lines += &table::line(row);
        content.count += 1;
    }
    *table.content.lock() = content;
    Ok(table)
}

/// The name of a measurement has no bracket, so the first one opens its unit.
fn column(heading: &Cell) -> Column {
    let heading = heading.to_string();
    match heading.strip_suffix(')').and_then(|rest| rest.split_once(" (")) {
        Some((name, unit)) => Column::new(name, Some(unit)),
        None => Column::new(&heading, None),
    }
}
