use std::collections::HashSet;

use leadscrew::ErrorKind::*;
use leadscrew::driver::apt::Apt;
use leadscrew::protocol::apt::UNIT;
use leadscrew::protocol::apt::general::Channel;
use leadscrew::protocol::apt::motor::{GenMoveParams, ReqGenMoveParams, SetGenMoveParams};
use leadscrew::protocol::apt::photonics::laser::EnableOutput;
use leadscrew::protocol::text::hex;
use leadscrew::{Consent, Role};

use crate::common::{Bench, nonempty, seconds};
use crate::{fails, near, send};

#[test]
fn every_parameter_of_every_model_takes_its_own_value_and_each_of_its_choices() {
    for model in crate::models() {
        let controller = Bench::new(&format!("sim:{}", model.name)).rig.only_controller().unwrap();
        let mut names = HashSet::new();
        for setting in nonempty(controller.settings().unwrap()) {
            let (name, case) = (&setting.name, format!("{} {}", model.name, setting.name));
            assert!(names.insert(name.clone()), "{case} is listed twice");
            let value = match controller.get(name) {
                Err(error) if error.kind() == Unsupported => continue,
                value => value.expect(&case),
            };
            if setting.role != Role::Live && setting.writable {
                let set =
                    |word: &str| controller.set_with(name, word, Consent::Given).expect(&case);
                setting.choices.iter().for_each(|word| assert_eq!(set(word).to_string(), *word));
                assert_eq!(set(&value.to_string()), value, "{case}");
            }
        }
    }
}

/// The bytes are worked out from the manual's tables.
#[test]
fn settings_in_physical_units_send_these_bytes() {
    let cases = [
        ("kdc101", "backlash", "1mm", "3A 04 06 00 D0 01 01 00 FB 86 00 00 3B 04 01 00 50 01"),
        ("kdc101", "trigger2_mode", "in_motion", "23 05 0C 00 D0 01 01 00 00 00 01 00 0B 00 01 00"),
        ("kdc101", "trigger_target", "2mm", "50 04 06 00 D0 01 01 00 F6 0D 01 00"),
        ("kdc101", "output2", "on", "13 02 02 00 50 01"),
        // The unit's 36 bytes are kept, although the manual has 28.
        ("kdc101", "brightness", "90%", "20 05 24 00 D0 01"),
        ("kst101", "rest_power", "10%", "26 04 06 00 D0 01 01 00 0A 00 1E 00"),
        ("kst101", "backlash", "0mm", "FE 04 42 00 50 01"),
        ("bsc201", "trigger_out", "follow_input", "00 05 01 06 50 01"),
        ("bbd201", "trigger_in", "move_by", "00 05 01 02 21 01"),
        ("bbd201", "current_limit", "20%", "DA 04 0E 00 A1 01 01 00 99 19"),
        ("mff101", "transit_time", "0.5s", "10 05 22 00 D0 01 01 00 F4 01 00 00 FC 01 00 00"),
        ("tsc001", "on_time", "1s", "C3 04 0E 00 D0 01 01 00 A0 0F 00 00"),
        ("ksc101", "on_time", "2s", "C3 04 0E 00 D0 01 01 00 D0 07 00 00"),
        ("tsc001", "needs_interlock", "off", "C6 04 01 02 50 01"),
        ("ppc001", "gain_p", "500", "90 06 0C 00 D0 01 01 00 F4 01"),
        ("ppc001,floats", "gain_p", "500", "90 06 14 00 D0 01 01 00 00 00 FA 43"),
    ];
    for (model, name, value, bytes) in cases {
        let bench = Bench::new(&format!("sim:{model}"));
        bench.rig.only_controller().unwrap().set_with(name, value, Consent::Given).unwrap();
        let sent = hex(&bench.take_sent());
        assert!(sent.contains(bytes), "{model} {name}: {sent}");
    }
}

/// On a Z8, a count is 0.029 um, and the units of speed and acceleration 0.0013 um/s and 3.8 um/s2.
#[test]
fn a_value_shows_no_more_digits_than_the_wire_resolves() {
    let Bench { rig, .. } = Bench::new("sim:kdc101");
    for (name, value) in [
        ("speed", "2000 um/s"),
        ("speed", "0.25 um/s"),
        ("home_speed", "1000 um/s"),
        ("backlash", "25.5 um"),
        ("trigger_distance", "50 um"),
    ] {
        assert_eq!(rig.set(name, value).unwrap().to_string(), value);
    }
    // The nearest is 396 units, or 1500.89 um/s2.
    assert_eq!(rig.set("acceleration", "1500um/s2").unwrap().to_string(), "1501 um/s2");
}

#[test]
fn a_set_that_is_sent_is_read_back() {
    let Bench { rig, sim, .. } = Bench::new("sim:kbd101");
    let found = send(&rig, "MOT_SET_GENMOVEPARAMS backlash=77").unwrap();
    assert_eq!(found[0].name, "MOT_GET_GENMOVEPARAMS");
    assert_eq!(found[0].fields.to_string(), "channel=1 backlash=77");
    send(&rig, "MOT_SET_EEPROMPARAMS msg_id=MOT_SET_GENMOVEPARAMS").unwrap();
    rig.sleep(seconds(1.0));
    sim.inject("power-cycle:now").unwrap();
    rig.sleep(seconds(5.0));
    assert_eq!(rig.get("backlash").unwrap().to_string(), "38.5 um");

    let Bench { rig, sim, .. } = Bench::new("sim:ksc101");
    sim.set_input("key", 0.0).unwrap();
    fails(send(&rig, "MOT_SET_SOL_STATE state=on"), Rejected, "state read back as 0");
    fails(rig.shutter("1").unwrap().set_open(true), Interlock, "key is off");
}

