use std::path::Path;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use leadscrew::scan::{Scan, ScanOptions, Table};
use leadscrew::sim::Simulator;
use leadscrew::{Consent, ErrorKind, Result, Rig, mm, um};
use serde_json::json;

use crate::{assert_refused, open, stage};

/// An example's rig, in virtual time.
fn example(text: &str) -> Rig {
    let seeded = |line: &str| match line.split_once("\"sim:") {
        Some((name, rest)) => format!("{name}\"sim:{}\n", rest.replacen('"', ",seed=1\"", 1)),
        None => format!("{line}\n"),
    };
    open(String::from_iter(text.lines().map(seeded))).unwrap()
}

fn scope() -> Rig {
    example(include_str!("../../../../examples/rig.toml"))
}

fn sim(rig: &Rig, controller: &str) -> Simulator {
    rig.controller(controller).unwrap().simulator().unwrap()
}

/// The true micrometres of an MS-2000's axes.
fn truth(rig: &Rig) -> [f64; 3] {
    ["x", "y", "z"].map(|axis| (sim(rig, "stage").true_position(axis).unwrap() / 10.0).round())
}

fn scan_with(rig: &Rig, text: &str, change: impl FnOnce(&mut ScanOptions)) -> Result<Scan> {
    let mut options = ScanOptions::default();
    change(&mut options);
    Scan::new(rig, text.split(' ').map(|own| own.parse().unwrap()), options)
}

fn scan(rig: &Rig, text: &str) -> Result<Scan> {
    scan_with(rig, text, |_| {})
}

fn logged(rig: &Rig, text: &str, log: &Path) -> Result<Scan> {
    scan_with(rig, text, |own| (own.log, own.resume) = (Some(log.into()), log.exists()))
}

/// How long a scan takes.
fn time(rig: &Rig, text: &str) -> f64 {
    let (scan, start) = (scan(rig, text).unwrap(), rig.now());
    scan.execute(|_| Ok(())).unwrap();
    (rig.now() - start).as_secs_f64()
}

#[test]
fn a_delay_is_scanned_against_an_angle() {
    let rig = example(include_str!("../../../../examples/optics.toml"));
    let sims = ["track", "rotator"].map(|name| sim(&rig, name));
    let text = "polariser=0deg..90deg:4 delay=-1ps..1ps:500fs";
    let scan = scan_with(&rig, text, |own| (own.snake, own.read) = (true, vec!["sum".into()]));
    let (scan, mut seen) = (scan.unwrap(), Vec::new());
    let (predicted, start) = (scan.check().unwrap(), rig.now());
    let table = scan.execute(|visit| {
        seen.push([sims[0].true_position("1")?, sims[1].true_position("1")?]);
        Ok(sim(&rig, "detector").set_input("sum", 0.25 * (visit.index + 1) as f64)?)
    });
    let ratio = predicted.div_duration_f64(rig.now() - start);
    assert!((0.9..1.1).contains(&ratio), "{ratio}");
    let rows = table.unwrap().rows();
    assert_eq!((seen.len(), rows.len()), (20, 20));
    for (point, [track, rotator]) in seen.into_iter().enumerate() {
        let (pass, along) = (point / 5, (point % 5) as f64);
        let delay = if pass % 2 == 0 { along / 2.0 - 1.0 } else { 1.0 - along / 2.0 };
        // Light goes 0.2998 mm in a picosecond, and covers the stage's travel twice.
        assert!((track / 34_554.96 - (delay + 20.0) * 0.299_792_458 / 2.0).abs() < 1e-3, "{track}");
        assert!((rotator / 1919.64 - 30.0 * pass as f64).abs() < 0.02, "{rotator}");
        let [logged, sum] = [4, 5].map(|at| rows[point][at].as_ref().unwrap().as_float().unwrap());
        assert!((logged - delay).abs() < 0.005, "{logged}");
        assert!(point == 0 || (sum - 0.25 * point as f64).abs() < 0.01, "{sum}");
    }
}

