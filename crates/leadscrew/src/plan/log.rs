//! The run log: CSV with a line for each point that is done. A line counts once it has its end.

use std::fs::File;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::time::{Duration, UNIX_EPOCH};

use super::write::{label_cell, number_cells};
use super::{Point, PositionList};
use crate::ErrorKind::Invalid;
use crate::{Result, files};

const TITLE: &str = "# leadscrew run log version ";
const HEADER: &str = "point,label,target x (um),target y (um),target z (um),\
                      x (um),y (um),z (um),elapsed (s),unix time (s)";

pub(super) struct Log {
    path: PathBuf,
    /// For each point of the list, whether the log has it.
    pub done: Vec<bool>,
    /// The length of its whole lines, if it exists.
    length: Option<u64>,
}

/// The cells that tell which point a line is about.
fn identity(index: usize, point: &Point) -> String {
    format!("{},{},{},", index + 1, label_cell(&point.label), number_cells(point.coordinates()))
}

impl Log {
    /// Reads the log to `resume`, or makes sure that there is none. Nothing is written yet.
    pub fn inspect(path: &Path, list: &PositionList, resume: bool) -> Result<Self> {
        let mut log = Self { path: path.to_owned(), done: vec![false; list.0.len()], length: None };
        if resume {
            let bytes = files::read(path, 4 * PositionList::MAX_BYTES)?;
            let whole = bytes.iter().rposition(|byte| *byte == b'\n').map_or(0, |end| end + 1);
            log.length = Some(whole as u64);
            log.recall(&String::from_utf8_lossy(&bytes[..whole]), list)
                .map_err(|error| error.within(path.display()))?;
        } else if path.exists() {
            let why = "it exists; continue its run with --resume, or name another log";
            return Err(Invalid.error(why).within(path.display()));
        }
        Ok(log)
    }

    fn recall(&mut self, text: &str, list: &PositionList) -> Result<()> {
        let mut lines = text.trim_start_matches('\u{feff}').lines();
        let version = lines.next().and_then(|title| title.strip_prefix(TITLE)?.parse().ok());
        files::check_version(version.ok_or_else(|| {
            Invalid
                .error("it is no run log, or an editor has changed its first line or its encoding")
        })?)?;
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
            self.done[index.ok_or_else(why)?] = true;
        }
        Ok(())
    }

    /// Creates the log, or cuts off a line that a crash left unfinished.
    pub fn open(&self) -> Result<File> {
        if self.length.is_none() {
            files::write(&self.path, &format!("{TITLE}1\n{HEADER}\n"))?;
        }
        let cut = |length| File::options().write(true).open(&self.path)?.set_len(length);
        self.length
            .map_or(Ok(()), cut)
            .and_then(|()| File::options().append(true).open(&self.path))
            .map_err(|error| files::cannot_write(&self.path, error))
    }

    pub fn append(
        &self,
        mut file: &File,
        (index, point): (usize, &Point),
        reached: [Option<f64>; 3],
        elapsed: Duration,
    ) -> Result<()> {
        let now = UNIX_EPOCH.elapsed().unwrap_or_default().as_secs_f64();
        let (reached, elapsed) = (number_cells(reached), elapsed.as_secs_f64());
        let line = format!("{}{reached},{elapsed:.3},{now:.3}\n", identity(index, point));
        file.write_all(line.as_bytes())
            .and_then(|()| file.sync_data())
            .map_err(|error| files::cannot_write(&self.path, error))
    }
}
