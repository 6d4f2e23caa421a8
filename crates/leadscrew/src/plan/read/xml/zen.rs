//! Zeiss ZEN's stage marks (.czstm), and the positions of its experiments (.czexp).

use super::stream::{Element, Xml, missing, set_once, switch};
use crate::ErrorKind::Invalid;
use crate::plan::Point;
use crate::plan::generate::join;
use crate::plan::read::names::cite;
use crate::plan::read::reading::{Reading, number};
use crate::{Result, Unit};

const FORMAT: &str = "a Zeiss ZEN list";
const USED: &str = "IsUsedForAcquisition";
const LONGEST_WELL_NAME: usize = 1000;

pub(super) fn read_marks(
    xml: &mut Xml<'_>,
    root: &Element<'_>,
    reading: &mut Reading<'_>,
) -> Result<()> {
    reading.check_options(FORMAT, Some(Unit::Micrometre), &[])?;
    while let Some(mark) = xml.descendant(root)? {
        if mark.is_or_warn("StageMark", reading) {
            let mut given = mark.attributes()?;
            let at = [Some(given.required("X")?), Some(given.required("Y")?), given.optional("Z")?];
            reading.push(Point::new(given.take("ItemIndex").unwrap_or_default(), at))?;
            given.skip_rest(reading);
        }
    }
    Ok(())
}

pub(super) fn read_experiment(
    xml: &mut Xml<'_>,
    root: &Element<'_>,
    reading: &mut Reading<'_>,
) -> Result<()> {
    reading.check_options(FORMAT, Some(Unit::Micrometre), &[])?;
    let mut experiment = Experiment { xml, reading, has_tiles: false };
    experiment.search(root, "", true)?;
    match experiment.has_tiles && reading.list.0.is_empty() {
        true => Err(Invalid.error(
            "this Zeiss ZEN experiment has only tile regions, and it is not known where \
             ZEN lays their tiles; --skip-grids reads their centres",
        )),
        false => Ok(()),
    }
}

struct Experiment<'a, 'x, 'r> {
    xml: &'a mut Xml<'x>,
    reading: &'a mut Reading<'r>,
    /// Whether a region of several tiles has been skipped.
    has_tiles: bool,
}

impl Experiment<'_, '_, '_> {
    /// Reads the regions inside `parent`, which belong to `well`, and are used if it `is_on`.
    fn search(&mut self, parent: &Element<'_>, well: &str, is_on: bool) -> Result<()> {
        let first = self.reading.list.0.len();
        let mut is_used = true;
        while let Some(element) = self.xml.child(parent)? {
            let mut given = element.attributes()?;
            let flag = given.take("IsActivated");
            let is_on = flag.map_or(Ok(true), |flag| switch("IsActivated", &flag))? && is_on;
            let name = given.take("Name").unwrap_or_default();
            match element.name() {
                "SingleTileRegion" | "TileRegion" => {
                    self.region(&element, join(well, &name), is_on)?;
                }
                "SingleTileRegionArray" if name.len() > LONGEST_WELL_NAME => {
                    return Err(Invalid.error("a well's name is too long to repeat; shorten it"));
                }
                "SingleTileRegionArray" => self.search(&element, &name, is_on)?,
                USED if parent.name() == "SingleTileRegionArray" => {
                    is_used = switch(USED, &self.xml.text(&element)?)?;
                }
                kind => {
                    if is_on && ["ZStackSetup", "TimeSeriesSetup"].contains(&kind) {
                        self.reading.skip_plan(kind);
                    }
                    self.search(&element, well, is_on)?;
                }
            }
        }
        // A well's flag may come after its positions.
        while !is_used
            && self.reading.list.0.len() > first
            && let Some(point) = self.reading.list.0.pop()
        {
            self.reading.switched_off(cite(&point.label));
        }
        Ok(())
    }

    fn region(&mut self, region: &Element<'_>, label: String, mut is_on: bool) -> Result<()> {
        let ([mut x, mut y, mut z], mut tiles) = ([None; 3], 1.0);
        while let Some(part) = self.xml.child(region)? {
            let name = part.name();
            if name == "SupportPoints" && self.xml.child(&part)?.is_some() {
                self.reading.skip_plan(name);
            } else if ["X", "Y", "Z", "CenterPosition", "Columns", "Rows", USED].contains(&name) {
                let text = self.xml.text(&part)?;
                match name {
                    "X" => set_once(&mut x, name, &text)?,
                    "Y" => set_once(&mut y, name, &text)?,
                    "Z" => set_once(&mut z, name, &text)?,
                    "CenterPosition" => {
                        let (first, second) = text.split_once(',').unwrap_or((&text, ""));
                        set_once(&mut x, name, first)?;
                        set_once(&mut y, name, second)?;
                    }
                    USED => is_on &= switch(name, &text)?,
                    _ => tiles *= number(&text).map_err(|error| error.within(name))?,
                }
            }
        }
        if !is_on {
            self.reading.switched_off(cite(&label));
        } else if tiles != 1.0 && !self.reading.options.skip_grids {
            self.has_tiles = true;
            let warning =
                "skipped, being regions of several tiles: {}; --skip-grids reads their centres";
            self.reading.warn_of(cite(&label), warning);
        } else if x.is_none() || y.is_none() {
            return Err(missing(if x.is_none() { "X" } else { "Y" }).within(cite(&label)));
        } else {
            self.reading.push(Point::new(label, [x, y, z]))?;
        }
        Ok(())
    }
}
