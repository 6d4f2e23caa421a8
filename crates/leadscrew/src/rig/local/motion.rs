//! The axes of a local rig. All that sets one going is handed to the gate.

use std::sync::Arc;

use super::{Local, Perform, Start};
use crate::controller::{Order, Session, Trust, Worker};
use crate::rig::gate::Request;
use crate::rig::route::AxisSnapshot;
use crate::watch::Binding;
use crate::{
    AxisStatus, ByAxis, Error, ErrorKind, Move, Pending, Position, Positions, Profile, Quantity,
    Result, call, steps,
};

impl Local {
    fn on_axis<T: Clone + Send + 'static>(
        &self,
        axis: usize,
        job: impl FnOnce(&mut Session, &Binding) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let binding = self.gate.axes[axis].clone();
        let job = move |session: &mut Session| {
            job(session, &binding).map_err(|error| error.on_axis(&binding.info.name))
        };
        self.gate.axes[axis].mailbox.ask(job).wait()
    }

    /// Stops those of `axes` that `worker` has, and gives where they came to rest.
    fn stop_on(
        &self,
        worker: &Worker,
        order: Order,
        axes: &[usize],
        is_total: bool,
    ) -> Pending<Positions> {
        let own = axes.iter().map(|axis| self.gate.axes[*axis].clone());
        let own: Vec<Arc<Binding>> =
            own.filter(|b| b.info.controller == worker.info.name).collect();
        let (promise, rest) = Pending::new(&self.gate.clock);
        if own.is_empty() && !is_total {
            promise.keep(Ok(Positions::default()));
            return rest;
        }
        let (indices, name) =
            (own.iter().map(|binding| binding.index).collect(), worker.info.name.clone());
        worker.mailbox.stop(order, indices, is_total, move |session, stopped| {
            let rest = |binding: &Arc<Binding>| {
                let counts = session.last_position(binding.index)?;
                Ok((binding.info.name.clone(), binding.info.position(counts)))
            };
            let rests = stopped.and_then(|()| own.iter().map(rest).collect());
            promise.keep(rests.map_err(|error| match own.first() {
                Some(first) => first.info.blame(error, session.axis(first.index).counts()),
                None => error.within(format_args!("controller {name}")),
            }));
        });
        rest
    }

    /// Refuses to give an axis a position, or finds the counts for it. Nothing changes.
    fn check_position(&self, axis: usize, position: &str) -> Result<f64> {
        let info = &self.gate.rig.axes[axis];
        let (position, in_use) = (info.place(info.parse(position)?)?, self.gate.is_in_use(axis));
        self.on_axis(axis, move |session, Binding { info, index, is_guarded, .. }| {
            session.confirmed_state(*index)?;
            if *is_guarded && session.axis(*index).trust() == Trust::Trusted {
                return Err(ErrorKind::OutOfBounds.error(
                    "setting its position would shift its limits and zones; change its offset and \
                     those alike in the rig file, or if they are meant to shift, set it by the \
                     controller's address",
                ));
            } else if !info.range.contains(position) {
                let why = format!("{} does not fit the controller", info.show(position));
                return Err(ErrorKind::Invalid.error(why));
            }
            let counts = info.to_counts(position);
            session.check_counter(*index, counts, in_use).map(|()| counts)
        })
    }

    /// Loads the counter, or with `None` leaves it as it reads, and trusts it.
    fn declare_position(&self, axis: usize, counts: Option<f64>) -> Result<Position> {
        self.on_axis(axis, move |session, Binding { info, index, is_guarded, .. }| {
            let known = session.axis(*index);
            let is_relied_on = known.is_guarded() && known.trust() == Trust::Trusted;
            if counts.is_some() && is_relied_on && !is_guarded {
                log::warn!("a rig file's limits and zones for axis {} shift with it", info.name);
            }
            let found = match counts {
                Some(counts) => session.load_counter(*index, counts)?,
                None => session.confirmed_state(*index)?.counts,
            };
            match counts {
                Some(_) => session.axis(*index).declare_position(),
                None => session.axis(*index).accept_position(),
            }
            session.save_state();
            Ok(info.position(found))
        })
    }

    /// Reads the axes that a call names, one after another.
    fn each<T>(
        &self,
        axes: Option<&[String]>,
        read: impl Fn(usize) -> Result<T>,
    ) -> Result<ByAxis<T>> {
        let axes = self.gate.rig.chosen_axes(axes)?.into_iter();
        axes.map(|axis| Ok((&self.gate.rig.axes[axis].name, read(axis)?))).collect()
    }

    /// What planning needs to know about an axis.
    pub(in crate::rig) fn snapshot(&self, axis: usize) -> Result<AxisSnapshot> {
        let snapshot = self.gate.snapshots(&[axis])?.pop();
        snapshot.ok_or_else(|| ErrorKind::BadReply.error("no position was reported"))
    }

    pub fn start_move(&self, request: &Move) -> Result<Pending<Positions>> {
        let targets = request.resolve(&self.gate.rig)?;
        let name = |axis: usize| self.gate.rig.axes[axis].name.clone();
        let names: Vec<_> = targets.iter().map(|target| name(target.axis)).collect();
        Ok(self.gate.start(Request::Move(targets))?.map(|reached| Ok(reached?.only(names))))
    }

    pub fn start_stop(&self, axes: Option<&[usize]>) -> Pending<Positions> {
        let (order, all) = (Order::next(), Vec::from_iter(0..self.gate.axes.len()));
        let chosen = axes.unwrap_or(&all);
        let stop = |worker: &Arc<Worker>| self.stop_on(worker, order, chosen, axes.is_none());
        let rests = Vec::from_iter(self.workers.iter().map(stop));
        let jobs = self.gate.cancel_jobs(order, axes);
        let names =
            Vec::from_iter(chosen.iter().map(|axis| self.gate.rig.axes[*axis].name.clone()));
        steps::spawn(&self.gate.clock, async move {
            // One controller's failure is reported only when the others are at rest.
            let (mut positions, mut failures) = (Positions::default(), Vec::new());
            for rest in rests {
                match rest.outcome().await {
                    Ok(rest) => positions.extend(rest),
                    Err(failure) => failures.push(failure),
                }
            }
            jobs.await;
            failures.into_iter().reduce(Error::and).map_or(Ok(positions.only(names)), Err)
        })
    }
}

