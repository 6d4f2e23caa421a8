//! What a rig consists of, and the rules that its moves obey.

use indexmap::{IndexMap, IndexSet};
use serde::{Deserialize, Serialize};

use crate::error::find;
use crate::{
    AxisInfo, ByAxis, ControllerInfo, ErrorKind, InstrumentInfo, InstrumentKind, Positions, Result,
    Span,
};

/// What a rig consists of. Positions are in each axis's unit.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "_schema", derive(schemars::JsonSchema), schemars(rename = "Rig"))]
#[non_exhaustive]
pub struct RigInfo {
    /// Its controllers.
    pub controllers: Vec<ControllerInfo>,
    /// Its axes, of which any virtual ones come last.
    pub axes: Vec<AxisInfo>,
    /// Its wheels, turrets and flippers.
    pub selectors: Vec<SelectorInfo>,
    /// Its shutters.
    pub shutters: Vec<ShutterInfo>,
    /// The boxes that no move may enter.
    pub zones: Vec<Zone>,
    /// The axis that gets out of the way before others travel.
    pub retract: Option<Retract>,
    pub(super) positions: IndexMap<String, ByAxis<f64>>,
    /// The named positions that [`Rig::mark`](crate::Rig::mark) has stored.
    #[serde(default)]
    pub marks: Vec<String>,
    /// Its lasers, piezos, sensors and the like.
    #[serde(default)]
    pub instruments: Vec<InstrumentInfo>,
}

/// Every description that a rig has had. Callers may still hold a reference to an earlier one.
pub(super) struct Infos(boxcar::Vec<RigInfo>);

impl Infos {
    pub fn new(first: RigInfo) -> Self {
        Self(boxcar::vec![first])
    }

    pub fn push(&self, info: RigInfo) {
        if *self.latest() != info {
            self.0.push(info);
        }
    }

    pub fn latest(&self) -> &RigInfo {
        // Another thread may have reserved the last slot, and not yet filled it.
        let newest = (0..self.0.count()).rev().find_map(|index| self.0.get(index));
        newest.unwrap_or(&self.0[0])
    }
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

    /// The real axis that is a controller's `channel`, unless the rig leaves that out.
    pub(crate) fn axis_on(&self, controller: &str, channel: &str) -> Option<&AxisInfo> {
        let mut real = self.axes.iter().filter(|axis| axis.along.is_none());
        real.find(|axis| axis.controller == controller && axis.channel == channel)
    }

    /// What the settings of a controller's `channel` begin with.
    pub(crate) fn axis_name_on(&self, controller: &str, channel: &str) -> String {
        let axis = self.axis_on(controller, channel);
        axis.map_or_else(|| format!("{controller}-{channel}"), |axis| axis.name.clone())
    }

    /// The axes that an instrument's actions may move. A slide loader works its controller's stage.
    #[doc(hidden)]
    pub fn axes_moved_by(&self, instrument: &InstrumentInfo) -> Vec<usize> {
        let is_moved = |axis: &AxisInfo| match instrument.kind {
            InstrumentKind::SlideLoader => {
                axis.controller == instrument.controller && axis.along.is_none()
            }
            _ => instrument.axis.as_ref() == Some(&axis.name),
        };
        (0..self.axes.len()).filter(|axis| is_moved(&self.axes[*axis])).collect()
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

    /// The real axes that move when `axis` does: itself, unless it is virtual.
    #[doc(hidden)]
    pub fn real_axes(&self, axis: usize) -> Vec<usize> {
        let Some(along) = &self.axes[axis].along else { return vec![axis] };
        along.axes.iter().filter_map(|(name, _)| self.axis_index(name).ok()).collect()
    }

    /// Refuses `action` on a virtual axis.
    pub(crate) fn require_real(&self, axis: usize, action: &str) -> Result<usize> {
        let Some(along) = &self.axes[axis].along else { return Ok(axis) };
        let real = Vec::from_iter(along.axes.iter().map(|(name, _)| name)).join(" and ");
        let why = format!("it is a virtual axis, so {action} {real} instead");
        Err(ErrorKind::Unsupported.error(why).on_axis(&self.axes[axis].name))
    }

    /// The real axes of several, with none twice.
    #[doc(hidden)]
    pub fn all_real_axes(&self, axes: impl IntoIterator<Item = usize>) -> Vec<usize> {
        let real = axes.into_iter().flat_map(|axis| self.real_axes(axis));
        real.collect::<IndexSet<_>>().into_iter().collect()
    }

    /// The positions of `axes`, given those of their real axes.
    pub(crate) fn positions_of(&self, axes: &[usize], real: &Positions) -> Positions {
        let position = |info: &AxisInfo| {
            let Some(along) = &info.along else { return real.get(&info.name).copied() };
            let values = along.axes.iter().map(|(name, _)| Some(real.get(name)?.value));
            Some(info.combined_position(values.collect::<Option<Vec<_>>>()?))
        };
        let infos = axes.iter().map(|axis| &self.axes[*axis]);
        infos.filter_map(|info| Some((&info.name, position(info)?))).collect()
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
        let is_ruled =
            |axis| self.coupled_axes().contains(&axis) || self.axes[axis].limits.is_bounded();
        self.real_axes(axis).into_iter().any(is_ruled)
    }
}
