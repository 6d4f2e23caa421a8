//! The user's own commands, by name or typed.

use leadscrew_protocol::Fields;
use leadscrew_protocol::asi::ascii::{Ascii, BinaryAddress, Info, Speed, UnitsPerMm, Verbose};
use leadscrew_protocol::asi::binary::WriteTopSpeed;
use leadscrew_protocol::asi::{Framing, Mode, Module, Packet};
use leadscrew_protocol::declare::{Command, Effect};

use super::driver::AsiDriver;
use crate::{Consent, Result};

impl AsiDriver {
    /// Sends a command of the user's, which may change anything.
    pub fn send_raw<T>(
        &mut self,
        packet: &Packet,
        consent: Consent,
        read: impl Fn(&[u8]) -> leadscrew_protocol::Result<T>,
    ) -> Result<T> {
        consent.require(packet.name, packet.hazard)?;
        if let Some(module) = packet.module {
            self.require(module, packet.name)?;
        }
        if packet.name == Info::ROW.name {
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
                axis.speed
                    .take_if(|_| [Speed::ROW.name, WriteTopSpeed::ROW.name].contains(&packet.name));
            }
            let about = [Verbose::ROW.name, UnitsPerMm::ROW.name, BinaryAddress::ROW.name];
            self.line.is_stale |= about.contains(&packet.name);
            self.line.line_feeds &= packet.name != Verbose::ROW.name;
        }
        self.line.transact(packet, read)
    }

    /// Lets a binary command name its axis as `x` or `axis=x`, in place of `address=24`.
    pub fn with_address(&mut self, fields: &Fields) -> Result<Fields> {
        if self.may_have(Module::LowLevel) && !fields.is_empty() {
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
