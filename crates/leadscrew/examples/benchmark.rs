//! The Rust client of `scripts/benchmark`: `JOB SOURCE [AXIS...]`. It reads a JSON list of numbers
//! from standard input, and prints what it measured as JSON.

use std::collections::BTreeMap;
use std::error::Error;
use std::sync::mpsc;
use std::thread;
use std::time::{Duration, Instant};

use leadscrew::protocol::Direction;
use leadscrew::{Axis, OpenOptions, Result, Rig, counts, mm};
use serde_json::{Value, json};

/// The seconds that a move to each target takes, and the counts that it reaches.
fn time_moves(axis: &Axis, targets: &[f64]) -> Result<Vec<(f64, f64)>> {
    let timed = |target: &f64| {
        let start = Instant::now();
        let reached = axis.move_to(counts(*target))?.counts;
        Ok((start.elapsed().as_secs_f64(), reached))
    };
    targets.iter().map(timed).collect()
}

/// Moves every axis through the targets, each on a thread of its own.
fn moves(source: &str, axes: &[String], targets: &[f64]) -> Result<Value> {
    let rig = &Rig::open(source)?;
    thread::scope(|scope| {
        let spawn = |name| scope.spawn(move || time_moves(&rig.axis(name)?, targets));
        let threads: Vec<_> = axes.iter().map(String::as_str).map(spawn).collect();
        let joined = threads.into_iter().map(|thread| thread.join().expect("it does not panic"));
        joined.map(|timed| Ok(json!(timed?))).collect()
    })
}

/// Stops a long move after each delay. Gives what was written from then on, and how much later.
fn stops(source: &str, axis: &str, delays: &[f64]) -> Result<Value> {
    let (note, written) = mpsc::channel();
    let tap = OpenOptions::new().tap(move |traffic| {
        if traffic.direction == Direction::ToController {
            let _ = note.send((Instant::now(), traffic.bytes.to_vec()));
        }
    });
    let axis = tap.open(source)?.axis(axis)?;
    let stop = |delay: &f64| {
        let _moving = axis.start_move_to(mm(5.0))?;
        thread::sleep(Duration::from_secs_f64(*delay));
        let asked = Instant::now();
        axis.stop()?;
        let since = |(time, bytes): (Instant, Vec<u8>)| {
            Some(json!([time.checked_duration_since(asked)?.as_secs_f64(), bytes]))
        };
        let writes = written.try_iter().filter_map(since).collect::<Value>();
        axis.move_to(counts(0.0))?;
        Ok(writes)
    };
    delays.iter().map(stop).collect()
}

/// The processor time of all threads so far.
fn cpu_seconds() -> Result<f64, Box<dyn Error>> {
    let mut nanoseconds = 0.0;
    for task in std::fs::read_dir("/proc/self/task")? {
        let times = std::fs::read_to_string(task?.path().join("schedstat"))?;
        nanoseconds += times.split(' ').next().unwrap_or_default().parse::<f64>()?;
    }
    Ok(nanoseconds / 1e9)
}

/// The share of a core that a rig uses while it rests after a move of each axis, and how often it
/// writes to each controller meanwhile.
fn idle(source: &str, seconds: f64) -> Result<Value, Box<dyn Error>> {
    let (note, written) = mpsc::channel();
    let tap = OpenOptions::new().tap(move |traffic| {
        if traffic.direction == Direction::ToController {
            let _ = note.send(traffic.controller.to_owned());
        }
    });
    let rig = tap.open(source)?;
    rig.move_to(rig.axes().iter().map(|axis| (axis.name(), counts(100.0))))?;
    written.try_iter().for_each(drop);
    let before = cpu_seconds()?;
    thread::sleep(Duration::from_secs_f64(seconds));
    let (share, mut writes) = ((cpu_seconds()? - before) / seconds, BTreeMap::<_, u32>::new());
    written.try_iter().for_each(|controller| *writes.entry(controller).or_default() += 1);
    Ok(json!([share, writes]))
}

/// The process's status after each batch of moves.
fn memory(source: &str, axis: &str, batches: &[f64]) -> Result<Value, Box<dyn Error>> {
    let axis = Rig::open(source)?.axis(axis)?;
    let batch = |count: &f64| {
        for index in 0..*count as u32 {
            axis.move_to(counts(f64::from(100 + index % 7 * 10)))?;
        }
        Ok(std::fs::read_to_string("/proc/self/status")?)
    };
    batches.iter().map(batch).collect()
}

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<_> = std::env::args().skip(1).collect();
    let numbers: Vec<f64> = serde_json::from_reader(std::io::stdin())?;
    let measured = match (&arguments[..], &numbers[..]) {
        ([job, source, axes @ ..], _) if job == "moves" => moves(source, axes, &numbers)?,
        ([job, source, axis], _) if job == "stops" => stops(source, axis, &numbers)?,
        ([job, source], [seconds]) if job == "idle" => idle(source, *seconds)?,
        ([job, source, axis], _) if job == "memory" => memory(source, axis, &numbers)?,
        _ => return Err("run this through scripts/benchmark".into()),
    };
    println!("{measured}");
    Ok(())
}
