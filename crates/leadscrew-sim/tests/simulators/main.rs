//! The simulators with no driver of ours. This file tests what the handle does for every model.
//!
//! A family's `mod.rs` tests its behaviour, `manual.rs` plays its manual's examples, and
//! `clients.rs` plays what other programs send.

mod apt;
mod asi;
mod common;
mod compumotor;
mod ludl;
mod signals;
mod sm1;

use std::collections::BTreeSet;
use std::time::Duration;

use leadscrew_sim::Simulator;

#[test]
fn an_input_that_is_a_code_is_refused_and_never_clipped() {
    for (model, input, lowest, highest) in [
        ("mac5000", "key", 1.0, 4.0),
        ("mac5000,modules=edaio", "inputs", 0.0, 255.0),
        ("mac5000,modules=edaio@8", "m8_inputs", 0.0, 255.0),
        ("kdc101", "1.fault", 0.0, 65_535.0),
    ] {
        let sim = Simulator::new(model).unwrap();
        for value in [lowest - 1.0, lowest + 0.5, highest + 1.0] {
            let error = sim.set_input(input, value).unwrap_err().to_string();
            assert!(error.contains(&format!("from {lowest} to {highest}")), "{error}");
        }
        assert_eq!([lowest, highest].map(|value| sim.set_input(input, value)), [Ok(()), Ok(())]);
    }
}

#[test]
fn a_path_with_the_longest_period_has_only_its_turns() {
    let sim = Simulator::new("mac5000,format=high").unwrap();
    sim.record_path(Duration::MAX);
    sim.write(b"MOVE X=10000\r");
    sim.run_for(Duration::from_secs(2));
    // From 5000 to 25000 counts a second at 1e6 takes (25000^2 - 5000^2) / 2e6 counts.
    let path: Vec<_> = sim.take_path().iter().map(|sample| sample.counts[0].round()).collect();
    assert_eq!(path, [0.0, 300.0, 9700.0, 10_000.0]);
}

/// Sends a line, and gives the reply with the milliseconds after which it was whole.
fn timed(sim: &Simulator, line: &[u8]) -> (String, u32) {
    sim.write(line);
    let mut reply = Vec::new();
    for milliseconds in 1..500 {
        sim.run_for(Duration::from_millis(1));
        reply.extend(sim.read());
        if reply.ends_with(b"\n") {
            return (String::from_utf8(reply).unwrap(), milliseconds);
        }
    }
    panic!("no whole reply: {reply:?}");
}

#[test]
fn an_adapter_holds_a_reply_until_its_timer_runs_out() {
    // Two bytes out and three back take 5.2 ms at 9600 baud.
    assert_eq!(timed(&Simulator::new("ms2000").unwrap(), b"/\r").1, 6);
    let sim = Simulator::new("ms2000,latency=16ms").unwrap();
    assert_eq!(timed(&sim, b"/\r"), ("N\r\n".into(), 16));
    sim.run_for(Duration::from_millis(12));
    assert_eq!(timed(&sim, b"/\r").1, 20);
}

#[test]
fn a_latency_is_a_time_but_the_compumotor_also_has_a_switch() {
    for model in common::nonempty(leadscrew_sim::models()) {
        Simulator::new(&format!("{},latency=16ms,dither=on", model.name)).unwrap();
    }
    for spec in ["1811,latency=on", "1811,latency=off,latency=2.5ms", "sm1,latency=off"] {
        Simulator::new(spec).unwrap();
    }
    for bad in ["on", "16", "-1ms", "256ms", "NaNms", "1ms,latency=2ms"] {
        let error = Simulator::new(&format!("sm1,latency={bad}")).unwrap_err();
        assert!(error.to_string().contains("latency="), "{error}");
    }
}

#[test]
fn a_servo_hunts_by_a_count_on_request_and_needs_no_timer() {
    let readings = |spec: &str, question: &[u8]| {
        let sim = Simulator::new(spec).unwrap();
        let readings = Vec::from_iter((0..40).map(|_| timed(&sim, question).0.trim().to_owned()));
        assert_eq!((sim.next_event(), sim.true_position("x")), (None, Ok(0.0)));
        readings
    };
    let distinct = |spec, question| Vec::from_iter(BTreeSet::from_iter(readings(spec, question)));
    assert_eq!(distinct("ms2000", b"W X\r"), [":A 0"]);
    assert_eq!(distinct("ms2000,dither=on", b"W X\r"), [":A -0.1", ":A 0", ":A 0.1"]);
    assert_eq!(distinct("mac5000,format=high,dither=on", b"WHERE X\r"), [":A 0"]);
    let servos = "mac5000,format=high,modules=servo,dither=on";
    assert_eq!(distinct(servos, b"WHERE X\r"), [":A -1", ":A 0", ":A 1"]);
    let seeded = |seed| readings(&format!("ms2000,dither=on,seed={seed}"), b"W X\r");
    assert!(seeded(1) == seeded(1) && seeded(1) != seeded(2));
}
