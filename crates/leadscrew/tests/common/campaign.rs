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

/// What came of some moves.
#[derive(Debug, Default)]
pub struct Tally {
    /// How often moves ended in each way.
    pub outcomes: BTreeMap<String, u64>,
    /// The seeds with which the contract was broken.
    pub broken: Vec<u64>,
    /// How far, in um, a stage truly left the stretch between its start and its target, with the
    /// seed. Only those of over 0.1 mm are kept, the worst first.
    pub excursions: Vec<(f64, u64)>,
}

pub fn survives_mixed_faults(address: &str) {
    let Tally { outcomes, broken, .. } = campaign(address, 0..3);
    assert_eq!(broken, [0; 0], "{address} broke the contract with these seeds");
    assert!(outcomes["Arrived"] > 75 && outcomes.len() > 1, "{outcomes:?}");
}

pub fn campaign(address: &str, seeds: Range<u64>) -> Tally {
    let mut tally = Tally::default();
    assert!(!seeds.is_empty(), "the campaign has no seeds");
    for seed in seeds {
        let ends = std::panic::catch_unwind(|| moves(address, seed));
        tally.broken.extend(ends.is_err().then_some(seed));
        for (end, excursion) in ends.unwrap_or_default() {
            *tally.outcomes.entry(end).or_default() += 1;
            tally.excursions.extend((excursion > 100.0).then_some((excursion.round(), seed)));
        }
    }
    tally.excursions.sort_by(|a, b| b.0.total_cmp(&a.0));
    tally
}

/// How each move ended, and its excursion.
fn moves(address: &str, seed: u64) -> Vec<(String, f64)> {
    let bench = Bench::new(&format!("{address},seed={seed}"));
    let (mut stages, mut random) = (bench.stages(), fastrand::Rng::with_seed(seed));
    let one_move = |number| {
        let mut faults: Vec<_> = NOISE.into_iter().filter(|_| random.u8(..3) == 0).collect();
        faults.extend(ACCIDENTS.into_iter().find(|_| random.u8(..50) == 0));
        let case = format!("{address},seed={seed}, move {number}, {faults:?}");
        let stage = random.usize(..stages.len());
        let before: Vec<_> = stages.iter().map(Stage::truth).collect();
        let towards = stages[stage].at(0.2 + 0.2 * random.f64()).value;
        let mut allowed = true_positions(&bench).into_iter().map(|at| [at, at]).collect::<Vec<_>>();
        allowed[place(&bench, &stages[stage])][1] += towards - before[stage];
        bench.sim.record_path(seconds(1.0));
        let outcome = attempt(&bench, &stages[stage], towards, &faults, random.bool(), &case);
        for other in (0..stages.len()).filter(|other| *other != stage && outcome.is_ok()) {
            let (other, from) = (&stages[other], before[other]);
            let stayed = !other.is_moving() && (other.truth() - from).abs() <= other.tolerance();
            assert!(stayed, "{case}: axis {} moved too", other.axis.name());
        }
        let has_failed = outcome.is_err() || faults.iter().any(|fault| ACCIDENTS.contains(fault));
        if has_failed {
            bench.rig.sleep(seconds(15.0));
        }
        let excursion = excursion(&bench, &stages, &allowed);
        if has_failed {
            recover(&bench, &mut stages, stage, &case);
        }
        (
            outcome.map_or_else(|error| format!("{:?}", error.kind()), |()| "Arrived".into()),
            excursion,
        )
    };
    (0..MOVES_PER_SEED).map(one_move).collect()
}

fn true_positions(bench: &Bench) -> Vec<f64> {
    bench.sim.axes().iter().map(|axis| bench.sim.true_position(axis).unwrap()).collect()
}

/// The stage's place among the simulator's.
fn place(bench: &Bench, stage: &Stage) -> usize {
    bench.sim.axes().iter().position(|name| name == stage.axis.name()).unwrap()
}

/// How far the recorded path of any stage has left the stretch that it was `allowed`.
fn excursion(bench: &Bench, stages: &[Stage], allowed: &[[f64; 2]]) -> f64 {
    let path = bench.sim.take_path();
    let worst = |stage: &Stage| {
        let place = place(bench, stage);
        let [a, b] = allowed[place];
        let beyond =
            path.iter().map(|at| (a.min(b) - at.counts[place]).max(at.counts[place] - a.max(b)));
        beyond.fold(0.0, f64::max) * stage.axis.info().step.abs()
    };
    stages.iter().map(worst).fold(0.0, f64::max)
}

fn attempt(
    bench: &Bench,
    stage: &Stage,
    towards: f64,
    faults: &[&str],
    relative: bool,
    case: &str,
) -> Result<()> {
    let (from, began) = (stage.truth(), bench.rig.now());
    let distance = (towards - from).round();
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
