//! What text replies hold, besides labelled values.

use std::mem;

use super::words::{read_number, unexpected};
use super::{Ascii, Letter};
use crate::asi::{AxisStatus, Module, Part};
use crate::declare::{Field, Kind, Wire};
use crate::{Error, Fields, Result, Value};

/// The rest of the line.
impl Wire<Ascii> for String {
    fn put(&self, body: &mut String) -> Result<()> {
        *body += &format!(" {self}");
        Ok(())
    }

    fn take(body: &mut String) -> Result<Self> {
        Ok(mem::take(body).trim().to_owned())
    }
}

/// Numbers with no labels, in the controller's order of axes.
impl<T: Field> Wire<Ascii> for Vec<T> {
    fn put(&self, body: &mut String) -> Result<()> {
        for item in self {
            *body += &format!(" {}", item.to_value().as_float()?);
        }
        Ok(())
    }

    fn take(body: &mut String) -> Result<Self> {
        let read = |word| {
            T::from_value(&read_number(word)?.into()).map_err(|e| Error::Malformed(e.to_string()))
        };
        mem::take(body).split_ascii_whitespace().map(read).collect()
    }
}

/// Implements the traits of a type that only the controller sends, from its `read` and `fields`.
macro_rules! answer {
    ($($name:ident: $kind:literal),+) => {$(
        impl Field for $name {
            const KIND: Kind = Kind::Plain($kind);

            fn to_value(&self) -> Value {
                Value::Record(self.fields())
            }

            fn from_value(value: &Value) -> Result<Self> {
                Self::read(&String::from_value(value)?)
            }
        }

        impl Wire<Ascii> for $name {
            fn put(&self, _: &mut String) -> Result<()> {
                Err(Error::Invalid(concat!("only the controller sends ", $kind).into()))
            }

            fn take(body: &mut String) -> Result<Self> {
                Self::read(&mem::take(body))
            }
        }
    )+};
}
answer! {
    Readings: "numbers, labelled or not",
    StatusBytes: "a status byte for each axis",
    Lines: "lines of text",
    Firmware: "the build's name, axes and modules",
    InfoPage: "a page of labelled values"
}

/// Numbers whose labels are missing, or are not the letters that were asked for.
#[derive(Debug, Clone, PartialEq)]
pub struct Readings(pub Vec<(Option<String>, f64)>);

impl Readings {
    fn read(text: &str) -> Result<Self> {
        let read = |word: &str| match word.split_once('=') {
            Some((label, number)) => Ok((Some(label.to_lowercase()), read_number(number)?)),
            None => Ok((None, read_number(word)?)),
        };
        text.split_ascii_whitespace().map(read).collect::<Result<_>>().map(Self)
    }

    fn fields(&self) -> Fields {
        let labelled = self.0.iter().filter_map(|(label, number)| Some((label.clone()?, *number)));
        let rest: Vec<f64> = self.0.iter().filter(|r| r.0.is_none()).map(|r| r.1).collect();
        let mut fields: Fields = labelled.collect();
        if !rest.is_empty() {
            fields.push("value", rest.to_value());
        }
        fields
    }
}

/// Status bytes that came raw, in the controller's order of axes.
#[derive(Debug, Clone, PartialEq)]
pub struct StatusBytes(pub Vec<AxisStatus>);

impl StatusBytes {
    fn read(text: &str) -> Result<Self> {
        let read = |c| u8::try_from(c).map(AxisStatus::from).map_err(|_| unexpected(text, "bytes"));
        text.chars().map(read).collect::<Result<_>>().map(Self)
    }

    fn fields(&self) -> Fields {
        Fields::new().with("value", self.0.to_value())
    }
}

/// A reply of any number of lines.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Lines(pub Vec<String>);

fn lines(text: &str) -> impl Iterator<Item = &str> {
    text.split(['\r', '\n']).map(str::trim).filter(|line| !line.is_empty())
}

impl Lines {
    fn read(text: &str) -> Result<Self> {
        Ok(Self(lines(text).map(str::to_owned).collect()))
    }

    fn fields(&self) -> Fields {
        (!self.0.is_empty()).then(|| ("lines", self.0.to_value())).into_iter().collect()
    }
}

/// What `BUILD X` tells.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Firmware {
    /// The name of the build, such as `STD_XYZ`.
    pub name: String,
    /// The motor axes, in the order in which unlabelled replies list them.
    pub axes: Vec<Letter>,
    /// The lines that name optional modules.
    pub modules: Vec<String>,
    /// All that a Tiger's cards have, stages or not. It is empty for any other build.
    pub parts: Vec<Part>,
}

impl Firmware {
    /// For a controller that does not answer `BUILD X`.
    #[doc(hidden)]
    pub fn with_axes(axes: Vec<Letter>) -> Self {
        Self { name: String::new(), axes, modules: Vec::new(), parts: Vec::new() }
    }

