//! Ending what clients have started: for a stop, for a client that has gone, and for a pause.

use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;
use std::time::{Duration, Instant};

use futures_util::future::join_all;
use leadscrew::call::Parts;
use leadscrew::{Error, Pending, Position, Positions, Result};

use super::Service;
use crate::control::Client;

/// How long to wait for work that has been cancelled to come to rest.
pub const LAST_STOP: Duration = Duration::from_secs(15);
const POLL: Duration = Duration::from_millis(5);
/// How often a stop that is not over looks for a controller that will never confirm it.
const SILENCE_POLL: Duration = Duration::from_secs(1);
/// How long a pause lingers, to refuse the calls that have piled up unread meanwhile.
const BACKLOG: Duration = Duration::from_millis(500);

pub(super) enum Stopping {
    Everything(Pending<Positions>),
    Axes(Vec<(String, Pending<Position>)>),
}

impl Service {
    /// Stops `axes`, or everything if there are none or one is unknown.
    pub(super) fn stop(&self, client: Client, axes: Option<Vec<String>>) -> Result<Stopping> {
        let named = axes.filter(|axes| !axes.is_empty());
        let axes = named.clone().map(|axes| self.axes_of(&Parts::Axes(Some(axes)))).transpose();
        let chosen = axes.as_ref().ok().and_then(Option::as_deref);
        self.control.stop(client, chosen);
        let stopping = match chosen.and(named) {
            None => Stopping::Everything(self.rig.start_stop()),
            // A virtual axis stops its own motors.
            Some(names) => {
                let (all, named) = (self.rig.axes(), self.rig.info().chosen_axes(Some(&names)));
                let axes = named.into_iter().flatten().map(|index| &all[index]);
                Stopping::Axes(axes.map(|axis| (axis.name().into(), axis.start_stop())).collect())
            }
        };
        axes.map(|_| stopping).map_err(|error| error.within("everything was stopped"))
    }

    pub(super) fn lights_off(&self) -> Pending<()> {
        self.control.lights_off();
        self.rig.start_lights_off()
    }

    /// A failure is reported only when the axes that answer are at rest.
    pub(super) async fn rest(self: &Arc<Self>, stopping: Result<Stopping>) -> Result<Positions> {
        match stopping? {
            Stopping::Everything(all) => {
                let rest = tokio::select! {
                    biased;
                    rest = all => rest,
                    silence = self.silent_controller() => Err(silence),
                };
                rest.map_err(|error| self.partly_stopped(error))
            }
            Stopping::Axes(each) => {
                let rests = each.into_iter().map(async |(axis, stop)| Ok((axis, stop.await?)));
                join_all(rests).await.into_iter().collect()
            }
        }
    }

    /// Returns once a controller does not answer and the other controllers' axes rest. The rig keeps
    /// trying the silent one for much longer than whoever pressed Stop should wait for the news.
    async fn silent_controller(self: &Arc<Self>) -> Error {
        loop {
            tokio::time::sleep(SILENCE_POLL).await;
            let silences = self.monitor.silences();
            let Some((_, silence)) = silences.first().cloned() else { continue };
            let others_rest = self.blocking(move |s| {
                let mut others = s.rig.axes();
                others.retain(|axis| axis.info().along.is_none());
                others.retain(|axis| silences.iter().all(|(of, _)| *of != axis.info().controller));
                Ok(others.iter().all(|axis| axis.status().is_ok_and(|status| !status.moving)))
            });
            if others_rest.await == Ok(true) {
                return silence;
            }
        }
    }

    /// The failure of a stop must not read as if it had reached nothing.
    fn partly_stopped(&self, error: Error) -> Error {
        match self.rig.info().controllers.len() {
            1 => error,
            _ => error.within("the stop went to every controller, but not all confirmed it"),
        }
    }

    /// Ends all that a client has started, or with `None` all that any has, and waits for that.
    pub async fn end_work(self: &Arc<Self>, client: Option<Client>) {
        self.control.cancel(client);
        let disarm = |controller: String| {
            self.blocking(move |s| {
                s.sequences.abandon(&controller, client).inspect_err(|error| {
                    log::warn!("the sequence of {controller} is disarmed when it can be: {error}");
                })
            })
        };
        let ending = async {
            join_all(self.sequences.armed_by(client).into_iter().map(disarm)).await;
            while self.control.is_ending(client) {
                tokio::time::sleep(POLL).await;
            }
        };
        let _ = tokio::time::timeout(LAST_STOP, ending).await;
    }

    /// See [`Server::pause`](crate::Server::pause).
    pub fn pause<T>(&self, meanwhile: impl FnOnce() -> T) -> T {
        self.is_paused.store(true, SeqCst);
        self.control.stop(Client::new(), None);
        if let Err(error) = self.rig.stop() {
            log::warn!("{}", self.partly_stopped(error));
        }
        let began = Instant::now();
        while self.control.is_ending(None) && began.elapsed() < LAST_STOP {
            std::thread::sleep(POLL);
        }
        let result = meanwhile();
        std::thread::sleep(BACKLOG);
        self.is_paused.store(false, SeqCst);
        result
    }
}
