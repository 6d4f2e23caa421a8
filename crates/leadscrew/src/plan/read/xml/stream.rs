//! XML, an element at a time. Nothing is fetched, and no entity but XML's own is expanded.

use std::fmt::Display;

use quick_xml::escape::unescape;
use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, XmlVersion};

use crate::ErrorKind::Invalid;
use crate::plan::read::names::{self, cite};
use crate::plan::read::reading::{Reading, number};
use crate::{Error, Result, files};

const MAX_DEPTH: usize = 128;
/// The most bytes in one tag, and in the text of one element.
const MAX_BYTES: usize = 1 << 20;

pub(super) struct Xml<'a> {
    text: &'a str,
    reader: Reader<&'a [u8]>,
    /// How many elements are open.
    depth: usize,
}

pub(super) struct Element<'a> {
    tag: BytesStart<'a>,
    /// How many elements are open inside it, itself included.
    depth: usize,
}

/// The attributes of an element.
pub(super) struct Attributes(Vec<(String, String)>);

fn bad(error: impl Display) -> Error {
    Invalid.error(format!("bad XML: {:.200}", error.to_string()))
}

impl<'a> Xml<'a> {
    pub fn new(text: &'a str) -> Self {
        let mut reader = Reader::from_str(text);
        reader.config_mut().expand_empty_elements = true;
        Self { text, reader, depth: 0 }
    }

    /// Makes `error` name the line that has been reached.
    pub fn blame(&self, error: Error) -> Error {
        let read = self.text.bytes().take(self.reader.buffer_position() as usize);
        match self.depth {
            0 => error,
            _ => error.within(format_args!("line {}", read.filter(|b| *b == b'\n').count() + 1)),
        }
    }

    fn next(&mut self) -> Result<Event<'a>> {
        let event = self.reader.read_event().map_err(bad)?;
        match &event {
            Event::Start(_) if self.depth == MAX_DEPTH => {
                return Err(Invalid.error(format!("it is nested more than {MAX_DEPTH} deep")));
            }
            Event::Start(tag) => {
                files::check_size(tag.len(), MAX_BYTES).map_err(|error| error.within("a tag"))?;
                self.depth += 1;
            }
            Event::End(_) => self.depth = self.depth.saturating_sub(1),
            Event::DocType(declared) if declared.contains("<!ENTITY") => {
                return Err(Invalid.error("XML that declares entities is not read"));
            }
            Event::Eof if self.depth > 0 => return Err(bad("it is cut off")),
            _ => {}
        }
        Ok(event)
    }

    pub fn root(&mut self) -> Result<Element<'a>> {
        loop {
            match self.next()? {
                Event::Start(tag) => return Ok(Element { tag, depth: self.depth }),
                Event::Eof => return Err(bad("it has no element")),
                _ => {}
            }
        }
    }

    /// The next element at any depth inside `parent`.
    pub fn descendant(&mut self, parent: &Element<'_>) -> Result<Option<Element<'a>>> {
        while self.depth >= parent.depth {
            if let Event::Start(tag) = self.next()? {
                return Ok(Some(Element { tag, depth: self.depth }));
            }
        }
        Ok(None)
    }

    /// The next element right inside `parent`.
    pub fn child(&mut self, parent: &Element<'_>) -> Result<Option<Element<'a>>> {
        loop {
            match self.descendant(parent)? {
                Some(element) if element.depth > parent.depth + 1 => {}
                child => return Ok(child),
            }
        }
    }

    /// The text in an element that has just begun.
    pub fn text(&mut self, element: &Element<'_>) -> Result<String> {
        let mut text = String::new();
        while self.depth >= element.depth {
            match self.next()? {
                Event::Text(part) => text += &part,
                Event::CData(part) => text += &part,
                Event::GeneralRef(name) => {
                    text += &unescape(&format!("&{};", &*name)).map_err(bad)?
                }
                _ => {}
            }
            files::check_size(text.len(), MAX_BYTES)?;
        }
        Ok(text)
    }

    /// Makes sure that no points follow the root, as they would in two files that were joined.
    pub fn finish(&mut self) -> Result<()> {
        loop {
            match self.next()? {
                Event::Eof => return Ok(()),
                Event::Start(_) => return Err(bad("more follows the end of the list")),
                _ => {}
            }
        }
    }
}

impl Element<'_> {
    pub fn name(&self) -> &str {
        self.tag.name().0
    }

    pub fn attributes(&self) -> Result<Attributes> {
        let attributes = self.tag.attributes().map(|attribute| {
            let attribute = attribute.map_err(bad)?;
            let value = attribute.normalized_value(XmlVersion::Implicit1_0).map_err(bad)?;
            Ok((attribute.key.0.to_owned(), value.into_owned()))
        });
        attributes.collect::<Result<_>>().map(Attributes)
    }

    /// Whether it is called `name`. If not, it is about to be skipped, which gets a warning.
    pub fn is_or_warn(&self, name: &str, reading: &mut Reading<'_>) -> bool {
        if self.name() != name {
            reading.warn_of(cite(self.name()), "skipped, being no known kind of point: {}");
        }
        self.name() == name
    }
}

impl Attributes {
    /// Takes an attribute out, so that what is left has not been used.
    pub fn take(&mut self, name: &str) -> Option<String> {
        let index = self.0.iter().position(|(own, _)| own == name)?;
        Some(self.0.remove(index).1)
    }

    pub fn optional(&mut self, name: &str) -> Result<Option<f64>> {
        self.take(name).map(|text| number(&text).map_err(|error| error.within(name))).transpose()
    }

    pub fn required(&mut self, name: &str) -> Result<f64> {
        self.optional(name)?.ok_or_else(|| missing(name))
    }

    pub fn skip_rest(self, reading: &mut Reading<'_>) {
        self.0.iter().for_each(|(name, _)| reading.skip_field(name));
    }
}

pub(super) fn missing(name: &str) -> Error {
    Invalid.error(format!("`{name}` is missing"))
}

pub(super) fn switch(name: &str, text: &str) -> Result<bool> {
    let why = || Invalid.error(format!("{name}: {} is neither true nor false", cite(text)));
    names::switch(text).ok_or_else(why)
}

/// Fills in a coordinate that a point must not have twice.
pub(super) fn set_once(slot: &mut Option<f64>, name: &str, text: &str) -> Result<()> {
    match slot.replace(number(text).map_err(|error| error.within(name))?) {
        Some(_) => Err(Invalid.error(format!("`{name}` is given twice"))),
        None => Ok(()),
    }
}