    /// Whether this is the communication card of a Tiger, whose `axes` are those of its stages.
    pub fn is_tiger(&self) -> bool {
        self.name.starts_with("TIGER_COMM")
    }

    /// Whether the build has a module.
    pub fn has(&self, module: Module) -> bool {
        self.modules.iter().any(|line| module.is_named_by(line))
    }

    /// How many positions the ring buffer holds. Older firmware does not say, and holds 50.
    pub fn ring_buffer(&self) -> Option<usize> {
        let line = self.modules.iter().find(|line| Module::RingBuffer.is_named_by(line))?;
        Some(line.rsplit(' ').next().and_then(|size| size.parse().ok()).unwrap_or(50))
    }

    fn read(text: &str) -> Result<Self> {
        let row = |label: &str| lines(text).find_map(|line| line.strip_prefix(label));
        let list = row("Motor Axes:");
        let list = list.ok_or_else(|| unexpected(text, "a line of motor axes"))?;
        let is_module = |line: &&str| !line.contains(':') && !line.starts_with("Hdwr");
        let mut firmware = Self {
            name: lines(text).next().unwrap_or_default().to_owned(),
            axes: Vec::new(),
            modules: lines(text).skip(1).filter(is_module).map(str::to_owned).collect(),
            parts: Vec::new(),
        };
        if firmware.is_tiger() {
            let parts = Part::list(row).ok_or_else(|| unexpected(text, "each axis's card"))?;
            // A command for a letter that two cards share would reach both.
            let is_alone = |own: &&Part| parts.iter().filter(|p| p.name == own.name).count() == 1;
            let stages = parts.iter().filter(|part| part.kind.is_stage()).filter(is_alone);
            let axes = stages.filter_map(Part::letter).collect();
            return Ok(Self { axes, parts, ..firmware });
        }
        for word in list.split_ascii_whitespace() {
            match Letter::leading(word) {
                Some((letter, "")) if !firmware.axes.contains(&letter) => {
                    firmware.axes.push(letter)
                }
                _ => return Err(unexpected(list, "a letter for each axis")),
            }
        }
        Ok(firmware)
    }

    fn fields(&self) -> Fields {
        let axes: Vec<String> = self.axes.iter().map(|letter| letter.name()).collect();
        let mut fields = Fields::new()
            .with("name", &*self.name)
            .with("axes", axes.to_value())
            .with("modules", self.modules.to_value());
        let parts = Vec::from_iter(self.parts.iter().map(Part::to_string));
        fields.extend(self.is_tiger().then(|| ("parts", parts.to_value())));
        fields
    }
}

/// What `INFO` tells. Labels, units and padding vary with the firmware.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct InfoPage(pub Vec<InfoEntry>);

/// One value of an [`InfoPage`].
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct InfoEntry {
    /// What it is, such as `Run Speed`.
    pub label: String,
    /// A number or a word.
    pub value: String,
    /// The command that sets it, such as `S`.
    pub command: Option<String>,
}

impl InfoPage {
    /// The value with this label.
    pub fn get(&self, label: &str) -> Option<&str> {
        self.0.iter().find(|entry| entry.label == label).map(|entry| &*entry.value)
    }

    /// Goes by the colons, not by columns, which may be ragged or touch.
    fn read(text: &str) -> Result<Self> {
        let mut entries = Vec::new();
        for mut line in lines(text) {
            while let Some((label, rest)) = line.split_once(':') {
                let (value, rest) = split_value(rest.trim_start());
                let (command, rest) = split_remarks(rest);
                entries.push(InfoEntry {
                    label: label.trim().to_owned(),
                    value: value.to_owned(),
                    command: command.map(str::to_owned),
                });
                line = rest;
            }
        }
        (entries.len() > 1).then_some(Self(entries)).ok_or_else(|| unexpected(text, "a table"))
    }

    fn fields(&self) -> Fields {
        let value = |text: &str| read_number(text).map_or_else(|_| text.into(), Value::Float);
        self.0.iter().map(|entry| (&*entry.label, value(&entry.value))).collect()
    }
}

fn split_value(text: &str) -> (&str, &str) {
    let numeric = |c: char| c.is_ascii_digit() || "-.".contains(c);
    let end = match text.starts_with(numeric) {
        true => text.find(|c| !numeric(c)),
        false => text.find([' ', '[', '(']),
    };
    text.split_at(end.unwrap_or(text.len()))
}

/// Skips the unit and the bracketed command after a value, in either order; returns the command.
fn split_remarks(mut text: &str) -> (Option<&str>, &str) {
    let mut command = None;
    loop {
        text = text.trim_start_matches([' ', '(', ')', '}']);
        if let Some((name, rest)) = text.strip_prefix('[').and_then(|t| t.split_once([']', '}'])) {
            (command, text) = (Some(name), rest);
        } else if let Some(rest) = ["mm/s", "mm", "ms"].iter().find_map(|u| text.strip_prefix(u)) {
            text = rest;
        } else {
            return (command, text);
        }
    }
}
