//! Requests as MATLAB and LabVIEW write them.

use serde_json::json;

use crate::{JSON, SCOPE, Served};

const BENCH: &str = r#"
controllers = { a = "sim:ms2000,baud=115200", b = "sim:ms2000", c = "sim:mff101,speed=10" }
axes.x = { controller = "a", unit = "mm" }
axes.y = { controller = "a" }
axes.slit = { controller = "b", channel = "x" }
selectors.filter = { controller = "c", labels = ["DAPI", "GFP"] }
"#;

#[test]
fn a_bare_number_is_in_the_rig_files_unit() {
    let served = Served::new(SCOPE);
    for (call, params, x) in [
        ("move", json!({ "to": { "x": 0.1, "y": -0.2 }, "speed": 2 }), 1000.0),
        ("move", json!({ "by": { "x": 1e-3, "z": 5.0 } }), 1010.0),
        ("set_offsets", json!({ "to": { "x": 1 } }), 1010.0),
        ("move", json!({ "to": { "x": 1.1 } }), 2010.0),
        (
            "check_sweep",
            json!({ "axis": "x", "from": 1, "to": 1.2, "speed": 1, "pitch": 0.1 }),
            2010.0,
        ),
        ("load_sequence", json!({ "axes": "x", "points": [1, 1.1] }), 2010.0),
    ] {
        let reply = served.post(call, params);
        assert_eq!((reply.status, served.truth("x").round()), (200, x), "{call}: {reply:?}");
    }
    assert_eq!([served.truth("y"), served.truth("z")].map(f64::round), [2000.0, 50.0]);
    let jog = served.socket().call(1, "jog", json!({ "axis": "x", "speed": 0.001 }));
    assert_eq!(jog["started"], true);
}

#[test]
fn what_could_mean_two_things_is_refused_with_the_cure() {
    let served = Served::new(BENCH);
    for (call, params, why) in [
        ("move", json!({ "to": { "y": 1.5 } }), "write 1.5um, 1.5mm"),
        ("move", json!({ "to": { "x": 1, "y": "1mm" }, "speed": 2 }), "write 2um/s"),
        ("move", json!({ "to": { "x": "100um" }, "speed": 10 }), "write 10um/s"),
        ("sweep", json!({ "axis": "x", "from": 0, "to": "100um", "speed": 1 }), "write 1um/s"),
        ("move", json!({ "to": { "x": null } }), "axis x: `NaN`"),
        ("move", json!({ "to": { "x": 1 }, "speed": null }), "`NaN`"),
        ("move", json!({ "to": { "x": [] } }), "invalid type"),
        ("move", json!({ "to": { "x": [1, 2] } }), "invalid type"),
        ("move", json!({ "to": { "x": 1 }, "relative": [] }), "unknown field"),
        ("run", json!({ "points": { "x": 1 }, "dwell": 5 }), "a unit of time"),
        ("home", json!({ "axes": "x", "force": 2 }), "invalid type"),
        ("select", json!({ "selector": "filter", "slot": 1.5 }), "invalid type"),
        ("select", json!({ "selector": "filter", "slot": "RFP" }), "GFP"),
        ("get", json!({ "name": "led" }), "write a.led"),
        ("settings", json!({}), "name one of a, b, c"),
        ("get", json!("x.speed"), "a JSON object"),
    ] {
        served.post(call, params).assert_fails("invalid", why);
    }
    assert_eq!([served.truth("x"), served.truth("y")], [0.0; 2]);
}

#[test]
fn a_slot_goes_by_its_label_and_a_setting_needs_no_controller() {
    let served = Served::new(BENCH);
    for (slot, number) in [(json!("gfp"), 2), (json!("1"), 1), (json!(2.0), 2)] {
        assert_eq!(
            served.post("select", json!({ "selector": "filter", "slot": slot })).body,
            number
        );
    }
    served.post("set", json!({ "name": "x.speed", "value": 2, "controller": "" }));
    assert_eq!(served.server.rig().get("x.speed").unwrap().to_string(), "2000 um/s");
    assert_eq!(served.post("get", json!({ "name": "a.x.speed" })).body["value"], 2000.0);

    let owner = served.rig();
    let _claim = owner.claim(["x"]).unwrap();
    for name in ["x.speed", "a.x.speed", "A.X.SPEED"] {
        served.post("set", json!({ "name": name, "value": 1 })).assert_fails("claimed", "axis x");
    }
    assert_eq!(served.post("set", json!({ "name": "y.speed", "value": "1mm/s" })).status, 200);
}

#[test]
fn lists_of_one_and_empty_values_are_understood() {
    let served = Served::new(SCOPE);
    let point = json!({ "x": 10, "y": 20.0, "z": [], "label": 7 });
    let lapse = json!({ "interval": 0, "time_points": 2.0 });
    let route = json!({ "points": point, "time_lapse": lapse, "dwell": [], "fastest": 0 });
    assert_eq!(served.post("run", route).body["points"], 2);
    assert_eq!(["x", "y", "z"].map(|axis| served.truth(axis).round()), [100.0, -200.0, 0.0]);
    assert_eq!(served.post("positions", json!({ "axes": "y" })).body.as_object().unwrap().len(), 1);

    let form = "Content-Type: application/x-www-form-urlencoded";
    let matlab = "Content-Type: application/json; charset=UTF-8";
    for (kind, body) in [(form, ""), (matlab, "[]"), (matlab, "\"\""), (matlab, "{}")] {
        assert_eq!(served.http("POST /api/v1/positions", &[kind], body).body["x"]["counts"], 100);
    }
    for (kind, body, why) in
        [(form, r#"{"to":{"x":1}}"#, "invalid"), (JSON, r#"{"to":{"x":99}}"#, "out_of_bounds")]
    {
        let reply = served.http("POST /api/v1/move?status=200", &[kind], body);
        assert_eq!((reply.status, &reply.body["error"]["kind"]), (200, &json!(why)));
    }
    assert_eq!(served.truth("x").round(), 100.0);
}
