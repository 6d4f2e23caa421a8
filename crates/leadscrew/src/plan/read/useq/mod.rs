//! useq-schema sequences: their positions, grids and plates. Rows advance towards negative y. A
//! bare list of points, such as leadscrew's own JSON, is read as a sequence's positions are.

mod events;
mod plans;
mod plate;
mod polygon;
mod tiling;

use leadscrew_protocol::text;
use serde_json::{Map, Value};

use self::events::Position;
use self::plans::Plans;
use self::tiling::{Tiler, Tiling};
use super::json::Json;
use super::names::{self, cite};
use super::reading::{Choice, Reading, micrometres, with_part};
use super::tree::{name, optional};
use crate::ErrorKind::Invalid;
use crate::plan::generate::{Xy, join};
use crate::plan::{COORDINATES, Point};
use crate::{Result, Unit};

pub(super) fn read(root: Json<'_>, reading: &mut Reading<'_>) -> Result<()> {
    let (mut found, mut asked) = ([Json::NULL; 3], Map::new());
    root.fill(["stage_positions", "grid_plan", "a1_center_xy"], &mut found, |key, value| {
        if reading.options.whole_sequence && plans::KEYS.contains(&key) {
            asked.insert(key.to_owned(), value.tree()?);
            return Ok(());
        }
        let is_plan = key.ends_with("_plan") && key != "well_points_plan" || key == "channels";
        skip_part(key, &if is_plan { value.tree()? } else { Value::Null }, reading);
        Ok(())
    })?;
    let [positions, grid, a1] = found;
    let positions = if root.is_list() || !a1.is_null() { root } else { positions };
    let has_plan = !grid.is_null() || asked.get("z_plan").is_some_and(|plan| !plan.is_null());
    if positions.is_null() && !has_plan && !asked.is_empty() {
        return Err(Invalid.error("the sequence has no place to go to; give it `stage_positions`"));
    } else if positions.is_null() && !has_plan {
        return Err(Invalid.error(
            "it is JSON or YAML, but no list of points, no useq sequence with `stage_positions`, \
             and no Micro-Manager list",
        ));
    }
    match root.is_list() {
        true => reading.check_options("a list of points", None, &[Choice::Unit, Choice::Columns]),
        false if positions.is_list() => reading.check_options(
            "a useq sequence",
            Some(Unit::Micrometre),
            &[Choice::Columns, Choice::Sequence],
        ),
        false => {
            reading.check_options("a useq sequence", Some(Unit::Micrometre), &[Choice::Sequence])
        }
    }?;

    check_chosen_keys(reading)?;

    let mut sequence =
        Sequence { reading, tiler: Tiler::default(), common: None, held: Vec::new() };
    sequence.common = sequence.tiling(&grid.tree()?)?;
    if positions.is_map() {
        let wells = plate::wells(&positions.tree()?, &mut sequence.tiler, sequence.reading)?;
        wells.iter().try_for_each(|well| sequence.visit(Position::at(well)))?;
        return sequence.finish(asked);
    }
    let mut is_empty = true;
    let mut unseen = sequence.reading.options.columns.clone();
    let mut unseen_parts = sequence.reading.options.parts.clone();
    if !positions.is_null() {
        positions.positions("stage_positions", |position| {
            is_empty = false;
            unseen.retain(|(_, key)| position.get(key).is_none());
            unseen_parts.retain(|(_, key)| part(position, key).is_null());
            sequence.position(position)
        })?;
    }
    if let Some((role, key)) = unseen.iter().find(|(_, key)| !key.is_empty()) {
        return Err(Invalid.error(format!("--column {role}={key}: no position has that key")));
    }
    if let Some((name, key)) = unseen_parts.first() {
        return Err(Invalid.error(format!("--part {name}={key}: no position has that key")));
    }
    if is_empty && has_plan {
        sequence.visit(Position::at(Point::new("", [None; 3])))?;
    }
    sequence.finish(asked)
}

/// What a position has under `key`, which leadscrew's own JSON keeps among its `parts`.
fn part<'a>(position: &'a Value, key: &str) -> &'a Value {
    position.get(key).unwrap_or(&position["parts"][key])
}

