//! Motor controllers. Models differ only in their drive, their cards and their stages.

mod channel;
mod defaults;
mod switches;
mod triggers;

use leadscrew_protocol::Options;
use leadscrew_protocol::apt::{Drive, Model, Stage as Catalogued};

use super::Kind;
use super::card::Card;
use crate::board::Board;
use crate::mechanics::{Side, Stage};
use crate::{Error, Result};
use channel::Motor;

pub(super) const KIND: Kind = Kind {
    models: &[
        "kdc101", "tdc001", "kst101", "tst001", "tst101", "k10cr1", "lts150", "lts300", "mlj050",
        "bsc101", "bsc102", "bsc103", "bsc201", "bsc202", "bsc203", "kbd101", "tbd001", "bbd101",
        "bbd102", "bbd103", "bbd201", "bbd202", "bbd203", "bbd302",
    ],
    fit,
};

/// A stage as one controller sees it.
#[derive(Clone, Copy)]
struct Mount {
    stage: &'static Catalogued,
    drive: Drive,
    /// Counts per mm or per degree.
    scale: f64,
}

impl Mount {
    fn counts(&self, units: f64) -> f64 {
        (units * self.scale).round()
    }

    fn travel(&self) -> f64 {
        self.stage.travel.unwrap_or(if self.stage.rotary { 360.0 } else { 75.0 })
    }

    /// How far from the limit switch home is, in mm or degrees.
    fn home_offset(&self) -> f64 {
        self.stage.home.map_or(0.3, |(.., offset)| offset)
    }

    /// The true position of the switch that marks home. The stage starts just beyond home.
    fn home_switch(&self) -> f64 {
        -self.counts(self.home_offset() + 0.2)
    }
}

fn usual_stage(model: &Model, drive: Drive) -> &'static str {
    model.stage.unwrap_or(match drive {
        Drive::Dc => "MTS50-Z8",
        Drive::Brushless if model.bays == 0 => "DDSM100",
        Drive::Brushless => "DDS220",
        _ if model.name.contains("ST") && !model.name.starts_with('M') => "ZFS25",
        _ => "NRT150",
    })
}

fn fit(cards: &mut Vec<Card>, options: &Options, board: &mut Board) -> Result<()> {
    let slow = options.choice("power_up", &[("usable", false), ("slow", true)])?.unwrap_or(false);
    let hardware_version = options.get("hardware")?.unwrap_or(3);
    for Card { port, behaviours } in cards {
        let Some(drive) = port.model.drive_at(hardware_version) else { continue };
        port.info.channels = if port.model.name.starts_with("MST") { 2 } else { 1 };
        for channel in 1..=port.info.channels as u8 {
            let name = (board.stages.len() + 1).to_string();
            let chosen = options.for_axis::<String>("stage", &name)?;
            let stage =
                Catalogued::named(chosen.as_deref().unwrap_or(usual_stage(port.model, drive)))?;
            let scale = stage.counts_per_unit(drive).ok_or_else(|| {
                Error::Invalid(format!("a {} cannot drive a {}", port.model.name, stage.name))
            })?;
            let mount = Mount { stage, drive, scale };
            port.info.stage_hint =
                (1..=12).find(|&hint| Catalogued::hinted(hint) == Some(stage)).unwrap_or(0);
            behaviours.push(Box::new(Motor::new(board.stages.len(), channel, mount, slow)));
            let switches = switches::Switches::new(mount, None);
            board.stages.push(Stage::new(name, switches.end(Side::Low)..=switches.end(Side::High)));
        }
    }
    Ok(())
}
