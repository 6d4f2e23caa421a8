//! Rig files, position lists, runs and scans.

mod channels;
#[path = "../../../leadscrew-sim/tests/simulators/common.rs"]
mod common;
mod continuous;
mod focus_maps;
mod formats;
mod lists;
mod pauses;
mod rigs;
mod routes;
mod runs;
mod scans;
mod tables;
mod versions;
#[path = "../common/workbook.rs"]
mod workbook;

use std::path::Path;

use leadscrew::plan::{PositionList, ReadOptions};
use leadscrew::{OpenOptions, Result, Rig};

fn open(text: impl AsRef<[u8]>) -> Result<Rig> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, text).unwrap();
    OpenOptions::new().open_file(&file)
}

/// A rig file for one simulated MS-2000.
fn stage(rest: &str) -> String {
    format!("[controllers]\nstage = \"sim:ms2000,seed=1\"\n{rest}")
}

fn read(text: impl AsRef<[u8]>) -> Result<PositionList> {
    PositionList::from_bytes(text.as_ref(), &ReadOptions::default())
}

/// Where an axis of the controller `stage` truly is, by the rig file's scale and offset.
fn truth(rig: &Rig, axis: &str) -> f64 {
    let (simulator, info) =
        (rig.controller("stage").unwrap().simulator(), rig.info().axis(axis).unwrap());
    simulator.unwrap().true_position(axis).unwrap() * info.step + info.offset - info.user_offset
}

/// One column of a run's log.
fn logged(path: &Path, column: &str) -> Vec<String> {
    let text = std::fs::read_to_string(path).unwrap();
    let mut lines = text.lines().skip(1).map(|line| Vec::from_iter(line.split(',')));
    let index = lines.next().unwrap().iter().position(|name| *name == column).unwrap();
    lines.map(|cells| cells[index].to_owned()).collect()
}

fn utf16(text: &str) -> Vec<u8> {
    text.encode_utf16().flat_map(u16::to_le_bytes).collect()
}

#[track_caller]
fn assert_refused<T>(result: Result<T>, why: &str) {
    let Err(error) = result else { panic!("accepted, though {why}") };
    assert!(error.kind().is_refusal() && error.to_string().contains(why), "{why}: {error}");
}

/// Reads with options such as `unit=mm unit.z=um column.x=1 z-device=Z skip-grids`.
fn read_with(text: impl AsRef<[u8]>, given: &str) -> Result<PositionList> {
    let mut options = ReadOptions::default();
    for option in given.split_whitespace() {
        let (name, value) = option.split_once('=').unwrap_or((option, ""));
        match name.split_once('.').unwrap_or((name, "")) {
            ("unit", "") => options.unit = Some(value.parse()?),
            ("unit", axis) => options.units.push((axis.into(), value.parse()?)),
            ("column", role) => options.columns.push((role.into(), value.into())),
            ("part", name) => options.parts.push((name.into(), value.into())),
            ("whole-sequence", _) => options.whole_sequence = true,
            ("decimal", _) => options.decimal_comma = Some(value == "comma"),
            ("xy-device", _) => options.xy_device = Some(value.into()),
            ("z-device", _) => options.z_device = Some(value.into()),
            ("sheet", _) => options.sheet = Some(value.into()),
            ("skip-grids", _) => options.skip_grids = true,
            _ => panic!("{option} is no option"),
        }
    }
    PositionList::from_bytes(text.as_ref(), &options)
}

/// `points` is as `A (1, 2, -); (3, 4, 5)`. Each of `warnings` is in one, and there are no others.
#[track_caller]
fn assert_reads(list: Result<PositionList>, points: &str, warnings: &[&str]) {
    let list = list.unwrap_or_else(|error| panic!("{points}: {error}"));
    let shown = list.points().iter().map(|point| {
        let at = point.coordinates().map(|value| value.map_or("-".into(), |v| v.to_string()));
        format!("{} ({})", point.label, at.join(", ")).trim_start().to_owned()
    });
    assert_eq!(Vec::from_iter(shown).join("; "), points);
    let given = list.warnings();
    let is_given = |part: &&str| given.iter().any(|warning| warning.contains(part));
    assert!(given.len() == warnings.len() && warnings.iter().all(is_given), "{points}: {given:?}");
}
