//! Opening the controller, and what the driver knows about it.

use std::time::Duration;

use leadscrew_protocol::asi::ascii::{
    Ascii, BinaryAddress, Build, CompileDate, DriftError, FinishError, Firmware, Info, Key, Letter,
    Params, Slot, Speed, UnitsPerMm, Verbose, Verbosity, Version, Who,
};
use leadscrew_protocol::asi::binary::WriteTopSpeed;
use leadscrew_protocol::asi::{Framing, Mode, Module, Packet, Shape};
use leadscrew_protocol::declare::{Command, Effect, I24};
use leadscrew_protocol::{Decoded, Direction, Fields, text};

use super::line::Line;
use super::sequence::Ring;
use crate::driver::abilities::{Consent, Description, Driver, Sequencer, Shutters};
use crate::driver::motion::{Motion, NativeAxis};
use crate::driver::settings::Setting;
use crate::link::Dialer;
use crate::{ErrorKind, Result, um};

/// Counts are tenths of a micron, whatever `UM` says.
pub(super) const PER_MM: f64 = 10_000.0;

/// The manual sets text no limit. This is 10 m, which 32 bits of 10 nm encoder counts still hold.
const FURTHEST: f64 = 1e8;

/// The speed in mm/s below which an axis counts as having been told `S X`.
const CRAWL: f64 = 0.001;

#[derive(Default)]
pub(super) struct AxisState {
    pub address: u8,
    /// What `UM` is set to.
    pub units_per_mm: f64,
    pub tolerance: f64,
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
    addressed: bool,
    identity: [String; 3],
}

/// Sends a typed command by its full name.
fn ask<C: Command<Dialect: Framing>>(line: &mut Line, command: &C) -> Result<C::Reply> {
    line.transact(&Packet::new(command)?.spelled_out(), Packet::reply::<C>)
}

/// `None` if the firmware does not know the command.
fn optional<T>(reply: Result<T>) -> Result<Option<T>> {
    match reply {
        Err(error) if error.kind() == ErrorKind::Unsupported => Ok(None),
        reply => reply.map(Some),
    }
}

/// Reads until a reading agrees with what was `known`, or with the two before it. There is no
/// checksum, and 10000 can lose any of its zeros twice in a row.
fn confirmed<T: PartialEq>(known: Option<T>, mut read: impl FnMut() -> Result<T>) -> Result<T> {
    let (mut last, mut repeats) = (None, 0);
    for _ in 0..8 {
        let reading = read()?;
        repeats = if last.as_ref() == Some(&reading) { repeats + 1 } else { 0 };
        if known.as_ref() == Some(&reading) || repeats == 2 {
            return Ok(reading);
        }
        last = Some(reading);
    }
    Err(ErrorKind::BadReply.error("the readings of a setting do not agree; check the cable"))
}

/// Learns how replies end, and returns the decimals in a position.
fn read_verbosity(line: &mut Line) -> Result<Option<u8>> {
    line.line_feeds = false;
    let question = Verbose { modes: Slot::ASK, decimals: Slot::ASK, ..Verbose::default() };
    let answer = match ask(line, &question) {
        Err(error) if error.kind().is_refusal() || error.kind() == ErrorKind::Rejected => {
            Verbose::default()
        }
        answer => answer?,
    };
    line.line_feeds = !answer.modes.value().unwrap_or_default().contains(Verbosity::NO_LINE_FEED);
    Ok(answer.decimals.value())
}

impl Asi {
    pub fn open(dialer: &Dialer) -> Result<Box<dyn Driver>> {
        let formats = [("high", Mode::Text), ("low", Mode::Binary)];
        let format = dialer.options().choice("format", &formats)?.unwrap_or_default();
        let mut line = Line::new(dialer.port()?);
        read_verbosity(&mut line)?;
        let firmware = ask(&mut line, &Build { x: Key })?;
        let version = ask(&mut line, &Version)?.trim_start_matches("Version:").trim().to_owned();
        let identity = [ask(&mut line, &Who)?, version, ask(&mut line, &CompileDate)?];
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

        let drift = driver.read_all(|axes| DriftError { axes })?;
        let finish = driver.read_all(|axes| FinishError { axes })?;
        let least = if format == Mode::Binary { 1.0 } else { 0.2 };
        for (axis, (drift, finish)) in driver.axes.iter_mut().zip(drift.into_iter().zip(finish)) {
            axis.tolerance = (drift.max(finish) * PER_MM).max(least);
        }
        driver.refresh()?;
        driver.line.restarted = false;
        Ok(Box::new(driver))
    }

    pub fn require(&self, module: Module, what: &str) -> Result<()> {
        match self.firmware.has(module) {
            true => Ok(()),
            false => Err(ErrorKind::Unsupported.error(format!(
                "{what} is unsupported: this controller's firmware has no {module} module"
            ))),
        }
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
        let packet = Packet::new(&command(Params::ask(letters.iter().copied())))?.spelled_out();
        self.query::<C, _>(packet, |reply| letters.iter().map(|l| reply.value(*l)).collect())
    }

