//! How good and how quick `--order fastest` is: `cargo bench -p leadscrew --bench ordering`.

use std::time::Instant;

use leadscrew::Result;
use leadscrew::plan::{Point, PositionList};

/// Orders `places`, and returns the route's length on its longer axis and the seconds taken.
fn order(places: &[[f64; 2]]) -> Result<(f64, f64)> {
    let mut list = PositionList::default();
    places.iter().try_for_each(|[x, y]| list.push(Point::new("", [Some(*x), Some(*y), None])))?;
    let start = Instant::now();
    list.order_fastest()?;
    let seconds = start.elapsed().as_secs_f64();
    let gap = |a: Option<f64>, b: Option<f64>| a.zip(b).map_or(0.0, |(a, b)| (a - b).abs());
    let hops = list.points().windows(2).map(|p| gap(p[0].x, p[1].x).max(gap(p[0].y, p[1].y)));
    Ok((hops.sum(), seconds))
}

fn main() -> Result<()> {
    let mut random = fastrand::Rng::with_seed(1);
    let mut grid: Vec<_> = (0..2000).map(|i| [f64::from(i % 50), f64::from(i / 50)]).collect();
    random.shuffle(&mut grid);
    println!(
        "shuffled 50 x 40 grid: {:.2}% over the optimum",
        (order(&grid)?.0 / 1999.0 - 1.0) * 100.0
    );
    for count in [10_000, 100_000] {
        let places: Vec<_> = (0..count).map(|_| [random.f64() * 1e5, random.f64() * 1e5]).collect();
        println!("{count} random points: {:.2} s", order(&places)?.1);
    }
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    if let Some(peak) = status.lines().find_map(|line| line.strip_prefix("VmHWM:")) {
        println!("peak memory: {}", peak.trim());
    }
    Ok(())
}
