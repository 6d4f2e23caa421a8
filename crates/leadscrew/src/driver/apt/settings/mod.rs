//! Listing the settings of a channel.

mod block;

use std::time::Duration;

use leadscrew_protocol::Value;
use leadscrew_protocol::apt::general::{ReqHubBay, SetOutputs};
use leadscrew_protocol::apt::{Message, bay};
use leadscrew_protocol::declare::Field;

use super::{AptDriver, Channel, ChannelState};
use crate::driver::handle::Step;
use crate::driver::settings::{self, Measure, Role, Setting, Settings};
use crate::{ErrorKind, Result};
use block::Block;

/// An axis's settings begin with its name, and those of any other channel with its bay.
pub fn prefix(channel: &ChannelState) -> String {
    match channel.address.checked_sub(bay(0)) {
        Some(bay @ 0..10) if channel.axis.is_none() => format!("bay{}.", bay + 1),
        _ => String::new(),
    }
}

pub fn list(channels: &[ChannelState]) -> Vec<Setting> {
    let mut all = Settings::new();
    for (index, channel) in channels.iter().enumerate() {
        let list = &mut List { all: &mut all, index, channel, prefix: prefix(channel) };
        channel.kind.list_settings(list);
        if list.knows::<ReqHubBay>() && channel.model.starts_with('T') && channel.ident == 1 {
            let get = |chan: &mut Channel| Ok(i64::from(chan.ask(&ReqHubBay)?.bay));
            list.reading(
                "hub_bay",
                "Its bay on a hub; 0 if unknown, -1 off a hub",
                Measure::Whole,
                get,
            );
        }
    }
    all.finish()
}

type Entry<'a> = settings::Entry<'a, AptDriver>;
type Getter = Box<dyn Fn(&mut Channel) -> Result<Value> + Send + Sync>;

pub struct List<'a> {
    all: &'a mut Settings<AptDriver>,
    pub index: usize,
    pub channel: &'a ChannelState,
    prefix: String,
}

impl<'a> List<'a> {
    pub fn knows<M: Message>(&self) -> bool {
        self.channel.knows(M::ROW)
    }

    /// For adding fields of the SET message `M`. They are left out if the model does not know it.
    pub fn fields_of<M: Message>(&mut self) -> Block<'_, 'a> {
        Block::new(self, M::ROW)
    }

    /// Adds a measurement.
    pub fn reading<V: Into<Value>>(
        &mut self,
        name: &str,
        summary: &str,
        measure: Measure,
        get: impl Fn(&mut Channel) -> Result<V> + Send + Sync + 'static,
    ) -> Entry<'_> {
        self.add(name, summary, measure, Box::new(move |chan| get(chan).map(V::into)))
    }

    fn add(&mut self, name: &str, summary: &str, measure: Measure, get: Getter) -> Entry<'_> {
        let (index, name) = (self.index, format!("{}{name}", self.prefix));
        let entry = self.all.add(name, summary, measure, move |unit| get(&mut unit.channel(index)));
        if self.channel.axis.is_some() { entry.axis(index) } else { entry }.role(Role::Live)
    }

    /// Adds something that acts when it is set, and so is never saved or restored.
    pub fn control<V: Into<Value> + Field>(
        &mut self,
        name: &str,
        summary: &str,
        measure: Measure,
        get: impl Fn(&mut Channel) -> Result<V> + Send + Sync + 'static,
        set: impl Fn(&mut Channel, V) -> Result<()> + Send + Sync + 'static,
    ) -> Entry<'_> {
        let index = self.index;
        let entry = self.reading(name, summary, measure, get);
        entry.set(move |unit, value| set(&mut unit.channel(index), V::from_value(value)?))
    }

    pub fn parameter<V: Into<Value> + Field>(
        &mut self,
        name: &str,
        summary: &str,
        measure: Measure,
        get: impl Fn(&mut Channel) -> Result<V> + Send + Sync + 'static,
        set: impl Fn(&mut Channel, V) -> Result<()> + Send + Sync + 'static,
    ) -> Entry<'_> {
        self.control(name, summary, measure, get, set).role(Role::Parameter)
    }

    /// Adds a switch that says whether something has been done. Turning it on does that, with
    /// `start` and then `step`, and waits.
    pub fn operation(
        &mut self,
        name: &str,
        summary: &str,
        is_done: fn(&mut Channel) -> Result<bool>,
        operation: Operation,
    ) {
        let set = move |chan: &mut Channel, on: bool| match on {
            true => (operation.start)(chan),
            false => Err(ErrorKind::Invalid.error("it can only be set to on")),
        };
        let index = self.index;
        // On an axis, it is zeroing a piezo's gauge.
        let moves: fn(&Value) -> bool =
            if self.channel.axis.is_some() { |_| true } else { |_| false };
        self.control(name, summary, Measure::Switch, is_done, set)
            .moves(moves)
            .until(operation.timeout, move |unit, _| (operation.step)(&mut unit.channel(index)));
    }

    pub fn enabled(&mut self, summary: &str) {
        let set = |chan: &mut Channel, on| {
            chan.memory.motor.power.note_switched(on, chan.line.now());
            chan.set_enabled(on)
        };
        self.control("enabled", summary, Measure::Switch, |chan| chan.is_enabled(), set);
    }

    /// Adds the levels of a card's first `count` digital outputs.
    pub fn outputs(&mut self, count: u8) {
        for line in 0..if self.channel.ident == 1 { count } else { 0 } {
            let (name, bit) = (format!("output{}", line + 1), 1 << line);
            let mut outputs = self.fields_of::<SetOutputs>().role(Role::Io);
            outputs.switch(&name, "outputs", "A digital output", [0, bit]);
        }
    }
}

/// Something that takes time, for the settings and the typed handles alike.
#[derive(Clone, Copy)]
pub struct Operation {
    pub timeout: Duration,
    pub start: fn(&mut Channel) -> Result<()>,
    pub step: fn(&mut Channel) -> Result<Step<()>>,
}
