//! Visiting the points of a list.

mod check;
mod execution;
mod flight;
mod parts;
mod rows;
mod schedule;
mod sequence;

use std::fmt;
use std::path::PathBuf;
use std::time::Duration;

use indexmap::IndexSet;
use leadscrew_protocol::text;

use self::execution::Execution;
use self::flight::Flying;
pub use self::flight::{Continuous, Flight, SpeedLimit};
use self::parts::{Setup, Setups};
use self::schedule::Schedule;
use super::focus::Focus;
use super::log::{Log, unix_time};
use super::{COORDINATES, Point, PositionList, Stopper, order, svg};
use crate::ErrorKind::Invalid;
use crate::{Axis, Error, Move, Profile, Quantity, Result, Rig, um};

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
    /// Crosses each straight, evenly spaced row of points without stopping.
    pub continuous: Option<Continuous>,
    /// The shutter to open for the exposure of each point's channel.
    pub shutter: Option<String>,
}

/// The rig is at a point and has dwelt there, or in a continuous run is passing it.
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
    /// When the stage arrived or passed, from the start of the run.
    pub time: Duration,
    /// How long ago it passed, since a continuous run does not wait. At a stop it is zero.
    pub late: Duration,
    /// The channel's exposure, or else how long the shutter is open.
    pub exposure: Option<Duration>,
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
    setups: Setups,
    flying: Option<Flying>,
    /// Each axis that it moves, and the offset under which it was planned.
    offsets: Vec<(Axis, f64)>,
    log: Option<Log>,
    /// The axis and the height that the first move of a resumed run restores.
    refocus: Option<(Axis, Quantity)>,
    stopper: Stopper,
}

impl Run {
    /// Whether any of its points has an exposure.
    #[doc(hidden)]
    pub fn opens_shutters(&self) -> bool {
        self.setups.has_lights()
    }

    /// Finds the axes, orders the points and reads a log to resume. Nothing moves or is written.
    pub fn new(rig: &Rig, list: PositionList, options: RunOptions) -> Result<Self> {
        if let Some((name, _)) = options.axes.iter().find(|pair| !COORDINATES.contains(&&*pair.0)) {
            return Err(Invalid.error(text::unknown("coordinate", name, COORDINATES)));
        }
        if list.0.is_empty() {
            return Err(Invalid.error("the list has no points"));
        }
        rig.refresh_info()?;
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
        let setups = Setups::new(rig, &list.0, options.shutter.as_deref())?;
        let own = Vec::from_iter(axes.iter().flatten().map(Axis::info));
        let others = Vec::from_iter(setups.axes.iter().map(Axis::info));
        let inspect = |path: &PathBuf| Log::inspect(path, &list, options.resume, &own, &others);
        let log = match &options.log {
            None if options.resume => return Err(Invalid.error("resuming needs the run's log")),
            path => path.as_ref().map(inspect).transpose()?,
        };
        let mut run = Self {
            rig: rig.clone(),
            list,
            options,
            axes,
            route: Vec::new(),
            setups,
            flying: None,
            offsets: Vec::new(),
            log,
            refocus: None,
            stopper: Stopper::default(),
        };
        run.lay_route(profiles)?;
        let leaves_it_out = |focus: &Focus| !run.route.is_empty() && !run.gives(0, &focus.axis);
        if let Some(focus) = run.focus().filter(|focus| run.options.resume && leaves_it_out(focus))
        {
            run.refocus = focus.to_restore()?.map(|height| (focus.axis, height));
        }
        let moved = run.moved().chain(run.refocus(0).map(|(axis, _)| axis));
        run.offsets = moved.map(|axis| (axis.clone(), axis.info().user_offset)).collect();
        run.moved().try_for_each(|axis| run.warn_of_travel(axis))?;
        Ok(run)
    }

