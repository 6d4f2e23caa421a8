//! The user's own commands, by name or typed.

use leadscrew_protocol::Fields;
use leadscrew_protocol::asi::ascii::{
    Ascii, BinaryAddress, Configure, Info, PickWheel, ReplyStyle, Request, Speed, UnitsPerMm,
    Verbose,
};
use leadscrew_protocol::asi::binary::WriteTopSpeed;
use leadscrew_protocol::asi::{Card, Framing, Mode, Module, Packet, PartKind};
use leadscrew_protocol::declare::{Command, Effect, Field};

use super::driver::AsiDriver;
use crate::ErrorKind::{Invalid, Unsupported};
use crate::{Consent, Result};

/// The commands that name no axes, and that a Tiger takes without an address.
const FOR_ANY_CARD: [&str; 10] =
    ["WHO", "VERSION", "CDATE", "BUILD", "STATUS", "HALT", "RESET", "ZERO", "VB", "BENABLE"];

impl AsiDriver {
    /// Sends a command of the user's, which may change anything.
    pub fn send_raw<T>(
        &mut self,
        packet: &Packet,
        consent: Consent,
        read: impl Fn(&[u8]) -> leadscrew_protocol::Result<T>,
    ) -> Result<T> {
        consent.require(packet.name, packet.hazard)?;
        // A Tiger's cards name their modules in ways of their own, so each refuses what it lacks.
        if let Some(module) = packet.module.filter(|_| !self.line.is_tiger) {
            self.require(0, module, packet.name)?;
        }
        let suits = self.line.is_tiger || !packet.text_row().is_some_and(|row| row.traits.tiger);
        Unsupported.unless(suits, format!("only a Tiger takes {} in this form", packet.name))?;
        if packet.name == Info::ROW.name && !self.line.is_tiger {
            // The controller would not answer at all.
            for word in Ascii::body(&packet.bytes).split_ascii_whitespace().skip(1) {
                self.index(word)?;
            }
        }
        self.refresh()?;
        if packet.mode == Some(Mode::Binary) {
            self.read_addresses()?;
        }
        if packet.effect != Effect::Reads {
            self.addressed &= packet.name != BinaryAddress::ROW.name;
            for axis in &mut self.motors {
                (axis.known_idle, axis.target) = (false, None);
                axis.forget_piezo();
                if packet.name == BinaryAddress::ROW.name {
                    axis.address = 0;
                }
                axis.speed
                    .take_if(|_| [Speed::ROW.name, WriteTopSpeed::ROW.name].contains(&packet.name));
            }
            let about = [Verbose::ROW.name, UnitsPerMm::ROW.name, BinaryAddress::ROW.name];
            self.line.is_stale |= about.contains(&packet.name);
            if packet.name == Verbose::ROW.name {
                self.line.line_feeds = self.line.is_tiger;
                self.cards.iter_mut().for_each(|card| card.decimals = 0);
            }
        }
        self.line.transact(packet, read)
    }

    /// Frames a command for a Tiger, whose fields may say `card=2` or `wheel=1`.
    pub fn tiger_packet(&mut self, name: &str, fields: &Fields) -> Result<Packet> {
        let (mut fields, row) = (fields.clone(), Request::row_named(name));
        let card = fields.remove("card").map(|card| card.to_string().parse()).transpose()?;
        let is_pick = row.is_some_and(|row| row.name == PickWheel::ROW.name);
        let wheel = if is_pick { fields.get("wheel").cloned() } else { fields.remove("wheel") };
        let wheel = wheel.map(|wheel| u8::from_value(&wheel)).transpose()?;
        let has_motors = |card| self.cards.iter().any(|own| own.address == Some(card));
        let is_foreign = card.is_some_and(|card| card != Card::COMM && !has_motors(card));
        let mut packet = match row {
            Some(row) if is_foreign && !row.names_axes() && !row.is_for_wheels() => {
                Packet::passed_through(name, &fields)?
            }
            _ => Packet::named_for_tiger(name, &fields)?,
        };
        // On a logic card, this only loads a preset.
        let mut parts = self.firmware.parts.iter().filter(|part| Some(part.card) == card);
        let is_logic = parts.any(|part| part.kind == PartKind::Logic);
        if is_logic && packet.name == Configure::ROW.name {
            packet.hazard = None;
        }
        self.address(packet, card, wheel)
    }

    /// Addresses a command of the user's to a Tiger's card, or picks the wheel that it is for.
    pub fn address(
        &mut self,
        packet: Packet,
        card: Option<Card>,
        wheel: Option<u8>,
    ) -> Result<Packet> {
        let name = packet.name;
        let Some(row) = packet.text_row() else {
            return Err(Unsupported.error(format!("{name} is binary, which a Tiger does not take")));
        };
        let mut cards = Vec::from_iter(self.firmware.parts.iter().map(|part| part.card));
        cards.dedup();
        let listed = Vec::from_iter(cards.iter().map(Card::to_string)).join(", ");
        let card = card.filter(|card| *card != Card::COMM);
        let why = match (card, wheel) {
            _ if packet.bytes == Packet::new(&ReplyStyle { style: 1.into() })?.bytes => {
                "leadscrew reads only the reply style F=0".to_owned()
            }
            (None, Some(wheel)) if row.is_for_wheels() => {
                self.refresh()?;
                return self.pick_wheel(wheel.into()).map(|()| packet);
            }
            _ if row.is_for_wheels() => format!("{name} is for a wheel; give wheel=0, and no card"),
            (_, Some(_)) => format!("{name} is not for a filter wheel; leave wheel= out"),
            (Some(_), _) if row.names_axes() => {
                format!("{name} finds its card by its axes; leave card= out")
            }
            (Some(card), _) if !cards.contains(&card) => {
                format!("there is no card {card}; the cards are {listed}")
            }
            (None, _) if !row.names_axes() && !FOR_ANY_CARD.contains(&name) => {
                format!("{name} is for one card; add card= with one of {listed}")
            }
            _ => return Ok(packet.for_tiger(card)),
        };
        Err(Invalid.error(why))
    }

    /// Lets a binary command name its axis as `x` or `axis=x`, in place of `address=24`.
    pub fn with_address(&mut self, fields: &Fields) -> Result<Fields> {
        if self.cards[0].may_have(Module::LowLevel) && !fields.is_empty() {
            self.refresh()?;
            self.read_addresses()?;
        }
        let addressed = |(name, value): (&str, &leadscrew_protocol::Value)| {
            let axis = match value.to_string() {
                axis if name.eq_ignore_ascii_case("axis") => axis,
                nothing if nothing.is_empty() && name.len() == 1 => name.to_owned(),
                _ => return Ok((name.to_owned(), value.clone())),
            };
            Ok(("address".to_owned(), i64::from(self.motors[self.index(&axis)?].address).into()))
        };
        fields.iter().map(addressed).collect()
    }
}
