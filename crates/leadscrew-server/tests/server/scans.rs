//! Scans that the server makes, and those that a client makes through it.

use leadscrew::scan::{Scan, ScanOptions};
use leadscrew::{ErrorKind, mm};
use serde_json::json;

use crate::{SCOPE, Served, wait_until};

#[test]
fn dimensions_and_readings_go_in_and_rows_come_out() {
    let served = Served::new(SCOPE);
    let refusal = served.post("scan", json!({ "dimensions": ["x=1,30"] }));
    assert_eq!((&refusal.body["error"]["kind"], served.truth("x")), (&json!("out_of_bounds"), 0.0));
    let logged = served.post("scan", json!({ "dimensions": ["x=1"], "log": "scan.csv" }));
    assert_eq!(logged.status, 400);

    let reply =
        served.post("scan", json!({ "dimensions": ["x=100um,200um"], "read": ["y.speed"] })).body;
    assert_eq!(reply["columns"][3], json!({ "name": "y.speed", "unit": "um/s" }));
    assert_eq!([&reply["rows"][0][2], &reply["rows"][1][2]], [100, 200]);
    assert_eq!(served.truth("x").round(), 2000.0);
}

#[test]
fn rows_come_from_an_index_on_and_for_any_kept_scan() {
    let served = Served::new(SCOPE);
    assert_eq!(served.post("scan_rows", json!({})).body["rows"], json!([]));
    let request = json!({ "dimensions": ["y=1um,2um", "x=10um,20um"], "snake": true });
    let first = served.start("scan", request);
    assert_eq!(served.end_of(&first)["result"]["rows"][3][0], 4);
    served.post("scan", json!({ "dimensions": "x=5um" }));

    let later = served.post("scan_rows", json!({ "id": first["id"], "from": 2, "csv": true })).body;
    let targets = later["rows"].as_array().unwrap().iter().map(|row| json!([row[1], row[2]]));
    assert_eq!(json!(Vec::from_iter(targets)), json!([[2, 20], [2, 10]]));
    assert_eq!((&later["snake"], &later["dimensions"]), (&json!(true), &json!([])));
    assert_eq!(later["csv"].as_str().unwrap().lines().count(), 5);
    let latest = served.post("scan_rows", json!({})).body;
    assert_eq!(latest["dimensions"], json!([{ "name": "x", "unit": "um", "values": [5] }]));
    assert_eq!(served.post("scan_rows", json!({ "from": 9 })).body["rows"], json!([]));
}

#[test]
fn a_scan_is_claimed_watched_and_stoppable() {
    let served = Served::new(SCOPE);
    let (mut socket, other) = (served.socket(), served.rig());
    let request = json!({ "dimensions": ["x.speed=1mm/s,1um/s", "x=100um,200um"] });
    let claim = other.claim(["x"]).unwrap();
    let speeds = json!({ "dimensions": ["x.speed=1mm/s"] });
    assert_eq!(socket.call(1, "scan", speeds)["error"]["kind"], "claimed");
    drop(claim);

    socket.call(2, "scan", request);
    let progress = || served.post("state", json!({})).body["runs"][0].clone();
    wait_until(|| progress()["done"] == 2);
    assert_eq!(progress()["label"], "x.speed=1000um/s x=200um");
    assert_eq!(other.move_to([("x", mm(0.0))]).unwrap_err().kind(), ErrorKind::Claimed);
    other.stop().unwrap();
    assert_eq!(socket.end_of(2)["error"]["kind"], "stopped");
    assert!(!served.is_moving("x"));
    assert_eq!(served.post("scan_rows", json!({})).body["rows"][1][4], 200);
}

#[test]
fn a_stop_ends_a_scan_that_has_no_axes() {
    let served = Served::new("sim:kls101");
    let mut socket = served.socket();
    socket.call(1, "scan", json!({ "dimensions": ["power=1mW,2mW"], "dwell": "1h" }));
    served.rig().stop().unwrap();
    assert_eq!(socket.end_of(1)["error"]["kind"], "stopped");

    let dimensions = ["power=1mW,2mW".parse().unwrap()];
    let scan = Scan::new(&served.rig(), dimensions, ScanOptions::default()).unwrap();
    let (table, stopped) = (scan.table(), scan.execute(|_| served.rig().stop().map(drop)));
    assert_eq!((stopped.unwrap_err().kind(), table.len()), (ErrorKind::Stopped, 1));
}
