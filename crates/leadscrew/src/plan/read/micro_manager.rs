//! Micro-Manager 1.4 and 2.0 position lists, on their own or in an acquisition's metadata.

use leadscrew_protocol::text;
use serde_json::Value;

use super::json::Json;
use super::names::cite;
use super::reading::{Choice, Reading};
use super::tree::{list, name, number, required};
use crate::ErrorKind::Invalid;
use crate::plan::Point;
use crate::{Result, Unit};

/// The positions of a file, and how each is laid out.
pub(super) struct List<'a> {
    key: &'static str,
    positions: Json<'a>,
    entry: fn(&Value) -> Result<Entry>,
}

/// A position as any version has it.
struct Entry {
    label: String,
    /// The default XY stage and the default Z stage.
    defaults: [String; 2],
    devices: Vec<(String, Vec<f64>)>,
}

/// `None` if `root` is not Micro-Manager's.
pub(super) fn find(root: Json<'_>) -> Result<Option<List<'_>>> {
    let keys = ["Summary", "POSITIONS", "VERSION", "format", "major_version", "map"];
    let mut found = [Json::NULL; 6];
    let is_whole = root.fill(keys, &mut found, |_, _| Ok(()));
    let [summary, positions, old_version, format, version, map] = found;
    // An acquisition that was cut off leaves its metadata unfinished, after the summary.
    if summary.is_map() {
        return match summary.get(["StagePositions", "InitialPositionList"])? {
            [positions, _] if positions.is_list() => {
                Ok(Some(List { key: "StagePositions", positions, entry: new_entry }))
            }
            [_, positions] if positions.is_list() => {
                Ok(Some(List { key: "InitialPositionList", positions, entry: summary_entry }))
            }
            _ => Err(Invalid.error("it is Micro-Manager's metadata, but with no position list")),
        };
    }
    is_whole?;
    if !positions.is_null() {
        check_version("VERSION", old_version, 3.0)?;
        return Ok(Some(List { key: "POSITIONS", positions, entry: old_entry }));
    } else if format.tree()? != "Micro-Manager Property Map" {
        return Ok(None);
    }
    check_version("major_version", version, 2.0)?;
    let [positions] = map.get(["StagePositions"])?[0].get(["array"])?;
    Ok(Some(List { key: "StagePositions", positions, entry: new_entry }))
}

fn check_version(key: &str, version: Json<'_>, newest: f64) -> Result<()> {
    match if version.is_null() { newest } else { number(&version.tree()?)? } {
        version if version <= newest => Ok(()),
        version => {
            Err(Invalid.error(format!("{key} {version} is newer than this leadscrew reads")))
        }
    }
}

pub(super) fn read(list: List<'_>, reading: &mut Reading<'_>) -> Result<()> {
    let uses = [Choice::XyDevice, Choice::ZDevice];
    reading.check_options("a Micro-Manager list", Some(Unit::Micrometre), &uses)?;
    list.positions.positions(list.key, |position| {
        let entry = (list.entry)(position)?;
        let [x, y] = entry.stage(reading)?;
        let lone = entry.devices.iter().filter(|device| device.1.len() == 1);
        let lone: Vec<_> = lone.map(|(name, values)| (name.as_str(), values[0])).collect();
        let z = reading.height(&lone, &entry.defaults[1])?;
        reading.push(Point::new(entry.label, [x, y, z]))
    })?;
    let options = reading.options;
    let is_chosen = options.xy_device.is_some() && !options.devices_name_output;
    if is_chosen && reading.wanted[0] && reading.list.0.iter().all(|point| point.x.is_none()) {
        return Err(Invalid.error("--xy-device does not apply: the list has no XY stage"));
    }
    reading.check_z_device()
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

/// A list wraps each value with its type, and metadata does not.
fn unwrapped(value: &Value) -> &Value {
    value.get("scalar").or(value.get("array")).unwrap_or(value)
}

fn numbers(values: &Value, what: &str) -> Result<Vec<f64>> {
    list(unwrapped(values), what)?.iter().map(number).collect()
}

fn new_entry(position: &Value) -> Result<Entry> {
    let device = |device: &Value| {
        Ok((name(unwrapped(&device["Device"])), numbers(&device["Position_um"], "Position_um")?))
    };
    let devices = list(unwrapped(&position["DevicePositions"]), "DevicePositions")?;
    Ok(Entry {
        label: name(unwrapped(&position["Label"])),
        defaults: ["DefaultXYStage", "DefaultZStage"].map(|key| name(unwrapped(&position[key]))),
        devices: devices.iter().map(device).collect::<Result<_>>()?,
    })
}

/// A position in the metadata of version 1.4, which names no default stages.
fn summary_entry(position: &Value) -> Result<Entry> {
    let devices = position["DeviceCoordinatesUm"].as_object();
    let devices = devices.ok_or_else(|| Invalid.error("`DeviceCoordinatesUm` is missing"))?;
    let device = |(name, values): (&String, &Value)| Ok((name.clone(), numbers(values, name)?));
    Ok(Entry {
        label: name(&position["Label"]),
        defaults: Default::default(),
        devices: devices.iter().map(device).collect::<Result<_>>()?,
    })
}

impl Entry {
    /// The x and y of the stage in the options, or else of the default one or the only one.
    fn stage(&self, reading: &mut Reading<'_>) -> Result<[Option<f64>; 2]> {
        if reading.wanted[..2] == [false; 2] {
            return Ok([None; 2]);
        }
        let chosen = reading.options.xy_device.as_deref();
        let stages: Vec<_> = self.devices.iter().filter(|device| device.1.len() == 2).collect();
        let names = stages.iter().map(|device| device.0.as_str());
        let named = stages.iter().find(|device| device.0 == chosen.unwrap_or(&self.defaults[0]));
        let stage = match (named, chosen, &stages[..]) {
            (Some(stage), ..) | (_, None, [stage]) => Some(stage),
            (_, _, []) => None,
            (_, Some(chosen), _) => {
                let unknown = Invalid.error(text::unknown("device", chosen, names));
                return Err(unknown.within("--xy-device"));
            }
            (_, None, _) => {
                return Err(Invalid.error(format!(
                    "the list does not say which device is the stage; choose from {} with \
                     --xy-device",
                    Vec::from_iter(names).join(", ")
                )));
            }
        };
        if let (Some(stage), None) = (stage, named)
            && !self.defaults[0].is_empty()
        {
            reading.warn_of(
                cite(&stage.0),
                "{} is used as x and y, though it is not the default stage",
            );
        }
        for (name, values) in &self.devices {
            if values.len() > 1 && stage.is_none_or(|stage| stage.0 != *name) {
                reading.warn_of(cite(name), "not used, since it is not the XY stage: {}");
            }
        }
        Ok([0, 1].map(|i| stage.map(|stage| stage.1[i])))
    }
}
