//! Moves that the controller times by itself.

use std::sync::{Arc, Mutex};

use leadscrew::driver::asi::Ms2000;
use leadscrew::protocol::asi::ascii::{StackMode, StartArray, ToggleScan};
use leadscrew::sim::EventKind;
use leadscrew::{ErrorKind, Trigger, um};

use crate::common::{Bench, seconds};
use crate::{bench, send, sent};

/// Pulses the TTL input `times` times, and returns where the axis truly is after each.
fn pulse(bench: &Bench, axis: &str, times: usize) -> Vec<f64> {
    let once = |_| {
        [1.0, 0.0].into_iter().for_each(|level| bench.sim.set_input("ttl", level).unwrap());
        bench.rig.sleep(seconds(0.3));
        bench.sim.true_position(axis).unwrap().round()
    };
    (0..times).map(once).collect()
}

/// Collects the places at which an axis comes to rest.
fn rests(bench: &Bench, axis: &'static str) -> Arc<Mutex<Vec<i64>>> {
    let rests = Arc::<Mutex<Vec<i64>>>::default();
    let log = rests.clone();
    bench.sim.observe(move |event| {
        if event.axis == axis && event.event == EventKind::Rest {
            log.lock().unwrap().push(event.counts);
        }
    });
    rests
}

#[test]
fn arming_resets_the_pointer_and_writes_the_mask_and_the_mode() {
    // The old firmware's reply to LOAD has no line end.
    for options in ["", "firmware=old", "format=low", "fault=left-verbose"] {
        let bench = bench(options);
        let sequence = bench.rig.sequence(&["z"], &[1.0, 2.0, -3.0].map(|z| vec![um(z)])).unwrap();
        sequence.arm(Trigger::Ttl).unwrap();
        assert_eq!(pulse(&bench, "z", 4), [10.0, 20.0, -30.0, 10.0]);
        assert_eq!(sequence.pointer(), Ok(1));
        bench.take_sent();
        sequence.arm(Trigger::Ttl).unwrap();
        // The counters are read first, in case it has restarted while armed.
        let binary =
            b"\xFFB\x18i:\x18l\x04:\x18?:\x19l\x04:\x18?:\x1Al\x04:\x18?:::::::::\xFFA\x08";
        let look = String::from_utf8_lossy(match options {
            "format=low" => binary,
            _ => b"W X Y Z\r",
        });
        let playback = if options == "firmware=old" { "" } else { "RBMODE F?\r" };
        assert_eq!(sent(&bench), format!("{look}{playback}RBMODE Y=4 Z=0\rTTL X=1\r"), "{options}");
        assert_eq!((sequence.pointer(), pulse(&bench, "z", 2)), (Ok(0), vec![10.0, 20.0]));
        sequence.disarm().unwrap();
        assert_eq!(pulse(&bench, "z", 1), [20.0]);
    }
}

#[test]
fn a_software_sequence_ignores_the_ttl_input() {
    let bench = bench("fault=left-mirrored");
    let sequence = bench.rig.sequence(&["y", "x"], &[vec![um(1.0), um(2.0)]]).unwrap();
    sequence.arm(Trigger::Software).unwrap();
    assert_eq!(pulse(&bench, "x", 1), [0.0]);
    sequence.trigger().unwrap();
    assert_eq!((pulse(&bench, "x", 1), pulse(&bench, "y", 1)), (vec![20.0], vec![10.0]));
}

#[test]
fn a_sequence_longer_than_the_buffer_is_refused() {
    let bench = bench("");
    let points = vec![vec![um(1.0)]; 51];
    assert_eq!(bench.rig.sequence(&["z"], &points).unwrap_err().kind(), ErrorKind::Invalid);
    assert!(!sent(&bench).contains("LOAD"));
    let _fits = bench.rig.sequence(&["z"], &points[..50]).unwrap();
    assert_eq!(send(&bench, "RM x?").unwrap(), "count=50");
}

