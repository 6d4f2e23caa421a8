//! The Tiger: its cards, and the days on which one of them is odd.

use leadscrew::driver::asi::{Ms2000, Tiger};
use leadscrew::protocol::asi::Card;
use leadscrew::protocol::asi::ascii::{Number, ReadWheelSlot, Slot, Ttl};
use leadscrew::{ErrorKind, OpenOptions, Rig, Sweep, Timing, Trigger, deg, mm, um};

use crate::common::{Bench, Signals, say, seconds};
use crate::{send, sent};

/// The usual cards are XY, Z, the piezo P, two wheels, the turret O and LEDs.
fn tiger(options: &str) -> Bench {
    Bench::new(&format!("sim:tiger,{options}"))
}

fn axes(bench: &Bench) -> String {
    bench.rig.axes().iter().map(|axis| axis.name().to_owned()).collect()
}

fn truth(bench: &Bench, axis: &str) -> f64 {
    bench.sim.true_position(axis).unwrap().round()
}

fn details(bench: &Bench) -> String {
    bench.rig.only_controller().unwrap().info().details.to_string()
}

#[test]
fn it_is_found_in_whatever_state_it_was_left() {
    for fault in ["", "fault=left-labelled", "fault=strict-input", "fault=bare-status"] {
        for options in [OpenOptions::new(), OpenOptions::new().stop_first::<&str>([])] {
            let bench = Bench::with(options, &format!("sim:tiger,{fault}"));
            assert_eq!(bench.rig.only_controller().unwrap().info().model, "Tiger (TG-1000)");
            assert!(axes(&bench) == "xyzp" && !details(&bench).contains("unanswered"), "{fault}");
            for to in (1..=30).map(f64::from) {
                bench.rig.move_to([("x", um(to)), ("p", um(-to))]).unwrap();
            }
            assert_eq!([truth(&bench, "x"), truth(&bench, "p")], [300.0, -300.0], "{fault}");
        }
    }
}

#[test]
fn letters_that_are_no_stage_hear_only_what_the_user_sends() {
    let bench = tiger("cards=mirror+xy+logic+dac+unknown+z");
    assert_eq!(axes(&bench), "xyz");
    assert!(details(&bench).contains("e (logic on card 3)"), "{}", details(&bench));
    let controller = bench.rig.only_controller().unwrap();
    for setting in controller.settings().unwrap() {
        controller.get(&setting.name).unwrap();
    }
    bench.rig.axes().iter().for_each(|axis| _ = axis.home().unwrap());
    bench.rig.sequence(&["x"], &[vec![um(1.0)]]).unwrap().arm(Trigger::Ttl).unwrap();
    bench.rig.stop().unwrap();
    let heard = || [1, 3, 4, 5].map(|card| bench.sim.output(&format!("commands{card}")).unwrap());
    assert_eq!(heard(), [0.0; 4]);

    for line in ["MOVE e=3", "CCA card=3 x=5 f=2", "SAA a=1000", "WRDAC card=4 x=505"] {
        send(&bench, line).unwrap();
    }
    assert_eq!(send(&bench, "WHERE e").unwrap(), "value=[3]");
    assert_eq!(send(&bench, "WRDAC card=4 x?").unwrap(), "lines=[X=505]");
    assert_eq!(heard(), [1.0, 3.0, 2.0, 0.0]);
    assert_eq!(send(&bench, "CCA card=1 x=5").unwrap_err().kind(), ErrorKind::NeedsConsent);
}

