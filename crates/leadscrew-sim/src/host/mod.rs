//! Serving a simulator in real time, for other programs to open.

mod port;
#[cfg(unix)]
mod pty;
mod tcp;

use std::io;
use std::net::ToSocketAddrs;
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::{self, JoinHandle, Thread};
use std::time::{Duration, Instant};

use crate::{Simulator, Timekeeper};
use port::Socket;
pub use port::VirtualPort;

/// Windows wakes a parked thread on a tick of 15.6 ms, but times a plain sleep finely.
const TICK: Duration = Duration::from_millis(if cfg!(windows) { 17 } else { 0 });

/// A simulator served on a port, to one client after another, until this is dropped.
#[derive(Debug)]
pub struct Host {
    simulator: Simulator,
    port: String,
    closing: Arc<AtomicBool>,
    threads: Vec<JoinHandle<()>>,
}

impl Host {
    /// Serves on a virtual serial port, with a symbolic link to it at `link`. Simulated time runs
    /// `speed` times faster than real time. Windows has no such ports; use [`tcp`](Self::tcp).
    pub fn pty(simulator: Simulator, link: impl AsRef<Path>, speed: f64) -> io::Result<Self> {
        Self::serve(simulator, VirtualPort::pty(link)?, speed)
    }

    /// Serves on a TCP port, as a serial server would. Port 0 picks a free one.
    pub fn tcp(simulator: Simulator, address: impl ToSocketAddrs, speed: f64) -> io::Result<Self> {
        Self::serve(simulator, VirtualPort::tcp(address)?, speed)
    }

    /// The port to open: a path, or `tcp://HOST:PORT`.
    pub fn port(&self) -> &str {
        &self.port
    }

    /// The leadscrew address of the port, with the options that give its axes their scale.
    pub fn address(&self) -> String {
        let options = self.simulator.driver_options();
        let options: String =
            options.iter().map(|(name, value)| format!(",{name}={value}")).collect();
        format!("{}:{}{options}", self.simulator.protocol().prefix, self.port)
    }

    /// The simulator, for its true positions and its faults.
    pub fn simulator(&self) -> &Simulator {
        &self.simulator
    }

    /// Serves on a port that is already made.
    pub fn serve(simulator: Simulator, port: VirtualPort, speed: f64) -> io::Result<Self> {
        let (name, socket) = (port.name().to_owned(), port.socket);
        if !(1e-3..=1e6).contains(&speed) {
            let why = format!("the speed must be between 0.001 and 1000000, not {speed}");
            return Err(io::Error::new(io::ErrorKind::InvalidInput, why));
        }
        let pace = Pace { origin: Instant::now(), base: simulator.now(), speed };
        let shared =
            Arc::new(Shared { simulator: simulator.clone(), socket, closing: Arc::default() });
        let mut host =
            Self { simulator, port: name, closing: shared.closing.clone(), threads: Vec::new() };

        let for_writer = shared.clone();
        let writer = thread::Builder::new().name("sim writer".into());
        let writer = writer.spawn(move || for_writer.write_as_due(pace))?;
        let timekeeper = Arc::new(RealTime { pace, writer: writer.thread().clone() });
        host.threads.push(writer);
        host.simulator.follow(timekeeper.clone(), speed);
        timekeeper.nudge();

        let reader = thread::Builder::new().name("sim reader".into());
        host.threads.push(reader.spawn(move || shared.read_until_closed(&*timekeeper))?);
        Ok(host)
    }
}

impl Drop for Host {
    fn drop(&mut self) {
        self.closing.store(true, Ordering::SeqCst);
        for thread in self.threads.drain(..) {
            thread.thread().unpark();
            let _ = thread.join();
        }
    }
}

#[derive(Clone, Copy)]
struct Pace {
    origin: Instant,
    base: Duration,
    speed: f64,
}

impl Pace {
    fn now(&self) -> Duration {
        self.base + self.origin.elapsed().mul_f64(self.speed)
    }
}

struct RealTime {
    pace: Pace,
    writer: Thread,
}

impl Timekeeper for RealTime {
    fn now(&self) -> Duration {
        self.pace.now()
    }

    fn nudge(&self) {
        self.writer.unpark();
    }
}

struct Shared {
    simulator: Simulator,
    socket: Box<dyn Socket>,
    closing: Arc<AtomicBool>,
}

impl Shared {
    fn read_until_closed(&self, timekeeper: &dyn Timekeeper) {
        let mut buffer = [0; 1024];
        while !self.closing.load(Ordering::SeqCst) {
            let length = self.socket.read(&mut buffer);
            if length > 0 {
                if let Some(baud) = self.socket.client_baud() {
                    self.simulator.set_host_line(baud, None);
                }
                self.simulator.write(&buffer[..length]);
                timekeeper.nudge();
            }
        }
    }

    fn write_as_due(&self, pace: Pace) {
        let mut plug = Some(0);
        while !self.closing.load(Ordering::SeqCst) {
            let before = std::mem::replace(&mut plug, self.simulator.plug());
            if plug != before {
                self.socket.set_plugged(false);
                self.socket.set_plugged(plug.is_some());
            }
            let bytes = self.simulator.read();
            if !bytes.is_empty() {
                self.socket.write(&bytes);
            }
            let ahead = |next: Duration| next.saturating_sub(pace.now()).div_f64(pace.speed);
            match self.simulator.next_event().map(ahead) {
                Some(span) if span < TICK => thread::sleep(span.min(Duration::from_micros(250))),
                Some(span) => thread::park_timeout(span - TICK),
                None => thread::park(),
            }
        }
    }
}
