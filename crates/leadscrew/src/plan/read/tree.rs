//! The values in a tree of JSON or YAML.

use leadscrew_protocol::text;
use serde_json::Value;

use super::{names, reading};
use crate::ErrorKind::Invalid;
use crate::Result;

/// The number under `key`, if that is neither missing nor null.
pub(super) fn optional(map: &Value, key: &str) -> Result<Option<f64>> {
    match &map[key] {
        Value::Null => Ok(None),
        value => number(value).map(Some).map_err(|error| error.within(key)),
    }
}

pub(super) fn required(map: &Value, key: &str) -> Result<f64> {
    optional(map, key)?.ok_or_else(|| Invalid.error(format!("`{key}` is missing")))
}

/// A number, which a file may have put in quotes.
pub(super) fn number(value: &Value) -> Result<f64> {
    match value {
        Value::String(text) => reading::number(text),
        _ => value.as_f64().map_or_else(|| reading::number(&value.to_string()), Ok),
    }
}

pub(super) fn switch(map: &Value, key: &str, default: bool) -> Result<bool> {
    match &map[key] {
        Value::Null => Ok(default),
        value => names::switch(&name(value))
            .ok_or_else(|| Invalid.error(format!("`{key}` must be true or false"))),
    }
}

pub(super) fn list<'a>(value: &'a Value, what: &str) -> Result<&'a [Value]> {
    let items = value.as_array().map(Vec::as_slice);
    items.ok_or_else(|| Invalid.error(format!("`{what}` is missing or is not a list")))
}

/// A name, which a file may have written as a number.
pub(super) fn name(value: &Value) -> String {
    match value {
        Value::Number(number) => number.as_f64().unwrap_or_default().to_string(),
        Value::Bool(on) => on.to_string(),
        other => other.as_str().unwrap_or_default().to_owned(),
    }
}

/// One number for both directions, or one for each.
pub(super) fn pair(map: &Value, key: &str) -> Result<[f64; 2]> {
    match map[key].as_array().map(Vec::as_slice) {
        Some([x, y]) => Ok([number(x)?, number(y)?]),
        _ => Ok([optional(map, key)?.unwrap_or(0.0); 2]),
    }
}

/// One of `words`, by default the first.
pub(super) fn word<'a>(map: &Value, key: &str, words: &[&'a str]) -> Result<&'a str> {
    let found = words.iter().find(|word| map[key].is_null() || map[key] == **word);
    found.copied().ok_or_else(|| Invalid.error(text::unknown(key, &name(&map[key]), words)))
}
