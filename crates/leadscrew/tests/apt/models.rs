//! Telling models apart, and going no further with one than its sources do.

use leadscrew::ErrorKind::*;
use leadscrew::protocol::text::hex;
use leadscrew::{Consent, ControllerInfo, OpenOptions, Rig, Unit, counts, deg, mm};

use crate::common::{Bench, conformance, seconds};
use crate::{Programs, fails, send};

fn info(rig: &Rig) -> ControllerInfo {
    rig.only_controller().unwrap().info().clone()
}

#[track_caller]
fn assert_sent(bench: &Bench, bytes: &str) {
    let sent = hex(&bench.take_sent());
    assert!(sent.contains(bytes), "{sent}");
}

#[test]
fn every_simulator_is_shown_under_its_own_name() {
    for model in crate::models() {
        let rig = Bench::new(&format!("sim:{}", model.name)).rig;
        assert_eq!(info(&rig).model, model.name.to_uppercase());
    }
    assert_eq!(info(&Bench::new("sim:lts300c,reports=LTS300C/").rig).model, "LTS300C");
}

/// 20000, 409600 and 409600 / 3 counts to a unit, as in issue 37's section 8.
#[test]
fn each_has_its_axes_and_its_scale() {
    for (model, axes, target, bytes) in [
        ("kvs30", 1, mm(1.0), "D0 01 01 00 20 4E 00 00"),
        ("lts600c,hardware=1", 1, mm(1.0), "D0 01 01 00 00 40 06 00"),
        ("k10cr2", 1, deg(3.0), "D0 01 01 00 00 40 06 00"),
        ("bbd301", 1, mm(1.0), "A1 01 01 00 20 4E 00 00"),
        ("bbd303", 3, mm(1.0), "A3 01 01 00 20 4E 00 00"),
        ("mpc220", 2, deg(170.0), "D0 01 02 00 5A 05 00 00"),
        ("mpc320", 3, deg(85.0), "D0 01 04 00 AD 02 00 00"),
    ] {
        let bench = Bench::new(&format!("sim:{model}"));
        assert_eq!(bench.rig.axes().len(), axes, "{model}");
        bench.rig.axes()[axes - 1].move_to(target).unwrap();
        assert_sent(&bench, &format!("53 04 06 00 {bytes}"));
    }
    // Issue 37 gives a KVS30 447392.43 for 1 mm/s.
    let bench = Bench::new("sim:kvs30");
    bench.rig.set("speed", "1mm/s").unwrap();
    assert_sent(&bench, "A0 D3 06 00");
}

#[test]
fn an_unknown_model_keeps_its_name_whatever_its_serial_number() {
    let Bench { rig, .. } = Bench::new("sim:kst101,reports=KST301");
    let shown = info(&rig);
    assert_eq!(shown.model, "KST301");
    assert!(!format!("{:?}", shown.details).contains("KST101"));
    fails(send(&rig, "MOT_REQ_DCPIDPARAMS"), Unsupported, "the KST301");
    rig.move_to([("1", counts(5000.0))]).unwrap();
}

#[test]
fn an_unknown_stage_is_not_given_the_scale_of_its_kin() {
    let Bench { rig, .. } = Bench::new("sim:mlj150,reports=MLJ250");
    let why = info(&rig).details.get("no_axis").unwrap().to_string();
    assert!(rig.axes().is_empty() && why.contains("scale of the MLJ250"), "{why}");
    for option in ["stage=MLJ150", "step=1nm"] {
        let Bench { rig, .. } = Bench::new(&format!("sim:mlj150,reports=MLJ250,{option}"));
        rig.move_to([("1", mm(0.1))]).unwrap();
    }
}

#[test]
fn an_m30_moves_in_lengths_at_either_kind_of_address_and_takes_no_speed() {
    for (address, axes) in [
        ("sim:kdc101,fitted=M30X,reports=M30X,serial=105000001", 1),
        ("sim:bbd302,reports=M30XY,serial=101000001", 2),
    ] {
        let bench = Bench::new(address);
        assert_eq!(bench.rig.axes().len(), axes);
        let axis = bench.rig.axis("1").unwrap();
        axis.move_to(mm(0.5)).unwrap();
        assert_eq!(bench.sim.true_position("1"), Ok(5000.0));
        fails(axis.set_speed(mm(1.0)), Unsupported, "M30X");
        // Its list of messages is not known, so none is refused.
        send(&bench.rig, "MOD_REQ_DIGOUTPUTS").unwrap();
    }
}

#[test]
fn a_bare_number_stays_in_counts_on_a_stage_that_release_1_did_not_know() {
    for (options, unit) in [
        ("kdc101,fitted=KVS30,reports=KVS30/M,serial=24000001", Some(Unit::Counts)),
        ("kdc101,stage=KVS30,reports=KVS30/M,serial=24000001", None),
        ("lts150,reports=LTS150C", None),
    ] {
        let axis = Bench::new(&format!("sim:{options}")).rig.axis("1").unwrap();
        assert_eq!((axis.info().unit, axis.info().default_unit), (Unit::Micrometre, unit));
    }
}

