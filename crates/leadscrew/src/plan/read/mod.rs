//! Reading position lists, whose formats are told apart by content.

mod micro_manager;
mod recipe;
mod table;
mod tree;
mod useq;

use std::path::Path;

use crate::ErrorKind::Invalid;
use crate::plan::PositionList;
use crate::{Result, Unit, files};

/// Answers to what a file may leave open.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct ReadOptions {
    /// The unit of a table's columns that name none.
    pub unit: Option<Unit>,
    /// Whether a table's numbers have a decimal comma, if the table does not show it.
    pub decimal_comma: Option<bool>,
    /// Pairs of `x`, `y`, `z` or `label` and the column that holds it. An empty name means none.
    pub columns: Vec<(String, String)>,
    /// The Micro-Manager device that is the XY stage. An empty name means none.
    pub xy_device: Option<String>,
    /// The Micro-Manager device that is the focus. An empty name means none.
    pub z_device: Option<String>,
    /// Whether to give a useq sequence's positions without expanding their grids.
    pub skip_grids: bool,
}

impl PositionList {
    /// The size of the largest file that is read.
    pub(super) const MAX_BYTES: usize = 128 << 20;

    /// Reads a Micro-Manager list, a useq sequence, a CSV or TSV table, or a plan.
    pub fn read(path: impl AsRef<Path>, options: &ReadOptions) -> Result<Self> {
        let bytes = files::read(path.as_ref(), Self::MAX_BYTES)?;
        Self::from_bytes(&bytes, options).map_err(|error| error.within(path.as_ref().display()))
    }

    /// Like [`read`](Self::read), from a file's content.
    pub fn from_bytes(bytes: &[u8], options: &ReadOptions) -> Result<Self> {
        files::check_size(bytes.len(), Self::MAX_BYTES)?;
        let text = files::decode(bytes)?;
        if text.trim().is_empty() {
            return Err(Invalid.error("the file is empty"));
        }
        if recipe::is_recipe(&text) {
            return recipe::read(&text);
        }
        match tree::parse(&text)? {
            Some(tree) if micro_manager::is_list(&tree) => micro_manager::read(&tree, options),
            Some(tree) => useq::read(&tree, options),
            None => table::read(&text, options),
        }
    }
}
