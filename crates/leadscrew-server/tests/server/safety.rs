//! What outlives a client, and what one dead controller does to the others.

use std::time::Duration;

use leadscrew::sim::Simulator;
use leadscrew::{Consent, ErrorKind, Trigger, mm, um};
use leadscrew_server::{ServeOptions, Server};
use serde_json::json;

use crate::{SCOPE, Served, Socket, open, wait_until};

const HOUR: Duration = Duration::from_secs(3600);

impl Served {
    fn is_lit(&self) -> bool {
        self.sim.outputs().iter().any(|(name, level)| name == "led" && *level > 0.0)
    }

    /// Whether a camera's pulse sets z going.
    fn obeys_a_pulse(&self) -> bool {
        let before = self.truth("z");
        [1.0, 0.0].into_iter().for_each(|level| self.sim.set_input("ttl", level).unwrap());
        self.is_moving("z") || self.truth("z") != before
    }
}

fn stack() -> [(&'static str, serde_json::Value); 2] {
    [
        ("load_sequence", json!({ "axes": ["z"], "points": [["40um"], ["80um"]] })),
        ("sequence", json!({ "controller": "asi", "action": { "arm": "ttl" } })),
    ]
}

fn arm(socket: &mut Socket) {
    for (call, params) in stack() {
        assert!(socket.call(1, call, params)["error"].is_null());
    }
}

#[test]
fn a_clients_death_ends_its_exposure_and_disarms_its_sequence() {
    for hangs_up in [true, false] {
        let served = Served::new("sim:ms2000,baud=115200");
        let (other, mut socket) = (served.rig(), served.socket());
        arm(&mut socket);
        socket.call(2, "expose", json!({ "shutter": "led", "time": "1h" }));
        wait_until(|| served.is_lit());
        assert!(served.obeys_a_pulse());
        assert!(other.claim(["z"]).unwrap_err().to_string().contains("armed a sequence"));
        drop(other.claim(["x"]).unwrap());

        let _unread = (!hangs_up).then_some(socket);
        wait_until(|| other.claim(["z"]).is_ok() && !served.is_lit());
        assert!(!served.obeys_a_pulse());
    }
}

#[test]
fn a_sequence_belongs_to_the_client_that_armed_it_last() {
    let served = Served::new("sim:ms2000,baud=115200");
    let (first, mut second) = (served.rig(), served.socket());
    first.sequence(&["z"], &[vec![um(5.0)]]).unwrap().arm(Trigger::Software).unwrap();
    arm(&mut second);
    first.close();
    assert!(served.obeys_a_pulse());
}

#[test]
fn closing_returns_when_all_is_at_rest_dark_and_disarmed() {
    let served = Served::new("sim:ms2000");
    served.slow_down();
    let rig = served.rig();
    rig.sequence(&["z"], &[vec![um(40.0)]]).unwrap().arm(Trigger::Ttl).unwrap();
    let moving = rig.axis("x").unwrap().start_move_to(mm(1.0)).unwrap();
    let _exposure = rig.shutter("led").unwrap().start_expose(HOUR).unwrap();
    wait_until(|| served.is_moving("x") && served.is_lit());
    rig.close();
    assert!(!served.is_moving("x") && !served.is_lit() && !served.obeys_a_pulse());
    assert_eq!(moving.wait().unwrap_err().kind(), ErrorKind::Stopped);
}

#[test]
fn a_sequence_armed_over_http_lasts_until_a_stop_or_the_servers_end() {
    let served = Served::new("sim:ms2000,baud=115200");
    let arm = || {
        stack()
            .into_iter()
            .for_each(|(call, params)| assert_eq!(served.post(call, params).status, 200));
    };
    arm();
    assert_eq!(served.rig().claim(["z"]).unwrap_err().kind(), ErrorKind::Claimed);
    assert!(served.obeys_a_pulse());
    served.post("stop", json!({}));
    drop(served.rig().claim(["z"]).unwrap());
    assert!(!served.obeys_a_pulse());

    arm();
    let (sim, _still_open) = (served.sim.clone(), served.server.rig().clone());
    drop(served);
    let other = Served { sim, ..Served::new("sim:ms2000") };
    assert!(!other.obeys_a_pulse());
}

#[test]
fn anyones_stop_ends_an_exposure_even_one_sent_just_before() {
    let served = Served::new("sim:ms2000,baud=115200");
    let exposure = served.rig().shutter("led").unwrap().start_expose(HOUR).unwrap();
    wait_until(|| served.is_lit());
    served.post("stop", json!({}));
    assert!(!served.is_lit());
    assert_eq!(exposure.wait().unwrap_err().kind(), ErrorKind::Stopped);

    let mut socket = served.socket();
    for id in (0..20).step_by(2) {
        let params = json!({ "shutter": "led", "time": "1h" });
        socket.send(json!({ "id": id, "call": "expose", "params": params }));
        socket.send(json!({ "id": id + 1, "call": "stop" }));
        assert_eq!(socket.end_of(id)["error"]["kind"], "stopped");
        assert!(!served.is_lit());
    }
}

#[test]
fn a_pause_stops_everything_and_starts_nothing() {
    let served = Served::new("sim:ms2000,baud=115200");
    served.slow_down();
    let rig = served.rig();
    let moving = rig.axis("x").unwrap().start_move_to(mm(1.0)).unwrap();
    wait_until(|| served.is_moving("x"));
    served.server.pause(|| {
        assert!(!served.is_moving("x"));
        assert_eq!(rig.move_to([("y", um(10.0))]).unwrap_err().kind(), ErrorKind::Busy);
        rig.stop().unwrap();
    });
    assert_eq!(moving.wait().unwrap_err().kind(), ErrorKind::Stopped);
    rig.move_to([("y", um(10.0))]).unwrap();
}

#[test]
fn overlapping_moves_share_one_retraction() {
    for is_one_client in [true, false] {
        let served = Served::new(SCOPE);
        let first = served.rig();
        let second = if is_one_client { first.clone() } else { served.rig() };
        let x = first.axis("x").unwrap().start_move_to(mm(4.0)).unwrap();
        wait_until(|| served.truth("x") > 0.0);
        second.move_to([("y", mm(3.0))]).unwrap();
        x.wait().unwrap();
        assert_eq!(["x", "y", "z"].map(|axis| served.truth(axis).round()), [4e4, -3e4, 0.0]);
    }
}

#[test]
fn homing_is_forced_only_on_request() {
    let served = Served::new(SCOPE);
    let refusal = served.post("home", json!({ "axes": ["z"] }));
    assert_eq!((refusal.status, &refusal.body["error"]["kind"]), (409, &json!("needs_consent")));
    assert_eq!(served.truth("z"), 0.0);
    let _homing = served.rig().start_home_with(["z"], Consent::Given).unwrap();
    wait_until(|| served.truth("z") > 0.0);
}

#[test]
fn positions_are_all_checked_before_any_is_set() {
    let served = Served::new("sim:ms2000,baud=115200");
    let rig = served.rig();
    let error = rig.set_positions([("x", um(5.0)), ("y", mm(9e5))]).unwrap_err();
    assert_eq!((error.axis(), rig.positions().unwrap()["x"].value), (Some("y"), 0.0));
    let owner = served.rig();
    let claim = owner.claim(["y"]).unwrap();
    let error = rig.set_positions([("x", um(5.0)), ("y", um(-7.0))]).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Claimed);
    drop(claim);
    rig.set_positions([("x", um(5.0)), ("y", um(-7.0))]).unwrap();
    let read = served.server.rig().positions().unwrap();
    assert_eq!((read["x"].value, read["y"].value), (5.0, -7.0));
}

