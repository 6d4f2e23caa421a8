//! Units that answer less than the manual says, or otherwise.

use std::sync::{Arc, Mutex};

use leadscrew::ErrorKind::*;
use leadscrew::protocol::text::hex;
use leadscrew::{OpenOptions, counts, mm};

use crate::common::{Bench, conformance, seconds};
use crate::{Programs, fails, holds, send};

#[test]
fn a_missing_or_short_answer_costs_only_its_own_feature() {
    for (model, subject) in [
        ("kdc101", "MOVERELPARAMS"),
        ("kdc101", "HOMEPARAMS"),
        ("kdc101", "GENMOVEPARAMS"),
        ("kdc101", "VELPARAMS"),
        ("kdc101", "LIMSWITCHPARAMS"),
        ("kdc101", "DCSTATUSUPDATE"),
        ("kdc101", "POSCOUNTER"),
        ("k10cr1", "MOVERELPARAMS"),
        ("k10cr1", "HOMEPARAMS"),
        ("bbd202", "PMDSTAGEAXISPARAMS"),
        ("bbd202", "PMDTRACKSETTLEPARAMS"),
    ] {
        for option in [format!("lacks=MOT_REQ_{subject}"), format!("shortens=MOT_GET_{subject}")] {
            let bench = Bench::new(&format!("sim:{model},{option}"));
            let axis = bench.rig.axis("1").unwrap();
            axis.home().expect(&option);
            let home = bench.sim.true_position("1").unwrap();
            axis.move_to(counts(5000.0)).expect(&option);
            bench.rig.sleep(seconds(5.0));
            let began = bench.rig.now();
            axis.move_to(counts(5100.0)).expect(&option);
            assert!(bench.rig.now() - began < seconds(0.4), "{model} {option} asks again");
            assert_eq!(bench.sim.true_position("1"), Ok(home + 5100.0));
        }
    }
    assert_eq!(Bench::new("sim:bsc202,lacks=RACK_REQ_BAYUSED").rig.axes().len(), 2);
    conformance::done_means_arrived("sim:bpc301,loop=closed,lacks=PZ_REQ_OUTPUTLUTPARAMS");
}

#[test]
fn what_a_unit_lacks_is_named_and_a_dead_line_is_not_taken_for_that() {
    let Bench { rig, sim, .. } = Bench::new("sim:kdc101,lacks=MOT_REQ_HOMEPARAMS");
    fails(rig.get("home_speed"), Unsupported, "KDC101 says who it is, but has no usable answer");
    sim.inject("missing:1").unwrap();
    fails(rig.get("jog_step"), NoReply, "cable");
    sim.clear_faults();
    rig.get("jog_step").unwrap();
}

#[test]
fn a_model_that_is_no_motor_controller_is_named_and_told_to_stop() {
    let lacks = "lacks=MOT_REQ_MOVERELPARAMS+MOT_REQ_STATUSBITS";
    let bench = Bench::new(&format!("sim:kdc101,reports=UMC3,serial=99293204,{lacks}"));
    let info = bench.rig.only_controller().unwrap().info().clone();
    let why = info.details.get("no_axis").unwrap().to_string();
    assert!(info.model == "UMC3" && why.contains("UMC3") && why.contains("MOT_REQ_STATUSBITS"));
    assert!(bench.rig.axes().is_empty());
    send(&bench.rig, "MOT_MOVE_VELOCITY direction=forward").unwrap();
    bench.rig.stop().unwrap();
    bench.rig.sleep(seconds(2.0));
    assert_eq!(bench.sim.is_moving("1"), Ok(false));
}

#[test]
fn replies_may_carry_any_addresses() {
    for address in
        ["sim:tdc001", "sim:tdc001,fault=manual-addresses", "sim:bsc202,fault=swapped-addresses"]
    {
        conformance::axes_move_together(address);
        conformance::homing_ends_at_rest(address);
    }
}

