//! What all readers share: the options, the points so far, and the warnings.

use std::fmt::Display;

use indexmap::{IndexMap, IndexSet};
use leadscrew_protocol::text;

use super::ReadOptions;
use super::names::{self, cite};
use crate::ErrorKind::Invalid;
use crate::plan::list::check_count;
use crate::plan::{COORDINATES, Channel, Point, PositionList};
use crate::units::split_number;
use crate::{Quantity, Result, Unit};

/// The most things that one warning names, and the most that it counts.
const NAMED: usize = 8;
const COUNTED: usize = 1000;

/// An option that only some formats have a use for.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Choice {
    Unit,
    Decimal,
    Columns,
    XyDevice,
    ZDevice,
    Sheet,
    Sequence,
}

pub(super) struct Reading<'a> {
    pub options: &'a ReadOptions,
    /// Whether x, y and z are wanted. Those that are not are taken out of every point.
    pub wanted: [bool; 3],
    pub list: PositionList,
    label_bytes: usize,
    /// Each warning, and what it is about.
    warnings: IndexMap<String, IndexSet<String>>,
}

impl<'a> Reading<'a> {
    pub fn new(options: &'a ReadOptions) -> Result<Self> {
        let columns: Vec<_> = options.columns.iter().map(|(role, _)| role.as_str()).collect();
        check_roles("--column", &columns, &["x", "y", "z", "label"])?;
        let units: Vec<_> = options.units.iter().map(|(role, _)| role.as_str()).collect();
        check_roles("--unit", &units, &COORDINATES)?;
        let is_own = |name: &str| COORDINATES.iter().any(|own| own.eq_ignore_ascii_case(name));
        let why = "--part is for other parts than x, y and z, whose columns --column chooses";
        Invalid.unless(!options.parts.iter().any(|part| is_own(&part.0)), why)?;
        let mut reading = Self {
            options,
            wanted: [true; 3],
            list: PositionList::default(),
            label_bytes: 0,
            warnings: IndexMap::new(),
        };
        let devices = [&options.xy_device, &options.xy_device, &options.z_device];
        reading.wanted = [0, 1, 2].map(|i| {
            reading.column(COORDINATES[i]) != Some("") && devices[i].as_deref() != Some("")
        });
        Ok(reading)
    }

