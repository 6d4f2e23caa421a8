//! The hardware sequence that each controller holds, and the client that has armed it.

use std::collections::HashMap;
use std::sync::Arc;

use leadscrew::{Result, Rig, Sequence};
use parking_lot::Mutex;

use super::call::SequenceAction;
use crate::control::{Client, Control, Ticket, Use, Work};
use crate::invalid;

pub struct Sequences {
    rig: Rig,
    control: Arc<Control>,
    /// Each is locked while its controller is told, so that the two agree.
    by_controller: HashMap<String, Mutex<Option<Loaded>>>,
}

struct Loaded {
    sequence: Sequence,
    axes: Vec<String>,
    /// A stop takes its work from [`Control`], and leaves this behind.
    arming: Option<Ticket>,
}

impl Sequences {
    pub fn new(rig: &Rig, control: &Arc<Control>) -> Self {
        let empty = rig.info().controllers.iter().map(|own| (own.name.clone(), Mutex::default()));
        Self { rig: rig.clone(), control: control.clone(), by_controller: empty.collect() }
    }

    /// Loading disarms the sequence that it replaces.
    pub fn load(&self, axes: &[String], points: &[Vec<String>]) -> Result<()> {
        let infos = axes.iter().map(|axis| self.rig.info().axis(axis));
        let infos = infos.collect::<Result<Vec<_>>>()?;
        // Cycling keeps the length of a point, so that the rig refuses a wrong one.
        let parse = |point: &Vec<String>| {
            point.iter().zip(infos.iter().cycle()).map(|(text, axis)| axis.parse(text)).collect()
        };
        let points = points.iter().map(parse).collect::<Result<Vec<_>>>()?;
        let names = Vec::from_iter(infos.iter().map(|axis| axis.name.as_str()));
        let held = infos.first().map(|axis| self.by_controller[&axis.controller].lock());
        let sequence = self.rig.sequence(&names, &points)?;
        if let Some(mut held) = held {
            let axes = names.into_iter().map(str::to_owned).collect();
            *held = Some(Loaded { sequence, axes, arming: None });
        }
        Ok(())
    }

    /// Returns the pointer, if that is what `work` asks for.
    pub fn act(
        &self,
        controller: &str,
        action: SequenceAction,
        work: &Work,
    ) -> Result<Option<usize>> {
        let mut held = self.by_controller[controller].lock();
        let loaded = held.as_mut().ok_or_else(|| invalid("load a sequence first"))?;
        match action {
            SequenceAction::Pointer => return loaded.sequence.pointer().map(Some),
            SequenceAction::Trigger => work.check().and_then(|()| loaded.sequence.trigger())?,
            SequenceAction::Disarm => loaded.disarm()?,
            SequenceAction::Arm(trigger) => {
                let ticket = self.control.admit(work.client, Use::Arms, loaded.axes.clone())?;
                work.check().and_then(|()| loaded.sequence.arm(trigger))?;
                loaded.arming = Some(ticket);
                // A stop, or the client's death, may have come too early to undo it.
                work.check().or_else(|stopped| loaded.disarm().and(Err(stopped)))?;
            }
        }
        Ok(None)
    }

    /// The controllers whose sequences `client`, or anyone, has armed or is arming.
    pub fn armed_by(&self, client: Option<Client>) -> Vec<String> {
        let axes = self.control.armed_axes(client);
        let is_armed = |controller: &&String| {
            let mut all = self.rig.info().axes.iter();
            all.any(|axis| axis.controller == **controller && axes.contains(&axis.name))
        };
        self.by_controller.keys().filter(is_armed).cloned().collect()
    }

    /// Disarms a sequence if it is still `client`'s, and stops a step that is under way.
    pub fn abandon(&self, controller: &str, client: Option<Client>) -> Result<()> {
        let mut held = self.by_controller[controller].lock();
        let Some(Loaded { sequence, axes, arming }) = &mut *held else { return Ok(()) };
        let Some(_until_at_rest) = arming.take_if(|ticket| ticket.work.is_of(client)) else {
            return Ok(());
        };
        sequence.disarm()?;
        for name in axes.iter().filter(|axis| !self.control.is_being_moved(axis)) {
            let axis = self.rig.axis(name)?;
            if axis.status()?.moving {
                axis.stop()?;
            }
        }
        Ok(())
    }
}

impl Loaded {
    /// If that fails, the rig does it when the controller answers again.
    fn disarm(&mut self) -> Result<()> {
        let _until_disarmed = self.arming.take();
        self.sequence.disarm()
    }
}
