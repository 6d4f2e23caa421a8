//! The self-test against sound and faulty simulators.

use std::ops::ControlFlow;

use leadscrew::diagnose::{Check, SelfTest, Verdict};
use leadscrew::protocol::Protocol;
use leadscrew::protocol::declare::Effect;
use leadscrew::{ErrorKind, OpenOptions, Rig, mm, um};

use crate::MODELS;
use crate::common::{Bench, nonempty, seconds};

fn run(test: &SelfTest) -> Vec<Check> {
    let mut checks = Vec::new();
    test.run(|check| {
        checks.push(check);
        ControlFlow::Continue(())
    });
    checks
}

fn failures(checks: &[Check]) -> Vec<&Check> {
    checks.iter().filter(|check| check.verdict == Verdict::Failed).collect()
}

#[test]
fn without_a_range_every_model_passes_and_nothing_is_told_to_move() {
    for model in nonempty(leadscrew::sim::models()) {
        let (sender, messages) = std::sync::mpsc::channel();
        let options = OpenOptions::new().trace(move |m| _ = sender.send(m.decoded.name));
        let rig = options.open(&format!("sim:{},seed=1", model.name)).unwrap();
        let checks = run(&SelfTest::new(&rig));
        assert_eq!(failures(&checks), Vec::<&Check>::new(), "{}", model.name);
        assert!(checks.iter().any(|check| check.verdict == Verdict::Passed), "{}", model.name);

        let mut moving = Protocol::named(model.protocol).unwrap().commands();
        moving.retain(|command| command.effect == Effect::Moves);
        let moved = messages.try_iter().find(|name| moving.iter().any(|c| c.name == name));
        assert_eq!(moved, None, "{}", model.name);
    }
}

#[test]
fn an_axis_stays_in_its_range_and_comes_back() {
    for model in MODELS {
        let bench = Bench::new(&format!("sim:{model}"));
        let stage = bench.first_axis();
        let (start, info) = (stage.truth(), stage.axis.info());
        let backlash = stage.axis.profile().unwrap().backlash / info.step;
        let test = SelfTest::new(&bench.rig).moving(&info.name, leadscrew::counts(stage.reach));
        let origin = bench.sim.true_position(&info.name).unwrap();
        bench.sim.record_path(seconds(0.01));
        let checks = run(&test.unwrap());
        assert_eq!(failures(&checks), Vec::<&Check>::new(), "{model}");

        let path: Vec<_> = bench.sim.take_path().iter().map(|s| s.counts[0] - origin).collect();
        let slack = stage.tolerance() + backlash.abs();
        assert!(path.iter().all(|at| (-slack..=stage.reach + slack).contains(at)), "{model}");
        assert!(path.iter().any(|at| *at > stage.reach - slack), "{model}");
        stage.assert_rests_at(start);
    }
}

#[test]
fn a_failed_move_is_reported_and_is_the_last() {
    let rig = Rig::open("sim:ms2000,seed=1,fault=stall").unwrap();
    let test = SelfTest::new(&rig).moving("x", mm(1.0)).unwrap().moving("y", mm(1.0)).unwrap();
    let checks = run(&test);
    assert_eq!(failures(&checks), [checks.last().unwrap()]);
    assert!(checks.last().unwrap().detail.contains("stalled"));
    assert_eq!(rig.simulator().unwrap().true_position("y"), Ok(0.0));
}

#[test]
fn a_range_that_is_not_small_or_not_measurable_is_refused() {
    let rig = Rig::open("sim:ms2000,seed=1").unwrap();
    for range in [mm(5.1), mm(-6.0), um(0.1)] {
        let error = SelfTest::new(&rig).moving("x", range).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Invalid, "{error}");
    }
}
