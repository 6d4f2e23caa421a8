use leadscrew::ErrorKind::*;
use leadscrew::driver::apt::photonics::*;
use leadscrew::{Consent, Fields};

use crate::common::{Bench, seconds};
use crate::{fails, holds, near, send};

#[test]
fn tracking_finds_the_peak_and_latching_holds() {
    for model in ["kna101", "tna001", "bnt001", "mna601"] {
        let Bench { rig, sim, .. } = Bench::new(&format!("sim:{model}"));
        let nanotrak: NanoTrak = rig.device().unwrap();
        let settles_at = |x: f64, y: f64| {
            rig.sleep(seconds(5.0));
            let now = nanotrak.alignment().unwrap();
            near((now.centre[0] - x).hypot(now.centre[1] - y), 0.0, 0.01);
            now
        };
        nanotrak.track(TrackedAxes::Horizontal).unwrap();
        settles_at(6.5, 5.0);
        nanotrak.track(TrackedAxes::Both).unwrap();
        near(settles_at(6.5, 3.5).signal, 1e-4, 1e-6);
        nanotrak.set_range(Some(2e-6)).unwrap();
        assert!(nanotrak.alignment().unwrap().status.contains(NanoTrakStatus::OVER_RANGE));
        nanotrak.set_circle(0.5, 87.5).unwrap();
        assert_eq!(rig.get("frequency").unwrap().to_string(), "87.5 Hz");
        nanotrak.latch().unwrap();
        sim.set_input("peak_x", 5.0).unwrap();
        settles_at(6.5, 3.5);
        nanotrak.move_circle([1.0, 9.0]).unwrap();
        settles_at(1.0, 9.0);
        fails(nanotrak.scan().wait(), Unsupported, "");
    }
}

#[test]
fn a_scan_is_an_array_with_the_peak_in_it() {
    let Bench { rig, sim, .. } = Bench::new("sim:kna101,piezo");
    let nanotrak: NanoTrak = rig.device().unwrap();
    nanotrak.set_range(Some(1e-4)).unwrap();
    let scan = nanotrak.scan().wait().unwrap();
    // The peak is at 6.5 and 3.5 of 10, and the points run from 0 to 95.
    let top = scan.intensity[33][62];
    assert_eq!((scan.intensity.len(), scan.intensity.iter().flatten().max()), (96, Some(&top)));
    assert_eq!(scan.intensity[62][33], 0);
    near(f64::from(top) / 255.0 * scan.full_scale, 1e-4, 1e-6);
    let stopped = nanotrak.scan();
    rig.sleep(seconds(1.0));
    rig.stop().unwrap();
    fails(stopped.wait(), Stopped, "scan");
    assert_eq!(sim.output("scanning").unwrap(), 0.0);
}

#[test]
fn the_key_and_the_interlock_gate_enabling_but_not_disabling() {
    for model in ["kls101", "tls001", "kld101", "tld001"] {
        for (input, words) in [("key", "key is off"), ("interlock", "interlock is open")] {
            let bench = Bench::new(&format!("sim:{model},{input}=off"));
            let (laser, controller) =
                (bench.rig.device::<Laser>().unwrap(), bench.rig.only_controller().unwrap());
            fails(laser.enable(), Interlock, words);
            fails(bench.rig.set("output", "on"), Interlock, words);
            fails(
                controller.send("LA_ENABLEOUTPUT", &Fields::new(), Consent::Given),
                Interlock,
                words,
            );
            laser.disable().unwrap();
            let sent = bench.take_sent();
            assert!(!holds(&sent, &[0x11, 0x08, 0, 0]) && holds(&sent, &[0x12, 0x08, 0, 0]));
            bench.sim.set_input(input, 1.0).unwrap();
            laser.enable().unwrap();
            assert_eq!(bench.sim.output("on").unwrap(), 1.0);
        }
    }
}

#[test]
fn a_source_gives_the_power_asked_for() {
    let bench = Bench::new("sim:kls101");
    let laser: Laser = bench.rig.device().unwrap();
    laser.set_power(0.25).unwrap();
    assert!(holds(
        &bench.take_sent(),
        &[0x00, 0x08, 0x04, 0x00, 0xD0, 0x01, 0x01, 0x00, 0x66, 0x06]
    ));
    laser.enable().unwrap();
    near(bench.sim.output("power").unwrap(), 0.25, 0.001);
    near(laser.current().unwrap(), 22.5, 0.01);
    fails(bench.rig.set("power", "5.1mW"), Invalid, "between 0 and 5");
    bench.rig.set("control", "knob").unwrap();
    fails(laser.set_power(1.0), Unsupported, "`control`");
}

