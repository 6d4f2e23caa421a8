//! Moves, jogs, homing and stops: reading where things stand, planning, and setting off.

use super::Local;
use crate::axis::Goal;
use crate::controller::{Order, Session};
use crate::rig::backend::Axes;
use crate::rig::journey::Journey;
use crate::rig::route::{Hop, Planner, Route, Standing};
use crate::{
    AxisInfo, AxisStatus, ErrorKind, Move, Pending, Position, Positions, Quantity, Result, Span,
};

impl Local {
    /// Runs `job` on every controller concerned at once, and returns its values in the order of `axes`.
    fn per_controller<T: Clone + Send + 'static>(
        &self,
        axes: &[usize],
        job: impl Fn(&mut Session, &[usize]) -> Result<Vec<T>> + Clone + Send + 'static,
    ) -> Result<Vec<T>> {
        let mut asked = Vec::new();
        for station in &self.stations {
            let own = (0..axes.len())
                .filter(|place| self.axes[axes[*place]].info.controller == station.info.name);
            let places: Vec<_> = own.collect();
            let (indices, job): (Vec<_>, _) =
                (places.iter().map(|place| self.axes[axes[*place]].index).collect(), job.clone());
            if !places.is_empty() {
                asked.push((places, station.mailbox.read(move |session| job(session, &indices))));
            }
        }
        let mut values = Vec::new();
        for (places, pending) in asked {
            let first = &self.axes[axes[places[0]]].info.name;
            values.extend(
                places.into_iter().zip(pending.wait().map_err(|error| error.on_axis(first))?),
            );
        }
        values.sort_by_key(|(place, _)| *place);
        Ok(values.into_iter().map(|(_, value)| value).collect())
    }

    fn on_axis<T: Clone + Send + 'static>(
        &self,
        axis: usize,
        job: impl FnOnce(&mut Session, usize, &AxisInfo) -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let (info, index) = (self.axes[axis].info.clone(), self.axes[axis].index);
        let job = move |session: &mut Session| {
            job(session, index, &info).map_err(|error| error.on_axis(&info.name))
        };
        self.axes[axis].mailbox.ask(job).wait()
    }

    pub(super) fn survey(&self, axes: &[usize], confirm: bool) -> Result<Vec<Standing>> {
        // Taken first: a move that ends during the survey must still count.
        let sweeps = self.sweeps.lock().clone();
        let surveys =
            self.per_controller(axes, move |session, indices| session.survey(indices, confirm))?;
        let mut standings = vec![Standing::default(); self.axes.len()];
        for (&axis, survey) in axes.iter().zip(surveys) {
            let info = &self.info.axes[axis];
            standings[axis] = Standing {
                position: info.value_at(survey.counts),
                sweep: sweeps
                    .iter()
                    .filter(|sweep| sweep.1 == axis)
                    .map(|sweep| sweep.2)
                    .reduce(Span::hull),
                setpoint: survey.setpoint.map(|counts| info.value_at(counts)),
                unhomed: survey.homed == Some(false),
                untrusted: !survey.trusted,
                range: survey.range.map(|range| {
                    Span::between(info.value_at(*range.start()), info.value_at(*range.end()))
                }),
                profile: survey.profile.scaled(info.step),
            };
        }
        Ok(standings)
    }

    /// Surveys `axes` and any that are coupled to them, plans, and sets off.
    fn set_off(
        &self,
        axes: &[usize],
        confirm: bool,
        plan: impl FnOnce(&mut Planner<'_>) -> Result<(Goal, Route)>,
    ) -> Result<Pending<Positions>> {
        let order = Order::next();
        let mut needed = self.info.coupled_axes();
        let coupled = axes.iter().any(|axis| needed.contains(axis));
        let _planning = coupled.then(|| self.planning.lock());
        needed.retain(|axis| coupled && !axes.contains(axis));
        needed.extend(axes);

        let mut standings = self.survey(&needed, confirm || coupled)?;
        let (goal, route) = plan(&mut Planner { rig: &self.info, standings: &mut standings })?;
        for &axis in axes.iter().filter(|axis| standings[**axis].unhomed && goal != Goal::Home) {
            let mut warned = self.warned.lock();
            if !warned.contains(&axis) {
                warned.push(axis);
                let name = &self.info.axes[axis].name;
                log::warn!("axis {name} is not homed: it counts from where it stood at power-up");
            }
        }

        self.sweeps.lock().extend(route.sweeps.iter().map(|&(axis, span)| (order, axis, span)));
        let sweeps = self.sweeps.clone();
        let journey = Journey::start(&self.axes, &self.clock, order, goal, route.legs);
        // The sweeps go before the caller hears, or its next move would be checked against them.
        Ok(journey.map(move |result| {
            sweeps.lock().retain(|sweep| sweep.0 != order);
            result
        }))
    }
}

impl Axes for Local {
    fn positions(&self, axes: &[usize]) -> Result<Positions> {
        let counts = self.per_controller(axes, |session, indices| session.positions(indices))?;
        let axes = axes.iter().map(|axis| &self.info.axes[*axis]);
        Ok(axes.zip(counts).map(|(axis, counts)| (&axis.name, axis.position(counts))).collect())
    }

