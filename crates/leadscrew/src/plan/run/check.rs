//! Checking a whole route before anything moves, and predicting its time.

use std::time::Duration;

use super::Run;
use crate::ErrorKind::Invalid;
use crate::plan::forecast::Forecast;
use crate::rig::Rehearsed;
use crate::{Axis, Quantity, Result};

impl Run {
    /// Checks the whole route from where the axes are, and returns how long it should take.
    pub fn check(&self) -> Result<Duration> {
        Ok(self.forecast(&self.motion_times()?)?.time_left())
    }

    /// Checks the route, and returns the seconds of motion that lead to each point.
    pub(super) fn motion_times(&self) -> Result<Vec<f64>> {
        let is_sequence = self.options.sequence;
        if is_sequence {
            self.check_sequence()?;
        }
        self.check_timing()?;
        // A stray trigger would take a hardware sequence from its last point to its first.
        let steps = Vec::from_iter(self.starts().chain(self.starts().take(is_sequence.into())));
        let mut plans = [None; 2];
        for (step, (flying, row)) in steps.iter().filter_map(|&step| Some((step, self.row(step)?)))
        {
            let plan = self.sweep_plan(flying, step, row);
            plans[row.along] = Some(plan.map_err(|error| self.blame(step, error))?);
        }
        let planned = |step: usize| self.row(step).and_then(|own| Some((own, plans[own.1.along]?)));
        let motions = steps.iter().map(|&step| match planned(step) {
            Some(((flying, row), plan)) => {
                let (axis, sweep) = (self.flown_axis(row).name(), self.sweep(flying, step, row));
                Rehearsed::Sweep(axis.to_owned(), sweep, plan)
            }
            None => self.request(step).into(),
        });
        let blame = |index: usize, error| self.blame(steps[index], error);
        let whole = self.rig.time_each(motions, is_sequence, blame)?;
        self.check_offsets()?;
        self.check_stacks()?;

        let mut times = Vec::with_capacity(self.route.len());
        for (step, seconds) in self.starts().zip(whole) {
            let (more, each) = planned(step)
                .map_or((0, 0.0), |((_, row), plan)| (row.len - 1, row.pitch() / plan.speed));
            times.push(seconds - each * more as f64);
            times.extend(std::iter::repeat_n(each, more));
        }
        Ok(times)
    }

    pub(super) fn forecast(&self, motion: &[f64]) -> Result<Forecast> {
        let (dwell, reading) = (self.options.dwell.as_secs_f64(), self.reading_time()?);
        let (mut each, mut schedule, mut now) = (motion.to_vec(), self.schedule(), 0.0);
        for step in self.starts() {
            let due = schedule.due(self.point(step).time_point(), now).unwrap_or(now);
            let exposure = self.setup(step).exposure().unwrap_or_default().as_secs_f64();
            each[step] += (due - now).max(0.0) + reading * self.readings(step) + dwell + exposure;
            now += each[step..][..self.row(step).map_or(1, |(_, row)| row.len)].iter().sum::<f64>();
        }
        Ok(Forecast::new(each))
    }

    /// The seconds that it takes to read x, y and z.
    fn reading_time(&self) -> Result<f64> {
        let start = self.rig.now();
        self.axes.iter().flatten().try_for_each(|axis| axis.status().map(drop))?;
        Ok((self.rig.now() - start).as_secs_f64())
    }

    /// About how many such readings it takes to start and confirm a move or a row.
    fn readings(&self, step: usize) -> f64 {
        let count = self.axes.iter().flatten().count() as f64;
        match self.row(step) {
            // Its controller must be told each range.
            Some((flying, row)) if flying.is_steered(row) => 2.0 + 4.0 / count,
            Some(_) => 2.0,
            // Each axis is read once, and the rest is loading and triggering.
            None if self.options.sequence => 1.0 + 2.5 / count,
            None => 1.5,
        }
    }

    /// A focus lock may refine a point's z, but would bring all planes of a stack to one.
    fn check_stacks(&self) -> Result<()> {
        let is_stacked = |step: usize| {
            let [before, after] = [step - 1, step].map(|step| self.point(step).coordinates());
            before[..2] == after[..2] && before[2] != after[2]
        };
        let mut z = self.axes[2].iter().filter(|_| (1..self.route.len()).any(is_stacked));
        z.try_for_each(|axis| self.rig.check_unlocked(axis.name()))
    }

    /// The same numbers would now be other places.
    pub(super) fn check_offsets(&self) -> Result<()> {
        let why = "its offset has changed since the run was planned, which would shift the points; \
                   set it back and resume, or start a new run";
        match self.offsets.iter().find(|(axis, offset)| axis.info().user_offset != *offset) {
            Some((axis, _)) => Err(Invalid.error(why).on_axis(axis.name())),
            None => Ok(()),
        }
    }

    /// A stage's travel is nominal, and counts from home, so it refuses nothing.
    pub(super) fn warn_of_travel(&self, axis: &Axis) -> Result<()> {
        let info = axis.info();
        let is_beyond = |(own, to): (&Axis, Quantity)| {
            own.name() == info.name && info.place(to).is_ok_and(|to| !info.travel.contains(to))
        };
        let steps = (0..self.route.len()).filter(|_| info.travel.is_bounded() && !info.shortest);
        let mut beyond = steps.filter(|step| self.targets(*step).any(is_beyond));
        if let Some(first) = beyond.next()
            && axis.status()?.homed == Some(true)
        {
            let (count, (low, high)) = (1 + beyond.count(), info.travel.ends());
            let (low, high) = (info.show(low), info.show(high));
            let why = format!(
                "it is beyond the stage's travel, {low} to {high} (points beyond it: {count}), \
                 unless the position has been set since homing"
            );
            log::warn!("{}", self.point(first).blame(Invalid.error(why).on_axis(&info.name)));
        }
        Ok(())
    }
}
