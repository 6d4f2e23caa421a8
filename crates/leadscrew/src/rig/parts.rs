//! The [`Selector`], [`Shutter`] and [`Sequence`] handles.

use std::time::Duration;

use leadscrew_protocol::text;

use super::backend::Backend;
use crate::ErrorKind::Invalid;
use crate::call::{self, SequenceAction};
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
        self.rig.ask(call::ReadSlot { selector: self.info().name.clone() })
    }

    /// Goes to a slot, and waits until the controller confirms it.
    pub fn select(&self, slot: u32) -> Result<u32> {
        self.start_select(slot)?.wait()
    }

    /// Starts going to a slot.
    pub fn start_select(&self, slot: u32) -> Result<Pending<u32>> {
        self.rig.start(call::Select { selector: self.info().name.clone(), slot })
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
        self.rig.ask(call::IsOpen { shutter: self.info().name.clone() })
    }

    /// Opens or closes it, and waits until the controller confirms that.
    pub fn set_open(&self, open: bool) -> Result<()> {
        self.rig.ask(call::SetOpen { shutter: self.info().name.clone(), open })
    }

    /// Opens it for `time`, and waits until it has closed. The controller does the timing if it can.
    pub fn expose(&self, time: Duration) -> Result<()> {
        self.start_expose(time)?.wait()
    }

    /// Starts an exposure. Cancelling it closes the shutter.
    pub fn start_expose(&self, time: Duration) -> Result<Pending<()>> {
        let time = format!("{}s", time.as_secs_f64());
        self.rig.start(call::Expose { shutter: self.info().name.clone(), time })
    }

    /// Waits until an exposure that has been started has opened it.
    pub(crate) fn await_opening(&self) -> Result<()> {
        match &self.rig.backend {
            Backend::Local(local) => local.catch_up(&self.info().name),
            Backend::Remote(_) => self.is_open().map(drop),
        }
    }
}

/// Positions held by a controller, which goes to the next one on each trigger and starts over
/// after the last. See [`Rig::sequence`].
#[derive(Debug, Clone)]
pub struct Sequence(Controller);

impl Sequence {
    pub(super) fn load(rig: &Rig, axes: Vec<String>, points: &[Vec<Quantity>]) -> Result<Self> {
        let first = axes.first().cloned().unwrap_or_default();
        let written = |point: &Vec<Quantity>| point.iter().copied().map(call::exact).collect();
        rig.ask(call::LoadSequence { axes, points: points.iter().map(written).collect() })?;
        rig.controller(&rig.info().axis(&first)?.controller).map(Self)
    }

    fn act(&self, action: SequenceAction) -> Result<usize> {
        let controller = self.0.name().into();
        Ok(self.0.rig.ask(call::WorkSequence { controller, action })?.unwrap_or(0))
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
