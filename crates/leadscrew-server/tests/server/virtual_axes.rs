//! Virtual axes and offsets through a server.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

use leadscrew::{ErrorKind, Move, um};
use leadscrew_server::{ServeOptions, Server};
use serde_json::{Value, json};

use crate::{Served, open, wait_until};

const PIPETTE: &str = r#"
[controllers]
stage = "sim:ms2000"
[axes]
x = { min = "-20mm", max = "20mm" }
z = {}
approach = { along = { x = 4, z = -3 } }
"#;

impl Served {
    fn state(&self) -> Value {
        self.post("state", json!({})).body
    }
}

#[test]
fn watchers_see_a_virtual_axis_and_every_offset() {
    let served = Served::new(PIPETTE);
    let rig = served.rig();
    let request = Move::new().by("approach", um(50.0)).speed(um(100.0));
    rig.start_move(&request).unwrap().wait().unwrap();
    assert_eq!(["x", "z"].map(|axis| served.truth(axis).round()), [400.0, -300.0]);
    let shown = |axis: &str| served.state()["axes"][axis]["value"]["position"].clone();
    wait_until(|| shown("approach") == 50.0);

    let revision = served.state()["revision"].clone();
    // Not through a call, so the server is told nothing.
    served.server.rig().set_offsets([("x", um(0.0)), ("approach", um(7.0))]).unwrap();
    assert_eq!([shown("x"), shown("approach")], [0.0, 7.0]);
    assert_ne!(served.state()["revision"], revision);
    rig.refresh_info().unwrap();
    assert_eq!(rig.info().axis("x").unwrap().limits.max, Some(19_960.0));
}

#[test]
fn a_virtual_axis_is_not_read_from_the_controller() {
    let mentions_of_z = |source: &str| {
        let (mentions, mut options) = (Arc::new(AtomicUsize::new(0)), ServeOptions::default());
        options.address.set_port(0);
        let count = mentions.clone();
        let _server = Server::start(options, |options| {
            let counted = options.tap(move |traffic| {
                count.fetch_add(traffic.bytes.iter().filter(|b| **b == b'Z').count(), SeqCst);
            });
            open(counted, &source.replace("ms2000", "ms2000,baud=115200"))
        });
        mentions.load(SeqCst)
    };
    let more = (0..20).map(|number| format!("v{number} = {{ along = 'z' }}\n"));
    let (few, many) = (PIPETTE.to_owned(), PIPETTE.to_owned() + &String::from_iter(more));
    assert!(mentions_of_z(&many) < mentions_of_z(&few) + 10);
}

#[test]
fn claims_and_stops_reach_the_motors_of_a_virtual_axis() {
    let served = Served::new(PIPETTE);
    let (mine, theirs) = (served.rig(), served.rig());
    for (claimed, moved) in [("z", "approach"), ("approach", "z")] {
        let _claim = mine.claim([claimed]).unwrap();
        assert_eq!(theirs.move_by([(moved, um(5.0))]).unwrap_err().kind(), ErrorKind::Claimed);
        assert_eq!(theirs.set_offsets([(moved, um(5.0))]).unwrap_err().kind(), ErrorKind::Claimed);
        assert!(served.state()["axes"][moved]["claimed_by"].is_string());
    }
    for stopped in ["approach", "z"] {
        let request = Move::new().by("approach", um(5000.0)).speed(um(20.0));
        let moving = mine.start_move(&request).unwrap();
        wait_until(|| served.is_moving("x") && served.is_moving("z"));
        let rest = served.post("stop", json!({ "axes": [stopped] })).body;
        assert_eq!(Vec::from_iter(rest.as_object().unwrap().keys()), [stopped]);
        assert_eq!(moving.wait().unwrap_err().kind(), ErrorKind::Stopped);
        assert!(!served.is_moving("x") && !served.is_moving("z"));
    }
}

#[test]
fn a_jog_of_a_virtual_axis_lasts_only_while_it_is_held() {
    let served = Served::new(PIPETTE);
    // If every counter still read zero after a loaded machine's silence, that would seem a restart.
    served.rig().move_to([("x", um(100.0))]).unwrap();
    let mut socket = served.socket();
    socket.call(1, "jog", json!({ "axis": "approach", "speed": "20um/s" }));
    assert_eq!(socket.end_of(1)["error"]["kind"], "stopped");
    assert!(!served.is_moving("x") && !served.is_moving("z"));

    // The library holds it from the first, while the speeds are still being found. A loaded machine
    // may let a hold lapse all the same.
    let (approach, from) = (served.rig().axis("approach").unwrap(), served.truth("x"));
    let mut jog = approach.jog(um(100.0)).unwrap();
    wait_until(|| {
        if jog.result().is_some() {
            jog = approach.jog(um(100.0)).unwrap();
        }
        served.truth("x") > from + 500.0
    });
    jog.cancel();
    let _ = jog.wait();
    assert!(!served.is_moving("x") && !served.is_moving("z"));
    assert!(((served.truth("x") - 1000.0) * 0.75 + served.truth("z")).abs() < 100.0);
}
