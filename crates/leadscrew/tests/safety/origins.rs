//! An origin is earned, and its loss outlasts the program.

use std::sync::Arc;
use std::sync::atomic::{AtomicI32, Ordering::SeqCst};

use leadscrew::ErrorKind::{OutOfBounds, Unreferenced};
use leadscrew::driver::compumotor::Indexer;
use leadscrew::{Consent, Fields, OpenOptions, Rig, Trigger, counts, deg, mm, um};

use crate::{Bench, assert_fails, seconds};

const MAKES: [(&str, &str); 5] =
    [("kdc101", "1"), ("ms2000", "x"), ("mac5000", "x"), ("sm1", "1"), ("1811", "1")];

fn axis(channel: &str, keys: &str) -> String {
    format!("[axes.a]\nchannel = '{channel}'\n{keys}")
}

fn home_if_it_must(rig: &Rig) {
    if rig.status().unwrap()["a"].homed.is_some() {
        rig.axes()[0].home().unwrap();
    }
}

/// An MS-2000 keeps its counters through a power cut, but not through a reset.
fn lose_the_origin(bench: &Bench) {
    match bench.simulator().model() {
        "ms2000" => bench.simulator().write(b"~"),
        _ => bench.simulator().inject("power-cycle:now").unwrap(),
    }
}

#[test]
fn homing_restores_trust_only_where_it_gives_the_origin_back() {
    for (model, channel, keys, restores) in [
        ("mac5000", "z", "", false),
        ("ms2000", "x", "", false),
        ("sm1", "1", "", false),
        ("1811", "1", "", false),
        ("kdc101", "1", "", true),
        ("sm1", "1", "require_homing = true", true),
        ("1811", "1", "require_homing = true", true),
        ("mac5000", "z", "require_homing = true\nhome_position = '-1mm'", true),
        ("ms2000", "x", "require_homing = true\nhome_position = '4mm'", true),
    ] {
        let bench = Bench::of(model);
        let rig = bench.open(&axis(channel, &format!("min = '-4mm'\nmax = '3.1mm'\n{keys}")));
        let (a, truth) =
            (rig.axis("a").unwrap(), || bench.simulator().true_position(channel).unwrap());
        home_if_it_must(&rig);
        a.move_to(mm(3.0)).unwrap();
        let at_3_mm = truth();
        lose_the_origin(&bench);
        rig.sleep(seconds(6.0));
        let advice = if restores { "; home it" } else { "`zero a=POSITION`" };
        assert_fails(a.move_to(mm(3.0)), Unreferenced, advice);
        assert!(format!("; {}", a.status().unwrap().cure.unwrap()).contains(advice));

        a.home().unwrap();
        assert_eq!(a.status().unwrap().trusted, restores, "{model} {keys}");
        if restores {
            a.move_to(mm(3.0)).unwrap();
            assert!((truth() - at_3_mm).abs() < 40.0, "{model} {keys}");
        } else {
            assert_fails(a.move_to(mm(3.0)), Unreferenced, advice);
        }
    }
}

#[test]
fn required_homing_holds_on_every_make_from_one_program_to_the_next_until_a_restart() {
    crate::common::assert_every_family(MAKES.map(|(model, _)| model));
    for (model, channel) in MAKES {
        let (bench, file) = (Bench::of(model), axis(channel, "require_homing = true"));
        let step =
            |rig: &Rig| rig.move_by([("a", um(if model == "ms2000" { -500.0 } else { 500.0 }))]);
        assert_fails(step(&bench.open(&file)), Unreferenced, "not homed");
        bench.open(&file).axes()[0].home().unwrap();
        step(&bench.open(&file)).unwrap();
        lose_the_origin(&bench);
        bench.idle(6.0);
        assert_fails(step(&bench.open(&file)), Unreferenced, "home it");
    }
}

#[test]
fn a_restart_between_programs_refuses_guarded_axes_alone_until_the_user_speaks() {
    for (model, channel) in MAKES {
        let (bench, free, guarded) =
            (Bench::of(model), axis(channel, ""), axis(channel, "max = '9mm'"));
        let rig = bench.open(&guarded);
        home_if_it_must(&rig);
        rig.move_to([("a", mm(2.0))]).unwrap();
        drop(rig);
        lose_the_origin(&bench);
        bench.idle(6.0);

        bench.open(&free).move_to([("a", mm(1.0))]).unwrap();
        let rig = bench.open(&guarded);
        assert_fails(rig.move_to([("a", mm(1.5))]), Unreferenced, "untrusted");
        rig.axes()[0].set_position(counts(0.0)).unwrap();
        drop(rig);
        assert!(bench.open(&guarded).status().unwrap()["a"].trusted, "{model}");
    }
}

