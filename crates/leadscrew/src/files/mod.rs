//! Reading and writing the files that users keep, however their editors save them.

mod document;
mod encoding;
mod journal;

use std::fs::File;
use std::io::{Read, Write};
use std::path::Path;

pub(crate) use document::{Document, Node};
pub(crate) use encoding::decode;
pub(crate) use journal::Journal;

use crate::ErrorKind::{Invalid, Io};
use crate::{Error, Result};

/// Reads a file of at most `limit` bytes. One that cannot be read is bad input.
pub(crate) fn read(path: &Path, limit: usize) -> Result<Vec<u8>> {
    // A pipe or a device tells no size, so the reading has the limit too.
    let size = path.metadata().map_or(0, |file| file.len().try_into().unwrap_or(usize::MAX));
    check_size(size, limit).map_err(|error| error.within(path.display()))?;
    let mut bytes = Vec::with_capacity(size);
    File::open(path)
        .and_then(|file| file.take(limit as u64 + 1).read_to_end(&mut bytes))
        .map_err(|error| Invalid.error(format!("cannot be read: {error}")))
        .and_then(|length| check_size(length, limit))
        .map_err(|error| error.within(path.display()))?;
    Ok(bytes)
}

/// Gives `parse` the text of a file, and names the file in any error.
pub(crate) fn parse<T>(
    path: &Path,
    limit: usize,
    parse: impl FnOnce(&str) -> Result<T>,
) -> Result<T> {
    let text = decode(read(path, limit)?, |doubt| log::warn!("{doubt}"));
    text.and_then(|text| parse(&text)).map_err(|error| error.within(path.display()))
}

pub(crate) fn check_size(length: usize, limit: usize) -> Result<()> {
    match length > limit {
        true => Err(Invalid.error(format!("it is over the limit of {} MiB", limit >> 20))),
        false => Ok(()),
    }
}

/// Refuses to replace anything but an empty file, or one that has `mark` near its start and so holds
/// an older `what`. A slip of the hand must not cost a rig file, or a device such as `/dev/null`.
pub(crate) fn check_replaceable(path: &Path, what: &str, mark: &str) -> Result<()> {
    let is_expendable = || {
        let mut start = Vec::new();
        File::open(path).and_then(|file| file.take(4096).read_to_end(&mut start)).ok()?;
        // The marks are ASCII, which UTF-16 only pads with zeros.
        start.retain(|byte| *byte != 0);
        let is_blank = start.trim_ascii().is_empty() && path.metadata().ok()?.len() < 64;
        Some(is_blank || String::from_utf8_lossy(&start).contains(mark))
    };
    match !path.exists() || path.is_file() && is_expendable() == Some(true) {
        true => Ok(()),
        false => Err(Invalid
            .error(format!("it exists and holds no {what}; name another file"))
            .within(path.display())),
    }
}

/// Replaces a file so that a crash leaves either its old content or the new.
pub(crate) fn write(path: &Path, text: &str) -> Result<()> {
    // Renaming onto a link would replace the link.
    let real = path.canonicalize().unwrap_or_else(|_| path.to_owned());
    let mut draft = real.as_os_str().to_owned();
    draft.push(format!(".{}.tmp", std::process::id()));
    let written = File::create(&draft)
        .and_then(|mut file| file.write_all(text.as_bytes()).and_then(|()| file.sync_all()))
        .and_then(|()| std::fs::rename(&draft, real));
    written.map_err(|error| {
        let _ = std::fs::remove_file(&draft);
        cannot_write(path, error)
    })
}

pub(crate) fn cannot_write(path: &Path, error: std::io::Error) -> Error {
    Io.error(format!("{}: cannot be written: {error}", path.display()))
}

/// Refuses a format version that this release does not know.
pub(crate) fn check_version(version: u32) -> Result<()> {
    match version {
        1 => Ok(()),
        _ => Err(Invalid.error(format!(
            "format version {version} is unknown; this leadscrew reads version 1, so update it"
        ))),
    }
}

/// `text` as a TOML string, which also serves as a key.
pub(crate) fn quoted(text: &str) -> String {
    // Of all that TOML wants escaped, JSON leaves only DEL.
    serde_json::Value::from(text).to_string().replace('\x7f', r"\u007f")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn whatever_a_controller_calls_itself_can_be_read_back() {
        let model = String::from_iter('\0'..='\u{ff}');
        let text = format!("model = {}", quoted(&model));
        let document = Document::parse(&text).unwrap();
        assert_eq!(document.root(&["model"]).unwrap().require("model", Node::text), Ok(model));
    }
}
