//! How typed fields look to people: their descriptions, and their untyped values.

use std::fmt;

use serde::{Serialize, Serializer};

use crate::{Error, Fields, Result, Value, text};

/// What a field holds.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Kind {
    /// Nothing worth showing: reserved bytes, or a reply with no data.
    Nothing,
    /// One value, described in a word or two, such as `i32`.
    Plain(&'static str),
    /// One of these codes.
    Choice(&'static [(&'static str, i64)]),
    /// Any of these bits.
    Flags(&'static [(&'static str, i64)]),
    /// A value that may be absent.
    Optional(&'static Kind),
    /// Several values.
    List(&'static Kind),
    /// Several named values.
    Record(&'static [FieldSpec]),
}

impl fmt::Display for Kind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let list = |items: Vec<String>| items.join(", ");
        match self {
            Self::Nothing => f.write_str("nothing"),
            Self::Plain(name) => f.write_str(name),
            Self::Choice(codes) => {
                let codes = codes.iter().map(|(name, n)| format!("{}={n}", snake_case(name)));
                write!(f, "one of {}", list(codes.collect()))
            }
            Self::Flags(bits) => {
                let bits = bits.iter().map(|(name, n)| format!("{}={n:#x}", snake_case(name)));
                write!(f, "any of {}", list(bits.collect()))
            }
            Self::Optional(kind) => write!(f, "optional {kind}"),
            Self::List(kind) => write!(f, "list of {kind}"),
            Self::Record(fields) => {
                let fields = fields.iter().map(|field| format!("{}: {}", field.name, field.kind));
                write!(f, "({})", list(fields.collect()))
            }
        }
    }
}

impl Serialize for Kind {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}

/// The description of one field.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
pub struct FieldSpec {
    /// Its name.
    pub name: &'static str,
    /// What it holds.
    #[serde(rename = "type")]
    pub kind: Kind,
    /// Its meaning and unit; empty where the name says it all.
    #[serde(serialize_with = "serialize_trimmed")]
    pub summary: &'static str,
    /// The lowest and highest number allowed, if narrower than the type.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub range: Option<(f64, f64)>,
}

fn serialize_trimmed<S: Serializer>(text: &str, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.serialize_str(text.trim())
}

/// A type that can be a field of a command or a reply.
pub trait Field: Sized {
    /// What it holds.
    const KIND: Kind;

    /// Its untyped value.
    fn to_value(&self) -> Value;

    /// Reads an untyped value, refusing what does not fit.
    fn from_value(value: &Value) -> Result<Self>;

    /// Adds itself to a record's fields. A type may add none, or several under its own names.
    fn store(&self, name: &str, fields: &mut Fields) {
        fields.push(name, self.to_value());
    }

    /// Takes itself out of a record's fields; `None` if it is needed but was not given.
    fn load(name: &str, fields: &mut Fields) -> Result<Option<Self>> {
        fields.remove(name).map(|value| Self::from_value(&value)).transpose()
    }
}

macro_rules! integer_fields {
    ($($int:ty)*) => {$(
        impl Field for $int {
            const KIND: Kind = Kind::Plain(stringify!($int));

            fn to_value(&self) -> Value {
                Value::Int((*self).into())
            }

            fn from_value(value: &Value) -> Result<Self> {
                Self::try_from(value.as_int()?)
                    .map_err(|_| value.is_not(&format!("between {} and {}", Self::MIN, Self::MAX)))
            }
        }
    )*};
}
integer_fields!(u8 i8 u16 i16 u32 i32 i64);

impl Field for f64 {
    const KIND: Kind = Kind::Plain("number");

    fn to_value(&self) -> Value {
        Value::Float(*self)
    }

    fn from_value(value: &Value) -> Result<Self> {
        value.as_float()
    }
}

impl Field for f32 {
    const KIND: Kind = Kind::Plain("f32");

    fn to_value(&self) -> Value {
        // By way of its shortest decimal form, so that 0.1 does not show as 0.10000000149.
        Value::Float(self.to_string().parse().unwrap_or(f64::NAN))
    }

    fn from_value(value: &Value) -> Result<Self> {
        Some(value.as_float()? as f32).filter(|x| x.is_finite()).ok_or(value.is_not("an f32"))
    }
}