impl Perform for call::ReadPositions {
    fn perform(self, rig: &Arc<Local>) -> Result<Positions> {
        let axes = rig.gate.rig.chosen_axes(self.axes.as_deref())?;
        let read = rig.gate.read_each(&axes, |session, bindings| {
            let counts = session.positions(&Vec::from_iter(bindings.iter().map(|b| b.index)))?;
            let named = |(axis, counts): (&Arc<Binding>, f64)| {
                (axis.info.name.clone(), axis.info.position(counts))
            };
            Ok(bindings.iter().zip(counts).map(named).collect())
        });
        Ok(read.wait()?.into_iter().collect())
    }
}

impl Perform for call::ReadStatus {
    fn perform(self, rig: &Arc<Local>) -> Result<ByAxis<AxisStatus>> {
        rig.each(self.axes.as_deref(), |axis| {
            let binding = rig.gate.axes[axis].clone();
            let read = rig.gate.axes[axis].mailbox.read(move |session| binding.status(session));
            read.wait().map_err(|error| error.on_axis(&rig.gate.rig.axes[axis].name))
        })
    }
}

impl Perform for call::ReadProfile {
    fn perform(self, rig: &Arc<Local>) -> Result<ByAxis<Profile>> {
        rig.each(self.axes.as_deref(), |axis| Ok(rig.snapshot(axis)?.profile))
    }
}

impl Start for call::MoveAxes {
    fn start(self, rig: &Arc<Local>) -> Result<Pending<Positions>> {
        let mut request = Move::new();
        for (axis, text) in self.to.iter() {
            request = request.to(axis, rig.gate.rig.axis(axis)?.parse(text)?);
        }
        for (axis, text) in self.by.iter() {
            request = request.by(axis, rig.gate.rig.axis(axis)?.parse(text)?);
        }
        rig.start_move(&request)
    }
}

impl Start for call::Home {
    fn start(self, rig: &Arc<Local>) -> Result<Pending<Positions>> {
        rig.gate.start(Request::Home(rig.gate.rig.axis_indices(self.axes)?, self.force.into()))
    }
}

impl Start for call::Jog {
    fn start(self, rig: &Arc<Local>) -> Result<Pending<Positions>> {
        let axis = rig.gate.rig.axis_index(&self.axis)?;
        let info = &rig.gate.rig.axes[axis];
        let speed = Quantity::parse_speed(&self.speed, info.default_unit);
        let velocity = info.distance(speed.map_err(|error| error.on_axis(&info.name))?)?;
        if velocity == 0.0 {
            let why = "a jog needs a speed other than zero";
            return Err(ErrorKind::Invalid.error(why).on_axis(&info.name));
        }
        // Being stopped is how a jog is meant to end.
        Ok(rig.gate.start(Request::Jog(axis, velocity))?.map(|result| {
            result.or_else(|error| match (error.kind(), error.axis().zip(error.position())) {
                (ErrorKind::Stopped, Some(rest)) => Ok([rest].into_iter().collect()),
                _ => Err(error.clone()),
            })
        }))
    }
}

impl Perform for call::SetPosition {
    fn perform(self, rig: &Arc<Local>) -> Result<Position> {
        let axis = rig.gate.rig.axis_index(&self.axis)?;
        rig.declare_position(axis, Some(rig.check_position(axis, &self.position)?))
    }
}

impl Perform for call::SetPositions {
    fn perform(self, rig: &Arc<Local>) -> Result<Positions> {
        let axes = rig.gate.rig.axis_indices(self.to.iter().map(|(axis, _)| axis))?;
        let check =
            |(axis, (_, to)): (usize, (_, String))| Ok((axis, rig.check_position(axis, &to)?));
        let checked = axes.into_iter().zip(self.to).map(check).collect::<Result<Vec<_>>>()?;
        let declare = |(done, (axis, counts))| {
            let found = rig.declare_position(axis, Some(counts));
            let found =
                found.map_err(|error| if done > 0 { error.after_motion() } else { error })?;
            Ok((&rig.gate.rig.axes[axis].name, found))
        };
        checked.into_iter().enumerate().map(declare).collect()
    }
}

impl Perform for call::AcceptPosition {
    fn perform(self, rig: &Arc<Local>) -> Result<Position> {
        rig.declare_position(rig.gate.rig.axis_index(&self.axis)?, None)
    }
}
