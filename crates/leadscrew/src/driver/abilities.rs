//! What every driver implements, and the abilities that some add.
//!
//! A driver runs on its controller's worker thread, in blocking style. A stop waits for the call in
//! progress, so no call waits for motion: it starts something, or asks how it is going.

use std::any::Any;
use std::time::Duration;

use leadscrew_protocol::declare::{Dialect, Row};
use leadscrew_protocol::{Decoded, Fields};
use serde::{Deserialize, Serialize};

use super::instruments::NativeInstrument;
use super::motion::{Motion, NativeAxis};
use super::settings::Setting;
use super::speedup::LineCost;
use super::sweep::Sweeper;
use crate::{Error, ErrorKind, Result};

/// In an `impl Driver`, the methods for the abilities that the driver itself always has.
macro_rules! abilities {
    ($($method:ident: $ability:path),+) => {
        $(fn $method(&mut self) -> Option<&mut dyn $ability> {
            Some(self)
        })+
    };
}

pub(crate) trait Driver: Any + Send {
    /// What was found on opening. It does no I/O.
    fn describe(&self) -> Description;

    /// Takes in whatever has arrived unasked, without waiting, and sends any keep-alive that is
    /// due. It is called whenever the worker wakes, and returns the time by which it next must be.
    /// It has to empty the port, which is also how an unplug is noticed while idle.
    fn service(&mut self) -> Result<Option<Duration>>;

    /// Sends any command by its manual name, and returns the replies decoded.
    fn send(&mut self, name: &str, fields: &Fields, consent: Consent) -> Result<Vec<Decoded>>;

    /// Whether the controller has lost its positions to a power cycle or a reset since this was
    /// last called, on this driver or on an earlier one that lost its link; `None` if there is no
    /// telling. It is called after each silence long enough to hide a power cycle, and on opening,
    /// when the answer is about the time since the last program.
    ///
    /// The usual way is to look for a mark in a volatile register that nothing else uses, and to
    /// leave it there. After a restart, the driver also restores whatever it relies on.
    fn restarted(&mut self) -> Result<Option<bool>> {
        Ok(None)
    }

    /// Whether the controller has announced a restart that [`restarted`](Self::restarted) has yet to
    /// report. A reset can be too quick to show as a silence. It does no I/O.
    fn restart_announced(&self) -> bool {
        false
    }

    /// Tells the driver of a restart, which may have shown only in the counters. It does no I/O.
    fn note_restart(&mut self) {}

    /// Ends motion that belongs to no axis, such as a scan or a waveform, and disarms any trigger
    /// that moves one, whichever program armed it. A stop calls this, after stopping the axes.
    fn abort(&mut self) -> Result<()> {
        Ok(())
    }

    /// Puts out its lasers, and ends whatever would open a shutter by itself. Open shutters are
    /// closed for it.
    fn darken(&mut self) -> Result<()> {
        Ok(())
    }

    /// Whether this driver has armed a trigger, which closing must then disarm. It does no I/O.
    fn has_armed(&self) -> bool {
        false
    }

    /// What the user has chosen and the controller cannot report, as an object with an entry for
    /// each axis. It goes into the state file, so its form must stay readable. It does no I/O.
    fn memory(&self) -> serde_json::Value {
        serde_json::Value::Null
    }

    /// Takes over the [`memory`](Self::memory) of an earlier driver, which may be anything if a file
    /// was damaged. It does no I/O.
    fn recall(&mut self, _memory: &serde_json::Value) {}

    /// Its settings, readings and I/O lines. It does no I/O. The speed and acceleration of each
    /// axis are added for it.
    fn settings(&self) -> Vec<Setting> {
        Vec::new()
    }

    /// One wire unit of an axis's speed and of its acceleration, in counts and seconds, where those
    /// are fixed. It does no I/O.
    fn rate_resolutions(&self, _axis: usize) -> Option<[f64; 2]> {
        None
    }

    fn motion(&mut self) -> Option<&mut dyn Motion>;

    fn selectors(&mut self) -> Option<&mut dyn Selectors> {
        None
    }

    fn shutters(&mut self) -> Option<&mut dyn Shutters> {
        None
    }

    fn sequencer(&mut self) -> Option<&mut dyn Sequencer> {
        None
    }

    fn focus_locks(&mut self) -> Option<&mut dyn FocusLocks> {
        None
    }

    /// Why a focus lock does not hold, and the cure, if the controller tells. It does no I/O.
    fn focus_lock_failure(&self, _lock: usize) -> Option<String> {
        None
    }

    fn sweeper(&mut self) -> Option<&mut dyn Sweeper> {
        None
    }
}

