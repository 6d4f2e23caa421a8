//! The motor messages.

use leadscrew_protocol::apt::motor::{MoveAbsolute, SetSynchArray};
use leadscrew_protocol::apt::{Frame, PROTOCOL, UNIT, rows};
use leadscrew_protocol::{Direction, Fields};

use super::{frame, lists};

#[test]
fn every_row_of_the_list_is_declared_and_reads_each_of_its_lengths() {
    let list = lists::rows(include_str!("../../../../testdata/apt/motion.tsv"));
    assert_eq!(list.len(), 147 + 37);
    for entry in list {
        let [code, name, lengths] = entry[..] else { panic!("{entry:?}") };
        let row = rows().find(|row| row.name == name).expect(name);
        assert_eq!(format!("0x{:04X}", row.code), code);
        for length in lengths.split('|').map(|length| length.parse::<usize>().unwrap()) {
            let mut body = vec![0; length.max(2)].into();
            row.decode(&mut body).expect(name);
            assert!(length == 0 || body.is_empty(), "{name} leaves some of {length} bytes");
        }
    }
}

#[test]
fn every_vector_decodes_to_its_values_and_encodes_to_its_bytes() {
    let vectors = lists::rows(include_str!("../../../../testdata/apt/motion-vectors.tsv"));
    assert!(vectors.len() > 50);
    for vector in vectors {
        let (name, frame) = (vector[0], frame(vector[1]));
        // A quoted text is the only value with blanks in it.
        let pieces = vector[2].split('"').enumerate();
        let joined: String =
            pieces.map(|(i, piece)| piece.replace(' ', ["\t", " "][i % 2])).collect();
        let mut stated = Fields::parse(joined.split('\t'));
        // The manual prints a bay number in a parameter that its own layout leaves at zero.
        if stated.remove("param2").is_none() && !vector[3].contains("decod") {
            assert_eq!(Frame::named(name, &stated, UNIT).as_ref(), Ok(&frame), "{name}");
        }
        let (read_name, read) = frame.describe().unwrap();
        let read = read.with("dest", i64::from(frame.dest)).with("source", i64::from(frame.source));
        assert_eq!(read_name, name);
        for (field, value) in stated.iter() {
            let found = read.get(field).unwrap_or_else(|| panic!("{name} has no {field}"));
            assert!(
                found == value || found.as_int() == Ok(value.as_int().unwrap()),
                "{name} {field}"
            );
        }
    }
}

#[test]
fn frames_are_found_after_noise_and_unknown_ids_are_kept_whole() {
    let unknown = [0x77, 0x04, 0x02, 0x00, 0x81, 0x50, 0xAA, 0xBB];
    let homed = [0x44, 0x04, 0x01, 0x00, 0x01, 0x50];
    let mut decoder = PROTOCOL.decoder();
    let mut found = decoder.feed(
        Some(Direction::FromController),
        &[&homed[..], &unknown, &[0xFF; 3], &homed].concat(),
    );
    found.extend(decoder.finish());
    assert!(found.iter().any(|message| message.bytes == unknown), "{found:?}");
    assert_eq!(found.iter().filter(|message| message.name == "MOT_MOVE_HOMED").count(), 2);
}

#[test]
fn a_unit_may_use_any_addresses_with_which_it_has_said_who_it_is() {
    for [dest, source] in [[0x00, 0x00], [0x50, 0x01], [0x02, 0x7F]] {
        let info = [&[0x06, 0x00, 0x54, 0x00, dest | 0x80, source][..], &[0; 84]].concat();
        let enabled = [0x12, 0x02, 0x01, 0x01, dest, source];
        let names = |bytes: &[u8]| {
            let found = PROTOCOL.decoder().feed(Some(Direction::FromController), bytes);
            Vec::from_iter(found.into_iter().map(|message| message.name))
        };
        assert_eq!(
            names(&[&info[..], &enabled].concat()),
            ["HW_GET_INFO", "MOD_GET_CHANENABLESTATE"]
        );
        assert_eq!(names(&enabled).contains(&"MOD_GET_CHANENABLESTATE".into()), source == 0x01);
    }
}

#[test]
fn only_one_whole_message_is_read_from_bytes() {
    // The manual's example of MOT_MOVE_ABSOLUTE: 200000 counts, in the second bay.
    let bytes = [0x53, 0x04, 0x06, 0x00, 0xA2, 0x01, 0x01, 0x00, 0x40, 0x0D, 0x03, 0x00];
    let frame = Frame::from_bytes(&bytes).unwrap();
    assert_eq!((frame.dest, frame.source), (0x22, 0x01));
    assert_eq!(frame.read(), Ok(MoveAbsolute { channel: 1, position: Some(200_000) }));
    for length in 0..bytes.len() {
        assert!(Frame::from_bytes(&bytes[..length]).is_err(), "{length} bytes");
    }
    assert!(Frame::from_bytes(&[&bytes[..], &[0]].concat()).is_err());
    assert!(Frame::from_bytes(&[0x44, 0x04, 0x01, 0x00, 0x01, 0x50, 0x00]).is_err());
}

/// Issue 37 prints the header and the first four of 100 points, under an earlier id.
#[test]
fn only_a_synchronised_moves_points_run_past_255_bytes() {
    let printed = "00 0A B8 04 D0 01 01 00 03 00 64 00 00 00 00 00 00 00 E0 C8 10 00 70 99 14 00 \
                   50 00 00 00 E2 C8 10 00 52 94 14 00 50 00 00 00 EB C8 10 00 1B 91 14 00 \
                   50 00 00 00 F7 C8 10 00 52 90 14 00";
    let whole = frame(&format!("{printed}{}", " 00".repeat(96 * 12)));
    let mut values = vec![0, 1_100_000, 1_350_000, 80, 1_100_002, 1_348_690];
    values.extend([80, 1_100_011, 1_347_867, 80, 1_100_023, 1_347_666]);
    values.resize(300, 0);
    let mut points = SetSynchArray { array: 1, channels: 3, points: 100, start: 0, values };
    assert_eq!(Frame::new(&points, UNIT).as_ref(), Ok(&whole));
    let mut bytes = whole.to_bytes();
    assert_eq!(bytes[..4], [0x00, 0x0A, 0xB8, 0x04]);
    bytes[0] = 0x03;
    assert!(Frame::from_bytes(&bytes).is_err());
    points.values.resize(257 * 4, 0);
    assert!(Frame::new(&points, UNIT).is_err());
}
