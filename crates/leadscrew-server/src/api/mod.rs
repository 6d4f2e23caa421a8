//! What the server does for a call, whichever way it came.

mod ending;
mod jog;
mod outage;
mod perform;
mod scan;
mod sequence;
mod usage;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::time::Instant;

use futures_util::future::BoxFuture;
use leadscrew::call::{AnyCall, Call, Stop, Usage};
use leadscrew::scan::Table;
use leadscrew::{Error, ErrorKind, Result, Rig};
use parking_lot::Mutex;
use serde_json::{Value as Json, json};
use tokio::sync::{Semaphore, broadcast, mpsc};

use crate::control::{Client, Control, Work};
use crate::watch::{Monitor, WireLog};
use crate::{ServeOptions, invalid};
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
    /// Kept so that a scan which fails does not lose its rows.
    last_scan: Mutex<Option<Table>>,
    /// A small file can stand for a huge list, so they are read one at a time.
    reading: Semaphore,
}

/// Where a call comes from.
pub struct Caller {
    pub client: Client,
    /// Where the client's events go, if it has a socket.
    pub events: Option<mpsc::Sender<String>>,
    /// Tells the client that a call which takes time has passed its checks and begun.
    pub started: Box<dyn Fn() + Send + Sync>,
}

/// An admitted call. It must be driven to its end, which cancelling `work` hastens.
pub struct Admitted {
    pub work: Arc<Work>,
    pub result: BoxFuture<'static, Result<Json>>,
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
            last_scan: Mutex::default(),
            reading: Semaphore::new(1),
        })
    }

    /// Checks a call against the claims. It never blocks, and a stop is on its way when it returns.
    /// A stop that cannot be understood stops everything, and then says what was wrong.
    pub fn admit(self: &Arc<Self>, caller: Caller, name: &str, params: Json) -> Result<Admitted> {
        let client = caller.client;
        let admitted = self.check_and_begin(caller, name, params);
        if admitted.is_err() && name == Stop::NAME {
            let _ = self.stop(client, None);
        }
        admitted
    }

    fn check_and_begin(
        self: &Arc<Self>,
        caller: Caller,
        name: &str,
        params: Json,
    ) -> Result<Admitted> {
        let echo = (params.to_string().len() <= LONGEST_ECHO).then(|| params.clone());
        let call = AnyCall::parse(name, params).map_err(|error| error.within(name))?;
        if matches!(call, AnyCall::Socket(_)) && caller.events.is_none() {
            return Err(invalid(format!("`{name}` needs the WebSocket at /api/v1/socket")));
        }
        let only_reads = matches!(call.usage(), Usage::Reads(_));
        let (usage, axes) = self.needs(&call.usage())?;
        let about = (!only_reads).then(
            || json!({ "client": caller.client, "call": name, "axes": axes, "params": echo }),
        );
        let ticket = self.control.admit(caller.client, usage, axes)?;
        // Checked after admission, so that a pause either stops the call or refuses it.
        if self.is_paused.load(SeqCst) && !only_reads && !matches!(call, AnyCall::Urgent(_)) {
            let why = "the server was suspended, so nothing was done; try again";
            return Err(Error::new(ErrorKind::Busy, why));
        }

        let (service, work) = (self.clone(), ticket.work.clone());
        let performing = self.clone().perform(call, work.clone(), caller);
        let result = async move {
            service.announce("started", about.clone(), None);
            let result = performing.await;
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
