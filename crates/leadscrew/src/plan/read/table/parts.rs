//! The columns that `--part` names: other axes, slots, shutter times and channels.

use leadscrew_protocol::text;

use super::column_number;
use super::numbers::is_number;
use super::rows::Row;
use crate::ErrorKind::Invalid;
use crate::Result;
use crate::plan::Point;
use crate::plan::read::names::{cite, split_unit, words};
use crate::plan::read::reading::with_part;
use crate::plan::write::unshield;

pub(super) struct PartColumn {
    name: String,
    pub index: usize,
    /// That of its bare numbers, or empty.
    unit: String,
}

impl PartColumn {
    /// Finds the `column` for the part called `name`. A row of `units` may be below the header.
    pub fn find(name: &str, column: &str, header: &Row, units: Option<&Row>) -> Result<Self> {
        let wanted = words(column);
        let is_it = |cell: &str| {
            cell == column
                || !wanted.is_empty() && [cell, split_unit(cell).0].map(words).contains(&wanted)
        };
        let found = Vec::from_iter((0..header.len()).filter(|index| is_it(header.cell(*index))));
        let index = match found[..] {
            [only] => Ok(only),
            [] if is_number(column) => column_number(name, column, header.len()),
            [] => Err(Invalid.error(text::unknown("column", column, header.cells()))),
            _ => Err(Invalid.error("several columns have that name; give its number")),
        };
        let index = index.map_err(|error| error.within(format_args!("--part {name}")))?;
        let below = units.map_or("", |row| row.cell(index)).trim_matches(['(', ')', '[', ']', '-']);
        let stated = format!("{} ({below})", header.cell(index));
        let unit = split_unit(if below.is_empty() { header.cell(index) } else { &stated }).1;
        Ok(Self { name: name.to_owned(), index, unit: unit.to_owned() })
    }

    pub fn read(&self, point: Point, row: &Row, decimal_comma: bool) -> Result<Point> {
        let cell = unshield(row.cell(self.index));
        let is_numeric = cell.starts_with(|c: char| !c.is_alphabetic());
        if !(decimal_comma && is_numeric) {
            return with_part(point, &self.name, cell, &self.unit);
        }
        let why = format!("{} has a `.`, but the table has a decimal comma", cite(cell));
        Invalid.unless(!cell.contains('.'), why).map_err(|error| point.blame(error))?;
        with_part(point, &self.name, &cell.replace(',', "."), &self.unit)
    }
}
