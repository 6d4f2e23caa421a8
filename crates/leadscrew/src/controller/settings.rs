//! Reading and writing a driver's settings in the user's units, with each write read back.

use std::fmt;
use std::sync::Arc;
use std::time::Duration;

use leadscrew_protocol::{Value, text};
use serde::{Deserialize, Serialize};

use super::{Mailbox, Session, Worker};
use crate::ErrorKind::{Invalid, Rejected};
use crate::driver::abilities::{Driver, unsupported};
use crate::driver::handle::{OnStop, Step};
use crate::driver::settings::{Measure, Role, Setting, SettingInfo};
use crate::error::find;
use crate::units::{per_second, shortest, split_number, tidy};
use crate::{AxisInfo, Consent, Quantity, Result};

/// Why a setting or an action that moves a guarded axis needs consent.
pub(crate) const UNCHECKED_MOTION: &str =
    "the motion that it causes is not checked against the rig's limits and zones";
/// No wire carries a number more finely than this share of it, which is that of a 32-bit float.
const FINEST: f64 = 2e-7;

/// The value of a setting. Written out, it is what [`Controller::set`](crate::Controller::set) takes.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "_schema", derive(schemars::JsonSchema))]
#[non_exhaustive]
pub struct Reading {
    /// A number, a switch or a word.
    #[cfg_attr(feature = "_schema", schemars(with = "serde_json::Value"))]
    pub value: Value,
    /// The number's unit.
    pub unit: Option<String>,
}

impl Reading {
    /// The number in its own unit or in one with another prefix, such as `"uW"` for one in mW.
    pub fn in_unit(&self, unit: &str) -> Result<f64> {
        Self::convert(self.value.as_float()?, self.unit.as_deref().unwrap_or_default(), unit)
    }

    #[doc(hidden)]
    pub fn convert(number: f64, from: &str, to: &str) -> Result<f64> {
        let why = || Invalid.error(format!("a value in {from} cannot be given in {to}"));
        converted(number, from, to).ok_or_else(why)
    }

    /// The unit that follows the number in `text`, which is empty if none does.
    #[doc(hidden)]
    pub fn unit_in(text: &str) -> Result<&str> {
        Ok(split_number(text)?.1)
    }
}

impl fmt::Display for Reading {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (&self.value, &self.unit) {
            (Value::Bool(on), _) => f.write_str(if *on { "on" } else { "off" }),
            (value, Some(unit)) => write!(f, "{value} {unit}"),
            (value, None) => write!(f, "{value}"),
        }
    }
}

/// What writing some values to a setting would do.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[cfg_attr(feature = "_schema", derive(schemars::JsonSchema))]
pub struct SettingCheck {
    /// The setting's full name.
    pub name: String,
    /// The values, in its own unit.
    pub values: Vec<Reading>,
    /// The axes that it may move.
    pub moves: Vec<String>,
    /// Whether it takes time, so that a stop ends it.
    pub lasts: bool,
}

/// A controller's settings as its rig names and scales them.
pub(crate) struct SettingsTable {
    pub infos: Vec<SettingInfo>,
    settings: Arc<Vec<Setting>>,
    /// One for each of the controller's axes, whether or not the rig uses it.
    axes: Vec<AxisInfo>,
    /// For each of those, whether the rig has rules for it.
    guarded: Vec<bool>,
    mailbox: Mailbox,
}

impl SettingsTable {
    pub fn new(worker: &Worker, axes: Vec<AxisInfo>, guarded: Vec<bool>) -> Self {
        let describe = |setting: &Setting| SettingInfo {
            name: match setting.axis.and_then(|axis| axes.get(axis)) {
                Some(axis) => format!("{}.{}", axis.name, setting.name),
                None => setting.name.clone(),
            },
            summary: setting.summary.clone(),
            role: setting.role,
            writable: setting.set.is_some(),
            unit: match (setting.measure, setting.measure.on_axis()) {
                (_, Some((axis, order))) => {
                    Some(format!("{}{}", axes[axis].unit, per_second(order)))
                }
                (Measure::Number(unit) | Measure::Numbers(unit), _) if !unit.is_empty() => {
                    Some(unit.to_owned())
                }
                _ => None,
            },
            choices: match setting.measure {
                Measure::Choice(words) => words.iter().map(|word| word.to_string()).collect(),
                _ => Vec::new(),
            },
            hazard: setting.hazard.map(str::to_owned),
        };
        let infos = worker.settings.iter().map(describe).collect();
        let (settings, mailbox) = (worker.settings.clone(), worker.mailbox.clone());
        Self { infos, settings, axes, guarded, mailbox }
    }

