//! Executing a request: admitting it, and running its legs across controllers.

use std::sync::Arc;

use super::Gate;
use super::ledger::{Job, View, envelopes};
use super::readings::ReadRequest;
use super::retraction::Joined;
use super::sweep::LaidOut;
use crate::controller::{Certainty, Order, Trust};
use crate::pending::Promise;
use crate::rig::request::Resolved;
use crate::rig::route::{AxisSnapshot, Leg, Planner, Route};
use crate::watch::{Part, StartTogether, SweepPart, Watch, replaced};
use crate::{Consent, Error, ErrorKind, Pending, Positions, Result, RigInfo, steps};

pub(crate) enum Request {
    Move(Vec<Resolved>),
    /// At a signed speed, in the axis's unit.
    Jog(usize, f64),
    /// One after another.
    Home(Vec<usize>, Consent),
    Sweep(Box<LaidOut>),
}

impl Request {
    pub(super) fn axes(&self, rig: &RigInfo) -> Vec<usize> {
        let moved = |targets: &[Resolved]| rig.all_real_axes(targets.iter().map(|own| own.axis));
        match self {
            Self::Move(targets) => moved(targets),
            Self::Jog(axis, _) => vec![*axis],
            Self::Home(axes, _) => axes.clone(),
            Self::Sweep(sweep) => [vec![sweep.pass.axis], moved(&sweep.others)].concat(),
        }
    }

    fn plan(&self, planner: &mut Planner<'_>) -> Result<Route> {
        match self {
            Self::Move(targets) => planner.plan(targets),
            Self::Jog(axis, velocity) => Ok(Route::of(vec![planner.plan_jog(*axis, *velocity)?])),
            Self::Sweep(sweep) => planner.plan_sweep(&sweep.pass, &sweep.others),
            Self::Home(axes, consent) => {
                let legs = axes.iter().map(|axis| planner.plan_home(*axis, *consent));
                legs.collect::<Result<_>>().map(Route::of)
            }
        }
    }
}

impl Gate {
    /// Checks a request and starts it. An error here means that nothing has moved.
    pub fn start(self: &Arc<Self>, request: Request) -> Result<Pending<Positions>> {
        self.start_as(Order::next(), request)
    }

    /// `order` was taken when the caller asked, so that any stop since then overtakes the request.
    pub(super) fn start_as(
        self: &Arc<Self>,
        order: Order,
        request: Request,
    ) -> Result<Pending<Positions>> {
        let (job, over) = Job::new(order, request.axes(&self.rig), &self.clock);
        self.ledger.lock().enter(&job);
        let mut bindings = job.axes.iter().map(|axis| &self.axes[*axis]);
        if bindings.any(|own| own.mailbox.stops.has_stopped(Some(own.index), order)) {
            job.stop();
        }
        let mut execution = Execution::new(self, &job, over);
        let (admit, admitted) = Pending::new(&self.clock);
        execution.admit = Some(admit);
        steps::run(async move {
            let result = execution.carry_out(request).await;
            execution.end(result);
        });
        admitted.wait()?.into_iter().for_each(|warning| log::warn!("{warning}"));
        let (gate, over) = (self.clone(), job.over.clone());
        Ok(over.on_cancel(move || gate.cancel(&job)))
    }

    fn to_read(&self, request: &Request) -> ReadRequest {
        let (axes, coupled) = (request.axes(&self.rig), self.rig.coupled_axes());
        let builds_on_reading = match request {
            Request::Move(targets) => targets.iter().any(|target| {
                let info = &self.rig.axes[target.axis];
                target.relative
                    || info.shortest
                    || info.along.is_some()
                    || info.backlash != 0.0
                    || !info.limits.contains(target.value)
            }),
            Request::Sweep(sweep) if sweep.others.iter().any(|target| target.relative) => true,
            _ => axes.iter().any(|axis| self.axes[*axis].is_guarded),
        };
        let is_coupled = axes.iter().any(|axis| coupled.contains(axis));
        let certainty =
            if builds_on_reading || is_coupled { Certainty::Confirmed } else { Certainty::Recent };
        // Ask the controllers beforehand whether they would start. One leg on one controller can
        // skip that, since its refusal comes before any motion anyway.
        let is_homing = matches!(request, Request::Home(..));
        let is_move = matches!(request, Request::Move(_) | Request::Sweep(_));
        let checks_start =
            is_homing || is_move && (is_coupled || self.by_controller(&axes).len() > 1);
        ReadRequest { checks_start, is_homing, ..ReadRequest::new(axes, certainty) }
    }

