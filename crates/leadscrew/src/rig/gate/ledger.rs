//! All that is moving, armed or yet to move on a rig. No I/O.

use std::collections::HashMap;
use std::sync::Arc;

use parking_lot::Mutex;

use super::readings::AxisReading;
use super::retraction::Retraction;
use super::sequence::Loaded;
use crate::controller::{Activity, Arming, Certainty, Order};
use crate::link::Clock;
use crate::pending::Promise;
use crate::rig::route::{AxisSnapshot, Envelope, Leg, Shared};
use crate::{ErrorKind, Pending, Positions, Result, Span, steps};

/// A request, from when it is made until it is over.
pub(super) struct Job {
    pub order: Order,
    /// The axes that it moves itself. A retraction is a job of its own.
    pub axes: Vec<usize>,
    pub over: Pending<Positions>,
    /// For each axis of the rig, how many restarts of its controller the last check knew of.
    pub restarts: Mutex<Vec<u64>>,
    stopped: (Promise<()>, Pending<()>),
}

impl Job {
    /// Also returns the promise that completes [`over`](Self::over).
    pub fn new(order: Order, axes: Vec<usize>, clock: &Clock) -> (Arc<Self>, Promise<Positions>) {
        let (promise, over) = Pending::new(clock);
        let (restarts, stopped) = (Mutex::default(), Pending::new(clock));
        (Arc::new(Self { order, axes, over, restarts, stopped }), promise)
    }

    pub fn stop(&self) {
        self.stopped.0.keep(Err(ErrorKind::Stopped.error("the move was stopped")));
    }

    pub fn require_unstopped(&self) -> Result<()> {
        self.stopped.1.result().unwrap_or(Ok(()))
    }

    pub async fn unless_stopped<T>(&self, wait: impl Future<Output = Result<T>>) -> Result<T> {
        let stopped = async {
            self.stopped.1.outcome().await?;
            std::future::pending().await
        };
        steps::first(stopped, wait).await
    }
}

/// Which of the other jobs' legs a check counts.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum View {
    /// Every leg that is running or still to come, so that a new request cannot make one unsafe.
    Promised,
    /// Only the running legs. Later legs will be checked when they start.
    Running,
}

impl View {
    /// How surely a check must know the axes that the request does not move.
    pub fn certainty(self) -> Certainty {
        if self == Self::Promised { Certainty::Confirmed } else { Certainty::Corroborated }
    }
}

pub(super) struct Entry {
    job: Arc<Job>,
    pub running: Vec<(usize, Envelope)>,
    /// The envelopes of its later legs.
    pub ahead: Vec<(usize, Envelope)>,
    /// The envelopes of what follows a retraction: its way back, or the pass of a sweep.
    pub reserved: Vec<(usize, Envelope)>,
    /// Where it ends, if it is a move.
    pub targets: Vec<(usize, f64)>,
    /// What messages call it, if it is an instrument's action.
    pub action: Option<&'static str>,
}

impl Entry {
    fn envelope(&self, axis: usize, view: View) -> Option<Envelope> {
        let goes_on = view == View::Promised && self.job.require_unstopped().is_ok();
        let later = self.ahead.iter().chain(&self.reserved).filter(|_| goes_on);
        let own = self.running.iter().chain(later).filter(|(own, _)| *own == axis);
        own.map(|(_, envelope)| *envelope).reduce(Envelope::merge)
    }

    fn target(&self, axis: usize) -> Option<f64> {
        let target = self.targets.iter().find(|(own, _)| *own == axis).map(|(_, to)| *to);
        target.filter(|_| self.job.require_unstopped().is_ok())
    }
}

pub(super) fn envelopes(legs: &[Leg]) -> Vec<(usize, Envelope)> {
    legs.iter().flat_map(|leg| leg.envelopes.clone()).collect()
}

#[derive(Clone, Default)]
struct Record {
    legs_ended: u64,
    /// The envelope of the last leg. It still holds if the axis has not come to rest since.
    last: Option<Envelope>,
    /// The envelope of the axis's sequence, while the controller says that it is armed.
    armed: Option<Envelope>,
    has_been_warned_of: bool,
}

pub(super) struct Ledger {
    entries: Vec<Entry>,
    axes: Vec<Record>,
    /// The axis that retracts.
    lift: Option<usize>,
    /// The retraction that a new move would share.
    pub retraction: Option<Arc<Retraction>>,
    /// The sequence that each controller holds.
    pub sequences: HashMap<String, Arc<Loaded>>,
    /// Whether another gate, with other coordinates, has taken over.
    pub is_retired: bool,
}

impl Ledger {
    pub fn new(axes: usize, lift: Option<usize>) -> Self {
        let axes = vec![Record::default(); axes];
        Self {
            entries: Vec::new(),
            axes,
            lift,
            retraction: None,
            sequences: HashMap::new(),
            is_retired: false,
        }
    }

    pub fn jobs(&self) -> impl Iterator<Item = &Arc<Job>> {
        self.entries.iter().map(|entry| &entry.job)
    }

    pub fn enter(&mut self, job: &Arc<Job>) {
        let (running, ahead, reserved, targets, action) = Default::default();
        self.entries.push(Entry { job: job.clone(), running, ahead, reserved, targets, action });
    }

    pub fn amend(&mut self, job: &Arc<Job>, change: impl FnOnce(&mut Entry)) {
        self.entries.iter_mut().find(|entry| Arc::ptr_eq(&entry.job, job)).map(change);
    }

