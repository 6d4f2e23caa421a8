//! Reading position lists, whose formats are told apart by content.

mod json;
mod lsm;
mod metamorph;
mod micro_manager;
mod names;
mod reading;
mod recipe;
mod table;
mod tree;
mod useq;
#[cfg(feature = "xlsx")]
mod workbook;
mod xml;
mod yaml;

use std::path::Path;

pub(super) use table::is_special_label;

use self::json::Json;
use self::reading::Reading;
use super::write::CSV_HEADER;
use crate::ErrorKind::Invalid;
use crate::plan::{FocusMap, PositionList};
use crate::{Result, Unit, files};

/// Answers to what a file may leave open. One that a format has no use for is refused.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct ReadOptions {
    /// The unit of coordinates that name none.
    pub unit: Option<Unit>,
    /// Pairs of `x`, `y` or `z` and its unit, where that is not `unit`.
    pub units: Vec<(String, Unit)>,
    /// Whether a table's numbers have a decimal comma, if the table does not show it.
    pub decimal_comma: Option<bool>,
    /// Pairs of `x`, `y`, `z` or `label` and the column that holds it, by its name or by its number
    /// from 1. An empty name means none, in any format.
    pub columns: Vec<(String, String)>,
    /// The Micro-Manager device that is the XY stage. An empty name means none, in any format.
    pub xy_device: Option<String>,
    /// The device that is the focus, in a list that has several. An empty name means none, in any
    /// format.
    pub z_device: Option<String>,
    /// Whether to give the places that grids are centred on, and not their tiles.
    pub skip_grids: bool,
    /// The sheet of a workbook, if it is not the first.
    pub sheet: Option<String>,
    /// Pairs of another axis, a selector, a shutter or `channel`, and the column or the key that holds
    /// its position, slot, time or name.
    pub parts: Vec<(String, String)>,
    /// Whether a useq sequence's channels, z plan and time plan are carried out.
    pub whole_sequence: bool,
    /// Gives each point its z, from which stacks and channels then count.
    pub focus_map: Option<FocusMap>,
    /// Whether the devices also name those of a list to be written, so that a format with no
    /// devices does not refuse them.
    #[doc(hidden)]
    pub devices_name_output: bool,
}

impl PositionList {
    /// The size of the largest file that is read.
    pub(super) const MAX_BYTES: usize = 128 << 20;

    /// Reads a table, a workbook, a plan, a useq sequence, or a list from Micro-Manager, Nikon,
    /// MetaMorph, Zeiss, Leica or Prairie View. See its [`warnings`](Self::warnings).
    pub fn read(path: impl AsRef<Path>, options: &ReadOptions) -> Result<Self> {
        let bytes = files::read(path.as_ref(), Self::MAX_BYTES)?;
        read(bytes, options).map_err(|error| error.within(path.as_ref().display()))
    }

    /// Like [`read`](Self::read), from a file's content.
    pub fn from_bytes(bytes: &[u8], options: &ReadOptions) -> Result<Self> {
        files::check_size(bytes.len(), Self::MAX_BYTES)?;
        read(bytes.to_vec(), options)
    }
}

fn read(bytes: Vec<u8>, options: &ReadOptions) -> Result<PositionList> {
    let mut reading = Reading::new(options)?;
    #[cfg(feature = "xlsx")]
    if workbook::is_workbook(&bytes) {
        return workbook::read(&bytes, &mut reading)
            .and_then(|()| focus(reading.finish(), options));
    }
    let text = files::decode(bytes, |doubt| reading.warn(doubt))?;
    read_text(&text, &mut reading)?;
    focus(reading.finish(), options)
}

fn focus(mut list: PositionList, options: &ReadOptions) -> Result<PositionList> {
    options.focus_map.iter().try_for_each(|map| list.focus(map)).map(|()| list)
}

fn read_text(text: &str, reading: &mut Reading<'_>) -> Result<()> {
    let top = || text.lines().map(str::trim).filter(|line| !line.is_empty()).take(100);
    let first = top().next().ok_or_else(|| Invalid.error("the file is empty"))?;
    if first == CSV_HEADER {
        // Our own CSV is recognised first, since its labels could look like any other format.
        table::read(text, reading)
    } else if first.starts_with('<') || top().any(|line| line.starts_with("<?xml")) {
        xml::read(text, reading)
    } else if metamorph::is_title(first) {
        metamorph::read(text, reading)
    } else if lsm::is_title(first) {
        lsm::read(text, reading)
    } else if let Some(why) = top().find_map(unusable) {
        Err(Invalid.error(why))
    } else if recipe::is_recipe(text) {
        recipe::read(text, reading)
    } else if json::is_json(text) {
        read_json(Json::new(text), reading)
    } else if yaml::is_yaml(text, reading.options.whole_sequence) {
        read_json(Json::new(&yaml::to_json(text)?), reading)
    } else {
        table::read(text, reading)
    }
}

fn read_json(root: Json<'_>, reading: &mut Reading<'_>) -> Result<()> {
    match micro_manager::find(root)? {
        Some(list) => micro_manager::read(list, reading),
        None => useq::read(root, reading),
    }
}

/// Why a file with this line is of no use, if the line gives away such a format.
fn unusable(line: &str) -> Option<&'static str> {
    let setting = line.split_once('=').map(|(key, value)| (key.trim(), value.trim()));
    if matches!(setting, Some(("dim", "2" | "3"))) {
        Some(
            "it is a Fiji tile configuration, whose offsets are in pixels and are no stage \
             positions; use the list that the tiles were taken with",
        )
    } else if line.starts_with("{Multipoint ") {
        Some(
            "it is a SlideBook multipoint list, which is not read because its units are not \
             known; copy the positions into a table, with their units",
        )
    } else {
        None
    }
}
