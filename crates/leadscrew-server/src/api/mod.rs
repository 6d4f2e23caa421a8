//! What the server does for a call, whichever way it came.

mod call;
mod ending;
mod jog;
mod lists;
mod outage;
mod perform;
mod sequence;

use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::time::Instant;

use leadscrew::{Error, ErrorKind, Result, Rig};
use serde::Serialize;
use serde_json::{Value as Json, json};
use tokio::sync::{Semaphore, broadcast, mpsc};

use crate::control::{Client, Control, Use, Work};
use crate::watch::{Monitor, WireLog};
use crate::{ServeOptions, invalid};
use call::Call;
pub use ending::LAST_STOP;
use outage::Outages;
use sequence::Sequences;

/// Watchers are told a call's parameters, unless those are longer than this.
const LONGEST_ECHO: usize = 1024;

pub struct Service {
    pub rig: Rig,
    pub control: Arc<Control>,
    pub monitor: Arc<Monitor>,
    pub wire: Arc<WireLog>,
    /// Calls that start and finish. A watcher that falls behind misses some.
    pub activity: broadcast::Sender<String>,
    pub rate: u32,
    pub began: Instant,
    allow_send: bool,
    is_paused: AtomicBool,
    sequences: Sequences,
    outages: Outages,
    /// A small file can stand for a huge list, so they are read one at a time.
    reading: Semaphore,
}

/// Where a call comes from.
pub struct Caller {
    pub client: Client,
    /// Where its events go, if it has a socket.
    pub events: Option<mpsc::Sender<String>>,
    /// Tells it that nothing stood in the way of work that takes time.
    pub started: Box<dyn Fn() + Send + Sync>,
}

/// An admitted call. It must be driven to its end, which cancelling `work` hastens.
pub struct Admitted {
    pub work: Arc<Work>,
    pub result: Pin<Box<dyn Future<Output = Result<Json>> + Send>>,
}

impl Service {
    pub fn new(rig: Rig, wire: Arc<WireLog>, options: &ServeOptions) -> Arc<Self> {
        let control = Control::new(rig.info().retract.clone());
        Arc::new(Self {
            monitor: Monitor::new(&rig, &control),
            sequences: Sequences::new(&rig, &control),
            rig,
            control,
            wire,
            activity: broadcast::Sender::new(256),
            rate: options.rate,
            began: Instant::now(),
            allow_send: options.allow_send,
            is_paused: AtomicBool::new(false),
            outages: Outages::default(),
            reading: Semaphore::new(1),
        })
    }

    /// Checks a call against the claims. It never blocks, and a stop is on its way when it returns.
    pub fn admit(self: &Arc<Self>, caller: Caller, name: &str, params: Json) -> Result<Admitted> {
        let echo = (params.to_string().len() <= LONGEST_ECHO).then(|| params.clone());
        let call = Call::parse(name, params).map_err(|error| error.within(name));
        let stop = (name == "stop").then(|| self.stop(caller.client, call.as_ref().ok()));
        let call = call?;
        if call.needs_socket() && caller.events.is_none() {
            return Err(invalid(format!("`{name}` needs the WebSocket at /api/v1/socket")));
        }
        let (usage, axes) = call.usage(&self.rig)?;
        let about = (!call.only_reads()).then(
            || json!({ "client": caller.client, "call": name, "axes": axes, "params": echo }),
        );
        let usage = if axes.is_empty() && usage != Use::Exposes { Use::Free } else { usage };
        let ticket = self.control.admit(caller.client, usage, axes)?;
        // Only now, so that a pause either stops the call or refuses it.
        if self.is_paused.load(SeqCst) && !call.only_reads() && stop.is_none() {
            let why = "the server was suspended, so nothing was done; try again";
            return Err(Error::new(ErrorKind::Busy, why));
        }

        let (service, work) = (self.clone(), ticket.work.clone());
        let result = async move {
            service.announce("started", about.clone(), None);
            let result = match stop {
                Some(stop) => service.rest(stop).await,
                None => service.perform(call, &ticket.work, &caller).await,
            };
            drop(ticket);
            service.announce("finished", about, result.as_ref().err());
            result
        };
        Ok(Admitted { work, result: Box::pin(result) })
    }

    fn announce(&self, event: &str, about: Option<Json>, error: Option<&Error>) {
        if let Some(mut about) = about.filter(|_| self.activity.receiver_count() > 0) {
            (about["event"], about["error"]) = (event.into(), json!(error));
            let _ = self.activity.send(about.to_string());
        }
    }

    /// Runs `job` off the thread that serves the clients.
    async fn blocking<T: Send + 'static>(
        self: &Arc<Self>,
        job: impl FnOnce(&Self) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let service = self.clone();
        tokio::task::spawn_blocking(move || job(&service)).await.unwrap_or_else(|error| {
            Err(Error::new(ErrorKind::Other, format!("the server failed: {error}")))
        })
    }
}

fn answer(value: impl Serialize) -> Json {
    json!(value)
}
