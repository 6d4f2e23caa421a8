//! One channel of a photonics controller, and talking to it.

use std::ops::RangeInclusive;
use std::time::Duration;

use leadscrew_protocol::apt::motor::JogMode;
use leadscrew_protocol::apt::photonics::nanotrak::{SCAN_SIZE, ScanLine};
use leadscrew_protocol::apt::photonics::{self as wire, FULL_SCALE};
use leadscrew_protocol::apt::{self, Frame, HOST, Message, general};
use leadscrew_protocol::declare::{Row, Wire};

use super::{Kind, nanotrak};
use crate::driver::abilities::unsupported;
use crate::driver::apt::session::Session;
use crate::driver::motion::NativeAxis;
use crate::{ErrorKind, Result};

pub struct Channel {
    pub axis: Option<NativeAxis>,
    address: u8,
    pub(super) ident: u8,
    pub(super) model: &'static str,
    pub(super) kind: Kind,
    memory: Memory,
}

/// What the controller cannot be asked.
#[derive(Default)]
pub(super) struct Memory {
    /// Where a piezo is heading, and whether the last reading was near there.
    pub target: Option<f64>,
    pub was_near: bool,
    /// When zeroing was last ordered, and whether the loop was closed then.
    pub zero_ordered: Option<Duration>,
    pub was_closed: bool,
    /// The jog's mode and rate from before a run borrowed them.
    pub jog: Option<(JogMode, i32)>,
    /// The lines of an XY scan that have come and not been taken.
    pub scan: Vec<ScanLine>,
}

impl Channel {
    pub(super) fn new(model: &'static str, kind: Kind, address: u8, ident: u8) -> Self {
        Self { address, ident, model, kind, axis: None, memory: Memory::default() }
    }

    /// Takes note of a message that came unasked.
    pub fn hear(&mut self, frame: &Frame) {
        if frame.is_from(self.address) && self.memory.scan.len() < SCAN_SIZE {
            self.memory.scan.extend(frame.read::<ScanLine>());
        }
    }

    pub(super) fn on<'a>(&'a mut self, session: &'a mut Session) -> Card<'a> {
        let Self { address, ident: channel, model, kind, .. } = *self;
        Card { session, address, channel, model, kind, memory: &mut self.memory }
    }
}

/// A channel while it has the line.
pub struct Card<'a> {
    session: &'a mut Session,
    address: u8,
    pub(super) channel: u8,
    pub(super) model: &'static str,
    pub(super) kind: Kind,
    pub(super) memory: &'a mut Memory,
}

impl Card<'_> {
    pub fn which(&self) -> general::Channel {
        general::Channel { channel: self.channel }
    }

    pub fn now(&self) -> Duration {
        self.session.now()
    }

    pub fn knows<M: Message>(&self) -> bool {
        M::ROW.is_known_to(self.model)
    }

    /// A unit would meet a message that it does not know with silence.
    pub fn require<M: Message>(&self) -> Result<()> {
        let unknown = || unsupported(self.model, &format!("take {}", M::ROW.name));
        self.knows::<M>().then_some(()).ok_or_else(unknown)
    }

    pub fn tell<M: Message>(&mut self, message: &M) -> Result<()> {
        self.require::<M>()?;
        self.session.tell(message, self.address)
    }

    pub fn exchange<M: Message>(&mut self, request: &M) -> Result<Frame> {
        self.require::<M>()?;
        self.send(&Frame::new(request, self.address)?)
    }

    fn send(&mut self, request: &Frame) -> Result<Frame> {
        self.session.send(request)?.ok_or_else(|| unsupported(self.model, "answer that"))
    }

    pub fn ask<M: Message<Reply: Message>>(&mut self, request: &M) -> Result<M::Reply> {
        self.require::<M>()?;
        self.session.ask(request, self.address)
    }

    /// The present values of the SET message `M`.
    pub fn read<M: Message>(&mut self) -> Result<M> {
        self.require::<M>()?;
        let row: &Row<apt::Apt> =
            M::ROW.read_back().ok_or_else(|| unsupported(self.model, "tell"))?;
        let body = row.has_channel().then_some(self.channel).into_iter().collect();
        let reply = self.send(&Frame::from_body(row, body, self.address, HOST)?)?;
        Ok(Wire::take(&mut reply.body())?)
    }

    /// Sends a SET and reads it back, since nothing acknowledges one.
    pub fn write<M: Message + PartialEq>(&mut self, set: &M) -> Result<()> {
        self.tell(set)?;
        let taken = self.read::<M>()? == *set;
        self.confirm(taken, M::ROW.name)
    }

    /// Changes some values of a SET and keeps the rest.
    pub fn update<M: Message + PartialEq, T>(
        &mut self,
        change: impl FnOnce(&mut M) -> T,
    ) -> Result<T> {
        let mut set = self.read()?;
        let result = change(&mut set);
        self.write(&set).map(|()| result)
    }

    pub fn confirm(&self, taken: bool, what: &str) -> Result<()> {
        let ignored =
            || ErrorKind::Rejected.error(format!("the {} did not take {what}", self.model));
        taken.then_some(()).ok_or_else(ignored)
    }

    pub fn keep_alive(&mut self) -> Result<()> {
        match self.kind {
            Kind::Piezo | Kind::Gauge => self.tell(&wire::piezo::AckStatus),
            Kind::Inertial => self.tell(&wire::inertial::AckStatus),
            Kind::NanoTrak => self.tell(&wire::nanotrak::AckStatus),
            Kind::Laser if self.knows::<wire::laser::AckStatus>() => {
                self.tell(&wire::laser::AckStatus)
            }
            Kind::Laser => self.tell(&wire::laser::AckDiodeStatus),
            Kind::Quad => self.tell(&wire::quad::AckStatus),
            Kind::Tec => self.tell(&wire::tec::AckStatus),
        }
    }

    /// Ends motion that belongs to no axis.
    pub fn abort(&mut self) -> Result<()> {
        if self.kind == Kind::NanoTrak { nanotrak::abort(self) } else { Ok(()) }
    }
}

pub(super) fn fraction(wire: impl Into<f64>) -> f64 {
    wire.into() / FULL_SCALE
}

/// Scales a wire value, to no more decimals than tell it from its neighbours.
pub(super) fn from_wire(wire: f64, scale: f64) -> f64 {
    let decimals = 10_f64.powf(scale.log10().ceil());
    (wire / scale * decimals).round() / decimals
}

/// Scales `value` for the wire, refusing it if it is outside `span`.
pub(super) fn to_wire<T: TryFrom<i64>>(
    value: f64,
    span: RangeInclusive<f64>,
    scale: f64,
    unit: &str,
) -> Result<T> {
    let wire = span.contains(&value).then(|| T::try_from((value * scale).round() as i64).ok());
    let [low, high] = [span.start(), span.end()].map(|end| (end * 1e6).round() / 1e6);
    let outside = || format!("{value} {unit} is not between {low} and {high}");
    wire.flatten().ok_or_else(|| ErrorKind::Invalid.error(outside()))
}
