//! Moves with a speed of their own, straight moves and virtual axes.

use std::sync::{Arc, Mutex};

use leadscrew::ErrorKind::{Busy, Invalid, OutOfBounds, Stopped, Unsupported};
use leadscrew::{Move, OpenOptions, Quantity, Rig, Unit, mm, um};

use super::{Bench, MICROSCOPE, assert_fails, seconds};
use crate::common::assert_every_family;

/// Two motors as `x` and `y`: a simulator and a channel for each, and the micrometres in a count.
struct Pair {
    bench: Bench,
    rig: Rig,
    motors: [(usize, String, f64); 2],
}

impl Pair {
    fn new(motors: [(&'static str, &str); 2], more: &str) -> Self {
        let is_one = motors[0].0 == motors[1].0 && motors[0].1 != motors[1].1;
        let controllers = [("a", motors[0].0), ("b", motors[1].0)];
        let bench = Bench::new(&controllers[..if is_one { 1 } else { 2 }]);
        let owners = [0, usize::from(!is_one)];
        let line = |i: usize| {
            let (name, owner, channel) = (["x", "y"][i], ["a", "b"][owners[i]], motors[i].1);
            let has_scale =
                ["ms2000", "kdc101", "bsc203"].iter().any(|own| motors[i].0.starts_with(own));
            let step = if has_scale { "" } else { ", step = '0.1um'" };
            format!("axes.{name} = {{ controller = '{owner}', channel = '{channel}'{step} }}\n")
        };
        let rig = bench.open(&format!("{}{}{more}", line(0), line(1)));
        let motors = [0, 1].map(|i| (owners[i], motors[i].1.to_owned(), rig.info().axes[i].step));
        Self { bench, rig, motors }
    }

    fn truth(&self) -> [f64; 2] {
        self.motors.each_ref().map(|(owner, channel, step)| {
            self.bench.simulators[*owner].true_position(channel).unwrap() * step
        })
    }

    /// Makes the move, and gives the distances truly gone, the furthest from their line, and the time.
    fn follow(&self, request: &Move) -> ([f64; 2], f64, f64) {
        let from = self.truth();
        let moving = self.rig.start_move(request).unwrap_or_else(|error| panic!("{error}"));
        let (began, mut path) = (self.rig.now(), Vec::new());
        while moving.result().is_none() {
            self.rig.sleep(seconds(0.005));
            path.push([0, 1].map(|i| self.truth()[i] - from[i]));
        }
        moving.wait().unwrap();
        let [x, y] = path[path.len() - 1];
        let off = path.iter().map(|at| (at[0] * y - at[1] * x).abs() / x.hypot(y));
        ([x, y], off.fold(0.0, f64::max), (self.rig.now() - began).as_secs_f64())
    }

    fn settings(&self) -> Vec<String> {
        let names = [
            "x.speed",
            "y.speed",
            "x.acceleration",
            "y.acceleration",
            "x.backlash",
            "y.start_speed",
        ];
        names.map(|name| self.rig.get(name).map(|read| read.to_string()).unwrap_or_default()).into()
    }
}

const PAIRS: [[(&str, &str); 2]; 10] = [
    [("ms2000", "x"), ("ms2000", "y")],
    [("ms2000,format=low", "x"), ("ms2000,format=low", "y")],
    [("mac5000", "x"), ("mac5000", "y")],
    [("mac5000,format=low", "x"), ("mac5000,format=low", "y")],
    [("sm1", "1"), ("sm1", "2")],
    [("kdc101", "1"), ("kdc101", "1")],
    [("bsc203", "1"), ("bsc203", "2")],
    [("1811", "1"), ("1811", "1")],
    [("ms2000", "x"), ("kdc101", "1")],
    [("mac5000", "x"), ("sm1", "1")],
];

#[test]
fn a_straight_move_keeps_within_a_hundredth_of_its_length_on_every_make() {
    assert_every_family(PAIRS.iter().map(|pair| pair[0].0));
    for motors in PAIRS {
        let pair = Pair::new(motors, "");
        let before = pair.settings();
        for ([x, y], speed) in
            [([800.0, 600.0], Some(100.0)), ([-160.0, -120.0], Some(20.0)), ([500.0, -300.0], None)]
        {
            let request = Move::new().by("x", um(x)).by("y", um(y)).straight();
            let request = speed.map(um).into_iter().fold(request, Move::speed);
            let (gone, off, time) = pair.follow(&request);
            let (length, case) = (x.hypot(y), format!("{motors:?} by {x}, {y}"));
            println!("{case}: {:.3} % in {time:.2} s", 100.0 * off / length);
            assert!((gone[0] - x).hypot(gone[1] - y) < 2.0, "{case}: went {gone:?}");
            assert!(off <= 0.01 * length, "{case}: {off} um off the line");
            assert!(
                speed.is_none_or(|speed| (1.0..1.3).contains(&(time * speed / length))),
                "{case}: {time} s"
            );
        }
        assert_eq!(pair.settings(), before, "{motors:?}");
    }
}

#[test]
fn a_move_that_is_not_straight_is_seen_not_to_be() {
    let pair = Pair::new(PAIRS[0], "");
    let (_, off, _) =
        pair.follow(&Move::new().by("x", um(800.0)).by("y", um(300.0)).speed(um(100.0)));
    assert!(off > 150.0, "{off}");
}

#[test]
fn a_line_that_cannot_be_kept_is_refused_with_the_reason() {
    let slow = Move::new().by("x", um(400.0)).by("y", um(40.0)).straight().speed(um(10.0));
    let fast = Move::new().by("x", um(80.0)).by("y", um(60.0)).straight().speed(mm(2.0));
    for (motors, request, why) in
        [(PAIRS[4], slow, "an SM1's speed is 29.3"), (PAIRS[8], fast, "go at")]
    {
        let pair = Pair::new(motors, "");
        let before = pair.settings();
        assert_fails(pair.rig.start_move(&request), Invalid, why);
        pair.rig.sleep(seconds(3.0));
        assert_eq!((pair.truth(), pair.settings()), ([0.0; 2], before));
    }
}

#[test]
fn a_pipette_takes_steps_of_any_size_and_an_advised_speed_works() {
    let pair = Pair::new(PAIRS[4], "axes.in = { along = { x = 0.8, y = 0.6 }, speed = '100um/s' }");
    for length in [0.5, 1.0, 2.0, 5.0, 10.0, 30.0, 100.0] {
        let step = Move::new().by("in", um(length));
        let ([x, y], off, _) = pair.follow(&step);
        assert!((x.hypot(y) - length).abs() < 0.11, "{length}: {x}, {y}");
        assert!(off <= (0.01 * length).max(0.2), "{length}: {off} um off the line");
    }
    // These stray by less than a count, which is all that a stepper can keep to.
    for length in [1.0, 2.0, 5.0] {
        let (_, off, _) = pair.follow(&Move::new().by("in", um(length)).speed(um(10.0)));
        assert!(off <= 0.1, "{length}: {off} um off the line");
    }
    let step = Move::new().by("in", um(10.0));
    let refusal = pair.rig.start_move(&step.clone().speed(um(100.0))).unwrap_err().to_string();
    let advised = refusal.split_once("go at ").unwrap().1.trim_end_matches("/s");
    pair.follow(&step.speed(advised.parse().unwrap()));
}

#[test]
fn a_speed_that_would_be_rounded_up_is_refused() {
    let (pair, crawl) = (Pair::new(PAIRS[0], ""), um(0.1));
    let moved = pair.rig.start_move(&Move::new().by("x", um(1.0)).speed(crawl));
    assert_fails(moved, Invalid, "would go at");
    let sweep = leadscrew::Sweep::new(um(0.0), um(2.0), crawl).pitch(um(1.0));
    assert_fails(pair.rig.axis("x").unwrap().sweep(&sweep), Invalid, "would go at");
}

#[test]
fn an_axis_that_stays_put_in_a_vector_move_keeps_its_speeds() {
    let pair = Pair::new(PAIRS[2], "");
    let before = pair.settings();
    for far in [0.3, 1.0, 100.0] {
        pair.follow(&Move::new().by("x", um(0.0)).by("y", um(far)).straight());
        pair.rig.sleep(seconds(3.0));
        assert_eq!(pair.settings(), before, "{far}");
    }
}

#[test]
fn the_usual_rates_come_back_however_the_move_ends() {
    let request = Move::new().by("x", um(800.0)).by("y", um(600.0)).straight().speed(um(100.0));
    for motors in [PAIRS[0], PAIRS[2], PAIRS[8]] {
        for ending in ["stop", "close", "stall:now", "unplug:now"] {
            let mut pair = Pair::new(motors, "");
            let (before, moving) = (pair.settings(), pair.rig.start_move(&request).unwrap());
            pair.rig.sleep(seconds(2.0));
            match ending {
                "stop" => drop(pair.rig.stop().unwrap()),
                "close" => pair.rig.close(),
                fault => pair.bench.simulator().inject(fault).unwrap(),
            }
            assert!(moving.wait().is_err(), "{ending}");
            pair.bench.simulator().clear_faults();
            if ending != "close" {
                pair.rig.sleep(seconds(10.0));
                pair.rig.close();
            }
            // Another program sees only what the controllers hold.
            let text = std::fs::read_to_string(pair.bench.folder.path().join("rig.toml")).unwrap();
            pair.rig = pair.bench.open(&text[pair.bench.addresses.len()..]);
            assert_eq!(pair.settings(), before, "{motors:?} after {ending}");
        }
    }
}

#[test]
fn a_speed_that_the_controller_refuses_moves_nothing_not_even_the_retraction() {
    let bench = Bench::of("ms2000");
    let rig = bench.open(MICROSCOPE);
    let request = Move::new().to("x", mm(10.0)).speed(mm(500.0));
    assert_fails(rig.start_move(&request), Invalid, "cannot go at 500 mm/s");
    rig.sleep(seconds(2.0));
    assert_eq!([bench.um("x"), bench.um("z")], [0.0; 2]);

    // It retracts at its usual speed, and approaches the sample at the one given.
    let began = rig.now();
    let request = Move::new().to("x", um(2100.0)).to("z", um(100.0)).speed(um(100.0));
    rig.start_move(&request).unwrap().wait().unwrap();
    assert!((24.0..26.0).contains(&(rig.now() - began).as_secs_f64()), "{:?}", rig.now() - began);
}

const PIPETTE: &str = "axes.approach = { along = { x = 4, y = -3 }, unit = 'um', speed = '10um/s' }
    axes.across = { along = { x = 3, y = 4 }, unit = 'um' }";

#[test]
fn a_virtual_axis_steps_along_its_own_direction_and_gathers_no_error() {
    let pair = Pair::new(PAIRS[0], PIPETTE);
    let (gone, off, time) = pair.follow(&Move::new().by("approach", um(100.0)));
    assert!((gone[0] - 80.0).hypot(gone[1] + 60.0) < 0.2 && off <= 1.0, "{gone:?}, {off}");
    assert!((10.0..12.0).contains(&time), "{time}");

    let pair = Pair::new(PAIRS[2], PIPETTE);
    let (approach, across) = (pair.rig.axis("approach").unwrap(), pair.rig.axis("across").unwrap());
    // A step of 0.24 and 0.18 um is 2.4 and 1.8 counts.
    (0..50).for_each(|_| _ = across.move_by(um(0.3)).unwrap());
    assert_eq!(pair.truth().map(|at| (at * 10.0).round()), [90.0, 120.0]);
    let both = Move::new().to("approach", um(50.0)).to("across", um(-100.0)).speed(um(500.0));
    let reached = pair.rig.start_move(&both).unwrap().wait().unwrap();
    assert_eq!(pair.truth().map(f64::round), [-20.0, -110.0]);
    assert_eq!([reached["approach"].value, approach.status().unwrap().position.value], [50.0; 2]);
}

#[test]
fn a_virtual_axis_is_checked_through_its_real_ones() {
    let bench = Bench::of("ms2000");
    let rig = bench
        .open(&format!("{MICROSCOPE}\naxes.dive = {{ along = {{ x = 4, z = 3 }}, unit = 'um' }}"));
    let dive = rig.axis("dive").unwrap();
    assert_fails(dive.move_to(um(900.0)), OutOfBounds, "axis z: 540 um is outside its soft limits");
    assert_fails(dive.move_to(um(-3000.0)), OutOfBounds, "while z is not retracted");
    assert_fails(dive.home(), Unsupported, "home x and z instead");
    assert_fails(dive.set_position(um(0.0)), Unsupported, "virtual");
    assert_fails(rig.move_to([("dive", um(1.0)), ("z", um(1.0))]), Invalid, "shares a motor");
    assert_eq!([bench.um("x"), bench.um("z")], [0.0; 2]);

    // A jog ends where z reaches its limit, on the line.
    let ended = dive.jog(um(200.0)).unwrap().wait().unwrap();
    assert!((498.0..=500.0).contains(&bench.um("z")), "{}", bench.um("z"));
    assert!((bench.um("x") - bench.um("z") / 0.75).abs() < 0.5 && ended.value > 830.0);
    assert_fails(dive.jog(um(200.0)), OutOfBounds, "soft limits");

    let jog = dive.jog(um(-100.0)).unwrap();
    rig.sleep(seconds(2.0));
    assert_fails(dive.move_by(um(1.0)), Busy, "at rest");
    let stopped = dive.stop().unwrap();
    assert_eq!(jog.wait().unwrap(), stopped);
    assert!(
        (stopped.value - bench.um("z") / 0.6).abs() < 2.0 && stopped.value < 700.0,
        "{stopped}"
    );
    assert!(!bench.simulator().is_moving("x").unwrap());
}

#[test]
fn a_jog_of_a_virtual_axis_that_is_too_slow_for_a_motor_is_refused_not_hurried() {
    for (share, speed) in [(1.0, 0.004), (0.0005, 20.0)] {
        let pair = Pair::new(PAIRS[2], &format!("axes.v = {{ along = {{ x = 1, y = {share} }} }}"));
        assert_fails(pair.rig.axis("v").unwrap().jog(um(speed)), Invalid, "this move needs");
        pair.rig.sleep(seconds(2.0));
        assert_eq!(pair.truth(), [0.0; 2]);
    }
}

#[test]
fn a_setting_changed_during_a_move_with_a_speed_counts_for_the_next() {
    let bench = Bench::of("ms2000");
    let rig = bench.open(MICROSCOPE);
    let slow = rig.start_move(&Move::new().to("z", um(-100.0)).speed(um(50.0))).unwrap();
    rig.sleep(seconds(1.0));
    rig.set("z.backlash", "300um").unwrap();
    slow.wait().unwrap();
    assert_fails(rig.move_to([("z", um(-1800.0))]), OutOfBounds, "-2100 um");
}

#[test]
fn a_stop_overtakes_a_straight_move_that_is_still_finding_its_speeds() {
    let (bench, opened) = (Bench::of("ms2000"), Arc::new(Mutex::new(None::<Rig>)));
    let stopper = opened.clone();
    let options = OpenOptions::new().tap(move |traffic| {
        let rig = stopper.lock().unwrap().take_if(|_| traffic.bytes.starts_with(b"SPEED X="));
        rig.iter().for_each(|rig| drop(rig.axis("x").unwrap().start_stop()));
    });
    let rig = bench.try_open(options, &format!("{MICROSCOPE}\n{PIPETTE}")).unwrap();
    *opened.lock().unwrap() = Some(rig.clone());
    assert_fails(rig.axis("approach").unwrap().move_by(um(3000.0)), Stopped, "stopped");
    assert_eq!(["x", "y", "z"].map(|axis| bench.um(axis)), [0.0; 3]);
}

#[test]
fn a_delay_line_works_in_picoseconds() {
    let bench = Bench::of("ms2000");
    let rules = "axes.x = { min = '-20mm', max = '20mm' }
        axes.delay = { along = 'x', passes = 2, unit = 'ps', offset = -10 }";
    let delay = bench.open(rules).axis("delay").unwrap();
    // Light goes 299.79 um in a picosecond, and covers the stage's travel twice.
    let reached = delay.move_to("500fs".parse().unwrap()).unwrap();
    assert_eq!(bench.um("x"), 1573.9);
    assert!((reached.in_unit(Unit::Femtosecond).unwrap() - 500.0).abs() < 0.2, "{reached}");
    assert_fails(delay.move_to(mm(1.0)), Invalid, "cannot be expressed in ps");
    assert_fails(delay.move_to(Quantity::new(200.0, Unit::Picosecond)), OutOfBounds, "axis x");
}

#[test]
fn a_bad_virtual_axis_is_explained() {
    for (table, why) in [
        ("along = { x = 1, q = 1 }", "unknown axis `q`"),
        ("along = { x = 1, y = 0 }", "other than 0"),
        ("along = {}", "names no axis"),
        ("along = 'x', unit = 'ps'", "`passes`"),
        ("along = 'x', unit = 'deg'", "cannot be expressed"),
        ("along = 'x', min = '0mm'", "min"),
    ] {
        let opened =
            Bench::of("ms2000").try_open(OpenOptions::new(), &format!("axes.v = {{ {table} }}"));
        assert_fails(opened, Invalid, why);
    }
}
