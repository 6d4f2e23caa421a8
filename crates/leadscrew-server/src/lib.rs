//! Shares a [`Rig`] between programs over HTTP and WebSocket, with a panel for the browser.
//!
//! ```
//! use leadscrew::{Rig, mm};
//! use leadscrew_server::{ServeOptions, Server};
//!
//! let mut options = ServeOptions::default();
//! options.address.set_port(0);
//! let server = Server::start(options, |open| open.open("sim:ms2000"))?;
//!
//! Rig::open(&server.url())?.move_to([("x", mm(0.1))])?;
//! # Ok::<(), leadscrew::Error>(())
//! ```

mod api;
mod control;
mod tasks;
mod transport;
mod watch;

use std::fmt;
use std::net::{Ipv4Addr, SocketAddr, TcpListener};
use std::sync::Arc;
use std::thread::JoinHandle;

use leadscrew::{Error, ErrorKind, OpenOptions, Result, Rig};
use tokio::sync::oneshot;

#[doc(hidden)]
pub use api::conform;
use api::{LAST_STOP, Service};
use transport::Guard;
use watch::WireLog;
pub use watch::relay_warning;

/// Where a [`Server`] listens, and to whom.
#[derive(Clone)]
#[non_exhaustive]
pub struct ServeOptions {
    /// The address to listen on, by default `127.0.0.1:8750`. Port 0 picks a free one.
    pub address: SocketAddr,
    /// The secret that clients must show. It is needed if other computers can reach the server.
    pub token: Option<String>,
    /// The host names that clients may use besides `localhost` and numeric addresses.
    pub names: Vec<String>,
    /// Whether to pass raw commands to a rig with limits or zones, which they ignore.
    pub allow_send: bool,
    /// The calls a second that one client may make.
    pub rate: u32,
}

impl Default for ServeOptions {
    fn default() -> Self {
        let address = (Ipv4Addr::LOCALHOST, 8750).into();
        Self { address, token: None, names: Vec::new(), allow_send: false, rate: 500 }
    }
}

/// A running server. Dropping it stops what its clients started, and closes the rig.
pub struct Server {
    address: SocketAddr,
    service: Arc<Service>,
    running: Option<(oneshot::Sender<()>, JoinHandle<()>)>,
}

impl Server {
    /// Checks `options` and takes the address, then has `open` open the rig and serves it. `open`
    /// is given options that feed the wire log and run simulators in real time.
    pub fn start(
        options: ServeOptions,
        open: impl FnOnce(OpenOptions) -> Result<Rig>,
    ) -> Result<Self> {
        let guard = Guard::new(&options)?;
        if options.rate == 0 {
            return Err(invalid("the rate must be at least one call a second"));
        }
        let cannot = |error| cannot_listen(options.address, &error);
        let listener = TcpListener::bind(options.address).map_err(cannot)?;
        let address = listener.local_addr().map_err(cannot)?;
        listener.set_nonblocking(true).map_err(cannot)?;
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
        let runtime = runtime.map_err(cannot)?;
        let listener = {
            let _inside = runtime.enter();
            tokio::net::TcpListener::from_std(listener).map_err(cannot)?
        };

        let wire = Arc::new(WireLog::default());
        let rig = open(wire.attach(OpenOptions::new().real_time(true)))?;
        let service = Service::new(rig, wire, &options);
        let pollers = service.monitor.start();
        let ((close, closed), own) = (oneshot::channel(), service.clone());
        let thread = std::thread::spawn(move || {
            runtime.spawn(transport::serve(listener, service.clone(), guard));
            runtime.block_on(async {
                let _ = closed.await;
                service.control.close();
                service.end_work(None).await;
            });
            drop(pollers);
            runtime.shutdown_timeout(LAST_STOP);
        });
        Ok(Self { address, service: own, running: Some((close, thread)) })
    }

    /// The address that a client on this computer opens, such as `http://127.0.0.1:8750`.
    pub fn url(&self) -> String {
        match self.address.ip().is_unspecified() {
            true => format!("http://localhost:{}", self.address.port()),
            false => format!("http://{}", self.address),
        }
    }

    /// The rig itself. Clients' claims do not bind this handle.
    pub fn rig(&self) -> &Rig {
        &self.service.rig
    }

    /// Stops everything as a client's stop does, and runs `meanwhile` once it is at rest. Until
    /// shortly after that, calls that would change something are refused. This is for suspending
    /// the process.
    pub fn pause<T>(&self, meanwhile: impl FnOnce() -> T) -> T {
        self.service.pause(meanwhile)
    }
}

impl fmt::Debug for Server {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("Server");
        fields.field("address", &self.address).field("rig", self.rig()).finish_non_exhaustive()
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        if let Some((close, thread)) = self.running.take() {
            drop(close);
            let _ = thread.join();
        }
    }
}

fn cannot_listen(address: SocketAddr, error: &std::io::Error) -> Error {
    match error.kind() {
        std::io::ErrorKind::AddrInUse => Error::new(
            ErrorKind::PortBusy,
            format!("{address} is in use, perhaps by another server; choose another --port"),
        ),
        _ => invalid(format!("cannot listen on {address}: {error}")),
    }
}

/// Whether it says that a controller cannot be reached, rather than that one request failed.
fn is_silence(error: &Error) -> bool {
    matches!(error.kind(), ErrorKind::NoReply | ErrorKind::LinkLost)
}

/// A name that a client has given, as others may be shown it.
fn shown_name(name: &str) -> String {
    name.chars().filter(|c| !c.is_control()).take(80).collect()
}

fn invalid(why: impl Into<String>) -> Error {
    Error::new(ErrorKind::Invalid, why)
}
