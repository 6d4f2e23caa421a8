//! useq's plate plans.

use leadscrew_protocol::text;
use serde_json::Value;

use super::tiling::{Tiler, Well};
use super::{check_keys, offset};
use crate::ErrorKind::Invalid;
use crate::Result;
use crate::plan::Point;
use crate::plan::generate::{Grid, Plate, Series, join};
use crate::plan::list::check_count;
use crate::plan::read::reading::{self, Reading};
use crate::plan::read::tree::{list, name, number, optional, pair, required, switch};

/// The plates that useq knows: name, rows, columns, pitch and well size in mm, and whether the
/// wells are round. It has its own figures for the plates that no standard fixes.
const PLATES: [(&str, usize, usize, f64, f64, bool); 9] = [
    ("6-well", 2, 3, 39.12, 34.8, true),
    ("12-well", 3, 4, 26.0, 22.0, true),
    ("24-well", 4, 6, 19.0, 15.6, true),
    ("48-well", 6, 8, 13.0, 11.1, true),
    ("96-well", 8, 12, 9.0, 6.4, true),
    ("384-well", 16, 24, 4.5, 3.4, false),
    ("1536-well", 32, 48, 2.25, 1.7, false),
    ("coverslip-18mm-square", 1, 1, 0.0, 18.0, false),
    ("coverslip-22mm-square", 1, 1, 0.0, 22.0, false),
];

/// The points of each selected well.
pub(super) fn wells(
    plan: &Value,
    tiler: &mut Tiler,
    reading: &mut Reading<'_>,
) -> Result<Series<Point>> {
    check_keys(plan, "plate a1_center_xy rotation selected_wells well_points_plan", reading)?;
    let (plate, well) = plate(&plan["plate"])?;
    list(&plan["a1_center_xy"], "a1_center_xy")?;
    let [x, y] = pair(plan, "a1_center_xy")?;
    let (sin, cos) = radians(&plan["rotation"]).map_err(|e| e.within("rotation"))?.sin_cos();
    let selected = select(plan.get("selected_wells"), plate);
    let selected = selected.map_err(|error| error.within("selected_wells"))?;

    let within = &plan["well_points_plan"];
    let has_any = |keys: &[&str]| keys.iter().any(|key| !within[key].is_null());
    let tiles = if has_any(&["top", "vertices"]) {
        return Err(Invalid.error("the `well_points_plan` must be relative to each well"));
    } else if !has_any(&["rows", "columns", "width", "height", "num_points"]) {
        if optional(within, "z")?.is_some_and(|z| z != 0.0) {
            reading.warn("the `z` of the `well_points_plan` is not used: a plate leaves z alone");
        }
        Series::one((String::new(), offset(within)?))
    } else if reading.options.skip_grids {
        Series::one((String::new(), [0.0; 2]))
    } else {
        tiler.expand(within, Some(well), reading).map_err(|e| e.within("well_points_plan"))?.tiles
    };
    check_count(selected.len as f64 * tiles.len as f64)?;
    Ok(Series::new(selected.len * tiles.len, move |index| {
        let (well, (tile, [dx, dy])) =
            (selected.get(index / tiles.len), tiles.get(index % tiles.len));
        let (u, v) = (well.1 as f64 * plate.pitch[0], -(well.0 as f64) * plate.pitch[1]);
        // The tiles follow the camera, which does not turn with the plate.
        let at = [Some(x + u * cos - v * sin + dx), Some(y + u * sin + v * cos + dy), None];
        Point::new(join(&Plate::name(well), &tile), at)
    }))
}

fn plate(described: &Value) -> Result<(Plate, Well)> {
    if !described.is_object() {
        let name = name(described);
        let known = PLATES.iter().find(|row| row.0 == name || row.0 == format!("{name}-well"));
        let &(_, rows, columns, pitch, size, is_round) = known
            .ok_or_else(|| Invalid.error(text::unknown("plate", &name, PLATES.map(|row| row.0))))?;
        let well = Well { size: Some([size * 1e3; 2]), is_round };
        return Ok((Plate { rows, columns, pitch: [pitch * 1e3; 2] }, well));
    }
    let lengths = |key| pair(described, key).map(|pair| pair.map(|mm| mm * 1e3));
    let (pitch, size) = (lengths("well_spacing")?, lengths("well_size")?);
    let grid = Grid::snake(required(described, "rows")?, required(described, "columns")?, pitch)?;
    if grid.columns > 1 && pitch[0] == 0.0 || grid.rows > 1 && pitch[1] == 0.0 {
        return Err(Invalid.error("the plate needs its `well_spacing`"));
    }
    let size = Some(size).filter(|size| !size.contains(&0.0));
    let well = Well { size, is_round: switch(described, "circular_wells", true)? };
    Ok((Plate { rows: grid.rows, columns: grid.columns, pitch }, well))
}

