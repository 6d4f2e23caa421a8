//! Putting the lights out, and instruments that move an axis by themselves.

use leadscrew::Consent::{Given, Withheld};
use leadscrew::ErrorKind::*;
use leadscrew::plan::{PositionList, Run, RunOptions};
use leadscrew::{Action, InstrumentKind, Rig, SearchRange, Unit, Waveform, mm, um};

use crate::common::seconds;
use crate::{Bench, assert_fails};

fn lit_bench() -> (Bench, Rig) {
    let controllers = [
        ("pump", "kls101"),
        ("probe", "kld101"),
        ("stage", "ms2000"),
        ("wheel", "mac5000,modules=all"),
    ];
    let bench = Bench::new(&controllers);
    let rig = bench.open("");
    for name in ["pump-laser.output", "probe.output"] {
        rig.set(name, true).unwrap();
    }
    for name in ["led", "shutter2"] {
        rig.shutter(name).unwrap().set_open(true).unwrap();
    }
    assert_eq!(lights(&bench), [true; 4]);
    (bench, rig)
}

fn lights(bench: &Bench) -> [bool; 4] {
    let outputs = [(0, "on"), (1, "on"), (2, "led"), (3, "shutter2")];
    outputs.map(|(index, name)| bench.simulators[index].output(name).unwrap() > 0.0)
}

#[test]
fn lights_that_the_rig_file_leaves_out_are_put_out_and_motion_goes_on() {
    let (bench, rig) = lit_bench();
    rig.stop().unwrap();
    drop(rig);
    assert_eq!(lights(&bench), [true; 4]);
    let rig = bench.open("shutters.lamp = { controller = 'wheel', channel = 'shutter1' }");
    let moving = rig.axis("stage-x").unwrap().start_move_to(mm(20.0)).unwrap();
    rig.lights_off().unwrap();
    assert_eq!((lights(&bench), moving.result()), ([false; 4], None));
    moving.wait().unwrap();
}

#[test]
fn a_controller_that_is_unplugged_delays_no_other_and_goes_dark_when_it_is_back() {
    for (index, name) in ["pump", "probe", "stage", "wheel"].into_iter().enumerate() {
        let (bench, rig) = lit_bench();
        bench.simulators[index].inject("unplug:now").unwrap();
        let dark = rig.start_lights_off();
        rig.sleep(seconds(1.0));
        assert_eq!(lights(&bench), [0, 1, 2, 3].map(|own| own == index), "{name}");
        assert_fails(dark.wait(), LinkLost, &format!("{name} may still give light"));
        rig.sleep(seconds(10.0));
        assert_eq!(lights(&bench), [false; 4], "{name}");
    }
}

#[test]
fn an_exposure_that_is_put_out_is_no_success() {
    for (model, name) in [("ms2000", "led"), ("mac5000,modules=all", "shutter1")] {
        for (lead, ending) in
            [(0.0, "lights off"), (1.0, "lights off"), (1.0, "close"), (1.0, "a shorter one")]
        {
            let bench = Bench::of(model);
            let rig = bench.open("");
            let exposure = rig.shutter(name).unwrap().start_expose(seconds(5.0)).unwrap();
            rig.sleep(seconds(lead));
            match ending {
                "lights off" => rig.lights_off().unwrap(),
                "close" => rig.shutter(name).unwrap().set_open(false).unwrap(),
                _ => rig.shutter(name).unwrap().expose(seconds(0.5)).unwrap(),
            }
            assert_eq!(bench.simulator().output(name), Ok(0.0));
            assert_fails(exposure.wait(), Stopped, "stopped");
            rig.shutter(name).unwrap().expose(seconds(0.1)).unwrap();
        }
    }
}

#[test]
fn a_shutter_that_cycles_is_put_out_and_a_pulsed_output_is_left_alone() {
    let bench = Bench::new(&[("shutter", "ksc101"), ("stage", "ms2000")]);
    let rig = bench.open("");
    for (name, value) in [
        ("off_time", "900"),
        ("on_time", "100"),
        ("cycles", "0"),
        ("mode", "auto"),
        ("active", "on"),
    ] {
        rig.set(name, value).unwrap();
    }
    let mode = rig.set("ttl_output_mode", "move_complete").unwrap();
    rig.sleep(seconds(0.5));
    rig.lights_off().unwrap();
    for _ in 0..40 {
        rig.sleep(seconds(0.05));
        assert!(!rig.shutter("1").unwrap().is_open().unwrap());
    }
    assert_eq!(rig.get("ttl_output_mode"), Ok(mode));
}

#[test]
fn a_run_opens_no_shutter_after_the_lights_were_put_out_between_two_exposures() {
    let bench = Bench::of("ms2000");
    let rig = bench.open("");
    let mut list = PositionList::from_bytes(b"x (um)\n0\n", &Default::default()).unwrap();
    list.add_channels(&["dark".parse().unwrap(), "lit,led=1s".parse().unwrap()]).unwrap();
    let run = Run::new(&rig, list, RunOptions::default()).unwrap();
    assert_fails(run.execute(|_| rig.lights_off()), Stopped, "the lights were put out");
}

