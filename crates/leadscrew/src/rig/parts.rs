//! The [`Selector`], [`Shutter`] and [`Sequence`] handles.

use std::time::Duration;

use leadscrew_protocol::text;

use super::backend::{SequenceAction, ShutterAction};
use crate::ErrorKind::Invalid;
use crate::driver::abilities::unsupported;
use crate::{Controller, Pending, Quantity, Result, Rig, SelectorInfo, ShutterInfo, Trigger};

/// A wheel, a turret or a flipper. Slots count from 1.
#[derive(Debug, Clone)]
pub struct Selector {
    pub(super) rig: Rig,
    pub(super) index: usize,
}

impl SelectorInfo {
    /// The slot that a label or a number stands for.
    pub fn slot_named(&self, name: &str) -> Result<u32> {
        let is_meant = |label: &str| !label.is_empty() && label.eq_ignore_ascii_case(name.trim());
        let labelled = self.labels.iter().zip(1..).find(|(label, _)| is_meant(label));
        let numbered = name.trim().parse().ok().filter(|slot| (1..=self.slots).contains(slot));
        labelled.map(|(_, slot)| slot).or(numbered).ok_or_else(|| {
            let slots = (1..=self.slots)
                .map(|slot| self.label(slot).map_or(slot.to_string(), str::to_owned));
            Invalid
                .error(text::unknown("slot", name, slots))
                .within(format_args!("selector {}", self.name))
        })
    }

    /// The label of a slot, if it has one.
    pub fn label(&self, slot: u32) -> Option<&str> {
        let label = self.labels.get(usize::try_from(slot.checked_sub(1)?).ok()?);
        label.map(String::as_str).filter(|label| !label.is_empty())
    }
}

impl Selector {
    /// What it is.
    pub fn info(&self) -> &SelectorInfo {
        &self.rig.info().selectors[self.index]
    }

    /// Reads the slot that it rests at; `None` while it moves or is between slots.
    pub fn slot(&self) -> Result<Option<u32>> {
        self.rig.backend.slot(self.index)
    }

    /// Goes to a slot, and waits until the controller confirms it.
    pub fn select(&self, slot: u32) -> Result<u32> {
        self.start_select(slot)?.wait()
    }

    /// Starts going to a slot.
    pub fn start_select(&self, slot: u32) -> Result<Pending<u32>> {
        let SelectorInfo { name, slots, .. } = self.info();
        if !(1..=*slots).contains(&slot) {
            return Err(
                Invalid.error(format!("selector {name} has slots 1 to {slots}, not {slot}"))
            );
        }
        Ok(self.rig.keeping_open(self.rig.backend.start_select(self.index, slot)?))
    }
}

/// A shutter, or a light that can be switched like one.
#[derive(Debug, Clone)]
pub struct Shutter {
    pub(super) rig: Rig,
    pub(super) index: usize,
}

impl Shutter {
    /// What it is.
    pub fn info(&self) -> &ShutterInfo {
        &self.rig.info().shutters[self.index]
    }

    /// Reads whether it is open.
    pub fn is_open(&self) -> Result<bool> {
        self.rig.backend.is_open(self.index)
    }

    /// Opens or closes it, and waits until the controller confirms that.
    pub fn set_open(&self, open: bool) -> Result<()> {
        self.rig.backend.start_shutter(self.index, ShutterAction::Set { open })?.wait()
    }

    /// Opens it for `time`, and waits until it has closed. The controller does the timing if it can.
    pub fn expose(&self, time: Duration) -> Result<()> {
        self.start_expose(time)?.wait()
    }

    /// Starts an exposure. Cancelling it closes the shutter.
    pub fn start_expose(&self, time: Duration) -> Result<Pending<()>> {
        if time.is_zero() || time > Duration::from_secs(86_400) {
            return Err(Invalid.error("an exposure must be longer than zero, and at most a day"));
        }
        Ok(self
            .rig
            .keeping_open(self.rig.backend.start_shutter(self.index, ShutterAction::Expose(time))?))
    }
}

/// Positions held by a controller, which goes to the next one on each trigger and starts over
/// after the last. See [`Rig::sequence`].
#[derive(Debug, Clone)]
pub struct Sequence(Controller);

impl Sequence {
    pub(super) fn load(rig: &Rig, axes: &[usize], points: &[Vec<Quantity>]) -> Result<Self> {
        let infos: Vec<_> = axes.iter().map(|axis| &rig.info().axes[*axis]).collect();
        let controller = match infos.first() {
            Some(first) if infos.iter().all(|axis| axis.controller == first.controller) => {
                rig.controller(&first.controller)?
            }
            _ => return Err(Invalid.error("a hardware sequence needs axes of one controller")),
        };
        match controller.info().sequence_capacity {
            0 => return Err(unsupported(&controller.info().model, "run a hardware sequence")),
            most if !(1..=most).contains(&points.len()) => {
                return Err(Invalid.error(format!(
                    "a hardware sequence holds 1 to {most} points, not {}",
                    points.len()
                )));
            }
            _ => {}
        }
        if points.iter().any(|point| point.len() != infos.len()) {
            let why = format!("each point needs {} positions, one for each axis", infos.len());
            return Err(Invalid.error(why));
        }
        rig.backend.load_sequence(axes, points)?;
        Ok(Self(controller))
    }

    fn act(&self, action: SequenceAction) -> Result<usize> {
        self.0.rig.backend.run_sequence(self.0.index, action)
    }

    /// Goes back to the first point and starts obeying triggers.
    pub fn arm(&self, trigger: Trigger) -> Result<()> {
        self.act(SequenceAction::Arm(trigger)).map(drop)
    }

    /// Starts the move to the next point, without waiting for it.
    pub fn trigger(&self) -> Result<()> {
        self.act(SequenceAction::Trigger).map(drop)
    }

    /// Reads the index of the point that the next trigger goes to.
    pub fn pointer(&self) -> Result<usize> {
        self.act(SequenceAction::Pointer)
    }

    /// Stops obeying triggers.
    pub fn disarm(&self) -> Result<()> {
        self.act(SequenceAction::Disarm).map(drop)
    }
}
