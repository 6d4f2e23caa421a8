//! Printing. Results go to standard output, and everything else to standard error.

use std::io::Write;

use leadscrew::{Positions, RigInfo};

pub const NO_SCALE: &str =
    "no scale is known: add step=0.1um, or a catalogued stage=, to the address";
pub const NO_AXES: &str = "this controller has no axes; see `leadscrew info`";

/// Prints a line, and says whether anyone still reads: `leadscrew commands apt | head` is no error.
pub fn line(text: impl std::fmt::Display) -> bool {
    writeln!(std::io::stdout(), "{text}").is_ok()
}

/// Prints a line on standard error.
pub fn note(text: impl std::fmt::Display) {
    let _ = writeln!(std::io::stderr(), "{text}");
}

/// Lines up rows of cells in columns.
pub fn table<R: AsRef<[String]>>(rows: impl IntoIterator<Item = R>) -> String {
    let rows: Vec<R> = rows.into_iter().collect();
    let cell_width =
        |row: &R, column: usize| row.as_ref().get(column).map_or(0, |cell| cell.chars().count());
    let columns = rows.iter().map(|row| row.as_ref().len()).max().unwrap_or(0);
    let widths: Vec<_> = (0..columns)
        .map(|column| rows.iter().map(|row| cell_width(row, column)).max().unwrap_or(0))
        .collect();
    let lines = rows.iter().map(|row| {
        let cells = row.as_ref().iter().zip(&widths).filter(|(_, width)| **width > 0);
        cells
            .map(|(cell, width)| format!("{cell:width$}  "))
            .collect::<String>()
            .trim_end()
            .to_owned()
    });
    lines.collect::<Vec<_>>().join("\n")
}

/// Each axis's name and position, in the unit that its rig prefers.
pub fn position_rows(rig: &RigInfo, positions: &Positions) -> Vec<[String; 2]> {
    let shown = |name: &str, value| {
        rig.axis(name).map(|axis| axis.show(value).to_string()).unwrap_or_default()
    };
    positions
        .iter()
        .map(|(name, position)| [name.to_owned(), shown(name, position.value)])
        .collect()
}

/// The same on one line.
pub fn position_line(rig: &RigInfo, positions: &Positions) -> String {
    position_rows(rig, positions).iter().map(|row| row.join(" = ")).collect::<Vec<_>>().join(", ")
}

pub fn log_to_stderr() {
    struct Stderr;
    impl log::Log for Stderr {
        fn enabled(&self, metadata: &log::Metadata<'_>) -> bool {
            metadata.target().starts_with("leadscrew")
        }

        fn log(&self, record: &log::Record<'_>) {
            if self.enabled(record.metadata()) {
                let level = if record.level() <= log::Level::Warn { "warning" } else { "note" };
                note(format_args!("{level}: {}", record.args()));
                if record.level() <= log::Level::Warn {
                    leadscrew_server::relay_warning(record.args());
                }
            }
        }

        fn flush(&self) {}
    }
    if log::set_logger(&Stderr).is_ok() {
        log::set_max_level(log::LevelFilter::Info);
    }
}
