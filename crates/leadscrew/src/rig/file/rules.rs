//! Named positions, zones and the retract rule.

use super::axis::{Entry, place, span};
use crate::error::find;
use crate::files::Node;
use crate::{Result, Retract, RigInfo, Zone};

const ENDS: [&str; 2] = ["min", "max"];

/// Checks keys, names and quantities. With no axes listed, their names are not yet known.
pub(super) fn check(root: Node<'_>, axes: &[Entry<'_>]) -> Result<()> {
    let unit = |name: &str| match axes {
        [] => Ok(None),
        _ => find("axis", name, axes, |axis| axis.node.key).map(|(_, axis)| axis.unit),
    };
    let ends = |node: Node<'_>, axis: &str| {
        let unit = unit(axis)?;
        let [min, max] = ENDS.map(|key| node.read(key, |end| end.quantity(unit)));
        min?.or(max?).map(drop).ok_or_else(|| node.error("give min, max or both"))
    };
    for table in [root.section("positions")?, root.section("zones")?].concat() {
        if table.entries()?.is_empty() {
            return Err(table.error("it names no axis"));
        }
    }
    for position in root.section("positions")? {
        for value in position.entries()? {
            value.with(|value| value.quantity(unit(value.key)?))?;
        }
    }
    for zone in root.section("zones")? {
        for side in zone.entries()? {
            side.with(|side| ends(side.only(&ENDS)?, side.key))?;
        }
    }
    root.read("retract", |rule| {
        rule.only(&["axis", "min", "max", "before", "beyond"])?;
        ends(rule, &rule.require("axis", Node::text)?)?;
        rule.read("beyond", |beyond| beyond.quantity(None))?;
        rule.require("before", |before| before.list(|axis| unit(&axis.text()?)))
    })?;
    Ok(())
}

/// Adds the rules to a rig that has its axes.
pub(super) fn resolve(root: Node<'_>, rig: &mut RigInfo) -> Result<()> {
    for position in root.section("positions")? {
        let values = position.entries()?.into_iter().map(|value| {
            let axis = value.with(|value| rig.axis(value.key))?;
            Ok((axis.name.clone(), place(value, axis)?))
        });
        let values = values.collect::<Result<_>>()?;
        rig.name_position(position.key.to_owned(), values);
    }
    for zone in root.section("zones")? {
        let spans = zone.entries()?.into_iter().map(|side| {
            let axis = side.with(|side| rig.axis(side.key))?;
            Ok((axis.name.clone(), span(side, ENDS, axis)?))
        });
        let spans = spans.collect::<Result<_>>()?;
        rig.zones.push(Zone { name: zone.key.to_owned(), spans });
    }
    rig.retract = root.read("retract", |rule| {
        let axis = |name: Node<'_>| rig.axis(&name.text()?);
        let lift = rule.require("axis", axis)?;
        let before = rule.require("before", |before| before.list(axis))?;
        if before.is_empty() || before.contains(&lift) {
            return Err(rule.error(format!("`before` must list axes other than {}", lift.name)));
        }
        let beyond = rule.read("beyond", |beyond| {
            let distance = beyond.quantity(None)?;
            // A distance in counts differs from axis to axis, so take the least.
            before
                .iter()
                .try_fold(f64::MAX, |least, axis| Ok(least.min(axis.magnitude(distance)?.abs())))
        })?;
        Ok(Retract {
            axis: lift.name.clone(),
            safe: span(rule, ENDS, lift)?,
            before: before.iter().map(|axis| axis.name.clone()).collect(),
            beyond: beyond.unwrap_or(0.0),
        })
    })?;
    Ok(())
}