    fn lay_route(&mut self, profiles: [Profile; 3]) -> Result<()> {
        let mut route = match (&self.options.continuous, self.options.fastest) {
            (Some(how), _) => return self.lay_rows(how.clone(), profiles),
            (None, true) => order::fastest_visits(&self.list.0, profiles)?,
            (None, false) => (0..self.list.0.len()).collect(),
        };
        route.retain(|index| !self.is_done(*index));
        self.route = route;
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

    /// Checks the route, then visits each point and calls `at_point` there, as its shutters open. A
    /// point is logged once that has succeeded, so a resumed run repeats the point at which this one
    /// was cut off.
    ///
    /// A continuous run calls it as the stage passes, and the stage does not wait until the end of
    /// the row. Rows are logged and repeated whole.
    pub fn execute(self, mut at_point: impl FnMut(&Visit<'_>) -> Result<()>) -> Result<()> {
        let names = IndexSet::<_>::from_iter(self.moved().map(Axis::name));
        let _claim = self.rig.claim(names)?;
        Execution::new(&self, &mut at_point)?.carry_out()
    }

    fn is_done(&self, index: usize) -> bool {
        self.log.as_ref().is_some_and(|log| log.past.done[index])
    }

    /// Every axis that the list gives a position for.
    fn moved(&self) -> impl Iterator<Item = &Axis> {
        self.axes.iter().flatten().chain(&self.setups.axes)
    }

    /// A hardware sequence never retracts, and a run with no log cannot be resumed.
    fn focus(&self) -> Option<Focus> {
        let log = self.options.log.as_ref().filter(|_| !self.options.sequence)?;
        Focus::of(&self.rig, log, self.moved())
    }

    fn schedule(&self) -> Schedule {
        let next = self.points().next().and_then(Point::time_point);
        let last = self.log.as_ref().and_then(|log| log.past.round);
        last.map(|(round, began)| Schedule::resumed(round, unix_time() - began, next))
            .unwrap_or_default()
    }
}

/// The steps of the route, which has one for each point.
impl Run {
    /// Those at which a move or a row begins.
    fn starts(&self) -> impl Iterator<Item = usize> {
        let next = |step: &usize| Some(step + self.row(*step).map_or(1, |(_, row)| row.len));
        std::iter::successors(Some(0), next).take_while(|step| *step < self.route.len())
    }

    fn point(&self, step: usize) -> &Point {
        &self.list.0[self.route[step]]
    }

    fn setup(&self, step: usize) -> &Setup {
        self.setups.of(self.route[step])
    }

    /// Makes the refusal of a move or a row name its first point.
    fn blame(&self, step: usize, error: Error) -> Error {
        let rows = self.row(step).into_iter();
        self.point(step).blame(rows.fold(error, |error, (_, row)| self.explain_row(row, error)))
    }

    fn refocus(&self, step: usize) -> Option<(&Axis, Quantity)> {
        self.refocus.as_ref().filter(|_| step == 0).map(|(axis, height)| (axis, *height))
    }

    /// Whether the list itself gives `axis` a position there.
    fn gives(&self, step: usize, axis: &Axis) -> bool {
        let is_it = |(own, _): (&Axis, Quantity)| own.name() == axis.name();
        !self.refocus(step).is_some_and(is_it) && self.targets(step).any(is_it)
    }

    fn targets(&self, step: usize) -> impl Iterator<Item = (&Axis, Quantity)> {
        self.targets_at(step, self.point(step).coordinates())
    }

    /// Like [`targets`](Self::targets), with another x, y and z.
    fn targets_at(
        &self,
        step: usize,
        place: [Option<f64>; 3],
    ) -> impl Iterator<Item = (&Axis, Quantity)> {
        let own =
            self.axes.iter().zip(place).filter_map(|(axis, to)| Some((axis.as_ref()?, um(to?))));
        let others = self.setup(step).targets.iter().map(|(axis, to)| (axis, *to));
        own.chain(others).chain(self.refocus(step))
    }

    fn request(&self, step: usize) -> Move {
        self.targets(step).fold(Move::new(), |request, (axis, to)| request.to(axis.name(), to))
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
