//! Motors as axes, beyond what the motion contract asks of every controller.

use leadscrew::protocol::ludl::low::ModuleKind;
use leadscrew::{ErrorKind, counts, mm, um};

use crate::common::{Bench, seconds};
use crate::{holds, open, send};

const FORMATS: [&str; 2] = ["sim:mac5000,format=high", "sim:mac5000,format=low"];

/// What a short move sends once the profile is known, with runs of the same poll made one.
fn bytes_of_a_move(address: &str, poll: &[u8]) -> Vec<u8> {
    let bench = Bench::new(address);
    bench.rig.move_to([("x", um(1.0)), ("y", um(1.0))]).unwrap();
    bench.take_sent();
    bench.rig.move_to([("x", um(100.0)), ("y", um(-2.0))]).unwrap();
    let (mut sent, twice) = (bench.take_sent(), poll.repeat(2));
    while let Some(at) = sent.windows(twice.len()).position(|window| window == twice) {
        sent.drain(at..at + poll.len());
    }
    sent
}

#[test]
fn a_move_in_text_is_one_command_a_short_poll_and_one_reading() {
    assert_eq!(bytes_of_a_move(FORMATS[0], b"STATUS\r"), b"MOVE X=1000 Y=-20\rSTATUS\rWHERE XY\r");
}

#[test]
fn a_move_in_binary_reads_its_targets_back_while_it_runs() {
    let frames: [&[u8]; 5] = [
        &[1, 84, 3, 0xE8, 3, 0, 58, 2, 84, 3, 0xEC, 0xFF, 0xFF, 58],
        &[1, 71, 58, 2, 71, 58],
        &[1, 116, 3, 58, 2, 116, 3, 58],
        &[1, 63, 58, 2, 63, 58],
        &[1, 97, 3, 58, 2, 97, 3, 58],
    ];
    assert_eq!(bytes_of_a_move(FORMATS[1], &[1, 63, 58]), frames.concat());
}

#[test]
fn the_same_modules_are_found_by_report_and_by_identity() {
    for address in FORMATS {
        let (bench, ludl) = open(&format!("{address},modules=all+emot@0+ffind+efils@21"));
        let names: Vec<_> = bench.rig.axes().iter().map(|axis| axis.name().to_owned()).collect();
        assert_eq!(names, ["x", "y", "z", "m0", "b", "r", "r_2", "f"]);
        use ModuleKind::*;
        let kinds = [Emot, Emot, Emot, Emotd, Dmotd, Emot, Edaio, Eafc, Nose, Efils, Efils];
        let expected: Vec<_> =
            [0, 1, 2, 3, 4, 6, 9, 11, 12, 17, 21].into_iter().zip(kinds).collect();
        assert_eq!(ludl.modules().unwrap(), expected);
        assert_eq!(holds(&bench.take_sent(), b"RCONFIG"), address == FORMATS[0]);
        let details = bench.rig.only_controller().unwrap().info().details.to_string();
        assert!(details.contains("FFIND at 10"), "{details}");
        bench.rig.move_to([("m0", counts(70.0))]).unwrap();
        assert_eq!(bench.sim.true_position("m0").unwrap(), 70.0);
    }
}

#[test]
fn an_ignored_move_mentions_the_joystick() {
    for address in FORMATS {
        let bench = Bench::new(&format!("{address},fault=joystick-off-centre"));
        let error = bench.rig.move_to([("x", mm(1.0))]).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::OffTarget);
        assert!(error.to_string().contains("joystick"), "{error}");
        bench.rig.set("x.joystick", false).unwrap();
        bench.rig.move_to([("x", mm(1.0))]).unwrap();
    }
}

#[test]
fn a_motor_with_no_power_is_named_as_disabled() {
    for (address, axis) in FORMATS.into_iter().flat_map(|f| ["x", "b", "r_2", "f"].map(|a| (f, a)))
    {
        let bench = Bench::new(&format!("{address},modules=all"));
        bench.rig.set(&format!("{axis}.enabled"), false).unwrap();
        assert_eq!(bench.rig.move_to([(axis, mm(1.0))]).unwrap_err().kind(), ErrorKind::Disabled);
        bench.rig.set(&format!("{axis}.enabled"), true).unwrap();
        bench.rig.move_to([(axis, mm(1.0))]).unwrap();
    }
}

