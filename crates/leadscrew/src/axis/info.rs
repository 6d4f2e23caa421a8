//! What an axis is, and the conversion between its unit and its controller's counts.

use leadscrew_protocol::Options;
use serde::{Deserialize, Serialize};

use super::{Combination, NativeAxis, State};
use crate::ErrorKind::Invalid;
use crate::units::{no_scale, tidy};
use crate::{Error, Position, Quantity, Result, Unit};

/// An interval of positions, either end of which may be open.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "_schema", derive(schemars::JsonSchema))]
pub struct Span {
    /// The lowest position.
    pub min: Option<f64>,
    /// The highest position.
    pub max: Option<f64>,
}

impl Span {
    /// The interval between two positions given in either order. An infinite end is open.
    pub fn between(a: f64, b: f64) -> Self {
        let end = |end: f64| end.is_finite().then_some(end);
        Self { min: end(a.min(b)), max: end(a.max(b)) }
    }

    /// Both ends, infinite where open.
    pub fn ends(self) -> (f64, f64) {
        (self.min.unwrap_or(f64::NEG_INFINITY), self.max.unwrap_or(f64::INFINITY))
    }

    /// Whether `position` lies inside it or on an end.
    pub fn contains(self, position: f64) -> bool {
        let (min, max) = self.ends();
        (min..=max).contains(&tidy(position))
    }

    /// Whether it has an end at all.
    pub fn is_bounded(self) -> bool {
        self != Self::default()
    }

    /// The interval that holds just one position.
    pub(crate) fn at(position: f64) -> Self {
        Self::between(position, position)
    }

    /// Whether it lies inside `other`, give or take `slack`.
    pub(crate) fn is_within(self, other: Self, slack: f64) -> bool {
        let ((low, high), (min, max)) = (self.ends(), other.ends());
        tidy(low) >= min - slack && tidy(high) <= max + slack
    }

    /// The smallest interval that holds this one and `other`.
    pub(crate) fn hull(self, other: Self) -> Self {
        Self::between(self.ends().0.min(other.ends().0), self.ends().1.max(other.ends().1))
    }
}

/// What an axis is and how it is set up. Lengths are in `unit`, and times in seconds.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "_schema", derive(schemars::JsonSchema))]
#[non_exhaustive]
pub struct AxisInfo {
    /// Its name in the rig.
    pub name: String,
    /// The name of its controller.
    pub controller: String,
    /// The controller's name for it.
    pub channel: String,
    /// The stage, if known.
    pub stage: Option<String>,
    /// `um`, `deg`, `ps` for a delay line, or `counts` if no scale is known.
    #[cfg_attr(feature = "_schema", schemars(extend("enum" = ["um", "deg", "ps", "counts"])))]
    pub unit: Unit,
    /// The unit that the rig file gives it, in which a bare number is read and positions are shown.
    pub default_unit: Option<Unit>,
    /// The size of one count, negative if the axis is reversed: position = counts x step + offset.
    pub step: f64,
    /// The position at count zero.
    pub offset: f64,
    /// The finest difference in position that the wire carries.
    pub resolution: f64,
    /// The targets that fit the controller's wire field.
    pub range: Span,
    /// The stage's nominal travel once homed. It is not enforced.
    pub travel: Span,
    /// The soft limits.
    pub limits: Span,
    /// How near its target a move must end.
    pub tolerance: f64,
    /// How long the axis must stay at rest before a move counts as done.
    pub settle: f64,
    /// The length and direction of the last leg of every move; 0 for no backlash correction.
    pub backlash: f64,
    /// The speed of that leg, if not the usual one.
    pub backlash_speed: Option<f64>,
    /// How often a move that ends off target is tried again.
    pub retries: u32,
    /// Whether it refuses to move while it reports itself unhomed.
    pub require_homing: bool,
    /// The position that homing gives it, if not the controller's own.
    pub home_position: Option<f64>,
    /// Whether this rotary axis takes the shortest way round, and reads from 0 to 360 degrees.
    pub shortest: bool,
    /// Whether its controller takes it for a focus drive, which homing may run into the sample.
    #[serde(default)]
    pub focus: bool,
    /// The name of the focus lock that can drive it.
    #[serde(default)]
    pub focus_lock: Option<String>,
    /// Whether a move may switch that lock off, and on again once it has arrived.
    #[serde(default)]
    pub release_focus_lock: bool,
    /// The part of `offset` that [`Rig::set_offsets`](crate::Rig::set_offsets) has added.
    #[serde(default)]
    pub user_offset: f64,
    /// What it is made of, if it is a virtual axis. Its `controller` is then that of the first part.
    #[serde(default)]
    pub along: Option<Combination>,
    /// The least and the greatest speed of a jog, per second; `None` if it cannot jog.
    #[serde(default)]
    pub jog_speeds: Option<Span>,
}

