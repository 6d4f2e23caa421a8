//! One message with its addresses (manual, section 4, "Description of the message header").

use std::collections::VecDeque;

use super::dialect::{most_data, with_id};
use super::{Apt, Message, rows};
use crate::declare::{Effect, Field, Row, Table, Wire};
use crate::{Direction, Error, Fields, Result, text};

/// The address of the host.
pub const HOST: u8 = 0x01;
/// The address of a rack's or a benchtop controller's motherboard.
pub const MOTHERBOARD: u8 = 0x11;
/// The address of a unit that has no bays.
pub const UNIT: u8 = 0x50;

/// The address of the bay with `index`, counted from 0 up to 9.
pub const fn bay(index: u8) -> u8 {
    index.saturating_add(0x21)
}

pub(super) const HEADER: usize = 6;
/// Set in the destination byte when a data packet follows the header.
pub(super) const PACKET: u8 = 0x80;

/// How many bytes of data a header announces; `None` if its message cannot have so many.
pub(super) fn announced([low, high, first, second, dest, _]: [u8; HEADER]) -> Option<usize> {
    let length = if dest & PACKET == 0 { 0 } else { u16::from_le_bytes([first, second]).into() };
    (length <= most_data(u16::from_le_bytes([low, high]))).then_some(length)
}

/// One message with its addresses. Its id need not be a declared one.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Frame {
    /// The message id.
    pub id: u16,
    /// The address it goes to.
    pub dest: u8,
    /// The address it comes from.
    pub source: u8,
    /// The header's two parameters, or else the data packet.
    payload: Vec<u8>,
    packet: bool,
}

impl Frame {
    /// A message from the host to `dest`. A field out of range is refused.
    pub fn new<M: Message>(message: &M, dest: u8) -> Result<Self> {
        Self::from_body(M::ROW, message.body()?, dest, HOST)
    }

    /// A message from `source` to the host.
    pub fn reply<M: Message>(message: &M, source: u8) -> Result<Self> {
        Self::from_body(M::ROW, message.body()?, HOST, source)
    }

    /// The message called `name` in the manual. It goes from the host to `unit`, or the other way
    /// if only controllers send it, unless `fields` has a `dest` or a `source`.
    pub fn named(name: &str, fields: &Fields, unit: u8) -> Result<Self> {
        let mut fields = fields.clone();
        let mut address = |name| u8::load(name, &mut fields).map_err(|error| error.within(name));
        let (dest, source) = (address("dest")?, address("source")?);
        let (row, body) = Row::build(rows(), name.trim_start_matches("MGMSG_"), &fields)?;
        let usual = if row.effect == Effect::Reports { (HOST, unit) } else { (unit, HOST) };
        Self::from_body(row, body, dest.unwrap_or(usual.0), source.unwrap_or(usual.1))
    }

    /// The message of `row`, with fields that are already in wire form.
    #[doc(hidden)]
    pub fn from_body(row: &Row<Apt>, body: VecDeque<u8>, dest: u8, source: u8) -> Result<Self> {
        let mut payload = match (row.traits.sub, row.effect) {
            (None, _) => vec![],
            (Some(sub), Effect::Reads) => vec![sub],
            (Some(sub), _) => vec![sub, 0],
        };
        payload.extend(body);
        if dest & PACKET != 0 {
            return Err(Error::Invalid(format!("dest: {dest:#04x} is not an address below 0x80")));
        }
        let most = most_data(row.code);
        if payload.len() > most {
            return Err(Error::Invalid(format!("{}: more than {most} bytes of data", row.name)));
        }
        let packet = row.traits.packet || payload.len() > 2;
        if !packet {
            payload.resize(2, 0);
        }
        Ok(Self { id: row.code, dest, source, payload, packet })
    }

