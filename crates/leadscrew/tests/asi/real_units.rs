//! What owners report of real units, and firmware that lacks things.

use std::sync::mpsc;

use leadscrew::{ErrorKind, OpenOptions, Rig, mm, um};

use crate::common::{Bench, say, seconds};
use crate::{bench, send};

fn truth(bench: &Bench, axis: &str) -> f64 {
    bench.sim.true_position(axis).unwrap()
}

/// The lowest and the highest true position of X while `work` is done.
fn reach_of_x(bench: &Bench, work: impl FnOnce()) -> (f64, f64) {
    bench.sim.record_path(seconds(1.0));
    work();
    let path = bench.sim.take_path().into_iter().map(|sample| sample.counts[0].round());
    path.fold((f64::MAX, f64::MIN), |(low, high), at| (low.min(at), high.max(at)))
}

#[test]
fn a_question_that_is_refused_ignored_or_mangled_costs_that_feature_alone() {
    for gap in ["refuse", "ignore", "mangle"] {
        for commands in [
            "BUILD",
            "VERSION",
            "CDATE",
            "VERSION+CDATE+WHO+VB+BUILD",
            "ERROR.z",
            "ERROR+PCROS+OS",
            "UM+SPEED.z",
            "ACCEL+BACKLASH+WAIT+TTL",
            "SETHOME+SETLOW+SETUP",
        ] {
            let case = format!("{gap}={commands},travel=3,baud=115200");
            let bench = bench(&case);
            let info = bench.rig.info();
            assert_eq!(
                String::from_iter(info.axes.iter().map(|axis| &*axis.name)),
                "xyz",
                "{case}"
            );
            assert!(info.axes.iter().all(|axis| axis.tolerance == 0.4), "{case}");
            bench.rig.move_to([("x", um(100.0)), ("z", um(-7.0))]).expect(&case);
            assert_eq!((truth(&bench, "x"), truth(&bench, "z")), (1000.0, -70.0), "{case}");
            // Getting back in step must not rest on what is lacking either.
            for _ in 0..2 {
                bench.sim.inject("missing:1").unwrap();
                bench.rig.positions().unwrap_err();
                bench.sim.clear_faults();
                assert_eq!(bench.rig.positions().expect(&case)["z"].value, -7.0);
            }
            bench.rig.axis("x").unwrap().home().expect(&case);
            bench.rig.stop().expect(&case);
        }
    }
}

#[test]
fn what_is_lacking_is_shown_and_its_setting_left_out() {
    let bench = bench("refuse=ERROR.z+WHO");
    let controller = bench.rig.only_controller().unwrap();
    assert_eq!(controller.info().details.get("unanswered"), Some(&"ERROR Z?, WHO".into()));
    assert!(bench.rig.get("y.drift_error").is_ok() && bench.rig.get("z.finish_error").is_ok());
    assert_eq!(bench.rig.get("z.drift_error").unwrap_err().kind(), ErrorKind::Invalid);
}

#[test]
fn with_no_build_the_axes_are_found_and_a_stop_still_disarms() {
    for axes in ["z", "xy", "xyzf"] {
        let bench = bench(&format!("refuse=BUILD,axes={axes}"));
        assert_eq!(String::from_iter(bench.rig.axes().iter().map(|axis| axis.name())), axes);
        send(&bench, "TTL x=2").unwrap();
        bench.rig.stop().unwrap();
        assert_eq!(send(&bench, "TTL x?").unwrap(), "input=0 (off)");
    }
}

#[test]
fn a_stop_disarms_a_mode_that_is_newer_than_the_manual() {
    let bench = bench("");
    send(&bench, "TTL x=12").unwrap();
    bench.rig.stop().unwrap();
    assert_eq!(send(&bench, "TTL x?").unwrap(), "input=0 (off)");
}

#[test]
fn a_unit_that_answers_all_else_is_not_blamed_on_the_cable() {
    for gap in ["ignore", "mangle"] {
        let error = send(&bench(&format!("{gap}=KP")), "KP x?").unwrap_err().to_string();
        assert!(error.contains("the MS-2000 answers other") && !error.contains("cable"), "{error}");
    }
}

#[test]
fn the_tolerance_follows_the_finish_error_both_ways() {
    let bench = bench("");
    let x = bench.rig.axis("x").unwrap();
    x.move_to(mm(1.0)).unwrap();
    bench.rig.set("x.finish_error", "1um").unwrap();
    assert_eq!((x.move_to(mm(2.0)).unwrap().value, truth(&bench, "x")), (1999.2, 19_992.0));

    // A limit that holds it 0.8 um short is an arrival only while that is inside the finish error.
    send(&bench, "SU x=3").unwrap();
    x.move_to(um(3000.8)).unwrap();
    send(&bench, "PC x=0.00001").unwrap();
    x.move_to(mm(2.0)).unwrap();
    assert_eq!(x.move_to(um(3000.8)).unwrap_err().kind(), ErrorKind::LimitSwitch);
    send(&bench, "E x=0.001").unwrap();
    x.move_to(um(3000.8)).unwrap();
    // As one wrong bit in a move leaves it.
    send(&bench, "E x=4212").unwrap();
    assert_eq!(x.move_to(mm(4.0)).unwrap_err().kind(), ErrorKind::LimitSwitch);
}

