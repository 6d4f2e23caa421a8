//! A cell of the table, which never mistakes text for a number.

use std::fmt;

use serde::{Deserialize, Serialize};

use crate::Value;
use crate::plan::{label_cell, shield, unshield};

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(from = "String", into = "String")]
pub(super) enum Cell {
    Empty,
    /// As it was written, so that no digit is lost.
    Number(String),
    Text(String),
}

impl Cell {
    /// A number if it reads as one. Digits such as `007`, or too many for an integer, are a name.
    pub fn guess(text: &str) -> Self {
        let is_digits = text.bytes().all(|byte| byte.is_ascii_digit());
        let is_name = is_digits && !text.parse().is_ok_and(|n: i64| n.to_string() == text);
        match text.parse::<f64>() {
            _ if text.is_empty() => Self::Empty,
            Ok(_) if !is_name => Self::Number(text.to_owned()),
            _ => Self::Text(text.to_owned()),
        }
    }

    pub fn number(&self) -> Option<f64> {
        if let Self::Number(text) = self { text.parse().ok() } else { None }
    }

    pub fn value(&self) -> Option<Value> {
        match self {
            Self::Empty => None,
            Self::Number(text) => {
                text.parse().map(Value::Int).ok().or(self.number().map(Value::Float))
            }
            Self::Text(text) => Some(Value::Text(text.clone())),
        }
    }

    pub fn to_csv(&self) -> String {
        let Self::Text(text) = self else { return self.to_string() };
        let cell = label_cell(text);
        // A reader that skips the log's head as comments would cut the line there.
        if cell.contains('#') && !cell.starts_with('"') { format!("\"{cell}\"") } else { cell }
    }
}

impl From<f64> for Cell {
    fn from(number: f64) -> Self {
        let is_plain = number == 0.0 || (1e-6..1e15).contains(&number.abs());
        Self::Number(if is_plain { number.to_string() } else { format!("{number:e}") })
    }
}

impl From<&Value> for Cell {
    fn from(value: &Value) -> Self {
        match value {
            Value::Bool(on) => Self::Number(u8::from(*on).to_string()),
            Value::Int(whole) | Value::Named(whole, _) => Self::Number(whole.to_string()),
            Value::Float(number) => (*number).into(),
            Value::Text(text) => Self::Text(text.clone()),
            other => Self::Text(other.to_string()),
        }
    }
}

/// From the log, once its quotes are off.
impl From<String> for Cell {
    fn from(logged: String) -> Self {
        match Self::guess(&logged) {
            Self::Text(_) => Self::Text(unshield(&logged).to_owned()),
            other => other,
        }
    }
}

impl From<Cell> for String {
    fn from(cell: Cell) -> Self {
        if let Cell::Text(text) = &cell { shield(text) } else { cell.to_string() }
    }
}

impl fmt::Display for Cell {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Empty => Ok(()),
            Self::Number(text) | Self::Text(text) => f.write_str(text),
        }
    }
}
