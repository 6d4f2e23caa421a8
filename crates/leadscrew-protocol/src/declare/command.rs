//! Commands, the tables that list them, and their descriptions.

use std::fmt::Debug;

use serde::Serialize;

use super::{Buffer, Field, FieldSpec, Format, Kind, Record, Wire};
use crate::{Error, Fields, Result, Value, text};

/// What the commands of one protocol, or of one of its formats, have in common.
pub trait Dialect: Sized + 'static {
    /// What identifies a command on the wire.
    type Code: Copy + PartialEq + Debug + Send + Sync;
    /// How fields are laid out.
    #[doc(hidden)]
    type Format: Format;
    /// What else the protocol records about a command, such as the models that know it.
    #[doc(hidden)]
    type Traits: Copy + Debug + Send + Sync;

    /// The traits of a row that states none.
    #[doc(hidden)]
    const PLAIN: Self::Traits;

    /// A row's code as the manual prints it.
    #[doc(hidden)]
    fn show_code(row: &Row<Self>) -> String;

    /// A row's traits in words, for the reference docs.
    #[doc(hidden)]
    fn remarks(_row: &Row<Self>) -> Option<String> {
        None
    }
}

/// What sending a command does.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Effect {
    /// It only asks.
    Reads,
    /// It changes a setting or a state.
    Writes,
    /// It can start motion.
    Moves,
    /// Only the controller sends it.
    Reports,
}

/// What is declared about one command.
#[derive(Debug)]
#[non_exhaustive]
pub struct Row<D: Dialect> {
    /// What identifies it on the wire.
    pub code: D::Code,
    /// Its name in the manual.
    pub name: &'static str,
    /// What sending it does.
    pub effect: Effect,
    /// Whether sending it twice does no more than sending it once, so that it may be retried.
    pub repeatable: bool,
    /// What it can ruin, if it must only be sent with the user's explicit consent.
    pub hazard: Option<&'static str>,
    /// What about it no source settles.
    pub guess: Option<&'static str>,
    /// What else its protocol records.
    #[doc(hidden)]
    pub traits: D::Traits,
    /// Its fields.
    pub fields: &'static [FieldSpec],
    /// What its reply holds.
    pub reply: Kind,
    summary: &'static str,
    source: &'static str,
    encode: fn(Fields) -> Result<Buffer<D>>,
    decode: fn(&mut Buffer<D>) -> Result<Value>,
    decode_reply: fn(&mut Buffer<D>) -> Result<Value>,
}

impl<D: Dialect> Row<D> {
    /// The row of a command whose fields are those of `R`.
    pub(crate) const fn new<R, Reply>(
        code: D::Code,
        name: &'static str,
        summary: &'static str,
        source: &'static str,
    ) -> Self
    where
        R: Record + Field + Wire<D::Format>,
        Reply: Field + Wire<D::Format>,
    {
        Self {
            code,
            name,
            summary,
            source,
            effect: Effect::Writes,
            repeatable: true,
            hazard: None,
            guess: None,
            traits: D::PLAIN,
            fields: R::FIELDS,
            reply: Reply::KIND,
            encode: put_fields::<D::Format, R>,
            decode: take_value::<D::Format, R>,
            decode_reply: take_value::<D::Format, Reply>,
        }
    }

    pub(crate) const fn reads(self) -> Self {
        Self { effect: Effect::Reads, ..self }
    }

    pub(crate) const fn moves(self) -> Self {
        Self { effect: Effect::Moves, ..self }
    }

    pub(crate) const fn reports(self) -> Self {
        Self { effect: Effect::Reports, ..self }
    }

    pub(crate) const fn once(self) -> Self {
        Self { repeatable: false, ..self }
    }

    pub(crate) const fn hazard(self, what_it_ruins: &'static str) -> Self {
        Self { hazard: Some(what_it_ruins), ..self }
    }

    pub(crate) const fn guess(self, what_is_guessed: &'static str) -> Self {
        Self { guess: Some(what_is_guessed), ..self }
    }

