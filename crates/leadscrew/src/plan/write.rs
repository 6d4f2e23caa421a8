//! Writing position lists.

use indexmap::IndexSet;
use quick_xml::escape::escape;
use serde_json::{Value, json};

use super::read::is_special_label;
use super::{Point, PositionList};
use crate::ErrorKind::Invalid;
use crate::Result;

pub(super) const CSV_HEADER: &str = "label,x (um),y (um),z (um)";

/// Whether a spreadsheet would take `label` for a formula or a number, were it not for apostrophes.
fn needs_shield(label: &str) -> bool {
    let bare = label.trim_start_matches('\'').trim_start();
    bare.starts_with(['=', '+', '-', '@']) || bare.parse::<f64>().is_ok()
}

/// A label on one line, which a spreadsheet keeps as text.
pub(crate) fn shield(label: &str) -> String {
    let label = label.replace(char::is_control, " ");
    if needs_shield(&label) { format!("'{label}") } else { label }
}

/// That as a CSV cell.
pub(crate) fn label_cell(label: &str) -> String {
    let label = shield(label);
    match label.contains([',', ';', '"']) {
        true => format!("\"{}\"", label.replace('"', "\"\"")),
        false => label,
    }
}

/// Undoes the apostrophe of [`shield`].
pub(crate) fn unshield(cell: &str) -> &str {
    cell.strip_prefix('\'').filter(|label| needs_shield(label)).unwrap_or(cell)
}

pub(super) fn number_cells(values: [Option<f64>; 3]) -> String {
    values.map(|value| value.map(|value| value.to_string()).unwrap_or_default()).join(",")
}

/// The columns for what a list's points have besides their places. Each cell has its comma before it.
pub(super) struct Columns {
    has_channels: bool,
    has_times: bool,
    parts: IndexSet<String>,
}

impl Columns {
    pub fn of(list: &PositionList) -> Self {
        let names = list.0.iter().flat_map(|point| point.parts().map(|(name, _)| name));
        Self {
            has_channels: list.0.iter().any(|point| point.channel().is_some()),
            has_times: list.0.iter().any(|point| point.time_point().is_some()),
            parts: IndexSet::<_>::from_iter(names).into_iter().map(str::to_owned).collect(),
        }
    }

    /// Whether the cells of a log's `header` hold any such column.
    pub fn are_among(header: &str) -> bool {
        header
            .split(',')
            .any(|name| ["channel", "time point"].contains(&name) || name.starts_with("target "))
    }

    /// `prefix` goes before the name of each part.
    pub fn header(&self, prefix: &str) -> String {
        let parts = self.parts.iter().map(|name| label_cell(&format!("{prefix}{name}")));
        self.join("channel".into(), "time point,due (s)".into(), parts)
    }

    pub fn cells(&self, point: &Point) -> String {
        let channel = point.channel().map(|own| label_cell(&own.name)).unwrap_or_default();
        let time =
            point.time_point().map(|own| format!("{},{}", own.index + 1, own.due.as_secs_f64()));
        let value = |name: &String| {
            point.parts().find(|part| part.0 == name).map(|part| label_cell(part.1))
        };
        let parts = self.parts.iter().map(|name| value(name).unwrap_or_default());
        self.join(channel, time.unwrap_or_else(|| ",".into()), parts)
    }

    fn join(&self, channel: String, time: String, parts: impl Iterator<Item = String>) -> String {
        let own = [self.has_channels.then_some(channel), self.has_times.then_some(time)];
        own.into_iter().flatten().chain(parts).flat_map(|cell| [",".to_owned(), cell]).collect()
    }
}

impl PositionList {
    /// The list as CSV, in micrometres. Channels, time points and parts take further columns.
    pub fn to_csv(&self) -> String {
        let columns = Columns::of(self);
        let mut csv = format!("{CSV_HEADER}{}\n", columns.header(""));
        for point in &self.0 {
            let label = label_cell(&point.label);
            let quote = if is_special_label(&label) { "\"" } else { "" };
            csv += &format!("{quote}{label}{quote},{}", number_cells(point.coordinates()));
            csv += &(columns.cells(point) + "\n");
        }
        csv
    }

    fn require_plain(&self, program: &str) -> Result<()> {
        let why = format!(
            "{program}'s list holds only places, and this has channels, time points or parts; write it as CSV, or leave those out"
        );
        Invalid.unless(self.0.iter().all(Point::is_plain), why)
    }

