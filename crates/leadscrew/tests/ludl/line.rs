//! What can go wrong on the line, as the driver meets it.

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex};

use leadscrew::protocol::Direction;
use leadscrew::protocol::ludl::{Format, Input, PROTOCOL, Receiver, setup};
use leadscrew::sim::Simulator;
use leadscrew::{ErrorKind, OpenOptions, Rig, counts, um};

use crate::common::{Bench, seconds};
use crate::{holds, open, send, talk};

/// What came between one write and the next.
type Replies = Arc<Mutex<Vec<Vec<u8>>>>;

/// A rig whose X is at -2000 and whose Y is at 1000. Once `mend` is set, faults end as soon as the
/// driver writes for the second time.
fn tapped(format: &str, mend: bool) -> (Rig, Simulator, Replies) {
    let (replies, sim) = (Replies::default(), Arc::new(Mutex::new(None::<Simulator>)));
    let (log, faulty) = (replies.clone(), sim.clone());
    let options = OpenOptions::new().tap(move |traffic| {
        let mut log = log.lock().unwrap();
        match traffic.direction {
            Direction::ToController => log.push(Vec::new()),
            _ => log.last_mut().into_iter().for_each(|reply| reply.extend(traffic.bytes)),
        }
        if mend && log.len() == 2 {
            faulty.lock().unwrap().iter().for_each(Simulator::clear_faults);
        }
    });
    let rig = options.open(&format!("sim:mac5000,seed=1,format={format}")).unwrap();
    rig.move_to([("x", counts(-2000.0)), ("y", counts(1000.0))]).unwrap();
    let simulator = sim.lock().unwrap().insert(rig.simulator().unwrap()).clone();
    (rig, simulator, replies)
}

/// A reading in each format, and its whole reply.
const READINGS: [(&str, &str, &[u8]); 2] = [
    ("high", "WHERE X Y", b":A -2000 1000\n"),
    ("low", "read_position address=1", &[0x30, 0xF8, 0xFF]),
];

#[test]
fn a_reply_cut_at_each_byte_is_an_error() {
    for (format, words, whole) in READINGS {
        let ((rig, sim, replies), mut lengths) = (tapped(format, false), BTreeSet::new());
        for _ in 0..120 {
            replies.lock().unwrap().clear();
            sim.inject("cut:1").unwrap();
            let error = send(&rig, words).unwrap_err();
            assert!(matches!(error.kind(), ErrorKind::BadReply | ErrorKind::NoReply), "{error}");
            let first = replies.lock().unwrap()[0].clone();
            assert!(whole.starts_with(&first));
            lengths.insert(first.len());
            sim.clear_faults();
            assert_eq!(send(&rig, words).unwrap()[0].bytes, whole);
        }
        assert_eq!(lengths, (0..whole.len()).collect());
    }
}

#[test]
fn a_tail_that_is_late_from_each_byte_is_not_the_next_reply() {
    for (format, words, whole) in READINGS {
        let ((rig, sim, replies), mut lengths) = (tapped(format, true), BTreeSet::new());
        for _ in 0..150 {
            replies.lock().unwrap().clear();
            sim.inject("late:1").unwrap();
            if let Ok(reply) = send(&rig, words) {
                assert_eq!(reply[0].bytes, whole);
            }
            sim.clear_faults();
            lengths.insert(replies.lock().unwrap()[0].len());
            for (axis, truth) in [("y", 1000.0), ("x", -2000.0)] {
                assert_eq!(rig.axis(axis).unwrap().position().unwrap().counts, truth);
            }
            send(&rig, words).unwrap();
        }
        assert_eq!(lengths, (0..=whole.len()).collect());
    }
}

#[test]
fn a_byte_added_to_a_binary_reply_is_never_data() {
    let (rig, sim, _) = tapped("low", false);
    sim.inject("insert:0.02").unwrap();
    let readings = (0..400).filter_map(|_| rig.axis("x").unwrap().position().ok());
    let readings: Vec<_> = readings.map(|position| position.counts).collect();
    assert!(
        readings.len() > 200 && readings.iter().all(|counts| *counts == -2000.0),
        "{readings:?}"
    );
}

#[test]
fn an_empty_line_is_never_sent() {
    for format in ["high", "low"] {
        let bench = Bench::new(&format!("sim:mac5000,format={format}"));
        bench.sim.inject("cut:0.3").unwrap();
        let failures =
            (0..40).filter(|_| bench.rig.move_by([("x", counts(13.0))]).is_err()).count();
        let mut receiver = Receiver::new(Format::Low);
        let inputs = bench.take_sent().into_iter().filter_map(|byte| receiver.push(byte));
        let lines: Vec<_> = inputs
            .filter_map(|(input, _)| if let Input::Line(line) = input { Some(line) } else { None })
            .collect();
        assert!(failures > 0 && lines.len() > 40);
        assert!(lines.iter().all(|line| !line.trim().is_empty()));
    }
}

