//! The temperature controller.

use std::time::Duration;

use leadscrew_protocol::apt::photonics::FULL_SCALE;
use leadscrew_protocol::apt::photonics::tec::*;

use super::part::Part;
use super::part_device;
use crate::driver::apt::card::to_wire;
use crate::driver::apt::list::Operation;
use crate::driver::apt::{Card, Kind, List};
use crate::driver::handle::Step;
use crate::driver::settings::Measure::{Choice, Number, Switch};
use crate::{ErrorKind, Pending, Result};

const SENSORS: &[&str] = &["ad59x", "thermistor20k", "thermistor200k"];

/// A temperature as a sensor gives it.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Temperature {
    /// From an AD59x.
    Celsius(f64),
    /// From a thermistor. More is colder.
    Kilohms(f64),
}

/// A TTC001.
#[derive(Debug, Clone)]
pub struct Tec(Part);
part_device!(Tec, Kind::Tec, "temperature controller");

impl Tec {
    /// The measured temperature, in the sensor's unit.
    pub fn temperature(&self) -> Result<Temperature> {
        self.0.call(|card| {
            let celsius = card.ask(&ReqIo)?.sensor == Sensor::Ad59x;
            let value = f64::from(card.ask(&ReqReadings)?.t_act) / 100.0;
            Ok(if celsius { Temperature::Celsius(value) } else { Temperature::Kilohms(value) })
        })
    }

    /// Sets the temperature to hold. It must be in the sensor's unit.
    pub fn set_setpoint(&self, setpoint: Temperature) -> Result<()> {
        self.0.call(move |card| match setpoint {
            Temperature::Celsius(value) => set_setpoint(card, "degC", value),
            Temperature::Kilohms(value) => set_setpoint(card, "kOhm", value),
        })
    }

    /// Turns the output on.
    pub fn enable(&self) -> Result<()> {
        self.0.call(|card| switch(card, true))
    }

    /// Turns the output off.
    pub fn disable(&self) -> Result<()> {
        self.0.call(|card| switch(card, false))
    }

    /// Waits until the reading has stayed within `tolerance` of the setpoint, in the sensor's
    /// unit, for all of `hold`.
    pub fn wait_until_stable(
        &self,
        tolerance: f64,
        hold: Duration,
        timeout: Duration,
    ) -> Pending<()> {
        let mut stability = Stability { tolerance, hold, since: None };
        self.0.watch("settling the temperature", timeout, move |card, _| stability.step(card))
    }
}

/// What counts as stable.
#[derive(Clone, Copy)]
pub struct Stability {
    tolerance: f64,
    hold: Duration,
    /// Since when the reading has been within the tolerance.
    since: Option<Duration>,
}

impl Default for Stability {
    fn default() -> Self {
        Self { tolerance: 0.05, hold: Duration::from_secs(10), since: None }
    }
}

impl Stability {
    fn is_near(&self, now: &GetStatus) -> bool {
        now.status.contains(TecStatus::OUTPUT_ON)
            && f64::from(now.t_act.abs_diff(now.t_set)) / 100.0 <= self.tolerance
    }

    fn step(&mut self, card: &mut Card) -> Result<Step<()>> {
        to_wire::<i32>(self.tolerance, 0.0..=200.0, 1.0, "of tolerance")?;
        let now = card.ask(&ReqStatus)?;
        if now.status.contains(TecStatus::ERROR) {
            return Err(ErrorKind::Fault.error("the TTC001 reports an error; check its sensor"));
        } else if !now.status.contains(TecStatus::OUTPUT_ON) {
            return Err(ErrorKind::Disabled.error("the output is off; set `output` to on"));
        }
        self.since = self.is_near(&now).then(|| self.since.unwrap_or(card.now()));
        Ok(match self.since {
            Some(since) if card.now() - since >= self.hold => Step::Done(()),
            _ => Step::Again(Duration::from_millis(200)),
        })
    }
}

const SETTLING: Operation = Operation {
    timeout: Duration::from_secs(1800),
    start: |card| {
        card.memory.stability.since = None;
        Ok(())
    },
    step: |card| {
        let mut stability = card.memory.stability;
        stability.step(card).inspect(|_| card.memory.stability = stability)
    },
};