#[test]
fn a_restart_is_noticed_by_a_program_that_has_read_nothing_yet() {
    let (bench, file) = (Bench::of("sm1"), axis("1", "max = '9mm'"));
    bench.open(&file).move_to([("a", mm(2.0))]).unwrap();
    let rig = bench.open(&file);
    lose_the_origin(&bench);
    rig.sleep(seconds(6.0));
    assert_fails(rig.move_to([("a", mm(8.0))]), Unreferenced, "untrusted");
}

#[test]
fn moving_the_stage_by_other_means_between_programs_is_no_loss() {
    for (model, command) in [("ms2000", "M X=7000\r"), ("mac5000", "MOVE X=7000\r")] {
        let (bench, file) = (Bench::of(model), axis("x", "max = '9mm'"));
        bench.open(&file).move_to([("a", mm(2.0))]).unwrap();
        bench.simulator().write(command.as_bytes());
        bench.idle(6.0);
        assert_eq!(bench.um("x"), 700.0);
        bench.open(&file).move_to([("a", mm(1.0))]).unwrap();
    }
}

#[test]
fn an_sm1_keeps_its_speed_for_the_next_program_and_through_a_replug_but_not_that_of_a_jog() {
    let bench = Bench::of("sm1");
    let time_50_um = |rig: &Rig| {
        let began = rig.now();
        rig.move_by([("1", um(50.0))]).unwrap();
        (rig.now() - began).as_secs_f64()
    };
    bench.open("").set("1.speed", "20um/s").unwrap();
    let rig = bench.open("axes.1.max = '1mm'");
    let _jog = rig.axes()[0].jog(um(300.0)).unwrap();
    rig.sleep(seconds(0.5));
    rig.close();

    let rig = bench.open("");
    assert!((2.5..3.0).contains(&time_50_um(&rig)));
    bench.simulator().inject("unplug:now").unwrap();
    rig.sleep(seconds(3.0));
    assert!((2.5..4.0).contains(&time_50_um(&rig)));
}

#[test]
fn the_state_file_of_version_1_is_read() {
    let (bench, file) = (Bench::of("sm1"), axis("2", "max = '9mm'"));
    let folder = bench.folder.path().join("state");
    std::fs::create_dir(&folder).unwrap();
    std::fs::write(folder.join("sm1-stage.json"), include_str!("../version-1/state.json")).unwrap();
    let rig = bench.open(&file);
    assert_fails(rig.move_to([("a", mm(1.0))]), Unreferenced, "; home it");
    assert_eq!(rig.get("a.speed").unwrap().to_string(), "500 um/s");
}

/// The power goes at each moment of a check that reads several axes in turn.
#[test]
fn no_move_goes_by_a_reading_from_before_a_restart() {
    let rules = "retract = { axis = 'z', max = '-200um', before = ['x', 'y'] }";
    for exchanges in 0..40 {
        let (bench, fuse) = (Bench::of("mac5000"), Arc::new(AtomicI32::new(-1)));
        let (simulator, left) = (bench.simulator().clone(), fuse.clone());
        let options = OpenOptions::new().tap(move |_| {
            if left.fetch_sub(1, SeqCst) == 0 {
                simulator.inject("power-cycle:now").unwrap();
            }
        });
        let rig = bench.try_open(options, rules).unwrap();
        rig.move_to([("z", um(400.0))]).unwrap();
        rig.sleep(seconds(0.1));
        fuse.store(exchanges, SeqCst);
        let _ = rig.move_to([("z", um(300.0))]);
        rig.sleep(seconds(6.0));
        assert!((300.0..=400.0).contains(&bench.um("z")), "{exchanges}: {}", bench.um("z"));
    }
}

#[test]
fn the_cure_says_where_the_axis_last_rested_unless_it_was_moving() {
    for (model, channel) in [("mac5000", "x"), ("sm1", "1"), ("1811", "1")] {
        let (bench, file) = (Bench::of(model), axis(channel, "max = '9mm'"));
        bench.open(&file).move_to([("a", mm(2.0))]).unwrap();
        lose_the_origin(&bench);
        bench.idle(6.0);
        for _ in 0..2 {
            let refused = bench.open(&file).move_to([("a", mm(1.0))]);
            assert_fails(refused, Unreferenced, "(it was last seen at 2000 um)");
        }

        let rig = bench.open(&file);
        rig.axes()[0].set_position(counts(0.0)).unwrap();
        rig.move_to([("a", mm(1.0))]).unwrap();
        let cut_short = rig.axes()[0].start_move_to(mm(8.0)).unwrap();
        rig.sleep(seconds(0.4));
        lose_the_origin(&bench);
        assert!(cut_short.wait().is_err());
        rig.sleep(seconds(6.0));
        assert!(!rig.status().unwrap()["a"].cure.clone().unwrap().contains("last seen"), "{model}");
    }
}

