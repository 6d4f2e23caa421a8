use std::collections::BTreeSet;

use leadscrew_protocol::compumotor::*;
use leadscrew_protocol::declare::{Command, Effect, Field};
use leadscrew_protocol::{Decoded, Direction, Fields};
use proptest::prelude::*;
use serde_json::json;

use crate::lists::rows;
use crate::{decode, hex, seeded};

const COMMANDS: &str = include_str!("../../../../testdata/compumotor/commands.tsv");
const VECTORS: &str = include_str!("../../../../testdata/compumotor/vectors.tsv");

fn build(line: &str) -> leadscrew_protocol::Result<Instruction> {
    let mut words = line.split(' ');
    Instruction::named(words.next().unwrap(), &Fields::parse(words))
}

/// A name and plain numbers, as the vectors write them.
fn plainly(decoded: &Decoded) -> String {
    let fields = decoded.fields.iter().map(|(name, value)| {
        format!(" {name}={}", json!(value).to_string().replace(['[', ']', '"'], ""))
    });
    decoded.name.clone() + &fields.collect::<String>()
}

fn leading_number(text: &str) -> Option<usize> {
    text.split([':', ' ']).next()?.parse().ok()
}

#[test]
fn every_listed_opcode_is_declared_and_no_other() {
    let listed: BTreeSet<_> =
        rows(COMMANDS).into_iter().map(|row| format!("0x{}", row[0])).collect();
    let declared: BTreeSet<_> = PROTOCOL.commands().into_iter().map(|spec| spec.code).collect();
    assert_eq!(listed.len(), 129);
    assert_eq!(declared, listed);
}

#[test]
fn every_command_has_its_listed_length_attributes_and_reply() {
    let words = [
        ("indexer", Attributes::INDEXER),
        ("streaming", Attributes::STREAMING),
        ("in-seq", Attributes::IN_SEQUENCE),
        ("during-seq", Attributes::DURING_SEQUENCE),
        ("during-stream", Attributes::DURING_STREAM),
        ("singular", Attributes::SINGULAR),
        ("at-rest", Attributes::AT_REST),
        ("1811", Attributes::ENCODER),
    ];
    for listed in rows(COMMANDS) {
        let parameters = leading_number(listed[2]).unwrap();
        // Ones are in range everywhere but in a velocity.
        let mut bytes = [hex(listed[0]), vec![1; parameters]].concat();
        match listed[0] {
            "31" | "C8" | "CB" | "CE" | "D4" | "D5" => bytes[3..5].fill(0),
            "B3" => bytes[4..6].fill(0),
            "EE" => bytes[3..].fill(0),
            _ => {}
        }
        let instruction = Instruction::parse(&bytes).unwrap();
        assert_eq!(instruction.bytes(), bytes, "{listed:?}");
        assert!(Instruction::parse(&bytes[..parameters]).is_err(), "{listed:?}");

        let row = instruction.row();
        let traits = row.traits | instruction.clone().in_mode(Mode::DistanceTime).row().traits;
        let attributes: Vec<_> = listed[4].split(',').collect();
        for (word, attribute) in words {
            assert_eq!(traits.contains(attribute), attributes.contains(&word), "{listed:?}");
        }
        assert!(!attributes.contains(&"guessed") || row.guess.is_some(), "{listed:?}");

        let (event, reply) = (listed[3].contains("(event)"), leading_number(listed[3]));
        assert_eq!(traits.contains(Attributes::NOTIFIES), event, "{listed:?}");
        let answered = !event && reply != Some(0) && listed[0] != "FE";
        assert_eq!(row.effect == Effect::Reads, answered, "{listed:?}");
        if let Some(length @ 1..) = reply.filter(|_| listed[0] != "FD") {
            let mut body = vec![0; 15].into();
            row.decode_reply(&mut body).unwrap();
            assert_eq!(16 - body.len(), length, "{listed:?}");
        }
    }
}

