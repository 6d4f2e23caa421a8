//! The APT motor driver against its simulators.

#[macro_use]
#[path = "../common/mod.rs"]
mod common;

use common::Bench;
use leadscrew::protocol::text::hex;
use leadscrew::{Consent, ErrorKind, Fields, Rig, Unit, counts, deg, mm};

conformance! {
    kdc101: "sim:kdc101";
    tdc001: "sim:tdc001";
    kst101: "sim:kst101";
    tst001: "sim:tst001";
    tst101: "sim:tst101";
    k10cr1: "sim:k10cr1";
    lts150: "sim:lts150";
    lts300: "sim:lts300";
    mlj050: "sim:mlj050";
    bsc101: "sim:bsc101";
    bsc102: "sim:bsc102";
    bsc103: "sim:bsc103";
    bsc201: "sim:bsc201";
    bsc202: "sim:bsc202";
    bsc203: "sim:bsc203";
    mmr601: "sim:mmr601";
    kbd101: "sim:kbd101";
    tbd001: "sim:tbd001";
    bbd101: "sim:bbd101";
    bbd102: "sim:bbd102";
    bbd103: "sim:bbd103";
    bbd201: "sim:bbd201";
    bbd202: "sim:bbd202";
    bbd203: "sim:bbd203";
    bbd302: "sim:bbd302";
}

#[test]
fn no_quirk_ends_a_wait_early_or_hangs_it() {
    for quirk in leadscrew::sim::faults().into_iter().filter(|fault| fault.protocol == Some("apt"))
    {
        println!("{}", quirk.name);
        let address = format!("sim:kdc101,streaming,fault={}", quirk.name);
        common::conformance::done_means_arrived(&address);
        common::conformance::homing_ends_at_rest(&address);
    }
}

#[test]
fn a_long_series_of_moves_keeps_its_end_messages() {
    let bench = Bench::new("sim:kdc101,fault=split-replies");
    let stage = bench.first_axis();
    for step in 0..200 {
        bench.take_sent();
        stage.axis.move_to(stage.at(0.001 * f64::from(step % 2))).unwrap();
    }
    let sent = hex(&bench.take_sent());
    assert!(sent.contains("53 04 06 00 D0 01") && !sent.contains("90 04"), "{sent}");
}

#[test]
fn ninety_degrees_on_a_cr1_is_147456_counts() {
    let bench = Bench::new("sim:kdc101,stage=CR1-Z7");
    bench.rig.move_to([("1", deg(90.0))]).unwrap();
    assert!(hex(&bench.take_sent()).contains("53 04 06 00 D0 01 01 00 00 40 02 00"));
}

#[test]
fn each_bay_moves_in_the_unit_of_its_own_stage() {
    let bench = Bench::new("sim:bsc202,stage.1=NRT150,stage.2=NR360");
    bench.rig.move_to([("1", mm(2.0)), ("2", deg(36.0))]).unwrap();
    assert_eq!(bench.sim.true_position("1"), Ok(2.0 * 409_600.0));
    assert_eq!(bench.sim.true_position("2"), Ok(2_703_360.0));
}

#[test]
fn a_flipper_is_a_selector_and_refuses_motor_messages_at_once() {
    let rig = Rig::open("sim:mff101,seed=1").unwrap();
    let flipper = rig.selector("1").unwrap();
    assert_eq!((flipper.select(2), flipper.slot(), flipper.select(1)), (Ok(2), Ok(Some(2)), Ok(1)));
    let error = rig
        .only_controller()
        .unwrap()
        .send("MOT_REQ_VELPARAMS", &Fields::new(), Consent::Withheld)
        .unwrap_err();
    assert!(
        error.kind() == ErrorKind::Unsupported && error.to_string().contains("MFF101"),
        "{error}"
    );
}

#[test]
fn solenoid_drivers_are_shutters() {
    for model in ["ksc101", "tsc001"] {
        let rig = Rig::open(&format!("sim:{model},seed=1")).unwrap();
        let (shutter, sim) = (rig.shutter("1").unwrap(), rig.simulator().unwrap());
        for open in [true, false] {
            shutter.set_open(open).unwrap();
            assert_eq!((shutter.is_open(), sim.outputs()[0].1), (Ok(open), f64::from(open)));
        }
    }
}

#[test]
fn one_bay_ends_its_move_while_another_is_being_read() {
    let bench = Bench::new("sim:bsc203,fault=split-replies");
    let stages = bench.stages();
    stages[1].axis.move_to(counts(777.0)).unwrap();
    let moving = stages[0].axis.start_move_to(counts(40_000.0)).unwrap();
    while moving.result().is_none() {
        assert_eq!(stages[1].axis.position().unwrap().counts, 777.0);
    }
    assert_eq!(moving.wait().unwrap().counts, 40_000.0);
}