#[test]
fn a_raw_command_goes_to_its_card_or_is_refused_with_the_cure() {
    let bench = tiger("");
    for (line, wire) in [
        ("TTL card=2 y=1", "2TTL Y=1\r"),
        ("HALT card=31", "1HALT\r"),
        ("SCAN card=1 x?", "1SN X?\r"),
        ("MP wheel=1 slot=2", "FW 1\rMP 2\r"),
        ("WHO", "N\r"),
    ] {
        send(&bench, line).unwrap();
        assert!(sent(&bench).contains(wire), "{line}");
    }
    assert_eq!((bench.sim.output("ttl1"), bench.sim.output("ttl2")), (Ok(0.0), Ok(1.0)));
    bench.rig.axis("x").unwrap().move_to(um(5.0)).unwrap();
    for (line, why) in [
        ("TTL y=1", "add card= with one of 1, 2, 3, 4, 5, 6"),
        ("MOVE card=1 x=1", "leave card= out"),
        ("TTL card=9 y=1", "there is no card 9"),
        ("TTL card=x y=1", "no card's address"),
        ("MP slot=1", "give wheel=0"),
        ("MP wheel=5 slot=1", "the wheel is not there"),
        ("VB f=1", "only the reply style"),
        ("READ_MOTOR_POSITION address=24", "binary"),
    ] {
        let error = send(&bench, line).unwrap_err().to_string();
        assert!(error.contains(why), "{line}: {error}");
    }
    assert!(send(&crate::bench(""), "MP slot=1").unwrap_err().to_string().contains("only a Tiger"));

    let typed: Tiger = bench.rig.device().unwrap();
    let ttl = typed.call(Card::new(b'2').unwrap(), Ttl { output: Slot::ASK, ..Ttl::default() });
    assert_eq!(ttl.unwrap().output.value().map(u8::from), Some(1));
    assert_eq!(typed.call_wheel(1, ReadWheelSlot), Ok(Number(2)));
    assert_eq!(typed.parts().unwrap().len(), 8);
    assert!(
        bench.rig.device::<Ms2000>().is_err() && crate::bench("").rig.device::<Tiger>().is_err()
    );
}

#[test]
fn cards_beyond_the_ninth_and_a_rotary_stage_work() {
    let bench = tiger("cards=xy+rotary+wheels+wheels+led+led:m+slider+turret+logic+z");
    bench.rig.move_to([("z", um(7.0)), ("t", deg(2.5))]).unwrap();
    assert_eq!(truth(&bench, "z"), 70.0);
    // ASI's reference has `M T=1000` go to one degree.
    assert!(sent(&bench).contains("T=2500"));
    bench.rig.set("card81_ttl_output_mode", "high").unwrap();
    assert_eq!(bench.sim.output("ttl81"), Ok(1.0));
    for (selector, slot) in [("wheel3", 8), ("wheel0", 2), ("s", 4), ("o", 6)] {
        let own = bench.rig.selector(selector).unwrap();
        assert_eq!((own.select(slot), own.slot()), (Ok(slot), Ok(Some(slot))));
        assert_eq!(bench.sim.output(selector), Ok(slot.into()));
    }
    assert_eq!(bench.sim.output("wheel1"), Ok(1.0));
}

#[test]
fn a_piezo_is_asked_nothing_about_motors_and_never_clips() {
    let bench = tiger("");
    let piezo = bench.rig.axis("p").unwrap();
    assert!(piezo.move_to(um(150.1)).is_err() && truth(&bench, "p") == 0.0);
    piezo.move_to(um(150.0)).unwrap();
    let unsupported = [
        piezo.set_position(um(0.0)).unwrap_err(),
        piezo.set_speed(um(10.0)).unwrap_err(),
        piezo.sweep(&Sweep::new(um(0.0), um(10.0), um(5.0))).unwrap_err(),
    ];
    assert_eq!(unsupported.map(|error| error.kind()), [ErrorKind::Unsupported; 3]);

    bench.rig.set("p.piezo_mode", "external_closed_loop").unwrap();
    assert!(piezo.move_to(um(1.0)).unwrap_err().to_string().contains("piezo_mode"));
    bench.rig.set("p.piezo_mode", "closed_loop").unwrap();
    piezo.move_to(um(1.0)).unwrap();
    for line in sent(&bench).split('\r').filter(|line| line.contains(" P?")) {
        let known = ["UM", "SETLOW", "SETUP", "WAIT", "PM"];
        assert!(known.contains(&line.split(' ').next().unwrap()), "{line}");
    }
}

#[test]
fn a_piezo_mode_that_noise_changed_is_put_back() {
    let bench = tiger("");
    let piezo = bench.rig.axis("p").unwrap();
    piezo.move_to(um(5.0)).unwrap();
    // One stray letter before `M P=1`.
    bench.sim.write(b"PM P=1\r");
    bench.rig.sleep(seconds(0.1));
    assert_eq!(piezo.move_to(um(9.0)).unwrap_err().kind(), ErrorKind::OffTarget);
    piezo.move_to(um(9.0)).unwrap();
    assert_eq!(
        (truth(&bench, "p"), send(&bench, "PM p?").unwrap()),
        (90.0, "p=0 (closed_loop)".into())
    );
}

#[test]
fn a_piezo_has_the_range_that_was_last_set() {
    let bench = tiger("");
    let piezo = bench.rig.axis("p").unwrap();
    bench.rig.set("p.high_limit", "50um").unwrap();
    assert!(piezo.move_to(um(60.0)).unwrap_err().kind().is_refusal() && truth(&bench, "p") == 0.0);
    bench.rig.set("p.high_limit", "100um").unwrap();
    piezo.move_to(um(60.0)).unwrap();
    assert_eq!(truth(&bench, "p"), 600.0);
}