#[test]
fn a_stack_is_centred_and_starts_again_after_its_timeout() {
    let bench = bench("");
    let asi: Ms2000 = bench.rig.device().unwrap();
    bench.rig.axis("z").unwrap().move_to(um(10.0)).unwrap();
    asi.arm_stack(um(1.0), 3, StackMode::Sawtooth, seconds(0.5)).unwrap();
    assert_eq!(pulse(&bench, "z", 4), [90.0, 100.0, 110.0, 90.0]);
    bench.rig.sleep(seconds(1.0));
    assert_eq!(pulse(&bench, "z", 2), [90.0, 100.0]);

    asi.arm_stack(um(1.0), 3, StackMode::Triangle, seconds(5.0)).unwrap();
    assert_eq!(pulse(&bench, "z", 6), [90.0, 100.0, 110.0, 110.0, 100.0, 90.0]);
    asi.arm_stack(um(1.0), 3, StackMode::Sawtooth, seconds(5.0)).unwrap();
    for slice in [80.0, 90.0, 100.0] {
        asi.trigger().unwrap();
        bench.rig.sleep(seconds(0.3));
        assert_eq!(bench.sim.true_position("z"), Ok(slice));
    }
}

#[test]
fn a_step_repeats_until_the_rig_is_stopped_and_each_ends_with_a_pulse() {
    let bench = bench("");
    bench.rig.set("ttl_output_mode", "move_complete").unwrap();
    bench.rig.set("pulse_length", "400").unwrap();
    bench.rig.device::<Ms2000>().unwrap().arm_steps(&[("x", um(5.0))], Trigger::Ttl).unwrap();
    bench.rig.sleep(seconds(1.0));
    assert_eq!(bench.sim.output("ttl"), Ok(0.0));
    assert_eq!(pulse(&bench, "x", 2), [100.0, 150.0]);
    assert_eq!((bench.sim.output("ttl"), bench.sim.output("ttl_pulses")), (Ok(1.0), Ok(3.0)));
    bench.rig.stop().unwrap();
    assert_eq!(pulse(&bench, "x", 1), [150.0]);
}

#[test]
fn a_scan_sweeps_each_line_with_a_run_up() {
    let bench = bench("");
    let asi: Ms2000 = bench.rig.device().unwrap();
    for line in ["S x=2", "SCAN x=fast y=slow f=serpentine", "NR x=1 y=2", "NV x=0 y=0.2 z=3"] {
        send(&bench, line).unwrap();
    }
    let (x, y) = (rests(&bench, "x"), rests(&bench, "y"));
    asi.start(ToggleScan, seconds(60.0)).wait().unwrap();
    // A ramp of 100 ms to 2 mm/s is 0.1 mm long.
    assert_eq!(*x.lock().unwrap(), [9000, 21_000, 21_000, 9000, 9000, 21_000]);
    assert_eq!(*y.lock().unwrap(), [0, 0, 1000, 1000, 2000, 2000]);

    let scan = asi.start(ToggleScan, seconds(60.0));
    bench.rig.sleep(seconds(0.3));
    bench.rig.stop().unwrap();
    assert_eq!(scan.wait().unwrap_err().kind(), ErrorKind::Stopped);
    bench.rig.sleep(seconds(5.0));
    assert_eq!(bench.sim.output("scan_lines"), Ok(3.0));
}

#[test]
fn a_grid_is_visited_by_itself_by_index_and_by_pulse() {
    let bench = bench("");
    for line in ["AR x=2 y=2 z=0.1 f=-0.2", "AH x=0.1 y=0", "RT z=500"] {
        send(&bench, line).unwrap();
    }
    let (x, y, began) = (rests(&bench, "x"), rests(&bench, "y"), bench.rig.now());
    bench.rig.device::<Ms2000>().unwrap().start(StartArray, seconds(60.0)).wait().unwrap();
    assert_eq!(*x.lock().unwrap(), [1000, 2000, 1000, 2000]);
    assert_eq!(*y.lock().unwrap(), [0, 0, -2000, -2000]);
    assert!(bench.rig.now() - began > seconds(2.0));

    send(&bench, "IJ x=1 y=2").unwrap();
    assert_eq!((pulse(&bench, "x", 1), pulse(&bench, "y", 1)), (vec![1000.0], vec![-2000.0]));
    bench.rig.set("ttl_input_mode", "array").unwrap();
    assert_eq!(pulse(&bench, "y", 3), [0.0, 0.0, -2000.0]);
}

#[test]
fn position_reports_do_not_disturb_moves() {
    let bench = bench("");
    bench.rig.set("ttl_input_mode", "report").unwrap();
    pulse(&bench, "x", 1);
    assert_eq!(bench.rig.axis("x").unwrap().move_to(um(3000.0)).unwrap().value, 3000.0);
    bench.rig.sleep(seconds(1.0));
    let reports = bench.rig.device::<Ms2000>().unwrap().take_reports().unwrap();
    assert_eq!(reports[1].time, seconds(0.2));
    assert_eq!(reports.last().unwrap().positions, [30_000.0, 0.0]);
}