/// A controller and its parts. The abilities refer to a part by its index here.
#[derive(Debug, Clone, Default)]
pub(crate) struct Description {
    pub model: String,
    /// What release 1 called the model in the files that it wrote, if that may have been another name.
    pub former_model: Option<String>,
    pub serial: Option<String>,
    pub firmware: Option<String>,
    /// Anything else that `leadscrew info` should show.
    pub details: Fields,
    pub axes: Vec<NativeAxis>,
    /// The name and the number of slots of each wheel, turret or flipper.
    pub selectors: Vec<(String, u32)>,
    pub shutters: Vec<String>,
    /// The name of each focus lock, and the axis that it drives.
    pub focus_locks: Vec<(String, usize)>,
    /// Its I/O lines are added for it.
    pub instruments: Vec<NativeInstrument>,
    /// The most points that a hardware sequence holds; 0 if there are no sequences.
    pub sequence_capacity: usize,
    /// What its line adds to a move.
    pub line_cost: Option<LineCost>,
}

/// Things with numbered slots, counted from 1.
pub(crate) trait Selectors {
    /// Starts going to `slot`, which is in range.
    fn select(&mut self, selector: usize, slot: u32) -> Result<()>;

    /// The slot that it rests at; `None` while it moves or is between slots.
    fn slot(&mut self, selector: usize) -> Result<Option<u32>>;
}

pub(crate) trait Shutters {
    fn set_open(&mut self, shutter: usize, open: bool) -> Result<()>;

    fn is_open(&mut self, shutter: usize) -> Result<bool>;

    /// Starts an exposure that the controller times. False means that it cannot, and the host will.
    fn expose(&mut self, _shutter: usize, _time: Duration) -> Result<bool> {
        Ok(false)
    }
}

pub(crate) fn shutters(driver: &mut dyn Driver) -> Result<&mut dyn Shutters> {
    driver.shutters().ok_or_else(|| unsupported("controller", "work a shutter"))
}

/// Servos that hold an axis in focus.
pub(crate) trait FocusLocks {
    /// It is asked before each move of the lock's axis, since a button may have changed it.
    fn state(&mut self, lock: usize) -> Result<LockState>;

    /// Switches it, and does not wait for it to hold.
    fn set_engaged(&mut self, lock: usize, engaged: bool) -> Result<()>;
}

/// What a [`FocusLock`](crate::FocusLock) is doing.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "_schema", derive(schemars::JsonSchema))]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum LockState {
    /// It leaves its axis alone.
    Off,
    /// It is on, and not yet in focus.
    Searching,
    /// It is on, and in focus.
    Locked,
    /// It has lost the sample. It counts as on until it is switched off.
    Lost,
}

impl LockState {
    pub(crate) fn is_engaged(self) -> bool {
        self != Self::Off
    }
}

impl std::fmt::Display for LockState {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.pad(&format!("{self:?}").to_lowercase())
    }
}

/// A list of positions that the controller steps through, one for each trigger.
pub(crate) trait Sequencer {
    /// Replaces the list. Each point holds counts for each of `axes`, and the list fits.
    fn load(&mut self, axes: &[usize], points: &[Vec<f64>]) -> Result<()>;

    /// Goes back to the first point and starts obeying triggers.
    fn arm(&mut self, trigger: Trigger) -> Result<()>;

    fn trigger(&mut self) -> Result<()>;

    /// The index of the point that the next trigger goes to.
    fn pointer(&mut self) -> Result<usize>;

    fn disarm(&mut self) -> Result<()>;

    /// Asks whether a trigger would move an axis.
    fn is_armed(&mut self) -> Result<bool>;
}

/// What steps a hardware [`Sequence`](crate::Sequence).
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "_schema", derive(schemars::JsonSchema))]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Trigger {
    /// A pulse on the controller's TTL input.
    Ttl,
    /// Only [`Sequence::trigger`](crate::Sequence::trigger).
    Software,
}

/// Whether the user has explicitly agreed to something that can ruin settings or equipment.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Consent {
    /// Such things are refused.
    #[default]
    Withheld,
    /// They are done.
    Given,
}

impl From<bool> for Consent {
    fn from(given: bool) -> Self {
        if given { Self::Given } else { Self::Withheld }
    }
}

impl Consent {
    /// Refuses `what` if it has a `hazard` and there is no consent.
    pub(crate) fn require(self, what: &str, hazard: Option<&str>) -> Result<()> {
        match hazard.filter(|_| self == Self::Withheld) {
            Some(hazard) => Err(ErrorKind::NeedsConsent.error(format!(
                "{what} needs explicit consent (--force on the command line): {hazard}"
            ))),
            None => Ok(()),
        }
    }

    /// Refuses a declared command that has a hazard, if there is no consent.
    pub(crate) fn require_for<D: Dialect>(self, row: &Row<D>) -> Result<()> {
        self.require(row.name, row.hazard)
    }
}

/// The error for something that `model` cannot do, such as "move" or "run a sequence".
pub(crate) fn unsupported(model: &str, action: &str) -> Error {
    ErrorKind::Unsupported.error(format!("the {model} cannot {action}"))
}
