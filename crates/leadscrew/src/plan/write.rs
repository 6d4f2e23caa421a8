//! Writing position lists.

use serde_json::{Value, json};

use super::{Point, PositionList};
use crate::ErrorKind::Invalid;
use crate::Result;

/// Whether a spreadsheet would take `label` for a formula or a number, were it not for apostrophes.
fn needs_shield(label: &str) -> bool {
    let bare = label.trim_start_matches('\'').trim_start();
    bare.starts_with(['=', '+', '-', '@']) || bare.parse::<f64>().is_ok()
}

/// A label as a CSV cell on one line, which a spreadsheet keeps as text.
pub(super) fn label_cell(label: &str) -> String {
    let label = label.replace(char::is_control, " ");
    let label = if needs_shield(&label) { format!("'{label}") } else { label };
    match label.contains([',', ';', '"']) {
        true => format!("\"{}\"", label.replace('"', "\"\"")),
        false => label,
    }
}

/// Undoes the apostrophe of [`label_cell`].
pub(super) fn unshield(cell: &str) -> &str {
    cell.strip_prefix('\'').filter(|label| needs_shield(label)).unwrap_or(cell)
}

pub(super) fn number_cells(values: [Option<f64>; 3]) -> String {
    values.map(|value| value.map(|value| value.to_string()).unwrap_or_default()).join(",")
}

impl PositionList {
    /// The list as CSV, in micrometres.
    pub fn to_csv(&self) -> String {
        let row = |point: &Point| {
            format!("{},{}\n", label_cell(&point.label), number_cells(point.coordinates()))
        };
        "label,x (um),y (um),z (um)\n".to_owned() + &self.0.iter().map(row).collect::<String>()
    }

    /// The list for Micro-Manager 2.0, whose configuration has stages of these names.
    pub fn to_micro_manager(&self, xy_device: &str, z_device: &str) -> Result<String> {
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
        let positions = self.0.iter().map(position).collect::<Result<Vec<_>>>()?.join(",\n");
        Ok(format!(
            r#"{{"encoding":"UTF-8","format":"Micro-Manager Property Map","major_version":2,"minor_version":0,
"map":{{"StagePositions":{{"type":"PROPERTY_MAP","array":[
{positions}
]}}}}}}
"#
        ))
    }
}
