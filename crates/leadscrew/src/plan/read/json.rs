//! JSON that stays text until a part of it is needed, since a tree takes many times the room.

use std::cell::Cell;
use std::fmt;

use serde::Deserializer;
use serde::de::{DeserializeSeed, Error as _, MapAccess, SeqAccess, Visitor};
use serde_json::value::RawValue;
use serde_json::{Map, Value};

use super::names::cite;
use crate::ErrorKind::Invalid;
use crate::{Error, Result, files};

/// The limits on what is parsed into one tree, such as a position or a plan.
const MOST_VALUES: usize = 50_000;
const MOST_BYTES: usize = 4 << 20;

pub(super) fn is_json(text: &str) -> bool {
    let start = text.trim_start();
    let rest = start.strip_prefix('[').map(str::trim_start);
    start.starts_with('{') || rest.is_some_and(|rest| rest.starts_with(['{', '[', ']']))
}

#[derive(Clone, Copy)]
pub(super) struct Json<'a>(&'a str);

fn bad(error: serde_json::Error) -> Error {
    Invalid.error(format!("bad JSON: {error}"))
}

impl<'a> Json<'a> {
    pub const NULL: Self = Self("null");

    pub fn new(text: &'a str) -> Self {
        Self(text)
    }

    pub fn is_null(self) -> bool {
        self.0 == "null"
    }

    pub fn is_list(self) -> bool {
        self.0.trim_start().starts_with('[')
    }

    pub fn is_map(self) -> bool {
        self.0.trim_start().starts_with('{')
    }

    /// Gives `visit` each entry of a map, or each item of a list with an empty key.
    pub fn each(self, mut visit: impl FnMut(&str, Self) -> Result<()>) -> Result<()> {
        let mut outcome = Ok(());
        let mut parser = serde_json::Deserializer::from_str(self.0);
        let parsed = parser.deserialize_any(Parts(|key: &str, part| {
            outcome = visit(key, part);
            outcome.is_ok()
        }));
        outcome?;
        parsed.and_then(|()| parser.end()).map_err(bad)
    }

    /// Gives `visit` each item of the list called `name`, and says in any error which it was.
    pub fn positions(self, name: &str, mut visit: impl FnMut(&Value) -> Result<()>) -> Result<()> {
        if !self.is_list() {
            return Err(Invalid.error(format!("`{name}` is missing or is not a list")));
        }
        let mut count = 0;
        self.each(|_, item| {
            count += 1;
            let visited = item.tree().and_then(|tree| visit(&tree));
            visited.map_err(|error| error.within(format_args!("position {count}")))
        })
    }

    /// What a map has under each of `keys`, which is null for one that it lacks.
    pub fn get<const N: usize>(self, keys: [&str; N]) -> Result<[Self; N]> {
        let mut found = [Self::NULL; N];
        self.fill(keys, &mut found, |_, _| Ok(())).map(|()| found)
    }

    /// Like [`get`](Self::get), and gives the other entries to `other`. What comes before an error
    /// is still found.
    pub fn fill<const N: usize>(
        self,
        keys: [&str; N],
        found: &mut [Self; N],
        mut other: impl FnMut(&str, Self) -> Result<()>,
    ) -> Result<()> {
        if !self.is_map() {
            return Ok(());
        }
        self.each(|key, value| match keys.iter().position(|wanted| *wanted == key) {
            Some(index) if std::mem::replace(&mut found[index], value).is_null() => Ok(()),
            Some(_) => Err(Invalid.error(twice(key))),
            None => other(key, value),
        })
    }

    pub fn tree(self) -> Result<Value> {
        files::check_size(self.0.len(), MOST_BYTES)?;
        let (room, mut parser) = (MOST_VALUES.into(), serde_json::Deserializer::from_str(self.0));
        Tree(&room).deserialize(&mut parser).map_err(|error| {
            // Its line and column are those of this part, not of the file.
            let message = error.to_string();
            Invalid.error(message.rsplit_once(" at line ").map_or(&*message, |parts| parts.0))
        })
    }
}

fn twice(key: &str) -> String {
    format!("{} is given twice", cite(key))
}

/// Gives its function each entry of a map or item of a list, until that returns false.
struct Parts<F>(F);

impl<'a, F: FnMut(&str, Json<'a>) -> bool> Visitor<'a> for Parts<F> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a map or a list")
    }

    fn visit_map<A: MapAccess<'a>>(mut self, mut map: A) -> Result<(), A::Error> {
        while let Some((key, value)) = map.next_entry::<String, &RawValue>()?
            && self.0(&key, Json(value.get()))
        {}
        Ok(())
    }

    fn visit_seq<A: SeqAccess<'a>>(mut self, mut list: A) -> Result<(), A::Error> {
        while let Some(item) = list.next_element::<&RawValue>()?
            && self.0("", Json(item.get()))
        {}
        Ok(())
    }
}

/// Builds a value, and refuses a key that a map has twice. The cell holds how many more values are
/// allowed.
#[derive(Clone, Copy)]
struct Tree<'a>(&'a Cell<usize>);

impl<'de> DeserializeSeed<'de> for Tree<'_> {
    type Value = Value;

    fn deserialize<D: Deserializer<'de>>(self, parser: D) -> Result<Value, D::Error> {
        let too_many = || D::Error::custom(format!("it holds more than {MOST_VALUES} values"));
        self.0.set(self.0.get().checked_sub(1).ok_or_else(too_many)?);
        parser.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for Tree<'_> {
    type Value = Value;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("any value")
    }

    fn visit_unit<E>(self) -> Result<Value, E> {
        Ok(Value::Null)
    }

    fn visit_bool<E>(self, value: bool) -> Result<Value, E> {
        Ok(value.into())
    }

    fn visit_i64<E>(self, value: i64) -> Result<Value, E> {
        Ok(value.into())
    }

    fn visit_u64<E>(self, value: u64) -> Result<Value, E> {
        Ok(value.into())
    }

    fn visit_f64<E>(self, value: f64) -> Result<Value, E> {
        Ok(value.into())
    }

    fn visit_str<E>(self, value: &str) -> Result<Value, E> {
        Ok(value.into())
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut list: A) -> Result<Value, A::Error> {
        std::iter::from_fn(|| list.next_element_seed(self).transpose()).collect()
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Value, A::Error> {
        let mut entries = Map::new();
        while let Some(key) = map.next_key::<String>()? {
            if entries.contains_key(&key) {
                return Err(A::Error::custom(twice(&key)));
            }
            entries.insert(key, map.next_value_seed(self)?);
        }
        Ok(entries.into())
    }
}
