//! Visiting the points of a list.

use std::fmt;
use std::path::PathBuf;
use std::time::Duration;

use leadscrew_protocol::text;

use super::focus::Focus;
use super::forecast::Forecast;
use super::log::Log;
use super::stopper::{GLANCE, Stopper};
use super::{COORDINATES, Point, PositionList, order, svg};
use crate::ErrorKind::{Invalid, OffTarget, Stopped};
use crate::{Axis, Move, Positions, Profile, Quantity, Result, Rig, Sequence, Trigger, um};

/// How to go through a list.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct RunOptions {
    /// Pairs of `x`, `y` or `z` and the rig's axis for it, where that has another name.
    pub axes: Vec<(String, String)>,
    /// How long to wait on arriving at each point.
    pub dwell: Duration,
    /// Whether to reorder the points by travel time.
    pub fastest: bool,
    /// A new file that records each point once it is done.
    pub log: Option<PathBuf>,
    /// Whether `log` exists, and its points are to be skipped.
    pub resume: bool,
    /// Whether to load the points into the controller as a hardware sequence.
    pub sequence: bool,
}

/// The rig is at a point, and has dwelt there.
#[derive(Debug)]
#[non_exhaustive]
pub struct Visit<'a> {
    /// The point.
    pub point: &'a Point,
    /// Its place in the list as given, from 0.
    pub index: usize,
    /// The x, y and z reached, in micrometres, where the point has them.
    pub reached: [Option<f64>; 3],
    /// How many points have been reached, with this one and those of a resumed log.
    pub done: usize,
    /// How long the rest should take: as predicted, corrected by the pace so far.
    pub time_left: Duration,
}

/// A route through a list on a rig.
pub struct Run {
    rig: Rig,
    list: PositionList,
    options: RunOptions,
    /// The axes for the coordinates that the list uses.
    axes: [Option<Axis>; 3],
    /// The indices of the points still to visit.
    route: Vec<usize>,
    log: Option<Log>,
    /// The axis and the height that the first move of a resumed run restores.
    refocus: Option<(Axis, Quantity)>,
    stopper: Stopper,
}

impl Run {
    /// Finds the axes, orders the points and reads a log to resume. Nothing moves or is written.
    pub fn new(rig: &Rig, list: PositionList, options: RunOptions) -> Result<Self> {
        if let Some((name, _)) = options.axes.iter().find(|pair| !COORDINATES.contains(&&*pair.0)) {
            return Err(Invalid.error(text::unknown("coordinate", name, COORDINATES)));
        }
        if list.0.is_empty() {
            return Err(Invalid.error("the list has no points"));
        }
        let (mut axes, mut profiles) = ([None, None, None], [Profile::default(); 3]);
        for (i, name) in COORDINATES.into_iter().enumerate() {
            if list.0.iter().any(|point| point.coordinates()[i].is_some()) {
                let renamed = options.axes.iter().find(|pair| pair.0 == name);
                let axis = rig.axis(renamed.map_or(name, |pair| &pair.1)).map_err(|error| {
                    error.within(format_args!(
                        "the list's {name} needs an axis (--axis {name}=NAME)"
                    ))
                })?;
                profiles[i] = axis.profile()?;
                if profiles[i].speed.is_none() {
                    log::warn!(
                        "axis {} tells no speed, so predictions leave out its travel",
                        axis.name()
                    );
                }
                axes[i] = Some(axis);
            }
        }
        let log = match &options.log {
            None if options.resume => return Err(Invalid.error("resuming needs the run's log")),
            path => {
                path.as_ref().map(|path| Log::inspect(path, &list, options.resume)).transpose()?
            }
        };
        let mut route = match options.fastest {
            true => order::fastest(&list.0, profiles)?,
            false => (0..list.0.len()).collect(),
        };
        route.retain(|index| !log.as_ref().is_some_and(|log| log.done[*index]));
        let (rig, stopper) = (rig.clone(), Stopper::default());
        let mut run = Self { rig, list, options, axes, route, log, refocus: None, stopper };
        let leaves_it_out =
            |focus: &Focus| run.points().take(1).any(|p| !run.gives(p, &focus.axis));
        if let Some(focus) = run.focus().filter(|focus| run.options.resume && leaves_it_out(focus))
        {
            run.refocus = focus.to_restore()?.map(|height| (focus.axis, height));
        }
        run.axes.iter().flatten().try_for_each(|axis| run.warn_of_travel(axis))?;
        Ok(run)
    }

    /// A hardware sequence never retracts, and a run with no log cannot be resumed.
    fn focus(&self) -> Option<Focus> {
        let log = self.options.log.as_ref().filter(|_| !self.options.sequence)?;
        Focus::of(&self.rig, log, self.axes.iter().flatten())
    }

    fn gives(&self, point: &Point, axis: &Axis) -> bool {
        self.targets(point).any(|(own, _)| own.name() == axis.name())
    }