#[test]
fn fractional_and_out_of_range_speeds_never_reach_the_wire() {
    // 65536 - 5529600 / 1234.56 is 61056.99.
    let written: [&[u8]; 2] = [b"SPEED X=1235\r", &[1, 83, 2, 0x80, 0xEE, 58]];
    for (address, written) in FORMATS.into_iter().zip(written) {
        let bench = Bench::new(address);
        let x = bench.rig.axis("x").unwrap();
        x.set_speed(counts(1234.56)).unwrap();
        assert!(holds(&bench.take_sent(), written));
        for speed in [84.0, 2_764_801.0] {
            assert_eq!(x.set_speed(counts(speed)).unwrap_err().kind(), ErrorKind::Invalid);
        }
        for words in [
            "SPEED X=100.5",
            "SPEED X=84",
            "STSPEED X=999",
            "write_top_speed address=1 speed=84pps",
        ] {
            assert_eq!(send(&bench.rig, words).unwrap_err().kind(), ErrorKind::Invalid, "{words}");
        }
        let sent = bench.take_sent();
        assert!(!holds(&sent, b"X=") && !holds(&sent, &[1, 83]), "{sent:?}");
    }
}

#[test]
fn a_module_that_has_gone_is_an_error_for_its_axis_alone() {
    let (bench, _) = open(FORMATS[0]);
    bench.rig.positions().unwrap();
    bench.sim.inject("module-pulled").unwrap();
    assert_eq!(send(&bench.rig, "WHERE X Y").unwrap()[0].bytes, b":A 0 N-2\n");
    let both = bench.rig.move_to([("x", um(5.0)), ("y", um(5.0))]).unwrap_err();
    assert_eq!((both.kind(), both.axis()), (ErrorKind::Rejected, Some("y")), "{both}");
    assert_eq!(bench.rig.positions().unwrap_err().axis(), Some("y"));
    assert_eq!(bench.rig.axis("x").unwrap().move_to(um(7.0)).unwrap().counts, 70.0);
}

#[test]
fn an_address_that_reads_busy_for_ever_does_not_hang_a_move() {
    let bench = Bench::new(FORMATS[1]);
    let moving = bench.rig.axis("y").unwrap().start_move_to(mm(5.0)).unwrap();
    bench.rig.sleep(seconds(1.0));
    bench.sim.inject("module-pulled").unwrap();
    let (began, error) = (bench.rig.now(), moving.wait().unwrap_err());
    assert_eq!((error.kind(), error.axis()), (ErrorKind::NoReply, Some("y")), "{error}");
    assert!(bench.rig.now() - began < seconds(15.0));
    bench.rig.move_to([("x", um(7.0))]).unwrap();
}

#[test]
fn a_motor_that_something_else_started_does_not_hold_a_move_up() {
    let bench = Bench::new(FORMATS[0]);
    send(&bench.rig, "SPEED Y=100").unwrap();
    send(&bench.rig, "MOVE Y=90000").unwrap();
    let began = bench.rig.now();
    bench.rig.move_to([("x", um(10.0))]).unwrap();
    assert!(bench.rig.now() - began < seconds(1.0) && bench.sim.is_moving("y").unwrap());
}

#[test]
fn in_binary_one_axis_stops_and_the_others_go_on() {
    let bench = Bench::new(FORMATS[1]);
    let [x, y] = ["x", "y"].map(|name| bench.rig.axis(name).unwrap());
    let moves = [&x, &y].map(|axis| axis.start_move_to(mm(5.0)).unwrap());
    bench.rig.sleep(seconds(0.5));
    x.stop().unwrap();
    assert_eq!(moves[0].wait().unwrap_err().kind(), ErrorKind::Stopped);
    assert_eq!(moves[1].wait().unwrap().counts, 50_000.0);
}

#[test]
fn a_target_that_the_module_changes_is_not_run_to() {
    let bench = Bench::new("sim:mac5000,format=low,modules=servo");
    send(&bench.rig, "write_soft_limits address=1 high=40000 low=-40000").unwrap();
    send(&bench.rig, "switch_soft_limits address=1 state=on").unwrap();
    let error = bench.rig.move_to([("x", counts(50_000.0))]).unwrap_err();
    assert!(
        error.kind() == ErrorKind::OffTarget && error.to_string().contains("soft limits"),
        "{error}"
    );
    assert!(!bench.sim.is_moving("x").unwrap() && bench.sim.true_position("x").unwrap() < 2000.0);
}
