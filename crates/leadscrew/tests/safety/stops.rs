//! A stop or a close leaves nothing moving, armed or in mid-exposure.

use leadscrew::ErrorKind::{Invalid, LinkLost, NoReply, OutOfBounds, PortMissing, Stopped};
use leadscrew::{Consent, Fields, OpenOptions, Rig, Trigger, mm, um};

use crate::{Bench, MICROSCOPE, assert_fails, seconds};

const LAMPS: [(&str, &str, &str); 2] = [("ms2000", "led", "led"), ("ksc101", "1", "open")];

fn arm(rig: &Rig) {
    let stack = rig.sequence(&["z"], &[400.0, 402.0, 404.0].map(|z| vec![um(z)])).unwrap();
    stack.arm(Trigger::Ttl).unwrap();
}

#[test]
fn closing_and_stopping_disarm_a_sequence() {
    let ends: [fn(&Rig); 3] = [
        Rig::close,
        |rig| drop(rig.stop().unwrap()),
        |rig| _ = rig.axis("z").unwrap().stop().unwrap(),
    ];
    for end in ends {
        let bench = Bench::of("ms2000");
        let rig = bench.open("");
        arm(&rig);
        end(&rig);
        bench.pulse();
        rig.sleep(seconds(2.0));
        assert_eq!(bench.um("z"), 0.0);
    }
}

#[test]
fn a_stop_disarms_a_sequence_that_another_program_armed() {
    let bench = Bench::of("ms2000");
    bench.simulator().write(b"LD Z=4000\rRM Y=4 Z=0\rTTL X=1\r");
    bench.idle(1.0);
    let rig = bench.open("");
    bench.pulse();
    rig.sleep(seconds(2.0));
    assert_eq!(bench.um("z"), 400.0);
    rig.move_to([("z", um(-1000.0))]).unwrap();
    rig.stop().unwrap();
    bench.pulse();
    rig.sleep(seconds(2.0));
    assert_eq!(bench.um("z"), -1000.0);
}

#[test]
fn until_then_that_sequence_counts_as_moving() {
    let bench = Bench::of("ms2000");
    bench.simulator().write(b"M Z=-15000\rLD Z=4000\rRM Y=4 Z=0\rTTL X=1\r");
    bench.idle(2.0);
    let (rig, over_the_clamp) = (bench.open(MICROSCOPE), [("x", mm(45.0)), ("y", mm(-35.0))]);
    assert_fails(rig.move_to(over_the_clamp), OutOfBounds, "disarm or stop that first");
    rig.stop().unwrap();
    rig.move_to(over_the_clamp).unwrap();
}

#[test]
fn closing_repeats_its_stop_until_the_axis_rests() {
    for seed in 0..60 {
        let rig = Rig::open(&format!("sim:kdc101,seed={seed}")).unwrap();
        let (simulator, _jog) = (rig.simulator().unwrap(), rig.axes()[0].jog(mm(0.2)).unwrap());
        rig.sleep(seconds(0.5));
        simulator.inject("drop:0.03").unwrap();
        rig.close();
        assert!(!simulator.is_moving("1").unwrap(), "seed {seed}");
    }
}

#[test]
fn closing_leaves_alone_what_it_did_not_start() {
    let bench = Bench::of("ms2000");
    let rig = bench.open("");
    rig.shutter("led").unwrap().set_open(true).unwrap();
    let stage = rig.only_controller().unwrap();
    stage.send("MOVE", &Fields::new().with("x", 90_000_i64), Consent::Withheld).unwrap();
    rig.close();
    bench.idle(5.0);
    assert_eq!((bench.um("x"), bench.simulator().output("led").unwrap() > 0.0), (9000.0, true));
}

#[test]
fn a_stop_ends_an_exposure() {
    for (model, shutter, light) in LAMPS {
        let bench = Bench::of(model);
        let rig = bench.open("");
        let exposure = rig.shutter(shutter).unwrap().start_expose(seconds(60.0)).unwrap();
        rig.sleep(seconds(0.5));
        assert!(bench.simulator().output(light).unwrap() > 0.0);
        rig.stop().unwrap();
        assert_eq!(bench.simulator().output(light), Ok(0.0));
        assert_fails(exposure.wait(), Stopped, "was stopped");
    }
}

