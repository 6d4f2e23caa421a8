//! Micro-Manager 1.4 and 2.0 position lists.

use std::collections::BTreeSet;

use leadscrew_protocol::text;
use serde_json::Value;

use super::ReadOptions;
use super::tree::{list, name, number, optional, required};
use crate::ErrorKind::Invalid;
use crate::Result;
use crate::plan::{Point, PositionList};

/// A position as either version has it.
struct Entry {
    label: String,
    /// The default XY stage and the default Z stage.
    defaults: [String; 2],
    devices: Vec<(String, Vec<f64>)>,
}

pub(super) fn is_list(tree: &Value) -> bool {
    tree.get("POSITIONS").is_some() || tree["format"] == "Micro-Manager Property Map"
}

pub(super) fn read(tree: &Value, options: &ReadOptions) -> Result<PositionList> {
    let is_old = tree.get("POSITIONS").is_some();
    let (key, newest) = if is_old { ("VERSION", 3.0) } else { ("major_version", 2.0) };
    if let Some(version) = optional(tree, key)?.filter(|version| *version > newest) {
        return Err(Invalid.error(format!("{key} {version} is newer than this leadscrew reads")));
    }
    let positions = match is_old {
        true => list(&tree["POSITIONS"], "POSITIONS")?,
        false => list(&tree["map"]["StagePositions"]["array"], "StagePositions")?,
    };
    let (mut points, mut unused) = (PositionList::default(), BTreeSet::new());
    for (index, position) in positions.iter().enumerate() {
        let entry = if is_old { old_entry(position) } else { new_entry(position) };
        let point = entry.and_then(|entry| {
            let xy = entry.choose(2, &entry.defaults[0], options.xy_device.as_deref())?;
            let z = entry.choose(1, &entry.defaults[1], options.z_device.as_deref())?;
            if z.is_none() && options.z_device.is_none() {
                let lone = entry.devices.iter().filter(|device| device.1.len() == 1);
                unused.extend(lone.map(|device| device.0.clone()));
            }
            Ok(Point::new(&entry.label, [xy.map(|xy| xy[0]), xy.map(|xy| xy[1]), z.map(|z| z[0])]))
        });
        points
            .push(point.map_err(|error| error.within(format_args!("position {}", index + 1)))?)?;
    }
    if !unused.is_empty() {
        log::warn!(
            "z is left alone where the list does not say which device is the focus; choose from \
             {} with --z-device",
            Vec::from_iter(unused).join(", ")
        );
    }
    Ok(points)
}

fn old_entry(position: &Value) -> Result<Entry> {
    // A device of one axis keeps its value in X.
    let device = |device: &Value| {
        let keys = ["X", "Y", "Z"].into_iter().take(required(device, "AXES")? as usize);
        Ok((name(&device["DEVICE"]), keys.map(|key| required(device, key)).collect::<Result<_>>()?))
    };
    Ok(Entry {
        label: name(&position["LABEL"]),
        defaults: ["DEFAULT_XY_STAGE", "DEFAULT_Z_STAGE"].map(|key| name(&position[key])),
        devices: list(&position["DEVICES"], "DEVICES")?
            .iter()
            .map(device)
            .collect::<Result<_>>()?,
    })
}

fn new_entry(position: &Value) -> Result<Entry> {
    let device = |device: &Value| {
        let values = list(&device["Position_um"]["array"], "Position_um")?;
        Ok((name(&device["Device"]["scalar"]), values.iter().map(number).collect::<Result<_>>()?))
    };
    let devices = list(&position["DevicePositions"]["array"], "DevicePositions")?;
    Ok(Entry {
        label: name(&position["Label"]["scalar"]),
        defaults: ["DefaultXYStage", "DefaultZStage"].map(|key| name(&position[key]["scalar"])),
        devices: devices.iter().map(device).collect::<Result<_>>()?,
    })
}

impl Entry {
    /// The values of the device with so many `axes` that is `chosen`, or else is the `default`.
    fn choose(&self, axes: usize, default: &str, chosen: Option<&str>) -> Result<Option<&[f64]>> {
        let fitting: Vec<_> = self.devices.iter().filter(|device| device.1.len() == axes).collect();
        let names: Vec<_> = fitting.iter().map(|device| device.0.as_str()).collect();
        let wanted = chosen.unwrap_or(default);
        if let Some((_, values)) = fitting.iter().find(|device| device.0 == wanted) {
            return Ok(Some(values));
        }
        match (chosen, &fitting[..]) {
            (Some(""), _) | (_, []) => Ok(None),
            (Some(chosen), _) => Err(Invalid.error(text::unknown("device", chosen, names))),
            (None, [(_, only)]) if axes == 2 => Ok(Some(only)),
            // A device of one axis may be an autofocus offset, which is no height.
            (None, _) if axes == 1 => Ok(None),
            (None, _) => Err(Invalid.error(format!(
                "the list does not say which device is the stage; choose from {} with --xy-device",
                names.join(", ")
            ))),
        }
    }
}
