//! Hardware sequences at the gate. One that is armed counts as a move in progress.

use std::sync::Arc;

use super::Gate;
use super::execution::Execution;
use super::ledger::{Job, View};
use super::readings::ReadRequest;
use crate::controller::{Certainty, Order, Session};
use crate::rig::route::Planner;
use crate::{ControllerInfo, ErrorKind, Result, Trigger, steps};

/// The points that a controller holds. Each has a position for each of the axes.
pub(super) struct Loaded {
    axes: Vec<usize>,
    points: Vec<Vec<f64>>,
}

#[derive(Clone, Copy, PartialEq)]
enum Occasion {
    Loading,
    Arming,
    Triggering,
}

impl Gate {
    /// `axes` are those of one controller, and there is at least one.
    pub fn load_sequence(self: &Arc<Self>, axes: &[usize], points: Vec<Vec<f64>>) -> Result<()> {
        let bindings = Vec::from_iter(axes.iter().map(|axis| &self.axes[*axis]));
        let in_counts = |point: &Vec<f64>| {
            point.iter().zip(&bindings).map(|(value, axis)| axis.info.to_counts(*value)).collect()
        };
        let counts: Vec<Vec<f64>> = points.iter().map(in_counts).collect();
        let indices = Vec::from_iter(bindings.iter().map(|binding| binding.index));
        let (loaded, gate) = (Arc::new(Loaded { axes: axes.to_vec(), points }), self.clone());
        self.pass_sequence(loaded.clone(), Occasion::Loading, move |session, _| {
            // Noted by the worker, so that the ledger and the controller agree on the last load.
            let controller = gate.rig.axes[loaded.axes[0]].controller.clone();
            gate.ledger.lock().sequences.insert(controller, loaded);
            session.load_sequence(indices, &counts)
        })
    }

    pub fn arm_sequence(self: &Arc<Self>, controller: &str, trigger: Trigger) -> Result<()> {
        let arm = move |session: &mut Session, order| session.arm_sequence(order, trigger);
        let (loaded, order) = (self.loaded(controller)?, Order::next());
        match loaded.axes.iter().any(|axis| self.axes[*axis].is_guarded) {
            true => self.pass_sequence(loaded, Occasion::Arming, arm),
            // No rule names these axes, so only a restart could make arming unsafe, and a restart
            // unloads the sequence.
            false => self.axes[loaded.axes[0]].mailbox.ask(move |own| arm(own, order)).wait(),
        }
    }

    pub fn trigger_sequence(self: &Arc<Self>, controller: &str) -> Result<()> {
        let (loaded, coupled) = (self.loaded(controller)?, self.rig.coupled_axes());
        match loaded.axes.iter().any(|axis| coupled.contains(axis)) {
            true => self.pass_sequence(loaded, Occasion::Triggering, |s, _| s.trigger_sequence()),
            // No zone or retraction names these axes, so only a restart could make the step unsafe,
            // and a restart disarms the sequence.
            false => self.axes[loaded.axes[0]].mailbox.ask(Session::trigger_sequence).wait(),
        }
    }

    /// Finds sequences that other software has armed, where they could break a zone or a retraction.
    pub fn look_for_sequences(&self) {
        for group in self.by_controller(&self.rig.coupled_axes()) {
            let first = &self.axes[group[0]];
            let is_able = |own: &ControllerInfo| {
                own.name == first.info.controller && own.sequence_capacity > 0
            };
            if self.rig.controllers.iter().any(is_able) {
                let axes = Vec::from_iter(group.iter().map(|axis| self.axes[*axis].index));
                let look = move |session: &mut Session| session.look_for_a_sequence(&axes);
                first.mailbox.post(Some(look), false);
            }
        }
    }

    fn loaded(&self, controller: &str) -> Result<Arc<Loaded>> {
        let loaded = self.ledger.lock().sequences.get(controller).cloned();
        loaded.ok_or_else(|| ErrorKind::Invalid.error("no sequence is loaded; load one first"))
    }

    /// Checks the whole sequence from where things stand, and then has its controller `act`.
    fn pass_sequence(
        self: &Arc<Self>,
        loaded: Arc<Loaded>,
        occasion: Occasion,
        act: impl FnOnce(&mut Session, Order) -> Result<()> + Send + 'static,
    ) -> Result<()> {
        let (job, over) = Job::new(Order::next(), loaded.axes.clone(), &self.clock);
        self.ledger.lock().enter(&job);
        let (gate, execution) = (self.clone(), Execution::new(self, &job, over));
        let done = steps::spawn(&self.clock, async move {
            let is_under_way = occasion == Occasion::Triggering;
            let certainty = if is_under_way { Certainty::Recent } else { Certainty::Confirmed };
            let plan = |planner: &mut Planner<'_>| {
                planner.plan_sequence(&loaded.axes, &loaded.points, is_under_way)
            };
            let to_read = ReadRequest::new(loaded.axes.clone(), certainty);
            let checked = gate.pass(&job, to_read, View::Promised, plan, |ledger, envelopes, _| {
                if occasion == Occasion::Arming {
                    ledger.arm(&envelopes);
                    // Count the sequence as a running leg until its controller says that it is
                    // armed.
                    ledger.amend(&job, |entry| entry.running = envelopes);
                }
            });
            let (mut result, order) = (checked.await, job.order);
            if result.is_ok() {
                let mailbox = &gate.axes[loaded.axes[0]].mailbox;
                result = mailbox.ask(move |session| act(session, order)).outcome().await;
            }
            execution.end(result.clone());
            result
        });
        done.wait()
    }
}
