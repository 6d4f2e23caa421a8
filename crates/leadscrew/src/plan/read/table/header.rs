//! The layout of a table whose header names its columns.

use leadscrew_protocol::text;

use super::numbers::is_number;
use super::parts::PartColumn;
use super::rows::{Row, SPACE, rows};
use super::{Layout, Top, bare, column_number};
use crate::ErrorKind::Invalid;
use crate::plan::COORDINATES;
use crate::plan::read::names::{self, cite, essence, is_coordinate, words};
use crate::plan::read::reading::Reading;
use crate::{Result, Unit};

/// Headers of the label's column, the most specific first.
const LABELS: &str = "label,name,fov id,well,id,position,point,region,region id,position name,\
    positionname,pos name,point name,position label,position id,point id,well name,well id,\
    site name,sample name,sample id,roi name,roi id,cell id,pos,site,sample,roi,fov,cell,tile,spot,\
    location,field,labels,names,title,bezeichnung,nom";

/// `None` if no row names the columns.
pub(super) fn layout(top: Top<'_>, reading: &mut Reading<'_>) -> Result<Option<Layout>> {
    let found = find(top, reading).or_else(|| bare::unknown_header(top, reading));
    let Some((delimiter, header)) = found else { return Ok(None) };
    let [x, y, z] = [0, 1, 2].map(|axis| match reading.wanted[axis] {
        true => column(&header, COORDINATES[axis], reading),
        false => Ok(None),
    });
    let (columns, label) = ([x?, y?, z?], column(&header, "label", reading)?);
    let counts_from_0 = COORDINATES.iter().any(|role| reading.column(role) == Some("0"));
    if bare::is_counting(&header) && !counts_from_0 {
        let row = header.line;
        reading.warn(&format!("row {row} is taken for a header that numbers the columns from 0"));
    }
    let units_row = units_row(top, delimiter, &header, columns);
    let mut units = [None; 3];
    for (axis, column) in columns.iter().enumerate() {
        let Some(column) = *column else { continue };
        let below = units_row.as_ref().and_then(|row| names::unit(row.cell(column)));
        units[axis] = unit(header.cell(column), below, axis, reading)?;
    }
    if let Some(unit) = reading.options.unit.filter(|unit| !units.contains(&Some(*unit))) {
        reading.warn(&format!("--unit {unit} is not used, since each column has its own unit"));
    }
    let parts = reading.options.parts.iter();
    let parts =
        parts.map(|(name, column)| PartColumn::find(name, column, &header, units_row.as_ref()));
    let parts = parts.collect::<Result<Vec<_>>>()?;
    for (index, name) in header.cells().enumerate() {
        let is_part = parts.iter().any(|part| part.index == index);
        if !columns.contains(&Some(index)) && label != Some(index) && !is_part {
            let below = units_row.as_ref().and_then(|row| names::unit(row.cell(index)));
            // With only one of x and y, any column could be the other.
            let lacks = |axis: usize| reading.wanted[axis] && columns[axis].is_none();
            let is_half = columns[..2].iter().any(Option::is_some) && (lacks(0) || lacks(1));
            skip_column(name, below.is_some() || is_half && !name.is_empty(), reading);
        }
    }
    Ok(Some(Layout {
        delimiter,
        top: header.line,
        body: units_row.map_or(header.line, |row| row.line) + 1,
        columns,
        parts,
        label,
        usual_label: usual_label(&header),
        units,
        model: header,
        has_header: true,
        has_comments: true,
    }))
}

/// The row below the header, if it has the units of the `columns`.
fn units_row(
    top: Top<'_>,
    delimiter: u8,
    header: &Row,
    columns: [Option<usize>; 3],
) -> Option<Row> {
    let mut row = rows(top.text, delimiter).flatten().find(|row| row.line > header.line)?;
    if delimiter == SPACE {
        row.unmark(header.len());
    }
    let mut cells = columns.iter().flatten().map(|column| row.cell(*column));
    let is_unit = |cell: &str| names::unit(cell).is_some() && !cell.contains(char::is_numeric);
    // Between spaces, a missing cell would shift the units to other columns.
    let is_units = (delimiter != SPACE || row.len() == header.len())
        && row.numbers() == 0
        && cells.clone().any(is_unit)
        && cells.all(|cell| ["", "-"].contains(&cell) || is_unit(cell));
    is_units.then_some(row)
}