    /// The axis of a lone axis's setting need not be named.
    fn index(&self, name: &str) -> Result<usize> {
        let lookup =
            |name: &str| find("setting", name, &self.infos, |info| &info.name).map(|found| found.0);
        lookup(name).or_else(|error| match &self.axes[..] {
            [axis] => lookup(&format!("{}.{name}", axis.name)).or(Err(error)),
            _ => Err(error),
        })
    }

    pub fn get(&self, name: &str) -> Result<Reading> {
        let (index, settings) = (self.index(name)?, self.settings.clone());
        let value = self.mailbox.read(move |session| {
            session.restore_held_rates(Duration::MAX);
            session.with_driver(|driver| (settings[index].get)(driver))
        });
        Ok(self.reading(index, value.wait().map_err(|error| error.within(name))?))
    }

    /// The value as the driver takes it, if it is allowed.
    fn admit(&self, name: &str, index: usize, value: &Value, consent: Consent) -> Result<Value> {
        consent.require(&format!("setting {name}"), self.settings[index].hazard)?;
        let wanted = self.parse(index, value).map_err(|error| error.within(name))?;
        consent.require(&format!("setting {name}"), self.unchecked_motion(index, &wanted))?;
        Ok(wanted)
    }

    /// Refuses what [`set`](Self::set) is known to refuse, and writes nothing.
    pub fn check(&self, name: &str, values: &[Value], consent: Consent) -> Result<SettingCheck> {
        let (index, settings) = (self.index(name)?, self.settings.clone());
        let setting = &self.settings[index];
        Invalid.unless(setting.set.is_some(), format!("{name}: it can only be read"))?;
        let wanted = values.iter().map(|value| self.admit(name, index, value, consent));
        let wanted = wanted.collect::<Result<Vec<_>>>()?;
        let numbers = || wanted.iter().filter_map(|value| value.as_float().ok());
        let ends = [numbers().reduce(f64::min), numbers().reduce(f64::max)];
        let checked = self.mailbox.read(move |session| {
            let Some(check) = &settings[index].check else { return Ok(()) };
            session
                .with_driver(|driver| ends.iter().flatten().try_for_each(|end| check(driver, *end)))
        });
        checked.wait().map_err(|error| error.within(name))?;
        let moves = wanted.iter().any(setting.moves);
        let moved =
            (0..self.axes.len()).filter(|at| moves && setting.axis.is_none_or(|own| own == *at));
        Ok(SettingCheck {
            name: self.infos[index].name.clone(),
            moves: moved.map(|at| self.axes[at].name.clone()).collect(),
            values: wanted.into_iter().map(|value| self.reading(index, value)).collect(),
            lasts: setting.until.is_some(),
        })
    }

    pub fn set(&self, name: &str, value: &Value, consent: Consent) -> Result<Reading> {
        let (index, settings) = (self.index(name)?, self.settings.clone());
        let wanted = self.admit(name, index, value, consent)?;
        if let Some((timeout, _)) = settings[index].until {
            let step = move |driver: &mut dyn Driver, elapsed| {
                see_through(&settings[index], &wanted, driver, elapsed)
            };
            let taken = self.mailbox.operate("it", OnStop::Ends, timeout, step).wait();
            return Ok(self.reading(index, taken.map_err(|error| error.within(name))?));
        }
        let asked = self.reading(index, wanted.clone());
        let written =
            self.mailbox.ask(move |session| session.write_setting(&settings[index], &wanted));
        match written.wait().map_err(|error| error.within(name))? {
            Ok(taken) => Ok(self.reading(index, taken)),
            Err(found) => Err(Rejected.error(format!(
                "{name}: the controller did not take {asked}; it read back {}",
                self.reading(index, found)
            ))),
        }
    }

