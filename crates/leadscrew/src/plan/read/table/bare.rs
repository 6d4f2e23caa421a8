//! The layout of a table with no header, or with none that is understood.

use super::numbers::is_number;
use super::rows::{Row, SPACE, rows};
use super::{Layout, Top, column_number};
use crate::ErrorKind::Invalid;
use crate::plan::COORDINATES;
use crate::plan::read::names::{self, cite};
use crate::plan::read::reading::Reading;
use crate::{Error, Result};

fn numeric_columns(row: &Row) -> Vec<usize> {
    (0..row.len()).filter(|index| is_number(row.cell(*index))).collect()
}

/// A cell such as `12O.5` is more likely a slip than a name.
fn is_like_a_number(cell: &str) -> bool {
    cell.starts_with(|c: char| c.is_numeric() || c == '-')
}

fn is_numbered(reading: &Reading<'_>) -> bool {
    COORDINATES.iter().filter_map(|role| reading.column(role)).any(is_number)
}

/// The first row of numbers below the line `after`, and the delimiter that suits it best.
pub(super) fn first_point(top: Top<'_>, after: usize, reading: &Reading<'_>) -> Option<(u8, Row)> {
    let with = |least: usize| {
        let firsts = [b'\t', b';', b'|', SPACE, b','].into_iter().filter_map(|delimiter| {
            let is_point = |row: &Row| row.line > after && numeric_columns(row).len() >= least;
            let is_comment = |row: &Row| row.cell(0).starts_with("# ") || row.cell(0) == "#";
            Some((delimiter, top.rows(delimiter).find(|row| is_point(row) && !is_comment(row))?))
        });
        // A title or a date may have numbers too, but not as a table has.
        let fits = |(delimiter, row): &(u8, Row)| {
            let next = top.rows(*delimiter).find(|next| next.line > row.line && !next.is_marked());
            next.is_none_or(|next| numeric_columns(&next).len() >= least)
        };
        firsts.min_by_key(|first @ (_, row)| {
            let numbers = numeric_columns(row).len();
            (!fits(first), row.width() - numbers, row.line)
        })
    };
    with(2).or_else(|| with(1).filter(|_| is_numbered(reading)))
}

/// Whether it is 0, 1, 2 and so on, as is the header that pandas gives to nameless columns.
pub(super) fn is_counting(row: &Row) -> bool {
    let cells = row.cells().skip(usize::from(row.cell(0).is_empty()));
    row.width() > 1 && cells.enumerate().all(|(index, cell)| cell.parse() == Ok(index))
}

/// A row of names right above the points or their units, whose columns the options give by number.
pub(super) fn unknown_header(top: Top<'_>, reading: &Reading<'_>) -> Option<(u8, Row)> {
    let (delimiter, first) = first_point(top, 0, reading).filter(|_| is_numbered(reading))?;
    let is_units = |row: &Row| row.cells().any(|cell| names::unit(cell).is_some());
    let mut above: Vec<_> = top.rows(delimiter).take_while(|row| row.line < first.line).collect();
    above.pop_if(|row| is_units(row));
    let row = above.pop()?;
    let is_header = !row.is_marked()
        && row.len() == first.len()
        && row.width() >= first.width()
        && row.numbers() == 0
        && !row.cells().any(is_like_a_number);
    is_header.then_some((delimiter, row))
}

fn no_table(top: Top<'_>) -> Error {
    let names_pixels = |row: Row| {
        row.cells().any(|cell| names::is_in_pixels(cell) && names::is_like_a_coordinate(cell))
    };
    Invalid.error(match b",;\t|".iter().any(|own| top.rows(*own).any(names_pixels)) {
        true => "its coordinates are in pixels, and so are no stage positions",
        false => {
            "it is in no format that leadscrew reads, and no header names an x, y or z column; \
             put a row such as `label,x (mm),y (mm)` above a table, or give its columns by name \
             or by number with --column x=NAME or --column x=1"
        }
    })
}

