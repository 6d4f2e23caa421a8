//! What Micro-Manager's Ludl and LudlLow adapters send, read the way that they read it.

use leadscrew_sim::Simulator;

use crate::common::{seconds, talk};

const HIGH: &[u8] = b"\xFF\x41";
const LOW: &[u8] = b"\xFF\x42";

struct Adapter(Simulator);

impl Adapter {
    fn new(options: &str) -> Self {
        Self(Simulator::new(&format!("mac5000,modules=all{options}")).unwrap())
    }

    /// Reads as far as `end`, and fails if that takes longer than `timeout` seconds.
    fn read_to(&self, end: u8, timeout: f64) -> String {
        let (deadline, mut read) = (self.0.now() + seconds(timeout), Vec::new());
        while read.last() != Some(&end) {
            assert!(self.0.now() < deadline, "no {end} after {read:?}");
            read.extend(talk(&self.0, b"", 0.001));
        }
        String::from_utf8(read).unwrap()
    }

    /// Sends a line, and reads one within the default answer timeout.
    fn ask(&self, line: &str) -> String {
        self.0.write(format!("{line}\r").as_bytes());
        self.read_to(b'\n', 0.5)
    }

    /// The one byte that answers `bytes`. Another after it would spoil the next reply.
    fn byte(&self, bytes: &[u8]) -> u8 {
        let reply = talk(&self.0, bytes, 0.03);
        assert_eq!(reply.len(), 1, "{bytes:?}: {reply:?}");
        reply[0]
    }

    /// Polls as the core does, for 5 s at most, and says whether any was busy at first.
    fn wait_for(&self, ids: &[&str]) -> bool {
        let deadline = self.0.now() + seconds(5.0);
        let any_busy =
            || ids.iter().any(|id| self.byte(format!("STATUS {id}\r").as_bytes()) == b'B');
        let was_busy = any_busy();
        while any_busy() {
            assert!(self.0.now() < deadline);
        }
        was_busy
    }

    fn open_hub(&self) {
        self.0.write(HIGH);
        assert_eq!(self.ask("VER"), "Version no.: 6.300\n");
        assert_eq!(self.read_to(b'\n', 0.5), ":A \n");
        self.0.write(b"Rconfig\r");
        let report = self.read_to(b':', 2.0);
        assert!((2..2000).contains(&report.len()));
        assert_eq!(self.read_to(b'\n', 0.5), "A \n");
        let rows = report.lines().map(|row| row.split_whitespace().collect::<Vec<_>>());
        let inventory: Vec<_> = rows
            .filter(|row| matches!(row[..], [_, "EMOT" | "EFILS", ..]))
            .map(|row| row[0].parse::<u8>().unwrap())
            .collect();
        assert_eq!(inventory, [1, 2, 6, 17]);
    }

    fn truth(&self, name: &str) -> f64 {
        self.0.true_position(name).or_else(|_| self.0.output(name)).unwrap()
    }
}

#[test]
fn the_hub_opens_and_is_detected_only_in_the_text_format() {
    let hub = Adapter::new("");
    hub.open_hub();
    assert_eq!(hub.ask("TRXDEL"), ":A 4\n");
    assert_eq!(Adapter::new(",format=high").ask("VER"), "Version no.: 6.300\n");
    assert_eq!(talk(&Adapter::new("").0, b"VER\r", 1.0), b"");
}

