//! What a move costs beyond its motion. Time is virtual, so this counts bytes and waits, not speed.

use std::collections::HashMap;
use std::ops::Range;
use std::path::Path;
use std::sync::{Arc, Mutex};

use leadscrew::driver::ludl::Mac5000;
use leadscrew::plan::{PositionList, ReadOptions, Run, RunOptions};
use leadscrew::protocol::ludl::high::WriteDelay;
use leadscrew::sim::EventKind;
use leadscrew::{OpenOptions, Rig, counts};

use crate::common::{assert_every_family, seconds};

/// The milliseconds of a MAC 5000's bytes, which have two stop bits.
const LUDL_BYTES: f64 = "MOVE X=1234\rSTATUS\rNWHERE X\r:A 1234\n".len() as f64 * 11.0 / 9.6;

/// The median milliseconds of a move in which the stage stands still, back to back.
pub fn dead_time(rig: &Rig) -> f64 {
    dead_time_after(rig, 0.0..0.0)
}

/// The same, with a pause of so many seconds before each move.
fn dead_time_after(rig: &Rig, pauses: Range<f64>) -> f64 {
    dead_time_of(rig, &[rig.axes()[0].name()], pauses)
}

/// The same for several axes. Only the motion of the one that takes longest counts.
pub fn dead_time_of(rig: &Rig, axes: &[&str], pauses: Range<f64>) -> f64 {
    let (motion, mut random) =
        (Arc::<Mutex<HashMap<_, f64>>>::default(), fastrand::Rng::with_seed(1));
    let sums = motion.clone();
    rig.simulator().unwrap().observe(move |event| {
        *sums.lock().unwrap().entry(event.axis.clone()).or_default() += match event.event {
            EventKind::Start => -event.t,
            EventKind::Rest => event.t,
            _ => 0.0,
        };
    });
    let origin = rig.axis(axes[0]).unwrap().position().unwrap().counts;
    let mut times = Vec::from_iter((0..51).map(|_| {
        rig.sleep(seconds(pauses.start + (pauses.end - pauses.start) * random.f64()));
        let (began, mut target) =
            (rig.now(), || counts(origin + f64::from(random.u16(1000..5000))));
        rig.move_to(Vec::from_iter(axes.iter().map(|axis| (*axis, target())))).unwrap();
        let longest = motion.lock().unwrap().drain().map(|(_, time)| time).fold(0.0, f64::max);
        1e3 * ((rig.now() - began).as_secs_f64() - longest)
    }));
    times.sort_by(f64::total_cmp);
    times[25]
}

/// A simulator in virtual time. A MAC 5000 that `is_prompt` has had `TRXDEL 1`.
pub fn open(model: &str, is_prompt: bool) -> Rig {
    let rig = Rig::open(&format!("sim:{model},seed=1")).unwrap();
    if is_prompt {
        rig.device::<Mac5000>().unwrap().call(WriteDelay { delay: 1 }).unwrap();
    }
    rig
}

/// Micro-Manager's medians are those of its own adapters on these simulators, in real time: back to
/// back, and after a pause.
#[test]
fn a_move_takes_a_share_of_micro_managers_dead_time() {
    let (z, xy) = (&["z"][..], &["x", "y"][..]);
    let rows = [
        ("ms2000,baud=115200", z, [12.3, 13.3], 0.7),
        ("ms2000,baud=115200", xy, [15.4, 15.7], 0.7),
        ("ms2000", z, [47.1, 47.5], 0.7),
        ("ms2000", xy, [69.8, 69.1], 0.7),
        ("mac5000", z, [73.6, 69.2], 0.7),
        ("mac5000", xy, [111.7, 116.5], 0.7),
        ("ms2000,format=low", z, [47.1, 47.5], 0.45),
        ("mac5000,format=low", z, [73.6, 69.2], 0.45),
        ("mac5000,format=low", xy, [111.7, 116.5], 0.45),
    ];
    for (model, axes, theirs, share) in rows {
        let [usual, paused] = [0.0..0.0, 0.3..5.0]
            .map(|pauses| dead_time_of(&open(model, model == "mac5000,format=low"), axes, pauses));
        println!("{model} {axes:?}: {usual:.2} {paused:.2}");
        assert!(usual <= share * theirs[0], "{model} {axes:?}: {usual}");
        assert!(paused <= (share * theirs[1]).min(1.1 * usual), "{model} {axes:?}: {paused}");
    }
}

#[test]
fn the_example_plate_scan_takes_little_more_than_its_motion_and_its_bytes() {
    let examples = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../examples");
    let file = tempfile::NamedTempFile::new().unwrap();
    let text = std::fs::read_to_string(examples.join("rig.toml")).unwrap();
    std::fs::write(&file, text.replace("sim:ms2000", "sim:ms2000,seed=1")).unwrap();
    let rig = OpenOptions::new().open_file(&file).unwrap();
    let events = Arc::<Mutex<Vec<_>>>::default();
    let log = events.clone();
    let stage = rig.controller("stage").unwrap().simulator().unwrap();
    stage.observe(move |event| log.lock().unwrap().push(event.clone()));
    let plate = std::fs::read(examples.join("plate.toml")).unwrap();
    let wells = PositionList::from_bytes(&plate, &ReadOptions::default()).unwrap();
    let run = Run::new(&rig, wells, RunOptions::default()).unwrap();
    let began = rig.now();
    run.execute(|_| Ok(())).unwrap();
    let took = (rig.now() - began).as_secs_f64();

    let (mut motion, mut bytes, mut moving, mut since) = (0.0, 0, 0, 0.0);
    for event in events.lock().unwrap().iter() {
        if event.event == EventKind::Start {
            (since, moving) = (if moving == 0 { event.t } else { since }, moving + 1);
            continue;
        }
        moving -= 1;
        bytes += format!(" X={0} X{0} ", event.counts).len();
        if moving == 0 {
            motion += event.t - since;
            bytes += "M\r/\rN\r\nW\r:A \r\n".len();
        }
    }
    let floor = bytes as f64 * 10.0 / 9600.0;
    println!("{took} s, of which {motion} s of motion and {floor} s of floor");
    assert!(motion > 12.0 && took <= 1.05 * motion + floor);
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
    let dead = dead_time(&open("mac5000", true));
    assert!(dead <= LUDL_BYTES, "{dead} ms");
}
