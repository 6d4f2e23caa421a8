//! Days in the lab that go wrong: random operations and mishaps on random rigs, in virtual time.
//! The user recovers by doing what each error advises, and the simulators' true paths are judged.

mod advice;
mod judge;
mod lab;
mod layout;
mod operations;
mod paths;

use std::collections::BTreeMap;
use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};

use lab::Lab;

pub const OPERATIONS_PER_SEED: u64 = 100;

/// A guard that the rig is opened without, while the judge still expects it.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Guard {
    Limits,
    Zones,
    Retraction,
    StateFiles,
}

#[derive(Debug, Default)]
pub struct Tally {
    /// How often each kind of operation, outcome and cure came about.
    pub counts: BTreeMap<String, u64>,
    /// The first breach of each seed that had one.
    pub breaches: Vec<(u64, String)>,
}

pub fn campaign(seeds: Range<u64>, without: Option<Guard>) -> Tally {
    let mut tally = Tally::default();
    assert!(!seeds.is_empty(), "the campaign has no seeds");
    for seed in seeds {
        let day = catch_unwind(AssertUnwindSafe(|| {
            let mut lab = Lab::new(seed, without);
            let done = (0..OPERATIONS_PER_SEED).try_for_each(|_| lab.operate());
            let done = done.and_then(|()| lab.go_home());
            lab.counts
                .iter()
                .for_each(|(what, n)| *tally.counts.entry(what.clone()).or_default() += n);
            done
        }));
        tally
            .breaches
            .extend(day.unwrap_or(Err("panic".into())).err().map(|breach| (seed, breach)));
    }
    tally
}
