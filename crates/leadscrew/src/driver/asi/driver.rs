//! Opening the controller, and what the driver knows about it.

use std::time::Duration;

use leadscrew_protocol::asi::ascii::{
    Ascii, BinaryAddress, Build, Firmware, Info, Letter, Params, Readings, Slot, Speed, UnitsPerMm,
    Verbose, Volatile,
};
use leadscrew_protocol::asi::binary::WriteTopSpeed;
use leadscrew_protocol::asi::{Framing, Mode, Module, Packet, Shape};
use leadscrew_protocol::declare::{Command, Effect, I24};
use leadscrew_protocol::{Decoded, Direction, Fields, text};

use super::discover::{Identity, identify};
use super::line::Line;
use super::sequence::{INPUT_QUESTION, Ring};
use crate::driver::abilities::{Consent, Description, Driver, Sequencer, Shutters};
use crate::driver::agree::agreed;
use crate::driver::motion::{Motion, NativeAxis};
use crate::driver::repertoire::Asks;
use crate::driver::settings::Setting;
use crate::link::Dialer;
use crate::{Error, ErrorKind, Result, um};

/// Counts are tenths of a micron, whatever `UM` says.
pub(super) const PER_MM: f64 = 10_000.0;

/// The manual sets text no limit. This is 10 m, which 32 bits of 10 nm encoder counts still hold.
const FURTHEST: f64 = 1e8;

/// Left in `BUILD Z`, on firmware from this version on.
const MARK: u16 = 76;
const MARKED_SINCE: f64 = 9.53;

#[derive(Default)]
pub(super) struct AxisState {
    pub address: u8,
    /// What `UM` is set to.
    pub units_per_mm: f64,
    /// What `ERROR`, `PCROS` and `OS` were last read as, in mm, if the axis tells.
    pub drift: Option<f64>,
    pub finish: Option<f64>,
    pub overshoot: Option<f64>,
    /// The speed last read, in mm/s.
    pub speed: Option<f64>,
    pub target: Option<f64>,
    /// Whether it has been seen at rest since anything that could have started it.
    pub known_idle: bool,
    pub running: bool,
}

pub(super) struct Asi {
    pub line: Line,
    pub firmware: Firmware,
    /// The format in which axes are moved and read.
    pub format: Mode,
    /// In the order of `firmware.axes`.
    pub axes: Vec<AxisState>,
    pub ring: Ring,
    /// Whether the axes' binary addresses are known.
    pub addressed: bool,
    identity: Identity,
}

/// Sends a typed command by its full name.
pub(super) fn ask<C: Command<Dialect: Framing>>(line: &mut Line, command: &C) -> Result<C::Reply> {
    line.transact(&Packet::new(command)?.spelled_out(), Packet::reply::<C>)
}

/// Names the axis in the refusal of a question about it alone, since a move may have several.
pub(super) fn blame(error: Error, asked: &[Letter]) -> Error {
    match (error.kind(), asked) {
        (ErrorKind::Rejected | ErrorKind::Unsupported, [only]) => error.on_axis(&only.name()),
        _ => error,
    }
}

impl Asi {
    pub fn open(dialer: &Dialer) -> Result<Box<dyn Driver>> {
        let formats = [("high", Mode::Text), ("low", Mode::Binary)];
        let format = dialer.options().choice("format", &formats)?.unwrap_or_default();
        let mut line = Line::new(dialer.port()?);
        if dialer.halts_first() {
            // A trace that was recorded without this lacks it, and the stop is sent again anyway.
            line.halt()
                .or_else(|error| if error.kind().is_refusal() { Ok(()) } else { Err(error) })?;
        }
        line.greet()?;
        let (identity, firmware) = identify(&mut line)?;
        let axes = firmware.axes.iter().map(|_| AxisState::default()).collect();
        let mut driver = Self {
            line,
            firmware,
            format,
            axes,
            ring: Ring::default(),
            addressed: false,
            identity,
        };
        if format == Mode::Binary {
            driver.require(Module::LowLevel, "format=low")?;
        }
        driver.read_landings()?;
        driver.refresh()?;
        driver.line.restarted = false;
        Ok(Box::new(driver))
    }

    /// Whether the firmware has a module. One that lists none is left to refuse what it lacks.
    pub fn may_have(&self, module: Module) -> bool {
        self.firmware.has(module) || self.line.repertoire.lacks(Build::ROW.name)
    }

