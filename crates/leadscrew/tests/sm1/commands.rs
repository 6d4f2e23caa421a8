use leadscrew::protocol::sm1::MicroSteps;
use leadscrew::protocol::sm1::commands::{GetPosition, HomeClockwise, HomeReturn, MoveFast, Stop};
use leadscrew::protocol::sm1::messages::Rotation;
use leadscrew::{Consent, ErrorKind, Fields, Result, Value};

use crate::Bench;
use crate::common::{nonempty, seconds, table};

fn send(bench: &Bench, line: &str) -> Result<Vec<String>> {
    let mut words = line.split_whitespace();
    let (controller, name) = (bench.rig.only_controller()?, words.next().unwrap());
    let replies = controller.send(name, &Fields::parse(words), Consent::Withheld)?;
    Ok(replies.iter().map(ToString::to_string).collect())
}

#[test]
fn every_command_of_the_list_has_its_effect() {
    // Each with the true position that it leaves, and perhaps an output and its value.
    let script = [
        ("!F+", 125_000, None),
        ("!S-", -125_000, None),
        ("!S+", 125_000, None),
        ("!F-", -125_000, None),
        ("!GF position=-100", -100, None),
        ("!GS position=200", 200, None),
        ("!E+", 201, None),
        ("!E-", 200, None),
        ("!H+", 125_000, None),
        ("!HR", 200, None),
        ("!H-", -125_000, None),
        ("!<ESC>", -125_000, None),
        ("!RU time=300", -125_000, None),
        ("!OX speed=500", -125_000, None),
        ("!UX speed=5000", -125_000, None),
        ("!GX position=-7", -7, None),
        ("!GY position=1000", 1000, None),
        ("!EF distance=1", 1001, None),
        ("!ES distance=-2", 999, None),
        ("!DF distance=4", 1003, None),
        ("!DS distance=-8", 995, None),
        ("!DX distance=16", 1011, None),
        ("!DY distance=-61", 950, None),
        ("!A", 950, None),
        ("!@S", 950, None),
        ("!L+", 950, Some(("keypad_lock", 1))),
        ("!L-", 950, Some(("keypad_lock", 0))),
        ("!V-", 950, Some(("current", 0))),
        ("!V+", 950, Some(("current", 1))),
        ("!Z+", 950, Some(("step_output", 1))),
        ("!Z-", 950, Some(("step_output", 0))),
        ("!O digits=12", 950, Some(("fast_sub_speed", 12))),
        ("!U digits=034", 950, Some(("slow_sub_speed", 34))),
        ("?Z", 950, None),
        ("?P", 950, None),
    ];
    let bench = Bench::new("devices=1");
    for (line, position, output) in script {
        send(&bench, line).expect(line);
        bench.wait(120.0);
        assert_eq!(bench.truth(), f64::from(position), "{line}");
        if let Some((name, value)) = output {
            assert_eq!(bench.sim.output(&format!("1.{name}")), Ok(f64::from(value)), "{line}");
        }
    }
    assert_eq!(send(&bench, "P").unwrap(), [":P device=1 position=0"]);

    let is_sent = |row: &Vec<String>| ["command", "request"].contains(&&*row[0]);
    for row in nonempty(table("sm1/commands.tsv").into_iter().filter(is_sent)) {
        assert!(script.iter().any(|step| step.0.split(' ').next() == Some(&row[1])), "{row:?}");
    }
}

#[test]
fn send_returns_the_block_that_follows() {
    let bench = Bench::new("fault=follow-up");
    assert_eq!(send(&bench, "!GF device=2 position=9").unwrap(), [":M device=2"]);
    assert_eq!(send(&bench, "ESC device=2").unwrap(), [":<ESC> device=2"]);
    assert_eq!(send(&bench, "!L+ device=1").unwrap(), [""; 0]);
    assert_eq!(send(&bench, "!A").unwrap_err().kind(), ErrorKind::Invalid);
}

#[test]
fn home_return_goes_back_to_where_the_home_run_began() {
    let bench = Bench::new("");
    let minute = seconds(60.0);
    bench.sm1.start(1, MoveFast { position: MicroSteps(-25_670) }, minute).wait().unwrap();
    let parked = bench.sm1.start(1, HomeClockwise, minute).wait().unwrap();
    assert_eq!(parked.end, Some(Rotation::Clockwise));
    assert_eq!(bench.sm1.call(1, GetPosition).unwrap().position, 125_000);
    bench.sm1.start(1, HomeReturn, minute).wait().unwrap();
    assert_eq!(bench.truth(), -25_670.0);
}

#[test]
fn a_started_command_that_outlasts_its_timeout_is_halted() {
    let bench = Bench::new("");
    let error = bench.sm1.start(1, HomeClockwise, seconds(0.5)).wait().unwrap_err();
    bench.wait(5.0);
    assert!(error.kind() == ErrorKind::Timeout && bench.truth() < 50_000.0, "{error}");
}

#[test]
fn a_refusal_carries_the_error_code_if_one_comes() {
    for (options, ending) in [("", "(NAK)"), ("fault=error-blocks", "with that number)")] {
        let error = Bench::new(options).sm1.call(4, Stop).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Rejected);
        assert!(error.to_string().ends_with(ending), "{error}");
    }
}

#[test]
fn switches_are_set_by_name_however_the_unit_reports_them() {
    for options in ["", "fault=printed-status"] {
        let bench = Bench::new(options);
        let outputs = ["2.keypad_lock", "2.current", "2.step_output"];
        for (name, output) in
            ["2.keypad_lock", "2.enabled", "2.step_output"].into_iter().zip(outputs)
        {
            for on in [true, false] {
                bench.rig.set(name, on).unwrap();
                assert_eq!(bench.sim.output(output), Ok(f64::from(on)));
                assert_eq!(bench.rig.get(name).unwrap().value, Value::Bool(on));
            }
        }
    }
}

#[test]
fn the_ramp_is_unknown_until_it_is_set() {
    let bench = Bench::new("ramp=unknown");
    assert_eq!(bench.rig.get("3.ramp").unwrap_err().kind(), ErrorKind::Unsupported);
    assert_eq!(bench.rig.set("3.ramp", "199").unwrap_err().kind(), ErrorKind::Invalid);
    assert_eq!(bench.rig.set("3.ramp", "1.2 s").unwrap().to_string(), "1200 ms");
    assert_eq!(bench.commands(), ["#3!RU01200"]);
}

#[test]
fn a_locked_keypad_moves_nothing() {
    let bench = Bench::new("");
    for locked in [false, true] {
        bench.rig.set("1.keypad_lock", locked).unwrap();
        bench.sim.set_input("1.keypad", 50.0).unwrap();
        bench.wait(1.0);
        assert_eq!(bench.axis.position().unwrap().counts, 50.0);
    }
}