    /// What the user should know about an axis that may move though its counter has no origin.
    fn warning(&self, axis: usize, snapshot: &AxisSnapshot) -> Option<String> {
        let name = &self.rig.axes[axis].name;
        if snapshot.trust == Trust::LostEarlier {
            let lost =
                "has lost its origin since it was last used, so it counts from another place";
            return Some(format!("axis {name} {lost}; {}", snapshot.cure));
        }
        let unhomed =
            || format!("axis {name} is not homed: it counts from where it stood at power-up");
        snapshot.unhomed.then(unhomed)
    }
}

/// One job's progress.
pub(super) struct Execution {
    pub gate: Arc<Gate>,
    pub job: Arc<Job>,
    /// Where its axes were last known to be.
    pub positions: Positions,
    over: Promise<Positions>,
    /// Tells the caller, with any warnings, that the request has been accepted.
    admit: Option<Promise<Vec<String>>>,
    warnings: Vec<String>,
    consent: Consent,
    is_homing: bool,
    /// Whether something may have moved, so that no later failure may pass for a refusal.
    pub has_moved: bool,
}

impl Execution {
    pub fn new(gate: &Arc<Gate>, job: &Arc<Job>, over: Promise<Positions>) -> Self {
        Self {
            gate: gate.clone(),
            job: job.clone(),
            positions: Positions::default(),
            over,
            admit: None,
            warnings: Vec::new(),
            consent: Consent::Withheld,
            is_homing: false,
            has_moved: false,
        }
    }

    async fn carry_out(&mut self, request: Request) -> Result<()> {
        if let Request::Home(_, consent) = request {
            (self.is_homing, self.consent) = (true, consent);
        }
        let (gate, job, to_read) =
            (self.gate.clone(), self.job.clone(), self.gate.to_read(&request));
        let plan = |planner: &mut Planner<'_>| request.plan(planner);
        let admission =
            gate.pass(&job, to_read, View::Promised, plan, |ledger, route, snapshots| {
                for (&axis, snapshot) in
                    job.axes.iter().filter_map(|i| Some((i, snapshots[*i].as_ref()?)))
                {
                    let info = &gate.rig.axes[axis];
                    self.positions
                        .extend([(&info.name, info.position(info.to_counts(snapshot.position)))]);
                    let warning = gate.warning(axis, snapshot).filter(|_| !self.is_homing);
                    self.warnings.extend(warning.filter(|_| ledger.warn_of(axis)));
                }
                let moves =
                    route.legs.iter().flat_map(|leg| &leg.moves).filter(|part| !part.is_approach);
                let targets = moves.filter_map(|part| Some((part.axis, part.goal.target()?)));
                let targets = targets.filter(|_| matches!(request, Request::Move(_))).collect();
                let joined = Joined::enter(&gate, ledger, &job, &route);
                ledger.amend(&job, |entry| {
                    (entry.targets, entry.reserved) = (targets, envelopes(&route.pass));
                });
                (route, joined)
            });
        let (route, joined) = admission.await?;
        match joined {
            Some(joined) => self.travel(joined, &route.legs).await?,
            None => self.run(&route.legs, true).await?,
        }
        let (Request::Sweep(sweep), Some((pass, later))) = (request, route.pass.split_first())
        else {
            return Ok(());
        };
        // A pass is never tried again, since its pulses have been given.
        let pass = self.check(pass, later).await?;
        self.drive(&pass, u32::MAX, Some(sweep.part)).await?;
        self.run(later, false).await
    }

    /// Tells the caller, who is waiting in [`Gate::start`], that the request was accepted.
    pub fn admit(&mut self) {
        self.admit.take().into_iter().for_each(|admit| admit.keep(Ok(self.warnings.split_off(0))));
    }

    /// Runs legs in turn, checking each. `is_checked` says that the first has just passed the gate.
    pub async fn run(&mut self, legs: &[Leg], mut is_checked: bool) -> Result<()> {
        let (mut index, mut retries) = (0, 0);
        while let Some(planned) = legs.get(index) {
            let leg = match std::mem::take(&mut is_checked) {
                true => planned.clone(),
                false => self.check(planned, &legs[index + 1..]).await?,
            };
            // One axis that went on alone would leave a straight move's line.
            if leg.moves.iter().any(|own| own.rates.is_direct) {
                retries = u32::MAX;
            }
            match self.drive(&leg, retries, None).await {
                Ok(()) => index += 1,
                Err(failure) if may_retry(&self.gate, &failure, retries) => {
                    log::info!("trying again: {failure}");
                    retries += 1;
                    // The retry has to take up the backlash again.
                    let approach =
                        |leg: &usize| legs[*leg].moves.iter().any(|part| part.is_approach);
                    index = index.checked_sub(1).filter(approach).unwrap_or(index);
                }
                Err(failure) => return Err(failure),
            }
        }
        Ok(())
    }