#[test]
fn a_diode_driver_keeps_within_its_limit() {
    for address in ["sim:tld001", "sim:kld101,floats"] {
        let Bench { rig, sim, .. } = Bench::new(address);
        let laser: Laser = rig.device().unwrap();
        fails(laser.set_current_limit(150.0, Consent::Withheld), NeedsConsent, "diode");
        fails(rig.set("current_limit", "150"), NeedsConsent, "diode");
        laser.set_current_limit(50.0, Consent::Withheld).unwrap();
        near(laser.current_limit().unwrap(), 49.5, 0.5);
        fails(laser.set_current(51.0), Invalid, "mA");
        laser.set_current(40.0).unwrap();
        laser.enable().unwrap();
        near(sim.output("current").unwrap(), 40.0, 0.01);
        fails(laser.set_constant_power(true), Invalid, "off");
        laser.disable().unwrap();
        laser.set_constant_power(true).unwrap();
        laser.set_power(2.0).unwrap();
        laser.enable().unwrap();
        rig.sleep(seconds(300.0));
        near(sim.output("power").unwrap(), 2.0, 0.001);
        near(laser.power().unwrap(), 2.0, 0.001);
    }
}

#[test]
fn a_closed_quad_loop_centres_the_beam_unless_its_sense_is_wrong() {
    for model in ["kpa101", "tpa101", "tqd001"] {
        let Bench { rig, sim, .. } = Bench::new(&format!("sim:{model}"));
        let quad: QuadDetector = rig.device().unwrap();
        near(quad.beam().unwrap().sum, 5.0, 0.001);
        quad.set_output([0.5, 0.0]).unwrap();
        near(sim.output("x").unwrap(), 0.5, 0.001);
        near(quad.beam().unwrap().difference[0], 1.5, 0.001);
        fails(rig.set("y_output", "11V"), Invalid, "between -10 and 10");
        rig.set("y_sense", "-1").unwrap();
        rig.set("y_max", "4V").unwrap();
        quad.set_mode(QuadMode::ClosedLoop).unwrap();
        rig.sleep(seconds(2.0));
        near(quad.beam().unwrap().difference[0], 0.0, 0.001);
        near(quad.beam().unwrap().output[1], 4.0, 0.001);
        assert_eq!(rig.set("mode", "automatic").is_ok(), model == "kpa101");
    }
}

#[test]
fn a_tec_settles_in_its_sensors_unit_if_it_has_the_current() {
    let Bench { rig, sim, .. } = Bench::new("sim:ttc001");
    let tec: Tec = rig.device().unwrap();
    let stable = || tec.wait_until_stable(0.02, seconds(10.0), seconds(300.0)).wait();
    fails(stable(), Disabled, "off");
    fails(tec.set_setpoint(Temperature::Kilohms(10.0)), Unsupported, "degC");
    tec.set_setpoint(Temperature::Celsius(35.0)).unwrap();
    tec.enable().unwrap();
    stable().unwrap();
    near(sim.output("temperature").unwrap(), 35.0, 0.03);
    fails(rig.set("sensor", "thermistor20k"), Invalid, "off");
    tec.disable().unwrap();
    rig.set("sensor", "thermistor20k").unwrap();
    rig.set("resistance_setpoint", "10kOhm").unwrap();
    tec.enable().unwrap();
    stable().unwrap();
    near(sim.output("temperature").unwrap(), 25.0, 0.06);
    rig.set("current_limit", "50mA").unwrap();
    fails(stable(), Timeout, "temperature");
}

#[test]
fn a_tec_is_waited_for_by_name() {
    let Bench { rig, sim, .. } = Bench::new("sim:ttc001");
    for (name, value) in [("setpoint", "30"), ("output", "on"), ("stable_within", "0.02")] {
        rig.set(name, value).unwrap();
    }
    assert_eq!(rig.get("stable").unwrap().to_string(), "off");
    assert_eq!(rig.set("stable", "on").unwrap().to_string(), "on");
    near(sim.output("temperature").unwrap(), 30.0, 0.03);
}

#[test]
fn a_scan_is_the_answer_to_its_message() {
    let Bench { rig, .. } = Bench::new("sim:kna101,piezo");
    let lines = send(&rig, "KNA_REQ_XYSCAN").unwrap();
    let numbers = lines.iter().map(|line| line.fields.get("line").unwrap().as_int().unwrap());
    assert!(numbers.eq(0..96));
    fails(send(&Bench::new("sim:kna101").rig, "KNA_REQ_XYSCAN"), Unsupported, "piezo mode");
}
