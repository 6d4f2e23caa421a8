//! What owners report of real units, and firmware that lacks things.

use leadscrew::sim::Simulator;
use leadscrew::{ErrorKind, OpenOptions, Rig, counts};

use crate::common::{Bench, seconds};
use crate::{send, talk};

fn axes(bench: &Bench) -> String {
    bench.rig.axes().iter().map(|axis| axis.name()).collect()
}

#[test]
fn a_question_that_is_refused_ignored_or_mangled_costs_that_feature_alone() {
    let gaps = ["refuse", "ignore", "mangle"].into_iter().flat_map(|gap| {
        ["VER", "ISTAT", "RCONFIG", "SERVO.z", "STSPEED+ACCEL", "WHERE.t", "VER+ISTAT+RCONFIG"]
            .map(|commands| format!("{gap}={commands}"))
    });
    let others = [
        "refuse=SPEED",
        "fault=untitled-report",
        "format=low,refuse=VER+ISTAT",
        "format=low,fault=mute-absent",
    ];
    for case in gaps.chain(others.map(String::from)) {
        let bench = Bench::new(&format!("sim:mac5000,{case}"));
        assert_eq!(axes(&bench), "xyz", "{case}");
        bench.rig.move_to([("x", counts(1000.0)), ("z", counts(-70.0))]).expect(&case);
        // Getting back in step must not rest on what is lacking either.
        bench.sim.inject("missing:1").unwrap();
        bench.rig.positions().unwrap_err();
        bench.sim.clear_faults();
        bench.rig.sleep(seconds(5.0));
        bench.rig.move_to([("x", counts(500.0))]).expect(&case);
        assert_eq!(["x", "z"].map(|axis| bench.sim.true_position(axis).unwrap()), [500.0, -70.0]);
        bench.rig.stop().expect(&case);
    }
}

#[test]
fn a_report_with_no_title_still_lists_the_accessories() {
    let bench = Bench::new("sim:mac5000,modules=xyz+efils,fault=untitled-report");
    bench.rig.selector("wheel").unwrap().select(3).unwrap();
}

#[test]
fn with_no_mark_only_the_counters_show_a_restart() {
    // With `.7`, ISTAT is read but takes no 76.
    for case in ["refuse=ISTAT", "ignore=ISTAT", "refuse=ISTAT.7"] {
        let (address, folder) = (format!("sim:mac5000,{case}"), tempfile::tempdir().unwrap());
        let sim = Bench::new(&address).close();
        let resume = || Bench::resume(OpenOptions::new(), &address, &sim, folder.path());
        let is_trusted = || resume().rig.status().unwrap()["x"].trusted;
        for target in [100.0, 200.0] {
            resume().rig.move_to([("x", counts(target))]).expect(case);
            assert!(is_trusted(), "{case}");
        }
        sim.inject("power-cycle:now").unwrap();
        sim.run_for(seconds(3.0));
        assert!(!is_trusted(), "{case}");
    }
}

#[test]
fn a_unit_that_answers_all_else_is_not_blamed_on_the_cable() {
    let error =
        send(&Bench::new("sim:mac5000,ignore=TRXDEL").rig, "TRXDEL").unwrap_err().to_string();
    assert!(error.contains("the Ludl answers other") && !error.contains("cable"), "{error}");
}

#[test]
fn an_empty_address_that_answers_x_is_no_module() {
    let sim = Simulator::new("mac5000").unwrap();
    assert_eq!(talk(&sim, &[9, 105, 6, 58], 1.0).len(), 6);
    let bench = Bench::new("sim:mac5000,format=low");
    let details = &bench.rig.only_controller().unwrap().info().details.clone();
    assert_eq!(details.get("modules"), Some(&"EMOT at 1, EMOT at 2, EMOT at 6".into()));
}

#[test]
fn the_tolerance_follows_the_servo_distance() {
    for format in ["high", "low"] {
        let bench = Bench::new(&format!("sim:mac5000,modules=servo,format={format}"));
        let x = bench.rig.axis("x").unwrap();
        x.move_to(counts(100.0)).unwrap();
        send(&bench.rig, "SERVO X=20").unwrap();
        let misses = (1..20).map(|step| {
            let target = 1000.0 * f64::from(step);
            (x.move_to(counts(target)).unwrap().counts - target).abs()
        });
        assert!((10.0..20.0).contains(&misses.fold(0.0, f64::max)));

        // Its limit switch is at 100000.
        x.move_to(counts(100_010.0)).unwrap();
        send(&bench.rig, "SERVO X=2").unwrap();
        x.move_to(counts(99_000.0)).unwrap();
        assert_eq!(x.move_to(counts(100_010.0)).unwrap_err().kind(), ErrorKind::LimitSwitch);
        // As one wrong bit in the binary question for it leaves it.
        send(&bench.rig, "SERVO X=4129082").unwrap();
        assert_eq!(x.move_to(counts(200_000.0)).unwrap_err().kind(), ErrorKind::LimitSwitch);
    }
}

#[test]
fn a_mac2000_needs_pacing_and_the_error_says_so() {
    for format in ["high", "low"] {
        let address = format!("sim:mac5000,seed=1,format={format},fault=needs-pacing");
        let error = Rig::open(&address).unwrap_err();
        assert!(error.to_string().contains("pace=10ms"), "{error}");
        assert!(Rig::open(&format!("{address},pace=5ms")).is_err());
        let bench = Bench::new(&format!("{address},pace=10ms"));
        bench.rig.move_to([("y", counts(1234.0))]).unwrap();
        assert_eq!(bench.sim.true_position("y"), Ok(1234.0));
        bench.rig.stop().unwrap();
    }
}

#[test]
fn an_error_names_the_axis_as_the_rig_does() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let axes = "axes.y.channel = 'x'\naxes.across.channel = 'y'";
    std::fs::write(&file, format!("controllers.stage = 'sim:mac5000,seed=1'\n{axes}")).unwrap();
    let rig = OpenOptions::new().open_file(&file).unwrap();
    let both = |to| [("y", counts(to)), ("across", counts(2.0 * to))];
    rig.move_to(both(10.0)).unwrap();
    rig.simulator().unwrap().inject("module-pulled").unwrap();
    for error in [rig.move_to(both(20.0)).unwrap_err(), rig.positions().unwrap_err()] {
        assert_eq!(error.axis(), Some("across"), "{error}");
        assert!(error.to_string().starts_with("axis across: the MAC 5000 refused"), "{error}");
    }
}
