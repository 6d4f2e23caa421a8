//! The long fault campaign: `cargo bench --bench campaign [-- ADDRESS [MOVES [FIRST_SEED]]]`.
//! `LEADSCREW_TRACE=1` prints the wire.

#[path = "../tests/common/mod.rs"]
mod common;

use std::process::ExitCode;

use common::campaign::{MOVES_PER_SEED, Tally, campaign};

const ADDRESSES: [&str; 8] = [
    "sim:kdc101",
    "sim:ms2000",
    "sim:ms2000,format=low",
    "sim:tiger",
    "sim:mac5000",
    "sim:mac5000,format=low",
    "sim:sm1",
    "sim:1811",
];

fn main() -> ExitCode {
    common::assert_every_family(ADDRESSES);
    let words: Vec<_> = std::env::args().skip(1).filter(|word| word != "--bench").collect();
    let number = |index: usize| words.get(index).map(|word| word.parse().expect("a whole number"));
    let (moves, first): (u64, _) = (number(1).unwrap_or(100_000), number(2).unwrap_or(0));
    let mut status = ExitCode::SUCCESS;
    for address in words.first().map_or(ADDRESSES.to_vec(), |address| vec![address]) {
        let Tally { outcomes, broken, excursions } =
            campaign(address, first..first + moves.div_ceil(MOVES_PER_SEED));
        println!("{address}: {outcomes:?}; seeds that broke the contract: {broken:?}");
        let far = excursions.iter().filter(|(um, _)| *um > 1000.0).count();
        let worst = &excursions[..excursions.len().min(8)];
        println!(
            "  {far} excursions of over 1 mm; the worst, in um and with their seeds: {worst:?}"
        );
        if !broken.is_empty() {
            status = ExitCode::FAILURE;
        }
    }
    status
}
