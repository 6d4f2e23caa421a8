//! The traps that the MS-2000 sets for a driver.

use leadscrew::driver::asi::Ms2000;
use leadscrew::protocol::asi::ascii::{Configure, Letter, Letters, ReadStatusBytes, ShutDown};
use leadscrew::{Consent, ErrorKind, Rig, Value, mm, um};

use crate::common::{Bench, nonempty, seconds};
use crate::{bench, send, sent};

fn truth(bench: &Bench, axis: &str) -> f64 {
    bench.sim.true_position(axis).unwrap()
}

#[test]
fn a_read_never_sends_a_bare_letter_where_that_means_zero() {
    let bench = bench("");
    let controller = bench.rig.only_controller().unwrap();
    for setting in nonempty(controller.settings().unwrap()) {
        controller.get(&setting.name).unwrap_or_else(|error| panic!("{}: {error}", setting.name));
    }
    bench.rig.status().unwrap();
    let wire = sent(&bench);
    assert!(wire.contains("\rS X?\r"));
    for line in wire.split('\r') {
        let mut words = line.split(' ');
        let takes_letters = ["W", "RDSTAT", "BUILD"].contains(&words.next().unwrap());
        assert!(takes_letters || words.all(|word| word.ends_with('?')), "{line}");
    }
}

#[test]
fn asking_for_z_then_x_gives_each_its_own_value() {
    let bench = bench("");
    let reached = bench.rig.move_to([("z", um(30.0)), ("x", um(-10.0))]).unwrap();
    assert_eq!((reached["z"].counts, reached["x"].counts), (300.0, -100.0));
    assert_eq!(send(&bench, "WHERE z x").unwrap(), "value=[-100, 300]");
}

#[test]
fn an_axis_that_cuts_out_short_is_an_error_with_the_position() {
    for format in ["high", "low"] {
        let bench = bench(&format!("fault=cut-out,format={format}"));
        let x = bench.rig.axis("x").unwrap();
        let error = x.move_to(mm(2.0)).unwrap_err();
        assert_eq!((error.kind(), error.position().unwrap().value), (ErrorKind::Disabled, 1880.0));
        bench.rig.set("x.enabled", "on").unwrap();
        assert_eq!(x.move_to(mm(2.0)).unwrap().value, 2000.0);
    }
}

#[test]
fn a_settle_time_covers_drift_correction_after_idle() {
    for (options, disturbed) in [("", true), ("settle=200ms", false)] {
        let bench = bench(&format!("fault=drift,baud=115200,{options}"));
        bench.rig.axis("x").unwrap().move_to(mm(1.0)).unwrap();
        bench.sim.record_path(seconds(0.001));
        bench.rig.sleep(seconds(1.0));
        let strays = bench.sim.take_path().iter().any(|s| (s.counts[0] - 10_000.0).abs() > 4.0);
        assert_eq!(strays, disturbed, "{options}");
    }
}

#[test]
fn stop_during_a_move_succeeds_and_the_next_command_gets_its_own_reply() {
    let bench = bench("");
    send(&bench, "MOVE x=400000").unwrap();
    bench.take_sent();
    assert_eq!(send(&bench, "HALT").unwrap(), "");
    assert_eq!(send(&bench, "KP y?").unwrap(), "y=200");
    assert_eq!(sent(&bench), "\\\rKP Y?\r");
}

#[test]
fn positions_are_right_whatever_another_program_left_behind() {
    for left in ["left-mirrored", "left-binary", "left-verbose", "left-mirrored+left-binary"] {
        for format in ["high", "low"] {
            let bench = bench(&format!("fault={left},format={format}"));
            let reached = bench.rig.move_to([("x", mm(1.5)), ("y", um(-200.0))]).unwrap();
            assert_eq!((reached["x"].value, reached["y"].value), (1500.0, -200.0), "{left}");
            assert_eq!((truth(&bench, "x"), truth(&bench, "y")), (15_000.0, -2000.0), "{left}");
        }
    }
}

#[test]
fn counts_stay_tenths_of_a_micron_when_the_units_change() {
    let bench = bench("");
    send(&bench, "UM x=1").unwrap();
    assert_eq!(bench.rig.axis("x").unwrap().move_to(um(1234.5)).unwrap().counts, 12_345.0);
    assert_eq!(truth(&bench, "x"), 12_345.0);
}

