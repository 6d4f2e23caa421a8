//! TOML whose every error names its line, and whose unknown keys are refused.

use leadscrew_protocol::text;
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::ErrorKind::Invalid;
use crate::{Error, Quantity, Result, Unit};

/// A parsed file.
pub(crate) struct Document<'a> {
    text: &'a str,
    root: Spanned<DeValue<'a>>,
}

/// A value with its key and its place in the file.
#[derive(Clone, Copy)]
pub(crate) struct Node<'a> {
    pub key: &'a str,
    text: &'a str,
    value: &'a Spanned<DeValue<'a>>,
}

fn line(text: &str, offset: usize) -> String {
    format!("line {}", text.bytes().take(offset).filter(|byte| *byte == b'\n').count() + 1)
}

impl<'a> Document<'a> {
    pub const MAX_BYTES: usize = 1 << 20;

    pub fn parse(text: &'a str) -> Result<Self> {
        super::check_size(text.len(), Self::MAX_BYTES)?;
        let table = DeTable::parse(text).map_err(|error| {
            let offset = error.span().unwrap_or(0..0).start;
            let start =
                text.get(..offset).and_then(|before| before.rfind('\n')).map_or(0, |end| end + 1);
            let written = text[start..].lines().next().unwrap_or_default();
            let hint = if written.contains(['\u{a0}', '“', '”', '‘', '’']) {
                "; retype its no-break spaces or curly quotes"
            } else if written.contains('\\') {
                "; put text with a backslash in 'single quotes'"
            } else if error.message().contains("must be quoted") {
                "; put a word, or a number with its unit, in double quotes, as in \"-2mm\""
            } else {
                ""
            };
            Invalid.error(format!("{}{hint}", error.message())).within(line(text, offset))
        })?;
        Ok(Self { text, root: Spanned::new(0..0, DeValue::Table(table.into_inner())) })
    }

    /// The top table, whatever it holds.
    pub fn unchecked_root(&self) -> Node<'_> {
        Node { key: "", text: self.text, value: &self.root }
    }

    /// The top table, which may hold `version` and `keys`.
    pub fn root(&self, keys: &[&str]) -> Result<Node<'_>> {
        let root = self.unchecked_root();
        root.read("version", |version| super::check_version(version.whole()?))?;
        root.only(&[keys, &["version"]].concat())
    }
}

impl<'a> Node<'a> {
    /// Says where `error` arose, unless it says so already.
    pub fn blame(self, error: Error) -> Error {
        if self.key.is_empty() || error.to_string().starts_with("line ") {
            return error;
        }
        error.within(self.key).within(line(self.text, self.value.span().start))
    }

    pub fn error(self, why: impl Into<String>) -> Error {
        self.blame(Invalid.error(why))
    }

    /// Runs `read` on this value, and blames it for any error.
    pub fn with<T>(self, read: impl FnOnce(Self) -> Result<T>) -> Result<T> {
        read(self).map_err(|error| self.blame(error))
    }

    /// The entries of a table, in the file's order.
    pub fn entries(self) -> Result<Vec<Self>> {
        let table = self.value.get_ref().as_table().ok_or_else(|| self.error("must be a table"))?;
        let entries = table.iter().map(|(key, value)| Self { key: key.get_ref(), value, ..self });
        let mut entries: Vec<_> = entries.collect();
        entries.sort_by_key(|entry| entry.value.span().start);
        Ok(entries)
    }

    /// The entries of the table under `key`, if there is one.
    pub fn section(self, key: &str) -> Result<Vec<Self>> {
        Ok(self.read(key, Self::entries)?.unwrap_or_default())
    }

    /// Requires a table with no keys but `keys`.
    pub fn only(self, keys: &[&str]) -> Result<Self> {
        match self.entries()?.into_iter().find(|entry| !keys.contains(&entry.key)) {
            Some(unknown) => Err(Invalid
                .error(text::unknown("key", unknown.key, keys))
                .within(line(self.text, unknown.value.span().start))),
            None => Ok(self),
        }
    }

    pub fn get(self, key: &str) -> Option<Self> {
        let mut entries = self.value.get_ref().as_table()?.iter();
        let (key, value) = entries.find(|(own, _)| own.get_ref() == key)?;
        Some(Self { key: key.get_ref(), value, ..self })
    }

    pub fn read<T>(self, key: &str, read: impl FnOnce(Self) -> Result<T>) -> Result<Option<T>> {
        self.get(key).map(|node| node.with(read)).transpose()
    }

    pub fn require<T>(self, key: &str, read: impl FnOnce(Self) -> Result<T>) -> Result<T> {
        self.read(key, read)?.ok_or_else(|| self.error(format!("`{key}` is missing")))
    }

    pub fn list<T>(self, read: impl Fn(Self) -> Result<T>) -> Result<Vec<T>> {
        let items = self.value.get_ref().as_array().ok_or_else(|| self.error("must be a list"))?;
        items.iter().map(|value| Self { value, ..self }.with(&read)).collect()
    }

    /// A string, or a number or a switch as it is written.
    pub fn text(self) -> Result<String> {
        match self.value.get_ref() {
            DeValue::String(text) => Ok(text.to_string()),
            DeValue::Integer(_) | DeValue::Float(_) | DeValue::Boolean(_) => {
                Ok(self.text[self.value.span()].replace('_', ""))
            }
            _ => Err(self.error("must be text or a number")),
        }
    }

    pub fn whole(self) -> Result<u32> {
        self.text()?.parse().map_err(|_| self.error("must be a whole number, 0 or more"))
    }

    pub fn switch(self) -> Result<bool> {
        self.value.get_ref().as_bool().ok_or_else(|| self.error("must be true or false"))
    }

    /// A quantity, in `unit` if it is a bare number.
    pub fn quantity(self, unit: Option<Unit>) -> Result<Quantity> {
        self.with(|node| Quantity::parse(&node.text()?, unit))
    }
}
