//! The reply of `state`.

use serde::{Deserialize, Serialize};

use crate::{AxisStatus, ByAxis, Error};

/// The latest readings, which all watchers share.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "_schema", derive(schemars::JsonSchema))]
pub struct State {
    pub axes: ByAxis<AxisState>,
    pub selectors: ByAxis<Watched<u32>>,
    pub shutters: ByAxis<Watched<bool>>,
    pub runs: Vec<Progress>,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "_schema", derive(schemars::JsonSchema), schemars(inline))]
pub struct Watched<T> {
    /// The last value read.
    pub value: Option<T>,
    pub stale: bool,
    /// Why reading has failed since.
    pub error: Option<Error>,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "_schema", derive(schemars::JsonSchema))]
pub struct AxisState {
    #[serde(flatten)]
    pub status: Watched<AxisStatus>,
    pub claimed_by: Option<String>,
    pub speed: Option<f64>,
}

/// How far the run of a list has got.
#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "_schema", derive(schemars::JsonSchema))]
pub struct Progress {
    pub client: u64,
    pub points: usize,
    pub done: usize,
    /// The place in the list of the last point reached.
    pub index: Option<usize>,
    /// That point's label.
    pub label: String,
    pub seconds_left: f64,
}