    /// What the options give as the column for `role`.
    pub fn column(&self, role: &str) -> Option<&'a str> {
        self.options.columns.iter().find(|(given, _)| given == role).map(|(_, name)| name.as_str())
    }

    /// The unit that the options give for this coordinate alone.
    pub fn own_unit(&self, axis: usize) -> Option<Unit> {
        self.options.units.iter().find(|(role, _)| role == COORDINATES[axis]).map(|(_, unit)| *unit)
    }

    pub fn unit(&self, axis: usize) -> Option<Unit> {
        self.own_unit(axis).or(self.options.unit)
    }

    /// Refuses the options that `format` has no use for. One that asks for what the format does
    /// anyway, such as its own `unit`, is met.
    pub fn check_options(&self, format: &str, unit: Option<Unit>, uses: &[Choice]) -> Result<()> {
        let options = self.options;
        let is_named = |device: &Option<String>| {
            device.as_ref().is_some_and(|name| !name.is_empty()) && !options.devices_name_output
        };
        let given = [
            (
                Choice::Unit,
                (0..3).any(|axis| self.unit(axis).is_some_and(|given| Some(given) != unit)),
                "--unit",
                "it has its own units",
            ),
            (
                Choice::Decimal,
                options.decimal_comma == Some(true),
                "--decimal comma",
                "its numbers have a decimal point",
            ),
            (
                Choice::Columns,
                options.columns.iter().any(|(_, name)| !name.is_empty()),
                "--column with a name",
                match uses.contains(&Choice::ZDevice) {
                    true => "it has devices, and --z-device chooses the focus",
                    false => "it has no columns",
                },
            ),
            (Choice::XyDevice, is_named(&options.xy_device), "--xy-device", "it names no stages"),
            (Choice::ZDevice, is_named(&options.z_device), "--z-device", "it names no devices"),
            (Choice::Sheet, options.sheet.is_some(), "--sheet", "it is no workbook"),
            (Choice::Columns, !options.parts.is_empty(), "--part", "it has no columns"),
            (Choice::Sequence, options.whole_sequence, "--whole-sequence", "it is not useq's"),
        ];
        match given.iter().find(|(choice, is_given, ..)| *is_given && !uses.contains(choice)) {
            Some((.., option, why)) => {
                Err(Invalid.error(format!("{option} does not apply to {format}: {why}")))
            }
            None => Ok(()),
        }
    }

    /// Refuses `count` more points with labels of `length`, if they would cross a limit.
    pub fn check_room(&self, count: usize, length: usize) -> Result<()> {
        check_count(self.list.0.len() as f64 + count as f64)?;
        match self.label_bytes as f64 + count as f64 * length as f64 {
            bytes if bytes <= PositionList::MAX_BYTES as f64 => Ok(()),
            _ => Err(Invalid.error("the names are too long for so many points; shorten them")),
        }
    }

    /// The z of a place for a stack or a channel to count from. A focus map replaces it later.
    pub fn focus(&self, z: Option<f64>) -> Option<f64> {
        z.or((self.options.focus_map.is_some() || !self.wanted[2]).then_some(0.0))
    }

    pub fn push(&mut self, mut point: Point) -> Result<()> {
        let given = point.coordinates();
        [point.x, point.y, point.z] = [0, 1, 2].map(|i| given[i].filter(|_| self.wanted[i]));
        if self.column("label") == Some("") {
            point.label = String::new();
        }
        self.check_room(1, point.label.len())?;
        self.label_bytes += point.label.len();
        self.list.push(point)
    }

    pub fn warn(&mut self, warning: &str) {
        if !self.warnings.contains_key(warning) && self.warnings.len() < COUNTED {
            self.warnings.insert(warning.to_owned(), IndexSet::new());
        }
    }

    /// Adds `thing` to those that stand for the `{}` in `warning`.
    pub fn warn_of(&mut self, thing: impl Display, warning: &str) {
        self.warn(warning);
        if let Some(things) = self.warnings.get_mut(warning).filter(|all| all.len() < COUNTED) {
            things.insert(thing.to_string());
        }
    }

    pub fn switched_off(&mut self, point: impl Display) {
        self.warn_of(point, "skipped, being switched off: {}");
    }

    pub fn skip_autofocus(&mut self, name: &str) {
        self.warn_of(cite(name), "not used, since an autofocus offset is no height: {}");
    }

    pub fn skip_plan(&mut self, name: &str) {
        self.warn_of(cite(name), "not carried out, since only positions are read: {}");
    }

    /// Warns of a part of a useq sequence that is carried out on request.
    pub fn skip_unasked(&mut self, name: &str) {
        let warning = "not carried out, since only positions are read: {}; --whole-sequence runs \
                       channels, z plans and time plans";
        self.warn_of(cite(name), warning);
    }

    pub fn skip_switch(&mut self, name: &str) {
        let warning = "not obeyed, though it looks like an on/off flag: {}; delete any point that \
                       must not be visited";
        self.warn_of(cite(name), warning);
    }

    /// Warns of a field that is not read, if its name says that it could matter.
    pub fn skip_field(&mut self, name: &str) {
        self.skip_field_like(name, name);
    }

    /// The same for a name that a person chose, whose words may be told apart by capitals.
    pub fn skip_key(&mut self, name: &str) {
        self.skip_field_like(name, &names::spaced(name));
    }

    fn skip_field_like(&mut self, name: &str, words: &str) {
        if names::is_autofocus(words) {
            self.skip_autofocus(name);
        } else if names::is_like_a_switch(words) {
            self.skip_switch(name);
        } else if names::is_like_a_coordinate(name) || names::is_like_a_coordinate(words) {
            self.warn_of(cite(name), "not used, though it looks like a coordinate: {}");
        }
    }

    /// Warns if what is read as this coordinate is, by its name, no place of the stage.
    pub fn doubt_source(&mut self, name: &str, axis: usize) {
        if axis == 2 && names::is_autofocus(&names::spaced(name)) {
            self.warn_of(cite(name), "{} is used as z, though it looks like an autofocus offset");
        } else if names::is_in_pixels(name) {
            self.warn_of(cite(name), "used as a length, though it seems to be in pixels: {}");
        }
    }

    /// The z of a point with these focus `devices`: that of the one in the options, or else of the
    /// `default`.
    pub fn height(&mut self, devices: &[(&str, f64)], default: &str) -> Result<Option<f64>> {
        if !self.wanted[2] || devices.is_empty() {
            return Ok(None);
        }
        let find = |name: &str| devices.iter().find(|device| device.0 == name);
        let focus = match self.options.z_device.as_deref() {
            Some(chosen) => Some(find(chosen).ok_or_else(|| {
                let names = devices.iter().map(|device| device.0);
                Invalid.error(text::unknown("device", chosen, names)).within("--z-device")
            })?),
            None => find(default).filter(|_| !names::is_autofocus(default)),
        };
        for (name, _) in devices {
            let warning = match (focus, names::is_autofocus(name)) {
                (Some(focus), _) if focus.0 == *name => {
                    self.doubt_source(name, 2);
                    continue;
                }
                (None, true) if *name == default => {
                    "z is left alone, since the list's focus device {} looks like an autofocus \
                     offset, which is no height; name the real focus with --z-device"
                }
                (_, true) => {
                    self.skip_autofocus(name);
                    continue;
                }
                (Some(_), false) => "not used, since another device is the focus: {}",
                (None, false) => {
                    "z is left alone where the list does not say which device is the focus; \
                     choose from {} with --z-device"
                }
            };
            self.warn_of(cite(name), warning);
        }
        Ok(focus.map(|device| device.1))
    }

    /// Refuses a focus device in the options that gave no point its z.
    pub fn check_z_device(&self) -> Result<()> {
        let is_chosen = self.options.z_device.is_some() && !self.options.devices_name_output;
        match is_chosen && self.wanted[2] && self.list.0.iter().all(|point| point.z.is_none()) {
            true => Err(Invalid.error("--z-device does not apply: the list has no focus device")),
            false => Ok(()),
        }
    }

    pub fn finish(mut self) -> PositionList {
        if self.list.0.is_empty() {
            self.warn("it has no points");
        }
        // A blank z is usual, but half of a place on the stage may be a slip.
        let points = &self.list.0;
        if points.iter().any(|point| point.x.is_some() && point.y.is_some())
            && let Some(half) = points.iter().find(|point| point.x.is_some() != point.y.is_some())
        {
            let row = half.row;
            self.warn(&format!(
                "row {row} has only one of x and y, so the other axis is left alone"
            ));
        }
        for (warning, things) in self.warnings {
            let mut named = Vec::from_iter(things.iter().take(NAMED).cloned()).join(", ");
            match things.len() {
                0..=NAMED => {}
                COUNTED => named += " and many more",
                count => named += &format!(" and {} more", count - NAMED),
            }
            let warning = if things.is_empty() { warning } else { warning.replace("{}", &named) };
            log::warn!("{warning}");
            self.list.1.push(warning);
        }
        self.list
    }
}

