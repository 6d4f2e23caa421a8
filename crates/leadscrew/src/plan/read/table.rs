//! CSV and TSV, as people and spreadsheets save them.

use csv::StringRecord;
use leadscrew_protocol::text;

use super::ReadOptions;
use crate::ErrorKind::Invalid;
use crate::plan::write::unshield;
use crate::plan::{COORDINATES, Point, PositionList};
use crate::{Quantity, Result, Unit};

/// Headers of the label's column, the most specific first.
const LABELS: &[&str] =
    &["label", "name", "fov id", "well", "id", "position", "point", "region", "region id"];
/// How a spreadsheet's row of sums begins. Its numbers are no place to go.
const SUMMARIES: &[&str] = &["total", "totals", "grand total", "sum", "average", "mean"];
/// How far down the header may be.
const TITLE_ROWS: usize = 50;

/// The rows that are not empty, with their line numbers.
fn rows(text: &str, delimiter: u8) -> impl Iterator<Item = (usize, StringRecord)> {
    let mut builder = csv::ReaderBuilder::new();
    builder.has_headers(false).flexible(true).delimiter(delimiter).trim(csv::Trim::All);
    // Reading flexibly from valid text cannot fail.
    let records = builder.from_reader(text.as_bytes()).into_records().map_while(Result::ok);
    records.filter(|record| record.iter().any(|cell| !cell.is_empty())).map(|record| {
        let (line, byte) = record.position().map_or((0, 0), |at| (at.line(), at.byte()));
        let blank = text.as_bytes()[byte as usize..].iter().take_while(|byte| **byte == b'\n');
        (line as usize + blank.count(), record)
    })
}

fn words(header: &str) -> Vec<String> {
    let words = header.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty());
    words.map(str::to_lowercase).collect()
}

/// The words of `Stage X position (in mm)` that matter: `x` and `mm`.
fn essence(header: &str) -> Vec<String> {
    const FILLERS: [&str; 5] = ["position", "pos", "stage", "coordinate", "coord"];
    let bare = |word: &String| {
        let strip = |filler: &&str| word.strip_prefix(filler).or(word.strip_suffix(filler));
        FILLERS.iter().find_map(strip).unwrap_or(word).to_owned()
    };
    let mut words: Vec<_> =
        words(header).iter().map(bare).filter(|word| !word.is_empty()).collect();
    if words.len() == 3 && words[1] == "in" {
        words.remove(1);
    }
    words
}

fn is_coordinate(header: &str, name: &str) -> bool {
    match &essence(header)[..] {
        [only] => only == name,
        [first, unit] => first == name && unit.parse::<Unit>().is_ok(),
        _ => false,
    }
}

fn unit_of(header: &str) -> Option<Unit> {
    essence(header).get(1..)?.last()?.parse().ok()
}

/// The column for `role`: a coordinate or the label.
fn column(header: &StringRecord, role: &str, options: &ReadOptions) -> Result<Option<usize>> {
    let those = |test: &dyn Fn(&str) -> bool| -> Vec<_> {
        header.iter().enumerate().filter(|(_, cell)| test(cell)).collect()
    };
    let found = match options.columns.iter().find(|(given, _)| given == role) {
        Some((_, name)) if name.is_empty() => return Ok(None),
        Some((_, name)) => Some(those(&|cell| words(cell) == words(name)))
            .filter(|found| !found.is_empty())
            .ok_or_else(|| Invalid.error(text::unknown("column", name, header)))?,
        None if role == "label" => {
            let named =
                |label: &&str| header.iter().position(|cell| words(cell).join(" ") == *label);
            return Ok(LABELS.iter().find_map(named));
        }
        None => those(&|cell| is_coordinate(cell, role)),
    };
    let doubtful = match found[..] {
        [(only, _)] => return Ok(Some(only)),
        [] => those(&|cell| essence(cell).iter().any(|word| word == role)),
        _ => found,
    };
    let names: Vec<_> = doubtful.iter().map(|(_, cell)| format!("`{cell}`")).collect();
    match names.is_empty() {
        true => Ok(None),
        false => Err(Invalid.error(format!(
            "it is not clear which column is {role}; choose from {} with --column {role}=NAME, or \
             none with --column {role}=",
            names.join(", ")
        ))),
    }
}