#[test]
fn a_stop_reaches_every_card_and_wheel_though_one_card_has_died() {
    let bench = tiger("cards=z+xy+wheels+wheels+turret+piezo");
    for line in ["TTL card=6 x=1", "TTL card=2 x=2", "SCANR card=2 y=40", "SCAN card=2 x=83"] {
        send(&bench, line).unwrap();
    }
    let selectors = ["o", "wheel3"].map(|name| bench.rig.selector(name).unwrap());
    let turning = selectors.each_ref().map(|own| own.start_select(6).unwrap());
    bench.rig.sleep(seconds(0.1));
    bench.rig.stop().unwrap();
    bench.rig.sleep(seconds(3.0));
    for (own, turning) in selectors.iter().zip(turning) {
        assert_eq!(
            (turning.wait().unwrap_err().kind(), own.slot()),
            (ErrorKind::Stopped, Ok(None))
        );
        assert!(bench.sim.output(&own.info().name).unwrap() < 5.9, "{}", own.info().name);
        assert_eq!(own.select(2), Ok(2));
    }
    assert!(!bench.sim.is_moving("x").unwrap());
    assert_eq!(send(&bench, "SCAN card=2 x?").unwrap(), "value=I");
    assert_eq!(send(&bench, "TTL card=2 x?").unwrap(), "input=0 (off)");

    send(&bench, "TTL card=6 x=1").unwrap();
    bench.sim.set_input("dead1", 1.0).unwrap();
    assert!(bench.rig.stop().is_err());
    assert_eq!(say(&bench.close(), "\x086TTL X?\r").trim_end().rsplit('\n').next(), Some(":A X=0"));
}

#[test]
fn noise_gets_no_chance_to_zero_a_piezos_range_or_to_feign_rest() {
    let bench = tiger("");
    let sent = || String::from_utf8_lossy(&bench.take_sent()).into_owned();
    sent();
    bench.rig.axis("p").unwrap().profile().unwrap();
    assert!(!sent().contains("SETUP"));
    bench.rig.axis("x").unwrap().move_to(um(400.0)).unwrap();
    // `RDSTAT X` is one bit from `RDSTAT Y`, which is at rest.
    assert!(sent().ends_with("RDSTAT X\rRDSTAT X\rW X\r"));
}

#[test]
fn a_card_that_is_silent_or_shares_a_letter_costs_only_its_own_parts() {
    let bench = tiger("dead=2");
    assert!(axes(&bench) == "xyp" && details(&bench).contains("2BUILD"), "{}", details(&bench));
    bench.rig.axis("p").unwrap().move_to(um(1.0)).unwrap();
    bench.rig.stop().unwrap();

    assert_eq!(axes(&tiger("cards=xy+mirror:ya")), "x");
    assert!(tiger("refuse=WHEEL_SLOTS").rig.selector("wheel0").is_err());
    let only_wheels = tiger("cards=wheels");
    assert_eq!(only_wheels.rig.selector("wheel1").unwrap().select(3), Ok(3));
    only_wheels.rig.stop().unwrap();
    assert!(Rig::open("sim:tiger,refuse=BUILD").is_err(), "no letter may be taken for a stage");
}

#[test]
fn an_led_keeps_its_brightness_while_it_is_dark_and_for_the_next_program() {
    let (address, folder) = ("sim:tiger,xy-led", tempfile::tempdir().unwrap());
    let bench = Bench::with(OpenOptions::new().state_folder(folder.path()), address);
    let sim = bench.close();
    let bench = Bench::resume(OpenOptions::new(), address, &sim, folder.path());
    bench.rig.set("led6_2", 100).unwrap();
    assert_eq!(sim.output("led6_2"), Ok(0.0));
    drop(bench);
    let bench = Bench::resume(OpenOptions::new(), address, &sim, folder.path());
    for (name, level) in [("led6_2", 100.0), ("led1", 50.0)] {
        let led = bench.rig.shutter(name).unwrap();
        for (open, level) in [(true, level), (false, 0.0), (true, level)] {
            led.set_open(open).unwrap();
            assert_eq!((sim.output(name), led.is_open()), (Ok(level), Ok(open)));
        }
    }
    bench.rig.set("led6_2", 7).unwrap();
    assert_eq!((sim.output("led6_2"), sim.output("led6_1")), (Ok(7.0), Ok(0.0)));
}

