//! Replaying release 1's traces, also to a caller that asks what they do not hold.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::SeqCst;

use leadscrew::protocol::{Decoded, Direction, Fields};
use leadscrew::{Consent, ErrorKind, OpenOptions, Result, Rig, mm};

/// Each trace of `move AXIS=1mm`, and the count at which it ends.
const TRACES: [(&str, f64); 5] =
    [("apt", 34_555.0), ("asi", 1e4), ("ludl", 1e4), ("sm1", 1e4), ("compumotor", 1e4)];

fn release_1(make: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("../../testdata/release-1/{make}.trace"))
}

struct Replay {
    rig: Rig,
    writes: Arc<AtomicUsize>,
}

impl Replay {
    fn new(path: &Path) -> Self {
        let writes = Arc::<AtomicUsize>::default();
        let count = writes.clone();
        let counting = OpenOptions::new().tap(move |traffic| {
            count.fetch_add(usize::from(traffic.direction == Direction::ToController), SeqCst);
        });
        let address = format!("replay:{},clock=virtual", path.display());
        Self { rig: counting.open(&address).unwrap(), writes }
    }

    /// Sends a command that is written as `NAME, field=value, ...`.
    fn send(&self, command: &str) -> Result<Vec<Decoded>> {
        let mut words = command.split(", ");
        let name = words.next().unwrap();
        let fields = Fields::parse(words);
        self.rig.controllers()[0].send(name, &fields, Consent::Given)
    }

    /// Makes the recorded move, and gives the count reached.
    fn finish(&self) -> f64 {
        self.rig.axes()[0].move_to(mm(1.0)).unwrap().counts
    }

    #[track_caller]
    fn assert_lacks(&self, command: &str, kind: ErrorKind) {
        let error = self.send(command).unwrap_err();
        assert_eq!(error.kind(), kind, "{command}: {error}");
        assert!(error.to_string().contains("make the calls that were recorded"), "{error}");
    }
}

#[test]
fn the_traces_of_release_1_replay() {
    for (make, counts) in TRACES {
        assert_eq!(Replay::new(&release_1(make)).finish(), counts, "{make}");
    }
}

/// A retry or a resync would show as more writes, and a wait as time.
fn assert_costs_nothing(path: &Path, question: &str) {
    let (asking, plain) = (Replay::new(path), Replay::new(path));
    let began = asking.rig.now();
    asking.assert_lacks(question, ErrorKind::Unsupported);
    assert!((asking.rig.now() - began).as_millis() < 20, "{question}");
    assert_eq!(asking.finish(), plain.finish(), "{question}");
    assert_eq!(asking.writes.load(SeqCst), plain.writes.load(SeqCst) + 1, "{question}");
}

#[test]
fn a_question_that_was_not_recorded_is_unsupported_and_costs_nothing() {
    for (make, question) in [
        ("apt", "MOT_REQ_JOGPARAMS, channel=1"),
        ("asi", "INFO, y"),
        ("asi", "KP, x=?"),
        ("asi", "VECTOR, y=?"),
        ("ludl", "STSPEED, axes=y"),
        ("ludl", "TRXDEL"),
        ("ludl", "read increment, address=1"),
        ("compumotor", "READ_TRIGGERS"),
    ] {
        assert_costs_nothing(&release_1(make), question);
    }
}

#[test]
fn so_it_is_in_the_binary_formats() {
    for (model, question) in
        [("ms2000", "Read Increment Value, address=25"), ("mac5000", "read increment, address=2")]
    {
        let trace = tempfile::NamedTempFile::new().unwrap().into_temp_path();
        let rig =
            OpenOptions::new().record(&*trace).open(&format!("sim:{model},format=low,seed=1"));
        rig.unwrap().axes()[0].move_to(mm(1.0)).unwrap();
        assert_costs_nothing(&trace, question);
    }
}

/// The question fails in the middle of its handshake.
#[test]
fn an_sm1_goes_on_after_a_question_that_was_not_recorded() {
    let replay = Replay::new(&release_1("sm1"));
    replay.assert_lacks("?Z, device=3", ErrorKind::Unsupported);
    assert_eq!(replay.finish(), 1e4);
}

#[test]
fn a_write_that_was_not_recorded_is_invalid() {
    for (make, command) in [
        ("apt", "MOD_IDENTIFY"),
        ("asi", "KP, x=5, y=?"),
        ("asi", "VECTOR, y=1"),
        ("ludl", "STSPEED, y=2000"),
        ("ludl", "write increment, address=1, increment=5"),
        ("sm1", "!L+, device=3"),
        ("compumotor", "MOVE_TO, position=5"),
    ] {
        Replay::new(&release_1(make)).assert_lacks(command, ErrorKind::Invalid);
    }
}

#[test]
fn a_question_before_the_move_gets_no_answer_from_after_it() {
    let replay = Replay::new(&release_1("compumotor"));
    for _ in 0..3 {
        let reply = replay.send("READ_POSITION").unwrap();
        assert_eq!(reply[0].fields.iter().next().unwrap().1.as_int(), Ok(0));
    }
    assert_eq!(replay.finish(), 1e4);
}

/// Each trace has the first question only before the move ended, and the second right after that.
#[test]
fn an_old_answer_does_not_turn_the_trace_back() {
    for (make, first, second, at_rest) in [
        ("ludl", "RDSTAT, module=x", "WHERE, axes=x", ":A 10000"),
        ("sm1", "?P, device=1", "?Z, device=1", "#1:VP+00200.00"),
    ] {
        let replay = Replay::new(&release_1(make));
        assert_eq!(replay.finish(), 1e4);
        replay.send(first).unwrap();
        let reply = replay.send(second).unwrap();
        assert!(reply[0].bytes.starts_with(at_rest.as_bytes()), "{}", reply[0]);
    }
}

/// The trace reads 0, writes 76 and never reads again. A 0 now would mean a restart.
#[test]
fn an_answer_is_not_repeated_once_it_was_overwritten() {
    Replay::new(&release_1("ludl")).assert_lacks("ISTAT", ErrorKind::Unsupported);
}

/// This one takes 0.7 s.
#[test]
fn a_long_answer_is_repeated_whole() {
    let reply = Replay::new(&release_1("ludl")).send("RCONFIG").unwrap();
    assert!(reply[0].to_string().contains("Z axis stage"), "{}", reply[0]);
}
