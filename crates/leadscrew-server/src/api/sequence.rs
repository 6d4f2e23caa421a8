//! The hardware sequence that each controller holds, and the client that has armed it.

use std::collections::HashMap;
use std::sync::Arc;

use leadscrew::call::{LoadSequence, SequenceAction, WorkSequence};
use leadscrew::{Result, Rig};
use parking_lot::Mutex;

use crate::control::{Client, Control, Ticket, Use, Work};
use crate::invalid;

pub struct Sequences {
    rig: Rig,
    control: Arc<Control>,
    /// An entry stays locked during a call to its controller, so that the two agree.
    by_controller: HashMap<String, Mutex<Option<Loaded>>>,
}

struct Loaded {
    axes: Vec<String>,
    /// Outlives a stop, which only removes the ticket's work from [`Control`].
    arming: Option<Ticket>,
}

impl Sequences {
    pub fn new(rig: &Rig, control: &Arc<Control>) -> Self {
        let empty = rig.info().controllers.iter().map(|own| (own.name.clone(), Mutex::default()));
        Self { rig: rig.clone(), control: control.clone(), by_controller: empty.collect() }
    }

    /// Loading disarms the sequence that it replaces.
    pub fn load(&self, call: LoadSequence) -> Result<()> {
        let infos = call.axes.iter().map(|axis| self.rig.info().axis(axis));
        let infos = infos.collect::<Result<Vec<_>>>()?;
        let held = infos.first().map(|axis| self.by_controller[&axis.controller].lock());
        self.rig.ask(call)?;
        if let Some(mut held) = held {
            let axes = infos.iter().map(|axis| axis.name.clone()).collect();
            *held = Some(Loaded { axes, arming: None });
        }
        Ok(())
    }

    pub fn act(&self, call: WorkSequence, work: &Work) -> Result<Option<usize>> {
        let controller = self.rig.controller(&call.controller)?;
        let mut held = self.by_controller[controller.name()].lock();
        let loaded = held.as_mut().ok_or_else(|| invalid("load a sequence first"))?;
        match call.action {
            SequenceAction::Pointer => self.rig.ask(call),
            SequenceAction::Trigger => work.check().and_then(|()| self.rig.ask(call)),
            SequenceAction::Disarm => {
                let _until_disarmed = loaded.arming.take();
                self.rig.ask(call)
            }
            SequenceAction::Arm(_) => {
                let ticket = self.control.admit(work.client, Use::Arms, loaded.axes.clone())?;
                work.check().and_then(|()| self.rig.ask(call))?;
                loaded.arming = Some(ticket);
                // A stop, or the client's death, may have come too early to undo the arming.
                work.check().map(|()| None).or_else(|stopped| {
                    let _until_disarmed = loaded.arming.take();
                    self.disarm(controller.name()).and(Err(stopped))
                })
            }
        }
    }

    /// If this fails, the rig disarms the sequence when the controller answers again.
    fn disarm(&self, controller: &str) -> Result<Option<usize>> {
        self.rig.ask(WorkSequence { controller: controller.into(), action: SequenceAction::Disarm })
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
        let Some(Loaded { axes, arming }) = &mut *held else { return Ok(()) };
        let Some(_until_at_rest) = arming.take_if(|ticket| ticket.work.is_of(client)) else {
            return Ok(());
        };
        self.disarm(controller)?;
        for name in axes.iter().filter(|axis| !self.control.is_being_moved(axis)) {
            let axis = self.rig.axis(name)?;
            if axis.status()?.moving {
                axis.stop()?;
            }
        }
        Ok(())
    }
}
