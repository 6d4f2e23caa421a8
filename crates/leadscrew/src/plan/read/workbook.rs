//! Excel workbooks (.xlsx). A sheet is rewritten as CSV, and read as any table is.

use std::fmt::Display;
use std::io::{Cursor, Read};

use calamine::{DataRef, Reader, SheetType, SheetVisible, Xlsx, XlsxFormulaMetadata};
use leadscrew_protocol::text;
use zip::ZipArchive;

use super::names::cite;
use super::reading::{Choice, Reading};
use super::table;
use crate::ErrorKind::Invalid;
use crate::plan::PositionList;
use crate::{Error, Result, files};

type Workbook<'a> = Xlsx<Cursor<&'a [u8]>>;

const ZIP: &[u8] = b"PK\x03\x04";
/// How an .xls file begins, and also a workbook that has a password.
const COMPOUND_FILE: &[u8] = b"\xd0\xcf\x11\xe0";
/// Styles take far more room in memory than in the file.
const MOST_STYLE_BYTES: usize = 1 << 20;
const MOST_PARTS: usize = 10_000;
/// The most sheets that are searched for one that is not empty.
const MOST_SHEETS: usize = 20;

pub(super) fn is_workbook(bytes: &[u8]) -> bool {
    bytes.starts_with(ZIP) || bytes.starts_with(COMPOUND_FILE)
}

fn bad(why: impl Display) -> Error {
    let why = why.to_string();
    Invalid.error(format!(
        "it cannot be read as an .xlsx workbook ({why:.200}); save the sheet as CSV"
    ))
}

pub(super) fn read(bytes: &[u8], reading: &mut Reading<'_>) -> Result<()> {
    if !bytes.starts_with(ZIP) {
        return Err(bad("it is an old .xls file, or has a password"));
    }
    let uses = [Choice::Unit, Choice::Decimal, Choice::Columns, Choice::Sheet];
    reading.check_options("a workbook", None, &uses)?;
    inspect(bytes, reading)?;
    let mut workbook = Xlsx::new(Cursor::new(bytes)).map_err(bad)?;
    let sheet = choose_sheet(&mut workbook, reading)?;
    let table = to_csv(&mut workbook, &sheet, reading);
    let hint = if workbook.sheets_metadata().len() > 1 { " (--sheet reads another)" } else { "" };
    drop(workbook);
    table
        .and_then(|table| table::read_rows(&table, Some(b','), reading))
        .map_err(|error| error.within(format_args!("sheet {}{hint}", cite(&sheet))))
}

/// Unpacks every part once, since the sizes that an archive states can be false.
fn inspect(bytes: &[u8], reading: &mut Reading<'_>) -> Result<()> {
    let mut archive = ZipArchive::new(Cursor::new(bytes)).map_err(bad)?;
    if archive.len() > MOST_PARTS {
        return Err(bad("it has too many parts"));
    }
    let mut room = PositionList::MAX_BYTES;
    for index in 0..archive.len() {
        let part = archive.by_index(index).map_err(bad)?;
        let name = part.name().map_err(bad)?.to_lowercase();
        let limit = if name.ends_with("styles.xml") { MOST_STYLE_BYTES.min(room) } else { room };
        let mut content = Vec::new();
        if part.size() > limit as u64
            || part.take(limit as u64 + 1).read_to_end(&mut content).map_err(bad)? > limit
        {
            return Err(bad("it unpacks to over 128 MiB, or its styles to over 1 MiB"));
        }
        room -= content.len();
        let xml = str::from_utf8(&content).unwrap_or_default();
        if name.contains("worksheets/")
            && [" hidden=\"1\"", " hidden=\"true\""].iter().any(|flag| xml.contains(flag))
        {
            reading.warn("the workbook has hidden rows or columns, which are read like the rest");
        }
    }
    Ok(())
}

