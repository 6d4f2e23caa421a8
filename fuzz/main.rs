//! Feeds the target named in `FUZZ_TARGET`, after putting its seeds in the folder `FUZZ_CORPUS`.
#![no_main]

#[path = "../crates/leadscrew/tests/arbitrary/targets/mod.rs"]
mod targets;

use std::sync::LazyLock;

use targets::{
    DECODERS, LISTS, LOGS, RIGS, SETTINGS, SIMULATORS, TEXT_LISTS, TRACES, Target, WORKBOOKS,
    XML_LISTS,
};

static TARGET: LazyLock<Target> = LazyLock::new(|| {
    let name = std::env::var("FUZZ_TARGET").expect("FUZZ_TARGET is set");
    let mut all = [
        DECODERS, SIMULATORS, TRACES, LISTS, XML_LISTS, TEXT_LISTS, WORKBOOKS, RIGS, SETTINGS, LOGS,
    ]
    .into_iter();
    all.find(|target| target.name == name).expect("the target exists")
});

fn plant_seeds() {
    let Ok(corpus) = std::env::var("FUZZ_CORPUS") else { return };
    for (number, seed) in (TARGET.seeds)().iter().enumerate() {
        std::fs::write(format!("{corpus}/seed-{number}"), seed).expect("the corpus is writable");
    }
}

libfuzzer_sys::fuzz_target!(init: plant_seeds(), |input: &[u8]| {
    (TARGET.feed)(input);
});