#[test]
fn status_bytes_equal_to_lf_or_a_colon_are_read_by_count() {
    let asi: Ms2000 = bench("").rig.device().unwrap();
    let idle = asi.call(ReadStatusBytes { axes: Letters::of([Letter::X, Letter::Y]) }).unwrap();
    assert_eq!(idle.0.iter().map(|status| status.bits()).collect::<Vec<_>>(), *b"\n\n");

    // In the binary format, this position is a colon, a line feed and a zero.
    let bench = bench("format=low");
    let reached = bench.rig.axis("x").unwrap().move_to(leadscrew::counts(2618.0)).unwrap();
    assert_eq!((reached.counts, truth(&bench, "x")), (2618.0, 2618.0));
}

#[test]
fn six_hundred_steps_of_a_micron_end_within_one_encoder_count() {
    let bench = bench("encoder=rotary,baud=115200");
    let x = bench.rig.axis("x").unwrap();
    for _ in 0..600 {
        x.move_by(um(1.0)).unwrap();
    }
    assert!((truth(&bench, "x") - 6000.0).abs() <= 10_000.0 / 45_397.6);

    // The controller's own relative move goes 45 counts each time, not 45.4.
    (0..600).for_each(|_| drop(send(&bench, "MOVREL y=10").unwrap()));
    bench.rig.sleep(seconds(2.0));
    assert!((truth(&bench, "y") - 600.0 * 45.0 / 4.539_76).abs() < 0.01);
}

#[test]
fn axes_are_found_from_the_controller() {
    for axes in ["z", "xy", "xyz", "xyzf"] {
        for format in ["high", "low"] {
            let bench = bench(&format!("axes={axes},format={format}"));
            let found: String =
                bench.rig.axes().iter().map(|axis| axis.name().to_owned()).collect();
            assert_eq!(found, axes);
            let last = &axes[axes.len() - 1..];
            bench.rig.axis(last).unwrap().move_to(um(-70.0)).unwrap();
            assert_eq!(truth(&bench, last), -700.0);
        }
    }
    assert_eq!(send(&bench("axes=xy"), "INFO z").unwrap_err().kind(), ErrorKind::Invalid);
}

#[test]
fn a_missing_module_is_unsupported_and_the_link_stays_in_step() {
    let bench = bench("without=scan+ring-buffer+low-level+search-index");
    for line in ["SCAN x?", "LOAD x=1", "READ_STATUS x", "SI x=5"] {
        assert_eq!(send(&bench, line).unwrap_err().kind(), ErrorKind::Unsupported, "{line}");
        assert_eq!(send(&bench, "AC y?").unwrap(), "y=100");
    }
    let error = Rig::open("sim:ms2000,seed=1,without=low-level,format=low").unwrap_err();
    assert!(error.to_string().contains("no LL COMMANDS module"), "{error}");
}

#[test]
fn ruinous_commands_need_consent() {
    let bench = bench("fault=mute-configure");
    let asi: Ms2000 = bench.rig.device().unwrap();
    bench.take_sent();
    for line in ["CCA x=6", "SP", "SS x"] {
        assert_eq!(send(&bench, line).unwrap_err().kind(), ErrorKind::NeedsConsent);
    }
    assert_eq!(asi.call(ShutDown).unwrap_err().kind(), ErrorKind::NeedsConsent);
    assert_eq!(sent(&bench), "");
    asi.call_with(Configure { flag: 6.into() }, Consent::Given).unwrap();
    assert!(send(&bench, "CCA x?").unwrap().contains("XY:LA"));
}

#[test]
fn a_reply_later_than_any_timeout_is_not_taken_for_the_next() {
    let bench = bench("");
    send(&bench, "KP x=1").unwrap();
    send(&bench, "KI x=2").unwrap();
    bench.sim.inject("late:0.5").unwrap();
    let mut answered = 0;
    for (line, value) in [("KP x?", "x=1"), ("KI x?", "x=2"), ("KD x?", "x=0")].repeat(300) {
        if let Ok(reply) = send(&bench, line) {
            assert_eq!(reply, value);
            answered += 1;
        }
    }
    assert!((10..900).contains(&answered), "{answered}");
}