    pub fn require(&self, module: Module, what: &str) -> Result<()> {
        match self.may_have(module) {
            true => Ok(()),
            false => Err(ErrorKind::Unsupported.error(format!(
                "{what} is unsupported: this {}'s firmware has no {module} module",
                self.line.model
            ))),
        }
    }

    /// A Tiger takes the same commands, but its cards' triggers and locks are out of reach.
    pub fn refuse_a_tiger(&self) -> Result<()> {
        match self.firmware.is_tiger() {
            true => Err(ErrorKind::Unsupported.error(
                "this is an ASI Tiger (TG-1000), which leadscrew reads and stops but does not move",
            )),
            false => Ok(()),
        }
    }

    /// Looks for the mark that a restart clears, and puts it back. Any value but zero will do.
    fn renew_mark(&mut self) -> Result<()> {
        let ask_mark = Volatile { value: Slot::ASK };
        let is_gone = self.optional("BUILD Z?", |asi| {
            let is_zero = |reply: Readings| Some(reply.0.first()?.1 == 0.0);
            agreed(Some(false), 2, || asi.read_slot(&ask_mark, is_zero))
        })?;
        if is_gone == Some(true) {
            self.line.note_restart();
            self.ask(&Volatile { value: MARK.into() })?;
        }
        Ok(())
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
        ask(&mut self.line, command)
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
            .map_err(|error| blame(error, letters))
    }

    pub fn read_all<T: Copy, C: Command<Dialect = Ascii, Reply = Params<T>>>(
        &mut self,
        command: impl Fn(Params<T>) -> C,
    ) -> Result<Vec<T>> {
        self.read(&self.firmware.axes.clone(), command)
    }

    /// Sends a command of the user's, which may change anything.
    pub fn relay<T>(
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
            for axis in &mut self.axes {
                (axis.known_idle, axis.target) = (false, None);
                axis.speed
                    .take_if(|_| [Speed::ROW.name, WriteTopSpeed::ROW.name].contains(&packet.name));
            }
            let about = [Verbose::ROW.name, UnitsPerMm::ROW.name, BinaryAddress::ROW.name];
            self.line.in_doubt |= about.contains(&packet.name);
            self.line.line_feeds &= packet.name != Verbose::ROW.name;
        }
        self.line.transact(packet, read)
    }

    /// Lets a binary command name its axis as `x` or `axis=x`, in place of `address=24`.
    fn with_address(&mut self, fields: &Fields) -> Result<Fields> {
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
            Ok(("address".to_owned(), i64::from(self.axes[self.index(&axis)?].address).into()))
        };
        fields.iter().map(addressed).collect()
    }
}

impl Driver for Asi {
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
        let build = self.line.repertoire.has(Build::ROW.name).then_some(&self.firmware);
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
            details: self.line.repertoire.add_to(details),
            axes: self.firmware.axes.iter().enumerate().map(describe).collect(),
            shutters: self.shutter_names().iter().map(|name| name.to_string()).collect(),
            sequence_capacity: sequences.unwrap_or(0),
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
        let reply = self.relay(&packet, consent, read)?;
        Ok(if packet.shape == Shape::Nothing { Vec::new() } else { vec![reply] })
    }

    /// A mark that is intact rules out no zeroing, so the counters have the last word.
    fn restarted(&mut self) -> Result<Option<bool>> {
        self.refresh()?;
        if self.identity.is_since(MARKED_SINCE) {
            self.renew_mark()?;
            self.refresh()?;
        }
        Ok(std::mem::take(&mut self.line.restarted).then_some(true))
    }

    fn heard_restart(&self) -> bool {
        self.line.restarted
    }

    fn abort(&mut self) -> Result<()> {
        self.line.halt()?;
        if self.has_armed() || self.is_armed()? {
            return self.disarm();
        }
        // A unit that does not say what its input does may still take the order.
        if self.line.repertoire.lacks(INPUT_QUESTION) {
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

    fn motion(&mut self) -> Option<&mut dyn Motion> {
        Some(self)
    }

    fn shutters(&mut self) -> Option<&mut dyn Shutters> {
        Some(self)
    }

    fn sequencer(&mut self) -> Option<&mut dyn Sequencer> {
        Some(self)
    }
}
