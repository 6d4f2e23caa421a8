//! Polarisation controllers.

use leadscrew::ErrorKind::*;
use leadscrew::protocol::text::hex;
use leadscrew::{Sweep, counts, deg};

use crate::common::{Bench, conformance, seconds};
use crate::{Programs, fails, near, number, send};

#[test]
fn enabling_one_paddle_leaves_the_others_as_they_are() {
    let bench = Bench::new("sim:mpc320");
    let rig = &bench.rig;
    let enabled = || ["1", "2", "3"].map(|n| rig.get(&format!("{n}.enabled")).unwrap().to_string());
    rig.move_to([("1", deg(10.0)), ("3", deg(20.0))]).unwrap();
    assert!(hex(&bench.take_sent()).contains("10 02 05 01 50 01"));
    assert_eq!(enabled(), ["on", "off", "on"]);
    rig.set("1.enabled", "off").unwrap();
    let began = rig.now();
    rig.set("2.enabled", "on").unwrap();
    assert!(rig.now() - began > seconds(0.19), "the unit was given no pause");
    assert_eq!(enabled(), ["off", "on", "on"]);
    send(rig, "MOD_SET_CHANENABLESTATE channel=0 state=on").unwrap();
    assert_eq!(enabled(), ["off"; 3]);
}

#[test]
fn each_paddle_keeps_its_speed_and_those_that_move_together_must_agree() {
    let programs = Programs::new("sim:mpc320");
    let rig = programs.next();
    rig.move_to([("1", deg(10.0)), ("2", deg(10.0))]).unwrap();
    rig.set("1.speed", "40deg/s").unwrap();
    // The unit starts at 50 % of 400 degrees a second.
    for (paddle, time) in [("2", 0.6), ("1", 3.0)] {
        let began = rig.now();
        rig.move_to([(paddle, deg(130.0))]).unwrap();
        near((rig.now() - began).as_secs_f64(), time, 0.1);
    }
    fails(rig.move_to([("1", deg(0.0)), ("2", deg(0.0))]), Unsupported, "one speed");
    assert_eq!(programs.sim.true_position("1"), Ok(1048.0));
    let slow = rig.axis("1").unwrap().start_move_to(deg(0.0)).unwrap();
    rig.sleep(seconds(0.5));
    fails(rig.move_to([("2", deg(0.0))]), Unsupported, "one speed");
    slow.wait().unwrap();
    fails(rig.set("1.speed", "30deg/s"), Invalid, "between 40 and 400");
    drop((slow, rig));
    near(number(&programs.next(), "3.speed"), 40.0, 1e-6);
}

#[test]
fn homing_ends_at_the_home_that_is_set() {
    let bench = Bench::new("sim:mpc220");
    bench.rig.set("2.home_offset", "85deg").unwrap();
    let set = "30 05 0C 00 D0 01 00 00 32 00 AD 02 19 00 19 00 19 00";
    assert!(hex(&bench.take_sent()).contains(set));
    assert_eq!(bench.rig.axis("1").unwrap().home().unwrap().counts, 685.0);
}

#[test]
fn what_a_paddle_cannot_do_is_refused_and_moves_nothing() {
    let Bench { rig, sim, .. } = Bench::new("sim:mpc320");
    let axis = rig.axis("1").unwrap();
    for angle in [-1.0, 171.0] {
        assert_eq!(axis.move_to(deg(angle)).unwrap_err().kind(), Invalid);
    }
    fails(axis.sweep(&Sweep::new(deg(10.0), deg(90.0), deg(40.0))), Unsupported, "MPC320");
    fails(axis.jog(deg(40.0)).and_then(|jog| jog.wait()), Unsupported, "MPC320");
    fails(axis.set_acceleration(deg(40.0)), Unsupported, "MPC320");
    fails(axis.set_position(deg(40.0)), Unsupported, "offset");
    rig.sleep(seconds(1.0));
    assert_eq!(sim.true_position("1"), Ok(0.0));
    conformance::done_means_arrived("sim:mpc320,fault=no-end-message");
}

/// The unit misses the move, and hears what noise or another program might make of it.
#[test]
fn a_move_that_changed_the_counter_is_no_arrival() {
    let disable = [0x10, 0x02, 0x00, 0x01, 0x50, 0x01];
    let load = [0x10, 0x04, 0x06, 0x00, 0xD0, 0x01, 0x01, 0x00, 0xE8, 0x03, 0x00, 0x00];
    let home = [0x43, 0x04, 0x01, 0x00, 0x50, 0x01];
    for (instead, words) in [
        (load.to_vec(), "jumped"),
        ([&disable[..], &load].concat(), "disabled"),
        (home.to_vec(), "homed unasked"),
    ] {
        let Bench { rig, sim, .. } = Bench::new("sim:mpc320,lacks=MOT_MOVE_ABSOLUTE");
        rig.set("1.enabled", "on").unwrap();
        rig.set("1.home_offset", "1000counts").unwrap();
        send(&rig, "MOT_MOVE_JOG direction=forward").unwrap();
        rig.sleep(seconds(1.0));
        let axis = rig.axis("1").unwrap();
        let moving = axis.start_move_to(counts(1000.0)).unwrap();
        rig.sleep(seconds(0.04));
        sim.write(&instead);
        fails(moving.wait(), Fault, words);
        assert!(!axis.status().unwrap().trusted, "{words}");
    }
}
