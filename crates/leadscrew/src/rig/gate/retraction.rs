//! One retraction, shared by the moves that overlap it.
//!
//! The axis retracts for the first of them, and comes back when the last has arrived. None is done
//! until then. If one fails, the axis stays retracted, since the stage is not where it should be.

use std::sync::Arc;

use parking_lot::Mutex;

use super::Gate;
use super::execution::Execution;
use super::ledger::{Job, Ledger, View, envelopes};
use super::readings::ReadRequest;
use crate::axis::Override;
use crate::controller::Certainty;
use crate::pending::Promise;
use crate::rig::request::Resolved;
use crate::rig::route::{Leg, Planner, RetractPlan, Route, Shared};
use crate::watch::replaced;
use crate::{Error, ErrorKind, Pending, Positions, Result, steps};

pub(super) struct Retraction {
    pub job: Arc<Job>,
    height: f64,
    retracted: Pending<()>,
    /// Completes when no move travels any more.
    travelled: (Promise<()>, Pending<()>),
    sharers: Mutex<Sharers>,
}

#[derive(Default)]
struct Sharers {
    goal: Option<f64>,
    /// The rates of the move that gave `goal`.
    rates: Override,
    travelling: Vec<Arc<Job>>,
    /// How many have arrived, and wait for the axis to come back.
    arrived: usize,
    /// Why the axis must stay retracted.
    failure: Option<Error>,
}

/// A retraction that has yet to be set going.
struct Start {
    legs: Vec<Leg>,
    /// The axis's own move, which goes first.
    after: Option<Pending<Positions>>,
    retracted: Promise<()>,
    over: Promise<Positions>,
}

/// A move's part in a retraction.
pub(super) struct Joined {
    retraction: Arc<Retraction>,
    /// The target that the move gives the retracting axis.
    target: Option<f64>,
    start: Option<Start>,
}

impl Retraction {
    pub fn offer(&self) -> Option<Shared> {
        let sharers = self.sharers.lock();
        self.job.require_unstopped().ok()?;
        let axes = sharers.travelling.iter().flat_map(|job| job.axes.clone());
        let travelling = axes.filter(|axis| !self.job.axes.contains(axis)).collect();
        Some(Shared { height: self.height, goal: sharers.goal, travelling })
    }

    /// No move may join from now on. With a `failure`, the axis does not come back either.
    fn close(self: &Arc<Self>, ledger: &mut Ledger, failure: Option<Error>) {
        ledger.retraction.take_if(|open| Arc::ptr_eq(open, self));
        let mut sharers = self.sharers.lock();
        if let Some(failure) = failure.filter(|_| sharers.goal.is_some()) {
            sharers.failure.get_or_insert(failure);
            ledger.amend(&self.job, |entry| (entry.reserved, entry.targets) = Default::default());
        }
    }

    async fn carry_out(self: Arc<Self>, gate: Arc<Gate>, start: Start) {
        let mut execution = Execution::new(&gate, &self.job, start.over);
        let retracted = async {
            if let Some(earlier) = &start.after {
                let ended = self.job.unless_stopped(async { Ok(earlier.outcome().await) }).await?;
                if let Some(failure) = ended.err().filter(|e| e.kind() != ErrorKind::Replaced) {
                    return Err(
                        ErrorKind::Stopped.error(format!("its last move failed: {failure}"))
                    );
                }
            }
            execution.run(&start.legs, false).await
        };
        let mut result = retracted.await;
        if result.is_ok() {
            start.retracted.keep(Ok(()));
            result = self.come_back(&mut execution).await;
        }
        let goal = self.sharers.lock().goal.filter(|_| execution.has_moved);
        let is_cut_short = result.as_ref().is_err_and(|error| error.kind() != ErrorKind::Replaced);
        if let Some(goal) = goal.filter(|_| is_cut_short) {
            let info = &gate.rig.axes[self.job.axes[0]];
            log::warn!("{} has not come back to {} after retracting", info.name, info.show(goal));
        }
        // The moves learn of a failure from its result, which names the axis and its position.
        execution.end(result);
        start.retracted.keep(self.job.over.result().unwrap_or(Ok(Positions::default())).map(drop));
    }

    async fn come_back(&self, execution: &mut Execution) -> Result<()> {
        let (job, axis) = (&self.job, self.job.axes[0]);
        job.unless_stopped(self.travelled.1.outcome()).await?;
        let (goal, rates, failure) = {
            let sharers = self.sharers.lock();
            (sharers.goal, sharers.rates, sharers.failure.clone())
        };
        failure.map_or(Ok(()), Err)?;
        let Some(goal) = goal else { return Ok(()) };
        execution.require_own(&[axis])?;
        let plan = |planner: &mut Planner<'_>| {
            planner.add_stage(&[Resolved { rates, ..Resolved::to(axis, goal) }])
        };
        let (gate, to_read) =
            (execution.gate.clone(), ReadRequest::new(vec![axis], Certainty::Corroborated));
        let legs = gate.pass(job, to_read, View::Running, plan, |ledger, legs, _| {
            ledger.amend(job, |entry| entry.reserved.clear());
            ledger.start_leg(job, &legs[0], &legs[1..]);
            legs
        });
        let legs = legs.await.map_err(|error| match error.kind() {
            ErrorKind::Stopped => error,
            _ => error.within(format_args!("{} stays retracted", gate.rig.axes[axis].name)),
        })?;
        execution.run(&legs, true).await
    }
}

