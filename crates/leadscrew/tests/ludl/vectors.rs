//! The manual's examples, against the simulator and against the driver.

use std::sync::{Arc, Mutex};

use leadscrew::protocol::ludl::high;
use leadscrew::protocol::{Direction, text};
use leadscrew::sim::Simulator;
use leadscrew::{ErrorKind, OpenOptions};

use crate::common::{seconds, table};
use crate::{exchange, holds, send, talk};

const RACK: &str = "xyz+emot@0+emot@4+emot@7+emot@10+edaio+eafc+efils+efils@18+loader";
/// Long enough for `HOME` and `CALIB`, and for a slide change.
const WAIT: f64 = 30.0;

/// What an example takes for granted, by its meaning: other modules, and lines sent before it.
fn given(meaning: &str) -> (&'static str, &'static [&'static str]) {
    match meaning {
        "X is at 120000" => (RACK, &["HERE X=120000"]),
        "two positions, ids run together" => (RACK, &["HERE X=-2000 Y=1000"]),
        "X read, Y not installed" => ("emot", &["HERE X=-2000"]),
        "read it back" => (RACK, &["ISTAT 200"]),
        "read frame delay" => (RACK, &["FDELAY 100"]),
        "read scan speed" => (RACK, &["FSPEED 10000"]),
        "read data points" => (RACK, &["FSTEP 100"]),
        "focus signal" => (RACK, &["FOCUS"]),
        "three positions" | "three positions, ids run together" => {
            (RACK, &["HERE R=100 T=200 Z=300"])
        }
        "T not installed" => ("emot@4+emot@6", &["HERE R=1000 Z=10000"]),
        "read three start speeds" => (RACK, &["STSPEED R=10000 T=20000 Z=5000"]),
        "three points" => (RACK, &["WRITE R0=100 T1=200 Z99=300"]),
        "read it in mV" => (RACK, &["VOLT I=1000"]),
        "fetch the next slide" | "current list position" => (RACK, &["SLSELECT 999"]),
        "put list entry 10 back" => (RACK, &["SLSELECT 999", "SLGET 1 10"]),
        "put back in cassette 1 slot 1" => (RACK, &["SLGET 1 1"]),
        "list: position, then cassette x 100 + slot" => {
            (RACK, &["SLSELECT 1 1", "SLSELECT 1 2", "SLSELECT 1 3"])
        }
        "modules at 1, 9, 10 and 18" => ("emot+edaio+ffind+efils@18", &[]),
        "module 2 is busy" => (RACK, &["SPIN Y=100"]),
        "EMOTD: default top speed 65259 (19962 pulses/s)" => ("emotd@1", &[]),
        _ => (RACK, &[]),
    }
}

/// The words that `send` takes for a binary example.
fn words(meaning: &str) -> &'static str {
    match meaning {
        "switch to high-level format" => "switch_to_high-level_format",
        "switch to low-level format" => "switch_to_low-level_format",
        "module 4: set position to 123456" => "write_position address=4 position=123456",
        "module 0 is idle" => "read_busy address=0",
        "nothing at 15: reads as busy" => "read_busy address=15",
        "stop module 10" => "stop address=10",
        "module 2 is busy" => "read_busy address=2",
        "EMOT: open-loop constant 5" => "write_open-loop_constant address=1 constant=5",
        "EMOT: closed-loop constant 1" => "write_closed-loop_constant address=1 constant=1",
        "EMOTD: default top speed 65259 (19962 pulses/s)" => "read_top_speed address=1",
        "EFILS: main wheel next, aux wheel to 5" => "move_both_wheels address=17 main=next aux=5",
        "EFILS: sequence (2,6), (4,1), repeat" => {
            "write_sequence address=17 steps=0x26,0x41,0,0,0,0"
        }
        other => panic!("no words for {other}"),
    }
}

struct Example {
    is_text: bool,
    sent: Vec<u8>,
    reply: Vec<u8>,
    meaning: String,
}

impl Example {
    /// The manual prints 64 or 120 as every module's status byte, which none can have.
    fn is_placeholder(&self) -> bool {
        self.sent.starts_with(b"Rdstat")
    }

