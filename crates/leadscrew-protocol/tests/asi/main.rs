//! The MS-2000's protocol: reply shapes, refused input and the decoder. The manual's examples are
//! played against the driver and the simulator in those crates' tests.

mod tiger;

use leadscrew_protocol::asi::ascii::{Array, Build, Info, Letter, ReadStatusBytes};
use leadscrew_protocol::asi::{Incoming, Module, PROTOCOL, Packet, Refusal, Shape};
use leadscrew_protocol::{Decoded, Direction, Fields};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

fn packet(line: &str) -> leadscrew_protocol::Result<Packet> {
    let mut words = line.split(' ');
    Packet::named(words.next().unwrap(), &Fields::parse(words))
}

fn content(shape: Shape, reply: &[u8]) -> Vec<u8> {
    for cut in 0..reply.len() {
        assert_eq!(shape.split(&reply[..cut], true), None, "a cut reply was taken");
    }
    match shape.split(reply, true) {
        Some((Incoming::Reply(content), length)) if length == reply.len() => content,
        other => panic!("{other:?}"),
    }
}

#[test]
fn every_row_of_the_list_is_declared_and_nothing_else() {
    let list = include_str!("../../../../testdata/asi/commands.tsv").lines().skip(1);
    let mut listed: Vec<_> = list
        .map(|line| line.split('\t').collect::<Vec<_>>())
        .map(|row| (row[1], if row[2].is_empty() { row[1] } else { row[2] }.to_owned()))
        .collect();
    // OS is in the manual's pages of `INFO`, though it has no entry.
    let commands = PROTOCOL.commands().into_iter();
    let commands =
        commands.filter(|c| c.name == "OS" || !c.source.starts_with("not in the manual"));
    let mut declared: Vec<_> = commands.map(|c| (c.name, c.code)).collect();
    listed.sort();
    declared.sort();
    declared.dedup();
    assert_eq!((declared.len(), declared), (113, listed));
}

#[test]
fn the_online_references_newer_commands_are_framed_as_it_prints_them() {
    for line in [
        "KV Z=40",
        "KA X=1",
        "LD X+ Y+",
        "SU X-",
        "BE R=0",
        "BU Y=97",
        "BU Y-",
        "EXTRA M=5",
        "RA T? M?",
        "LED X=10 Y=50",
        "VB T=1027",
        "DU F",
        "ARM Y=1",
        "SAM X=1",
        "PZ Z=1",
        "AFC X=10",
        "MM F=64",
        "RM F=3",
        "LK Z=-20",
        "LR X? Y? F?",
        "AFADJ Z=2",
        "TTL",
        "PZINFO",
        "AFINFO",
        "PZC",
    ] {
        assert_eq!(packet(line).unwrap().bytes, format!("{line}\r").as_bytes());
    }
    assert!(!packet("EXTRA M?").unwrap().repeatable, "it clears what it reads");
}

#[test]
fn a_query_is_read_in_every_shape() {
    let query = packet("AC X? Y?").unwrap();
    for reply in [":A X=1 Y=2 \r\n", ":X=1 Y=2 A\r\n", ":A X=1 Y=2 A\r\n", "X=1 Y=2.000 :A\r\n"] {
        let fields = query.reply_fields(&content(query.shape, reply.as_bytes())).unwrap();
        assert_eq!(fields.to_string(), "x=1 y=2", "{reply}");
    }
    for garbled in [":A X\r\n", ":A X=\r\n", ":A X=1e3\r\n", ":A X=inf\r\n", ":A 1 2\r\n"] {
        assert!(query.reply_fields(&content(query.shape, garbled.as_bytes())).is_err());
    }
}

#[test]
fn errors_notices_and_reports_are_not_replies() {
    let first = |shape: Shape, bytes: &[u8]| shape.split(bytes, true).unwrap().0;
    assert_eq!(first(Shape::Marked, b":N-21\r\n"), Incoming::Refused(Refusal::Halted));
    assert_eq!(first(Shape::Bytes(1), b":N-2\r\n"), Incoming::Refused(Refusal::UnknownAxis));
    assert_eq!(first(Shape::Letter, b"NB\r\n"), Incoming::Notice('N'));
    assert_eq!(first(Shape::Letter, b"N\r\n"), Incoming::Reply(b"N".into()));
    assert_eq!(first(Shape::Marked, b"200 1.5 -3\r\n"), Incoming::Report("200 1.5 -3".into()));
    assert_eq!(first(Shape::Marked, b"A 12\r\n"), Incoming::Junk);
    assert_eq!(first(Shape::Marked, b":A 12\r34\r\n"), Incoming::Junk);
    assert_eq!(content(Shape::Text, b"Nov 1 2020:01:02:03\r\n"), b"Nov 1 2020:01:02:03");
}

#[test]
fn status_bytes_that_look_like_framing_are_read_by_count() {
    let read = content(packet("RB X Y Z").unwrap().shape, b":\n:\r\r\n");
    let statuses = Packet::reply::<ReadStatusBytes>(&read).unwrap().0;
    assert_eq!(statuses.iter().map(|status| status.bits()).collect::<Vec<_>>(), [10, 58, 13]);
}