#[test]
fn a_snake_changes_one_dimension_at_a_time_and_moves_no_other() {
    let (rig, events) = (open(stage("")).unwrap(), Arc::new(Mutex::new(String::new())));
    let noted = events.clone();
    sim(&rig, "stage").observe(move |event| {
        let event = json!(event);
        noted.lock().unwrap().extend(event["axis"].as_str().filter(|_| event["event"] == "rest"));
    });
    let scan = scan_with(&rig, "z=10um,20um y=10um,20um x=10um,20um", |own| own.snake = true);
    let mut seen = Vec::new();
    let note = |_: &mut _| {
        seen.push(truth(&rig).map(|at| (at / 10.0).to_string()).concat());
        // A move to where an axis should be would undo this.
        if seen.len() == 5 {
            rig.move_by([("z", um(10.0))])?;
        }
        Ok(())
    };
    let rows = scan.unwrap().execute(note).unwrap().rows();
    assert_eq!(seen, ["111", "211", "221", "121", "122", "223", "213", "113"]);
    assert_eq!(&events.lock().unwrap()[3..], "xyxzzxyx");
    assert_eq!(json!([&rows[7][1], &rows[7][4]]), json!([20, 30]));
}

#[test]
fn a_wheel_turns_while_the_stage_travels() {
    let [wheel, travel, both] =
        ["filter=Cy5", "x=1.9mm", "filter=Cy5 x=1.9mm"].map(|text| time(&scope(), text));
    assert!(both < wheel.max(travel) + wheel.min(travel) / 2.0, "{wheel} {travel} {both}");
}

#[test]
fn a_straight_axis_is_scanned_against_an_angle() {
    let rig = example(&format!(
        "{}\n[axes.u]\nalong = {{ x = 3, y = 4 }}\n[axes.v]\nalong = {{ x = -4, y = 3 }}",
        include_str!("../../../../examples/rig.toml")
    ));
    let (scan, mut seen) = (scan(&rig, "polariser=5 z=-10 v=0um,500um u=500um,1mm"), Vec::new());
    let note = |_: &mut _| {
        seen.push(truth(&rig));
        Ok(())
    };
    scan.unwrap().execute(note).unwrap();
    let places = [[300.0, 400.0], [600.0, 800.0], [-100.0, 700.0], [200.0, 1100.0]];
    assert_eq!(seen, places.map(|[x, y]| [x, y, -10.0]));
}

#[test]
fn a_bad_scan_moves_and_writes_nothing() {
    let (rig, folder) = (scope(), tempfile::tempdir().unwrap());
    let (log, speed) = (folder.path().join("log.csv"), rig.get("x.speed"));
    for (text, why) in [
        ("x=1 polarizer=0,1", "unknown dimension `polarizer` (did you mean `polariser`?)"),
        ("x=1 polariser=0mm..1mm:2", "cannot be expressed in deg"),
        ("x=1 filter=DAPI,YFP", "unknown slot `YFP`"),
        ("x=1 X=2", "named twice"),
        ("x=1 y.speed=1mm/s stage.y.speed=2mm/s", "named twice"),
        ("x=1 y.speed=1mm/s,0mm/s", "above zero"),
        ("x=0..1:1001 y=0..1:1001", "at most 1000000"),
        ("x.speed=1mm/s x=1,60", "point 2 (x.speed=1000um/s x=60mm): axis x"),
        ("y=0,-34 x=1,45", "clamp"),
    ] {
        assert_refused(logged(&rig, text, &log).and_then(|own| own.execute(|_| Ok(()))), why);
    }
    assert_eq!((truth(&rig), log.exists(), rig.get("x.speed")), ([0.0; 3], false, speed));
}

