//! The APT motor driver against its simulators.

#[macro_use]
#[path = "../common/mod.rs"]
mod common;

use common::Bench;
use leadscrew::protocol::text::hex;
use leadscrew::{Consent, ErrorKind, Fields, Rig, deg, mm};

conformance! {
    kdc101: "sim:kdc101";
    kst101: "sim:kst101";
    kbd101: "sim:kbd101";
    bsc203: "sim:bsc203";
}

#[test]
fn every_motor_model_arrives_and_homes() {
    let motors = leadscrew::sim::models().into_iter().filter(|model| model.protocol == "apt");
    let motors: Vec<_> = motors
        .filter(|model| {
            leadscrew::protocol::apt::Model::named(model.name).unwrap().drive.is_some()
                || model.name == "mmr601"
        })
        .map(|model| format!("sim:{}", model.name))
        .filter(|address| !Rig::open(address).unwrap().axes().is_empty())
        .collect();
    assert!(motors.len() >= 25);
    for address in motors {
        println!("{address}");
        common::conformance::done_means_arrived(&address);
        assert_eq!(
            Bench::new(&address).first_axis().axis.home().map(|home| home.counts.abs() < 25.0),
            Ok(true)
        );
    }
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
