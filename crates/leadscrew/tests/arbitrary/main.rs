//! No bytes may make anything panic, hang or lose count. `scripts/fuzz` searches further.

mod targets;

use targets::Target;

/// Feeds `target` each of its seeds `rounds` times, with from all to a few of the bytes replaced.
fn survives(target: Target, rounds: usize) {
    let mut random = fastrand::Rng::with_seed(1);
    for (number, seed) in (target.seeds)().iter().enumerate() {
        for round in 0..rounds {
            let (one_in, mut input) = ([1, 5, 40, 1000][round % 4], seed.clone());
            // The first byte says what the rest is for.
            for byte in &mut input[1..] {
                match random.u16(..one_in) {
                    0 if byte.is_ascii_hexdigit() && one_in > 5 => *byte = random.digit(16) as u8,
                    0 => *byte = random.u8(..),
                    _ => {}
                }
            }
            println!("{}: seed {number}, round {round}", target.name);
            (target.feed)(&input);
        }
    }
}

#[test]
fn decoders_account_for_every_byte_however_they_are_chunked() {
    survives(targets::DECODERS, 150);
}

#[test]
fn simulators_survive_mangled_traffic() {
    survives(targets::SIMULATORS, 8);
}

#[test]
fn drivers_survive_mangled_traces() {
    survives(targets::TRACES, 100);
}

#[test]
fn readers_survive_mangled_files() {
    survives(targets::FILES, 20);
}
