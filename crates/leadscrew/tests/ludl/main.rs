//! The MAC 5000 driver against its simulator.

#[macro_use]
#[path = "../common/mod.rs"]
mod common;
mod modules;
mod operations;

use common::{Bench, seconds};
use leadscrew::sim::Simulator;
use leadscrew::{ErrorKind, counts, mm, um};

conformance! {
    as_shipped: "sim:mac5000";
    started_in_text: "sim:mac5000,format=high" => [done_means_arrived, a_power_cycle_is_never_a_false_success];
}

fn exchange(sim: &Simulator, line: &[u8]) -> String {
    sim.write(line);
    sim.run_for(seconds(1.0));
    String::from_utf8(sim.read()).unwrap()
}

#[test]
fn two_axes_move_by_one_command_and_a_short_poll() {
    let bench = Bench::new("sim:mac5000");
    bench.rig.move_to([("x", um(1.0)), ("y", um(1.0))]).unwrap();
    bench.take_sent();
    bench.rig.move_to([("x", um(100.0)), ("y", um(-2.0))]).unwrap();
    let sent = String::from_utf8(bench.take_sent()).unwrap();
    assert!(
        sent.starts_with("MOVE X=1000 Y=-20\rSTATUS\r") && sent.ends_with("STATUS\rWHERE X Y\r"),
        "{sent:?}"
    );
}

#[test]
fn an_ignored_move_mentions_the_joystick() {
    let bench = Bench::new("sim:mac5000,fault=joystick-off-centre");
    let error = bench.rig.move_to([("x", mm(1.0))]).unwrap_err();
    assert!(
        error.kind() == ErrorKind::OffTarget && error.to_string().contains("joystick"),
        "{error}"
    );
    bench.rig.set("x.joystick", false).unwrap();
    bench.rig.move_to([("x", mm(1.0))]).unwrap();
}

#[test]
fn fractional_and_out_of_range_speeds_never_reach_the_wire() {
    let bench = Bench::new("sim:mac5000");
    let x = bench.rig.axis("x").unwrap();
    x.set_speed(counts(1234.56)).unwrap();
    assert_eq!(x.set_speed(counts(84.0)).unwrap_err().kind(), ErrorKind::Invalid);
    let sent = String::from_utf8_lossy(&bench.take_sent()).into_owned();
    assert!(
        sent.contains("SPEED X=1235\r") && !sent.contains('.') && !sent.contains("=84"),
        "{sent:?}"
    );
}

#[test]
fn recovery_never_sends_an_empty_line() {
    let bench = Bench::new("sim:mac5000");
    bench.sim.inject("cut:0.3").unwrap();
    let failures = (0..40).filter(|_| bench.rig.move_by([("x", um(1.0))]).is_err()).count();
    let sent = bench.take_sent();
    assert!(failures > 0);
    assert!(sent.windows(2).all(|pair| pair[1] != b'\r' || pair[0].is_ascii_alphanumeric()));
}

#[test]
fn the_simulator_answers_as_the_manual_prints() {
    let sim = Simulator::new("mac5000").unwrap();
    assert_eq!(exchange(&sim, b"WHERE X\r"), "", "it is shipped in the binary format");
    sim.run_for(seconds(2.0));
    assert_eq!(exchange(&sim, b"\xFF\x41Here x=-2000\r"), ":A \n");
    assert_eq!(exchange(&sim, b"Where X B\r"), ":A -2000 N-2\n");
    assert_eq!(exchange(&sim, b"Xyxter\r"), ":N -1\n");
    assert_eq!(exchange(&sim, b"move x=\r"), ":N -3\n");
    assert_eq!(exchange(&sim, b"STATUS\r"), "N");
    assert_eq!(exchange(&sim, b"MOVREL Y=5\r\r"), ":A \n:A \n", "an empty line repeats");
    assert_eq!(exchange(&sim, b"HOME X\r"), "");
    assert_eq!(exchange(&sim, b"HALT\r"), ":N -21\n:A \n");
}
