//! Offsets and marks, which change numbers and never places.

use leadscrew::ErrorKind::{Busy, Invalid, OutOfBounds, Unreferenced};
use leadscrew::{Rig, Trigger, mm, um};

use super::{Bench, MICROSCOPE, assert_fails, seconds};

const NO_AXES: [&str; 0] = [];

fn go(rig: &Rig, name: &str) {
    rig.start_move(&rig.named_position(name).unwrap()).unwrap().wait().unwrap();
}

#[test]
fn limits_zones_retraction_and_named_positions_stay_where_they_are() {
    let (bench, rules) =
        (Bench::of("ms2000"), format!("{MICROSCOPE}\npositions.load = {{ x = 1, z = -300 }}"));
    let rig = bench.open(&rules);
    rig.move_to([("x", mm(30.0)), ("y", mm(-34.0)), ("z", um(100.0))]).unwrap();
    let zeroed = rig.set_offsets(["x", "y", "z"].map(|axis| (axis, um(0.0)))).unwrap();
    assert!(zeroed.iter().all(|(_, at)| at.value == 0.0), "{zeroed:?}");
    drop(rig);

    let rig = bench.open(&rules);
    assert_eq!(rig.info().axis("x").unwrap().user_offset, -30_000.0);
    assert_fails(rig.move_to([("z", um(401.0))]), OutOfBounds, "(-2100 um to 400 um)");
    assert_fails(rig.move_to([("x", mm(10.1))]), OutOfBounds, "clamp");
    bench.simulator().record_path(seconds(0.01));
    rig.move_to([("x", mm(9.9))]).unwrap();
    assert_eq!(["x", "y", "z"].map(|axis| bench.um(axis)), [39_900.0, -34_000.0, 100.0]);
    let path = bench.simulator().take_path();
    let on_the_way = path.iter().filter(|at| (310_000.0..390_000.0).contains(&at.counts[0]));
    assert_eq!(on_the_way.map(|at| at.counts[2].round()).reduce(f64::max), Some(-2000.0));
    go(&rig, "load");
    assert_eq!(["x", "z"].map(|axis| bench.um(axis)), [1000.0, -300.0]);

    assert_eq!(rig.clear_offsets(["x"]).unwrap()["x"].value, 1000.0);
    assert_eq!(rig.positions().unwrap()["z"].value, -400.0);
    rig.clear_offsets(NO_AXES).unwrap();
    drop(rig);
    assert_eq!(bench.open(&rules).positions().unwrap()["z"].value, -300.0);
}

#[test]
fn an_offset_is_refused_while_the_rig_moves_is_armed_or_has_no_origin() {
    let bench = Bench::of("ms2000");
    let rig = bench.open(MICROSCOPE);
    let moving = rig.axis("y").unwrap().start_move_to(mm(1.0)).unwrap();
    assert_fails(rig.set_offsets([("x", mm(5.0))]), Busy, "while the rig moves");
    assert_fails(rig.mark("here", ["y"]), Busy, "at rest");
    assert_eq!(moving.wait().unwrap().value, 1000.0);

    let sequence = rig.sequence(&["z"], &[vec![um(1.0)], vec![um(2.0)]]).unwrap();
    sequence.arm(Trigger::Ttl).unwrap();
    assert_fails(rig.set_offsets([("x", mm(5.0))]), Busy, "armed");
    sequence.disarm().unwrap();

    bench.simulator().inject("power-cycle:now").unwrap();
    rig.sleep(seconds(5.0));
    assert_fails(rig.set_offsets([("x", mm(5.0))]), Unreferenced, "untrusted");
    assert_fails(rig.mark("here", NO_AXES), Unreferenced, "untrusted");
    assert!(
        rig.info().axes.iter().all(|axis| axis.user_offset == 0.0) && rig.info().marks.is_empty()
    );
}

#[test]
fn a_mark_is_a_place_whatever_it_is_later_called() {
    let bench = Bench::new(&[("stage", "ms2000"), ("focus", "mac5000")]);
    let rules = "axes.x = { controller = 'stage', direction = -1 }
        axes.z = { controller = 'focus', channel = 'x', step = '0.1um' }
        positions.load = { x = '0mm' }";
    let truth = || [bench.um("x"), bench.simulators[1].true_position("x").unwrap().round() / 10.0];
    let rig = bench.open(rules);
    rig.move_to([("x", um(700.0)), ("z", um(40.0))]).unwrap();
    rig.mark("Cell 1", NO_AXES).unwrap();
    assert_fails(rig.mark("LOAD", NO_AXES), Invalid, "already has");
    assert_fails(rig.mark("x=1", NO_AXES), Invalid, "a mark's name");
    rig.move_to([("x", um(0.0)), ("z", um(100.0))]).unwrap();
    rig.set_offsets([("x", um(5000.0))]).unwrap();
    rig.set_positions([("z", um(0.0))]).unwrap();
    drop(rig);

    let rig = bench.open(rules);
    go(&rig, "cell 1");
    assert_eq!((truth(), &rig.info().marks[..]), ([-700.0, 40.0], &["Cell 1".to_owned()][..]));
    assert_eq!(rig.positions().unwrap()["x"].value, 5700.0);
    assert_fails(rig.clear_mark("load"), Invalid, "mark");
    rig.clear_mark("cell 1").unwrap();
    drop(rig);
    assert_fails(bench.open(rules).named_position("cell 1"), Invalid, "position");
}

#[test]
fn marks_go_with_an_origin_that_cannot_be_given_back() {
    let bench = Bench::of("sm1");
    let rig = bench.open("axes.x = { channel = '1', step = '0.1um' }");
    rig.move_to([("x", um(100.0))]).unwrap();
    rig.mark("cell", NO_AXES).unwrap();
    bench.simulator().inject("power-cycle:now").unwrap();
    rig.sleep(seconds(5.0));
    rig.set_positions([("x", um(0.0))]).unwrap();
    assert_fails(rig.named_position("cell"), Invalid, "position");
}

#[test]
fn a_virtual_axis_and_its_real_one_each_have_their_own_offset() {
    let (bench, rules) =
        (Bench::of("ms2000"), "axes.delay = { along = 'x', passes = 4, unit = 'ps' }");
    let rig = bench.open(rules);
    rig.move_to([("x", um(749.5))]).unwrap();
    assert!((rig.positions().unwrap()["delay"].value - 10.0).abs() < 0.001);
    rig.set_offsets([("delay", "0ps".parse().unwrap())]).unwrap();
    rig.set_offsets([("x", mm(20.0))]).unwrap();
    drop(rig);
    let rig = bench.open(rules);
    rig.move_to([("delay", "-10ps".parse().unwrap())]).unwrap();
    assert_eq!(bench.um("x"), 0.0);
}
