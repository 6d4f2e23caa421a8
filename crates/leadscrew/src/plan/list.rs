//! Points and lists of them.

use serde::Serialize;

use super::Teaching;
use super::channel::Extras;
use crate::ErrorKind::Invalid;
use crate::units::tidy;
use crate::{Error, Result};

/// A place to visit, in micrometres. An axis with no coordinate is left alone.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Point {
    /// Its name, which may be empty and need not be unique.
    pub label: String,
    /// Its x.
    pub x: Option<f64>,
    /// Its y.
    pub y: Option<f64>,
    /// Its z.
    pub z: Option<f64>,
    /// Its row in a table, or else its place in its list, from 1.
    pub(super) row: usize,
    pub(super) extras: Option<Box<Extras>>,
}

impl Point {
    /// A point at x, y and z.
    pub fn new(label: impl Into<String>, coordinates: [Option<f64>; 3]) -> Self {
        let [x, y, z] = coordinates.map(|value| value.map(tidy));
        Self { label: label.into(), x, y, z, row: 0, extras: None }
    }

    /// Its x, y and z.
    pub fn coordinates(&self) -> [Option<f64>; 3] {
        [self.x, self.y, self.z]
    }

    /// Its row and label, for a message.
    pub(super) fn name(&self) -> String {
        match self.label.is_empty() {
            true => format!("row {}", self.row),
            false => format!("row {} ({})", self.row, self.label.escape_debug()),
        }
    }

    /// Makes `error` name this point's row and label.
    pub(super) fn blame(&self, error: Error) -> Error {
        error.within(self.name())
    }
}

/// Points in the order of visiting.
#[derive(Debug, Clone, Default, Serialize)]
#[serde(transparent)]
pub struct PositionList(
    pub(super) Vec<Point>,
    #[serde(skip)] pub(super) Vec<String>,
    #[serde(skip)] pub(super) Teaching,
);

impl PartialEq for PositionList {
    fn eq(&self, other: &Self) -> bool {
        self.0 == other.0
    }
}

impl PositionList {
    /// The most points that a list may hold.
    pub const MAX_POINTS: usize = 2_000_000;

    /// Its points.
    pub fn points(&self) -> &[Point] {
        &self.0
    }

    /// What reading its file skipped or doubted. The same words went to the log.
    pub fn warnings(&self) -> &[String] {
        &self.1
    }

    pub(crate) fn teaching(&self) -> &Teaching {
        &self.2
    }

    /// Adds a point, which needs at least one coordinate, and none beyond a thousand kilometres.
    pub fn push(&mut self, mut point: Point) -> Result<()> {
        check_count(self.0.len() as f64 + 1.0)?;
        if point.row == 0 {
            point.row = self.0.len() + 1;
        }
        if point.coordinates() == [None; 3] {
            return Err(point.blame(Invalid.error("it has no x, y or z")));
        }
        if !point.coordinates().iter().flatten().all(|value| value.abs() <= 1e12) {
            return Err(point.blame(Invalid.error("a coordinate is too large to be a position")));
        }
        self.0.push(point);
        Ok(())
    }
}

/// Refuses too many points before they are made.
pub(super) fn check_count(count: f64) -> Result<()> {
    match count <= PositionList::MAX_POINTS as f64 {
        true => Ok(()),
        false => Err(Invalid.error(format!(
            "there are more than {} points; split the list",
            PositionList::MAX_POINTS
        ))),
    }
}
