//! Who is doing what with which axes: claims, and the work that a stop has to reach.
//!
//! Calls are admitted here in the order of arrival, so a stop also ends a move that has yet to
//! reach the rig.

use std::collections::HashMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::SeqCst};
use std::time::Duration;

use leadscrew::{Error, ErrorKind, Result, Retract};
use parking_lot::Mutex;
use serde::Serialize;
use tokio::sync::watch;
use tokio::time::Instant;

/// An axis counts as in use for this long after a move, because the next one may follow at once.
const LINGER: Duration = Duration::from_millis(200);

/// One WebSocket, or one HTTP request.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
pub struct Client(pub u64);

impl Client {
    pub fn new() -> Self {
        static LAST: AtomicU64 = AtomicU64::new(0);
        Self(LAST.fetch_add(1, SeqCst) + 1)
    }
}

/// What a call does with its axes.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Use {
    /// Nothing that a claim forbids.
    Free,
    Adjusts,
    Moves,
    /// Lets triggers move them. This outlasts its call.
    Arms,
    /// Times a shutter, and has no axes.
    Exposes,
    /// Keeps them from other clients, under this name.
    Claims(String),
    /// Moves them, and keeps them from everyone, its own client included.
    Runs,
}

/// A call in progress.
pub struct Work {
    pub client: Client,
    usage: Use,
    axes: Vec<String>,
    cancelled: watch::Sender<bool>,
    /// Whether another client has stopped the axes of this claim.
    overruled: AtomicBool,
    /// Whether it goes on without its client.
    detached: AtomicBool,
    /// Whether this run waits between two points, and lets others move its axes.
    paused: AtomicBool,
    /// Whether it opens a shutter or switches a laser, so that `lights_off` must end it.
    gives_light: AtomicBool,
    /// Whether reading its axes would disturb it, as it does a search for focus.
    forbids_polling: AtomicBool,
    held: Mutex<Instant>,
}

impl Work {
    pub fn forbid_polling(&self) {
        self.forbids_polling.store(true, SeqCst);
    }

    pub fn note_light(&self, gives_light: bool) {
        self.gives_light.store(gives_light, SeqCst);
    }

    pub fn cancel(&self) {
        self.cancelled.send_replace(true);
    }

    pub async fn cancelled(&self) {
        let _ = self.cancelled.subscribe().wait_for(|cancelled| *cancelled).await;
    }

    /// Awaits `job` to its end, and calls `cancel` to hasten that if the work is cancelled.
    pub async fn finish<T>(&self, job: impl Future<Output = T>, cancel: impl FnOnce()) -> T {
        let mut job = std::pin::pin!(job);
        tokio::select! {
            result = &mut job => return result,
            () = self.cancelled() => cancel(),
        }
        job.await
    }

    /// Fails if the work was cancelled before it could start.
    pub fn check(&self) -> Result<()> {
        let stopped = Error::new(ErrorKind::Stopped, "it was stopped before it started");
        match (*self.cancelled.borrow(), self.axes.first()) {
            (false, _) => Ok(()),
            (true, Some(axis)) => Err(stopped.on_axis(axis)),
            (true, None) => Err(stopped),
        }
    }

    /// Notes that the client still wants a jog.
    pub fn hold(&self) {
        *self.held.lock() = Instant::now();
    }

    pub fn last_held(&self) -> Instant {
        *self.held.lock()
    }

    pub fn detach(&self) {
        self.detached.store(true, SeqCst);
    }

    pub fn is_detached(&self) -> bool {
        self.detached.load(SeqCst)
    }

    /// Lets others move the axes of a run, until [`Control::take_back`].
    pub fn lend(&self) {
        self.paused.store(true, SeqCst);
    }

    /// Whether it ends with `client`. `None` stands for the server, with which all work ends.
    pub fn is_of(&self, client: Option<Client>) -> bool {
        client.is_none_or(|client| client == self.client && !self.is_detached())
    }

    fn moves(&self) -> bool {
        matches!(self.usage, Use::Moves | Use::Runs) && !self.paused.load(SeqCst)
    }

    fn claimant(&self) -> Option<&str> {
        match &self.usage {
            Use::Claims(name) if !self.overruled.load(SeqCst) => Some(name),
            Use::Runs if self.moves() => Some("the run of a list"),
            _ => None,
        }
    }
}

