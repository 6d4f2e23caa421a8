use std::time::Duration;

use leadscrew::{ErrorKind, Rig, counts, mm, um};

use crate::Bench;

#[test]
fn opening_finds_the_devices_quickly_and_only_asks() {
    for devices in [1, 3, 8] {
        let bench = Bench::new(&format!("devices={devices}"));
        assert_eq!(bench.rig.axes().len(), devices);
        assert_eq!(bench.commands(), [""; 0]);
        assert!(bench.rig.now() < Duration::from_millis(250), "{:?}", bench.rig.now());
    }
}

#[test]
fn the_manuals_negative_example_goes_out_as_it_is_printed() {
    let bench = Bench::new("");
    assert_eq!(bench.axis.move_to(mm(-2.567)).unwrap().counts, -25_670.0);
    assert_eq!(bench.commands(), ["#1!GF-00514.30"]);
    assert_eq!(bench.truth(), -25_670.0);
}

#[test]
fn a_relative_move_is_sent_as_an_absolute_one() {
    let bench = Bench::new("moves=slow");
    bench.axis.move_to(counts(49.0)).unwrap();
    bench.axis.move_by(counts(-50.0)).unwrap();
    assert_eq!(bench.commands(), ["#1!GS+00000.49", "#1!GS-00001.49"]);
}

#[test]
fn eight_devices_move_together() {
    let bench = Bench::new("devices=8");
    bench.rig.move_to((1..=8).map(|n| (n.to_string(), um(-101.1 * f64::from(n))))).unwrap();
    for n in 1..=8 {
        assert_eq!(bench.sim.true_position(&n.to_string()), Ok(-1011.0 * f64::from(n)));
    }
}

#[test]
fn a_target_beyond_30000_steps_is_refused_before_anything_moves() {
    let bench = Bench::new("");
    for target in [1_500_001.0, -1_499_951.0] {
        let error = bench.rig.move_to([("1", counts(5.0)), ("2", counts(target))]).unwrap_err();
        assert!(error.kind().is_refusal(), "{error}");
    }
    assert_eq!(bench.commands(), [""; 0]);
}

#[test]
fn a_speed_picks_the_preset_that_can_hold_it() {
    let bench = Bench::new("");
    // Half a turn and 15 turns a second, as in the manual: a turn is 500 um.
    bench.axis.set_speed(um(250.0)).unwrap();
    bench.axis.move_to(um(5.0)).unwrap();
    bench.axis.set_speed(mm(7.5)).unwrap();
    bench.axis.set_acceleration(mm(6.25)).unwrap();
    bench.axis.move_to(um(0.0)).unwrap();
    let expected = ["#1!UX12800", "#1!GY+00001.00", "#1!OX01500", "#1!RU01200", "#1!GX+00000.00"];
    assert_eq!(bench.commands(), expected);
    assert_eq!(bench.axis.set_speed(um(2.0)).unwrap_err().kind(), ErrorKind::Invalid);
    assert_eq!(bench.axis.set_acceleration(mm(100.0)).unwrap_err().kind(), ErrorKind::Invalid);
}

#[test]
fn a_jog_leaves_the_speed_of_moves_as_it_was() {
    let bench = Bench::new("");
    bench.axis.set_speed(um(250.0)).unwrap();
    let _jog = bench.axis.jog(um(-125.0)).unwrap();
    bench.wait(2.0);
    bench.axis.stop().unwrap();
    assert!((bench.truth() + 2500.0).abs() < 150.0, "{}", bench.truth());
    bench.axis.move_to(um(0.0)).unwrap();
    assert!(bench.commands().ends_with(&["#1!UX12800".into(), "#1!GY+00000.00".into()]));
}

#[test]
fn a_slow_speed_survives_a_power_cycle_that_nothing_shows() {
    let bench = Bench::new("");
    bench.axis.set_speed(um(10.0)).unwrap();
    bench.sim.inject("power-cycle:now").unwrap();
    bench.wait(3.0);
    let began = bench.rig.now();
    bench.axis.move_to(um(50.0)).unwrap();
    assert!(bench.rig.now() - began > Duration::from_secs(5));
}

#[test]
fn firmware_without_presets_moves_and_says_what_it_lacks() {
    let bench = Bench::new("fault=basic-firmware");
    assert_eq!(bench.axis.set_speed(um(250.0)).unwrap_err().kind(), ErrorKind::Unsupported);
    bench.rig.set("1.moves", "slow").unwrap();
    bench.axis.move_to(um(5.0)).unwrap();
    assert_eq!(bench.commands().last().unwrap(), "#1!GS+00001.00");
}

#[test]
fn homing_zeroes_the_counter_at_the_chosen_end() {
    for (options, end) in [("", -125_000.0), ("home=cw", 125_000.0), ("home.1=cw", 125_000.0)] {
        let bench = Bench::new(options);
        assert_eq!((bench.axis.home().unwrap().counts, bench.truth()), (0.0, end));
    }
}

#[test]
fn the_counter_can_only_be_set_to_zero() {
    let bench = Bench::new("");
    bench.axis.move_to(um(10.0)).unwrap();
    assert_eq!(bench.axis.set_position(um(1.0)).unwrap_err().kind(), ErrorKind::Unsupported);
    bench.axis.set_position(um(0.0)).unwrap();
    bench.axis.move_to(um(1.0)).unwrap();
    assert_eq!(bench.truth(), 110.0);
}

