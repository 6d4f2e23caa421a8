//! What a pause does to the time left and to a time-lapse, in simulated time.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use leadscrew::Rig;
use leadscrew::plan::{Run, RunOptions, Stopper};
use leadscrew::scan::{Scan, ScanOptions};

use crate::{open, read, stage};

const DWELL: Duration = Duration::from_secs(10);

/// Has a run pause once, for `length` seconds, as soon as it can after `from`.
fn pause_once(rig: &Rig, stopper: &Stopper, from: u64, length: u64) {
    let due = Arc::new(Mutex::new(Some(rig.now() + Duration::from_secs(from))));
    let rig = rig.clone();
    stopper.pause_with(move || {
        let is_due = due.lock().unwrap().take_if(|due| rig.now() >= *due).is_some();
        is_due.then(|| rig.sleep(Duration::from_secs(length)));
        Ok(is_due)
    });
}

fn tens(time: Duration) -> u64 {
    (time.as_secs_f64() / 10.0).round() as u64 * 10
}

/// When each point of four rounds of two is reached, and the time left once it is done.
fn lapse(from: u64, length: u64) -> (Vec<u64>, Vec<u64>) {
    let (rig, mut list) = (open(stage("")).unwrap(), read("x (um)\n5\n6").unwrap());
    list.add_time_lapse(Duration::from_secs(100), 4).unwrap();
    let mut options = RunOptions::default();
    options.dwell = DWELL;
    let (run, mut seen) = (Run::new(&rig, list, options).unwrap(), Vec::new());
    pause_once(&rig, &run.stopper(), from, length);
    let visited = run.execute(|visit| {
        seen.push((tens(visit.time), tens(visit.time_left)));
        Ok(())
    });
    visited.map(|()| seen.into_iter().unzip()).unwrap()
}

#[test]
fn a_time_lapse_keeps_its_clock_or_else_its_intervals() {
    let left = vec![310, 300, 210, 200, 110, 100, 10, 0];
    // While it waits anyway, and then beyond the next time point.
    assert_eq!(lapse(30, 40), (vec![0, 10, 100, 110, 200, 210, 300, 310], left.clone()));
    assert_eq!(lapse(30, 500), (vec![0, 10, 530, 540, 630, 640, 730, 740], left.clone()));
    // Within a round.
    assert_eq!(lapse(105, 40), (vec![0, 10, 100, 150, 200, 210, 300, 310], left.clone()));
    assert_eq!(lapse(105, 500), (vec![0, 10, 100, 610, 620, 630, 720, 730], left));
}

#[test]
fn a_pause_is_not_taken_for_a_scans_pace() {
    let (rig, mut options, mut left) = (open(stage("")).unwrap(), ScanOptions::default(), vec![]);
    options.dwell = DWELL;
    let scan = Scan::new(&rig, ["x=1um..4um:4".parse().unwrap()], options).unwrap();
    pause_once(&rig, &scan.stopper(), 5, 1000);
    let scanned = scan.execute(|visit| {
        left.push(tens(visit.time_left));
        Ok(())
    });
    assert_eq!((scanned.unwrap().len(), left), (4, vec![30, 20, 10, 0]));
    assert!(rig.now().as_secs() > 1040);
}
