//! What the server refuses. Foreign names appear only in headers.

use leadscrew::{Consent, ErrorKind, Fields, Rig, mm};
use leadscrew_server::{ServeOptions, Server};
use serde_json::{Value, json};
use tungstenite::Message;

use crate::{JSON, SCOPE, Served, wait_until};

const TOKEN: &str = "0123456789abcdef";
const UPGRADE: [&str; 4] = [
    "Connection: Upgrade",
    "Upgrade: websocket",
    "Sec-WebSocket-Version: 13",
    "Sec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==",
];

fn calls(served: &Served) -> Vec<(String, Value)> {
    let description = served.http("GET /api/v1/openapi.json", &[], "").body;
    let paths = description["paths"].as_object().unwrap().clone().into_iter();
    let calls: Vec<_> = paths.filter(|(_, path)| path["post"].is_object()).collect();
    assert!(calls.len() > 20);
    calls
}

/// The statuses of the panel, the description, a read, a move, a stop and the socket.
fn statuses(served: &Served, headers: &[&str]) -> [u16; 6] {
    [
        served.http("GET /", headers, ""),
        served.http("GET /api/v1/openapi.json", headers, ""),
        served.http("GET /api/v1/rig", headers, ""),
        served.http("POST /api/v1/move", &[headers, &[JSON]].concat(), r#"{"by": {"x": "1um"}}"#),
        served.http("POST /api/v1/stop", headers, ""),
        served.http("GET /api/v1/socket", &[headers, &UPGRADE].concat(), ""),
    ]
    .map(|reply| reply.status)
}

const WELCOME: [u16; 6] = [200, 200, 200, 200, 200, 101];

#[test]
fn it_listens_on_loopback_unless_it_has_a_token() {
    assert!(ServeOptions::default().address.ip().is_loopback());
    let changes: [fn(&mut ServeOptions); 5] = [
        |options| options.address = "0.0.0.0:0".parse().unwrap(),
        |options| options.address = "[::]:0".parse().unwrap(),
        |options| options.names = vec!["scope.example".into()],
        |options| options.token = Some("short".into()),
        |options| options.token = Some("long enough, but with spaces".into()),
    ];
    for change in changes {
        let mut options = ServeOptions::default();
        options.address.set_port(0);
        change(&mut options);
        let error = Server::start(options, |_| panic!("the rig was opened")).unwrap_err();
        assert!(error.to_string().contains("token"), "{error}");
    }
}

#[test]
fn a_token_guards_all_but_the_panels_files() {
    let served =
        Served::with("sim:ms2000,baud=115200", |options| options.token = Some(TOKEN.into()));
    for wrong in ["Accept: */*", "Authorization: Bearer ", "Authorization: Bearer 0123456789abcdeF"]
    {
        assert_eq!(statuses(&served, &[wrong]), [200, 401, 401, 401, 401, 401], "{wrong}");
    }
    assert_eq!(served.http(&format!("GET /api/v1/rig?token={TOKEN}"), &[], "").status, 401);
    assert_eq!(served.http("GET /%61pi/v1/rig", &[], "").status, 404);
    assert_eq!(served.truth("x"), 0.0);
    assert_eq!(statuses(&served, &[&format!("Authorization: Bearer {TOKEN}")]), WELCOME);
    let offer = format!("Sec-WebSocket-Protocol: leadscrew, token.{TOKEN}");
    let reply = served.http("GET /api/v1/socket", &[&[&*offer][..], &UPGRADE].concat(), "");
    assert!(reply.status == 101 && !reply.head.contains(TOKEN));

    let url = served.server.url();
    let error = Rig::open(&format!("{url},token=fedcba9876543210")).unwrap_err();
    assert!(error.kind() == ErrorKind::PortForbidden && !error.to_string().contains("fedcba"));
    Rig::open(&format!("{url},token={TOKEN}")).unwrap().positions().unwrap();
}

#[test]
fn a_foreign_page_can_neither_move_nor_read() {
    let served = Served::new("sim:ms2000,baud=115200");
    let own = format!("Origin: http://{}", served.host);
    for forged in [
        &["Origin: https://evil.example"][..],
        &["Origin: null"],
        &["Origin: http://127.0.0.1:1"],
        &[&format!("{own}.evil.example")],
        &[&own, "Origin: https://evil.example"],
        &["Sec-Fetch-Site: cross-site"],
        &["Sec-Fetch-Site: same-site", "Sec-Fetch-Dest: iframe"],
        // After DNS rebinding, the two headers agree.
        &["Host: evil.example:8750", "Origin: http://evil.example:8750"],
        &["Host: localhost.evil.example"],
        &["Host: 127.0.0.1.evil.example"],
        &["Host: evil.example@localhost"],
        &["Host: 0.0.0.0:8750"],
        &["Host: localhost", "Host: evil.example"],
        &["Host: "],
    ] {
        assert_eq!(statuses(&served, forged), [403; 6], "{forged:?}");
    }
    for (path, _) in calls(&served) {
        for method in ["POST", "OPTIONS"] {
            let reply = served.http(&format!("{method} {path}"), &["Origin: null"], "");
            assert!(reply.status == 403 && !reply.head.contains("access-control"), "{path}");
        }
    }
    let form =
        served.http("POST /api/v1/move", &["Content-Type: text/plain"], r#"{"to":{"x":"1mm"}}"#);
    assert_eq!((form.status, served.truth("x")), (415, 0.0));

    let quiet = served.http("POST /api/v1/stop?status=200", &["Origin: null"], "");
    assert_eq!(quiet.status, 403);

    let link = ["Sec-Fetch-Site: cross-site", "Sec-Fetch-Dest: document"];
    assert_eq!(statuses(&served, &link), [200, 403, 403, 403, 403, 403]);
    assert!(served.http("GET /", &[], "").head.contains("frame-ancestors 'none'"));
    assert_eq!(statuses(&served, &[&own, "Sec-Fetch-Site: same-origin"]), WELCOME);
    assert_eq!(statuses(&served, &["Host: localhost:9", "Origin: http://localhost:9"]), WELCOME);
    assert_eq!(statuses(&served, &["Host: [::1]:9"]), WELCOME);
}

#[test]
fn a_name_lets_a_proxy_stand_in_front() {
    let served = Served::with("sim:ms2000,baud=115200", |options| {
        (options.token, options.names) = (Some(TOKEN.into()), vec!["scope.example".into()]);
    });
    let token = &format!("Authorization: Bearer {TOKEN}");
    let proxied = [token, "Host: scope.example", "Origin: https://scope.example"];
    assert_eq!(statuses(&served, &proxied), WELCOME);
    assert_eq!(statuses(&served, &[token, "Host: evil.example"]), [403; 6]);
}

#[test]
fn no_get_changes_anything() {
    let served = Served::new("sim:ms2000");
    served.slow_down();
    let moving = served.rig().axis("x").unwrap().start_move_to(mm(1.0)).unwrap();
    for (path, _) in calls(&served) {
        let reply = served.http(&format!("GET {path}"), &[JSON], r#"{"to": {"y": "1mm"}}"#);
        let reads = path.ends_with("/rig") || path.ends_with("/state");
        assert_eq!(reply.status, if reads { 200 } else { 405 }, "{path}");
    }
    assert!(moving.result().is_none() && served.truth("y") == 0.0);
}

#[test]
fn limits_and_zones_hold_for_any_client() {
    let served = Served::new(SCOPE);
    for (call, params) in [
        ("move", json!({ "to": { "x": "20.1" } })),
        ("move", json!({ "by": { "x": "15mm", "y": "15mm" } })),
        ("run", json!({ "points": [{ "x": 15_000, "y": 15_000 }] })),
        ("load_sequence", json!({ "axes": ["z"], "points": [["501um"]] })),
        ("set_position", json!({ "axis": "x", "position": "-10mm" })),
        ("send", json!({ "controller": "stage", "name": "MOVE", "force": true })),
    ] {
        let detached = json!({ "call": call, "params": params });
        for reply in [served.post(call, params), served.post("start", detached)] {
            assert_eq!(
                (reply.status, &reply.body["error"]["kind"]),
                (409, &json!("out_of_bounds")),
                "{call}"
            );
        }
    }
    assert_eq!(["x", "y", "z"].map(|axis| served.truth(axis)), [0.0; 3]);

    let served = Served::with(SCOPE, |options| options.allow_send = true);
    let stage = served.rig().only_controller().unwrap();
    stage.send("VERSION", &Fields::new(), Consent::Withheld).unwrap();
}

#[test]
fn a_jog_needs_a_socket_and_ends_unless_it_is_held() {
    let served = Served::new("sim:ms2000");
    let jog = json!({ "axis": "x", "speed": "1um/s" });
    assert_eq!(served.post("jog", jog.clone()).status, 400);

    let detached = json!({ "call": "jog", "params": jog });
    served.post("start", detached.clone()).assert_fails("invalid", "cannot outlive");
    assert_eq!(served.socket().call(1, "start", detached)["error"]["kind"], "invalid");

    // Neither other talk nor another client's holds keep it going.
    let (mut socket, mut other) = (served.socket(), served.socket());
    socket.send(json!({ "id": 1, "call": "jog", "params": jog }));
    socket.find(|reply| reply["started"] == true);
    wait_until(|| {
        other.send(json!({ "hold": 1 }));
        socket.send(json!({ "hold": 2 }));
        served.rig().claim(["x"]).is_ok()
    });
    let message = socket.end_of(1)["error"]["message"].to_string();
    assert!(message.contains("fell silent") && !served.is_moving("x"), "{message}");
}

#[test]
fn requests_are_limited_in_size() {
    let served = Served::new("sim:ms2000");
    let padded = |size: usize| format!("{{{}}}", " ".repeat(size - 2));
    assert_eq!(served.http("POST /api/v1/rig", &[JSON], &padded(1 << 20)).status, 200);
    assert_eq!(served.http("POST /api/v1/rig", &[JSON], &padded((1 << 20) + 1)).status, 413);

    let mut socket = served.socket();
    socket.find(|message| message["event"] == "hello");
    let _ = socket.0.send(Message::text(padded((1 << 20) + 1)));
    while let Ok(message) = socket.0.read() {
        assert!(!message.is_text(), "it was answered: {message}");
    }

    let plan = "[grid]\ncenter = { x = '0mm', y = '0mm' }\nrows = 101\ncolumns = 100\nfield = ['1um', '1um']";
    let content = data_encoding::BASE64.encode(plan.as_bytes());
    let reply = served.post("read_list", json!({ "content": content }));
    assert!(reply.body.to_string().contains("has 10100 points"), "{reply:?}");
}

#[test]
fn calls_are_limited_in_rate_and_a_stop_is_not() {
    let served = Served::with("sim:ms2000,baud=115200", |options| options.rate = 1);
    wait_until(|| served.post("rig", json!({})).status == 429);
    wait_until(|| served.post("start", json!({ "call": "rig" })).status == 429);
    let mut socket = served.socket();
    wait_until(|| socket.call(1, "rig", json!({}))["retry_after"].is_number());
    for _ in 0..10 {
        assert_eq!(served.post("stop", json!({})).status, 200);
    }
    for id in 0..100 {
        socket.send(json!({ "id": id, "call": "stop", "params": { "axes": ["x"] } }));
    }
    for _ in 0..100 {
        let reply = socket.find(|reply| reply["id"].is_number());
        assert!(reply["result"]["x"].is_object(), "{reply}");
    }

    // The library waits for its turn, so that a script never sees the limit.
    let rig = served.rig();
    (0..3).for_each(|_| _ = rig.positions().unwrap());
}

#[test]
fn calls_in_progress_and_sockets_are_limited_in_number() {
    let served = Served::new("sim:ms2000,baud=115200");
    let (mut socket, claim) = (served.socket(), json!({ "axes": [], "name": "" }));
    (0..64).for_each(|id| assert_eq!(socket.call(id, "claim", claim.clone())["started"], true));
    assert_eq!(socket.call(64, "claim", claim)["error"]["kind"], "busy");
    assert!(socket.call(65, "stop", json!({}))["result"].is_object());

    let _others: Vec<_> = (1..128).map(|_| served.socket()).collect();
    assert_eq!(served.http("GET /api/v1/socket", &UPGRADE, "").status, 503);
    assert_eq!(served.post("stop", json!({})).status, 200);
}

#[test]
fn no_call_takes_a_path_or_a_program() {
    let served = Served::new("sim:ms2000");
    let folder = tempfile::tempdir().unwrap();
    let (list, made) = (folder.path().join("list.csv"), folder.path().join("made"));
    std::fs::write(&list, "x (mm),y (mm),z (mm)\n1,1,1").unwrap();
    let points = json!([{ "x": 1 }]);
    let plan = |focus: String| {
        let line =
            "line = { from = { x = '0mm', y = '0mm' }, to = { x = '1mm', y = '0mm' }, points = 2 }";
        json!({ "content": data_encoding::BASE64.encode(format!("{line}\n{focus}").as_bytes()) })
    };
    for (call, params) in [
        ("read_list", json!({ "path": list })),
        (
            "read_list",
            json!({ "content": data_encoding::BASE64.encode(list.to_str().unwrap().as_bytes()) }),
        ),
        ("write_list", json!({ "points": points, "path": made })),
        ("run", json!({ "points": points, "log": made })),
        ("run", json!({ "points": points, "exec": "exit" })),
        ("scan", json!({ "dimensions": "x=1um", "measure": "exit" })),
        ("scan_rows", json!({ "csv": made })),
        ("read_list", plan(format!("focus = '{}'", list.display()))),
        ("read_list", plan(format!("focus.taught = '{}'", list.display()))),
        ("read_list", plan(format!("focus.file = '{}'", list.display()))),
    ] {
        let detached = json!({ "call": call, "params": params });
        assert_eq!(served.post("start", detached).status, 400, "{call}");
        assert_eq!(served.post(call, params).status, 400, "{call}");
    }
    assert!(!made.exists() && served.truth("x") == 0.0);
    for path in ["/../Cargo.toml", "/..%2fCargo.toml", "/panel/../openapi.json"] {
        assert_eq!(served.http(&format!("GET {path}"), &[], "").status, 404);
    }
}

#[test]
fn nonsense_gets_an_error_and_the_socket_lives_on() {
    let served = Served::new("sim:ms2000");
    let mut socket = served.socket();
    let deep = "[".repeat(10_000);
    for nonsense in [
        "",
        "{}",
        &deep,
        r#"{"id": -1, "call": "rig"}"#,
        r#"{"call": "move", "params": {"to": {"x": "1mm"}}}"#,
        r#"{"id": 1, "call": "mve"}"#,
        r#"{"id": 1, "call": "move", "params": {"to": {"x": 1}}}"#,
        r#"{"id": 1, "call": "move", "params": {"to": {"x": "1"}}}"#,
        r#"{"id": 1, "call": "move", "params": {"to": {"x": "1mm"}, "relative": true}}"#,
        r#"{"id": 1, "call": "move", "params": {"to": {"x": "1mm"}, "by": {"X": "1mm"}}}"#,
        r#"{"id": 1, "call": "set_position", "params": {"axis": "x"}}"#,
        r#"{"id": 1, "call": "load_sequence", "params": {"axes": [], "points": [["1mm"]]}}"#,
        r#"{"id": 1, "call": "sequence", "params": {"controller": "asi", "action": "trigger"}}"#,
        r#"{"id": 1, "call": "run", "params": {"points": []}}"#,
    ] {
        socket.0.send(Message::text(nonsense)).unwrap();
        let reply = socket.find(|message| message["event"].is_null());
        assert_eq!(reply["error"]["kind"], "invalid", "{nonsense}: {reply}");
    }
    assert_eq!(socket.call(2, "positions", json!({}))["result"]["x"]["counts"], 0);
}

#[test]
fn a_move_that_waits_for_its_turn_does_not_outlive_a_stop() {
    let served = Served::with("sim:ms2000,baud=115200", |options| options.rate = 1);
    served.slow_down();
    let rig = served.rig();
    // A slow machine may let the move through in time. Then it is the server that names an axis.
    let ended_waiting = |_| {
        rig.positions().unwrap();
        std::thread::scope(|scope| {
            let moving = scope.spawn(|| rig.move_to([("x", mm(1.0))]));
            wait_until(|| rig.stop().is_ok() && moving.is_finished());
            let error = moving.join().unwrap().unwrap_err();
            assert_eq!(error.kind(), ErrorKind::Stopped);
            error.axis().is_none()
        })
    };
    assert!((0..20).any(ended_waiting));
}