/// A served stage, and beside it a controller that has fallen silent before the server started.
fn half_dead() -> (Served, Simulator) {
    let source = r#"
        controllers = { stage = "sim:ms2000,baud=115200", other = "sim:mac5000" }
        axes = { slit = { controller = "other", channel = "x" }, x = { controller = "stage" } }
    "#;
    let mut options = ServeOptions::default();
    options.address.set_port(0);
    let server = Server::start(options, |options| {
        let rig = open(options, source)?;
        rig.controller("other")?.simulator()?.inject("missing:1")?;
        Ok(rig)
    });
    let served = Served::of(server.unwrap());
    let other = served.server.rig().controller("other").unwrap().simulator().unwrap();
    (served, other)
}

#[test]
fn a_silent_controller_leaves_the_other_usable() {
    let (served, other) = half_dead();
    wait_until(|| {
        let axes = &served.post("state", json!({})).body["axes"];
        axes["x"]["stale"] == false && axes["slit"]["error"].is_object()
    });
    let points = json!({ "points": [{ "x": 10.0 }, { "x": 20.0 }] });
    let x = json!({ "axes": ["x"] });
    for (call, params) in
        [("positions", &x), ("status", &x), ("check_run", &points), ("run", &points)]
    {
        assert_eq!(served.post(call, params.clone()).status, 200, "{call}");
    }
    let error = &served.post("stop", json!({})).body["error"];
    assert!(
        error["kind"] == "no_reply" && error["message"].to_string().contains("every controller")
    );

    other.clear_faults();
    wait_until(|| served.post("state", json!({})).body["axes"]["slit"]["speed"].is_number());
}

#[test]
fn polling_a_silent_controller_does_not_use_up_a_clients_calls() {
    let (served, other) = half_dead();
    let mut socket = served.socket();
    assert_eq!(socket.call(0, "positions", json!({}))["error"]["axis"], "slit");
    for id in 1..=100 {
        socket.send(json!({ "id": id, "call": "positions" }));
    }
    assert_eq!(socket.call(101, "move", json!({ "to": { "x": "10um" } }))["started"], true);
    wait_until(|| served.truth("x") == 100.0);

    other.clear_faults();
    wait_until(|| served.post("positions", json!({})).status == 200);
}
