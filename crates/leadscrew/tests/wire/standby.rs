//! The readings between moves must cost no promise.

use leadscrew::protocol::Fields;
use leadscrew::{Consent, ErrorKind, counts};

use crate::common::{Bench, seconds};

#[test]
fn the_line_falls_silent_some_minutes_after_the_last_move() {
    for (option, lasts) in [("", 180.0), (",standby=10s", 10.0)] {
        let bench = Bench::new(&format!("sim:ms2000{option}"));
        let is_read_for = |time: f64| {
            bench.take_sent();
            bench.rig.sleep(seconds(time));
            !bench.take_sent().is_empty()
        };
        assert!(!is_read_for(5.0), "nothing has moved yet");
        bench.first_axis().axis.move_to(counts(100.0)).unwrap();
        bench.rig.sleep(seconds(lasts - 1.0));
        assert!(is_read_for(2.0) && !is_read_for(600.0));

        // The user's own commands may have begun something that a question would disturb.
        bench.first_axis().axis.move_to(counts(0.0)).unwrap();
        bench
            .rig
            .only_controller()
            .unwrap()
            .send("VERSION", &Fields::new(), Consent::Withheld)
            .unwrap();
        assert!(!is_read_for(5.0));
    }
}

#[test]
fn counters_that_are_zeroed_in_a_pause_are_noticed() {
    let bench = Bench::new("sim:ms2000");
    let x = bench.rig.axis("x").unwrap();
    x.move_to(counts(5000.0)).unwrap();
    bench.rig.sleep(seconds(1.2));
    // As its front panel's button does.
    bench.sim.write(b"Z\r");
    bench.rig.sleep(seconds(2.0));
    assert_eq!(x.move_to(counts(6000.0)).unwrap_err().kind(), ErrorKind::Unreferenced);
}
