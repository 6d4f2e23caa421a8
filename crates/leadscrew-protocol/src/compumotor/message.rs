//! What the card sends (operator's manual, "Command responses").

use std::collections::VecDeque;

use super::instruction::row_of;
use super::{Attributes, CardBytes, Compumotor, FIFO_SIZE, Mode};
use crate::declare::{Command, Effect, Row, Wire};
use crate::{Decoded, Direction, Error, Result};

/// An answer or a notification: the opcode that caused it, its data, then zeros.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Message(pub [u8; FIFO_SIZE]);

impl Message {
    /// Fills `bytes` up with zeros. What does not fit is left out.
    #[doc(hidden)]
    pub fn padded(bytes: &[u8]) -> Self {
        Self(std::array::from_fn(|index| bytes.get(index).copied().unwrap_or(0)))
    }

    /// The message that command `C` causes.
    #[doc(hidden)]
    pub fn new<C: Command<Dialect = Compumotor>>(reply: &C::Reply) -> Result<Self> {
        let mut bytes = VecDeque::from([C::ROW.code]);
        reply.put(&mut bytes)?;
        Ok(Self::padded(bytes.make_contiguous()))
    }

    /// The opcode that caused it.
    pub fn opcode(&self) -> u8 {
        self.0[0]
    }

    /// Reads it as caused by command `C`.
    pub fn reply<C: Command<Dialect = Compumotor>>(&self) -> Result<C::Reply> {
        if self.opcode() != C::ROW.code {
            let why = format!("the message is for opcode 0x{:02X}", self.opcode());
            return Err(Error::Malformed(why).within(C::ROW.name));
        }
        Wire::<CardBytes>::take(&mut self.body())
    }

    /// Reads it by name, as from a card in `mode`.
    pub fn decode(&self, mode: Mode) -> Decoded {
        let direction = Some(Direction::FromController);
        let read = |row: &Row<_>| Ok((row.name, row.decode_reply(&mut self.body())?));
        Decoded::of(self.row(mode).and_then(read), direction, &self.0)
    }

    /// How many of its bytes are not padding; `None` if the card sends no such message.
    pub(super) fn length(&self, mode: Mode) -> Option<usize> {
        let mut body = self.body();
        self.row(mode).ok()?.decode_reply(&mut body).ok()?;
        Some(FIFO_SIZE - body.len())
    }

    fn row(&self, mode: Mode) -> Result<&'static Row<Compumotor>> {
        let row = row_of(self.opcode(), mode)?;
        match row.effect == Effect::Reads || row.traits.contains(Attributes::NOTIFIES) {
            true => Ok(row),
            false => Err(Error::Malformed(format!("{} causes no message", row.name))),
        }
    }

    fn body(&self) -> VecDeque<u8> {
        self.0[1..].iter().copied().collect()
    }
}
