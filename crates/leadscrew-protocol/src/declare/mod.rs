//! How commands are declared. Users see only what the crate's root exports.
//!
//! A protocol defines a [`Dialect`] and lists its commands in tables. One row, such as
//!
//! ```text
//! /// Moves to a position.
//! 0x34 "MOVE_TO" MoveTo { position: i32 [-1000..=1000], speed: u8 = 5 } -> Ack, moves;
//! ```
//!
//! yields all of these:
//!
//! - the struct `MoveTo`, a [`Command`] that knows its reply type, for drivers;
//! - a variant of the table's enum, a [`Table`], for simulators to match on;
//! - a [`Row`] that builds and reads the command through untyped [`Fields`], for `send` and
//!   `decode`;
//! - a [`CommandSpec`], for `commands` and the reference docs.
//!
//! A field's type implements [`Field`], which is how it looks to people, and [`Wire`], which is how
//! it looks on the line. Framing, which surrounds the fields, belongs to each protocol.

#[macro_use]
mod macros;

mod binary;
mod command;
mod field;
mod record;
mod value;
mod wire;

#[cfg(test)]
mod tests;

pub use binary::{ByteOrder, FixedText, I24, I48, LittleEndian, Reserved, U24};
pub use command::{Command, CommandSpec, Dialect, Effect, Reader, Row, Table};
pub use field::{Field, FieldSpec, Kind};
pub use record::Record;
pub use value::{Fields, Value};
pub use wire::{Buffer, Format, Wire};

pub(crate) use command::{first_success, read_into_table};
pub(crate) use field::{choice_from_value, flags_from_value};
pub(crate) use record::{
    Loader, NoFields, check_field, load_field, put_field, record_from_value, store_field,
    take_field,
};