/// The address options that any axis takes, each also as `NAME.AXIS=`.
#[derive(Debug, Clone, Default)]
pub(crate) struct AxisOptions {
    pub step: Option<Quantity>,
    pub tolerance: Option<Quantity>,
    pub settle: Option<f64>,
    pub shortest: Option<bool>,
}

impl AxisOptions {
    pub const NAMES: &[&str] = &["step", "tolerance", "settle", "shortest"];

    pub fn read(options: &Options, axis: &str) -> Result<Self> {
        fn parsed<T>(
            text: Option<String>,
            name: &str,
            parse: fn(&str) -> Result<T>,
        ) -> Result<Option<T>> {
            text.map(|text| parse(&text).map_err(|error| error.within(name))).transpose()
        }
        let settle = parsed(options.for_axis("settle", axis)?, "settle", crate::parse_duration)?;
        Ok(Self {
            step: parsed(options.for_axis("step", axis)?, "step", str::parse)?,
            tolerance: parsed(options.for_axis("tolerance", axis)?, "tolerance", str::parse)?,
            settle: settle.map(|settle| settle.as_secs_f64()),
            shortest: options.for_axis("shortest", axis)?,
        })
    }
}

impl AxisInfo {
    pub(crate) fn new(
        controller: &str,
        native: &NativeAxis,
        options: &AxisOptions,
    ) -> Result<Self> {
        let step = options.step.or(native.step).unwrap_or(crate::counts(1.0));
        let unit = step.unit.base();
        let step = step.in_unit(unit)?;
        if !(1e-9..1e9).contains(&step.abs())
            || unit == Unit::Picosecond
            || unit == Unit::Counts && step != 1.0
        {
            return Err(
                Invalid.error("step must be the length or angle of one count, such as 0.1um")
            );
        }
        let span = |counts: &std::ops::RangeInclusive<f64>| {
            Span::between(tidy(counts.start() * step), tidy(counts.end() * step))
        };
        let mut axis = Self {
            name: native.name.clone(),
            controller: controller.to_owned(),
            channel: native.name.clone(),
            stage: native.stage.clone(),
            unit,
            default_unit: (native.defaults_to_counts && options.step.is_none())
                .then_some(Unit::Counts),
            step,
            offset: 0.0,
            resolution: tidy(native.resolution * step.abs()),
            range: span(&native.range),
            travel: native.travel.as_ref().map(span).unwrap_or_default(),
            limits: Span::default(),
            tolerance: tidy(native.tolerance * step.abs()),
            settle: options.settle.unwrap_or(0.0),
            backlash: 0.0,
            backlash_speed: None,
            retries: 0,
            require_homing: false,
            home_position: None,
            shortest: options.shortest.unwrap_or(false),
            focus: native.is_focus,
            focus_lock: native.focus_lock.clone(),
            release_focus_lock: false,
            user_offset: 0.0,
            along: None,
            jog_speeds: native.jog_speeds.as_ref().map(|speeds| {
                Span::between(tidy(speeds.start() * step.abs()), tidy(speeds.end() * step.abs()))
            }),
        };
        if let Some(tolerance) = options.tolerance {
            axis.tolerance =
                axis.magnitude(tolerance).map_err(|error| error.within("tolerance"))?;
        }
        if axis.tolerance < 0.0 {
            return Err(Invalid.error("tolerance must not be negative"));
        }
        if axis.shortest && unit != Unit::Degree {
            return Err(Invalid.error("shortest is for axes in degrees").on_axis(&axis.name));
        }
        Ok(axis)
    }

    /// Reads a position or a distance for this axis. A bare number needs a unit in the rig file.
    pub fn parse(&self, text: &str) -> Result<Quantity> {
        Quantity::parse(text, self.default_unit).map_err(|error| error.on_axis(&self.name))
    }

