//! One WebSocket to a server, on which any thread makes calls and one thread reads the replies.

use std::collections::HashMap;
use std::io::{self, Read, Write};
use std::net::{Shutdown, TcpStream};
use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
use std::sync::{Arc, Weak};
use std::time::Duration;

use parking_lot::Mutex;
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::{Value as Json, json};
use tungstenite::protocol::Role;
use tungstenite::{Message, WebSocket};

use super::Endpoint;
use crate::ErrorKind::{BadReply, Invalid, LinkLost, Stopped};
use crate::call::{Call, Jog, Request, Stop};
use crate::link::Clock;
use crate::pending::Promise;
use crate::{Error, Pending, Result, RigInfo};

/// The server closes a socket that sends more at once.
const MOST_BYTES: usize = 1 << 20;
/// How often a jog is renewed.
const HOLD: Duration = Duration::from_millis(30);

/// How long closing waits for the server to stop what this client started.
const LAST_STOP: Duration = Duration::from_secs(15);

/// A stream that is written to by callers, and by the reader when it answers a ping. Each write
/// holds whole frames, and goes out whole.
#[derive(Clone)]
struct Duplex(Arc<(TcpStream, Mutex<()>)>);

impl Read for Duplex {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            match (&self.0.0).read(buffer) {
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                result => return result,
            }
        }
    }
}

