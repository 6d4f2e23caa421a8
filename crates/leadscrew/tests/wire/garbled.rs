//! Commands that line noise has turned into other valid ones. The fault campaign met each of these.

use leadscrew::{ErrorKind, Pending, Position, Result, counts};

use crate::common::{Bench, Stage, seconds};

/// A bench whose first axis has just moved, so that its next move begins with the command itself.
fn under_way(address: &str) -> (Bench, Stage) {
    let bench = Bench::new(address);
    let stage = bench.first_axis();
    stage.axis.move_to(stage.at(0.5)).unwrap();
    (bench, stage)
}

/// Starts a move of which the controller gets `instead`. Any answer to that is lost.
fn garble(bench: &Bench, stage: &Stage, target: f64, instead: &[u8]) -> Pending<Position> {
    let moving = garble_at_once(bench, stage, target, &[]);
    bench.sim.inject("missing:1").unwrap();
    bench.sim.write(instead);
    bench.rig.sleep(seconds(0.1));
    bench.sim.clear_faults();
    moving
}

fn garble_at_once(bench: &Bench, stage: &Stage, target: f64, instead: &[u8]) -> Pending<Position> {
    bench.sim.inject("drop:1").unwrap();
    let moving = stage.axis.start_move_to(counts(target)).unwrap();
    bench.rig.sleep(seconds(1e-6));
    bench.sim.clear_faults();
    bench.sim.write(instead);
    moving
}

fn garbled_move(bench: &Bench, stage: &Stage, target: f64, instead: &[u8]) -> Result<Position> {
    garble(bench, stage, target, instead).wait()
}

/// `MOT_MOVE_ABSOLUTE` is 0x0453. This is that message with another low byte.
fn apt_move_as(code: u8, target: i32) -> Vec<u8> {
    [&[code, 0x04, 0x06, 0x00, 0xD0, 0x01, 0x01, 0x00], &target.to_le_bytes()[..]].concat()
}

#[test]
fn a_move_that_loaded_the_counter_leaves_the_axis_untrusted() {
    let (bench, stage) = under_way("sim:kdc101");
    let error = garbled_move(&bench, &stage, 2000.0, &apt_move_as(0x10, 2000)).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Fault, "{error}");
    assert_eq!(stage.axis.move_to(stage.at(0.5)).unwrap_err().kind(), ErrorKind::Unreferenced);
}

#[test]
fn even_if_confirming_that_takes_longer_than_the_move_would_have() {
    for tenths_of_a_ms in 20..60 {
        let (bench, stage) = under_way("sim:kdc101");
        // The first failed exchange makes it wary, so that it confirms each arrival.
        bench.sim.inject("missing:1").unwrap();
        bench.rig.positions().unwrap_err();
        bench.sim.clear_faults();
        let target = stage.axis.move_to(stage.at(0.5)).unwrap().counts + 600.0;
        let moving = garble_at_once(&bench, &stage, target, &apt_move_as(0x10, target as i32));
        bench.rig.sleep(seconds(0.1 + f64::from(tenths_of_a_ms) / 1e4));
        bench.sim.inject("missing:1").unwrap();
        bench.rig.sleep(seconds(0.01));
        bench.sim.clear_faults();
        assert!(moving.wait().is_err(), "{tenths_of_a_ms}");
    }
}

/// The target 2000 is sent as `01 54 03 D0 07 00 3A`. After a stray `41`, its data is `03 D0 07`.
#[test]
fn so_does_a_stray_byte_that_made_a_binary_ludl_frame_a_write_of_the_counter() {
    let (bench, stage) = under_way("sim:mac5000,format=low");
    let write = [0x01, 0x41, 0x03, 0x03, 0xD0, 0x07, 0x3A];
    garbled_move(&bench, &stage, 2000.0, &write).unwrap_err();
    assert_eq!(stage.axis.position().unwrap().counts, f64::from(0x07_D003));
    assert_eq!(stage.axis.move_to(stage.at(0.5)).unwrap_err().kind(), ErrorKind::Unreferenced);
}

#[test]
fn a_move_that_homed_the_axis_leaves_it_untrusted() {
    let (bench, stage) = under_way("sim:kdc101");
    let moving = garble(&bench, &stage, 2000.0, &apt_move_as(0x43, 2000));
    // Or the axis would be stopped for heading the wrong way.
    bench.sim.inject("drop:1").unwrap();
    moving.wait().unwrap_err();
    bench.rig.sleep(seconds(30.0));
    bench.sim.clear_faults();
    let status = stage.axis.status().unwrap();
    assert_eq!((status.homed, status.trusted), (Some(true), false));
}

