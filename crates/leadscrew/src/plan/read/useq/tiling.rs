//! useq's plans for several points: grids, polygons and random points. A plan's keys tell its kind.

use std::f64::consts::TAU;

use rand_mt::Mt;
use serde_json::Value;

use super::polygon::Polygon;
use crate::ErrorKind::Invalid;
use crate::plan::generate::{Grid, Path, Series, Tiles, Xy, tile_step};
use crate::plan::read::reading::Reading;
use crate::plan::read::tree::{list, number, optional, pair, required, switch, word};
use crate::plan::{Point, order};
use crate::{Profile, Result};

/// The steps of geometry that one file may ask for: about a second's worth.
const MOST_STEPS: f64 = 3e8;
/// useq gives up looking for random points that do not overlap after drawing this many.
const MOST_DRAWS: usize = 10_000;
/// The most random points in one file, since ordering them takes time.
const MOST_RANDOM: f64 = 100_000.0;
/// The keys of all kinds of plan.
const KEYS: &str = "fov_width fov_height overlap mode rows columns relative_to width height top left \
    bottom right vertices convex_hull offset num_points max_width max_height shape random_seed \
    allow_overlap order start_at";

/// The well that a plan lies in.
#[derive(Clone, Copy)]
pub(super) struct Well {
    pub size: Option<Xy>,
    pub is_round: bool,
}

pub(super) struct Tiling {
    /// Each tile's name and place: on the stage if `is_absolute`, and otherwise from a position.
    pub tiles: Tiles,
    pub is_absolute: bool,
}

/// Expands the plans of one file, and refuses to work long at them.
#[derive(Default)]
pub(super) struct Tiler {
    steps: f64,
    random_points: f64,
}

impl Tiler {
    pub fn spend(&mut self, steps: f64) -> Result<()> {
        self.steps += steps;
        match self.steps <= MOST_STEPS {
            true => Ok(()),
            false => Err(Invalid.error("it would take too long to work out; split the sequence")),
        }
    }

    pub fn expand(
        &mut self,
        plan: &Value,
        well: Option<Well>,
        reading: &mut Reading<'_>,
    ) -> Result<Tiling> {
        super::check_keys(plan, KEYS, reading)?;
        let has = |key: &str| !plan[key].is_null();
        let field = [optional(plan, "fov_width")?, optional(plan, "fov_height")?];
        if has("num_points") {
            return Ok(Tiling {
                tiles: self.scatter(plan, field, well, reading)?,
                is_absolute: false,
            });
        }
        let (size, overlap) = (field.map(|size| size.unwrap_or(1.0)), pair(plan, "overlap")?);
        let (dx, dy) = (tile_step(size[0], overlap[0])?, tile_step(size[1], overlap[1])?);
        let polygon = has("vertices").then(|| self.polygon(plan)).transpose()?;
        let edges = match &polygon {
            Some(polygon) => Some((polygon.bounds(), size)),
            None if has("top") => {
                let [left, right, bottom, top] =
                    ["left", "right", "bottom", "top"].map(|key| required(plan, key));
                Some(([[left?, right?], [bottom?, top?]], field.map(Option::unwrap_or_default)))
            }
            None => None,
        };
        let steps = |length: f64, step: f64| (length / step - 1e-9).ceil().max(0.0);
        let (rows, columns, corner) = match edges {
            Some(([[left, right], [bottom, top]], [width, height])) => (
                steps((top - bottom).abs() - height, dy) + 1.0,
                steps((right - left).abs() - width, dx) + 1.0,
                Some([left.min(right) + width / 2.0, top.max(bottom) - height / 2.0]),
            ),
            None if has("width") => {
                (steps(required(plan, "height")?, dy), steps(required(plan, "width")?, dx), None)
            }
            None => (required(plan, "rows")?, required(plan, "columns")?, None),
        };
        let modes = ["row_wise_snake", "row_wise", "column_wise", "column_wise_snake", "spiral"];
        let path = match word(plan, "mode", &modes)? {
            "spiral" => Path::Spiral,
            mode => Path::Lanes {
                by_column: mode.starts_with("column"),
                snake: mode.ends_with("snake"),
            },
        };
        let grid = Grid { path, ..Grid::snake(rows, columns, [dx, -dy])? };
        let centred = word(plan, "relative_to", &["center", "top_left"])? == "center";
        let origin = corner.unwrap_or(if centred { grid.centred() } else { [0.0; 2] });
        let corners = plan["vertices"].as_array().map_or(0, Vec::len);
        self.spend(rows * columns * (50 + corners) as f64)?;
        let covers = |at: Xy| polygon.as_ref().is_none_or(|polygon| polygon.touches(at, size));
        if field[0].is_none() && grid.columns > 1 || field[1].is_none() && grid.rows > 1 {
            reading.warn(
                "a grid has no field size, so its tiles are 1 um apart; add fov_width and \
                 fov_height to it, or leave it out with --skip-grids",
            );
        }
        Ok(Tiling { tiles: grid.tiles(origin, covers), is_absolute: corner.is_some() })
    }

