//! A rig whose controllers are open in this process.

mod motion;
mod parts;

use std::sync::Arc;

use leadscrew_protocol::{Decoded, Fields, Value};

use super::backend::Backend;
use super::gate::Gate;
use crate::axis::Binding;
use crate::controller::{SettingsTable, Station};
use crate::error::find;
use crate::link::Clock;
use crate::{AxisInfo, Consent, Reading, Result, RigInfo, SettingInfo};

pub(super) struct Local {
    gate: Arc<Gate>,
    stations: Vec<Arc<Station>>,
    settings: Vec<SettingsTable>,
}

impl Local {
    /// `info` lists `stations` in order, and refers only to parts that they have.
    pub fn new(info: RigInfo, clock: Clock, stations: Vec<Station>) -> Result<Self> {
        let stations: Vec<_> = stations.into_iter().map(Arc::new).collect();
        let bind = |(index, axis): (usize, &AxisInfo)| {
            let (_, station) =
                find("controller", &axis.controller, &stations, |station| &station.info.name)?;
            Binding::new(axis, station, info.guards(index)).map(Arc::new)
        };
        let axes: Vec<_> = info.axes.iter().enumerate().map(bind).collect::<Result<_>>()?;
        let table = |station: &Arc<Station>| {
            let in_rig = |own: AxisInfo| {
                let is_it = |axis: &&Arc<Binding>| {
                    (&axis.info.controller, &axis.info.channel) == (&own.controller, &own.channel)
                };
                match axes.iter().find(is_it) {
                    Some(axis) => (AxisInfo::clone(&axis.info), axis.is_guarded),
                    // The settings of an axis that the rig leaves out go by its controller's name too.
                    None => {
                        let name = format!("{}-{}", own.controller, own.channel);
                        (AxisInfo { name, ..own }, false)
                    }
                }
            };
            let (infos, guarded): (_, Vec<_>) = station.axes()?.into_iter().map(in_rig).unzip();
            if station.is_first_connection && guarded.contains(&true) {
                log::warn!(
                    "there is no state file for {} yet, so its positions are trusted as they read",
                    station.info.address
                );
            }
            Ok(SettingsTable::new(station, infos, guarded))
        };
        let settings = stations.iter().map(table).collect::<Result<_>>()?;
        let gate = Gate::new(info, axes, clock);
        gate.look_for_sequences();
        Ok(Self { gate, stations, settings })
    }

    fn station_named(&self, name: &str) -> Result<&Arc<Station>> {
        Ok(find("controller", name, &self.stations, |station| &station.info.name)?.1)
    }
}

impl Drop for Local {
    /// One controller that is slow to close must not keep the others moving.
    fn drop(&mut self) {
        let unshared = self.stations.iter().filter(|station| Arc::strong_count(station) == 1);
        unshared.for_each(|station| station.mailbox.close());
    }
}

impl Backend for Local {
    fn info(&self) -> &RigInfo {
        &self.gate.rig
    }

    fn clock(&self) -> &Clock {
        &self.gate.clock
    }

    fn close(&self) {
        Station::close_all(&self.stations);
    }

    fn station(&self, controller: usize) -> Result<&Arc<Station>> {
        Ok(&self.stations[controller])
    }

    fn settings(&self, controller: usize) -> Result<Vec<SettingInfo>> {
        Ok(self.settings[controller].infos.clone())
    }

    fn get(&self, controller: usize, name: &str) -> Result<Reading> {
        self.settings[controller].get(name)
    }

    fn set(
        &self,
        controller: usize,
        name: &str,
        value: &Value,
        consent: Consent,
    ) -> Result<Reading> {
        self.settings[controller].set(name, value, consent)
    }

    fn send(
        &self,
        controller: usize,
        name: &str,
        fields: &Fields,
        consent: Consent,
    ) -> Result<Vec<Decoded>> {
        let (name, fields) = (name.to_owned(), fields.clone());
        let sent = self.stations[controller].mailbox.ask(move |session| {
            session.look_before_forgetting();
            session.with_driver(|driver| driver.send(&name, &fields, consent))
        });
        sent.wait()
    }
}
