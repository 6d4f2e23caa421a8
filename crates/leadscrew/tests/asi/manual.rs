//! The manual's list of commands and its examples.

use leadscrew::protocol::asi::{Incoming, PROTOCOL, Packet};
use leadscrew::protocol::text::unescape;
use leadscrew::protocol::{Decoded, Direction};
use leadscrew::{Consent, ErrorKind, Fields};

use crate::bench;
use crate::common::{seconds, table};

fn decode(command: &[u8]) -> Decoded {
    let found = PROTOCOL.decoder().feed(Some(Direction::ToController), command);
    assert!(found.len() == 1 && found[0].problem.is_none(), "{found:?}");
    found[0].clone()
}

/// A line's words after the name, with numbers in one form and bare letters as `=0` if `zeroes`.
fn words(line: &[u8], zeroes: bool) -> Vec<String> {
    let regular = |word: &str| match word.split_once('=') {
        Some((letter, number)) => format!("{letter}={}", number.parse::<f64>().unwrap()),
        None if zeroes && word.len() == 1 => format!("{word}=0"),
        None => word.to_owned(),
    };
    str::from_utf8(line).unwrap().split_whitespace().skip(1).map(regular).collect()
}

#[test]
fn the_driver_sends_the_examples_and_reads_their_replies() {
    let list = table("asi/commands.tsv");
    for row in table("asi/vectors.tsv") {
        let (command, reply) = (unescape(&row[1]).unwrap(), unescape(&row[2]).unwrap());
        let bench = bench(&row[4]);
        let controller = bench.rig.only_controller().unwrap();
        let (name, fields) = match &*row[1] {
            "SECURE\\r" => ("SECURE".to_owned(), Fields::new()),
            _ => (decode(&command).name, decode(&command).fields),
        };
        let result = controller.send(&name, &fields, Consent::Given);
        let Ok(packet) = Packet::named(&name, &fields) else {
            // What the controller is known to refuse does not reach it.
            assert!(reply.starts_with(b":N-"), "{}", row[1]);
            assert_eq!(result.unwrap_err().kind(), ErrorKind::Invalid);
            continue;
        };
        let wire = bench.take_sent();
        assert!(wire.windows(packet.bytes.len()).any(|run| run == packet.bytes), "{}", row[1]);
        if row[0] == "high" {
            let listed = list.iter().find(|listed| listed[1] == name).unwrap();
            let shortcut = listed[2].split(' ').find(|code| !code.is_empty()).unwrap_or(&name);
            let zeroes = ["MOVE", "MOVREL", "HERE", "SPIN"].contains(&&*name);
            assert_eq!(
                str::from_utf8(&packet.bytes).unwrap().split_whitespace().next(),
                Some(shortcut)
            );
            assert_eq!(words(&packet.bytes, false), words(&command, zeroes), "{}", row[1]);
        } else {
            // The manual gives these two frames in two forms.
            let other_forms =
                [(b"\x18\x6C\x03:", &b"\x18\x6C\x04:"[..]), (b"\x18\x4A\x00:", b"\x18\x4A:")];
            let other = other_forms.iter().find(|(form, _)| form[..] == command);
            assert_eq!(packet.bytes, other.map_or(&*command, |(_, ours)| ours));
        }

        match packet.shape.split(&reply, true) {
            Some((Incoming::Reply(content), _)) => {
                let read = packet.reply_fields(&content).unwrap().to_string();
                assert!(read == row[6] || row[6] == "*", "{}: {read}", row[1]);
                result.unwrap();
            }
            Some((Incoming::Refused(refusal), _)) => {
                assert_eq!(reply, format!(":N-{}\r\n", u8::from(refusal)).as_bytes());
                assert!(
                    name == "HALT"
                        || result.unwrap_err().to_string().contains(&refusal.to_string())
                );
            }
            other => assert!(reply.is_empty() && result.is_ok(), "{}: {other:?}", row[1]),
        }
        bench.rig.stop().unwrap();
    }
}

#[test]
fn every_command_of_the_list_is_sent_and_answered() {
    let forms = [
        "",
        "x?",
        "z?",
        "x",
        "z",
        "x=1",
        "text=hello",
        "axis=x position=1",
        "axis=x target=1",
        "axis=x increment=1",
        "axis=x time=50",
        "axis=x speed=1",
        "axis=x velocity=1",
    ];
    for row in table("asi/commands.tsv") {
        let bench = bench("baud=115200");
        let controller = bench.rig.only_controller().unwrap();
        let answered = |form: &&str| {
            let fields = Fields::parse(form.split_whitespace());
            controller.send(&row[1], &fields, Consent::Withheld).is_ok()
        };
        assert!(forms.iter().any(answered), "{} is not answered", row[1]);
        bench.rig.sleep(seconds(1.0));
        bench.rig.positions().unwrap_or_else(|error| panic!("after {}: {error}", row[1]));
    }
}
