//! The reply of `state`.

use serde::{Deserialize, Serialize};

use super::Progress;
use crate::{AxisInfo, AxisStatus, ByAxis, Error, Profile, Reading, RigInfo};

/// The latest readings, which all watchers share.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "_schema", derive(schemars::JsonSchema))]
pub struct State {
    pub axes: ByAxis<AxisState>,
    pub selectors: ByAxis<Watched<u32>>,
    pub shutters: ByAxis<Watched<bool>>,
    /// The readings of each instrument that has any to watch.
    #[serde(default)]
    pub instruments: ByAxis<Watched<ByAxis<Reading>>>,
    /// The runs and scans in progress.
    pub runs: Vec<Progress>,
    /// Changes whenever an offset or a mark does, and so `rig` has to be read again.
    #[serde(default)]
    pub revision: u64,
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

impl AxisState {
    /// The state of any axis, given that of each real one, which may be older than an offset.
    pub fn of(rig: &RigInfo, axis: usize, last_read: impl Fn(&AxisInfo) -> Self) -> Self {
        let renumbered = |real: usize| {
            let mut state = last_read(&rig.axes[real]);
            if let Some(status) = &mut state.status.value {
                status.position = rig.axes[real].position(status.position.counts);
            }
            state
        };
        let info = &rig.axes[axis];
        let Some(along) = &info.along else { return renumbered(axis) };
        let real = Vec::from_iter(rig.real_axes(axis).into_iter().map(renumbered));
        let values: Option<Vec<_>> = real.iter().map(|own| own.status.value.clone()).collect();
        let profiles = real.iter().map(|own| Profile { speed: own.speed, ..Profile::default() });
        Self {
            status: Watched {
                value: values.map(|values| info.combined_status(&values)),
                stale: real.iter().any(|own| own.status.stale),
                error: real.iter().find_map(|own| own.status.error.clone()),
            },
            claimed_by: real.iter().find_map(|own| own.claimed_by.clone()),
            speed: along.profile(&Vec::from_iter(profiles)).speed,
        }
    }
}
