//! Scales, and the parameters that a stage's controller is given.

use leadscrew::ErrorKind::*;
use leadscrew::protocol::apt::{Model, STAGES};
use leadscrew::protocol::text::hex;
use leadscrew::sim::{Host, Simulator};
use leadscrew::{Consent, OpenOptions, Rig, Unit, deg, mm};

use crate::common::{Bench, table};
use crate::{Programs, fails, near, number, send, warned};

fn word(rig: &Rig, setting: &str) -> String {
    rig.get(setting).unwrap().to_string()
}

#[test]
fn every_stage_with_a_switch_homes_from_power_up_and_moves() {
    for (row, stage) in table("apt/stages.tsv").iter().zip(STAGES) {
        let model = Model::named(&row[1]).unwrap().name;
        let Bench { rig, sim, .. } = Bench::new(&format!("sim:{model},stage={},rescaled", row[0]));
        let axis = rig.axis("1").unwrap();
        if stage.name.starts_with("CR1") {
            fails(axis.home(), Unsupported, "no switch to home to");
            continue;
        }
        axis.home().expect(stage.name);
        let home = sim.true_position("1").unwrap();
        for target in [2.0, 1.0] {
            axis.move_to(if stage.rotary { deg(target) } else { mm(target) }).expect(stage.name);
        }
        near(sim.true_position("1").unwrap() - home, row[2].parse().unwrap(), 1.0);
    }
}

/// 10 mm at 1228800 counts, and a home 0.1 mm from the switch.
#[test]
fn a_lab_jack_has_its_gearing() {
    for name in ["mlj050", "mlj150"] {
        let bench = Bench::new(&format!("sim:{name}"));
        bench.rig.move_to([("1", mm(10.0))]).unwrap();
        let sent = hex(&bench.take_sent());
        assert!(sent.contains("53 04 06 00 D0 01 01 00 00 80 BB 00"), "{sent}");
        assert!(sent.contains("40 04 0E 00 D0 01 01 00 02 00 01 00 00 80 EE 03 00 E0 01 00"));
    }
}

#[test]
fn a_corrected_scale_draws_a_warning_until_the_user_has_dealt_with_it() {
    warned("");
    for options in ["ZST6", "ZST13,rescaled", "ZST25,step=1nm", "ZST206"] {
        Bench::new(&format!("sim:kst101,stage={options}"));
    }
    // 2008646 counts were sent for a mm that has 7471104.
    assert!(warned("ZST6 has been corrected") && warned("release 1 by 0.26886"));
    assert!(!warned("ZST13 has") && !warned("ZST25 has") && !warned("ZST206 has"));
}

#[test]
fn a_units_own_working_values_are_kept() {
    for address in
        ["sim:bbd202,stage=MLS203", "sim:kdc101", "sim:bsc201,stage=DRV250,power_up=usable"]
    {
        let bench = Bench::new(address);
        bench.rig.axis("1").unwrap().home().unwrap();
        bench.rig.move_to([("1", mm(1.0))]).unwrap();
        let sent = hex(&bench.take_sent());
        for set in ["13 04 0E 00", "40 04 0E 00", "23 04 10 00"] {
            assert!(!sent.contains(set), "{address}: {set}");
        }
    }
}

/// Kinesis sends it 10 deg/s2 as 15020, and homes it in direction 2 to switch 1 with an offset of 546133.
#[test]
fn a_k10cr1_gets_its_parameters_once_before_its_first_motion() {
    let bench = Bench::new("sim:k10cr1,power_up=slow");
    let home = "40 04 0E 00 D0 01 01 00 02 00 01 00";
    near(number(&bench.rig, "speed"), 10.0, 1e-3);
    assert!(!hex(&bench.take_sent()).contains(home));
    bench.rig.move_to([("1", deg(5.0))]).unwrap();
    let sent = hex(&bench.take_sent());
    assert!(sent.find(home).unwrap() < sent.find("53 04 06 00").unwrap(), "{sent}");
    assert!(sent.contains("55 55 08 00") && sent.contains("00 00 00 00 AC 3A 00 00"), "{sent}");
    bench.rig.set("speed", "0.05deg/s").unwrap();
    bench.rig.move_to([("1", deg(4.9))]).unwrap();
    near(number(&bench.rig, "speed"), 0.05, 1e-6);
}

#[test]
fn a_benchtop_stepper_gets_its_switch_modes_and_its_way_home() {
    warned("");
    for (stage, modes) in
        [("NRT100", "02 00 02 00"), ("DRV014", "03 00 03 00"), ("DRV208", "02 00 01 00")]
    {
        let bench = Bench::new(&format!("sim:bsc201,stage={stage}"));
        send(&bench.rig, "MOT_MOVE_RELATIVE distance=-1000").unwrap();
        bench.rig.sleep(crate::common::seconds(1.0));
        assert_eq!(bench.sim.true_position("1"), Ok(0.0));
        bench.rig.axis("1").unwrap().home().unwrap();
        let sent = hex(&bench.take_sent());
        let homing = sent.find("43 04 01 00 50 01").unwrap();
        assert!(sent[..homing].contains(&format!("23 04 10 00 D0 01 01 00 {modes}")), "{sent}");
        assert!(sent[..homing].contains("40 04 0E 00 D0 01 01 00 02 00 01 00"));
    }
    assert!(warned("not set up for a NRT100, and will now home in reverse, to 0.10 mm"));
}

