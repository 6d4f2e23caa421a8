//! JSON and YAML as one kind of tree.

use leadscrew_protocol::text;
use serde_json::Value;
use serde_norway::Value as Yaml;

use crate::ErrorKind::Invalid;
use crate::{Result, files};

const MAX_YAML_BYTES: usize = 16 << 20;
const MAX_DEPTH: usize = 128;

/// `None` if the text is neither.
pub(super) fn parse(text: &str) -> Result<Option<Value>> {
    let start = text.trim_start();
    let is_json = start.starts_with('{')
        || start
            .strip_prefix('[')
            .is_some_and(|rest| rest.trim_start().starts_with(['{', '[', ']']));
    if is_json {
        let json = serde_json::from_str(text);
        return json.map(Some).map_err(|error| Invalid.error(format!("bad JSON: {error}")));
    }
    let is_yaml = text.lines().map(str::trim_start).any(|line| {
        ["stage_positions:", "grid_plan:", "a1_center_xy:", "- x:", "- name:"]
            .iter()
            .any(|key| line.starts_with(key))
    });
    if !is_yaml {
        return Ok(None);
    }
    check_yaml(text)?;
    let yaml = serde_norway::from_str(text);
    yaml.map(|yaml| Some(from_yaml(yaml)))
        .map_err(|error| Invalid.error(format!("bad YAML: {error}")))
}

/// Refuses what would take the parser much time or memory.
fn check_yaml(text: &str) -> Result<()> {
    files::check_size(text.len(), MAX_YAML_BYTES)?;
    let mut depth = 0_usize;
    for byte in text.bytes() {
        depth = (depth + usize::from(b"[{".contains(&byte)))
            .saturating_sub(usize::from(b"]}".contains(&byte)));
        if depth > MAX_DEPTH {
            return Err(Invalid.error(format!("it is nested more than {MAX_DEPTH} deep")));
        }
    }
    let named = |sign: char| {
        let words = text.split(|c: char| c.is_whitespace() || "[]{},:".contains(c));
        words.filter_map(move |word| word.strip_prefix(sign)).filter(|name| !name.is_empty())
    };
    let anchors: std::collections::HashSet<_> = named('&').collect();
    match named('*').find(|alias| anchors.contains(alias)) {
        Some(alias) => {
            Err(Invalid.error(format!("YAML aliases (*{alias}) are not read; save it as JSON")))
        }
        None => Ok(()),
    }
}

fn from_yaml(yaml: Yaml) -> Value {
    match yaml {
        Yaml::Null => Value::Null,
        Yaml::Bool(on) => on.into(),
        // `.nan` must not become null, which means that an axis is left alone.
        Yaml::Number(number) => {
            number.as_f64().filter(|n| n.is_finite()).map_or(number.to_string().into(), Value::from)
        }
        Yaml::String(text) => text.into(),
        Yaml::Sequence(items) => items.into_iter().map(from_yaml).collect(),
        Yaml::Mapping(entries) => entries
            .into_iter()
            .filter_map(|(key, value)| Some((key.as_str()?.to_owned(), from_yaml(value))))
            .collect(),
        Yaml::Tagged(tagged) => from_yaml(tagged.value),
    }
}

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

pub(super) fn number(value: &Value) -> Result<f64> {
    value
        .as_f64()
        .ok_or_else(|| Invalid.error(format!("{:.40} is not a number", value.to_string())))
}

pub(super) fn list<'a>(value: &'a Value, what: &str) -> Result<&'a [Value]> {
    let items = value.as_array().map(Vec::as_slice);
    items.ok_or_else(|| Invalid.error(format!("`{what}` is missing or is not a list")))
}

/// A name, which a file may have written as a number.
pub(super) fn name(value: &Value) -> String {
    match value {
        Value::Number(number) => number.as_f64().unwrap_or_default().to_string(),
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
