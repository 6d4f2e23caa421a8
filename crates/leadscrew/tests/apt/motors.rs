use std::sync::{Arc, Mutex};

use leadscrew::ErrorKind::*;
use leadscrew::protocol::text::hex;
use leadscrew::sim::Simulator;
use leadscrew::{Consent, OpenOptions, Rig, counts, deg, mm};

use crate::common::{self, Bench, nonempty};
use crate::{fails, near, send};

#[test]
fn no_quirk_ends_a_wait_early_or_hangs_it() {
    for quirk in
        nonempty(leadscrew::sim::faults().into_iter().filter(|fault| fault.protocol == Some("apt")))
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

/// The homed bit is bit 10. It is set in every status but the one that should confirm it.
#[test]
fn a_homing_that_nobody_ordered_is_noticed_through_a_garbled_status() {
    let (sim, folder) = (Simulator::new("kdc101").unwrap(), tempfile::tempdir().unwrap());
    let bits = Arc::<Mutex<Vec<f64>>>::default();
    let (unit, coming) = (sim.clone(), bits.clone());
    let options = OpenOptions::new().state_folder(folder.path()).tap(move |traffic| {
        if traffic.bytes == [0x90, 0x04, 0x01, 0x00, 0x50, 0x01] {
            let bit = coming.lock().unwrap().pop();
            bit.into_iter().for_each(|bit| unit.set_input("1.alarm", bit).unwrap());
        }
    });
    let rig = options.reuse_simulator("apt", &sim).open("sim:kdc101,seed=1").unwrap();
    rig.move_to([("1", mm(0.1))]).unwrap();
    *bits.lock().unwrap() = vec![10.0, 0.0, 10.0];
    assert_eq!([(); 2].map(|()| rig.status().unwrap()["1"].trusted), [true, false]);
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
    fails(send(&rig, "MOT_REQ_VELPARAMS"), Unsupported, "MFF101");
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
        let axis = open_on(&host, folder.path()).axis("1").unwrap();
        assert!(axis.move_to(mm(1.0)).unwrap_err().to_string().contains("no scale is known"));
        let reached = axis.move_to(counts(500.0)).unwrap();
        assert_eq!(
            (reached.unit, host.simulator().true_position("1")),
            (leadscrew::Unit::Counts, Ok(500.0))
        );
    }
}

#[test]
fn rates_near_zero_are_named_before_any_wait() {
    let Bench { rig, sim, .. } = Bench::new("sim:kdc101,stage=MTS100-Z8,power_up=slow");
    let axis = rig.axis("1").unwrap();
    fails(axis.move_to(mm(1.0)), Invalid, "`speed` and `acceleration` are near zero");
    rig.set("speed", "1mm/s").unwrap();
    fails(axis.move_to(mm(1.0)), Invalid, "its `acceleration` is near zero");
    fails(axis.jog(mm(1.0)).and_then(|jog| jog.wait()), Invalid, "its `acceleration` is");
    rig.set("acceleration", "1mm/s2").unwrap();
    fails(axis.home(), Invalid, "its `home_speed` is near zero");
    assert_eq!((sim.true_position("1"), rig.now().as_secs()), (Ok(0.0), 0));
    rig.set("home_speed", "1mm/s").unwrap();
    axis.home().unwrap();
    axis.move_to(mm(1.0)).unwrap();
}

#[test]
fn a_rotary_stage_can_take_the_shortest_way_round() {
    let bench = Bench::new("sim:kdc101,stage=CR1-Z7,shortest");
    assert_eq!(bench.rig.move_to([("1", deg(270.0))]).unwrap()["1"].value, 270.0);
    assert_eq!(bench.sim.true_position("1"), Ok(-147_456.0));
}

#[test]
fn a_stored_relative_distance_is_left_alone_and_zero_is_no_restart() {
    let Bench { rig, .. } = Bench::new("sim:k10cr1");
    for (distance, degrees) in [(5000, 1.0), (0, 2.0)] {
        send(&rig, &format!("MOT_SET_MOVERELPARAMS distance={distance}")).unwrap();
        rig.sleep(common::seconds(5.0));
        rig.move_to([("1", deg(degrees))]).unwrap();
        let stored = rig.get("trigger_distance").unwrap().value.as_float().unwrap();
        near(stored, f64::from(distance) * 3.0 / 409_600.0, 1.5 / 409_600.0);
    }
}

#[test]
fn the_stages_parameters_do_not_replace_those_sent_by_hand() {
    let Bench { rig, .. } = Bench::new("sim:k10cr1");
    send(&rig, "MOT_SET_VELPARAMS acceleration=15020 max_velocity=7329109").unwrap();
    rig.move_to([("1", deg(1.0))]).unwrap();
    near(rig.get("speed").unwrap().value.as_float().unwrap(), 1.0, 1e-6);
}

