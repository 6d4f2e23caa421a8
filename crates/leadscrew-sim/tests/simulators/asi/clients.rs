//! What Micro-Manager's ASIStage adapter sends, and what it needs in answer.

use super::{play, simulator};
use crate::common::say;

#[test]
fn micro_managers_opening_sequences_get_the_shapes_they_need() {
    let sim = simulator("");
    let identify =
        [("V", ":A Version: USB-9.52"), ("CD", "Oct 14 2022:10:41:07"), ("BU", "STD_XYZ")];
    play(&sim, &[("/", "N")]);
    play(&sim, &identify);
    play(&sim, &[("UM X=-10000 Y=10000", ":A")]);
    assert!(say(&sim, "BU X\r").contains("\rRING BUFFER 50\r"));
    play(&sim, &[("UL F?", ":A F=2"), ("Z2B Z?", ":A Z=2"), ("W Z", ":A 0")]);
    play(&sim, &identify);
    for axis in ["X", "Z"] {
        for (line, reply) in [
            ("WT #?", ":#=0 A"),
            ("S #?", ":A #=5.145600"),
            ("S #=10000.000000 Y=10000.000000", ":A"),
            ("S #?", ":A #=7.680000"),
            ("S #=5.145600 Y=5.145600", ":A"),
            ("B #?", ":#=0.000000 A"),
            ("E #?", ":#=0.000400 A"),
            ("AC #?", ":#=100 A"),
            ("PC #?", ":A #=0.000010"),
            ("OS #?", ":A #=0.000000"),
            ("VE #=0", ":A"),
        ] {
            // It probes with each query before it asks in earnest.
            play(&sim, &[(&*line.replace('#', axis), &*reply.replace('#', axis)); 2]);
        }
    }
    play(&sim, &[("M X=100.000000 Y=200.000000", ":A"), ("/", "N"), ("W X Y", ":A 100 200")]);
    assert_eq!(sim.true_position("x"), Ok(-100.0));
    play(&sim, &["RM X=0", "LD Z=5.000000", "RM Y=4 Z=0", "TTL X=1", "RM"].map(|l| (l, ":A")));
    assert_eq!(sim.true_position("z"), Ok(5.0));
}

#[test]
fn what_micro_manager_sends_beyond_the_manual_is_taken() {
    let sim = simulator("");
    for (line, brightness) in [("TTL Y=9 40", 40.0), ("TTL Y=1", 100.0), ("TTL Y=0", 0.0)] {
        play(&sim, &[(line, ":A")]);
        assert_eq!(sim.output("led"), Ok(brightness));
    }
    play(&sim, &[("PC X=5e-05", ":A"), ("PC X?", ":A X=0.000050")]);
    play(&sim, &[("JS X=-60 Y=-5", ":A"), ("JS X? Y?", ":A JS_FAST=-60 JS_SLOW=-5")]);
    play(&sim, &[("LR Y?", ":A 0.65"), ("UL X?", ":A X=50"), ("LK X?", ":A I")]);
    play(&sim, &[("LK F=85", ":A"), ("LK X?", ":A R")]);
}
