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
    ] {
        assert_refused(open(format!("[controllers]\nstage = 'asi:no-such-port'\n{rest}")), why);
    }
    assert_refused(open("version = 2\nnews = 1"), "format version 2");
    assert_refused(open(stage("[axes.x]\nmin = '2mm'\nmax = '1mm'")), "must be below");
    assert_refused(open(stage("[axes.x]\n[axes.w]\nchannel = 'x'")), "same motor as x");
    assert_refused(Rig::open(r"C:\lab\no-such-rig.toml"), "cannot be read");
}

#[test]
fn a_drafted_file_opens_with_every_axis() {
    let text =
        OpenOptions::new().draft_rig_file(&["sim:ms2000", "sim:ms2000", "sim:kdc101"]).unwrap();
    let names: Vec<_> =
        open(text).unwrap().axes().iter().map(|axis| axis.name().to_owned()).collect();
    assert_eq!(names, ["asi1-x", "asi1-y", "asi1-z", "asi2-x", "asi2-y", "asi2-z", "1"]);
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
fn no_accepted_move_or_jog_leaves_the_limits_or_enters_a_zone() {
    let mut random = fastrand::Rng::with_seed(8);
    let (mut accepted, mut refused) = (0, 0);
    for case in 0..18 {
        let direction = [1.0, -1.0][case % 2];
        let (offset, backlash) = ([-300.0, 0.0, 300.0][case / 2 % 3], [-150, 0, 150][case / 6]);
        let axis = format!(
            "unit = 'um'\ndirection = {direction}\noffset = {offset}\nbacklash = {backlash}\n\
             min = -1000\nmax = 1000"
        );
        let zone = "[zones.post]\nx = { min = 400, max = 700 }\ny = { min = -600, max = 200 }";
        let rig = open(stage(&format!("[axes.x]\n{axis}\n[axes.y]\n{axis}\n{zone}"))).unwrap();
        let simulator = rig.simulator().unwrap();
        simulator.record_path(Duration::from_millis(1));
        for _ in 0..20 {
            let [x, y] = [(); 2].map(|()| f64::from(random.i32(-1100..1100)));
            let outcome = match random.usize(..6) {
                turn @ 0..2 => {
                    let jog = rig.axes()[turn].jog(mm(x.signum()));
                    jog.and_then(|jog| jog.wait()).map(drop)
                }
                _ => rig.move_to([("x", um(x)), ("y", um(y))]).map(drop),
            };
            match outcome {
                Ok(()) => accepted += 1,
                Err(error) if error.kind() == ErrorKind::OutOfBounds => refused += 1,
                Err(error) => panic!("case {case}: {error}"),
            }
        }
        let (path, slack) = (simulator.take_path(), rig.info().axes[0].tolerance);
        assert!(path.len() > 100 && slack < 2.0);
        for sample in path {
            let [x, y] = [0, 1].map(|i| sample.counts[i] * 0.1 * direction + offset);
            let in_zone = (x - 550.0).abs() < 150.0 - slack && (y + 200.0).abs() < 400.0 - slack;
            assert!(x.abs().max(y.abs()) <= 1000.0 + slack && !in_zone, "case {case}: {x}, {y}");
        }
    }
    assert!(accepted > 100 && refused > 50, "{accepted} accepted, {refused} refused");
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
