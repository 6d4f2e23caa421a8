//! Binary commands, and the modules other than motors.

use leadscrew::driver::ludl::Mac5000;
use leadscrew::protocol::Fields;
use leadscrew::protocol::declare::I24;
use leadscrew::protocol::ludl::low::{self, Address, Emot};
use leadscrew::sim::Simulator;
use leadscrew::{Consent, ErrorKind, counts};

use crate::common::{Bench, seconds};
use crate::exchange;

#[test]
fn a_ten_slot_wheel_sends_slot_ten_as_zero_and_reports_ten() {
    let bench = Bench::new("sim:mac5000,modules=all,slots=10");
    let wheel = bench.rig.selector("wheel").unwrap();
    wheel.select(10).unwrap();
    assert!(String::from_utf8_lossy(&bench.take_sent()).contains("ROTAT S M 0\r"));
    assert_eq!((wheel.slot().unwrap(), bench.sim.output("wheel").unwrap()), (Some(10), 10.0));
    assert_eq!(wheel.select(11).unwrap_err().kind(), ErrorKind::Invalid);
}

#[test]
fn the_turret_the_second_wheel_the_shutters_and_the_ports_work() {
    let bench = Bench::new("sim:mac5000,modules=all");
    let output = |name| bench.sim.output(name).unwrap();
    for (name, slot) in [("turret", 4), ("aux_wheel", 3)] {
        bench.rig.selector(name).unwrap().select(slot).unwrap();
        assert_eq!(output(name), f64::from(slot));
    }
    let third = bench.rig.shutter("shutter3").unwrap();
    third.set_open(true).unwrap();
    assert!(third.is_open().unwrap() && output("shutter3") == 1.0 && output("shutter1") == 0.0);
    bench.rig.shutter("shutter2").unwrap().expose(seconds(0.25)).unwrap();
    assert!(String::from_utf8_lossy(&bench.take_sent()).contains("EXP2 S 250\rEXP2 S\r"));
    assert_eq!(output("shutter2"), 0.0);
    bench.rig.set("outputs", "58").unwrap();
    assert_eq!(output("outputs"), 58.0);
    bench.sim.set_input("inputs", 10.0).unwrap();
    assert_eq!(bench.rig.get("inputs").unwrap().to_string(), "10");
}

#[test]
fn both_formats_share_one_state_whatever_bytes_the_data_holds() {
    let bench = Bench::new("sim:mac5000");
    let (ludl, x) = (bench.rig.device::<Mac5000>().unwrap(), Address::<Emot>::new(1).unwrap());
    for target in [0x3A3A, 0x41FF, 0x0D0D, -246] {
        bench.rig.move_to([("x", counts(target.into()))]).unwrap();
        assert_eq!(ludl.ask_module(x, low::ReadPosition, Consent::Withheld).unwrap(), I24(target));
        let write = low::WriteIncrement { increment: I24(target) };
        ludl.ask_module(x, write, Consent::Withheld).unwrap();
        assert_eq!(ludl.ask_module(x, low::ReadIncrement, Consent::Withheld).unwrap(), I24(target));
    }
}

#[test]
fn a_binary_command_reaches_only_its_own_kind_of_module() {
    let bench = Bench::new("sim:mac5000,modules=all");
    let (ludl, controller) =
        (bench.rig.device::<Mac5000>().unwrap(), bench.rig.only_controller().unwrap());
    let send =
        |words: &[&str]| controller.send("read_position", &Fields::parse(words), Consent::Withheld);
    assert_eq!(send(&["address=2"]).unwrap()[0].bytes, [0, 0, 0]);
    bench.take_sent();
    for words in [&["address=17"][..], &["address=15"], &[]] {
        assert_eq!(send(words).unwrap_err().kind(), ErrorKind::Invalid);
    }
    let wrong = ludl.ask_module(Address::<Emot>::new(17).unwrap(), low::Start, Consent::Withheld);
    assert_eq!(wrong.unwrap_err().kind(), ErrorKind::Invalid);
    assert_eq!(bench.take_sent(), b"");
}

#[test]
fn the_simulator_serves_micro_managers_hub_and_stage_sequences() {
    let sim = Simulator::new("mac5000").unwrap();
    assert_eq!(exchange(&sim, b"\xFF\x41VER\r"), "Version no.: 6.300\n:A \n");
    let report = exchange(&sim, b"Rconfig\r");
    assert_eq!(report.find(':'), Some(report.len() - ":A \n".len()), "{report}");
    for (sent, reply) in [
        (&b"TRXDEL\r"[..], ":A 4\n"),
        (
            b"\xFF\x41ACCEL X Y\rSPEED X Y\rSTSPEED X Y\r",
            ":A 20 20\n:A 25000 25000\n:A 5000 5000\n",
        ),
        (b"MOVE X=9000 Y=0\rSTATUS X\rSTATUS Y\r", ":A \nBN"),
        (b"MOVREL X=-1000 Y=7\r", ":A \n"),
        (b"WHERE X Y\rHERE X=0 Y=0\rHALT\rWHERE X Y\r", ":A 8000 7\n:A \n:A \n:A 0 0\n"),
        (b"MOVE Z=-5\r", ":A \n"),
        (b"STATUS Z\rWHERE Z\r", "N:A -5\n"),
    ] {
        assert_eq!(exchange(&sim, sent), reply, "{sent:?}");
    }
}

#[test]
fn the_simulator_serves_micro_managers_wheel_and_shutter_sequences() {
    let sim = Simulator::new("mac5000,modules=all").unwrap();
    for (sent, reply) in [
        (&b"\xFF\x41Rotat S1 M H\r"[..], ":A \n"),
        (b"Rotat S1 M 4\rSTATUS S\r", ":A \nB"),
        (b"STATUS S\r", "N"),
        (b"OPEN S1 2\rRDSTAT S1 \r", ":A \n:A 8\n"),
        (b"\xFF\x42\x11\x3F:\x11\x61\x01:", "b\x04"),
        (b"\x11\x47\x00:\x11\x36\x00:\x11\x4D\x00:", ""),
        (b"\x11\x61\x01:\x11\x62\x01:\x11\x73\x01:", "\x06\x01\x00"),
    ] {
        assert_eq!(exchange(&sim, sent), reply, "{sent:?}");
    }
}

#[test]
fn an_empty_address_reads_busy_for_ever_and_a_repeated_identity_is_the_version() {
    let sim = Simulator::new("mac5000").unwrap();
    assert_eq!(exchange(&sim, b"\x0F\x3F:\x0F\x42:\x0F\x3F:\x01\x3F:"), "BBb");
    assert!(exchange(&sim, b"\x01\x69\x06:\x01\x69\x06:").starts_with("EMOT_\x000"));
    assert_eq!(
        exchange(&sim, b"\x02\x54\x03\x41\x42\x00:\x02\x61\x03:"),
        "\0\0\0",
        "84 only loads"
    );
    exchange(&sim, b"\x02\x47:");
    assert_eq!(exchange(&sim, b"\x02\x61\x03:"), "AB\0");
}
