//! Position lists, which travel in the calls themselves: no call names a file.

use std::sync::Arc;

use leadscrew::plan::{Point, PositionList, ReadOptions, Run, RunOptions};
use leadscrew::{ByAxis, Result, Rig, RigInfo, Unit, parse_duration};
use serde::Deserialize;
use serde_json::{Value as Json, json};

use super::{Caller, Service, answer};
use crate::control::Work;
use crate::invalid;

/// So many points fit in one request.
const MOST_POINTS: usize = 10_000;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct ListFile {
    /// The file's bytes in Base64, since it may be in any encoding.
    content: String,
    unit: Option<Unit>,
    #[serde(default)]
    units: ByAxis<Unit>,
    decimal_comma: Option<bool>,
    #[serde(default)]
    columns: ByAxis<String>,
    xy_device: Option<String>,
    z_device: Option<String>,
    sheet: Option<String>,
    #[serde(default)]
    skip_grids: bool,
    /// Whether to answer with `{points, warnings}`, and not with the points alone.
    #[serde(default)]
    warnings: bool,
}

impl ListFile {
    pub fn read(self) -> Result<Json> {
        let bytes = data_encoding::BASE64.decode(self.content.as_bytes());
        let bytes = bytes.map_err(|error| invalid(format!("`content` is not Base64: {error}")))?;
        let mut options = ReadOptions::default();
        (options.unit, options.decimal_comma) = (self.unit, self.decimal_comma);
        options.units = self.units.into_iter().collect();
        options.columns = self.columns.into_iter().collect();
        (options.xy_device, options.z_device) = (self.xy_device, self.z_device);
        (options.sheet, options.skip_grids) = (self.sheet, self.skip_grids);
        let list = PositionList::from_bytes(&bytes, &options)?;
        check_count(list.points().len())?;
        Ok(match self.warnings {
            true => json!({ "points": list, "warnings": list.warnings() }),
            false => answer(list),
        })
    }
}

fn check_count(count: usize) -> Result<()> {
    match count <= MOST_POINTS {
        true => Ok(()),
        false => Err(invalid(format!(
            "the list has {count} points, and the server takes {MOST_POINTS}; use `leadscrew run`"
        ))),
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Place {
    #[serde(default)]
    label: String,
    x: Option<f64>,
    y: Option<f64>,
    z: Option<f64>,
}

fn list(places: Vec<Place>) -> Result<PositionList> {
    check_count(places.len())?;
    let mut list = PositionList::default();
    for Place { label, x, y, z } in places {
        list.push(Point::new(label, [x, y, z]))?;
    }
    Ok(list)
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct WrittenList {
    points: Vec<Place>,
}

impl WrittenList {
    pub fn write(self) -> Result<Json> {
        Ok(list(self.points)?.to_csv().into())
    }
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Route {
    points: Vec<Place>,
    /// The rig's axis for `x`, `y` or `z`, where it has another name.
    #[serde(default)]
    axes: ByAxis<String>,
    dwell: Option<String>,
    #[serde(default)]
    fastest: bool,
}

impl Route {
    /// The axes that it moves. One that the rig lacks is left for [`Run::new`] to refuse.
    pub fn axes(&self, rig: &RigInfo) -> Vec<String> {
        let used = |i: usize| self.points.iter().any(|at| [at.x, at.y, at.z][i].is_some());
        let coordinates = ["x", "y", "z"].into_iter().enumerate().filter(|(i, _)| used(*i));
        let axes = coordinates.map(|(_, name)| self.axes.get(name).map_or(name, String::as_str));
        axes.filter_map(|axis| Some(rig.axis(axis).ok()?.name.clone())).collect()
    }

    fn plan(self, rig: &Rig) -> Result<Run> {
        let mut options = RunOptions::default();
        options.dwell = self.dwell.as_deref().map(parse_duration).transpose()?.unwrap_or_default();
        (options.axes, options.fastest) = (self.axes.into_iter().collect(), self.fastest);
        Run::new(rig, list(self.points)?, options)
    }

    pub fn check(self, rig: &Rig) -> Result<Json> {
        let run = self.plan(rig)?;
        Ok(json!({ "points": run.points().len(), "predicted_seconds": run.check()?.as_secs_f64() }))
    }
}

/// Visits the points, with progress for watchers.
pub async fn run(
    service: &Arc<Service>,
    route: Route,
    work: &Work,
    caller: &Caller,
) -> Result<Json> {
    let (run, predicted) = service
        .blocking(|s| route.plan(&s.rig).and_then(|run| run.check().map(|time| (run, time))))
        .await?;
    work.check()?;
    (caller.started)();
    let (stopper, client, points) = (run.stopper(), caller.client, run.points().len());
    let mut running = std::pin::pin!(service.blocking(move |s| {
        let (start, progress) = (s.rig.now(), s.monitor.begin_run(client, points, predicted));
        run.execute(|visit| {
            progress.note(visit);
            Ok(())
        })?;
        let [predicted, seconds] = [predicted, s.rig.now() - start].map(|time| time.as_secs_f64());
        Ok(json!({ "points": points, "predicted_seconds": predicted, "seconds": seconds }))
    }));
    tokio::select! {
        result = &mut running => return result,
        () = work.cancelled() => stopper.stop(),
    }
    running.await
}
