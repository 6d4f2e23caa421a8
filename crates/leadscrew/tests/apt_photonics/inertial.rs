use leadscrew::ErrorKind::*;
use leadscrew::driver::apt::photonics::InertialMotor;
use leadscrew::{Consent, Fields, counts};

use crate::common::{Bench, seconds};
use crate::{fails, holds};

#[test]
fn each_channel_moves_and_jogs_alone() {
    for address in ["sim:kim101", "sim:tim101", "sim:kim101,fault=no-end-message"] {
        for (number, mask) in [(1, 1), (2, 2), (3, 4), (4, 8)] {
            let bench = Bench::new(address);
            let truth =
                || [1, 2, 3, 4].map(|n: u8| bench.sim.true_position(&n.to_string()).unwrap());
            let alone = |steps| [1, 2, 3, 4].map(|n| if n == number { steps } else { 0.0 });
            bench.rig.axis(&number.to_string()).unwrap().move_to(counts(100.0)).unwrap();
            assert_eq!(truth(), alone(100.0));
            let motor =
                bench.rig.device::<InertialMotor>().unwrap().channel(number.into()).unwrap();
            assert_eq!(motor.jog_step(false).wait().unwrap(), -150);
            assert_eq!(truth(), alone(-150.0));
            let sent = bench.take_sent();
            assert!(holds(&sent, &[0xD4, 0x08, 0x06, 0x00, 0xD0, 0x01, mask, 0x00, 0x64, 0x00]));
            assert!(holds(&sent, &[0xD9, 0x08, number, 0x02, 0x50, 0x01]));
        }
    }
}

#[test]
fn stop_ends_a_continuous_jog_that_the_stop_message_spares() {
    for name in ["1", "2", "3", "4"] {
        let bench = Bench::new("sim:kim101,fault=stop-spares-jog");
        let axis = bench.rig.axis(name).unwrap();
        let _running = axis.jog(counts(-1000.0)).unwrap();
        bench.rig.sleep(seconds(1.0));
        assert!(bench.sim.is_moving(name).unwrap());
        axis.stop().unwrap();
        assert!(!bench.sim.is_moving(name).unwrap());
        assert_eq!(bench.rig.get(&format!("{name}.jog_rate")).unwrap().to_string(), "500");
    }
}

#[test]
fn a_kim101_moves_one_pair_at_a_time() {
    let Bench { rig, sim, .. } = Bench::new("sim:kim101");
    fails(rig.move_to([("1", counts(50.0)), ("3", counts(50.0))]), Unsupported, "1 and 2");
    assert_eq!(sim.true_position("1").unwrap(), 0.0);
    let third = rig.axis("3").unwrap().start_move_to(counts(1000.0)).unwrap();
    rig.sleep(seconds(0.2));
    rig.axis("4").unwrap().move_to(counts(10.0)).unwrap();
    fails(rig.axis("1").unwrap().move_to(counts(10.0)), Busy, "other pair");
    assert_eq!(third.wait().unwrap().counts, 1000.0);
}

#[test]
fn a_tim_call_on_a_kim_fails_at_once_and_names_the_model() {
    let Bench { rig, sim, .. } = Bench::new("sim:kim101");
    let (name, began) = ("PZMOT_REQ_PARAMS/TIM_JOGPARAMETERS", sim.now());
    fails(
        rig.only_controller().unwrap().send(name, &Fields::new(), Consent::Withheld),
        Unsupported,
        "KIM101",
    );
    assert!(sim.now() - began < seconds(0.1));
}
