//! Commands framed for the wire.

use std::collections::VecDeque;

use super::ascii::{self, Ascii, Custom, Halt, Letter, Request, Reset, Verbose, Who};
use super::binary::{self, Binary};
use super::listener::LONGEST_LINE;
use super::{Card, Module, Shape};
use crate::declare::{Buffer, Command, Dialect, Effect, Row, Wire, first_success};
use crate::low_level::{Frame, SETUP};
use crate::{Error, Fields, Result, text};

/// The format that a controller is in.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Mode {
    /// The manual's "high level".
    #[default]
    Text,
    /// The manual's "low level".
    Binary,
}

/// A command ready to be sent.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Packet {
    /// The command's name in the manual.
    pub name: &'static str,
    /// What goes on the wire.
    pub bytes: Vec<u8>,
    /// The format that the controller must be in; `None` for a set-up command.
    pub mode: Option<Mode>,
    /// How the reply is framed.
    #[doc(hidden)]
    pub shape: Shape,
    /// Whether the reply waits for flash memory or a search.
    #[doc(hidden)]
    pub slow: bool,
    /// The firmware module that the command needs.
    pub module: Option<Module>,
    /// What sending it does.
    pub effect: Effect,
    /// Whether it may be sent again when its reply is lost.
    pub repeatable: bool,
    /// What it can ruin, if it needs the user's explicit consent.
    pub hazard: Option<&'static str>,
    /// The Tiger's card that it is addressed to.
    pub card: Option<Card>,
    row: AnyRow,
}

