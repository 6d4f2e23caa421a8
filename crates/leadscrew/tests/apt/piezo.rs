use leadscrew::ErrorKind::*;
use leadscrew::driver::apt::photonics::{Piezo, StrainGauge};
use leadscrew::{Consent, um};

use crate::common::{Bench, nonempty, seconds};
use crate::{fails, holds, near, send};

fn open(address: &str) -> (Bench, Piezo) {
    let bench = Bench::new(address);
    let piezo = bench.rig.device().unwrap();
    (bench, piezo)
}

#[test]
fn every_model_gives_volts_and_positions() {
    for model in "tpz001 kpz101 bpc201 bpc202 bpc203 bpc301 bpc303 mpz601 ppc001 ppc102".split(' ')
    {
        let (bench, piezo) = open(&format!("sim:{model}"));
        let last = bench.rig.axes().len();
        let (piezo, axis) = (piezo.channel(last).unwrap(), bench.rig.axes().remove(last - 1));
        piezo.set_voltage(30.0).unwrap();
        near(bench.sim.output(&format!("{last}.volts")).unwrap(), 30.0, 0.01);
        fails(axis.move_to(um(5.0)), Unsupported, "loop is open");
        piezo.set_closed_loop(true).unwrap();
        fails(piezo.set_voltage(1.0), Unsupported, "loop is closed");
        axis.move_to(um(15.0)).unwrap();
        // The gauge reads 150 counts high until it is zeroed.
        near(bench.sim.true_position(axis.name()).unwrap(), 0.75 * 32767.0 - 150.0, 2.0);
        fails(axis.move_to(um(20.1)), Invalid, "");
    }
}

#[test]
fn volts_are_a_fraction_of_the_limit_that_was_read() {
    let (bench, piezo) = open("sim:kpz101");
    piezo.set_voltage(70.0).unwrap();
    assert!(holds(
        &bench.take_sent(),
        &[0x43, 0x06, 0x04, 0x00, 0xD0, 0x01, 0x01, 0x00, 0x77, 0x77]
    ));
    for volts in [75.01, -0.1, f64::NAN] {
        fails(piezo.set_voltage(volts), Invalid, "between 0 and 75");
    }
    fails(bench.rig.set("voltage", "80V"), Invalid, "between 0 and 75");
    assert!(!holds(&bench.take_sent(), &[0x43, 0x06]));
}

#[test]
fn a_limit_is_raised_only_with_consent_and_keeps_the_output() {
    for address in ["sim:kpz101", "sim:bpc301"] {
        let (bench, piezo) = open(address);
        piezo.set_voltage(60.0).unwrap();
        fails(piezo.set_voltage_limit(150.0, Consent::Withheld), NeedsConsent, "actuator");
        fails(bench.rig.set("voltage_limit", "150"), NeedsConsent, "actuator");
        let before = bench.sim.true_position("1").unwrap();
        bench.sim.record_path(seconds(0.001));
        piezo.set_voltage_limit(150.0, Consent::Given).unwrap();
        assert!(
            nonempty(bench.sim.take_path()).iter().all(|sample| sample.counts[0] < before + 20.0)
        );
        near(bench.sim.output("1.volts").unwrap(), 60.0, 0.01);
        piezo.set_voltage(120.0).unwrap();
        fails(piezo.set_voltage_limit(100.0, Consent::Withheld), Invalid, "120.0 V");
    }
}

#[test]
fn zeroing_waits_and_leaves_the_loop_as_it_was() {
    let (bench, piezo) = open("sim:bpc303");
    piezo.set_voltage(40.0).unwrap();
    piezo.zero().wait().unwrap();
    assert!(bench.sim.now() > seconds(12.0) && !piezo.is_closed_loop().unwrap());
    near(bench.first_axis().axis.position().unwrap().counts, 0.0, 8.0);
    piezo.set_closed_loop(true).unwrap();
    bench.first_axis().axis.home().unwrap();
    assert!(piezo.is_closed_loop().unwrap());
}

