//! Instruments' actions at the gate. The axes that one moves take no other motion meanwhile.

use std::sync::Arc;

use leadscrew_protocol::Fields;

use super::Gate;
use super::execution::Execution;
use super::ledger::{Job, View};
use super::readings::ReadRequest;
use crate::controller::{Certainty, Order};
use crate::driver::instruments::Starter;
use crate::rig::route::Planner;
use crate::{Pending, Result, steps};

impl Gate {
    /// Checks an action and starts it. With no `path` for its one axis, `axes` may go anywhere.
    pub fn start_action(
        self: &Arc<Self>,
        order: Order,
        what: &'static str,
        axes: Vec<usize>,
        path: Option<Vec<f64>>,
        start: Starter,
    ) -> Result<Pending<Fields>> {
        let (job, over) = Job::new(order, axes, &self.clock);
        self.ledger.lock().enter(&job);
        let mut bindings = job.axes.iter().map(|axis| &self.axes[*axis]);
        if bindings.any(|own| own.mailbox.stops.has_stopped(Some(own.index), order)) {
            job.stop();
        }
        let (gate, own, execution) = (self.clone(), job.clone(), Execution::new(self, &job, over));
        let (admit, admitted) = Pending::new(&self.clock);
        let done = steps::spawn(&self.clock, async move {
            let plan = |planner: &mut Planner<'_>| match &path {
                Some(path) => planner.plan_path(what, job.axes[0], path),
                None => planner.plan_unchecked(what, &job.axes),
            };
            let to_read = ReadRequest::new(job.axes.clone(), Certainty::Confirmed);
            let checked = gate.pass(&job, to_read, View::Promised, plan, |ledger, leg, _| {
                ledger.start_leg(&job, &leg, &[]);
                ledger.amend(&job, |entry| entry.action = Some(what));
            });
            let result = match checked.await {
                Ok(()) => {
                    let acting = start();
                    admit.keep(Ok(()));
                    // The controller sees a stop only if that came after the action was queued.
                    if job.unless_stopped(acting.outcome()).await.is_err() {
                        acting.cancel();
                    }
                    acting.outcome().await
                }
                Err(refusal) => Err(refusal),
            };
            execution.end(result.clone().map(drop));
            admit.keep(result.clone().map(drop));
            result
        });
        admitted.wait()?;
        Ok(done.on_cancel(move || own.stop()))
    }
}
