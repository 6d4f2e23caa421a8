//! useq's plans for several points: grids, polygons and random points. A plan's keys tell its kind.

use std::f64::consts::TAU;

use rand_mt::Mt;
use serde_json::Value;

use super::polygon::Polygon;
use crate::ErrorKind::Invalid;
use crate::plan::generate::{Grid, Path, Xy, tile_step};
use crate::plan::list::check_count;
use crate::plan::read::tree::{list, number, optional, pair, required, word};
use crate::plan::{Point, order};
use crate::{Profile, Result};

/// The steps of geometry that one file may ask for: about a second's worth.
const MOST_STEPS: f64 = 3e8;
/// useq gives up looking for random points that do not overlap after drawing this many.
const MOST_DRAWS: usize = 10_000;

pub(super) struct Tiling {
    /// Each tile's name and place: on the stage if `is_absolute`, and otherwise from a position.
    pub tiles: Vec<(String, Xy)>,
    pub is_absolute: bool,
}

/// Expands the plans of one file, and refuses to work long at them.
#[derive(Default)]
pub(super) struct Tiler {
    steps: f64,
    has_warned: bool,
}

impl Tiler {
    fn spend(&mut self, steps: f64) -> Result<()> {
        self.steps += steps;
        match self.steps <= MOST_STEPS {
            true => Ok(()),
            false => Err(Invalid.error("it would take too long to work out; split the sequence")),
        }
    }

    /// Random points lie in an ellipse if the area is `round`, unless the plan gives a shape.
    pub fn expand(&mut self, plan: &Value, round: bool) -> Result<Tiling> {
        let has = |key: &str| !plan[key].is_null();
        let field = [optional(plan, "fov_width")?, optional(plan, "fov_height")?];
        if has("num_points") {
            return Ok(Tiling { tiles: self.scatter(plan, field, round)?, is_absolute: false });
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
        let tiles = grid.tiles(origin).filter(|tile| covers(tile.1)).collect();
        Ok(Tiling { tiles, is_absolute: corner.is_some() })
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
        Ok(if plan["convex_hull"] == true { polygon.convex_hull() } else { polygon })
    }

    /// A seed gives the points that it gives in useq, which draws them from NumPy's generator.
    fn scatter(
        &mut self,
        plan: &Value,
        field: [Option<f64>; 2],
        round: bool,
    ) -> Result<Vec<(String, Xy)>> {
        let whole = |key: &str, least: f64| match required(plan, key)? {
            n if n.fract() == 0.0 && (least..=u32::MAX.into()).contains(&n) => Ok(n),
            n => Err(Invalid.error(format!("`{key}` cannot be {n}"))),
        };
        let count = whole("num_points", 1.0)?;
        check_count(count)?;
        self.spend(count * 3000.0)?;
        let is_seeded = !plan["random_seed"].is_null();
        if !is_seeded && !std::mem::replace(&mut self.has_warned, true) {
            log::warn!(
                "the random points have no random_seed; 0 is used, so that a run can resume"
            );
        }
        let mut random = Mt::new(if is_seeded { whole("random_seed", 0.0)? as u32 } else { 0 });
        let mut uniform = || {
            let (high, low) = (random.next_u32() >> 5, random.next_u32() >> 6);
            (f64::from(high) * 2_f64.powi(26) + f64::from(low)) / 2_f64.powi(53)
        };
        let extent = |key| plan.get(key).map_or(Ok(1.0), |_| required(plan, key));
        let (width, height) = (extent("max_width")?, extent("max_height")?);
        let shapes = if round { ["ellipse", "rectangle"] } else { ["rectangle", "ellipse"] };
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
        match field[0].zip(field[1]).filter(|_| plan["allow_overlap"] == false) {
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
            log::warn!("only {} of {count} random points fit without overlap", places.len());
        }

        let route = match plan.get("order") {
            Some(order) if order.is_null() || order == "random" => (0..places.len()).collect(),
            _ => {
                let point = |&[x, y]: &Xy| Point::new("", [Some(x), Some(y), None]);
                order::fastest(&Vec::from_iter(places.iter().map(point)), [Profile::default(); 3])?
            }
        };
        Ok(route.into_iter().map(|index| (format!("p{}", index + 1), places[index])).collect())
    }
}