    pub(crate) const fn source(self, source: &'static str) -> Self {
        Self { source, ..self }
    }

    pub(crate) const fn traits(self, traits: D::Traits) -> Self {
        Self { traits, ..self }
    }

    /// Builds the body of the command called `name`. Of rows that share the name, the first that
    /// accepts `fields` is used.
    #[doc(hidden)]
    pub fn build(
        rows: impl IntoIterator<Item = &'static Self> + Clone,
        name: &str,
        fields: &Fields,
    ) -> Result<(&'static Self, Buffer<D>)> {
        let named = rows.clone().into_iter().filter(|row| row.name.eq_ignore_ascii_case(name));
        first_success(named.map(|row| Ok((row, row.encode(fields.clone())?)))).unwrap_or_else(
            || {
                let mut names: Vec<_> = rows.into_iter().map(|row| row.name).collect();
                names.dedup();
                Err(Error::Invalid(text::unknown("command", name, names)))
            },
        )
    }

    /// Builds the command's body from untyped fields.
    #[doc(hidden)]
    pub fn encode(&self, fields: Fields) -> Result<Buffer<D>> {
        (self.encode)(fields).map_err(|error| error.within(self.name))
    }

    /// Reads the command's body, leaving what is surplus.
    #[doc(hidden)]
    pub fn decode(&self, body: &mut Buffer<D>) -> Result<Fields> {
        self.as_fields((self.decode)(body))
    }

    /// Reads the body of the command's reply. A reply that is one value is the field `value`.
    #[doc(hidden)]
    pub fn decode_reply(&self, body: &mut Buffer<D>) -> Result<Fields> {
        self.as_fields((self.decode_reply)(body))
    }

    fn as_fields(&self, value: Result<Value>) -> Result<Fields> {
        Ok(match value.map_err(|error| error.within(self.name))? {
            Value::Record(fields) => fields,
            value => Fields::new().with("value", value),
        })
    }

    /// Describes the command, as one of `group`.
    #[doc(hidden)]
    pub fn spec(&self, group: &'static str) -> CommandSpec {
        let shown = |fields: &[FieldSpec]| {
            fields.iter().filter(|field| field.kind != Kind::Nothing).copied().collect()
        };
        CommandSpec {
            name: self.name,
            code: D::show_code(self),
            group,
            source: self.source,
            summary: self.summary.trim(),
            effect: self.effect,
            repeatable: self.repeatable,
            fields: shown(self.fields),
            reply: match self.reply {
                Kind::Record(fields) => shown(fields),
                kind => shown(&[FieldSpec { name: "value", kind, summary: "", range: None }]),
            },
            hazard: self.hazard,
            guess: self.guess,
            remarks: D::remarks(self),
        }
    }
}

fn put_fields<F: Format, R: Wire<F> + Record>(fields: Fields) -> Result<F::Buffer> {
    let mut body = Default::default();
    R::from_fields(fields)?.put(&mut body)?;
    Ok(body)
}

fn take_value<F: Format, T: Wire<F> + Field>(body: &mut F::Buffer) -> Result<Value> {
    match T::take(body) {
        Ok(taken) => Ok(taken.to_value()),
        Err(error) => Err(error),
    }
}

/// Reads one of the commands of table `T`.
pub type Reader<T> = fn(&mut Buffer<<T as Table>::Dialect>) -> Result<T>;

// Compiled once for each command, like `take_value`, so both avoid the generics of `map` and `?`.
pub(crate) fn read_into_table<C: Command>(body: &mut Buffer<C::Dialect>) -> Result<C::Table> {
    match C::take(body) {
        Ok(command) => Ok(C::Table::from(command)),
        Err(error) => Err(error),
    }
}

/// The first success, or else the first failure; `None` if there was no attempt.
pub(crate) fn first_success<T>(mut attempts: impl Iterator<Item = Result<T>>) -> Option<Result<T>> {
    let first = attempts.next()?;
    Some(first.or_else(|error| attempts.find(Result::is_ok).unwrap_or(Err(error))))
}