#[test]
fn a_laser_whose_switching_on_is_not_confirmed_is_put_out() {
    let bench = Bench::of("kls101");
    let simulator = bench.simulator().clone();
    // The line dies as soon as the laser is on.
    let options = leadscrew::OpenOptions::new().tap(move |traffic| {
        if simulator.output("on") == Ok(1.0) && traffic.time < seconds(5.0) {
            simulator.inject("drop:1").unwrap();
        }
    });
    let rig = bench.try_open(options, "").unwrap();
    assert_fails(rig.set("output", true), NoReply, "may be emitting");
    rig.sleep(seconds(10.0));
    assert_eq!(bench.simulator().output("on"), Ok(1.0));
    bench.simulator().clear_faults();
    rig.sleep(seconds(10.0));
    assert_eq!(bench.simulator().output("on"), Ok(0.0));
}

#[test]
fn a_piezo_that_was_left_zeroing_takes_no_volts_and_gets_its_loop_back() {
    let bench = Bench::of("bpc301");
    let rig = bench.open("");
    let piezo = rig.instrument("piezo").unwrap();
    let zeroing = piezo.start(Action::Zero, Withheld).unwrap();
    rig.sleep(seconds(1.0));
    zeroing.cancel();
    assert_fails(zeroing.wait(), Stopped, "stopped");
    assert_fails(piezo.set("voltage", 10.0), Busy, "still zeroing");
    rig.sleep(seconds(60.0));
    piezo.set("voltage", 10.0).unwrap();
    rig.sleep(seconds(1.0));
    assert!((bench.simulator().output("1.volts").unwrap() - 10.0).abs() < 0.01);
}

#[test]
fn a_name_that_the_user_gave_to_an_axis_means_its_own_piezo() {
    let bench = Bench::of("bpc303");
    let rig = bench.open("axes.piezo1 = { channel = '2' }\ninstruments.lens = { channel = '3' }");
    let found = |name| rig.instrument_of(InstrumentKind::Piezo, Some(name)).unwrap();
    assert_eq!(
        ["piezo1", "lens"].map(|name| found(name).info().channel.clone()),
        ["piezo2", "piezo3"]
    );
    drop(rig);
    let rules = "axes.z = { channel = '2' }\ninstruments.z = { channel = '1' }";
    assert_fails(bench.try_open(Default::default(), rules), Invalid, "does not drive");
}

/// A count of the indexer is 0.1 um, and counts fall as `u` rises.
const INDEXER: &str = "
    axes.u = { controller = 'card', step = '0.1um', direction = -1, unit = 'um', min = -500, max = 500 }
    axes.z = { controller = 'stage', unit = 'um' }
    zones.clamp = { u = { max = -300 }, z = { min = -100 } }
    retract = { axis = 'z', max = -200, before = ['u'], beyond = '450um' }";

fn follow(positions: &[f64]) -> Action {
    let times = (0..positions.len()).map(|index| index as f64).collect();
    Action::Follow { times, positions: positions.into(), unit: Unit::Micrometre, period: 0.02 }
}

#[test]
fn a_trajectory_is_checked_whole_though_it_ends_where_it_began() {
    let bench = Bench::new(&[("card", "1811"), ("stage", "ms2000")]);
    let rig = bench.open(INDEXER);
    let motor = rig.instrument_of(InstrumentKind::Trajectory, Some("u")).unwrap();
    for (path, kind, why) in [
        (&[0.0, 501.0, 0.0][..], OutOfBounds, "soft limits"),
        (&[0.0, -301.0, 0.0], OutOfBounds, "zone `clamp`"),
        (&[0.0, 300.0, -200.0, 0.0], OutOfBounds, "z is not retracted"),
        (&[10.0, 20.0], Invalid, "move it there first"),
        (&[0.0], Invalid, "two points"),
        (&[0.0, f64::NAN], Invalid, ""),
    ] {
        assert_fails(motor.start(follow(path), Given), kind, why);
    }
    rig.sleep(seconds(1.0));
    assert_eq!(bench.um("1"), 0.0);

    rig.move_to([("z", um(-200.0))]).unwrap();
    let following = motor.start(follow(&[0.0, -400.0, -400.0, 100.0]), Withheld).unwrap();
    rig.sleep(seconds(1.8));
    assert_eq!(bench.um("1"), 400.0);
    assert_fails(rig.move_to([("u", um(0.0))]), Busy, "stop it");
    assert_fails(rig.move_to([("z", um(0.0))]), Busy, "stop it");
    assert_eq!(following.wait().unwrap().get("position"), Some(&100.0.into()));
    assert_eq!(bench.um("1"), -100.0);
    rig.move_by([("u", um(5.0))]).unwrap();
    assert_eq!(bench.um("1"), -105.0);
}