#[test]
fn info_is_read_when_its_columns_touch() {
    let page = "Run Speed    :5.74553 (mm/s)[S]vmax_enc*16 :    12520\rKp:200 [KP}Ki :20 [KI]";
    let page = Packet::reply::<Info>(page.as_bytes()).unwrap();
    let entries: Vec<_> =
        page.0.iter().map(|e| (&*e.label, &*e.value, e.command.as_deref())).collect();
    let first = [("Run Speed", "5.74553", Some("S")), ("vmax_enc*16", "12520", None)];
    assert_eq!(entries, [first, [("Kp", "200", Some("KP")), ("Ki", "20", Some("KI"))]].concat());
}

#[test]
fn the_build_lists_axes_and_modules() {
    let page = b"STD_XYZ\rMotor Axes: X Z\rCMDS: XYZFTR\rHdwr REV.E\rRING BUFFER 250\rIN0_INT";
    let firmware = Packet::reply::<Build>(page).unwrap();
    assert_eq!((firmware.ring_buffer(), &*firmware.axes), (Some(250), &[Letter::X, Letter::Z][..]));
    assert!(firmware.has(Module::TtlInput) && !firmware.has(Module::Scan));
}

#[test]
fn a_reply_is_named_though_its_line_feed_is_late_or_never_comes() {
    for feed in ["\n", ""] {
        let (to, from) = (Direction::ToController, Direction::FromController);
        let talk = [
            (to, "V\r"),
            (from, ":A Version: 9\r"),
            (to, "W X\r"),
            (from, feed),
            (from, ":A 5\r\n"),
        ];
        let mut decoder = PROTOCOL.decoder();
        let messages =
            talk.into_iter().flat_map(|(way, text)| decoder.feed(Some(way), text.as_bytes()));
        let replies = messages.filter(|message| message.direction == Some(from));
        let replies = Vec::from_iter(replies.map(|reply| (reply.name, reply.bytes.len())));
        assert_eq!(replies, [("VERSION".into(), 14 + feed.len()), ("WHERE".into(), 6)]);
    }
}

#[test]
fn what_would_mean_something_else_is_refused() {
    for (line, why) in [
        ("SPEED X", "would set it to 0"),
        ("MOVE X", "not a finite number"),
        ("MOVE", "at least one axis"),
        ("MOVE x=1 X=2", "given twice"),
        ("MOVE x=1e12", "nine digits"),
        ("PC x=1e-8", "0.000001"),
        ("LCD text=a~b", "printable"),
        ("CCB parameters=\rZ", "printable"),
        ("WRDAC x=11", "between 0 and 10"),
        ("MOEV x=1", "did you mean `MOVE`?"),
        ("WRITE_TARGET_POSITION address=24 target=8388608", "8388607"),
    ] {
        let error = packet(line).unwrap_err().to_string();
        assert!(error.contains(why), "{line}: {error}");
    }
    assert!(Packet::new(&Array::default()).is_err(), "a bare AR would start moving");
}

#[test]
fn only_the_ruinous_forms_are_hazards() {
    let hazardous = |line| packet(line).unwrap().hazard.is_some();
    assert!(["CCA X=6", "ca flag=6", "SP", "SS X"].into_iter().all(hazardous));
    assert!(!["CCA X?", "CCA Y=3", "CCA Z?", "SP X=1", "SS Z"].into_iter().any(hazardous));
}

#[test]
fn a_pasted_conversation_is_decoded() {
    let mut decoder = PROTOCOL.decoder();
    let pasted =
        b"M X=15\r:A \r\n/\rN\r\nW X\r:A 15 \r\n\\\r:N-21\r\n\x18\x61\x03:\xA0\x86\x01S Y?";
    let found = [decoder.feed(None, pasted), decoder.finish()].concat();
    let found: Vec<_> = found.iter().map(Decoded::to_string).collect();
    let text = "MOVE x=15|MOVE|STATUS|STATUS value=N|WHERE x=true|WHERE value=[15]|HALT";
    let rest = "Read Motor Position address=24|Read Motor Position value=100000|SPEED y=?";
    assert_eq!(found.join("|"), format!("{text}|REFUSED code=21 (halted)|{rest}"));
}

#[test]
fn an_endless_line_is_not_held_back() {
    for direction in [None, Some(Direction::ToController), Some(Direction::FromController)] {
        let mut decoder = PROTOCOL.decoder();
        decoder.feed(Some(Direction::ToController), b"I X\r");
        decoder.feed(direction, &[b'7'; 100_000]);
        assert!(decoder.finish().iter().map(|piece| piece.bytes.len()).sum::<usize>() < 40_000);
    }
}

proptest! {
    #![proptest_config(Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn the_decoder_accounts_for_every_byte(chunks in prop::collection::vec((0..3_usize, prop_oneof![
        prop::collection::vec(any::<u8>(), 0..6),
        "(I X\r|BU X\r|RB X Y\r|LD X=1\r|/\r|:A |:N-|\r\n|X=|[-.0-9]|Kp:|\\[|\x18\x6c\x04:|ÿ){0,5}".prop_map(String::into_bytes),
    ]), 0..40)) {
        let mut decoder = PROTOCOL.decoder();
        let directions = [None, Some(Direction::ToController), Some(Direction::FromController)];
        let mut found: Vec<_> = chunks.iter().flat_map(|(d, bytes)| decoder.feed(directions[*d], bytes)).collect();
        found.extend(decoder.finish());
        let mut out: Vec<u8> = found.into_iter().flat_map(|piece| piece.bytes).collect();
        let mut fed: Vec<u8> = chunks.into_iter().flat_map(|(_, bytes)| bytes).collect();
        out.sort();
        fed.sort();
        prop_assert_eq!(out, fed);
    }
}