/// Checks the keys that `--column` chose against what their names say, such as a unit.
fn check_chosen_keys(reading: &mut Reading<'_>) -> Result<()> {
    for (axis, role) in COORDINATES.iter().enumerate() {
        let Some(key) = reading.column(role) else { continue };
        reading.doubt_source(key, axis);
        if let Some((named, given)) = names::unit_of(key).zip(reading.own_unit(axis))
            && named != given
        {
            let why = format!("the key {} is in {named}, but --unit says {given}", cite(key));
            return Err(Invalid.error(why));
        }
    }
    Ok(())
}

/// Warns of a part of a sequence that would move something, or that useq does not know.
fn skip_part(key: &str, value: &Value, reading: &mut Reading<'_>) {
    let items = value.as_array().map_or(&[][..], Vec::as_slice);
    let has_offset = |channel: &Value| channel["z_offset"].as_f64().is_some_and(|z| z != 0.0);
    if ["z_plan", "time_plan"].contains(&key) && !value.is_null() {
        reading.skip_unasked(key);
    } else if key.ends_with("_plan") && !value.is_null()
        || key == "stage_positions" && !items.is_empty()
    {
        reading.skip_plan(key);
    } else if key == "channels" && items.iter().any(has_offset) {
        reading.skip_unasked("z_offset");
    } else if !key.ends_with("_plan") && !KEYS.split_whitespace().any(|known| known == key) {
        reading.warn_of(cite(key), UNKNOWN);
    }
}

/// The keys of a sequence and of a plate plan, but for their plans.
const KEYS: &str = "stage_positions channels metadata axis_order keep_shutter_open_across setup uid \
    plate rotation selected_wells";
const UNKNOWN: &str = "not used, being no key that useq has there: {}";

/// Warns of keys that are not among the `known`. useq ignores them, but they may be slips.
fn check_keys(plan: &Value, known: &str, reading: &mut Reading<'_>) -> Result<()> {
    let plan = plan.as_object().ok_or_else(|| Invalid.error("write it as {key: value}"))?;
    for key in plan.keys().filter(|key| !known.split_whitespace().any(|known| known == *key)) {
        reading.warn_of(cite(key), UNKNOWN);
    }
    Ok(())
}

/// A place relative to another.
fn offset(place: &Value) -> Result<Xy> {
    Ok([optional(place, "x")?.unwrap_or(0.0), optional(place, "y")?.unwrap_or(0.0)])
}

struct Sequence<'a, 'r> {
    reading: &'a mut Reading<'r>,
    tiler: Tiler,
    /// The tiles of each position that has none of its own.
    common: Option<Tiling>,
    /// The positions of a whole sequence, whose order is known only once all are read.
    held: Vec<Position>,
}

impl Sequence<'_, '_> {
    fn tiling(&mut self, plan: &Value) -> Result<Option<Tiling>> {
        let is_wanted = !plan.is_null() && !self.reading.options.skip_grids;
        let tiling = is_wanted.then(|| self.tiler.expand(plan, None, self.reading));
        tiling.transpose().map_err(|error| error.within("grid_plan"))
    }

