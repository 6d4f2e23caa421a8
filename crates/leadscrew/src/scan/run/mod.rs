//! Checking a scan, and going through its points.

mod arrive;

use std::fmt;
use std::fs::File;
use std::path::PathBuf;
use std::time::{Duration, UNIX_EPOCH};

use super::cell::Cell;
use super::parts::Parts;
use super::route::{self, Stage, Step};
use super::shape::Shape;
use super::table::{self, Content};
use super::visit::Row;
use super::{Column, Dimension, Stopper, Table, Visit, log};
use crate::ErrorKind::Invalid;
use crate::files::Journal;
use crate::plan::{Focus, Forecast};
use crate::{
    Axis, AxisInfo, ByAxis, Claim, Consent, Controller, Error, Quantity, Reading, Result, Rig, call,
};
use arrive::Execution;

/// How to go through a scan.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct ScanOptions {
    /// The settings to read at each point, such as a detector's.
    pub read: Vec<String>,
    /// Whether each inner dimension goes back the way it came.
    pub snake: bool,
    /// How long to wait on arriving at each point.
    pub dwell: Duration,
    /// A new file that records each point once it is done.
    pub log: Option<PathBuf>,
    /// Whether `log` exists, and its points are to be skipped.
    pub resume: bool,
    /// For a dimension that is a setting with a hazard.
    pub consent: Consent,
}

/// Every combination of the values of some dimensions, on a rig.
pub struct Scan {
    rig: Rig,
    options: ScanOptions,
    parts: Parts,
    /// The real axes of the dimensions.
    motors: Vec<Axis>,
    readings: Vec<(Controller, String)>,
    table: Table,
    /// The points that a resumed log has.
    first: usize,
    journal: Option<Journal>,
    /// The axis and the height that the first move of a resumed scan restores.
    refocus: Option<(Axis, Quantity)>,
    stopper: Stopper,
}

impl Scan {
    /// Finds the dimensions, of which the first is outermost, checks their values, and reads a log to
    /// resume. Nothing moves or is written.
    pub fn new(
        rig: &Rig,
        dimensions: impl IntoIterator<Item = Dimension>,
        options: ScanOptions,
    ) -> Result<Self> {
        rig.refresh_info()?;
        let (mut parts, mut readings) = (Parts::default(), Vec::new());
        let (snake, offsets) = (options.snake, ByAxis::default());
        let mut shape = Shape { dimensions: Vec::new(), snake, read: Vec::new(), offsets };
        for (place, dimension) in dimensions.into_iter().enumerate() {
            shape.dimensions.push(parts.add(rig, (place, &dimension), options.consent)?);
            shape.check()?;
        }
        for shown in &options.read {
            let (controller, name) = rig.locate_setting(shown)?;
            shape.read.push(Column::new(shown, controller.get(&name)?.unit.as_deref()));
            readings.push((controller, name));
            shape.check()?;
        }
        shape.check()?;

        let info = rig.info();
        let named = info.axis_indices(parts.axes.iter().map(|own| own.part.name()))?;
        let real = info.all_real_axes(named.iter().copied());
        let motors = Vec::from_iter(real.iter().map(|axis| rig.axes().swap_remove(*axis)));
        parts.check_independent(&motors)?;
        let is_moved = |name: &String| motors.iter().any(|axis| axis.name() == name);
        let rule = info.retract.iter().filter(|rule| rule.before.iter().any(is_moved));
        let lift = info.axis_indices(rule.map(|rule| &rule.axis))?;
        shape.offsets =
            offsets_of(rig, |axis| [&named, &real, &lift].iter().any(|own| own.contains(&axis)));

        let (journal, table) = match &options.log {
            None if options.resume => return Err(Invalid.error("resuming needs the scan's log")),
            None => (None, Table::new(shape, Content::default())),
            Some(path) => {
                let (journal, table) = log::inspect(path, shape, options.resume)?;
                (Some(journal), table)
            }
        };
        let (rig, first, stopper) = (rig.clone(), table.len(), Stopper::default());
        let mut scan = Self {
            rig,
            options,
            parts,
            motors,
            readings,
            table,
            first,
            journal,
            refocus: None,
            stopper,
        };
        if let Some(focus) = scan.focus().filter(|_| scan.options.resume && scan.points() > 0) {
            scan.refocus = focus.to_restore()?.map(|height| (focus.axis, height));
        }
        Ok(scan)
    }