#[test]
fn a_trajectory_ends_on_a_stop_or_a_cancel_and_needs_an_origin() {
    for ending in ["stop", "stop u", "cancel"] {
        let bench = Bench::new(&[("card", "1811"), ("stage", "ms2000")]);
        let rig = bench.open(INDEXER);
        let motor = rig.instrument("trajectory").unwrap();
        let following = motor.start(follow(&[0.0, 100.0, 200.0, 300.0]), Withheld).unwrap();
        rig.sleep(seconds(1.0));
        match ending {
            "stop" => drop(rig.stop().unwrap()),
            "stop u" => drop(rig.axis("u").unwrap().stop().unwrap()),
            _ => following.cancel(),
        }
        assert_fails(following.wait(), Stopped, "stopped");
        rig.sleep(seconds(5.0));
        assert!((-120.0..-20.0).contains(&bench.um("1")), "{ending}: {}", bench.um("1"));
        rig.move_to([("u", um(50.0))]).unwrap();

        bench.simulator().inject("power-cycle:now").unwrap();
        rig.sleep(seconds(5.0));
        assert_fails(motor.start(follow(&[0.0, 100.0]), Given), Unreferenced, "untrusted");
    }
}

#[test]
fn motion_that_cannot_be_checked_needs_consent_on_a_guarded_axis() {
    let wave = || Waveform::new(vec![10.0, 20.0], seconds(0.01), Some(1));
    let (ludl, limited) = ("mac5000,modules=all", "axes.f = { max = '9000counts' }");
    for (model, rules, name, action) in [
        (ludl, limited, "autofocus", Action::Search(SearchRange::Long)),
        (ludl, limited, "loader", Action::Load { cassette: 1, slot: 2 }),
        ("bpc301", "axes.z = { max = '10um' }", "piezo", Action::Zero),
        ("bpc301", "axes.z = { max = '10um' }", "piezo", Action::PlayVolts(wave())),
    ] {
        let bench = Bench::of(model);
        let rig = bench.open(rules);
        let instrument = rig.instrument(name).unwrap();
        assert_fails(instrument.start(action.clone(), Withheld), NeedsConsent, "not checked");
        instrument.start(action, Given).unwrap().wait().unwrap();
        assert_fails(instrument.start(Action::ScanField, Given), Unsupported, "another kind");
    }
}

#[test]
fn no_move_takes_an_axis_from_a_focus_search() {
    let bench = Bench::of("mac5000,modules=all");
    let rig = bench.open("");
    let search = Action::Search(SearchRange::Long);
    let searching = rig.instrument("autofocus").unwrap().start(search, Withheld).unwrap();
    assert_fails(rig.move_to([("f", leadscrew::counts(9.0))]), Busy, "a focus search is moving it");
    searching.wait().unwrap();
    assert_eq!(bench.simulator().true_position("f"), Ok(1500.0));
}

#[test]
fn a_rig_file_names_instruments_and_hides_none() {
    let bench = Bench::new(&[("a", "kls101"), ("b", "kls101"), ("c", "bpc303"), ("d", "kpz101")]);
    let rig = bench.open(
        "axes.z = { controller = 'c', channel = '2' }
        instruments.pump = { controller = 'b' }
        instruments.focus = { controller = 'c', channel = 'piezo2' }
        instruments.piezo1 = { controller = 'd' }",
    );
    let all = rig.instruments();
    let names = all.iter().filter(|own| own.info().kind != InstrumentKind::IoLines);
    let names = Vec::from_iter(names.map(|own| own.name()));
    assert_eq!(names, ["pump", "focus", "piezo1", "a-laser", "c-piezo1", "piezo3"]);
    for (name, volts, simulator, output) in [
        ("focus", 10.0, 2, "2.volts"),
        ("piezo1", 20.0, 3, "1.volts"),
        ("piezo3", 30.0, 2, "3.volts"),
    ] {
        assert_eq!(rig.set(&format!("{name}.voltage"), volts).unwrap().value, volts.into());
        rig.sleep(seconds(1.0));
        assert!((bench.simulators[simulator].output(output).unwrap() - volts).abs() < 0.01);
    }
    assert_fails(rig.instrument_of(InstrumentKind::Laser, None), Invalid, "name pump or a-laser");
    assert_eq!(rig.instrument_of(InstrumentKind::Laser, Some("A")).unwrap().name(), "a-laser");
    drop((rig, all));

    for (rules, why) in [
        ("instruments.x = { controller = 'c' }", "give `channel`"),
        (
            "instruments = { x = { controller = 'a' }, y = { controller = 'a' } }",
            "the same instrument as x",
        ),
        ("instruments.x = { controller = 'a', kind = 'laser' }", "kind"),
    ] {
        assert_fails(bench.try_open(Default::default(), rules), Invalid, why);
    }
}
