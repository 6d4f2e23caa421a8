//! The SM1's protocol, against the manual's examples and arithmetic.

mod blocks;
mod decoder;
mod handshake;
#[path = "../common/lists.rs"]
mod lists;

fn seeded() -> proptest::test_runner::Config {
    proptest::test_runner::Config {
        rng_seed: proptest::test_runner::RngSeed::Fixed(1),
        failure_persistence: None,
        ..Default::default()
    }
}

/// Arbitrary bytes, rich in pieces of the protocol.
fn noise() -> impl proptest::strategy::Strategy<Value = Vec<u8>> {
    use proptest::prelude::*;
    const PIECES: &[&[u8]] = &[
        b"\x02",
        b"\x10",
        b"\x06",
        b"\x15",
        b"\x10\x03",
        b"#1",
        b"#3?P7?\x10\x03",
        b":",
        b"!GF",
        b"P",
        b"+99999",
        b"-01.234,",
        b".49",
        b"E+",
        b"F0E",
        b"!RU",
        b"99999",
    ];
    let piece = prop_oneof![
        3 => prop::sample::select(PIECES).prop_map(<[u8]>::to_vec),
        1 => prop::collection::vec(any::<u8>(), 1..4),
    ];
    prop::collection::vec(piece, 0..60).prop_map(|pieces| pieces.concat())
}
