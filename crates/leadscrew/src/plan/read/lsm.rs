//! Zeiss LSM position lists: blocks between BEGIN and END, of lines such as `X = 12.345 µm`.

use super::names::{self, cite};
use super::reading::{Reading, check_stated_count, micrometres, number};
use crate::ErrorKind::Invalid;
use crate::plan::Point;
use crate::plan::list::check_count;
use crate::units::split_number;
use crate::{Result, Unit};

pub(super) fn is_title(line: &str) -> bool {
    line.starts_with("Carl Zeiss LSM") && line.contains("Position list")
}

#[derive(Default)]
struct Blocks {
    depth: usize,
    stated: Option<usize>,
    /// The coordinates so far, inside a position's block.
    position: Option<[Option<f64>; 3]>,
}

pub(super) fn read(text: &str, reading: &mut Reading<'_>) -> Result<()> {
    reading.check_options("a Zeiss LSM list", Some(Unit::Micrometre), &[])?;
    let mut blocks = Blocks::default();
    let lines = text.lines().map(str::trim).zip(1_usize..).filter(|(line, _)| !line.is_empty());
    for (line, row) in lines.skip(1) {
        blocks.take(line, reading).map_err(|error| error.within(format_args!("line {row}")))?;
    }
    match blocks {
        Blocks { depth: 0, stated: Some(stated), .. } => {
            check_stated_count(stated, reading.list.0.len())
        }
        _ => Err(Invalid.error("it lacks an END or its NumberPositions; save it again")),
    }
}

impl Blocks {
    fn take(&mut self, line: &str, reading: &mut Reading<'_>) -> Result<()> {
        let misplaced = || Invalid.error(format!("{} is out of place", cite(line)));
        if let Some(name) = line.strip_prefix("BEGIN") {
            if self.position.is_some() {
                return Err(misplaced());
            }
            let serial = name.trim_start().strip_prefix("Position");
            let is_position = serial.is_some_and(|serial| serial.starts_with(char::is_numeric));
            (self.depth, self.position) = (self.depth + 1, is_position.then_some([None; 3]));
            return Ok(());
        } else if line == "END" {
            self.depth = self.depth.checked_sub(1).ok_or_else(misplaced)?;
            return match self.position.take() {
                Some(at @ [Some(_), Some(_), _]) => reading.push(Point::new("", at)),
                Some(_) => Err(Invalid.error("the position lacks its X or its Y")),
                None => Ok(()),
            };
        }
        let (key, value) = line.split_once('=').ok_or_else(misplaced)?;
        let (key, value) = (key.trim(), value.trim());
        if let Some(axis) = ["X", "Y", "Z"].iter().position(|axis| *axis == key) {
            let place =
                self.position.as_mut().filter(|at| at[axis].is_none()).ok_or_else(misplaced)?;
            place[axis] = Some(length(value)?);
        } else if key == "NumberPositions" {
            check_count(number(value)?)?;
            self.stated = Some(value.parse().map_err(|_| misplaced())?);
        } else if key == "RelativePositions" && number(value)? != 0.0 {
            return Err(Invalid.error(
                "this Zeiss LSM list has relative positions, and it is not known what they count \
                 from; save it with absolute positions",
            ));
        } else if key.starts_with("Reference") && length(value)? != 0.0 {
            reading.warn_of(cite(key), "not used, since the positions are absolute: {}");
        } else {
            reading.skip_field(key);
        }
        Ok(())
    }
}

fn length(text: &str) -> Result<f64> {
    let (value, unit) = split_number(text)?;
    let unit = names::unit(unit).filter(|_| !unit.contains(char::is_numeric));
    micrometres(value, unit.ok_or_else(|| Invalid.error(format!("{} has no unit", cite(text))))?)
}
