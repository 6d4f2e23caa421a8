//! The long rig campaign: `cargo bench --bench rig_campaign [-- OPERATIONS [FIRST_SEED]]`.
//! `LEADSCREW_TRACE=1` prints each operation, and `=wire` the wire too.

#[allow(dead_code)]
#[path = "../tests/safety/campaign/mod.rs"]
mod campaign;

use std::process::ExitCode;

use campaign::{OPERATIONS_PER_SEED, campaign};

fn main() -> ExitCode {
    let words: Vec<_> = std::env::args().skip(1).filter(|word| word != "--bench").collect();
    let number = |index: usize| words.get(index).map(|word| word.parse().expect("a whole number"));
    let (operations, first): (u64, _) = (number(0).unwrap_or(200_000), number(1).unwrap_or(0));
    let tally = campaign(first..first + operations.div_ceil(OPERATIONS_PER_SEED), None);
    tally.counts.iter().for_each(|(what, count)| println!("{count:>8} {what}"));
    tally.breaches.iter().for_each(|(seed, breach)| println!("seed {seed}: {breach}"));
    println!("{} breaches", tally.breaches.len());
    if tally.breaches.is_empty() { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}
