//! The calls, and the axes that each uses. `openapi.yaml` describes them.

use leadscrew::{ByAxis, Fields, Result, Rig, RigInfo, Role, Trigger, Value};
use serde::Deserialize;
use serde_json::{Value as Json, json};

use super::lists::{ListFile, Route, WrittenList};
use crate::control::Use;
use crate::invalid;

/// Quantities are text, such as `1.5mm`. Where `axes` is optional, the default is all of them.
#[derive(Deserialize)]
#[serde(rename_all = "snake_case", deny_unknown_fields)]
pub enum Call {
    Rig {},
    State {},
    Positions {
        axes: Option<Vec<String>>,
    },
    Status {
        axes: Option<Vec<String>>,
    },
    Profile {
        axes: Option<Vec<String>>,
    },
    Move {
        #[serde(default)]
        to: ByAxis<String>,
        #[serde(default)]
        by: ByAxis<String>,
    },
    Home {
        axes: Vec<String>,
        #[serde(default)]
        force: bool,
    },
    Stop {
        axes: Option<Vec<String>>,
    },
    SetPosition {
        axis: String,
        position: String,
    },
    SetPositions {
        to: ByAxis<String>,
    },
    AcceptPosition {
        axis: String,
    },
    Slot {
        selector: String,
    },
    Select {
        selector: String,
        slot: u32,
    },
    IsOpen {
        shutter: String,
    },
    SetOpen {
        shutter: String,
        open: bool,
    },
    Expose {
        shutter: String,
        time: String,
    },
    Settings {
        controller: String,
    },
    Get {
        controller: String,
        name: String,
    },
    Set {
        controller: String,
        name: String,
        value: Value,
        #[serde(default)]
        force: bool,
    },
    Send {
        controller: String,
        name: String,
        #[serde(default)]
        fields: Fields,
        #[serde(default)]
        force: bool,
    },
    LoadSequence {
        axes: Vec<String>,
        points: Vec<Vec<String>>,
    },
    Sequence {
        controller: String,
        action: SequenceAction,
    },
    ReadList(ListFile),
    WriteList(WrittenList),
    CheckRun(Route),
    Run(Route),
    Jog {
        axis: String,
        speed: String,
    },
    Claim {
        axes: Vec<String>,
        name: String,
    },
    Watch {
        #[serde(default)]
        wire: bool,
    },
}

#[derive(Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum SequenceAction {
    Arm(Trigger),
    Trigger,
    Pointer,
    Disarm,
}

impl Call {
    pub fn parse(name: &str, params: Json) -> Result<Self> {
        let params = if params.is_null() { json!({}) } else { params };
        serde_json::from_value(Json::Object([(name.to_owned(), params)].into_iter().collect()))
            .map_err(|error| invalid(error.to_string().replacen("unknown variant", "unknown", 1)))
    }

    /// Whether it lasts only as long as its client is heard from.
    pub fn needs_socket(&self) -> bool {
        matches!(self, Self::Jog { .. } | Self::Claim { .. } | Self::Watch { .. })
    }

    /// Whether it leaves the rig as it is, so that watchers need not hear of it.
    pub fn only_reads(&self) -> bool {
        use Call::*;
        matches!(
            self,
            Rig {}
                | State {}
                | Positions { .. }
                | Status { .. }
                | Profile { .. }
                | Slot { .. }
                | IsOpen { .. }
                | Settings { .. }
                | Get { .. }
                | Sequence { action: SequenceAction::Pointer, .. }
                | ReadList(_)
                | WriteList(_)
                | CheckRun(_)
                | Watch { .. }
        )
    }

