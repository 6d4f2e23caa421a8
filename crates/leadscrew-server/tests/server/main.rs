//! The server and its client, on loopback. No test needs the machine to be quick.

mod claims;
mod description;
mod guards;
mod instruments;
mod lenient;
mod pausing;
mod remote;
mod runs;
mod safety;
mod scans;
mod sweeps;
mod tasks;
mod virtual_axes;
mod watching;

use std::io::{Read, Write};
use std::net::TcpStream;
use std::time::{Duration, Instant};

use leadscrew::sim::Simulator;
use leadscrew::{OpenOptions, Rig};
use leadscrew_server::{ServeOptions, Server};
use serde_json::{Value, json};
use tungstenite::{Message, WebSocket};

const PATIENCE: Duration = Duration::from_secs(120);

/// A stage with soft limits, a zone, and a focus that retracts.
const SCOPE: &str = r#"
[controllers]
stage = "sim:ms2000,baud=115200"
[axes]
x = { controller = "stage", unit = "mm", min = -20, max = 20 }
y = { controller = "stage", unit = "mm", min = -20, max = 20, direction = -1 }
z = { controller = "stage", unit = "um", min = -500, max = 500, offset = 10 }
[shutters]
lamp = { controller = "stage", channel = "led" }
[zones.clamp]
x = { min = 10 }
y = { min = 10 }
[retract]
axis = "z"
max = -100
before = ["x", "y"]
beyond = "2mm"
"#;

fn open(options: OpenOptions, source: &str) -> leadscrew::Result<Rig> {
    if source.starts_with("sim:") {
        return options.open(source);
    }
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("rig.toml"), source).unwrap();
    options.open_file(folder.path().join("rig.toml"))
}

#[track_caller]
fn wait_until(mut condition: impl FnMut() -> bool) {
    let began = Instant::now();
    while !condition() {
        assert!(began.elapsed() < PATIENCE, "it never happened");
        std::thread::sleep(Duration::from_millis(5));
    }
}

struct Served {
    server: Server,
    sim: Simulator,
    /// `127.0.0.1:PORT`
    host: String,
}

impl Served {
    /// Serves an address, or the text of a rig file.
    fn new(source: &str) -> Self {
        Self::with(source, |_| {})
    }

    fn with(source: &str, change: impl FnOnce(&mut ServeOptions)) -> Self {
        let mut options = ServeOptions::default();
        options.address.set_port(0);
        change(&mut options);
        Self::of(Server::start(options, |options| open(options, source)).unwrap())
    }

    fn of(server: Server) -> Self {
        let host = server.url().replace("http://", "");
        Self { sim: server.rig().controllers()[0].simulator().unwrap(), server, host }
    }

    fn rig(&self) -> Rig {
        Rig::open(&self.server.url()).unwrap()
    }

    fn truth(&self, axis: &str) -> f64 {
        self.sim.true_position(axis).unwrap()
    }

    fn is_moving(&self, axis: &str) -> bool {
        self.sim.is_moving(axis).unwrap()
    }

    /// Makes x so slow that a move of a millimetre outlasts any test.
    fn slow_down(&self) {
        self.server.rig().set("x.speed", "1um/s").unwrap();
    }

    fn connect(&self) -> TcpStream {
        let stream = TcpStream::connect(&self.host).unwrap();
        stream.set_read_timeout(Some(PATIENCE)).unwrap();
        stream
    }

    /// Sends a request such as `GET /`. The server's own Host goes with it unless one is given.
    fn send(&self, request: &str, headers: &[&str], body: &str) -> TcpStream {
        let mut headers: Vec<_> = headers.iter().map(|header| header.to_string()).collect();
        if !headers.iter().any(|header| header.starts_with("Host:")) {
            headers.push(format!("Host: {}", self.host));
        }
        headers.push(format!("Content-Length: {}", body.len()));
        let (mut stream, headers) = (self.connect(), headers.join("\r\n"));
        stream
            .write_all(format!("{request} HTTP/1.1\r\n{headers}\r\n\r\n{body}").as_bytes())
            .unwrap();
        stream
    }

    fn http(&self, request: &str, headers: &[&str], body: &str) -> Reply {
        let (mut stream, mut head) = (self.send(request, headers, body), String::new());
        while !head.ends_with("\r\n\r\n") {
            let mut byte = [0];
            stream.read_exact(&mut byte).unwrap();
            head.push(byte[0].into());
        }
        let length = head.lines().find_map(|line| line.strip_prefix("content-length: "));
        let mut body = vec![0; length.map_or(0, |length| length.parse().unwrap())];
        stream.read_exact(&mut body).unwrap();
        let body = serde_json::from_slice(&body).unwrap_or_default();
        Reply { status: head[9..12].parse().unwrap(), head, body }
    }

    fn post(&self, call: &str, params: Value) -> Reply {
        self.http(&format!("POST /api/v1/{call}"), &[JSON], &params.to_string())
    }

    /// Starts a task, and gives the parameters that name it.
    #[track_caller]
    fn start(&self, call: &str, params: Value) -> Value {
        let reply = self.post("start", json!({ "call": call, "params": params }));
        assert_eq!(reply.status, 200, "{reply:?}");
        json!({ "id": reply.body["id"] })
    }

    /// Polls a task until it is as `wanted`.
    #[track_caller]
    fn poll_until(&self, task: &Value, wanted: impl Fn(&Value) -> bool) -> Value {
        let mut polled = Value::Null;
        wait_until(|| {
            polled = self.post("poll", task.clone()).body;
            wanted(&polled)
        });
        polled
    }

    #[track_caller]
    fn end_of(&self, task: &Value) -> Value {
        self.poll_until(task, |task| task["status"] == "succeeded" || task["status"] == "failed")
    }

    fn socket(&self) -> Socket {
        let url = format!("ws://{}/api/v1/socket", self.host);
        Socket(tungstenite::client(url, self.connect()).unwrap().0)
    }
}

const JSON: &str = "Content-Type: application/json";

#[derive(Debug)]
struct Reply {
    status: u16,
    head: String,
    body: Value,
}

impl Reply {
    #[track_caller]
    fn assert_fails(&self, kind: &str, why: &str) {
        let error = &self.body["error"];
        let is_so = error["kind"] == kind && error["message"].to_string().contains(why);
        assert!(self.status >= 400 && is_so, "{kind}, {why}: {}", self.body);
    }
}

struct Socket(WebSocket<TcpStream>);

impl Socket {
    fn send(&mut self, message: Value) {
        self.0.send(Message::text(message.to_string())).unwrap();
    }

    /// Reads until a message is `wanted`.
    fn find(&mut self, wanted: impl Fn(&Value) -> bool) -> Value {
        let began = Instant::now();
        loop {
            assert!(began.elapsed() < PATIENCE, "it never came");
            match serde_json::from_slice(&self.0.read().unwrap().into_data()) {
                Ok(message) if wanted(&message) => return message,
                _ => {}
            }
        }
    }

    /// Makes a call, and returns the first reply to it.
    fn call(&mut self, id: u64, call: &str, params: Value) -> Value {
        self.send(json!({ "id": id, "call": call, "params": params }));
        self.find(|reply| reply["id"] == id)
    }

    fn end_of(&mut self, id: u64) -> Value {
        self.find(|reply| reply["id"] == id && reply["started"].is_null())
    }
}