/// A command as a struct of its fields, which are in wire units.
///
/// Encoding refuses a field outside the range that [`ROW`](Self::ROW) gives it.
pub trait Command:
    Record + Field + Wire<<Self::Dialect as Dialect>::Format> + Clone + Debug + Send + 'static
{
    /// Its protocol.
    type Dialect: Dialect;
    /// The enum of the table that lists it.
    type Table: Table<Dialect = Self::Dialect> + From<Self>;
    /// What its reply holds; `()` if nothing.
    type Reply: Field + Wire<<Self::Dialect as Dialect>::Format> + Debug + Send + 'static;

    /// Its declaration.
    const ROW: &'static Row<Self::Dialect>;

    /// Its fields in wire form, without framing. A field out of range is refused.
    #[doc(hidden)]
    fn body(&self) -> Result<Buffer<Self::Dialect>> {
        let mut body = Default::default();
        self.put(&mut body)?;
        Ok(body)
    }
}

/// An enum with a variant for each command of a table.
pub trait Table: Sized + Clone + Debug + Send + 'static {
    /// Its protocol.
    type Dialect: Dialect;

    /// Its heading in the reference docs.
    const GROUP: &'static str;
    /// Its commands.
    const ROWS: &'static [&'static Row<Self::Dialect>];

    /// How to read each of [`ROWS`](Self::ROWS).
    fn readers() -> &'static [Reader<Self>];

    /// This command's declaration.
    fn row(&self) -> &'static Row<Self::Dialect>;

    /// This command's fields in wire form. A field out of range is refused.
    fn body(&self) -> Result<Buffer<Self::Dialect>>;

    /// Reads `body` as each row that is `wanted`, and gives each command with what it left.
    fn readings(
        wanted: impl Fn(&Row<Self::Dialect>) -> bool,
        body: &Buffer<Self::Dialect>,
    ) -> impl Iterator<Item = Result<(Self, Buffer<Self::Dialect>)>> {
        let rows = Self::ROWS.iter().zip(Self::readers()).filter(move |(row, _)| wanted(row));
        rows.map(|(row, read)| {
            let mut rest = body.clone();
            let command = read(&mut rest).map_err(|error| error.within(row.name))?;
            Ok((command, rest))
        })
    }

    /// Reads the command that has `code`, leaving in `body` what is surplus; `None` if the table
    /// has no such code. Of rows that share a code, the first that can read `body` is used.
    fn decode(
        code: <Self::Dialect as Dialect>::Code,
        body: &mut Buffer<Self::Dialect>,
    ) -> Option<Result<Self>> {
        let read = first_success(Self::readings(|row| row.code == code, body))?;
        Some(read.map(|(command, rest)| {
            *body = rest;
            command
        }))
    }

    /// Describes the table's commands.
    fn specs() -> Vec<CommandSpec> {
        Self::ROWS.iter().map(|row| row.spec(Self::GROUP)).collect()
    }
}

/// The description of a command, as `leadscrew commands` lists it.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct CommandSpec {
    /// Its name in the manual.
    pub name: &'static str,
    /// Its code as the manual prints it.
    pub code: String,
    /// The table that lists it.
    pub group: &'static str,
    /// Its section of the [manual](crate::Protocol::manual), or where else it is from.
    pub source: &'static str,
    /// What it does.
    pub summary: &'static str,
    /// Whether it reads, writes or moves.
    pub effect: Effect,
    /// Whether it may be retried.
    pub repeatable: bool,
    /// Its fields.
    pub fields: Vec<FieldSpec>,
    /// The fields of its reply.
    pub reply: Vec<FieldSpec>,
    /// What it can ruin, if it needs the user's explicit consent.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub hazard: Option<&'static str>,
    /// What about it no source settles.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub guess: Option<&'static str>,
    /// What else its protocol records.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub remarks: Option<String>,
}
