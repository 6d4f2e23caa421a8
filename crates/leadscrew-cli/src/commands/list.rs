//! `list`.

use leadscrew::{PortInfo, Result};
use serde_json::json;

use crate::{Context, output};

/// List the serial ports, with USB ids and the models they reveal; nothing is sent to any
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  leadscrew list
  leadscrew list --json")]
pub struct List {}

fn row(port: &PortInfo) -> [String; 6] {
    let (model, address) = port.controller().unzip();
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
            log::info!(
                "there are no serial ports; check the cable, or try -d sim:MODEL (`leadscrew sim` lists them)"
            );
        }
        let entry = |port: &PortInfo| {
            let mut entry = json!(port);
            (entry["model"], entry["address"]) = port
                .controller()
                .map(|(model, address)| (json!(model), json!(address)))
                .unwrap_or_default();
            entry
        };
        context.print(&ports.iter().map(entry).collect::<Vec<_>>(), || {
            output::table(ports.iter().map(row))
        })
    }
}
