//! The temperature controller.

use std::time::Duration;

use leadscrew_protocol::apt::photonics::FULL_SCALE;
use leadscrew_protocol::apt::photonics::tec::*;

use super::part::Part;
use crate::driver::apt::channel::to_wire;
use crate::driver::apt::settings::Operation;
use crate::driver::apt::{Channel, Kind, List};
use crate::driver::handle::{OnStop, Step};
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
pub struct Tec(pub(crate) Part);
impl_device!(Tec, "temperature controller", Kind::Tec);

impl Tec {
    /// The measured temperature, in the sensor's unit.
    pub fn temperature(&self) -> Result<Temperature> {
        self.0.call(|chan| {
            let celsius = chan.ask(&ReqIo)?.sensor == Sensor::Ad59x;
            let value = f64::from(chan.ask(&ReqReadings)?.t_act) / 100.0;
            Ok(if celsius { Temperature::Celsius(value) } else { Temperature::Kilohms(value) })
        })
    }

    /// Sets the temperature to hold. It must be in the sensor's unit.
    pub fn set_setpoint(&self, setpoint: Temperature) -> Result<()> {
        self.0.call(move |chan| match setpoint {
            Temperature::Celsius(value) => set_setpoint(chan, "degC", value),
            Temperature::Kilohms(value) => set_setpoint(chan, "kOhm", value),
        })
    }

    /// Turns the output on.
    pub fn enable(&self) -> Result<()> {
        self.0.call(|chan| switch(chan, true))
    }

    /// Turns the output off.
    pub fn disable(&self) -> Result<()> {
        self.0.call(|chan| switch(chan, false))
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
        let name = "settling the temperature";
        self.0.operate(name, OnStop::GoesOn, timeout, move |chan, _| stability.step(chan))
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

    fn step(&mut self, chan: &mut Channel) -> Result<Step<()>> {
        to_wire::<i32>(self.tolerance, 0.0..=200.0, 1.0, "of tolerance")?;
        let now = chan.ask(&ReqStatus)?;
        if now.status.contains(TecStatus::ERROR) {
            return Err(ErrorKind::Fault.error("the TTC001 reports an error; check its sensor"));
        } else if !now.status.contains(TecStatus::OUTPUT_ON) {
            return Err(ErrorKind::Disabled.error("the output is off; set `output` to on"));
        }
        self.since = self.is_near(&now).then(|| self.since.unwrap_or(chan.now()));
        Ok(match self.since {
            Some(since) if chan.now() - since >= self.hold => Step::Done(()),
            _ => Step::Again(Duration::from_millis(200)),
        })
    }
}

const SETTLING: Operation = Operation {
    timeout: Duration::from_secs(1800),
    start: |chan| {
        chan.memory.stability.since = None;
        Ok(())
    },
    step: |chan| {
        let mut stability = chan.memory.stability;
        stability.step(chan).inspect(|_| chan.memory.stability = stability)
    },
};

fn stability_settings(list: &mut List) {
    let get = |chan: &mut Channel| Ok(chan.memory.stability.tolerance);
    let set = |chan: &mut Channel, tolerance| {
        chan.memory.stability.tolerance = tolerance;
        Ok(())
    };
    let summary = "How near the setpoint is stable, in the sensor's unit";
    list.control("stable_within", summary, Number(""), get, set).range(0.0..=200.0);
    let get = |chan: &mut Channel| Ok(chan.memory.stability.hold.as_secs_f64());
    let set = |chan: &mut Channel, seconds| {
        chan.memory.stability.hold = Duration::try_from_secs_f64(seconds).unwrap_or_default();
        Ok(())
    };
    list.control("stable_for", "How long it must stay so", Number("s"), get, set)
        .range(0.0..=900.0);
    let is_near =
        |chan: &mut Channel| chan.ask(&ReqStatus).map(|now| chan.memory.stability.is_near(&now));
    list.operation("stable", "Whether it is that near now; setting it waits", is_near, SETTLING);
}

/// The sensor, provided that it reads in `unit`.
fn sensor_in(chan: &mut Channel, unit: &str) -> Result<Sensor> {
    let sensor = chan.ask(&ReqIo)?.sensor;
    let own = if sensor == Sensor::Ad59x { "degC" } else { "kOhm" };
    let other = || ErrorKind::Unsupported.error(format!("the sensor reads in {own}, not {unit}"));
    (own == unit).then_some(sensor).ok_or_else(other)
}

fn to_setpoint(chan: &mut Channel, unit: &str, value: f64) -> Result<Setpoint> {
    let span = sensor_in(chan, unit)?.span();
    let span = span.ok_or_else(|| ErrorKind::BadReply.error("the sensor is of an unknown kind"))?;
    let [low, high] = [span.start(), span.end()].map(|end| f64::from(*end) / 100.0);
    Ok(Setpoint { t_set: to_wire(value, low..=high, 100.0, unit)? })
}

fn set_setpoint(chan: &mut Channel, unit: &str, value: f64) -> Result<()> {
    let setpoint = to_setpoint(chan, unit, value)?;
    chan.write(&SetSetpoint(setpoint))
}

fn is_on(chan: &mut Channel) -> Result<bool> {
    Ok(chan.ask(&ReqStatusBits)?.status.contains(TecStatus::OUTPUT_ON))
}

fn switch(chan: &mut Channel, on: bool) -> Result<()> {
    chan.set_enabled(on)?;
    let taken = is_on(chan)? == on;
    chan.confirm(taken, "the order to switch its output")
}

fn set_sensor(chan: &mut Channel, word: String) -> Result<()> {
    let sensor = Sensor::from(SENSORS.iter().take_while(|own| **own != word).count() as u16);
    if chan.ask(&ReqIo)?.sensor != sensor && is_on(chan)? {
        let why =
            "turn the output off first: with another sensor the setpoint means something else";
        return Err(ErrorKind::Invalid.error(why));
    }
    chan.update(|SetIo(io)| io.sensor = sensor)
}

pub fn settings(list: &mut List) {
    let sensor = |chan: &mut Channel| {
        let code = usize::from(u16::from(chan.ask(&ReqIo)?.sensor));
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
            move |chan: &mut Channel| {
                sensor_in(chan, unit)?;
                Ok(f64::from(pick(chan.ask(&ReqReadings)?)) / 100.0)
            }
        };
        let set = move |chan: &mut Channel, value| set_setpoint(chan, unit, value);
        let index = list.index;
        list.control(setpoint, "What to hold", Number(unit), read(|now| now.t_set), set)
            .check(move |own, value| to_setpoint(&mut own.channel(index), unit, value).map(drop))
            .slack(0.01);
        list.reading(measured, "What the sensor reads", Number(unit), read(|now| now.t_act));
    }
    let current = |chan: &mut Channel| Ok(f64::from(chan.ask(&ReqReadings)?.i_tec) / 1000.0);
    list.reading("current", "The current through the element", Number("A"), current);
    list.control("output", "Whether the element is driven", Switch, is_on, switch);
    stability_settings(list);
    let modes = &["actual", "setpoint", "difference", "current"];
    list.fields_of::<SetDisplay>().brightness().choice("display", "mode", "What it shows", modes);
}