#[test]
fn what_release_1_stored_under_another_models_name_still_counts() {
    let programs = Programs::new("sim:kst201");
    let path = programs.folder.path().join("settings.toml");
    let rig = programs.next();
    rig.save_settings(&path).unwrap();
    let saved = std::fs::read_to_string(&path).unwrap();
    std::fs::write(&path, saved.replace("KST201", "KST101")).unwrap();
    assert!(rig.diff_settings(&path).unwrap().is_empty());
    std::fs::write(&path, saved.replace("KST201", "TST101")).unwrap();
    fails(rig.diff_settings(&path), Invalid, "saved from a TST101");

    rig.move_to([("1", mm(0.1))]).unwrap();
    crate::power_cycle(&rig);
    assert!(!rig.status().unwrap()["1"].trusted);
    drop(rig);
    for entry in std::fs::read_dir(programs.folder.path()).unwrap() {
        let path = entry.unwrap().path();
        let text = std::fs::read_to_string(&path).unwrap();
        std::fs::write(&path, text.replace("KST201", "KST101")).unwrap();
    }
    assert!(!programs.next().status().unwrap()["1"].trusted);
}

#[test]
fn a_bbd30x_takes_what_concerns_all_its_channels_at_its_motherboard() {
    let bench = Bench::new("sim:bbd303");
    let rig = &bench.rig;
    send(rig, "MOT_SET_IOCONFIG port=3 mode=output out_source=2").unwrap();
    assert_sent(&bench, "63 02 06 00 91 01 03 00 01 00 02 00");
    for (port, bytes) in [(3, "03 00 01 00 02 00"), (1, "01 00 00 00 00 00")] {
        let found = send(rig, &format!("MOT_REQ_IOCONFIG port={port}")).unwrap();
        assert_eq!(hex(&found[0].bytes), format!("65 02 06 00 81 11 {bytes}"));
    }
    send(rig, "MOT_SET_LCDDISPLAYPARAMS knob_sensitivity=-2 brightness=80 timeout=5 dim_level=9")
        .unwrap();
    assert_sent(&bench, "43 05 0A 00 91 01 FE FF 50 00 05 00 09 00 00 00");
    send(rig, "MOT_SET_POSTRIGENSTATE state=armed dest=0x23").unwrap();
    rig.stop().unwrap();
    assert_sent(&bench, "13 0A 01 03 11 01 65 04 07 02 11 01");
    fails(send(&Bench::new("sim:bbd203").rig, "MOT_REQ_IOCONFIG port=1"), Unsupported, "BBD203");
}

#[test]
fn a_kim001_selects_its_one_channel_and_may_report_only_that() {
    let bench = Bench::new("sim:kim001");
    send(&bench.rig, "PZMOT_SET_PARAMS/PZMOT_KCUBECHANENABLEMODE mode=0").unwrap();
    bench.rig.move_to([("1", counts(100.0))]).unwrap();
    assert_sent(&bench, "C0 08 04 00 D0 01 2B 00 01 00");
    assert_eq!(bench.rig.axes().len(), 1);
    conformance::done_means_arrived("sim:kim001,fault=one-channel-status");
}

/// The bytes are those of Thorlabs' example, with the flag for data that it leaves out.
#[test]
fn a_pdxc2_moves_in_closed_loop_and_refuses_the_rest_by_name() {
    let programs = Programs::new("sim:pdxc2,loop=open,fault=one-channel-status");
    let rig = programs.next();
    let why = info(&rig).details.get("no_axis").unwrap().to_string();
    assert!(rig.axes().is_empty() && why.contains("PDXC2 is in open loop"), "{why}");
    send(&rig, "PZ_SET_POSCONTROLMODE mode=closed").unwrap();
    drop(rig);

    let bench =
        Bench::resume(OpenOptions::new(), "sim:pdxc2", &programs.sim, programs.folder.path());
    let axis = bench.rig.axis("1").unwrap();
    axis.move_to(counts(-2000.0)).unwrap();
    assert_sent(&bench, "C0 08 08 00 D0 01 47 00 01 00 30 F8 FF FF 00 21 01 01 50 01");
    fails(axis.move_to(mm(0.1)), Invalid, "no scale is known");
    fails(axis.set_speed(counts(100.0)), Unsupported, "PDXC2");
    fails(axis.set_position(counts(0.0)), Unsupported, "PDXC2");
    bench.rig.sleep(seconds(1.0));
    assert_eq!(bench.sim.true_position("1"), Ok(-2000.0));
}

/// Thorlabs' example takes 32767 for the whole of the voltage and of the travel.
#[test]
fn a_kpc101_is_a_piezo_without_waveforms() {
    let bench = Bench::new("sim:kpc101");
    let controller = bench.rig.only_controller().unwrap();
    controller.set_with("voltage", "75", Consent::Given).unwrap();
    assert_sent(&bench, "43 06 04 00 D0 01 01 00 FF 7F");
    bench.rig.set("zeroed", "on").unwrap();
    bench.rig.set("loop", "closed").unwrap();
    bench.rig.move_to([("1", mm(0.005))]).unwrap();
    assert_sent(&bench, "46 06 04 00 D0 01 01 00 00 20");
    fails(send(&bench.rig, "PZ_START_LUTOUTPUT"), Unsupported, "KPC101");
}
