//! What a move costs beyond its motion. Time is virtual, so this counts bytes and waits, not speed.

use std::ops::Range;
use std::sync::{Arc, Mutex};

use leadscrew::driver::ludl::Mac5000;
use leadscrew::protocol::ludl::high::WriteDelay;
use leadscrew::sim::EventKind;
use leadscrew::{Rig, counts};

use crate::common::{assert_every_family, seconds};

/// The milliseconds of a MAC 5000's bytes, which have two stop bits.
const LUDL_BYTES: f64 = "MOVE X=1234\rSTATUS\rNWHERE X\r:A 1234\n".len() as f64 * 11.0 / 9.6;

/// The median milliseconds of a move in which the stage stands still, back to back.
fn dead_time(rig: &Rig) -> f64 {
    dead_time_after(rig, 0.0..0.0)
}

/// The same, with a pause of so many seconds before each move.
fn dead_time_after(rig: &Rig, pauses: Range<f64>) -> f64 {
    let motion = Arc::new(Mutex::new(0.0));
    let sum = motion.clone();
    rig.simulator().unwrap().observe(move |event| {
        *sum.lock().unwrap() += match event.event {
            EventKind::Start => -event.t,
            EventKind::Rest => event.t,
            _ => 0.0,
        };
    });
    let (axis, mut random) = (&rig.axes()[0], fastrand::Rng::with_seed(1));
    let origin = axis.position().unwrap().counts;
    let mut times = Vec::from_iter((0..51).map(|_| {
        rig.sleep(seconds(pauses.start + (pauses.end - pauses.start) * random.f64()));
        let began = rig.now();
        axis.move_to(counts(origin + f64::from(random.u16(1000..5000)))).unwrap();
        1e3 * ((rig.now() - began).as_secs_f64() - std::mem::take(&mut *motion.lock().unwrap()))
    }));
    times.sort_by(f64::total_cmp);
    times[25]
}

#[test]
fn a_pause_costs_the_next_move_nothing() {
    let models =
        ["kdc101", "ms2000", "ms2000,format=low", "mac5000", "mac5000,format=low", "sm1", "1811"];
    assert_every_family(models);
    for model in models {
        let open = |option| Rig::open(&format!("sim:{model},seed=1{option}")).unwrap();
        let usual = dead_time(&open(""));
        let [paused, unread] =
            ["", ",standby=0"].map(|option| dead_time_after(&open(option), 0.3..5.0));
        println!("{model}: {usual} {paused} {unread}");
        assert!(
            paused <= 1.1 * usual && unread > 1.1 * usual,
            "{model}: {usual}, {paused}, {unread}"
        );
    }
}

#[test]
fn a_move_costs_no_more_than_its_bytes_and_one_poll() {
    let asi = "M X=1234\r/\rN\r\nW X\r:A 1234 \r\n".len() as f64;
    // A MAC 5000 leaves 2 ms between the bytes of a reply.
    let ludl = LUDL_BYTES + 7.0 * 2.0;
    let floors = [
        // The move and the end-of-move message.
        ("sim:kdc101", (12.0 + 20.0) * 10.0 / 115.2),
        ("sim:ms2000", asi * 10.0 / 9.6),
        ("sim:ms2000,baud=115200", asi * 10.0 / 115.2),
        ("sim:mac5000", ludl),
        // The move, the question and its answer, each with its handshake, at 11 bits a byte.
        ("sim:sm1", (20.0 + 11.0 + 21.0) * 11.0 / 19.2),
        ("sim:1811,latency=off", (21.0 + 26.0 + 32.0) * 10.0 / 115.2),
    ];
    crate::common::assert_every_family(floors.map(|(address, _)| address));
    for (address, floor) in floors {
        let dead = dead_time(&Rig::open(&format!("{address},seed=1")).unwrap());
        assert!(dead <= floor + 0.01, "{address}: {dead} ms, against {floor} ms");
    }
}

#[test]
fn a_mac5000_with_its_least_delay_costs_no_more_than_its_bare_bytes() {
    let rig = Rig::open("sim:mac5000,seed=1").unwrap();
    rig.device::<Mac5000>().unwrap().call(WriteDelay { delay: 1 }).unwrap();
    let dead = dead_time(&rig);
    assert!(dead <= LUDL_BYTES, "{dead} ms");
}
