//! The CRISP's own calibration, offset and readings. The rig's rules for a lock are with the safety tests.

use leadscrew::driver::asi::{Calibration, Crisp};
use leadscrew::protocol::asi::ascii::CrispState;
use leadscrew::{ErrorKind, LockState, um};

use crate::common::{Bench, seconds};
use crate::{bench, send, sent};

/// Each with the axis that the lock drives, and the address of its commands.
const UNITS: [(&str, &str, &str); 3] =
    [("ms2000,crisp", "z", ""), ("tiger,crisp", "z", "2"), ("tiger,crisp=p", "p", "3")];

#[test]
fn a_calibration_takes_the_present_focus_and_an_offset_shifts_it() {
    for (model, axis, card) in UNITS {
        let bench = Bench::new(&format!("sim:{model},surface=3"));
        let crisp = bench.rig.device::<Crisp>().unwrap().of_axis(axis).unwrap();
        let truth = || bench.sim.true_position(axis).unwrap().round();
        assert_eq!((crisp.state(), crisp.readings().unwrap().sum), (Ok(CrispState::Idle), 0.0));
        bench.take_sent();
        for step in [Calibration::Amplifier, Calibration::Dither, Calibration::Gain] {
            crisp.calibrate(step).wait().unwrap();
        }
        let orders = sent(&bench);
        let orders = Vec::from_iter(orders.split('\r').filter(|line| line.contains("F=")));
        assert_eq!(orders, [72, 102, 67].map(|code| format!("{card}LOCK F={code}")));
        // The simulator's error is 100 for each micron, and the stage is 3 below the surface.
        let readings = crisp.readings().unwrap();
        assert!(readings.sum > 0.0 && readings.signal_to_noise > 0.0, "{readings:?}");
        assert_eq!(crisp.offset(), Ok(-300));

        bench.rig.focus_lock(axis).unwrap().lock().unwrap();
        assert_eq!(truth(), 0.0);
        bench.rig.set(&format!("{axis}.crisp_offset"), -100).unwrap();
        bench.rig.sleep(seconds(1.0));
        assert_eq!((truth(), crisp.readings().unwrap().error), (20.0, 0.0));
        crisp.set_offset(0).unwrap();
        bench.rig.sleep(seconds(1.0));
        assert_eq!((truth(), crisp.state()), (30.0, Ok(CrispState::InFocus)));
    }
}

#[test]
fn the_steps_and_readings_go_by_name() {
    let bench = bench("crisp");
    let get = |name: &str| bench.rig.get(&format!("z.crisp_{name}")).unwrap().value.to_string();
    bench.rig.set("z.crisp_step", "ready").unwrap();
    bench.rig.axis("z").unwrap().move_to(um(2.0)).unwrap();
    assert_eq!([get("state"), get("error"), get("sum")], ["ready", "200", "75"]);
    bench.rig.set("z.crisp_step", "reset_offset").unwrap();
    assert_eq!([get("error"), get("offset")], ["0", "200"]);
    bench.rig.set("z.crisp_range", "50um").unwrap();
    assert_eq!(send(&bench, "LOCKRG z?").unwrap(), "z=0.05");
    let controller = bench.rig.only_controller().unwrap();
    for setting in controller.settings().unwrap() {
        controller.get(&setting.name).unwrap();
    }

    bench.sim.set_input("reflection", 0.0).unwrap();
    let error = bench.rig.set("z.crisp_step", "amplifier").unwrap_err();
    assert!(error.to_string().contains("too little light"), "{error}");
}

#[test]
fn a_dither_keeps_moves_off_its_axis_and_ends_with_a_stop_or_the_program() {
    for closes in [false, true] {
        let bench = bench("crisp");
        bench.rig.device::<Crisp>().unwrap().calibrate(Calibration::Dither).wait().unwrap();
        let refusal = bench.rig.axis("z").unwrap().move_to(um(1.0)).unwrap_err();
        assert_eq!(refusal.kind(), ErrorKind::Interlock);
        if !closes {
            bench.rig.stop().unwrap();
            assert_eq!(bench.rig.focus_lock("z").unwrap().state(), Ok(LockState::Off));
        }
        let sim = bench.close();
        sim.run_for(seconds(2.0));
        assert_eq!((sim.next_event(), sim.true_position("z")), (None, Ok(0.0)));
    }
}

#[test]
fn an_older_lock_is_no_crisp() {
    let bench = bench("");
    assert!(bench.rig.focus_locks().is_empty() && bench.rig.device::<Crisp>().is_err());
}
