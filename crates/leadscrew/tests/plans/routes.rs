//! From the simulators' true paths: no accepted move breaks a rule of the rig.

use std::time::Duration;

use leadscrew::{Axis, Consent, ErrorKind, Rig, mm, um};

use crate::open;

/// A rig whose x, y and z are each a controller of one model, with this channel.
fn rig(model: &str, channel: &str, (direction, offset, backlash): (f64, f64, i32)) -> Rig {
    let mut text = String::new();
    for name in ["x", "y", "z"] {
        text += &format!(
            "controllers.{name} = 'sim:{model},seed=1'\n\
             axes.{name} = {{ controller = '{name}', channel = '{channel}', unit = 'um', \
             direction = {direction}, offset = {offset}, backlash = {backlash}, min = -1000, \
             max = 1000 }}\n"
        );
    }
    text += "zones.post = { x = { min = 400, max = 700 }, y = { min = -600, max = 200 } }\n\
             retract = { axis = 'z', max = -300, before = ['x', 'y'] }";
    open(text).unwrap()
}

/// Starts recording an axis's true path, and returns a function that takes it, in its unit.
fn record(rig: &Rig, axis: &Axis) -> impl Fn() -> Vec<(Duration, f64)> + use<> {
    let info = axis.info().clone();
    let simulator = rig.controller(&info.controller).unwrap().simulator().unwrap();
    let index = simulator.axes().iter().position(|name| *name == info.channel).unwrap();
    let (start, truth) =
        (axis.position().unwrap(), simulator.true_position(&info.channel).unwrap());
    simulator.record_path(Duration::from_millis(2));
    move || {
        let place = |counts: f64| start.value + (counts - truth) * info.step;
        simulator.take_path().iter().map(|at| (at.time, place(at.counts[index]))).collect()
    }
}

/// `middle` is the dial position, in um, around which the model has room.
fn keeps_to_the_rules(model: &str, channel: &str, middle: f64) {
    let mut random = fastrand::Rng::with_seed(8);
    let (mut accepted, mut refused) = (0, 0);
    for case in 0..18 {
        let direction = [1.0, -1.0][case % 2];
        let offset = [-300.0, 0.0, 300.0][case / 2 % 3] - middle * direction;
        let rig = rig(model, channel, (direction, offset, [-150, 0, 150][case / 6]));
        let axes = rig.axes();
        if middle != 0.0 {
            rig.start_home_with(["z"], Consent::Given).unwrap().wait().unwrap();
            rig.move_to([("z", um(-500.0))]).unwrap();
            rig.start_home_with(["x", "y"], Consent::Given).unwrap().wait().unwrap();
            rig.move_to([("y", um(500.0))]).unwrap();
            rig.move_to([("x", um(0.0))]).unwrap();
        }
        let mut at: Vec<_> = axes.iter().map(|axis| axis.position().unwrap().value).collect();
        let paths: Vec<_> = axes.iter().map(|axis| record(&rig, axis)).collect();
        for _ in 0..16 {
            let to = [(); 3].map(|()| um(random.i32(-1100..1100).into()));
            let outcome = match random.usize(..10) {
                turn @ 0..3 => {
                    axes[turn].jog(mm(to[0].value.signum())).and_then(|jog| jog.wait()).map(drop)
                }
                3 => rig.move_by([("x", to[0]), ("z", to[2])]).map(drop),
                turn => {
                    rig.move_to(["x", "y", "z"].into_iter().zip(to).take(2 + turn % 2)).map(drop)
                }
            };
            match outcome {
                Ok(()) => accepted += 1,
                Err(error) if error.kind() == ErrorKind::OutOfBounds => refused += 1,
                Err(error) => panic!("case {case}: {error}"),
            }
        }

        let slack = axes[0].info().tolerance + axes[0].info().resolution;
        let samples =
            (0..3).flat_map(|i| paths[i]().into_iter().map(move |(time, to)| (time, i, to)));
        let mut samples: Vec<_> = samples.collect();
        samples.sort_by_key(|sample| sample.0);
        assert!(samples.len() > 100 && slack < 10.0, "case {case}: {slack}");
        let mut lowered_at = [at[0], at[1]];
        for (_, axis, position) in samples {
            at[axis] = position;
            if at[2] <= -300.0 + slack {
                lowered_at = [at[0], at[1]];
            }
            let in_zone =
                (at[0] - 550.0).abs() < 150.0 - slack && (at[1] + 200.0).abs() < 400.0 - slack;
            let dragged = (0..2).any(|i| (at[i] - lowered_at[i]).abs() > 2.0 * slack);
            assert!(
                position.abs() <= 1000.0 + slack && !in_zone && !dragged,
                "case {case}: {at:?}"
            );
        }
    }
    assert!(accepted > 100 && refused > 50, "{accepted} accepted, {refused} refused");
}

#[test]
fn on_an_ms2000() {
    keeps_to_the_rules("ms2000", "x", 0.0);
}

#[test]
fn on_a_mac5000() {
    keeps_to_the_rules("mac5000", "x", 0.0);
}

#[test]
fn on_a_kdc101() {
    keeps_to_the_rules("kdc101", "1", 2000.0);
}

#[test]
fn on_an_sm1() {
    keeps_to_the_rules("sm1,devices=1", "1", 0.0);
}

#[test]
fn on_an_1811() {
    keeps_to_the_rules("1811", "1", 0.0);
}
