//! Moves under mixed faults, judged by the simulator's true position.

use std::collections::BTreeMap;
use std::ops::Range;

use leadscrew::{ErrorKind, Result, counts};

use super::{Bench, Stage, seconds};

const NOISE: [&str; 6] =
    ["drop:0.003", "flip:0.003", "insert:0.003", "cut:0.02", "late:0.02", "missing:0.02"];
const ACCIDENTS: [&str; 4] = ["stall", "limit", "unplug", "power-cycle"];

/// A garbled command can be a valid one that changes a setting. A new controller for each seed keeps
/// such damage from piling up.
pub const MOVES_PER_SEED: u64 = 50;

pub fn survives_mixed_faults(address: &str) {
    let (outcomes, broken) = campaign(address, 0..3);
    assert_eq!(broken, [0; 0], "{address} broke the contract with these seeds");
    assert!(outcomes["Arrived"] > 75 && outcomes.len() > 1, "{outcomes:?}");
}

/// How often moves ended in each way, and the seeds with which the contract was broken.
pub fn campaign(address: &str, seeds: Range<u64>) -> (BTreeMap<String, u64>, Vec<u64>) {
    let (mut outcomes, mut broken) = (BTreeMap::new(), Vec::new());
    for seed in seeds {
        match std::panic::catch_unwind(|| moves(address, seed)) {
            Ok(ends) => ends.into_iter().for_each(|end| *outcomes.entry(end).or_default() += 1),
            Err(_) => broken.push(seed),
        }
    }
    (outcomes, broken)
}

/// How each move ended.
fn moves(address: &str, seed: u64) -> Vec<String> {
    let bench = Bench::new(&format!("{address},seed={seed}"));
    let (mut stages, mut random) = (bench.stages(), fastrand::Rng::with_seed(seed));
    let one_move = |number| {
        let mut faults: Vec<_> = NOISE.into_iter().filter(|_| random.u8(..3) == 0).collect();
        faults.extend(ACCIDENTS.into_iter().find(|_| random.u8(..50) == 0));
        let case = format!("{address},seed={seed}, move {number}, {faults:?}");
        let stage = random.usize(..stages.len());
        let before: Vec<_> = stages.iter().map(Stage::truth).collect();
        let outcome = attempt(&bench, &stages[stage], &faults, &mut random, &case);
        for other in (0..stages.len()).filter(|other| *other != stage && outcome.is_ok()) {
            let (other, from) = (&stages[other], before[other]);
            let stayed = !other.is_moving() && (other.truth() - from).abs() <= other.tolerance();
            assert!(stayed, "{case}: axis {} moved too", other.axis.name());
        }
        if outcome.is_err() || faults.iter().any(|fault| ACCIDENTS.contains(fault)) {
            recover(&bench, &mut stages, stage, &case);
        }
        outcome.map_or_else(|error| format!("{:?}", error.kind()), |()| "Arrived".into())
    };
    (0..MOVES_PER_SEED).map(one_move).collect()
}

fn attempt(
    bench: &Bench,
    stage: &Stage,
    faults: &[&str],
    random: &mut fastrand::Rng,
    case: &str,
) -> Result<()> {
    let (from, began) = (stage.truth(), bench.rig.now());
    let towards = stage.at(0.2 + 0.2 * random.f64()).value;
    let distance = (towards - from).round();
    let relative = random.bool();
    let_the_worker_finish(bench);
    faults.iter().for_each(|fault| bench.sim.inject(fault).unwrap());
    let result = match relative {
        true => stage.axis.move_by(counts(distance)),
        false => stage.axis.move_to(counts(towards)),
    };
    let (truth, moving) = (stage.truth(), stage.is_moving());
    let_the_worker_finish(bench);
    bench.sim.clear_faults();

    let slack = stage.tolerance() * if relative { 3.0 } else { 1.5 };
    assert!(bench.rig.now() - began < seconds(300.0), "{case}: took {:?}", bench.rig.now() - began);
    if let Ok(reached) = &result {
        assert!(
            (truth - towards).abs() <= slack,
            "{case}: said {reached:?}, but is at {truth}, not {towards}"
        );
        assert!(!moving, "{case}: still moving");
    }
    let twice = (truth - from - 2.0 * distance).abs() < 1.0 && distance.abs() > 10.0 * slack;
    assert!(!(relative && twice), "{case}: moved twice");
    result.map(drop)
}

/// It may still be sending a keep-alive, and whether faults meet that must not be left to chance.
fn let_the_worker_finish(bench: &Bench) {
    bench.rig.sleep(seconds(1e-6));
}

/// With the fault gone, the next move must work.
fn recover(bench: &Bench, stages: &mut [Stage], used: usize, case: &str) {
    bench.rig.sleep(seconds(15.0));
    let status = bench.rig.status().unwrap_or_else(|error| panic!("{case}: no recovery: {error}"));
    for stage in stages.iter_mut() {
        if !status[stage.axis.name()].trusted {
            let refusal = stage.axis.move_to(stage.at(0.3)).unwrap_err();
            assert_eq!(refusal.kind(), ErrorKind::Unreferenced, "{case}");
            // The user knows where the stage is, as they would by homing it.
            if stage.axis.set_position(counts(stage.truth().round())).is_err() {
                stage.axis.accept_position().unwrap();
            }
            stage.calibrate();
        }
    }
    let stage = &stages[used];
    stage
        .axis
        .move_to(stage.at(0.3))
        .unwrap_or_else(|error| panic!("{case}: no recovery: {error}"));
    let miss = (stage.truth() - stage.at(0.3).value).abs();
    assert!(miss <= 1.5 * stage.tolerance(), "{case}: after recovery it is {miss} counts off");
}
