//! Reading, moving and stopping axes.

use std::sync::Arc;

use leadscrew::call::ReadPositions;
use leadscrew::{Move, Quantity, Unit};

use super::quantities::{Measured, Several, Way, list};
use crate::calls;
use crate::handles::{find, start_job, with_rig};
use crate::pointers::{Numbers, OutInteger, OutNumbers, Text};
use crate::status::answer;

/// Reads where an axis is.
#[unsafe(no_mangle)]
extern "C" fn leadscrew_position(rig: i32, axis: Text, unit: Text, position: OutNumbers) -> i32 {
    with_rig(rig, |rig| {
        let position = position.room("position", 1)?;
        let Measured { axis, unit } = Measured::read(rig, &axis, &unit)?;
        position.put(axis.position()?.in_unit(unit)?)
    })
}

/// Reads where `count` axes are.
#[unsafe(no_mangle)]
extern "C" fn leadscrew_positions(
    rig: i32,
    axes: Text,
    unit: Text,
    positions: OutNumbers,
    count: i32,
) -> i32 {
    with_rig(rig, |rig| {
        let axes = Several::read(rig, &axes, &unit)?;
        let positions = positions.room("positions", axes.count(count)?)?;
        axes.report(&rig.ask(ReadPositions { axes: Some(axes.names()) })?, &positions)
    })
}

/// Reads whether an axis is in motion: 1 or 0. Only its job can say whether a move has arrived.
#[unsafe(no_mangle)]
extern "C" fn leadscrew_is_moving(rig: i32, axis: Text, moving: OutInteger) -> i32 {
    with_rig(rig, |rig| {
        moving.room("moving")?.put(rig.axis(&axis.read("axis")?)?.status()?.moving.into())
    })
}

/// Gives the soft limits of an axis. Where it has none, they are infinite.
#[unsafe(no_mangle)]
extern "C" fn leadscrew_limits(
    rig: i32,
    axis: Text,
    unit: Text,
    low: OutNumbers,
    high: OutNumbers,
) -> i32 {
    with_rig(rig, |rig| {
        let (low, high) = (low.room("low", 1)?, high.room("high", 1)?);
        rig.refresh_info()?;
        let Measured { axis, unit } = Measured::read(rig, &axis, &unit)?;
        let (info, (min, max)) = (axis.info(), axis.info().limits.ends());
        let [a, b] = match unit {
            Unit::Counts => [min, max].map(|end| (end - info.offset) / info.step),
            _ => {
                let convert = |value| Quantity::new(value, info.unit).in_unit(unit);
                let end = |end: f64| {
                    if end.is_finite() { convert(end) } else { convert(0.0).map(|_| end) }
                };
                [end(min)?, end(max)?]
            }
        };
        low.put(a.min(b)).and(high.put(a.max(b)))
    })
}

/// Moves an axis to a position, and waits. It succeeds only when the axis is at rest within
/// tolerance of that, and gives the position that it reached.
#[unsafe(no_mangle)]
extern "C" fn leadscrew_move_to(
    rig: i32,
    axis: Text,
    value: f64,
    unit: Text,
    reached: OutNumbers,
) -> i32 {
    move_one(Move::to, rig, axis, value, unit, reached)
}

/// The same for a distance.
#[unsafe(no_mangle)]
extern "C" fn leadscrew_move_by(
    rig: i32,
    axis: Text,
    value: f64,
    unit: Text,
    reached: OutNumbers,
) -> i32 {
    move_one(Move::by, rig, axis, value, unit, reached)
}

/// Moves `count` axes to positions, and waits. The move is checked whole before any starts, and if
/// one fails the others are stopped. `reached` has room for `count`.
#[unsafe(no_mangle)]
extern "C" fn leadscrew_move_axes_to(
    rig: i32,
    axes: Text,
    values: Numbers,
    count: i32,
    unit: Text,
    reached: OutNumbers,
) -> i32 {
    move_several(Move::to, rig, axes, values, count, unit, reached)
}

/// The same for distances.
#[unsafe(no_mangle)]
extern "C" fn leadscrew_move_axes_by(
    rig: i32,
    axes: Text,
    values: Numbers,
    count: i32,
    unit: Text,
    reached: OutNumbers,
) -> i32 {
    move_several(Move::by, rig, axes, values, count, unit, reached)
}

/// Checks a move of one axis, starts it, and gives a job for leadscrew_wait.
#[unsafe(no_mangle)]
extern "C" fn leadscrew_start_move_to(
    rig: i32,
    axis: Text,
    value: f64,
    unit: Text,
    job: OutInteger,
) -> i32 {
    start_one(Move::to, rig, axis, value, unit, job)
}

/// The same for a distance.
#[unsafe(no_mangle)]
extern "C" fn leadscrew_start_move_by(
    rig: i32,
    axis: Text,
    value: f64,
    unit: Text,
    job: OutInteger,
) -> i32 {
    start_one(Move::by, rig, axis, value, unit, job)
}

/// The same for the positions of `count` axes.
#[unsafe(no_mangle)]
extern "C" fn leadscrew_start_move_axes_to(
    rig: i32,
    axes: Text,
    values: Numbers,
    count: i32,
    unit: Text,
    job: OutInteger,
) -> i32 {
    start_several(Move::to, rig, axes, values, count, unit, job)
}

