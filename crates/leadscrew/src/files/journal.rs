//! A log that grows by a line at a time. A line counts once it has its end, so a crash loses no other.

use std::fs::File;
use std::io::Write;
use std::path::{Path, PathBuf};

use super::{cannot_write, check_version, read, write};
use crate::ErrorKind::Invalid;
use crate::Result;

pub(crate) struct Journal {
    path: PathBuf,
    /// The first line, up to the version.
    title: String,
    /// The length of its whole lines, if it exists.
    length: Option<u64>,
}

impl Journal {
    /// A log of a `what`, such as "run", which must not exist yet. Nothing is written.
    pub fn new(path: &Path, what: &str) -> Result<Self> {
        let why = format!("it exists; continue its {what} with --resume, or name another log");
        Invalid.unless(!path.exists(), why).map_err(|error| error.within(path.display()))?;
        Ok(Self::at(path, what))
    }

    fn at(path: &Path, what: &str) -> Self {
        let title = format!("# leadscrew {what} log version ");
        Self { path: path.to_owned(), title, length: None }
    }

    /// Reads a log of up to `limit` bytes, and gives `recall` the whole lines after its first.
    pub fn resume<T>(
        path: &Path,
        what: &str,
        limit: usize,
        recall: impl FnOnce(&str) -> Result<T>,
    ) -> Result<(Self, T)> {
        let (bytes, journal) = (read(path, limit)?, Self::at(path, what));
        let whole = bytes.iter().rposition(|byte| *byte == b'\n').map_or(0, |end| end + 1);
        let text = String::from_utf8_lossy(&bytes[..whole]);
        let (first, rest) =
            text.trim_start_matches('\u{feff}').split_once('\n').unwrap_or_default();
        let version = first.trim_end().strip_prefix(&journal.title).and_then(|n| n.parse().ok());
        let other = || {
            Invalid.error(format!(
                "it is no {what} log, or an editor has changed its first line or its encoding"
            ))
        };
        let recalled =
            version.ok_or_else(other).and_then(check_version).and_then(|()| recall(rest));
        let recalled = recalled.map_err(|error| error.within(path.display()))?;
        Ok((Self { length: Some(whole as u64), ..journal }, recalled))
    }

    /// Creates the log with `head` below its title, or cuts off a line that a crash left unfinished.
    pub fn open(&self, head: &str) -> Result<File> {
        if self.length.is_none() {
            write(&self.path, &format!("{}1\n{head}", self.title))?;
        }
        let cut = |length| File::options().write(true).open(&self.path)?.set_len(length);
        self.length
            .map_or(Ok(()), cut)
            .and_then(|()| File::options().append(true).open(&self.path))
            .map_err(|error| cannot_write(&self.path, error))
    }

    /// Adds whole lines, and sees them onto the disk.
    pub fn append(&self, mut file: &File, lines: &str) -> Result<()> {
        file.write_all(lines.as_bytes())
            .and_then(|()| file.sync_data())
            .map_err(|error| cannot_write(&self.path, error))
    }
}