#[test]
fn a_raw_command_does_not_hide_a_restart() {
    let bench = Bench::of("sm1");
    let rig = bench.open(&axis("1", "max = '9mm'"));
    rig.move_to([("a", mm(2.0))]).unwrap();
    lose_the_origin(&bench);
    rig.sleep(seconds(6.0));
    rig.controllers()[0].send("P", &Fields::parse(["device=1"]), Consent::Withheld).unwrap();
    assert_fails(rig.move_to([("a", mm(8.0))]), Unreferenced, "untrusted");
}

#[test]
fn a_reset_by_command_is_known_to_the_next_program() {
    let (bench, file) = (Bench::of("1811"), axis("1", "max = '9mm'"));
    let rig = bench.open(&file);
    rig.move_to([("a", mm(2.0))]).unwrap();
    rig.device::<Indexer>().unwrap().reset(Consent::Given).unwrap();
    drop(rig);
    assert_fails(bench.open(&file).move_to([("a", mm(8.0))]), Unreferenced, "untrusted");
}

/// The reset's banner is lost, so only the counters and the trigger can show it.
#[test]
fn a_restart_under_an_armed_sequence_is_noticed() {
    for (start, points) in [(0.0, [0.0, 2.0]), (1.0, [1.5, 2.0])] {
        let bench = Bench::of("ms2000");
        let rig = bench.open(&axis("x", "max = '9mm'"));
        rig.move_to([("a", mm(start))]).unwrap();
        rig.sequence(&["a"], &points.map(|x| vec![mm(x)])).unwrap().arm(Trigger::Ttl).unwrap();
        for _ in points {
            bench.pulse();
            rig.sleep(seconds(2.0));
        }
        bench.simulator().inject("unplug:now").unwrap();
        assert!(rig.positions().is_err());
        rig.sleep(seconds(6.0));
        lose_the_origin(&bench);
        rig.sleep(seconds(6.0));
        bench.simulator().read();
        assert_fails(rig.move_to([("a", mm(8.0))]), Unreferenced, "untrusted");
    }
}

#[test]
fn homing_without_the_rig_file_does_not_restore_its_origin() {
    let (bench, file) = (Bench::of("sm1"), axis("1", "max = '9mm'"));
    bench.open(&file).move_to([("a", mm(2.0))]).unwrap();
    let bare = bench.open("");
    lose_the_origin(&bench);
    bare.sleep(seconds(6.0));
    bare.axes()[0].home().unwrap();
    bare.axes()[0].move_to(mm(1.0)).unwrap();
    drop(bare);
    assert_fails(bench.open(&file).move_to([("a", mm(8.0))]), Unreferenced, "`zero a=POSITION`");
}

/// A distance of the user's own leaves the unit no room for its mark.
#[test]
fn an_apt_unit_with_a_trigger_distance_is_set_up_once_for_each_power_up() {
    let bench = Bench::of("k10cr1");
    bench.open("").set("home_offset", "10deg").unwrap();
    bench.open("").set("trigger_distance", "5deg").unwrap();
    let rig = bench.open("");
    rig.axes()[0].home().unwrap();
    assert_eq!(rig.get("home_offset").unwrap().to_string(), "10 deg");

    let bench = Bench::of("kbd101");
    let rig = bench.open("");
    rig.set("trigger_distance", "1mm").unwrap();
    let saving = Fields::parse(["msg_id=MOT_SET_MOVERELPARAMS"]);
    rig.controllers()[0].send("MOT_SET_EEPROMPARAMS", &saving, Consent::Given).unwrap();
    rig.axes()[0].home().unwrap();
    rig.axes()[0].move_to(mm(2.0)).unwrap();
    drop(rig);
    lose_the_origin(&bench);
    bench.idle(6.0);
    bench.open("").axes()[0].home().unwrap();
}

#[test]
fn a_stage_with_no_switch_keeps_to_its_limits_without_homing() {
    let rig = Bench::of("kdc101,stage=CR1-Z7").open(&axis("1", "max = '20deg'"));
    rig.move_to([("a", deg(10.0))]).unwrap();
    assert_fails(rig.move_to([("a", deg(21.0))]), OutOfBounds, "soft limits");
}
