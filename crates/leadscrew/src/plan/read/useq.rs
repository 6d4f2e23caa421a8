//! useq-schema sequences: their positions, grids and plates. Rows advance towards negative y.

use leadscrew_protocol::text;
use serde_json::Value;

use super::ReadOptions;
use super::tree::{list, name, number, optional, required};
use crate::ErrorKind::{Invalid, Unsupported};
use crate::Result;
use crate::plan::generate::{Grid, Plate, Xy, join, tile_step};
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
    let mut bases = Vec::new();
    if positions.is_object() {
        bases.extend(plate(positions)?.into_iter().map(|well| (well, &Value::Null)));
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

    let mut count = 0.0;
    let mut tiled = Vec::new();
    for (base, own) in bases {
        let plan = if own.is_null() { &tree["grid_plan"] } else { own };
        let tiling = (!plan.is_null() && !options.skip_grids).then(|| tiling(plan));
        let tiling = tiling.transpose().map_err(|error| error.within("grid_plan"))?;
        count += tiling.as_ref().map_or(1, |tiling| tiling.grid.len()) as f64;
        tiled.push((base, tiling));
    }
    check_count(count)?;
    let mut points = PositionList::default();
    for (base, tiling) in tiled {
        let Some(Tiling { grid, origin, is_absolute }) = tiling else {
            points.push(base)?;
            continue;
        };
        let (x, y) = if is_absolute { Some((0.0, 0.0)) } else { base.x.zip(base.y) }
            .ok_or_else(|| Invalid.error("a relative grid_plan needs a position with x and y"))?;
        for (tile, [dx, dy]) in grid.tiles(origin) {
            points
                .push(Point::new(join(&base.label, &tile), [Some(x + dx), Some(y + dy), base.z]))?;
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

struct Tiling {
    grid: Grid,
    /// The first tile: on the stage if `is_absolute`, and otherwise from each position.
    origin: Xy,
    is_absolute: bool,
}

/// One number for both directions, or one for each.
fn pair(map: &Value, key: &str) -> Result<Xy> {
    match map[key].as_array().map(Vec::as_slice) {
        Some([x, y]) => Ok([number(x)?, number(y)?]),
        _ => Ok([optional(map, key)?.unwrap_or(0.0); 2]),
    }
}

fn tiling(plan: &Value) -> Result<Tiling> {
    let has = |key: &str| !plan[key].is_null();
    if has("vertices") || has("num_points") || plan["mode"] == "spiral" {
        return Err(
            Unsupported.error("polygons, random points and spirals are not read; list the points")
        );
    }
    let (field, overlap) =
        ([optional(plan, "fov_width")?, optional(plan, "fov_height")?], pair(plan, "overlap")?);
    let [dx, dy] = [0, 1].map(|i| tile_step(field[i].unwrap_or(1.0), overlap[i]));
    let (dx, dy) = (dx?, dy?);
    let steps = |length: f64, step: f64| (length / step - 1e-9).ceil().max(0.0);
    let (rows, columns, corner) = if has("top") {
        let [top, bottom, left, right] =
            ["top", "bottom", "left", "right"].map(|key| required(plan, key));
        let (top, bottom, left, right) = (top?, bottom?, left?, right?);
        let [width, height] = field.map(|size| size.unwrap_or(0.0));
        (
            steps((top - bottom).abs() - height, dy) + 1.0,
            steps((right - left).abs() - width, dx) + 1.0,
            Some([left.min(right) + width / 2.0, top.max(bottom) - height / 2.0]),
        )
    } else if has("width") {
        (steps(required(plan, "height")?, dy), steps(required(plan, "width")?, dx), None)
    } else {
        (required(plan, "rows")?, required(plan, "columns")?, None)
    };
    let modes = ["row_wise_snake", "row_wise", "column_wise", "column_wise_snake"];
    let mode = word(plan, "mode", &modes)?;
    let grid = Grid {
        by_column: mode.starts_with("column"),
        snake: mode.ends_with("snake"),
        ..Grid::snake(rows, columns, [dx, -dy])?
    };
    let centred = word(plan, "relative_to", &["center", "top_left"])? == "center";
    let origin = corner.unwrap_or(if centred { grid.centred() } else { [0.0; 2] });
    Ok(Tiling { grid, origin, is_absolute: corner.is_some() })
}

/// One of `words`, by default the first.
fn word<'a>(map: &Value, key: &str, words: &[&'a str]) -> Result<&'a str> {
    let found = words.iter().find(|word| map[key].is_null() || map[key] == **word);
    found.copied().ok_or_else(|| Invalid.error(text::unknown(key, &name(&map[key]), words)))
}

fn plate(plan: &Value) -> Result<Vec<Point>> {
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
    let is_grid =
        ["rows", "width", "num_points", "vertices"].iter().any(|key| !within[key].is_null());
    let offsets: Vec<_> = if is_grid {
        let Tiling { grid, origin, .. } =
            tiling(within).map_err(|e| e.within("well_points_plan"))?;
        grid.tiles(origin).collect()
    } else {
        let [dx, dy] = ["x", "y"].map(|key| optional(within, key));
        vec![(String::new(), [dx?.unwrap_or(0.0), dy?.unwrap_or(0.0)])]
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
        for (tile, [dx, dy]) in &offsets {
            let (u, v) = (well.1 as f64 * plate.pitch[0] + dx, dy - well.0 as f64 * plate.pitch[1]);
            let at = [Some(x + u * cos - v * sin), Some(y + u * sin + v * cos), None];
            points.push(Point::new(join(&Plate::name(well), tile), at));
        }
    }
    Ok(points)
}
