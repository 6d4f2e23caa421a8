use std::time::Duration;

use super::*;

const RAMP: Ramp = Ramp { speed: 100.0, acceleration: 200.0, start_speed: 0.0 };

fn stage() -> Stage {
    Stage::new("x", -1000.0..=1000.0)
}

fn at(stage: &mut Stage, seconds: f64) -> f64 {
    stage.advance(Duration::from_secs_f64(seconds));
    stage.position()
}

/// Runs to rest and returns when that was.
fn finish(stage: &mut Stage) -> f64 {
    while let Some(next) = stage.next_event() {
        stage.advance(next);
    }
    stage.take_events().last().unwrap().t
}

#[track_caller]
fn assert_near(actual: f64, expected: f64) {
    assert!((actual - expected).abs() < 1e-5, "{actual} is not {expected}");
}

#[test]
fn a_long_move_is_a_trapezoid() {
    let mut stage = stage();
    stage.move_to(-300.0, RAMP);
    assert_near(at(&mut stage, 0.25), -6.25);
    assert_eq!(stage.phase(), Phase::Accelerating);
    assert_near(at(&mut stage, 1.5), -125.0);
    assert_eq!((stage.phase(), stage.velocity()), (Phase::Cruising, -100.0));
    assert_near(finish(&mut stage), 300.0 / 100.0 + 100.0 / 200.0);
    assert_eq!((stage.position(), stage.take_ending()), (-300.0, Some(Ending::Arrived)));
}

#[test]
fn a_short_move_is_a_triangle() {
    let mut stage = stage();
    stage.move_to(8.0, RAMP);
    assert_near(finish(&mut stage), 2.0 * (8.0_f64 / 200.0).sqrt());
}

#[test]
fn a_start_speed_skips_the_foot_of_the_ramp() {
    let mut stage = stage();
    stage.move_to(137.5, Ramp { start_speed: 50.0, ..RAMP });
    assert_near(finish(&mut stage), 0.25 + 1.0 + 0.25);
}

#[test]
fn a_new_target_behind_brakes_first() {
    let mut stage = stage();
    stage.move_to(500.0, RAMP);
    assert_near(at(&mut stage, 1.0), 75.0);
    stage.move_to(0.0, RAMP);
    assert_near(at(&mut stage, 1.5), 100.0);
    assert_near(finish(&mut stage), 1.5 + 1.5);
    assert_eq!(stage.position(), 0.0);
}

#[test]
fn a_limit_switch_stays_put_when_the_counter_is_set() {
    let mut stage = stage();
    stage.set_counter(5000.0);
    stage.run(Side::High, RAMP);
    assert_near(finish(&mut stage), 0.5 + 9.75);
    assert_eq!((stage.counter(), stage.take_ending()), (6000.0, Some(Ending::Limit(Side::High))));

    stage.move_to(7000.0, RAMP);
    assert!(!stage.is_moving());
    stage.move_to(5990.0, RAMP);
    finish(&mut stage);
    assert!(!stage.at_limit(Side::High));
}

#[test]
fn legs_and_a_pause_are_one_motion() {
    let mut stage = stage();
    stage.move_via(&[(-100.0, RAMP), (-50.0, RAMP)], Duration::from_secs(1));
    assert_near(at(&mut stage, 3.0), -50.0);
    assert_eq!(stage.take_events().len(), 1);
    assert_near(finish(&mut stage), 1.5 + 1.0 + 1.0);
}

#[test]
fn a_jammed_stage_stays_busy_until_stopped() {
    let mut stage = stage();
    stage.move_to(500.0, RAMP);
    at(&mut stage, 1.0);
    stage.jam();
    assert_near(at(&mut stage, 60.0), 75.0);
    assert!(stage.is_stalled());
    stage.stop(RAMP);
    assert_eq!(stage.take_ending(), Some(Ending::Stopped));
}

#[test]
fn no_numbers_take_a_stage_out_of_its_travel() {
    let wild = [0.0, -1.0, 1e-300, 3.0, 1e300, f64::INFINITY, f64::NAN];
    let mut stage = stage();
    let mut random = fastrand::Rng::with_seed(1);
    for step in 0..5000 {
        let mut pick = || wild[random.usize(..wild.len())];
        let ramp = Ramp { speed: pick(), acceleration: pick(), start_speed: pick() };
        match step % 3 {
            0 => stage.move_to(pick(), ramp),
            1 => stage.run(Side::of(pick()), ramp),
            _ => stage.stop(ramp),
        }
        assert!(at(&mut stage, f64::from(step)).abs() <= 1000.0, "{ramp:?}");
    }
}
