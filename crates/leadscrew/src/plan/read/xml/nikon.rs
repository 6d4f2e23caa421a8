//! Nikon NIS-Elements multipoint lists. Each datum is an element with a `value`.

use super::stream::{Element, Xml, missing, set_once, switch};
use crate::ErrorKind::Invalid;
use crate::plan::Point;
use crate::plan::read::names::cite;
use crate::plan::read::reading::{Reading, number};
use crate::{Result, Unit};

const COORDINATES: [&str; 3] = ["dXPosition", "dYPosition", "dZPosition"];

pub(super) fn read(xml: &mut Xml<'_>, root: &Element<'_>, reading: &mut Reading<'_>) -> Result<()> {
    reading.check_options("a Nikon list", Some(Unit::Micrometre), &[])?;
    let (mut includes_z, mut has_points) = (None, false);
    while let Some(element) = xml.descendant(root)? {
        let mut attributes = element.attributes()?;
        // Scripts name the points' elements as they please.
        let is_point = attributes.take("runtype").as_deref() == Some("NDSetupMultipointListItem");
        if is_point || element.name().starts_with("Point") {
            has_points = true;
            point(xml, &element, reading).map_err(|error| error.within(cite(element.name())))?;
        } else if element.name() == "bIncludeZ" {
            includes_z = Some(switch("bIncludeZ", &attributes.take("value").unwrap_or_default())?);
        } else if COORDINATES.contains(&element.name()) {
            return Err(Invalid.error(format!("`{}` is outside any point", element.name())));
        }
    }
    if !has_points && includes_z.is_none() {
        return Err(Invalid.error(
            "this XML is Nikon's, but no multipoint list; save one from the XY tab of ND Acquisition",
        ));
    }
    if includes_z == Some(false) {
        let heights = reading.list.0.iter_mut().filter_map(|point| point.z.take());
        if heights.filter(|z| *z != 0.0).count() > 0 {
            reading.warn("z is left alone, since Include Z (`bIncludeZ`) is off in the list");
        }
    }
    match reading.list.0.iter().any(|point| point.coordinates() == [None; 3]) {
        true => Err(Invalid.error("the list leaves z alone, and the options x and y")),
        false => Ok(()),
    }
}

fn point(xml: &mut Xml<'_>, point: &Element<'_>, reading: &mut Reading<'_>) -> Result<()> {
    let (mut label, mut at, mut is_checked) = (String::new(), [None; 3], true);
    while let Some(datum) = xml.child(point)? {
        let value = datum.attributes()?.take("value").unwrap_or_default();
        match datum.name() {
            "strName" => label = value,
            "bChecked" => is_checked = switch("bChecked", &value)?,
            "dPFSOffset" if number(&value).is_ok_and(|offset| offset <= 0.0) => {}
            "baUserData" => {}
            name => match COORDINATES.iter().position(|coordinate| *coordinate == name) {
                Some(axis) => set_once(&mut at[axis], name, &value)?,
                None => reading.skip_field(name.strip_prefix(['b', 'd']).unwrap_or(name)),
            },
        }
    }
    if !is_checked {
        reading.switched_off(cite(if label.is_empty() { point.name() } else { &label }));
        return Ok(());
    }
    match at[..2].iter().position(Option::is_none) {
        Some(axis) => Err(missing(COORDINATES[axis])),
        None => reading.push(Point::new(label, at)),
    }
}
