//! What a rig consists of, and the rules that its moves obey.

use indexmap::{IndexMap, IndexSet};
use serde::{Deserialize, Serialize};

use crate::error::find;
use crate::{AxisInfo, ByAxis, ControllerInfo, ErrorKind, Result, Span};

/// What a rig consists of. Positions are in each axis's unit.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "_schema", derive(schemars::JsonSchema), schemars(rename = "Rig"))]
#[non_exhaustive]
pub struct RigInfo {
    /// Its controllers.
    pub controllers: Vec<ControllerInfo>,
    /// Its axes.
    pub axes: Vec<AxisInfo>,
    /// Its wheels, turrets and flippers.
    pub selectors: Vec<SelectorInfo>,
    /// Its shutters.
    pub shutters: Vec<ShutterInfo>,
    /// The boxes that no move may enter.
    pub zones: Vec<Zone>,
    /// The axis that gets out of the way before others travel.
    pub retract: Option<Retract>,
    positions: IndexMap<String, ByAxis<f64>>,
}

/// A wheel, a turret or a flipper.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "_schema", derive(schemars::JsonSchema))]
#[non_exhaustive]
pub struct SelectorInfo {
    /// Its name in the rig.
    pub name: String,
    /// The name of its controller.
    pub controller: String,
    /// The controller's name for it.
    pub channel: String,
    /// The number of slots, which count from 1.
    pub slots: u32,
    /// The labels of the first slots.
    pub labels: Vec<String>,
}

/// A shutter.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "_schema", derive(schemars::JsonSchema))]
#[non_exhaustive]
pub struct ShutterInfo {
    /// Its name in the rig.
    pub name: String,
    /// The name of its controller.
    pub controller: String,
    /// The controller's name for it.
    pub channel: String,
}

/// A keep-out box. The rig is inside it when every axis named is strictly inside its span.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "_schema", derive(schemars::JsonSchema))]
#[non_exhaustive]
pub struct Zone {
    /// Its name, for messages.
    pub name: String,
    /// Its extent.
    pub spans: ByAxis<Span>,
}

/// The rule that one axis goes to a safe height before others travel, and comes back afterwards.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "_schema", derive(schemars::JsonSchema))]
#[non_exhaustive]
pub struct Retract {
    /// The axis that retracts.
    pub axis: String,
    /// Where it is safe.
    pub safe: Span,
    /// The axes that it retracts for.
    pub before: Vec<String>,
    /// How far those may go without it.
    pub beyond: f64,
}

impl RigInfo {
    /// Finds an axis by name.
    pub fn axis(&self, name: &str) -> Result<&AxisInfo> {
        Ok(&self.axes[self.axis_index(name)?])
    }

    /// The named positions.
    pub fn named_positions(&self) -> impl Iterator<Item = (&str, &ByAxis<f64>)> {
        self.positions.iter().map(|(name, position)| (name.as_str(), position))
    }

    pub(crate) fn name_position(&mut self, name: String, position: ByAxis<f64>) {
        self.positions.insert(name, position);
    }

    pub(crate) fn axis_index(&self, name: &str) -> Result<usize> {
        Ok(find("axis", name, &self.axes, |axis| &axis.name)?.0)
    }

    /// The indices of `axes`, none of which may be named twice.
    pub(crate) fn axis_indices<S: AsRef<str>>(
        &self,
        axes: impl IntoIterator<Item = S>,
    ) -> Result<Vec<usize>> {
        let mut indices = Vec::new();
        for name in axes {
            let index = self.axis_index(name.as_ref())?;
            if indices.contains(&index) {
                return Err(ErrorKind::Invalid.error("it is named twice").on_axis(name.as_ref()));
            }
            indices.push(index);
        }
        Ok(indices)
    }

    /// The axes that a call names, in any case and perhaps twice, or with `None` every axis.
    #[doc(hidden)]
    pub fn chosen_axes(&self, names: Option<&[String]>) -> Result<Vec<usize>> {
        let Some(names) = names else { return Ok(Vec::from_iter(0..self.axes.len())) };
        let indices = names.iter().map(|name| self.axis_index(name));
        Ok(Vec::from_iter(indices.collect::<Result<IndexSet<_>>>()?))
    }

    /// The axes that a zone or the retract rule names.
    pub(crate) fn coupled_axes(&self) -> Vec<usize> {
        let named = |name: &str| {
            self.zones.iter().any(|zone| zone.spans.get(name).is_some())
                || self
                    .retract
                    .iter()
                    .any(|rule| rule.axis == name || rule.before.iter().any(|axis| axis == name))
        };
        (0..self.axes.len()).filter(|axis| named(&self.axes[*axis].name)).collect()
    }

    /// Whether some rule depends on where the axis really is.
    #[doc(hidden)]
    pub fn guards(&self, axis: usize) -> bool {
        self.axes[axis].limits.is_bounded() || self.coupled_axes().contains(&axis)
    }
}