#[test]
fn a_sequence_steps_each_card_with_its_own_mask() {
    let bench = tiger("");
    // Another program has left the ring buffer to play by itself.
    send(&bench, "RBMODE card=3 f=3").unwrap();
    let points = [1.0, 2.0, 3.0].map(|at| vec![um(at), um(-at)]);
    let sequence = bench.rig.sequence(&["p", "y"], &points).unwrap();
    sequence.arm(Trigger::Software).unwrap();
    let wire = sent(&bench);
    assert!(wire.contains("1RBMODE Y=2 Z=0\r") && wire.contains("3RBMODE Y=1 Z=0\r"), "{wire}");
    let pulse = |input| {
        [1.0, 0.0].into_iter().for_each(|level| bench.sim.set_input(input, level).unwrap());
        bench.rig.sleep(seconds(0.3));
        ["x", "y", "p"].map(|axis| truth(&bench, axis))
    };
    sequence.trigger().unwrap();
    assert_eq!(pulse("ttl"), [0.0, -10.0, 10.0]);
    sequence.arm(Trigger::Ttl).unwrap();
    assert_eq!([pulse("ttl"), pulse("ttl")][1], [0.0, -20.0, 20.0]);
    assert_eq!(sequence.pointer(), Ok(2));
    pulse("ttl1");
    assert!(sequence.pointer().unwrap_err().to_string().contains("wire the trigger to each"));
    sequence.disarm().unwrap();
    assert_eq!(pulse("ttl"), [0.0, -30.0, 20.0]);
}

#[test]
fn each_card_scans_for_its_own_sweeps() {
    for (options, axis, timing) in [
        ("", "x", Timing::Position),
        ("", "y", Timing::Position),
        ("", "z", Timing::Position),
        ("without=encoder-pulses", "x", Timing::Software),
    ] {
        let bench = tiger(options);
        let card = if axis == "z" { 2 } else { 1 };
        let asked = ["SCAN y? z? f?", "SCANR x? y? z?", "SCANV z? f? t?", "TTL x? y?"];
        let state = || asked.map(|line| send(&bench, &format!("{line} card={card}")).unwrap());
        let (signals, before) = (Signals::of(&bench.sim), state());
        for (from, to) in [(-0.4, 0.6), (0.6, -0.4)] {
            let sweep = Sweep::new(mm(from), mm(to), mm(2.0)).pitch(um(100.0));
            let swept = bench.rig.axis(axis).unwrap().sweep(&sweep).unwrap();
            assert_eq!(swept.timing, timing, "{options} {axis}");
            signals.assert_timed(&swept, |um| um * 10.0);
        }
        assert_eq!(state(), before);
        let others = bench.sim.axes().into_iter().filter(|other| other != axis);
        assert_eq!(Vec::from_iter(others.map(|other| truth(&bench, &other))), [0.0; 3]);
    }
}

#[test]
fn the_banner_shows_a_restart() {
    let bench = tiger("");
    let (x, wheel) = (bench.rig.axis("x").unwrap(), bench.rig.selector("wheel1").unwrap());
    x.move_to(um(10.0)).unwrap();
    bench.sim.inject("power-cycle:now").unwrap();
    bench.rig.sleep(seconds(5.0));
    assert_eq!(x.move_to(um(20.0)).unwrap_err().kind(), ErrorKind::Unreferenced);
    assert_eq!(wheel.select(4), Ok(4));
}

#[test]
fn zeroed_counters_show_though_the_piezo_keeps_its_position() {
    let bench = tiger("");
    bench.rig.move_to([("x", um(500.0)), ("p", um(10.0))]).unwrap();
    bench.rig.sleep(seconds(0.1));
    bench.sim.write(b"Z\r");
    bench.rig.sleep(seconds(5.0));
    let refusal = bench.rig.axis("x").unwrap().move_to(um(600.0)).unwrap_err();
    assert_eq!((refusal.kind(), truth(&bench, "x")), (ErrorKind::Unreferenced, 5000.0));
}

#[test]
fn a_session_replays() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("wire.trace");
    let session = |rig: Rig| {
        let slot = rig.selector("wheel1").unwrap().select(5).unwrap();
        (slot, rig.axis("z").unwrap().move_to(um(80.0)).unwrap().counts)
    };
    session(OpenOptions::new().record(&path).open("sim:tiger,seed=1").unwrap());
    let replay = Rig::open(&format!("replay:{},clock=virtual", path.display())).unwrap();
    assert_eq!(session(replay), (5, 800.0));
}
