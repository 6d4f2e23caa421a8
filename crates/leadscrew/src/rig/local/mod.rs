//! A rig whose controllers are open in this process, and the implementation of each call.

mod motion;
mod parts;

use std::sync::Arc;

use super::backend::Backend;
use super::gate::Gate;
use crate::call::{self, Call, Forecast, Replies};
use crate::controller::{SettingsTable, Worker};
use crate::error::find;
use crate::link::Clock;
use crate::watch::Binding;
use crate::{AxisInfo, Pending, Reading, Result, Rig, RigInfo, SettingInfo};

/// The implementation of a call that takes a few exchanges.
pub(crate) trait Perform: Call {
    fn perform(self, rig: &Arc<Local>) -> Result<Self::Reply>;
}

/// The implementation of a call that takes time, and can be cancelled.
pub(crate) trait Start: Call {
    fn start(self, rig: &Arc<Local>) -> Result<Pending<Self::Reply>>;
}

pub(crate) struct Local {
    pub(super) gate: Arc<Gate>,
    pub(super) workers: Vec<Arc<Worker>>,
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

    /// Does now what dropping the rig would do. It may be called again.
    pub fn close(&self) {
        Worker::close_all(&self.workers);
    }

    fn worker(&self, name: &str) -> Result<&Arc<Worker>> {
        Ok(find("controller", name, &self.workers, |worker| &worker.info.name)?.1)
    }

    fn settings(&self, name: &str) -> Result<&SettingsTable> {
        Ok(&self.settings[find("controller", name, &self.workers, |worker| &worker.info.name)?.0])
    }
}

impl Drop for Local {
    /// One controller that is slow to close must not keep the others moving.
    fn drop(&mut self) {
        let unshared = self.workers.iter().filter(|worker| Arc::strong_count(worker) == 1);
        unshared.for_each(|worker| worker.mailbox.close());
    }
}

impl Perform for call::ReadRig {
    fn perform(self, rig: &Arc<Local>) -> Result<RigInfo> {
        Ok(rig.gate.rig.clone())
    }
}

impl Perform for call::ListSettings {
    fn perform(self, rig: &Arc<Local>) -> Result<Vec<SettingInfo>> {
        Ok(rig.settings(&self.controller)?.infos.clone())
    }
}

impl Perform for call::GetSetting {
    fn perform(self, rig: &Arc<Local>) -> Result<Reading> {
        rig.settings(&self.controller)?.get(&self.name)
    }
}

impl Perform for call::SetSetting {
    fn perform(self, rig: &Arc<Local>) -> Result<Reading> {
        rig.settings(&self.controller)?.set(&self.name, &self.value, self.force.into())
    }
}

impl Perform for call::SendCommand {
    fn perform(self, rig: &Arc<Local>) -> Result<Replies> {
        let sent = rig.worker(&self.controller)?.mailbox.ask(move |session| {
            session.prepare_for_raw_command();
            session.with_driver(|driver| driver.send(&self.name, &self.fields, self.force.into()))
        });
        sent.wait().map(Replies)
    }
}

impl Perform for call::WriteList {
    fn perform(self, _: &Arc<Local>) -> Result<String> {
        Ok(self.points.into_list()?.to_csv())
    }
}

impl Perform for call::CheckRun {
    fn perform(self, rig: &Arc<Local>) -> Result<Forecast> {
        Ok(self.route.plan(&Rig { backend: Backend::Local(rig.clone()) })?.1)
    }
}
