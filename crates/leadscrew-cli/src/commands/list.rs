//! `list`.

use leadscrew::protocol::apt::Model;
use leadscrew::{PortInfo, Result};
use serde_json::json;

use crate::{Context, output};

/// List the serial ports, with USB ids and Thorlabs models; nothing is sent to any
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  leadscrew list
  leadscrew list --json")]
pub struct List {}

/// The models that a Thorlabs unit's serial number allows, and its address.
fn thorlabs(port: &PortInfo) -> Option<(String, String)> {
    let serial = port.serial_number().filter(|_| port.is_thorlabs())?;
    let models: Vec<_> = Model::with_serial(serial).map(|model| model.name).collect();
    Some((models.join(" or "), format!("apt:{serial}")))
}

fn row(port: &PortInfo) -> [String; 6] {
    let (model, address) = thorlabs(port).unzip();
    let cells = [
        Some(port.port.clone()),
        port.usb_id.clone(),
        port.serial.clone(),
        port.description.clone(),
        model,
        address,
    ];
    cells.map(Option::unwrap_or_default)
}

impl List {
    pub fn run(self, context: &Context) -> Result<()> {
        let ports = leadscrew::ports();
        if ports.is_empty() {
            log::info!("there are no serial ports; check the cable, or try -d sim:ms2000");
        }
        let entry = |port: &PortInfo| {
            let mut entry = json!(port);
            (entry["model"], entry["address"]) = thorlabs(port)
                .map(|(model, address)| (json!(model), json!(address)))
                .unwrap_or_default();
            entry
        };
        context.print(&ports.iter().map(entry).collect::<Vec<_>>(), || {
            output::table(ports.iter().map(row))
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_thorlabs_unit_is_named_by_its_serial_prefix() {
        let named = |usb_id: &str, serial: &str| {
            let mut port = PortInfo::default();
            (port.usb_id, port.serial) = (Some(usb_id.into()), Some(serial.into()));
            thorlabs(&port)
        };
        assert_eq!(named("0403:faf0", "27000123A"), Some(("KDC101".into(), "apt:27000123".into())));
        assert_eq!(named("0403:faf0", "103000001").unwrap().0, "BBD302");
        assert_eq!(named("0403:6001", "27000123"), None);
    }
}
