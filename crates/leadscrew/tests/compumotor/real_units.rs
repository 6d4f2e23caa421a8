//! A card that lacks things, and what must not outlive a program.

use leadscrew::driver::compumotor::Program;
use leadscrew::protocol::compumotor::*;
use leadscrew::sim::Simulator;
use leadscrew::{ErrorKind, OpenOptions, counts};

use crate::common::{Bench, seconds};
use crate::open;

/// Where the motor stands after a pulse on trigger 1.
fn after_a_pulse(sim: &Simulator) -> f64 {
    sim.set_input("trigger1", 1.0).unwrap();
    sim.run_for(seconds(2.0));
    sim.true_position("1").unwrap().round()
}

const RECORDING: [&str; 4] = [
    "BEGIN_SEQUENCE sequence=1",
    "WAIT_FOR_TRIGGER trigger=1 active_high=on",
    "MOVE_BY distance=100",
    "END_SEQUENCE",
];

#[test]
fn a_card_that_tells_no_version_is_not_taken_to_be_recording() {
    let bench = Bench::new("sim:1811,fault=no-version");
    assert_eq!(bench.rig.only_controller().unwrap().info().firmware, None);
    bench.rig.move_to([("1", counts(100.0))]).unwrap();
    assert_eq!(bench.truth(), 100);
}

#[test]
fn the_cure_for_a_disabled_axis_exists() {
    let bench = Bench::new("sim:1811");
    bench.rig.set("1.enabled", "off").unwrap();
    assert_eq!(bench.sim.output("shutdown"), Ok(1.0));
    assert_eq!(bench.rig.move_to([("1", counts(9.0))]).unwrap_err().kind(), ErrorKind::Disabled);
    bench.rig.set("1.enabled", "on").unwrap();
    bench.rig.move_to([("1", counts(9.0))]).unwrap();
}

#[test]
fn closing_ends_a_sequence_of_ours_that_waits_for_a_trigger() {
    let (bench, card) = open("sim:1811");
    let wait = Program::new().then(WaitForTrigger { trigger: 1, active_high: true });
    card.store_sequence(1, wait.then(MoveBy { distance: 100 })).unwrap();
    card.call(RunSequence { sequence: 1 }).unwrap();
    drop(card);
    assert_eq!(after_a_pulse(&bench.close()), 0.0);

    let bench = Bench::new("sim:1811");
    for line in RECORDING.into_iter().chain(["RUN_SEQUENCE sequence=1"]) {
        bench.send(line).unwrap();
    }
    assert_eq!(after_a_pulse(&bench.close()), 0.0);
}

/// Each `leadscrew send` is a program of its own.
#[test]
fn a_sequence_that_raw_commands_left_waiting_lasts_until_a_stop() {
    for (is_stopped, moved) in [(false, 100.0), (true, 0.0)] {
        let (sim, folder) = (Bench::new("sim:1811").close(), tempfile::tempdir().unwrap());
        let resume = || Bench::resume(OpenOptions::new(), "sim:1811", &sim, folder.path());
        for line in RECORDING.into_iter().chain(["RUN_SEQUENCE sequence=1"]) {
            resume().send(line).unwrap();
        }
        is_stopped.then(|| resume().rig.stop().unwrap());
        assert_eq!(after_a_pulse(&sim), moved);
    }
}