#[test]
fn slew_limits_the_output_and_stop_holds_a_slow_move() {
    let (bench, piezo) = open("sim:bpc301");
    bench.rig.set("slew_open", "0.0395").unwrap();
    piezo.set_voltage(75.0).unwrap();
    bench.rig.sleep(seconds(1.0));
    near(piezo.voltage().unwrap(), 39.5, 1.0);
    fails(bench.rig.set("slew_open", "0.0001"), Invalid, "V/ms");
    let (bench, _) = open("sim:bpc301,loop=closed");
    bench.rig.set("slew_closed", "0.004").unwrap();
    let moving = bench.first_axis().axis.start_move_to(um(20.0)).unwrap();
    bench.rig.sleep(seconds(2.0));
    bench.rig.stop().unwrap();
    fails(moving.wait(), Stopped, "");
    bench.rig.sleep(seconds(5.0));
    near(bench.sim.true_position("1").unwrap(), 2.0 * 32767.0 / 19.0, 200.0);
}

#[test]
fn a_waveform_plays_its_cycles_or_until_stopped() {
    let (bench, piezo) = open("sim:kpz101");
    let after = |wait| {
        bench.rig.sleep(seconds(wait));
        bench.sim.output("1.volts").unwrap().round()
    };
    fails(piezo.play_volts(&[10.0, 80.0], seconds(0.1), None).wait(), Invalid, "80 V");
    fails(piezo.play_volts(&[0.0; 514], seconds(0.1), None).wait(), Invalid, "513");
    piezo.play_volts(&[10.0, 20.0, 30.0], seconds(0.1), Some(2)).wait().unwrap();
    assert_eq!([0.05, 0.1, 0.1, 0.1, 0.3].map(after), [10.0, 20.0, 30.0, 10.0, 30.0]);
    piezo.play_volts(&[5.0, 50.0], seconds(0.1), None).wait().unwrap();
    assert_eq!(after(10.05), 5.0);
    bench.rig.stop().unwrap();
    assert_eq!(after(0.1), 5.0);
}

#[test]
fn a_motor_call_on_a_piezo_fails_at_once_and_names_the_model() {
    let (bench, _) = open("sim:bpc301");
    let began = bench.sim.now();
    fails(send(&bench.rig, "MOT_REQ_VELPARAMS"), Unsupported, "BPC301");
    fails(bench.rig.device::<StrainGauge>(), Unsupported, "BPC301");
    assert!(bench.sim.now() - began < seconds(0.1));
}

#[test]
fn a_strain_gauge_reads_in_the_unit_of_its_mode() {
    for address in ["sim:ksg101", "sim:tsg001"] {
        let bench = Bench::new(address);
        let gauge: StrainGauge = bench.rig.device().unwrap();
        assert_eq!(bench.rig.get("zeroed").unwrap().to_string(), "off");
        assert_eq!(bench.rig.set("zeroed", "on").unwrap().to_string(), "on");
        bench.sim.set_input("volts", 40.0).unwrap();
        let truth = bench.sim.output("extension").unwrap();
        near(gauge.position().unwrap(), truth, 0.01);
        fails(gauge.force(), Unsupported, "`mode`");
        bench.rig.set("mode", "force").unwrap();
        near(gauge.force().unwrap(), 30.0 * truth / 20.0, 0.02);
        bench.rig.set("mode", "voltage").unwrap();
        near(gauge.voltage().unwrap(), 10.0 * truth / 20.0, 0.01);
    }
}

