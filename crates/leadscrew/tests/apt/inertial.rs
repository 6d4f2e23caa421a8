use leadscrew::ErrorKind::*;
use leadscrew::counts;
use leadscrew::driver::apt::photonics::InertialMotor;

use crate::common::{Bench, seconds};
use crate::{fails, holds, near, send};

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
fn a_kim101_that_takes_masks_jogs_the_right_channel_and_no_other() {
    for number in 1..=4 {
        let Bench { rig, sim, .. } = Bench::new("sim:kim101,fault=jog-by-mask");
        let truth = || [1, 2, 3, 4].map(|n: usize| sim.true_position(&n.to_string()).unwrap());
        let motor = rig.device::<InertialMotor>().unwrap().channel(number).unwrap();
        assert_eq!(motor.jog_step(true).wait().unwrap(), 250);
        let axis = rig.axis(&number.to_string()).unwrap();
        let _running = axis.jog(counts(-1000.0)).unwrap();
        rig.sleep(seconds(1.0));
        let rest = axis.stop().unwrap().counts;
        near(rest, -750.0, 50.0);
        assert_eq!(
            truth().map(f64::round),
            [1, 2, 3, 4].map(|n| if n == number { rest } else { 0.0 })
        );
    }
}

#[test]
fn a_jog_that_moves_another_channel_is_stopped_and_the_next_is_right() {
    let Bench { rig, sim, .. } = Bench::new("sim:tim101,fault=jog-by-mask");
    rig.move_to([("3", counts(10.0))]).unwrap();
    let fourth = rig.axis("4").unwrap();
    fails(fourth.jog(counts(100.0)).unwrap().wait(), Fault, "moved channel 3 from 10");
    assert_eq!(sim.is_moving("3"), Ok(false));
    let stray = sim.true_position("3").unwrap();
    near(stray, 15.0, 5.0);
    let _running = fourth.jog(counts(100.0)).unwrap();
    rig.sleep(seconds(1.0));
    assert_eq!((sim.is_moving("4"), sim.true_position("3")), (Ok(true), Ok(stray)));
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
fn a_kim101s_pairs_take_turns_however_long_those_are() {
    let Bench { rig, sim, .. } = Bench::new("sim:kim101");
    let targets = [("3", 4000.0), ("1", -4000.0), ("2", 10.0), ("4", 30.0)];
    rig.move_to(targets.map(|(axis, steps)| (axis, counts(steps)))).unwrap();
    assert!(targets.iter().all(|(axis, steps)| sim.true_position(axis) == Ok(*steps)));
    // Two turns of 4000 steps at 500 a second.
    near(rig.now().as_secs_f64(), 16.0, 1.0);

    let third = rig.axis("3").unwrap().start_move_to(counts(1000.0)).unwrap();
    rig.axis("1").unwrap().move_to(counts(-3000.0)).unwrap();
    assert_eq!(third.wait().unwrap().counts, 1000.0);
}

#[test]
fn a_stopped_move_never_takes_its_turn_and_a_jog_is_not_waited_for() {
    let Bench { rig, sim, .. } = Bench::new("sim:kim101");
    let [first, third] = ["1", "3"].map(|name| rig.axis(name).unwrap());
    let moving = first.start_move_to(counts(1000.0)).unwrap();
    let waiting = third.start_move_to(counts(1000.0)).unwrap();
    rig.sleep(seconds(0.5));
    third.stop().unwrap();
    fails(waiting.wait(), Stopped, "");
    moving.wait().unwrap();
    let _jog = first.jog(counts(100.0)).unwrap();
    rig.sleep(seconds(0.5));
    fails(third.move_to(counts(10.0)), Busy, "other pair is jogging");
    let motor = rig.device::<InertialMotor>().unwrap().channel(3).unwrap();
    fails(motor.jog_step(true).wait(), Busy, "other pair is jogging");
    assert_eq!((sim.true_position("3"), sim.is_moving("1")), (Ok(0.0), Ok(true)));
}

#[test]
fn a_power_cycle_is_noticed_even_with_every_counter_at_zero() {
    for model in ["kim101", "tim101"] {
        let Bench { rig, sim, .. } = Bench::new(&format!("sim:{model}"));
        sim.inject("power-cycle:now").unwrap();
        rig.sleep(seconds(5.0));
        fails(rig.move_to([("2", counts(5.0))]), Unreferenced, "restarted");
    }
}

#[test]
fn a_tim_call_on_a_kim_fails_at_once_and_names_the_model() {
    let Bench { rig, sim, .. } = Bench::new("sim:kim101");
    let (name, began) = ("PZMOT_REQ_PARAMS/TIM_JOGPARAMETERS", sim.now());
    fails(send(&rig, name), Unsupported, "KIM101");
    assert!(sim.now() - began < seconds(0.1));
}