/// Admitted work, which is over when this is dropped.
pub struct Ticket {
    pub work: Arc<Work>,
    control: Arc<Control>,
}

impl Drop for Ticket {
    fn drop(&mut self) {
        let mut state = self.control.state.lock();
        state.works.retain(|work| !Arc::ptr_eq(work, &self.work));
        if self.work.moves() {
            let moved = self.control.reach(&self.work.axes);
            state.moved.extend(moved.map(|axis| (axis.clone(), Instant::now())));
        }
    }
}

pub struct Control {
    retract: Option<Retract>,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    works: Vec<Arc<Work>>,
    /// When each axis's last move ended.
    moved: HashMap<String, Instant>,
    closed: bool,
}

impl Control {
    pub fn new(retract: Option<Retract>) -> Arc<Self> {
        Arc::new(Self { retract, state: Mutex::default() })
    }

    /// `axes`, and the axis that may retract when they move.
    fn reach<'a>(&'a self, axes: &'a [String]) -> impl Iterator<Item = &'a String> {
        let rule = self.retract.iter().filter(|rule| axes.iter().any(|a| rule.before.contains(a)));
        axes.iter().chain(rule.map(|rule| &rule.axis))
    }

    /// The first axis that both could move.
    fn shared<'a>(&'a self, ours: &'a [String], theirs: &[String]) -> Option<&'a String> {
        self.reach(ours).find(|axis| self.reach(theirs).any(|other| other == *axis))
    }

    pub fn admit(
        self: &Arc<Self>,
        client: Client,
        usage: Use,
        axes: Vec<String>,
    ) -> Result<Ticket> {
        let mut state = self.state.lock();
        if state.closed {
            return Err(Error::new(ErrorKind::LinkLost, "the server is shutting down"));
        }
        for other in state.works.iter().filter(|_| usage != Use::Free) {
            if let Some(axis) = self.shared(&axes, &other.axes) {
                conflict(client, &usage, other).map_err(|error| error.on_axis(axis))?;
            } else if axes.is_empty() && other.axes.is_empty() && other.client == client {
                // A scan of wheels or settings claims no axes, and learns of a stop by claiming again.
                let is_over = matches!(usage, Use::Claims(_)) && other.overruled.load(SeqCst);
                is_over.then(|| conflict(client, &usage, other)).transpose()?;
            }
        }
        let work = Arc::new(Work {
            client,
            gives_light: AtomicBool::new(usage == Use::Exposes),
            usage,
            axes,
            cancelled: watch::Sender::new(false),
            overruled: AtomicBool::new(false),
            detached: AtomicBool::new(false),
            paused: AtomicBool::new(false),
            forbids_polling: AtomicBool::new(false),
            held: Mutex::new(Instant::now()),
        });
        state.works.push(work.clone());
        Ok(Ticket { work, control: self.clone() })
    }

    /// Ends the motion that has been asked of `axes`, or with `None` all motion and exposures. A
    /// claim's holder may be between two moves, so its claim is overruled to fail the next.
    pub fn stop(&self, client: Client, axes: Option<&[String]>) {
        let is_meant =
            |work: &Work| axes.is_none_or(|axes| work.axes.iter().any(|axis| axes.contains(axis)));
        let works = &mut self.state.lock().works;
        // The rig's own stop disarms the sequences.
        works.retain(|work| !(work.usage == Use::Arms && is_meant(work)));
        for work in works.iter().filter(|work| is_meant(work)) {
            match work.usage {
                Use::Moves | Use::Runs | Use::Exposes => work.cancel(),
                Use::Claims(_) if work.client != client => work.overruled.store(true, SeqCst),
                _ => {}
            }
        }
    }

    /// Gives a paused run its axes again, unless one is being moved.
    pub fn take_back(&self, run: &Work) -> Result<()> {
        let state = self.state.lock();
        let mut moves = state.works.iter().filter(|work| work.moves());
        if let Some(axis) = moves.find_map(|work| self.shared(&run.axes, &work.axes)) {
            let why = "it is being moved; wait for that, and resume again";
            return Err(Error::new(ErrorKind::Claimed, why).on_axis(axis));
        }
        run.paused.store(false, SeqCst);
        Ok(())
    }

