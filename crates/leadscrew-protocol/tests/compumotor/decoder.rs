use leadscrew_protocol::Direction::{FromController, ToController};
use leadscrew_protocol::compumotor::PROTOCOL;
use leadscrew_protocol::compumotor::bridge::Frame;
use proptest::prelude::*;

use crate::{decode, hex, seeded};

fn pasted(text: &str) -> Vec<String> {
    decode(None, &hex(text)).iter().map(ToString::to_string).collect()
}

#[test]
fn pasted_commands_and_messages_are_told_apart() {
    assert_eq!(pasted("34 00 00 03 E8"), ["MOVE_TO position=1000"]);
    assert_eq!(pasted("40 05 00 00 00 70"), ["RUN_MOVE number=5", "STOP"]);
    assert_eq!(pasted("88 83 70"), ["READ_STATUS", "READ_POSITION", "STOP"]);
    assert_eq!(pasted("83 FF FF FF FF FF FE"), ["READ_POSITION steps=-2"]);
    assert_eq!(pasted("83 00 00 00 00 03 E8 70"), ["READ_POSITION steps=1000", "STOP"]);
    let exchange = decode(None, &hex("9C 9C 00 07 00 01 00 00 00 00 00 00 00 00 00 00 00"));
    let directions: Vec<_> = exchange.iter().map(|decoded| decoded.direction.unwrap()).collect();
    assert_eq!(directions, [ToController, FromController]);
}

#[test]
fn the_velocity_is_read_by_the_mode_last_entered() {
    assert_eq!(pasted("85 00 00 00 01 00"), ["READ_VELOCITY ranges=0 (0x00) velocity=256"]);
    assert_eq!(pasted("52 01 04 00 00 00 00 00 02 85 80 05")[1], "READ_STREAM_VELOCITY value=-5");
}

#[test]
fn what_the_card_would_ignore_is_pointed_out() {
    assert!(pasted("34 00 00")[0].starts_with("UNKNOWN (MOVE_TO: position: needs 4 bytes"));
    assert!(pasted("08 08")[0].starts_with("WRITE_USER_BITS bits=8 (the card ignores this"));
    assert_eq!(pasted("02"), ["UNKNOWN (the card has no opcode 0x02)"]);
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn every_byte_is_accounted_for_however_it_is_chunked(
        pieces in prop::collection::vec(prop_oneof![
            20 => prop::collection::vec(any::<u8>(), 1..6),
            5 => Just(vec![0; 4]),
            1 => Just(vec![0x55; 300]),
            1 => Just(Frame::Hello.encode()),
        ], 0..30),
        chunk in 1..40_usize,
        direction in prop::sample::select(vec![None, Some(ToController), Some(FromController)]),
    ) {
        let bytes = pieces.concat();
        let mut decoder = PROTOCOL.decoder();
        let mut decoded: Vec<_> =
            bytes.chunks(chunk).flat_map(|chunk| decoder.feed(direction, chunk)).collect();
        let held = decoder.finish();
        prop_assert!(held.iter().map(|item| item.bytes.len()).sum::<usize>() <= 274);
        decoded.extend(held);
        prop_assert_eq!(&decoded, &decode(direction, &bytes));
        prop_assert_eq!(decoded.into_iter().flat_map(|item| item.bytes).collect::<Vec<_>>(), bytes);
    }
}
