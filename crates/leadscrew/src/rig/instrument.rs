//! The [`Instrument`] handle, and putting out a rig's lights.

use leadscrew_protocol::{Fields, Value, text};
use serde::{Deserialize, Serialize};

use super::backend::Backend;
use crate::ErrorKind::{Invalid, Unsupported};
use crate::error::find;
use crate::{
    Action, ByAxis, Consent, Controller, InstrumentKind, Pending, Reading, Result, Rig,
    SettingInfo, call,
};

/// A laser, a temperature controller, or another part that is no axis, selector or shutter.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[cfg_attr(feature = "_schema", derive(schemars::JsonSchema))]
#[non_exhaustive]
pub struct InstrumentInfo {
    /// Its name in the rig.
    pub name: String,
    /// What it is.
    pub kind: InstrumentKind,
    /// The name of its controller.
    pub controller: String,
    /// The controller's name for it.
    pub channel: String,
    /// The axis of the rig that it drives.
    pub axis: Option<String>,
    /// What the controller puts before the names of its settings.
    pub prefix: String,
    /// The names of its settings. The rig also takes each after the instrument's: `pump.power`.
    pub settings: Vec<String>,
    /// Those of them that a server reads for its watchers.
    pub watched: Vec<String>,
}

impl InstrumentInfo {
    /// Its controller's name for one of its settings.
    pub(super) fn full_name(&self, setting: &str) -> Result<String> {
        let found = find("setting", setting, &self.settings, |name| name);
        Ok(format!("{}{}", self.prefix, found.map_err(|error| error.within(&self.name))?.1))
    }
}

/// A named group of a controller's settings, with the [`Action`]s of its kind. Unlike the typed
/// APIs under [`driver`](crate::driver), it works through a server too.
///
/// ```
/// let rig = leadscrew::Rig::open("sim:kls101,seed=1")?;
/// let laser = rig.instrument("laser")?;
/// assert_eq!(laser.set("power", "1500uW")?.in_unit("mW")?, 1.5);
/// laser.set("output", true)?;
/// rig.lights_off()?;
/// # Ok::<(), leadscrew::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Instrument {
    rig: Rig,
    index: usize,
}

/// Instruments and lights.
impl Rig {
    /// Every instrument.
    pub fn instruments(&self) -> Vec<Instrument> {
        let indices = 0..self.info().instruments.len();
        indices.map(|index| Instrument { rig: self.clone(), index }).collect()
    }

    /// Finds an instrument by name.
    pub fn instrument(&self, name: &str) -> Result<Instrument> {
        let (index, _) = find("instrument", name, &self.info().instruments, |own| &own.name)?;
        Ok(Instrument { rig: self.clone(), index })
    }

    /// Finds an instrument of one kind by its name, its axis's or its controller's. A rig that has
    /// just one of that kind needs no name.
    pub fn instrument_of(&self, kind: InstrumentKind, name: Option<&str>) -> Result<Instrument> {
        let all =
            Vec::from_iter(self.instruments().into_iter().filter(|own| own.info().kind == kind));
        let names: [fn(&InstrumentInfo) -> Option<&String>; 3] =
            [|own| Some(&own.name), |own| own.axis.as_ref(), |own| Some(&own.controller)];
        for name_of in names {
            let is_meant = |own: &&Instrument| {
                let own = name_of(own.info());
                name.is_none_or(|name| own.is_some_and(|own| own.eq_ignore_ascii_case(name)))
            };
            if let [only] = Vec::from_iter(all.iter().filter(is_meant))[..] {
                return Ok(only.clone());
            }
        }
        let known = Vec::from_iter(all.iter().map(Instrument::name));
        Err(match name {
            _ if all.is_empty() => Unsupported.error(format!("the rig has no {kind}")),
            Some(name) => Invalid.error(text::unknown(&kind.to_string(), name, known)),
            None => {
                Invalid.error(format!("there is more than one {kind}; name {}", known.join(" or ")))
            }
        })
    }