#[test]
fn a_light_that_could_not_be_put_out_is_when_the_link_returns() {
    for (model, shutter, light) in LAMPS {
        for (fault, kind) in [("unplug:now", LinkLost), ("drop:1", NoReply)] {
            let bench = Bench::of(model);
            let rig = bench.open("");
            let exposure = rig.shutter(shutter).unwrap().start_expose(seconds(1.0)).unwrap();
            rig.sleep(seconds(0.5));
            bench.simulator().inject(fault).unwrap();
            assert_fails(exposure.wait(), kind, "may still be open");
            assert!(bench.simulator().output(light).unwrap() > 0.0);
            bench.simulator().clear_faults();
            rig.sleep(seconds(5.0));
            assert_eq!(bench.simulator().output(light), Ok(0.0), "{model} {fault}");
        }
    }
}

#[test]
fn a_dead_controller_does_not_delay_the_stop_of_another() {
    let bench = Bench::new(&[("stage", "ms2000"), ("rotator", "kdc101")]);
    let rig = bench.open("");
    let _jog = rig.axis("x").unwrap().jog(mm(1.0)).unwrap();
    rig.sleep(seconds(0.5));
    bench.simulators[1].inject("missing:1").unwrap();
    let stop = rig.start_stop();
    rig.sleep(seconds(0.1));
    assert!(!bench.simulator().is_moving("x").unwrap());
    assert_fails(stop.wait(), NoReply, "axis 1");
}

#[test]
fn opening_to_stop_stops_what_answers_whatever_else_is_wrong() {
    for (rules, axes, kind) in [
        ("controllers.gone = 'apt:no-such-port'", &[][..], PortMissing),
        ("controllers.gone = 'apt:no-such-port'", &["z"], PortMissing),
        ("controllers.odd = 'apt:no-such-port,buad=9600'", &[], Invalid),
        ("axes.z.maxx = '1mm'", &[], Invalid),
        ("[zone.a]", &["z"], Invalid),
    ] {
        let bench = Bench::of("ms2000");
        // It would go on for a quarter of an hour.
        bench.simulator().write(b"S Z=0.01\rM Z=100000\r");
        bench.idle(0.1);
        assert!(bench.simulator().is_moving("z").unwrap());
        assert_fails(bench.try_open(OpenOptions::new().stop_first(axes.to_vec()), rules), kind, "");
        bench.idle(5.0);
        assert!(!bench.simulator().is_moving("z").unwrap(), "{rules}");
    }
}

#[test]
fn a_cancel_that_cannot_be_delivered_is_not_reported_as_a_stop() {
    let bench = Bench::of("kdc101");
    let rig = bench.open("");
    let jog = rig.axes()[0].jog(mm(0.2)).unwrap();
    rig.sleep(seconds(0.5));
    bench.simulator().inject("drop:1").unwrap();
    jog.cancel();
    assert_fails(jog.wait(), NoReply, "it may still be moving");
    assert!(bench.simulator().is_moving("1").unwrap());
}

#[test]
fn dropping_a_rig_stops_each_controller_without_waiting_for_another() {
    let bench = Bench::new(&[("a", "kdc101"), ("b", "kdc101")]);
    let rig = bench.open("");
    for axis in crate::common::nonempty(rig.axes()) {
        drop(axis.start_move_to(mm(10.0)).unwrap());
    }
    rig.sleep(seconds(0.5));
    bench.simulator().inject("drop:1").unwrap();
    let truth = || bench.simulators[1].true_position("1").unwrap() / 34_555.0;
    let before = truth();
    drop(rig);
    assert!(truth() - before < 1.0, "it ran on for {} mm", truth() - before);
}

#[test]
fn opening_to_stop_does_without_an_optional_answer() {
    for lack in ["lacks=MOT_REQ_MOVERELPARAMS", "shortens=MOT_GET_MOVERELPARAMS"] {
        let rig = OpenOptions::new().stop_first([""; 0]).open(&format!("sim:kdc101,{lack}"));
        rig.unwrap().stop().unwrap();
    }
}
