//! The simulated SM1 on the wire, where no driver of ours would take it.

mod clients;
mod manual;

use std::sync::Arc;
use std::time::Duration;

use leadscrew_protocol::sm1;
use leadscrew_sim::{Simulator, Timekeeper};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

fn simulator(options: &str) -> Simulator {
    Simulator::new(&format!("sm1,baud=0,{options}")).unwrap()
}

/// What comes back with no time passing.
fn send(sim: &Simulator, bytes: &[u8]) -> Vec<u8> {
    sim.write(bytes);
    sim.read()
}

fn wait(sim: &Simulator, milliseconds: u64) -> Vec<u8> {
    sim.run_for(Duration::from_millis(milliseconds));
    sim.read()
}

/// Sends a block, and returns `ACK` or `NAK` and the blocks that follow.
fn ask(sim: &Simulator, block: &str) -> String {
    assert_eq!(send(sim, b"\x02"), b"\x10");
    let mut heard = send(sim, &sm1::frame(block.as_bytes()));
    let mut all = if heard[0] == 0x06 { "ACK" } else { "NAK" }.to_owned();
    while heard.last() == Some(&0x02) {
        let frame = send(sim, b"\x10");
        all += &format!(" {}", str::from_utf8(&frame[..frame.len() - 4]).unwrap());
        heard = send(sim, b"\x06");
    }
    all
}

#[test]
fn a_block_that_the_host_ignores_is_given_up_or_repeated() {
    for (options, calls) in [("", 0), ("fault=repeat", 2)] {
        let sim = simulator(options);
        assert_eq!(send(&sim, b"\x02#3?P7?\x10\x03"), b"\x10\x06\x02");
        assert_eq!(wait(&sim, 249), b"");
        assert_eq!(wait(&sim, 1000), vec![0x02; calls]);
        assert_eq!(send(&sim, b"\x10"), b"");
    }
}

#[test]
fn either_side_can_win_a_collision() {
    for (options, answer) in [("", &b"\x10"[..]), ("fault=controller-wins", b"")] {
        assert_eq!(send(&simulator(options), b"\x02#3?P7?\x10\x03\x02")[3..], *answer);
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
        send(&sim, b"\x02#3?");
        wait(&sim, gap);
        assert_eq!(send(&sim, b"P7?\x10\x03"), answer.as_bytes(), "{speed} {gap}");
    }
}

#[test]
fn a_command_of_more_than_24_bytes_gets_no_answer() {
    let sim = simulator("");
    assert_eq!(ask(&sim, "#1!GF+00001.0000000"), "NAK");
    assert_eq!(send(&sim, &[b"\x02", &sm1::frame(b"#1!GF+00001.00000000")[..]].concat()), b"\x10");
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
    assert_eq!(send(&telling, b"\x02#3?P7F\x10\x03\x10"), b"\x10\x15\x02#1:F026<\x10\x03");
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
        assert!((0..40).any(|_| [send(&sim, b"\x02"), wait(&sim, 500)].concat()[0] == answer));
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
