use std::collections::BTreeSet;

use leadscrew::driver::compumotor::EncoderSetup;

use crate::common::table;
use crate::open;

/// Each line runs on a fresh card. A step is an opcode with its fields, `!` to take the notifications,
/// `@` to read user bits 0 and 1, `? text` that the last answer must hold, `> input value`,
/// `* fault`, or `~ seconds` to let pass.
const SCRIPTS: &str = include_str!("scripts.txt");

#[test]
fn every_opcode_has_its_effect_in_the_simulator() {
    let mut used = BTreeSet::new();
    let mut failures = Vec::new();
    for script in SCRIPTS.lines() {
        let (bench, card) = open("sim:1811");
        card.set_up_encoder(&EncoderSetup::new(25_000, 4000)).unwrap();
        bench.send("SET_DEFAULTS velocity=5000 acceleration=5000").unwrap();
        let mut answer = String::new();
        for step in script.split("; ") {
            let (first, rest) = step.split_once(' ').unwrap_or((step, ""));
            match first {
                "~" => bench.pass(rest.parse().unwrap()),
                ">" => {
                    let (input, value) = rest.split_once(' ').unwrap();
                    bench.sim.set_input(input, value.parse().unwrap()).unwrap();
                }
                "*" => bench.sim.inject(rest).unwrap(),
                "@" => answer = (card.status().unwrap().bits() & 3).to_string(),
                "!" => {
                    answer = card
                        .take_notifications()
                        .unwrap()
                        .iter()
                        .map(|one| format!("{:02X}", one.bytes[0]))
                        .collect()
                }
                "?" if answer.contains(rest) => {}
                "?" => failures.push(format!("`{answer}` lacks `{rest}` in: {script}")),
                opcode => {
                    used.insert(format!("0x{opcode}"));
                    answer = bench.send(step).unwrap_or_else(|error| error.to_string());
                    if answer.contains("ignore") && !script.contains("? would ignore") {
                        failures.push(format!("{answer} in: {script}"));
                    }
                }
            }
        }
    }
    assert!(failures.is_empty(), "{failures:#?}");
    // The self-test has a test of its own.
    used.insert("0xFF".into());
    let listed: BTreeSet<_> =
        table("compumotor/commands.tsv").iter().map(|row| format!("0x{}", row[0])).collect();
    assert_eq!(listed.difference(&used).collect::<Vec<_>>(), [""; 0]);
}

#[test]
fn lines_and_settings_go_by_name() {
    let (bench, _) = open("sim:1811");
    for (name, value) in
        [("output2", "off"), ("user_bit1", "on"), ("ratio_steps", "7"), ("ratio_counts", "1")]
    {
        bench.rig.set(name, value).unwrap();
    }
    assert_eq!((bench.sim.output("output1"), bench.sim.output("output2")), (Ok(1.0), Ok(0.0)));
    assert_eq!(bench.send("READ_RATIO").unwrap(), "steps=7 counts=1");
    assert!(
        bench.rig.set("ratio_steps", "65536").is_err() && bench.rig.set("failed", "off").is_err()
    );
}

#[test]
fn a_search_that_is_not_configured_says_so() {
    let (bench, card) = open("sim:1811");
    card.set_up_encoder(&EncoderSetup::new(25_000, 4000)).unwrap();
    let error = |line| bench.send(line).unwrap_err().to_string();
    assert!(error("SEEK_HOME start_negative=on").contains("send CONFIGURE_HOMING first"));
    bench.send("38 active_high=off ccw_edge=off final_speed=50 final_ccw=on").unwrap();
    assert!(error("SEEK_INDEX start_negative=on").contains("MAINTAIN_POSITION enable=on"));
    bench.send("SEEK_HOME start_negative=on").unwrap();
    bench.pass(20.0);
    assert_eq!(bench.truth(), -20_000);
}

#[test]
fn a_trigger_takes_a_second_function_only_once_it_has_lost_its_first() {
    let (bench, _) = open("sim:1811");
    for (line, refusal) in [
        ("NOTIFY_ON_TRIGGER trigger=1", None),
        ("ON_TRIGGER_STOP trigger=6", None),
        ("ON_TRIGGER_STOP trigger=6 notify=on", None),
        ("ON_TRIGGER_KILL trigger=1", Some("send NOTIFY_ON_TRIGGER trigger=1 enable=off")),
        ("CANCEL_NOTIFICATIONS", None),
        ("ON_TRIGGER_KILL trigger=1", None),
        ("ON_TRIGGER_KILL trigger=6 enable=off", None),
        ("ON_TRIGGER_KILL trigger=6", Some("send ON_TRIGGER_STOP trigger=6 enable=off")),
        ("ON_TRIGGER_STOP trigger=6 enable=off", None),
        ("ON_TRIGGER_KILL trigger=6", None),
        ("RUN negative=off", None),
    ] {
        match (bench.send(line), refusal) {
            (Ok(_), None) => {}
            (Err(error), Some(cure)) if error.to_string().contains(cure) => {}
            (outcome, _) => panic!("{line}: {outcome:?}"),
        }
    }
    bench.pass(1.0);
    assert!(bench.is_moving());
    bench.sim.set_input("trigger6", 1.0).unwrap();
    assert!(!bench.is_moving());
}