    /// The hazard of a value that moves an axis past the rig's checks.
    fn unchecked_motion(&self, index: usize, wanted: &Value) -> Option<&'static str> {
        let setting = &self.settings[index];
        let is_guarded = setting.axis.map_or(self.guarded.contains(&true), |at| self.guarded[at]);
        (is_guarded && (setting.moves)(wanted)).then_some(UNCHECKED_MOTION)
    }

    fn reading(&self, index: usize, value: Value) -> Reading {
        let setting = &self.settings[index];
        let value = match (setting.measure.on_axis(), value.as_float()) {
            (Some((axis, order)), Ok(counts)) => {
                let otherwise = if order > 0 { FINEST * counts.abs() } else { 0.0 };
                let step = self.axes[axis].step.abs();
                shortest(counts * step, setting.resolution.unwrap_or(otherwise) * step).into()
            }
            (None, Ok(number)) if matches!(value, Value::Float(_)) => {
                shortest(number, FINEST * number.abs()).into()
            }
            _ => value,
        };
        Reading { value, unit: self.infos[index].unit.clone() }
    }

    fn parse(&self, index: usize, value: &Value) -> Result<Value> {
        let (setting, given) = (&self.settings[index], value.to_string());
        let parsed: Value = match setting.measure {
            Measure::Distance(axis) | Measure::Speed(axis) | Measure::Acceleration(axis) => {
                let order = setting.measure.on_axis().map_or(0, |(_, order)| order);
                let axis = &self.axes[axis];
                let quantity = Quantity::parse_rate(&given, axis.default_unit, order)?;
                (axis.magnitude(quantity)? / axis.step.abs()).into()
            }
            Measure::Number(unit) => number_in(&given, unit)?.into(),
            Measure::Numbers(unit) => {
                let list = given.trim_end_matches(unit).trim_end().strip_suffix(']');
                let items = list.map_or(&*given, |list| list.trim_start_matches('['));
                let numbers = items.split_terminator(',').map(|item| number_in(item.trim(), unit));
                Value::List(numbers.map(|number| number.map(Value::Float)).collect::<Result<_>>()?)
            }
            Measure::Whole => value.as_int()?.into(),
            Measure::Switch => value.as_bool()?.into(),
            Measure::Choice(words) => {
                let word = words.iter().find(|word| word.eq_ignore_ascii_case(given.trim()));
                (*word.ok_or_else(|| Invalid.error(text::unknown("value", &given, words)))?).into()
            }
        };
        match &setting.range {
            Some(range) if !parsed.as_float().is_ok_and(|number| range.contains(&tidy(number))) => {
                let [low, high] =
                    [range.start(), range.end()].map(|end| self.reading(index, (*end).into()));
                Err(Invalid.error(format!("{given} is not between {low} and {high}")))
            }
            _ => Ok(parsed),
        }
    }
}

/// One step of setting something that takes time.
fn see_through(
    setting: &Setting,
    wanted: &Value,
    driver: &mut dyn Driver,
    elapsed: Duration,
) -> Result<Step<Value>> {
    if let Some(set) = setting.set.as_ref().filter(|_| elapsed.is_zero()) {
        set(driver, wanted)?;
    }
    match setting.until.as_ref().map(|(_, step)| step(driver, elapsed)).transpose()? {
        Some(Step::Again(delay)) => Ok(Step::Again(delay)),
        _ => (setting.get)(driver).map(Step::Done),
    }
}

/// Reads a number in `unit`, which may be left out or be given with another SI prefix.
pub(crate) fn number_in(given: &str, unit: &str) -> Result<f64> {
    let (number, written) = split_number(given)?;
    match converted(number, written, unit) {
        Some(number) => Ok(number),
        None if written.is_empty() => Ok(number),
        None if unit.is_empty() => {
            Err(Invalid.error(format!("`{given}` should be a plain number")))
        }
        None => Err(Invalid.error(format!("`{given}` should be in {unit}"))),
    }
}

/// `None` unless the units differ in their SI prefixes at most.
fn converted(number: f64, from: &str, to: &str) -> Option<f64> {
    fn split(unit: &str) -> (f64, String) {
        let unit = unit.replace(['\u{3a9}', '\u{2126}'], "Ohm").replace('\u{b0}', "deg");
        let unit = unit.replace(['\u{b5}', '\u{3bc}'], "u");
        let prefixes = [("k", 1e3), ("m", 1e-3), ("u", 1e-6), ("n", 1e-9)];
        let prefixed = prefixes.into_iter().find_map(|(prefix, factor)| {
            let base = unit.strip_prefix(prefix)?;
            ["Ohm", "Hz", "s", "V", "A", "W", "N", "m"]
                .contains(&base)
                .then(|| (factor, base.into()))
        });
        prefixed.unwrap_or((1.0, unit))
    }
    match (split(from), split(to)) {
        (from, to) if from == to => Some(number),
        ((from, base), (to, wanted)) => (base == wanted).then(|| tidy(number * from / to)),
    }
}

impl Session {
    /// The speed and acceleration of each axis, then the driver's own settings.
    pub(super) fn all_settings(&mut self) -> Result<Vec<Setting>> {
        let axes = 0..self.description.axes.len();
        let mut settings = Vec::new();
        for axis in axes {
            let resolutions = self.with_driver(|driver| Ok(driver.rate_resolutions(axis)))?;
            settings.extend([1, 2].map(|order| Setting {
                resolution: resolutions.map(|both| both[usize::from(order - 1)]),
                ..rate_setting(axis, order)
            }));
        }
        let own = self.with_driver(|driver| Ok(driver.settings()))?;
        settings
            .retain(|rate| !own.iter().any(|own| (own.axis, &own.name) == (rate.axis, &rate.name)));
        settings.extend(own);
        Ok(settings)
    }

