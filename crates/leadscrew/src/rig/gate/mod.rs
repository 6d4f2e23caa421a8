//! The one gate that all of a rig's motion passes.
//!
//! A request is planned whole, so that a refusal means that nothing has moved. Each of its legs and
//! retries is then checked again just before it starts. Both checks go through [`Gate::pass`], which
//! reads the axes that the planner asks for, and adds what the [`Ledger`] says is moving or armed.

mod action;
mod execution;
mod focus_lock;
mod ledger;
mod readings;
mod retraction;
mod sequence;
mod straight;
mod sweep;

use std::sync::Arc;

use parking_lot::Mutex;

use super::route::{AxisSnapshot, Planner};
use crate::controller::{Certainty, Order};
use crate::link::Clock;
use crate::watch::Binding;
use crate::{ErrorKind, Result, RigInfo, steps};
pub(super) use execution::Request;
use ledger::{Job, Ledger, View};
use readings::ReadRequest;

/// How often a check reads an axis again because a move of it has ended meanwhile.
const REREADINGS: usize = 20;

pub(super) struct Gate {
    pub rig: RigInfo,
    pub axes: Vec<Arc<Binding>>,
    pub clock: Clock,
    ledger: Mutex<Ledger>,
}

impl Gate {
    pub fn new(rig: RigInfo, axes: Vec<Arc<Binding>>, clock: Clock) -> Arc<Self> {
        let lift = rig.retract.as_ref().and_then(|rule| rig.axis_index(&rule.axis).ok());
        Arc::new(Self { ledger: Mutex::new(Ledger::new(axes.len(), lift)), rig, axes, clock })
    }

    /// Reads what `plan` needs and runs it. If it passes, `commit` enters it in the ledger before any
    /// other check can run, so that two moves cannot each be safe alone and break a rule together.
    async fn pass<P, T>(
        &self,
        job: &Arc<Job>,
        to_read: ReadRequest,
        view: View,
        plan: impl Fn(&mut Planner<'_>) -> Result<P>,
        commit: impl FnOnce(&mut Ledger, P, &[Option<AxisSnapshot>]) -> T,
    ) -> Result<T> {
        let (mut readings, mut wanted) = (vec![None; self.axes.len()], to_read.clone());
        for _ in 0..self.axes.len() + REREADINGS {
            let is_own = wanted.axes.iter().all(|axis| to_read.axes.contains(axis));
            let read = job.unless_stopped(async { Ok(self.read(&wanted).outcome().await) }).await?;
            match read {
                Ok(read) => wanted.axes.iter().zip(read).for_each(|(i, r)| readings[*i] = Some(r)),
                Err(error) if is_own => return Err(error),
                // The check may pass without this axis.
                Err(error) => readings[wanted.axes[0]] = Some(readings::AxisReading::failed(error)),
            }

            // Reading one axis may have brought to light a restart that concerns another.
            let restarts = Vec::from_iter(self.axes.iter().map(|axis| axis.mailbox.restarts()));
            for (reading, restarts) in readings.iter_mut().zip(&restarts) {
                reading.take_if(|reading| reading.restarts.is_some_and(|own| own != *restarts));
            }
            *job.restarts.lock() = restarts;

            let mut ledger = self.ledger.lock();
            if ledger.is_retired {
                return Err(ErrorKind::Busy.error("an offset has just changed; try again"));
            }
            let snapshots = ledger.snapshots(&readings, view, &job.axes);
            let mut planner = Planner::new(&self.rig, snapshots.clone());
            planner.shared = ledger.shared_retraction().filter(|_| view == View::Promised);
            planner.is_recheck = view == View::Running;
            let planned = plan(&mut planner);
            match planner.take_unread() {
                Some(axis) if to_read.axes.contains(&axis) => {
                    wanted = ReadRequest { axes: vec![axis], ..to_read.clone() };
                }
                Some(axis) => wanted = ReadRequest::new(vec![axis], view.certainty()),
                None => {
                    job.require_unstopped()?;
                    return Ok(commit(&mut ledger, planned?, &snapshots));
                }
            }
        }
        Err(ErrorKind::Busy.error("other moves keep changing what it depends on; try again"))
    }

    /// Runs `plan` on what a request for `axes` would find, and starts nothing.
    pub fn rehearse<P: Clone + Send + 'static>(
        self: &Arc<Self>,
        axes: Vec<usize>,
        plan: impl Fn(&mut Planner<'_>) -> Result<P> + Send + Sync + 'static,
    ) -> Result<P> {
        let (gate, (job, _)) = (self.clone(), Job::new(Order::next(), axes.clone(), &self.clock));
        let to_read = ReadRequest::new(axes, Certainty::Confirmed);
        let planned =
            async move { gate.pass(&job, to_read, View::Promised, plan, |_, p, _| p).await };
        steps::spawn(&self.clock, planned).wait()
    }

    /// What planning needs to know about `axes`, once any retraction in progress has ended.
    pub fn snapshots(&self, axes: &[usize]) -> Result<Vec<AxisSnapshot>> {
        let mut readings = vec![None; self.axes.len()];
        let to_read = ReadRequest::new(axes.to_vec(), Certainty::Confirmed);
        let read = self.read(&ReadRequest { is_for_motion: false, ..to_read }).wait()?;
        axes.iter().zip(read).for_each(|(axis, read)| readings[*axis] = Some(read.timeless()));
        let mut snapshots = self.ledger.lock().snapshots(&readings, View::Promised, &[]);
        let mut snapshots = Vec::from_iter(axes.iter().filter_map(|axis| snapshots[*axis].take()));
        snapshots.iter_mut().for_each(AxisSnapshot::await_motion);
        Ok(snapshots)
    }

    /// Lets no more motion pass, since the coordinates are about to change. It fails if any is under way.
    pub fn retire(&self) -> Result<()> {
        let mut ledger = self.ledger.lock();
        let is_idle = ledger.jobs().next().is_none();
        ledger.is_retired = is_idle;
        let why = "an offset cannot change while the rig moves; wait, or stop it";
        if is_idle { Ok(()) } else { Err(ErrorKind::Busy.error(why)) }
    }

    /// Whether a move of `axis` is in progress or has been promised.
    pub fn is_in_use(&self, axis: usize) -> bool {
        self.ledger.lock().jobs().any(|job| job.axes.contains(&axis))
    }

    /// Stops a job. Its result follows when its axes are at rest.
    fn cancel(&self, job: &Arc<Job>) {
        job.stop();
        let running = self.ledger.lock().running_axes(job);
        self.stop_axes(job.order, &running);
    }

    fn stop_axes(&self, order: Order, axes: &[usize]) {
        for binding in axes.iter().map(|axis| &self.axes[*axis]) {
            binding.mailbox.stops.stop(Some(binding.index), order);
            binding.mailbox.wake();
        }
    }

    /// Cancels the jobs up to `order` that move `axes`, or any. The result waits until they are over.
    pub fn cancel_jobs(
        &self,
        order: Order,
        axes: Option<&[usize]>,
    ) -> impl Future<Output = ()> + use<> {
        let is_meant = |job: &&Arc<Job>| {
            job.order <= order && axes.is_none_or(|axes| axes.iter().any(|a| job.axes.contains(a)))
        };
        let jobs = Vec::from_iter(self.ledger.lock().jobs().filter(is_meant).cloned());
        jobs.iter().for_each(|job| self.cancel(job));
        async move {
            for job in jobs {
                let _ = job.over.outcome().await;
            }
        }
    }
}
