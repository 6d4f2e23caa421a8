//! Settings, readings and I/O lines, by name.
//!
//! A driver lists each with a getter and perhaps a setter. Parsing, units, ranges, consent and
//! reading back are done for it.

use std::any::Any;
use std::marker::PhantomData;
use std::ops::RangeInclusive;
use std::time::Duration;

use leadscrew_protocol::Value;
use serde::{Deserialize, Serialize};

use super::abilities::Driver;
use super::handle::Step;
use crate::{ErrorKind, Result};

/// What kind of value a getter returns and a setter is given.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Measure {
    /// A `Float` of counts on this axis. Users see a length or an angle.
    Distance(usize),
    /// A `Float` of counts per second on this axis.
    Speed(usize),
    /// A `Float` of counts per second squared on this axis.
    Acceleration(usize),
    /// A `Float` in this unit, such as `ms`, `V` or `%`; empty for a pure number.
    Number(&'static str),
    /// A `List` of `Float`s in this unit.
    Numbers(&'static str),
    /// An `Int`.
    Whole,
    /// A `Bool`.
    Switch,
    /// A `Text` that is one of these.
    Choice(&'static [&'static str]),
}

/// What a named value of a controller is for.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[cfg_attr(feature = "_schema", derive(schemars::JsonSchema))]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Role {
    /// Configuration. Only these are saved and restored.
    Parameter,
    /// Live state: a measurement, or something that acts when set, such as a laser's emission.
    Live,
    /// An input or output line.
    Io,
}

/// The description of a setting, a reading or an I/O line.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "_schema", derive(schemars::JsonSchema), schemars(rename = "Setting"))]
#[non_exhaustive]
pub struct SettingInfo {
    /// Its name. One that belongs to an axis begins with that axis: `x.speed`.
    pub name: String,
    /// What it is.
    pub summary: String,
    /// What it is for.
    pub role: Role,
    /// Whether it can be set.
    pub writable: bool,
    /// The unit that it is read in.
    pub unit: Option<String>,
    /// The words that it takes, if it is a choice.
    pub choices: Vec<String>,
    /// What setting it can ruin, if that needs [`Consent`](crate::Consent).
    pub hazard: Option<String>,
}

type Getter<D = dyn Driver> = Box<dyn Fn(&mut D) -> Result<Value> + Send + Sync>;
type Setter<D = dyn Driver> = Box<dyn Fn(&mut D, &Value) -> Result<()> + Send + Sync>;
type Checker = Box<dyn Fn(&mut dyn Driver, f64) -> Result<()> + Send + Sync>;
type Stepper = Box<dyn Fn(&mut dyn Driver, Duration) -> Result<Step<()>> + Send + Sync>;

pub(crate) struct Setting {
    /// The axis that it belongs to, whose name in the rig goes before its own.
    pub axis: Option<usize>,
    pub name: String,
    pub summary: String,
    pub measure: Measure,
    pub role: Role,
    pub range: Option<RangeInclusive<f64>>,
    /// How far a number may read back from what was set, beyond 1 % of it.
    pub slack: f64,
    /// One wire unit of a distance or a rate, in counts, if it is known.
    pub resolution: Option<f64>,
    pub hazard: Option<&'static str>,
    /// Whether setting it to this value moves its axis, or if it has none, lets any be moved.
    pub moves: fn(&Value) -> bool,
    /// Whether it switches a laser, which is put out if writing it fails halfway.
    pub is_emission: bool,
    pub get: Getter,
    pub set: Option<Setter>,
    /// Refuses a number that the setter would, where only the controller knows the range.
    pub check: Option<Checker>,
    /// If the setter only starts something: how long that may take, and how to see it through.
    pub until: Option<(Duration, Stepper)>,
}

/// Builds the settings of driver `D`. They are restored in the order in which they were added.
pub(crate) struct Settings<D> {
    list: Vec<Setting>,
    driver: PhantomData<D>,
}

/// The setting just added.
pub(crate) struct Entry<'a, D>(&'a mut Setting, PhantomData<D>);

pub(crate) fn downcast<D: Driver>(driver: &mut dyn Driver) -> Result<&mut D> {
    let other = || ErrorKind::Unsupported.error("this is another make of controller");
    (driver as &mut dyn Any).downcast_mut().ok_or_else(other)
}

impl<D: Driver> Settings<D> {
    pub fn new() -> Self {
        Self { list: Vec::new(), driver: PhantomData }
    }

