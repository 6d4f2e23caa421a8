//! Plans: TOML that describes a plate or a line, a grid at each place, and a stack at each tile.

use super::reading::Reading;
use crate::files::{Document, Node};
use crate::plan::generate::{Grid, Plate, Series, Tiles, join, tile_step};
use crate::plan::list::check_count;
use crate::plan::{COORDINATES, Point};
use crate::{Result, Unit};

const SECTIONS: [&str; 4] = ["plate", "line", "grid", "stack"];

/// Whether the first line that says anything is TOML's: a table's name, or a key and a value.
pub(super) fn is_recipe(text: &str) -> bool {
    let first = text.lines().map(str::trim).find(|line| !line.is_empty() && !line.starts_with('#'));
    let first = first.unwrap_or_default();
    let name =
        first.trim_start_matches('[').split([']', '=', '.']).next().unwrap_or_default().trim();
    first.contains(['[', '=']) && (name == "version" || SECTIONS.contains(&name))
}

pub(super) fn read(text: &str, reading: &mut Reading<'_>) -> Result<()> {
    reading.check_options("a plan", None, &[])?;
    let document = Document::parse(text)?;
    let root = document.root(&SECTIONS)?;
    let centre = root.get("grid").and_then(|grid| grid.get("center"));
    let centre =
        centre.map(|centre| place(centre).map(|at| Series::one(Point::new("", at)))).transpose()?;
    let mut bases =
        [root.read("plate", plate)?, root.read("line", line)?, centre].into_iter().flatten();
    let (places, None) = (bases.next(), bases.next()) else {
        return Err(root.error("give only one of [plate], [line] and the grid's `center`"));
    };
    let places = places.unwrap_or_else(|| Series::one(Point::new("", [None; 3])));
    let first = places.get(0);
    let tiles = root.read("grid", |node| match first.x.zip(first.y) {
        Some(_) => grid(node),
        None => Err(node.error("it needs x and y: give it a `center`, a [plate] or a [line]")),
    })?;
    let tiles = tiles.filter(|_| !reading.options.skip_grids);
    let tiles = tiles.unwrap_or_else(|| Series::one((String::new(), [0.0; 2])));
    let slices = root.read("stack", |node| stack(node, first.z.is_some()))?;
    let slices = slices.unwrap_or_else(|| Series::one((String::new(), None)));
    check_count(places.len as f64 * tiles.len as f64 * slices.len as f64)?;

    for place in places.iter() {
        for (tile, [dx, dy]) in tiles.iter() {
            for (slice, dz) in slices.iter() {
                let z = dz.map(|dz| place.z.unwrap_or(0.0) + dz).or(place.z);
                let label = join(&join(&place.label, &tile), &slice);
                reading.push(Point::new(
                    label,
                    [place.x.map(|x| x + dx), place.y.map(|y| y + dy), z],
                ))?;
            }
        }
    }
    Ok(())
}

fn length(node: Node<'_>) -> Result<f64> {
    node.quantity(None)?.in_unit(Unit::Micrometre)
}

fn place(node: Node<'_>) -> Result<[Option<f64>; 3]> {
    node.only(&COORDINATES)?;
    let [x, y, z] = COORDINATES.map(|key| node.read(key, length));
    Ok([x?, y?, z?])
}

