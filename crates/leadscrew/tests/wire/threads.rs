//! Many callers on one port.

use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, Barrier, Mutex};

use leadscrew::protocol::Direction;
use leadscrew::{ErrorKind, Move, OpenOptions, counts, mm};

use crate::common::{Bench, assert_every_family, nonempty, seconds};

/// Eight questions with eight different answers, so that a crossed reply shows.
#[test]
fn eight_threads_get_their_own_replies() {
    let models = ["bsc203", "ms2000", "mac5000", "sm1", "1811"];
    assert_every_family(models);
    for model in models {
        let bench = Bench::new(&format!("sim:{model},baud=0"));
        let axes = bench.rig.axes();
        for (axis, number) in axes.iter().zip(1..) {
            axis.move_by(counts(1000.0 * f64::from(number))).unwrap();
        }
        let controller = bench.rig.only_controller().unwrap();
        let mut questions = Vec::new();
        for setting in controller.settings().unwrap() {
            let answer = controller.get(&setting.name).ok();
            let is_new = questions.iter().all(|(_, known)| Some(known) != answer.as_ref());
            if is_new && setting.role == leadscrew::Role::Parameter {
                questions.extend(answer.map(|answer| (setting.name, answer)));
            }
        }
        let (questions, positions) = (nonempty(questions), bench.rig.positions().unwrap());

        std::thread::scope(|scope| {
            for thread in 0..8 {
                let (axes, controller) = (&axes, &controller);
                let (questions, positions) = (&questions, &positions);
                scope.spawn(move || {
                    for call in 0..1250 {
                        let axis = &axes[(thread + call) % axes.len()];
                        match questions.get(thread).filter(|_| call % 2 == 0) {
                            Some((name, answer)) => {
                                assert_eq!(controller.get(name).as_ref(), Ok(answer), "{model}");
                            }
                            None => assert_eq!(axis.position(), Ok(positions[axis.name()])),
                        }
                    }
                });
            }
        });
    }
}

#[test]
fn stop_overtakes_a_full_queue() {
    // The worker is held in the first of a status's exchanges while the queue fills.
    let (hold, gate) = (Arc::new(AtomicBool::new(false)), Arc::new(Barrier::new(2)));
    let sent = Arc::new(Mutex::new(Vec::new()));
    let shared = (hold.clone(), gate.clone(), sent.clone());
    let options = OpenOptions::new().tap(move |traffic| {
        let (hold, gate, sent) = &shared;
        if traffic.direction == Direction::ToController {
            sent.lock().unwrap().push(traffic.bytes.to_vec());
            if hold.swap(false, SeqCst) {
                gate.wait();
                gate.wait();
            }
        }
    });
    let rig = options.open("sim:mac5000,modules=all,seed=1").unwrap();
    let moving = rig.start_move(&Move::new().to("x", mm(4.0))).unwrap();
    rig.sleep(seconds(0.2));
    let wheel = rig.selector(&rig.info().selectors[0].name).unwrap();

    hold.store(true, SeqCst);
    let reader = rig.clone();
    let reading = std::thread::spawn(move || reader.status());
    gate.wait();
    let queued: Vec<_> = (0..1000).map(|slot| wheel.start_select(1 + slot % 6).unwrap()).collect();
    let (stopping, in_flight) = (rig.start_stop(), sent.lock().unwrap().len());
    gate.wait();

    stopping.wait().unwrap();
    let next = sent.lock().unwrap()[in_flight].escape_ascii().to_string();
    assert!(next.ends_with("HALT\\r"), "{next}");
    assert_eq!(reading.join().unwrap().unwrap().len(), rig.axes().len());
    assert_eq!(moving.wait().unwrap_err().kind(), ErrorKind::Stopped);
    assert!(queued.iter().all(|turn| turn.wait().is_err_and(|e| e.kind() == ErrorKind::Stopped)));
}

#[test]
fn a_crowd_of_stops_is_no_fault() {
    let rig = OpenOptions::new().open("sim:mac5000,seed=1").unwrap();
    let _moving = rig.start_move(&Move::new().to("x", mm(4.0))).unwrap();
    rig.sleep(seconds(0.2));
    let stops: Vec<_> = (0..64).map(|_| rig.start_stop()).collect();
    stops.iter().for_each(|stop| drop(stop.wait().unwrap()));
}

#[test]
fn a_stalled_host_does_not_take_the_origin_for_a_power_cycle() {
    let stall = Arc::new(AtomicBool::new(false));
    let once = stall.clone();
    let options = OpenOptions::new().tap(move |traffic| {
        if traffic.bytes == b"/\r" && once.swap(false, SeqCst) {
            std::thread::sleep(seconds(0.8));
        }
    });
    let x = options.open("sim:ms2000,clock=real,baud=0").unwrap().axis("x").unwrap();
    x.move_to(mm(0.01)).unwrap();
    stall.store(true, SeqCst);
    assert_eq!(x.move_to(mm(0.0)).unwrap().counts, 0.0);
    assert!(!stall.load(SeqCst));
}