    fn read_all<T: Copy, C: Command<Dialect = Ascii, Reply = Params<T>>>(
        &mut self,
        command: impl Fn(Params<T>) -> C,
    ) -> Result<Vec<T>> {
        self.read(&self.firmware.axes.clone(), command)
    }

    /// Reads the units and the addresses, if anything may have changed them.
    pub fn refresh(&mut self) -> Result<()> {
        self.line.listen()?;
        if !self.line.in_doubt {
            return Ok(());
        }
        self.undo_misheard_read()?;
        let decimals = read_verbosity(&mut self.line)?;
        let known = self.axes.iter().map(|axis| axis.units_per_mm).collect();
        let units = confirmed(Some(known), || {
            let units = optional(self.read_all(|axes| UnitsPerMm { axes }))?;
            // Firmware that knew UM a moment ago still does, whatever noise makes it say.
            let usual = |axis: &AxisState| match axis.units_per_mm {
                0.0 => PER_MM,
                known => known,
            };
            Ok(units.unwrap_or_else(|| self.axes.iter().map(usual).collect()))
        })?;
        if units.contains(&0.0) {
            return Err(ErrorKind::Fault.error("UM is 0 on an axis; send UM with x=10000"));
        }
        self.axes.iter_mut().zip(&units).for_each(|(axis, units)| axis.units_per_mm = *units);

        // Another program may have left positions too coarse to tell whether a move arrived.
        let coarsest = units.iter().fold(f64::MAX, |least, units| least.min(units.abs()));
        let needed = (10.0 * PER_MM / coarsest).log10().ceil().clamp(0.0, 6.0) as u8;
        if decimals.is_some_and(|decimals| decimals < needed) {
            self.ask(&Verbose { decimals: needed.into(), ..Verbose::default() })?;
        }
        self.addressed &= !self.line.restarted;
        if self.format == Mode::Binary {
            self.read_addresses()?;
        }
        self.line.in_doubt = false;
        Ok(())
    }

    /// Reads the binary addresses, as seldom as can be: a query that loses its `?` sets one to 0.
    fn read_addresses(&mut self) -> Result<()> {
        if self.addressed {
            return Ok(());
        }
        let known = self.axes.iter().map(|axis| axis.address).collect();
        let read = confirmed(Some(known), || self.read_all(|axes| BinaryAddress { axes }))?;
        if read.iter().enumerate().any(|(index, address)| read[..index].contains(address)) {
            return Err(ErrorKind::Fault.error(
                "two axes share a binary address; open without format=low, and send LLADDR with \
                 x=24 y=25 z=26",
            ));
        }
        self.axes.iter_mut().zip(&read).for_each(|(axis, address)| axis.address = *address);
        (self.line.any_address, self.addressed) = (read.first().copied().unwrap_or_default(), true);
        Ok(())
    }

    /// One wrong bit turns `W X` into `S X`, which sets the speed to nothing, or `W Z` into `Z`,
    /// which zeroes every axis. The first is put right; the second counts as a restart.
    fn undo_misheard_read(&mut self) -> Result<()> {
        let mut slowed = false;
        for (axis, speed) in self.read_all(|axes| Speed { axes })?.into_iter().enumerate() {
            if let Some(usual) = self.axes[axis].speed.filter(|usual| speed < CRAWL.min(*usual)) {
                self.ask(&Speed { axes: Params::set(self.letter(axis), usual) })?;
                slowed = true;
            }
            self.axes[axis].speed.get_or_insert(speed);
        }
        let all: Vec<_> = (0..self.axes.len()).collect();
        if self.line.misheard && !slowed {
            // An axis that is on its way has left zero again.
            let found = self.read_where(&all)?;
            let mut axes = found.iter().zip(&self.axes);
            self.line.restarted |= axes.all(|(at, axis)| *at == 0.0 || axis.target.is_some());
        }
        self.line.misheard = false;
        Ok(())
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
        if self.firmware.has(Module::LowLevel) && !fields.is_empty() {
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
        let describe = |(letter, axis): (&Letter, &AxisState)| NativeAxis {
            step: Some(um(0.1)),
            resolution,
            tolerance: axis.tolerance,
            retargets: true,
            ..NativeAxis::new(letter.name(), range.clone())
        };
        let [name, version, compiled] = self.identity.clone();
        let sequences = self.firmware.ring_buffer().filter(|_| self.firmware.has(Module::TtlInput));
        Description {
            model: "MS-2000".into(),
            firmware: Some(version),
            details: Fields::new()
                .with("name", name)
                .with("build", &*self.firmware.name)
                .with("compiled", compiled)
                .with("modules", self.firmware.modules.join(", ")),
            axes: self.firmware.axes.iter().zip(&self.axes).map(describe).collect(),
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

    /// Positions outlast a power cycle, so one that went unheard only matters if it cleared them.
    fn restarted(&mut self) -> Result<Option<bool>> {
        self.refresh()?;
        Ok(std::mem::take(&mut self.line.restarted).then_some(true))
    }

    fn heard_restart(&self) -> bool {
        self.line.restarted
    }

    fn abort(&mut self) -> Result<()> {
        self.line.halt()?;
        if self.ring.armed.is_some() { self.disarm() } else { Ok(()) }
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
