//! Starting a call that goes on without its client, polling it, and cancelling it.

use std::sync::Arc;
use std::time::Duration;

use leadscrew::call::{self, Call, CheckSetting, PollTask, SetSetting, StartTask, TaskStatus};
use leadscrew::{Error, ErrorKind, Result, parse_duration};
use tokio::time::timeout;

use super::{Admitted, Caller, Service};
use crate::control::{Client, Work};
use crate::tasks::Task;

const LONGEST_WAIT: Duration = Duration::from_secs(60);
/// A controller may still refuse a move that the rig has let pass, and this gives it time to.
const FIRST_EXCHANGES: Duration = Duration::from_millis(100);

/// Waits for `task` to end, for `time` at most, and only while `waiter` is wanted.
async fn await_end(task: &Task, time: Duration, waiter: &Work) {
    tokio::select! {
        _ = timeout(time, task.ended()) => {}
        () = waiter.cancelled() => {}
    }
}

/// The reply to `start`. A client that hangs up before the task has begun has no id to follow it
/// by, so that cancels it.
pub async fn first_news(task: Arc<Task>, start: &Work) -> Result<call::Task> {
    let news = task.until(|standing| standing.has_begun || standing.ending.is_some());
    start.finish(news, || task.work.cancel()).await;
    await_end(&task, FIRST_EXCHANGES, start).await;
    let report = task.report();
    match report.error {
        Some(error) if !task.has_begun() || error.kind().is_refusal() => Err(error),
        _ => Ok(report),
    }
}

impl Service {
    /// Admits the call as any other, and has it carried out whatever becomes of `client`.
    pub(super) fn detach(self: &Arc<Self>, start: StartTask, client: Client) -> Result<Arc<Task>> {
        let caller = Caller { is_detached: true, ..Caller::plain(client) };
        let Admitted { task, result } = self.admit(caller, &start.call, start.params)?;
        tokio::spawn(result);
        Ok(task)
    }

    /// Whether writing a setting lasts, as waiting for a temperature does. It refuses what `set` would.
    pub(super) async fn takes_time(self: &Arc<Self>, set: &SetSetting) -> Result<bool> {
        let (controller, name) = (set.controller.clone(), set.name.clone());
        let check =
            CheckSetting { controller, name, values: vec![set.value.clone()], force: set.force };
        self.blocking(move |s| Ok(s.rig.ask(check)?.lasts)).await
    }

    pub(super) async fn poll(&self, call: PollTask, work: &Work) -> Result<call::Task> {
        let wait = call.wait.as_deref().map(parse_duration).transpose()?;
        let task = self.tasks.find(call.id)?;
        if let Some(wait) = wait {
            await_end(&task, wait.min(LONGEST_WAIT), work).await;
        }
        let params = if call.params { task.params() } else { Default::default() };
        Ok(call::Task { params, ..task.report() })
    }

    pub(super) async fn cancel(&self, id: u64, work: &Work) -> Result<call::Task> {
        let task = self.tasks.find(id)?;
        let progress = task.summary().progress;
        if progress.call == SetSetting::NAME && progress.status == TaskStatus::Running {
            let why = "a setting that takes time cannot be cancelled by itself; `stop` ends it";
            return Err(Error::new(ErrorKind::Unsupported, why));
        }
        task.work.cancel();
        await_end(&task, LONGEST_WAIT, work).await;
        Ok(task.report())
    }
}