#[test]
fn a_typed_message_gives_its_reply_and_needs_consent_as_a_named_one_does() {
    let bench = Bench::new("sim:kdc101");
    let cube: Apt = bench.rig.device().unwrap();
    cube.call(UNIT, SetGenMoveParams(GenMoveParams { channel: 1, backlash: 0x1234 })).unwrap();
    assert!(hex(&bench.take_sent()).contains("3A 04 06 00 D0 01 01 00 34 12 00 00"));
    assert_eq!(cube.call(UNIT, ReqGenMoveParams(Channel { channel: 1 })).unwrap().backlash, 0x1234);

    let Bench { rig, sim, .. } = Bench::new("sim:kls101");
    let laser: Apt = rig.device().unwrap();
    fails(laser.call(UNIT, EnableOutput), NeedsConsent, "the laser emits");
    laser.call_with(UNIT, EnableOutput, Consent::Given).unwrap();
    rig.sleep(seconds(0.1));
    assert_eq!(sim.output("on"), Ok(1.0));
}

#[test]
fn a_trigger_set_up_by_name_moves_the_stage_and_shows_on_the_output() {
    let Bench { rig, sim, .. } = Bench::new("sim:bsc201");
    let setup =
        [("trigger_in", "move_by"), ("trigger_distance", "1mm"), ("trigger_out", "follow_input")];
    setup.into_iter().for_each(|(name, value)| drop(rig.set(name, value).unwrap()));
    let after = |level, wait| {
        sim.set_input("1.trigger1", level).unwrap();
        rig.sleep(seconds(wait));
        sim.output("1.trigger2").unwrap()
    };
    assert_eq!([after(1.0, 5.0), after(0.0, 0.1)], [1.0, 0.0]);
    assert_eq!(sim.true_position("1"), Ok(409_600.0));
    rig.set("trigger_out", "in_triggered_motion").unwrap();
    assert_eq!([after(1.0, 0.1), after(0.0, 5.0)], [1.0, 0.0]);
    send(&rig, "MOT_MOVE_RELATIVE").unwrap();
    assert_eq!((after(0.0, 0.1), sim.is_moving("1")), (0.0, Ok(true)));
}

#[test]
fn a_flippers_connectors_show_its_motion_and_dictate_its_position() {
    let Bench { rig, sim, .. } = Bench::new("sim:mff101");
    let set = |name, value| drop(rig.set(name, value).unwrap());
    let after = |wait| {
        rig.sleep(seconds(wait));
        ["io1", "io2"].map(|name| sim.output(name).unwrap())
    };
    set("transit_time", "1s");
    set("io1_mode", "at_position");
    set("io1_signal", "level");
    set("io2_mode", "in_motion");
    set("io2_signal", "pulse_inverted");
    assert_eq!(after(0.0), [1.0, 1.0]);
    send(&rig, "MOT_MOVE_JOG direction=reverse").unwrap();
    assert_eq!([0.1, 0.5, 0.4].map(after), [[1.0, 0.0], [1.0, 1.0], [0.0, 1.0]]);

    // With nothing wired to it, the input asks for position 2.
    set("io2_signal", "button");
    set("io2_mode", "go_to_position");
    send(&rig, "MOT_MOVE_JOG direction=forward").unwrap();
    rig.sleep(seconds(3.0));
    assert_eq!(sim.output("position"), Ok(2.0));
    sim.set_input("io2", 1.0).unwrap();
    rig.sleep(seconds(3.0));
    assert_eq!(sim.output("position"), Ok(1.0));
}

#[test]
fn a_solenoid_runs_the_cycles_that_were_set() {
    let Bench { rig, sim, .. } = Bench::new("sim:tsc001,hub=3");
    let setup = [("mode", "auto"), ("on_time", "0.4s"), ("off_time", "0.6s"), ("cycles", "2")];
    setup.into_iter().for_each(|(name, value)| drop(rig.set(name, value).unwrap()));
    rig.set("active", "on").unwrap();
    let open_after = |wait| {
        rig.sleep(seconds(wait));
        sim.output("open").unwrap()
    };
    assert_eq!([0.3, 0.2, 0.6, 1.0].map(open_after), [1.0, 0.0, 1.0, 0.0]);
    near(rig.get("hub_bay").unwrap().value.as_float().unwrap(), 3.0, 0.0);
}

#[test]
fn a_message_that_would_be_dropped_is_refused_at_once() {
    let bench = Bench::new("sim:bpc202");
    bench.take_sent();
    fails(send(&bench.rig, "PZ_REQ_MAXTRAVEL dest=0x23"), Invalid, "nothing at the address 0x23");
    fails(send(&bench.rig, "PZ_REQ_MAXTRAVEL channel=2"), Invalid, "dest=0x22");
    assert_eq!(bench.take_sent(), [0_u8; 0]);
    fails(send(&bench.rig, "PZ_SET_OUTPUTPOS position=9 dest=0x22"), Unsupported, "loop is open");
}
