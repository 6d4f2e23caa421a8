//! Carrying out each call on the rig.

use std::sync::Arc;

use leadscrew::{
    Axis, ByAxis, Error, ErrorKind, Move, Pending, Quantity, Result, RigInfo, parse_duration,
};
use serde::Serialize;
use serde_json::Value as Json;

use super::call::{Call, named};
use super::{Caller, Service, answer, jog, lists};
use crate::control::Work;
use crate::watch;

impl Service {
    pub(super) async fn perform(
        self: &Arc<Self>,
        call: Call,
        work: &Arc<Work>,
        caller: &Caller,
    ) -> Result<Json> {
        match call {
            Call::Rig {} => Ok(answer(self.rig.info())),
            Call::State {} => Ok(self.monitor.first_state().await),
            Call::Move { to, by } => {
                let request = request(self.rig.info(), &to, &by)?;
                self.see_through(work, caller, move |s| s.rig.start_move(&request))
                    .await
                    .map(answer)
            }
            Call::Home { axes, force } => {
                let home = move |s: &Self| s.rig.start_home_with(axes, force.into());
                let homed = self.see_through(work, caller, home).await?;
                self.blocking(move |s| {
                    homed.iter().for_each(|(axis, _)| s.monitor.refresh(axis));
                    Ok(answer(homed))
                })
                .await
            }
            Call::Jog { axis, speed } => {
                let axis = self.rig.axis(&axis)?;
                let speed = Quantity::parse_rate(&speed, axis.info().default_unit, 1)?;
                let name = axis.name().to_owned();
                let jog = self.start(work, caller, move |_| axis.jog(speed)).await?;
                let rest =
                    jog::while_held(jog, work).await.map_err(|error| error.on_axis(&name))?;
                Ok(answer(ByAxis::from_iter([(name, rest)])))
            }
            Call::Select { selector, slot } => {
                let selector = self.rig.selector(&selector)?;
                let name = selector.info().name.clone();
                let slot =
                    self.see_through(work, caller, move |_| selector.start_select(slot)).await?;
                self.monitor.note_slot(&name, slot);
                Ok(answer(slot))
            }
            Call::Expose { shutter, time } => {
                let (shutter, time) = (self.rig.shutter(&shutter)?, parse_duration(&time)?);
                self.see_through(work, caller, move |_| shutter.start_expose(time))
                    .await
                    .map(answer)
            }
            Call::ReadList(file) => {
                let _turn = self.reading.acquire().await;
                self.blocking(move |_| file.read()).await
            }
            Call::Run(route) => lists::run(self, route, work, caller).await,
            Call::Claim { .. } => {
                (caller.started)();
                work.cancelled().await;
                Ok(Json::Null)
            }
            Call::Watch { wire } => {
                (caller.started)();
                if let Some(events) = &caller.events {
                    tokio::select! {
                        () = watch::stream(self, wire, events) => {}
                        () = work.cancelled() => {}
                    }
                }
                Ok(Json::Null)
            }
            brief => {
                let (work, controllers) = (work.clone(), brief.controllers_read(&self.rig)?);
                let ask = self
                    .blocking(move |s| work.check().and_then(|()| s.answer_briefly(brief, &work)));
                self.outages.unless_crowded(self.rig.info(), &controllers, ask).await
            }
        }
    }

