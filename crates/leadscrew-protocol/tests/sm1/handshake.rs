use std::time::Duration;

use leadscrew_protocol::sm1::errors::{InvalidCharacter, WrongChecksum};
use leadscrew_protocol::sm1::{self, Event, Handshake, Outcome};
use leadscrew_protocol::{LineSettings, Parity};
use proptest::prelude::*;

use crate::{noise, seeded};

const INSTANT: LineSettings = LineSettings::new(0, Parity::Odd, 1);
const START: Duration = Duration::ZERO;
const ASK: &[u8] = b"#3?P7?\x10\x03";
const MOVING: &[u8] = b"#1:M65\x10\x03";

/// Feeds bytes, accepts any block, and returns the events and the output.
fn feed(end: &mut Handshake, bytes: &[u8]) -> (Vec<Event>, Vec<u8>) {
    let mut events = Vec::new();
    for &byte in bytes {
        events.extend(end.handle_byte(byte, START));
        end.answer(true, START);
    }
    (events, end.poll_output())
}

fn asking(calls: u32) -> Handshake {
    let mut host = Handshake::host(INSTANT);
    host.send(b"#3?P".to_vec(), calls, START);
    assert_eq!(host.poll_output(), b"\x02");
    host
}

/// Lets time pass in silence: the events, the output and the time it took.
fn wait(end: &mut Handshake) -> (Vec<Event>, Vec<u8>, u128) {
    let (mut events, mut last) = (Vec::new(), START);
    while let Some(deadline) = end.deadline() {
        events.extend(end.handle_timeout(deadline));
        last = deadline;
    }
    (events, end.poll_output(), last.as_millis())
}

fn received(block: &[u8]) -> Vec<Event> {
    vec![Event::Received(block.to_vec())]
}

#[test]
fn the_host_follows_the_manuals_position_exchange() {
    let mut host = asking(1);
    assert_eq!(feed(&mut host, b"\x10"), (vec![], ASK.to_vec()));
    assert_eq!(feed(&mut host, b"\x06\x02"), (vec![Event::Sent(Outcome::Accepted)], vec![0x10]));
    let reply = feed(&mut host, b"#3:P+00012,3449\x10\x03");
    assert_eq!(reply, (received(b"#3:P+00012,34"), vec![0x06]));
    assert_eq!(host.deadline(), None);
}

#[test]
fn a_call_is_repeated_after_silence_or_nak_but_not_for_ever() {
    assert_eq!(wait(&mut asking(3)), (vec![Event::Sent(Outcome::Unsent)], vec![2, 2], 450));
    let mut host = asking(2);
    assert_eq!(feed(&mut host, b"\x15\x15\x15"), (vec![], vec![2]));
    assert_eq!(wait(&mut host), (vec![Event::Sent(Outcome::Unsent)], vec![], 0));
}

#[test]
fn a_block_is_never_repeated() {
    let mut refused = asking(9);
    assert_eq!(feed(&mut refused, b"\x10\x15"), (vec![Event::Sent(Outcome::Refused)], ASK.into()));
    let mut silent = asking(9);
    assert_eq!(feed(&mut silent, b"\x10\x10").1, ASK);
    assert_eq!(wait(&mut silent), (vec![Event::Sent(Outcome::Unconfirmed)], vec![], 150));
}

#[test]
fn a_call_in_place_of_ack_leaves_the_block_unconfirmed_and_is_served() {
    let mut host = asking(9);
    assert_eq!(feed(&mut host, b"\x10\x02").0, [Event::Sent(Outcome::Unconfirmed)]);
    assert_eq!(feed(&mut host, MOVING), (received(b"#1:M"), vec![0x06]));
}

#[test]
fn a_late_ack_confirms_nothing() {
    assert_eq!(feed(&mut asking(9), b"\x06\x10"), (vec![], ASK.to_vec()));
}

#[test]
fn the_controller_discards_a_block_after_a_gap_of_100_ms() {
    let mut controller = Handshake::controller(INSTANT, true);
    assert_eq!(feed(&mut controller, b"\x02#3?"), (vec![], vec![0x10]));
    assert_eq!(controller.handle_timeout(Duration::from_millis(99)), None);
    assert_eq!(wait(&mut controller), (vec![Event::Dropped], vec![], 100));
    assert_eq!(feed(&mut controller, b"P7?\x10\x03"), (vec![], vec![]));
}

