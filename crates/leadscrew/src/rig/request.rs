//! A move of one or more axes, before it is checked.

use crate::ErrorKind::Invalid;
use crate::axis::{Combination, Override};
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
    pub(crate) speed: Option<Quantity>,
    pub(crate) is_straight: bool,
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
    /// The rates that its real axis is to move with.
    pub rates: Override,
}

#[derive(Debug, Clone)]
pub(crate) struct ResolvedMove {
    pub targets: Vec<Resolved>,
    pub line_speed: LineSpeed,
}

/// The speed along the line of a straight move, in the unit of its real axes.
#[derive(Debug, Clone, Copy)]
pub(crate) enum LineSpeed {
    Any,
    /// A virtual axis's own, which a short step may be unable to keep.
    AtMost(f64),
    Given(f64),
}

impl Resolved {
    pub fn to(axis: usize, value: f64) -> Self {
        Self { axis, value, relative: false, rates: Override::default() }
    }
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

    /// Gives this move a speed, per second: along its line if it is straight, and otherwise for each
    /// axis. The usual speeds come back however it ends.
    #[must_use]
    pub fn speed(self, speed: Quantity) -> Self {
        Self { speed: Some(speed), ..self }
    }

    /// Keeps the path within 1 % of its length of the straight line, or refuses the move. No backlash
    /// correction is made. A move of a virtual axis is always straight.
    #[must_use]
    pub fn straight(self) -> Self {
        Self { is_straight: true, ..self }
    }

    /// The axes that it names.
    pub fn axes(&self) -> impl Iterator<Item = &str> {
        self.targets.iter().map(|target| target.axis.as_str())
    }

    pub(crate) fn resolve(&self, rig: &RigInfo) -> Result<ResolvedMove> {
        if self.speed.is_some_and(|speed| speed.value <= 0.0) {
            return Err(Invalid.error("a move's speed must be above zero"));
        }
        let mut targets: Vec<Resolved> = Vec::new();
        for &Target { ref axis, quantity, relative } in &self.targets {
            let axis = rig.axis_index(axis)?;
            let (info, real) = (&rig.axes[axis], rig.real_axes(axis));
            // Virtual axes may share real ones, as a rotated pair does.
            let clashes = |earlier: &&Resolved| {
                let is_real = info.along.is_none() || rig.axes[earlier.axis].along.is_none();
                earlier.axis == axis
                    || is_real && rig.real_axes(earlier.axis).iter().any(|own| real.contains(own))
            };
            if let Some(earlier) = targets.iter().find(clashes) {
                let why = match earlier.axis == axis {
                    true => "it is given two targets; keep one".to_owned(),
                    false => {
                        format!("it shares a motor with {}; move one", rig.axes[earlier.axis].name)
                    }
                };
                return Err(Invalid.error(why).on_axis(&info.name));
            }
            let value = if relative { info.distance(quantity) } else { info.place(quantity) }?;
            let given = self.speed.map(|speed| info.distance(speed)).transpose()?;
            let speed = given.or(info.along.as_ref().and_then(|along| along.speed));
            let scale = info.along.as_ref().map_or(1.0, Combination::length);
            let rates = Override::of_speed(speed.map(|speed| speed.abs() * scale));
            targets.push(Resolved { axis, value, relative, rates });
        }

        let real = rig.all_real_axes(targets.iter().map(|target| target.axis));
        let combines = targets.iter().any(|target| rig.real_axes(target.axis).len() > 1);
        if !(self.is_straight || combines) || real.len() < 2 {
            return Ok(ResolvedMove { targets, line_speed: LineSpeed::Any });
        }
        if real.iter().any(|axis| rig.axes[*axis].unit != rig.axes[real[0]].unit) {
            let why = "the axes of a straight move must be all lengths or all angles";
            return Err(Invalid.error(why));
        }
        if let Some(info) = real.iter().map(|axis| &rig.axes[*axis]).find(|info| info.shortest) {
            let why = "it takes the shortest way round, so it cannot be part of a straight move";
            return Err(Invalid.error(why).on_axis(&info.name));
        }
        let line_speed = targets.iter().filter_map(|target| target.rates.speed).reduce(f64::min);
        let kind = if self.speed.is_some() { LineSpeed::Given } else { LineSpeed::AtMost };
        let line_speed = line_speed.map_or(LineSpeed::Any, kind);
        targets.iter_mut().for_each(|target| target.rates.is_direct = true);
        Ok(ResolvedMove { targets, line_speed })
    }
}
