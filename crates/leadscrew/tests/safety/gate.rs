//! Whatever can move an axis is checked just before it does, with all that is moving or armed.

use leadscrew::ErrorKind::{
    Busy, LinkLost, NeedsConsent, OutOfBounds, PowerCycled, Stopped, Unsupported,
};
use leadscrew::{Consent, Fields, Move, Trigger, mm, um};

use crate::{Bench, MICROSCOPE, assert_fails, seconds};

const CLAMP: &str = "zones.clamp = { x = { min = '40mm' }, z = { min = '-1mm' } }";

#[test]
fn a_sequence_is_checked_when_it_is_armed_and_counts_as_a_move_until_it_is_disarmed() {
    let bench = Bench::of("ms2000");
    let rig = bench.open(CLAMP);
    let stack = rig.sequence(&["z"], &[0.0, 2.0, 4.0].map(|z| vec![um(z)])).unwrap();
    rig.move_to([("z", um(-1500.0))]).unwrap();
    rig.move_to([("x", mm(45.0))]).unwrap();
    assert_fails(
        stack.arm(Trigger::Software),
        OutOfBounds,
        "point 1: axis z: the move could enter",
    );
    assert_fails(stack.trigger(), OutOfBounds, "the zone `clamp`");

    rig.move_to([("x", mm(35.0))]).unwrap();
    stack.arm(Trigger::Ttl).unwrap();
    assert_fails(rig.move_to([("x", mm(45.0))]), OutOfBounds, "a sequence is armed on z");
    stack.disarm().unwrap();
    rig.move_to([("x", mm(45.0))]).unwrap();
    assert_eq!(bench.um("z"), -1500.0);
}

#[test]
fn an_axis_that_something_else_has_set_moving_may_be_going_anywhere() {
    let bench = Bench::of("ms2000");
    let rig = bench.open(CLAMP);
    rig.move_to([("z", um(-1500.0))]).unwrap();
    let stage = rig.only_controller().unwrap();
    stage.send("MOVE", &Fields::new().with("x", 450_000_i64), Consent::Withheld).unwrap();
    assert_fails(rig.move_to([("z", um(0.0))]), OutOfBounds, "something else has set x moving");
    rig.move_to([("z", um(-1200.0))]).unwrap();
    rig.stop().unwrap();
    rig.move_to([("z", um(0.0))]).unwrap();
}

#[test]
fn the_way_back_is_not_taken_from_a_false_origin() {
    for (model, channel) in
        [("sm1,devices=1", "1"), ("mac5000", "z"), ("1811", "1"), ("kdc101", "1")]
    {
        let bench = Bench::new(&[("focus", model), ("stage", "ms2000")]);
        let rig = bench.open(&format!(
            "axes.x = {{ controller = 'stage' }}
             axes.z = {{ controller = 'focus', channel = '{channel}', min = '-100um', max = '3050um' }}
             retract = {{ axis = 'z', max = '2900um', before = ['x'] }}"
        ));
        let z = rig.axis("z").unwrap();
        if z.status().unwrap().homed.is_some() {
            z.home().unwrap();
        }
        z.move_to(um(3000.0)).unwrap();
        let travel = rig.axis("x").unwrap().start_move_to(mm(45.0)).unwrap();
        rig.sleep(seconds(2.0));
        let retracted = bench.simulator().true_position(channel).unwrap();
        bench.simulator().inject("power-cycle:now").unwrap();
        assert_fails(travel.wait(), PowerCycled, "z stays retracted");
        rig.sleep(seconds(5.0));
        assert_eq!(bench.simulator().true_position(channel), Ok(retracted), "{model}");
    }
}

#[test]
fn a_later_leg_that_has_become_unsafe_is_no_refusal() {
    let bench = Bench::of("ms2000");
    let rig = bench.open(MICROSCOPE);
    let travel = rig.start_move(&Move::new().to("x", mm(45.0))).unwrap();
    rig.sleep(seconds(1.0));
    let stage = rig.only_controller().unwrap();
    stage.send("MOVE", &Fields::new().with("y", -350_000_i64), Consent::Withheld).unwrap();
    assert_fails(travel.wait(), Stopped, "z stays retracted");
    assert_eq!(bench.um("z"), -200.0);
}

