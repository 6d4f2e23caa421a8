use std::time::Duration;

use leadscrew::{Consent, ErrorKind, OpenOptions, Rig, Span, mm, um};

use crate::{assert_refused, open, stage, utf16};

#[test]
fn direction_and_offset_turn_dial_into_user_coordinates() {
    let axis = "[axes.focus]\nchannel = 'z'\nunit = 'µm'\ndirection = -1\noffset = '1mm'\n\
                dial_min = -200\ndial_max = 500\nbacklash = 10\nspeed = '1mm/s'";
    let notepad = format!("\u{feff}{}", stage(axis).replace('\n', "\r\n"));
    let latin: Vec<_> = stage(axis).chars().map(|c| c as u8).collect();
    for bytes in [utf16(&notepad), notepad.into_bytes(), latin] {
        let focus = open(bytes).unwrap().axis("focus").unwrap();
        assert_eq!(
            (focus.info().limits, focus.info().backlash),
            (Span::between(500.0, 1200.0), -10.0)
        );
        assert_eq!(focus.move_to(um(700.0)).unwrap().counts, 3000.0);
        assert_eq!(focus.profile().unwrap().speed, Some(1000.0));
    }
}

#[test]
fn mistakes_are_found_by_line_before_any_port_is_opened() {
    for (rest, why) in [
        ("[axes.x]\nmaxx = '1mm'", "line 4: unknown key `maxx` (did you mean `max`?)"),
        ("[axes.x]\nmax = 1", "line 4: max: `1` has no unit"),
        ("[axes.x]\n[zone.a]", "line 4: unknown key `zone`"),
        ("[axes.x]\n[axes.X]", "another letter case"),
        ("[axes.x]\n[zones.a]\ny = { min = '1mm' }", "line 5: y: unknown axis `y`"),
        ("[zones.a]\nx = { mn = '1mm' }", "line 4: unknown key `mn`"),
        ("[axes.x]\ncontroller = 'stag'", "did you mean `stage`?"),
        ("[axes.x\n", "line 3"),
        ("[axes.x]\nmax =\u{a0}'1mm'", "no-break spaces"),
        (r#"other = "asi:\\.\COM10""#, "single quotes"),
    ] {
        assert_refused(open(format!("[controllers]\nstage = 'asi:no-such-port'\n{rest}")), why);
    }
    assert_refused(open("version = 2\nnews = 1"), "format version 2");
    assert_refused(open(stage("[axes.x]\nmin = '2mm'\nmax = '1mm'")), "must be below");
    assert_refused(open(stage("[axes.x]\n[axes.w]\nchannel = 'x'")), "same motor as x");
    assert_refused(Rig::open(r"C:\lab\no-such-rig.toml"), "cannot be read");
}

#[test]
fn a_stage_scales_its_own_axis_alone() {
    let steps = |axes: &str| {
        let rig = open(format!("controllers.rack = 'sim:bsc203,seed=1'\n{axes}")).unwrap();
        ["1", "2"].map(|axis| rig.axis(axis).unwrap().info().step)
    };
    // The screw of a DRV001 has half the lead of the simulated NRT150's.
    let [first, second] = steps("");
    assert_eq!(steps("[axes.1]\nstage = 'DRV001'\n[axes.2]"), [first / 2.0, second]);
}

#[test]
fn retraction_beyond_some_counts_goes_by_the_finest_axis() {
    let rule = "[axes.x]\nstep = '0.1um'\n[axes.y]\nstep = '2um'\n[axes.z]\n\
                [retract]\naxis = 'z'\nmax = '0mm'\nbefore = ['x', 'y']\nbeyond = '500counts'";
    assert_eq!(open(stage(rule)).unwrap().info().retract.as_ref().unwrap().beyond, 50.0);
}

#[test]
fn moves_are_checked_as_if_each_followed_the_last() {
    let rig = open(stage("[axes.x]\nmax = '1.5mm'")).unwrap();
    let step = leadscrew::Move::new().by("x", mm(1.0));
    assert_refused(rig.check(&[step.clone(), step]), "move 2: axis x: 2000 um is outside");
}

#[test]
fn a_drafted_file_opens_with_every_axis() {
    let text =
        OpenOptions::new().draft_rig_file(&["sim:ms2000", "sim:ms2000", "sim:kdc101"]).unwrap();
    let names: Vec<_> =
        open(text).unwrap().axes().iter().map(|axis| axis.name().to_owned()).collect();
    assert_eq!(names, ["x", "y", "z", "asi_2-x", "asi_2-y", "asi_2-z", "1"]);
}

#[test]
fn saved_settings_are_compared_and_restored() {
    let (rig, folder) = (open(stage("")).unwrap(), tempfile::tempdir().unwrap());
    let path = folder.path().join("saved.toml");
    rig.set("x.speed", "3mm/s").unwrap();
    rig.save_settings(&path).unwrap();
    rig.set("x.speed", "2mm/s").unwrap();
    let differences = rig.diff_settings(&path).unwrap();
    let speed = differences.iter().find(|difference| difference.name == "x.speed").unwrap();
    assert_eq!((&*speed.saved, &*speed.current), ("3000 um/s", "2000 um/s"));
    rig.restore_settings(&path, Consent::Withheld).unwrap();
    assert_eq!(rig.diff_settings(&path).unwrap(), []);

    // The controller keeps a ramp time, so restoring the speed alone would change the acceleration.
    rig.set("x.speed", "1.5mm/s").unwrap();
    rig.set("x.acceleration", "30mm/s2").unwrap();
    rig.restore_settings(&path, Consent::Withheld).unwrap();
    assert_eq!(rig.diff_settings(&path).unwrap(), []);

    rig.save_settings(&path).unwrap();
    std::fs::write(&path, stage("")).unwrap();
    assert_refused(rig.save_settings(&path), "holds no saved settings");
}

#[test]
fn the_focus_stays_retracted_while_the_stage_travels() {
    let rig = open(stage("[retract]\naxis = 'z'\nmax = '-1mm'\nbefore = ['x', 'y']")).unwrap();
    rig.move_to([("z", mm(-1.0))]).unwrap();
    let travel = rig.axis("x").unwrap().start_move_to(mm(20.0)).unwrap();
    assert_refused(rig.move_to([("z", mm(0.0))]), "must stay retracted while x travels");
    travel.wait().unwrap();
    rig.move_to([("z", mm(0.0))]).unwrap();
}

#[test]
fn the_way_out_of_a_zone_is_one_that_the_limits_allow() {
    let zone = "[zones.a]\nx = { min = '-3mm', max = '1mm' }";
    let rig = open(stage(&format!("[axes.x]\n{zone}"))).unwrap();
    assert_refused(rig.move_to([("x", mm(-4.0))]), "nearest side");
    let rig = open(stage(&format!("[axes.x]\nmax = '0.5mm'\n{zone}"))).unwrap();
    rig.move_to([("x", mm(-4.0))]).unwrap();
}

#[test]
fn a_selector_turns_to_its_labels() {
    let wheel = |labels: &str| {
        open(format!(
            "controllers.ludl = 'sim:mac5000,modules=all,seed=1'\n\
             [selectors.filter]\nchannel = 'aux_wheel'\nlabels = [{labels}]"
        ))
    };
    let rig = wheel("'DAPI', '', 488, ' GFP '").unwrap();
    let (filter, simulator) = (rig.selector("filter").unwrap(), rig.simulator().unwrap());
    for (name, slot) in [("gfp", 4.0), ("488", 3.0), ("2", 2.0)] {
        filter.select(filter.info().slot_named(name).unwrap()).unwrap();
        assert_eq!((simulator.output("aux_wheel"), simulator.output("wheel")), (Ok(slot), Ok(1.0)));
    }
    assert_refused(filter.info().slot_named(""), "unknown slot");
    assert_refused(rig.selector("wheel"), "filter");
    assert_refused(wheel("'a', 'b', 'A'"), "line 4: labels: two slots");
    assert_refused(wheel("'a', 1"), "also mean slot 1");
    assert_refused(wheel("1, 2, 3, 4, 5, 6, 7"), "only 6 slots");
}

#[test]
fn a_named_position_is_in_user_coordinates_and_obeys_the_limits() {
    let axes = "[axes.x]\nunit = 'mm'\ndirection = -1\noffset = 1\nmax = 5\n[axes.y]\n[axes.z]";
    let places = "[positions.Load]\nX = 3\ny = '-20um'\n[positions.far]\nx = 6\ny = '1mm'";
    let rig = open(stage(&format!("{axes}\n{places}"))).unwrap();
    let go = |name| rig.start_move(&rig.named_position(name)?)?.wait();
    go("load").unwrap();
    assert_refused(go("far"), "outside its soft limits");
    assert_refused(go("lod"), "did you mean `Load`?");
    let truth =
        ["x", "y", "z"].map(|axis| rig.simulator().unwrap().true_position(axis).unwrap().round());
    assert_eq!(truth, [-20_000.0, -200.0, 0.0]);
}

#[test]
fn when_one_controller_fails_the_others_stop() {
    let axes = "axes.x = { controller = 'a' }\naxes.y = { controller = 'b' }";
    let rig = open(format!("controllers = {{ a = 'sim:ms2000,seed=1', b = 'sim:1811' }}\n{axes}"))
        .unwrap();
    let [a, b] = ["a", "b"].map(|name| rig.controller(name).unwrap().simulator().unwrap());
    a.inject("limit").unwrap();
    let error = rig.move_to([("x", mm(5.0)), ("y", mm(5.0))]).unwrap_err();
    assert_eq!(error.axis(), Some("x"));
    assert!(b.is_moving("1") == Ok(false) && b.true_position("1").unwrap() < 10_000.0);
}

#[test]
fn closing_stops_moves_and_ends_exposures_while_handles_remain() {
    let rig = open(stage("")).unwrap();
    let (x, simulator) = (rig.axis("x").unwrap(), rig.simulator().unwrap());
    let moving = x.start_move_to(mm(20.0)).unwrap();
    let exposure = rig.shutter("ttl").unwrap().start_expose(Duration::from_secs(60)).unwrap();
    rig.sleep(Duration::from_millis(500));
    assert!(simulator.is_moving("x").unwrap() && simulator.output("ttl").unwrap() == 1.0);

    rig.close();
    assert!(moving.result().unwrap().is_err() && exposure.result().unwrap().is_err());
    assert_eq!(x.position().unwrap_err().kind(), ErrorKind::LinkLost);
    simulator.run_for(Duration::from_secs(30));
    assert!(simulator.true_position("x").unwrap() < 50_000.0);
    assert_eq!(simulator.output("ttl").unwrap(), 0.0);
}