    /// The controllers that it would wait for, if it is a plain reading.
    pub fn controllers_read(&self, rig: &Rig) -> Result<Vec<String>> {
        let info = rig.info();
        let mut controllers = match self {
            Self::Positions { axes } | Self::Status { axes } | Self::Profile { axes } => {
                let chosen = axes.as_ref().map(|axes| named(info, axes)).transpose()?;
                let is_chosen = |name| chosen.as_ref().is_none_or(|chosen| chosen.contains(name));
                let axes = info.axes.iter().filter(|axis| is_chosen(&axis.name));
                axes.map(|axis| axis.controller.clone()).collect()
            }
            Self::Slot { selector } => vec![rig.selector(selector)?.info().controller.clone()],
            Self::IsOpen { shutter } => vec![rig.shutter(shutter)?.info().controller.clone()],
            Self::Get { controller, .. }
            | Self::Sequence { controller, action: SequenceAction::Pointer } => {
                vec![rig.controller(controller)?.name().to_owned()]
            }
            _ => Vec::new(),
        };
        controllers.sort();
        controllers.dedup();
        Ok(controllers)
    }

    /// How it uses which axes, by the rig's own names for them.
    pub fn usage(&self, rig: &Rig) -> Result<(Use, Vec<String>)> {
        let info = rig.info();
        let all_of = |controller: &str| -> Result<Vec<String>> {
            let controller = rig.controller(controller)?;
            let own = info.axes.iter().filter(|axis| axis.controller == controller.name());
            Ok(own.map(|axis| axis.name.clone()).collect())
        };
        Ok(match self {
            Self::Move { to, by } => {
                (Use::Moves, named(info, to.iter().chain(by.iter()).map(|(axis, _)| axis))?)
            }
            Self::Home { axes, .. } => (Use::Moves, named(info, axes)?),
            Self::Jog { axis, .. } => (Use::Moves, named(info, [axis])?),
            Self::Run(route) => (Use::Runs, route.axes(info)),
            Self::Claim { axes, name } => {
                let name = name.chars().filter(|c| !c.is_control()).take(80).collect();
                (Use::Claims(name), named(info, axes)?)
            }
            Self::SetPosition { axis, .. } | Self::AcceptPosition { axis } => {
                (Use::Adjusts, named(info, [axis])?)
            }
            Self::SetPositions { to } => {
                (Use::Adjusts, named(info, to.iter().map(|(axis, _)| axis))?)
            }
            Self::Expose { .. } => (Use::Exposes, Vec::new()),
            Self::LoadSequence { axes, .. } => {
                let first = axes.first().map(|axis| info.axis(axis)).transpose()?;
                (Use::Adjusts, first.map_or(Ok(Vec::new()), |axis| all_of(&axis.controller))?)
            }
            Self::Sequence { controller, action } => match action {
                SequenceAction::Arm(_) | SequenceAction::Trigger => {
                    (Use::Moves, all_of(controller)?)
                }
                SequenceAction::Pointer | SequenceAction::Disarm => (Use::Free, Vec::new()),
            },
            Self::Set { controller, name, .. } => {
                let settings = rig.controller(controller)?.settings()?;
                let setting = settings.iter().find(|known| known.name.eq_ignore_ascii_case(name));
                let axis = name.split_once('.').and_then(|(axis, _)| info.axis(axis).ok());
                match (axis, setting) {
                    (Some(axis), _) => (Use::Adjusts, vec![axis.name.clone()]),
                    (_, Some(line)) if line.role == Role::Io => (Use::Free, Vec::new()),
                    _ => (Use::Adjusts, all_of(controller)?),
                }
            }
            Self::Send { controller, .. } => (Use::Adjusts, all_of(controller)?),
            _ => (Use::Free, Vec::new()),
        })
    }
}

/// The rig's own names for `axes`, which clients may write in any case, and more than once.
pub fn named<S: AsRef<str>>(
    info: &RigInfo,
    axes: impl IntoIterator<Item = S>,
) -> Result<Vec<String>> {
    let mut names = Vec::new();
    for axis in axes {
        let name = &info.axis(axis.as_ref())?.name;
        if !names.contains(name) {
            names.push(name.clone());
        }
    }
    Ok(names)
}
