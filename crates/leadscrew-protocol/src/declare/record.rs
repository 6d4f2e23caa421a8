//! Structs of named fields, and the work that `record!` leaves out of its expansions.
//!
//! What is generic here is compiled once for each type of field, and is not inlined, so that a
//! record costs little more than a call for each of its fields.

use super::{Field, FieldSpec, Format, Kind, Wire};
use crate::{Error, Fields, Result, Value, text};

/// A struct of named fields.
pub trait Record: Sized {
    /// Its fields, in wire order.
    const FIELDS: &'static [FieldSpec];

    /// Its untyped values.
    fn to_fields(&self) -> Fields;

    /// Builds it, refusing a missing, unknown or ill-typed field.
    fn from_fields(fields: Fields) -> Result<Self>;

    /// Refuses a field outside its declared range. Encoding does this too; decoding does not.
    fn check(&self) -> Result<()>;
}

record! {
    /// The record of a command that has no fields.
    pub struct NoFields {}
}

#[inline(never)]
pub(crate) fn put_field<F: Format, T: Wire<F>>(
    name: &str,
    field: &T,
    body: &mut F::Buffer,
) -> Result<()> {
    field.put(body).map_err(|error| error.within(name))
}

#[inline(never)]
pub(crate) fn take_field<F: Format, T: Wire<F>>(name: &str, body: &mut F::Buffer) -> Result<T> {
    T::take(body).map_err(|error| error.within(name))
}

#[inline(never)]
pub(crate) fn store_field<T: Field>(name: &str, field: &T, fields: &mut Fields) {
    field.store(name, fields);
}

/// Refuses a field with any number outside `range`.
#[inline(never)]
pub(crate) fn check_field<T: Field>(name: &str, field: &T, range: (f64, f64)) -> Result<()> {
    check_value(name, &field.to_value(), range)
}

fn check_value(name: &str, value: &Value, range @ (low, high): (f64, f64)) -> Result<()> {
    match value {
        Value::List(items) => items.iter().try_for_each(|item| check_value(name, item, range)),
        Value::Record(all) => all.iter().try_for_each(|(_, item)| check_value(name, item, range)),
        Value::Text(_) | Value::Bool(_) => Ok(()),
        number if number.as_float().is_ok_and(|x| (low..=high).contains(&x)) => Ok(()),
        number => Err(number.is_not(&format!("between {low} and {high}")).within(name)),
    }
}

/// Takes a field out of `fields`, falling back on `default`.
pub(crate) fn load_field<T: Field>(
    name: &str,
    fields: &mut Fields,
    default: Option<T>,
) -> Result<T> {
    match (T::load(name, fields), default) {
        (Ok(Some(field)), _) | (Ok(None), Some(field)) => Ok(field),
        (Ok(None), None) => Err(missing(name, &T::KIND)),
        (Err(error), _) => Err(error.within(name)),
    }
}

fn missing(name: &str, kind: &Kind) -> Error {
    Error::Invalid(format!("{name}= is missing; it takes {kind}"))
}

/// Builds a record from untyped fields. Loading continues after a failure, so that the error can
/// name a misspelt field instead of the missing one.
pub(crate) struct Loader {
    known: &'static [FieldSpec],
    left: Fields,
    first_failure: Option<Error>,
}

impl Loader {
    pub fn new(known: &'static [FieldSpec], fields: Fields) -> Self {
        Self { known, left: fields, first_failure: None }
    }

    /// Takes one field; `None` if that fails.
    #[inline(never)]
    pub fn load<T: Field>(&mut self, name: &str, default: Option<T>) -> Option<T> {
        match load_field(name, &mut self.left, default) {
            Ok(field) => Some(field),
            Err(error) => {
                self.first_failure.get_or_insert(error);
                None
            }
        }
    }

    /// Returns `record` if every field loaded and no given field is left over.
    #[inline]
    pub fn finish<R>(self, record: Option<R>) -> Result<R> {
        match record {
            Some(record) if self.left.is_empty() => Ok(record),
            _ => Err(self.refusal()),
        }
    }

    #[inline(never)]
    fn refusal(self) -> Error {
        let Some((name, _)) = self.left.iter().next() else {
            return self.first_failure.expect("a field that did not load left its error");
        };
        let names = shown_names(self.known);
        Error::Invalid(match names.iter().any(|known| known.eq_ignore_ascii_case(name)) {
            true => format!("{name}= is given twice"),
            false => text::unknown("field", name, names),
        })
    }
}

fn shown_names(fields: &[FieldSpec]) -> Vec<&'static str> {
    fields.iter().filter(|field| field.kind != Kind::Nothing).map(|field| field.name).collect()
}

/// Reads a record nested in a field: by name, or in order. As text, colons separate its fields.
pub(crate) fn record_from_value<R: Record>(value: &Value) -> Result<R> {
    R::from_fields(nested_fields(R::FIELDS, value)?)
}

fn nested_fields(known: &[FieldSpec], value: &Value) -> Result<Fields> {
    if let Value::Record(fields) = value {
        return Ok(fields.clone());
    }
    let (names, items) = (shown_names(known), value.items(':'));
    if items.len() > names.len() {
        return Err(value.is_not(&names.join(":")));
    }
    Ok(names.into_iter().zip(items).collect())
}
