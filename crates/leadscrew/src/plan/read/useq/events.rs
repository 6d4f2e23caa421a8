//! The events of a whole sequence, in the order that useq-schema gives them.
//!
//! Every combination of a sequence's axes is an event, but for those that a channel leaves out. A
//! position with a sequence of its own turns each of its events into all of that one's.

use super::plans::{AXES, Pass, Plans, Stack};
use super::tile;
use super::tiling::{Tiler, Tiling};
use crate::ErrorKind::Invalid;
use crate::Result;
use crate::plan::generate::join;
use crate::plan::read::names::cite;
use crate::plan::read::reading::Reading;
use crate::plan::{Point, TimePoint};
use crate::units::tidy;

/// What looking at one combination counts as, among the steps that a file may ask for.
const STEPS: f64 = 20.0;

pub(super) struct Position {
    pub base: Point,
    /// The parts of its own sequence.
    pub tiling: Option<Tiling>,
    pub plans: Option<Box<Plans>>,
}

impl Position {
    pub fn at(base: Point) -> Self {
        Self { base, tiling: None, plans: None }
    }

    /// Whether its own sequence takes the place of this combination of the outer one.
    fn replaces(&self, [_, _, tile, channel, slice]: Indices) -> bool {
        let Some(own) = self.plans.as_ref().filter(|own| !own.has_autofocus) else { return false };
        let has_plans = self.tiling.is_some() || own.stack.is_some() || !own.times.is_empty();
        let is_later = |index: Option<usize>| index.is_some_and(|index| index > 0);
        is_later(channel) && (!own.channels.is_empty() || !has_plans)
            || is_later(slice) && own.stack.is_some()
            || is_later(tile) && self.tiling.is_some()
    }
}

/// An index on each of [`AXES`] that is in use.
type Indices = [Option<usize>; 5];

#[derive(Clone, Copy, Default)]
struct Event<'a> {
    time: Option<TimePoint>,
    tile: Option<(&'a Tiling, usize)>,
    pass: Option<&'a Pass>,
    /// With the offset of the channel that it was combined with.
    slice: Option<(&'a Stack, usize, f64)>,
}

impl Event<'_> {
    fn or(self, outer: Self) -> Self {
        Self {
            time: self.time.or(outer.time),
            tile: self.tile.or(outer.tile),
            pass: self.pass.or(outer.pass),
            slice: self.slice.or(outer.slice),
        }
    }
}

pub(super) fn add(
    positions: &[Position],
    tiling: Option<&Tiling>,
    plans: &Plans,
    tiler: &mut Tiler,
    reading: &mut Reading<'_>,
) -> Result<()> {
    if positions.is_empty() {
        return Ok(());
    }
    for (indices, outer) in combinations(plans, positions.len(), tiling, tiler)? {
        let number = indices[1].unwrap_or(0);
        let position = &positions[number];
        if position.replaces(indices) {
            continue;
        }
        let own = position.plans.as_ref();
        let own =
            own.map(|own| combinations(own, 0, position.tiling.as_ref(), tiler)).transpose()?;
        let only = own.is_none().then_some(outer);
        for event in own.into_iter().flatten().map(|(_, inner)| inner.or(outer)).chain(only) {
            let added = point(&position.base, event, reading).and_then(|own| reading.push(own));
            added.map_err(|error| error.within(format_args!("position {}", number + 1)))?;
        }
    }
    Ok(())
}

fn combinations<'a>(
    plans: &'a Plans,
    positions: usize,
    tiling: Option<&'a Tiling>,
    tiler: &mut Tiler,
) -> Result<impl Iterator<Item = (Indices, Event<'a>)> + use<'a>> {
    let (stack, tiles) = (plans.stack.as_ref(), tiling.map_or(0, |own| own.tiles.len));
    let slices = stack.map_or(0, |stack| stack.heights.len());
    let sizes = [plans.times.len(), positions, tiles, plans.channels.len(), slices];
    // useq would drop such a plan, or all the positions, without a word.
    let least = |axis: usize| usize::from(axis == 1);
    if let Some(lost) =
        (0..5).find(|axis| sizes[*axis] > least(*axis) && !plans.order.contains(axis))
    {
        return Err(Invalid
            .error(format!("`axis_order` lacks {}, which the sequence uses", &AXES[lost..=lost])));
    }
    let count: f64 = sizes.iter().map(|size| (*size).max(1) as f64).product();
    tiler.spend(count * STEPS)?;
    Ok((0..count as usize).filter_map(move |mut number| {
        let mut indices = [None; 5];
        for &axis in plans.order.iter().rev().filter(|axis| sizes[**axis] > 0) {
            (indices[axis], number) = (Some(number % sizes[axis]), number / sizes[axis]);
        }
        let [time, _, tile, channel, slice] = indices;
        let (pass, slice) = (channel.map(|index| &plans.channels[index]), stack.zip(slice));
        let is_left_out = |pass: &Pass| {
            time.is_some_and(|index| index % pass.every != 0)
                || !pass.does_stack && slice.is_some_and(|(stack, index)| index != stack.middle)
        };
        let offset = pass.map_or(0.0, |pass| pass.z_offset);
        let event = Event {
            time: time.map(|index| TimePoint::new(index, plans.times[index])),
            tile: tiling.zip(tile),
            pass,
            slice: slice.map(|(stack, index)| (stack, index, offset)),
        };
        (!pass.is_some_and(is_left_out)).then_some((indices, event))
    }))
}

fn point(base: &Point, event: Event<'_>, reading: &mut Reading<'_>) -> Result<Point> {
    let mut point = match event.tile {
        Some((tiling, index)) => tile(base, tiling, index, reading)?,
        None => base.clone(),
    };
    if let Some((stack, index, offset)) = event.slice {
        let height = stack.heights[index];
        let (focus, above) = match stack.is_relative {
            true => (reading.focus(base.z), height + offset),
            false => (Some(tidy(height)), offset),
        };
        // useq would count from zero, which may be inside the sample.
        let why = "a relative z_plan needs the position's z; give it one, or --focus-map";
        point.z = Some(focus.ok_or_else(|| Invalid.error(why))?);
        point.label = join(&point.label, &format!("z{}", index + 1));
        point = point.defocused(above);
    } else if let Some(pass) = event.pass.filter(|pass| pass.z_offset != 0.0) {
        let warning = "as in useq, a z_offset counts only with a z_plan, so not for {}; --channel \
                       NAME,z_offset=1um gives one that always does";
        reading.warn_of(cite(&pass.channel.name), warning);
    }
    let point = event.time.into_iter().fold(point, Point::with_time_point);
    event.pass.iter().try_fold(point, |point, pass| point.with_channel(pass.channel.clone()))
}
