//! Leica LAS X Mark and Find lists (.maf), which are in metres.

use super::stream::{Attributes, Element, Xml, missing, switch};
use crate::ErrorKind::Invalid;
use crate::plan::Point;
use crate::plan::read::names::cite;
use crate::plan::read::reading::{Choice, Reading, micrometres};
use crate::{Result, Unit};

/// The microscope's own focus, as against a galvanometer stage.
const FOCUS: &str = "z-wide";
const MOST_DRIVES: usize = 16;

pub(super) fn read(xml: &mut Xml<'_>, root: &Element<'_>, reading: &mut Reading<'_>) -> Result<()> {
    reading.check_options("a Leica list", Some(Unit::Metre), &[Choice::ZDevice])?;
    while let Some(point) = xml.child(root)? {
        if !point.is_or_warn("XYZStagePointDefinition", reading) {
            continue;
        }
        let mut given = point.attributes()?;
        let label = given.take("PositionIdentifier").unwrap_or_default();
        let (x, y) = (length(&mut given, "StageXPos")?, length(&mut given, "StageYPos")?);
        if given.optional("AFCOffset")?.is_some_and(|offset| offset > 0.0) {
            reading.skip_autofocus("AFCOffset");
        }
        if given.optional("Sections")?.is_some_and(|sections| sections > 1.0) {
            reading.skip_plan("Sections");
        }
        given.skip_rest(reading);
        let drives = drives(xml, &point, reading)?;
        let drives: Vec<_> = drives.iter().map(|(name, z)| (name.as_str(), *z)).collect();
        let z = reading.height(&drives, FOCUS)?;
        reading.push(Point::new(label, [Some(x), Some(y), z]))?;
    }
    reading.check_z_device()
}

fn length(given: &mut Attributes, name: &str) -> Result<f64> {
    match given.optional(name)?.ok_or_else(|| missing(name))? {
        metres if metres.abs() < 1.0 => micrometres(metres, Unit::Metre),
        far => Err(Invalid.error(format!("`{name}` is {far:?}, which cannot be Leica's metres"))),
    }
}

/// The name and the height of each focus drive of a point.
fn drives(
    xml: &mut Xml<'_>,
    point: &Element<'_>,
    reading: &mut Reading<'_>,
) -> Result<Vec<(String, f64)>> {
    let mut drives = Vec::new();
    while let Some(element) = xml.descendant(point)? {
        if element.name() == point.name() || drives.len() > MOST_DRIVES {
            return Err(Invalid.error("a point holds another, or too many heights"));
        } else if element.name() != "AdditionalZPosition" {
            continue;
        }
        let mut given = element.attributes()?;
        let by_mode = match given.take("ZMode").as_deref() {
            Some("1") => "z-galvo",
            Some("2") => FOCUS,
            _ => "unnamed",
        };
        let name = given.take("ZUseModeName").unwrap_or_else(|| by_mode.to_owned());
        match given.take("Valid").map_or(Ok(true), |valid| switch("Valid", &valid))? {
            true => drives.push((name, length(&mut given, "ZPosition")?)),
            false => reading.warn_of(cite(&name), "not used where it is marked as not valid: {}"),
        }
    }
    Ok(drives)
}
