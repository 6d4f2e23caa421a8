//! No bytes may make anything panic, hang or lose count. `scripts/fuzz` searches further.

mod targets;

use fastrand::Rng;
use targets::Target;

/// `sample` with from all to a few of its bytes replaced.
fn garbled(sample: &[u8], random: &mut Rng) -> Vec<u8> {
    let (one_in, mut input) = ([1, 5, 40, 1000][random.usize(..4)], sample.to_vec());
    // The first byte says what the rest is for.
    for byte in &mut input[1..] {
        match random.u16(..one_in) {
            0 if byte.is_ascii_hexdigit() && one_in > 5 => *byte = random.digit(16) as u8,
            0 => *byte = random.u8(..),
            _ => {}
        }
    }
    input
}

const WORDS: &str = "0 -1 -0 1e308 -1e308 1e-320 4294967295 18446744073709551616 nan .nan inf null true \
                     [] {} '' \"\" [[0,0]] 1e308mm 1e-300um 0um 5deg 9counts 1e30s µ \u{feff} é \" , ; = [ {";

/// Noise, or `sample` with words, lines and bytes changed.
fn reworded(sample: &[u8], random: &mut Rng) -> Vec<u8> {
    let is_word = |c: char| c.is_alphanumeric() || ".-_".contains(c);
    let mut text = String::from_utf8_lossy(sample).into_owned();
    for _ in 0..random.usize(..3) {
        let words: Vec<_> = text.split(|c| !is_word(c)).filter(|word| !word.is_empty()).collect();
        let numbers = words.iter().filter(|word| word.contains(char::is_numeric));
        let lines: Vec<_> = text.lines().collect();
        let (old, new) = match random.u8(..5) {
            0 => (random.choice(lines.iter().copied()), random.choice(lines.iter().copied())),
            1 => (random.choice(words.iter().copied()), random.choice(words.iter().copied())),
            _ => (
                random.choice(numbers.copied().collect::<Vec<_>>()),
                random.choice(WORDS.split(' ').collect::<Vec<_>>()),
            ),
        };
        let (Some(old), Some(new)) = (old, new) else { continue };
        let start = old.as_ptr().addr() - text.as_ptr().addr();
        text = [&text[..start], new, &text[start + old.len()..]].concat();
    }
    let mut bytes = match random.u8(..16) {
        0 => text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        _ => text.into_bytes(),
    };
    let at = random.usize(..bytes.len().max(1));
    match random.u8(..12) {
        0 => bytes = (0..random.usize(..200)).map(|_| random.u8(..)).collect(),
        1 => bytes.truncate(at),
        2 => bytes.insert(at, random.u8(..)),
        3 => drop(bytes.drain(at..bytes.len().min(at + random.usize(1..4)))),
        _ => {}
    }
    bytes
}

/// Feeds `target` so many mutations of each of its seeds, and returns how many of each it refused.
fn survives(target: &Target, rounds: u64, mutate: fn(&[u8], &mut Rng) -> Vec<u8>) -> Vec<u64> {
    let feed = |input: &[u8]| {
        let outcome = std::panic::catch_unwind(|| (target.feed)(input));
        outcome.unwrap_or_else(|_| panic!("{}: {}", target.name, input.escape_ascii()))
    };
    let refusals = |(sample, number): (Vec<u8>, u64)| {
        assert!(feed(&sample), "{} is refused", sample.escape_ascii());
        let mut random = Rng::with_seed(number);
        (0..rounds).map(|_| u64::from(!feed(&mutate(&sample, &mut random)))).sum()
    };
    let seeds = (target.seeds)();
    assert!(!seeds.is_empty(), "{} has no seeds", target.name);
    seeds.into_iter().zip(1..).map(refusals).collect()
}

/// Mutations that are nearly all refused, or all accepted, would prove little.
fn reader_survives(target: &Target, rounds: u64) {
    let refused = survives(target, rounds, reworded);
    let is_mixed = |refused| (rounds / 10..rounds * 9 / 10).contains(refused);
    assert!(refused.iter().all(is_mixed), "{refused:?} of {rounds} each were refused");
}

#[test]
fn decoders_account_for_every_byte_however_they_are_chunked() {
    survives(&targets::DECODERS, 150, garbled);
}

#[test]
fn simulators_survive_mangled_traffic() {
    survives(&targets::SIMULATORS, 8, garbled);
}

#[test]
fn drivers_survive_mangled_traces() {
    survives(&targets::TRACES, 100, garbled);
}

#[test]
fn position_lists_that_are_accepted_can_be_written_and_ordered() {
    reader_survives(&targets::LISTS, 400);
}

#[test]
fn so_can_other_programs_lists() {
    reader_survives(&targets::XML_LISTS, 300);
    reader_survives(&targets::TEXT_LISTS, 300);
    reader_survives(&targets::WORKBOOKS, 200);
}

#[test]
fn rig_files_that_are_accepted_can_check_a_move() {
    reader_survives(&targets::RIGS, 400);
}

#[test]
fn no_saved_settings_move_anything() {
    reader_survives(&targets::SETTINGS, 200);
}

#[test]
fn no_run_log_loses_a_point() {
    reader_survives(&targets::LOGS, 1000);
}
