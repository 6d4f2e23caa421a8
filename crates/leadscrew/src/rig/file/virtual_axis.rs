//! An `[axes.NAME]` table that has `along`, and so describes a virtual axis.

use crate::axis::Combination;
use crate::files::Node;
use crate::{AxisInfo, Quantity, Result, RigInfo, Unit};

/// In micrometres a picosecond, in a vacuum. In air a delay is 0.03 % longer.
const SPEED_OF_LIGHT: f64 = 299.792_458;

pub(super) fn is_virtual(node: &Node<'_>) -> bool {
    node.get("along").is_some()
}

/// The real axes that it names, each with its share. A lone name has a share of 1.
pub(super) fn shares(node: Node<'_>) -> Result<Vec<(String, f64)>> {
    node.only(&["along", "unit", "passes", "offset", "speed"])?;
    let share = |entry: Node<'_>| match entry.text()?.trim().parse::<f64>() {
        Ok(share) if (1e-6..1e6).contains(&share.abs()) => Ok((entry.key.to_owned(), share)),
        _ => Err(entry.error("give its share as a plain number other than 0, or leave it out")),
    };
    node.require("along", |along| match along.entries() {
        Ok(entries) if entries.is_empty() => Err(along.error("it names no axis")),
        Ok(entries) => entries.into_iter().map(share).collect(),
        Err(_) => Ok(vec![(along.text()?, 1.0)]),
    })
}

/// `rig` has only its real axes.
pub(super) fn resolve(node: Node<'_>, rig: &RigInfo) -> Result<AxisInfo> {
    let shares = shares(node)?;
    let real = shares.iter().map(|(name, _)| node.require("along", |_| rig.axis(name)));
    let real = real.collect::<Result<Vec<_>>>()?;
    if real.iter().enumerate().any(|(index, axis)| real[..index].contains(axis)) {
        return Err(node.error("`along` names an axis twice"));
    } else if real.iter().any(|axis| axis.unit != real[0].unit || axis.shortest) {
        let why = "the axes in `along` must be all lengths or all angles, and none `shortest`";
        return Err(node.error(why));
    }

    let shown = node.read("unit", |unit| unit.text()?.parse::<Unit>())?;
    let is_delay = shown.is_some_and(|unit| unit.base() == Unit::Picosecond);
    let (unit, scale) = match (node.read("passes", Node::whole)?, is_delay) {
        (None, false) => (real[0].unit, 1.0),
        (Some(passes @ 1..), true) if real[0].unit == Unit::Micrometre => {
            (Unit::Picosecond, SPEED_OF_LIGHT / f64::from(passes))
        }
        _ => {
            return Err(node.error(
                "a delay line needs a stage with a length scale, a `unit` of ps or fs, and `passes`: \
                 how often the light covers the stage's travel, which is 2 for one retroreflector",
            ));
        }
    };
    let length = shares.iter().map(|(_, share)| share * share).sum::<f64>().sqrt();
    let axes = real.iter().zip(&shares).map(|(axis, own)| (&axis.name, own.1 / length * scale));
    let mut along = Combination { axes: axes.collect(), speed: None };
    let mut axis = AxisInfo::combining(node.key, unit, along.clone(), &real);
    axis.default_unit = shown;
    node.read("unit", |_| axis.magnitude(Quantity::new(1.0, shown.unwrap_or(unit))))?;
    along.speed =
        node.read("speed", |speed| match Quantity::parse_speed(&speed.text()?, shown)? {
            rate if rate.value > 0.0 => axis.magnitude(rate),
            _ => Err(speed.error("must be more than 0")),
        })?;
    let offset = node.read("offset", |offset| axis.distance(offset.quantity(shown)?))?;
    Ok(AxisInfo { offset: offset.unwrap_or(0.0), along: Some(along), ..axis })
}
