//! The simulated SM1 on the wire, where no driver of ours would take it.

use std::sync::Arc;
use std::time::Duration;

use leadscrew_protocol::sm1;
use leadscrew_sim::{Simulator, Timekeeper};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

fn simulator(options: &str) -> Simulator {
    Simulator::new(&format!("sm1,baud=0,{options}")).unwrap()
}

fn say(sim: &Simulator, bytes: &[u8]) -> Vec<u8> {
    sim.write(bytes);
    sim.read()
}

fn wait(sim: &Simulator, milliseconds: u64) -> Vec<u8> {
    sim.run_for(Duration::from_millis(milliseconds));
    sim.read()
}

/// Sends a block, and returns `ACK` or `NAK` and the blocks that follow.
fn ask(sim: &Simulator, block: &str) -> String {
    assert_eq!(say(sim, b"\x02"), b"\x10");
    let mut heard = say(sim, &sm1::frame(block.as_bytes()));
    let mut all = if heard[0] == 0x06 { "ACK" } else { "NAK" }.to_owned();
    while heard.last() == Some(&0x02) {
        let frame = say(sim, b"\x10");
        all += &format!(" {}", str::from_utf8(&frame[..frame.len() - 4]).unwrap());
        heard = say(sim, b"\x06");
    }
    all
}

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
        assert_eq!(say(&sim, sent.as_bytes()), heard.as_bytes(), "{sent:?}");
    }
    ask(&sim, "#3!GF+00012.34");
    wait(&sim, 5000);
    assert_eq!(say(&sim, b"\x02#3?P7?\x10\x03\x10"), b"\x10\x06\x02#3:P+00012.344;\x10\x03");
    let positions = ["1", "3", "5"].map(|axis| sim.true_position(axis).unwrap());
    assert_eq!(positions, [61_749.0, 634.0, 125_000.0]);
}

#[test]
fn a_block_that_the_host_ignores_is_given_up_or_repeated() {
    for (options, calls) in [("", 0), ("fault=repeat", 2)] {
        let sim = simulator(options);
        assert_eq!(say(&sim, b"\x02#3?P7?\x10\x03"), b"\x10\x06\x02");
        assert_eq!(wait(&sim, 249), b"");
        assert_eq!(wait(&sim, 1000), vec![0x02; calls]);
        assert_eq!(say(&sim, b"\x10"), b"");
    }
}

/// As the client at github.com/mgiugliano/LuigsNeumann_SM1 does, behind a USB adapter.
#[test]
fn a_host_may_pause_at_each_step_and_read_nothing_after_a_move() {
    let session = |options: &str| {
        let sim = simulator(options);
        let steps: [&[u8]; 6] =
            [b"\x02", b"#3?P7?\x10\x03", b"\x10", b"\x06", b"\x02", b"#1!GF+01.234,4922\x10\x03"];
        steps.map(|step| String::from_utf8([say(&sim, step), wait(&sim, 115)].concat()).unwrap())
    };
    assert_eq!(session(""), ["\x10", "\x06\x02", "#3:P+00000.004?\x10\x03", "", "\x10", "\x06"]);
    assert_eq!(session("fault=hasty")[1], "");
}

#[test]
fn either_side_can_win_a_collision() {
    for (options, answer) in [("", &b"\x10"[..]), ("fault=controller-wins", b"")] {
        assert_eq!(say(&simulator(options), b"\x02#3?P7?\x10\x03\x02")[3..], *answer);
    }
}

#[test]
fn a_gap_of_100_ms_by_the_hosts_clock_discards_a_command() {
    struct Still;
    impl Timekeeper for Still {
        fn now(&self) -> Duration {
            Duration::ZERO
        }

        fn nudge(&self) {}
    }
    for (speed, gap, answer) in
        [(1.0, 99, "\x06\x02"), (1.0, 101, ""), (50.0, 4950, "\x06\x02"), (50.0, 5050, "")]
    {
        let sim = simulator("");
        sim.follow(Arc::new(Still), speed);
        wait(&sim, 1);
        say(&sim, b"\x02#3?");
        wait(&sim, gap);
        assert_eq!(say(&sim, b"P7?\x10\x03"), answer.as_bytes(), "{speed} {gap}");
    }
}

#[test]
fn a_command_of_more_than_24_bytes_gets_no_answer() {
    let sim = simulator("");
    assert_eq!(ask(&sim, "#1!GF+00001.0000000"), "NAK");
    assert_eq!(say(&sim, &[b"\x02", &sm1::frame(b"#1!GF+00001.00000000")[..]].concat()), b"\x10");
}

