//! MetaMorph's stage memory lists (.STG).

use super::names::{self, cite};
use super::reading::{Choice, Reading, check_stated_count, micrometres, number};
use crate::ErrorKind::Invalid;
use crate::plan::list::check_count;
use crate::plan::{COORDINATES, Point};
use crate::{Result, Unit};

const FORMAT: &str = "a MetaMorph list";
/// More cells than any version has on a line.
const MOST_CELLS: usize = 32;

pub(super) fn is_title(line: &str) -> bool {
    line.trim_start_matches('"').starts_with("Stage Memory List")
}

fn cells(line: &str) -> Vec<&str> {
    line.split(',').take(MOST_CELLS).map(str::trim).collect()
}

pub(super) fn read(text: &str, reading: &mut Reading<'_>) -> Result<()> {
    // A spreadsheet pads short lines with commas.
    let lines = text.lines().map(|line| line.trim().trim_end_matches([',', ' ']));
    let mut lines = lines.zip(1_usize..).filter(|(line, _)| !line.is_empty()).skip(1);
    let mut next = || lines.next().ok_or_else(|| Invalid.error("it ends before its positions"));
    let count = |(line, row): (&str, usize)| {
        let count = line.parse::<usize>();
        count.map_err(|_| Invalid.error(format!("line {row}: {} is no count", cite(line))))
    };
    let units = units(next()?.0, reading)?;
    for _ in 0..count(next()?)? {
        next()?;
    }
    let stated = count(next()?)?;
    check_count(stated as f64)?;
    for (line, row) in lines {
        let point = point(line, units, reading);
        reading.push(point.map_err(|error| error.within(format_args!("line {row}")))?)?;
    }
    check_stated_count(stated, reading.list.0.len())
}

/// The second line has seven numbers, then two units.
fn units(line: &str, reading: &mut Reading<'_>) -> Result<[Unit; 3]> {
    let cells = cells(line);
    let (numbers, named) = cells.split_at(cells.len().saturating_sub(2));
    if numbers.iter().any(|cell| number(cell) != Ok(0.0)) {
        reading.warn("the numbers on its second line are not used, though they may be an origin");
    }
    let units: Vec<_> = named.iter().map(|name| names::unit(name)).collect();
    if let [Some(first), Some(second)] = units[..]
        && first == second
    {
        return reading.check_options(FORMAT, Some(first), &[]).map(|()| [first; 3]);
    }
    reading.check_options(FORMAT, None, &[Choice::Unit])?;
    match [0, 1, 2].map(|axis| reading.unit(axis)) {
        [Some(x), Some(y), Some(z)] => Ok([x, y, z]),
        _ => Err(Invalid.error(format!(
            "its units are {}, which is not clear; give --unit, and also --unit z=UNIT if they \
             differ",
            cite(&named.join(", "))
        ))),
    }
}

/// A name, x, y, z, then from version 5 an autofocus offset and a second z, and last some flags.
fn point(line: &str, units: [Unit; 3], reading: &mut Reading<'_>) -> Result<Point> {
    let split = match line.strip_prefix('"') {
        Some(line) => line.match_indices('"').find_map(|(end, _)| {
            Some((&line[..end], line[end + 1..].trim_start().strip_prefix(',')?))
        }),
        None => line.split_once(','),
    };
    let (label, rest) = split.unwrap_or_default();
    let cells = cells(rest);
    let flag = |cell: &&str| cell.starts_with(char::is_alphabetic).then(|| names::switch(cell))?;
    let numbers = &cells[..cells.iter().take_while(|cell| flag(cell).is_none()).count()];
    let has_decimal_comma = rest.contains(", ")
        && rest
            .split(',')
            .take(numbers.len())
            .skip(1)
            .any(|cell| cell.starts_with(char::is_numeric));
    if !(3..=5).contains(&numbers.len()) || numbers.len() == cells.len() || has_decimal_comma {
        return Err(Invalid.error(
            "it is not a name, x, y, z and flags; look for a stray comma or quote, or a cut",
        ));
    }
    let length = |index: usize, axis: usize| {
        let length = number(numbers[index]).and_then(|value| micrometres(value, units[axis]));
        length.map(Some).map_err(|error| error.within(COORDINATES[axis]))
    };
    let at = [length(0, 0)?, length(1, 1)?, length(2, 2)?];
    if numbers.get(3).is_some_and(|offset| number(offset) != Ok(0.0)) {
        reading.skip_autofocus("AF offset");
    }
    if numbers.len() == 5 && ![at[2], Some(0.0)].contains(&length(4, 2)?) {
        reading.warn("the second z (Z2) is not used");
    }
    let flags: Vec<_> = cells.iter().filter_map(flag).collect();
    if !matches!(flags[..], [true, true] | [false, true, true]) {
        let warning = "visited, though with unusual on/off flags whose meaning is not known: {}";
        reading.warn_of(cite(label), warning);
    }
    Ok(Point::new(label, at))
}
