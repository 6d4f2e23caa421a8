//! Putting out every laser and closing every shutter, if need be when the link has returned.

use std::time::Duration;

use super::exposure::Light;
use super::{Mailbox, Order, POLL, Session, Task};
use crate::pending::Promise;
use crate::{Pending, Result, steps};

/// Failed steps in a row that end the attempt.
const MOST_FAILURES: u32 = 2;

struct LightsOff {
    has_begun: bool,
    failures: u32,
    due: Duration,
    promise: Promise<()>,
}

impl Mailbox {
    /// Exposures up to `order` end as stopped, or never start.
    pub fn lights_off(&self, order: Order) -> Pending<()> {
        self.stops.end_exposures(order);
        let (urgent, mailbox) = (self.post_lights_off(true), self.clone());
        // The first pass overtakes the queue, in which a call to switch a light on may wait.
        steps::spawn(self.clock(), async move {
            urgent.outcome().await?;
            mailbox.post_lights_off(false).outcome().await
        })
    }

    fn post_lights_off(&self, is_urgent: bool) -> Pending<()> {
        let (promise, pending) = Pending::new(self.clock());
        let (has_begun, failures, due) = Default::default();
        self.post(LightsOff { has_begun, failures, due, promise }, is_urgent);
        pending
    }
}

impl Task for LightsOff {
    fn due(&mut self, _: &mut Session) -> Duration {
        self.due
    }

    fn step(&mut self, session: &mut Session) -> bool {
        let is_first = !std::mem::replace(&mut self.has_begun, true);
        session.owes_darkness |= is_first;
        let dark = session.deliver_owed_darkness();
        if is_first {
            session.owe_open_shutters();
        }
        let closed = session.close_owed_shutters();
        self.due = session.now() + POLL;
        match dark.and(closed) {
            Ok(true) => self.promise.keep(Ok(())),
            Ok(false) => return false,
            Err(error) if error.kind().may_pass() && self.failures + 1 < MOST_FAILURES => {
                self.failures += 1;
                return false;
            }
            Err(error) => self.promise.keep(Err(error)),
        }
        true
    }
}

impl Session {
    /// Puts out the lights that are no shutter's, if that is owed.
    pub(super) fn deliver_owed_darkness(&mut self) -> Result<()> {
        if self.owes_darkness {
            self.with_driver(|driver| driver.darken())?;
            self.owes_darkness = false;
        }
        Ok(())
    }

    /// One that reads as closed is left alone, since its connector may have another use just now.
    fn owe_open_shutters(&mut self) {
        self.end_exposures();
        let mut answers = true;
        for shutter in 0..self.lights.len() {
            let is_open = answers.then(|| self.shutters(|all| all.is_open(shutter)).ok()).flatten();
            answers = is_open.is_some();
            if is_open != Some(false) && self.lights[shutter] == Light::Unexposed {
                self.lights[shutter] = Light::Owed(None);
            }
        }
    }
}
