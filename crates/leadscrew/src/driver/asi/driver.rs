//! The driver's state, and asking the controller.

use std::time::Duration;

use leadscrew_protocol::asi::ascii::{Ascii, Build, Firmware, Letter, Params, Speed};
use leadscrew_protocol::asi::{Framing, Mode, Module, Packet, Shape};
use leadscrew_protocol::declare::{Command, I24};
use leadscrew_protocol::{Decoded, Direction, Fields, text};

use super::cost::line_cost;
use super::discover::Identity;
use super::line::Line;
use super::motor::Motor;
use super::recovery::MARKED_SINCE;
use super::sequence::{INPUT_QUESTION, Ring};
use super::sweep::Displaced;
use crate::driver::abilities::{Consent, Description, Driver, Sequencer, Shutters};
use crate::driver::motion::{Motion, NativeAxis};
use crate::driver::settings::Setting;
use crate::driver::support::{Optional, Support};
use crate::driver::sweep::Sweeper;
use crate::{Error, ErrorKind, Result, um};

/// Counts are tenths of a micron, whatever `UM` says.
pub(super) const PER_MM: f64 = 10_000.0;

/// The manual sets text no limit. This is 10 m, which 32 bits of 10 nm encoder counts still hold.
const FURTHEST: f64 = 1e8;

pub(super) struct AsiDriver {
    pub line: Line,
    pub firmware: Firmware,
    /// The format in which axes are moved and read.
    pub format: Mode,
    /// In the order of `firmware.axes`.
    pub motors: Vec<Motor>,
    pub ring: Ring,
    pub displaced: Option<Displaced>,
    /// Whether the axes' binary addresses are known.
    pub addressed: bool,
    pub identity: Identity,
}

/// Names the axis in the refusal of a question about it alone, since a move may have several.
pub(super) fn name_axis(error: Error, asked: &[Letter]) -> Error {
    match (error.kind(), asked) {
        (ErrorKind::Rejected | ErrorKind::Unsupported, [only]) => error.on_axis(&only.name()),
        _ => error,
    }
}

impl AsiDriver {
    /// Whether the firmware has a module. One that lists none is left to refuse what it lacks.
    pub fn may_have(&self, module: Module) -> bool {
        self.firmware.has(module) || self.line.support.lacks(Build::ROW.name)
    }

    pub fn require(&self, module: Module, what: &str) -> Result<()> {
        let model = self.line.model;
        let why = format!("{what} is unsupported: this {model}'s firmware has no {module} module");
        ErrorKind::Unsupported.unless(self.may_have(module), why)
    }

    /// A Tiger takes the same commands, but its cards' triggers and locks are out of reach.
    pub fn refuse_a_tiger(&self) -> Result<()> {
        let why =
            "this is an ASI Tiger (TG-1000), which leadscrew reads and stops but does not move";
        ErrorKind::Unsupported.unless(!self.firmware.is_tiger(), why)
    }

    pub fn letter(&self, axis: usize) -> Letter {
        self.firmware.axes[axis]
    }

    pub fn index(&self, name: &str) -> Result<usize> {
        let names: Vec<_> = self.firmware.axes.iter().map(|letter| letter.name()).collect();
        Ok(crate::error::find("axis", name, &names, String::as_str)?.0)
    }

    /// Sends a command of the driver's own.
    pub fn ask<C: Command<Dialect: Framing>>(&mut self, command: &C) -> Result<C::Reply> {
        self.line.ask(command)
    }

    /// Sends a question, and takes from its reply what `pick` needs to find there.
    pub fn query<C: Command<Dialect: Framing>, T>(
        &mut self,
        packet: Packet,
        pick: impl Fn(C::Reply) -> Option<T>,
    ) -> Result<T> {
        self.line.transact(&packet, |content| {
            pick(Packet::reply::<C>(content)?).ok_or_else(|| {
                let (got, name) = (text::show(content), packet.name);
                leadscrew_protocol::Error::Malformed(format!("{got} does not answer {name}"))
            })
        })
    }

    /// Sends a question whose reply must hold what `pick` looks for.
    pub fn read_slot<C: Command<Dialect = Ascii>, T>(
        &mut self,
        question: &C,
        pick: impl Fn(C::Reply) -> Option<T>,
    ) -> Result<T> {
        self.query::<C, T>(Packet::new(question)?.spelled_out(), pick)
    }

