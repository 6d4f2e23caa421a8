//! Carrying out calls. The rig performs most, and here are those that need the server's own state.

use std::sync::Arc;

use futures_util::FutureExt;
use futures_util::future::BoxFuture;
use leadscrew::call::{
    self, AnyCall, Brief, Call, Lasting, RunSummary, Socket, Stateful, Urgent, Usage,
};
use leadscrew::{Action, ByAxis, Error, ErrorKind, InstrumentKind, Quantity, Result};
use serde_json::{Value as Json, json};

use super::{Caller, Service, jog, task};
use crate::control::Work;
use crate::tasks::Task;
use crate::watch;

/// The reply to a call, which must be of the type that its row declares.
fn reply<C: Call>(reply: Result<C::Reply>) -> Result<Json> {
    Ok(json!(reply?))
}

impl Service {
    /// An urgent call is sent at once, and the call of a `start` is admitted at once. Any other begins
    /// when the result is awaited.
    pub(super) fn perform(
        self: Arc<Self>,
        call: AnyCall,
        task: Arc<Task>,
        caller: Caller,
    ) -> BoxFuture<'static, Result<Json>> {
        let (usage, work) = (call.usage(), task.work.clone());
        match call {
            AnyCall::Urgent(Urgent::Stop(stop)) => {
                let stopping = self.stop(caller.client, stop.axes);
                async move { reply::<call::Stop>(self.rest(stopping).await) }.boxed()
            }
            AnyCall::Urgent(Urgent::LightsOff(_)) => {
                let dark = self.lights_off();
                async move {
                    dark.await?;
                    let shutters = &self.rig.info().shutters;
                    shutters.iter().for_each(|own| self.monitor.note_shutter(&own.name, false));
                    reply::<call::LightsOff>(
                        self.refresh_instruments(|own| own.kind == InstrumentKind::Laser).await,
                    )
                }
                .boxed()
            }
            AnyCall::Stateful(Stateful::StartTask(call)) => {
                let task = self.detach(*call, caller.client);
                async move { reply::<call::StartTask>(task::first_news(task?, &work).await) }
                    .boxed()
            }
            AnyCall::Brief(call) => async move {
                if let Brief::SetSetting(set) = &call
                    && caller.is_detached
                    && self.takes_time(set).await?
                {
                    (caller.started)();
                }
                self.brief(usage, &work, move |s, _| call.perform(&s.rig)).await
            }
            .boxed(),
            AnyCall::Lasting(call) => {
                async move { self.lasting(call, usage, &work, &caller).await }.boxed()
            }
            AnyCall::Stateful(call) => {
                async move { self.stateful(call, usage, &task, &caller).await }.boxed()
            }
            AnyCall::Socket(call) => {
                async move { self.on_socket(call, &work, &caller).await }.boxed()
            }
        }
    }

    /// Does a `job` that takes a few exchanges, and cannot be cancelled once begun.
    async fn brief<T: Send + 'static>(
        self: &Arc<Self>,
        usage: Usage,
        work: &Arc<Work>,
        job: impl FnOnce(&Self, &Work) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let (info, work) = (self.rig.info(), work.clone());
        let has_rules = || (0..info.axes.len()).any(|axis| info.guards(axis));
        if matches!(usage, Usage::Bypasses(_)) && !self.allow_send && has_rules() {
            return Err(Error::new(
                ErrorKind::OutOfBounds,
                "a raw command could pass the rig's limits and zones; start the server with \
                 --allow-send to permit that",
            ));
        }
        let read =
            if let Usage::Reads(parts) = &usage { self.controllers_of(parts)? } else { vec![] };
        let ask = self.blocking(move |s| work.check().and_then(|()| job(s, &work)));
        let reply = self.outages.unless_queue_is_full(info, &read, ask).await?;
        self.show_change(usage).await.map(|()| reply)
    }

    async fn lasting(
        self: &Arc<Self>,
        call: Lasting,
        usage: Usage,
        work: &Arc<Work>,
        caller: &Caller,
    ) -> Result<Json> {
        if let Lasting::Act(act) = &call
            && matches!(act.action, Action::Search(_))
        {
            work.forbid_polling();
        }
        let pending = self.start(work, caller, move |s| call.start(&s.rig)).await?;
        let reply = work.finish(pending.clone(), || pending.cancel()).await?;
        self.show_change(usage).await.map(|()| reply)
    }

    async fn stateful(
        self: &Arc<Self>,
        call: Stateful,
        usage: Usage,
        task: &Arc<Task>,
        caller: &Caller,
    ) -> Result<Json> {
        let work = &task.work;
        match call {
            Stateful::ReadState(_) => {
                reply::<call::ReadState>(Ok(self.monitor.first_state().await))
            }
            Stateful::LoadSequence(call) => reply::<call::LoadSequence>(
                self.brief(usage, work, move |s, _| s.sequences.load(*call)).await,
            ),
            Stateful::WorkSequence(call) => reply::<call::WorkSequence>(
                self.brief(usage, work, move |s, work| s.sequences.act(*call, work)).await,
            ),
            Stateful::ReadList(call) => {
                let _turn = self.reading.acquire().await;
                reply::<call::ReadList>(self.blocking(move |_| call.read()).await)
            }
            Stateful::RunScan(call) => {
                let scanned = self.scan(*call, task, caller).await;
                let shown = self.show_change(usage).await;
                reply::<call::RunScan>(scanned.and_then(|summary| shown.map(|()| summary)))
            }
            Stateful::ReadScanRows(call) => {
                reply::<call::ReadScanRows>(self.blocking(move |s| s.scan_rows(&call)).await)
            }
            Stateful::RunList(call) => reply::<call::RunList>(self.run(*call, task, caller).await),
            Stateful::StartTask(_) => unreachable!("`perform` has taken it"),
            Stateful::PollTask(call) => reply::<call::PollTask>(self.poll(*call, work).await),
            Stateful::ListTasks(_) => reply::<call::ListTasks>(Ok(self.tasks.list())),
            Stateful::PauseTask(call) => reply::<call::PauseTask>(self.pause_task(call.id)),
            Stateful::ResumeTask(call) => reply::<call::ResumeTask>(self.resume(*call).await),
            Stateful::CancelTask(call) => {
                reply::<call::CancelTask>(self.cancel(call.id, work).await)
            }
        }
    }

    async fn on_socket(
        self: &Arc<Self>,
        call: Socket,
        work: &Arc<Work>,
        caller: &Caller,
    ) -> Result<Json> {
        match call {
            Socket::Jog(call) => {
                let axis = self.rig.axis(&call.axis)?;
                let speed = Quantity::parse_speed(&call.speed, axis.info().default_unit)?;
                let name = axis.name().to_owned();
                let jog = self.start(work, caller, move |_| axis.jog(speed)).await?;
                let rest = jog::while_held(jog, work).await.map_err(|error| error.on_axis(&name));
                reply::<call::Jog>(rest.map(|rest| ByAxis::from_iter([(name, rest)])))
            }
            Socket::ClaimAxes(_) => {
                (caller.started)();
                work.cancelled().await;
                reply::<call::ClaimAxes>(Ok(()))
            }
            Socket::Watch(call) => {
                (caller.started)();
                if let Some(events) = &caller.events {
                    tokio::select! {
                        () = watch::stream(self, &call, events) => {}
                        () = work.cancelled() => {}
                    }
                }
                reply::<call::Watch>(Ok(()))
            }
        }
    }

    /// Visits the points, with progress for watchers.
    async fn run(
        self: &Arc<Self>,
        call::RunList { route, name }: call::RunList,
        task: &Arc<Task>,
        caller: &Caller,
    ) -> Result<RunSummary> {
        let (run, forecast) = self.blocking(|s| route.plan(&s.rig)).await?;
        let (stopper, work, task) = (run.stopper(), &task.work, task.clone());
        work.note_light(run.opens_shutters());
        work.check()?;
        task.expect(&name, &forecast);
        self.allow_pauses(&task, &stopper);
        (caller.started)();
        let running = self.blocking(move |s| {
            let start = s.rig.now();
            run.execute(|visit| {
                task.note(visit.done, visit.index, &visit.point.label, visit.time_left);
                Ok(())
            })?;
            Ok(RunSummary { forecast, seconds: (s.rig.now() - start).as_secs_f64() })
        });
        work.finish(running, || stopper.stop()).await
    }

    /// Starts work, unless it has been stopped meanwhile, and tells the caller.
    async fn start<T: Send + 'static>(
        self: &Arc<Self>,
        work: &Arc<Work>,
        caller: &Caller,
        start: impl FnOnce(&Self) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let work = work.clone();
        let started = self.blocking(move |s| work.check().and_then(|()| start(s))).await?;
        (caller.started)();
        Ok(started)
    }
}
