//! How good and how quick `--order fastest` is: `cargo bench -p leadscrew --bench ordering`.

use std::time::Instant;

use leadscrew::Result;
use leadscrew::plan::{Point, PositionList};

/// The seconds for which this thread has run, on Linux.
fn processor_time() -> Option<f64> {
    let statistics = std::fs::read_to_string("/proc/thread-self/schedstat").ok()?;
    Some(statistics.split(' ').next()?.parse::<f64>().ok()? / 1e9)
}

fn peak_memory() -> Option<String> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:"))?;
    Some(format!(", peak memory {}", peak.trim()))
}

/// Orders `places`, and returns the route's length on its longer axis and the time taken.
fn order(places: &[[f64; 2]]) -> Result<(f64, String)> {
    let mut list = PositionList::default();
    places.iter().try_for_each(|[x, y]| list.push(Point::new("", [Some(*x), Some(*y), None])))?;
    let (start, busy) = (Instant::now(), processor_time());
    list.order_fastest()?;
    let mut time = format!("{:.2} s", start.elapsed().as_secs_f64());
    time.extend(
        processor_time().zip(busy).map(|(now, then)| format!(", {:.2} s of CPU", now - then)),
    );
    let gap = |a: Option<f64>, b: Option<f64>| a.zip(b).map_or(0.0, |(a, b)| (a - b).abs());
    let hops = list.points().windows(2).map(|p| gap(p[0].x, p[1].x).max(gap(p[0].y, p[1].y)));
    Ok((hops.sum(), time))
}

fn main() -> Result<()> {
    let mut random = fastrand::Rng::with_seed(1);
    let mut grid: Vec<_> = (0..2000).map(|i| [f64::from(i % 50), f64::from(i / 50)]).collect();
    random.shuffle(&mut grid);
    println!(
        "shuffled 50 x 40 grid: {:.2}% over the optimum",
        (order(&grid)?.0 / 1999.0 - 1.0) * 100.0
    );
    for count in [10_000, 100_000, 1_000_000] {
        let places: Vec<_> = (0..count).map(|_| [random.f64() * 1e5, random.f64() * 1e5]).collect();
        let (time, peak) = (order(&places)?.1, peak_memory().unwrap_or_default());
        println!("{count} random points: {time}{peak}");
    }
    Ok(())
}