/// The delimiter and the row that make the best header.
fn find_header(text: &str, options: &ReadOptions) -> Result<(u8, usize, StringRecord)> {
    let known = |cell: &&str| {
        cell.len() < 200
            && (COORDINATES.iter().any(|name| is_coordinate(cell, name))
                || options
                    .columns
                    .iter()
                    .any(|(_, name)| !name.is_empty() && words(name) == words(cell)))
    };
    let top = &text
        [..(0..=text.len().min(1 << 18)).rfind(|end| text.is_char_boundary(*end)).unwrap_or(0)];
    let candidates = b",;\t|".iter().flat_map(|&delimiter| {
        rows(top, delimiter).take(TITLE_ROWS).map(move |(line, row)| (delimiter, line, row))
    });
    let score = |row: &StringRecord| row.iter().filter(known).count();
    let best = candidates
        .min_by_key(|(_, line, row)| (usize::MAX - score(row), *line, usize::MAX - row.len()));
    best.filter(|(.., row)| score(row) > 0).ok_or_else(|| {
        Invalid.error(
            "it does not begin as JSON, useq or a plan does, and no header names an x, y or z \
             column; begin a table with a row such as \
             `label,x (mm),y (mm)`, or name its columns with --column x=NAME",
        )
    })
}

/// Whether numbers have a decimal comma. `1,234` and `1.234` alone could also be thousands. Each
/// cell comes with its line and its column's unit.
fn has_decimal_comma(
    cells: impl Iterator<Item = (usize, String, Option<Unit>)>,
    delimiter: u8,
) -> Result<bool> {
    // Only where the comma is the decimal mark do spreadsheets put semicolons between cells.
    let usual = usize::from(delimiter == b';');
    let mut doubtful = None;
    let mut sure = [false; 2];
    for (line, cell, unit) in cells {
        // Tabs come from every country, and no stage travels a thousand of any larger unit.
        let is_open =
            !b",;".contains(&delimiter) && matches!(unit, Some(Unit::Micrometre | Unit::Nanometre));
        for (kind, mark) in ['.', ','].into_iter().enumerate() {
            let Some((whole, rest)) = cell.split_once(mark) else { continue };
            let whole = whole.trim_start_matches(|c: char| !c.is_ascii_digit());
            let digits = rest.chars().take_while(char::is_ascii_digit).count();
            if digits != 3 || !(1..=3).contains(&whole.len()) || whole.starts_with('0') {
                sure[kind] = true;
            } else if kind != usual || is_open {
                doubtful.get_or_insert_with(|| (line, cell.clone()));
            }
        }
    }
    match (sure, doubtful) {
        ([true, _], _) => Ok(false),
        ([_, true], _) => Ok(true),
        (_, None) => Ok(usual == 1),
        (_, Some((line, cell))) => Err(Invalid.error(format!(
            "row {line}: `{cell}` could have decimals or thousands; give --decimal point or \
             --decimal comma"
        ))),
    }
}

