//! Binary commands, and the modules other than motors, through the driver.

use leadscrew::protocol::declare::I24;
use leadscrew::protocol::ludl::low::{self, Address, Emot, Emotd, JoystickSpeed};
use leadscrew::{ErrorKind, counts};

use crate::common::{Bench, seconds};
use crate::{holds, open, send};

#[test]
fn a_ten_slot_wheel_sends_slot_ten_as_zero_and_reports_ten() {
    let bench = Bench::new("sim:mac5000,modules=all,slots=10");
    let wheel = bench.rig.selector("wheel").unwrap();
    wheel.select(10).unwrap();
    assert!(holds(&bench.take_sent(), b"ROTAT S M 0\r"));
    assert_eq!((wheel.slot().unwrap(), bench.sim.output("wheel").unwrap()), (Some(10), 10.0));
    assert_eq!(wheel.select(11).unwrap_err().kind(), ErrorKind::Invalid);
}

#[test]
fn wheels_turrets_and_shutters_work_in_either_format() {
    for format in ["high", "low"] {
        let bench = Bench::new(&format!("sim:mac5000,modules=all+efils@18,format={format}"));
        let output = |name| bench.sim.output(name).unwrap();
        let selectors =
            [("turret", "turret", 4), ("aux_wheel", "aux_wheel", 3), ("s2_wheel", "m18_wheel", 5)];
        for (name, truth, slot) in selectors {
            bench.rig.selector(name).unwrap().select(slot).unwrap();
            assert_eq!(output(truth), f64::from(slot));
        }
        let third = bench.rig.shutter("s2_shutter3").unwrap();
        third.set_open(true).unwrap();
        assert!(
            third.is_open().unwrap() && output("m18_shutter3") == 1.0 && output("shutter3") == 0.0
        );

        let exposure = bench.rig.shutter("shutter2").unwrap().start_expose(seconds(0.25)).unwrap();
        bench.rig.sleep(seconds(0.2));
        assert_eq!(output("shutter2"), 1.0);
        exposure.wait().unwrap();
        assert!(holds(&bench.take_sent(), b"EXP2 S 250\rEXP2 S\r") && output("shutter2") == 0.0);
    }
}

#[test]
fn a_selector_on_a_bad_line_never_names_the_wrong_slot() {
    let (bench, mut arrived) = (Bench::new("sim:mac5000,modules=all"), 0);
    for fault in ["drop:0.003", "flip:0.003", "insert:0.003", "cut:0.02"] {
        bench.sim.inject(fault).unwrap();
    }
    for (name, slot) in ["wheel", "turret"].into_iter().cycle().zip([4, 2, 6, 1, 3].repeat(40)) {
        if bench.rig.selector(name).unwrap().select(slot).is_ok() {
            assert_eq!(bench.sim.output(name).unwrap(), f64::from(slot));
            arrived += 1;
        }
    }
    assert!(arrived > 100, "{arrived}");
}

#[test]
fn an_io_board_has_digital_and_analog_lines() {
    let bench = Bench::new("sim:mac5000,modules=edaio+edaio@8");
    bench.rig.set("outputs", "58").unwrap();
    bench.rig.set("io2_outputs", "1").unwrap();
    assert_eq!(send(&bench.rig, "READ O").unwrap()[0].bytes, b":A 314\n");
    bench.sim.set_input("inputs", 10.0).unwrap();
    assert_eq!(bench.rig.get("inputs").unwrap().to_string(), "10");
    for (channel, volts) in [(0, 1.0), (1, 2.0), (2, 4.0), (3, 5.0)] {
        let (input, output) = (format!("analog_in{channel}"), format!("analog_out{channel}"));
        bench.sim.set_input(&input, volts).unwrap();
        assert_eq!(bench.rig.get(&input).unwrap().value.as_float(), Ok(volts));
        bench.rig.set(&output, 2.0 * volts).unwrap();
        assert_eq!(bench.sim.output(&output).unwrap(), 2.0 * volts);
    }
    assert_eq!(bench.rig.set("analog_out0", 10.1).unwrap_err().kind(), ErrorKind::Invalid);
}

#[test]
fn both_formats_share_one_state_whatever_bytes_the_data_holds() {
    for format in ["high", "low"] {
        let (bench, ludl) = open(&format!("sim:mac5000,format={format}"));
        let x = Address::<Emot>::new(1).unwrap();
        // Colons, a switch of format, a reset, line ends and backspaces.
        for target in [0x3A3A, 0x41FF, 0x52FF, 0x0D0D, 0x0A0D, 0x0808, -246] {
            bench.rig.move_to([("x", counts(target.into()))]).unwrap();
            assert_eq!(bench.sim.true_position("x").unwrap(), f64::from(target));
            assert_eq!(ludl.call_module(x, low::ReadPosition).unwrap(), I24(target));
            let text = send(&bench.rig, "WHERE X").unwrap().remove(0).bytes;
            assert_eq!(text, format!(":A {target}\n").as_bytes());
        }
    }
}

#[test]
fn a_binary_command_reaches_only_its_own_kind_of_module() {
    let (bench, ludl) = open("sim:mac5000,modules=all");
    assert_eq!(send(&bench.rig, "read_position address=2").unwrap()[0].bytes, [0, 0, 0]);
    bench.take_sent();
    for (words, why) in [
        ("read_position address=17", "unknown EFILS command"),
        ("read_position address=15", "no known module has address 15"),
        ("write_ramp ramp=0", "needs address="),
        ("read_error_status address=4", "its code is missing"),
    ] {
        let error = send(&bench.rig, words).unwrap_err();
        assert!(error.kind() == ErrorKind::Invalid && error.to_string().contains(why), "{error}");
    }
    let wrong = ludl.call_module(Address::<Emot>::new(17).unwrap(), low::Start);
    assert_eq!(wrong.unwrap_err().kind(), ErrorKind::Invalid);
    assert_eq!(bench.take_sent(), b"");
}

#[test]
fn a_servo_is_left_alone_while_it_recalculates() {
    let ((_bench, ludl), x) =
        (open("sim:mac5000,modules=servo"), Address::<Emotd>::new(1).unwrap());
    let speed = JoystickSpeed(9);
    ludl.call_module(x, low::WriteJoystickSpeed { speed }).unwrap();
    assert_eq!(ludl.call_module(x, low::ReadJoystickSpeed).unwrap(), speed);
    assert!(ludl.call_module(x, low::ReadServoErrors).unwrap().is_empty());
}

#[test]
fn stopping_the_rig_stops_a_third_axis() {
    let bench = Bench::new("sim:mac5000,modules=dmotd");
    send(&bench.rig, "run_third_axis address=4 direction=back").unwrap();
    assert_eq!(bench.sim.output("third_axis").unwrap(), -1.0);
    let began = bench.rig.now();
    bench.rig.stop().unwrap();
    assert!(
        bench.sim.output("third_axis").unwrap() == 0.0 && bench.rig.now() - began < seconds(0.9)
    );
}