#[test]
fn a_refusal_is_nak_alone_or_with_its_code() {
    let (plain, telling) = (simulator(""), simulator("fault=error-blocks+basic-firmware"));
    for (block, code) in [("#4?P", 0x03), ("#2!HR", 0x08), ("#1!GF-30000.01", 0x17)] {
        assert_eq!(ask(&plain, block), "NAK");
        assert_eq!(plain.output("error"), Ok(code.into()));
        assert_eq!(ask(&telling, block), format!("NAK {}:F{code:02X}", &block[..2]));
    }
    assert_eq!(ask(&telling, "#1!RU00200"), "NAK #1:F0F");
    assert_eq!(say(&telling, b"\x02#3?P7F\x10\x03\x10"), b"\x10\x15\x02#1:F026<\x10\x03");
    assert!(!plain.is_moving("1").unwrap());
}

#[test]
fn each_quirk_changes_what_follows_a_command() {
    for (quirk, block, plain, changed) in [
        ("follow-up", "#1!\x1b", "ACK", "ACK #1:\x1b"),
        ("follow-up+no-follow-up", "#1!\x1b", "ACK", "ACK"),
        ("ramp-follow-up", "#3!RU01200", "ACK", "ACK #3:M"),
        ("unasked", "#2!H-", "ACK", "ACK #2:H-"),
        ("mute-absent", "#8?P", "NAK", "ACK"),
        ("printed-status", "#1?Z", "ACK #1:VP+00000.00", "ACK #1:L-P+00.000,00"),
        ("bare-status", "#1?Z", "ACK #1:VP+00000.00", "ACK #1:V"),
    ] {
        assert_eq!(ask(&simulator(""), block), plain);
        assert_eq!(ask(&simulator(&format!("fault={quirk}")), block), changed);
    }
    assert!(ask(&simulator("fault=internal-codes"), "#1?P").starts_with("ACK #1:F1"));
    let shuffled = simulator("fault=shuffled-status");
    assert!((0..20).any(|_| ask(&shuffled, "#1?Z") == "ACK #1:P+00000.00V"));
    for (quirk, answer) in [("busy", 0x15), ("collide", 0x02)] {
        let sim = simulator(&format!("fault={quirk}"));
        assert!((0..40).any(|_| [say(&sim, b"\x02"), wait(&sim, 500)].concat()[0] == answer));
    }
}

#[test]
fn the_controller_waits_at_home_for_home_return() {
    let sim = simulator("fault=home-blocks");
    ask(&sim, "#1!GF-00514.30");
    wait(&sim, 5000);
    ask(&sim, "#1!H+");
    assert_eq!(ask(&sim, "#1?Z"), "ACK #1:H+MVP-00514.30");
    wait(&sim, 5000);
    assert_eq!(ask(&sim, "#1?Z"), "ACK #1:E+H+VP+02500.00");
    assert_eq!(ask(&sim, "#1!GF+00000.00"), "NAK");
    assert_eq!(ask(&sim, "#1!HR"), "ACK");
    wait(&sim, 5000);
    assert_eq!(ask(&sim, "#1?Z"), "ACK #1:VP-00514.30");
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

#[test]
fn there_are_one_to_eight_devices() {
    assert_eq!(simulator("").axes(), ["1", "2", "3"]);
    for count in [0, 9] {
        let error = Simulator::new(&format!("sm1,devices={count}")).unwrap_err();
        assert!(error.to_string().contains("1 to 8"));
    }
}

proptest! {
    #![proptest_config(Config {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        cases: 64,
        ..Config::default()
    })]

    #[test]
    fn it_answers_after_any_input(
        pieces in prop::collection::vec(
            (
                "#[0-9][!?](@S|[EFSHLVZ][+-]|HR|A|Z|[GDE][FSXY][+-][0-3][0-9]{4}\\.[0-5]9|(RU|OX|UX|O)[0-9]{5})",
                prop::collection::vec(prop_oneof![0..0x16_u8, any::<u8>()], 0..4),
                0..300_u64,
            ),
            0..40,
        ),
    ) {
        let sim = simulator("fault=repeat+unasked+error-blocks+printed-status");
        for (block, noise, pause) in pieces {
            sim.write(&[b"\x02", &sm1::frame(block.as_bytes())[..], &noise].concat());
            wait(&sim, pause);
        }
        for device in 1..=3 {
            wait(&sim, 10_000);
            sim.write(&[b"\x02", &sm1::frame(format!("#{device}!V-").as_bytes())[..]].concat());
        }
        wait(&sim, 10_000);
        prop_assert!(ask(&sim, "#2?P").starts_with("ACK #2:P"));
    }
}
