//! A scan that the server goes through itself.

use std::sync::Arc;

use leadscrew::Result;
use leadscrew::call::{Parts, Rows, RunSummary, ScanRequest, ScanSummary, Usage};

use super::{Caller, Service};
use crate::control::Work;

impl Service {
    /// Visits the points, with progress for watchers.
    pub(super) async fn scan(
        self: &Arc<Self>,
        request: ScanRequest,
        work: &Work,
        caller: &Caller,
    ) -> Result<ScanSummary> {
        let (scan, forecast) = self.blocking(|s| request.plan(&s.rig)).await?;
        work.check()?;
        *self.last_scan.lock() = Some(scan.table());
        (caller.started)();
        let (stopper, client) = (scan.stopper(), caller.client);
        let running = self.blocking(move |s| {
            let (start, progress) = (s.rig.now(), s.monitor.begin_run(client, &forecast));
            let table = scan.execute(|visit| {
                progress.note(visit.index + 1, visit.index, &visit.label, visit.time_left);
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

    pub(super) fn last_rows(&self) -> Rows {
        let table = self.last_scan.lock().clone();
        table.as_ref().map(Rows::from).unwrap_or_default()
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
