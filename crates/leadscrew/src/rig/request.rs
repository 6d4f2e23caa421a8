//! A move of one or more axes, before it is checked.

use crate::ErrorKind::Invalid;
use crate::{Quantity, Result, RigInfo};

/// A move of one or more axes. It is checked whole before any of them starts.
///
/// ```
/// use leadscrew::{Move, mm, um};
///
/// let request = Move::new().to("x", mm(1.5)).by("z", um(-10.0));
/// ```
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Move {
    pub(crate) targets: Vec<Target>,
}

#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Target {
    pub axis: String,
    pub quantity: Quantity,
    pub relative: bool,
}

/// A target in its axis's unit.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Resolved {
    pub axis: usize,
    pub value: f64,
    pub relative: bool,
}

impl Move {
    /// A move of no axes yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sends an axis to a position.
    #[must_use]
    pub fn to(mut self, axis: impl Into<String>, position: Quantity) -> Self {
        self.targets.push(Target { axis: axis.into(), quantity: position, relative: false });
        self
    }

    /// Moves an axis by a distance. The distance counts from the last target if the axis is still
    /// on it, so that a series of steps gathers no rounding error.
    #[must_use]
    pub fn by(mut self, axis: impl Into<String>, distance: Quantity) -> Self {
        self.targets.push(Target { axis: axis.into(), quantity: distance, relative: true });
        self
    }

    /// The axes that it names.
    pub fn axes(&self) -> impl Iterator<Item = &str> {
        self.targets.iter().map(|target| target.axis.as_str())
    }

    pub(crate) fn resolve(&self, rig: &RigInfo) -> Result<Vec<Resolved>> {
        let mut resolved: Vec<Resolved> = Vec::new();
        for &Target { ref axis, quantity, relative } in &self.targets {
            let axis = rig.axis_index(axis)?;
            let info = &rig.axes[axis];
            if resolved.iter().any(|earlier| earlier.axis == axis) {
                return Err(Invalid.error("it is given two targets; keep one").on_axis(&info.name));
            }
            let value = if relative { info.distance(quantity) } else { info.place(quantity) }?;
            resolved.push(Resolved { axis, value, relative });
        }
        Ok(resolved)
    }
}
