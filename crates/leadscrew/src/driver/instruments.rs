//! Instruments: the parts that are no axis, selector or shutter, such as a laser.
//!
//! An instrument is a group of its controller's settings. What takes time is an [`Action`].

use std::sync::Arc;
use std::time::Duration;

use leadscrew_protocol::Fields;
use serde::{Deserialize, Serialize};

use super::handle::Host;
use crate::{Error, ErrorKind, Pending, Result, Unit};

/// What an [`Instrument`](crate::Instrument) is.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "_schema", derive(schemars::JsonSchema))]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum InstrumentKind {
    /// A laser source or a diode driver. Its setting `output` is its emission.
    Laser,
    /// One channel of a piezo driver.
    Piezo,
    /// A strain gauge reader.
    StrainGauge,
    /// A temperature controller.
    Tec,
    /// A reader of a quadrant photodiode, which can also steer the beam.
    QuadDetector,
    /// An aligner that follows a peak of light.
    #[serde(rename = "nanotrak")]
    NanoTrak,
    /// All the input and output lines of a controller.
    IoLines,
    /// A module that searches for focus once.
    Autofocus,
    /// A servo that holds an axis in focus; [`FocusLock`](crate::FocusLock) switches it.
    FocusLock,
    /// An arm that puts slides on the stage.
    SlideLoader,
    /// A motor's ability to follow positions in time.
    Trajectory,
}

impl std::fmt::Display for InstrumentKind {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.pad(match self {
            Self::Laser => "laser",
            Self::Piezo => "piezo",
            Self::StrainGauge => "strain gauge",
            Self::Tec => "temperature controller",
            Self::QuadDetector => "quad detector",
            Self::NanoTrak => "NanoTrak",
            Self::IoLines => "set of I/O lines",
            Self::Autofocus => "autofocus",
            Self::FocusLock => "focus lock",
            Self::SlideLoader => "slide loader",
            Self::Trajectory => "trajectory follower",
        })
    }
}

/// Something that an instrument does over time. Times are in seconds.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "_schema", derive(schemars::JsonSchema))]
#[serde(rename_all = "snake_case", deny_unknown_fields)]
#[non_exhaustive]
pub enum Action {
    /// A piezo or a strain gauge drives to 0 V, and takes that as zero.
    Zero,
    /// A piezo in open loop loads a waveform of volts. It is done once that has begun to play.
    PlayVolts(Waveform),
    /// The same in closed loop, in per cent of the travel.
    PlayPositions(Waveform),
    /// A piezo ends its waveform where it is.
    StopWaveform,
    /// Waits until a TEC's reading has stayed near its setpoint. A stop does not end the wait.
    Settle {
        /// How near, in the sensor's unit.
        tolerance: f64,
        /// For how long.
        hold: f64,
        /// When to give up.
        timeout: f64,
    },
    /// A NanoTrak sweeps its field. It gives `intensity[y][x]`, and the amperes of 255 as `full_scale`.
    ScanField,
    /// An autofocus searches, and gives its axis's `position` and `unit`.
    Search(SearchRange),
    /// A slide loader homes all of its axes, the stage's among them.
    InitialiseLoader,
    /// A slide loader puts a slide on the stage.
    Load {
        /// From 1.
        cassette: u8,
        /// From 1.
        slot: u8,
    },
    /// A slide loader puts the slide on the stage back where it came from.
    Unload,
    /// A motor follows straight lines through positions in time, with no ramps of its own. It must
    /// rest at the first. The result is its `position` and `unit`.
    Follow {
        /// When each position is reached. They must rise.
        times: Vec<f64>,
        /// In `unit`.
        positions: Vec<f64>,
        /// The unit of the positions.
        unit: Unit,
        /// How often the controller is given a new speed.
        period: f64,
    },
}

/// The samples that a piezo plays.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "_schema", derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct Waveform {
    /// One cycle.
    pub samples: Vec<f64>,
    /// The seconds between samples.
    pub interval: f64,
    /// How often it plays; `None` is until it is stopped.
    #[serde(default)]
    pub cycles: Option<u32>,
}

impl Waveform {
    /// With no `cycles`, it plays until it is stopped.
    pub fn new(samples: Vec<f64>, interval: Duration, cycles: Option<u32>) -> Self {
        Self { samples, interval: interval.as_secs_f64(), cycles }
    }
}

/// How far an autofocus searches. A higher magnification needs a shorter range.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "_schema", derive(schemars::JsonSchema))]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum SearchRange {
    /// For high magnification.
    Short,
    /// For medium magnification.
    Medium,
    /// For low magnification.
    Long,
}

impl Action {
    /// What messages call it.
    pub(crate) fn name(&self) -> &'static str {
        match self {
            Self::Zero => "zeroing",
            Self::PlayVolts(_) | Self::PlayPositions(_) | Self::StopWaveform => "a waveform",
            Self::Settle { .. } => "settling",
            Self::ScanField => "a scan of the field",
            Self::Search(_) => "a focus search",
            Self::InitialiseLoader | Self::Load { .. } | Self::Unload => {
                "the slide loader's sequence"
            }
            Self::Follow { .. } => "a trajectory",
        }
    }

    /// The error of an instrument that cannot do it.
    pub(crate) fn refusal(&self) -> Error {
        ErrorKind::Unsupported.error(format!("{} is for another kind of instrument", self.name()))
    }
}

/// One of an action's times, which `what` names.
pub(crate) fn duration(what: &str, seconds: f64) -> Result<Duration> {
    let span = Duration::try_from_secs_f64(seconds).ok().filter(|span| span.as_secs() < 1 << 32);
    let why = || format!("{what} must be a number of seconds, not {seconds}");
    span.ok_or_else(|| ErrorKind::Invalid.error(why()))
}

/// Starts an action without blocking. Where its axis ends up is given as [`COUNTS`].
pub(crate) type Starter = Box<dyn FnOnce() -> Pending<Fields> + Send>;

pub(crate) const COUNTS: &str = "counts";

/// A [`Starter`] of work whose result `report` turns into fields.
pub(crate) fn starter<T: Clone + Send + 'static>(
    start: impl FnOnce() -> Pending<T> + Send + 'static,
    report: fn(T) -> Fields,
) -> Result<Starter> {
    Ok(Box::new(move || start().map(move |result| result.map(report))))
}

pub(crate) fn nothing<T>(_: T) -> Fields {
    Fields::new()
}

/// An instrument as its driver describes it.
#[derive(Debug, Clone)]
pub(crate) struct NativeInstrument {
    pub name: String,
    pub kind: InstrumentKind,
    /// The axis that it drives.
    pub axis: Option<usize>,
    /// Its settings are those of that axis, or of none, whose names begin with this.
    pub prefix: Option<String>,
    /// The settings that a display shows live, if it has them.
    pub watched: &'static [&'static str],
    /// What the driver knows it by.
    pub index: usize,
    /// Checks an action of the instrument with that index. Any positions are in counts.
    pub prepare: fn(Arc<dyn Host>, usize, Action) -> Result<Starter>,
}

impl NativeInstrument {
    /// One with no axis, no settings and no actions.
    pub fn new(name: impl Into<String>, kind: InstrumentKind) -> Self {
        Self {
            name: name.into(),
            kind,
            axis: None,
            prefix: None,
            watched: &[],
            index: 0,
            prepare: |_, _, action| Err(action.refusal()),
        }
    }
}
