//! Running the legs of one order across controllers. It has no thread: whichever worker finishes a
//! leg starts the next.

use std::sync::Arc;

use parking_lot::Mutex;

use super::route::Hop;
use crate::axis::{Goal, Part, Watch};
use crate::controller::{Mailbox, Order};
use crate::link::Clock;
use crate::pending::Promise;
use crate::{AxisInfo, Error, ErrorKind, Pending, Positions, Result};

/// Where one of the rig's axes really is.
#[derive(Clone)]
pub(super) struct Binding {
    pub info: Arc<AxisInfo>,
    pub mailbox: Mailbox,
    /// Its index on its controller.
    pub index: usize,
}

pub(super) struct Journey {
    axes: Arc<[Binding]>,
    order: Order,
    goal: Goal,
    legs: Vec<Vec<Hop>>,
    promise: Promise<Positions>,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    leg: usize,
    /// How many controllers are still busy with it.
    outstanding: usize,
    failure: Option<Error>,
    reached: Positions,
    retries: u32,
}

impl Journey {
    /// `order` was taken when the caller asked, so that any stop since then overtakes this.
    pub fn start(
        axes: &Arc<[Binding]>,
        clock: &Clock,
        order: Order,
        goal: Goal,
        legs: Vec<Vec<Hop>>,
    ) -> Pending<Positions> {
        let (promise, pending) = Pending::new(clock);
        let state = Mutex::default();
        let journey = Arc::new(Self { axes: axes.clone(), order, goal, legs, promise, state });
        journey.start_leg();
        let journey = Arc::downgrade(&journey);
        pending.on_cancel(move || {
            if let Some(journey) = journey.upgrade() {
                journey.stop();
            }
        })
    }

    fn bindings(&self) -> impl Iterator<Item = &Binding> {
        self.legs.iter().flatten().map(|hop| &self.axes[hop.axis])
    }

    fn stop(&self) {
        for axis in self.bindings() {
            axis.mailbox.stops.stop(Some(axis.index), self.order);
            axis.mailbox.wake();
        }
    }

    fn start_leg(self: &Arc<Self>) {
        let mut state = self.state.lock();
        // An axis that only a later leg uses has no watch yet to notice that it was stopped.
        let stopped = self
            .bindings()
            .find(|axis| axis.mailbox.stops.has_stopped(Some(axis.index), self.order));
        let leg = match (self.legs.get(state.leg), stopped.filter(|_| self.goal != Goal::Rest)) {
            (Some(leg), None) => leg,
            (leg, stopped) => {
                let result = match stopped.filter(|_| leg.is_some()) {
                    Some(axis) => {
                        let counts =
                            state.reached.get(&axis.info.name).map(|position| position.counts);
                        Err(axis
                            .info
                            .blame(ErrorKind::Stopped.error("the move was stopped"), counts))
                    }
                    None => Ok(std::mem::take(&mut state.reached)),
                };
                drop(state);
                return self.promise.keep(result);
            }
        };

        let mut shares: Vec<(&Binding, Vec<Part>)> = Vec::new();
        for hop in leg {
            let axis = &self.axes[hop.axis];
            let part = Part::new(&axis.info, axis.index, hop.to, hop.speed);
            match shares.iter_mut().find(|(first, _)| first.info.controller == axis.info.controller)
            {
                Some((_, parts)) => parts.push(part),
                None => shares.push((axis, vec![part])),
            }
        }
        state.outstanding = shares.len();
        drop(state);
        for (axis, parts) in shares {
            let (promise, share) = Pending::new(axis.mailbox.clock());
            let journey = self.clone();
            share.then(move |result| journey.share_ended(result));
            axis.mailbox
                .post(Watch::new(self.order, self.goal, parts, promise), self.goal == Goal::Rest);
        }
    }

    fn share_ended(self: &Arc<Self>, result: Result<Positions>) {
        let mut state = self.state.lock();
        state.outstanding -= 1;
        match result {
            Ok(positions) => state.reached.extend(positions),
            // The first failure is the cause, unless it only echoes a stop of its own controller.
            Err(error)
                if state.failure.as_ref().is_some_and(|first| {
                    first.kind() != ErrorKind::Stopped || error.kind() == ErrorKind::Stopped
                }) => {}
            Err(error) => state.failure = Some(error),
        }
        if state.outstanding > 0 {
            let failed = state.failure.is_some() && self.goal != Goal::Rest;
            let retrying =
                state.failure.as_ref().is_some_and(|failure| self.may_retry(&state, failure));
            drop(state);
            if failed && !retrying {
                self.stop();
            }
            return;
        }
        match state.failure.take() {
            None => state.leg += 1,
            Some(failure) if self.may_retry(&state, &failure) => {
                log::info!("trying again: {failure}");
                state.retries += 1;
                // The retry has to take up the backlash again.
                let approached = state
                    .leg
                    .checked_sub(1)
                    .filter(|leg| self.legs[*leg].iter().any(|hop| hop.is_approach));
                state.leg = approached.unwrap_or(state.leg);
            }
            Some(failure) => {
                drop(state);
                return self.promise.keep(Err(failure));
            }
        }
        drop(state);
        self.start_leg();
    }

    fn may_retry(&self, state: &State, failure: &Error) -> bool {
        failure.kind() == ErrorKind::OffTarget
            && self.bindings().any(|axis| {
                failure.axis() == Some(&axis.info.name) && state.retries < axis.info.retries
            })
    }
}
