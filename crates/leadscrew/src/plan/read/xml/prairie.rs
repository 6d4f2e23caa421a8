//! Prairie View's stage locations (.xy).

use super::stream::{Element, Xml};
use crate::ErrorKind::Invalid;
use crate::plan::Point;
use crate::plan::read::reading::{Choice, Reading, number};
use crate::{Result, Unit};

/// `z` has a number for each focus device. They have no names, so they go by their places.
const DEVICES: [&str; 4] = ["1", "2", "3", "4"];

pub(super) fn read(xml: &mut Xml<'_>, root: &Element<'_>, reading: &mut Reading<'_>) -> Result<()> {
    reading.check_options("a Prairie View list", Some(Unit::Micrometre), &[Choice::ZDevice])?;
    while let Some(location) = xml.descendant(root)? {
        if !location.is_or_warn("StageLocation", reading) {
            continue;
        }
        let mut given = location.attributes()?;
        let (x, y) = (given.required("x")?, given.required("y")?);
        let mut heights = Vec::new();
        for height in given.take("z").iter().flat_map(|heights| heights.split(',')) {
            let device = DEVICES.get(heights.len());
            let device = device.ok_or_else(|| Invalid.error("`z` has too many numbers"))?;
            heights.push((*device, number(height).map_err(|error| error.within("z"))?));
        }
        let z = reading.height(&heights, if heights.len() == 1 { DEVICES[0] } else { "" })?;
        reading.push(Point::new(given.take("index").unwrap_or_default(), [Some(x), Some(y), z]))?;
        given.skip_rest(reading);
    }
    reading.check_z_device()
}