#[test]
fn with_the_current_off_a_move_fails_as_disabled_and_homing_zeroes_nothing() {
    let bench = Bench::new("");
    bench.axis.move_to(um(1.0)).unwrap();
    bench.rig.set("1.enabled", false).unwrap();
    assert_eq!(bench.axis.move_to(um(10.0)).unwrap_err().kind(), ErrorKind::Disabled);
    assert_eq!(bench.axis.home().unwrap_err().kind(), ErrorKind::Disabled);
    assert_eq!(bench.axis.position().unwrap().counts, 10.0);
}

#[test]
fn the_address_gives_the_speeds_that_cannot_be_read() {
    let bench = Bench::new("fast.2=400,ramp.2=500,fast.3=unknown");
    let rates = |axis| {
        let profile = bench.rig.axis(axis).unwrap().profile().unwrap();
        (profile.speed, profile.acceleration)
    };
    // A full step is 5 um.
    assert_eq!([rates("2"), rates("3")], [(Some(2000.0), Some(4000.0)), (None, None)]);
    bench.rig.set("1.moves", "slow").unwrap();
    assert_eq!((rates("1"), bench.commands()), ((Some(250.0), Some(1250.0)), vec![]));
    let error = Rig::open("sim:sm1,fast=5mm/s").unwrap_err();
    assert!(error.to_string().contains("full steps/s"), "{error}");
}

#[test]
fn the_end_of_a_long_move_is_noticed_promptly_and_if_it_is_predicted_quietly() {
    for (options, most_bytes) in [("", 400), ("fast=unknown", 2500)] {
        let bench = Bench::new(options);
        for micrometres in (0..20).map(|n| 10_000.0 + 13.0 * f64::from(n)) {
            bench.axis.move_to(um(0.0)).unwrap();
            bench.take_sent();
            let began = bench.rig.now();
            bench.axis.move_to(um(micrometres)).unwrap();
            // At 5 mm/s with 200 ms ramps. The command takes 12 ms, and a status up to 21 ms.
            let dead = (bench.rig.now() - began).as_secs_f64() - (micrometres / 5000.0 + 0.2);
            assert!(dead < 0.075, "{options}: {dead}");
            assert!(bench.take_sent().len() < most_bytes, "{options}");
        }
    }
}

#[test]
fn after_a_leg_at_another_speed_moves_go_back_to_the_units_own() {
    for fast in ["1000", "unknown"] {
        let file = tempfile::NamedTempFile::new().unwrap();
        let axis = "channel = '1'\nunit = 'um'\nbacklash = 5\nbacklash_speed = 50";
        let text = format!("[controllers]\nunit = 'sim:sm1,fast={fast}'\n[axes.x]\n{axis}");
        std::fs::write(&file, text).unwrap();
        let rig = Rig::open(file.path().to_str().unwrap()).unwrap();
        for target in [5000.0, 0.0] {
            let began = rig.now();
            rig.move_to([("x", um(target))]).unwrap();
            assert!(rig.now() - began < Duration::from_secs(2), "{fast}");
            assert_eq!(rig.get("x.moves").unwrap().to_string(), "fast");
        }
    }
}

#[test]
fn on_a_slow_line_a_move_to_zero_is_no_power_cycle_and_a_power_cycle_is_one() {
    for baud in [110, 300, 1200] {
        let bench = Bench::new(&format!("baud={baud}"));
        for target in [500.0, 0.0, 100_000.0, 0.0, 500.0] {
            bench.axis.move_to(counts(target)).unwrap_or_else(|error| panic!("{baud}: {error}"));
            bench.wait(target / 100.0);
        }
        bench.sim.inject("power-cycle:now").unwrap();
        bench.wait(3.0);
        assert_eq!(bench.axis.move_to(um(9.0)).unwrap_err().kind(), ErrorKind::Unreferenced);
    }
}

#[test]
fn a_power_cycle_before_the_first_reading_of_a_move_from_zero_is_noticed() {
    let rig = leadscrew::Rig::open("sim:sm1,seed=1,fault=power-cycle:0.05").unwrap();
    assert!(rig.axis("1").unwrap().move_to(leadscrew::mm(1.0)).is_err());
    rig.sleep(std::time::Duration::from_secs(5));
    assert!(rig.simulator().unwrap().true_position("1").unwrap() > 0.0);
    assert!(!rig.status().unwrap()["1"].trusted);
}

#[test]
fn a_move_is_never_sent_again_to_a_controller_that_has_restarted() {
    for seed in 0..40 {
        let rig = leadscrew::Rig::open(&format!("sim:sm1,seed={seed}")).unwrap();
        let (axis, simulator) = (rig.axis("1").unwrap(), rig.simulator().unwrap());
        axis.move_to(leadscrew::mm(0.5)).unwrap();
        // The ACK of the move is often lost, and the power goes before it is repeated.
        simulator.inject("missing:0.3").unwrap();
        simulator.inject("power-cycle:0.01").unwrap();
        assert!(axis.move_to(leadscrew::mm(0.6)).is_err(), "seed {seed}");
        assert!(simulator.true_position("1").unwrap() <= 6000.0, "seed {seed}");
    }
}
