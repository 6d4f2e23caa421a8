//! The cards that drive motors. Each has its own triggers, ring buffer and scan, and an MS-2000 is
//! one such card with no address.

use leadscrew_protocol::asi::ascii::{Ascii, Build, Firmware, Key, Letters, Verbose, Where};
use leadscrew_protocol::asi::{Card, Module, Packet, Part};
use leadscrew_protocol::declare::Command;

use super::driver::AsiDriver;
use super::line::Line;
use super::sweep::Displaced;
use crate::driver::reread::twice;
use crate::driver::support::Optional;
use crate::{ErrorKind, Result};

#[derive(Default)]
pub(super) struct MotorCard {
    pub address: Option<Card>,
    /// `None` if it does not answer `BUILD X`.
    pub firmware: Option<Firmware>,
    /// The decimals that a Tiger's card is known to give a position.
    pub decimals: u8,
    pub displaced: Option<Displaced>,
}

impl MotorCard {
    pub fn has(&self, module: Module) -> bool {
        self.firmware.as_ref().is_some_and(|firmware| firmware.has(module))
    }

    /// One that lists no modules is left to refuse what it lacks.
    pub fn may_have(&self, module: Module) -> bool {
        self.firmware.is_none() || self.has(module)
    }

    /// The key under which [`Support`](crate::driver::support::Support) files a question to it.
    pub fn question(&self, question: &str) -> String {
        self.address.map_or(question.to_owned(), |card| format!("{card}{question}"))
    }
}

/// Spells a command out, and addresses it if it is for a Tiger's card and names no axes.
pub(super) fn addressed(packet: Packet, card: Option<Card>) -> Packet {
    match card.filter(|_| packet.text_row().is_some_and(|row| !row.names_axes())) {
        Some(card) => packet.spelled_out().for_tiger(Some(card)),
        None => packet.spelled_out(),
    }
}

/// Asks each of a Tiger's motor cards what it has. Also returns those that answer nothing.
pub(super) fn find(line: &mut Line, parts: &[Part]) -> Result<(Vec<MotorCard>, Vec<Card>)> {
    let (mut cards, mut silent) = (Vec::<MotorCard>::new(), Vec::new());
    for part in parts.iter().filter(|part| part.kind.is_stage() || part.kind.is_clocked()) {
        let mut card = MotorCard { address: Some(part.card), ..MotorCard::default() };
        if silent.contains(&part.card) || cards.iter().any(|own| own.address == card.address) {
            continue;
        }
        let build = addressed(Packet::new(&Build { x: Key })?, card.address);
        card.firmware = line.optional(&card.question(Build::ROW.name), |line| {
            twice(|| line.transact(&build, Packet::reply::<Build>))
        })?;
        let position = Where { axes: Letters::of(part.letter()) };
        let question = format!("WHERE {}", part.name);
        match card.firmware.is_some() || line.optional(&question, |l| l.ask(&position))?.is_some() {
            true => cards.push(card),
            false => {
                log::warn!(
                    "card {} does not answer, so its parts are left out; reseat it",
                    part.card
                );
                silent.push(part.card);
            }
        }
    }
    Ok((cards, silent))
}

impl AsiDriver {
    pub fn require(&self, card: usize, module: Module, what: &str) -> Result<()> {
        let owner = match self.cards[card].address {
            Some(card) => format!("card {card}"),
            None => format!("this {}", self.line.model),
        };
        let why = format!("{what} is unsupported: {owner}'s firmware has no {module} module");
        ErrorKind::Unsupported.unless(self.cards[card].may_have(module), why)
    }

    pub fn for_card<C: Command<Dialect = Ascii>>(&self, card: usize, order: &C) -> Result<Packet> {
        Ok(addressed(Packet::new(order)?, self.cards[card].address))
    }

    /// Sends a command of the driver's own to a card.
    pub fn ask_card<C: Command<Dialect = Ascii>>(&mut self, card: usize, order: &C) -> Result<()> {
        let packet = self.for_card(card, order)?;
        self.line.transact(&packet, Packet::reply::<C>).map(drop)
    }

    /// Asks a card a question whose reply must hold what `pick` looks for.
    pub fn read_card<C: Command<Dialect = Ascii>, T>(
        &mut self,
        card: usize,
        question: &C,
        pick: impl Fn(C::Reply) -> Option<T>,
    ) -> Result<T> {
        self.query::<C, T>(self.for_card(card, question)?, pick)
    }

    /// Does `act` for every one of some parts, so that one that fails keeps no other from it.
    pub fn for_all(
        &mut self,
        count: usize,
        act: impl Fn(&mut Self, usize) -> Result<()>,
    ) -> Result<()> {
        let mut outcome = Ok(());
        for index in 0..count {
            match act(self, index) {
                Err(lost) if lost.kind() == ErrorKind::LinkLost => return Err(lost),
                done => outcome = outcome.and(done),
            }
        }
        outcome
    }

    /// Raises the decimals of `WHERE` on the card of `axis`. Only a position shows what they are, and
    /// they are not set needlessly, since `VB Z=1` with a byte lost is a millimetre of backlash.
    pub fn raise_decimals(&mut self, axis: usize, needed: u8) -> Result<()> {
        let card = self.motors[axis].card;
        if self.cards[card].decimals >= needed {
            return Ok(());
        }
        let packet = Packet::new(&Where { axes: Letters::of([self.letter(axis)]) })?.spelled_out();
        let shown = self.line.transact(&packet, |content| {
            let decimals = content.iter().rev().position(|byte| *byte == b'.');
            Packet::reply::<Where>(content).map(|_| decimals.unwrap_or(0))
        })?;
        if shown < needed.into() {
            self.ask_card(card, &Verbose { decimals: needed.into(), ..Verbose::default() })?;
        }
        self.cards[card].decimals = needed;
        Ok(())
    }
}
