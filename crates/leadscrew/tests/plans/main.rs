//! Rig files, position lists and runs.

mod lists;
mod rigs;
mod routes;
mod runs;
mod versions;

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

fn utf16(text: &str) -> Vec<u8> {
    text.encode_utf16().flat_map(u16::to_le_bytes).collect()
}

#[track_caller]
fn assert_refused<T>(result: Result<T>, why: &str) {
    let Err(error) = result else { panic!("accepted, though {why}") };
    assert!(error.kind().is_refusal() && error.to_string().contains(why), "{why}: {error}");
}
