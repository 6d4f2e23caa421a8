//! The run log: CSV with a line for each point that is done.
//!
//! What only some runs have, such as channels and offsets, takes columns after the usual ones. So
//! every log is of version 1, and a plain run's has no others.

use std::fs::File;
use std::path::Path;
use std::time::{Duration, UNIX_EPOCH};

use super::write::{Columns, label_cell, number_cells};
use super::{Point, PositionList, TimePoint};
use crate::ErrorKind::Invalid;
use crate::files::Journal;
use crate::{AxisInfo, ByAxis, Result};

const HEADER: &str = "point,label,target x (um),target y (um),target z (um),\
                      x (um),y (um),z (um),elapsed (s),unix time (s)";
/// How the header of an offset's column begins.
const OFFSET: &str = ",offset of ";

pub(super) struct Log {
    journal: Journal,
    layout: Layout,
    pub past: Past,
}

/// What the log says of the run so far.
pub(super) struct Past {
    /// For each point of the list, whether the log has it.
    pub done: Vec<bool>,
    /// The last round of a time-lapse, and the Unix time of its first line.
    pub round: Option<(TimePoint, f64)>,
}

/// The columns after the usual ones: where other axes were, what the list asked for, and the offsets.
struct Layout {
    others: Vec<String>,
    asked: Columns,
    /// The header of those two.
    header: String,
    /// The header and the cell of each offset.
    offsets: Vec<(String, String)>,
}

/// A point that is done.
pub(super) struct Entry {
    pub index: usize,
    pub reached: [Option<f64>; 3],
    pub others: ByAxis<f64>,
    pub elapsed: Duration,
    pub unix_time: f64,
    /// Whether the stage only passed, so that a millisecond is a distance.
    pub is_flown: bool,
}

pub(super) fn unix_time() -> f64 {
    UNIX_EPOCH.elapsed().unwrap_or_default().as_secs_f64()
}

/// The cells that tell which point a line is about.
fn identity(index: usize, point: &Point) -> String {
    format!("{},{},{},", index + 1, label_cell(&point.label), number_cells(point.coordinates()))
}

impl Log {
    /// Reads the log to `resume`, or makes sure that there is none. Nothing is written yet. `own` are
    /// the axes for x, y and z, and `others` the rest that the run moves.
    pub fn inspect(
        path: &Path,
        list: &PositionList,
        resume: bool,
        own: &[&AxisInfo],
        others: &[&AxisInfo],
    ) -> Result<Self> {
        let layout = Layout::new(list, own, others);
        let mut past = Past { done: vec![false; list.0.len()], round: None };
        let recall = |text: &str| layout.recall(text, list, &mut past);
        let journal = match resume {
            true => Journal::resume(path, "run", 4 * PositionList::MAX_BYTES, recall)?.0,
            false => Journal::new(path, "run")?,
        };
        Ok(Self { journal, layout, past })
    }

    /// Creates the log, or cuts off a line that a crash left unfinished.
    pub fn open(&self) -> Result<File> {
        let offsets = String::from_iter(self.layout.offsets.iter().map(|own| &*own.0));
        self.journal.open(&format!("{HEADER}{}{offsets}\n", self.layout.header))
    }

    /// Adds the `entries` that it lacks, in one write.
    pub fn append(&self, file: &File, list: &PositionList, entries: &[Entry]) -> Result<()> {
        let new = entries.iter().filter(|entry| !self.past.done[entry.index]);
        let lines = new.map(|entry| self.layout.line(&list.0[entry.index], entry));
        self.journal.append(file, &String::from_iter(lines))
    }
}

impl Layout {
    fn new(list: &PositionList, own: &[&AxisInfo], others: &[&AxisInfo]) -> Self {
        let title = |axis: &AxisInfo| {
            format!("{} ({})", axis.name.replace([',', ';', '"'], " "), axis.unit)
        };
        let asked = Columns::of(list);
        let reached = others.iter().map(|axis| format!(",{}", label_cell(&title(axis))));
        let offset = |axis: &&AxisInfo| {
            let value = (axis.user_offset * 1e6).round() / 1e6;
            (value != 0.0).then(|| (format!("{OFFSET}{}", title(axis)), value.to_string()))
        };
        Self {
            others: others.iter().map(|axis| axis.name.clone()).collect(),
            header: String::from_iter(reached) + &asked.header("target "),
            asked,
            offsets: own.iter().chain(others).filter_map(offset).collect(),
        }
    }

