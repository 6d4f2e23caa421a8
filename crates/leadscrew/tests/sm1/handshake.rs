use std::time::Duration;

use leadscrew::protocol::sm1::commands::{HomeClockwise, StepClockwise};
use leadscrew::protocol::sm1::messages::Rotation;
use leadscrew::{ErrorKind, Rig, counts, mm, sim};

use crate::Bench;
use crate::common::nonempty;

fn quirks() -> Vec<&'static str> {
    let own = sim::faults().into_iter().filter(|fault| fault.protocol == Some("sm1"));
    // With `odd-position` one device cannot be used, and `no-follow-up` is how it is by default.
    let names = own.map(|fault| fault.name);
    nonempty(names.filter(|name| !["odd-position", "no-follow-up"].contains(name)))
}

/// Moves, runs into an end, stops and homes.
fn work_under(faults: &str) {
    let bench = Bench::new(&format!("fault={faults}"));
    assert_eq!(bench.rig.axes().len(), 3, "{faults}");
    for target in [-25_670.0, -25_671.0, 0.0, 777.0] {
        bench.rig.move_to([("1", counts(target)), ("3", counts(-target))]).expect(faults);
        assert_eq!(
            (bench.truth(), bench.sim.true_position("3")),
            (target, Ok(-target)),
            "{faults}"
        );
    }
    let error = bench.axis.move_to(mm(13.0)).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::LimitSwitch, "{faults}: {error}");

    let _moving = bench.axis.start_move_to(mm(0.0)).expect(faults);
    bench.wait(1.0);
    assert_eq!(bench.axis.stop().expect(faults).counts, bench.truth().round(), "{faults}");

    bench.axis.home().expect(faults);
    bench.axis.move_to(counts(1000.0)).expect(faults);
    assert_eq!(bench.truth(), -124_000.0, "{faults}");
}

#[test]
fn the_driver_works_under_each_quirk_and_each_pair() {
    let quirks = quirks();
    for (index, first) in quirks.iter().enumerate() {
        work_under(first);
        for second in &quirks[index + 1..] {
            // A slower line means fewer polls to simulate.
            work_under(&format!("{first}+{second},baud=9600"));
        }
    }
}

#[test]
fn the_driver_works_with_old_blocks_in_the_way_of_every_answer() {
    for seed in 0..5 {
        work_under(&format!("collide+repeat+unasked+lost-ack+error-blocks,seed={seed}"));
    }
}

#[test]
fn a_device_whose_answers_make_no_sense_costs_that_device_alone() {
    let bench = Bench::new("fault=odd-position");
    bench.rig.move_to([("1", counts(70.0)), ("3", counts(5.0))]).unwrap();
    let error = bench.rig.move_to([("1", counts(0.0)), ("2", counts(5.0))]).unwrap_err();
    assert!(error.axis() == Some("2") && error.to_string().contains(".75"), "{error}");
    assert_eq!((bench.truth(), bench.sim.true_position("2")), (70.0, Ok(0.0)));
}

#[test]
fn a_step_whose_ack_is_lost_is_not_repeated() {
    let bench = Bench::new("fault=lost-ack");
    let step = |_| {
        bench.wait(0.5);
        bench.sm1.call(1, StepClockwise).err().map(|error| error.kind())
    };
    let errors: Vec<_> = (0..9).filter_map(step).collect();
    bench.wait(0.5);
    assert_eq!((errors, bench.truth()), (vec![ErrorKind::OutcomeUnknown; 3], 9.0));
}

#[test]
fn unasked_blocks_are_kept_as_messages() {
    let bench = Bench::new("fault=unasked+follow-up");
    bench.sm1.call(2, HomeClockwise).unwrap();
    bench.wait(5.0);
    let messages = bench.sm1.take_messages().unwrap();
    let said: Vec<_> =
        messages.iter().map(|(n, said)| (*n, said.moving, said.home, said.end)).collect();
    let clockwise = Some(Rotation::Clockwise);
    assert_eq!(
        said,
        [(2, true, None, None), (2, false, clockwise, None), (2, false, None, clockwise)]
    );
}

#[test]
fn messages_that_nobody_takes_use_bounded_memory() {
    let bench = Bench::new("fault=follow-up");
    (0..300).for_each(|_| bench.sm1.call(1, StepClockwise).unwrap());
    assert_eq!(bench.sm1.take_messages().unwrap().len(), 256);
}

#[test]
fn every_baud_rate_works() {
    for baud in [110, 300, 600, 1200, 2400, 4800, 9600, 19200, 38400] {
        let bench = Bench::new(&format!("baud={baud}"));
        bench.axis.move_to(counts(-51.0)).unwrap_or_else(|error| panic!("{baud}: {error}"));
        assert_eq!(bench.truth(), -51.0);
    }
}

#[test]
fn silence_is_noticed_within_4_s() {
    for baud in [110, 2400, 19200] {
        let bench = Bench::new(&format!("baud={baud}"));
        bench.sim.inject("missing:1").unwrap();
        let began = bench.rig.now();
        assert_eq!(bench.axis.position().unwrap_err().kind(), ErrorKind::NoReply);
        assert!(bench.rig.now() - began < Duration::from_secs(4), "{baud}");
    }
}

#[test]
fn the_wrong_parity_is_named_as_a_likely_cause() {
    let error = Rig::open("sim:sm1,fault=parity").unwrap_err().to_string();
    assert!(error.contains("sent 02") && error.contains("parity=even"), "{error}");
    Rig::open("sim:sm1,fault=parity,parity=even").unwrap();
}

#[test]
fn a_noisy_line_gives_no_false_success_and_few_failures() {
    let bench = Bench::new("");
    for fault in
        ["drop:0.003", "flip:0.003", "insert:0.003", "cut:0.02", "late:0.01", "missing:0.02"]
    {
        bench.sim.inject(fault).unwrap();
    }
    let mut arrived = 0;
    for target in (0..200).map(|n| f64::from(n * 7919 % 4001 - 2000)) {
        if bench.axis.move_to(counts(target)).is_ok() {
            assert_eq!((bench.truth(), bench.sim.is_moving("1")), (target, Ok(false)));
            arrived += 1;
        }
    }
    assert!(arrived >= 180, "{arrived}");
}
