//! Files as the first release wrote them, which every later one must read alike. Never edit them.
//! The trace is read in `wire/traces.rs`.

use leadscrew::plan::{Run, RunOptions};
use leadscrew::scan::{Scan, ScanOptions};
use leadscrew::{Consent, Span};

use crate::{assert_refused, open, read, stage};

const RIG: &str = include_str!("../version-1/rig.toml");
const UNKNOWN: &str = "format version 2 is unknown";

/// The same as version 2, with a key that version 1 lacks.
fn newer(toml: &str) -> String {
    toml.replacen("version = 1", "news = true\nversion = 2", 1)
}

#[test]
fn a_rig_file() {
    let rig = open(RIG).unwrap();
    let info = rig.info();
    let [x, focus, polariser] = &info.axes[..] else { panic!("{:?}", info.axes) };
    assert_eq!((x.step, x.offset, x.limits), (-0.1, 1000.0, Span::between(-5000.0, 5000.0)));
    assert_eq!((x.tolerance, x.settle, x.retries), (0.5, 0.05, 2));
    assert_eq!((x.backlash, x.backlash_speed), (-10.0, Some(500.0)));
    let profile = rig.axis("x").unwrap().profile().unwrap();
    assert_eq!([profile.speed, profile.acceleration].map(|n| n.unwrap().round()), [2e3, 2e4]);
    assert_eq!((focus.step, focus.limits), (0.05, Span::between(-2000.0, 500.0)));
    assert!(polariser.require_homing && polariser.shortest);
    assert_eq!(
        (polariser.stage.as_deref(), polariser.home_position),
        (Some("PRM1-Z8"), Some(45.0))
    );
    assert_eq!(info.selectors[0].slot_named("GFP"), Ok(3));
    assert_eq!((&*info.shutters[0].name, &*info.shutters[0].channel), ("lamp", "led"));
    assert_eq!(info.zones[0].spans["x"], Span::between(3000.0, 4000.0));
    let retract = info.retract.as_ref().unwrap();
    assert_eq!((retract.safe.max, retract.beyond), (Some(-200.0), 2000.0));
    let reached = rig.start_move(&rig.named_position("load").unwrap()).unwrap().wait().unwrap();
    assert_eq!([reached["x"].counts, reached["focus"].counts], [30_000.0, -6000.0]);

    assert_refused(open(newer(RIG)), UNKNOWN);
}

#[test]
fn a_plan() {
    let plan = include_str!("../version-1/plan.toml");
    assert_eq!(
        read(plan).unwrap().to_csv(),
        "label,x (um),y (um),z (um)\nB2_r1c1_z1,9955,-7000,8\nB2_r1c1_z2,9955,-7000,10\n\
         B2_r1c2_z1,10045,-7000,8\nB2_r1c2_z2,10045,-7000,10\n"
    );
    assert_refused(read(plan.replace("version = 1", "version = 2\nnews = true")), UNKNOWN);
}

#[test]
fn a_list_with_labels_that_look_like_a_comment_or_a_summary() {
    let list = read("label,x (um),y (um),z (um)\nA,1,2,\n#B,3,4,\nSD,5,6,\n").unwrap();
    assert_eq!(list.to_csv(), "label,x (um),y (um),z (um)\nA,1,2,\n\"#B\",3,4,\n\"SD\",5,6,\n");
    let warnings = list.warnings().join("\n");
    assert!(warnings.contains("row 3") && warnings.contains("row 4"), "{warnings}");
}

#[test]
fn saved_settings_of_each_make() {
    let saved = include_str!("../version-1/settings.toml");
    let (rig, file) = (open(RIG).unwrap(), tempfile::NamedTempFile::new().unwrap());
    std::fs::write(&file, newer(saved)).unwrap();
    assert_refused(rig.restore_settings(&file, Consent::Given), UNKNOWN);

    std::fs::write(&file, saved).unwrap();
    rig.set("stage.x.speed", "1mm/s").unwrap();
    rig.restore_settings(&file, Consent::Given).unwrap();
    assert_eq!(rig.diff_settings(&file), Ok(Vec::new()));
    assert_eq!(rig.axis("x").unwrap().profile().unwrap().speed, Some(2000.0));
}

#[test]
fn a_run_log() {
    let (rig, file) = (open(stage("")).unwrap(), tempfile::NamedTempFile::new().unwrap());
    let resume = |log: &str| {
        std::fs::write(&file, log).unwrap();
        let mut options = RunOptions::default();
        (options.log, options.resume) = (Some(file.path().into()), true);
        Run::new(&rig, read(include_str!("../version-1/run-list.csv")).unwrap(), options)
    };
    let log = include_str!("../version-1/run-log.csv");
    assert!(resume(log).unwrap().points().map(|point| &point.label).eq(["D"]));
    assert_refused(resume(&log.replace("version 1", "version 2")), UNKNOWN);
}

#[test]
fn a_scan_log() {
    let (rig, file) = (open(stage("")).unwrap(), tempfile::NamedTempFile::new().unwrap());
    let resume = |log: &str| {
        std::fs::write(&file, log).unwrap();
        let mut options = ScanOptions::default();
        (options.log, options.resume) = (Some(file.path().into()), true);
        (options.read, options.snake) = (vec!["x.speed".into()], true);
        Scan::new(&rig, ["y=0um,50um", "x=1mm,2mm"].map(|text| text.parse().unwrap()), options)
    };
    let log = include_str!("../version-1/scan-log.csv");
    let table = resume(log).unwrap().execute(|visit| visit.record_in("signal", 2, "V")).unwrap();
    let measured = Vec::from_iter(table.rows().into_iter().map(|row| row[6..8].to_vec()));
    assert_eq!(
        serde_json::json!(measured).to_string(),
        r#"[[0.001,"007"],[-0.25,"a, #b"],[null,"=SUM(A1)"],[2,null]]"#
    );
    assert_eq!(rig.simulator().unwrap().true_position("x").unwrap(), 10_000.0);
    assert_refused(resume(&log.replace("version 1", "version 2")), UNKNOWN);
    assert_refused(resume(&log.replace("2,0,2,", "2,0,3,")), "line 5 is not as");
    assert_refused(resume(&log.replace(r#"["0","50"]"#, "[]")), "needs a dimension");
}