    /// The axis that retracts, unless a dimension gives its height. A scan with no log cannot be resumed.
    fn focus(&self) -> Option<Focus> {
        let (info, log) = (self.rig.info(), self.options.log.as_ref()?);
        let focus = Focus::of(&self.rig, log, self.motors.iter())?;
        let motors = |axis: &Axis| info.all_real_axes(info.axis_index(axis.name()));
        self.parts.axes.iter().all(|own| motors(&own.part) != motors(&focus.axis)).then_some(focus)
    }

    /// The number of points still to visit.
    pub fn points(&self) -> usize {
        self.table.shape.points() - self.first
    }

    /// Its table, which holds the rows of a resumed log and gains one at each point.
    pub fn table(&self) -> Table {
        self.table.clone()
    }

    /// Whether a dimension is a laser's emission.
    #[doc(hidden)]
    pub fn switches_a_laser(&self) -> bool {
        self.parts.settings.iter().any(|own| own.part.is_emission(&self.rig))
    }

    /// A handle that stops this scan.
    pub fn stopper(&self) -> Stopper {
        self.stopper.clone()
    }

    /// Checks the whole route from where the axes are, and returns how long it should take. That
    /// leaves out the time of selectors, of writing settings and of the caller's measurements.
    pub fn check(&self) -> Result<Duration> {
        Ok(self.forecast()?.time_left())
    }

    fn remaining(&self) -> std::ops::Range<usize> {
        self.first..self.table.shape.points()
    }

    fn step(&self, point: usize) -> Step {
        let shape = &self.table.shape;
        Step {
            to: shape.indices(point),
            from: (point > self.first).then(|| shape.indices(point - 1)),
        }
    }

    fn stages(&self, step: &Step) -> Vec<Stage> {
        let refocus = self.refocus.as_ref().filter(|_| step.from.is_none());
        let refocus = refocus.map(|(axis, height)| (axis, *height));
        route::stages(self.rig.info(), &self.parts.axes, step, refocus)
    }

    fn blame(&self, point: usize, error: Error) -> Error {
        let label = self.table.shape.label(point);
        error.within(format_args!("point {} ({})", point + 1, label.escape_debug()))
    }

    fn check_offsets(&self) -> Result<()> {
        if !self.motors.is_empty() {
            self.rig.refresh_info()?;
        }
        self.table.shape.check_offsets(&offsets_of(&self.rig, |_| true))
    }

    fn forecast(&self) -> Result<Forecast> {
        self.check_offsets()?;
        let stages = || {
            let each =
                |point| self.stages(&self.step(point)).into_iter().map(move |own| (point, own));
            self.remaining().flat_map(each)
        };
        let owners = Vec::from_iter(stages().map(|(point, stage)| (point, stage.waits)));
        let blame = |index: usize, error| self.blame(owners[index].0, error);
        let times = self.rig.time_each(stages().map(|(_, stage)| stage.request), false, blame)?;
        self.motors.iter().try_for_each(|axis| self.rig.check_unlocked(axis.name()))?;
        let mut each = vec![0.0_f64; self.points()];
        for ((point, waits), seconds) in owners.iter().zip(times) {
            let so_far = &mut each[point - self.first];
            *so_far = if *waits { *so_far + seconds } else { so_far.max(seconds) };
        }

        // Moving an axis, or reading where it has stayed, takes about one reading of its status.
        let start = self.rig.now();
        self.motors.iter().try_for_each(|axis| axis.status().map(drop))?;
        self.read()?;
        let extra = (self.rig.now() - start).as_secs_f64() + self.options.dwell.as_secs_f64();
        Ok(Forecast::new(each.into_iter().map(|seconds| seconds + extra).collect()))
    }

