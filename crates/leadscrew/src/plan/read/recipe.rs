//! Plans: TOML that describes a plate or a line, a grid at each place, and a stack at each tile,
//! in some channels, at some times and on a focus map.

use std::sync::Arc;

use super::reading::Reading;
use crate::files::{Document, Node};
use crate::plan::generate::{Grid, Plate, Series, Tiles, join, tile_step};
use crate::plan::list::check_count;
use crate::plan::teaching::PlateReport;
use crate::plan::{COORDINATES, Channel, FocusFit, FocusMap, Point, PositionList, TimePoint};
use crate::{Result, Unit, parse_duration};

const SECTIONS: [&str; 4] = ["plate", "line", "grid", "stack"];
/// As keys, these may also begin the title of a table.
const FURTHER: [&str; 3] = ["channels", "time", "focus"];

/// Whether the first line that says anything is TOML's: a table's name, or a key and a value.
pub(super) fn is_recipe(text: &str) -> bool {
    let first = text.lines().map(str::trim).find(|line| !line.is_empty() && !line.starts_with('#'));
    let first = first.unwrap_or_default();
    let name =
        first.trim_start_matches('[').split([']', '=', '.']).next().unwrap_or_default().trim();
    first.contains(['[', '=']) && (name == "version" || SECTIONS.contains(&name))
        || first.starts_with('[') && FURTHER.contains(&name)
}

pub(super) fn read(text: &str, reading: &mut Reading<'_>) -> Result<()> {
    reading.check_options("a plan", None, &[])?;
    let document = Document::parse(text)?;
    let root = document.root(&[&SECTIONS[..], &FURTHER].concat())?;
    let centre = root.get("grid").and_then(|grid| grid.get("center"));
    let centre =
        centre.map(|centre| place(centre).map(|at| Series::one(Point::new("", at)))).transpose()?;
    let mut bases =
        [root.read("plate", |node| plate(node, reading))?, root.read("line", line)?, centre]
            .into_iter()
            .flatten();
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
    let needs_own_map = reading.options.focus_map.is_none() && reading.wanted[2];
    let own_map = if needs_own_map { root.read("focus", focus_map)? } else { None };
    // Without a focus map, `from` and `to` are the only heights that the places have.
    let counts_from_map = (reading.options.focus_map.is_some() || own_map.is_some())
        && root.get("stack").is_some_and(|stack| stack.get("from").is_none());
    let is_relative = first.z.is_some() || counts_from_map;
    let slices = root.read("stack", |node| stack(node, is_relative))?;
    let is_absolute = slices.is_some() && !is_relative;
    let slices = slices.unwrap_or_else(|| Series::one((String::new(), 0.0)));
    let channels = root.read("channels", channels)?.unwrap_or_else(|| vec![None]);
    let rounds = root.read("time", time)?.unwrap_or_else(|| Series::one(None));
    let sizes = [rounds.len, places.len, tiles.len, channels.len(), slices.len];
    check_count(sizes.iter().map(|size| *size as f64).product())?;

    for round in rounds.iter() {
        for (place, (tile, [dx, dy])) in
            places.iter().flat_map(|own| tiles.iter().map(move |tile| (own.clone(), tile)))
        {
            for (channel, (slice, dz)) in
                channels.iter().flat_map(|own| slices.iter().map(move |slice| (own, slice)))
            {
                let label = join(&join(&place.label, &tile), &slice);
                let focus = reading.focus(place.z).or(own_map.is_some().then_some(0.0));
                let z = if is_absolute { Some(dz) } else { focus };
                let point =
                    Point::new(label, [place.x.map(|x| x + dx), place.y.map(|y| y + dy), z]);
                let point = point.defocused(if is_absolute { 0.0 } else { dz });
                let point = round.into_iter().fold(point, Point::with_time_point);
                reading.push(channel.iter().cloned().try_fold(point, Point::with_channel)?)?;
            }
        }
    }
    own_map.iter().try_for_each(|map| reading.list.focus(map))
}

fn focus_map(node: Node<'_>) -> Result<FocusMap> {
    node.only(&["fit", "taught"])?;
    let mut taught = PositionList::default();
    for point in node.require("taught", Node::entries)? {
        point.with(|point| taught.push(Point::new(point.key, place(point)?)))?;
    }
    FocusMap::new(&taught, node.read("fit", |fit| fit.text()?.parse())?.unwrap_or_default())
}

fn channels(node: Node<'_>) -> Result<Vec<Option<Arc<Channel>>>> {
    let channel = |node: Node<'_>| {
        let set =
            |channel: Channel, own: Node<'_>| own.with(|own| channel.with(own.key, &own.text()?));
        Ok(Some(Arc::new(node.entries()?.into_iter().try_fold(Channel::new(node.key), set)?)))
    };
    match node.entries()? {
        none if none.is_empty() => {
            Err(node.error("name a channel, as in GFP = { lamp = \"50ms\" }"))
        }
        all => all.into_iter().map(channel).collect(),
    }
}

fn time(node: Node<'_>) -> Result<Series<Option<TimePoint>>> {
    node.only(&["interval", "points"])?;
    let interval = node.require("interval", |interval| parse_duration(&interval.text()?))?;
    match node.require("points", Node::whole)? {
        0 => Err(node.error("it needs 1 point or more")),
        count => {
            Ok(Series::new(count as usize, move |index| Some(TimePoint::every(interval, index))))
        }
    }
}

fn length(node: Node<'_>) -> Result<f64> {
    node.quantity(None)?.in_unit(Unit::Micrometre)
}

fn place(node: Node<'_>) -> Result<[Option<f64>; 3]> {
    node.only(&COORDINATES)?;
    let [x, y, z] = COORDINATES.map(|key| node.read(key, length));
    Ok([x?, y?, z?])
}

fn plate(node: Node<'_>, reading: &mut Reading<'_>) -> Result<Series<Point>> {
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
    let mut report = PlateReport::new(plate, &taught, heights > 0, &locate);
    if taught.len() > 3 && heights > 0 {
        let mut wells = PositionList::default();
        taught
            .iter()
            .try_for_each(|(well, at)| wells.push(Point::new(Plate::name(*well), at.map(Some))))?;
        let tilt = FocusMap::new(&wells, FocusFit::Plane)?;
        report.outlier = tilt.report().outlier;
        reading.list.1.extend(tilt.doubt);
    }
    reading.list.2.plate = Some(report);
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

fn stack(node: Node<'_>, has_height: bool) -> Result<Series<(String, f64)>> {
    let [first, last] = if has_height { ["below", "above"] } else { ["from", "to"] };
    if node.only(&["from", "to", "below", "above", "step"])?.only(&[first, last, "step"]).is_err() {
        return Err(
            node.error("use `below` and `above` where the places have a z, else `from` and `to`; [focus] or --focus-map gives them one")
        );
    }
    let from = node.require(first, length)? * if has_height { -1.0 } else { 1.0 };
    let (to, step) = (node.require(last, length)?, node.require("step", length)?.abs());
    if step == 0.0 {
        return Err(node.error("`step` must not be 0"));
    }
    let count = ((to - from).abs() / step + 1e-9).floor() + 1.0;
    check_count(count)?;
    let slice = move |i: usize| (format!("z{}", i + 1), from + i as f64 * step.copysign(to - from));
    Ok(Series::new(count as usize, slice))
}
