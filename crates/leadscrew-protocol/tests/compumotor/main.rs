//! The Compumotor's protocol, against the manual's examples and arithmetic.

mod bridge;
mod commands;
mod decoder;
#[path = "../common/lists.rs"]
mod lists;

use leadscrew_protocol::compumotor::PROTOCOL;
use leadscrew_protocol::{Decoded, Direction, text};
use proptest::test_runner::{Config, RngSeed};

fn hex(text: &str) -> Vec<u8> {
    text::parse_hex(text).unwrap()
}

fn decode(direction: Option<Direction>, bytes: &[u8]) -> Vec<Decoded> {
    let mut decoder = PROTOCOL.decoder();
    [decoder.feed(direction, bytes), decoder.finish()].concat()
}

fn seeded() -> Config {
    Config { rng_seed: RngSeed::Fixed(1811), failure_persistence: None, ..Config::default() }
}