#[test]
fn a_refusal_by_one_controller_moves_nothing_on_another() {
    let bench = Bench::new(&[("line", "ms2000"), ("piezo", "kpz101")]);
    let rig = bench.open("axes.x.controller = 'line'\naxes.piezo.controller = 'piezo'");
    assert_fails(rig.move_to([("x", mm(10.0)), ("piezo", um(5.0))]), Unsupported, "loop is open");
    assert!(rig.start_home(["x", "piezo"]).is_err_and(|error| error.kind().is_refusal()));
    rig.sleep(seconds(1.0));
    assert_eq!(bench.um("x"), 0.0);
}

#[test]
fn no_counter_is_set_unless_all_can_be() {
    let bench = Bench::of("ms2000");
    let rig = bench.open("[axes.x]\n[axes.y]\n[axes.z]\nmax = '1mm'");
    rig.move_to([("x", mm(1.0))]).unwrap();
    assert_fails(rig.set_positions([("x", mm(0.0)), ("z", mm(0.0))]), OutOfBounds, "would shift");
    let _moving = rig.axis("y").unwrap().start_move_to(mm(9.0)).unwrap();
    assert_fails(rig.set_positions([("x", mm(0.0)), ("y", mm(0.0))]), Busy, "stop it first");
    assert_eq!(rig.positions().unwrap()["x"].value, 1000.0);
}

#[test]
fn a_check_reads_only_the_axes_that_it_needs() {
    let bench = Bench::new(&[("stage", "ms2000"), ("focus", "1811"), ("other", "kdc101")]);
    let rig = bench.open(&format!(
        "axes = {{ x.controller = 'stage', z.controller = 'focus', w.controller = 'other' }}\n{CLAMP}"
    ));
    rig.move_to([("z", um(-1500.0))]).unwrap();
    bench.simulators[1..].iter().for_each(|dead| dead.inject("missing:1").unwrap());
    let (near, began) = (Move::new().to("x", um(10.0)), rig.now());
    rig.check(std::slice::from_ref(&near)).unwrap();
    rig.start_move(&near).unwrap().wait().unwrap();
    assert!(rig.now() - began < seconds(0.5));

    bench.simulators[1].inject("unplug:now").unwrap();
    assert_fails(rig.move_to([("x", mm(45.0))]), LinkLost, "axis z");
}

#[test]
fn a_setting_that_moves_a_guarded_axis_needs_consent() {
    let (free, guarded) = (Bench::of("ms2000"), Bench::of("ms2000"));
    free.open("").set("ttl_input_mode", "ring_buffer").unwrap();
    let rig = guarded.open(CLAMP);
    assert_fails(rig.set("ttl_input_mode", "ring_buffer"), NeedsConsent, "not checked");
    rig.set("ttl_input_mode", "report").unwrap();
}

#[test]
fn a_move_to_the_face_of_a_zone_is_not_failed_by_a_later_one_that_was_accepted() {
    let bench = Bench::new(&[("a", "kdc101"), ("b", "kdc101")]);
    let rig = bench.open(
        "axes.x = { controller = 'a', channel = '1' }
         axes.y = { controller = 'b', channel = '1', backlash = '60um' }
         zones.post = { x.min = '1mm', y.min = '2mm' }",
    );
    rig.start_home_with(["x", "y"], Consent::Given).unwrap().wait().unwrap();
    let y = rig.axis("y").unwrap().start_move_to(um(2000.2)).unwrap();
    rig.move_to([("x", mm(3.0))]).unwrap();
    y.wait().unwrap();
}

/// With rotary encoders the controller approaches every target from 40 um below.
#[test]
fn the_controllers_own_backlash_correction_counts_for_zones_and_retraction() {
    let bench = Bench::of("ms2000,encoder=rotary");
    bench.open("").move_to([("y", um(-980.0)), ("z", um(1100.0))]).unwrap();
    let rig = bench.open(
        "zones.wall = { y = { max = '-1mm' } }
         retract = { axis = 'z', min = '1mm', before = ['x'] }",
    );
    let _travel = rig.axis("x").unwrap().start_move_to(mm(50.0)).unwrap();
    assert_fails(rig.move_to([("z", um(1020.0))]), OutOfBounds, "must stay retracted");
    assert_fails(rig.move_to([("y", um(-990.0))]), OutOfBounds, "the zone `wall`");

    // A step of less than the tolerance sets the correction off too, and is not worth it.
    bench.simulator().record_path(seconds(0.001));
    for y in [-980.1, -980.2, -980.2] {
        rig.move_to([("y", um(y))]).unwrap();
    }
    let lowest = bench.simulator().take_path().iter().map(|at| at.counts[1]).fold(0.0, f64::min);
    assert!(lowest > -10_000.5, "{lowest}");
}
