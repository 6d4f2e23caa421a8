use leadscrew_protocol::declare::Table;
use leadscrew_protocol::sm1::commands::{HostCommand, MoveFast};
use leadscrew_protocol::sm1::messages::{Position, Rotation, Status};
use leadscrew_protocol::sm1::{self, MicroSteps, Report};
use leadscrew_protocol::{Direction, Fields, Protocol};
use proptest::prelude::*;

use crate::lists::rows;
use crate::{noise, seeded};

fn build(line: &str) -> Result<String, String> {
    let mut words = line.split(' ');
    let built = sm1::build(words.next().unwrap(), &Fields::parse(words));
    let block = built.and_then(|(device, command)| sm1::encode(device, &command));
    block.map(|block| String::from_utf8(block).unwrap()).map_err(|error| error.to_string())
}

fn status(block: &str) -> Status {
    match Report::decode(block.as_bytes()).unwrap() {
        (_, Report::Status(status)) => status,
        other => panic!("{other:?}"),
    }
}

#[test]
fn every_row_of_the_list_is_declared() {
    let list = rows(include_str!("../../../../testdata/sm1/commands.tsv"));
    let mut listed: Vec<_> = list.iter().map(|row| (row[1], row[1].to_owned())).collect();
    let specs = Protocol::named("sm1").unwrap().commands();
    let mut declared: Vec<_> = specs.into_iter().map(|spec| (spec.name, spec.code)).collect();
    listed.sort();
    declared.sort();
    assert_eq!(declared, listed);
}

#[test]
fn every_vector_decodes_to_its_values_and_encodes_to_its_bytes() {
    for row in rows(include_str!("../../../../testdata/sm1/vectors.tsv")) {
        let [sender, block, bcc, meaning, _] = row[..] else { panic!("{row:?}") };
        let block = block.replace("<ESC>", "\x1b");
        let frame = format!("{block}{bcc}\x10\x03").into_bytes();
        assert_eq!(sm1::frame(block.as_bytes()), frame);

        let [decoded] = &sm1::PROTOCOL.decoder().feed(None, &frame)[..] else { panic!("{row:?}") };
        assert_eq!(decoded.to_string(), meaning);
        assert_eq!(decoded.direction == Some(Direction::ToController), sender == "host");
        if sender == "host" && !block.contains(',') {
            assert_eq!(build(meaning), Ok(block));
        }
    }
}

#[test]
fn negative_positions_round_down_and_count_micro_steps_upward() {
    // The manual's example: -2.567 mm at 5 um a step is -513.4 steps.
    for (position, digits) in [
        (-25_670, "-00514.30"),
        (-1, "-00001.49"),
        (-49, "-00001.01"),
        (-50, "-00001.00"),
        (-51, "-00002.49"),
        (49, "+00000.49"),
        (50, "+00001.00"),
        (-1_499_950, "-29999.00"),
        (-1_500_000, "-30000.00"),
    ] {
        assert_eq!(build(&format!("!GF device=1 position={position}")).unwrap()[5..], *digits);
        let block = Report::encode_messages(2, &[Position { position }.into()]).unwrap();
        assert_eq!(block, format!("#2:P{digits}").as_bytes());
        assert_eq!(status(&format!("#2:P{digits}")).position, Some(position));
    }
}

#[test]
fn targets_whose_digits_exceed_30000_are_refused() {
    for position in [1_500_001, -1_499_951, -1_499_999, -1_500_001, i32::MIN, i32::MAX] {
        let error = sm1::encode(1, &MoveFast { position: MicroSteps(position) }.into());
        assert!(error.unwrap_err().to_string().contains("between -1499950 and 1500000"));
    }
    assert_eq!(status("#1:P-30000.01").position, Some(-1_499_999));
    assert_eq!(status("#1:P+99999.49").position, Some(4_999_999));
}

#[test]
fn commands_are_built_by_name_with_or_without_their_lead() {
    for (line, block) in [
        ("gf device=2 position=75", "#2!GF+00001.25"),
        ("Z device=8", "#8?Z"),
        ("Z+ device=8", "#8!Z+"),
        ("ESC device=1", "#1!\x1b"),
        ("!OX device=1 speed=1500", "#1!OX01500"),
        ("!UX device=1 speed=12800", "#1!UX12800"),
        ("!O device=1 digits=07", "#1!O07"),
    ] {
        assert_eq!(build(line).unwrap(), block);
    }
    for (line, cause) in [
        ("!A", "device= is missing"),
        ("!A device=9", "between 1 and 8"),
        ("!A device=0", "between 1 and 8"),
        ("!UX device=1 speed=149", "between 150 and 20000"),
        ("!RU device=1 time=65536", "between 0 and 65535"),
        ("!O device=1 digits=X1", "one to five digits"),
        ("!U device=1 digits=123456", "one to five digits"),
        (":M device=1", "unknown command"),
    ] {
        assert!(build(line).unwrap_err().contains(cause), "{line}");
    }
}

