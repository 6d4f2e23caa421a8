use std::io;
use std::time::Duration;

use leadscrew_protocol::compumotor::bridge::*;
use leadscrew_protocol::compumotor::{Bus, Control, Register, Status};
use proptest::prelude::*;

use crate::{decode, hex, seeded};

// The checksums are from zlib.
const HELLO: &str = "C0 48 45 4C 4C 4F 31 4C A7 3E 4A C0";
const WELCOME: &str = "C0 68 01 64 65 6D 6F 9F 03 05 98 C0";
const MOVE: &str = "C0 54 01 41 10 60 32 57 05 34 00 00 03 E8 43 50 19 6C C2 71 C0";
const MOVED: &str = "C0 74 01 00 03 41 10 EA 82 17 BD C0";
const ASK: &str = "C0 54 02 41 10 60 32 57 01 83 43 50 41 08 60 32 52 10 43 DB DC 62 E0 2C 75 C0";
const TOLD: &str = "C0 74 02 00 06 41 10 41 18 52 10 83 00 00 00 00 03 E8 00 00 00 00 00 00 00 00 00 8B 3E B4 11 C0";

/// Registers that log what is written. Without a status, nothing acknowledges.
struct Card {
    status: Option<u8>,
    output: Vec<u8>,
    written: Vec<(Register, u8)>,
}

impl Bus for Card {
    fn read(&mut self, register: Register) -> io::Result<u8> {
        match register {
            Register::Data if self.output.is_empty() => Ok(0),
            Register::Data => Ok(self.output.remove(0)),
            Register::Control => self.status.ok_or(io::ErrorKind::TimedOut.into()),
        }
    }

    fn write(&mut self, register: Register, byte: u8) -> io::Result<()> {
        self.written.push((register, byte));
        Ok(())
    }
}

struct Bench {
    bridge: Bridge,
    card: Card,
}

impl Bench {
    fn new() -> Self {
        let card = Card { status: Some(0x10), output: Vec::new(), written: Vec::new() };
        Self { bridge: Bridge::new("demo"), card }
    }

    fn greeted() -> Self {
        let mut bench = Self::new();
        assert_eq!(bench.send(&hex(HELLO), 0), hex(WELCOME));
        bench
    }

    fn send(&mut self, bytes: &[u8], milliseconds: u64) -> Vec<u8> {
        self.bridge.receive(bytes);
        self.bridge.poll(&mut self.card, Duration::from_millis(milliseconds))
    }

    fn outcome(&mut self, bytes: &[u8], milliseconds: u64) -> (Outcome, u8) {
        let mut deframer = Deframer::default();
        let reply = self.send(bytes, milliseconds).into_iter().find_map(|b| deframer.push(b));
        let Ok(Frame::Report(report)) = reply.unwrap().frame else { panic!("no report") };
        (report.outcome, report.performed)
    }
}

#[test]
fn a_command_is_one_round_trip() {
    let operations = vec![
        Operation::Await { ready: Status::INPUT_FREE, abort: 0x60.into(), milliseconds: 50 },
        Operation::Write(hex("34 00 00 03 E8")),
        Operation::Control(Control::COMMAND_COMPLETE | Control::INTERRUPTS_ON),
    ];
    assert_eq!(Frame::Request { number: 1, operations }.encode(), hex(MOVE));
    let mut bench = Bench::greeted();
    assert_eq!(bench.send(&hex(MOVE), 0), hex(MOVED));
    let data = hex("34 00 00 03 E8").into_iter().map(|byte| (Register::Data, byte));
    assert_eq!(bench.card.written, data.chain([(Register::Control, 0x50)]).collect::<Vec<_>>());
}

#[test]
fn a_question_and_its_answer_are_one_round_trip() {
    let mut bench = Bench::greeted();
    assert_eq!(bench.send(&hex(ASK), 0), b"");
    assert_eq!(bench.bridge.deadline(), Some(Duration::from_millis(50)));
    (bench.card.status, bench.card.output) = (Some(0x18), hex("83 00 00 00 00 03 E8"));
    assert_eq!(bench.send(&[], 5), hex(TOLD));
    assert_eq!(bench.card.written.last(), Some(&(Register::Control, 0xC0)));
}

