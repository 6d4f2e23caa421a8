//! Offsets and marks, which the user sets and the controllers' state files keep.

use crate::controller::Kept;
use crate::units::tidy;
use crate::{AxisInfo, ByAxis, RigInfo, Span};

impl AxisInfo {
    /// The key of its offset in its controller's state file, and the size of the unit that it is
    /// kept in.
    pub(super) fn offset_key(&self) -> (String, f64) {
        match self.along {
            Some(_) => (format!("virtual {} ({})", self.name, self.unit), 1.0),
            None => (self.channel.clone(), self.step),
        }
    }
}

impl Span {
    fn shift(&mut self, by: f64) {
        [&mut self.min, &mut self.max].into_iter().flatten().for_each(|end| *end = tidy(*end + by));
    }
}

impl RigInfo {
    /// This rig, as its file has it, with what is `kept` for each of its controllers. Limits, zones
    /// and named positions get new numbers, and so stay where they physically are.
    pub(super) fn with_kept(&self, kept: &[Kept]) -> Self {
        let kept_for = |axis: &AxisInfo| {
            let mut controllers = self.controllers.iter().zip(kept);
            controllers.find(|(own, _)| own.name == axis.controller).map(|(_, kept)| kept)
        };
        let offset = |axis: &AxisInfo| {
            let (key, size) = axis.offset_key();
            kept_for(axis)
                .and_then(|kept| kept.offsets.get(&key))
                .map_or(0.0, |own| tidy(own * size))
        };
        let offsets = ByAxis::from_iter(self.axes.iter().map(|axis| (&axis.name, offset(axis))));

        let mut rig = self.clone();
        for axis in &mut rig.axes {
            let by = offsets[&axis.name];
            // A virtual axis keeps its reading when one of its real axes gets an offset.
            let inherited = axis.along.as_ref().map_or(0.0, |along| {
                along.project(along.axes.iter().map(|(name, _)| offsets[name]))
            });
            (axis.user_offset, axis.offset) = (by, tidy(axis.offset + by - inherited));
            for span in [&mut axis.range, &mut axis.travel, &mut axis.limits] {
                span.shift(by);
            }
            axis.home_position = axis.home_position.map(|home| tidy(home + by));
        }
        for (name, span) in rig.zones.iter_mut().flat_map(|zone| zone.spans.iter_mut()) {
            span.shift(offsets[name]);
        }
        rig.retract.iter_mut().for_each(|rule| rule.safe.shift(offsets[&rule.axis]));
        for (name, value) in rig.positions.values_mut().flat_map(ByAxis::iter_mut) {
            *value = tidy(*value + offsets[name]);
        }

        for axis in rig.axes.iter().filter(|axis| axis.along.is_none()) {
            let marks = kept_for(axis).into_iter().flat_map(|kept| &kept.marks);
            for (name, place) in marks.filter(|(name, _)| self.position_named(name).is_none()) {
                let Some(counts) = place.get(&axis.channel) else { continue };
                let position = rig.positions.entry(name.clone()).or_default();
                position.extend([(&axis.name, axis.value_at(*counts))]);
                rig.marks.extend((!rig.marks.contains(name)).then(|| name.clone()));
            }
        }
        rig
    }

    /// The name of a named position as the rig spells it.
    pub(super) fn position_named(&self, name: &str) -> Option<&String> {
        self.positions.keys().find(|own| own.eq_ignore_ascii_case(name))
    }
}