#[test]
fn a_zone_is_judged_along_the_way_back() {
    let rig = open(stage(
        "[zones.post]\nx = { min = '1mm', max = '2mm' }\ny = { min = '1mm', max = '2mm' }",
    ))
    .unwrap();
    let check = |snake| scan_with(&rig, "y=0mm,3mm x=0mm,3mm", |own| own.snake = snake)?.check();
    assert_refused(check(false), "point 3 (y=3mm x=0mm)");
    check(true).unwrap();
}

#[test]
fn a_lasers_power_is_checked_before_the_first_is_set() {
    let rig = Rig::open("sim:kls101,seed=1").unwrap();
    rig.set("output", true).unwrap();
    assert_refused(scan(&rig, "power=1mW..1W:3"), "1000 mW is not between");
    assert_refused(scan(&rig, "measured_power=1,2"), "can only be read");
    let (laser, mut seen) = (rig.simulator().unwrap(), Vec::new());
    assert_eq!(laser.output("power").unwrap(), 0.0);
    let note = |_: &mut _| {
        seen.push((laser.output("power")? * 100.0).round() / 100.0);
        Ok(())
    };
    scan(&rig, "power=500uW..1.5mW:3").unwrap().execute(note).unwrap();
    assert_eq!(seen, [0.5, 1.0, 1.5]);
}

#[test]
fn a_setting_that_moves_an_axis_needs_consent_and_the_axis_to_itself() {
    let rig =
        open("[controllers]\npiezo = 'sim:kpz101,seed=1'\n[axes.z]\nchannel = '1'\nmax = '10um'")
            .unwrap();
    let forced = |text| scan_with(&rig, text, |own| own.consent = Consent::Given);
    assert_refused(scan(&rig, "z.voltage=0V,5V"), "consent");
    assert_refused(forced("z.voltage=0V,500V"), "500 V is not between");
    assert_refused(forced("z.voltage=0V,5V z=1um,2um"), "moves it too");
    assert_eq!(forced("z.voltage=0V,5V").unwrap().execute(|_| Ok(())).unwrap().len(), 2);
}

#[test]
fn the_log_keeps_what_was_done_and_resumes_only_its_own_scan() {
    let (rig, folder) = (open(stage("")).unwrap(), tempfile::tempdir().unwrap());
    let (log, text) = (folder.path().join("log.csv"), "x=1mm..4mm:4");
    let late = logged(&rig, text, &log).unwrap().execute(|visit| match visit.index {
        0 => visit.record_printed("a=1e5 id=007"),
        1 => visit.record("id", "1e5"),
        _ => visit.record_printed("a=3 b=4"),
    });
    let late = late.unwrap_err();
    assert!(!late.kind().is_refusal() && late.to_string().contains("point 3 (x=3mm): `b` is new"));
    let written = std::fs::read_to_string(&log).unwrap();
    std::fs::write(&log, written + "3,3,3,9").unwrap();

    assert_refused(scan_with(&rig, text, |own| own.log = Some(log.clone())), "--resume");
    assert_refused(logged(&rig, "x=1mm..5mm:5", &log), "another scan");
    rig.set_offsets([("x", mm(0.0))]).unwrap();
    assert_refused(logged(&rig, text, &log), "its offset is -3000um, and was 0um");
    rig.clear_offsets(["x"]).unwrap();
    let shifted = logged(&rig, text, &log).unwrap().execute(|visit| {
        rig.set_offsets([("x", mm(0.0))])?;
        visit.record("a", -3)
    });
    assert!(shifted.unwrap_err().to_string().contains("point 4 (x=4mm): axis x: its offset"));
    assert_eq!(truth(&rig), [3000.0, 0.0, 0.0]);

    let csv = Table::read(&log).unwrap().to_csv();
    assert!(std::fs::read_to_string(&log).unwrap().ends_with(&csv));
    assert_eq!(
        Vec::from_iter(csv.lines().filter_map(|line| line.rsplitn(3, ',').last())),
        ["point,target x (mm),x (mm),a,id", "1,1,1,1e5,'007", "2,2,2,,'1e5", "3,3,3,-3,"]
    );
}