#[test]
fn a_stepper_that_noise_switched_off_is_switched_on_but_not_one_that_the_user_did() {
    let (bench, stage) = under_way("sim:mac5000,format=low");
    stage.axis.status().unwrap();
    // "Read busy" is 1 63 58. With one bit less it begins "power off", which a stop's colons end.
    garbled_move(&bench, &stage, 3000.0, &[&[1, 61][..], &[58; 60]].concat()).unwrap_err();
    assert_eq!(bench.rig.get("x.enabled").unwrap().to_string(), "off");
    stage.axis.move_to(stage.at(0.3)).unwrap();

    bench.rig.set("x.enabled", false).unwrap();
    bench.sim.inject("missing:1").unwrap();
    stage.axis.move_to(stage.at(0.5)).unwrap_err();
    bench.sim.clear_faults();
    assert_eq!(stage.axis.move_to(stage.at(0.5)).unwrap_err().kind(), ErrorKind::Disabled);
}

#[test]
fn a_backlash_that_a_move_has_overwritten_is_put_back() {
    let (bench, stage) = under_way("sim:kdc101");
    let usual = stage.axis.profile().unwrap().backlash;
    stage.axis.move_to(stage.at(0.6)).unwrap();
    let error = garbled_move(&bench, &stage, 9000.0, &apt_move_as(0x3A, 9000)).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::OffTarget);
    stage.axis.move_to(stage.at(0.4)).unwrap();
    assert_eq!(stage.axis.profile().unwrap().backlash, usual);
}

#[test]
fn a_move_that_went_to_another_axis_fails_and_stops_it() {
    for (address, instead) in [("sim:ms2000", "M Y=45000\r"), ("sim:mac5000", "MOVE Y=45000\r")] {
        let (bench, stage) = under_way(address);
        let error = garbled_move(&bench, &stage, 45_000.0, instead.as_bytes()).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Fault, "{error}");
        assert!(error.to_string().contains("axis y moved uncommanded"), "{error}");
        assert!(!bench.sim.is_moving("y").unwrap());
        stage.axis.move_to(stage.at(0.3)).unwrap();
    }
}

#[test]
fn a_move_is_not_sent_again_to_a_controller_that_it_has_reset_or_zeroed() {
    for (address, instead) in [("sim:ms2000", &b"Z\r"[..]), ("sim:ms2000,format=low", b"\xFFR")] {
        let (bench, stage) = under_way(address);
        let error = garbled_move(&bench, &stage, 3000.0, instead).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::PowerCycled, "{error}");
        stage.assert_rests_at(stage.at(0.5).value);
    }
}

#[test]
fn a_speed_or_address_that_a_question_has_wiped_is_put_back() {
    let (bench, stage) = under_way("sim:ms2000");
    let usual = stage.axis.profile().unwrap().speed;
    let began = bench.rig.now();
    garbled_move(&bench, &stage, 3000.0, b"S X\r").unwrap();
    assert!(bench.rig.now() - began < seconds(3.0));
    assert_eq!(stage.axis.profile().unwrap().speed, usual);

    // Standing by would read the addresses before this stand-in for the garbled question.
    let (bench, _) = under_way("sim:ms2000,format=low,standby=0");
    bench.sim.inject("power-cycle:now").unwrap();
    bench.rig.sleep(seconds(3.0));
    bench.sim.write(b"\xFFALL Z\r");
    bench.rig.sleep(seconds(0.1));
    bench.rig.axis("z").unwrap().move_by(counts(500.0)).unwrap();
    assert!((bench.sim.true_position("z").unwrap() - 500.0).abs() < 1.0);
}

#[test]
fn a_power_cycle_in_a_first_move_whose_answer_was_lost_is_noticed() {
    let bench = Bench::new("sim:sm1");
    let stage = bench.first_axis();
    bench.sim.inject("power-cycle").unwrap();
    let moving = stage.axis.start_move_to(stage.at(0.5)).unwrap();
    while !bench.take_sent().windows(2).any(|run| run == b"!G") {
        assert!(moving.result().is_none());
        bench.rig.sleep(seconds(0.001));
    }
    bench.sim.inject("missing:1").unwrap();
    moving.wait().unwrap_err();
    bench.sim.clear_faults();
    bench.rig.sleep(seconds(5.0));
    assert!(stage.truth() > 0.0 && !stage.axis.status().unwrap().trusted);
}

#[test]
fn an_arrival_is_read_thrice_for_a_minute_after_a_line_fault() {
    let (bench, stage) = under_way("sim:ms2000");
    let readings_after_a_move_to = |target: u32| {
        stage.axis.move_to(counts(target.into())).unwrap();
        let sent = String::from_utf8_lossy(&bench.take_sent()).into_owned();
        sent.rsplit_once(&format!("M X={target}\r")).unwrap().1.matches("W X\r").count()
    };
    assert_eq!(readings_after_a_move_to(9900), 1);
    garbled_move(&bench, &stage, 9800.0, b"").unwrap();
    assert_eq!(readings_after_a_move_to(9700), 3);
    bench.rig.sleep(seconds(60.0));
    assert_eq!(readings_after_a_move_to(9600), 1);
}