    /// `leg` is about to start, and `later` ones to follow.
    pub fn start_leg(&mut self, job: &Arc<Job>, leg: &Leg, later: &[Leg]) {
        for (axis, envelope) in &leg.envelopes {
            let armed = &mut self.axes[*axis].armed;
            *armed = armed.map(|armed| armed.displaced(envelope.span));
        }
        self.amend(job, |entry| {
            (entry.running, entry.ahead) = (leg.envelopes.clone(), envelopes(later))
        });
    }

    pub fn end_leg(&mut self, job: &Arc<Job>) {
        let mut ended = Vec::new();
        self.amend(job, |entry| ended = std::mem::take(&mut entry.running));
        for (axis, envelope) in ended {
            let record = &mut self.axes[axis];
            (record.legs_ended, record.last) = (record.legs_ended + 1, Some(envelope));
        }
    }

    pub fn remove(&mut self, job: &Arc<Job>) {
        self.end_leg(job);
        self.entries.retain(|entry| !Arc::ptr_eq(&entry.job, job));
        self.retraction.take_if(|retraction| Arc::ptr_eq(&retraction.job, job));
    }

    pub fn arm(&mut self, envelopes: &[(usize, Envelope)]) {
        envelopes.iter().for_each(|(axis, envelope)| self.axes[*axis].armed = Some(*envelope));
    }

    /// Says whether the user has yet to be warned about this axis, and notes that they now have been.
    pub fn warn_of(&mut self, axis: usize) -> bool {
        !std::mem::replace(&mut self.axes[axis].has_been_warned_of, true)
    }

    pub fn legs_ended(&self, axes: &[usize]) -> Vec<u64> {
        axes.iter().map(|axis| self.axes[*axis].legs_ended).collect()
    }

    pub fn running_axes(&self, job: &Arc<Job>) -> Vec<usize> {
        let own = self.entries.iter().filter(|entry| Arc::ptr_eq(&entry.job, job));
        own.flat_map(|entry| entry.running.iter().map(|(axis, _)| *axis)).collect()
    }

    /// One of `axes` that a later request than `job` has been given.
    pub fn taken_from(&self, job: &Job, axes: &[usize]) -> Option<usize> {
        // A retraction does not count until its leg runs, since it waits for the earlier move.
        let takes = |entry: &Entry, axis: usize| {
            let is_given = entry.running.iter().any(|(own, _)| *own == axis);
            entry.job.order > job.order && is_given
        };
        axes.iter().copied().find(|axis| self.entries.iter().any(|entry| takes(entry, *axis)))
    }

    /// The latest job that has been given `axis`, if that is a move.
    pub fn move_of(&self, axis: usize) -> Option<(&Arc<Job>, f64)> {
        let given =
            self.entries.iter().filter(|entry| entry.envelope(axis, View::Promised).is_some());
        let latest = given.max_by_key(|entry| entry.job.order)?;
        Some((&latest.job, latest.target(axis)?))
    }

    pub fn shared_retraction(&self) -> Option<Shared> {
        self.retraction.as_ref().and_then(|retraction| retraction.offer())
    }

    /// Adds what is moving or armed to `readings`, for a request that `takes` some axes. A reading
    /// that a leg's end has outdated counts as none.
    pub fn snapshots(
        &self,
        readings: &[Option<AxisReading>],
        view: View,
        takes: &[usize],
    ) -> Vec<Option<AxisSnapshot>> {
        let snapshot = |(axis, reading): (usize, &Option<AxisReading>)| {
            let (reading, record) = (reading.as_ref()?, &self.axes[axis]);
            reading.legs_ended.is_none_or(|ended| ended == record.legs_ended).then_some(())?;
            let armed = match reading.arming {
                Arming::Disarmed => None,
                Arming::Armed => Some(record.armed.unwrap_or(Envelope::ANYWHERE)),
                Arming::LeftArmed => Some(Envelope::ANYWHERE),
            };
            let envelopes =
                |view| self.entries.iter().filter_map(move |entry| entry.envelope(axis, view));
            let unordered = match reading.activity {
                _ if envelopes(View::Running).next().is_some() => None,
                Activity::Resting => None,
                Activity::Ours => Some(record.last.unwrap_or(Envelope::ANYWHERE)),
                Activity::Foreign => Some(Envelope::ANYWHERE),
            };
            let motion = envelopes(view).chain(unordered).reduce(Envelope::merge);
            // Taking one axis from a move stops its other axes anywhere on their way. The retracting
            // axis is the exception, since a retraction waits for the move to end.
            let bound_for = self.move_of(axis).filter(|_| view == View::Promised).zip(motion);
            let bound_for = bound_for.map(|((job, target), motion)| {
                let is_replaced = job.axes.iter().any(|own| takes.contains(own) && *own != axis);
                if is_replaced && self.lift != Some(axis) { motion.span } else { Span::at(target) }
            });
            let is_foreign = unordered.is_some() && reading.activity == Activity::Foreign;
            let mut own = self.entries.iter().filter(|entry| entry.job.axes.contains(&axis));
            let (action, read) = (own.find_map(|entry| entry.action), reading.snapshot.clone());
            Some(AxisSnapshot { motion, is_foreign, bound_for, armed, action, ..read })
        };
        readings.iter().enumerate().map(snapshot).collect()
    }
}
