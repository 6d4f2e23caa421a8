//! What a table holds besides its points, and which must not pass in silence.

use super::rows::Row;
use super::{Layout, Top, is_special_label};
use crate::plan::read::names::{self, cite};
use crate::plan::read::reading::Reading;

/// How MATLAB and C begin a comment. Here they are part of a label.
pub(super) fn is_like_a_comment(cell: &str) -> bool {
    cell.starts_with('%') || cell.starts_with("//")
}

impl Layout {
    /// Warns of rows above the first point that may be points, or that name another unit.
    pub(super) fn doubt_top(&self, top: Top<'_>, reading: &mut Reading<'_>) {
        let is_above = |row: &Row| row.line < self.body || row.is_marked();
        for row in top.rows(self.delimiter).take_while(is_above) {
            let cited = format!("row {} ({})", row.line, cite(&row.text()));
            // With no header, a first point with a slip in it looks like a title.
            if row.line < self.top && (row.numbers() >= 2 || !self.has_header && !row.is_marked()) {
                reading.warn_of(&cited, "skipped, being above the table: {}");
            }
            let words = names::words(&row.text());
            let is_about_units = words.iter().any(|word| word == "in" || names::is_unit_key(word))
                || words.iter().all(|word| names::unit(word).is_some());
            if row.line != self.model.line && is_about_units {
                for word in words.iter().filter(|word| *word != "in") {
                    self.doubt_unit(word, &cited, reading);
                }
            }
        }
    }

    /// Warns of a point that may be switched off, or in another unit.
    pub(super) fn doubt_point(&self, row: &Row, reading: &mut Reading<'_>) {
        let is_marked = row.is_marked() && self.has_comments && is_special_label(row.cell(0));
        if (is_marked || is_like_a_comment(row.cell(0))) && !self.is_literal(row) {
            let row = format!("row {} ({})", row.line, cite(row.cell(0)));
            reading.warn_of(row, "visited, since only `# ` switches a row off here: {}");
        }
        for (index, cell) in row.cells().enumerate().filter(|_| self.has_header) {
            let name = self.model.cell(index);
            if self.label == Some(index) || !cell.starts_with(char::is_alphabetic) {
                continue;
            } else if names::switch(cell) == Some(false) {
                reading.skip_switch(name);
            } else if names::is_unit_key(name) {
                self.doubt_unit(cell, &format!("the column {}", cite(name)), reading);
            }
        }
    }

    fn doubt_unit(&self, word: &str, place: &str, reading: &mut Reading<'_>) {
        let is_used = |unit| self.units.contains(&Some(unit));
        if let Some(given) = reading.options.unit.filter(|given| is_used(*given))
            && let Some(stated) = names::unit(word).filter(|stated| !is_used(*stated))
        {
            reading.warn_of(place, &format!("--unit {given} is used, though {{}} says {stated}"));
        }
    }
}
