//! A link over a port of the operating system.
//!
//! A second thread does the blocking reads, so that a pending read never delays a write.

use std::io::{self, ErrorKind as Io};
use std::sync::Arc;
use std::thread::{self, JoinHandle};
use std::time::Duration;

use parking_lot::Mutex;

use super::{Link, Waiter};
use crate::{Error, ErrorKind, Result};

/// The longest that a read blocks, and so the longest that closing takes.
pub(super) const READ_TIMEOUT: Duration = Duration::from_millis(50);
pub(super) const WRITE_TIMEOUT: Duration = Duration::from_secs(1);
/// Bytes that nobody has read are dropped beyond this.
const BACKLOG: usize = 1 << 16;

/// A port that one thread can read while another writes.
pub(super) trait Duplex: Send + Sync + 'static {
    fn read(&self, buffer: &mut [u8]) -> io::Result<usize>;
    fn write_all(&self, bytes: &[u8]) -> io::Result<()>;
}

#[derive(Default)]
struct Inbox {
    bytes: Vec<u8>,
    failure: Option<Error>,
    closing: bool,
}

pub(super) struct StreamLink<D> {
    port: Arc<D>,
    inbox: Arc<Mutex<Inbox>>,
    reader: Option<JoinHandle<()>>,
}

impl<D: Duplex> StreamLink<D> {
    pub fn new(port: D, waiter: &Waiter) -> Result<Self> {
        let (port, inbox) = (Arc::new(port), Arc::<Mutex<Inbox>>::default());
        let shared = (port.clone(), inbox.clone(), waiter.clone());
        let reader = thread::Builder::new().name("leadscrew reader".into());
        let reader = reader.spawn(move || read_until_closed(&*shared.0, &shared.1, &shared.2));
        Ok(Self { port, inbox, reader: Some(reader.map_err(lost)?) })
    }
}

fn read_until_closed(port: &impl Duplex, inbox: &Mutex<Inbox>, waiter: &Waiter) {
    let mut buffer = [0; 1024];
    loop {
        let result = port.read(&mut buffer);
        let mut inbox = inbox.lock();
        match result {
            _ if inbox.closing || inbox.failure.is_some() => return,
            Err(error)
                if matches!(error.kind(), Io::TimedOut | Io::WouldBlock | Io::Interrupted) =>
            {
                continue;
            }
            Err(error) => inbox.failure = Some(lost(error)),
            Ok(0) => inbox.failure = Some(ErrorKind::LinkLost.error("the other end closed it")),
            Ok(length) if inbox.bytes.len() < BACKLOG => inbox.bytes.extend(&buffer[..length]),
            Ok(_) => {}
        }
        drop(inbox);
        waiter.ring();
    }
}

fn lost(error: io::Error) -> Error {
    ErrorKind::LinkLost.error(error.to_string())
}

impl<D: Duplex> Link for StreamLink<D> {
    fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.port.write_all(bytes).map_err(|error| match error.kind() {
            Io::TimedOut | Io::WouldBlock => ErrorKind::NoReply.error(
                "the port takes no bytes; check the controller's power, or add flow=none to the address",
            ),
            _ => lost(error),
        })
    }

    fn read(&mut self) -> Result<Vec<u8>> {
        let mut inbox = self.inbox.lock();
        match &inbox.failure {
            Some(failure) if inbox.bytes.is_empty() => Err(failure.clone()),
            _ => Ok(std::mem::take(&mut inbox.bytes)),
        }
    }
}

impl<D> Drop for StreamLink<D> {
    fn drop(&mut self) {
        self.inbox.lock().closing = true;
        // The port is free for others only once the reader has let go of it.
        self.reader.take().map(JoinHandle::join);
    }
}
