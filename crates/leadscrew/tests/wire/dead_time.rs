//! What a move costs beyond its motion. Time is virtual, so this counts bytes and waits, not speed.

use std::sync::{Arc, Mutex};

use leadscrew::sim::EventKind;
use leadscrew::{OpenOptions, counts};

/// The median milliseconds of a move in which the stage stands still.
fn dead_time(address: &str) -> f64 {
    let rig = OpenOptions::new()
        .trace(|m| {
            if std::env::var("SHOW").is_ok() {
                println!("{m}")
            }
        })
        .open(&format!("{address},seed=1"))
        .unwrap();
    let motion = Arc::new(Mutex::new(0.0));
    let sum = motion.clone();
    rig.simulator().unwrap().observe(move |event| {
        if std::env::var("SHOW").is_ok() {
            println!("{event:?}")
        }
        let sign = if event.event == EventKind::Start { -1.0 } else { 1.0 };
        *sum.lock().unwrap() += sign * event.t;
    });
    let (axis, mut random) = (&rig.axes()[0], fastrand::Rng::with_seed(1));
    let origin = axis.position().unwrap().counts;
    let mut times = Vec::from_iter((0..51).map(|_| {
        let began = rig.now();
        axis.move_to(counts(origin + f64::from(random.u16(1000..5000)))).unwrap();
        1e3 * ((rig.now() - began).as_secs_f64() - std::mem::take(&mut *motion.lock().unwrap()))
    }));
    times.sort_by(f64::total_cmp);
    println!("DEAD {address} {:.2} {:.2} {:.2}", times[0], times[25], times[48]);
    times[25]
}

#[test]
fn a_move_costs_little_more_than_its_bytes() {
    for a in [
        "sim:kdc101",
        "sim:ms2000",
        "sim:ms2000,baud=115200",
        "sim:mac5000",
        "sim:sm1",
        "sim:1811,latency=off",
    ] {
        dead_time(a);
    }
}
