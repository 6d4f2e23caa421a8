//! What the server does for a call, whichever way it came.

mod call;
mod jog;
mod lists;
mod perform;

use std::collections::HashMap;
use std::pin::Pin;
use std::sync::Arc;
use std::time::Instant;

use leadscrew::{Error, ErrorKind, Pending, Positions, Result, Rig, Sequence};
use parking_lot::Mutex;
use serde::Serialize;
use serde_json::{Value as Json, json};
use tokio::sync::{Semaphore, broadcast, mpsc};

use crate::control::{Client, Control, Use, Work};
use crate::watch::{Monitor, WireLog};
use crate::{ServeOptions, invalid};
use call::{Call, named};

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
    /// The hardware sequence that each controller holds.
    sequences: Mutex<HashMap<String, Sequence>>,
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
            rig,
            control,
            wire,
            activity: broadcast::Sender::new(256),
            rate: options.rate,
            began: Instant::now(),
            allow_send: options.allow_send,
            sequences: Mutex::default(),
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
        let usage = if axes.is_empty() { Use::Free } else { usage };
        let ticket = self.control.admit(caller.client, usage, axes)?;

        let (service, work) = (self.clone(), ticket.work.clone());
        let result = async move {
            service.announce("started", about.clone(), None);
            let result = match stop {
                Some(stop) => rest(stop).await,
                None => service.perform(call, &ticket.work, &caller).await,
            };
            drop(ticket);
            service.announce("finished", about, result.as_ref().err());
            result
        };
        Ok(Admitted { work, result: Box::pin(result) })
    }

    /// A stop that cannot be understood stops everything, and then says what was wrong.
    fn stop(&self, client: Client, call: Option<&Call>) -> Result<Stopping> {
        let axes = match call {
            Some(Call::Stop { axes: Some(axes) }) if !axes.is_empty() => {
                named(self.rig.info(), axes).map(Some)
            }
            _ => Ok(None),
        };
        let chosen = axes.as_ref().ok().and_then(Option::as_deref);
        self.control.stop(client, chosen);
        let stopping = match chosen {
            None => Stopping::Everything(self.rig.start_stop()),
            Some(names) => {
                let axes = names.iter().filter_map(|name| self.rig.axis(name).ok());
                Stopping::Axes(axes.map(|axis| (axis.name().into(), axis.start_stop())).collect())
            }
        };
        axes.map(|_| stopping).map_err(|error| error.within("everything was stopped"))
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

enum Stopping {
    Everything(Pending<Positions>),
    Axes(Vec<(String, Pending<leadscrew::Position>)>),
}

async fn rest(stopping: Result<Stopping>) -> Result<Json> {
    match stopping? {
        Stopping::Everything(all) => all.await.map(answer),
        Stopping::Axes(each) => {
            let mut positions = Positions::default();
            for (axis, stop) in each {
                positions.extend([(axis, stop.await?)]);
            }
            Ok(answer(positions))
        }
    }
}

fn answer(value: impl Serialize) -> Json {
    json!(value)
}