fn check_roles(option: &str, given: &[&str], known: &[&str]) -> Result<()> {
    for (index, role) in given.iter().enumerate() {
        if !known.contains(role) {
            return Err(Invalid.error(text::unknown("coordinate", role, known)).within(option));
        } else if given[..index].contains(role) {
            return Err(Invalid.error(format!("{option} is given twice for {role}")));
        }
    }
    Ok(())
}

/// `point` with the part that `--part name` reads as `value`. A bare number is in `unit`.
pub(super) fn with_part(point: Point, name: &str, value: &str, unit: &str) -> Result<Point> {
    match (name, split_number(value)) {
        _ if value.is_empty() => Ok(point),
        ("channel", _) => point.with_channel(Channel::new(value)),
        // A script may have written slot 2 as 2.0.
        (_, Ok((number, ""))) => Ok(point.with_part(name, format!("{number}{unit}"))),
        _ => Ok(point.with_part(name, value)),
    }
}

/// A number as programs write it.
pub(super) fn number(text: &str) -> Result<f64> {
    let number = text.trim().parse().ok().filter(|number: &f64| number.is_finite());
    number.ok_or_else(|| Invalid.error(format!("{} is not a number", cite(text))))
}

pub(super) fn micrometres(value: f64, unit: Unit) -> Result<f64> {
    Quantity::new(value, unit).in_unit(Unit::Micrometre)
}

/// Refuses a file that has not as many positions as it says.
pub(super) fn check_stated_count(stated: usize, found: usize) -> Result<()> {
    match stated == found {
        true => Ok(()),
        false => Err(Invalid.error(format!(
            "it says that it has {stated} positions, but has {found}; save it again, or correct \
             the count if you have edited it"
        ))),
    }
}
