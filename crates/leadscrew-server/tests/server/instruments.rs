//! Instruments and lights through the server.

use std::sync::{Arc, Mutex};

use leadscrew::protocol::Direction;
use leadscrew::trace::Traffic;
use leadscrew_server::{ServeOptions, Server};
use serde_json::json;

use crate::{Served, wait_until};

const BENCH: &str = r#"
[controllers]
laser = "sim:kls101"
card = "sim:1811"
stage = "sim:ms2000,baud=115200"
[instruments]
pump = { controller = "laser" }
"#;

#[test]
fn watchers_see_emission_whoever_switches_it() {
    let served = Served::new(BENCH);
    let output = || {
        served.post("state", json!({})).body["instruments"]["pump"]["value"]["output"]["value"]
            .clone()
    };
    wait_until(|| output() == false);
    served.rig().set("pump.output", true).unwrap();
    wait_until(|| output() == true);
    served.sim.set_input("key", 0.0).unwrap();
    wait_until(|| output() == false);
    let state = served.post("state", json!({})).body;
    assert_eq!(
        state["instruments"].as_object().unwrap().len(),
        1,
        "unnamed I/O lines are not polled"
    );
}

#[test]
fn lights_off_is_refused_by_no_claim_rate_or_mistake() {
    let served = Served::with(BENCH, |options| options.rate = 1);
    let (mut holder, mut other) = (served.socket(), served.socket());
    holder.call(1, "claim", json!({ "axes": ["x", "y", "z", "1"], "name": "a run" }));
    let stage = served.server.rig().controller("stage").unwrap().simulator().unwrap();
    for round in 0..12 {
        served.server.rig().set("pump.output", true).unwrap();
        served.server.rig().shutter("led").unwrap().set_open(true).unwrap();
        match round % 3 {
            0 => assert_eq!(served.post("lights_off", json!({})).status, 200),
            1 => assert_eq!(other.call(round, "lights_off", json!({}))["error"], json!(null)),
            _ => {
                assert_eq!(served.post("lights_off", json!({ "all": true })).status, 400);
                wait_until(|| served.sim.output("on") == Ok(0.0) && stage.output("led") == Ok(0.0));
                // Otherwise its second pass could put out the next round's lights.
                served.server.rig().lights_off().unwrap();
            }
        }
        assert_eq!((served.sim.output("on"), stage.output("led")), (Ok(0.0), Ok(0.0)), "{round}");
    }
}

#[test]
fn an_action_heeds_claims_and_ends_with_its_client() {
    let served = Served::new(BENCH);
    let card = served.server.rig().controller("card").unwrap().simulator().unwrap();
    let path =
        json!({ "times": [0, 1000], "positions": [0, 100_000], "unit": "counts", "period": 1 });
    let act = json!({ "instrument": "trajectory", "action": { "follow": path } });
    let rig = served.rig();
    let claim = rig.claim(["1"]).unwrap();
    assert_eq!(served.post("act", act.clone()).body["error"]["kind"], "claimed");
    drop(claim);
    let mut client = served.socket();
    assert_eq!(client.call(1, "act", act)["started"], true);
    wait_until(|| card.true_position("1").unwrap() > 5.0);
    drop(client);
    wait_until(|| rig.claim(["1"]).is_ok() && !card.is_moving("1").unwrap());
    assert!(card.true_position("1").unwrap() < 50_000.0);
}

#[test]
fn lights_off_ends_the_runs_that_would_give_light_again_and_no_others() {
    let served = Served::new(BENCH);
    let points = json!([{ "x": 0 }, { "x": 10 }]);
    for (call, params, ends) in [
        ("scan", json!({ "dimensions": ["pump.output=on,off"], "dwell": "1000s" }), true),
        ("run", json!({ "points": points, "channels": ["a,led=1ms"], "dwell": "1000s" }), true),
        ("scan", json!({ "dimensions": ["pump.power=1mW,2mW"], "dwell": "1000s" }), false),
        ("run", json!({ "points": points, "dwell": "1000s" }), false),
    ] {
        let id = served.post("start", json!({ "call": call, "params": params })).body["id"].clone();
        assert_eq!(served.post("lights_off", json!({})).status, 200);
        let task =
            served.post("poll", json!({ "id": id, "wait": if ends { "60s" } else { "100ms" } }));
        assert_eq!(task.body["status"], if ends { "failed" } else { "running" }, "{params}");
        served.post("cancel", json!({ "id": id }));
    }
}

/// The manual's "EAFC" section warns that reading the motor meanwhile degrades the search.
#[test]
fn nobody_polls_a_motor_that_searches_for_focus() {
    let sent = Arc::new(Mutex::new(Vec::<u8>::new()));
    let (mut options, log) = (ServeOptions::default(), sent.clone());
    options.address.set_port(0);
    let server = Server::start(options, move |options| {
        let note = move |traffic: Traffic<'_>| {
            if traffic.direction == Direction::ToController {
                log.lock().unwrap().extend(traffic.bytes);
            }
        };
        options.tap(note).open("sim:mac5000,modules=xyz+eafc")
    });
    let served = Served::of(server.unwrap());
    let mut watcher = served.socket();
    watcher.call(1, "watch", json!({}));
    let found =
        served.post("act", json!({ "instrument": "autofocus", "action": { "search": "long" } }));
    assert_eq!(found.body["position"], 150.0, "1500 counts of 0.1 um");

    let sent = String::from_utf8_lossy(&sent.lock().unwrap()).into_owned();
    let polls = Vec::from_iter(sent.split("FOCUS L").nth(1).unwrap().split("RDSTAT F"));
    // A binary frame begins with the module's address, 11. One reading may have been under way.
    let disturbed = polls[..polls.len() - 1].iter().filter(|between| between.contains('\x0b'));
    assert!(disturbed.count() <= 1, "{polls:?}");
}
