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

#[test]
fn a_plan_gives_its_wells_and_says_how_its_taught_points_fit() {
    // Row A runs towards +y and the rows advance towards +x. D6 is 6 um off in x, and 30 um too high.
    let wells =
        [("A1", 0, 0), ("A12", 0, 11), ("H1", 7, 0), ("H12", 7, 11), ("E7", 4, 6), ("D6", 3, 5)];
    let mut plan = "[plate]\nwells = 96\nselect = 'B2'\n".to_owned();
    for (well, row, column) in wells {
        let [aside, z] = if well == "D6" { [6, 30] } else { [0, 0] };
        let (x, y) = (9000 * row + aside, 9000 * column);
        plan += &format!("taught.{well} = {{ x = '{x}um', y = '{y}um', z = '{z}um' }}\n");
    }
    // z = x / 1000, but for a twist of 1 um.
    plan += "[focus]\n";
    for (name, x, y, z) in [("a", 0, 0, 1), ("b", 18, 0, 17), ("c", 0, 18, -1), ("d", 18, 18, 19)] {
        plan += &format!("taught.{name} = {{ x = '{x}mm', y = '{y}mm', z = '{z}um' }}\n");
    }
    let content = data_encoding::BASE64.encode(plan.as_bytes());
    let read =
        Served::new(STAGE).post("read_list", json!({ "content": content, "warnings": true }));
    let (point, plate) = (&read.body["points"][0], &read.body["plate"]);

    // D6 and E7 are opposite one another about the centre, so D6 has a leverage of a sixth and a bit.
    let leverage = 1.0 / 6.0 + 0.25 / 49.5;
    for (found, expected, within) in [
        (&point["x"], 9001.0, 0.5),
        (&point["y"], 9000.0, 1e-3),
        (&point["z"], 9.0, 0.01),
        (&plate["pitch"][0], 9000.0, 0.1),
        (&plate["rotation"], 90.0, 1e-3),
        (&plate["taught"][5]["xy"], 6.0 * (1.0 - leverage), 0.02),
        (&plate["taught"][5]["z"], 30.0 * (1.0 - leverage), 0.1),
    ] {
        let is_near = found.as_f64().is_some_and(|found| (found - expected).abs() < within);
        assert!(is_near, "{found} is not {expected}: {}", read.body);
    }
    assert_eq!((&plate["mirrored"], &plate["outlier"]), (&json!(true), &json!(5)));
    assert_eq!(read.body["focus_map"]["residuals"], json!([1.0, -1.0, -1.0, 1.0]));
    assert!(
        read.body["warnings"][0].to_string().contains("(D6) of the taught points is an outlier")
    );
}
