//! Homing obeys zones and retraction, or says what to do.

use leadscrew::ErrorKind::{NeedsConsent, OutOfBounds, Unreferenced};
use leadscrew::{Consent, mm, um};

use crate::{Bench, MICROSCOPE, assert_fails, seconds};

#[test]
fn homing_everything_on_the_example_rig_is_refused_until_its_advice_is_taken() {
    let bench = Bench::of("ms2000");
    let rig = bench.open(MICROSCOPE);
    let home = |axes: &[&str], consent| rig.start_home_with(axes, consent)?.wait();
    assert_fails(home(&["z", "x", "y"], Consent::Withheld), NeedsConsent, "`home z --force`");
    assert_fails(
        home(&["z", "x", "y"], Consent::Given),
        OutOfBounds,
        "retract z first, to -200 um",
    );
    rig.sleep(seconds(1.0));
    assert_eq!(["x", "y", "z"].map(|axis| bench.um(axis)), [0.0; 3]);

    rig.move_to([("y", mm(-35.0)), ("z", um(-200.0))]).unwrap();
    assert_fails(home(&["x"], Consent::Given), OutOfBounds, "move y or z clear of it first");
    home(&["y", "x"], Consent::Withheld).unwrap();
    home(&["z"], Consent::Given).unwrap();
    assert_eq!(["x", "y", "z"].map(|axis| bench.um(axis)), [55_000.0, 55_000.0, 12_500.0]);
}

#[test]
fn a_focus_that_homes_away_from_the_sample_needs_no_consent_and_clears_the_way() {
    let bench = Bench::of("mac5000");
    let rig = bench.open(&MICROSCOPE.replace("max = -33", "min = -33"));
    rig.start_home(["z", "x", "y"]).unwrap().wait().unwrap();
    assert!(["x", "y", "z"].iter().all(|axis| bench.um(axis) < -2000.0));
}

#[test]
fn where_no_position_is_known_the_user_has_to_look() {
    let bench = Bench::of("bsc203");
    let rig = bench.open(
        "axes = { x.channel = '1', y.channel = '2', z.channel = '3' }
         zones.post = { x = { min = '4mm', max = '7mm' }, y = { min = '2mm', max = '6mm' } }
         retract = { axis = 'z', max = '1mm', before = ['x', 'y'] }",
    );
    assert_fails(rig.start_home(["x"]), Unreferenced, "z must retract before x homes");
    assert_fails(rig.start_home(["z", "x"]), NeedsConsent, "it is not known where y is");
    rig.start_home(["z"]).unwrap().wait().unwrap();
    rig.start_home_with(["x"], Consent::Given).unwrap().wait().unwrap();
    rig.start_home(["y"]).unwrap().wait().unwrap();
}

#[test]
fn no_consent_lets_the_stage_home_under_a_focus_that_has_no_origin() {
    let bench = Bench::of("ms2000");
    let rig = bench.open(MICROSCOPE);
    rig.move_to([("x", mm(1.0))]).unwrap();
    bench.simulator().write(b"~");
    rig.sleep(seconds(6.0));
    let homing = rig.start_home_with(["z", "x", "y"], Consent::Given);
    assert_fails(homing, Unreferenced, "`zero z=POSITION`");
}