#[test]
fn a_scan_that_was_cut_off_while_retracted_is_resumed_in_focus() {
    let (rig, folder) = (scope(), tempfile::tempdir().unwrap());
    let (log, text) = (folder.path().join("log.csv"), "x=1,20 filter=DAPI,Cy5");
    rig.move_to([("z", um(30.0))]).unwrap();
    let jammed = logged(&rig, text, &log).unwrap().execute(|visit| match visit.index {
        1 => Ok(sim(&rig, "stage").inject("limit:1")?),
        _ => Ok(()),
    });
    assert!(jammed.is_err() && truth(&rig)[2] == -200.0, "{jammed:?} {:?}", truth(&rig));
    assert_eq!(rig.selector("filter").unwrap().slot(), Ok(Some(1)));
    sim(&rig, "stage").clear_faults();
    let in_focus = |_: &mut _| {
        assert_eq!(truth(&rig), [20_000.0, 0.0, 30.0]);
        Ok(())
    };
    assert_eq!(logged(&rig, text, &log).unwrap().execute(in_focus).unwrap().len(), 4);
    assert_eq!(std::fs::read_dir(&folder).unwrap().count(), 1);
}

#[test]
fn a_stop_leaves_the_stage_and_the_wheel_at_rest() {
    let rig = scope();
    let scan = scan(&rig, "filter=TRITC x=1.9").unwrap();
    let (stopper, stop) = (scan.stopper(), std::sync::mpsc::channel());
    sim(&rig, "stage").observe(move |_| _ = stop.0.send(()));
    // The observer runs within the simulator, which a stop needs.
    let stopping = std::thread::spawn(move || stop.1.recv().map(|()| stopper.stop()));
    let stopped = scan.execute(|_| {
        while !stopping.is_finished() {
            std::thread::sleep(Duration::from_millis(1));
        }
        Err(leadscrew::Error::new(ErrorKind::Stopped, "the stop came late"))
    });
    assert_eq!(stopped.unwrap_err().kind(), ErrorKind::Stopped);
    assert_eq!(rig.selector("filter").unwrap().slot(), Ok(Some(3)));
    assert!(!sim(&rig, "stage").is_moving("x").unwrap());
}

#[test]
fn a_stop_of_the_rig_between_two_moves_ends_the_scan() {
    let rig = scope();
    let scan = scan(&rig, "x=1,2").unwrap();
    let table = scan.table();
    assert_eq!(scan.execute(|_| rig.stop().map(drop)).unwrap_err().kind(), ErrorKind::Stopped);
    assert_eq!((truth(&rig)[0], table.len()), (1000.0, 1));
}

#[test]
fn a_plot_is_curves_or_an_image_with_units() {
    let draw = |text, values: [f64; 6]| {
        let record =
            |visit: &mut leadscrew::scan::Visit| visit.record_in("a<b", values[visit.index], "V");
        scan(&scope(), text).unwrap().execute(record).unwrap().to_svg()
    };
    let curves = draw("filter=DAPI,GFP x=0..1:3", [1.0, 2.0, f64::NAN, 1e308, 5.0, 6.0]);
    for text in [">a&lt;b (V)<", ">x (mm)<", ">filter=GFP<", ">0.4<"] {
        assert!(curves.contains(text), "{text}");
    }
    assert_eq!((curves.matches("<circle").count(), curves.contains("NaN")), (4, false));
    // The highest value is in the top right sixth of the frame, which is 476 by 332 at (84, 32).
    let image = draw("z=0,10 x=0..1:3", [0.0, 0.0, 0.0, 0.0, 0.0, 1e-9]);
    assert!(
        image.contains(r##"<rect x="401.5" y="32" width="158.5" height="166" fill="#fde725""##)
    );
    assert!(image.contains(">z (um)<") && image.contains(">4e-10<"), "{image}");
}
