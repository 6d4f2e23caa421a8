//! The high-level format: lines of text, which the interface carries out on the modules.
//!
//! An empty line repeats the last command. [`line`] and [`build`] cannot produce one.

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

use crate::declare::{Command, CommandSpec, Dialect, Row, Table};
use crate::{Error, Fields, Result, Value, text};

/// The most characters that a line may hold.
pub const LONGEST_LINE: usize = 100;
/// Takes back the last character of an unfinished line.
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

macro_rules! tables {
    ($($variant:ident($table:ident)),+) => {
        any_table! {
            /// A text command of any table.
            pub enum Request { $($variant($table)),+ }
        }

        /// Every text command.
        pub fn rows() -> impl Iterator<Item = &'static Row<High>> + Clone {
            [$($table::ROWS),+].into_iter().flatten().copied()
        }

        pub(super) fn specs() -> Vec<CommandSpec> {
            [$($table::specs()),+].concat()
        }

        impl Request {
            /// This command's declaration.
            pub fn row(&self) -> &'static Row<High> {
                match self {
                    $(Self::$variant(command) => command.row(),)+
                }
            }

            /// Its line on the wire. A value out of range is refused.
            pub fn line(&self) -> Result<Vec<u8>> {
                match self {
                    $(Self::$variant(command) => assemble(command.row(), command.body()),)+
                }
            }

            /// An attempt to read `arguments` for each row called `name`.
            fn readings(name: &str, arguments: &str) -> Vec<Result<Self>> {
                let mut all = Vec::new();
                $(all.extend(readings::<$table>(name, arguments));)+
                all
            }
        }
    };
}
tables!(
    Interface(InterfaceCommand),
    Motor(MotorCommand),
    Filter(FilterCommand),
    Focus(FocusCommand),
    Io(IoCommand),
    Loader(LoaderCommand)
);

fn readings<T>(name: &str, arguments: &str) -> impl Iterator<Item = Result<Request>>
where
    T: Table<Dialect = High> + Into<Request>,
{
    let named =
        T::ROWS.iter().zip(T::READERS).filter(|(row, _)| row.name.eq_ignore_ascii_case(name));
    named.map(|(row, read)| {
        let command = words::read_all(arguments, read).map_err(|error| error.within(row.name))?;
        Ok(command.into())
    })
}

/// Splits a line into its command's name and the rest.
pub fn split_name(line: &str) -> (&str, &str) {
    let line = line.trim_start();
    line.split_at(line.find([' ', '\t', '?']).unwrap_or(line.len()))
}

impl Request {
    /// Reads a line, without checking ranges; `None` if it names no command.
    pub fn parse(line: &str) -> Option<Result<Self>> {
        let (name, arguments) = split_name(line);
        Self::readings(name, arguments).into_iter().reduce(|first, next| match (&first, &next) {
            (Err(_), Ok(_)) => next,
            _ => first,
        })
    }
}

/// A command's line on the wire. A value out of range is refused.
pub fn line<C: Command<Dialect = High>>(command: &C) -> Result<Vec<u8>> {
    assemble(C::ROW, command.body())
}

/// The row and the line of the command called `name`. Its fields may be named, as in
/// `board=S wheel=main filter=4`, or be the manual's own words, as in `S M 4`.
pub fn build(name: &str, fields: &Fields) -> Result<(&'static Row<High>, Vec<u8>)> {
    if !rows().any(|row| row.name.eq_ignore_ascii_case(name)) {
        let mut names: Vec<_> = rows().map(|row| row.name).collect();
        names.dedup();
        return Err(Error::Invalid(text::unknown("command", name, names)));
    }
    let words: Vec<_> = fields.iter().map(|(key, value)| as_typed(key, value)).collect();
    if let Some(Ok(request)) = Request::parse(&format!("{name} {}", words.join(" "))) {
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