    fn read(&self) -> Result<Vec<Reading>> {
        self.readings.iter().map(|(controller, name)| controller.get(name)).collect()
    }

    /// Checks the route, then visits each point and calls `measure` there. A point is logged once that
    /// has succeeded, so a resumed scan repeats the point at which this one was cut off. However it
    /// ends, all that it has started is at rest, and settings stay as it last wrote them.
    pub fn execute(self, mut measure: impl FnMut(&mut Visit) -> Result<()>) -> Result<Table> {
        let _claim = self.claim()?;
        let mut execution = Execution::begin(&self)?;
        let (mut forecast, shape) = (self.forecast()?, &self.table.shape);
        let file = self.journal.as_ref().map(|journal| journal.open(&log::head(shape)));
        let file = file.transpose().map_err(|error| Invalid.error(error.to_string()))?;
        let start = self.rig.now();
        let outcome = self.remaining().try_for_each(|index| {
            let mut visit = || {
                let mut step = self.step(index);
                if let Some(paused) = self.stopper.allow_pause(&self.rig)? {
                    forecast.leave_out(paused);
                    // Anyone may have turned a wheel or written a setting meanwhile.
                    step.from = None;
                }
                let mut values = execution.arrive(&step)?;
                let times = [self.rig.now() - start, UNIX_EPOCH.elapsed().unwrap_or_default()];
                execution.dwell()?;
                values.extend(shape.read.iter().map(|own| &own.name).zip(self.read()?));
                let row = Row::new(self.table.content.lock().measured.clone(), shape.columns(&[]));
                let (label, time_left) = (shape.label(index), forecast.reach(self.rig.now()));
                let mut visit = Visit { index, label, values: values.clone(), time_left, row };
                measure(&mut visit)?;
                execution.confirm_locks()?;
                execution.check_lights()?;
                self.append(file.as_ref(), index, &values, visit.row, times)
            };
            visit().map_err(|error| {
                self.blame(index, if execution.has_moved { error.after_motion() } else { error })
            })
        });
        execution.end(outcome.is_ok());
        outcome.map(|()| self.table.clone())
    }

    fn claim(&self) -> Result<Claim> {
        self.rig.claim(self.motors.iter().map(Axis::name))
    }

    fn append(
        &self,
        file: Option<&File>,
        point: usize,
        values: &ByAxis<Reading>,
        row: Row,
        times: [Duration; 2],
    ) -> Result<()> {
        let shape = &self.table.shape;
        let reached =
            shape.dimensions.iter().filter(|own| own.is_read_back()).map(|own| &own.column);
        let own = reached.chain(&shape.read).map(|column| Cell::from(&values[&column.name].value));
        let times = times.map(|time| Cell::Number(format!("{:.3}", time.as_secs_f64())));
        let line =
            table::line(shape.identity(point).into_iter().chain(own).chain(row.cells).chain(times));

        // Even if the disk is full, the table has the row.
        let mut content = self.table.content.lock();
        let header = content.measured.is_none().then(|| self.table.header(&row.columns));
        content.measured = Some(row.columns);
        content.lines += &line;
        content.count += 1;
        drop(content);
        let Some((journal, file)) = self.journal.as_ref().zip(file) else { return Ok(()) };
        journal.append(file, &(header.unwrap_or_default() + &line))
    }
}

fn offsets_of(rig: &Rig, is_wanted: impl Fn(usize) -> bool) -> ByAxis<String> {
    let axes = rig.info().axes.iter().enumerate().filter(|(index, _)| is_wanted(*index));
    let offset = |axis: &AxisInfo| call::exact(Quantity::new(axis.user_offset, axis.unit));
    axes.map(|(_, axis)| (&axis.name, offset(axis))).collect()
}

impl fmt::Debug for Scan {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Scan").field("table", &self.table).finish_non_exhaustive()
    }
}
