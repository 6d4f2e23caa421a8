//! The run log: CSV with a line for each point that is done.

use std::fs::File;
use std::path::Path;
use std::time::{Duration, UNIX_EPOCH};

use super::write::{label_cell, number_cells};
use super::{Point, PositionList};
use crate::ErrorKind::Invalid;
use crate::Result;
use crate::files::Journal;

const HEADER: &str = "point,label,target x (um),target y (um),target z (um),\
                      x (um),y (um),z (um),elapsed (s),unix time (s)";

pub(super) struct Log {
    journal: Journal,
    /// For each point of the list, whether the log has it.
    pub done: Vec<bool>,
}

/// The cells that tell which point a line is about.
fn identity(index: usize, point: &Point) -> String {
    format!("{},{},{},", index + 1, label_cell(&point.label), number_cells(point.coordinates()))
}

impl Log {
    /// Reads the log to `resume`, or makes sure that there is none. Nothing is written yet.
    pub fn inspect(path: &Path, list: &PositionList, resume: bool) -> Result<Self> {
        let mut done = vec![false; list.0.len()];
        let recall = |text: &str| Self::recall(text, list, &mut done);
        let journal = match resume {
            true => Journal::resume(path, "run", 4 * PositionList::MAX_BYTES, recall)?.0,
            false => Journal::new(path, "run")?,
        };
        Ok(Self { journal, done })
    }

    fn recall(text: &str, list: &PositionList, done: &mut [bool]) -> Result<()> {
        let lines = text.lines();
        for (line, number) in lines.zip(2..).filter(|(line, _)| !line.trim().is_empty()).skip(1) {
            let index =
                line.split(',').next().and_then(|n| n.parse::<usize>().ok()?.checked_sub(1));
            // The release that wrote the log may have found no label where this one does.
            let is_about = |index: usize, point: &Point| {
                let unlabelled = Point::new("", point.coordinates());
                [point, &unlabelled].iter().any(|point| line.starts_with(&identity(index, point)))
            };
            let index = index.filter(|&i| list.0.get(i).is_some_and(|point| is_about(i, point)));
            let why = || {
                Invalid.error(format!(
                    "line {number} is about another list, or a spreadsheet has saved it again; \
                     resume with the same list, and the log as it was written"
                ))
            };
            done[index.ok_or_else(why)?] = true;
        }
        Ok(())
    }

    /// Creates the log, or cuts off a line that a crash left unfinished.
    pub fn open(&self) -> Result<File> {
        self.journal.open(&format!("{HEADER}\n"))
    }

    pub fn append(
        &self,
        file: &File,
        (index, point): (usize, &Point),
        reached: [Option<f64>; 3],
        elapsed: Duration,
    ) -> Result<()> {
        let now = UNIX_EPOCH.elapsed().unwrap_or_default().as_secs_f64();
        let (reached, elapsed) = (number_cells(reached), elapsed.as_secs_f64());
        let line = format!("{}{reached},{elapsed:.3},{now:.3}\n", identity(index, point));
        self.journal.append(file, &line)
    }
}
