//! Finding the dimensions on a rig, and checking every value that needs no route.

use leadscrew_protocol::text;

use super::cell::Cell;
use super::shape::{Kind, Scale};
use super::{Column, Dimension};
use crate::ErrorKind::Invalid;
use crate::{
    Axis, Consent, Controller, InstrumentKind, Quantity, Result, Rig, Selector, Value, call,
};

/// So many of a setting's values fit in one call to a server.
const BATCH: usize = 2000;

/// A part of the rig, with its target for each value of the dimension at `place`.
pub(super) struct Scanned<P, T> {
    pub place: usize,
    pub part: P,
    pub targets: Vec<T>,
}

pub(super) struct Setting {
    pub controller: Controller,
    pub name: String,
    /// Whether writing it is an operation, which only a stop of the rig ends.
    pub lasts: bool,
    /// The axes that writing it moves.
    moves: Vec<String>,
}

impl Setting {
    pub fn is_emission(&self, rig: &Rig) -> bool {
        rig.info().instruments.iter().any(|own| {
            own.kind == InstrumentKind::Laser
                && own.controller == self.controller.name()
                && self.name.strip_prefix(&own.prefix) == Some("output")
        })
    }
}

#[derive(Default)]
pub(super) struct Parts {
    pub axes: Vec<Scanned<Axis, Quantity>>,
    pub selectors: Vec<Scanned<Selector, u32>>,
    pub settings: Vec<Scanned<Setting, Value>>,
}

impl Parts {
    /// Adds the dimension at `place`, and gives its targets as the table has them.
    pub fn add(
        &mut self,
        rig: &Rig,
        (place, dimension): (usize, &Dimension),
        consent: Consent,
    ) -> Result<Scale> {
        let name = dimension.name();
        let values = |labels| dimension.values(labels).map_err(|error| error.within(name));
        if let Ok(axis) = rig.axis(name) {
            self.add_axis(place, axis, &values(None)?)
        } else if let Ok(selector) = rig.selector(name) {
            let slots = values(Some(&selector.info().labels))?;
            self.add_selector(place, selector.clone(), &slots)
        } else {
            let setting = locate(rig, name)?;
            self.add_setting(place, name, setting, &values(None)?, consent)
        }
    }

    /// Its column is in the unit of its first value.
    fn add_axis(&mut self, place: usize, axis: Axis, values: &[String]) -> Result<Scale> {
        let info = axis.info();
        let targets = values.iter().map(|value| info.parse(value)).collect::<Result<Vec<_>>>()?;
        let unit = targets[0].unit;
        let cell = |target: &Quantity| {
            info.place(*target)?;
            Ok(target.in_unit(unit).map_err(|error| error.on_axis(&info.name))?.into())
        };
        let values = targets.iter().map(cell).collect::<Result<_>>()?;
        let column = Column::new(&info.name, Some(unit.symbol()));
        warn_of_travel(&axis, &targets)?;
        self.axes.push(Scanned { place, part: axis, targets });
        Ok(Scale { column, kind: Kind::Axis, values })
    }

    fn add_selector(&mut self, place: usize, part: Selector, values: &[String]) -> Result<Scale> {
        let info = part.info();
        let targets = values.iter().map(|own| info.slot_named(own)).collect::<Result<Vec<_>>>()?;
        let cell = |slot: &u32| match info.label(*slot) {
            Some(label) => Cell::Text(label.replace(char::is_control, " ")),
            None => Cell::Number(slot.to_string()),
        };
        let (column, values) = (Column::new(&info.name, None), targets.iter().map(cell).collect());
        self.selectors.push(Scanned { place, part, targets });
        Ok(Scale { column, kind: Kind::Selector, values })
    }

    fn add_setting(
        &mut self,
        place: usize,
        shown: &str,
        (controller, name): (Controller, String),
        values: &[String],
        consent: Consent,
    ) -> Result<Scale> {
        let targets = Vec::from_iter(values.iter().cloned().map(Value::Text));
        let mut part = Setting { controller, name, lasts: false, moves: Vec::new() };
        let mut readings = Vec::new();
        for batch in targets.chunks(BATCH) {
            let checked = part.controller.check_set(&part.name, batch, consent)?;
            let call::SettingCheck { name, values, moves, lasts } = checked;
            (part.name, part.lasts) = (name, lasts);
            part.moves.extend(moves);
            readings.extend(values);
        }
        let is_same = |own: &Setting| {
            (own.controller.name(), &own.name) == (part.controller.name(), &part.name)
        };
        if self.settings.iter().any(|own| is_same(&own.part)) {
            return Err(Invalid.error(format!("`{shown}` is named twice")));
        }
        let column = Column::new(shown, readings.first().and_then(|first| first.unit.as_deref()));
        let values = readings.iter().map(|reading| (&reading.value).into()).collect();
        self.settings.push(Scanned { place, part, targets });
        Ok(Scale { column, kind: Kind::Setting, values })
    }

    /// Refuses a setting that would take one of `motors` off the route that was checked.
    pub fn check_independent(&self, motors: &[Axis]) -> Result<()> {
        for Setting { name, moves, .. } in self.settings.iter().map(|own| &own.part) {
            if let Some(axis) =
                motors.iter().find(|axis| moves.iter().any(|own| own == axis.name()))
            {
                let why = format!("the setting {name} moves it too; scan one or the other");
                return Err(Invalid.error(why).on_axis(axis.name()));
            }
        }
        Ok(())
    }
}

/// The setting of a dimension that is neither an axis nor a selector.
fn locate(rig: &Rig, name: &str) -> Result<(Controller, String)> {
    let mut is_setting = name.contains('.');
    for controller in rig.controllers() {
        let is_meant = |own: &str| own.rsplit('.').next().unwrap_or(own).eq_ignore_ascii_case(name);
        is_setting |= controller.settings()?.iter().any(|own| is_meant(&own.name));
    }
    if is_setting {
        return rig.locate_setting(name);
    }
    let axes = rig.info().axes.iter().map(|axis| &axis.name);
    let parts = axes.chain(rig.info().selectors.iter().map(|selector| &selector.name));
    let unknown = text::unknown("dimension", name, parts);
    Err(Invalid.error(format!("{unknown}; a writable setting that `get` lists will do too")))
}

/// A stage's travel is nominal, and counts from home, so it refuses nothing.
fn warn_of_travel(axis: &Axis, targets: &[Quantity]) -> Result<()> {
    let info = axis.info();
    let is_beyond = |to: &&Quantity| info.place(**to).is_ok_and(|to| !info.travel.contains(to));
    if let Some(first) = targets.iter().find(is_beyond).filter(|_| !info.shortest)
        && axis.status()?.homed == Some(true)
    {
        log::warn!(
            "axis {}: {first} is beyond the stage's travel, unless the position has been set \
             since homing",
            info.name
        );
    }
    Ok(())
}
