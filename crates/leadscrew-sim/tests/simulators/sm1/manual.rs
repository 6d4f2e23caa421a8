//! The manual's examples.

use super::{ask, send, simulator, wait};

#[test]
fn the_manuals_examples_play_out_byte_for_byte() {
    let sim = simulator("devices=5,fault=follow-up");
    for (sent, heard) in [
        ("\x02", "\x10"),
        ("#1!GF+01.234,4922\x10\x03", "\x06\x02"),
        ("\x10", "#1:M65\x10\x03"),
        ("\x06\x02", "\x10"),
        ("#5!H+54\x10\x03", "\x06\x02"),
        ("\x10", "#5:M61\x10\x03"),
        ("\x06\x02", "\x10"),
        ("#3!RU0120005\x10\x03", "\x06"),
    ] {
        assert_eq!(send(&sim, sent.as_bytes()), heard.as_bytes(), "{sent:?}");
    }
    ask(&sim, "#3!GF+00012.34");
    wait(&sim, 5000);
    assert_eq!(send(&sim, b"\x02#3?P7?\x10\x03\x10"), b"\x10\x06\x02#3:P+00012.344;\x10\x03");
    let positions = ["1", "3", "5"].map(|axis| sim.true_position(axis).unwrap());
    assert_eq!(positions, [61_749.0, 634.0, 125_000.0]);
}

#[test]
fn preset_speeds_follow_the_manuals_examples() {
    // 12800 is half a turn of 100 steps a second; 1500 becomes 15.1 turns a second.
    for (preset, go, speed) in [("#1!UX12800", "#1!GY", 2500.0), ("#1!OX1500", "#1!GX", 75_500.0)] {
        let sim = simulator("");
        ask(&sim, preset);
        ask(&sim, "#1!RU01200");
        ask(&sim, &format!("{go}+30000.00"));
        wait(&sim, 1600);
        assert!((sim.true_position("1").unwrap() - speed).abs() < 0.01, "{preset}");
    }
}