#[test]
fn the_manuals_examples_decode_and_encode() {
    fn pairs<'a>(bytes: &'a str, decoded: &'a str) -> Vec<(Vec<u8>, &'a str)> {
        assert_eq!(bytes.matches('|').count(), decoded.matches('|').count());
        let pairs = bytes.split(" | ").map(hex).zip(decoded.split(" | "));
        pairs.filter(|(bytes, _)| !bytes.is_empty()).collect()
    }
    for row in rows(VECTORS) {
        let (sent, received) = (pairs(row[1], row[2]), pairs(row[3], row[4]));
        assert!(sent.len() + received.len() > 0, "{row:?}");
        if row[0] == "register" {
            for (byte, names) in sent {
                assert_eq!(Control::from_value(&names.into()).unwrap().bits(), byte[0]);
            }
            for (byte, names) in received {
                assert_eq!(Status::from_value(&names.into()).unwrap().bits(), byte[0]);
            }
            continue;
        }
        for (bytes, line) in sent {
            let decoded = decode(None, &bytes);
            if line == "ignored" {
                assert!(Instruction::parse(&bytes).is_err() && decoded[0].problem.is_some());
            } else {
                assert_eq!(decoded.iter().map(plainly).collect::<Vec<_>>(), [line]);
                assert_eq!(build(line).unwrap().bytes(), bytes, "{line}");
            }
        }
        for (bytes, line) in received {
            let decoded = decode(Some(Direction::FromController), &bytes);
            assert_eq!(decoded.iter().map(plainly).collect::<Vec<_>>(), [line]);
        }
    }
}

#[test]
fn a_command_is_named_or_given_by_opcode() {
    for name in ["MOVE_TO", "move_to", "34", "0x34"] {
        assert_eq!(build(&format!("{name} position=-2")).unwrap().bytes(), hex("34 FF FF FF FE"));
    }
    assert_eq!(build("0x35 counts=1").unwrap().row().name, "ENCODER_MOVE_BY");
}

#[test]
fn what_the_card_would_ignore_is_refused_with_the_reason() {
    for (line, reason) in [
        ("MOVE_TO position=1073741824", "between -1073741823 and 1073741823"),
        ("RUN_MOVE number=51", "between 1 and 50"),
        ("NOTIFY_ON_TRIGGER trigger=2", "one=1, six=6"),
        ("TIE_BIT bit=user0 state=8", "state: `8` is not one of"),
        ("SET_DEFAULTS ranges=0x60 velocity=1 acceleration=1", "velocity range (0 to 5)"),
        ("SET_DEFAULTS ranges=0x03 velocity=1 acceleration=1", "acceleration range (0 to 2)"),
        ("SET_DEFAULTS velocity=546134 acceleration=1", "at most 546133"),
        ("QUEUE_VELOCITIES velocities=1,2,3", "a list of 7"),
        ("QUEUE_VELOCITIES velocities=1,2,3,4,5,6,-32768", "between -32767 and 32767"),
        ("DEFINE_MARKER marker=1 opcode=0x7C parameters=1,1", "ON_TRIGGER_KILL"),
        ("DEFINE_MARKER marker=1 opcode=0x11", "not accepted while a stream runs"),
        ("0x02", "no opcode 0x02"),
        ("MOVETO", "did you mean `MOVE_TO`?"),
    ] {
        let refusal = build(line).unwrap_err().to_string();
        assert!(refusal.contains(reason), "{line}: {refusal}");
    }
    assert_eq!(Instruction::parse(&hex("40 05 00 00")).unwrap().bytes(), hex("40 05"));
    assert!(Instruction::parse(&hex("40 05 00 01")).is_err());
    assert!(Instruction::parse(&[0; 17]).is_err());
}