    fn polygon(&mut self, plan: &Value) -> Result<Polygon> {
        let corner = |corner: &Value| match list(corner, "vertices")? {
            [x, y] => Ok([number(x)?, number(y)?]),
            _ => Err(Invalid.error("each of the `vertices` must be an x and a y")),
        };
        let corners = list(&plan["vertices"], "vertices")?;
        self.spend(4.0 * (corners.len() as f64).powi(2))?;
        let mut polygon = Polygon::new(corners.iter().map(corner).collect::<Result<_>>()?)?;
        if let Some(offset) = optional(plan, "offset")?.filter(|offset| *offset != 0.0) {
            polygon = polygon.enlarged(offset)?;
        }
        Ok(if switch(plan, "convex_hull", false)? { polygon.convex_hull() } else { polygon })
    }

    /// A seed gives the points that it gives in useq, which draws them from NumPy's generator.
    fn scatter(
        &mut self,
        plan: &Value,
        field: [Option<f64>; 2],
        well: Option<Well>,
        reading: &mut Reading<'_>,
    ) -> Result<Tiles> {
        let whole = |key: &str, least: f64| match required(plan, key)? {
            n if n.fract() == 0.0 && (least..=u32::MAX.into()).contains(&n) => Ok(n),
            n => Err(Invalid.error(format!("`{key}` cannot be {n}"))),
        };
        let count = whole("num_points", 1.0)?;
        self.random_points += count;
        if self.random_points > MOST_RANDOM {
            return Err(Invalid.error(format!(
                "a file may ask for at most {MOST_RANDOM} random points; split the sequence"
            )));
        }
        let is_seeded = !plan["random_seed"].is_null();
        if !is_seeded {
            reading
                .warn("the random points have no random_seed; 0 is used, so that a run can resume");
        }
        let mut random = Mt::new(if is_seeded { whole("random_seed", 0.0)? as u32 } else { 0 });
        let mut uniform = || {
            let (high, low) = (random.next_u32() >> 5, random.next_u32() >> 6);
            (f64::from(high) * 2_f64.powi(26) + f64::from(low)) / 2_f64.powi(53)
        };
        let mut extent = |key: &str, axis: usize| match (plan.get(key), well.and_then(|w| w.size)) {
            (None, _) => {
                reading.warn("random points have no max_width or max_height, so 1 um is used");
                Ok(1.0)
            }
            (Some(all), Some(size)) if all == ".inf" || all == "inf" => {
                Ok(size[axis] - field[axis].unwrap_or(0.1))
            }
            _ => required(plan, key),
        };
        let (width, height) = (extent("max_width", 0)?, extent("max_height", 1)?);
        let is_round = well.is_none_or(|well| well.is_round);
        let shapes = if is_round { ["ellipse", "rectangle"] } else { ["rectangle", "ellipse"] };
        let is_ellipse = word(plan, "shape", &shapes)? == "ellipse";
        let mut draw = || {
            let (u, v) = (uniform(), uniform());
            if !is_ellipse {
                return [(u - 0.5) * width, (v - 0.5) * height];
            }
            let (sin, cos) = (uniform() * TAU).sin_cos();
            [u * cos * width / 2.0, v * sin * height / 2.0]
        };

        let start = &plan["start_at"];
        let mut places =
            Vec::from_iter(start.is_object().then(|| super::offset(start)).transpose()?);
        let (count, wanted) = (count as usize, count as usize - places.len());
        let may_overlap = switch(plan, "allow_overlap", true)?;
        if !may_overlap && field.contains(&None) {
            reading.warn("`allow_overlap` is not obeyed, since it needs fov_width and fov_height");
        }
        match field[0].zip(field[1]).filter(|_| !may_overlap) {
            None => places.extend((0..wanted).map(|_| draw())),
            Some((dx, dy)) => {
                for _ in 0..MOST_DRAWS.next_multiple_of(wanted.max(1)) {
                    if places.len() == count {
                        break;
                    }
                    self.spend(places.len() as f64 + 10.0)?;
                    let [x, y] = draw();
                    if places.iter().all(|at| (x - at[0]).abs() >= dx || (y - at[1]).abs() >= dy) {
                        places.push([x, y]);
                    }
                }
            }
        }
        if places.len() < count {
            let fit = places.len();
            reading.warn(&format!("only {fit} of {count} random points fit without overlap"));
        }

        let route: Vec<_> = match plan.get("order") {
            Some(order) if order.is_null() || order == "random" => (0..places.len()).collect(),
            _ => {
                let point = |&[x, y]: &Xy| Point::new("", [Some(x), Some(y), None]);
                order::fastest(&Vec::from_iter(places.iter().map(point)), [Profile::default(); 3])?
            }
        };
        Ok(Series::new(route.len(), move |i| (format!("p{}", route[i] + 1), places[route[i]])))
    }
}