    /// A stage's travel is nominal, and counts from home, so it refuses nothing.
    fn warn_of_travel(&self, axis: &Axis) -> Result<()> {
        let info = axis.info();
        let is_beyond = |(own, to): (&Axis, Quantity)| {
            own.name() == info.name && info.place(to).is_ok_and(|to| !info.travel.contains(to))
        };
        let points = self.points().filter(|_| info.travel.is_bounded() && !info.shortest);
        let mut beyond = points.filter(|point| self.targets(point).any(is_beyond));
        if let Some(first) = beyond.next()
            && axis.status()?.homed == Some(true)
        {
            let (count, (low, high)) = (1 + beyond.count(), info.travel.ends());
            let (low, high) = (info.show(low), info.show(high));
            let why = format!(
                "it is beyond the stage's travel, {low} to {high} (points beyond it: {count}), \
                 unless the position has been set since homing"
            );
            log::warn!("{}", first.blame(Invalid.error(why).on_axis(&info.name)));
        }
        Ok(())
    }

    /// The points still to visit, in order.
    pub fn points(&self) -> impl ExactSizeIterator<Item = &Point> + Clone {
        self.route.iter().map(|index| &self.list.0[*index])
    }

    /// A handle that stops this run.
    pub fn stopper(&self) -> Stopper {
        self.stopper.clone()
    }

    /// The route seen from above, with the limits and zones, as SVG. It need not pass its check.
    pub fn to_svg(&self) -> String {
        let axes = self.axes.each_ref().map(|axis| axis.as_ref().map(Axis::info));
        svg::draw(self.rig.info(), axes, &self.points().collect::<Vec<_>>())
    }

    /// Checks the whole route from where the axes are, and returns how long it should take.
    pub fn check(&self) -> Result<Duration> {
        Ok(self.forecast(&self.motion_times()?)?.time_left())
    }

    /// Checks the route, and returns the seconds of motion that lead to each point.
    fn motion_times(&self) -> Result<Vec<f64>> {
        let (is_sequence, count) = (self.options.sequence, self.route.len());
        if is_sequence {
            self.check_sequence()?;
        }
        // A stray trigger would take a hardware sequence from its last point to its first.
        let points = self.points().chain(self.points().take(is_sequence.into()));
        let blame = |step: usize, error| self.list.0[self.route[step % count]].blame(error);
        let requests = points.enumerate().map(|(step, point)| self.request(step, point));
        let mut times = self.rig.time_each(requests, is_sequence, blame)?;
        times.truncate(count);
        Ok(times)
    }

    fn forecast(&self, motion: &[f64]) -> Result<Forecast> {
        let extra = self.options.dwell.as_secs_f64() + self.talking_time()?.as_secs_f64();
        Ok(Forecast::new(motion.iter().map(|seconds| seconds + extra).collect()))
    }

    /// Checks the route, then visits each point and calls `at_point` there. A point is logged once
    /// that has succeeded, so a resumed run repeats the point at which this one was cut off.
    pub fn execute(self, mut at_point: impl FnMut(&Visit<'_>) -> Result<()>) -> Result<()> {
        let _claim = self.rig.claim(self.axes.iter().flatten().map(Axis::name))?;
        let motion = self.motion_times()?;
        let mut forecast = self.forecast(&motion)?;
        let log = self.log.as_ref().map(|log| log.open().map(|file| (log, file))).transpose();
        let log = log.map_err(|error| Invalid.error(error.to_string()))?;
        let (start, mut loaded, mut has_moved) = (self.rig.now(), None, false);
        let mut focus = self.focus();
        let outcome = self.route.iter().enumerate().try_for_each(|(step, &index)| {
            let point = &self.list.0[index];
            let mut visit = || {
                self.stopper.check()?;
                let positions = match self.options.sequence {
                    true => self.step_sequence(point, motion[step], &mut loaded)?,
                    false => self.go_to(step, point, focus.as_mut())?,
                };
                has_moved = true;
                let reached = [0, 1, 2].map(|i| {
                    point.coordinates()[i]?;
                    Some(positions.get(self.axes[i].as_ref()?.name())?.value)
                });
                let arrival = self.rig.now() - start;
                self.pause(self.options.dwell)?;
                let left = self.route.len() - step - 1;
                let time_left = forecast.reach(self.rig.now());
                at_point(&Visit {
                    point,
                    index,
                    reached,
                    done: self.list.0.len() - left,
                    time_left,
                })?;
                log.iter()
                    .try_for_each(|(log, file)| log.append(file, (index, point), reached, arrival))
            };
            // A refusal would tell the caller that nothing has moved.
            visit().map_err(|error| match error.kind().is_refusal() && has_moved {
                true => point.blame(Stopped.error(error.to_string())),
                false => point.blame(error),
            })
        });
        focus.iter_mut().filter(|_| outcome.is_ok()).for_each(Focus::forget);
        outcome.and(loaded.as_ref().map_or(Ok(()), Sequence::disarm))
    }

    fn go_to(
        &self,
        step: usize,
        point: &Point,
        mut focus: Option<&mut Focus>,
    ) -> Result<Positions> {
        match &mut focus {
            Some(focus) if self.gives(point, &focus.axis) => focus.forget(),
            Some(focus) => focus.note(self.refocus(step).map(|(_, height)| height))?,
            None => {}
        }
        let moved = self.stopper.wait(self.rig.start_move(&self.request(step, point))?);
        moved.inspect_err(|_| focus.into_iter().for_each(Focus::note_failure))
    }

    fn refocus(&self, step: usize) -> Option<(&Axis, Quantity)> {
        self.refocus.as_ref().filter(|_| step == 0).map(|(axis, height)| (axis, *height))
    }

    fn targets(&self, point: &Point) -> impl Iterator<Item = (&Axis, Quantity)> {
        let pairs = self.axes.iter().zip(point.coordinates());
        pairs.filter_map(|(axis, value)| Some((axis.as_ref()?, um(value?))))
    }

    fn request(&self, step: usize, point: &Point) -> Move {
        let targets = self.targets(point).chain(self.refocus(step));
        targets.fold(Move::new(), |request, (axis, to)| request.to(axis.name(), to))
    }

    /// What starting and confirming a move add to its motion: about one and a half readings of
    /// each axis. A sequence reads each once, and loading and triggering take two and a half more.
    fn talking_time(&self) -> Result<Duration> {
        let start = self.rig.now();
        self.axes.iter().flatten().try_for_each(|axis| axis.status().map(drop))?;
        let count = self.axes.iter().flatten().count() as f64;
        let readings = if self.options.sequence { 1.0 + 2.5 / count } else { 1.5 };
        Ok((self.rig.now() - start).mul_f64(readings))
    }

    fn pause(&self, span: Duration) -> Result<()> {
        self.stopper.pause(&self.rig, span)
    }
}

impl fmt::Debug for Run {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Run")
            .field("rig", &self.rig)
            .field("options", &self.options)
            .finish_non_exhaustive()
    }
}

