//! The MAC 5000's protocol, against the manual's list, examples and arithmetic.

#[path = "../common/lists.rs"]
mod lists;

use leadscrew_protocol::Direction::{FromController, ToController};
use leadscrew_protocol::low_level::Frame;
use leadscrew_protocol::ludl::high::{self, Axis, Board, Filter, Reading, Refusal, Wheel};
use leadscrew_protocol::ludl::low::{self, Address, Efils, Emot, ModuleKind, Speed, Velocity};
use leadscrew_protocol::ludl::{Format, Input, PROTOCOL, Receiver};
use leadscrew_protocol::text::unescape;
use leadscrew_protocol::{Fields, I24, U24};
use lists::{nonempty, rows};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

const COMMANDS: &str = include_str!("../../../../testdata/ludl/commands.tsv");
const VECTORS: &str = include_str!("../../../../testdata/ludl/vectors.tsv");

#[test]
fn every_row_of_the_list_is_declared_with_its_name_and_code() {
    let specs = PROTOCOL.commands();
    assert_eq!(rows(COMMANDS).len(), 399);
    for row in rows(COMMANDS) {
        let mut named = specs.iter().filter(|spec| spec.name == row[2] && spec.code == row[3]);
        assert!(named.any(|s| row[0] == "high" || s.group.eq_ignore_ascii_case(row[1])), "{row:?}");
    }
    let binary = specs.iter().filter(|spec| !spec.group.starts_with("Text"));
    assert_eq!(binary.count(), 399 - 51, "no module has a command that the list lacks");
}

#[test]
fn every_binary_command_has_the_listed_length() {
    let binary = rows(COMMANDS).into_iter().filter_map(|row| {
        Some((ModuleKind::labelled(row[1])?, row[3].parse().ok()?, row[4].parse().ok()?, row))
    });
    for (kind, code, length, row) in nonempty(binary) {
        if leadscrew_protocol::low_level::is_read(code) {
            let (_, frame) = kind.build(1, row[2], &Fields::new()).unwrap();
            assert_eq!((frame.code, low::reply_length(&frame)), (code, length), "{row:?}");
        } else {
            let frame = Frame::write(1, code, vec![b'1'; length]).unwrap();
            assert!(matches!(kind.decode(&frame), Some(Ok(_))), "{row:?}");
        }
    }
}

#[test]
fn every_example_of_the_manual_decodes() {
    for row in nonempty(rows(VECTORS).iter().filter(|row| !row[3].contains("data field"))) {
        let mut decoder = PROTOCOL.decoder();
        let mut all = decoder.feed(Some(ToController), &unescape(row[1]).unwrap());
        all.extend(decoder.feed(Some(FromController), &unescape(row[2]).unwrap()));
        all.extend(decoder.finish());
        let is_wrong_on_purpose = row[2].starts_with(":N");
        let understood = all.iter().all(|one| one.problem.is_none() && one.name == all[0].name);
        assert_eq!(understood, !is_wrong_on_purpose, "{row:?}: {all:?}");
    }
}

#[test]
fn lines_are_built_as_the_manual_prints_them() {
    for line in
        ["ROTAT S A 4", "OPEN S2 2", "SPIN R=10000 T=-20000", "MOVE X=10000 Y10", "VOLT I=9"]
    {
        let (name, words) = high::split_name(line);
        let built = high::build(name, &Fields::parse(words.split_whitespace())).unwrap().1;
        assert_eq!(built, format!("{line}\r").as_bytes());
    }
    for (name, word) in [
        ("SPEED", "X=100.5"),
        ("SPEED", "X=84"),
        ("MOVE", "X=8388608"),
        ("", ""),
        ("MOVE X=1", "Y=1"),
    ] {
        assert!(high::build(name, &Fields::parse([word])).is_err(), "{name} {word}");
    }
}

#[test]
fn speeds_are_the_reciprocals_of_the_manual() {
    assert_eq!(Speed::from_rate(20_000.0), Ok(Speed(65_259)));
    assert_eq!(Speed::from_rate(2_764_800.0), Ok(Speed(65_534)));
    assert_eq!(Velocity::from_rate(10_000.0), Ok(Velocity(U24(0x7F_FDD7))));
    assert_eq!(Velocity::from_rate(-10_000.0), Ok(Velocity(U24(0x80_0228))));
    assert_eq!(low::JoystickSpeed(255).rate().map(f64::floor), Some(7227.0));
    for code in (1..=65_534).map(Speed) {
        assert_eq!(Speed::from_rate(code.rate().unwrap()), Ok(code));
    }
    for rate in [84.0, 2_764_801.0, -20_000.0, 0.0, f64::NAN] {
        assert!(Speed::from_rate(rate).is_err(), "{rate}");
    }
}