    /// Whether `work` may move `axis`.
    pub fn reaches(&self, work: &Work, axis: &str) -> bool {
        self.reach(&work.axes).any(|own| own == axis)
    }

    /// Ends the work that would give light again.
    pub fn lights_off(&self) {
        let state = self.state.lock();
        state
            .works
            .iter()
            .filter(|work| work.gives_light.load(SeqCst))
            .for_each(|work| work.cancel());
    }

    /// Cancels the work of `client`, or of all.
    pub fn cancel(&self, client: Option<Client>) {
        let state = self.state.lock();
        state.works.iter().filter(|work| work.is_of(client)).for_each(|work| work.cancel());
    }

    /// Whether work of `client`, or of any, has been cancelled and is not yet over.
    pub fn is_ending(&self, client: Option<Client>) -> bool {
        self.state.lock().works.iter().any(|work| work.is_of(client) && work.check().is_err())
    }

    /// The axes on which `client`, or anyone, has armed a sequence.
    pub fn armed_axes(&self, client: Option<Client>) -> Vec<String> {
        let state = self.state.lock();
        let armings = state.works.iter().filter(|work| work.usage == Use::Arms);
        armings.filter(|work| work.is_of(client)).flat_map(|work| work.axes.clone()).collect()
    }

    /// The name of the claim that keeps others from moving `axis`.
    pub fn claimant(&self, axis: &str) -> Option<String> {
        let (axes, state) = ([axis.to_owned()], self.state.lock());
        let over = state.works.iter().filter(|work| self.shared(&axes, &work.axes).is_some());
        over.filter_map(|work| work.claimant()).next().map(str::to_owned)
    }

    pub fn is_being_moved(&self, axis: &str) -> bool {
        let state = self.state.lock();
        let mut moves = state.works.iter().filter(|work| work.moves());
        moves.any(|work| self.reaches(work, axis))
    }

    pub fn may_poll(&self, axis: &str) -> bool {
        let state = self.state.lock();
        let mut forbidding = state.works.iter().filter(|work| work.forbids_polling.load(SeqCst));
        forbidding.all(|work| work.axes.iter().all(|own| own != axis))
    }

    /// Whether a move of `axis` is under way, or has only just ended.
    pub fn is_in_use(&self, axis: &str) -> bool {
        self.is_being_moved(axis)
            || self.state.lock().moved.get(axis).is_some_and(|ended| ended.elapsed() < LINGER)
    }

    /// Admits nothing more.
    pub fn close(&self) {
        self.state.lock().closed = true;
    }
}

/// Whether `client` may use an axis that `other` uses.
fn conflict(client: Client, usage: &Use, other: &Work) -> Result<()> {
    let own = other.client == client && other.usage != Use::Runs;
    let claims = matches!(usage, Use::Claims(_) | Use::Runs);
    let (kind, why) = match other.claimant() {
        Some(name) if !own => {
            (ErrorKind::Claimed, format!("it is claimed by {name}; wait for that, or stop it"))
        }
        None if other.usage == Use::Runs && *usage != Use::Moves => {
            let why = "a paused run has it, and allows only moves; resume that, or cancel it";
            (ErrorKind::Claimed, why.into())
        }
        None if own && other.overruled.load(SeqCst) && *usage != Use::Adjusts => {
            (ErrorKind::Stopped, "another client stopped it while it was claimed".to_owned())
        }
        None if !own && claims && other.usage == Use::Arms => {
            let why = "another client has armed a sequence on it; wait for that, or stop it";
            (ErrorKind::Claimed, why.into())
        }
        None if !own && claims && other.moves() => {
            (ErrorKind::Claimed, "another client is moving it; wait for that, or stop it".into())
        }
        _ => return Ok(()),
    };
    Err(Error::new(kind, why))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// On a socket, the exposure nearly always wins the race to the rig.
    #[test]
    fn a_stop_of_everything_ends_an_exposure_that_has_yet_to_reach_the_rig() {
        let control = Control::new(None);
        let exposure = control.admit(Client::new(), Use::Exposes, Vec::new()).unwrap();
        control.stop(Client::new(), Some(&["x".to_owned()]));
        assert!(exposure.work.check().is_ok());
        control.stop(Client::new(), None);
        assert_eq!(exposure.work.check().unwrap_err().kind(), ErrorKind::Stopped);
    }
}