#[derive(Debug, Clone, Copy)]
enum AnyRow {
    Ascii(&'static Row<Ascii>),
    Binary(&'static Row<Binary>),
}

/// One of the controller's two dialects.
pub trait Framing: Dialect {
    /// Frames the body of a command.
    #[doc(hidden)]
    fn frame(row: &'static Row<Self>, body: Buffer<Self>) -> Result<Packet>;

    /// Turns the content of a reply into a body.
    #[doc(hidden)]
    fn body(content: &[u8]) -> Buffer<Self>;

    /// Whether a body has been used up.
    #[doc(hidden)]
    fn is_spent(body: &Buffer<Self>) -> bool;
}

impl Packet {
    /// Frames a typed command.
    pub fn new<C: Command<Dialect: Framing>>(command: &C) -> Result<Self> {
        C::Dialect::frame(C::ROW, command.body().map_err(|error| error.within(C::ROW.name))?)
    }

    /// Frames a command given by its name or shortcut. In the names of binary commands, blanks may
    /// be left out or written as `_`.
    pub fn named(name: &str, fields: &Fields) -> Result<Self> {
        Self::first_form(name, fields, false)
    }

    /// Like [`named`](Self::named), but where a Tiger has a form of its own, that is the one.
    #[doc(hidden)]
    pub fn named_for_tiger(name: &str, fields: &Fields) -> Result<Self> {
        Self::first_form(name, fields, true)
    }

    fn first_form(name: &str, fields: &Fields, tiger: bool) -> Result<Self> {
        if let Some(row) = binary_row(name) {
            return Binary::frame(row, row.encode(fields.clone())?);
        }
        let first = text_row(name)?;
        let forms = Request::rows().filter(|row| row.answers_to(name));
        let mut fitting: Vec<_> = forms.filter(|row| row.fits(!fields.is_empty())).collect();
        let lacks = |row: &Row<Ascii>, word: &str| {
            word.len() > 1 && !row.fields.iter().any(|field| field.name == word)
        };
        // If none takes the values, the error is that of a form which has the named fields.
        fitting.sort_by_key(|row| {
            (fields.iter().any(|(word, _)| lacks(row, word)), row.traits.tiger != tiger)
        });
        let encode = |row: &'static Row<Ascii>| Ok((row, row.encode(fields.clone())?));
        let encoded = first_success(fitting.into_iter().map(encode));
        let (row, body) = encoded.unwrap_or_else(|| encode(first))?;
        Ascii::frame(row, body)
    }

    /// Frames a command for a card that gives its letters a meaning of its own, such as a mirror's.
    /// They are sent as they are, and the reply is lines of text.
    #[doc(hidden)]
    pub fn passed_through(name: &str, fields: &Fields) -> Result<Self> {
        let row = text_row(name)?;
        if let Some((word, _)) = fields.iter().find(|(word, _)| Letter::leading(word).is_none()) {
            let why = format!("{}: this card's parameters go by letter, not as {word}", row.name);
            return Err(Error::Invalid(why));
        }
        let mut packet = Ascii::frame(Custom::ROW, Custom::ROW.encode(fields.clone())?)?;
        let spelling = if row.code == Reset::ROW.code { row.name } else { row.code };
        packet.bytes.splice(..Custom::ROW.code.len(), spelling.bytes());
        packet.name = row.name;
        // What saves, wipes or resets does so on every card.
        let alone = fields.iter().map(|(word, value)| Fields::new().with(word, value.clone()));
        let forms = alone.chain([fields.clone()]).filter_map(|own| Self::named(name, &own).ok());
        for form in forms {
            (packet.hazard, packet.slow) = (packet.hazard.or(form.hazard), packet.slow | form.slow);
            packet.shape = if form.shape == Shape::Unreliable { form.shape } else { packet.shape };
        }
        Ok(packet)
    }

    /// Makes it a Tiger's command, for one card or else for the communication card to deal with.
    #[must_use]
    pub fn for_tiger(mut self, card: Option<Card>) -> Self {
        if self.name == Verbose::ROW.name {
            self.shape = Shape::Blank;
        } else if self.name == Who::ROW.name {
            self.shape = Shape::Lines;
        }
        if let Some(card) = card {
            // The shortcuts of these two act on every card, whatever comes before them.
            if [Halt::ROW.name, Reset::ROW.name].contains(&self.name) {
                self.bytes = format!("{}\r", self.name).into();
            }
            self.bytes.insert(0, card.byte());
        }
        Self { card, ..self }
    }

    /// The declaration of a text command.
    #[doc(hidden)]
    pub fn text_row(&self) -> Option<&'static Row<Ascii>> {
        match self.row {
            AnyRow::Ascii(row) => Some(row),
            AnyRow::Binary(_) => None,
        }
    }

    /// Whether `name` is that of a binary or set-up command.
    #[doc(hidden)]
    pub fn is_binary(name: &str) -> bool {
        binary_row(name).is_some()
    }

    /// Has a text command go by its full name. One wrong bit turns many a shortcut into another
    /// command (`RS X` into `SS X`), but makes a full name unknown.
    #[must_use]
    #[doc(hidden)]
    pub fn spelled_out(mut self) -> Self {
        // The names of the wheels' commands are ours alone.
        let row = self.text_row().filter(|row| !row.is_for_wheels() && self.card.is_none());
        if let (Some(row), Some(b'\r')) = (row, self.bytes.last()) {
            self.bytes.splice(..row.code.len(), row.name.bytes());
        }
        self
    }

    /// Reads the reply to a command of type `C`, without its `:A` and its line end. Anything
    /// surplus is an error.
    pub fn reply<C: Command<Dialect: Framing>>(content: &[u8]) -> Result<C::Reply> {
        whole::<C::Dialect, _>(content, <C::Reply as Wire<<C::Dialect as Dialect>::Format>>::take)
    }

    /// Reads the content of this command's reply as untyped fields.
    pub fn reply_fields(&self, content: &[u8]) -> Result<Fields> {
        match self.row {
            AnyRow::Ascii(row) => whole::<Ascii, _>(content, |body| row.decode_reply(body)),
            AnyRow::Binary(row) => whole::<Binary, _>(content, |body| row.decode_reply(body)),
        }
    }

    fn of<D: Dialect>(row: &Row<D>, any: AnyRow, bytes: Vec<u8>, shape: Shape) -> Self {
        let Row { name, effect, repeatable, hazard, .. } = *row;
        let (mode, slow, module, card) = (None, false, None, None);
        Self { name, bytes, mode, shape, slow, module, effect, repeatable, hazard, card, row: any }
    }
}

fn text_row(name: &str) -> Result<&'static Row<Ascii>> {
    Request::row_named(name).ok_or_else(|| {
        let names = Request::rows().map(|row| row.name).chain(binary::rows().map(|row| row.name));
        Error::Invalid(text::unknown("command", name, names))
    })
}

fn binary_row(name: &str) -> Option<&'static Row<Binary>> {
    let plain = |name: &str| name.replace([' ', '_', '-', '/'], "").to_ascii_lowercase();
    binary::rows().find(|row| plain(row.name) == plain(name))
}

