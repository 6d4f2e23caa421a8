//! What only a Tiger says. The bytes are those of ASI's documents and of other people's clients.

use leadscrew_protocol::asi::ascii::{Build, Halt, Letter, Reset};
use leadscrew_protocol::asi::{Card, Features, Incoming, PROTOCOL, Packet, PartKind, Shape};
use leadscrew_protocol::{Decoded, Direction, Fields};

use crate::{content, packet};

/// The example of ASI's online reference, which repeats a letter.
const BUILD: &str = "TIGER_COMM\rMotor Axes: X Y A B C C 0 1\rAxis Types: x x u u u u w w\r\
    Axis Addr: 1 1 2 2 2 2 3 3\rHex Addr: 31 31 32 32 32 32 33 33\rAxis Props:   6   6 0 0 0 0 0 0";

#[test]
fn only_the_stages_of_a_build_are_axes() {
    let firmware = Packet::reply::<Build>(BUILD.as_bytes()).unwrap();
    assert!(firmware.is_tiger() && firmware.axes == [Letter::X, Letter::Y]);
    let (first, last) = (firmware.parts[0], firmware.parts[7]);
    assert_eq!(first.features, Features::RING_BUFFER | Features::SCAN);
    assert_eq!((last.name, last.kind, last.card.byte()), ('1', PartKind::Wheel, b'3'));

    let axes =
        |from, to| Packet::reply::<Build>(BUILD.replace(from, to).as_bytes()).map(|b| b.axes);
    assert_eq!(axes("X Y A", "X Y X"), Ok(vec![Letter::Y]));
    assert_eq!(axes("x x u", "x q u"), Ok(vec![Letter::X]));
    assert_eq!(axes("Hex Addr", "Absent"), Ok(vec![Letter::X, Letter::Y]));
    assert!(axes("x x u", "x u").is_err() && axes("Axis Types", "Absent").is_err());
}

#[test]
fn an_address_is_one_byte_or_two_hex_digits() {
    for (line, byte, rest) in [
        ("1V", 0x31, "V"),
        ("0 BU", 0x30, "BU"),
        ("31BU X", 0x31, "BU X"),
        ("8BU X", 0x38, "BU X"),
        ("8BBU X", 0x8B, "BU X"),
        ("\u{81}CD", 0x81, "CD"),
    ] {
        assert_eq!(Card::split(line), (Card::new(byte), rest), "{line}");
    }
    let page = b"TIGER_COMM\rMotor Axes: Z\rAxis Types: z\rAxis Addr: \x81\rHex Addr: 81\r\n";
    let card = Packet::reply::<Build>(&content(Shape::Lines, page)).unwrap().parts[0].card;
    assert_eq!(packet("CD").unwrap().for_tiger(Some(card)).bytes, b"\x81CD\r");
    assert!(["", "10", "a", "F6", "123"].iter().all(|text| text.parse::<Card>().is_err()));
}

#[test]
fn a_stop_or_a_reset_for_one_card_is_spelled_out() {
    let card = Card::new(b'2');
    assert_eq!(Packet::new(&Halt).unwrap().for_tiger(card).bytes, b"2HALT\r");
    assert_eq!(Packet::new(&Reset).unwrap().for_tiger(card).bytes, b"2RESET\r");
}

#[test]
fn what_is_passed_through_keeps_its_hazard() {
    let passed = |name, words: &str| Packet::passed_through(name, &Fields::parse(words.split(' ')));
    assert_eq!(passed("WRDAC", "x=505").unwrap().bytes, b"WRDAC X=505\r");
    assert!(passed("CCA", "y=1 x=2").unwrap().hazard.is_some());
    assert!(passed("LED", "brightness=1").is_err());
}

#[test]
fn a_wheel_echoes_and_ends_its_lines_backwards() {
    let (slot, busy) = (packet("MP").unwrap().shape, packet("?").unwrap().shape);
    assert_eq!(content(slot, b"MP 3\n\r"), b"3");
    assert_eq!(content(packet("HO").unwrap().shape, b"HO"), b"");
    assert_eq!([content(busy, b"0"), content(busy, b"12")], [&b"0"[..], b"12"]);
    assert_eq!(slot.split(b"NF 8\n\r", true), Some((Incoming::Junk, 6)));
    assert!(matches!(slot.split(b"MP\x15", true), Some((Incoming::Refused(_), 3))));
}

#[test]
fn a_conversation_is_decoded() {
    let mut decoder = PROTOCOL.decoder();
    let mut found = Vec::new();
    for (sent, reply) in
        [("VB F=0\r", "\r\n"), ("1SN X?\r", ":A I\r\n"), ("MP3\r", "MP3 3\n\r"), ("?\r", "0")]
    {
        found.extend(decoder.feed(Some(Direction::ToController), sent.as_bytes()));
        found.extend(decoder.feed(Some(Direction::FromController), reply.as_bytes()));
    }
    let found = Vec::from_iter(found.iter().map(Decoded::to_string)).join("|");
    let wheel = "WHEEL_MOVE slot=3|WHEEL_MOVE value=[3]|WHEEL_BUSY|WHEEL_BUSY value=0";
    assert_eq!(found, format!("VB style=0|VB|CARD card=1|SCAN x=?|SCAN value=I|{wheel}"));
}