    fn status(&self, axis: usize) -> Result<AxisStatus> {
        let (own, info) = (&self.axes[axis], &self.info.axes[axis]);
        let index = own.index;
        let read = own
            .mailbox
            .read(move |session| Ok((session.state(index)?, session.track(index).untrusted)));
        let (state, untrusted) = read.wait().map_err(|error| error.on_axis(&info.name))?;
        Ok(info.status(&state, !untrusted))
    }

    fn standings(&self, axes: &[usize]) -> Result<Vec<Standing>> {
        self.survey(axes, true)
    }

    fn start_move(&self, request: &Move) -> Result<Pending<Positions>> {
        let targets = &request.resolve(&self.info)?;
        let axes: Vec<_> = targets.iter().map(|target| target.axis).collect();
        let builds_on_reading = targets.iter().any(|target| {
            let info = &self.info.axes[target.axis];
            target.relative
                || info.shortest
                || info.backlash != 0.0
                || !info.limits.contains(target.value)
        });
        let journey = self.set_off(&axes, builds_on_reading, |planner| {
            Ok((Goal::Reach, planner.plan(targets)?))
        })?;
        let names: Vec<_> = axes.iter().map(|axis| self.info.axes[*axis].name.clone()).collect();
        Ok(journey.map(|reached| Ok(reached?.only(names))))
    }

    fn start_home(&self, axes: &[usize]) -> Result<Pending<Positions>> {
        self.set_off(axes, false, |planner| {
            let mut route = Route::default();
            for &axis in axes {
                planner.check_home(axis)?;
                // Where it will end is not known, so later axes are judged without it.
                planner.standings[axis].untrusted = true;
                route.legs.push(vec![Hop { axis, to: 0.0, speed: None, is_approach: false }]);
                route.sweeps.push((axis, Span::default()));
            }
            Ok((Goal::Home, route))
        })
    }

    fn start_jog(&self, axis: usize, velocity: Quantity) -> Result<Pending<Positions>> {
        let velocity = self.info.axes[axis].distance(velocity)?;
        let journey = self.set_off(&[axis], self.info.guards(axis), |planner| {
            let here = planner.standings[axis].position;
            Ok(planner.plan_jog(axis, velocity)?.map(|route| (Goal::Reach, route)).unwrap_or_else(
                || {
                    let legs = vec![vec![Hop {
                        axis,
                        to: 0.0,
                        speed: Some(velocity),
                        is_approach: false,
                    }]];
                    let sweeps = vec![(axis, Span::between(here, velocity * f64::INFINITY))];
                    (Goal::Run, Route { legs, sweeps, ..Route::default() })
                },
            ))
        })?;
        // Being stopped is how a jog is meant to end.
        Ok(journey.map(|result| {
            result.or_else(|error| match (error.kind(), error.axis().zip(error.position())) {
                (ErrorKind::Stopped, Some(rest)) => Ok([rest].into_iter().collect()),
                _ => Err(error.clone()),
            })
        }))
    }

    fn start_stop(&self, axes: Option<&[usize]>) -> Pending<Positions> {
        let order = Order::next();
        let all: Vec<_> = (0..self.axes.len()).collect();
        for axis in axes.unwrap_or_default().iter().map(|axis| &self.axes[*axis]) {
            axis.mailbox.stops.stop(Some(axis.index), order);
        }
        let whole = self.stations.iter().filter(|_| axes.is_none());
        let aborts: Vec<_> = whole.map(|station| station.mailbox.stop_everything(order)).collect();
        let hops = axes.unwrap_or(&all).iter().map(|&axis| Hop {
            axis,
            to: 0.0,
            speed: None,
            is_approach: false,
        });
        let leg: Vec<_> = hops.collect();
        let rest = Journey::start(
            &self.axes,
            &self.clock,
            order,
            Goal::Rest,
            Vec::from_iter((!leg.is_empty()).then_some(leg)),
        );
        aborts.into_iter().fold(rest.on_cancel(|| {}), Pending::and)
    }

    fn set_position(&self, axis: usize, position: Option<Quantity>) -> Result<Position> {
        let position = position.map(|position| self.info.axes[axis].place(position)).transpose()?;
        let guarded = self.info.guards(axis);
        self.on_axis(axis, move |session, index, info| {
            let counts = session.confirmed_state(index)?.counts;
            let Some(position) = position else {
                session.track(index).untrusted = false;
                return Ok(info.position(counts));
            };
            if guarded && !session.track(index).untrusted {
                return Err(ErrorKind::OutOfBounds.error(
                    "setting its position would shift its limits and zones; change its offset in \
                     the rig file instead, or address the controller directly",
                ));
            }
            if !info.range.contains(position) {
                return Err(ErrorKind::Invalid
                    .error(format!("{} does not fit the controller", info.show(position))));
            }
            Ok(info.position(session.set_position(index, info.to_counts(position))?))
        })
    }
}