#[test]
fn the_situation_decides_what_is_accepted() {
    let objection = |situation: Situation, row| situation.objection(row).unwrap_or("none");
    let mut indexer = Situation::idle(Mode::Indexer);
    let streaming = Situation::idle(Mode::DistanceTime);
    assert_eq!(objection(indexer, MoveTo::ROW), "none");
    assert_eq!(objection(streaming, MoveTo::ROW), "none");
    assert!(objection(indexer, Loop::ROW).contains("inside a sequence"));
    assert!(objection(indexer, StartStream::ROW).contains("needs a streaming mode"));
    assert!(objection(streaming, Run::ROW).contains("needs indexer mode"));
    assert!(objection(streaming, QueueVelocities::ROW).contains("another streaming mode"));
    indexer.moving = true;
    assert!(objection(indexer, MoveTo::ROW).contains("moving"));
    assert_eq!(objection(indexer, Run::ROW), "none");
    indexer.running = true;
    assert!(objection(indexer, Echo::ROW).contains("sequence is running"));
    assert_eq!(objection(indexer, Stop::ROW), "none");
}

#[test]
fn positions_keep_their_sign_in_48_bits_and_stream_velocities_are_sign_and_magnitude() {
    let message = Message::padded(&hex("83 FF FE 00 00 00 00"));
    assert_eq!(message.reply::<ReadPosition>().unwrap().steps.0, -(1 << 33));
    assert!(message.reply::<ReadPositionFromHome>().is_err());
    assert_eq!(StreamVelocity::new(-2), Ok(StreamVelocity(0x8002)));
    assert_eq!(StreamVelocity(0xFFFF).units(), -32767);
}

#[test]
fn ranges_and_clocks_have_the_manuals_figures() {
    let near = |ours: f64, printed: f64| assert!((ours / printed - 1.0).abs() < 1e-4, "{ours}");
    let tops = [546_133.3, 54_613.33, 5_461.333, 546.1333, 9_102.222, 1_092_266.67];
    let resolutions = [16.667, 1.6667, 0.16667, 0.016667, 0.27778, 33.333];
    for (range, (top, resolution)) in (0..).zip(tops.into_iter().zip(resolutions)) {
        near(Ranges(range << 4).top_speed(), top);
        near(Ranges(range << 4).resolution(), resolution);
    }
    let clocks = [
        4369066.7, 436906.67, 43690.667, 4369.0667, 436.90667, 273066.67, 17066.667, 1066.6667,
        66.666667,
    ];
    for (clock, hertz) in (1..).zip(clocks) {
        near(stream_resolution(clock, 4).unwrap(), hertz / 4.0 / 65536.0);
    }
    assert_eq!(stream_resolution(0, 1).or(stream_resolution(10, 1)), None);
}

#[test]
fn the_finest_ranges_that_hold_the_rates_are_chosen() {
    for (speed, ramp, ranges, velocity, acceleration) in [
        (0.5, 10.0, 0x32, 500, 1_000_000),
        (547.0, 1e6, 0x21, 54_700, 1_000_000_000),
        (6000.0, 1.0, 0x42, 360_000, 6000),
        (10_000.0, 1e5, 0x12, 100_000, 100_000_000),
        (100_000.0, 1e9, 0x00, 100_000, 1_000_000_000),
        (1e6, 1.0, 0x52, 1_000_000, 100),
        // This acceleration overflows the finer velocity ranges.
        (100.0, 1e8, 0x10, 1000, 1_000_000_000),
    ] {
        let expected = Rates { ranges: Ranges(ranges), velocity, acceleration };
        assert_eq!(Rates::choose(speed, ramp), Ok(expected));
    }
    for (speed, ramp) in [(0.01, 1.0), (2e6, 1.0), (f64::NAN, 1.0), (1.0, 0.0), (1.0, 1e10)] {
        assert!(Rates::choose(speed, ramp).is_err(), "{speed} {ramp}");
    }
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn chosen_rates_are_accepted_and_close(speed in -1.0..6.038_f64, ramp in 0.0..9.0_f64) {
        let (speed, ramp) = (10_f64.powf(speed), 10_f64.powf(ramp));
        let rates = Rates::choose(speed, ramp).unwrap();
        prop_assert!(Instruction::new(&SetDefaults::from(rates)).is_ok());
        prop_assert!((rates.speed() - speed).abs() <= rates.ranges.resolution());
        prop_assert!((rates.ramp() / ramp - 1.0).abs() < 0.01);
    }
}