    fn position(&mut self, position: &Value) -> Result<()> {
        let entries = position.as_object();
        let entries = entries.ok_or_else(|| Invalid.error("write it as {x: 1, y: 2}"))?;
        let keys = COORDINATES.map(|role| self.reading.column(role).unwrap_or(role));
        let names = ["name", "label", "Name", "Label", "id"];
        let named = || names.into_iter().find(|key| !position[key].is_null());
        let label = self.reading.column("label").or_else(named).unwrap_or_default();
        let options = self.reading.options;
        for (key, value) in entries {
            let is_part = options.parts.iter().any(|part| part.1 == *key);
            if keys.contains(&key.as_str()) || key == label || is_part || value.is_null() {
                continue;
            }
            match COORDINATES.iter().position(|role| key.trim().eq_ignore_ascii_case(role)) {
                Some(axis) if !self.reading.wanted[axis] => {}
                Some(axis) if keys[axis] == COORDINATES[axis] => {
                    let unknown = text::unknown("key", key, COORDINATES);
                    let role = COORDINATES[axis];
                    return Err(Invalid.error(format!("{unknown}, or give --column {role}={key}")));
                }
                _ if value.is_boolean() => self.reading.skip_switch(key),
                _ if key.ends_with("_plan") || key == "properties" && value[0] != Value::Null => {
                    self.reading.skip_plan(key);
                }
                _ if names::is_unit_key(key) => {
                    let stated = names::unit(&name(value));
                    if (0..3).any(|axis| stated != Some(self.unit(axis, keys[axis]))) {
                        let why = format!("`{key}` is not read; give that unit with --unit");
                        return Err(Invalid.error(why));
                    }
                }
                _ => self.reading.skip_key(key),
            }
        }
        let parts = position["sequence"].as_object().into_iter().flatten();
        let is_read =
            |key: &str| key == "grid_plan" || options.whole_sequence && plans::KEYS.contains(&key);
        for (key, value) in parts.filter(|(key, _)| !is_read(key)) {
            skip_part(key, value, self.reading);
        }
        let [x, y, z] = [0, 1, 2].map(|axis| {
            let value = optional(position, keys[axis])?;
            value.map(|value| micrometres(value, self.unit(axis, keys[axis]))).transpose()
        });
        let own = self.tiling(&position["sequence"]["grid_plan"])?;
        if own.is_some() && (0..2).any(|axis| self.unit(axis, keys[axis]) != Unit::Micrometre) {
            return Err(Invalid.error("--unit does not apply to useq's grids, which are in um"));
        }
        let point = Point::new(name(&position[label]), [x?, y?, z?]);
        let is_placed = own.is_some() || self.common.is_some() || options.whole_sequence;
        if point.coordinates() == [None; 3] && !is_placed {
            return Err(Invalid.error("it has no x, y or z; --column x=KEY reads another key"));
        }
        let base = options.parts.iter().try_fold(point, |point, (own, key)| {
            with_part(point, own, &name(part(position, key)), names::split_unit(key).1)
        })?;
        let sequence =
            Some(&position["sequence"]).filter(|own| options.whole_sequence && !own.is_null());
        let plans =
            sequence.map(|own| Plans::read(own, &mut self.tiler, self.reading).map(Box::new));
        self.visit(Position { base, tiling: own, plans: plans.transpose()? })
    }

    /// The unit of the coordinate under `key`.
    fn unit(&self, axis: usize, key: &str) -> Unit {
        let named = if key.len() > 1 { names::unit_of(key) } else { None };
        named.or(self.reading.unit(axis)).unwrap_or(Unit::Micrometre)
    }

    /// Adds a position, or the tiles around it.
    fn visit(&mut self, position: Position) -> Result<()> {
        if self.reading.options.whole_sequence {
            self.held.push(position);
            return self.reading.check_room(self.held.len(), 0);
        }
        let Position { base, tiling, .. } = position;
        let Some(tiling) = tiling.as_ref().or(self.common.as_ref()) else {
            return match base.coordinates() == [None; 3] {
                true => Err(Invalid.error("it has only a grid, so --skip-grids leaves no point")),
                false => self.reading.push(base),
            };
        };
        self.reading.check_room(tiling.tiles.len, base.label.len())?;
        (0..tiling.tiles.len).try_for_each(|index| {
            let point = tile(&base, tiling, index, self.reading)?;
            self.reading.push(point)
        })
    }

    /// Adds the events of a whole sequence, which has these `plans`.
    fn finish(mut self, plans: Map<String, Value>) -> Result<()> {
        let plans = Plans::read(&plans.into(), &mut self.tiler, self.reading)?;
        events::add(&self.held, self.common.as_ref(), &plans, &mut self.tiler, self.reading)
    }
}

/// The tile of `base` with this index.
fn tile(base: &Point, tiling: &Tiling, index: usize, reading: &mut Reading<'_>) -> Result<Point> {
    if tiling.is_absolute && base.x.or(base.y).is_some() {
        reading.warn("a position's x and y are not used where a grid has its own edges");
    }
    // A coordinate that is not wanted is taken out again.
    let [x, y] = [0, 1].map(|i| base.coordinates()[i].or((!reading.wanted[i]).then_some(0.0)));
    let (x, y) = if tiling.is_absolute { Some((0.0, 0.0)) } else { x.zip(y) }
        .ok_or_else(|| Invalid.error("a relative grid_plan needs a position with x and y"))?;
    let (name, [dx, dy]) = tiling.tiles.get(index);
    let point = Point::new(join(&base.label, &name), [Some(x + dx), Some(y + dy), base.z]);
    Ok(Point { extras: base.extras.clone(), ..point })
}
