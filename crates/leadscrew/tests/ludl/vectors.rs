//! The manual's examples, against the driver.

use std::sync::{Arc, Mutex};

use leadscrew::protocol::Direction;
use leadscrew::protocol::ludl::high;
use leadscrew::{ErrorKind, OpenOptions};

use crate::common::seconds;
use crate::examples::{Example, WAIT, examples, given};
use crate::{holds, send};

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
