//! Tasks: calls that have an id, by which any client can follow them.

use serde::{Deserialize, Serialize};
use serde_json::Value as Json;

use crate::{Error, Positions};

/// A task has `succeeded` or `failed` once it is over, and all that it moved is at rest.
#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "_schema", derive(schemars::JsonSchema))]
#[serde(rename_all = "snake_case")]
pub enum TaskStatus {
    #[default]
    Running,
    Pausing,
    Paused,
    Succeeded,
    Failed,
}

/// How far a task has got. Only a run or a scan has points.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "_schema", derive(schemars::JsonSchema))]
pub struct Progress {
    #[serde(default)]
    pub id: u64,
    #[serde(default)]
    pub call: String,
    /// What its client calls a run or a scan.
    #[serde(default)]
    pub name: String,
    pub client: u64,
    /// Whether it came through `start`, and so goes on without its client.
    #[serde(default)]
    pub detached: bool,
    #[serde(default)]
    pub status: TaskStatus,
    pub points: usize,
    pub done: usize,
    /// The place in the list of the last point reached.
    pub index: Option<usize>,
    /// That point's label.
    pub label: String,
    pub seconds_left: f64,
}

/// A run, a scan, or any call that has come through `start`.
#[derive(Clone, Serialize, Deserialize)]
#[cfg_attr(feature = "_schema", derive(schemars::JsonSchema))]
pub struct Task {
    #[serde(flatten)]
    pub progress: Progress,
    /// How long it has taken, pauses included.
    pub seconds: f64,
    /// Where a paused run has left its axes.
    pub left_at: Option<Positions>,
    /// Why it has failed.
    pub error: Option<Error>,
    /// The call's own reply, once it has succeeded.
    pub result: Json,
    /// The call's parameters as they were sent, if `poll` asked for them.
    pub params: Json,
}