#[test]
fn a_repeated_request_is_answered_but_not_performed_again() {
    let mut bench = Bench::greeted();
    bench.card.status = Some(0);
    assert_eq!(bench.send(&hex(MOVE).repeat(2), 0), b"");
    bench.card.status = Some(0x10);
    assert_eq!(bench.send(&hex(MOVE), 1), hex(MOVED).repeat(3));
    assert_eq!(bench.card.written.len(), 6);
}

#[test]
fn a_bridge_that_restarted_performs_nothing_until_it_is_greeted() {
    let mut bench = Bench::new();
    assert_eq!(bench.outcome(&hex(MOVE), 0), (Outcome::NotGreeted, 0));
    assert_eq!(bench.card.written, []);
    bench.send(&hex(HELLO), 0);
    assert_eq!(bench.outcome(&hex(MOVE), 0), (Outcome::Done, 3));
}

#[test]
fn a_wait_that_fails_ends_the_request() {
    for (status, outcome) in
        [(Some(0x00), Outcome::TimedOut), (Some(0x30), Outcome::Aborted), (None, Outcome::NoCard)]
    {
        let mut bench = Bench::greeted();
        bench.card.status = Some(0);
        bench.send(&hex(MOVE), 0);
        assert_eq!(bench.send(&[], 49), b"");
        bench.card.status = status;
        assert_eq!(bench.outcome(&[], 50), (outcome, 0));
        assert_eq!(bench.card.written, []);
    }
}

#[test]
fn a_request_with_one_bad_operation_performs_none() {
    let strobe = Operation::Control(Control::COMMAND_COMPLETE);
    for bad in [
        vec![Operation::Write(vec![1; 17])],
        vec![Operation::Read(0)],
        vec![Operation::Read(16); 8],
        vec![strobe.clone(); 64],
    ] {
        let mut bench = Bench::greeted();
        let request =
            Frame::Request { number: 9, operations: [vec![strobe.clone()], bad].concat() };
        assert_eq!(bench.outcome(&request.encode(), 0), (Outcome::Invalid, 0));
        assert_eq!(bench.card.written, []);
    }
}

#[test]
fn no_damaged_request_is_performed_and_its_repeat_is() {
    let request = hex(MOVE);
    for index in 1..request.len() - 1 {
        let dropped = [&request[..index], &request[index + 1..]].concat();
        let flipped = (0..8).map(|bit| {
            [&request[..index], &[request[index] ^ 1 << bit], &request[index + 1..]].concat()
        });
        for damaged in flipped.chain([dropped, request[..index].to_vec()]) {
            let mut bench = Bench::greeted();
            assert_eq!(bench.send(&damaged, 0), b"");
            assert_eq!(bench.send(&request, 0), hex(MOVED));
        }
    }
}

#[test]
fn the_hello_means_nothing_to_the_other_controllers() {
    let hello = Frame::Hello.encode();
    assert_eq!(hello, hex(HELLO));
    // Control characters are also the axis addresses of the ASI and Ludl binary formats.
    assert!(hello.iter().all(|byte| *byte >= 0x20 && !b"\xFF:~\\/\x7F".contains(byte)));
    // A Thorlabs unit sees two whole headers with no data to follow.
    assert!(hello.chunks(6).all(|header| header.len() == 6 && header[4] < 0x80));
}

#[test]
fn frames_decode_to_the_cards_commands_and_messages() {
    let all = hex(&[HELLO, WELCOME, MOVE, ASK, TOLD].join(" "));
    let shown: Vec<_> = decode(None, &all).iter().map(ToString::to_string).collect();
    assert_eq!(
        shown,
        [
            "BRIDGE_HELLO",
            "BRIDGE_WELCOME version=1 name=demo",
            "BRIDGE_REQUEST number=1 commands=[{name=MOVE_TO position=1000}]",
            "BRIDGE_REQUEST number=2 commands=[{name=READ_POSITION}] reads=1",
            "BRIDGE_REPORT number=2 outcome=0 (done) status=24 (message_waiting+input_free) \
             messages=[{name=READ_POSITION steps=1000}]",
        ]
    );
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn noise_gets_no_answer_touches_nothing_and_hides_no_frame(
        noise in prop::collection::vec(any::<u8>(), 0..700),
    ) {
        let mut bench = Bench::greeted();
        prop_assert_eq!(bench.send(&noise, 0), b"");
        prop_assert_eq!(&bench.card.written, &[]);
        prop_assert_eq!(bench.send(&hex(MOVE), 0), hex(MOVED));
    }
}
