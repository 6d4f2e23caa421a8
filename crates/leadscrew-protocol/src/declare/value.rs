//! Untyped field values, for commands chosen at run time.

use std::fmt;

use serde::de::{MapAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::{Error, Result};

/// The value of one field, in wire units.
#[derive(Debug, Clone, PartialEq, Deserialize)]
#[serde(untagged)]
#[non_exhaustive]
pub enum Value {
    /// A switch.
    Bool(bool),
    /// A whole number.
    Int(i64),
    /// A real number.
    Float(f64),
    /// Text. As input, it is read as whatever the field needs.
    Text(String),
    /// Several values.
    List(Vec<Value>),
    /// Several named values.
    Record(Fields),
    /// A code or a set of bits, with its meaning. JSON shows the number alone.
    #[serde(skip)]
    Named(i64, String),
}

impl Value {
    /// The value as a whole number. Text may be decimal, or hex after `0x`.
    pub fn as_int(&self) -> Result<i64> {
        let whole = match self {
            Self::Int(n) | Self::Named(n, _) => Some(*n),
            Self::Float(x) if x.fract() == 0.0 && x.abs() < 9e15 => Some(*x as i64),
            Self::Text(text) => match text.trim().to_ascii_lowercase().strip_prefix("0x") {
                Some(digits) => i64::from_str_radix(digits, 16).ok(),
                None => text.trim().parse().ok(),
            },
            _ => None,
        };
        whole.ok_or_else(|| self.is_not("a whole number"))
    }

    /// The value as a finite number.
    pub fn as_float(&self) -> Result<f64> {
        let real = match self {
            Self::Float(x) => Some(*x),
            Self::Int(n) | Self::Named(n, _) => Some(*n as f64),
            Self::Text(text) => text.trim().parse().ok(),
            _ => None,
        };
        real.filter(|x| x.is_finite()).ok_or_else(|| self.is_not("a finite number"))
    }

    /// The value as a switch: true, on, yes or 1, and their opposites.
    pub fn as_bool(&self) -> Result<bool> {
        match self.to_string().trim().to_ascii_lowercase().as_str() {
            "true" | "on" | "yes" | "1" => Ok(true),
            "false" | "off" | "no" | "0" => Ok(false),
            _ => Err(self.is_not("on or off")),
        }
    }

    /// The value as a list. Text is split at `separator`, and a lone value is a list of one.
    pub(crate) fn items(&self, separator: char) -> Vec<Value> {
        match self {
            Self::List(items) => items.clone(),
            Self::Text(text) if text.trim().is_empty() => Vec::new(),
            Self::Text(text) => text.split(separator).map(|item| item.trim().into()).collect(),
            other => vec![other.clone()],
        }
    }

    pub(crate) fn is_not(&self, wanted: &str) -> Error {
        Error::Invalid(format!("`{self}` is not {wanted}"))
    }
}

macro_rules! values_from {
    ($($type:ty => $variant:ident),+) => {$(
        impl From<$type> for Value {
            fn from(plain: $type) -> Self {
                Self::$variant(plain.into())
            }
        }
    )+};
}

values_from!(bool => Bool, i64 => Int, f64 => Float, &str => Text, String => Text);

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Bool(on) => write!(f, "{on}"),
            Self::Int(n) => write!(f, "{n}"),
            Self::Float(x) => write!(f, "{x}"),
            // Device text reaches terminals, where control characters would act.
            Self::Text(text) => text.chars().try_for_each(|c| match c.is_control() {
                true => write!(f, "{}", c.escape_default()),
                false => write!(f, "{c}"),
            }),
            Self::List(items) => {
                let items: Vec<_> = items.iter().map(Value::to_string).collect();
                write!(f, "[{}]", items.join(", "))
            }
            Self::Record(fields) => write!(f, "{{{fields}}}"),
            Self::Named(n, meaning) => write!(f, "{n} ({meaning})"),
        }
    }
}

impl Serialize for Value {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Bool(on) => on.serialize(serializer),
            Self::Int(n) | Self::Named(n, _) => n.serialize(serializer),
            Self::Float(x) => x.serialize(serializer),
            Self::Text(text) => text.serialize(serializer),
            Self::List(items) => items.serialize(serializer),
            Self::Record(fields) => fields.serialize(serializer),
        }
    }
}

/// Named values in order. Names are matched without regard to case.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Fields(Vec<(String, Value)>);

impl Fields {
    /// No fields.
    pub const fn new() -> Self {
        Self(Vec::new())
    }

    /// Reads `name=value` words. A word with no `=` is a name whose value is empty text.
    pub fn parse<S: AsRef<str>>(words: impl IntoIterator<Item = S>) -> Self {
        let mut fields = Self::new();
        for word in words {
            let (name, value) = word.as_ref().split_once('=').unwrap_or((word.as_ref(), ""));
            fields.push(name.trim(), value);
        }
        fields
    }

    /// Appends a field.
    pub fn push(&mut self, name: impl Into<String>, value: impl Into<Value>) {
        self.0.push((name.into(), value.into()));
    }

    /// Appends a field, builder style.
    #[must_use]
    pub fn with(mut self, name: impl Into<String>, value: impl Into<Value>) -> Self {
        self.push(name, value);
        self
    }

    /// Looks a field up.
    pub fn get(&self, name: &str) -> Option<&Value> {
        self.iter().find(|(key, _)| key.eq_ignore_ascii_case(name)).map(|(_, value)| value)
    }

    /// Takes a field out.
    pub fn remove(&mut self, name: &str) -> Option<Value> {
        let index = self.iter().position(|(key, _)| key.eq_ignore_ascii_case(name))?;
        Some(self.0.remove(index).1)
    }

    /// The fields in order.
    pub fn iter(&self) -> impl Iterator<Item = (&str, &Value)> {
        self.0.iter().map(|(name, value)| (name.as_str(), value))
    }

    /// Whether there are no fields.
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }
}

impl IntoIterator for Fields {
    type Item = (String, Value);
    type IntoIter = std::vec::IntoIter<(String, Value)>;

    fn into_iter(self) -> Self::IntoIter {
        self.0.into_iter()
    }
}

impl<N: Into<String>, V: Into<Value>> Extend<(N, V)> for Fields {
    fn extend<I: IntoIterator<Item = (N, V)>>(&mut self, pairs: I) {
        pairs.into_iter().for_each(|(name, value)| self.push(name, value));
    }
}

impl<N: Into<String>, V: Into<Value>> FromIterator<(N, V)> for Fields {
    fn from_iter<I: IntoIterator<Item = (N, V)>>(pairs: I) -> Self {
        let mut fields = Self::new();
        fields.extend(pairs);
        fields
    }
}

impl fmt::Display for Fields {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let pairs: Vec<_> = self.iter().map(|(name, value)| format!("{name}={value}")).collect();
        f.write_str(&pairs.join(" "))
    }
}

impl Serialize for Fields {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.iter())
    }
}

impl<'de> Deserialize<'de> for Fields {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        struct InOrder;
        impl<'de> Visitor<'de> for InOrder {
            type Value = Fields;

            fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str("a map of fields")
            }

            fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Fields, A::Error> {
                std::iter::from_fn(|| map.next_entry::<String, Value>().transpose()).collect()
            }
        }
        deserializer.deserialize_map(InOrder)
    }
}
