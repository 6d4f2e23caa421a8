//! One client on a WebSocket. When it closes or falls silent, all that it started is ended,
//! and only then does the server hang up.
//!
//! Reading never waits for writing, so a client that is slow to listen can still stop.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use axum::extract::State;
use axum::extract::ws::{Message, WebSocket, WebSocketUpgrade};
use axum::http::StatusCode;
use axum::response::Response;
use futures_util::{Sink, SinkExt, StreamExt};
use leadscrew::call::{Request, is_urgent};
use leadscrew::{Error, ErrorKind};
use parking_lot::Mutex;
use serde_json::{Value as Json, json};
use tokio::sync::{Notify, Semaphore, mpsc};

use super::rate::Bucket;
use super::{MOST_BYTES, MOST_CALLS, MOST_SOCKETS, Shared, refusal};
use crate::api::{Caller, Service};
use crate::control::{Client, Work};
use crate::invalid;

const PING: Duration = Duration::from_secs(2);
/// A client that answers no ping for this long is dead.
const SILENCE: Duration = Duration::from_secs(10);
/// A client that leaves this many replies unread is dropped.
const UNREAD_REPLIES: usize = 1024;
/// Each stop reads its axes until they rest, so many more would only crowd the serial line.
const STOPS_AT_ONCE: usize = 16;
/// A further stop waits no longer than this, since a dead controller may be holding up the others.
const STOPS_TURN: Duration = Duration::from_millis(250);

pub async fn upgrade(State(shared): State<Arc<Shared>>, upgrade: WebSocketUpgrade) -> Response {
    let Ok(place) = shared.sockets.clone().try_acquire_owned() else {
        let why = format!("{MOST_SOCKETS} clients are connected; POST /api/v1/stop still works");
        return refusal(StatusCode::SERVICE_UNAVAILABLE, &Error::new(ErrorKind::Busy, why));
    };
    let upgrade = upgrade.max_message_size(MOST_BYTES).max_frame_size(MOST_BYTES);
    upgrade.read_buffer_size(4096).protocols(["leadscrew"]).on_upgrade(async move |socket| {
        serve(shared.service.clone(), socket).await;
        drop(place);
    })
}

#[derive(Clone)]
struct Replies {
    queue: mpsc::Sender<String>,
    overflowed: Arc<Notify>,
}

impl Replies {
    fn send(&self, id: Option<u64>, mut reply: Json) {
        reply["id"] = json!(id);
        if self.queue.try_send(reply.to_string()).is_err() {
            self.overflowed.notify_one();
        }
    }
}

struct Connection {
    service: Arc<Service>,
    client: Client,
    replies: Replies,
    events: mpsc::Sender<String>,
    bucket: Bucket,
    calls: Arc<Semaphore>,
    stops: Arc<Semaphore>,
    open: Arc<Mutex<HashMap<u64, Arc<Work>>>>,
}

async fn serve(service: Arc<Service>, socket: WebSocket) {
    let ((queue, replies), (events, pending_events)) =
        (mpsc::channel(UNREAD_REPLIES), mpsc::channel(2));
    let (client, overflowed) = (Client::new(), Arc::new(Notify::new()));
    let version = env!("CARGO_PKG_VERSION");
    let hello = json!({ "event": "hello", "version": version, "client": client, "rig": service.rig.info() });
    let _ = queue.try_send(hello.to_string());
    let mut connection = Connection {
        client,
        replies: Replies { queue, overflowed: overflowed.clone() },
        events,
        bucket: Bucket::new(service.rate),
        calls: Arc::new(Semaphore::new(MOST_CALLS)),
        stops: Arc::new(Semaphore::new(STOPS_AT_ONCE)),
        open: Arc::default(),
        service,
    };

    let (mut sink, mut stream) = socket.split();
    let listen = async {
        while let Ok(Some(Ok(message))) = tokio::time::timeout(SILENCE, stream.next()).await {
            match message {
                Message::Text(_) | Message::Binary(_) => {
                    connection.receive(&message.into_data()).await
                }
                Message::Close(_) => break,
                Message::Ping(_) | Message::Pong(_) => {}
            }
            // A flood from one client must not delay another's stop.
            tokio::task::yield_now().await;
        }
    };
    tokio::select! {
        () = listen => {}
        () = write_messages(&mut sink, replies, pending_events) => {}
        () = overflowed.notified() => {}
    }
    connection.service.end_work(Some(client)).await;
}

async fn write_messages(
    mut sink: impl Sink<Message> + Unpin,
    mut replies: mpsc::Receiver<String>,
    mut events: mpsc::Receiver<String>,
) {
    let mut pings = tokio::time::interval_at(tokio::time::Instant::now() + PING, PING);
    loop {
        let message = tokio::select! {
            biased;
            _ = pings.tick() => Message::Ping(Default::default()),
            Some(reply) = replies.recv() => Message::text(reply),
            Some(event) = events.recv() => Message::text(event),
        };
        if sink.send(message).await.is_err() {
            return;
        }
    }
}

impl Connection {
    async fn receive(&mut self, message: &[u8]) {
        match serde_json::from_slice(message) {
            Ok(Request { id, call: Some(name), params, .. }) => self.call(id, &name, params).await,
            // The call may just have ended, so an unknown one is no error.
            Ok(Request { cancel: Some(id), .. }) => self.with_work(id, Work::cancel),
            Ok(Request { hold: Some(id), .. }) => self.with_work(id, Work::hold),
            Ok(Request { id, .. }) => self.refuse(id, "a message needs `call`, `cancel` or `hold`"),
            Err(error) => self.refuse(None, format!("the message cannot be read: {error}")),
        }
    }

    fn with_work(&self, id: u64, act: fn(&Work)) {
        self.open.lock().get(&id).inspect(|work| act(work));
    }

    fn refuse(&self, id: Option<u64>, why: impl Into<String>) {
        self.replies.send(id, json!({ "error": invalid(why) }));
    }

    async fn call(&mut self, id: Option<u64>, name: &str, params: Json) {
        let own_id = id.filter(|id| !self.open.lock().contains_key(id));
        let place = match name {
            // An urgent call is never refused. In a flood of them, it waits for an earlier one to end.
            _ if is_urgent(name) => {
                let turn = tokio::time::timeout(STOPS_TURN, self.stops.clone().acquire_owned());
                turn.await.ok().and_then(Result::ok)
            }
            _ if own_id.is_none() => {
                return self.refuse(None, "a call needs an `id` that no call in progress has");
            }
            _ => match self.bucket.take(&self.calls) {
                Ok(place) => Some(place),
                Err(refusal) => return self.replies.send(id, refusal),
            },
        };
        let (id, replies, open) = (own_id, self.replies.clone(), self.open.clone());
        let caller = Caller {
            client: self.client,
            events: Some(self.events.clone()),
            is_detached: false,
            started: Box::new({
                let replies = replies.clone();
                move || replies.send(id, json!({ "started": true }))
            }),
        };
        let admitted = match self.service.admit(caller, name, params) {
            Ok(admitted) => admitted,
            Err(error) => return replies.send(id, json!({ "error": error })),
        };
        open.lock().extend(id.map(|id| (id, admitted.task.work.clone())));
        tokio::spawn(async move {
            let reply = match admitted.result.await {
                Ok(result) => json!({ "result": result }),
                Err(error) => json!({ "error": error }),
            };
            drop((id.map(|id| open.lock().remove(&id)), place));
            replies.send(id, reply);
        });
    }
}
