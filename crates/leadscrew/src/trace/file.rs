//! The trace file: a title line, then a line of JSON for each thing that happened on a link.

use std::collections::HashSet;
use std::fs::File;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::time::Duration;

use leadscrew_protocol::{Direction, Protocol, text::as_hex};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};
use serde_json::json;

use super::{Change, Traffic};
use crate::ErrorKind::Invalid;
use crate::{Result, files};

const FORMAT: &str = "leadscrew trace";
/// Recording ends at this size, so that every trace can be read back.
const MAX_BYTES: usize = 1 << 30;

#[derive(Serialize, Deserialize)]
pub(crate) struct Record {
    #[serde(rename = "t", serialize_with = "write_time", deserialize_with = "read_time")]
    pub time: Duration,
    pub controller: String,
    #[serde(flatten)]
    pub event: Event,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Event {
    Opened(Opening),
    Sent(#[serde(with = "as_hex")] Vec<u8>),
    Received(#[serde(with = "as_hex")] Vec<u8>),
    /// The link went away, for this reason.
    Lost(String),
}

/// All that a driver knew of its link, so that a replay can tell it the same.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Opening {
    pub protocol: String,
    pub address: String,
    /// Options that the address implied, such as a simulator's scale.
    #[serde(default)]
    pub implied: Vec<(String, String)>,
}

fn write_time<S: Serializer>(time: &Duration, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_f64(super::seconds(*time))
}

fn read_time<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Duration, D::Error> {
    match f64::deserialize(deserializer)? {
        seconds @ 0.0..1e12 => Ok(Duration::from_micros((seconds * 1e6).round() as u64)),
        seconds => Err(de::Error::custom(format_args!("{seconds} is no time"))),
    }
}

#[derive(Deserialize)]
struct Title {
    format: String,
    version: Option<u32>,
}

pub(crate) fn read(path: &Path) -> Result<Vec<Record>> {
    files::parse(path, MAX_BYTES, parse)
}

fn parse(text: &str) -> Result<Vec<Record>> {
    let mut lines = text.split_inclusive('\n').zip(1..).filter(|(line, _)| !line.trim().is_empty());
    let title = lines.next().and_then(|(line, _)| serde_json::from_str::<Title>(line).ok());
    let title = title.filter(|title| title.format == FORMAT);
    let title =
        title.ok_or_else(|| Invalid.error("it is no trace; make one with --record FILE"))?;
    files::check_version(title.version.unwrap_or(1))?;

    let (mut records, mut opened) = (Vec::new(), HashSet::new());
    for (line, number) in lines {
        let at_line = |why: String| Invalid.error(format!("line {number}: {why}"));
        let record: Record = match serde_json::from_str(line) {
            Ok(record) => record,
            Err(error) if error.is_eof() && !line.ends_with('\n') => break,
            Err(error) => return Err(at_line(format!("it is damaged: {error}"))),
        };
        if let Event::Opened(opening) = &record.event {
            Protocol::named(&opening.protocol).map_err(|error| at_line(error.to_string()))?;
            opened.insert(record.controller.clone());
        } else if !opened.contains(&record.controller) {
            return Err(at_line("the line that opens its controller is missing".into()));
        }
        records.push(record);
    }
    Ok(records)
}

/// Appends to a trace, each line in one write.
pub(crate) struct Recorder {
    path: PathBuf,
    /// `None` once recording has had to end.
    file: Option<File>,
    length: usize,
}

impl Recorder {
    /// An older trace is replaced; any other file is left alone.
    pub fn create(path: &Path) -> Result<Self> {
        files::check_replaceable(path, "trace", &files::quoted(FORMAT))?;
        let title = json!({ "format": FORMAT, "version": 1, "by": env!("CARGO_PKG_VERSION") });
        let title = format!("{title}\n");
        files::write(path, &title).map_err(|error| Invalid.error(error.to_string()))?;
        let file = File::options().append(true).open(path);
        let file = file.map_err(|error| files::cannot_write(path, error))?;
        Ok(Self { path: path.to_owned(), file: Some(file), length: title.len() })
    }

    /// A full disk ends the recording, not the work that is being recorded.
    pub fn append(&mut self, traffic: Traffic<'_>) {
        let Some(file) = &mut self.file else { return };
        let event = match (traffic.change, traffic.direction) {
            (Some(Change::Opened(opening)), _) => Event::Opened(opening.clone()),
            (Some(Change::Lost(why)), _) => Event::Lost(why.to_string()),
            (None, Direction::ToController) => Event::Sent(traffic.bytes.to_vec()),
            (None, Direction::FromController) => Event::Received(traffic.bytes.to_vec()),
        };
        let record = Record { time: traffic.time, controller: traffic.controller.into(), event };
        let line = format!("{}\n", json!(record));
        self.length += line.len();
        let written = files::check_size(self.length, MAX_BYTES).and_then(|()| {
            file.write_all(line.as_bytes()).map_err(|error| files::cannot_write(&self.path, error))
        });
        if let Err(error) = written {
            log::warn!("the trace ends here: {error}");
            self.file = None;
        }
    }
}