fn stability_settings(list: &mut List) {
    let get = |card: &mut Card| Ok(card.memory.stability.tolerance);
    let set = |card: &mut Card, tolerance| {
        card.memory.stability.tolerance = tolerance;
        Ok(())
    };
    let summary = "How near the setpoint is stable, in the sensor's unit";
    list.control("stable_within", summary, Number(""), get, set).range(0.0..=200.0);
    let get = |card: &mut Card| Ok(card.memory.stability.hold.as_secs_f64());
    let set = |card: &mut Card, seconds| {
        card.memory.stability.hold = Duration::try_from_secs_f64(seconds).unwrap_or_default();
        Ok(())
    };
    list.control("stable_for", "How long it must stay so", Number("s"), get, set)
        .range(0.0..=900.0);
    let is_near =
        |card: &mut Card| card.ask(&ReqStatus).map(|now| card.memory.stability.is_near(&now));
    list.operation("stable", "Whether it is that near now; setting it waits", is_near, SETTLING);
}

/// The sensor, provided that it reads in `unit`.
fn sensor_in(card: &mut Card, unit: &str) -> Result<Sensor> {
    let sensor = card.ask(&ReqIo)?.sensor;
    let own = if sensor == Sensor::Ad59x { "degC" } else { "kOhm" };
    let other = || ErrorKind::Unsupported.error(format!("the sensor reads in {own}, not {unit}"));
    (own == unit).then_some(sensor).ok_or_else(other)
}

fn set_setpoint(card: &mut Card, unit: &str, value: f64) -> Result<()> {
    let span = sensor_in(card, unit)?.span();
    let span = span.ok_or_else(|| ErrorKind::BadReply.error("the sensor is of an unknown kind"))?;
    let [low, high] = [span.start(), span.end()].map(|end| f64::from(*end) / 100.0);
    card.write(&SetSetpoint(Setpoint { t_set: to_wire(value, low..=high, 100.0, unit)? }))
}

fn is_on(card: &mut Card) -> Result<bool> {
    Ok(card.ask(&ReqStatusBits)?.status.contains(TecStatus::OUTPUT_ON))
}

fn switch(card: &mut Card, on: bool) -> Result<()> {
    card.set_enabled(on)?;
    let taken = is_on(card)? == on;
    card.confirm(taken, "the order to switch its output")
}

fn set_sensor(card: &mut Card, word: String) -> Result<()> {
    let sensor = Sensor::from(SENSORS.iter().take_while(|own| **own != word).count() as u16);
    if card.ask(&ReqIo)?.sensor != sensor && is_on(card)? {
        let why =
            "turn the output off first: with another sensor the setpoint means something else";
        return Err(ErrorKind::Invalid.error(why));
    }
    card.update(|SetIo(io)| io.sensor = sensor)
}

pub fn settings(list: &mut List) {
    let sensor = |card: &mut Card| {
        let code = usize::from(u16::from(card.ask(&ReqIo)?.sensor));
        Ok(SENSORS.get(code).unwrap_or(&"unknown").to_string())
    };
    list.parameter("sensor", "The kind of sensor", Choice(SENSORS), sensor, set_sensor);
    list.fields_of::<SetIo>().scaled(
        "current_limit",
        "i_limit",
        "The highest current",
        "A",
        1000.0,
    );
    list.fields_of::<SetGains>().gains(FULL_SCALE);
    for (setpoint, measured, unit) in
        [("setpoint", "temperature", "degC"), ("resistance_setpoint", "resistance", "kOhm")]
    {
        let read = move |pick: fn(GetReadings) -> i16| {
            move |card: &mut Card| {
                sensor_in(card, unit)?;
                Ok(f64::from(pick(card.ask(&ReqReadings)?)) / 100.0)
            }
        };
        let set = move |card: &mut Card, value| set_setpoint(card, unit, value);
        list.control(setpoint, "What to hold", Number(unit), read(|now| now.t_set), set)
            .slack(0.01);
        list.reading(measured, "What the sensor reads", Number(unit), read(|now| now.t_act));
    }
    let current = |card: &mut Card| Ok(f64::from(card.ask(&ReqReadings)?.i_tec) / 1000.0);
    list.reading("current", "The current through the element", Number("A"), current);
    list.control("output", "Whether the element is driven", Switch, is_on, switch);
    stability_settings(list);
    list.fields_of::<SetDisplay>()
        .whole("brightness", "intensity", "The display's brightness")
        .choice(
            "display",
            "mode",
            "What it shows",
            &["actual", "setpoint", "difference", "current"],
        );
}