    /// Reads exactly one message. Its id and its addresses may be any.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        let whole = bytes.split_first_chunk();
        let whole = whole.filter(|(header, data)| announced(**header) == Some(data.len()));
        whole.map(|(header, data)| Self::from_parts(*header, data)).ok_or_else(|| {
            let bytes = text::show(bytes);
            Error::Malformed(format!("{bytes} is not a header and just the data that it announces"))
        })
    }

    /// Puts together what the framer found.
    pub(super) fn from_parts(header: [u8; HEADER], data: &[u8]) -> Self {
        let [low, high, first, second, dest, source] = header;
        let packet = dest & PACKET != 0;
        let payload = if packet { data.to_vec() } else { vec![first, second] };
        Self { id: u16::from_le_bytes([low, high]), dest: dest & !PACKET, source, payload, packet }
    }

    /// Its bytes on the wire.
    pub fn to_bytes(&self) -> Vec<u8> {
        let (id, payload) = (&self.id.to_le_bytes()[..], &self.payload[..]);
        match self.packet {
            true => {
                let [low, high] = (payload.len() as u16).to_le_bytes();
                [id, &[low, high, self.dest | PACKET, self.source], payload].concat()
            }
            false => [id, payload, &[self.dest, self.source]].concat(),
        }
    }

    /// Which way it travels, by its addresses or because only controllers send it.
    pub fn direction(&self) -> Direction {
        let is_report = self.row().is_some_and(|row| row.effect == Effect::Reports);
        if self.dest <= HOST || is_report {
            Direction::FromController
        } else {
            Direction::ToController
        }
    }

    /// The rows that could describe it: those of its sub-message, or else those without one.
    fn candidates(&self) -> impl Iterator<Item = &'static Row<Apt>> + use<> {
        let rows = with_id(self.id);
        let first = self.payload.first().copied();
        let sub = first.filter(|_| rows.iter().any(|row| row.traits.sub == first));
        rows.iter().copied().filter(move |row| row.traits.sub == sub)
    }

    /// Its declaration, if it has one.
    pub fn row(&self) -> Option<&'static Row<Apt>> {
        self.candidates().next()
    }

    /// Its fields in wire form, without a sub-message id.
    #[doc(hidden)]
    pub fn body(&self) -> VecDeque<u8> {
        let has_sub = self.row().is_some_and(|row| row.traits.sub.is_some());
        let skipped = usize::from(has_sub) * if self.packet { 2 } else { 1 };
        self.payload.iter().skip(skipped).copied().collect()
    }

    /// Its channel ident, if it has one.
    pub fn channel(&self) -> Option<u8> {
        self.row().filter(|row| row.has_channel()).and_then(|_| self.body().front().copied())
    }

    /// Whether it is the message `M`.
    pub fn is<M: Message>(&self) -> bool {
        self.id == M::ROW.code && self.row().is_some_and(|row| row.is(M::ROW))
    }

    /// Reads it as `M`. Data beyond the declared fields is ignored, since newer firmware adds some.
    pub fn read<M: Message>(&self) -> Result<M> {
        if !self.is::<M>() {
            return Err(Error::Malformed(format!("{:#06x} is not {}", self.id, M::ROW.name)));
        }
        Wire::take(&mut self.body()).map_err(|error| error.within(M::ROW.name))
    }

    /// Reads it as one of a table's messages; `None` if it is none of them, or is cut short.
    #[doc(hidden)]
    pub fn read_any<T: Table<Dialect = Apt>>(&self) -> Option<T> {
        let own = self.row()?;
        let mut readers = T::ROWS.iter().zip(T::readers()).filter(|(row, _)| row.is(own));
        readers.find_map(|(_, read)| read(&mut self.body()).ok())
    }

    /// Its name in the manual, and its untyped fields without the addresses.
    pub fn describe(&self) -> Result<(&'static str, Fields)> {
        let mut failure = None;
        for row in self.candidates() {
            match row.decode(&mut self.body()) {
                Ok(fields) => return Ok((row.name, fields)),
                Err(error) => failure = Some(error),
            }
        }
        Err(failure.unwrap_or_else(|| {
            Error::Malformed(format!("message 0x{:04X} is not in the manual", self.id))
        }))
    }

    /// Whether it could come from `address`. Units fill in the source byte unreliably, so that byte
    /// is only used to tell the parts of a rack apart.
    #[doc(hidden)]
    pub fn is_from(&self, address: u8) -> bool {
        let in_rack = |address| address == MOTHERBOARD || (bay(0)..=bay(9)).contains(&address);
        self.source == address || !in_rack(self.source) || !in_rack(address)
    }

    /// Whether it is the reply to `request`: the right id and sub-message, from the unit that was
    /// asked, about the channel that was meant. Channel 0 stands for a unit's only one.
    pub fn answers(&self, request: &Self) -> bool {
        let expected = request.row().and_then(Row::answer);
        let same_channel = match (self.channel(), request.channel()) {
            (Some(own), Some(asked)) => own.max(1) == asked.max(1),
            _ => true,
        };
        expected.zip(self.row()).is_some_and(|(expected, own)| own.is(expected))
            && self.is_from(request.dest)
            && same_channel
    }
}