#[test]
fn the_xy_stage_moves_reads_zeroes_halts_and_homes() {
    let stage = Adapter::new("");
    stage.0.write(HIGH);
    let settings = ["ACCEL X Y", "SPEED X Y", "STSPEED X Y"].map(|line| stage.ask(line));
    assert_eq!(settings, [":A 20 20\n", ":A 25000 25000\n", ":A 5000 5000\n"]);
    for (line, reading) in
        [("MOVE X=9000 Y=0", ":A 9000 0\n"), ("MOVREL X=-1000 Y=7000", ":A 8000 7000\n")]
    {
        assert_eq!(stage.ask(line), ":A \n");
        assert!(stage.wait_for(&["X", "Y"]));
        assert_eq!(stage.ask("WHERE X Y"), reading);
    }
    assert_eq!([stage.ask("HERE X=0 Y=0"), stage.ask("WHERE X Y")], [":A \n", ":A 0 0\n"]);
    assert_eq!([stage.ask("MOVE X=50000 Y=0"), stage.ask("HALT")], [":A \n", ":A \n"]);
    stage.wait_for(&["X", "Y"]);
    assert!((8001.0..12_000.0).contains(&stage.truth("x")));
    stage.0.write(b"HOME X Y\r");
    assert_eq!(stage.read_to(b'\n', 10.0), ":A \n");
    assert_eq!([stage.truth("x"), stage.truth("y")], [-100_000.0; 2]);
}

#[test]
fn the_single_stage_moves_and_its_autofocus_is_no_command() {
    let stage = Adapter::new("");
    stage.0.write(HIGH);
    assert_eq!(stage.ask("MOVE Z=-5000"), ":A \n");
    assert!(stage.wait_for(&["Z"]));
    assert_eq!([stage.ask("WHERE Z"), stage.ask("AF Z=1")], [":A -5000\n", ":N -1\n"]);
}

#[test]
fn the_wheel_and_the_shutters_work_in_text() {
    let board = Adapter::new("");
    board.0.write(HIGH);
    assert_eq!(board.ask("Rotat S1 M H"), ":A \n");
    board.wait_for(&["S"]);
    assert_eq!(board.ask("Rotat S1 M 4"), ":A \n");
    assert!(board.wait_for(&["S"]) && board.truth("wheel") == 4.0);

    board.0.write(HIGH);
    assert_eq!(board.ask("RDSTAT S1 "), ":A 0\n");
    for (shutter, status) in [(1, ":A 4\n"), (2, ":A 8\n"), (3, ":A 16\n")] {
        assert_eq!(board.ask(&format!("OPEN S1 {shutter}")), ":A \n");
        assert_eq!((board.byte(b"STATUS S\r"), &*board.ask("RDSTAT S1 ")), (b'N', status));
        assert_eq!(board.ask(&format!("CLOSE S1 {shutter}")), ":A \n");
        assert_eq!(board.truth(&format!("shutter{shutter}")), 0.0);
    }
}

#[test]
fn the_wheels_and_the_shutters_work_in_binary() {
    let board = Adapter::new("");
    board.open_hub();
    board.0.write(&[LOW, LOW].concat());
    assert_eq!(board.byte(&[17, 63, 58]), b'b');
    for (code, slot) in (49..=54).zip(1..).chain([(72, 1)]) {
        assert_eq!(talk(&board.0, &[17, code, 0, 58], 1.5), b"");
        assert_eq!((board.byte(&[17, 97, 1, 58]), board.truth("wheel")), (slot, slot.into()));
    }
    talk(&board.0, &[17, 36, 0, 58], 1.5);
    talk(&board.0, &[17, 71, 0, 58], 1.5);
    assert_eq!(board.byte(&[17, 98, 1, 58]), 1);
    for (open, close, bit) in [(74, 75, 4), (76, 77, 8), (79, 80, 16)] {
        assert_eq!(board.byte(&[17, open, 0, 58, 17, 115, 1, 58]), bit);
        assert_eq!(board.byte(&[17, close, 0, 58, 17, 115, 1, 58]), 0);
    }
}

#[test]
fn the_bugs_of_the_binary_adapter_are_survived() {
    let board = Adapter::new("");
    // An auxiliary wheel's move has a code that was never set.
    for code in 0..=255 {
        talk(&board.0, &[17, code, 0, 58], 2.5);
        assert_eq!(board.byte(&[17, 63, 58]), b'b', "{code}");
    }
    // Setting the delay sends a reset and a stray byte.
    talk(&board.0, &[17, 74, 0, 58, 255, 82, 4], 2.5);
    assert_eq!((board.byte(&[17, 63, 58]), board.truth("shutter1")), (b'b', 0.0));
}
