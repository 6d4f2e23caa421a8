//! The driver's state, and asking the controller.

use std::time::Duration;

use leadscrew_protocol::asi::ascii::{Ascii, Build, Firmware, Letter, Params, Speed};
use leadscrew_protocol::asi::{Framing, Mode, Module, Packet, Part, Shape};
use leadscrew_protocol::declare::{Command, I24};
use leadscrew_protocol::{Decoded, Direction, Fields, text};

use super::cards::MotorCard;
use super::cost::line_cost;
use super::discover::Identity;
use super::focus_lock::Lock;
use super::leds::Led;
use super::line::Line;
use super::motor::Motor;
use super::recovery::MARKED_SINCE;
use super::selectors::Selector;
use super::sequence::Ring;
use crate::driver::abilities::{
    Consent, Description, Driver, FocusLocks, Selectors, Sequencer, Shutters,
};
use crate::driver::motion::{Motion, NativeAxis};
use crate::driver::settings::Setting;
use crate::driver::support::{Optional, Support};
use crate::driver::sweep::Sweeper;
use crate::{Error, ErrorKind, Result};

/// Counts are tenths of a micron, whatever `UM` says.
pub(super) const PER_MM: f64 = 10_000.0;

/// The manual sets text no limit. This is 10 m, which 32 bits of 10 nm encoder counts still hold.
const FURTHEST: f64 = 1e8;

pub(super) struct AsiDriver {
    pub line: Line,
    pub firmware: Firmware,
    /// The format in which axes are moved and read.
    pub format: Mode,
    pub cards: Vec<MotorCard>,
    /// In the order of `firmware.axes`.
    pub motors: Vec<Motor>,
    pub ring: Ring,
    pub selectors: Vec<Selector>,
    /// Whether the filter wheels have been told to send no prompts.
    pub wheels_are_quiet: bool,
    pub leds: Vec<Led>,
    pub locks: Vec<Lock>,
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
    abilities!(motion: Motion, shutters: Shutters, sequencer: Sequencer, sweeper: Sweeper, selectors: Selectors, focus_locks: FocusLocks);

    fn describe(&self) -> Description {
        let (range, resolution) = match self.format {
            Mode::Text => (-FURTHEST..=FURTHEST, 0.1),
            Mode::Binary => (I24::MIN.into()..=I24::MAX.into(), 1.0),
        };
        let describe = |(axis, motor): (usize, &Motor)| NativeAxis {
            step: motor.step(),
            resolution,
            tolerance: self.window(axis),
            retargets: true,
            is_focus: motor.is_focus(self.letter(axis)),
            is_absolute: motor.is_piezo(),
            holds_speed: !motor.is_piezo(),
            // The binary format counts in um/s. The top speed depends on the screw.
            jog_speeds: (!motor.is_piezo()).then_some(PER_MM / 1000.0..=f64::INFINITY),
            travel: motor.travel.clone(),
            ..NativeAxis::new(
                self.letter(axis).name(),
                motor.travel.clone().unwrap_or(range.clone()),
            )
        };
        let Identity { name, version, compiled } = &self.identity;
        let is_built = self.line.support.has(Build::ROW.name) || self.line.is_tiger;
        let build = is_built.then_some(&self.firmware);
        let parts = Vec::from_iter(self.firmware.parts.iter().map(Part::to_string)).join(", ");
        let details = [
            ("name", name.clone()),
            ("build", build.map(|build| build.name.clone())),
            ("compiled", compiled.clone()),
            match self.line.is_tiger {
                true => ("parts", Some(parts)),
                false => ("modules", build.map(|build| build.modules.join(", "))),
            },
        ];
        let details = details.into_iter().filter_map(|(name, text)| Some((name, text?))).collect();
        let triggered = self.cards.iter().filter(|card| card.has(Module::TtlInput));
        let sequences = triggered.filter_map(|card| card.firmware.as_ref()?.ring_buffer()).max();
        let shutters = self.shutter_names().iter().map(|name| name.to_string());
        Description {
            model: self.line.model.into(),
            firmware: version.clone(),
            details: self.line.support.add_to(details),
            axes: self.motors.iter().enumerate().map(describe).collect(),
            selectors: self.selectors.iter().map(|own| (own.name.clone(), own.slots)).collect(),
            shutters: shutters.chain(self.leds.iter().map(|led| led.name.clone())).collect(),
            focus_locks: self.locks.iter().map(|lock| ("crisp".into(), lock.axis)).collect(),
            instruments: super::focus_lock::instruments(&self.locks),
            sequence_capacity: sequences.unwrap_or(0),
            // A Tiger is shipped at its fastest, and has one format.
            line_cost: (!self.line.is_tiger).then(|| {
                line_cost(
                    self.line.port.line(),
                    self.format,
                    self.cards[0].may_have(Module::LowLevel),
                )
            }),
            ..Description::default()
        }
    }

    fn service(&mut self) -> Result<Option<Duration>> {
        self.line.listen().map(|()| None)
    }

    fn send(&mut self, name: &str, fields: &Fields, consent: Consent) -> Result<Vec<Decoded>> {
        let packet = match Packet::is_binary(name) {
            _ if self.line.is_tiger => self.tiger_packet(name, fields)?,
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

    fn note_restart(&mut self) {
        self.motors.iter_mut().for_each(Motor::forget_piezo);
    }

    fn restart_announced(&self) -> bool {
        self.line.restarted
    }

    fn abort(&mut self) -> Result<()> {
        self.halt()?;
        let cards = |asi: &mut Self| asi.for_all(asi.cards.len(), Self::abort_card);
        let parts = [Self::halt_locks, cards, Self::halt_wheels];
        self.for_all(parts.len(), |asi, part| parts[part](asi))
    }

    fn has_armed(&self) -> bool {
        self.ring.armed.is_some() || self.locks.iter().any(|lock| lock.dithers)
    }

    /// The brightness of each LED, and whether each selector was stopped on its way.
    fn memory(&self) -> serde_json::Value {
        let leds = self.leds.iter().map(|led| (led.name.clone(), led.brightness.into()));
        let astray = self.selectors.iter().map(|own| (own.name.clone(), own.is_astray().into()));
        match self.line.is_tiger {
            true => serde_json::Value::Object(leds.chain(astray).collect()),
            false => serde_json::Value::Null,
        }
    }

    fn recall(&mut self, memory: &serde_json::Value) {
        for led in &mut self.leds {
            let brightness = memory[&led.name].as_u64().filter(|own| (1..=100).contains(own));
            led.brightness = brightness.map_or(led.brightness, |own| own as u8);
        }
        let astray = self.selectors.iter_mut().filter(|own| memory[&own.name] == true);
        astray.for_each(Selector::go_astray);
    }

    fn focus_lock_failure(&self, lock: usize) -> Option<String> {
        self.locks[lock].failure()
    }

    fn settings(&self) -> Vec<Setting> {
        super::settings::list(self)
    }
}
