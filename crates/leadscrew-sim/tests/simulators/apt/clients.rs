//! What clients that work on real units send, as literal bytes, and what they need in answer.

use super::Bench;
use crate::common::talk;

/// Micro-Manager asks the motherboard for its identity, and then drives the first bay.
#[test]
fn micro_managers_motor_stage_opens_homes_moves_and_stops() {
    for model in ["TDC001", "TST001", "BBD102"] {
        let unit = Bench::new(model);
        let info = talk(&unit.0, &[0x05, 0x00, 0x00, 0x00, 0x11, 0x01], 1.0);
        assert_eq!((info.len(), &info[10..16]), (90, model.as_bytes()));
        talk(&unit.0, &[0x10, 0x02, 0x01, 0x01, 0x21, 0x01], 0.0);
        assert_eq!(talk(&unit.0, &[0x43, 0x04, 0x01, 0x00, 0x21, 0x01], 9.0)[..2], [0x44, 0x04]);
        let home = unit.position();
        talk(&unit.0, &[0x92, 0x04, 0x00, 0x00, 0x21, 0x01], 0.0);
        let end = talk(&unit.0, &[0x53, 0x04, 0x06, 0x00, 0xA1, 0x01, 1, 0, 0xE8, 0x03, 0, 0], 9.0);
        assert_eq!((&end[..4], unit.position() - home), (&[0x64, 0x04, 14, 0][..], 1000.0));
        let position = talk(&unit.0, &[0x11, 0x04, 0x01, 0x00, 0x21, 0x01], 1.0);
        assert_eq!(position[8..], [0xE8, 0x03, 0, 0]);
        let stopped = talk(&unit.0, &[0x65, 0x04, 0x01, 0x01, 0x21, 0x01], 1.0);
        assert_eq!(stopped[..4], [0x66, 0x04, 14, 0]);
    }
}

/// Micro-Manager takes a closed loop for the end of zeroing.
#[test]
fn micro_managers_piezo_stage_finds_the_loop_closed_after_zeroing() {
    for (model, mode) in [("bpc201", 2), ("bpc301", 2), ("bpc301,fault=zero-leaves-loop-open", 1)] {
        let unit = Bench::new(model);
        let travel = talk(&unit.0, &[0x50, 0x06, 0x01, 0x00, 0x50, 0x01], 1.0);
        assert_eq!(travel[..8], [0x51, 0x06, 0x04, 0x00, 0x81, 0x50, 0x01, 0x00]);
        talk(&unit.0, &[0x58, 0x06, 0x01, 0x01, 0x50, 0x01], 60.0);
        let found = talk(&unit.0, &[0x41, 0x06, 0x01, 0x00, 0x50, 0x01], 1.0);
        assert_eq!(found, [0x42, 0x06, 0x01, mode, 0x01, 0x50], "{model}");
    }
}

#[test]
fn a_tdc001_leaves_both_addresses_at_zero_unless_it_keeps_to_the_manual() {
    let reply = |spec, dest| talk(&Bench::new(spec).0, &[0x11, 0x02, 0x01, 0x00, dest, 0x01], 1.0);
    assert_eq!(reply("tdc001", 0x50), [0x12, 0x02, 0x01, 0x01, 0x00, 0x00]);
    assert_eq!(reply("tdc001,fault=manual-addresses", 0x50), [0x12, 0x02, 0x01, 0x01, 0x01, 0x50]);
    assert_eq!(reply("tdc001,fault=manual-addresses", 0x11), [0_u8; 0]);
}

#[test]
fn a_flipper_answers_at_a_motherboards_address() {
    assert_eq!(talk(&Bench::new("mff101").0, &[0x05, 0x00, 0x00, 0x00, 0x11, 0x01], 1.0).len(), 90);
}

#[test]
fn a_bbd30x_is_deaf_to_motion_until_it_is_enabled_and_has_initialised() {
    let rack = Bench::new("bbd302");
    let home = "MOT_MOVE_HOME dest=0x21";
    assert!(rack.tell(home).ids(5_000).is_empty());
    assert!(
        rack.tell("MOD_SET_CHANENABLESTATE state=on dest=0x21").tell(home).ids(5_000).is_empty()
    );
    assert_eq!(rack.tell(home).ids(5_000), [0x0444]);
}
