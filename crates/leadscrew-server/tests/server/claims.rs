//! Several clients on one rig.

use std::sync::mpsc;

use leadscrew::plan::{PositionList, ReadOptions, Run, RunOptions};
use leadscrew::{Consent, ErrorKind, Fields, mm, um};
use serde_json::json;

use crate::{JSON, SCOPE, Served, wait_until};

#[test]
fn a_claim_keeps_others_from_its_axes_alone() {
    let served = Served::new("sim:ms2000,baud=115200");
    let (owner, other) = (served.rig(), served.rig());
    let claim = owner.claim(["x"]).unwrap();
    let (x, controller) = (other.axis("X").unwrap(), other.only_controller().unwrap());
    for refused in [
        other.move_to([("y", mm(1.0)), ("x", mm(1.0))]).map(drop),
        x.jog(mm(1.0)).map(drop),
        x.home().map(drop),
        x.set_position(mm(1.0)).map(drop),
        x.accept_position().map(drop),
        x.set_speed(mm(1.0)).map(drop),
        other.claim(["x"]).map(drop),
        other.sequence(&["y"], &[vec![mm(1.0)]]).map(drop),
        controller.send("VERSION", &Fields::new(), Consent::Given).map(drop),
    ] {
        let error = refused.unwrap_err();
        assert_eq!((error.kind(), error.axis()), (ErrorKind::Claimed, Some("x")), "{error}");
        assert!(error.to_string().contains(&format!("process {}", std::process::id())));
    }
    assert_eq!(served.post("move", json!({ "by": { "X": "1mm" } })).status, 409);
    assert_eq!((served.truth("x"), served.truth("y")), (0.0, 0.0));

    other.move_to([("y", um(100.0))]).unwrap();
    owner.move_to([("x", um(200.0))]).unwrap();
    assert_eq!(x.position().unwrap().value, 200.0);
    drop(claim);
    x.move_to(um(300.0)).unwrap();
    assert_eq!((served.truth("x").round(), served.truth("y").round()), (3000.0, 1000.0));
}

#[test]
fn a_claim_covers_the_axis_that_retracts() {
    let served = Served::new(SCOPE);
    let (owner, other) = (served.rig(), served.rig());
    for (claimed, moved) in [("z", "x"), ("x", "z")] {
        let _claim = owner.claim([claimed]).unwrap();
        let error = other.move_to([(moved, um(100.0))]).unwrap_err();
        assert_eq!((error.kind(), error.axis()), (ErrorKind::Claimed, Some("z")));
    }
}

#[test]
fn an_axis_that_another_client_is_moving_cannot_be_claimed() {
    let served = Served::new("sim:ms2000");
    served.slow_down();
    let _moving = served.rig().axis("x").unwrap().start_move_to(mm(1.0)).unwrap();
    assert_eq!(served.rig().claim(["x"]).unwrap_err().kind(), ErrorKind::Claimed);
}

#[test]
fn anyone_can_stop_a_run_even_between_its_moves() {
    let served = Served::new("sim:ms2000,baud=115200");
    let (runner, other) = (served.rig(), served.rig());
    let list = PositionList::from_bytes(b"x (mm)\n1\n2", &ReadOptions::default()).unwrap();
    let run = Run::new(&runner, list, RunOptions::default()).unwrap();
    let error = run.execute(|_| {
        assert_eq!(other.move_to([("x", mm(0.0))]).unwrap_err().kind(), ErrorKind::Claimed);
        other.stop()?;
        other.move_to([("x", mm(0.5))]).map(drop)
    });
    assert_eq!(error.unwrap_err().kind(), ErrorKind::Stopped);
    assert_eq!(served.truth("x").round(), 5000.0);
    runner.move_to([("x", mm(0.1))]).unwrap();
}

#[test]
fn a_claim_and_its_move_end_when_the_client_dies_or_falls_silent() {
    for hangs_up in [true, false] {
        let served = Served::new("sim:ms2000");
        served.slow_down();
        let (other, mut socket) = (served.rig(), served.socket());
        socket.call(1, "claim", json!({ "axes": ["x"], "name": "a script" }));
        socket.call(2, "move", json!({ "to": { "x": "1mm" } }));
        wait_until(|| served.is_moving("x"));
        assert!(other.claim(["x"]).unwrap_err().to_string().contains("claimed by a script"));
        let _unread = (!hangs_up).then_some(socket);
        wait_until(|| other.claim(["x"]).is_ok());
        assert!(!served.is_moving("x"));
    }
}

#[test]
fn a_move_ends_when_its_http_client_hangs_up() {
    let served = Served::new("sim:ms2000");
    served.slow_down();
    let request = served.send("POST /api/v1/move", &[JSON], r#"{"to": {"x": "1mm"}}"#);
    wait_until(|| served.is_moving("x"));
    drop(request);
    wait_until(|| !served.is_moving("x"));
}

#[test]
fn a_stop_ends_the_moves_sent_just_before_it() {
    let served = Served::new("sim:ms2000,baud=115200");
    served.slow_down();
    let mut socket = served.socket();
    for id in (0..40).step_by(2) {
        socket.send(json!({ "id": id, "call": "move", "params": { "to": { "x": "5mm" } } }));
        socket.send(json!({ "id": id + 1, "call": "stop" }));
        assert_eq!(socket.end_of(id)["error"]["kind"], "stopped");
        assert!(!served.is_moving("x"));
    }
}

#[test]
fn a_stop_that_cannot_be_understood_stops_everything() {
    let served = Served::new("sim:ms2000");
    served.slow_down();
    let x = served.rig().axis("x").unwrap();
    for (headers, body) in
        [(&[JSON][..], r#"{"axis": "y"}"#), (&[JSON], r#"{"axes": ["w"]}"#), (&[], "now!")]
    {
        let moving = x.start_move_to(mm(1.0)).unwrap();
        served.http("POST /api/v1/stop", headers, body);
        assert_eq!(moving.wait().unwrap_err().kind(), ErrorKind::Stopped, "{body}");
    }
}

#[test]
fn a_list_run_by_the_server_is_checked_claimed_and_stoppable() {
    let served = Served::new(SCOPE);
    let mut socket = served.socket();
    let too_far = json!({ "points": [{ "x": 100.0 }, { "label": "far", "x": 30_000.0 }] });
    let error = &socket.call(1, "run", too_far)["error"];
    assert!(error["kind"] == "out_of_bounds" && error["message"].to_string().contains("(far)"));
    assert_eq!(served.truth("x"), 0.0);

    let (tell, told) = mpsc::channel();
    served.sim.observe(move |event| _ = tell.send(json!(event)));
    socket.call(2, "run", json!({ "points": [{ "x": 100.0 }, { "x": 200.0 }], "dwell": "1h" }));
    wait_until(|| told.try_iter().any(|event| event["event"] == "rest"));
    assert_eq!(socket.call(3, "move", json!({ "to": { "x": "0" } }))["error"]["kind"], "claimed");
    served.rig().stop().unwrap();
    assert_eq!(socket.end_of(2)["error"]["kind"], "stopped");
    assert_eq!(served.truth("x").round(), 1000.0);
}