    /// A position as a person would want to see it: in the rig file's unit, if it gives one.
    pub fn show(&self, value: f64) -> Quantity {
        let plain = Quantity::new(value, self.unit);
        let preferred =
            self.default_unit.and_then(|unit| Some(Quantity::new(plain.in_unit(unit).ok()?, unit)));
        preferred.unwrap_or(plain)
    }

    /// A size in the axis's unit. Counts give no direction here, unlike in [`Self::distance`].
    pub(crate) fn magnitude(&self, quantity: Quantity) -> Result<f64> {
        match (quantity.unit, self.unit) {
            (Unit::Counts, _) => Ok(quantity.in_unit(Unit::Counts)? * self.step.abs()),
            (_, Unit::Counts) => Err(no_scale()),
            _ => quantity.in_unit(self.unit),
        }
    }

    /// A signed distance or speed in the axis's unit.
    pub(crate) fn distance(&self, quantity: Quantity) -> Result<f64> {
        let sign = if quantity.unit == Unit::Counts { self.step.signum() } else { 1.0 };
        Ok(self.magnitude(quantity).map_err(|error| error.on_axis(&self.name))? * sign)
    }

    /// A position in the axis's unit.
    pub(crate) fn place(&self, quantity: Quantity) -> Result<f64> {
        let offset = if quantity.unit == Unit::Counts { self.offset } else { 0.0 };
        Ok(self.distance(quantity)? + offset)
    }

    /// The nearest counts that the wire can carry.
    pub(crate) fn to_counts(&self, value: f64) -> f64 {
        let grain = tidy(self.resolution / self.step.abs());
        tidy(((value - self.offset) / self.step / grain).round() * grain)
    }

    pub(crate) fn value_at(&self, counts: f64) -> f64 {
        tidy(tidy(counts * self.step) + self.offset)
    }

    pub(crate) fn position(&self, counts: f64) -> Position {
        let mut value = self.value_at(counts);
        if self.shortest {
            // Just short of zero reads as just below it, so that it stays near a target of zero.
            value = tidy(value - 360.0 * ((value + self.tolerance) / 360.0).floor());
        }
        Position { value, unit: self.unit, counts: tidy(counts) }
    }

    pub(crate) fn status(&self, state: &State, cure: Option<String>) -> AxisStatus {
        let limits = [state.low_limit, state.high_limit];
        let reversed = usize::from(self.step < 0.0);
        AxisStatus {
            position: self.position(state.counts),
            moving: state.moving,
            homed: state.homed,
            trusted: cure.is_none(),
            cure,
            enabled: !state.disabled,
            low_limit: limits[reversed],
            high_limit: limits[1 - reversed],
            fault: state.fault.clone().or(state.stalled.then(|| "stalled".to_owned())),
        }
    }

    /// Refuses a move at a speed of zero, which would never end.
    pub(crate) fn require_speed(&self, speed: f64) -> Result<()> {
        let name = &self.name;
        let why = || format!("its speed is zero; set one first, as in `set {name}.speed=1mm/s`");
        if speed > 0.0 { Ok(()) } else { Err(Invalid.error(why()).on_axis(name)) }
    }

    /// Makes `error` name this axis and its last known position.
    pub(crate) fn blame(&self, error: Error, counts: Option<f64>) -> Error {
        let error = error.on_axis(&self.name);
        let Some(position) = counts.map(|counts| self.position(counts)) else { return error };
        error.at(position, &format!("last position {}", self.show(position.value)))
    }
}

/// The state of an axis.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "_schema", derive(schemars::JsonSchema), schemars(rename = "Status"))]
#[non_exhaustive]
pub struct AxisStatus {
    /// Where it is.
    #[serde(flatten)]
    pub position: Position,
    /// Whether it is in motion.
    pub moving: bool,
    /// Whether it has been homed; `None` if the controller does not keep track, and the rig does not
    /// require it.
    pub homed: Option<bool>,
    /// False once the counter has lost its origin, as in a power cycle, until homing sets the origin
    /// again, or the position is set or accepted.
    pub trusted: bool,
    /// What to do about that, in words; `None` if it is trusted.
    pub cure: Option<String>,
    /// Whether its motor is enabled.
    pub enabled: bool,
    /// Whether it is at the limit switch in the direction of lower positions.
    pub low_limit: bool,
    /// Whether it is at the limit switch in the direction of higher positions.
    pub high_limit: bool,
    /// A fault that the controller reports.
    pub fault: Option<String>,
}
