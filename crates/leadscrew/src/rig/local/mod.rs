//! A rig whose controllers are open in this process, and the implementation of each call.

mod focus_lock;
mod instruments;
mod motion;
mod offsets;
mod parts;
mod sweep;

use std::collections::HashMap;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use parking_lot::{Mutex, RwLock};

use super::backend::Backend;
use super::gate::Gate;
use super::info::Infos;
use super::sweep::Forecaster;
use crate::call::{self, Call, Forecast, Replies};
use crate::controller::{Kept, SettingsTable, Worker};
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
    pub(super) clock: Clock,
    /// A new gate replaces this one whenever an offset changes.
    gate: RwLock<Arc<Gate>>,
    infos: Infos,
    /// The rig as its file has it, with no offsets or marks.
    unshifted: RigInfo,
    /// The offsets and marks of each controller.
    kept: Mutex<Vec<Kept>>,
    /// The forecaster of each axis's latest sweep.
    forecasters: Mutex<HashMap<usize, Forecaster>>,
    pub(super) workers: Vec<Arc<Worker>>,
    settings: Vec<SettingsTable>,
    /// How often the lights have been put out.
    lights_off_count: AtomicU64,
}

impl Local {
    /// `unshifted` lists `workers` in order, and refers only to parts that they have.
    pub fn new(unshifted: RigInfo, clock: Clock, workers: Vec<Worker>) -> Result<Self> {
        let workers: Vec<_> = workers.into_iter().map(Arc::new).collect();
        let kept = Vec::from_iter(workers.iter().map(|worker| worker.kept.clone()));
        let gate = Self::gate_for(unshifted.with_kept(&kept), &workers, &clock)?;
        let table = |worker: &Arc<Worker>| {
            let in_rig = |own: AxisInfo| {
                let is_it = |axis: &&Arc<Binding>| {
                    (&axis.info.controller, &axis.info.channel) == (&own.controller, &own.channel)
                };
                match gate.axes.iter().find(is_it) {
                    Some(axis) => (AxisInfo::clone(&axis.info), axis.is_guarded),
                    None => {
                        let name = gate.rig.axis_name_on(&own.controller, &own.channel);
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
        gate.look_for_sequences();
        let (infos, kept) = (Infos::new(gate.rig.clone()), Mutex::new(kept));
        let (gate, forecasters) = (RwLock::new(gate), Mutex::default());
        Ok(Self {
            clock,
            gate,
            infos,
            unshifted,
            kept,
            forecasters,
            workers,
            settings,
            lights_off_count: AtomicU64::new(0),
        })
    }

    fn gate_for(info: RigInfo, workers: &[Arc<Worker>], clock: &Clock) -> Result<Arc<Gate>> {
        let bind = |(index, axis): (usize, &AxisInfo)| {
            let (_, worker) =
                find("controller", &axis.controller, workers, |worker| &worker.info.name)?;
            Binding::new(axis, worker, info.guards(index)).map(Arc::new)
        };
        let real = info.axes.iter().enumerate().filter(|(_, axis)| axis.along.is_none());
        let axes = real.map(bind).collect::<Result<_>>()?;
        Ok(Gate::new(info, axes, clock.clone()))
    }

    fn gate(&self) -> Arc<Gate> {
        self.gate.read().clone()
    }

    pub fn info(&self) -> &RigInfo {
        self.infos.latest()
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
        Ok(rig.info().clone())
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

impl Perform for call::CheckSetting {
    fn perform(self, rig: &Arc<Local>) -> Result<call::SettingCheck> {
        rig.settings(&self.controller)?.check(&self.name, &self.values, self.force.into())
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

impl Perform for call::CheckScan {
    fn perform(self, rig: &Arc<Local>) -> Result<Forecast> {
        Ok(self.scan.plan(&Rig { backend: Backend::Local(rig.clone()) })?.1)
    }
}

impl Perform for call::CheckRun {
    fn perform(self, rig: &Arc<Local>) -> Result<Forecast> {
        Ok(self.route.plan(&Rig { backend: Backend::Local(rig.clone()) })?.1)
    }
}
