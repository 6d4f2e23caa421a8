//! Pulses and gates, judged by the simulator's log.

use leadscrew::{Consent, Rig, Sweep, Timing, mm, um};

use crate::common::{Bench, Signals, seconds, talk};

fn sweep(from: f64, to: f64) -> Sweep {
    Sweep::new(mm(from), mm(to), mm(1.0)).pitch(um(250.0))
}

fn bench(model: &str, settings: &[(&str, &str)]) -> Bench {
    let bench = Bench::new(&format!("sim:{model}"));
    for (name, value) in settings {
        bench.rig.set(name, *value).unwrap();
    }
    bench
}

#[test]
fn a_port_that_the_user_has_given_another_job_is_never_taken() {
    for (modes, timing, during) in [
        (["disabled", "disabled"], Timing::Position, ["pulses_forward", "disabled"]),
        (["disabled", "pulses_reverse"], Timing::Position, ["disabled", "pulses_forward"]),
        (["move_by", "disabled"], Timing::Position, ["move_by", "pulses_forward"]),
        (["input", "at_speed"], Timing::Gate, ["input", "at_speed"]),
        (["output", "in_motion"], Timing::Software, ["output", "in_motion"]),
    ] {
        let names = ["trigger1_mode", "trigger2_mode"];
        let bench = bench("kdc101", &[(names[0], modes[0]), (names[1], modes[1])]);
        let now = || names.map(|name| bench.rig.get(name).unwrap().value.to_string());
        let mut sweeping = bench.rig.axes()[0].start_sweep(&sweep(1.0, 2.0)).unwrap();
        sweeping.next().unwrap();
        assert_eq!(now(), during);
        assert_eq!(sweeping.wait().unwrap().timing, timing);
        assert_eq!(now(), modes);
    }
}

#[test]
fn each_kind_of_unit_has_its_timing() {
    for (model, output, timing) in [
        ("kst101", None, Timing::Position),
        ("kst201", None, Timing::Position),
        ("kvs30", None, Timing::Position),
        ("kbd101", None, Timing::Position),
        ("bbd301", None, Timing::Gate),
        ("bbd301,lacks=MOT_REQ_IOCONFIG+MOT_REQ_TRIGGER", None, Timing::Software),
        ("k10cr2,step=1um", None, Timing::Software),
        ("lts300c", None, Timing::Software),
        ("kdc101,lacks=MOT_REQ_KCUBEPOSTRIGPARAMS", None, Timing::Software),
        ("tbd001", None, Timing::Gate),
        ("bbd201", Some(("trigger_in", "move_by")), Timing::Gate),
        ("bbd201", Some(("trigger_out", "in_motion")), Timing::Software),
        ("bsc201", None, Timing::Software),
        ("tdc001", None, Timing::Software),
    ] {
        let plan = bench(model, output.as_slice()).rig.axes()[0].check_sweep(&sweep(1.0, 2.0));
        assert_eq!(plan.unwrap().timing, timing, "{model}");
    }
}

#[test]
fn pulses_follow_offsets_and_a_reversed_axis_from_row_to_row() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("rig.toml");
    let axis = "axes.x = { channel = '1', direction = -1, offset = '1mm' }";
    std::fs::write(&path, format!("controllers.cube = 'sim:kdc101,seed=1'\n{axis}")).unwrap();
    let rig = Rig::open(path.to_str().unwrap()).unwrap();
    rig.set_offsets([("x", mm(9.0))]).unwrap();
    let (x, signals) = (rig.axis("x").unwrap(), Signals::of(&rig.simulator().unwrap()));
    for (from, to) in [(8.0, 7.0), (7.0, 8.0), (7.5, 8.5), (7.5, 8.5)] {
        let swept = x.sweep(&sweep(from, to).followed(true)).unwrap();
        assert_eq!(swept.timing, Timing::Position);
        // A Z8 actuator has 512 x 67.49 counts to a millimetre.
        signals.assert_timed(&swept, |um| (9000.0 - um) * 34.554_96);
    }
}

#[test]
fn closing_in_mid_sweep_puts_the_triggers_back() {
    let set_up = [("pulse_width", "5000"), ("pulses_forward", "3"), ("trigger1_mode", "input")];
    for (model, settings, requests) in
        [("kdc101", &set_up[..], &[0x24, 0x27][..]), ("tbd001", &[], &[0x01])]
    {
        let bench = bench(model, settings);
        let ask = |id: &u8| talk(bench.quiet_line(), &[*id, 0x05, 0x01, 0x00, 0x50, 0x01], 0.1);
        let before = Vec::from_iter(requests.iter().map(ask));
        assert!(before.iter().all(|reply| reply.len() >= 6));
        bench.rig.sleep(seconds(1.0));
        let mut sweeping = bench.rig.axes()[0].start_sweep(&sweep(1.0, 2.0)).unwrap();
        sweeping.next().unwrap();
        bench.rig.close();
        bench.sim.run_for(seconds(3.0));
        bench.sim.read();
        assert_eq!(Vec::from_iter(requests.iter().map(ask)), before, "{model}");
    }
}

#[test]
fn a_bbd30x_pulses_on_the_connector_that_the_user_has_given_the_axis() {
    let bench = Bench::new("sim:bbd303");
    let (rig, signals) = (&bench.rig, Signals::of(&bench.sim));
    let timing = |axis| rig.axis(axis).unwrap().check_sweep(&sweep(1.0, 2.0)).unwrap().timing;
    rig.only_controller().unwrap().set_with("2.bnc_out", "bnc3", Consent::Given).unwrap();
    assert_eq!([timing("1"), timing("2")], [Timing::Gate, Timing::Position]);
    let axis = rig.axis("2").unwrap();
    for pass in [sweep(1.0, 2.0), sweep(2.0, 1.0), sweep(1.0, 2.0).timing(Timing::Gate)] {
        // A DDS220 has 20000 counts to a millimetre.
        signals.assert_timed(&axis.sweep(&pass).unwrap(), |um| um * 20.0);
    }
    let sent = leadscrew::protocol::text::hex(&bench.take_sent());
    // By issue 37's layout: forward pulses, active high, 5 of them from 20000 and every 5000.
    let series = "0D 00 01 00 20 4E 00 00 88 13 00 00 05 00 00 00";
    assert!(sent.contains(&format!("60 02 2E 00 A2 01 01 00 00 00 01 00 00 00 {series}")));
    axis.move_to(mm(0.5)).unwrap();
    assert_eq!(signals.take(), []);
    assert_eq!(rig.get("2.bnc_out_mode").unwrap().to_string(), "output");
    rig.set("2.bnc_out_mode", "in_motion").unwrap();
    assert_eq!(timing("2"), Timing::Software);
}
