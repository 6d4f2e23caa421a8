//! A rig whose controllers are open in this process.

mod motion;
mod parts;

use std::sync::Arc;

use leadscrew_protocol::{Decoded, Fields, Value};

use super::backend::Backend;
use super::gate::Gate;
use crate::controller::{SettingsTable, Worker};
use crate::error::find;
use crate::link::Clock;
use crate::watch::Binding;
use crate::{AxisInfo, Consent, Reading, Result, RigInfo, SettingInfo};

pub(super) struct Local {
    gate: Arc<Gate>,
    workers: Vec<Arc<Worker>>,
    settings: Vec<SettingsTable>,
}

impl Local {
    /// `info` lists `workers` in order, and refers only to parts that they have.
    pub fn new(info: RigInfo, clock: Clock, workers: Vec<Worker>) -> Result<Self> {
        let workers: Vec<_> = workers.into_iter().map(Arc::new).collect();
        let bind = |(index, axis): (usize, &AxisInfo)| {
            let (_, worker) =
                find("controller", &axis.controller, &workers, |worker| &worker.info.name)?;
            Binding::new(axis, worker, info.guards(index)).map(Arc::new)
        };
        let axes: Vec<_> = info.axes.iter().enumerate().map(bind).collect::<Result<_>>()?;
        let table = |worker: &Arc<Worker>| {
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
            let (infos, guarded): (_, Vec<_>) = worker.axes()?.into_iter().map(in_rig).unzip();
            if worker.is_first_connection && guarded.contains(&true) {
                log::warn!(
                    "there is no state file for {} yet, so its positions are trusted as they read",
                    worker.info.address
                );
            }
            Ok(SettingsTable::new(worker, infos, guarded))
        };
        let settings = workers.iter().map(table).collect::<Result<_>>()?;
        let gate = Gate::new(info, axes, clock);
        gate.look_for_sequences();
        Ok(Self { gate, workers, settings })
    }

    fn worker_named(&self, name: &str) -> Result<&Arc<Worker>> {
        Ok(find("controller", name, &self.workers, |worker| &worker.info.name)?.1)
    }
}

impl Drop for Local {
    /// One controller that is slow to close must not keep the others moving.
    fn drop(&mut self) {
        let unshared = self.workers.iter().filter(|worker| Arc::strong_count(worker) == 1);
        unshared.for_each(|worker| worker.mailbox.close());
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
        Worker::close_all(&self.workers);
    }

    fn worker(&self, controller: usize) -> Result<&Arc<Worker>> {
        Ok(&self.workers[controller])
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
        let sent = self.workers[controller].mailbox.ask(move |session| {
            session.prepare_for_raw_command();
            session.with_driver(|driver| driver.send(&name, &fields, consent))
        });
        sent.wait()
    }
}