#[test]
fn a_read_that_noise_turned_into_a_speed_of_zero_is_put_right() {
    let bench = bench("");
    let x = bench.rig.axis("x").unwrap();
    x.set_speed(mm(2.0)).unwrap();
    // One wrong bit in `W X`.
    bench.sim.write(b"S X\r");
    bench.rig.sleep(seconds(0.1));
    x.move_to(mm(1.0)).unwrap();
    assert_eq!(send(&bench, "S x?").unwrap(), "x=2");
}

#[test]
fn an_address_that_noise_gave_to_a_second_axis_is_put_right() {
    let bench = bench("format=low,standby=0");
    // A restart has the addresses read again, and here one wrong bit has made X a Y.
    bench
        .rig
        .only_controller()
        .unwrap()
        .send("RESET", &Default::default(), Consent::Given)
        .unwrap();
    bench.rig.sleep(seconds(5.0));
    bench.sim.write(b"LL Y=24\r");
    bench.sim.run_for(seconds(0.1));
    bench.sim.read();
    let y = bench.rig.axis("y").unwrap();
    y.accept_position().unwrap();
    y.move_to(um(5.0)).unwrap();
    assert_eq!(["x", "y"].map(|axis| bench.sim.true_position(axis).unwrap().round()), [0.0, 50.0]);
}

#[test]
fn binary_addresses_may_change_but_not_collide() {
    let bench = bench("format=low");
    send(&bench, "LL x=1 y=2").unwrap();
    bench.rig.axis("y").unwrap().move_to(um(5.0)).unwrap();
    send(&bench, "LL y=1").unwrap();
    assert_eq!(bench.rig.axis("y").unwrap().move_to(um(9.0)).unwrap_err().kind(), ErrorKind::Fault);
    assert_eq!((truth(&bench, "x"), truth(&bench, "y")), (0.0, 50.0));
}

#[test]
fn a_reset_makes_positions_untrusted() {
    let bench = bench("");
    let x = bench.rig.axis("x").unwrap();
    x.move_to(mm(2.0)).unwrap();
    let moving = x.start_move_to(mm(0.0)).unwrap();
    bench.rig.sleep(seconds(0.1));
    bench.sim.write(b"~");
    assert_eq!(moving.wait().unwrap_err().kind(), ErrorKind::PowerCycled);
    assert_eq!(x.move_to(mm(1.0)).unwrap_err().kind(), ErrorKind::Unreferenced);
}

#[test]
fn settings_are_in_physical_units() {
    let bench = bench("");
    for (name, value, question, answer) in [
        ("x.backlash", "25um", "B x?", "x=0.025"),
        ("z.high_limit", "1.5mm", "SU z?", "z=1.5"),
        ("y.speed", "250um/s", "S y?", "y=0.25"),
        ("x.wait", "20", "WT x?", "x=20"),
        ("x.hold", "servo_on", "MA x?", "x=2 (servo_on)"),
        ("analog_out", "1.5", "WRDAC x?", "volts=1.5"),
    ] {
        bench.rig.set(name, value).unwrap();
        assert_eq!(send(&bench, question).unwrap(), answer);
    }
    let error = bench.rig.axis("z").unwrap().move_to(mm(2.0)).unwrap_err();
    assert_eq!((error.kind(), truth(&bench, "z")), (ErrorKind::LimitSwitch, 15_000.0));
    assert!(bench.rig.set("y.speed", "20mm/s").unwrap_err().to_string().contains("7.68"));
    assert_eq!(send(&bench, "S y?").unwrap(), "y=0.25");
}

#[test]
fn the_led_and_the_ttl_output_are_shutters_and_lines() {
    let bench = bench("");
    bench.rig.set("led", "30").unwrap();
    for (shutter, open_level) in [("led", 30.0), ("ttl", 1.0)] {
        for (open, level) in [(true, open_level), (false, 0.0)] {
            bench.rig.shutter(shutter).unwrap().set_open(open).unwrap();
            assert_eq!(bench.sim.output(shutter), Ok(level));
        }
    }
    bench.rig.set("ttl_out", "on").unwrap();
    assert_eq!(bench.sim.output("ttl"), Ok(1.0));
    bench.sim.set_input("ttl1", 1.0).unwrap();
    assert_eq!(bench.rig.get("ttl_in1").unwrap().value, Value::Bool(true));
}
