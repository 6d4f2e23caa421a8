use leadscrew::ErrorKind;
use leadscrew::driver::compumotor::Program;
use leadscrew::protocol::compumotor::*;

use crate::common::seconds;
use crate::open;

fn nudge() -> Program {
    Program::new().then(MoveBy { distance: 100 })
}

#[test]
fn a_sequence_loops_waits_and_lists() {
    let (bench, card) = open("sim:1811");
    card.store_move(8, MoveKind::Relative, -10, 1000.0, 1e5).unwrap();
    let body = Program::new().then(RunMove { number: 8 }).wait(seconds(2.0));
    card.store_sequence(1, nudge().repeat(15, body).then(ClearOutput { output: 2 })).unwrap();
    let listed: Vec<_> = card.list_sequence().unwrap().iter().map(|step| step.bytes()[0]).collect();
    assert_eq!(listed, [0x33, 0x20, 0x40, 0x29, 0x0C]);
    assert_eq!(card.start(RunSequence { sequence: 1 }, seconds(60.0)).wait(), Ok(-50));
    assert!((30.0..32.0).contains(&bench.sim.now().as_secs_f64()));
    assert_eq!(bench.sim.output("output2"), Ok(0.0));
}

#[test]
fn a_sequence_waits_for_triggers_and_for_continue() {
    let (bench, card) = open("sim:1811");
    let edge = nudge().then(WaitForTrigger { trigger: 6, active_high: true });
    let program = edge.then(WaitForContinue { notify: true }).repeat_until_continue(nudge());
    card.store_sequence(2, program).unwrap();
    let run = card.start(RunSequence { sequence: 2 }, seconds(60.0));
    bench.pass(1.0);
    assert_eq!(card.take_notifications().unwrap(), []);
    assert_eq!(card.call(MoveBy { distance: 1 }).unwrap_err().kind(), ErrorKind::Busy);
    bench.sim.set_input("trigger6", 1.0).unwrap();
    bench.pass(1.0);
    assert_eq!(
        (bench.truth(), &*card.take_notifications().unwrap()[0].name),
        (100, "WAIT_FOR_CONTINUE")
    );
    card.call(Continue).unwrap();
    bench.pass(1.0);
    card.call(Continue).unwrap();
    let end = run.wait().unwrap();
    assert!(end > 500 && end % 100 == 0, "{end}");
}

#[test]
fn a_bad_program_is_refused_before_the_card_is_touched() {
    let (bench, card) = open("sim:1811");
    bench.take_sent();
    for program in [
        nudge().then(ReadPosition),
        nudge().then(SetOutput { output: 3 }),
        nudge().repeat(2, nudge().repeat(2, nudge())),
        nudge().repeat(0, nudge()),
        nudge().repeat(2, Program::new()),
    ] {
        assert_eq!(card.store_sequence(1, program).unwrap_err().kind(), ErrorKind::Invalid);
    }
    assert!(bench.take_sent().is_empty());
    let long = (0..121).fold(Program::new(), |program, _| program.then(MoveBy { distance: 1 }));
    assert!(card.store_sequence(1, long).unwrap_err().to_string().contains("605 bytes"));
}

#[test]
fn however_storing_fails_the_card_is_not_left_recording() {
    let mut failures = 0;
    for seed in 0..20 {
        let (bench, card) = open(&format!("sim:1811,seed={seed}"));
        let program =
            (0..60).fold(Program::new(), |program, _| program.then(MoveBy { distance: 1 }));
        bench.sim.inject("missing:0.55").unwrap();
        let stored = card.store_sequence(1, program);
        bench.sim.clear_faults();
        let free = card.call(ReadFreeSpace).unwrap().bytes;
        assert!(stored.is_err() || free == 300);
        failures += usize::from(stored.is_err());
        assert_eq!(bench.truth(), 0);
    }
    assert!((1..20).contains(&failures), "{failures}");
}

#[test]
fn stop_works_while_recording_and_while_a_sequence_runs() {
    let (bench, card) = open("sim:1811");
    card.call(Run { negative: false }).unwrap();
    bench.pass(1.0);
    card.call(BeginSequence { sequence: 3 }).unwrap();
    card.call(MoveBy { distance: 9000 }).unwrap();
    card.call(MoveBy { distance: 9000 }).unwrap();
    assert!(card.call(ReadPosition).unwrap_err().to_string().contains("recording"));
    bench.rig.stop().unwrap();
    let stopped = bench.truth();
    card.call(RunSequence { sequence: 3 }).unwrap();
    bench.pass(1.0);
    bench.rig.stop().unwrap();
    bench.pass(5.0);
    assert!(!bench.is_moving() && (4000..6000).contains(&(bench.truth() - stopped)));
}

#[test]
fn a_sequence_that_is_not_stored_is_refused() {
    let (bench, card) = open("sim:1811");
    let refused = |sequence| {
        let error = card.call(RunSequence { sequence }).unwrap_err();
        assert!(error.kind().is_refusal() && error.to_string().contains("no sequence"), "{error}");
    };
    refused(1);
    card.store_sequence(1, nudge()).unwrap();
    card.store_sequence(2, nudge()).unwrap();
    assert_eq!(card.start(RunSequence { sequence: 1 }, seconds(9.0)).wait(), Ok(100));
    refused(3);
    card.call(DeleteSequence { sequence: 1 }).unwrap();
    refused(1);
    bench.send("DISTANCE_TIME_MODE clock=1 divisor=1 period_ms=10").unwrap();
    card.call(IndexerMode).unwrap();
    refused(2);
}

#[test]
fn a_sequence_that_an_earlier_connection_stored_runs() {
    let (bench, card) = open("sim:1811");
    card.store_sequence(4, nudge()).unwrap();
    bench.sim.inject("unplug:now").unwrap();
    assert_eq!(card.status().unwrap_err().kind(), ErrorKind::LinkLost);
    bench.sim.clear_faults();
    bench.pass(5.0);
    assert_eq!(card.start(RunSequence { sequence: 4 }, seconds(9.0)).wait(), Ok(100));
}
