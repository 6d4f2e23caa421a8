//! An `[axes.NAME]` table.

use crate::axis::AxisOptions;
use crate::controller::Worker;
use crate::files::Node;
use crate::units::tidy;
use crate::{AxisInfo, Quantity, Result, Span, Unit, parse_duration};

const LENGTHS: &[&str] =
    &["offset", "min", "max", "dial_min", "dial_max", "tolerance", "backlash", "home_position"];
const RATES: &[(&str, u8)] = &[("speed", 1), ("backlash_speed", 1), ("acceleration", 2)];
const OTHERS: &[&str] = &[
    "controller",
    "channel",
    "unit",
    "step",
    "stage",
    "direction",
    "settle",
    "retries",
    "require_homing",
    "shortest",
    "release_focus_lock",
];

/// What can be known of an axis before its controller is open.
pub(super) struct Entry<'a> {
    pub node: Node<'a>,
    pub unit: Option<Unit>,
    options: AxisOptions,
    direction: f64,
    retries: u32,
    require_homing: bool,
}

impl<'a> Entry<'a> {
    pub fn read(node: Node<'a>) -> Result<Self> {
        let rates: Vec<_> = RATES.iter().map(|rate| rate.0).collect();
        node.only(&[LENGTHS, &rates, OTHERS].concat())?;
        let unit = node.read("unit", |unit| unit.text()?.parse())?;
        let direction = node.read("direction", |direction| match &*direction.text()? {
            "1" | "+1" => Ok(1.0),
            "-1" => Ok(-1.0),
            _ => Err(direction.error("must be 1 or -1")),
        })?;
        let settle = node.read("settle", |settle| parse_duration(&settle.text()?))?;
        let entry = Self {
            node,
            unit,
            options: AxisOptions {
                step: node.read("step", |step| step.quantity(unit))?,
                tolerance: node.read("tolerance", |tolerance| tolerance.quantity(unit))?,
                settle: settle.map(|settle| settle.as_secs_f64()),
                shortest: node.read("shortest", Node::switch)?,
            },
            direction: direction.unwrap_or(1.0),
            retries: node.read("retries", Node::whole)?.unwrap_or(0),
            require_homing: node.read("require_homing", Node::switch)?.unwrap_or(false),
        };
        for key in LENGTHS {
            node.read(key, |length| length.quantity(unit))?;
        }
        for &(key, order) in RATES {
            entry.rate(key, order)?;
        }
        Ok(entry)
    }

    pub fn rate(&self, key: &str, order: u8) -> Result<Option<Quantity>> {
        self.node.read(key, |node| match Quantity::parse_rate(&node.text()?, self.unit, order)? {
            rate if rate.value > 0.0 => Ok(rate),
            _ => Err(node.error("must be more than 0")),
        })
    }

    /// Sets up the axis at `index` on `worker`.
    pub fn resolve(&self, worker: &Worker, index: usize) -> Result<AxisInfo> {
        let (node, own, address) = (self.node, &self.options, &worker.axis_options[index]);
        let options = AxisOptions {
            step: own.step.or(address.step),
            tolerance: own.tolerance.or(address.tolerance),
            settle: own.settle.or(address.settle),
            shortest: own.shortest.or(address.shortest),
        };
        let mut axis = AxisInfo::new(&worker.info.name, &worker.description.axes[index], &options)?;
        axis.name = node.key.to_owned();
        axis.default_unit = self.unit.or(axis.default_unit);
        (axis.retries, axis.require_homing) = (self.retries, self.require_homing);
        axis.release_focus_lock = node.read("release_focus_lock", |key| match key.switch()? {
            true if axis.focus_lock.is_none() => Err(key.error("this axis has no focus lock")),
            releases => Ok(releases),
        })? == Some(true);
        if let Some(unit) = self.unit {
            node.require("unit", |_| axis.magnitude(Quantity::new(1.0, unit)))?;
        }

        // Until it has its direction and offset, the axis reads in dial coordinates.
        let dial = axis.clone();
        let backlash = node.read("backlash", |value| dial.distance(value.quantity(self.unit)?))?;
        axis.backlash = backlash.unwrap_or(0.0) * self.direction;
        axis.backlash_speed =
            self.rate("backlash_speed", 1)?.map(|speed| dial.magnitude(speed)).transpose()?;
        axis.step *= self.direction;
        let offset = node.read("offset", |value| axis.distance(value.quantity(self.unit)?))?;
        let offset = offset.unwrap_or(0.0);
        let to_user = |span: Span| {
            let (low, high) = span.ends();
            let place = |dial: f64| tidy(dial * self.direction + offset);
            Span::between(place(low), place(high))
        };
        (axis.offset, axis.range, axis.travel) =
            (offset, to_user(dial.range), to_user(dial.travel));
        let dial_limits = to_user(span(node, ["dial_min", "dial_max"], &dial)?);
        axis.limits = match span(node, ["min", "max"], &axis)? {
            limits if !limits.is_bounded() => dial_limits,
            limits if !dial_limits.is_bounded() => limits,
            _ => return Err(node.error("give min and max, or dial_min and dial_max, not both")),
        };
        axis.home_position = node.read("home_position", |value| place(value, &axis))?;
        Ok(axis)
    }
}

pub(super) fn place(node: Node<'_>, axis: &AxisInfo) -> Result<f64> {
    node.with(|node| axis.place(node.quantity(axis.default_unit)?))
}

/// The interval between the values under two keys, either of which may be missing.
pub(super) fn span(node: Node<'_>, [low, high]: [&str; 2], axis: &AxisInfo) -> Result<Span> {
    let end = |key| {
        node.read(key, |end| match end.quantity(axis.default_unit)?.unit {
            Unit::Counts if axis.step < 0.0 => Err(end.error(
                "counts run backwards on this axis, so this end is ambiguous; give a length, an \
                 angle, or dial_min and dial_max",
            )),
            _ => place(end, axis),
        })
    };
    match (end(low)?, end(high)?) {
        (Some(min), Some(max)) if min >= max => Err(node.error(format!(
            "{low} ({}) must be below {high} ({})",
            axis.show(min),
            axis.show(max)
        ))),
        (min, max) => Ok(Span { min, max }),
    }
}
