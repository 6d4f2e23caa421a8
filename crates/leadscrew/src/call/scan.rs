//! Scans, whose rows travel in the calls themselves: no call names a file or a program.

use serde::{Deserialize, Serialize};

use super::lists::MOST_POINTS;
use super::{Forecast, ReadScanRows, RunSummary};
use crate::ErrorKind::Invalid;
use crate::scan::{Column, Dimension, Scan, ScanOptions, Table};
use crate::{Result, Rig, Value, parse_duration};

#[derive(Serialize, Deserialize)]
#[cfg_attr(feature = "_schema", derive(schemars::JsonSchema))]
pub struct ScanRequest {
    /// Each as `filter=DAPI,GFP` or `x=0mm..1mm:11`, the outermost first.
    dimensions: Vec<String>,
    /// The settings to read at each point.
    #[serde(default)]
    read: Vec<String>,
    /// Whether each inner dimension goes back the way it came.
    #[serde(default)]
    snake: bool,
    /// How long to stay at each point before reading.
    dwell: Option<String>,
    /// Consent to a setting that can ruin something.
    #[serde(default)]
    force: bool,
}

impl ScanRequest {
    /// The names of its dimensions.
    pub(super) fn names(&self) -> Vec<String> {
        let parsed = self.dimensions.iter().filter_map(|text| text.parse::<Dimension>().ok());
        parsed.map(|dimension| dimension.name().to_owned()).collect()
    }

    /// Checks the scan from where the axes are.
    pub fn plan(self, rig: &Rig) -> Result<(Scan, Forecast)> {
        let dwell = self.dwell.as_deref().map(parse_duration).transpose()?.unwrap_or_default();
        let (read, snake, consent) = (self.read, self.snake, self.force.into());
        let options = ScanOptions { read, snake, dwell, consent, ..ScanOptions::default() };
        let dimensions = self.dimensions.iter().map(|text| text.parse());
        let scan = Scan::new(rig, dimensions.collect::<Result<Vec<_>>>()?, options)?;
        let points = scan.points();
        let why = format!(
            "the scan has {points} points, and the server takes {MOST_POINTS}; use `leadscrew scan`"
        );
        Invalid.unless(points <= MOST_POINTS, why)?;
        let predicted_seconds = scan.check()?.as_secs_f64();
        Ok((scan, Forecast { points, predicted_seconds, ..Forecast::default() }))
    }
}

/// The table of a scan.
#[derive(Clone, Default, Serialize, Deserialize)]
#[cfg_attr(feature = "_schema", derive(schemars::JsonSchema))]
pub struct Rows {
    pub columns: Vec<Column>,
    /// For each point that is done, a number, a text or null for each column.
    #[cfg_attr(feature = "_schema", schemars(with = "Vec<Vec<serde_json::Value>>"))]
    pub rows: Vec<Vec<Option<Value>>>,
}

impl From<&Table> for Rows {
    fn from(table: &Table) -> Self {
        Self { rows: table.rows(), columns: table.columns() }
    }
}

/// The later rows of a scan, and what a plot of it needs.
#[derive(Clone, Default, Serialize, Deserialize)]
#[cfg_attr(feature = "_schema", derive(schemars::JsonSchema))]
pub struct ScanRows {
    /// Its task, unless there has been no scan.
    id: Option<u64>,
    #[serde(flatten)]
    table: Rows,
    snake: bool,
    /// The outermost first. They are given only with the first row.
    dimensions: Vec<Targets>,
    csv: Option<String>,
}

#[derive(Clone, Serialize, Deserialize)]
#[cfg_attr(feature = "_schema", derive(schemars::JsonSchema), schemars(inline))]
struct Targets {
    #[serde(flatten)]
    column: Column,
    #[cfg_attr(feature = "_schema", schemars(with = "Vec<serde_json::Value>"))]
    values: Vec<Option<Value>>,
}

impl ReadScanRows {
    pub fn read(&self, id: u64, table: &Table) -> ScanRows {
        let dimensions = (self.from == 0).then(|| table.targets()).into_iter().flatten();
        ScanRows {
            id: Some(id),
            table: Rows { rows: table.rows_from(self.from), columns: table.columns() },
            snake: table.is_snake(),
            dimensions: dimensions.map(|(column, values)| Targets { column, values }).collect(),
            csv: self.csv.then(|| table.to_csv()),
        }
    }
}

#[derive(Clone, Serialize, Deserialize)]
#[cfg_attr(feature = "_schema", derive(schemars::JsonSchema))]
pub struct ScanSummary {
    #[serde(flatten)]
    pub summary: RunSummary,
    #[serde(flatten)]
    pub table: Rows,
}