#[test]
fn a_slow_overshoot_is_no_runaway() {
    for fault in ["", "fault=printed-overshoot"] {
        let bench = bench(fault);
        let x = bench.rig.axis("x").unwrap();
        bench.rig.set("x.overshoot", "0.1mm").unwrap();
        x.set_speed(mm(0.1)).unwrap();
        assert_eq!(reach_of_x(&bench, || _ = x.move_to(um(20.0)).unwrap()), (0.0, 1200.0));
        assert_eq!(truth(&bench, "x").round(), 200.0);
        // Down to the backlash's start, and then up past the target.
        bench.rig.set("x.backlash", "40um").unwrap();
        assert_eq!(reach_of_x(&bench, || _ = x.move_to(um(0.0)).unwrap()), (-400.0, 1000.0));
    }
}

#[test]
fn an_overshoot_counts_for_limits() {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, "controllers.stage = 'sim:ms2000,seed=1'\n[axes.x]\nmax = '1mm'")
        .unwrap();
    let rig = OpenOptions::new().open_file(&file).unwrap();
    rig.set("x.overshoot", "0.1mm").unwrap();
    assert_eq!(rig.move_to([("x", um(950.0))]).unwrap_err().kind(), ErrorKind::OutOfBounds);
    assert_eq!(rig.simulator().unwrap().true_position("x"), Ok(0.0));
    rig.move_to([("x", um(890.0))]).unwrap();
}

#[test]
fn an_axis_that_cuts_out_is_promptly_called_disabled() {
    for fault in ["cut-out", "cut-out+tidy-status"] {
        let bench = bench(&format!("fault={fault}"));
        let (began, error) = (bench.rig.now(), bench.rig.move_to([("y", mm(1.0))]).unwrap_err());
        assert_eq!((error.kind(), error.axis()), (ErrorKind::Disabled, Some("y")));
        assert!(bench.rig.now() - began < seconds(2.0));
        bench.rig.set("y.enabled", "on").unwrap();
        assert!(!bench.rig.status().unwrap()["y"].moving);
        bench.rig.stop().unwrap();
    }
}

#[test]
fn newer_firmware_shows_a_restart_that_the_counters_hide() {
    for (firmware, is_noticed) in [("9.52", false), ("9.53", true)] {
        let (address, folder) =
            (format!("sim:ms2000,firmware={firmware}"), tempfile::tempdir().unwrap());
        let sim = Bench::new(&address).close();
        let resume = || Bench::resume(OpenOptions::new(), &address, &sim, folder.path());
        // Neither the first mark nor one that is intact is a restart.
        for target in [1.0, 2.0] {
            resume().rig.move_to([("x", mm(target))]).unwrap();
            assert!(resume().rig.status().unwrap()["x"].trusted);
        }
        say(&sim, "~");
        say(&sim, "M X=500\r");
        assert_eq!(resume().rig.status().unwrap()["x"].trusted, !is_noticed, "{firmware}");
    }
}

/// When each poll of a move was sent, in seconds from when it should have ended. It jams just before.
fn polls_of_a_slow_landing(options: &str) -> Vec<f64> {
    let (sender, writes) = mpsc::channel();
    let tapped = OpenOptions::new().tap(move |traffic| {
        sender.send((traffic.time.as_secs_f64(), traffic.bytes.to_vec())).unwrap();
    });
    let bench = Bench::with(tapped, &format!("sim:ms2000,baud=115200,fault=stall:0.28,{options}"));
    bench.rig.move_to([("x", mm(1.0))]).unwrap_err();
    let mut writes = writes.try_iter().skip_while(|(_, bytes)| !bytes.starts_with(b"M X"));
    // 1 mm at 5.1456 mm/s, with ramps of 100 ms.
    let end = writes.next().unwrap().0 + 1.0 / 5.1456 + 0.1;
    writes.filter(|(_, bytes)| bytes == b"/\r").map(|(time, _)| time - end).collect()
}

#[test]
fn polls_run_back_to_back_for_only_100_ms_past_the_predicted_end() {
    let polls = polls_of_a_slow_landing("");
    let between = |from, to| polls.iter().filter(|time| (from..to).contains(*time)).count();
    // A poll is five bytes, so 230 fit into 100 ms.
    assert!((200..=231).contains(&between(0.0, 0.1)), "{}", between(0.0, 0.1));
    assert!((20..=60).contains(&between(0.105, 1.105)), "{}", between(0.105, 1.105));
}

#[test]
fn poll_sets_the_shortest_time_between_polls() {
    let polls = polls_of_a_slow_landing("poll=50ms");
    assert!(polls.windows(2).all(|pair| pair[1] - pair[0] > 0.0499), "{polls:?}");
    assert!(polls.iter().filter(|time| (0.0..1.0).contains(*time)).count() >= 19);
    for bad in ["poll=50", "poll=2s", "pace=-1ms"] {
        let error = Rig::open(&format!("sim:ms2000,{bad}")).unwrap_err();
        assert!(error.kind() == ErrorKind::Invalid && error.to_string().contains(&bad[..4]));
    }
}
