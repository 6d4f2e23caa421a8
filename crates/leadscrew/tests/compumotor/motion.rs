use leadscrew::driver::compumotor::EncoderSetup;
use leadscrew::protocol::compumotor::*;
use leadscrew::{Consent, ErrorKind, counts, um};

use crate::common::seconds;
use crate::open;

#[test]
fn a_fresh_card_gets_the_stated_rates_with_its_first_move_and_not_before() {
    let (bench, card) = open("sim:1811");
    let axis = bench.first_axis().axis;
    let rates = || card.call(ReadMove { number: 0 }).unwrap().rates();
    assert_eq!(rates().velocity, 0);
    axis.move_to(um(-200.0)).unwrap();
    assert_eq!((rates().speed(), rates().ramp(), bench.truth()), (5000.0, 50_000.0, -2000));
}

#[test]
fn homing_finds_the_chosen_edge_from_either_side_and_zeroes_there() {
    for (options, edge) in [("home_search=positive", -20_000), ("home_edge=ccw", -21_000)] {
        let (bench, card) = open(&format!("sim:1811,{options}"));
        bench.first_axis().axis.home().unwrap();
        assert_eq!((bench.truth(), card.call(ReadPosition).unwrap().steps.0), (edge, 0));
    }
}

#[test]
fn a_search_that_fails_in_silence_is_an_error() {
    for fault in ["no-home-switch", "unwired-limits"] {
        let (bench, _) = open(&format!("sim:1811,fault={fault}"));
        assert_eq!(bench.first_axis().axis.home().unwrap_err().kind(), ErrorKind::OffTarget);
    }
}

#[test]
fn a_move_that_the_card_would_ignore_says_why() {
    for (cause, reason) in [
        ("SHUTDOWN shutdown=on", "shut down"),
        ("ENABLE_JOYSTICK", "joystick is on"),
        ("MAINTAIN_POSITION enable=on", "maintenance is on"),
    ] {
        let (bench, _) = open("sim:1811");
        bench.send(cause).unwrap();
        let error = bench.first_axis().axis.move_to(counts(10.0)).unwrap_err();
        assert!(error.to_string().contains(reason), "{error}");
    }
    let (bench, _) = open("sim:1811,fault=unwired-limits");
    let error = bench.first_axis().axis.move_to(counts(10.0)).unwrap_err();
    assert!(error.to_string().contains("bypass jumpers"), "{error}");
}

#[test]
fn a_relative_move_happens_once_however_often_its_report_is_lost() {
    let (bench, card) = open("sim:1811");
    bench.sim.inject("missing:0.3").unwrap();
    let mut moved = 0;
    for _ in 0..50 {
        let sent = card.call(MoveBy { distance: 10 });
        bench.pass(0.2);
        let step = bench.truth() - moved;
        assert!(step == 10 || step == 0 && sent.is_err(), "{step} after {sent:?}");
        moved += step;
    }
    assert!(moved >= 400);
}

#[test]
fn the_self_test_needs_consent_and_fails_the_card_until_it_is_reset() {
    let (bench, card) = open("sim:1811");
    let axis = bench.first_axis().axis;
    assert_eq!(bench.send("FF").unwrap_err().kind(), ErrorKind::NeedsConsent);
    card.call_with(SelfTest, Consent::Given).unwrap();
    bench.pass(5.0);
    assert!(bench.truth() < -24_900);
    bench.pass(6.0);
    assert_eq!((bench.truth(), axis.position().unwrap_err().kind()), (0, ErrorKind::Fault));
    assert_eq!(card.reset(Consent::Withheld).unwrap_err().kind(), ErrorKind::NeedsConsent);
    card.reset(Consent::Given).unwrap();
    assert_eq!(axis.move_to(counts(5.0)).unwrap_err().kind(), ErrorKind::Unreferenced);
    axis.home().unwrap();
    axis.move_to(counts(5.0)).unwrap();
}

#[test]
fn a_trigger_stops_the_motor_and_notifications_are_kept_apart_from_answers() {
    let (bench, card) = open("sim:1811");
    for line in ["NOTIFY_NEXT_START", "NOTIFY_EVERY_CRUISE", "NOTIFY_EVERY_REST", "RUN negative=on"]
    {
        bench.send(line).unwrap();
    }
    let kill = OnTriggerKill(TriggerFunction { trigger: 1.into(), enable: true, notify: true });
    assert!(card.call(kill.clone()).unwrap_err().to_string().contains("use `post`"));
    card.post(kill).unwrap();
    bench.pass(1.0);
    bench.sim.set_input("trigger1", 1.0).unwrap();
    assert_eq!(card.call(ReadPosition).unwrap().steps.0, bench.truth());
    let names: Vec<_> =
        card.take_notifications().unwrap().into_iter().map(|one| one.name).collect();
    assert_eq!(
        names,
        ["NOTIFY_NEXT_START", "NOTIFY_EVERY_CRUISE", "ON_TRIGGER_KILL", "NOTIFY_EVERY_REST"]
    );
}

#[test]
fn closed_loop_moves_hold_their_position_and_notice_a_stall() {
    let (bench, card) = open("sim:1811");
    let go = |target| card.move_to_count(target, 0, seconds(30.0)).wait();
    assert_eq!(go(400).unwrap_err().kind(), ErrorKind::Invalid);
    card.set_up_encoder(&EncoderSetup::new(25_000, 4000)).unwrap();
    card.call(MaintainPosition { enable: true }).unwrap();
    assert_eq!((go(400), bench.truth()), (Ok(400), 2500));

    bench.sim.set_input("slip", 1000.0).unwrap();
    bench.pass(3.0);
    assert_eq!((card.call(ReadPositionError).unwrap().counts, bench.truth()), (0, 1500));
    assert_eq!(card.call(ReadSlip).unwrap().teeth, 2);

    bench.sim.inject("stall").unwrap();
    assert_eq!(go(4000).unwrap_err().kind(), ErrorKind::Stall);
}

#[test]
fn an_1810_never_claims_a_closed_loop_move() {
    let (_bench, card) = open("sim:1810");
    card.set_up_encoder(&EncoderSetup::new(25_000, 4000)).unwrap();
    let moved = card.move_to_count(400, 1, seconds(30.0)).wait();
    assert_eq!(moved.unwrap_err().kind(), ErrorKind::OffTarget);
}