impl Field for bool {
    const KIND: Kind = Kind::Plain("on or off");

    fn to_value(&self) -> Value {
        Value::Bool(*self)
    }

    fn from_value(value: &Value) -> Result<Self> {
        value.as_bool()
    }
}

impl Field for String {
    const KIND: Kind = Kind::Plain("text");

    fn to_value(&self) -> Value {
        Value::Text(self.clone())
    }

    fn from_value(value: &Value) -> Result<Self> {
        match value {
            Value::Text(text) => Ok(text.clone()),
            other => Ok(other.to_string()),
        }
    }
}

impl Field for () {
    const KIND: Kind = Kind::Nothing;

    fn to_value(&self) -> Value {
        Value::Record(Fields::new())
    }

    fn from_value(_: &Value) -> Result<Self> {
        Ok(())
    }
}

impl<T: Field> Field for Option<T> {
    const KIND: Kind = Kind::Optional(&T::KIND);

    fn to_value(&self) -> Value {
        Value::List(self.iter().map(T::to_value).collect())
    }

    fn from_value(value: &Value) -> Result<Self> {
        T::from_value(value).map(Some)
    }

    fn store(&self, name: &str, fields: &mut Fields) {
        if let Some(present) = self {
            present.store(name, fields);
        }
    }

    fn load(name: &str, fields: &mut Fields) -> Result<Option<Self>> {
        T::load(name, fields).map(Some)
    }
}

/// As text, the items are separated by commas.
impl<T: Field> Field for Vec<T> {
    const KIND: Kind = Kind::List(&T::KIND);

    fn to_value(&self) -> Value {
        Value::List(self.iter().map(T::to_value).collect())
    }

    fn from_value(value: &Value) -> Result<Self> {
        value.items(',').iter().map(T::from_value).collect()
    }
}

impl<T: Field, const N: usize> Field for [T; N] {
    const KIND: Kind = Kind::List(&T::KIND);

    fn to_value(&self) -> Value {
        Value::List(self.iter().map(T::to_value).collect())
    }

    fn from_value(value: &Value) -> Result<Self> {
        Vec::from_value(value)?.try_into().map_err(|_| value.is_not(&format!("a list of {N}")))
    }
}

/// Reads a code by number or by name. Unknown numbers pass: newer firmware may know them.
pub(crate) fn choice_from_value<T: Field>(codes: &[(&str, i64)], value: &Value) -> Result<T> {
    let code = value.as_int().or_else(|_| {
        let given = value.to_string();
        let plain = |name: &str| name.replace(['_', '-', ' '], "").to_ascii_lowercase();
        let found = codes.iter().find(|(name, _)| plain(name) == plain(&given));
        let names = codes.iter().map(|(name, _)| snake_case(name));
        found.map(|(_, code)| *code).ok_or(Error::Invalid(text::unknown("value", &given, names)))
    })?;
    T::from_value(&Value::Int(code))
}

/// Reads bits as a number, or as names joined by `+`.
pub(crate) fn flags_from_value<T: Field>(bits: &[(&str, i64)], value: &Value) -> Result<T> {
    let mut all = 0;
    for item in value.items('+') {
        all |= choice_from_value::<i64>(bits, &item)?;
    }
    T::from_value(&Value::Int(all))
}

impl Kind {
    /// Gives a code or a set of bits its meaning.
    pub(crate) fn name(&self, number: i64) -> Value {
        let names: Vec<_> = match self {
            Self::Choice(codes) => codes.iter().filter(|(_, code)| *code == number).collect(),
            Self::Flags(bits) => bits.iter().filter(|(_, bit)| number & bit == *bit).collect(),
            _ => Vec::new(),
        };
        let names: Vec<_> = names.iter().map(|(name, _)| snake_case(name)).collect();
        if names.is_empty() { Value::Int(number) } else { Value::Named(number, names.join("+")) }
    }
}

/// `ClosedLoop` and `CLOSED_LOOP` both become `closed_loop`.
fn snake_case(name: &str) -> String {
    let mut snake = String::new();
    let mut after_lower = false;
    for c in name.chars() {
        if c.is_ascii_uppercase() && after_lower {
            snake.push('_');
        }
        after_lower = c.is_ascii_lowercase();
        snake.push(c.to_ascii_lowercase());
    }
    snake
}