#[test]
fn status_is_one_byte_and_is_not_waited_on() {
    let bench = Bench::new("sim:mac5000");
    let began = bench.rig.now();
    assert_eq!(send(&bench.rig, "STATUS").unwrap()[0].bytes, b"N");
    assert!(bench.rig.now() - began < seconds(0.011), "eight bytes take 9.2 ms");
}

#[test]
fn set_up_commands_are_sent_by_name_and_by_type() {
    let (bench, ludl) = open("sim:mac5000");
    bench.sim.set_input("key", 2.0).unwrap();
    bench.sim.set_input("key", 4.0).unwrap();
    assert_eq!(send(&bench.rig, "read_remote_switch").unwrap()[0].bytes, b"2");
    let next = ludl.call_interface(setup::ReadRemoteSwitch);
    assert_eq!(next.unwrap(), setup::RemoteSwitch::Four);
    let reset = ludl.call_interface(setup::Reset);
    assert_eq!(reset.unwrap_err().kind(), ErrorKind::NeedsConsent);
    send(&bench.rig, "write_transmission_delay delay=0").unwrap();
    assert!(holds(&bench.take_sent(), &[255, 68, 0]));
    send(&bench.rig, "switch_to_low-level_format").unwrap();
    bench.rig.move_to([("x", um(1.0))]).unwrap();
}

#[test]
fn a_reset_is_noticed_in_either_format() {
    for (format, words) in [("high", "REMRES"), ("low", "REMRES"), ("low", "reset_controller")] {
        let bench = Bench::new(&format!("sim:mac5000,format={format}"));
        bench.rig.move_to([("x", um(100.0))]).unwrap();
        assert_eq!(send(&bench.rig, words).unwrap(), []);
        let error = bench.rig.move_to([("x", um(200.0))]).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Unreferenced, "{error}");
        assert_eq!(bench.sim.true_position("x").unwrap(), 1000.0);
    }
}

#[test]
fn the_users_own_scratch_byte_is_no_restart() {
    let bench = Bench::new("sim:mac5000");
    send(&bench.rig, "ISTAT 200").unwrap();
    bench.rig.sleep(seconds(5.0));
    bench.rig.move_to([("x", um(100.0))]).unwrap();
    assert_eq!(send(&bench.rig, "ISTAT").unwrap()[0].bytes, b":A 200\n");
}

#[test]
fn the_longest_delay_between_bytes_can_be_lived_with_and_undone() {
    let bench = Bench::new("sim:mac5000");
    send(&bench.rig, "TRXDEL 255").unwrap();
    assert_eq!(send(&bench.rig, "VER").unwrap()[0].bytes, b"Version no.: 6.300\n:A \n");
    bench.rig.move_to([("x", um(-1000.0))]).unwrap();
    send(&bench.rig, "TRXDEL 4").unwrap();
}

#[test]
fn the_controller_is_left_in_the_format_of_the_address() {
    let probes: [(&str, &[u8], &[u8]); 2] =
        [("high", b"STATUS\r", b"N"), ("low", &[1, 63, 58], b"b")];
    for (format, probe, reply) in probes {
        for last in ["VER", "read_ramp address=1"] {
            let bench = Bench::new(&format!("sim:mac5000,format={format}"));
            send(&bench.rig, last).unwrap();
            let sim = bench.sim.clone();
            drop(bench);
            assert_eq!(talk(&sim, probe, 1.0), reply, "{format} {last}");
        }
    }
}

#[test]
fn a_stop_gets_through_half_a_frame_within_two_seconds() {
    let bench = Bench::new("sim:mac5000,format=low");
    send(&bench.rig, "spin address=1 velocity=2000pps").unwrap();
    // As if a length byte had been garbled.
    bench.sim.write(&[1, 84, 250]);
    let stopping = bench.rig.start_stop();
    bench.rig.sleep(seconds(1.9));
    assert!(!bench.sim.is_moving("x").unwrap());
    stopping.wait().unwrap();
}

#[test]
fn all_that_the_driver_says_and_hears_is_decoded() {
    for format in ["high", "low"] {
        let decoding = Arc::new(Mutex::new((PROTOCOL.decoder(), Vec::new())));
        let shared = decoding.clone();
        let options = OpenOptions::new().tap(move |traffic| {
            let (decoder, messages) = &mut *shared.lock().unwrap();
            messages.extend(decoder.feed(Some(traffic.direction), traffic.bytes));
        });
        let rig = options.open(&format!("sim:mac5000,seed=1,modules=all,format={format}")).unwrap();
        rig.move_to(["x", "b", "r_2", "f"].map(|axis| (axis, um(5.0)))).unwrap();
        rig.selector("wheel").unwrap().select(2).unwrap();
        rig.stop().unwrap();
        let messages = &decoding.lock().unwrap().1;
        assert_eq!(messages.iter().find(|message| message.problem.is_some()), None);
        for name in ["write secondary target", "read main wheel position", "BACKSPACE"] {
            assert!(messages.iter().any(|message| message.name == name), "{name}");
        }
    }
}
