//! Calls that go on without their client.

use leadscrew::ErrorKind;
use serde_json::{Value, json};

use crate::{SCOPE, Served, wait_until};

fn slow_move(served: &Served) -> Value {
    served.slow_down();
    let task = served.start("move", json!({ "to": { "x": "1mm" } }));
    wait_until(|| served.is_moving("x"));
    task
}

#[test]
fn a_started_call_gives_its_own_result() {
    let served = Served::new(SCOPE);
    let params = json!({ "to": { "x": 0.2 } });
    let task = served.start("move", params.clone());
    let polled =
        served.post("poll", json!({ "id": task["id"], "wait": "1h", "params": true })).body;
    assert_eq!((&polled["status"], &polled["params"]), (&json!("succeeded"), &params));
    assert_eq!((polled["result"]["x"]["position"].as_f64(), served.truth("x")), (Some(200.0), 2e3));
    assert_eq!(served.post("cancel", task).body["status"], "succeeded");

    let read = served.post("start", json!({ "call": "positions" })).body;
    assert_eq!(read["result"]["x"]["counts"], 2000);
    served.post("poll", json!({ "id": 0 })).assert_fails("invalid", "no task 0");
    let nested = json!({ "call": "start", "params": { "call": "rig" } });
    served.post("start", nested).assert_fails("invalid", "by itself");
}

#[test]
fn it_outlives_its_socket_and_any_wait_until_it_is_cancelled() {
    let served = Served::new(SCOPE);
    served.slow_down();
    let mut socket = served.socket();
    socket.call(1, "claim", json!({ "axes": ["x"], "name": "a page" }));
    let request = json!({ "call": "move", "params": { "to": { "x": "1mm" } } });
    served.post("start", request.clone()).assert_fails("claimed", "a page");
    let task = json!({ "id": socket.call(2, "start", request)["result"]["id"] });
    socket.send(json!({ "id": 3, "call": "poll", "params": { "id": task["id"], "wait": "1min" } }));
    drop(socket);
    wait_until(|| served.post("state", json!({})).body["axes"]["x"]["claimed_by"].is_null());

    let from = served.truth("x");
    wait_until(|| served.truth("x") > from + 2.0);
    let polled = served.post("poll", json!({ "id": task["id"], "wait": "10ms" })).body;
    assert_eq!((&polled["status"], &polled["detached"]), (&json!("running"), &json!(true)));
    assert_eq!(served.rig().claim(["x"]).unwrap_err().kind(), ErrorKind::Claimed);
    served.post("pause", task.clone()).assert_fails("invalid", "only a run or a scan");
    assert_eq!(served.post("cancel", task).body["error"]["kind"], "stopped");
    assert!(!served.is_moving("x"));
}

#[test]
fn a_stop_a_suspension_and_a_shutdown_end_it() {
    let served = Served::new("sim:ms2000,baud=115200");
    let task = slow_move(&served);
    served.post("stop", json!({}));
    assert_eq!(served.end_of(&task)["error"]["kind"], "stopped");

    // A stop that is sent after it overtakes it, however soon.
    let mut socket = served.socket();
    let request = json!({ "call": "move", "params": { "to": { "x": "1mm" } } });
    socket.send(json!({ "id": 1, "call": "start", "params": request }));
    socket.call(2, "stop", json!({}));
    wait_until(|| served.rig().claim(["x"]).is_ok());
    assert!(!served.is_moving("x"));

    let task = slow_move(&served);
    served.server.pause(|| {
        assert!(!served.is_moving("x"));
        served.post("start", request).assert_fails("busy", "suspended");
    });
    assert_eq!(served.end_of(&task)["error"]["kind"], "stopped");

    slow_move(&served);
    let Served { server, sim, .. } = served;
    let _still_open = server.rig().clone();
    drop(server);
    assert!(!sim.is_moving("x").unwrap());
}

#[test]
fn a_setting_that_takes_time_is_ended_by_a_stop() {
    let served = Served::new("sim:ksg101,speed=0.1");
    let task = served.start("set", json!({ "name": "zeroed", "value": true }));
    served.post("cancel", task.clone()).assert_fails("unsupported", "`stop` ends it");
    served.post("stop", json!({}));
    assert_eq!(served.end_of(&task)["error"]["kind"], "stopped");
}

#[test]
fn so_many_may_be_in_progress() {
    let served = Served::new("sim:kls101");
    let scan = json!({ "call": "scan", "params": { "dimensions": "power=1mW", "dwell": "1h" } });
    let mut socket = served.socket();
    (0..64).for_each(|id| socket.send(json!({ "id": id, "call": "start", "params": scan })));
    (0..64).for_each(|_| _ = socket.find(|reply| reply["result"]["status"] == "running"));
    served.post("start", scan).assert_fails("busy", "64 tasks");
    served.post("stop", json!({}));
    wait_until(|| served.post("tasks", json!({})).body.as_array().unwrap().len() == 16);
}

#[test]
fn results_are_kept_up_to_a_number_and_a_size() {
    let served = Served::with("sim:ms2000,baud=115200", |options| options.rate = 100_000);
    let kept = || served.post("tasks", json!({})).body.as_array().unwrap().clone();
    served.post("run", json!({ "points": { "x": 1 }, "name": "last night's" }));
    served.post("start", json!({ "call": "move", "params": { "to": { "w": "1mm" } } }));
    assert_eq!(kept().len(), 1, "a refusal is not kept");

    let write =
        |label: &str| served.start("write_list", json!({ "points": { "x": 1, "label": label } }));
    let first = write("");
    (0..256).for_each(|_| _ = write(""));
    served.post("poll", first).assert_fails("invalid", "forgotten");
    assert_eq!((kept().len(), &kept()[0]["name"]), (257, &json!("last night's")));

    // The parameters and the result are a megabyte each.
    (0..18).for_each(|_| _ = write(&"a".repeat(1_000_000)));
    assert_eq!(kept().len(), 16);
}
