//! Position lists, which travel in the calls themselves: no call names a file.

use serde::{Deserialize, Serialize};

use super::ReadList;
use crate::ErrorKind::Invalid;
use crate::plan::{Point, PositionList, ReadOptions, Run, RunOptions};
use crate::{ByAxis, Result, Rig, parse_duration};

/// So many points fit in one request.
pub(super) const MOST_POINTS: usize = 10_000;

#[derive(Clone, Serialize, Deserialize)]
#[cfg_attr(feature = "_schema", derive(schemars::JsonSchema), schemars(extend("maxItems" = MOST_POINTS)))]
pub struct Points(Vec<Place>);

/// A point, in micrometres.
#[derive(Clone, Serialize, Deserialize)]
#[cfg_attr(feature = "_schema", derive(schemars::JsonSchema), schemars(inline))]
#[serde(deny_unknown_fields)]
struct Place {
    #[serde(default)]
    label: String,
    x: Option<f64>,
    y: Option<f64>,
    z: Option<f64>,
}

impl Points {
    pub(crate) fn into_list(self) -> Result<PositionList> {
        check_count(self.0.len())?;
        let mut list = PositionList::default();
        for Place { label, x, y, z } in self.0 {
            list.push(Point::new(label, [x, y, z]))?;
        }
        Ok(list)
    }
}

fn check_count(count: usize) -> Result<()> {
    match count <= MOST_POINTS {
        true => Ok(()),
        false => Err(Invalid.error(format!(
            "the list has {count} points, and the server takes {MOST_POINTS}; use `leadscrew run`"
        ))),
    }
}

/// A list's points, with the warnings if they were asked for.
#[derive(Clone, Serialize, Deserialize)]
#[cfg_attr(feature = "_schema", derive(schemars::JsonSchema))]
#[serde(untagged)]
pub enum ListRead {
    Plain(Points),
    WithWarnings { points: Points, warnings: Vec<String> },
}

impl ReadList {
    pub fn read(self) -> Result<ListRead> {
        let bytes = data_encoding::BASE64.decode(self.content.as_bytes());
        let bytes =
            bytes.map_err(|why| Invalid.error(format!("`content` is not Base64: {why}")))?;
        let Self { unit, decimal_comma, xy_device, z_device, sheet, skip_grids, .. } = self;
        let (units, columns) = (Vec::from_iter(self.units), Vec::from_iter(self.columns));
        let options = ReadOptions {
            unit,
            units,
            decimal_comma,
            columns,
            xy_device,
            z_device,
            sheet,
            skip_grids,
            ..ReadOptions::default()
        };
        let list = PositionList::from_bytes(&bytes, &options)?;
        check_count(list.points().len())?;
        let place = |at: &Point| Place { label: at.label.clone(), x: at.x, y: at.y, z: at.z };
        let points = Points(list.points().iter().map(place).collect());
        Ok(match self.warnings {
            true => ListRead::WithWarnings { points, warnings: list.warnings().to_vec() },
            false => ListRead::Plain(points),
        })
    }
}

#[derive(Serialize, Deserialize)]
#[cfg_attr(feature = "_schema", derive(schemars::JsonSchema))]
pub struct Route {
    points: Points,
    /// The rig's axis for x, y or z, where it has another name.
    #[serde(default)]
    axes: ByAxis<String>,
    /// How long to stay at each point.
    dwell: Option<String>,
    /// Whether to reorder the points by travel time.
    #[serde(default)]
    fastest: bool,
}

impl Route {
    /// The axes that it moves.
    pub(super) fn axes(&self) -> Vec<String> {
        let used = |i: usize| self.points.0.iter().any(|at| [at.x, at.y, at.z][i].is_some());
        let coordinates = ["x", "y", "z"].into_iter().enumerate().filter(|(i, _)| used(*i));
        coordinates
            .map(|(_, name)| self.axes.get(name).map_or(name, String::as_str).into())
            .collect()
    }

    /// Checks the route from where the axes are.
    pub fn plan(self, rig: &Rig) -> Result<(Run, Forecast)> {
        let dwell = self.dwell.as_deref().map(parse_duration).transpose()?.unwrap_or_default();
        let (axes, fastest) = (self.axes.into_iter().collect(), self.fastest);
        let options = RunOptions { axes, dwell, fastest, ..RunOptions::default() };
        let run = Run::new(rig, self.points.into_list()?, options)?;
        let (points, predicted_seconds) = (run.points().len(), run.check()?.as_secs_f64());
        Ok((run, Forecast { points, predicted_seconds }))
    }
}

#[derive(Clone, Copy, Serialize, Deserialize)]
#[cfg_attr(feature = "_schema", derive(schemars::JsonSchema))]
pub struct Forecast {
    pub points: usize,
    pub predicted_seconds: f64,
}

#[derive(Clone, Serialize, Deserialize)]
#[cfg_attr(feature = "_schema", derive(schemars::JsonSchema))]
pub struct RunSummary {
    #[serde(flatten)]
    pub forecast: Forecast,
    /// How long the run took.
    pub seconds: f64,
}
