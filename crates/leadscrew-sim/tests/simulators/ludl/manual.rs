//! The manual's examples.

use leadscrew_protocol::text;
use leadscrew_sim::Simulator;

use super::examples::{RACK, WAIT, examples, given};
use crate::common::{say, table, talk};

/// 123456 in 1, 2, 4 and 5 bytes. The driver has no part in these: it always uses a command's own
/// length, and refuses a number that does not fit.
fn numbers() -> Vec<Vec<u8>> {
    let rows = table("ludl/vectors.tsv").into_iter().filter(|row| row[3].contains("data field"));
    let numbers: Vec<_> = rows.map(|row| text::unescape(&row[1]).unwrap()).collect();
    assert_eq!(numbers.len(), 4);
    numbers
}

#[test]
fn the_simulator_gives_every_reply() {
    for example in examples() {
        let (modules, lines) = given(&example.meaning);
        let sim = Simulator::new(&format!("mac5000,format=high,modules={modules}")).unwrap();
        for line in lines {
            assert!(talk(&sim, format!("{line}\r").as_bytes(), WAIT).starts_with(b":A"), "{line}");
        }
        talk(&sim, if example.is_text { b"" } else { b"\xFF\x42" }, 1.0);
        example.assert_reply(&talk(&sim, &example.sent, WAIT));
    }
}

#[test]
fn the_binary_examples_that_have_no_reply_have_their_effect() {
    type Bytes = &'static [u8];
    // By meaning: frames to send first, frames that read afterwards, and what they must read.
    let effects: [(&str, Bytes, Bytes, Bytes); 5] = [
        ("module 4: set position to 123456", &[], &[4, 97, 3, 58], &[64, 226, 1]),
        ("stop module 10", &[10, 39, 0, 58], &[10, 63, 58], b"b"),
        ("EMOT: open-loop constant 5", &[1, 92, 1, 9, 58], &[1, 124, 1, 58], &[5]),
        ("EMOT: closed-loop constant 1", &[1, 32, 1, 9, 58], &[1, 131, 1, 58], &[1]),
        ("EFILS: main wheel next, aux wheel to 5", &[], &[17, 97, 1, 58, 17, 98, 1, 58], &[2, 5]),
    ];
    let examples = examples();
    for (meaning, first, reads, expected) in effects {
        let example = examples.iter().find(|example| example.meaning == meaning).unwrap();
        let sim = Simulator::new(&format!("mac5000,modules={RACK}")).unwrap();
        talk(&sim, first, 0.1);
        assert_ne!(talk(&sim, reads, 0.1), expected, "{meaning}");
        talk(&sim, &example.sent, 1.0);
        assert_eq!(talk(&sim, reads, 0.1), expected, "{meaning}");
    }
}

#[test]
fn a_number_that_is_read_is_cut_or_padded_to_the_length_asked_for() {
    let sim = Simulator::new("mac5000,format=high").unwrap();
    assert_eq!(talk(&sim, b"HERE X=123456\r", 1.0), b":A \n");
    talk(&sim, b"\xFF\x42", 1.0);
    for number in numbers() {
        let length = number.len() as u8;
        assert_eq!(talk(&sim, &[1, 97, length, 58], 1.0), number);
    }
}

#[test]
fn a_number_that_is_written_is_cut_or_padded_to_the_length_of_its_command() {
    let sim = Simulator::new("mac5000").unwrap();
    // 123456 modulo 2^8 and 2^16, then whole. With no data, nothing is loaded.
    let loaded = [64, 57_920, 123_456, 123_456, -1];
    for (number, loaded) in numbers().into_iter().chain([Vec::new()]).zip(loaded) {
        // All ones beforehand, so that a high byte that was kept would show.
        assert_eq!(talk(&sim, b"\xFF\x41HERE Y=-1\r\xFF\x42", 1.0), b":A \n");
        talk(&sim, &[&[2, 65, number.len() as u8], &number[..], b":"].concat(), 1.0);
        assert_eq!(say(&sim, b"\xFF\x41WHERE Y\r"), format!(":A {loaded}\n"));
    }
}