#[test]
fn a_trace_names_every_message_of_a_healthy_start() {
    for model in crate::models() {
        let names = Arc::<Mutex<Vec<String>>>::default();
        let log = names.clone();
        let options =
            OpenOptions::new().trace(move |seen| log.lock().unwrap().push(seen.decoded.name));
        options.open(&format!("sim:{},seed=1", model.name)).unwrap().status().unwrap();
        let names = names.lock().unwrap();
        assert!(names.contains(&"HW_GET_INFO".into()), "{}", model.name);
        assert!(!names.contains(&"UNKNOWN".into()), "{}: {names:?}", model.name);
    }
}

#[test]
fn opening_to_stop_stops_the_motors_before_it_asks_anything() {
    let first_sent = |model: &str| {
        let sent = Arc::<Mutex<Vec<u8>>>::default();
        let log = sent.clone();
        let options =
            OpenOptions::new().tap(move |traffic| log.lock().unwrap().extend(traffic.bytes));
        options.stop_first([""; 0]).open(&format!("sim:{model},seed=1")).unwrap();
        hex(&sent.lock().unwrap()[..12])
    };
    assert!(first_sent("kdc101").starts_with("65 04 01 01 50 01"));
    assert_eq!(first_sent("bbd202"), "65 04 01 02 21 01 65 04 01 02 22 01");
    assert_eq!(first_sent("mpc220"), "65 04 01 02 50 01 65 04 02 02 50 01");
    assert!(!first_sent("ksc101").contains("65 04"));
}

#[test]
fn a_stop_that_is_lost_on_the_way_still_stops() {
    let bench = Bench::new("sim:kdc101");
    let moving = bench.rig.axis("1").unwrap().start_move_to(mm(20.0)).unwrap();
    bench.rig.sleep(seconds(2.0));
    // The unit takes the first stop for the data of a message whose header noise has made.
    bench.sim.write(&[0x77, 0x04, 0x06, 0x00, 0xD0, 0x01]);
    moving.cancel();
    bench.rig.sleep(seconds(0.02));
    assert_eq!(bench.sim.is_moving("1"), Ok(false));
}

#[test]
fn a_ksc101_may_say_0_or_2_when_it_is_closed() {
    for (address, state) in [("sim:ksc101", 0), ("sim:ksc101,fault=closed-reads-2", 2)] {
        let found = send(&Bench::new(address).rig, "MOT_SET_SOL_STATE state=off").unwrap();
        assert!(holds(&found[0].bytes, &[0xCD, 0x04, 0x01, state]));
    }
}

#[test]
fn a_stop_ends_a_solenoids_cycles_but_leaves_an_open_shutter() {
    let Bench { rig, sim, .. } = Bench::new("sim:ksc101");
    rig.shutter("1").unwrap().set_open(true).unwrap();
    rig.stop().unwrap();
    assert_eq!(sim.output("open"), Ok(1.0));
    let setup = [("mode", "auto"), ("cycles", "0"), ("active", "on")];
    setup.into_iter().for_each(|(name, value)| drop(rig.set(name, value).unwrap()));
    rig.stop().unwrap();
    assert_eq!(
        (sim.output("open"), rig.get("active").unwrap().to_string()),
        (Ok(0.0), "off".into())
    );
}

#[test]
fn a_piezos_speed_outlives_the_program() {
    let programs = Programs::new("sim:bpc301,loop=closed");
    programs.next().set("speed", "2um/s").unwrap();
    let rig = programs.next();
    let began = rig.now();
    rig.move_to([("1", mm(0.01))]).unwrap();
    crate::near((rig.now() - began).as_secs_f64(), 5.0, 0.2);
}

#[test]
fn a_unit_is_recognised_by_its_usb_id_and_serial_prefix() {
    let named = |usb_id: &str, serial: &str| {
        let mut port = leadscrew::PortInfo::default();
        (port.usb_id, port.serial) = (Some(usb_id.into()), Some(serial.into()));
        port.controller()
    };
    assert_eq!(named("0403:faf0", "27000123A"), Some(("KDC101".into(), "apt:27000123".into())));
    assert_eq!(named("0403:faf0", "103000001").unwrap().0, "BBD302 or BBD303 or BBD301");
    assert_eq!(named("0403:faf0", "38293204").unwrap().0, "MPC320 or MPC220");
    assert_eq!(named("0403:6001", "27000123"), None);
}
