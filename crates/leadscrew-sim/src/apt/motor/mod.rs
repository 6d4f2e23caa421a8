//! Motor controllers. Models differ only in their drive, their nodes and their stages.

mod channel;
mod defaults;
mod switches;
mod triggers;

use leadscrew_protocol::Options;
use leadscrew_protocol::apt::motor::{ReqAdcInputs, SetActuatorType, SwitchMode};
use leadscrew_protocol::apt::{Drive, Model, Stage as Catalogued};
use leadscrew_protocol::declare::Command;

use super::hardware::Kind;
use super::node::Node;
use crate::board::Board;
use crate::mechanics::{Side, Stage};
use crate::{Error, Result};
use channel::Motor;
use defaults::PowerUp;

pub(super) const KIND: Kind = Kind {
    models: &[
        "kdc101", "tdc001", "kvs30", "kst101", "kst201", "tst001", "tst101", "k10cr1", "k10cr2",
        "lts150", "lts300", "lts150c", "lts300c", "lts450c", "lts600c", "mlj050", "mlj150",
        "bsc101", "bsc102", "bsc103", "bsc201", "bsc202", "bsc203", "kbd101", "tbd001", "bbd101",
        "bbd102", "bbd103", "bbd201", "bbd202", "bbd203", "bbd301", "bbd302", "bbd303",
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
    /// Whether the stage's limit switches open on contact.
    switches_break: bool,
    /// Whether the controller is a cube, which has a home offset of its own.
    is_on_cube: bool,
}

impl Mount {
    fn counts(&self, units: f64) -> f64 {
        (units * self.scale).round()
    }

    fn travel(&self) -> f64 {
        self.stage.travel.unwrap_or(if self.stage.rotary { 360.0 } else { 75.0 })
    }

    /// The ends of the stage's travel, measured from home.
    fn span(&self) -> [f64; 2] {
        self.stage.span().map_or([0.0, self.travel()], |span| [*span.start(), *span.end()])
    }

    fn is_endless(&self) -> bool {
        self.stage.rotary && self.stage.travel.is_none()
    }

    fn has_one_switch(&self) -> bool {
        self.stage.switches.is_some_and(|[_, second]| second == SwitchMode::Ignore)
    }

    /// The two modes that suit the stage's switches: as limits, and for homing only.
    fn fitting_modes(&self) -> [SwitchMode; 2] {
        match self.switches_break {
            true => [SwitchMode::Breaks, SwitchMode::BreaksForHoming],
            false => [SwitchMode::Makes, SwitchMode::MakesForHoming],
        }
    }

    /// How far from the limit switch home is, in mm or degrees.
    fn home_offset(&self) -> f64 {
        let home = self.stage.home.filter(|_| !self.is_on_cube || self.span()[0] < 0.0);
        home.map_or(0.3, |(.., offset)| offset)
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

fn fit(nodes: &mut Vec<Node>, options: &Options, board: &mut Board) -> Result<()> {
    let choices = [("usable", PowerUp::Usable), ("slow", PowerUp::Slow), ("blank", PowerUp::Blank)];
    let power_up = options.choice("power_up", &choices)?;
    let hardware_version = options.get("hardware")?.unwrap_or(3);
    for Node { port, behaviours } in nodes {
        let Some(drive) = port.model.drive_at(hardware_version) else { continue };
        let is_benchtop = ReqAdcInputs::ROW.is_known_to(port.model.name);
        let is_on_cube = !is_benchtop && port.model.stage.is_none();
        let power_up =
            power_up.unwrap_or(if is_benchtop { PowerUp::Blank } else { PowerUp::Usable });
        port.info.channels = if port.model.name.starts_with("MST") { 2 } else { 1 };
        for channel in 1..=port.info.channels as u8 {
            let name = (board.stages.len() + 1).to_string();
            let named = options.for_axis::<String>("stage", &name)?;
            let chosen = options.for_axis("fitted", &name)?.or(named);
            let stage =
                Catalogued::named(chosen.as_deref().unwrap_or(usual_stage(port.model, drive)))?;
            let scale = stage.counts_per_unit(drive).ok_or_else(|| {
                Error::Invalid(format!("a {} cannot drive a {}", port.model.name, stage.name))
            })?;
            // On the later stepper cubes, Kinesis sets these stages' switches to close on contact.
            let switches_break = stage.switches.is_some_and(|[mode, _]| mode == SwitchMode::Breaks)
                && !SetActuatorType::ROW.is_known_to(port.model.name);
            let mount = Mount { stage, drive, scale, switches_break, is_on_cube };
            port.info.stage_hint =
                (1..=12).find(|&hint| Catalogued::hinted(hint) == Some(stage)).unwrap_or(0);
            behaviours.push(Box::new(Motor::new(board.stages.len(), channel, mount, power_up)));
            let switches = switches::Switches::new(mount, None);
            board.stages.push(Stage::new(name, switches.end(Side::Low)..=switches.end(Side::High)));
        }
    }
    Ok(())
}
