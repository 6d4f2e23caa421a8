//! Motors that are disabled: from power-up, by the user, or by a fault.

use leadscrew::ErrorKind::*;
use leadscrew::protocol::text::hex;
use leadscrew::{Rig, mm};

use crate::common::{Bench, seconds};
use crate::{Programs, fails, power_cycle, send};

const ENABLE: &str = "10 02 01 01";

fn is_enabled(rig: &Rig) -> bool {
    rig.get("1.enabled").unwrap().value.as_bool().unwrap()
}

#[test]
fn a_brushless_unit_is_enabled_for_a_motion_and_for_nothing_else() {
    for model in ["kbd101", "bbd202", "bbd302"] {
        for motion in ["move", "home", "jog"] {
            let bench = Bench::new(&format!("sim:{model}"));
            let axis = bench.rig.axis("1").unwrap();
            bench.rig.status().unwrap();
            bench.rig.stop().unwrap();
            bench.rig.set("1.speed", "50mm/s").unwrap();
            fails(axis.move_to(mm(1e9)), Invalid, "");
            assert!(!is_enabled(&bench.rig));
            match motion {
                "move" => drop(axis.move_to(mm(1.0)).unwrap()),
                "home" => drop(axis.home().unwrap()),
                _ => fails(axis.jog(mm(50.0)).unwrap().wait(), LimitSwitch, "upper"),
            }
            assert_eq!(hex(&bench.take_sent()).matches(ENABLE).count(), 1, "{model} {motion}");
        }
    }
    assert!(is_enabled(&Bench::new("sim:kbd101,fault=starts-enabled").rig));
}

#[test]
fn a_bbd30x_that_an_earlier_program_has_just_enabled_is_waited_for() {
    let programs = Programs::new("sim:bbd302");
    programs.next().set("1.enabled", true).unwrap();
    let rig = programs.next();
    let status = send(&rig, "MOT_REQ_STATUSBITS").unwrap();
    assert!(status[0].to_string().contains("initialising"), "{}", status[0]);
    rig.axis("1").unwrap().home().unwrap();
}

#[test]
fn a_motor_that_the_user_disabled_stays_so_until_it_restarts() {
    for model in ["kbd101", "kdc101", "bsc201"] {
        let programs = Programs::new(&format!("sim:{model}"));
        let rig = programs.next();
        rig.set("enabled", false).unwrap();
        fails(rig.move_to([("1", mm(1.0))]), Disabled, "`enabled` to on");
        drop(rig);
        let rig = programs.next();
        fails(rig.axis("1").unwrap().home(), Disabled, "`enabled` to on");
        assert!(!is_enabled(&rig), "{model}");
        rig.set("enabled", true).unwrap();
        rig.move_to([("1", mm(1.0))]).unwrap();

        send(&rig, "MOD_SET_CHANENABLESTATE state=off").unwrap();
        fails(rig.move_to([("1", mm(2.0))]), Disabled, "`enabled` to on");
        drop(rig);
        programs.sim.inject("power-cycle:now").unwrap();
        programs.sim.run_for(seconds(5.0));
        programs.next().axis("1").unwrap().home().unwrap();
    }
}

#[test]
fn a_drive_that_has_tripped_stays_off() {
    let Bench { rig, sim, .. } = Bench::new("sim:kbd101");
    let moving = rig.axis("1").unwrap().start_move_to(mm(90.0)).unwrap();
    rig.sleep(seconds(1.5));
    sim.set_input("1.trip", 1.0).unwrap();
    fails(moving.wait(), Disabled, "disabled");
    fails(rig.move_to([("1", mm(1.0))]), Disabled, "obstruction");
    power_cycle(&rig);
    rig.axis("1").unwrap().home().unwrap();
}

#[test]
fn a_fault_bit_keeps_a_drive_off_but_over_current_is_no_fault() {
    for (bit, words) in [(18, "supply voltage"), (19, "commutation"), (24, "overload")] {
        let Bench { rig, sim, .. } = Bench::new("sim:bbd201");
        sim.set_input("1.alarm", bit.into()).unwrap();
        fails(rig.move_to([("1", mm(1.0))]), Fault, words);
        assert!(!is_enabled(&rig));
    }
    let Bench { rig, sim, .. } = Bench::new("sim:bbd201");
    sim.set_input("1.alarm", 26.0).unwrap();
    rig.move_to([("1", mm(1.0))]).unwrap();
    assert_eq!(rig.status().unwrap()["1"].fault, None);
}

#[test]
fn a_drive_that_will_not_switch_on_is_given_up_on() {
    let Bench { rig, .. } = Bench::new("sim:kbd101,lacks=MOD_SET_CHANENABLESTATE");
    fails(rig.move_to([("1", mm(1.0))]), Disabled, "interlock plug");
}