/// A settings file of release 1 holds the modes that the cube had, and restores with no consent.
#[test]
fn a_cube_gets_its_switch_modes_only_to_home_and_keeps_its_home() {
    let Bench { rig, .. } = Bench::new("sim:kdc101,stage=PRM1-Z8");
    rig.set("backlash", "1deg").unwrap();
    rig.move_to([("1", deg(1.0))]).unwrap();
    assert_eq!(word(&rig, "forward_switch"), "makes");
    rig.axis("1").unwrap().home().unwrap();
    let held = ["forward_switch", "reverse_switch", "home_offset"].map(|name| word(&rig, name));
    assert_eq!(held, ["makes_for_homing", "ignore", "0.3 deg"]);
}

#[test]
fn what_the_user_sets_outlives_the_program_but_not_a_change_of_stage() {
    let programs = Programs::new("sim:bsc201,stage=DRV014");
    let rig = programs.next();
    rig.set("home_direction", "forward").unwrap();
    rig.only_controller().unwrap().set_with("forward_switch", "ignore", Consent::Given).unwrap();
    drop(rig);
    let held = |rig: Rig| {
        rig.move_by([("1", mm(0.1))]).unwrap();
        ["home_direction", "forward_switch"].map(|name| word(&rig, name))
    };
    assert_eq!(held(programs.next()), ["forward", "ignore"]);
    assert_eq!(held(programs.next_at("sim:bsc201,stage=DRV013")), ["reverse", "breaks"]);
}

#[test]
fn a_cube_that_was_saved_to_home_forward_still_does() {
    let Bench { rig, sim, .. } = Bench::new("sim:kdc101,stage=Z806");
    rig.set("home_direction", "forward").unwrap();
    rig.set("home_switch", "forward").unwrap();
    send(&rig, "MOT_SET_EEPROMPARAMS msg_id=MOT_SET_HOMEPARAMS").unwrap();
    crate::power_cycle(&rig);
    rig.axis("1").unwrap().home().unwrap();
    near(sim.true_position("1").unwrap() / 34_554.96, 6.0, 0.001);
}

#[test]
fn a_brushless_unit_gives_its_scale_and_travel_and_outranks_the_address() {
    warned("");
    let info = |options: &str| {
        let info =
            Bench::new(&format!("sim:bbd201,{options}")).rig.axis("1").unwrap().info().clone();
        (info.stage.unwrap(), info.unit, (1.0 / info.step * 100.0).round(), info.travel.max)
    };
    let dds300 = ("DDS300".to_owned(), Unit::Micrometre, 2000.0, Some(300_000.0));
    assert_eq!(info("fitted=DDS300"), dds300);
    assert_eq!(info("fitted=DDR100"), ("DDR100".to_owned(), Unit::Degree, 910_222.0, None));
    assert_eq!(info("stage=DDS300"), dds300);
    assert!(!warned("reports a DDS300"));
    assert_eq!(info("fitted=DDS300,stage=DDSM100"), dds300);
    assert!(warned(
        "reports a DDS300 with 20000 counts to a mm, which is used in place of stage=DDSM100"
    ));
    assert_eq!(info("stage=DDS300,lacks=MOT_REQ_PMDSTAGEAXISPARAMS"), dds300);
}

#[test]
fn an_lts_c_has_its_own_travel() {
    let simulator = Simulator::new("lts150,reports=LTS300C,hardware=4").unwrap();
    let (host, state) =
        (Host::tcp(simulator, "127.0.0.1:0", 1.0).unwrap(), tempfile::tempdir().unwrap());
    let options = OpenOptions::new().state_folder(state.path());
    let rig = options.open(&format!("apt:{}", host.port())).unwrap();
    assert_eq!(rig.info().axes[0].travel.max, Some(300_000.0));
}

/// The simulated DDR100 ends 204 counts short, inside its window of 3276.
#[test]
fn a_brushless_move_ends_inside_the_units_settle_window() {
    let Bench { rig, .. } = Bench::new("sim:bbd302,stage=DDR100");
    near(rig.move_to([("1", deg(10.0))]).unwrap()["1"].counts, 91_022.0 - 204.0, 0.0);
    rig.set("1.settle_window", "7deg").unwrap();
    near(rig.move_to([("1", deg(45.0))]).unwrap()["1"].counts, 409_600.0 - 3982.0, 0.0);

    let Bench { rig, .. } = Bench::new("sim:bbd302,stage=DDR100,fault=lands-on-target");
    near(rig.move_to([("1", deg(10.0))]).unwrap()["1"].counts, 91_022.0, 0.0);
}
