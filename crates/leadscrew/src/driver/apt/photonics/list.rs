//! Listing the settings of a channel.

use leadscrew_protocol::apt::Message;
use leadscrew_protocol::declare::{self, Field};
use leadscrew_protocol::{Fields, Value};

use super::card::{Card, Channel, from_wire, to_wire};
use super::{Kind, gauge, inertial, laser, nanotrak, piezo, quad, tec};
use crate::Result;
use crate::driver::apt::Unit;
use crate::driver::settings::{Entry, Measure, Role, Setting, Settings};

pub fn settings(channels: &[Channel]) -> Vec<Setting> {
    let mut all = Settings::new();
    for (index, channel) in channels.iter().enumerate() {
        let own = match channel.kind {
            Kind::Piezo => piezo::settings,
            Kind::Gauge => gauge::settings,
            Kind::Inertial => inertial::settings,
            Kind::NanoTrak => nanotrak::settings,
            Kind::Laser => laser::settings,
            Kind::Quad => quad::settings,
            Kind::Tec => tec::settings,
        };
        own(&mut List { all: &mut all, index, channel });
    }
    all.finish()
}

pub(super) struct List<'a> {
    all: &'a mut Settings<Unit>,
    index: usize,
    channel: &'a Channel,
}

impl List<'_> {
    pub fn knows<M: Message>(&self) -> bool {
        M::ROW.is_known_to(self.channel.model)
    }

    /// Adds a measurement.
    pub fn reading<V: Into<Value>>(
        &mut self,
        name: &str,
        summary: &str,
        measure: Measure,
        get: impl Fn(&mut Card) -> Result<V> + Send + Sync + 'static,
    ) -> Entry<'_, Unit> {
        let (index, is_axis) = (self.index, self.channel.axis.is_some());
        let entry = self.all.add(name, summary, measure, move |unit| get(&mut unit.card(index)));
        if is_axis { entry.axis(index) } else { entry }.role(Role::Live)
    }

    /// Adds something that acts when it is set, and so is never saved or restored.
    pub fn control<V: Into<Value> + Field>(
        &mut self,
        name: &str,
        summary: &str,
        measure: Measure,
        get: impl Fn(&mut Card) -> Result<V> + Send + Sync + 'static,
        set: impl Fn(&mut Card, V) -> Result<()> + Send + Sync + 'static,
    ) -> Entry<'_, Unit> {
        let index = self.index;
        let entry = self.reading(name, summary, measure, get);
        entry.set(move |unit, value| set(&mut unit.card(index), V::from_value(value)?))
    }

    pub fn parameter<V: Into<Value> + Field>(
        &mut self,
        name: &str,
        summary: &str,
        measure: Measure,
        get: impl Fn(&mut Card) -> Result<V> + Send + Sync + 'static,
        set: impl Fn(&mut Card, V) -> Result<()> + Send + Sync + 'static,
    ) -> Entry<'_, Unit> {
        self.control(name, summary, measure, get, set).role(Role::Parameter)
    }

    /// Adds a field of the SET message `M` as it is on the wire, if the model knows `M`.
    pub fn field<M: Message>(&mut self, name: &str, field: &'static str, summary: &str) {
        if self.knows::<M>() {
            let set = move |card: &mut Card, wire| set_field::<M>(card, field, wire);
            self.parameter(
                name,
                summary,
                Measure::Whole,
                move |card| get_field::<M>(card, field),
                set,
            );
        }
    }

    /// Adds a field of which `scale` make one `unit`.
    pub fn scaled<M: Message>(
        &mut self,
        name: &str,
        field: &'static str,
        summary: &str,
        unit: &'static str,
        scale: f64,
    ) {
        let (low, high) = match M::FIELDS.iter().find(|own| own.name == field) {
            Some(declare::FieldSpec { range: Some(range), .. }) => *range,
            Some(spec) if spec.kind == i16::KIND => (i16::MIN.into(), i16::MAX.into()),
            Some(spec) if spec.kind == u16::KIND => (0.0, u16::MAX.into()),
            _ => (0.0, u32::MAX.into()),
        };
        let get = move |card: &mut Card| Ok(from_wire(get_field::<M>(card, field)? as f64, scale));
        let set = move |card: &mut Card, value| {
            let span = low / scale..=(high + 1e-6) / scale;
            set_field::<M>(card, field, to_wire(value, span, scale, unit)?)
        };
        self.parameter(name, summary, Measure::Number(unit), get, set).slack(1.0 / scale);
    }

    /// Adds a field that is a choice, with a word for each of its codes in order.
    pub fn choice<M: Message>(
        &mut self,
        name: &str,
        field: &'static str,
        summary: &str,
        words: &'static [&'static str],
    ) {
        let spec = M::FIELDS.iter().find(|own| own.name == field).filter(|_| self.knows::<M>());
        let Some(declare::Kind::Choice(codes)) = spec.map(|spec| spec.kind) else { return };
        let pairs = move || codes.iter().map(|(_, code)| *code).zip(words);
        let get = move |card: &mut Card| {
            let code = get_field::<M>(card, field)?;
            Ok(pairs()
                .find(|pair| pair.0 == code)
                .map_or(code.to_string(), |pair| pair.1.to_string()))
        };
        let set = move |card: &mut Card, word: String| {
            let mut named = pairs().filter(|pair| *pair.1 == word);
            named.try_for_each(|(code, _)| set_field::<M>(card, field, code))
        };
        self.parameter(name, summary, Measure::Choice(words), get, set);
    }
}

fn get_field<M: Message>(card: &mut Card, field: &str) -> Result<i64> {
    Ok(card.read::<M>()?.to_fields().remove(field).unwrap_or(field.into()).as_int()?)
}

fn set_field<M: Message>(card: &mut Card, field: &str, wire: i64) -> Result<()> {
    let mut fields: Fields = card.read::<M>()?.to_fields();
    fields.remove(field);
    card.tell(&M::from_fields(fields.with(field, wire))?)
}