fn whole<D: Framing, T>(
    content: &[u8],
    read: impl FnOnce(&mut Buffer<D>) -> Result<T>,
) -> Result<T> {
    let mut body = D::body(content);
    let value = read(&mut body)?;
    let surplus = || Error::Malformed(format!("{} holds too much", text::show(content)));
    D::is_spent(&body).then_some(value).ok_or_else(surplus)
}

impl Framing for Ascii {
    fn frame(row: &'static Row<Self>, body: String) -> Result<Packet> {
        let refuse = |why: &str| Err(Error::Invalid(format!("{}: {why}", row.name)));
        if !row.fits(!body.is_empty()) {
            return refuse("name at least one axis or parameter, as in x=1 or x?");
        }
        // A control character would end or empty the line, and a tilde resets at once.
        if !body.bytes().all(|byte| (b' '..b'~').contains(&byte)) {
            return refuse("only printable ASCII other than ~ can be sent");
        }
        if row.code.len() + body.len() >= LONGEST_LINE {
            return refuse(&format!("the line is longer than {LONGEST_LINE} characters"));
        }
        let words: Vec<&str> = body.split_ascii_whitespace().collect();
        let asks = |word: &&str| word.ends_with('?');
        let shape = match row.traits.shape {
            Shape::Bytes(_) => Shape::Bytes(words.len()),
            Shape::Unended if words.iter().any(asks) => Shape::Marked,
            shape => shape,
        };
        let end = if row.code == "~" { "" } else { "\r" };
        let bytes = format!("{}{body}{end}", row.code).into_bytes();
        let mut packet = Packet::of(row, AnyRow::Ascii(row), bytes, shape);
        if !words.is_empty() && words.iter().all(asks) && row.hazard.is_none() && !row.traits.clears
        {
            (packet.effect, packet.repeatable) = (Effect::Reads, true);
        }
        let ascii::Traits { slow, module, .. } = row.traits;
        Ok(Packet { mode: Some(Mode::Text), slow, module, ..packet })
    }

    fn body(content: &[u8]) -> String {
        content.iter().copied().map(char::from).collect()
    }

    fn is_spent(body: &String) -> bool {
        body.trim().is_empty()
    }
}

impl Framing for Binary {
    fn frame(row: &'static Row<Self>, mut body: VecDeque<u8>) -> Result<Packet> {
        let packet = |bytes, shape| Packet::of(row, AnyRow::Binary(row), bytes, shape);
        let Some(address) = body.pop_front() else {
            return Ok(packet(vec![SETUP, row.code], Shape::Nothing));
        };
        if address == SETUP || address == crate::low_level::END {
            return Err(Error::Invalid(format!("{}: {address} cannot be an address", row.name)));
        }
        let frame = match row.traits {
            binary::Traits { sized: false, .. } => Frame::bare(address, row.code),
            binary::Traits { reply: 0, .. } => Frame::write(address, row.code, body)?,
            binary::Traits { reply, .. } => Frame::read(address, row.code, reply),
        };
        let shape = match row.traits.reply {
            0 => Shape::Nothing,
            count => Shape::Raw(count.into()),
        };
        let packet = packet(frame.to_bytes(), shape);
        Ok(Packet { mode: Some(Mode::Binary), module: Some(Module::LowLevel), ..packet })
    }

    fn body(content: &[u8]) -> VecDeque<u8> {
        content.iter().copied().collect()
    }

    fn is_spent(body: &VecDeque<u8>) -> bool {
        body.is_empty()
    }
}