/// Hardware sequences, which the run steps through by software triggers.
impl Run {
    fn check_sequence(&self) -> Result<()> {
        let mut owners = self.axes.iter().flatten().map(|axis| &axis.info().controller);
        let first = owners.next();
        if owners.any(|owner| Some(owner) != first) {
            return Err(Invalid.error("a hardware sequence needs axes of one controller"));
        }
        for axis in self.axes.iter().flatten() {
            let most = self.rig.controller(&axis.info().controller)?.info().sequence_capacity;
            if most < self.route.len() {
                let why =
                    format!("its controller holds hardware sequences of {most} points at most");
                return Err(Invalid.error(why).on_axis(axis.name()));
            }
        }
        let count = self.axes.iter().flatten().count();
        match self.points().find(|point| self.targets(point).count() != count) {
            Some(odd) => Err(odd
                .blame(Invalid.error("a hardware sequence needs every coordinate at every point"))),
            None => Ok(()),
        }
    }

    fn step_sequence(
        &self,
        point: &Point,
        seconds: f64,
        loaded: &mut Option<Sequence>,
    ) -> Result<Positions> {
        let sequence = match loaded {
            Some(sequence) => sequence,
            None => {
                let names: Vec<_> = self.axes.iter().flatten().map(Axis::name).collect();
                let values = |point| self.targets(point).map(|target| target.1).collect();
                let points: Vec<_> = self.points().map(values).collect();
                let sequence = loaded.insert(self.rig.sequence(&names, &points)?);
                sequence.arm(Trigger::Software)?;
                sequence
            }
        };
        let deadline = self.rig.now().as_secs_f64() + 2.0 * seconds + 3.0;
        let travel = || self.pause(Duration::from_secs_f64(seconds.min(1e9)));
        let arrival = sequence.trigger().and_then(|()| travel());
        arrival.and_then(|()| self.await_arrival(point, deadline)).inspect_err(|_| {
            let _ = self.rig.stop();
        })
    }

    fn await_arrival(&self, point: &Point, deadline: f64) -> Result<Positions> {
        let mut is_late = false;
        let arrive = |(axis, to): (&Axis, Quantity)| loop {
            let (info, status) = (axis.info(), axis.status()?);
            let miss = (status.position.value - to.value).abs();
            // The controller's own tolerance may have been widened since the rig was opened.
            let is_near = |tolerance: f64| miss <= tolerance + info.resolution / 2.0;
            if !status.moving && (is_near(info.tolerance) || is_near(axis.snapshot()?.tolerance)) {
                // The time of travel has allowed for settling, unless the axis was late.
                self.pause(Duration::from_secs_f64(if is_late { info.settle } else { 0.0 }))?;
                return Ok((info.name.clone(), status.position));
            }
            if self.rig.now().as_secs_f64() > deadline {
                let error = OffTarget.error(format!("the sequence did not bring it to {to}"));
                return Err(info.blame(error, Some(status.position.counts)));
            }
            is_late = true;
            self.pause(GLANCE)?;
        };
        self.targets(point).map(arrive).collect()
    }
}
