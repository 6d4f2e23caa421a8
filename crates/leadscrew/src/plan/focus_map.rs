//! The height of the sample anywhere, from the points at which somebody has focused.

use std::collections::HashMap;
use std::fmt;
use std::str::FromStr;

use leadscrew_protocol::text;
use serde::{Deserialize, Serialize};

use super::generate::Xy;
use super::surface::{self, Miss, Plane, Spline};
use super::{Point, PositionList};
use crate::ErrorKind::Invalid;
use crate::{Error, Result, Span, um};

/// The tilt is followed for so many standard deviations of the taught points from their centre. For
/// the corners of a square, that is one and a half sides beyond an edge.
const REACH: f64 = 4.0;
/// The time for a surface grows with the cube of its points.
const MOST_KNOTS: usize = 1000;
/// The report lists so many residuals.
const LISTED: usize = 30;

/// The shape of a [`FocusMap`].
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "_schema", derive(schemars::JsonSchema))]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum FocusFit {
    /// The least-squares plane.
    #[default]
    Plane,
    /// The smooth surface that passes through every point: a thin-plate spline.
    Surface,
}

impl FromStr for FocusFit {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        match name {
            "plane" => Ok(Self::Plane),
            "surface" => Ok(Self::Surface),
            _ => Err(Invalid.error(text::unknown("fit", name, ["plane", "surface"]))),
        }
    }
}

/// How well a [`FocusMap`] fits its taught points.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "_schema", derive(schemars::JsonSchema))]
#[non_exhaustive]
pub struct FocusReport {
    /// The micrometres by which each is above the plane, or above the surface through the others.
    pub residuals: Vec<f64>,
    /// The index of one that the others disagree with. It is still part of the map.
    pub outlier: Option<usize>,
}

/// Gives a z to any x and y. As text, it is its report.
#[derive(Debug, Clone)]
pub struct FocusMap {
    plane: Plane,
    /// What a surface adds to the plane, and the most that it may add.
    bend: Option<(Spline, Span)>,
    /// The remoteness of the furthest taught point.
    edge: f64,
    names: Vec<String>,
    report: FocusReport,
    /// The warning about the outlier.
    pub(super) doubt: Option<String>,
}

pub(super) fn nanometres(height: f64) -> f64 {
    (height * 1e3).round() / 1e3 + 0.0
}

impl FocusMap {
    /// Fits one point, or three or more that are not on a line. Each needs x, y and z.
    pub fn new(taught: &PositionList, fit: FocusFit) -> Result<Self> {
        let whole = |point: &Point| match point.coordinates() {
            [Some(x), Some(y), Some(z)] => Ok([x, y, z]),
            _ => Err(point.blame(Invalid.error("a taught point needs x, y and z"))),
        };
        let points = taught.0.iter().map(whole).collect::<Result<Vec<_>>>()?;
        Invalid.unless(!points.is_empty(), "a focus map needs taught points, and this has none")?;
        let plane = Plane::fit(&points).ok_or_else(|| {
            Invalid.error(
                "the taught points are collinear, so the tilt across their line is not known; \
                 teach another point, far to one side of it",
            )
        })?;
        let places = Vec::from_iter(points.iter().map(|&[x, y, _]| [x, y]));
        let (mut misses, mut bend) = (plane.misses(&points), None);
        let heights = Vec::from_iter(misses.iter().map(|miss| miss.pull));
        let mut residuals = heights.clone();
        if fit == FocusFit::Surface && points.len() > 3 {
            let spline;
            (spline, misses) = Spline::through(&places, &heights, extent(taught, &places)?);
            residuals = misses.iter().copied().map(Miss::left_out).collect();
            // Two near points of different heights would make it swing far.
            let most = 2.0 * heights.iter().fold(0.0, |most, height| height.abs().max(most));
            bend = Some((spline, Span::between(-most, most)));
        }
        let names = Vec::from_iter(taught.0.iter().map(Point::name));
        let outlier = surface::outlier(&misses, &heights);
        let doubt = outlier.map(|index| {
            let (name, miss) = (&names[index], um(misses[index].left_out()));
            format!("{name} of the taught points is an outlier, {miss} from where the others put it; teach it again, or remove it")
        });
        doubt.iter().for_each(|doubt| log::warn!("{doubt}"));
        let report =
            FocusReport { residuals: residuals.into_iter().map(nanometres).collect(), outlier };
        let edge = places.iter().map(|at| plane.remoteness(*at)).fold(0.0, f64::max);
        Ok(Self { plane, bend, edge, names, report, doubt })
    }

    /// How well it fits.
    pub fn report(&self) -> &FocusReport {
        &self.report
    }

