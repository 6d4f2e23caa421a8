//! A scan that the server goes through itself.

use std::sync::Arc;

use leadscrew::Result;
use leadscrew::call::{Parts, ReadScanRows, RunScan, RunSummary, ScanRows, ScanSummary, Usage};

use super::{Caller, Service};
use crate::invalid;
use crate::tasks::Task;

impl Service {
    /// Visits the points, with progress for watchers.
    pub(super) async fn scan(
        self: &Arc<Self>,
        RunScan { scan, name }: RunScan,
        task: &Arc<Task>,
        caller: &Caller,
    ) -> Result<ScanSummary> {
        let (scan, forecast) = self.blocking(|s| scan.plan(&s.rig)).await?;
        let (stopper, work, task) = (scan.stopper(), &task.work, task.clone());
        work.note_light(scan.switches_a_laser());
        work.check()?;
        task.expect(&name, &forecast);
        task.table.get_or_init(|| scan.table());
        *self.last_scan.lock() = Some(task.clone());
        self.allow_pauses(&task, &stopper);
        (caller.started)();
        let running = self.blocking(move |s| {
            let start = s.rig.now();
            let table = scan.execute(|visit| {
                task.note(visit.index + 1, visit.index, &visit.label, visit.time_left);
                // No selector is polled while its controller's axes are in use.
                for selector in &s.rig.info().selectors {
                    let reached = visit.values.get(&selector.name).map(|own| own.value.to_string());
                    if let Some(Ok(slot)) = reached.map(|own| selector.slot_named(&own)) {
                        s.monitor.note_slot(&selector.name, slot);
                    }
                }
                Ok(())
            })?;
            let summary = RunSummary { forecast, seconds: (s.rig.now() - start).as_secs_f64() };
            Ok(ScanSummary { summary, table: (&table).into() })
        });
        work.finish(running, || stopper.stop()).await
    }

    pub(super) fn scan_rows(&self, call: &ReadScanRows) -> Result<ScanRows> {
        let named = call.id.map(|id| self.tasks.find(id)).transpose()?;
        let Some(task) = named.or_else(|| self.last_scan.lock().clone()) else {
            return Ok(ScanRows::default());
        };
        let table =
            task.table.get().ok_or_else(|| invalid("that task is no scan, so it has no rows"))?;
        Ok(call.read(task.id, table))
    }

    /// What a dimension does to the rig. The scan itself refuses one that the rig lacks.
    pub(super) fn usage_of_dimension(&self, name: &str) -> Usage {
        if self.rig.axis(name).is_ok() {
            return Usage::Moves(Parts::Axes(Some(vec![name.to_owned()])));
        }
        match self.rig.locate_setting(name).ok().filter(|_| self.rig.selector(name).is_err()) {
            Some((controller, name)) => Usage::Sets { controller: controller.name().into(), name },
            None => Usage::Reads(Parts::Nothing),
        }
    }
}
