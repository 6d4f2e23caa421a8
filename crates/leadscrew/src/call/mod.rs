//! The calls that a rig takes, each declared once, in `table.rs`.
//!
//! A handle such as [`Axis`](crate::Axis) builds a call and gives it to its rig. A local rig
//! performs the call, and a remote rig sends it to a server, whose own rig performs it. The server's
//! routes, its claims and its OpenAPI description all follow from the table.

mod declare;
mod lists;
mod naming;
mod scan;
mod state;
mod sweep;
mod table;
mod task;
mod usage;

use leadscrew_protocol::{Decoded, Fields};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::Value as Json;

pub use crate::controller::SettingCheck;
use crate::{Quantity, Trigger};
pub use lists::{Forecast, ListRead, Points, Route, RunSummary, Taught};
pub use scan::{Rows, ScanRequest, ScanRows, ScanSummary};
pub use state::{AxisState, State, Watched};
pub use sweep::{SweepForecast, SweepRange};
pub use table::*;
pub use task::{Progress, Task, TaskStatus};
pub use usage::{Parts, Usage};

/// A row of the table. The type's fields are the call's parameters.
pub trait Call: Serialize {
    /// Its name in a route or a [`Request`].
    const NAME: &str;
    type Reply: Serialize + DeserializeOwned + Clone + Send + 'static;

    fn usage(&self) -> Usage;
}

/// Whether the call of that name is one that no claim or rate limit may refuse.
pub fn is_urgent(name: &str) -> bool {
    [Stop::NAME, LightsOff::NAME].contains(&name)
}

/// What a client sends on the WebSocket: a call, or a `cancel` or a `hold` of the call with that id.
#[derive(Default, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Request {
    #[serde(skip_serializing_if = "is_default")]
    pub id: Option<u64>,
    #[serde(skip_serializing_if = "is_default")]
    pub call: Option<String>,
    #[serde(skip_serializing_if = "is_default")]
    pub params: Json,
    #[serde(skip_serializing_if = "is_default")]
    pub cancel: Option<u64>,
    #[serde(skip_serializing_if = "is_default")]
    pub hold: Option<u64>,
}

/// What to do with a loaded sequence.
#[derive(Clone, Copy, Serialize, Deserialize)]
#[cfg_attr(feature = "_schema", derive(schemars::JsonSchema))]
#[serde(rename_all = "snake_case")]
pub enum SequenceAction {
    Arm(Trigger),
    Trigger,
    Pointer,
    Disarm,
}

/// The controller's replies.
#[derive(Clone, Serialize, Deserialize)]
#[cfg_attr(feature = "_schema", derive(schemars::JsonSchema))]
#[cfg_attr(feature = "_schema", schemars(with = "Vec<Json>", inline))]
#[cfg_attr(feature = "_schema", schemars(extend("items" = {"$ref": "#/components/schemas/Message"})))]
pub struct Replies(pub Vec<Decoded>);

/// Text with its unit, such as `1.5mm`, or a bare number in the unit that the rig file gives the axis.
#[cfg(feature = "_schema")]
#[derive(schemars::JsonSchema)]
#[schemars(untagged)]
pub enum Amount {
    Text(String),
    Number(f64),
}

/// A slot's number, counting from 1, or its label.
#[cfg(feature = "_schema")]
#[derive(schemars::JsonSchema)]
#[schemars(untagged, inline)]
pub enum Slot {
    Number(u32),
    Label(String),
}

/// What an action has found, by name. Most find nothing.
#[derive(Clone, Serialize, Deserialize)]
#[cfg_attr(feature = "_schema", derive(schemars::JsonSchema))]
#[cfg_attr(feature = "_schema", schemars(with = "crate::ByAxis<Json>", inline))]
pub struct Outcome(pub Fields);

/// What the OpenAPI description says of a call.
#[cfg(feature = "_schema")]
pub struct Description {
    pub name: &'static str,
    pub needs_socket: bool,
    /// The schema of the parameters, whose `description` is the row's docs.
    pub params: schemars::Schema,
    pub reply: schemars::Schema,
    pub example: Json,
    /// The command's verb and Python's method, or `None` for a call that is the server's alone.
    pub front_ends: Option<[&'static str; 2]>,
}

/// A quantity as a parameter. It keeps every digit and its own unit, since counts would not survive
/// being converted twice.
pub(crate) fn exact(quantity: Quantity) -> String {
    format!("{}{}", quantity.value, quantity.unit)
}

fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}
