//! Position lists, which travel in the calls themselves: no call names a file.

use indexmap::IndexSet;
use serde::{Deserialize, Serialize};

use super::ReadList;
use crate::ErrorKind::Invalid;
use crate::plan::{
    Channel, Continuous, Flight, FocusFit, FocusMap, FocusReport, Place, Point, PositionList,
    ReadOptions, Run, RunOptions, Teaching,
};
use crate::{ByAxis, Quantity, Result, Rig, Timing, parse_duration};

/// The most points that one request may hold.
pub(super) const MOST_POINTS: usize = 10_000;

#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "_schema", derive(schemars::JsonSchema), schemars(extend("maxItems" = MOST_POINTS)))]
pub struct Points(Vec<Place>);

impl Points {
    pub(crate) fn into_list(self) -> Result<PositionList> {
        check_count(self.0.len())?;
        let mut list = PositionList::default();
        for (place, number) in self.0.into_iter().zip(1..) {
            let point = Point::try_from(place);
            list.push(point.map_err(|error| error.within(format_args!("row {number}")))?)?;
        }
        Ok(list)
    }
}

/// The points at which somebody has focused, from which every point gets its z.
#[derive(Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "_schema", derive(schemars::JsonSchema))]
#[serde(deny_unknown_fields)]
pub struct Taught {
    points: Points,
    #[serde(default)]
    fit: FocusFit,
}

impl Taught {
    fn fit(self) -> Result<FocusMap> {
        let map = self.points.into_list().and_then(|points| FocusMap::new(&points, self.fit));
        map.map_err(|error| error.within("focus_map"))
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

/// A list's points, with the warnings and the fits if they were asked for.
#[derive(Clone, Serialize, Deserialize)]
#[cfg_attr(feature = "_schema", derive(schemars::JsonSchema))]
#[serde(untagged)]
pub enum ListRead {
    Plain(Points),
    WithWarnings {
        points: Points,
        warnings: Vec<String>,
        #[serde(flatten)]
        teaching: Teaching,
    },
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
            parts: Vec::from_iter(self.parts),
            whole_sequence: self.whole_sequence,
            focus_map: self.focus_map.map(Taught::fit).transpose()?,
            ..ReadOptions::default()
        };
        let list = PositionList::from_bytes(&bytes, &options)?;
        check_count(list.points().len())?;
        let points = Points(list.points().iter().map(Place::from).collect());
        Ok(match self.warnings {
            true => ListRead::WithWarnings {
                points,
                warnings: list.warnings().to_vec(),
                teaching: list.teaching().clone(),
            },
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
    focus_map: Option<Taught>,
    /// The channels to visit each point in, each as `GFP` or `GFP,filter=2,lamp=50ms,z_offset=1um`.
    #[serde(default)]
    channels: Vec<String>,
    /// The shutter to open for each channel's exposure.
    shutter: Option<String>,
    time_lapse: Option<TimeLapse>,
    continuous: Option<Pace>,
}

/// Goes through all the points several times.
#[derive(Serialize, Deserialize)]
#[cfg_attr(feature = "_schema", derive(schemars::JsonSchema), schemars(inline))]
#[serde(deny_unknown_fields)]
struct TimeLapse {
    /// From the start of each round to that of the next.
    interval: String,
    time_points: u32,
}

/// Crosses each straight, evenly spaced row without stopping, at the lowest speed that these allow.
#[derive(Serialize, Deserialize)]
#[cfg_attr(feature = "_schema", derive(schemars::JsonSchema), schemars(inline))]
#[serde(deny_unknown_fields)]
struct Pace {
    speed: Option<String>,
    exposure: Option<String>,
    /// How far the stage may go during an exposure.
    blur: Option<String>,
    /// The most frames that the camera takes in a second.
    frame_rate: Option<f64>,
    /// How far a point's z may be from the one height at which its row is flown.
    z_tolerance: Option<String>,
    /// By default, the best that the controller has.
    timing: Option<Timing>,
}

impl Pace {
    fn read(self) -> Result<Continuous> {
        Ok(Continuous {
            speed: self.speed.map(|speed| Quantity::parse_speed(&speed, None)).transpose()?,
            exposure: self.exposure.as_deref().map(parse_duration).transpose()?,
            blur: self.blur.as_deref().map(str::parse).transpose()?,
            frame_rate: self.frame_rate,
            timing: self.timing,
            z_tolerance: self.z_tolerance.as_deref().map(str::parse).transpose()?,
        })
    }
}

impl Route {
    /// The axes that it moves, among the names of its other parts.
    pub(super) fn axes(&self) -> Vec<String> {
        let used = |i: usize| {
            self.points.0.iter().any(|at| [at.x, at.y, at.z][i].is_some())
                || i == 2 && self.focus_map.is_some()
        };
        let coordinates = ["x", "y", "z"].into_iter().enumerate().filter(|(i, _)| used(*i));
        let own = coordinates.map(|(_, name)| self.axes.get(name).map_or(name, String::as_str));
        let parts = self.points.0.iter().flat_map(|at| at.parts.iter().map(|(name, _)| name));
        let channels = self.channels.iter().filter_map(|text| text.parse::<Channel>().ok());
        let in_channels = channels.flat_map(|channel| channel.parts).map(|(name, _)| name);
        let names = own.chain(parts).map(str::to_owned).chain(in_channels);
        Vec::from_iter(IndexSet::<_>::from_iter(names))
    }

    /// Checks the route from where the axes are.
    pub fn plan(self, rig: &Rig) -> Result<(Run, Forecast)> {
        let options = RunOptions {
            axes: self.axes.into_iter().collect(),
            dwell: self.dwell.as_deref().map(parse_duration).transpose()?.unwrap_or_default(),
            fastest: self.fastest,
            continuous: self.continuous.map(Pace::read).transpose()?,
            shutter: self.shutter,
            ..RunOptions::default()
        };
        let (mut list, map) =
            (self.points.into_list()?, self.focus_map.map(Taught::fit).transpose()?);
        map.iter().try_for_each(|map| list.focus(map))?;
        let channels = self.channels.iter().map(|text| text.parse()).collect::<Result<Vec<_>>>()?;
        let is_repeated = list.points().iter().all(|point| point.channel().is_none());
        check_count(list.points().len() * if is_repeated { channels.len() } else { 1 })?;
        list.add_channels(&channels)?;
        if let Some(TimeLapse { interval, time_points }) = self.time_lapse {
            check_count(list.points().len().saturating_mul(time_points as usize))?;
            list.add_time_lapse(parse_duration(&interval)?, time_points as usize)?;
        }
        let (warnings, focus_map) = (list.warnings().to_vec(), map.map(|map| map.report().clone()));
        let run = Run::new(rig, list, options)?;
        let (points, predicted_seconds) = (run.points().len(), run.check()?.as_secs_f64());
        let flight = run.flight()?;
        Ok((run, Forecast { points, predicted_seconds, flight, focus_map, warnings }))
    }
}

#[derive(Clone, Default, Serialize, Deserialize)]
#[cfg_attr(feature = "_schema", derive(schemars::JsonSchema))]
pub struct Forecast {
    pub points: usize,
    pub predicted_seconds: f64,
    /// How a continuous run will go.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub flight: Option<Flight>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub focus_map: Option<FocusReport>,
    /// What the focus map has doubts about.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub warnings: Vec<String>,
}

#[derive(Clone, Serialize, Deserialize)]
#[cfg_attr(feature = "_schema", derive(schemars::JsonSchema))]
pub struct RunSummary {
    #[serde(flatten)]
    pub forecast: Forecast,
    /// How long the run took.
    pub seconds: f64,
}
