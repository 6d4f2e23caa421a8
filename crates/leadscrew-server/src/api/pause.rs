//! Pausing a run or a scan between two points. Meanwhile, anyone may move its axes.

use std::sync::Arc;

use leadscrew::call::TaskStatus::{Paused, Pausing, Running};
use leadscrew::call::{self, ResumeTask};
use leadscrew::plan::Stopper;
use leadscrew::{Error, ErrorKind, Positions, Result};
use tokio::runtime::Handle;

use super::Service;
use crate::invalid;
use crate::tasks::Task;

impl Service {
    pub(super) fn allow_pauses(self: &Arc<Self>, task: &Arc<Task>, stopper: &Stopper) {
        let (service, task, runtime) = (self.clone(), task.clone(), Handle::current());
        stopper.pause_with(move || match task.status() {
            Pausing => service.wait_for_resume(&task, &runtime).map(|()| true),
            _ => Ok(false),
        });
    }

    /// Blocks the run's own thread.
    fn wait_for_resume(&self, task: &Task, runtime: &Handle) -> Result<()> {
        let mut motors = self.rig.axes();
        motors.retain(|axis| {
            axis.info().along.is_none() && self.control.reaches(&task.work, axis.name())
        });
        let places = motors.iter().map(|axis| Ok((axis.name(), axis.position()?)));
        let places = places.collect::<Result<Positions>>()?;
        task.change(Pausing, Paused, |standing| {
            standing.left_at = Some(places);
            task.work.lend();
        });
        runtime.block_on(async {
            tokio::select! {
                biased;
                () = task.work.cancelled() => {
                    Err(Error::new(ErrorKind::Stopped, "it was stopped while it was paused"))
                }
                () = task.until(|standing| standing.progress.status != Paused) => Ok(()),
            }
        })
    }

    fn find_run(&self, id: u64) -> Result<Arc<Task>> {
        let run = Some(self.tasks.find(id)?).filter(|task| task.has_points);
        run.ok_or_else(|| invalid("only a run or a scan can pause; `cancel` ends any other task"))
    }

    pub(super) fn pause_task(&self, id: u64) -> Result<call::Task> {
        let task = self.find_run(id)?;
        task.change(Running, Pausing, |_| {});
        Ok(task.report())
    }

    pub(super) async fn resume(self: &Arc<Self>, call: ResumeTask) -> Result<call::Task> {
        let task = self.find_run(call.id)?;
        let _turn = task.resuming.lock().await;
        task.change(Pausing, Running, |_| {});
        if let Some(left_at) = task.summary().left_at {
            // First, so that nobody can move an axis once it has been checked.
            self.control.take_back(&task.work)?;
            if !call.force {
                let unmoved = self.blocking(move |s| s.check_unmoved(&left_at)).await;
                unmoved.inspect_err(|_| task.work.lend())?;
            }
            task.change(Paused, Running, |standing| standing.left_at = None);
        }
        Ok(task.report())
    }

    /// The route was checked from where the run left its axes, and may not give all of them a place.
    fn check_unmoved(&self, left_at: &Positions) -> Result<()> {
        for (name, left) in left_at.iter() {
            let axis = self.rig.axis(name)?;
            let (info, now) = (axis.info(), axis.position()?);
            if (now.value - left.value).abs() > info.tolerance + info.resolution {
                let why = format!(
                    "it is at {}, and the run left it at {}; move it back, or resume with `force` \
                     to go on from there",
                    info.show(now.value),
                    info.show(left.value)
                );
                return Err(Error::new(ErrorKind::NeedsConsent, why).on_axis(name));
            }
        }
        Ok(())
    }
}
