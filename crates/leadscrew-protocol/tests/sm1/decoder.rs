use leadscrew_protocol::Direction::{self, FromController, ToController};
use leadscrew_protocol::{Decoded, sm1};
use proptest::prelude::*;

use crate::{noise, seeded};

fn decode<'a>(chunks: impl IntoIterator<Item = (Option<Direction>, &'a [u8])>) -> Vec<Decoded> {
    let mut decoder = sm1::PROTOCOL.decoder();
    let fed: Vec<_> = chunks.into_iter().flat_map(|(to, bytes)| decoder.feed(to, bytes)).collect();
    [fed, decoder.finish()].concat()
}

fn pasted(bytes: &[u8]) -> Vec<String> {
    decode([(None, bytes)]).iter().map(Decoded::to_string).collect()
}

#[test]
fn a_pasted_transfer_or_bare_block_is_one_message() {
    for text in [
        "\x02#3?P7?\x10\x03",
        "\x02\x10#3?P7?\x10\x03",
        "#3?P7?\x10\x03",
        "#3?P7?\x10",
        "#3?P7?",
        "#3?P",
    ] {
        assert_eq!(pasted(text.as_bytes()), ["?P device=3"], "{text:?}");
    }
    assert_eq!(pasted(b"#1!GF-00514.30#1:M"), ["!GF device=1 position=-25670", ":M device=1"]);
}

#[test]
fn the_manuals_position_exchange_reads_pasted_or_with_directions() {
    let turns: [&[u8]; 7] = [
        b"\x02",
        b"\x10",
        b"#3?P7?\x10\x03",
        b"\x06\x02",
        b"\x10",
        b"#3:P+00012,3449\x10\x03",
        b"\x06",
    ];
    assert_eq!(pasted(&turns.concat()), ["?P device=3", "ACK", ":P device=3 position=634", "ACK"]);

    let directions = [Some(ToController), Some(FromController)].into_iter().cycle();
    let names: Vec<_> = decode(directions.zip(turns)).into_iter().map(|d| d.name).collect();
    assert_eq!(names, ["STX", "DLE", "?P", "ACK", "STX", "DLE", ":P", "ACK"]);
}

#[test]
fn damage_is_named() {
    assert!(pasted(b"#3?P7F\x10\x03")[0].contains("F02: the check characters"));
    assert!(pasted(b"#3?Q")[0].contains("F10"));
    assert!(pasted(b"hello")[0].contains("not part of a block"));
    let cut = decode([(Some(FromController), &b"#3:P+00012.34\x02"[..])]);
    assert_eq!(cut[0].problem.as_deref(), Some("the block is cut short"));
    assert_eq!(cut[1].name, "STX");
}

#[test]
fn an_endless_block_is_not_held_back() {
    for start in [&b"#"[..], b"x"] {
        let mut decoder = sm1::PROTOCOL.decoder();
        decoder.feed(None, &[start, &[b'1'; 10_000]].concat());
        assert!(decoder.finish().iter().map(|decoded| decoded.bytes.len()).sum::<usize>() <= 64);
    }
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn every_byte_is_accounted_for_however_it_is_chunked(
        bytes in noise(),
        size in 1..9_usize,
        direction in prop::sample::select(&[None, Some(ToController), Some(FromController)]),
    ) {
        let whole = decode([(direction, &bytes[..])]);
        prop_assert_eq!(&decode(bytes.chunks(size).map(|chunk| (direction, chunk))), &whole);
        prop_assert_eq!(whole.into_iter().flat_map(|d| d.bytes).collect::<Vec<_>>(), bytes);
    }
}
