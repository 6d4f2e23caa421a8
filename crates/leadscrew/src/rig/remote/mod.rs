//! A rig that a server shares. `docs/server.md` describes the calls.

mod connection;
mod endpoint;
mod forecast;

use std::any::Any;
use std::sync::{Arc, Weak};
use std::time::Duration;

use parking_lot::Mutex;

use super::info::Infos;
use crate::call::{self, Call};
use crate::link::{Clock, Pace};
use crate::{ByAxis, Error, ErrorKind, Move, Pending, Positions, Result, RigInfo};
use connection::Connection;
use endpoint::Endpoint;
pub(super) use endpoint::is_url;
pub(super) use forecast::RemoteForecast;

/// How long to wait to hear that a claim is over, so that the next program finds the axes free.
const RELEASE: Duration = Duration::from_secs(5);

/// A claim, which is a call that lasts until it is cancelled.
struct Claimed(Pending<()>);

impl Drop for Claimed {
    fn drop(&mut self) {
        self.0.cancel();
        self.0.wait_timeout(RELEASE);
    }
}

pub(super) struct Remote {
    infos: Infos,
    pub clock: Clock,
    endpoint: Endpoint,
    /// `None` once the rig is closed.
    connection: Mutex<Option<Arc<Connection>>>,
    claims: Mutex<Vec<Weak<Claimed>>>,
}

impl Remote {
    pub fn open(url: &str) -> Result<Self> {
        let (endpoint, clock) = (Endpoint::parse(url)?, Clock::new(Pace::Real(1.0)));
        let (connection, info) = Connection::open(&endpoint, &clock)?;
        let (connection, claims) = (Mutex::new(Some(connection)), Mutex::default());
        Ok(Self { infos: Infos::new(info), clock, endpoint, connection, claims })
    }

    pub fn info(&self) -> &RigInfo {
        self.infos.latest()
    }

    /// Reads the description again, since any client may have changed an offset or a mark.
    pub fn refresh_info(&self) -> Result<()> {
        self.start(&call::ReadRig {})?.wait().map(|info| self.infos.push(info))
    }

    /// The connection, made anew if it was lost.
    fn connection(&self) -> Result<Arc<Connection>> {
        let mut slot = self.connection.lock();
        let connection =
            slot.as_mut().ok_or_else(|| ErrorKind::LinkLost.error("the rig was closed"))?;
        if connection.is_lost() {
            let (new, info) = Connection::open(&self.endpoint, &self.clock)
                .map_err(|error| ErrorKind::LinkLost.error(error.to_string()))?;
            // Offsets may have changed meanwhile, as they may while it is connected.
            let parts = |rig: &RigInfo| {
                let axes =
                    rig.axes.iter().map(|own| (own.name.clone(), own.channel.clone(), own.step));
                (Vec::from_iter(axes), rig.selectors.clone())
            };
            let mut axes = info.axes.iter().zip(&self.info().axes);
            let has_new_offset = axes.any(|(new, old)| new.user_offset != old.user_offset);
            let is_same = has_new_offset || info.axes == self.info().axes;
            if parts(&info) != parts(self.info()) || !is_same {
                let why = format!("{} now serves a different rig; open it again", self.endpoint);
                return Err(ErrorKind::LinkLost.error(why));
            }
            self.infos.push(info);
            *connection = new;
        }
        Ok(connection.clone())
    }

    /// Makes a call, and waits until the server has started it or turned it down.
    pub fn start<C: Call>(&self, call: &C) -> Result<Pending<C::Reply>> {
        // Another client may have moved the axes since, so a run must not carry on.
        let has_lapsed = |claim: Arc<Claimed>| claim.0.result().is_some();
        if self.claims.lock().iter().filter_map(Weak::upgrade).any(has_lapsed) {
            let why = format!("the claim lapsed when the connection to {} broke", self.endpoint);
            return Err(ErrorKind::LinkLost.error(why));
        }
        Ok(self.connection()?.begin(call)?.outcome())
    }

    pub fn start_move(&self, request: &Move) -> Result<Pending<Positions>> {
        let (mut to, mut by, mut names) = (ByAxis::default(), ByAxis::default(), Vec::new());
        for (target, resolved) in request.targets.iter().zip(request.resolve(self.info())?.targets)
        {
            let name = &self.info().axes[resolved.axis].name;
            let targets = if target.relative { &mut by } else { &mut to };
            targets.extend([(name, call::exact(target.quantity))]);
            names.push(name.clone());
        }
        let speed = request.speed.map(|own| call::exact(own) + "/s").unwrap_or_default();
        let straight = request.is_straight;
        Ok(self
            .start(&call::MoveAxes { to, by, speed, straight })?
            .map(|reached| Ok(reached?.only(names))))
    }

    pub fn start_stop(&self, axes: Option<&[usize]>) -> Pending<Positions> {
        let name = |axis: &usize| self.info().axes[*axis].name.clone();
        self.start_urgent(&call::Stop { axes: axes.map(|axes| axes.iter().map(name).collect()) })
    }

    /// Unlike other calls, this waits for no admission, and goes out even if a claim has lapsed.
    pub fn start_urgent<C: Call>(&self, call: &C) -> Pending<C::Reply> {
        let sent = self.connection().and_then(|connection| connection.send(call));
        sent.map(|sent| sent.outcome()).unwrap_or_else(|error| {
            let (promise, failed) = Pending::new(&self.clock);
            promise.keep(Err(error));
            failed
        })
    }

    /// Keeps other clients from moving `axes` until the result is dropped.
    pub fn claim(&self, axes: Vec<String>) -> Result<Arc<dyn Any + Send + Sync>> {
        let program = std::env::current_exe().unwrap_or_default();
        let program = program.file_stem().unwrap_or_default().to_string_lossy();
        let name = format!("{program} (process {})", std::process::id());
        let claim = Arc::new(Claimed(self.start(&call::ClaimAxes { axes, name })?));
        let mut claims = self.claims.lock();
        claims.retain(|claim| claim.strong_count() > 0);
        claims.push(Arc::downgrade(&claim));
        Ok(claim)
    }

    /// The refusal of what only the owner of the port at `address` can do.
    pub fn lacks_port(&self, address: &str) -> Error {
        ErrorKind::Unsupported.error(format!(
            "this needs the controller's own port, which {} holds; stop the server and open {address}",
            self.endpoint
        ))
    }

    pub fn close(&self) {
        self.connection.lock().take().inspect(|connection| connection.close());
    }
}

impl Drop for Remote {
    fn drop(&mut self) {
        self.close();
    }
}