    /// Adds a read-only [`Role::Parameter`].
    pub fn add<V: Into<Value>>(
        &mut self,
        name: impl Into<String>,
        summary: impl Into<String>,
        measure: Measure,
        get: impl Fn(&mut D) -> Result<V> + Send + Sync + 'static,
    ) -> Entry<'_, D> {
        self.push(name.into(), summary.into(), measure, Box::new(move |own| get(own).map(V::into)))
    }

    /// The part of [`add`](Self::add) that is compiled once for each driver, not for each setting.
    fn push(
        &mut self,
        name: String,
        summary: String,
        measure: Measure,
        get: Getter<D>,
    ) -> Entry<'_, D> {
        let index = self.list.len();
        let get = Box::new(move |driver: &mut dyn Driver| get(downcast(driver)?));
        self.list.push(Setting::new(name, summary, measure, get));
        Entry(&mut self.list[index], PhantomData)
    }

    pub fn finish(self) -> Vec<Setting> {
        self.list
    }
}

impl Setting {
    pub fn new(name: String, summary: String, measure: Measure, get: Getter) -> Self {
        let axis = measure.on_axis().map(|(axis, _)| axis);
        let slack = if axis.is_some() { 1.0 } else { 0.0 };
        let role = Role::Parameter;
        Self {
            axis,
            name,
            summary,
            measure,
            role,
            range: None,
            slack,
            resolution: None,
            hazard: None,
            moves: |_| false,
            is_emission: false,
            get,
            set: None,
            check: None,
            until: None,
        }
    }
}

impl Measure {
    /// The axis whose counts it is in, and how many times it is per second.
    pub fn on_axis(self) -> Option<(usize, u8)> {
        match self {
            Self::Distance(axis) => Some((axis, 0)),
            Self::Speed(axis) => Some((axis, 1)),
            Self::Acceleration(axis) => Some((axis, 2)),
            _ => None,
        }
    }
}

impl<D: Driver> Entry<'_, D> {
    /// Makes it writable.
    pub fn set(self, set: impl Fn(&mut D, &Value) -> Result<()> + Send + Sync + 'static) -> Self {
        self.set_boxed(Box::new(set))
    }

    fn set_boxed(self, set: Setter<D>) -> Self {
        self.0.set = Some(Box::new(move |driver, value| set(downcast(driver)?, value)));
        self
    }

    /// Makes setting it an operation, which a stop ends: after the setter, `step` is repeated with
    /// the time so far until it is done. It is then up to `step` to judge the outcome.
    pub fn until(
        self,
        timeout: Duration,
        step: impl Fn(&mut D, Duration) -> Result<Step<()>> + Send + Sync + 'static,
    ) -> Self {
        let step = move |driver: &mut dyn Driver, elapsed| step(downcast(driver)?, elapsed);
        self.0.until = Some((timeout, Box::new(step)));
        self
    }

    /// Says which axis it belongs to, where its measure does not.
    pub fn axis(self, axis: usize) -> Self {
        self.0.axis = Some(axis);
        self
    }

    pub fn role(self, role: Role) -> Self {
        self.0.role = role;
        self
    }

    /// Refuses numbers outside `range`.
    pub fn range(self, range: RangeInclusive<f64>) -> Self {
        self.0.range = Some(range);
        self
    }

    /// Lets a scan find out, with nothing written, that the setter would refuse a number.
    pub fn check(self, check: impl Fn(&mut D, f64) -> Result<()> + Send + Sync + 'static) -> Self {
        self.0.check = Some(Box::new(move |driver, number| check(downcast(driver)?, number)));
        self
    }

    /// Lets a number read back this far from what was set, because the controller rounds it.
    pub fn slack(self, slack: f64) -> Self {
        self.0.slack = slack;
        self
    }

    /// Shows a distance or a rate to no more digits than a wire unit of so many counts resolves.
    pub fn resolution(self, counts: f64) -> Self {
        self.0.resolution = Some(counts);
        self
    }

    /// Setting it to a value that passes `test` causes motion that the rig cannot check.
    pub fn moves(self, test: fn(&Value) -> bool) -> Self {
        self.0.moves = test;
        self
    }

    pub fn emission(self) -> Self {
        self.0.is_emission = true;
        self
    }

    /// Setting it needs consent, because of this.
    pub fn hazard(self, what_it_ruins: &'static str) -> Self {
        self.0.hazard = Some(what_it_ruins);
        self
    }
}
