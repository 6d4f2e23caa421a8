//! Turning positions in time into stream data.

use std::time::Duration;

use leadscrew_protocol::compumotor::*;

use crate::{ErrorKind, Result};

/// This bounds the memory that a trajectory takes: over 5 hours at the shortest period.
const MOST_PERIODS: f64 = 1e7;

/// A path for [`Indexer::stream`](super::Indexer::stream): a position for each period.
///
/// The card follows it with no ramps of its own, so it must be one that the motor can follow.
#[derive(Debug, Clone)]
pub struct Trajectory {
    period_ms: u16,
    /// The steps in each period.
    distances: Vec<i64>,
}

/// A trajectory as one mode takes it.
pub(super) struct Plan {
    pub entry: Instruction,
    pub data: Vec<Instruction>,
    /// The bytes that one of `data` takes in the card's buffer.
    pub size: u32,
    /// How far from the end of the trajectory the mode can leave the motor.
    pub tolerance: i64,
}

impl Trajectory {
    /// Samples straight lines through `points` every `period`, which is 2 to 65535 whole
    /// milliseconds. A point is seconds and clockwise steps. The first point is where the motor
    /// stands, and when it starts.
    pub fn new(period: Duration, points: impl IntoIterator<Item = (f64, f64)>) -> Result<Self> {
        let invalid = |why| Err(ErrorKind::Invalid.error(why));
        let points: Vec<_> = points.into_iter().collect();
        let (Ok(period_ms @ 2..), 0) =
            (u16::try_from(period.as_millis()), period.subsec_nanos() % 1_000_000)
        else {
            return invalid("a stream's period is 2 to 65535 whole milliseconds");
        };
        let [(began, origin), .., (ends, _)] = points[..] else {
            return invalid("a trajectory needs two points or more");
        };
        if !points.iter().all(|(_, steps)| steps.abs() < 1e12) {
            return invalid("a trajectory's positions must be finite, and below 10^12 steps");
        }
        if !points.is_sorted_by(|earlier, later| earlier.0 < later.0) {
            return invalid("a trajectory's times must rise");
        }
        let periods = ((ends - began) / period.as_secs_f64() - 1e-6).ceil().max(1.0);
        if periods > MOST_PERIODS {
            return invalid("a trajectory can be ten million periods long at most");
        }
        let mut reached = 0;
        let distances = (1..=periods as u32).map(|index| {
            let time =
                if index == periods as u32 { ends } else { began + (period * index).as_secs_f64() };
            let next = points.partition_point(|point| point.0 < time).clamp(1, points.len() - 1);
            let ((t0, x0), (t1, x1)) = (points[next - 1], points[next]);
            let position = (x0 + (x1 - x0) * ((time - t0) / (t1 - t0)) - origin).round() as i64;
            position - std::mem::replace(&mut reached, position)
        });
        Ok(Self { period_ms, distances: distances.collect() })
    }

    pub(super) fn period(&self) -> Duration {
        Duration::from_millis(self.period_ms.into())
    }

    pub(super) fn duration(&self) -> Duration {
        self.period() * self.distances.len() as u32
    }

    pub(super) fn distance(&self) -> i64 {
        self.distances.iter().sum()
    }

