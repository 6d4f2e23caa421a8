//! A rig whose controllers are open in this process.

mod motion;
mod parts;

use std::sync::Arc;

use leadscrew_protocol::{Decoded, Fields, Value};
use parking_lot::Mutex;

use super::backend::Backend;
use super::journey::Binding;
use crate::controller::{Order, SettingsTable, Station};
use crate::error::find;
use crate::link::Clock;
use crate::{AxisInfo, Consent, Reading, Result, RigInfo, SettingInfo, Span};

pub(super) struct Local {
    info: RigInfo,
    clock: Clock,
    stations: Vec<Arc<Station>>,
    settings: Vec<SettingsTable>,
    axes: Arc<[Binding]>,
    /// Held from reading the coupled axes until the move is under way, so that two moves cannot
    /// each be safe alone and enter a zone together.
    planning: Mutex<()>,
    /// The space that each order in progress may sweep.
    sweeps: Arc<Mutex<Vec<(Order, usize, Span)>>>,
    /// The axes that have been warned about as unhomed.
    warned: Mutex<Vec<usize>>,
}

impl Local {
    /// `info` lists `stations` in order, and refers only to parts that they have.
    pub fn new(info: RigInfo, clock: Clock, stations: Vec<Station>) -> Result<Self> {
        let stations: Vec<_> = stations.into_iter().map(Arc::new).collect();
        let bind = |axis: &AxisInfo| {
            let (_, station) =
                find("controller", &axis.controller, &stations, |station| &station.info.name)?;
            let (index, _) =
                find("axis", &axis.channel, &station.description.axes, |native| &native.name)?;
            Ok(Binding { info: Arc::new(axis.clone()), mailbox: station.mailbox.clone(), index })
        };
        let axes = info.axes.iter().map(bind).collect::<Result<_>>()?;
        let table = |station: &Arc<Station>| {
            let in_rig = |own: &AxisInfo| {
                info.axes.iter().find(|axis| {
                    (&axis.controller, &axis.channel) == (&own.controller, &own.channel)
                })
            };
            // The settings of an axis that the rig leaves out go by its controller's name too.
            let unused = |own: AxisInfo| AxisInfo {
                name: format!("{}-{}", own.controller, own.channel),
                ..own
            };
            let axes = station
                .axes()?
                .into_iter()
                .map(|own| in_rig(&own).cloned().unwrap_or_else(|| unused(own)));
            Ok(SettingsTable::new(station, axes.collect()))
        };
        let settings = stations.iter().map(table).collect::<Result<_>>()?;
        let (planning, sweeps, warned) = Default::default();
        Ok(Self { info, clock, stations, settings, axes, planning, sweeps, warned })
    }

    fn station_named(&self, name: &str) -> Result<&Arc<Station>> {
        Ok(find("controller", name, &self.stations, |station| &station.info.name)?.1)
    }
}

impl Backend for Local {
    fn info(&self) -> &RigInfo {
        &self.info
    }

    fn clock(&self) -> &Clock {
        &self.clock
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
            session.forget();
            session.with_driver(|driver| driver.send(&name, &fields, consent))
        });
        sent.wait()
    }
}
