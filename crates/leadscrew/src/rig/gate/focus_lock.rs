//! Focus locks at the gate. An axis whose lock is on takes no other motion.

use std::sync::Arc;

use super::Gate;
use super::execution::{Execution, Request};
use super::ledger::{Job, View};
use super::readings::ReadRequest;
use crate::controller::{Certainty, Order};
use crate::rig::request::Resolved;
use crate::rig::route::Planner;
use crate::watch::Binding;
use crate::{Pending, Positions, Result, steps};

impl Gate {
    /// Checks that the lock may move its axis, and engages it.
    pub fn start_lock(self: &Arc<Self>, order: Order, axis: usize) -> Pending<()> {
        let (job, over) = Job::new(order, vec![axis], &self.clock);
        self.ledger.lock().enter(&job);
        let (gate, own, execution) = (self.clone(), job.clone(), Execution::new(self, &job, over));
        let locked = steps::spawn(&self.clock, async move {
            let to_read = ReadRequest::new(vec![axis], Certainty::Confirmed);
            let plan = |planner: &mut Planner<'_>| planner.plan_lock(axis);
            let checked = gate.pass(&job, to_read, View::Promised, plan, |ledger, leg, _| {
                ledger.start_leg(&job, &leg, &[]);
            });
            let (mut result, binding) = (checked.await, &gate.axes[axis]);
            if result.is_ok() {
                result = binding.mailbox.lock_focus(binding.index, order).outcome().await;
            }
            execution.end(result.clone());
            result.map_err(|error| error.on_axis(&binding.info.name))
        });
        let gate = self.clone();
        locked.on_cancel(move || gate.cancel(&own))
    }

    pub fn unlock(&self, axis: usize) -> Result<()> {
        let (binding, index) = (&self.axes[axis], self.axes[axis].index);
        let unlocked = binding.mailbox.ask(move |session| session.engage_lock(index, false));
        unlocked.wait().map_err(|error| error.on_axis(&binding.info.name))
    }

    /// Starts a move, releasing the locks that are in its way and regaining them once it has arrived,
    /// where the rig file allows that.
    pub(super) fn start_unlocked(
        self: &Arc<Self>,
        order: Order,
        targets: Vec<Resolved>,
    ) -> Result<Pending<Positions>> {
        let request = Request::Move(targets.clone());
        if !self.rig.axes.iter().any(|axis| axis.release_focus_lock) {
            return self.start_as(order, request);
        }
        let locked = self.rehearse(request.axes(&self.rig), move |planner| {
            planner.may_unlock = true;
            planner.plan(&targets).map(|_| planner.unlocked.clone())
        })?;
        let released = locked.iter().try_for_each(|axis| self.unlock(*axis));
        let started = released.and_then(|()| self.start_as(order, request));
        if locked.is_empty() {
            return started;
        }
        let (gate, names) = (self.clone(), locked.iter().map(|axis| &*self.rig.axes[*axis].name));
        let left_off = format!("the focus lock of {} is off", Vec::from_iter(names).join(" and "));
        let moving = started.map_err(|error| error.within(&left_off).after_motion())?;
        let (cancelled, axes, owner) = (moving.clone(), locked.clone(), self.clone());
        let regained = steps::spawn(&self.clock, async move {
            let mut reached = moving.outcome().await.map_err(|error| error.within(&left_off))?;
            for &axis in &locked {
                let regained = gate.start_lock(order, axis).outcome().await;
                regained.map_err(|error| error.after_motion())?;
            }
            // The lock has the last word on where its axis is.
            let read = gate.read_each(&locked, |session, bindings| {
                let read = |own: &Arc<Binding>| {
                    let counts = session.state(own.index)?.counts;
                    Ok((own.info.name.clone(), own.info.position(counts)))
                };
                bindings.iter().map(read).collect()
            });
            reached.extend(read.outcome().await?);
            Ok(reached)
        });
        Ok(regained.on_cancel(move || {
            cancelled.cancel();
            owner.stop_axes(order, &axes);
        }))
    }
}