#[test]
fn a_waveform_is_played_by_name() {
    let Bench { rig, sim, .. } = Bench::new("sim:bpc301");
    rig.set("waveform_interval", "0.1s").unwrap();
    rig.set("waveform_cycles", "1").unwrap();
    fails(rig.set("waveform_positions", "0,50"), Unsupported, "loop is open");
    fails(rig.set("waveform_volts", "10,oops"), Invalid, "oops");
    let played = rig.set("waveform_volts", "10, 20V, 30000mV").unwrap();
    assert_eq!(played.to_string(), "[10, 20, 30] V");
    let after = |wait| {
        rig.sleep(seconds(wait));
        sim.output("1.volts").unwrap().round()
    };
    assert_eq!([0.05, 0.1, 0.1, 0.1].map(after), [10.0, 20.0, 30.0, 30.0]);
    assert_eq!(rig.set("waveform_volts", played.to_string()), Ok(played));
    rig.set("loop", "closed").unwrap();
    rig.set("waveform_positions", "25%").unwrap();
    rig.sleep(seconds(1.0));
    near(rig.axis("1").unwrap().position().unwrap().value, 5.0, 0.01);
}

#[test]
fn a_move_at_a_speed_is_stopped_replaced_and_ends_with_the_travel() {
    let Bench { rig, .. } = Bench::new("sim:kpz101,loop=closed");
    let axis = rig.axis("1").unwrap();
    axis.set_speed(um(2.0)).unwrap();
    let moving = axis.start_move_to(um(15.0)).unwrap();
    rig.sleep(seconds(2.0));
    near(axis.stop().unwrap().value, 4.0, 0.1);
    fails(moving.wait(), Stopped, "");
    let (older, began) = (axis.start_move_to(um(15.0)).unwrap(), rig.now());
    rig.sleep(seconds(1.0));
    axis.move_to(um(2.0)).unwrap();
    fails(older.wait(), Replaced, "");
    near((rig.now() - began).as_secs_f64(), 3.0, 0.2);
    fails(axis.jog(um(10.0)).unwrap().wait(), LimitSwitch, "upper");
    near(axis.position().unwrap().value, 20.0, 0.01);
}

#[test]
fn the_travel_follows_the_users_zero_which_outlives_the_link() {
    let Bench { rig, sim, .. } = Bench::new("sim:bpc301,loop=closed");
    let axis = rig.axis("1").unwrap();
    axis.move_to(um(8.0)).unwrap();
    axis.set_position(um(0.0)).unwrap();
    fails(axis.move_to(um(12.5)), Invalid, "does not fit");
    sim.inject("unplug:now").unwrap();
    rig.sleep(seconds(10.0));
    send(&rig, "PZ_SET_OUTPUTLUTPARAMS mode=continuous cycle_length=2").unwrap();
    axis.move_to(um(-7.0)).unwrap();
    near(sim.true_position("1").unwrap(), 32767.0 / 20.0, 2.0);
    near(axis.home().unwrap().value, 0.0, 0.01);
    fails(axis.move_to(um(-1.0)), Invalid, "does not fit");
    let precise = Bench::new("sim:ppc001").first_axis().axis;
    fails(precise.set_position(um(1.0)), Unsupported, "offset in a rig file");
}

#[test]
fn a_power_cycle_is_noticed() {
    for model in ["kpz101", "bpc303", "mpz601"] {
        let Bench { rig, sim, .. } = Bench::new(&format!("sim:{model}"));
        rig.set("1.loop", "closed").unwrap();
        rig.move_to([("1", um(5.0))]).unwrap();
        sim.inject("power-cycle:now").unwrap();
        rig.sleep(seconds(5.0));
        fails(rig.move_to([("1", um(6.0))]), Unreferenced, "restarted");
    }
}

#[test]
fn a_stop_ends_the_loading_of_a_long_waveform() {
    let (bench, piezo) = open("sim:bpc301");
    let loading = piezo.play_volts(&[50.0; 8000], seconds(0.001), None);
    bench.rig.sleep(seconds(1.0));
    bench.rig.stop().unwrap();
    fails(loading.wait(), Stopped, "waveform");
    bench.rig.sleep(seconds(20.0));
    assert_eq!(bench.sim.output("1.volts"), Ok(0.0));
}