    /// Puts out every laser and closes every shutter of the rig's controllers, ahead of any queued
    /// work, whether or not the rig file lists them. Exposures end as stopped, and so do the runs
    /// and scans that would give light again. Other motion goes on.
    ///
    /// A controller that fails does not delay the others, and is put out when it answers again.
    pub fn lights_off(&self) -> Result<()> {
        self.start_lights_off().wait()
    }

    /// Like [`lights_off`](Self::lights_off), but returns at once.
    pub fn start_lights_off(&self) -> Pending<()> {
        self.keeping_open(match &self.backend {
            Backend::Local(local) => local.start_lights_off(),
            Backend::Remote(remote) => remote.start_urgent(&call::LightsOff {}),
        })
    }

    /// The controller and its name for a setting that is given as `instrument.setting`.
    pub(super) fn locate_instrument_setting(&self, name: &str) -> Option<(Controller, String)> {
        self.info().instruments.iter().find_map(|own| {
            let (first, rest) = name.split_at_checked(own.name.len())?;
            let setting =
                rest.strip_prefix('.').filter(|_| first.eq_ignore_ascii_case(&own.name))?;
            self.controller(&own.controller).ok().zip(own.full_name(setting).ok())
        })
    }
}

impl Instrument {
    /// Its name in the rig.
    pub fn name(&self) -> &str {
        &self.info().name
    }

    /// What it is.
    pub fn info(&self) -> &InstrumentInfo {
        &self.rig.info().instruments[self.index]
    }

    fn controller(&self) -> Result<Controller> {
        self.rig.controller(&self.info().controller)
    }

    /// Its settings and readings, under its own names for them.
    pub fn settings(&self) -> Result<Vec<SettingInfo>> {
        let InstrumentInfo { prefix, settings, .. } = self.info();
        let own = |setting: SettingInfo| {
            let name = setting.name.strip_prefix(prefix)?.to_owned();
            settings.contains(&name).then_some(SettingInfo { name, ..setting })
        };
        Ok(self.controller()?.settings()?.into_iter().filter_map(own).collect())
    }

    /// Reads one of them.
    pub fn get(&self, setting: &str) -> Result<Reading> {
        let read = self.controller()?.get(&self.info().full_name(setting)?);
        read.map_err(|error| error.within(self.name()))
    }

    /// Writes one, and returns the value read back.
    pub fn set(&self, setting: &str, value: impl Into<Value>) -> Result<Reading> {
        self.set_with(setting, value, Consent::Withheld)
    }

    /// Like [`set`](Self::set), for settings that may need consent.
    pub fn set_with(
        &self,
        setting: &str,
        value: impl Into<Value>,
        consent: Consent,
    ) -> Result<Reading> {
        let written = self.controller()?.set_with(&self.info().full_name(setting)?, value, consent);
        written.map_err(|error| error.within(self.name()))
    }

    /// Refuses what [`set`](Self::set) is known to refuse, and writes nothing.
    #[doc(hidden)]
    pub fn check_set(&self, setting: &str, value: Value) -> Result<()> {
        let name = self.info().full_name(setting)?;
        let checked = self.controller()?.check_set(&name, &[value], Consent::Withheld);
        checked.map(drop).map_err(|error| error.within(self.name()))
    }

    /// Reads its main values, or every I/O line. One that its present mode does not give is left out.
    pub fn readings(&self) -> Result<ByAxis<Reading>> {
        self.rig.ask(call::ReadInstrument { instrument: self.name().into() })
    }

    /// Starts an action. An error here means that nothing has moved.
    ///
    /// A trajectory is checked against the rig's limits, zones and retraction. Any other action
    /// that moves an axis which those name cannot be checked, and needs `consent`.
    pub fn start(&self, action: Action, consent: Consent) -> Result<Pending<Fields>> {
        let (instrument, force) = (self.name().into(), consent == Consent::Given);
        Ok(self.rig.start(call::Act { instrument, action, force })?.map(|outcome| Ok(outcome?.0)))
    }
}