    /// Writes and reads back. The inner error holds a value that is not the one written; a
    /// parameter is then put back as it was.
    fn write_setting(&mut self, setting: &Setting, wanted: &Value) -> Result<Result<Value, Value>> {
        let set = setting.set.as_ref().ok_or_else(|| Invalid.error("it can only be read"))?;
        self.restore_held_rates(Duration::MAX);
        self.forget_profiles();
        let outcome = self.with_driver(|driver| {
            let before =
                (setting.role == Role::Parameter).then(|| (setting.get)(driver).ok()).flatten();
            set(driver, wanted)?;
            let found = (setting.get)(driver)?;
            if agrees(setting, wanted, &found) {
                return Ok(Ok(found));
            }
            if let Some(before) = before.filter(|before| *before != found) {
                set(driver, &before)?;
            }
            Ok(Err(found))
        });
        let outcome =
            outcome.map_err(|error| match setting.is_emission && !error.kind().is_refusal() {
                true => {
                    self.owes_darkness = true;
                    error.within("the laser may be emitting, and is put out when it answers")
                }
                false => error,
            })?;
        // A laser that has now been switched on purpose must stay as it is.
        self.owes_darkness &= !setting.is_emission;
        if let (Ok(taken), Some((axis, order))) = (&outcome, setting.measure.on_axis())
            && RATES.contains(&setting.name.as_str())
        {
            self.note_wanted(axis, order, taken.as_float()?);
        }
        self.save_state();
        Ok(outcome)
    }
}

fn agrees(setting: &Setting, wanted: &Value, found: &Value) -> bool {
    // Controllers offer speeds and ramps in coarse steps.
    let allowance = |wanted: f64| match setting.measure {
        Measure::Speed(_) => 0.1 * wanted,
        Measure::Acceleration(_) => 0.35 * wanted,
        // At most 20 counts, since 1 % of a large distance, such as a limit, could be a millimetre.
        Measure::Distance(_) => (0.01 * wanted).min(20.0),
        Measure::Whole => 0.0,
        _ => 0.01 * wanted,
    };
    match (wanted, found.as_float()) {
        (Value::Float(_) | Value::Int(_), Ok(found)) => wanted
            .as_float()
            .is_ok_and(|wanted| (found - wanted).abs() <= setting.slack + allowance(wanted.abs())),
        _ => wanted.to_string().eq_ignore_ascii_case(&found.to_string()),
    }
}

const RATES: [&str; 2] = ["speed", "acceleration"];

fn rate_setting(axis: usize, order: u8) -> Setting {
    let name = RATES[usize::from(order - 1)];
    let cannot = move |verb: &str| unsupported("controller", &format!("{verb} it"));
    let get = move |driver: &mut dyn Driver| {
        let profile = driver.motion().ok_or_else(|| cannot("report"))?.profile(axis)?;
        let rate = if order == 1 { profile.speed } else { profile.acceleration };
        rate.map(Value::Float).ok_or_else(|| cannot("report"))
    };
    let check = |_: &mut dyn Driver, rate: f64| Invalid.unless(rate > 0.0, "it must be above zero");
    let set = move |driver: &mut dyn Driver, value: &Value| {
        check(driver, value.as_float()?)?;
        let motion = driver.motion().ok_or_else(|| cannot("set"))?;
        match value.as_float()? {
            rate if order == 1 => motion.set_speed(axis, rate),
            rate => motion.set_acceleration(axis, rate),
        }
    };
    let measure = if order == 1 { Measure::Speed(axis) } else { Measure::Acceleration(axis) };
    let setting =
        Setting::new(name.to_owned(), format!("The {name} of moves"), measure, Box::new(get));
    Setting { set: Some(Box::new(set)), check: Some(Box::new(check)), ..setting }
}

#[cfg(test)]
mod tests {
    use super::number_in;

    #[test]
    fn numbers_take_other_prefixes_of_their_unit() {
        assert_eq!(number_in("0.25 s", "ms"), Ok(250.0));
        assert_eq!(number_in("500mV", "V"), Ok(0.5));
        assert_eq!(number_in("40", "%"), Ok(40.0));
        assert_eq!(number_in("0.02 mm", "um"), Ok(20.0));
        assert_eq!(number_in("9500 \u{3a9}", "kOhm"), Ok(9.5));
        assert_eq!(number_in("25 \u{b0}C", "degC"), Ok(25.0));
        assert!(number_in("5 mA", "mW").is_err());
        assert!(number_in("5 MW", "mW").is_err());
    }
}
