//! Motor channels.

pub mod bnc;

mod axis;
mod panel;
mod power;
mod scale;
mod settings;
mod setup;
mod status;

use std::time::Duration;

use leadscrew_protocol::apt::general::GetInfo;
use leadscrew_protocol::apt::motor::{SwitchMode, VelParams};
use leadscrew_protocol::apt::{Drive, Model, Stage};

use super::channel::UNKNOWN;
use crate::driver::abilities::unsupported;
use crate::{ErrorKind, Result};

pub use axis::{MotorAxis, stop_message};
pub use panel::display;
pub use scale::warn_if_rescaled;
pub use settings::settings;
pub use setup::{Level, coming, configure};

/// A name that is not in the catalogue may be a slip, so it is refused, with the way to do without.
pub fn stage_named(name: &str) -> Result<&'static Stage> {
    let cure = "for any other stage, give step= instead, or neither to work in counts";
    Stage::named(name).map_err(|error| ErrorKind::Invalid.error(format!("{error} ({cure})")))
}

#[derive(Default)]
pub struct Motor {
    /// `None` on an unknown model.
    drive: Option<Drive>,
    /// The model's name, if it is known but the units of its speeds are not.
    untimed: Option<&'static str>,
    /// Whether it is an unknown model to which release 1 gave another's scale. Counts in place of that
    /// would change what numbers mean, so it is driven only once the user has given one.
    pub needs_scale: bool,
    /// Whether it has a built-in stage that release 1 drove in counts.
    was_in_counts: bool,
    /// The stage, and its counts to a millimetre or a degree.
    pub stage: Option<(&'static Stage, f64)>,
    /// How far the unit is known to have been set up, and for which stage that was last done.
    pub level: Level,
    /// How far an earlier program got, for a unit that has no room for the mark.
    pub recalled_level: Level,
    pub set_up_for: Option<String>,
    pub power: power::Power,
    /// In counts, as last read.
    pub tolerance: Option<f64>,
    /// The backlash as last read, and the target of any move since.
    backlash: Option<i32>,
    target: Option<i32>,
    /// The speed and acceleration of moves, as last seen.
    rates: Option<VelParams>,
    /// The parameters that a run has displaced, and when it began.
    before_run: Option<(VelParams, Duration)>,
    /// Whether the unit has been seen to announce the end of a move.
    pub announces: bool,
    /// Whether the last status said that the axis was not homed.
    is_unhomed: bool,
    /// Whether neither homing nor a command of the user's own has come since the last move.
    pub last_sent_a_move: bool,
    pub homed_unasked: bool,
}

impl Motor {
    /// `named` is the stage that the user has named. `is_alike` says that `model` only stands in
    /// for an unknown one.
    pub fn new(
        model: Option<&'static Model>,
        is_alike: bool,
        info: &GetInfo,
        named: Option<&str>,
    ) -> Result<Self> {
        let drive = model.and_then(|model| model.drive_at(info.hardware_version));
        let usual = model.and_then(|model| model.stage);
        let reported = usual.and(Stage::named(info.model.0.trim()).ok()).map(|stage| stage.name);
        let stage = named.or(reported).or(usual.filter(|_| !is_alike));
        let stage = stage.map(stage_named).transpose()?;
        let had_scale = Model::named(Model::former_name_of(info)).is_some_and(|old| !old.is_recent);
        let scaled =
            |stage: &'static Stage| match drive.and_then(|drive| stage.counts_per_unit(drive)) {
                Some(scale) => Ok((stage, scale)),
                None => Err(ErrorKind::Invalid.error(format!(
                    "a {} is not known to drive a {}; check stage=, or give step= in its place, \
                     or name a controller that it is like, as in model=KDC101",
                    info.model.0.trim(),
                    stage.name
                ))),
            };
        Ok(Self {
            drive,
            untimed: model.filter(|model| !model.is_documented).map(|model| model.name),
            needs_scale: usual.is_some() && stage.is_none() && had_scale,
            was_in_counts: model.is_some_and(|model| model.is_recent)
                && named.is_none()
                && !had_scale,
            stage: stage.map(scaled).transpose()?,
            ..Self::default()
        })
    }

    /// What a count a second, and a count a second squared, are on the wire.
    pub fn factors(&self) -> Result<(f64, f64)> {
        if let Some(model) = self.untimed {
            return Err(unsupported(model, "take speeds, since no source gives their units"));
        }
        let unknown = || unsupported(UNKNOWN, "take speeds; name it with model=");
        self.drive.map(Drive::factors).ok_or_else(unknown)
    }

    /// Whether an earlier program set the unit up for another stage.
    fn has_changed_stage(&self) -> bool {
        let names = self.set_up_for.as_deref().zip(self.stage);
        names.is_some_and(|(earlier, (stage, _))| earlier != stage.name)
    }

    fn has_no_switch(&self) -> bool {
        self.stage.is_some_and(|(stage, _)| stage.switches == Some([SwitchMode::Ignore; 2]))
    }

    fn is_servo(&self) -> bool {
        self.drive.is_some_and(Drive::is_servo)
    }
}