    /// Reads a setting of some axes.
    pub fn read<T: Copy, C: Command<Dialect = Ascii, Reply = Params<T>>>(
        &mut self,
        letters: &[Letter],
        command: impl Fn(Params<T>) -> C,
    ) -> Result<Vec<T>> {
        let packet = Packet::new(&command(Params::ask(letters.iter().copied())))?;
        // A stray byte cuts `SPEED` to `SP`, after which the controller is deaf until switched off.
        let packet = if packet.name == Speed::ROW.name { packet } else { packet.spelled_out() };
        self.query::<C, _>(packet, |reply| letters.iter().map(|l| reply.value(*l)).collect())
            .map_err(|error| name_axis(error, letters))
    }
}

impl Optional for AsiDriver {
    fn support(&mut self) -> &mut Support {
        &mut self.line.support
    }
}

impl Driver for AsiDriver {
    abilities!(motion: Motion, shutters: Shutters, sequencer: Sequencer, sweeper: Sweeper);

    fn describe(&self) -> Description {
        let (range, resolution) = match self.format {
            Mode::Text => (-FURTHEST..=FURTHEST, 0.1),
            Mode::Binary => (I24::MIN.into()..=I24::MAX.into(), 1.0),
        };
        let describe = |(axis, letter): (usize, &Letter)| NativeAxis {
            step: Some(um(0.1)),
            resolution,
            tolerance: self.window(axis),
            retargets: true,
            is_focus: ["z", "f"].contains(&&*letter.name()),
            ..NativeAxis::new(letter.name(), range.clone())
        };
        let Identity { name, version, compiled } = &self.identity;
        let build = self.line.support.has(Build::ROW.name).then_some(&self.firmware);
        let details = [
            ("name", name.clone()),
            ("build", build.map(|build| build.name.clone())),
            ("compiled", compiled.clone()),
            ("modules", build.map(|build| build.modules.join(", "))),
        ];
        let details = details.into_iter().filter_map(|(name, text)| Some((name, text?))).collect();
        let sequences = self.firmware.ring_buffer().filter(|_| self.firmware.has(Module::TtlInput));
        Description {
            model: self.line.model.into(),
            firmware: version.clone(),
            details: self.line.support.add_to(details),
            axes: self.firmware.axes.iter().enumerate().map(describe).collect(),
            shutters: self.shutter_names().iter().map(|name| name.to_string()).collect(),
            sequence_capacity: sequences.unwrap_or(0),
            line_cost: Some(line_cost(
                self.line.port.line(),
                self.format,
                self.may_have(Module::LowLevel),
            )),
            ..Description::default()
        }
    }

    fn service(&mut self) -> Result<Option<Duration>> {
        self.line.listen().map(|()| None)
    }

    fn send(&mut self, name: &str, fields: &Fields, consent: Consent) -> Result<Vec<Decoded>> {
        let packet = match Packet::is_binary(name) {
            true => Packet::named(name, &self.with_address(fields)?)?,
            false => Packet::named(name, fields)?,
        };
        let read = |content: &[u8]| {
            let fields = packet.reply_fields(content)?;
            Ok(Decoded::new(packet.name, fields, Some(Direction::FromController), content))
        };
        let reply = self.send_raw(&packet, consent, read)?;
        Ok(if packet.shape == Shape::Nothing { Vec::new() } else { vec![reply] })
    }

    /// Noise can zero the counters and leave the mark, so this never says that no restart happened.
    fn restarted(&mut self) -> Result<Option<bool>> {
        self.refresh()?;
        if self.identity.is_since(MARKED_SINCE) {
            self.renew_mark()?;
            self.refresh()?;
        }
        Ok(std::mem::take(&mut self.line.restarted).then_some(true))
    }

    fn restart_announced(&self) -> bool {
        self.line.restarted
    }

    fn abort(&mut self) -> Result<()> {
        self.line.halt()?;
        if self.has_armed() || self.is_armed()? {
            return self.disarm();
        }
        // A unit that cannot report its TTL input's mode may still accept the command to disarm it.
        if self.line.support.lacks(INPUT_QUESTION) {
            self.optional("TTL X=0", Self::disarm)?;
        }
        Ok(())
    }

    fn has_armed(&self) -> bool {
        self.ring.armed.is_some()
    }

    fn settings(&self) -> Vec<Setting> {
        super::settings::list(self)
    }
}
