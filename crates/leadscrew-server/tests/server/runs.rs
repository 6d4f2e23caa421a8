//! Runs with focus maps, channels and rows, on the server and through it.

use leadscrew::mm;
use leadscrew::plan::{Continuous, Point, PositionList, Run, RunOptions};
use serde_json::json;

use crate::Served;

const STAGE: &str = "[controllers]\nstage = \"sim:ms2000,seed=1,baud=115200\"";

#[test]
fn the_server_focuses_repeats_and_flies_a_list() {
    let served = Served::new(STAGE);
    let taught =
        [[0, 0, 5], [1000, 0, 5], [0, 1000, 15]].map(|[x, y, z]| json!({ "x": x, "y": y, "z": z }));
    let mut route = json!({
        "points": ([0, 100, 200].map(|x| json!({ "x": x, "y": 500 }))),
        "focus_map": { "points": taught },
        "channels": ["A", "B,z_offset=2um"],
        "time_lapse": { "interval": "1s", "time_points": 2 },
        "continuous": { "frame_rate": 10 },
    });
    let summary = served.post("run", route.clone()).body;
    assert_eq!([&summary["points"], &summary["flight"]["rows"]], [12, 4], "{summary}");
    assert_eq!(summary["flight"]["limited_by"], "frame_rate");
    assert_eq!([served.truth("y"), served.truth("z")].map(f64::round), [5000.0, 120.0]);

    route["time_lapse"]["time_points"] = u32::MAX.into();
    let refusal = served.post("check_run", route).body;
    assert!(refusal["error"]["message"].to_string().contains("the server takes"), "{refusal}");
}

#[test]
fn a_client_flies_a_row_and_has_its_times_on_its_own_clock() {
    let served = Served::new(STAGE);
    let (mut list, mut options, mut how) =
        (PositionList::default(), RunOptions::default(), Continuous::default());
    (0..3)
        .for_each(|n| list.push(Point::new("", [Some(f64::from(n) * 100.0), None, None])).unwrap());
    how.speed = Some(mm(1.0));
    options.continuous = Some(how);
    let (rig, mut seen) = (served.rig(), Vec::new());
    let flown = Run::new(&rig, list, options).unwrap().execute(|visit| {
        assert!(visit.time <= rig.now());
        seen.extend(visit.reached[0]);
        Ok(())
    });
    assert_eq!((flown, seen), (Ok(()), vec![0.0, 100.0, 200.0]));
    assert!(served.truth("x") > 2000.0);
}
