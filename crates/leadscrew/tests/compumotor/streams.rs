use std::f64::consts::TAU;
use std::time::Duration;

use leadscrew::ErrorKind;
use leadscrew::driver::compumotor::Trajectory;
use leadscrew::protocol::compumotor::*;

use crate::common::seconds;
use crate::open;

fn sine(time: f64) -> f64 {
    20_000.0 * (TAU * time / 7.0).sin()
}

fn trajectory(period: u64, length: u32) -> Trajectory {
    let times = (0..=length * 500).map(|index| f64::from(index) / 500.0);
    Trajectory::new(Duration::from_millis(period), times.map(|time| (time, sine(time)))).unwrap()
}

#[test]
fn a_minute_of_sine_at_10_ms_never_underruns_and_ends_on_the_exact_step() {
    let (bench, card) = open("sim:1811,baud=115200");
    bench.sim.record_path(seconds(0.01));
    let end = card.stream(&trajectory(10, 60), Mode::DistanceTime).wait().unwrap();
    assert_eq!((end, bench.truth(), bench.is_moving()), (-8678, -8678, false));

    // An underrun anywhere would put all that follows behind time.
    let path = bench.sim.take_path();
    let first = path.iter().find(|sample| sample.counts[0] != 0.0).unwrap();
    let began = first.time.as_secs_f64() - first.counts[0] / (sine(0.01).round() / 0.01);
    assert!(path.len() > 6000);
    for sample in &path {
        let time = (sample.time.as_secs_f64() - began).clamp(0.0, 60.0);
        assert!((sample.counts[0] - sine(time)).abs() < 1.0, "{sample:?}");
    }
    assert_eq!(card.call(ReadMode).unwrap().mode, Mode::Indexer);
}

#[test]
fn every_mode_keeps_up_at_the_shortest_period() {
    for (mode, tolerance) in
        [(Mode::DistanceTime, 0), (Mode::VelocityDistance, 0), (Mode::VelocityTime, 1)]
    {
        let (bench, card) = open("sim:1811");
        let end = card.stream(&trajectory(2, 3), mode).wait().unwrap();
        assert!((end - 8678).abs() <= tolerance && end == bench.truth(), "{mode:?}: {end}");
    }
}

#[test]
fn a_stream_survives_a_noisy_line() {
    let (bench, card) = open("sim:1811");
    bench.sim.inject("flip:0.001").unwrap();
    assert_eq!(card.stream(&trajectory(10, 10), Mode::DistanceTime).wait(), Ok(8678));
}

#[test]
fn an_underrun_is_noticed_and_the_motor_stopped() {
    let (bench, card) = open("sim:1811,baud=9600");
    let error = card.stream(&trajectory(2, 10), Mode::DistanceTime).wait().unwrap_err();
    assert!(error.to_string().contains("ran out of data"), "{error}");
    assert!(!bench.is_moving());
}

#[test]
fn left_alone_an_underrun_keeps_the_motor_running_until_it_is_stopped() {
    let (bench, card) = open("sim:1811");
    bench.send("VELOCITY_TIME_MODE clock=1 divisor=4 period_ms=10").unwrap();
    bench.send("DEFINE_MARKER marker=0x7FFE opcode=0x0C parameters=1,0").unwrap();
    bench.send("QUEUE_VELOCITIES velocities=1,2,3,32766,4,5,-60").unwrap();
    bench.send("START_STREAM").unwrap();
    bench.pass(1.0);
    assert_eq!(bench.send("0x85").unwrap(), "value=-60");
    assert_eq!(bench.sim.output("output1"), Ok(0.0));
    assert_eq!(card.take_notifications().unwrap()[0].name, "VELOCITY_TIME_MODE");
    bench.rig.stop().unwrap();
    assert!(!bench.is_moving());
}

#[test]
fn stop_ends_a_stream_and_the_axis_then_moves_and_jogs() {
    let (bench, card) = open("sim:1811");
    let stream = card.stream(&trajectory(10, 20), Mode::DistanceTime);
    bench.pass(1.0);
    assert!(bench.is_moving());
    bench.rig.stop().unwrap();
    assert_eq!(stream.wait().unwrap_err().kind(), ErrorKind::Stopped);
    assert_eq!((bench.is_moving(), card.call(ReadFreeSpace).unwrap().bytes), (false, 600));
    let axis = bench.first_axis().axis;
    axis.move_to(leadscrew::counts(5.0)).unwrap();
    let _jog = axis.jog(leadscrew::um(100.0));
    bench.pass(1.0);
    assert!(bench.truth() > 500);
}

#[test]
fn a_limit_switch_ends_a_stream() {
    let (_bench, card) = open("sim:1811");
    let far = Trajectory::new(seconds(0.01), [(0.0, 0.0), (2.0, -300_000.0)]).unwrap();
    let error = card.stream(&far, Mode::DistanceTime).wait().unwrap_err();
    assert_eq!(error.kind(), ErrorKind::LimitSwitch);
}

#[test]
fn the_buffer_holds_600_bytes_and_data_that_would_be_lost_is_refused() {
    let (bench, _) = open("sim:1811");
    bench.send("DISTANCE_TIME_MODE clock=1 divisor=1 period_ms=10").unwrap();
    let queue = || bench.send("QUEUE_DISTANCES distances=1,1,1,1,1,1,1");
    assert_eq!((0..50).take_while(|_| queue().is_ok()).count(), 42);
    assert!(queue().unwrap_err().to_string().contains("buffer is full"));
}

#[test]
fn a_trajectory_that_cannot_be_streamed_is_refused() {
    let new =
        |period, end: (f64, f64)| Trajectory::new(Duration::from_micros(period), [(0.0, 0.0), end]);
    for end in [(0.0, 1.0), (1.0, f64::NAN), (f64::NAN, 1.0), (f64::INFINITY, 1.0)] {
        assert!(new(10_000, end).is_err(), "{end:?}");
    }
    assert!(new(1000, (1.0, 1.0)).is_err() && new(2500, (1.0, 1.0)).is_err());
    let (_bench, card) = open("sim:1811");
    assert!(
        card.stream(&new(1_000_000, (1.0, -32_767.0)).unwrap(), Mode::DistanceTime).wait().is_err()
    );
    assert!(card.stream(&new(2000, (1.0, 3e6)).unwrap(), Mode::VelocityTime).wait().is_err());
}