/// From degrees, from text such as `5 deg` or `0.1rad`, or from a matrix.
fn radians(rotation: &Value) -> Result<f64> {
    match rotation {
        Value::Null => Ok(0.0),
        Value::String(text) => match text.trim_end().strip_suffix("rad") {
            Some(radians) => reading::number(radians),
            None => {
                let marks = ["degrees", "deg", "°", "˚"];
                let bare = marks.iter().find_map(|mark| text.trim_end().strip_suffix(mark));
                reading::number(bare.unwrap_or(text)).map(f64::to_radians)
            }
        },
        Value::Array(rows) => {
            let cells = rows.iter().flat_map(|row| as_list(row).iter().map(number));
            match cells.collect::<Result<Vec<_>>>()?[..] {
                [cos, _, sin, _] => Ok(sin.atan2(cos)),
                _ => Err(Invalid.error("a matrix must have 4 numbers")),
            }
        }
        degrees => number(degrees).map(f64::to_radians),
    }
}

/// A list, or a lone value as a list of one.
fn as_list(value: &Value) -> &[Value] {
    value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice)
}

/// The wells that NumPy gives for an index of rows, and perhaps one of columns.
fn select(index: Option<&Value>, plate: Plate) -> Result<Series<(usize, usize)>> {
    let whole_rows = |rows: Vec<usize>| {
        check_count(rows.len() as f64 * plate.columns as f64)?;
        let count = rows.len() * plate.columns;
        Ok(Series::new(count, move |i| (rows[i / plate.columns], i % plate.columns)))
    };
    // useq takes a missing index for all wells, and a null or a bare 0 for none.
    let Some(index) = index else { return whole_rows((0..plate.rows).collect()) };
    let (rows, columns) = match as_list(index) {
        _ if index.is_null() || index == 0 => return whole_rows(Vec::new()),
        [] => return whole_rows(Vec::new()),
        [rows] => return whole_rows(indices(rows, plate.rows)?.concat()),
        [rows, columns] => (indices(rows, plate.rows)?, indices(columns, plate.columns)?),
        _ => return Err(Invalid.error("give the rows, then the columns, as [[0, 1], [0, 1]]")),
    };
    // A length of one is repeated to match the other.
    let common = |a: usize, b: usize| match (a, b) {
        (1, length) | (length, 1) => Ok(length),
        _ if a == b => Ok(a),
        _ => Err(Invalid.error("list as many rows as columns, or only one of either")),
    };
    let (height, width) =
        (common(rows.len(), columns.len())?, common(rows[0].len(), columns[0].len())?);
    check_count(height as f64 * width as f64)?;
    Ok(Series::new(height * width, move |i| {
        let pick = |all: &[Vec<usize>]| all[i / width % all.len()][i % width % all[0].len()];
        (pick(&rows), pick(&columns))
    }))
}

/// A number, a list, a mask or a list of lists, as a rectangle of at least one line. Each index is
/// below `count`, and a negative one counts from there.
fn indices(value: &Value, count: usize) -> Result<Vec<Vec<usize>>> {
    let index = |value: &Value| match number(value)? {
        index if index.fract() == 0.0 && (-(count as f64)..count as f64).contains(&index) => {
            Ok(index.rem_euclid(count as f64) as usize)
        }
        index => Err(Invalid.error(format!("{index:?} is off the plate; they count from 0"))),
    };
    let line = |items: &[Value]| items.iter().map(index).collect::<Result<Vec<_>>>();
    match as_list(value) {
        mask if mask.len() == count && mask.iter().all(Value::is_boolean) => {
            Ok(vec![(0..count).filter(|index| mask[*index] == true).collect()])
        }
        lines @ [Value::Array(first), ..] => {
            let fits = |line: &Value| line.as_array().is_some_and(|line| line.len() == first.len());
            match lines.iter().all(fits) {
                true => lines.iter().map(|items| line(as_list(items))).collect(),
                false => Err(Invalid.error("its inner lists must be equally long")),
            }
        }
        items => Ok(vec![line(items)?]),
    }
}