    pub(super) fn plan(&self, mode: Mode) -> Result<Plan> {
        let (seconds, period_ms) = (self.period().as_secs_f64(), self.period_ms);
        let longest = self.distances.iter().map(|steps| steps.abs()).max().unwrap_or(0);
        let most = match mode {
            Mode::DistanceTime => 32_766,
            Mode::VelocityDistance => 65_535,
            _ => i64::MAX,
        };
        if longest > most {
            return Err(ErrorKind::Invalid.error(format!(
                "the trajectory takes {longest} steps in one period, and this mode holds {most}; shorten the period"
            )));
        }
        let clocks = if mode == Mode::DistanceTime { 3 } else { 9 };
        let (clock, divisor, resolution) = finest_clock(clocks, longest as f64 / seconds)?;
        // An alarm level above the buffer's size turns the alarm off.
        let alarm_bytes = u32::MAX;
        let (entry, data, size, tolerance) = match mode {
            Mode::DistanceTime => {
                let entry = DistanceTimeMode { clock, divisor, alarm_bytes, period_ms };
                let words = self.distances.iter().map(|&steps| steps as i16).chain([END_OF_STREAM]);
                let queue =
                    |count, distances| Instruction::new(&QueueDistances { count, distances });
                (Instruction::new(&entry)?, grouped(words.collect(), 0, queue)?, 14, 0)
            }
            Mode::VelocityTime => {
                let entry = VelocityTimeMode { clock, divisor, alarm_bytes, period_ms };
                let (grain, rest) = (resolution * seconds, StreamVelocity::default());
                let queue = |_, velocities| Instruction::new(&QueueVelocities { velocities });
                // The card keeps time here, not distance: allow a period at the top speed.
                let tolerance = longest + grain.ceil() as i64;
                let data = grouped(self.velocities(grain)?, rest, queue)?;
                (Instruction::new(&entry)?, data, 14, tolerance)
            }
            Mode::VelocityDistance => {
                let entry = VelocityDistanceMode { clock, divisor, alarm_bytes };
                let rest = Segment { velocity: StreamVelocity::default(), steps: 0 };
                let mut segments = self.segments(resolution * seconds)?;
                segments.push(rest.clone());
                let queue = |_, segments| Instruction::new(&QueueSegments { segments });
                (Instruction::new(&entry)?, grouped(segments, rest, queue)?, 12, 0)
            }
            _ => return Err(ErrorKind::Invalid.error("a stream needs one of the streaming modes")),
        };
        Ok(Plan { entry, data, size, tolerance })
    }

    /// Velocities in units of `grain` steps a period, each making up for the rounding before it.
    fn velocities(&self, grain: f64) -> Result<Vec<StreamVelocity>> {
        let mut owed = 0.0;
        let each = self.distances.iter().map(|&steps| {
            owed += steps as f64;
            let units = (owed / grain).round();
            owed -= units * grain;
            units as i64
        });
        each.chain([0]).map(|units| Ok(StreamVelocity::new(units)?)).collect()
    }

    /// This mode cannot wait, so a period with no steps slows the segment after it.
    fn segments(&self, grain: f64) -> Result<Vec<Segment>> {
        let each = self.distances.split_inclusive(|&steps| steps != 0).filter_map(|periods| {
            let steps = *periods.last().filter(|steps| **steps != 0)?;
            let units = (steps.abs() as f64 / periods.len() as f64 / grain).floor().max(1.0);
            Some((units as i64 * steps.signum(), steps.unsigned_abs() as u16))
        });
        each.map(|(units, steps)| Ok(Segment { velocity: StreamVelocity::new(units)?, steps }))
            .collect()
    }
}

/// The clock code, divisor and resolution that reach `speed` most finely, with a unit to spare.
fn finest_clock(clocks: u8, speed: f64) -> Result<(u8, u8, f64)> {
    let all = (1..=clocks).flat_map(|clock| {
        (1..=16)
            .filter_map(move |divisor| Some((clock, divisor, stream_resolution(clock, divisor)?)))
    });
    let fast_enough = all.filter(|(_, _, resolution)| speed <= resolution * 32_766.0);
    fast_enough.min_by(|a, b| a.2.total_cmp(&b.2)).ok_or_else(|| {
        ErrorKind::Invalid.error(format!("{speed:.0} steps/s is faster than the card can stream"))
    })
}

/// Packs `items` into commands of `N`, the last of them filled up.
fn grouped<T: Clone, const N: usize>(
    items: Vec<T>,
    filler: T,
    queue: impl Fn(u8, [T; N]) -> leadscrew_protocol::Result<Instruction>,
) -> Result<Vec<Instruction>> {
    let fill =
        |chunk: &[T]| std::array::from_fn(|index| chunk.get(index).unwrap_or(&filler).clone());
    items.chunks(N).map(|chunk| Ok(queue(chunk.len() as u8, fill(chunk))?)).collect()
}