    async fn check(&self, leg: &Leg, later: &[Leg]) -> Result<Leg> {
        let axes = Vec::from_iter(leg.moves.iter().map(|part| part.axis));
        self.require_own(&axes)?;
        let to_read = ReadRequest {
            is_homing: self.is_homing,
            ..ReadRequest::new(axes, Certainty::Corroborated)
        };
        let plan = |planner: &mut Planner<'_>| planner.recheck(leg, self.consent);
        let checked = self.gate.pass(&self.job, to_read, View::Running, plan, |ledger, leg, _| {
            ledger.start_leg(&self.job, &leg, later);
            leg
        });
        checked.await
    }

    /// Fails if a later request has taken one of `axes`.
    pub fn require_own(&self, axes: &[usize]) -> Result<()> {
        let taken = self.gate.ledger.lock().taken_from(&self.job, axes);
        taken.map_or(Ok(()), |axis| Err(replaced(&self.gate.rig.axes[axis].name)))
    }

    /// Runs one leg on all its controllers. If one fails for good, the others are stopped.
    async fn drive(&mut self, leg: &Leg, retries: u32, sweep: Option<SweepPart>) -> Result<()> {
        let (gate, order) = (self.gate.clone(), self.job.order);
        let (axes, mut shares) =
            (Vec::from_iter(leg.moves.iter().map(|part| part.axis)), Vec::new());
        let groups = gate.by_controller(&axes);
        let together =
            (groups.len() > 1 && leg.moves.iter().any(|own| own.rates.is_direct)).then(|| {
                let controllers = groups.iter().map(|group| gate.axes[group[0]].mailbox.clone());
                Arc::new(StartTogether::new(controllers.collect()))
            });
        for group in groups {
            let moves = leg.moves.iter().filter(|part| group.contains(&part.axis));
            let parts = moves.map(|own| {
                let mut part = Part::new(&gate.axes[own.axis], own.goal, own.rates, own.may_stay);
                part.sweep.clone_from(&sweep);
                part
            });
            let ((promise, share), mailbox) =
                (Pending::new(&gate.clock), &gate.axes[group[0]].mailbox);
            let others = Vec::from_iter(axes.iter().copied().filter(|axis| !group.contains(axis)));
            let watcher = gate.clone();
            share.then(move |result| {
                if result.is_err_and(|failure| !may_retry(&watcher, &failure, retries)) {
                    watcher.stop_axes(order, &others);
                }
            });
            let restarts = self.job.restarts.lock()[group[0]];
            let watch = Watch::new(order, restarts, parts.collect(), together.clone(), promise);
            mailbox.post(watch, false);
            shares.push(share);
        }
        self.admit();

        self.has_moved |= shares.len() > 1;
        let mut failures = Vec::new();
        for share in shares {
            match share.outcome().await {
                Ok(reached) => self.positions.extend(reached),
                Err(failure) => failures.push(failure),
            }
        }
        gate.ledger.lock().end_leg(&self.job);
        // Report the cause, not the stops that it brought about on other controllers.
        let cause = failures.into_iter().min_by_key(|failure| {
            (may_retry(&gate, failure, retries), failure.kind() == ErrorKind::Stopped)
        });
        self.has_moved |= !cause.as_ref().is_some_and(|cause| cause.kind().is_refusal());
        cause.map_or(Ok(()), Err)
    }

    /// Leaves the ledger before the caller hears, or its next move would be checked against this one.
    pub fn end(mut self, result: Result<()>) {
        self.gate.ledger.lock().remove(&self.job);
        let Err(mut error) = result else {
            self.admit();
            return self.over.keep(Ok(self.positions));
        };
        if let Some(admit) = self.admit.take_if(|_| error.kind() != ErrorKind::Stopped) {
            admit.keep(Err(error.clone()));
            return self.over.keep(Err(error));
        }
        let own = self.job.axes.first().map(|axis| &self.gate.rig.axes[*axis]);
        let named = error.axis().and_then(|name| self.gate.rig.axis(name).ok());
        if let Some(info) = named.or(own).filter(|_| error.position().is_none()) {
            error = info.blame(error, self.positions.get(&info.name).map(|at| at.counts));
        }
        self.admit();
        self.over.keep(Err(if self.has_moved { error.after_motion() } else { error }));
    }
}

fn may_retry(gate: &Gate, failure: &Error, retries: u32) -> bool {
    let axis = failure.axis().and_then(|name| gate.rig.axis(name).ok());
    failure.kind() == ErrorKind::OffTarget && axis.is_some_and(|axis| retries < axis.retries)
}
