//! The Tiger's typed API.

use leadscrew_protocol::asi::ascii::Ascii;
use leadscrew_protocol::asi::{Card, Packet, Part};
use leadscrew_protocol::declare::Command;

use super::Model;
use crate::driver::asi::driver::AsiDriver;
use crate::driver::handle::Handle;
use crate::{Consent, Result};

/// An ASI Tiger (TG-1000). Commands carry the controller's own units.
#[derive(Debug, Clone)]
pub struct Tiger(Handle<AsiDriver>);

impl_device!(Tiger, "ASI Tiger", Model::Tiger);

impl Tiger {
    /// All that its cards have, stages or not.
    pub fn parts(&self) -> Result<Vec<Part>> {
        self.0.call(|asi| Ok(asi.firmware.parts.clone()))
    }

    /// Sends a command to a card and returns its reply. One that names axes goes to [`Card::COMM`],
    /// and one that can ruin something is refused.
    pub fn call<C: Command<Dialect = Ascii>>(&self, card: Card, command: C) -> Result<C::Reply> {
        self.call_with(card, command, Consent::Withheld)
    }

    /// Like [`call`](Self::call), with a say on commands that wipe settings or shut a card down.
    pub fn call_with<C: Command<Dialect = Ascii>>(
        &self,
        card: Card,
        command: C,
        consent: Consent,
    ) -> Result<C::Reply> {
        let packet = Packet::new(&command)?;
        self.0.call(move |asi| {
            let packet = asi.address(packet, Some(card), None)?;
            asi.send_raw(&packet, consent, Packet::reply::<C>)
        })
    }

    /// Sends a command in the language of the filter wheels to one of them.
    pub fn call_wheel<C: Command<Dialect = Ascii>>(
        &self,
        wheel: u8,
        command: C,
    ) -> Result<C::Reply> {
        let packet = Packet::new(&command)?;
        self.0.call(move |asi| {
            let packet = asi.address(packet, None, Some(wheel))?;
            asi.send_raw(&packet, Consent::Withheld, Packet::reply::<C>)
        })
    }
}