fn length(cell: &str, unit: Option<Unit>, decimal_comma: bool) -> Result<f64> {
    let (stray, mark) = if decimal_comma { ('.', "comma") } else { (',', "point") };
    if cell.contains(stray) {
        return Err(Invalid.error(format!(
            "`{cell}` has a `{stray}`, but the table has a decimal {mark}; write every number \
             alike, with no thousands separator"
        )));
    }
    let mut groups = cell.split(|c: char| c.is_whitespace() || "'’".contains(c)).skip(1);
    if cell.starts_with(|c: char| !c.is_alphabetic())
        && groups.any(|group| group.starts_with(|c: char| c.is_ascii_digit()))
    {
        return Err(
            Invalid.error(format!("write `{cell}` as one number, with no thousands separator"))
        );
    }
    if unit.is_none() && cell.ends_with(|c: char| c.is_ascii_digit()) {
        return Err(
            Invalid.error("it has no unit; put one in the header, as in `x (mm)`, or give --unit")
        );
    }
    Quantity::parse(&cell.replace(',', "."), unit)?.in_unit(Unit::Micrometre)
}

pub(super) fn read(text: &str, options: &ReadOptions) -> Result<PositionList> {
    let roles = [&COORDINATES[..], &["label"]].concat();
    if let Some((role, _)) = options.columns.iter().find(|(role, _)| !roles.contains(&&**role)) {
        return Err(Invalid.error(text::unknown("coordinate", role, roles)));
    }
    let (delimiter, header_line, header) = find_header(text, options)?;
    let [x, y, z] = COORDINATES.map(|name| column(&header, name, options));
    let (columns, label) = ([x?, y?, z?], column(&header, "label", options)?);
    for (index, cell) in header.iter().enumerate() {
        if !columns.contains(&Some(index)) && unit_of(cell).is_some() {
            log::warn!("the column `{cell}` is not used; --column can make it x, y or z");
        }
    }
    let units = columns.map(|column| unit_of(&header[column?]).or(options.unit));
    let width = |row: &StringRecord| (0..row.len()).rfind(|index| !row[*index].is_empty());
    let is_comment = |row: &StringRecord| row[0].starts_with('#') && row.len() < header.len();
    let body =
        || rows(text, delimiter).filter(|(line, row)| *line > header_line && !is_comment(row));
    let numbers = body().flat_map(|(line, row)| {
        let cell = |i: usize| Some((line, row.get(columns[i]?)?.to_owned(), units[i]));
        [0, 1, 2].map(cell).into_iter().flatten()
    });
    let decimal_comma =
        options.decimal_comma.map_or_else(|| has_decimal_comma(numbers, delimiter), Ok)?;

    let mut points = PositionList::default();
    for (line, row) in body() {
        let label = label.and_then(|label| row.get(label)).map_or("", unshield);
        let blank = Point { row: line, ..Point::new(label, [None; 3]) };
        let is_cut = columns[..2].iter().flatten().any(|column| *column >= row.len());
        let swallows_rows = row.iter().any(|cell| {
            cell.lines()
                .skip(1)
                .any(|line| line.split(char::from(delimiter)).count() >= header.len())
        });
        if width(&row) > width(&header) || is_cut || swallows_rows {
            return Err(blank.blame(Invalid.error(
                "its cells do not match the header; look for a stray quote or a decimal comma",
            )));
        }
        if SUMMARIES.iter().any(|word| row[0].trim_end_matches(':').eq_ignore_ascii_case(word)) {
            return Err(blank.blame(Invalid.error("it looks like a summary; delete or rename it")));
        }
        let [x, y, z] = [0, 1, 2].map(|i| {
            let Some(column) = columns[i] else { return Ok(None) };
            let cell = row.get(column).filter(|cell| !cell.is_empty());
            cell.map(|cell| length(cell, units[i], decimal_comma)).transpose().map_err(|error| {
                blank.blame(error.within(format_args!("column `{}`", &header[column])))
            })
        });
        points.push(Point { x: x?, y: y?, z: z?, ..blank })?;
    }
    // A blank z is usual, but half of a place on the stage may be a slip.
    if points.0.iter().any(|point| point.x.is_some() && point.y.is_some())
        && let Some(half) = points.0.iter().find(|point| point.x.is_some() != point.y.is_some())
    {
        log::warn!("row {} has only one of x and y, so the other axis is left alone", half.row);
    }
    Ok(points)
}