/// The delimiter and the row that make the best header.
fn find(top: Top<'_>, reading: &Reading<'_>) -> Option<(u8, Row)> {
    let chosen = COORDINATES.iter().filter_map(|role| reading.column(role));
    // A row of numbers is never a header, or naming its cells would lose a point.
    let chosen: Vec<_> = chosen.filter(|name| !is_number(name)).map(words).collect();
    let is_known = |cell: &&str| {
        COORDINATES.iter().any(|name| is_coordinate(cell, name))
            || chosen.iter().any(|name| !name.is_empty() && *name == words(cell))
    };
    let score = |row: &Row| match row.cells().filter(is_known).count() {
        // A point may be called `x`.
        1 if row.numbers() >= 2 => 0,
        // But pandas calls nameless columns 0, 1 and so on, and no other column is called 0.
        // Above its index, the first cell is empty.
        0 if bare::is_counting(row) => {
            let is_name = |name: &&str| {
                *name == "0" || row.cell(0).is_empty() && row.cells().skip(1).any(|c| c == *name)
            };
            COORDINATES.iter().filter_map(|role| reading.column(role)).filter(is_name).count()
        }
        score => score,
    };
    let best = |delimiters: &[u8]| {
        let all = delimiters.iter().flat_map(|&own| top.rows(own).map(move |row| (own, row)));
        let rank = |row: &Row| (usize::MAX - score(row), row.line, usize::MAX - row.len());
        all.min_by_key(|(_, row)| rank(row)).filter(|(_, row)| score(row) > 0)
    };
    best(b",;\t|").or_else(|| {
        // Spaces are tried last as the delimiter, since any title has them. A header with spaces is
        // often written as a comment.
        let (_, mut header) = best(&[SPACE])?;
        let first = bare::first_point(top, header.line, reading);
        let (delimiter, width) = first.map_or((SPACE, 0), |(own, row)| (own, row.width()));
        header.unmark(width);
        (width == header.len() || delimiter == SPACE && width > 0).then_some((delimiter, header))
    })
}

fn usual_label(header: &Row) -> Option<usize> {
    let names: Vec<_> = header.cells().map(|cell| words(cell).join(" ")).collect();
    LABELS.split(',').find_map(|label| names.iter().position(|name| name == label))
}

/// The column for `role`: a coordinate or the label.
fn column(header: &Row, role: &str, reading: &Reading<'_>) -> Result<Option<usize>> {
    let those = |test: &dyn Fn(&str) -> bool| -> Vec<_> {
        header.cells().enumerate().filter(|(_, cell)| test(cell)).collect()
    };
    let found = match reading.column(role) {
        Some("") => return Ok(None),
        Some(name) => {
            let wanted = words(name);
            match those(&|cell| cell == name || !wanted.is_empty() && words(cell) == wanted) {
                found if !found.is_empty() => found,
                _ if is_number(name) => return column_number(role, name, header.len()).map(Some),
                _ => return Err(Invalid.error(text::unknown("column", name, header.cells()))),
            }
        }
        None if role == "label" => return Ok(usual_label(header)),
        None => those(&|cell| is_coordinate(cell, role)),
    };
    let doubtful = match found[..] {
        [(only, _)] => return Ok(Some(only)),
        [] => those(&|cell| essence(cell).iter().any(|word| word == role)),
        _ => found,
    };
    let is_usable = |name: &str| !names::is_autofocus(name) && !names::is_in_pixels(name);
    let names: Vec<_> = doubtful.iter().take(8).map(|(_, cell)| cite(cell)).collect();
    let names = names.join(", ");
    match doubtful.iter().any(|(_, name)| is_usable(name)) {
        _ if doubtful.is_empty() => Ok(None),
        true => Err(Invalid.error(format!(
            "it is not clear which column is {role}; choose from {names} with --column \
             {role}=NAME or its number, or none with --column {role}="
        ))),
        false => Err(Invalid.error(format!(
            "pixels and offsets are no stage positions, so {names} cannot be {role}; leave it \
             alone with --column {role}="
        ))),
    }
}

/// The unit of the column called `name`, which may have one `below` it.
fn unit(
    name: &str,
    below: Option<Unit>,
    axis: usize,
    reading: &mut Reading<'_>,
) -> Result<Option<Unit>> {
    reading.doubt_source(name, axis);
    let mut stated = [names::unit_of(name), below, reading.own_unit(axis)].into_iter().flatten();
    let first = stated.next();
    match first.zip(stated.find(|other| Some(*other) != first)) {
        Some((first, other)) => Err(Invalid.error(format!(
            "the column {} is in {first}, but the row of units or --unit says {other}",
            cite(name)
        ))),
        None => Ok(first.or(reading.options.unit)),
    }
}

fn skip_column(name: &str, is_suspect: bool, reading: &mut Reading<'_>) {
    let is_declined = |axis: usize| !reading.wanted[axis] && is_coordinate(name, COORDINATES[axis]);
    if (0..3).any(is_declined) {
        return;
    }
    let spaced = names::spaced(name);
    let is_unusable = [names::is_autofocus, names::is_like_a_switch, names::is_in_pixels];
    if (is_suspect || names::is_like_a_coordinate(name) || names::is_like_a_coordinate(&spaced))
        && !is_unusable.iter().any(|test| test(&spaced))
    {
        let warning = "not used, though it could be a coordinate: the column {}; --column can make \
                       it x, y or z, and --part another axis";
        reading.warn_of(cite(name), warning);
    } else if name.eq_ignore_ascii_case("channel") {
        reading.warn_of(cite(name), "not used: the column {}; --part channel reads it");
    } else {
        reading.skip_key(name);
    }
}