/// The sheet in the options, or else the first that is visible and not empty.
fn choose_sheet(workbook: &mut Workbook<'_>, reading: &mut Reading<'_>) -> Result<String> {
    let mut sheets = workbook.sheets_metadata().to_vec();
    sheets.retain(|sheet| sheet.typ == SheetType::WorkSheet);
    if let Some(wanted) = &reading.options.sheet {
        let names = sheets.iter().map(|sheet| &sheet.name);
        let found = names.clone().find(|name| name.to_lowercase() == wanted.to_lowercase());
        return found.cloned().ok_or_else(|| Invalid.error(text::unknown("sheet", wanted, names)));
    }
    let has_cells = |name: &str, workbook: &mut Workbook<'_>| {
        let cells = workbook.worksheet_cells_reader(name);
        !matches!(cells.and_then(|mut cells| cells.next_cell().map(|c| c.is_none())), Ok(true))
    };
    sheets.truncate(MOST_SHEETS);
    sheets.retain(|sheet| has_cells(&sheet.name, workbook));
    let first = sheets.iter().position(|sheet| sheet.visible == SheetVisible::Visible);
    let first = sheets.remove(first.ok_or_else(|| Invalid.error("the workbook is empty"))?);
    for other in sheets {
        reading.warn_of(cite(&other.name), "only one sheet is read, and not {}; see --sheet");
    }
    Ok(first.name)
}

/// Each row is on the line of its number. A formula gives the value that was saved with it.
fn to_csv(workbook: &mut Workbook<'_>, sheet: &str, reading: &mut Reading<'_>) -> Result<String> {
    let decimal_comma = reading.options.decimal_comma == Some(true);
    let mut cells = workbook.worksheet_cells_reader(sheet).map_err(bad)?;
    let (mut csv, mut last, mut widest) = (String::new(), None, 0);
    while let Some(cell) = cells.next_cell_with_formula_metadata().map_err(bad)? {
        if let Some(
            XlsxFormulaMetadata::Normal { formula } | XlsxFormulaMetadata::Shared { formula, .. },
        ) = &cell.formula
            && sums_up(formula, cell.pos.1)
        {
            let row = format!("row {} ({})", u64::from(cell.pos.0) + 1, cite(formula));
            reading.warn_of(row, "its formula sums up its column, so it may be no point: {}");
        }
        let text = match cell.value {
            DataRef::Empty if cell.formula.is_some() => "=…".to_owned(),
            DataRef::Empty => continue,
            DataRef::Float(number) if decimal_comma => number.to_string().replace('.', ","),
            DataRef::Float(number) => number.to_string(),
            DataRef::Int(number) => number.to_string(),
            DataRef::Bool(on) => on.to_string(),
            DataRef::String(text) => text,
            DataRef::SharedString(text) => text.to_owned(),
            DataRef::Error(error) => format!("error {error}"),
            _ => "a date".to_owned(),
        };
        if last.is_some_and(|last| cell.pos <= last) {
            return Err(bad("its cells are out of order"));
        }
        let ((row, column), (last_row, last_column)) = (cell.pos, last.unwrap_or((0, 0)));
        if row == last_row {
            pad(&mut csv, ',', column - last_column)?;
        } else {
            pad(&mut csv, ',', widest - last_column)?;
            pad(&mut csv, '\n', row - last_row)?;
            pad(&mut csv, ',', column)?;
        }
        match text.replace(char::is_control, " ").trim() {
            text if text.contains([',', '"']) => {
                csv += &format!("\"{}\"", text.replace('"', "\"\""))
            }
            text => csv += text,
        }
        (last, widest) = (Some(cell.pos), column.max(widest));
    }
    pad(&mut csv, ',', last.map_or(0, |(_, column)| widest - column))?;
    Ok(csv)
}

/// Whether it is such as `AVERAGE(B2:B9)` in column B, which needs no label to be a summary.
fn sums_up(formula: &str, column: u32) -> bool {
    let is_own = |cell: &str| {
        let letters = cell.bytes().filter(u8::is_ascii_uppercase).take(4);
        letters.fold(0, |sum, letter| sum * 26 + u64::from(letter - b'@')) == u64::from(column) + 1
    };
    let range = formula.strip_suffix(')').and_then(|call| call.rsplit(['(', ',']).next());
    range.and_then(|range| range.split_once(':')).is_some_and(|(a, b)| is_own(a) && is_own(b))
}

fn pad(csv: &mut String, mark: char, count: u32) -> Result<()> {
    files::check_size(csv.len().saturating_add(count as usize), PositionList::MAX_BYTES)?;
    csv.extend(std::iter::repeat_n(mark, count as usize));
    Ok(())
}
