//! What the card's commands have in common, and when the card accepts each.

use std::collections::VecDeque;

use super::Mode;
use crate::Result;
use crate::declare::{ByteOrder, Dialect, Format, Row, Wire};

/// The dialect of the 1810 and 1811.
#[derive(Debug, Clone, Copy)]
pub enum Compumotor {}

/// The card's format: most significant byte first, and any byte but zero is true.
#[derive(Debug, Clone, Copy)]
pub enum CardBytes {}

impl Format for CardBytes {
    type Buffer = VecDeque<u8>;
}

impl ByteOrder for CardBytes {
    const HIGH_FIRST: bool = true;
}

impl Wire<CardBytes> for bool {
    fn put(&self, body: &mut VecDeque<u8>) -> Result<()> {
        body.push_back((*self).into());
        Ok(())
    }

    fn take(body: &mut VecDeque<u8>) -> Result<Self> {
        <u8 as Wire<CardBytes>>::take(body).map(|byte| byte != 0)
    }
}

bitflags::bitflags! {
    /// When the card accepts a command (operator's manual, "Command Attributes").
    #[derive(Debug, Clone, Copy, PartialEq, Eq)]
    pub struct Attributes: u16 {
        /// Accepted in indexer mode.
        const INDEXER = 0x01;
        /// Accepted in the three streaming modes.
        const STREAMING = 0x02;
        /// Can be stored in a sequence.
        const IN_SEQUENCE = 0x04;
        /// Accepted while a sequence runs.
        const DURING_SEQUENCE = 0x08;
        /// Accepted while a stream runs.
        const DURING_STREAM = 0x10;
        /// Takes time, and only one such command runs at once.
        const SINGULAR = 0x20;
        /// Ignored while the motor moves or the joystick is on.
        const AT_REST = 0x40;
        /// Needs the encoder hardware of the 1811.
        const ENCODER = 0x80;
        /// Its reply is not an answer but a message that comes later, unasked.
        const NOTIFIES = 0x100;
    }
}

/// [`Attributes`] as plain bits, which a table can join with `|`.
pub(super) mod attribute {
    use super::Attributes;

    pub const INDEXER: u16 = Attributes::INDEXER.bits();
    pub const STREAMING: u16 = Attributes::STREAMING.bits();
    pub const IN_SEQUENCE: u16 = Attributes::IN_SEQUENCE.bits();
    pub const DURING_SEQUENCE: u16 = Attributes::DURING_SEQUENCE.bits();
    pub const DURING_STREAM: u16 = Attributes::DURING_STREAM.bits();
    pub const SINGULAR: u16 = Attributes::SINGULAR.bits();
    pub const AT_REST: u16 = Attributes::AT_REST.bits();
    pub const ENCODER: u16 = Attributes::ENCODER.bits();
    pub const NOTIFIES: u16 = Attributes::NOTIFIES.bits();
    pub const ANY_MODE: u16 = INDEXER | STREAMING;
    pub const ANY_TIME: u16 = ANY_MODE | DURING_SEQUENCE | DURING_STREAM;
}

impl Dialect for Compumotor {
    type Code = u8;
    type Format = CardBytes;
    type Traits = Attributes;

    const PLAIN: Attributes = Attributes::empty();

    fn show_code(row: &Row<Self>) -> String {
        format!("0x{:02X}", row.code)
    }

    fn remarks(row: &Row<Self>) -> Option<String> {
        let words = [
            (Attributes::INDEXER, "indexer mode"),
            (Attributes::STREAMING, "streaming modes"),
            (Attributes::IN_SEQUENCE, "in a sequence"),
            (Attributes::DURING_SEQUENCE, "while a sequence runs"),
            (Attributes::DURING_STREAM, "while a stream runs"),
            (Attributes::SINGULAR, "singular"),
            (Attributes::AT_REST, "only at rest"),
            (Attributes::ENCODER, "1811 only"),
            (Attributes::NOTIFIES, "the reply comes later, unasked"),
        ];
        let held = words.iter().filter(|(attribute, _)| row.traits.contains(*attribute));
        let held: Vec<_> = held.map(|(_, word)| *word).collect();
        (!held.is_empty()).then(|| held.join("; "))
    }
}

impl Row<Compumotor> {
    pub(super) const fn valid(self, attributes: u16) -> Self {
        self.traits(Attributes::from_bits_retain(attributes))
    }

    /// Marks a row whose attributes are taken from its neighbours.
    pub(super) const fn presumably(self, attributes: u16) -> Self {
        self.valid(attributes).guess("when the card accepts it")
    }
}

/// What a card is doing, as far as that decides which commands it accepts.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Situation {
    /// Its mode.
    pub mode: Mode,
    /// A sequence runs, or in a streaming mode the stream does.
    pub running: bool,
    /// A singular command is in progress.
    pub busy: bool,
    /// The motor turns.
    pub moving: bool,
    /// The joystick is on.
    pub joystick: bool,
}

impl Situation {
    /// A card that does nothing, in `mode`.
    pub const fn idle(mode: Mode) -> Self {
        Self { mode, running: false, busy: false, moving: false, joystick: false }
    }

    /// Why the card would ignore a command that the host sent now, if it would.
    pub fn objection(&self, row: &Row<Compumotor>) -> Option<&'static str> {
        let has = |attributes| row.traits.intersects(attributes);
        let indexer = self.mode == Mode::Indexer;
        let needs_rest = has(Attributes::AT_REST | Attributes::SINGULAR);
        Some(if !has(Attributes::INDEXER | Attributes::STREAMING) {
            match has(Attributes::IN_SEQUENCE) {
                true => "it only works inside a sequence",
                false => "the manual does not define it",
            }
        } else if indexer && !has(Attributes::INDEXER) {
            "it needs a streaming mode, and the card is in indexer mode"
        } else if !indexer && !has(Attributes::STREAMING) {
            "it needs indexer mode, and the card is in a streaming mode; send INDEXER_MODE"
        } else if Mode::fed_by(row.code).is_some_and(|mode| mode != self.mode) {
            "it is data for another streaming mode"
        } else if self.running && indexer && !has(Attributes::DURING_SEQUENCE) {
            "a sequence is running; wait for it or stop it"
        } else if self.running && !indexer && !has(Attributes::DURING_STREAM) {
            "a stream is running; wait for it or stop it"
        } else if self.joystick && needs_rest {
            "the joystick is on; send DISABLE_JOYSTICK"
        } else if self.moving && has(Attributes::AT_REST) {
            "the motor is moving; wait for it or stop it"
        } else if self.busy && needs_rest {
            "a move or a ramp is in progress; wait for it or stop it"
        } else {
            return None;
        })
    }
}