fn plate(node: Node<'_>) -> Result<Series<Point>> {
    node.only(&["wells", "pitch", "select", "rows_towards", "taught"])?;
    let mut plate = node.require("wells", |wells| Plate::with_wells(wells.whole()?))?;
    if let Some(pitch) = node.read("pitch", length)? {
        if pitch <= 0.0 {
            return Err(node.error("`pitch` must be more than 0"));
        }
        plate.pitch = [pitch; 2];
    }
    let (mut taught, mut heights) = (Vec::new(), 0);
    for well in node.require("taught", Node::entries)? {
        let [Some(x), Some(y), z] = place(well)? else { return Err(well.error("give x and y")) };
        taught.push((well.with(|well| plate.well(well.key))?, [x, y, z.unwrap_or(0.0)]));
        heights += usize::from(z.is_some());
    }
    if heights != 0 && heights != taught.len() {
        return Err(node.error("give z for every taught well, or for none"));
    }
    let row_sign = node.read("rows_towards", |side| match &*side.text()? {
        "+y" => Ok(1.0),
        "-y" => Ok(-1.0),
        _ => Err(side.error("must be \"+y\" or \"-y\"")),
    })?;
    // Fewer than three wells fit a plate and its mirror image equally well.
    let row_sign = row_sign.or((taught.len() >= 3).then_some(1.0)).ok_or_else(|| {
        node.error("teach three wells, or say where row B lies from row A: rows_towards = \"+y\" or \"-y\"")
    })?;
    // The columns may run either way, so it is the laid plate that must match `rows_towards`.
    let fits =
        |locate: &dyn Fn(_) -> [f64; 3]| (locate((1, 0))[1] - locate((0, 0))[1]) * row_sign > 0.0;
    let mut locate = plate.align(&taught, row_sign)?;
    if taught.len() == 2 && !fits(&locate) {
        locate = plate.align(&taught, -row_sign)?;
    }
    let all = format!("A1:{}", Plate::name((plate.rows - 1, plate.columns - 1)));
    let wells = node.read("select", |blocks| plate.select(&blocks.text()?))?;
    let wells = wells.map_or_else(|| plate.select(&all), Ok)?;
    Ok(Series::new(wells.len(), move |index| {
        let [x, y, z] = locate(wells[index]);
        Point::new(Plate::name(wells[index]), [Some(x), Some(y), (heights > 0).then_some(z)])
    }))
}

fn line(node: Node<'_>) -> Result<Series<Point>> {
    node.only(&["from", "to", "points"])?;
    let (from, to) = (node.require("from", place)?, node.require("to", place)?);
    let count = node.require("points", Node::whole)?;
    check_count(count.into())?;
    if count < 2 || from.map(|end| end.is_some()) != to.map(|end| end.is_some()) {
        return Err(node.error("it needs 2 points or more, and the same axes in `from` and `to`"));
    }
    let point = move |index: usize| {
        let share = index as f64 / f64::from(count - 1);
        let at = [0, 1, 2].map(|i| from[i].zip(to[i]).map(|(a, b)| a + (b - a) * share));
        Point::new(format!("p{}", index + 1), at)
    };
    Ok(Series::new(count as usize, point))
}

fn grid(node: Node<'_>) -> Result<Tiles> {
    node.only(&["center", "rows", "columns", "field", "overlap"])?;
    let field = node.require("field", |field| match field.list(length)?[..] {
        [width, height] => Ok([width, height]),
        _ => Err(field.error("give a width and a height")),
    })?;
    let overlap = node.read("overlap", |overlap| {
        let percent = overlap.text()?.strip_suffix('%').and_then(|n| n.trim().parse().ok());
        percent.ok_or_else(|| overlap.error("give a percentage, such as \"10%\""))
    })?;
    let [dx, dy] = field.map(|size| tile_step(size, overlap.unwrap_or(0.0)));
    let (rows, columns) =
        (node.require("rows", Node::whole)?, node.require("columns", Node::whole)?);
    let grid = Grid::snake(rows.into(), columns.into(), [dx?, dy?])?;
    Ok(grid.tiles(grid.centred(), |_| true))
}

fn stack(node: Node<'_>, has_height: bool) -> Result<Series<(String, Option<f64>)>> {
    let [first, last] = if has_height { ["below", "above"] } else { ["from", "to"] };
    if node.only(&["from", "to", "below", "above", "step"])?.only(&[first, last, "step"]).is_err() {
        return Err(
            node.error("use `below` and `above` where the places have a z, else `from` and `to`")
        );
    }
    let from = node.require(first, length)? * if has_height { -1.0 } else { 1.0 };
    let (to, step) = (node.require(last, length)?, node.require("step", length)?.abs());
    if step == 0.0 {
        return Err(node.error("`step` must not be 0"));
    }
    let count = ((to - from).abs() / step + 1e-9).floor() + 1.0;
    check_count(count)?;
    let slice =
        move |i: usize| (format!("z{}", i + 1), Some(from + i as f64 * step.copysign(to - from)));
    Ok(Series::new(count as usize, slice))
}
