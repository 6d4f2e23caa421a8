//! An axis as its controller describes and reports it, in counts.

use std::ops::RangeInclusive;
use std::time::Duration;

use crate::Quantity;

/// An axis as its controller has it.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct NativeAxis {
    /// In lower case: `x`, or `1`.
    pub name: String,
    /// The length or angle of one count, if a source gives it. It is never guessed. The address
    /// option `step=` overrides it.
    pub step: Option<Quantity>,
    /// The name of the stage, if known.
    pub stage: Option<String>,
    /// The targets that fit the wire field.
    pub range: RangeInclusive<f64>,
    /// The nominal travel of the stage once homed, if known. It is shown, not enforced.
    pub travel: Option<RangeInclusive<f64>>,
    /// The finest difference in position that the wire carries.
    pub resolution: f64,
    /// How near the target this kind of axis ends a good move.
    pub tolerance: f64,
    /// How long after a start the status may still say "at rest".
    pub status_lag: Duration,
    /// Whether the controller announces the end of a move, so that polls are only a fallback.
    pub announces_end: bool,
    /// Whether a new target takes effect in mid-move. If not, the axis is first brought to rest.
    pub retargets: bool,
    /// Whether homing ends with the counter at zero, at a place that is always the same.
    pub home_is_zero: bool,
    /// Whether a number with no unit is in counts though the scale is known, as it was in release 1.
    pub defaults_to_counts: bool,
    /// Whether its counter can be set to zero, and to nothing else.
    pub only_zeroes: bool,
    /// Whether its position stays when the controller's counters are zeroed, as a piezo's does.
    pub is_absolute: bool,
    /// Whether the controller takes it for a focus drive, which homing may run into the sample.
    pub is_focus: bool,
    /// Whether it runs at the speed that it is given, steadily enough for a sweep.
    pub holds_speed: bool,
    /// The counts a second that it jogs at; `None` if it cannot. The top is infinite if that varies.
    pub jog_speeds: Option<RangeInclusive<f64>>,
    /// The name of the focus lock that drives it. It is filled in from the controller's description.
    pub focus_lock: Option<String>,
}

impl NativeAxis {
    /// An axis with no known scale, which moves in whole counts and lands on them.
    pub fn new(name: impl Into<String>, range: RangeInclusive<f64>) -> Self {
        Self {
            name: name.into(),
            step: None,
            stage: None,
            range,
            travel: None,
            resolution: 1.0,
            tolerance: 0.5,
            status_lag: Duration::ZERO,
            announces_end: false,
            retargets: false,
            home_is_zero: false,
            defaults_to_counts: false,
            only_zeroes: false,
            is_absolute: false,
            is_focus: false,
            holds_speed: true,
            jog_speeds: None,
            focus_lock: None,
        }
    }
}

/// What a controller says of one axis. Low and high are the directions of the counter.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct State {
    pub counts: f64,
    pub moving: bool,
    /// `None` if the controller does not keep track.
    pub homed: Option<bool>,
    pub disabled: bool,
    pub low_limit: bool,
    pub high_limit: bool,
    pub stalled: bool,
    /// The controller says that it stopped the last move.
    pub stopped: bool,
    /// A fault that the controller reports, in words.
    pub fault: Option<String>,
    /// A likely reason, should the axis have missed its target with none of the above.
    pub hint: Option<&'static str>,
}
