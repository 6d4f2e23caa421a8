//! Memory stays bounded however much comes in. One test, because the count is the whole process's.

#[path = "../../leadscrew-sim/tests/simulators/common.rs"]
mod common;

use std::io::Write;
use std::net::TcpListener;
use std::time::Duration;

use leadscrew::protocol::{Direction, PROTOCOLS};
use leadscrew::sim::Simulator;
use leadscrew::{Consent, Fields, Rig};

#[global_allocator]
static HEAP: peak_alloc::PeakAlloc = peak_alloc::PeakAlloc;

/// Once `more` has been called often enough to fill any buffer, calling it again adds nothing.
#[track_caller]
fn assert_levels_off(what: &str, mut more: impl FnMut()) {
    (0..2).for_each(|_| more());
    let filled = HEAP.current_usage();
    (0..2).for_each(|_| more());
    let growth = HEAP.current_usage().saturating_sub(filled);
    assert!(growth < 8192, "{what} grew by {growth} bytes");
}

fn endless_lines() {
    let line = vec![b'A'; 40_000];
    for protocol in PROTOCOLS {
        for direction in [None, Some(Direction::ToController), Some(Direction::FromController)] {
            let mut decoder = protocol.decoder();
            assert_levels_off(protocol.prefix, || drop(decoder.feed(direction, &line)));
        }
    }
    let models = ["kdc101", "ms2000", "mac5000", "mac5000,format=high", "sm1", "1811"];
    common::assert_every_family(models);
    for model in models {
        let simulator = Simulator::new(&format!("{model},baud=0")).unwrap();
        assert_levels_off(model, || simulator.write(&line));
    }
}

fn a_device_that_never_stops_talking() {
    for protocol in PROTOCOLS {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let address = format!("{}:tcp://{}", protocol.prefix, listener.local_addr().unwrap());
        let device = std::thread::spawn(move || {
            let (mut stream, _) = listener.accept().unwrap();
            (0..10_000).take_while(|_| stream.write_all(&[b'A'; 4096]).is_ok()).count()
        });
        HEAP.reset_peak_usage();
        let before = HEAP.current_usage();
        assert!(Rig::open(&address).is_err());
        device.join().unwrap();
        let peak = HEAP.peak_usage() - before;
        assert!(peak < 8 << 20, "{address} took {peak} bytes");
    }
}

fn status_updates_that_nobody_reads() {
    let rig = Rig::open("sim:kdc101,seed=1,baud=0").unwrap();
    let controller = rig.only_controller().unwrap();
    controller.send("HW_START_UPDATEMSGS", &Fields::new(), Consent::Withheld).unwrap();
    assert_levels_off("the driver", || rig.sleep(Duration::from_secs(300)));

    let simulator = Simulator::new("kdc101,baud=0").unwrap();
    assert_levels_off("the simulator", || {
        for _ in 0..300 {
            // Start the updates, and say that the host is alive.
            simulator.write(&[0x11, 0, 0, 0, 0x50, 1, 0x92, 4, 0, 0, 0x50, 1]);
            simulator.run_for(Duration::from_secs(1));
        }
    });
    assert_eq!(simulator.read().len(), 1 << 16);
}

#[test]
fn memory_is_bounded() {
    endless_lines();
    a_device_that_never_stops_talking();
    status_updates_that_nobody_reads();
}