/// The manual gives 54613333 microsteps for a ZFS25.
#[test]
fn a_stepper_cube_homed_to_the_far_end_counts_the_length_of_its_actuator() {
    let Bench { rig, .. } = Bench::new("sim:kst101,stage=ZFS25");
    rig.set("home_direction", "forward").unwrap();
    fails(rig.axis("1").unwrap().home(), OffTarget, "`home_switch`");
    rig.set("home_switch", "forward").unwrap();
    assert_eq!(rig.axis("1").unwrap().home().unwrap().counts, 54_613_333.0);
}

#[test]
fn a_switch_acts_as_its_mode_says() {
    let set = |rig: &Rig, mode: &str| {
        rig.only_controller().unwrap().set_with("reverse_switch", mode, Consent::Given).unwrap()
    };
    let Bench { rig, sim, .. } = Bench::new("sim:kdc101");
    let axis = rig.axis("1").unwrap();
    fails(rig.set("reverse_switch", "ignore"), NeedsConsent, "run into its end");
    fails(axis.move_to(mm(-3.0)), LimitSwitch, "lower");
    near(sim.true_position("1").unwrap() / 34_554.96, -0.5, 0.001);
    set(&rig, "makes_for_homing");
    fails(axis.move_to(mm(-3.0)), Stall, "stalled");
    near(sim.true_position("1").unwrap() / 34_554.96, -1.0, 0.001);
    axis.home().unwrap();
    axis.move_to(mm(1.0)).unwrap();
    set(&rig, "breaks");
    fails(axis.move_to(mm(0.5)), LimitSwitch, "1000");
    set(&rig, "ignore");
    fails(axis.home(), OffTarget, "homing did not finish");
}

#[test]
fn a_narrowed_travel_refuses_moves_and_ends_jogs() {
    let Bench { rig, sim, .. } = Bench::new("sim:kbd101,stage=DDSM100");
    let axis = rig.axis("1").unwrap();
    fails(rig.set("travel_max", "110mm"), Rejected, "read back 100000 um");
    rig.set("travel_max", "10mm").unwrap();
    fails(axis.move_to(mm(10.5)), Stopped, "the controller stopped it");
    assert_eq!(sim.true_position("1"), Ok(0.0));
    assert_eq!(axis.jog(mm(5.0)).unwrap().wait().unwrap().counts, 20_000.0);
}

#[test]
fn a_fault_message_is_given_as_the_cause() {
    let Bench { rig, sim, .. } = Bench::new("sim:kbd101");
    let moving = rig.axis("1").unwrap().start_move_to(mm(90.0)).unwrap();
    rig.sleep(common::seconds(1.3));
    sim.set_input("1.fault", 23.0).unwrap();
    fails(moving.wait(), Fault, "code 23, Drive fault");
    rig.move_to([("1", mm(1.0))]).unwrap();
    assert_eq!(rig.status().unwrap()["1"].fault, None);
}

#[cfg(unix)]
#[test]
fn bays_are_found_on_a_port_with_no_serial_number() {
    use leadscrew::sim::{Host, Simulator};

    let folder = tempfile::tempdir().unwrap();
    for (model, axes) in [("bsc203", 3), ("bpc202", 2), ("bsc202,reports=XYZ9,serial=99000001", 2)]
    {
        let host =
            Host::pty(Simulator::new(model).unwrap(), folder.path().join("port"), 1.0).unwrap();
        assert_eq!(open_on(&host, folder.path()).axes().len(), axes);
    }
}

#[test]
fn every_card_of_a_mixed_rack_has_its_axes_and_settings() {
    let Bench { rig, sim, .. } = Bench::new("sim:mmr601,modules=mna601+mst602+empty+mpz601+mna601");
    let info = rig.only_controller().unwrap().info().clone();
    assert_eq!(info.details.get("bay4").unwrap().to_string(), "MPZ601");
    let both = [("2", mm(1.0)), ("4", mm(0.01))];
    fails(rig.move_to(both), Unsupported, "loop is open");
    assert_eq!(sim.true_position("2"), Ok(0.0));
    rig.set("4.loop", "closed").unwrap();
    rig.move_to(both).unwrap();
    assert_eq!(sim.true_position("2"), Ok(409_600.0));
    rig.set("bay5.mode", "track").unwrap();
    assert_eq!(rig.get("bay1.mode").unwrap().to_string(), "latch");
    assert_eq!(send(&rig, "PZ_REQ_MAXTRAVEL").unwrap()[0].name, "PZ_GET_MAXTRAVEL");
}

#[cfg(unix)]
fn open_on(host: &leadscrew::sim::Host, state: &std::path::Path) -> Rig {
    let options = leadscrew::OpenOptions::new().state_folder(state);
    options.open(&format!("apt:{}", host.port())).unwrap()
}