pub(super) fn layout(top: Top<'_>, reading: &mut Reading<'_>) -> Result<Layout> {
    let (delimiter, model) = first_point(top, 0, reading).ok_or_else(|| no_table(top))?;
    let mut above: Vec<_> = top.rows(delimiter).take_while(|row| row.line < model.line).collect();
    // A row with a slip in it is still a point, and a row of names is a header.
    let mut body = model.line;
    while let Some(row) = above.pop_if(|row| row.len() == model.len() && row.numbers() > 0) {
        body = row.line;
    }
    let header = above.last().filter(|row| !row.is_marked() && row.width() >= model.width());
    if header.is_some() && !is_numbered(reading) {
        return Err(no_table(top));
    }
    if is_counting(&model) {
        let doubt = format!("row {} could be a point, or the columns' numbers", model.line);
        if is_numbered(reading) {
            return Err(Invalid.error(doubt + "; put a header above it, or in its place"));
        }
        reading.warn(&(doubt + "; it is read as a point"));
    }

    let chosen = |role| match reading.column(role) {
        Some("") | None => Ok(None),
        Some(number) => column_number(role, number, model.len()).map(Some),
    };
    let (mut columns, label) = ([chosen("x")?, chosen("y")?, chosen("z")?], chosen("label")?);
    let mut numeric = numeric_columns(&model);
    let text =
        (0..model.width()).find(|i| !numeric.contains(i) && !["", "#"].contains(&model.cell(*i)));
    numeric.retain(|column| label != Some(*column));
    if is_numbered(reading) {
        for column in numeric.iter().filter(|column| !columns.contains(&Some(**column))) {
            reading.warn_of(column + 1, "not used, though it holds numbers: column {}");
        }
    } else {
        columns = guess(top, delimiter, &model, &numeric)?;
    }
    let label = label.or(text.filter(|text| !columns.contains(&Some(*text))));
    for column in (0..model.width()).filter(|i| !numeric.contains(i) && label != Some(*i)) {
        if names::switch(model.cell(column)).is_some() {
            reading.skip_switch(&format!("column {}", column + 1));
        } else if !model.cell(column).is_empty() && !columns.contains(&Some(column)) {
            reading.warn_of(column + 1, "not used: column {}");
        }
    }
    if let Some(label) = label.filter(|label| names::switch(model.cell(*label)).is_some())
        && !is_number(model.cell(label))
    {
        reading.skip_switch(&format!("column {}", label + 1));
    }
    check_units(delimiter, &model, columns, reading)?;
    Ok(Layout {
        delimiter,
        top: body,
        body,
        columns: [0, 1, 2].map(|axis| columns[axis].filter(|_| reading.wanted[axis])),
        parts: Vec::new(),
        label,
        usual_label: text,
        units: [0, 1, 2].map(|axis| reading.unit(axis)),
        model,
        has_header: false,
        has_comments: true,
    })
}

/// Two or three columns of numbers, side by side, are x, y and z.
fn guess(
    top: Top<'_>,
    delimiter: u8,
    first: &Row,
    numeric: &[usize],
) -> Result<[Option<usize>; 3]> {
    let points = rows(top.text, delimiter).flatten().filter(|row| row.line >= first.line);
    let points: Vec<_> = points.filter(|row| !row.is_marked()).take(20).collect();
    if let [x, y, ..] = &points[..]
        && names::is_coordinate(x.cell(0), "x")
        && names::is_coordinate(y.cell(0), "y")
    {
        let why = "its x and y seem to run along rows; transpose it, so that each row is a point";
        return Err(Invalid.error(why));
    }
    let counts_rows = numeric.first().is_some_and(|column| is_serial(&points, *column));
    let has_slip = first.cells().any(|cell| is_like_a_number(cell) && !is_number(cell));
    match *numeric {
        [x, y] if y == x + 1 && !has_slip => Ok([Some(x), Some(y), None]),
        [x, y, z] if z == x + 2 && !has_slip && !counts_rows => Ok([Some(x), Some(y), Some(z)]),
        _ => Err(Invalid.error(format!(
            "it has no header, and it is not clear which cells of row {} ({}) are x, y and z; give \
             their numbers from 1, as in --column x=1 --column y=2",
            first.line,
            cite(&first.text())
        ))),
    }
}

/// Whether `column` numbers the rows. It may start anywhere, and some rows may have been deleted.
fn is_serial(points: &[Row], column: usize) -> bool {
    let serial = |row: &Row| row.cell(column).replace(',', ".").parse().unwrap_or(f64::NAN);
    let serials: Vec<f64> = points.iter().map(serial).collect();
    let steps: Vec<_> = serials.windows(2).map(|pair| pair[1] - pair[0]).collect();
    serials.iter().all(|serial| *serial >= 0.0 && serial.fract() == 0.0)
        && steps.iter().all(|step| *step > 0.0)
        && 2 * steps.iter().filter(|step| **step == 1.0).count() >= steps.len().max(1)
}

fn check_units(
    delimiter: u8,
    first: &Row,
    columns: [Option<usize>; 3],
    reading: &Reading<'_>,
) -> Result<()> {
    let cells = columns.map(|column| first.cell(column.unwrap_or(usize::MAX)));
    let size = |axis: usize| cells[axis].replace(',', ".").parse().map_or(f64::NAN, f64::abs);
    let is_like_nikons = delimiter == b';' && size(0) < 100.0 && size(1) < 100.0 && size(2) > 100.0;
    let lacks_unit = |axis: usize| {
        reading.wanted[axis]
            && reading.unit(axis).is_none()
            && cells[axis].ends_with(char::is_numeric)
    };
    let is_told = !reading.wanted[2] || !reading.options.units.is_empty();
    if is_like_nikons && (!is_told || (0..3).any(lacks_unit)) {
        Err(Invalid.error(
            "it has no header, and looks like Nikon's text export, whose x and y seem to be in mm \
             and z in um; give a unit for each column, as in --unit x=mm --unit y=mm --unit z=um",
        ))
    } else if (0..3).any(lacks_unit) {
        Err(Invalid.error(
            "it has no header to name its units; give --unit, as in --unit mm, and also one such \
             as --unit z=um for a column that differs",
        ))
    } else {
        Ok(())
    }
}
