//! One channel of a controller, and talking to it.

use std::ops::RangeInclusive;
use std::time::Duration;

use leadscrew_protocol::apt::photonics::FULL_SCALE;
use leadscrew_protocol::apt::{self, Drive, Frame, HOST, MODELS, Message, general, rows};
use leadscrew_protocol::declare::Wire;
use leadscrew_protocol::{Fields, Value};

use super::photonics::{inertial, nanotrak, piezo, tec};
use super::{Kind, Line, motor, paddles, sweep};
use crate::driver::abilities::unsupported;
use crate::driver::motion::NativeAxis;
use crate::driver::reread::twice;
use crate::driver::support::if_known;
use crate::units::shortest;
use crate::{ErrorKind, Result};

pub type Row = &'static leadscrew_protocol::declare::Row<apt::Apt>;

/// Stands for the name of a model that is not in the list.
pub const UNKNOWN: &str = "unknown model";

/// What the driver keeps for one channel.
pub struct ChannelState {
    pub address: u8,
    pub ident: u8,
    pub model: &'static str,
    pub kind: Kind,
    pub axis: Option<NativeAxis>,
    pub memory: Memory,
}

/// What the controller cannot be asked. A channel uses the part for its own kind.
#[derive(Default)]
pub struct Memory {
    pub events: Events,
    pub motor: motor::Motor,
    pub paddle: paddles::Memory,
    pub piezo: piezo::Memory,
    pub inertial: inertial::Memory,
    pub scan: nanotrak::Scan,
    pub stability: tec::Stability,
    /// The triggers that a sweep has displaced.
    pub before_sweep: Option<sweep::Triggers>,
    /// A strain gauge reader's full scale in voltage mode.
    pub full_voltage: Option<f64>,
}

/// What has come unasked since the channel was last set going.
#[derive(Default)]
pub struct Events {
    pub arrived_at: Option<f64>,
    pub stopped: bool,
    pub fault: Option<String>,
}

impl ChannelState {
    pub fn knows(&self, row: Row) -> bool {
        knows(self.model, row)
    }

    pub fn on<'a>(&'a mut self, line: &'a mut Line) -> Channel<'a> {
        let Self { address, ident, model, kind, .. } = *self;
        Channel { line, address, ident, model, kind, memory: &mut self.memory }
    }
}

/// An unknown model is taken to know what every motor controller does.
fn knows(model: &str, row: Row) -> bool {
    let mut motors = MODELS
        .iter()
        .filter(|own| !matches!(own.drive, None | Some(Drive::Flipper | Drive::Solenoid)));
    row.is_known_to(model) || model == UNKNOWN && motors.all(|own| row.is_known_to(own.name))
}

/// One channel with the line lent to it, for the length of a call.
pub struct Channel<'a> {
    pub line: &'a mut Line,
    address: u8,
    pub ident: u8,
    pub model: &'static str,
    pub kind: Kind,
    pub memory: &'a mut Memory,
}