    fn assert_reply(&self, reply: &[u8]) {
        // The spacing of the report is lost from the manual, and real units misspell a heading.
        let words = |bytes: &[u8]| {
            let text = String::from_utf8_lossy(bytes).replace("Address", "Addres");
            text.split_whitespace().collect::<Vec<_>>().join(" ")
        };
        if self.is_placeholder() {
            assert!(high::reply::<high::ReadStatus>(reply).unwrap().is_ok(), "{}", self.meaning);
        } else if self.sent == b"Rconfig\r" {
            assert_eq!(words(reply), words(&self.reply));
        } else {
            assert_eq!(text::show(reply), text::show(&self.reply), "{}", self.meaning);
        }
    }
}

/// 123456 in 1, 2, 4 and 5 bytes. The driver has no part in these: it always uses a command's own
/// length, and refuses a number that does not fit.
fn numbers() -> Vec<Vec<u8>> {
    let rows = table("ludl/vectors.tsv").into_iter().filter(|row| row[3].contains("data field"));
    let numbers: Vec<_> = rows.map(|row| text::unescape(&row[1]).unwrap()).collect();
    assert_eq!(numbers.len(), 4);
    numbers
}

/// All but the four that are bare numbers.
fn examples() -> Vec<Example> {
    let rows = table("ludl/vectors.tsv").into_iter().filter(|row| !row[3].contains("data field"));
    let example = |row: Vec<String>| {
        let [sent, reply] = [&row[1], &row[2]].map(|bytes| text::unescape(bytes).unwrap());
        Example { is_text: row[0] == "high", sent, reply, meaning: row[3].clone() }
    };
    let examples: Vec<_> = rows.map(example).collect();
    assert_eq!(examples.len(), 94);
    examples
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
fn the_driver_sends_every_command_and_reads_its_reply() {
    for example in examples() {
        let (modules, lines) = given(&example.meaning);
        let traffic = Arc::new(Mutex::new([Vec::new(), Vec::new()]));
        let log = traffic.clone();
        let options = OpenOptions::new().tap(move |traffic| {
            let side = usize::from(traffic.direction == Direction::FromController);
            log.lock().unwrap()[side].extend(traffic.bytes);
        });
        let rig = options.open(&format!("sim:mac5000,seed=1,modules={modules}")).unwrap();
        for line in lines {
            send(&rig, line).unwrap();
            rig.sleep(seconds(WAIT));
        }
        *traffic.lock().unwrap() = Default::default();
        let line = String::from_utf8_lossy(&example.sent).replace(" = ", "=");
        let result = send(&rig, if example.is_text { &line } else { words(&example.meaning) });
        rig.sleep(seconds(WAIT));
        let [sent, heard] = traffic.lock().unwrap().clone();

        // The driver refuses a malformed line, or an empty address, before anything is sent.
        if example.reply.starts_with(b":N") || example.meaning.starts_with("nothing at") {
            assert_eq!((result.unwrap_err().kind(), sent), (ErrorKind::Invalid, Vec::new()));
            continue;
        }
        let decoded: Vec<_> = result.unwrap().into_iter().flat_map(|reply| reply.bytes).collect();
        if example.is_text {
            let plain = |line: &[u8]| {
                let line = line.strip_prefix(b"\xFF\x41").unwrap_or(line);
                String::from_utf8_lossy(line).replace(' ', "").to_uppercase()
            };
            assert_eq!(plain(&sent), plain(&example.sent));
            let is_withheld = line.starts_with("HOME") || line.starts_with("CALIB");
            example.assert_reply(if is_withheld { &heard } else { &decoded });
        } else {
            assert!(holds(&sent, &example.sent), "{}: {sent:?}", example.meaning);
            example.assert_reply(&decoded);
        }
    }
}

#[test]
fn the_placeholder_status_bytes_are_read() {
    let placeholders = examples().into_iter().filter(Example::is_placeholder);
    let read = placeholders.map(|example| high::reply::<high::ReadStatus>(&example.reply));
    assert_eq!(read.collect::<Vec<_>>(), [64, 120, 120].map(|status| Ok(Ok(status))));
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
        assert_eq!(exchange(&sim, b"\xFF\x41WHERE Y\r"), format!(":A {loaded}\n"));
    }
}