impl Joined {
    /// Enters the legs of a route that has passed its check, and its retraction if it has one.
    pub fn enter(gate: &Gate, ledger: &mut Ledger, job: &Arc<Job>, route: &Route) -> Option<Self> {
        let open = ledger.retraction.clone().filter(|open| open.offer().is_some());
        let Some(lift) = &route.lift else {
            route
                .legs
                .split_first()
                .into_iter()
                .for_each(|(l, later)| ledger.start_leg(job, l, later));
            // A jog or homing takes the axis out of the retraction's hands.
            if let Some(open) = open.filter(|open| job.axes.contains(&open.job.axes[0])) {
                open.close(ledger, Some(replaced(&gate.rig.axes[open.job.axes[0]].name)));
            }
            return None;
        };
        let (retraction, start) = match open {
            Some(open) => (open, None),
            None => Self::open(gate, ledger, job, lift),
        };
        let mut sharers = retraction.sharers.lock();
        sharers.travelling.push(job.clone());
        sharers.goal = lift.goal;
        lift.target.into_iter().for_each(|_| sharers.rates = lift.rates);
        drop(sharers);
        ledger.amend(job, |entry| entry.ahead = envelopes(&route.legs));
        ledger.amend(&retraction.job, |entry| {
            entry.reserved = envelopes(&lift.back);
            entry.targets = vec![(lift.axis, lift.goal.unwrap_or(lift.height))];
        });
        Some(Self { retraction, target: lift.target, start })
    }

    fn open(
        gate: &Gate,
        ledger: &mut Ledger,
        first: &Job,
        lift: &RetractPlan,
    ) -> (Arc<Retraction>, Option<Start>) {
        let own = ledger.move_of(lift.axis).map(|(own, _)| (own.order, own.over.clone()));
        // The axis's own move may have a later order than `first`, though it was admitted sooner.
        let (order, after) = own.unzip();
        let order = order.unwrap_or_default().max(first.order);
        let (job, over) = Job::new(order, vec![lift.axis], &gate.clock);
        ledger.enter(&job);
        ledger.amend(&job, |entry| entry.ahead = envelopes(&lift.retract));
        let (promise, retracted) = Pending::new(&gate.clock);
        let (height, travelled) = (lift.height, Pending::new(&gate.clock));
        let retraction =
            Retraction { job, height, retracted, travelled, sharers: Mutex::default() };
        let start = Start { legs: lift.retract.clone(), after, retracted: promise, over };
        (ledger.retraction.insert(Arc::new(retraction)).clone(), Some(start))
    }
}

/// Leaves out the advice in `cause`, which is for another axis and may be unsafe for this one.
fn stays_retracted(cause: &Error) -> Error {
    let which = cause.axis().map_or("another move".into(), |axis| format!("a move of {axis}"));
    ErrorKind::Stopped.error(format!("it stays retracted, since {which} did not arrive"))
}

impl Execution {
    /// Runs `legs` once the axis has retracted, and waits until it has come back.
    pub async fn travel(&mut self, joined: Joined, legs: &[Leg]) -> Result<()> {
        let Joined { retraction, target, start } = joined;
        let (gate, job, lift) = (self.gate.clone(), self.job.clone(), retraction.job.axes[0]);
        start
            .into_iter()
            .for_each(|start| steps::run(retraction.clone().carry_out(gate.clone(), start)));
        self.admit();

        let mut result = job.unless_stopped(retraction.retracted.outcome()).await;
        self.has_moved = !result.as_ref().is_err_and(|error| error.kind().is_refusal());
        if result.is_ok() {
            result = self.run(legs, false).await;
        }
        if self.stop_travelling(&retraction, &result) {
            retraction.travelled.0.keep(Ok(()));
        }
        if result.is_ok() {
            let back = job.unless_stopped(retraction.job.over.outcome()).await;
            let mut sharers = retraction.sharers.lock();
            sharers.arrived -= 1;
            let is_own = target.is_none_or(|own| own == sharers.goal.unwrap_or(retraction.height));
            let back = back.and_then(|back| {
                if is_own { Ok(back) } else { Err(replaced(&gate.rig.axes[lift].name)) }
            });
            result = back.map(|back| self.positions.extend(back));
            drop(sharers);
            // The axis must not go on to the target of a move that has been stopped.
            if let Err(stop) = job.require_unstopped()
                && target.is_some()
                && is_own
            {
                retraction.close(&mut gate.ledger.lock(), Some(stays_retracted(&stop)));
            }
        }
        // When the last travelling move fails, the retraction is cancelled too. It goes on only if
        // other moves have arrived and wait for it, and nobody has asked for a stop.
        let is_last = retraction.sharers.lock().travelling.is_empty();
        let is_wanted = retraction.sharers.lock().arrived > 0 && job.require_unstopped().is_ok();
        if result.is_err() && is_last && !is_wanted {
            gate.cancel(&retraction.job);
            let _ = retraction.job.over.outcome().await;
        }
        result
    }

    /// Says whether this was the last move to travel, and some move waits for the way back.
    fn stop_travelling(&self, retraction: &Arc<Retraction>, result: &Result<()>) -> bool {
        let mut ledger = self.gate.ledger.lock();
        ledger.amend(&self.job, |entry| (entry.ahead, entry.targets) = Default::default());
        let mut sharers = retraction.sharers.lock();
        sharers.travelling.retain(|job| !Arc::ptr_eq(job, &self.job));
        sharers.arrived += usize::from(result.is_ok());
        let (is_last, is_awaited) = (sharers.travelling.is_empty(), sharers.arrived > 0);
        drop(sharers);
        let failure = result.as_ref().err().filter(|error| error.kind() != ErrorKind::Replaced);
        let failure = failure.map(stays_retracted);
        if is_last || failure.is_some() {
            retraction.close(&mut ledger, failure);
        }
        is_last && is_awaited
    }
}
