//! The axes of a local rig. All that sets one going is handed to the gate.

use std::sync::Arc;

use super::offsets::{forget_mark, kept_for};
use super::{Local, Perform, Start};
use crate::controller::{Order, Session, Trust, Worker};
use crate::rig::gate::Request;
use crate::rig::route::AxisSnapshot;
use crate::watch::Binding;
use crate::{
    AxisInfo, AxisStatus, ByAxis, Combination, Error, ErrorKind, Move, Pending, Position,
    Positions, Profile, Quantity, Result, call, steps,
};

impl Local {
    fn on_axis<T: Clone + Send + 'static>(
        &self,
        axis: usize,
        job: impl FnOnce(&mut Session, &Binding) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let binding = self.gate().axes[axis].clone();
        let job = move |session: &mut Session| {
            job(session, &binding).map_err(|error| error.on_axis(&binding.info.name))
        };
        self.gate().axes[axis].mailbox.ask(job).wait()
    }

    /// Stops those of `axes` that `worker` has, and gives where they came to rest.
    fn stop_on(
        &self,
        worker: &Worker,
        order: Order,
        axes: &[usize],
        is_total: bool,
    ) -> Pending<Positions> {
        let gate = self.gate();
        let own = axes.iter().map(|axis| gate.axes[*axis].clone());
        let own: Vec<Arc<Binding>> =
            own.filter(|b| b.info.controller == worker.info.name).collect();
        let (promise, rest) = Pending::new(&self.clock);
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
        let info =
            &self.info().axes[self.info().require_real(axis, "give it an offset, or declare")?];
        let (position, in_use) = (info.place(info.parse(position)?)?, self.gate().is_in_use(axis));
        self.on_axis(axis, move |session, Binding { info, index, is_guarded, .. }| {
            session.confirmed_state(*index)?;
            if *is_guarded && session.axis(*index).trust() == Trust::Trusted {
                return Err(ErrorKind::OutOfBounds.error(
                    format!("setting its position would shift its limits and zones; `offset {}=POSITION` \
                     keeps them in place, or if they are meant to shift, set it by the controller's \
                     address", info.name),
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
        self.info().require_real(axis, "accept")?;
        let (found, shift) =
            self.on_axis(axis, move |session, Binding { info, index, is_guarded, .. }| {
                let known = session.axis(*index);
                let before = known.counts().filter(|_| known.trust() == Trust::Trusted);
                let is_relied_on = known.is_guarded() && known.trust() == Trust::Trusted;
                if counts.is_some() && is_relied_on && !is_guarded {
                    log::warn!(
                        "a rig file's limits and zones for axis {} shift with it",
                        info.name
                    );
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
                // A lost counter that can only be zeroed starts from a new place, unknown to us.
                let is_unknown = session.description.axes[*index].only_zeroes && counts.is_some();
                let shift = before.map(|before| found - before).or((!is_unknown).then_some(0.0));
                Ok((info.position(found), shift))
            })?;
        // Marks are places, so they follow a counter that is loaded with another number.
        self.change_kept(|gate, kept| {
            let AxisInfo { name, channel, .. } = &gate.rig.axes[axis];
            let mut lost = Vec::new();
            for (mark, place) in &mut kept_for(&gate.rig, kept, axis).marks {
                match (place.get_mut(channel).filter(|_| counts.is_some()), shift) {
                    (Some(counts), Some(shift)) => *counts += shift,
                    (Some(_), None) => lost.push(mark.clone()),
                    (None, _) => {}
                }
            }
            for mark in lost {
                log::warn!(
                    "the mark `{mark}` counted from the lost origin of {name}, so it is gone"
                );
                forget_mark(kept, &mark);
            }
            Ok(())
        })?;
        Ok(found)
    }

    /// Reads the real axes that a call needs, one after another, and has the virtual ones combined.
    fn each<T: Clone>(
        &self,
        axes: Option<&[String]>,
        read: impl Fn(usize) -> Result<T>,
        combine: impl Fn(&AxisInfo, &Combination, &[T]) -> T,
    ) -> Result<ByAxis<T>> {
        let (rig, axes) = (self.info(), self.info().chosen_axes(axes)?);
        let real = rig.all_real_axes(axes.iter().copied()).into_iter();
        let real = real.map(|axis| Ok((&rig.axes[axis].name, read(axis)?)));
        let real = real.collect::<Result<ByAxis<T>>>()?;
        let value = |info: &AxisInfo| {
            let Some(along) = &info.along else { return real[&info.name].clone() };
            let parts = along.axes.iter().map(|(name, _)| real[name].clone());
            combine(info, along, &Vec::from_iter(parts))
        };
        Ok(axes.iter().map(|axis| &rig.axes[*axis]).map(|info| (&info.name, value(info))).collect())
    }

    /// What planning needs to know about an axis.
    pub(in crate::rig) fn snapshot(&self, axis: usize) -> Result<AxisSnapshot> {
        let snapshot = self.gate().snapshots(&[axis])?.pop();
        snapshot.ok_or_else(|| ErrorKind::BadReply.error("no position was reported"))
    }

    pub fn start_move(&self, request: &Move) -> Result<Pending<Positions>> {
        let gate = self.gate();
        let resolved = request.resolve(&gate.rig)?;
        let axes = Vec::from_iter(resolved.targets.iter().map(|target| target.axis));
        let combined =
            axes.iter().map(|axis| &gate.rig.axes[*axis]).find(|own| own.along.is_some());
        let started = gate.start_move(resolved).map_err(|error| match combined {
            Some(info) if error.axis().is_some() => {
                error.within(format_args!("moving {}", info.name))
            }
            _ => error,
        })?;
        Ok(started.map(move |reached| Ok(gate.rig.positions_of(&axes, &reached?))))
    }

    pub fn start_stop(&self, axes: Option<&[usize]>) -> Pending<Positions> {
        let (order, gate) = (Order::next(), self.gate());
        let named = axes.map_or_else(|| Vec::from_iter(0..gate.rig.axes.len()), <[_]>::to_vec);
        let chosen = &gate.rig.all_real_axes(named.iter().copied());
        let stop = |worker: &Arc<Worker>| self.stop_on(worker, order, chosen, axes.is_none());
        let rests = Vec::from_iter(self.workers.iter().map(stop));
        let jobs = gate.cancel_jobs(order, axes.map(|_| &chosen[..]));
        steps::spawn(&self.clock, async move {
            // One controller's failure is reported only when the others are at rest.
            let (mut positions, mut failures) = (Positions::default(), Vec::new());
            for rest in rests {
                match rest.outcome().await {
                    Ok(rest) => positions.extend(rest),
                    Err(failure) => failures.push(failure),
                }
            }
            jobs.await;
            failures
                .into_iter()
                .reduce(Error::and)
                .map_or(Ok(gate.rig.positions_of(&named, &positions)), Err)
        })
    }
}

impl Perform for call::ReadPositions {
    fn perform(self, rig: &Arc<Local>) -> Result<Positions> {
        let (axes, gate) = (rig.info().chosen_axes(self.axes.as_deref())?, rig.gate());
        let read = gate.read_each(&gate.rig.all_real_axes(axes.clone()), |session, bindings| {
            let counts = session.positions(&Vec::from_iter(bindings.iter().map(|b| b.index)))?;
            let named = |(axis, counts): (&Arc<Binding>, f64)| {
                (axis.info.name.clone(), axis.info.position(counts))
            };
            Ok(bindings.iter().zip(counts).map(named).collect())
        });
        Ok(gate.rig.positions_of(&axes, &read.wait()?.into_iter().collect()))
    }
}

impl Perform for call::ReadStatus {
    fn perform(self, rig: &Arc<Local>) -> Result<ByAxis<AxisStatus>> {
        let read = |axis: usize| {
            let binding = rig.gate().axes[axis].clone();
            let read = rig.gate().axes[axis].mailbox.read(move |session| binding.status(session));
            read.wait().map_err(|error| error.on_axis(&rig.info().axes[axis].name))
        };
        rig.each(self.axes.as_deref(), read, |info, _, real| info.combined_status(real))
    }
}

impl Perform for call::ReadProfile {
    fn perform(self, rig: &Arc<Local>) -> Result<ByAxis<Profile>> {
        let read = |axis| Ok(rig.snapshot(axis)?.profile);
        rig.each(self.axes.as_deref(), read, |_, along, real| along.profile(real))
    }
}

impl Start for call::MoveAxes {
    fn start(self, rig: &Arc<Local>) -> Result<Pending<Positions>> {
        let mut request = Move::new();
        for (axis, text) in self.to.iter() {
            request = request.to(axis, rig.info().axis(axis)?.parse(text)?);
        }
        for (axis, text) in self.by.iter() {
            request = request.by(axis, rig.info().axis(axis)?.parse(text)?);
        }
        // Beside `100um`, a bare speed must not be taken for millimetres.
        let units = request.targets.iter().map(|target| {
            let default = rig.info().axis(&target.axis).ok()?.default_unit;
            default.filter(|unit| *unit == target.quantity.unit)
        });
        let unit = units.reduce(|one, other| one.filter(|_| one == other)).flatten();
        if !self.speed.is_empty() {
            request.speed = Some(Quantity::parse_speed(&self.speed, unit)?);
        }
        request.is_straight = self.straight;
        rig.start_move(&request)
    }
}

impl Start for call::Home {
    fn start(self, rig: &Arc<Local>) -> Result<Pending<Positions>> {
        let axes = rig.info().axis_indices(self.axes)?;
        axes.iter().try_for_each(|axis| rig.info().require_real(*axis, "home").map(drop))?;
        rig.gate().start(Request::Home(axes, self.force.into()))
    }
}

impl Start for call::Jog {
    fn start(self, rig: &Arc<Local>) -> Result<Pending<Positions>> {
        let axis = rig.info().axis_index(&self.axis)?;
        let info = &rig.info().axes[axis];
        let speed = Quantity::parse_speed(&self.speed, info.default_unit);
        let velocity = info.distance(speed.map_err(|error| error.on_axis(&info.name))?)?;
        if velocity == 0.0 {
            let why = "a jog needs a speed other than zero";
            return Err(ErrorKind::Invalid.error(why).on_axis(&info.name));
        }
        let gate = rig.gate();
        let jog = match (&gate.rig.real_axes(axis)[..], &info.along) {
            (&[real], along) => {
                let share = along.iter().flat_map(|own| own.axes.iter()).next();
                gate.start(Request::Jog(real, velocity * share.map_or(1.0, |(_, share)| *share)))?
            }
            _ => gate.start_straight_jog(axis, velocity)?,
        };
        // Being stopped is how a jog is meant to end.
        Ok(jog.map(move |ended| {
            let real =
                ended.or_else(|error| match (error.kind(), error.axis().zip(error.position())) {
                    (ErrorKind::Stopped, Some(rest)) => {
                        let ends = gate.axes.iter().filter_map(|own| {
                            Some((&*own.info.name, own.info.position((*own.ended_at.lock())?)))
                        });
                        Ok(ends.chain([rest]).collect())
                    }
                    _ => Err(error.clone()),
                });
            Ok(gate.rig.positions_of(&[axis], &real?))
        }))
    }
}

impl Perform for call::SetPosition {
    fn perform(self, rig: &Arc<Local>) -> Result<Position> {
        let axis = rig.info().axis_index(&self.axis)?;
        rig.declare_position(axis, Some(rig.check_position(axis, &self.position)?))
    }
}

impl Perform for call::SetPositions {
    fn perform(self, rig: &Arc<Local>) -> Result<Positions> {
        let axes = rig.info().axis_indices(self.to.iter().map(|(axis, _)| axis))?;
        let check =
            |(axis, (_, to)): (usize, (_, String))| Ok((axis, rig.check_position(axis, &to)?));
        let checked = axes.into_iter().zip(self.to).map(check).collect::<Result<Vec<_>>>()?;
        let declare = |(done, (axis, counts))| {
            let found = rig.declare_position(axis, Some(counts));
            let found =
                found.map_err(|error| if done > 0 { error.after_motion() } else { error })?;
            Ok((&rig.info().axes[axis].name, found))
        };
        checked.into_iter().enumerate().map(declare).collect()
    }
}

impl Perform for call::AcceptPosition {
    fn perform(self, rig: &Arc<Local>) -> Result<Position> {
        rig.declare_position(rig.info().axis_index(&self.axis)?, None)
    }
}