    fn line(&self, point: &Point, entry: &Entry) -> String {
        let (reached, digits) = (number_cells(entry.reached), if entry.is_flown { 6 } else { 3 });
        let (elapsed, now) = (entry.elapsed.as_secs_f64(), entry.unix_time);
        let mut line = identity(entry.index, point);
        line += &format!("{reached},{elapsed:.digits$},{now:.digits$}");
        for name in &self.others {
            line.push(',');
            line.extend(entry.others.get(name).map(f64::to_string));
        }
        line + &self.ending(point) + "\n"
    }

    /// The last cells of a point's line.
    fn ending(&self, point: &Point) -> String {
        let offsets = self.offsets.iter().map(|own| format!(",{}", own.1));
        self.asked.cells(point) + &String::from_iter(offsets)
    }

    fn recall(&self, text: &str, list: &PositionList, past: &mut Past) -> Result<()> {
        let mut lines =
            text.lines().zip(2..).filter(|(line, _)| !line.trim().is_empty()).peekable();
        let header = lines.next().and_then(|(line, _)| line.strip_prefix(HEADER));
        let header = header.unwrap_or_default().trim_end_matches([',', ' ']);
        let (header, offsets) = header.split_at(header.find(OFFSET).unwrap_or(header.len()));
        self.check_offsets(offsets, lines.peek().map(|(line, _)| *line))?;
        // Release 1 took any header, so a plain run's log may have gained columns of its user's own.
        let is_foreign = match self.header.is_empty() {
            true => Columns::are_among(header),
            false => header != self.header,
        };
        let why =
            "it has other channels, time points or parts; resume with the same list and options";
        Invalid.unless(!is_foreign, why)?;

        for (line, number) in lines {
            let index =
                line.split(',').next().and_then(|n| n.parse::<usize>().ok()?.checked_sub(1));
            // The release that wrote the log may have found no label where this one does.
            let found = index.and_then(|index| {
                let point = list.0.get(index).filter(|own| line.ends_with(&self.ending(own)))?;
                let unlabelled = Point::new("", point.coordinates());
                let after = |point| line.strip_prefix(&identity(index, point));
                Some((index, point, after(point).or_else(|| after(&unlabelled))?))
            });
            let (index, point, rest) = found.ok_or_else(|| {
                Invalid.error(format!(
                    "line {number} is about another list, or a spreadsheet has saved it again; \
                     resume with the same list, and the log as it was written"
                ))
            })?;
            past.done[index] = true;
            if point.time_point() != past.round.map(|round| round.0) {
                past.round =
                    point.time_point().zip(rest.split(',').nth(4).and_then(|n| n.parse().ok()));
            }
        }
        Ok(())
    }

    /// Refuses other offsets than those under `header` in the first `line`.
    fn check_offsets(&self, header: &str, line: Option<&str>) -> Result<()> {
        let titles = Vec::from_iter(header.split(OFFSET).skip(1));
        let mut cells = Vec::from_iter(line.unwrap_or_default().rsplit(',').take(titles.len()));
        cells.resize(titles.len(), "");
        let then = Vec::from_iter(titles.into_iter().zip(cells.into_iter().rev()));
        let now = Vec::from_iter(self.offsets.iter().map(|own| (&own.0[OFFSET.len()..], &*own.1)));
        let agrees =
            |(a, b): (&(&str, &str), &(&str, &str))| a.0 == b.0 && (a.1 == b.1 || line.is_none());
        if then.len() == now.len() && then.iter().zip(&now).all(agrees) {
            return Ok(());
        }
        let [then, now] = [then, now].map(|offsets| match offsets.is_empty() {
            true => "none".to_owned(),
            false => {
                Vec::from_iter(offsets.iter().map(|(axis, by)| format!("{axis} {by}"))).join(", ")
            }
        });
        Err(Invalid.error(format!(
            "it was written under other offsets (then: {then}; now: {now}), so its points would be \
             at other places; start a new log, or set those offsets again (`offset AXIS=P` with P \
             the present position plus then less now, or `offset --clear`)"
        )))
    }
}
