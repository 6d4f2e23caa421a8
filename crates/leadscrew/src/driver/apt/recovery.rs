//! Noticing a restart, and keeping what the unit cannot report between programs. A restart clears a
//! mark that the driver leaves in an unused, volatile parameter of the first axis.

use serde::{Deserialize, Serialize};

use super::AptDriver;
use super::motor::Level;
use crate::driver::support::{if_known, ignoring};
use crate::{ErrorKind, Result};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Mark {
    Kept,
    Gone,
    /// The model lacks the parameter, or the user needs it.
    NoRoom,
}

#[derive(Default)]
pub struct Restarts {
    /// Whether the unit has shown that it keeps a mark, or that it does not.
    keeps_marks: Option<bool>,
    /// A restart that is not reported yet. Replacing the mark destroys the evidence, and the line
    /// may fail before the report.
    pub unreported: bool,
    /// Whether the mark has been found gone since the port was opened.
    pub has_restarted: bool,
}

/// The entry of one axis in the state file.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
struct Stored {
    /// Whether a motor that is found disabled has to stay so.
    was_in_use: bool,
    /// The stage whose parameters a motor was last given.
    set_up_for: Option<String>,
    level: Level,
    /// A piezo's, in counts and seconds.
    speed: Option<f64>,
    acceleration: Option<f64>,
}

impl AptDriver {
    fn find_mark(&mut self, axis: usize) -> Result<Mark> {
        Ok(if_known(self.on_axis(axis, |mover, chan| mover.find_mark(chan)))?
            .unwrap_or(Mark::NoRoom))
    }

    /// A unit that cannot be given a mark is no error.
    fn leave_mark(&mut self, axis: usize) -> Result<()> {
        let left = self.on_axis(axis, |mover, chan| mover.leave_mark(chan));
        ignoring(left, &[ErrorKind::Invalid, ErrorKind::Rejected]).map(drop)
    }

    /// Forgets what the unit lost when it restarted.
    pub(super) fn forget_axes(&mut self) {
        for axis in 0..self.axis_count() {
            let _ = self.on_axis(axis, |mover, chan| {
                mover.forget(chan);
                Ok(())
            });
        }
    }

    /// Puts back a mark that the user's own SET has overwritten.
    pub(super) fn renew_mark(&mut self, axis: usize) -> Result<()> {
        if self.find_mark(axis)? == Mark::Gone { self.leave_mark(axis) } else { Ok(()) }
    }

    /// Looks for the mark, and puts it back if it is gone. Says whether there is one now.
    pub(super) fn inspect_mark(&mut self) -> Result<bool> {
        if self.axis_count() == 0 || self.restarts.keeps_marks == Some(false) {
            return Ok(false);
        }
        let mut attempts = 0;
        // A second reading guards against a garbled first, and confirms a new mark.
        for _ in 0..4 {
            match self.find_mark(0)? {
                Mark::Kept => {
                    self.restarts.keeps_marks = Some(true);
                    return Ok(true);
                }
                Mark::Gone if self.find_mark(0)? == Mark::Gone => {
                    (self.restarts.unreported, attempts) = (true, attempts + 1);
                    self.restarts.has_restarted = true;
                    self.forget_axes();
                    self.leave_mark(0)?;
                }
                _ => {}
            }
        }
        if attempts == 4 && self.restarts.keeps_marks.is_none() {
            self.restarts = Restarts { keeps_marks: Some(false), ..Restarts::default() };
        }
        Ok(false)
    }

    pub(super) fn remembered(&self) -> serde_json::Value {
        let entries = self.channels.iter().filter_map(|own| {
            let (motor, rates) = (&own.memory.motor, own.memory.piezo.rates);
            let kept = Stored {
                was_in_use: motor.power.was_in_use,
                set_up_for: motor.set_up_for.clone(),
                level: motor.level.max(motor.recalled_level),
                speed: rates.speed,
                acceleration: rates.acceleration,
            };
            Some((own.axis.as_ref()?.name.clone(), serde_json::json!(kept)))
        });
        serde_json::Value::Object(entries.collect())
    }

    /// After a restart a motor is disabled for no other reason, so `was_in_use` is then not
    /// restored.
    pub(super) fn restore(&mut self, memory: &serde_json::Value) {
        for own in &mut self.channels {
            let entry = own.axis.as_ref().map(|axis| Stored::deserialize(&memory[&axis.name]));
            let Some(Ok(kept)) = entry else { continue };
            own.memory.piezo.recall_rates(kept.speed, kept.acceleration);
            own.memory.motor.set_up_for = kept.set_up_for;
            if !self.restarts.has_restarted {
                own.memory.motor.power.was_in_use |= kept.was_in_use;
                own.memory.motor.recalled_level = kept.level;
            }
        }
    }
}
