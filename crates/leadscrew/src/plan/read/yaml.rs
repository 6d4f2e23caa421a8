//! YAML, rewritten as JSON event by event so that one reader serves both.

use granit_parser::{Event, Parser, ScalarStyle};
use serde_json::{Number, Value};

use crate::ErrorKind::Invalid;
use crate::{Result, files};

const MAX_BYTES: usize = 16 << 20;
const MAX_DEPTH: usize = 128;

pub(super) fn is_yaml(text: &str, whole_sequence: bool) -> bool {
    text.lines().any(|line| {
        let Some((key, _)) = line.split_once(':') else { return false };
        match key.trim_start().strip_prefix("- ") {
            Some(key) => {
                ["x", "y", "z", "name", "label"].contains(&key.trim_start_matches([' ', '{']))
            }
            None if whole_sequence && ["channels", "z_plan", "time_plan"].contains(&key) => true,
            None => ["stage_positions", "grid_plan", "a1_center_xy"].contains(&key.trim_start()),
        }
    })
}

pub(super) fn to_json(text: &str) -> Result<String> {
    files::check_size(text.len(), MAX_BYTES)?;
    let too_deep = format!("it is nested more than {MAX_DEPTH} deep");
    let mut json = String::new();
    // For each open collection, whether it is a map, and how many keys and values it has so far.
    let mut open: Vec<(bool, usize)> = Vec::new();
    for event in Parser::new_from_str(text) {
        let (event, span) = event.map_err(|error| Invalid.error(format!("bad YAML: {error}")))?;
        let refuse = |why: &str| Err(Invalid.error(format!("line {}: {why}", span.start.line())));
        let mut is_key = false;
        if let Some((is_map, count)) = open.last_mut().filter(|_| event.is_node()) {
            is_key = *is_map && *count % 2 == 0;
            if *count > 0 {
                json.push(if *is_map && !is_key { ':' } else { ',' });
            }
            *count += 1;
        } else if event.is_node() && !json.is_empty() {
            match event.scalar() {
                Some(("" | "~", _)) => continue,
                _ => return refuse("a second document begins; give each a file of its own"),
            }
        }
        match event {
            Event::Scalar { value, style, .. } => {
                let is_plain = !is_key && matches!(style, ScalarStyle::Plain { .. });
                json += &if is_plain { plain(&value) } else { Value::from(value) }.to_string();
            }
            Event::Alias { .. } => return refuse("YAML aliases are not read; save it as JSON"),
            _ if is_key => return refuse("a key must be text"),
            Event::MappingStart { .. } | Event::SequenceStart { .. } => {
                let is_map = matches!(event, Event::MappingStart { .. });
                json.push(if is_map { '{' } else { '[' });
                open.push((is_map, 0));
                if open.len() > MAX_DEPTH {
                    return refuse(&too_deep);
                }
            }
            Event::MappingEnd { .. } | Event::SequenceEnd { .. } => {
                json.extend(open.pop().map(|(is_map, _)| if is_map { '}' } else { ']' }));
            }
            _ => {}
        }
    }
    Ok(json)
}

/// What is written with no quotes. `.nan` stays text, since null would leave an axis alone.
fn plain(text: &str) -> Value {
    match text {
        "" | "~" | "null" | "Null" | "NULL" => Value::Null,
        "true" | "True" | "TRUE" => true.into(),
        "false" | "False" | "FALSE" => false.into(),
        _ => text.parse::<Number>().map_or_else(|_| text.into(), Value::Number),
    }
}