    /// The calls that take a few exchanges, and cannot be cancelled once begun.
    fn answer_briefly(&self, call: Call, work: &Work) -> Result<Json> {
        let rig = &self.rig;
        match call {
            Call::Positions { axes } => match self.chosen(axes)? {
                all if all.iter().map(Axis::info).eq(&rig.info().axes) => {
                    rig.positions().map(answer)
                }
                some => each(&some, Axis::position),
            },
            Call::Status { axes } => each(&self.chosen(axes)?, Axis::status),
            Call::Profile { axes } => each(&self.chosen(axes)?, Axis::profile),
            Call::SetPosition { axis, position } => {
                let axis = rig.axis(&axis)?;
                let position = axis.set_position(axis.info().parse(&position)?)?;
                self.monitor.refresh(axis.name());
                Ok(answer(position))
            }
            Call::SetPositions { to } => {
                let parse =
                    |(axis, text): (_, &String)| Ok((axis, rig.info().axis(axis)?.parse(text)?));
                let set = rig.set_positions(to.iter().map(parse).collect::<Result<Vec<_>>>()?)?;
                set.iter().for_each(|(axis, _)| self.monitor.refresh(axis));
                Ok(answer(set))
            }
            Call::AcceptPosition { axis } => {
                let axis = rig.axis(&axis)?;
                let position = axis.accept_position()?;
                self.monitor.refresh(axis.name());
                Ok(answer(position))
            }
            Call::Slot { selector } => rig.selector(&selector)?.slot().map(answer),
            Call::IsOpen { shutter } => rig.shutter(&shutter)?.is_open().map(answer),
            Call::SetOpen { shutter, open } => {
                let shutter = rig.shutter(&shutter)?;
                shutter.set_open(open)?;
                self.monitor.note_shutter(&shutter.info().name, open);
                Ok(Json::Null)
            }
            Call::Settings { controller } => rig.controller(&controller)?.settings().map(answer),
            Call::Get { controller, name } => rig.controller(&controller)?.get(&name).map(answer),
            Call::Set { controller, name, value, force } => {
                let controller = rig.controller(&controller)?;
                let reading = controller.set_with(&name, value, force.into())?;
                if name.to_ascii_lowercase().ends_with("speed") {
                    self.monitor.refresh_speeds(controller.name());
                }
                Ok(answer(reading))
            }
            Call::Send { controller, name, fields, force } => {
                let has_rules = (0..rig.info().axes.len()).any(|axis| rig.info().guards(axis));
                if has_rules && !self.allow_send {
                    return Err(Error::new(
                        ErrorKind::OutOfBounds,
                        "a raw command could pass the rig's limits and zones; start the server \
                         with --allow-send to permit that",
                    ));
                }
                rig.controller(&controller)?.send(&name, &fields, force.into()).map(answer)
            }
            Call::LoadSequence { axes, points } => self.sequences.load(&axes, &points).map(answer),
            Call::Sequence { controller, action } => {
                self.sequences.act(rig.controller(&controller)?.name(), action, work).map(answer)
            }
            Call::WriteList(list) => list.write(),
            Call::CheckRun(route) => route.check(rig),
            _ => unreachable!("`admit` and `perform` take the other calls"),
        }
    }

    fn chosen(&self, axes: Option<Vec<String>>) -> Result<Vec<Axis>> {
        let Some(axes) = axes else { return Ok(self.rig.axes()) };
        named(self.rig.info(), axes)?.iter().map(|name| self.rig.axis(name)).collect()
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

    async fn see_through<T: Clone + Send + 'static>(
        self: &Arc<Self>,
        work: &Arc<Work>,
        caller: &Caller,
        start: impl FnOnce(&Self) -> Result<Pending<T>> + Send + 'static,
    ) -> Result<T> {
        let pending = self.start(work, caller, start).await?;
        tokio::select! {
            result = pending.clone() => return result,
            () = work.cancelled() => pending.cancel(),
        }
        pending.await
    }
}

fn request(rig: &RigInfo, to: &ByAxis<String>, by: &ByAxis<String>) -> Result<Move> {
    let mut request = Move::new();
    for (axis, text) in to.iter() {
        request = request.to(axis, rig.axis(axis)?.parse(text)?);
    }
    for (axis, text) in by.iter() {
        request = request.by(axis, rig.axis(axis)?.parse(text)?);
    }
    Ok(request)
}

fn each<T: Serialize>(axes: &[Axis], read: fn(&Axis) -> Result<T>) -> Result<Json> {
    let values = axes.iter().map(|axis| Ok((axis.name(), read(axis)?)));
    values.collect::<Result<ByAxis<_>>>().map(answer)
}