#[test]
fn a_model_is_known_by_what_it_calls_itself_or_by_its_serial() {
    let info = |address| Rig::open(address).unwrap().only_controller().unwrap().info().clone();
    assert_eq!(info("sim:bsc201,reports=SCC201").model, "BSC201");
    assert_eq!(info("sim:mff101,reports=MFF002").model, "MFF101");
    assert_eq!(info("sim:bbd302,serial=103000042").serial.unwrap(), "103000042");
}

#[cfg(unix)]
#[test]
fn an_unknown_model_or_stage_works_in_counts_and_says_so() {
    use leadscrew::sim::{Host, Simulator};

    let folder = tempfile::tempdir().unwrap();
    for model in ["kdc101", "kst101,reports=XYZ9,serial=99000001"] {
        let host =
            Host::pty(Simulator::new(model).unwrap(), folder.path().join("port"), 1.0).unwrap();
        let axis = Rig::open(&format!("apt:{}", host.port())).unwrap().axis("1").unwrap();
        assert!(axis.move_to(mm(1.0)).unwrap_err().to_string().contains("no scale is known"));
        let reached = axis.move_to(counts(500.0)).unwrap();
        assert_eq!((reached.unit, host.simulator().true_position("1")), (Unit::Counts, Ok(500.0)));
    }
}

#[test]
fn speeds_near_zero_are_reported_before_any_wait() {
    let bench = Bench::new("sim:kdc101,power_up=slow");
    let error = bench.rig.move_to([("1", mm(1.0))]).unwrap_err();
    assert!(error.to_string().contains("near zero") && bench.rig.now().as_secs() == 0, "{error}");
    assert_eq!(bench.sim.true_position("1"), Ok(0.0));
}

#[test]
fn a_stages_parameters_are_sent_once_before_its_first_motion() {
    let bench = Bench::new("sim:k10cr1,power_up=slow");
    // Kinesis homes it in direction 2 to switch 1, at 73300775 with an offset of 546133.
    let home = "40 04 0E 00 D0 01 01 00 02 00 01 00";
    bench.rig.get("speed").unwrap();
    assert!(!hex(&bench.take_sent()).contains(home));
    bench.rig.move_to([("1", deg(5.0))]).unwrap();
    let sent = hex(&bench.take_sent());
    assert!(
        sent.find(home).unwrap() < sent.find("53 04 06 00").unwrap()
            && sent.contains("55 55 08 00"),
        "{sent}"
    );
    bench.rig.set("speed", "2deg/s").unwrap();
    bench.rig.move_to([("1", deg(0.0))]).unwrap();
    assert!((bench.rig.get("speed").unwrap().value.as_float().unwrap() - 2.0).abs() < 1e-6);
}

#[test]
fn a_rotary_stage_can_take_the_shortest_way_round() {
    let bench = Bench::new("sim:kdc101,stage=CR1-Z7,shortest");
    assert_eq!(bench.rig.move_to([("1", deg(270.0))]).unwrap()["1"].value, 270.0);
    assert_eq!(bench.sim.true_position("1"), Ok(-147_456.0));
}

#[test]
fn settings_are_in_physical_units_and_read_back() {
    let bench = Bench::new("sim:kdc101");
    bench.rig.set("backlash", "1mm").unwrap();
    assert!(
        hex(&bench.take_sent()).ends_with("3A 04 06 00 D0 01 01 00 FB 86 00 00 3B 04 01 00 50 01")
    );
    for setting in bench.rig.only_controller().unwrap().settings().unwrap() {
        let reading = bench.rig.get(&setting.name).unwrap();
        assert_eq!(bench.rig.set(&setting.name, reading.to_string()), Ok(reading));
    }
}

#[test]
fn a_stored_relative_distance_is_left_alone() {
    let bench = Bench::new("sim:k10cr1");
    let send = |name, fields| {
        bench.rig.only_controller().unwrap().send(name, &fields, Consent::Withheld).unwrap()
    };
    send("MOT_SET_MOVERELPARAMS", Fields::parse(["distance=5000"]));
    bench.rig.sleep(common::seconds(5.0));
    bench.rig.move_to([("1", deg(1.0))]).unwrap();
    let stored = send("MOT_REQ_MOVERELPARAMS", Fields::new());
    assert_eq!(stored[0].fields.get("distance").unwrap().as_int(), Ok(5000));
}
