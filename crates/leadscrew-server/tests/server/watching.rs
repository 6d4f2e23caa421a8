//! What watchers see, and what they cost.

use std::sync::Arc;
use std::time::Duration;

use leadscrew::protocol::Direction;
use leadscrew::um;
use leadscrew_server::{ServeOptions, Server};
use parking_lot::Mutex;
use serde_json::json;

use crate::{Served, Socket, wait_until};

/// A served simulator, and the times at which it was sent something.
fn tapped(address: &str) -> (Served, Arc<Mutex<Vec<Duration>>>) {
    let sent = Arc::<Mutex<Vec<_>>>::default();
    let (log, mut options) = (sent.clone(), ServeOptions::default());
    options.address.set_port(0);
    let server = Server::start(options, |open| {
        let tapped = open.tap(move |traffic| {
            log.lock()
                .extend((traffic.direction == Direction::ToController).then_some(traffic.time));
        });
        tapped.open(address)
    });
    (Served::of(server.unwrap()), sent)
}

fn watcher(served: &Served, wire: bool) -> Socket {
    let mut socket = served.socket();
    assert_eq!(socket.call(0, "watch", json!({ "wire": wire }))["started"], true);
    socket
}

#[test]
fn a_watcher_sees_another_clients_work() {
    let served = Served::new("sim:ms2000,baud=115200");
    let (mut socket, rig) = (watcher(&served, true), served.rig());
    let _claim = rig.claim(["x"]).unwrap();
    rig.move_to([("x", um(150.0))]).unwrap();
    let finished = socket.find(|event| event["event"] == "finished");
    assert_eq!((&finished["call"], &finished["axes"]), (&json!("move"), &json!(["x"])));
    let event = socket.find(|event| event["state"]["axes"]["x"]["value"]["counts"] == 1500);
    assert!(event["state"]["axes"]["x"]["claimed_by"].is_string());
    assert!(event["state"]["axes"]["y"]["claimed_by"].is_null());

    rig.move_to([("y", um(-20.0))]).unwrap();
    socket.find(|event| {
        let mut lines = event["lines"].as_array().into_iter().flatten();
        lines.any(|line| line["name"] == "MOVE" && line["text"].to_string().contains("-200"))
    });
}

#[test]
fn a_silent_controller_makes_its_readings_stale() {
    let served = Served::new("sim:ms2000,baud=115200");
    let mut socket = watcher(&served, false);
    socket.find(|event| event["state"]["axes"]["x"]["stale"] == false);
    served.sim.inject("missing:1").unwrap();
    let event = socket.find(|event| event["state"]["axes"]["x"]["error"].is_object());
    let x = &event["state"]["axes"]["x"];
    assert!(x["stale"] == true && x["value"]["counts"] == 0, "{x}");
    served.sim.clear_faults();
    socket.find(|event| event["state"]["axes"]["x"]["stale"] == false);
}

/// A run that dwells keeps its axes in use and says nothing itself, so all traffic is the watchers'.
/// Load can only widen the gaps, which have to exceed a move's dead time.
#[test]
fn during_a_move_ten_watchers_share_single_exchanges_that_are_far_apart() {
    for address in ["sim:ms2000", "sim:mac5000"] {
        let (served, sent) = tapped(address);
        let (mut runner, displays) = (served.socket(), [(); 5].map(|()| served.rig()));
        runner.call(1, "run", json!({ "points": [{ "x": 10, "y": 10 }], "dwell": "1h" }));
        let mut watchers = [(); 5].map(|()| watcher(&served, false));
        watchers[0].find(|event| event["state"]["axes"]["x"]["value"]["position"] == 10.0);

        // The first second may still hold the end of the move, so a clean stretch is waited for.
        wait_until(|| {
            displays.iter().for_each(|rig| _ = rig.axes()[0].recent_status().unwrap());
            watchers.iter_mut().chain([&mut runner]).for_each(|s| s.send(json!({ "hold": 9 })));
            let sent = sent.lock();
            let gaps = sent.windows(2).rev().map(|pair| pair[1] - pair[0]);
            gaps.take_while(|gap| *gap >= Duration::from_millis(40)).count() >= 30
        });
    }
}

#[test]
fn the_line_is_left_alone_while_nobody_watches() {
    let (served, sent) = tapped("sim:ms2000");
    let before = sent.lock().len();
    let socket = watcher(&served, false);
    wait_until(|| sent.lock().len() > before + 5);
    drop(socket);
    wait_until(|| {
        served.server.rig().now() > *sent.lock().last().unwrap() + Duration::from_secs(2)
    });
}

#[test]
fn a_client_that_never_reads_holds_up_nobody() {
    let served = Served::new("sim:ms2000,baud=115200");
    let (mut deaf, mut other) = (watcher(&served, true), watcher(&served, false));
    // These replies come to 30 MB, which is more than the operating system will buffer.
    let label = "x".repeat(500_000);
    for id in 1..=60 {
        let params = json!({ "points": [{ "label": label, "x": 0 }] });
        deaf.send(json!({ "id": id, "call": "write_list", "params": params }));
        other.send(json!({ "hold": 9 }));
    }
    served.rig().move_to([("x", um(50.0))]).unwrap();
    other.find(|event| event["state"]["axes"]["x"]["value"]["counts"] == 500);

    deaf.send(json!({ "id": 61, "call": "stop" }));
    other.find(|event| event["event"] == "finished" && event["call"] == "stop");
}

#[test]
fn the_last_warnings_reach_whoever_asks_for_them() {
    let served = Served::new("sim:ms2000,baud=115200");
    (1..=150).for_each(|number| leadscrew_server::relay_warning(format!("old {number}")));
    let (mut asking, mut other) = (served.socket(), served.socket());
    other.call(1, "watch", json!({}));
    asking.call(1, "watch", json!({ "warnings": true }));
    let first = asking.find(|event| event["event"] == "warning");
    assert_eq!((&first["number"], &first["text"]), (&json!(51), &json!("old 51")));

    leadscrew_server::relay_warning("é".repeat(5000));
    assert_eq!(asking.find(|event| event["number"] == 151)["text"], "é".repeat(1000));
    served.post("stop", json!({}));
    let next = other.find(|event| event["event"] == "warning" || event["event"] == "finished");
    assert_eq!(next["event"], "finished");
}