/// The same for their distances.
#[unsafe(no_mangle)]
extern "C" fn leadscrew_start_move_axes_by(
    rig: i32,
    axes: Text,
    values: Numbers,
    count: i32,
    unit: Text,
    job: OutInteger,
) -> i32 {
    start_several(Move::by, rig, axes, values, count, unit, job)
}

/// Starts running an axis at a signed speed, in `unit` per second. The job succeeds when it is
/// cancelled or stopped, or reaches a soft limit or a zone.
#[unsafe(no_mangle)]
extern "C" fn leadscrew_start_jog(
    rig: i32,
    axis: Text,
    speed: f64,
    unit: Text,
    job: OutInteger,
) -> i32 {
    start_job(rig, job, |open| {
        let measured = Measured::read(&open.rig, &axis, &unit)?;
        Ok(calls::jog(&measured.axis, measured.quantity(speed))?)
    })
}

/// Homes axes, one after another, and waits.
#[unsafe(no_mangle)]
extern "C" fn leadscrew_home(rig: i32, axes: Text) -> i32 {
    with_rig(rig, |rig| Ok(rig.start_home(list(&axes.read("axes")?))?.wait().map(drop)?))
}

/// Starts that.
#[unsafe(no_mangle)]
extern "C" fn leadscrew_start_home(rig: i32, axes: Text, job: OutInteger) -> i32 {
    start_job(rig, job, |open| Ok(Arc::new(open.rig.start_home(list(&axes.read("axes")?))?)))
}

/// Stops everything, ahead of any queued work, and waits until it is at rest. That also ends
/// exposures, sequences, runs and scans.
#[unsafe(no_mangle)]
extern "C" fn leadscrew_stop(rig: i32) -> i32 {
    answer(rig, || Ok(calls::stop(&*find(rig)?, Ok(Vec::new()))?.wait().map(drop)?))
}

/// Stops some axes, and any run or scan. If `axes` has a mistake, it stops everything and fails.
#[unsafe(no_mangle)]
extern "C" fn leadscrew_stop_axes(rig: i32, axes: Text) -> i32 {
    answer(rig, || {
        let axes = axes.read("axes").map(|axes| list(&axes));
        Ok(calls::stop(&*find(rig)?, axes)?.wait().map(drop)?)
    })
}

/// Declares where an axis is, by loading its controller's counter. Nothing moves. It is refused
/// where it would shift limits or zones that are in force.
#[unsafe(no_mangle)]
extern "C" fn leadscrew_set_position(rig: i32, axis: Text, value: f64, unit: Text) -> i32 {
    with_rig(rig, |rig| {
        let measured = Measured::read(rig, &axis, &unit)?;
        Ok(measured.axis.set_position(measured.quantity(value)).map(drop)?)
    })
}

/// Trusts the position of an axis as it reads, after a power cycle.
#[unsafe(no_mangle)]
extern "C" fn leadscrew_accept_position(rig: i32, axis: Text) -> i32 {
    with_rig(rig, |rig| Ok(rig.axis(&axis.read("axis")?)?.accept_position().map(drop)?))
}

/// Calls the present position of an axis `value`, from now on and in later programs. Limits and
/// zones stay where they physically are.
#[unsafe(no_mangle)]
extern "C" fn leadscrew_set_offset(rig: i32, axis: Text, value: f64, unit: Text) -> i32 {
    with_rig(rig, |rig| {
        let measured = Measured::read(rig, &axis, &unit)?;
        Ok(rig.set_offsets([(measured.axis.name(), measured.quantity(value))]).map(drop)?)
    })
}

fn move_one(way: Way, rig: i32, axis: Text, value: f64, unit: Text, reached: OutNumbers) -> i32 {
    with_rig(rig, |rig| {
        let reached = reached.room("reached", 1)?;
        let measured = Measured::read(rig, &axis, &unit)?;
        let positions = rig.start_move(&measured.request(way, value))?.wait()?;
        Several(vec![measured]).report(&positions, &reached)
    })
}

fn move_several(
    way: Way,
    rig: i32,
    axes: Text,
    values: Numbers,
    count: i32,
    unit: Text,
    reached: OutNumbers,
) -> i32 {
    with_rig(rig, |rig| {
        let axes = Several::read(rig, &axes, &unit)?;
        // The values are read first, since `reached` may be the same array.
        let request = axes.request(way, &values, count)?;
        let reached = reached.room("reached", axes.0.len())?;
        axes.report(&rig.start_move(&request)?.wait()?, &reached)
    })
}

fn start_one(way: Way, rig: i32, axis: Text, value: f64, unit: Text, job: OutInteger) -> i32 {
    start_job(rig, job, |open| {
        let request = Measured::read(&open.rig, &axis, &unit)?.request(way, value);
        Ok(Arc::new(open.rig.start_move(&request)?))
    })
}

fn start_several(
    way: Way,
    rig: i32,
    axes: Text,
    values: Numbers,
    count: i32,
    unit: Text,
    job: OutInteger,
) -> i32 {
    start_job(rig, job, |open| {
        let request = Several::read(&open.rig, &axes, &unit)?.request(way, &values, count)?;
        Ok(Arc::new(open.rig.start_move(&request)?))
    })
}
