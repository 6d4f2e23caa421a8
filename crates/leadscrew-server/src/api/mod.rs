//! What the server does for a call, whichever way it came.

mod ending;
mod jog;
mod lenient;
mod outage;
mod pause;
mod perform;
mod scan;
mod sequence;
mod task;
mod usage;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::time::Instant;

use futures_util::future::BoxFuture;
use leadscrew::call::{AnyCall, Call, LightsOff, Stateful, Stop, Usage};
use leadscrew::{Error, ErrorKind, Result, Rig};
use parking_lot::Mutex;
use serde_json::{Value as Json, json};
use tokio::sync::{Semaphore, broadcast, mpsc};

use crate::control::{Client, Control};
use crate::tasks::{Task, Tasks};
use crate::watch::{Monitor, WireLog};
use crate::{ServeOptions, invalid};
pub use ending::LAST_STOP;
pub use lenient::{DESCRIPTION, conform};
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
    tasks: Arc<Tasks>,
    /// Kept however many tasks follow, so that a scan which fails does not lose its rows.
    last_scan: Mutex<Option<Arc<Task>>>,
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
    /// Whether the call is to go on without the client.
    pub is_detached: bool,
}

impl Caller {
    /// One that is told nothing but the result.
    pub fn plain(client: Client) -> Self {
        Self { client, events: None, started: Box::new(|| {}), is_detached: false }
    }
}

/// An admitted call. It must be driven to its end, which cancelling its task's work hastens.
pub struct Admitted {
    pub task: Arc<Task>,
    pub result: BoxFuture<'static, Result<Json>>,
}

impl Service {
    pub fn new(rig: Rig, wire: Arc<WireLog>, options: &ServeOptions) -> Arc<Self> {
        let control = Control::new(rig.info().retract.clone());
        let tasks = Arc::new(Tasks::new());
        Arc::new(Self {
            monitor: Monitor::new(&rig, &control, &tasks),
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
            tasks,
            last_scan: Mutex::default(),
            reading: Semaphore::new(1),
        })
    }

    /// Checks a call against the claims. It never blocks, and a stop is on its way when it returns.
    /// A stop that cannot be understood stops everything, and then says what was wrong.
    pub fn admit(self: &Arc<Self>, caller: Caller, name: &str, params: Json) -> Result<Admitted> {
        let client = caller.client;
        let admitted = self.check_and_begin(caller, name, params);
        match name {
            Stop::NAME if admitted.is_err() => _ = self.stop(client, None),
            LightsOff::NAME if admitted.is_err() => _ = self.lights_off(),
            _ => {}
        }
        admitted
    }

    fn check_and_begin(
        self: &Arc<Self>,
        mut caller: Caller,
        name: &str,
        mut params: Json,
    ) -> Result<Admitted> {
        let sent = params.to_string();
        let echo = (sent.len() <= LONGEST_ECHO).then(|| params.clone());
        conform(name, &mut params);
        let call = AnyCall::on_rig(&self.rig, name, params).map_err(|error| error.within(name))?;
        let needs_client =
            matches!(call, AnyCall::Socket(_) | AnyCall::Stateful(Stateful::StartTask(_)));
        if needs_client && caller.is_detached {
            return Err(invalid(format!("`{name}` cannot outlive its client; call it by itself")));
        }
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

        if caller.is_detached {
            ticket.work.detach();
        }
        let task = self.tasks.enter(&ticket.work, name, sent)?;
        let (begun, tell) = (task.clone(), caller.started);
        caller.started = Box::new(move || {
            begun.begin();
            tell();
        });
        let (service, ended) = (self.clone(), task.clone());
        let performing = self.clone().perform(call, task.clone(), caller);
        let result = async move {
            service.announce("started", about.clone(), None);
            let result = performing.await;
            drop(ticket);
            service.tasks.end(&ended, &result);
            service.announce("finished", about, result.as_ref().err());
            result
        };
        Ok(Admitted { task, result: Box::pin(result) })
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
