//! Runs and scans that any client can rejoin, pause and resume.

use serde_json::{Value, json};

use crate::{SCOPE, Served, wait_until};

/// Far too long to end during a test. x stays at 100 um.
fn endless_scan() -> Value {
    json!({ "dimensions": ["x=100um", "y=0um..999um:1000"], "dwell": "300ms", "name": "long" })
}

fn pause(served: &Served, task: &Value) -> Value {
    served.poll_until(task, |task| task["done"].as_u64() > Some(0));
    served.post("pause", task.clone());
    served.poll_until(task, |task| task["status"] == "paused")
}

fn await_points(served: &Served, task: &Value, paused: &Value) {
    let before = paused["done"].as_u64().unwrap();
    served.poll_until(task, |task| task["done"].as_u64() > Some(before));
}

#[test]
fn another_client_sees_a_run_and_later_how_it_ended() {
    let served = Served::new(SCOPE);
    let lapse = json!({ "interval": "1h", "time_points": 2 });
    let route =
        json!({ "points": [{ "x": 10.0, "label": "A" }], "time_lapse": lapse, "name": "cells" });
    let mut page = served.socket();
    page.call(1, "start", json!({ "call": "run", "params": route }));
    drop(page);

    let shown = served.post("state", json!({})).body["runs"][0].clone();
    assert_eq!([&shown["call"], &shown["name"], &shown["status"]], ["run", "cells", "running"]);
    let task = json!({ "id": shown["id"] });
    assert_eq!(pause(&served, &task)["left_at"]["x"]["position"], 10.0);
    served.post("stop", json!({ "axes": "x" }));
    served.end_of(&task);

    let ended = served.post("poll", json!({ "id": task["id"], "params": true })).body;
    assert_eq!([&ended["done"], &ended["points"]], [1, 2]);
    assert_eq!((&ended["error"]["kind"], &ended["params"]), (&json!("stopped"), &route));
    assert_eq!(served.post("resume", task).body["status"], "failed");
    assert_eq!(served.post("state", json!({})).body["runs"], json!([]));
}

#[test]
fn a_paused_run_allows_moves_and_nothing_else() {
    let served = Served::new(SCOPE);
    let task = served.start("scan", endless_scan());
    let aside = json!({ "to": { "x": "300um" } });
    served.post("move", aside.clone()).assert_fails("claimed", "the run");
    let paused = pause(&served, &task);
    let y = served.truth("y");

    assert!(served.post("state", json!({})).body["axes"]["x"]["claimed_by"].is_null());
    for (call, params) in [
        ("set_offsets", json!({ "to": { "x": 5 } })),
        ("set", json!({ "name": "z.speed", "value": 100 })),
        ("run", json!({ "points": { "x": 1 } })),
        ("load_sequence", json!({ "axes": "x", "points": 0 })),
    ] {
        served.post(call, params).assert_fails("claimed", "a paused run");
    }
    let claim = served.socket().call(1, "claim", json!({ "axes": "y", "name": "" }));
    assert_eq!(claim["error"]["kind"], "claimed");

    assert_eq!(served.post("move", aside.clone()).status, 200);
    served.post("resume", task.clone()).assert_fails("needs_consent", "left it at 0.1 mm");
    let still = served.post("poll", task.clone()).body;
    for key in ["status", "done", "seconds_left"] {
        assert_eq!(still[key], paused[key]);
    }
    assert_eq!([served.truth("x"), served.truth("y")], [3000.0, y]);

    served.post("move", json!({ "to": { "x": "100um" } }));
    assert_eq!(served.post("resume", task.clone()).body["status"], "running");
    served.post("move", aside).assert_fails("claimed", "the run");
    await_points(&served, &task, &paused);
}

#[test]
fn a_forced_scan_goes_back_to_its_outer_values_and_keeps_a_new_focus() {
    let served = Served::new(SCOPE);
    let task = served.start("scan", endless_scan());
    let paused = pause(&served, &task);
    let forced = json!({ "id": task["id"], "force": true });
    let creep = served.start("move", json!({ "by": { "x": "1mm" }, "speed": "1um/s" }));
    served.post("resume", forced.clone()).assert_fails("claimed", "being moved");
    served.post("cancel", creep);

    served.post("move", json!({ "to": { "x": "100um" }, "by": { "z": 7 } }));
    served.post("resume", task.clone()).assert_fails("needs_consent", "axis z");
    served.post("move", json!({ "to": { "x": "300um" } }));
    served.post("resume", forced);
    await_points(&served, &task, &paused);
    assert_eq!([served.truth("x"), served.truth("z")].map(f64::round), [1000.0, 70.0]);
}

#[test]
fn a_wheel_that_was_turned_meanwhile_is_turned_back() {
    let served = Served::new(
        "controllers = { stage = 'sim:ms2000,baud=115200', flipper = 'sim:mff101,speed=10' }\n\
         axes.x.controller = 'stage'\nselectors.filter.controller = 'flipper'",
    );
    let points = vec![json!({ "x": 1, "parts": { "filter": 2 } }); 1000];
    let task = served.start("run", json!({ "points": points, "dwell": "300ms" }));
    let paused = pause(&served, &task);
    assert_eq!(served.post("select", json!({ "selector": "filter", "slot": 1 })).body, 1);
    served.post("resume", task.clone());
    await_points(&served, &task, &paused);
    assert_eq!(served.post("slot", json!({ "selector": "filter" })).body, 2);
}

#[test]
fn a_run_that_is_not_detached_ends_with_its_client_even_if_paused() {
    let served = Served::new(SCOPE);
    let mut page = served.socket();
    page.call(1, "scan", endless_scan());
    let task = json!({ "id": served.post("state", json!({})).body["runs"][0]["id"] });
    assert_eq!(pause(&served, &task)["detached"], false);
    drop(page);
    assert_eq!(served.end_of(&task)["error"]["kind"], "stopped");
    wait_until(|| served.rig().claim(["x", "y"]).is_ok());
}
