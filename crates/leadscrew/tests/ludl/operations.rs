//! Operations that take a while.

use leadscrew::driver::ludl::Mac5000;
use leadscrew::protocol::ludl::high::{self, Axis, Cell, Magnification, Slot, Target};
use leadscrew::{Consent, ErrorKind, counts};

use crate::common::{Bench, seconds};

fn open(address: &str) -> (Bench, Mac5000) {
    let bench = Bench::new(address);
    let ludl = bench.rig.device().unwrap();
    (bench, ludl)
}

#[test]
fn home_and_calib_withhold_their_reply_for_a_minute() {
    let (bench, ludl) = open("sim:mac5000");
    let x = bench.rig.axis("x").unwrap();
    x.set_speed(counts(1500.0)).unwrap();
    ludl.home(&[Axis::X]).wait().unwrap();
    assert!(bench.sim.now() > seconds(60.0) && bench.sim.true_position("x").unwrap() <= -100_000.0);
    x.set_position(counts(7.0)).unwrap();
    ludl.calibrate().wait().unwrap();
    assert_eq!((x.position().unwrap().counts, bench.sim.true_position("x").unwrap()), (0.0, 0.0));
}

#[test]
fn only_a_stop_is_sent_while_a_reply_is_withheld() {
    let (bench, ludl) = open("sim:mac5000");
    for calibrate in [true, false] {
        let running = if calibrate { ludl.calibrate() } else { ludl.home(&[Axis::X]) };
        bench.rig.sleep(seconds(1.0));
        bench.take_sent();
        assert_eq!(
            ludl.ask(high::ReadDelay, Consent::Withheld).unwrap_err().kind(),
            ErrorKind::Busy
        );
        assert!(bench.take_sent().is_empty() && bench.sim.is_moving("x").unwrap());
        bench.rig.stop().unwrap();
        assert_eq!(running.wait().unwrap_err().kind(), ErrorKind::Stopped);
        bench.rig.sleep(seconds(0.1));
        assert!(!bench.sim.is_moving("x").unwrap());
        bench.rig.move_to([("x", counts(5.0))]).unwrap();
    }
}

#[test]
fn the_travel_is_unknown_until_it_is_found() {
    let (bench, ludl) = open("sim:mac5000");
    assert_eq!(bench.rig.axis("y").unwrap().info().travel.max, None);
    assert_eq!(ludl.find_travel(Axis::Y).wait().unwrap(), -100_000..=100_000);
    assert_eq!(ludl.find_travel(Axis::T).wait().unwrap_err().kind(), ErrorKind::Invalid);
}

#[test]
fn autofocus_finds_the_peak_only_within_its_reach() {
    let (bench, ludl) = open("sim:mac5000,modules=all");
    assert_eq!(
        ludl.autofocus(Magnification::High).wait().unwrap_err().kind(),
        ErrorKind::OffTarget
    );
    assert_eq!(ludl.autofocus(Magnification::Medium).wait().unwrap(), 1500);
    assert_eq!(bench.sim.true_position("f").unwrap(), 1500.0);
}

#[test]
fn the_loader_tracks_which_slide_is_where() {
    let (bench, ludl) = open("sim:mac5000,modules=all");
    let (first, last) = (Slot { cassette: 1, slot: 1 }, Slot { cassette: 2, slot: 25 });
    ludl.run_loader(high::SelectSlide(last)).wait().unwrap();
    assert_eq!(ludl.run_loader(high::NextSlide).wait().unwrap(), 1);
    assert_eq!(bench.sim.output("slide").unwrap(), 225.0);
    let occupied = ludl.run_loader(high::PutSlide(first)).wait().unwrap_err();
    assert!(occupied.to_string().contains("-12"), "{occupied}");
    assert_eq!(ludl.run_loader(high::UnloadSlide { position: None }).wait().unwrap(), Some(1));
    ludl.run_loader(high::GetSlide(first)).wait().unwrap();
    assert_eq!(bench.sim.output("slide").unwrap(), 101.0);
}

#[test]
fn a_move_can_go_to_a_stored_point() {
    let (bench, ludl) = open("sim:mac5000");
    let point = Axis::Y.point(10);
    ludl.ask(high::Write { cells: [(Cell::Point(point), 2500)].into() }, Consent::Withheld)
        .unwrap();
    ludl.ask(high::Move { targets: [Target::Stored(point)].into() }, Consent::Withheld).unwrap();
    bench.rig.sleep(seconds(1.0));
    assert_eq!(bench.sim.true_position("y").unwrap(), 2500.0);
}