#[test]
fn timeouts_allow_for_a_slow_line() {
    let mut host = Handshake::host(LineSettings::new(110, Parity::Even, 1));
    host.send(b"#3?P".to_vec(), 1, START);
    host.poll_output();
    feed(&mut host, b"\x10");
    // Eight bytes out, one ahead of them and one back take 100 ms each.
    assert_eq!(host.deadline(), Some(Duration::from_millis(1000 + 150)));
}

#[test]
fn etx_must_be_the_24th_byte_at_the_latest() {
    let transfer = |length| {
        let bytes = [b"\x02", &sm1::frame(&vec![b'1'; length])[..]].concat();
        feed(&mut Handshake::controller(INSTANT, true), &bytes)
    };
    assert_eq!(transfer(19), (received(&[b'1'; 19]), vec![0x10, 0x06]));
    assert_eq!(transfer(20), (vec![Event::Dropped], vec![0x10]));
}

#[test]
fn a_damaged_block_gets_nak() {
    for (frame, code) in [
        (&b"\x02#3?P7F\x10\x03"[..], WrongChecksum.into()),
        (b"\x02#3 ?P5?\x10\x03", InvalidCharacter.into()),
        (b"\x02#3?P7?\x03", InvalidCharacter.into()),
    ] {
        let answer = feed(&mut Handshake::controller(INSTANT, true), frame);
        assert_eq!(answer, (vec![Event::Damaged(code)], vec![0x10, 0x15]));
    }
}

#[test]
fn noise_is_ignored_while_idle_and_stx_restarts_a_transfer() {
    let bytes = [b"\r\x10\x03\x02\r\x02", ASK, b"\r"].concat();
    let answer = feed(&mut Handshake::controller(INSTANT, true), &bytes);
    assert_eq!(answer, (received(b"#3?P"), vec![0x10, 0x10, 0x06]));
}

#[test]
fn when_both_call_at_once_both_blocks_arrive_with_no_timeout() {
    for yields in [false, true] {
        let mut ends = [Handshake::host(INSTANT), Handshake::controller(INSTANT, yields)];
        ends[0].send(b"#3?P".to_vec(), 2, START);
        ends[1].send(b"#1:M".to_vec(), 2, START);
        let mut flying = ends.each_mut().map(Handshake::poll_output);
        let mut heard = [vec![], vec![]];
        while flying.iter().any(|bytes| !bytes.is_empty()) {
            let [host, controller] = [0, 1].map(|i| feed(&mut ends[i], &flying[1 - i]));
            heard[0].extend(host.0);
            heard[1].extend(controller.0);
            flying = [host.1, controller.1];
        }
        let sent = vec![Event::Sent(Outcome::Accepted)];
        let (message, request) = (received(b"#1:M"), received(b"#3?P"));
        let expected = match yields {
            true => {
                [[vec![Event::Crossed], sent.clone(), message].concat(), [request, sent].concat()]
            }
            false => [[message, sent.clone()].concat(), [sent, request].concat()],
        };
        assert_eq!(heard, expected);
    }
}

#[test]
fn a_host_that_gave_way_for_nothing_calls_again() {
    let mut host = asking(2);
    assert_eq!(feed(&mut host, b"\x02").1, [0x10]);
    assert_eq!(host.handle_timeout(Duration::from_millis(150)), Some(Event::Dropped));
    assert_eq!(host.poll_output(), [0x02]);
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn whatever_comes_a_block_goes_out_at_most_once_and_has_one_outcome(bytes in noise()) {
        let mut host = asking(3);
        let (mut events, mut output) = feed(&mut host, &bytes);
        let (late_events, late_output, _) = wait(&mut host);
        events.extend(late_events);
        output.extend(late_output);

        prop_assert_eq!(events.iter().filter(|e| matches!(e, Event::Sent(_))).count(), 1);
        let unsent = events.contains(&Event::Sent(Outcome::Unsent));
        prop_assert_eq!(output.windows(ASK.len()).filter(|w| *w == ASK).count(), !unsent as usize);
    }
}
