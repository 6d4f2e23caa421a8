//! useq-schema sequences: their positions, grids and plates. Rows advance towards negative y.

mod polygon;
mod tiling;

use leadscrew_protocol::text;
use serde_json::Value;

use self::tiling::{Tiler, Tiling};
use super::ReadOptions;
use super::tree::{list, name, number, optional, pair, required};
use crate::ErrorKind::Invalid;
use crate::Result;
use crate::plan::generate::{Grid, Plate, Xy, join};
use crate::plan::list::check_count;
use crate::plan::{COORDINATES, Point, PositionList};

pub(super) fn read(tree: &Value, options: &ReadOptions) -> Result<PositionList> {
    let is_bare = tree.is_array() || tree.get("a1_center_xy").is_some();
    let positions = if is_bare { tree } else { &tree["stage_positions"] };
    if positions.is_null() && tree["grid_plan"].is_null() {
        return Err(Invalid.error("it has no `stage_positions`, and is no Micro-Manager list"));
    }
    if !tree["z_plan"].is_null() {
        log::warn!("the sequence's z_plan is not expanded: only its positions are read");
    }
    let (mut bases, mut tiler) = (Vec::new(), Tiler::default());
    if positions.is_object() {
        bases.extend(plate(positions, &mut tiler)?.into_iter().map(|well| (well, &Value::Null)));
    } else if !positions.is_null() {
        for (index, position) in list(positions, "stage_positions")?.iter().enumerate() {
            let point =
                point(position).map_err(|e| e.within(format_args!("position {}", index + 1)))?;
            bases.push((point, &position["sequence"]["grid_plan"]));
        }
    }
    if bases.is_empty() && !tree["grid_plan"].is_null() {
        bases.push((Point::new("", [None; 3]), &Value::Null));
    }

    let mut expand = |plan: &Value| {
        let tiling = (!plan.is_null() && !options.skip_grids).then(|| tiler.expand(plan, true));
        tiling.transpose().map_err(|error| error.within("grid_plan"))
    };
    let common = expand(&tree["grid_plan"])?;
    let own = bases.iter().map(|(_, plan)| expand(plan)).collect::<Result<Vec<_>>>()?;
    let tilings = own.iter().map(|own| own.as_ref().or(common.as_ref()));
    let counts = tilings.clone().map(|tiling| tiling.map_or(1, |t| t.tiles.len()) as f64);
    check_count(counts.clone().sum())?;
    let names = bases.iter().zip(counts).map(|((base, _), count)| base.label.len() as f64 * count);
    if names.sum::<f64>() > PositionList::MAX_BYTES as f64 {
        return Err(Invalid.error("the names are too long to repeat at every tile; shorten them"));
    }
    let mut points = PositionList::default();
    for ((base, _), tiling) in bases.into_iter().zip(tilings) {
        let Some(Tiling { tiles, is_absolute }) = tiling else {
            points.push(base)?;
            continue;
        };
        let (x, y) = if *is_absolute { Some((0.0, 0.0)) } else { base.x.zip(base.y) }
            .ok_or_else(|| Invalid.error("a relative grid_plan needs a position with x and y"))?;
        for (tile, [dx, dy]) in tiles {
            points
                .push(Point::new(join(&base.label, tile), [Some(x + dx), Some(y + dy), base.z]))?;
        }
    }
    Ok(points)
}

fn point(position: &Value) -> Result<Point> {
    let keys =
        position.as_object().ok_or_else(|| Invalid.error("write it as {x: 1, y: 2}"))?.keys();
    for key in keys.filter(|key| !COORDINATES.contains(&key.as_str())) {
        if COORDINATES.contains(&key.trim().to_lowercase().as_str()) {
            return Err(Invalid.error(text::unknown("key", key, COORDINATES)));
        }
    }
    let [x, y, z] = COORDINATES.map(|key| optional(position, key));
    Ok(Point::new(name(&position["name"]), [x?, y?, z?]))
}

/// A place relative to another.
fn offset(place: &Value) -> Result<Xy> {
    Ok([optional(place, "x")?.unwrap_or(0.0), optional(place, "y")?.unwrap_or(0.0)])
}

fn plate(plan: &Value, tiler: &mut Tiler) -> Result<Vec<Point>> {
    let described = &plan["plate"];
    let plate = if described.is_object() {
        let pitch = pair(described, "well_spacing")?.map(|mm| mm * 1e3);
        let grid =
            Grid::snake(required(described, "rows")?, required(described, "columns")?, pitch)?;
        if grid.len() > 1 && pitch.contains(&0.0) {
            return Err(Invalid.error("the plate needs its `well_spacing`"));
        }
        Plate { rows: grid.rows, columns: grid.columns, pitch }
    } else {
        // useq has its own figures for two of the plates that no standard fixes.
        match name(described).trim_end_matches("-well").parse().unwrap_or(0) {
            12 => Plate { pitch: [26_000.0; 2], ..Plate::with_wells(12)? },
            24 => Plate { pitch: [19_000.0; 2], ..Plate::with_wells(24)? },
            wells => Plate::with_wells(wells)?,
        }
    };
    list(&plan["a1_center_xy"], "a1_center_xy")?;
    let [x, y] = pair(plan, "a1_center_xy")?;
    let (sin, cos) = optional(plan, "rotation")?.unwrap_or(0.0).to_radians().sin_cos();
    let selected = &plan["selected_wells"];
    if selected.is_null() {
        return Ok(Vec::new());
    }
    let (rows, columns) =
        (list(&selected[0], "selected_wells")?, list(&selected[1], "selected_wells")?);
    if rows.len() != columns.len() {
        return Err(Invalid.error("`selected_wells` must list as many rows as columns"));
    }
    let within = &plan["well_points_plan"];
    let offsets = if ["rows", "width", "num_points"].iter().any(|key| !within[key].is_null()) {
        let round = match described.is_object() {
            true => described["circular_wells"] != false,
            false => plate.rows * plate.columns < 384,
        };
        tiler.expand(within, round).map_err(|error| error.within("well_points_plan"))?.tiles
    } else if ["top", "vertices"].iter().any(|key| !within[key].is_null()) {
        return Err(Invalid.error("the `well_points_plan` must be relative to each well"));
    } else {
        vec![(String::new(), offset(within)?)]
    };
    check_count(rows.len() as f64 * offsets.len() as f64)?;
    let index = |value: &Value, count: usize| match number(value)? {
        index if index.fract() == 0.0 && (0.0..count as f64).contains(&index) => Ok(index as usize),
        index => {
            Err(Invalid.error(format!("`selected_wells` has {index}, which is off the plate")))
        }
    };
    let mut points = Vec::new();
    for (row, column) in rows.iter().zip(columns) {
        let well = (index(row, plate.rows)?, index(column, plate.columns)?);
        let (u, v) = (well.1 as f64 * plate.pitch[0], -(well.0 as f64) * plate.pitch[1]);
        // The tiles follow the camera, which does not turn with the plate.
        for (tile, [dx, dy]) in &offsets {
            let at = [Some(x + u * cos - v * sin + dx), Some(y + u * sin + v * cos + dy), None];
            points.push(Point::new(join(&Plate::name(well), tile), at));
        }
    }
    Ok(points)
}