impl Channel<'_> {
    pub fn which(&self) -> general::Channel {
        general::Channel { channel: self.ident }
    }

    /// What to call it. A model that is not known is driven as another, but keeps its own name.
    pub fn name(&self) -> &str {
        let unit = self.line.name.as_deref().filter(|_| self.address == self.line.root);
        unit.unwrap_or(self.model)
    }

    /// The number of its bay, counted from 1.
    pub fn bay_number(&self) -> u16 {
        self.address.saturating_sub(apt::bay(0) - 1).into()
    }

    pub fn now(&self) -> Duration {
        self.line.now()
    }

    pub fn knows<M: Message>(&self) -> bool {
        knows(self.model, M::ROW)
    }

    /// Refuses a message that the model does not know, which the unit would ignore in silence.
    pub fn require<M: Message>(&self) -> Result<()> {
        let unknown = || unsupported(self.name(), &format!("take {}", M::ROW.name));
        self.knows::<M>().then_some(()).ok_or_else(unknown)
    }

    pub fn tell<M: Message>(&mut self, message: &M) -> Result<()> {
        self.require::<M>()?;
        self.line.tell(message, self.address)
    }

    /// Sends a message if the model knows it, and otherwise does nothing.
    pub fn tell_if_known<M: Message>(&mut self, message: &M) -> Result<()> {
        if self.knows::<M>() { self.tell(message) } else { Ok(()) }
    }

    pub fn ask<M: Message<Reply: Message>>(&mut self, request: &M) -> Result<M::Reply> {
        self.require::<M>()?;
        self.line.ask(request, self.address)
    }

    /// Like [`ask`](Self::ask), for a reply that has another form `R` on this model.
    pub fn ask_for<R: Message, M: Message>(&mut self, request: &M) -> Result<R> {
        self.require::<M>()?;
        let (request, read) =
            (Frame::new(request, self.address)?, |reply: &Frame| Ok(reply.read::<R>()?));
        read(&self.line.question(M::ROW, &request, &|reply| read(reply).map(drop))?)
    }

    /// The GET that goes with a SET.
    pub fn fetch(&mut self, set: Row) -> Result<Frame> {
        self.line.read_back(set, self.ident, self.address, &|_| Ok(()))
    }

    /// The present values of the SET message `M`.
    pub fn read<M: Message>(&mut self) -> Result<M> {
        self.require::<M>()?;
        let read = |reply: &Frame| -> Result<M> { Ok(Wire::take(&mut reply.body())?) };
        let check = |reply: &Frame| read(reply).map(drop);
        read(&self.line.read_back(M::ROW, self.ident, self.address, &check)?)
    }

    /// The same, for values that must not be garbled. `None` if the unit lacks them.
    pub fn read_twice<M: Message + PartialEq>(&mut self) -> Result<Option<M>> {
        if_known(twice(|| self.read()))
    }

    /// Sends a SET and reads it back, since nothing acknowledges one.
    pub fn write<M: Message>(&mut self, set: &M) -> Result<()> {
        self.require::<M>()?;
        self.line.set(&Frame::new(set, self.address)?).map(drop)
    }

    /// Changes some values of a SET and keeps the rest.
    pub fn update<M: Message, T>(&mut self, change: impl FnOnce(&mut M) -> T) -> Result<T> {
        let mut set = self.read()?;
        let result = change(&mut set);
        self.write(&set).map(|()| result)
    }

    /// The present value of one field of a SET.
    pub fn field(&mut self, set: Row, name: &str) -> Result<Value> {
        let missing = || ErrorKind::BadReply.error(format!("the reply has no {name}"));
        self.fetch(set)?.describe()?.1.remove(name).ok_or_else(missing)
    }

    /// The SET that would change some fields and keep the rest. It has the form and the length that
    /// the unit itself uses.
    pub fn changed(&mut self, set: Row, changes: Fields) -> Result<Frame> {
        let present = self.fetch(set)?.body();
        let mut forms = rows().filter(|form| form.is(set));
        let found = forms.find_map(|form| Some((form, form.decode(&mut present.clone()).ok()?)));
        let cut = || ErrorKind::BadReply.error(format!("the reply is too short for {}", set.name));
        let (form, kept) = found.ok_or_else(cut)?;
        let kept = kept.into_iter().filter(|(name, _)| changes.get(name).is_none());
        let mut body = form.encode(kept.chain(changes.clone()).collect())?;
        body.truncate(present.len());
        body.extend(present.iter().skip(body.len()));
        Ok(Frame::from_body(form, body, self.address, HOST)?)
    }

    pub fn confirm(&self, taken: bool, what: &str) -> Result<()> {
        ErrorKind::Rejected.unless(taken, format!("the {} did not take {what}", self.name()))
    }

    pub fn is_enabled(&mut self) -> Result<bool> {
        Ok(self.ask(&general::ReqEnableState(self.which()))?.state == general::Switch::On)
    }

    pub fn set_enabled(&mut self, on: bool) -> Result<()> {
        let state = general::EnableState { channel: self.ident, state: on.into() };
        self.tell(&general::SetEnableState(state))
    }
}

pub fn fraction(wire: impl Into<f64>) -> f64 {
    wire.into() / FULL_SCALE
}

/// Scales a wire value, to no more decimals than tell it from its neighbours.
pub fn from_wire(wire: f64, scale: f64) -> f64 {
    let decimals = 10_f64.powf(scale.log10().ceil());
    (wire / scale * decimals).round() / decimals
}

/// A wire value that is a share of `full`, as the shortest number that would be sent as it.
pub fn share_of(full: f64, wire: impl Into<f64>) -> f64 {
    shortest(fraction(wire) * full, full / FULL_SCALE)
}

/// Scales `value` for the wire, refusing it if it is outside `span`.
pub fn to_wire<T: TryFrom<i64>>(
    value: f64,
    span: RangeInclusive<f64>,
    scale: f64,
    unit: &str,
) -> Result<T> {
    let wire = span.contains(&value).then(|| T::try_from((value * scale).round() as i64).ok());
    let [low, high] = [span.start(), span.end()].map(|end| (end * 1e6).round() / 1e6);
    let outside =
        || format!("{} is not between {low} and {high}", format!("{value} {unit}").trim());
    wire.flatten().ok_or_else(|| ErrorKind::Invalid.error(outside()))
}

/// Rounds counts, or a rate, to the wire's integer, and refuses what does not fit.
pub fn long(value: f64, lowest: i32) -> Result<i32> {
    let fits = (f64::from(lowest)..=f64::from(i32::MAX)).contains(&value.round());
    ErrorKind::Invalid.unless(fits, "the value is too small or too large for the controller")?;
    Ok(value.round() as i32)
}