    /// The list for Micro-Manager 2.0, whose configuration has stages of these names.
    pub fn to_micro_manager(&self, xy_device: &str, z_device: &str) -> Result<String> {
        self.require_plain("Micro-Manager")?;
        let text = |text: &str| json!({ "type": "STRING", "scalar": text });
        let device = |name: &str, values: &[f64]| json!({ "Device": text(name), "Position_um": { "type": "DOUBLE", "array": values } });
        let position = |point: &Point| {
            if point.x.is_some() != point.y.is_some() {
                return Err(
                    point.blame(Invalid.error("Micro-Manager needs both x and y, or neither"))
                );
            }
            let xy = point.x.zip(point.y).map(|(x, y)| device(xy_device, &[x, y]));
            let devices: Value =
                xy.into_iter().chain(point.z.map(|z| device(z_device, &[z]))).collect();
            let position = json!({
                "DefaultXYStage": text(xy_device),
                "DefaultZStage": text(z_device),
                "DevicePositions": { "type": "PROPERTY_MAP", "array": devices },
                "GridCol": { "type": "INTEGER", "scalar": 0 },
                "GridRow": { "type": "INTEGER", "scalar": 0 },
                "Label": text(&point.label),
                "Properties": { "type": "PROPERTY_MAP", "scalar": {} },
            });
            Ok(position.to_string())
        };
        let mut list = String::from(
            r#"{"encoding":"UTF-8","format":"Micro-Manager Property Map","major_version":2,"minor_version":0,
"map":{"StagePositions":{"type":"PROPERTY_MAP","array":[
"#,
        );
        for (index, point) in self.0.iter().enumerate() {
            list.extend([if index == 0 { "" } else { ",\n" }, &position(point)?]);
        }
        Ok(list + "\n]}}}\n")
    }

    /// The list for Nikon NIS-Elements: multipoint XML in UTF-16. Every point needs x and y, and
    /// all or none a z.
    pub fn to_nikon(&self) -> Result<Vec<u8>> {
        self.require_plain("Nikon")?;
        let datum = |name: &str, kind: &str, value: &str| {
            format!(r#"<{name} runtype="{kind}" value="{value}"/>"#)
        };
        let double = |name: &str, value: f64| datum(name, "double", &fixed(value));
        let has_z = self.0.iter().any(|point| point.z.is_some());
        let mut bytes = Vec::new();
        let mut put = |text: &str| bytes.extend(text.encode_utf16().flat_map(u16::to_le_bytes));
        put("\u{feff}<?xml version=\"1.0\" encoding=\"UTF-16\"?>");
        put(r#"<variant version="1.0"><no_name runtype="CLxListVariant">"#);
        put(&datum("bIncludeZ", "bool", &has_z.to_string()));
        put(&datum("bPFSEnabled", "bool", "false"));
        for (index, point) in self.0.iter().enumerate() {
            let [Some(x), Some(y), Some(z)] =
                [point.x, point.y, point.z.or((!has_z).then_some(0.0))]
            else {
                let why = "Nikon's list needs x and y at every point, and z at all or at none";
                return Err(point.blame(Invalid.error(why)));
            };
            let label = point.label.replace(char::is_control, " ");
            put(&format!(r#"<Point{index:05} runtype="NDSetupMultipointListItem">"#));
            put(&datum("bChecked", "bool", "true"));
            put(&datum("strName", "CLxStringW", &escape(label)));
            for (name, value) in [("dXPosition", x), ("dYPosition", y), ("dZPosition", z)] {
                put(&double(name, value));
            }
            put(&double("dPFSOffset", -1.0));
            put(&datum("baUserData", "CLxByteArray", ""));
            put(&format!("</Point{index:05}>"));
        }
        put("</no_name></variant>");
        Ok(bytes)
    }

    /// The list for MetaMorph (.STG, version 6). Every point needs x, y and z.
    pub fn to_metamorph(&self) -> Result<String> {
        self.require_plain("MetaMorph")?;
        let mut list = format!(
            "\"Stage Memory List\", Version 6.0\r\n0, 0, 0, 0, 0, 0, 0, \"um\", \"um\"\r\n0\r\n{}\r\n",
            self.0.len()
        );
        for point in &self.0 {
            let refuse = |why: &str| Err(point.blame(Invalid.error(why)));
            // Any z that we made up would move the focus.
            let [Some(x), Some(y), Some(z)] = point.coordinates() else {
                return refuse("MetaMorph's list cannot leave an axis alone; give it x, y and z");
            };
            if point.label.contains('"') {
                return refuse("MetaMorph's list cannot hold a `\"` in a name; rename it");
            }
            let label = point.label.replace(char::is_control, " ");
            list += &format!(
                "\"{label}\", {x}, {y}, {z}, 0, {z}, FALSE, -9999, TRUE, TRUE, 0, -1, \"\"\r\n"
            );
        }
        Ok(list)
    }
}

/// With Nikon's 15 decimals, and none of the noise that rounding to so many would show.
fn fixed(value: f64) -> String {
    let text = value.to_string();
    let (whole, decimals) = text.split_once('.').unwrap_or((&text, ""));
    format!("{whole}.{decimals:0<15}")
}