impl Write for Duplex {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let _turn = self.0.1.lock();
        // After half a frame, nothing more can be sent.
        (&self.0.0).write_all(bytes).inspect_err(|_| self.close()).map(|()| bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Duplex {
    fn close(&self) {
        let _ = self.0.0.shutdown(Shutdown::Both);
    }
}

/// When the connection closes, the server stops what this client started, and ends its claims.
pub(super) struct Connection {
    clock: Clock,
    stream: Duplex,
    /// `None` once the server has been told that the client is leaving.
    writer: Mutex<Option<WebSocket<Duplex>>>,
    /// Completes when the connection is over.
    over: (Promise<()>, Pending<()>),
    last_id: AtomicU64,
    last_stop: AtomicU64,
    /// The calls that have not ended, or why none can.
    open: Mutex<Result<HashMap<u64, Waiting>>>,
}

struct Waiting {
    /// Holds a delay if the call came too soon, and has to be made again.
    admitted: Promise<Option<Duration>>,
    ended: Promise<Json>,
}

/// A call that has been sent.
pub(super) struct Sent {
    id: u64,
    connection: Weak<Connection>,
    admitted: Pending<Option<Duration>>,
    ended: Pending<Json>,
}

#[derive(Deserialize)]
struct Hello {
    rig: RigInfo,
}

#[derive(Deserialize)]
struct Reply {
    id: u64,
    #[serde(default)]
    started: bool,
    #[serde(default)]
    result: Json,
    error: Option<Error>,
    retry_after: Option<f64>,
}

impl Connection {
    pub fn open(endpoint: &Endpoint, clock: &Clock) -> Result<(Arc<Self>, RigInfo)> {
        let mut reader = endpoint.dial(|stream| Duplex(Arc::new((stream, Mutex::new(())))))?;
        let hello = reader.read().map_err(|error| endpoint.not_a_server(error))?.into_data();
        let Hello { rig } =
            serde_json::from_slice(&hello).map_err(|error| endpoint.not_a_server(error))?;
        let stream = reader.get_ref().clone();
        let writer = WebSocket::from_raw_socket(stream.clone(), Role::Client, None);
        let connection = Arc::new(Self {
            clock: clock.clone(),
            writer: Mutex::new(Some(writer)),
            over: Pending::new(clock),
            stream,
            last_id: AtomicU64::new(0),
            last_stop: AtomicU64::new(0),
            open: Mutex::new(Ok(HashMap::new())),
        });

        let weak = Arc::downgrade(&connection);
        let lost = LinkLost.error(format!(
            "the connection to {endpoint} was lost; the server stops what a lost client started"
        ));
        std::thread::spawn(move || {
            while let (Ok(message), Some(connection)) = (reader.read(), weak.upgrade()) {
                // Anything else is an event, or comes from a newer server.
                if let Ok(reply) = serde_json::from_slice(&message.into_data()) {
                    connection.deliver(reply);
                }
            }
            if let Some(connection) = weak.upgrade() {
                let is_leaving = connection.writer.lock().is_none();
                connection.fail(if is_leaving { closed() } else { lost });
            }
        });
        Ok((connection, rig))
    }

    pub fn is_lost(&self) -> bool {
        self.open.lock().is_err()
    }

    /// Sends a call, and returns at once.
    pub fn send<C: Call>(self: &Arc<Self>, call: &C) -> Result<Sent> {
        let id = self.last_id.fetch_add(1, SeqCst) + 1;
        let (call, params) = (Some(C::NAME.into()), json!(call));
        let text = text(Request { id: Some(id), call, params, ..Request::default() });
        if text.len() > MOST_BYTES {
            return Err(Invalid.error("the request is larger than the 1 MiB that a server takes"));
        }
        let ((admit, admitted), (end, ended)) =
            (Pending::new(&self.clock), Pending::new(&self.clock));
        let waiting = Waiting { admitted: admit, ended: end };
        self.open.lock().as_mut().map_err(|lost| lost.clone())?.insert(id, waiting);
        self.write(text);
        match C::NAME {
            Jog::NAME => self.hold(id, ended.clone()),
            Stop::NAME => self.last_stop.store(id, SeqCst),
            _ => {}
        }
        Ok(Sent { id, connection: Arc::downgrade(self), admitted, ended })
    }

    /// Sends a call, and waits until the server has started or finished it. A call that is over the
    /// rate limit has done nothing, so it is sent again, unless a stop has overtaken it.
    pub fn begin(self: &Arc<Self>, call: &impl Call) -> Result<Sent> {
        loop {
            let sent = self.send(call)?;
            match sent.admitted.wait()? {
                Some(delay) => self.clock.sleep(delay),
                None => return Ok(sent),
            }
            if call.usage().yields_to_stop() && self.last_stop.load(SeqCst) > sent.id {
                return Err(Stopped.error("it was stopped before it started"));
            }
        }
    }

    /// Keeps a jog going until it has `ended`, or this process has.
    fn hold(self: &Arc<Self>, id: u64, ended: Pending<Json>) {
        let connection = Arc::downgrade(self);
        std::thread::spawn(move || {
            while let (None, Some(connection)) = (ended.wait_timeout(HOLD), connection.upgrade()) {
                connection.write(text(Request { hold: Some(id), ..Request::default() }));
            }
        });
    }

    /// A failure closes the stream, which the reader reports to every open call.
    fn write(&self, text: String) {
        if self.writer.lock().as_mut().is_some_and(|open| open.send(Message::text(text)).is_err()) {
            self.stream.close();
        }
    }

    fn deliver(&self, reply: Reply) {
        let mut open = self.open.lock();
        let Ok(calls) = open.as_mut() else { return };
        if reply.started {
            calls.get(&reply.id).inspect(|call| call.admitted.keep(Ok(None)));
        } else if let Some(call) = calls.remove(&reply.id) {
            drop(open);
            let result = reply.error.map_or(Ok(reply.result), Err);
            call.admitted.keep(match reply.retry_after {
                Some(seconds) => Ok(Some(Duration::from_secs_f64(seconds.clamp(0.001, 1.0)))),
                None => result.as_ref().map(|_| None).map_err(Error::clone),
            });
            call.ended.keep(result);
        }
    }

    /// Ends every call that is open. The server hangs up once what they started is at rest.
    pub fn close(&self) {
        let writer = self.writer.lock().take();
        let is_told = writer.is_some_and(|mut writer| writer.close(None).is_ok());
        if is_told && self.over.1.wait_timeout(LAST_STOP).is_none() {
            log::warn!("the server has not confirmed that what this program started has stopped");
        }
        self.fail(closed());
    }

    fn fail(&self, error: Error) {
        self.stream.close();
        let calls = std::mem::replace(&mut *self.open.lock(), Err(error.clone()));
        for call in calls.into_iter().flat_map(HashMap::into_values) {
            call.admitted.keep(Err(error.clone()));
            call.ended.keep(Err(error.clone()));
        }
        self.over.0.keep(Ok(()));
    }
}

fn text(request: Request) -> String {
    json!(request).to_string()
}

fn closed() -> Error {
    Stopped.error("it was stopped, because the rig was closed")
}

impl Drop for Connection {
    fn drop(&mut self) {
        self.fail(closed());
    }
}

impl Sent {
    /// The call's result, through which the call can be cancelled.
    pub fn outcome<T: DeserializeOwned + Clone + Send + 'static>(&self) -> Pending<T> {
        let (id, connection) = (self.id, self.connection.clone());
        let cancel = move || {
            let request = Request { cancel: Some(id), ..Request::default() };
            connection.upgrade().inspect(|open| open.write(text(request)));
        };
        self.ended.clone().on_cancel(cancel).map(|result| {
            serde_json::from_value(result?)
                .map_err(|error| BadReply.error(format!("the server's reply is garbled: {error}")))
        })
    }
}