#[test]
fn binary_data_may_hold_a_colon_255_or_a_line_end() {
    for (target, data) in
        [(0x3A_3A3A, [58, 58, 58]), (0x0D_41FF, [255, 65, 13]), (-246, [10, 255, 255])]
    {
        let x = Address::<Emot>::new(1).unwrap();
        let frame = x.frame(&low::WriteTarget { target: I24(target) }).unwrap();
        assert_eq!(frame.to_bytes(), [&[1, 84, 3][..], &data, &[58]].concat());
        let mut receiver = Receiver::new(Format::Low);
        let inputs = frame.to_bytes().into_iter().filter_map(|byte| Some(receiver.push(byte)?.0));
        assert_eq!(inputs.collect::<Vec<_>>(), [Input::Frame(frame)]);
    }
}

#[test]
fn slot_ten_is_sent_as_zero_in_both_formats() {
    let turn =
        |slot| high::Rotate { board: Board(2), wheel: Wheel::Main, filter: Filter::Slot(slot) };
    assert_eq!(high::line(&turn(10)).unwrap(), b"ROTAT S2 M 0\r");
    assert!(high::line(&turn(0)).is_err() && high::line(&turn(11)).is_err());
    let both = low::TurnBoth { main: Filter::Next, aux: Filter::Slot(10) };
    assert_eq!(Address::<Efils>::new(17).unwrap().frame(&both).unwrap().data, b"N0");
}

#[test]
fn an_error_inside_a_positive_reply_is_not_a_value() {
    let readings = vec![Reading(Ok(-2000)), Reading(Err(Refusal::NOT_INSTALLED))];
    assert_eq!(high::reply::<high::Where>(b":A -2000  N-2\n"), Ok(Ok(readings)));
    assert_eq!(high::reply::<high::WriteSpeed>(b":A N-2\n"), Ok(Err(Refusal::NOT_INSTALLED)));
}

#[test]
fn a_reply_cut_at_any_byte_is_an_error_and_so_is_its_tail() {
    assert_eq!(
        high::line(&high::Where { axes: [Axis::X, Axis::Y].into() }).unwrap(),
        b"WHERE XY\r"
    );
    let reply = b":A -2000 1000\n";
    for cut in 1..reply.len() {
        assert!(high::reply::<high::Where>(&reply[..cut]).is_err(), "{cut}");
        assert!(high::reply::<high::Where>(&reply[cut..]).is_err(), "{cut}");
    }
}

fn noise() -> impl Strategy<Value = Vec<u8>> {
    const PIECES: &[&[u8]] = &[
        b"\xFF\x41",
        b"\xFF\x42",
        b"MOVE X=",
        b"RCONFIG\r",
        b"STATUS\r",
        b"READ I ",
        b"\r",
        b"\n",
        b":A ",
        b":N -2",
        b"99999",
        b"\x08",
        b"\x01\x69\x06:",
        b"\x11\x1E\x02",
        b"\x01\xC4\xFF:",
    ];
    let piece = prop_oneof![
        prop::sample::select(PIECES).prop_map(<[u8]>::to_vec),
        prop::collection::vec(any::<u8>(), 1..4),
    ];
    prop::collection::vec(piece, 0..40).prop_map(|pieces| pieces.concat())
}

proptest! {
    #![proptest_config(Config {
        rng_seed: RngSeed::Fixed(1), failure_persistence: None, cases: 100, ..Config::default()
    })]

    #[test]
    fn every_byte_is_decoded_once_however_it_is_chunked(
        turns in prop::collection::vec((0..3_usize, noise()), 0..5),
        size in 1..9_usize,
    ) {
        let decode = |size| {
            let (mut decoder, mut all) = (PROTOCOL.decoder(), Vec::new());
            for (way, bytes) in &turns {
                let way = [None, Some(ToController), Some(FromController)][*way];
                all.extend(bytes.chunks(size).flat_map(|chunk| decoder.feed(way, chunk)));
            }
            [all, decoder.finish()].concat()
        };
        let fed: usize = turns.iter().map(|(_, bytes)| bytes.len()).sum();
        prop_assert_eq!(decode(size).iter().map(|one| one.bytes.len()).sum::<usize>(), fed);
        prop_assert_eq!(decode(size), decode(1000));
    }
}