#[test]
fn steps_relative_moves_and_homing_are_never_to_be_repeated() {
    let once = HostCommand::ROWS.iter().filter(|row| !row.repeatable).map(|row| row.name);
    assert_eq!(once.collect::<Vec<_>>().join(" "), "!E+ !E- !H+ !H- !HR !EF !ES !DF !DS !DX !DY");
}

#[test]
fn a_malformed_command_earns_its_error_code() {
    for (block, code) in [
        ("#9!A", "F03"),
        ("#1!@", "F04"),
        ("#1!E", "F05"),
        ("#1!F", "F06"),
        ("#1!S+1", "F07"),
        ("#1!HX", "F08"),
        ("#1!L", "F09"),
        ("#1!Z", "F0A"),
        ("#1!V", "F0B"),
        ("#1!EF+00001.000", "F0C"),
        ("#1!GQ+00001.00", "F0D"),
        ("#1!Q", "F0E"),
        ("#1?Q", "F10"),
        ("#1:M", "F11"),
        ("1!A", "F12"),
        ("#1!GF+0001.00", "F13"),
        ("#1!RU1200", "F13"),
        ("#1!GF+00001.50", "F14"),
        ("#1!GF00001.00", "F15"),
        ("#1!GF+0000100", "F16"),
        ("#1!GF+30000.01", "F17"),
        ("#1!DX-30000.49", "F17"),
    ] {
        assert_eq!(sm1::decode(block.as_bytes()).unwrap_err().row().name, code, "{block}");
    }
}

#[test]
fn status_tokens_come_in_any_order() {
    let tokens = ["H-", "L-", "M", "P+12.345,49", "V", "E+"];
    for index in 0..720 {
        let (mut left, mut rank, mut block) = (tokens.to_vec(), index, "#3:".to_owned());
        while !left.is_empty() {
            let count = left.len();
            block += left.remove(rank % count);
            rank /= count;
        }
        let read = status(&block);
        assert_eq!((read.position, read.moving), (Some(617_299), true), "{block}");
        assert_eq!(read.home, Some(Rotation::Counterclockwise));
        assert_eq!(read.end, Some(Rotation::Clockwise));
        assert_eq!((read.keypad_locked, read.current), (Some(false), Some(true)));
    }
}

#[test]
fn unknown_status_letters_are_kept() {
    let read = status("#1:Q+MXP+00000.01");
    assert_eq!((read.unknown.as_deref(), read.moving, read.position), (Some("Q+X"), true, Some(1)));
}

#[test]
fn a_cut_or_decimal_position_is_an_error_that_shows_the_block() {
    for block in ["#1:P+00012.3", "#1:P+012.34", "#1:P+00012.50", "#1:P+00012.345", "#1:P"] {
        let error = Report::decode(block.as_bytes()).unwrap_err().to_string();
        assert!(error.contains(block), "{error}");
    }
}

#[test]
fn error_codes_are_read_and_the_internal_ones_are_known() {
    for number in 0x01..=0x1D {
        let block = format!("#4:F{number:02X}").into_bytes();
        let (4, Report::Error(code)) = Report::decode(&block).unwrap() else { panic!("{number}") };
        assert_eq!(code.is_internal(), number >= 0x18);
        assert_eq!(Report::encode_error(4, &code).unwrap(), block);
    }
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn any_position_is_50_times_its_steps_plus_its_micro_steps(n in -1_499_950..=1_500_000) {
        let block = build(&format!("GS device=1 position={n}")).unwrap();
        let (full, micro): (i32, i32) = (block[5..11].parse()?, block[12..].parse()?);
        prop_assert_eq!((block.len(), 50 * full + micro, micro < 50), (14, n, true));
    }

    #[test]
    fn no_block_is_both_a_command_and_a_report(bytes in noise(), length in 0..20_usize) {
        let block = [b"#1", &bytes[..length.min(bytes.len())]].concat();
        prop_assert!(sm1::decode(&block).is_err() || Report::decode(&block).is_err());
    }
}