    /// The z at `x` and `y`, all in micrometres. Beyond the taught points only the tilt goes on, and
    /// far beyond them z stays as it is.
    pub fn z(&self, x: f64, y: f64) -> f64 {
        let bend = self.bend.as_ref().map_or(0.0, |(spline, span)| {
            let (low, high) = span.ends();
            spline.height(self.plane.within([x, y], self.edge)).clamp(low, high)
        });
        nanometres(self.plane.height(self.plane.within([x, y], self.reach())) + bend)
    }

    fn reach(&self) -> f64 {
        self.edge.max(REACH)
    }
}

/// The size of the taught area, if a surface can pass through all its points.
fn extent(taught: &PositionList, places: &[Xy]) -> Result<f64> {
    let why =
        format!("a surface takes {MOST_KNOTS} taught points at most; fit a plane, or use fewer");
    Invalid.unless(places.len() <= MOST_KNOTS, why)?;
    let apart =
        |a: usize, b: usize| (places[a][0] - places[b][0]).hypot(places[a][1] - places[b][1]);
    let size = (0..places.len()).map(|other| apart(0, other)).fold(0.0, f64::max);
    let mut pairs = (0..places.len()).flat_map(|a| (0..a).map(move |b| (a, b)));
    match pairs.find(|(a, b)| apart(*a, *b) < 1e-4 * size) {
        Some((a, b)) => Err(taught.0[a].blame(Invalid.error(format!(
            "it is at the place of {}, and a surface cannot pass through both; remove one",
            taught.0[b].name()
        )))),
        None => Ok(size),
    }
}

impl fmt::Display for FocusMap {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let residuals = &self.report.residuals;
        let (shape, from) = match (&self.bend, residuals.len()) {
            (_, 1) => return write!(f, "level, at the height of its one point"),
            (_, 3) => {
                return write!(f, "the plane through 3 points, with no residuals to check it by");
            }
            (None, _) => ("a plane fitted to", "it"),
            (Some(_), _) => ("a surface through", "that through the others"),
        };
        let count = residuals.len();
        let rms = (residuals.iter().map(|own| own * own).sum::<f64>() / count as f64).sqrt();
        write!(f, "{shape} {count} points, whose residuals from {from} are {} rms", um(rms))?;
        let mut named = Vec::from_iter(self.names.iter().zip(residuals));
        if count > LISTED {
            named.sort_by(|a, b| b.1.abs().total_cmp(&a.1.abs()));
            write!(f, "; the largest")?;
        }
        named.iter().take(LISTED).try_for_each(|(name, own)| write!(f, "\n  {name}: {own:+.3} um"))
    }
}

impl PositionList {
    /// Gives each point its z from `map`. Stacks and channels keep their offsets, and any other
    /// heights at one place are centred on the map's.
    pub fn focus(&mut self, map: &FocusMap) -> Result<()> {
        let place = |point: &Point| match point.coordinates() {
            [Some(x), Some(y), _] => Ok([x, y]),
            _ => Err(point.blame(Invalid.error("a focus map needs x and y at every point"))),
        };
        let own_focus = |point: &Point| Some(point.z? - point.defocus());
        let mut heights = HashMap::<_, Span>::new();
        for point in &self.0 {
            let at = place(point)?.map(f64::to_bits);
            if let Some(own) = own_focus(point).map(Span::at) {
                heights.entry(at).and_modify(|span| *span = span.hull(own)).or_insert(own);
            }
        }
        let (mut far, mut has_stacks) = (Vec::new(), false);
        for (index, point) in self.0.iter_mut().enumerate() {
            let at = place(point)?;
            let slice = own_focus(point).map_or(0.0, |own| {
                let (low, high) = heights[&at.map(f64::to_bits)].ends();
                nanometres(own - low.midpoint(high))
            });
            has_stacks |= slice != 0.0;
            far.extend((map.plane.remoteness(at) > map.reach()).then_some(index));
            point.z = Some(nanometres(map.z(at[0], at[1]) + slice + point.defocus()));
        }
        self.1.extend(map.doubt.clone());
        self.2.focus_map = Some(map.report.clone());
        if has_stacks {
            self.warn(
                "several heights at one place are taken for a stack, and centred on the focus map"
                    .into(),
            );
        }
        if let Some(first) = far.first() {
            self.warn(format!(
                "{} is too far from the taught points for their tilt to be followed (points that \
                 are: {}), so it may be out of focus; teach a point near it",
                self.0[*first].name(),
                far.len()
            ));
        }
        Ok(())
    }

    fn warn(&mut self, warning: String) {
        log::warn!("{warning}");
        self.1.push(warning);
    }
}
