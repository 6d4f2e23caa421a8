//! The high-level format: lines of text, which the interface carries out on the modules
//! (manual, section 1).
//!
//! An empty line repeats the last command. [`line()`] cannot produce one.

#[macro_use]
mod words;

mod accessories;
mod ids;
mod interface;
mod loader;
mod motor;
mod reply;
mod terms;

pub use words::{Fixed, Words};
pub use {accessories::*, ids::*, interface::*, loader::*, motor::*, reply::*, terms::*};

use crate::declare::{Command, Dialect, Row, first_success};
use crate::{Error, Fields, Result, Value};

/// The most characters that a line may hold.
#[doc(hidden)]
pub const LONGEST_LINE: usize = 100;
/// Takes back the last character of an unfinished line.
#[doc(hidden)]
pub const BACKSPACE: u8 = 8;

/// The dialect of the high-level format.
#[derive(Debug)]
pub enum High {}

impl Dialect for High {
    type Code = &'static str;
    type Format = Words;
    type Traits = Shape;

    const PLAIN: Shape = Shape::Line;

    fn show_code(row: &Row<Self>) -> String {
        row.code.to_owned()
    }

    fn remarks(row: &Row<Self>) -> Option<String> {
        let remark = match row.traits {
            Shape::Line => return None,
            Shape::Withheld => "the reply comes only when the motion has ended",
            Shape::Letter => "the reply is one letter with no line end",
            Shape::Report => "plain text comes before the reply",
            Shape::Lines => "one reply line for each item, with no end mark",
            Shape::Silent => "no reply",
        };
        Some(remark.to_owned())
    }
}

tables! {
    /// A text command of any table.
    #[doc(hidden)]
    #[non_exhaustive]
    pub enum Request: High {
        Interface(InterfaceCommand),
        Motor(MotorCommand),
        Filter(FilterCommand),
        Focus(FocusCommand),
        Io(IoCommand),
        Loader(LoaderCommand),
    }
}

/// Every text command.
#[doc(hidden)]
pub fn rows() -> impl Iterator<Item = &'static Row<High>> + Clone {
    Request::rows()
}

/// Splits a line into its command's name and the rest.
#[doc(hidden)]
pub fn split_name(line: &str) -> (&str, &str) {
    let line = line.trim_start();
    line.split_at(line.find([' ', '\t', '?']).unwrap_or(line.len()))
}

impl Request {
    /// Reads a line, without checking ranges; `None` if it names no command.
    pub fn parse(line: &str) -> Option<Result<Self>> {
        let (name, arguments) = split_name(line);
        let arguments = arguments.to_owned();
        let readings = Self::readings(|row| row.name.eq_ignore_ascii_case(name), &arguments);
        first_success(readings.map(|read| {
            let (request, rest) = read?;
            words::refuse_surplus(&rest).map_err(|error| error.within(request.row().name))?;
            Ok(request)
        }))
    }

    /// Its line on the wire. A value out of range is refused.
    pub fn line(&self) -> Result<Vec<u8>> {
        assemble(self.row(), self.body())
    }
}

/// A command's line on the wire. A value out of range is refused.
pub fn line<C: Command<Dialect = High>>(command: &C) -> Result<Vec<u8>> {
    assemble(C::ROW, command.body())
}

/// The row and the line of the command called `name`. Its fields may be named, as in
/// `board=S wheel=main filter=4`, or be the manual's own words, as in `S M 4`.
#[doc(hidden)]
pub fn build(name: &str, fields: &Fields) -> Result<(&'static Row<High>, Vec<u8>)> {
    let words: Vec<_> = fields.iter().map(|(key, value)| as_typed(key, value)).collect();
    if let Some(Ok(request)) = Request::parse(&format!("{name} {}", words.join(" ")))
        && request.row().name.eq_ignore_ascii_case(name)
    {
        return Ok((request.row(), request.line()?));
    }
    let (row, body) = Row::build(rows(), name, fields)?;
    Ok((row, assemble(row, Ok(body))?))
}

/// A field as the word that it was parsed from.
fn as_typed(key: &str, value: &Value) -> String {
    match value.to_string().as_str() {
        "" => key.to_owned(),
        value => format!("{key}={value}"),
    }
}

fn assemble(row: &Row<High>, body: Result<String>) -> Result<Vec<u8>> {
    let line = row.name.to_owned() + &body.map_err(|error| error.within(row.name))?;
    if line.len() > LONGEST_LINE {
        let why = format!("the line would be longer than {LONGEST_LINE} characters; split it");
        return Err(Error::Invalid(why).within(row.name));
    }
    Ok((line + "\r").into_bytes())
}
