//! A run in progress.

use std::collections::HashMap;
use std::fs::File;
use std::mem::take;
use std::time::Duration;

use super::flight::Flying;
use super::rows::Row;
use super::schedule::Schedule;
use super::{Run, Visit};
use crate::ErrorKind::{Invalid, Stopped};
use crate::axis::seconds;
use crate::plan::focus::Focus;
use crate::plan::forecast::Forecast;
use crate::plan::lights::Lights;
use crate::plan::log::{Entry, unix_time};
use crate::units::tidy;
use crate::{Axis, FocusLock, Pending, Positions, Result, Sequence};

/// How often the wait for a time point looks whether it should end. Nothing moves meanwhile.
const IDLE_GLANCE: f64 = 0.2;
/// A time point that begins this many seconds after it was due gets a warning.
const OVERDUE: f64 = 0.5;

pub(super) struct Execution<'a> {
    run: &'a Run,
    at_point: &'a mut dyn FnMut(&Visit<'_>) -> Result<()>,
    motion: Vec<f64>,
    forecast: Forecast,
    schedule: Schedule,
    file: Option<File>,
    focus: Option<Focus>,
    /// Those that were on at the start, and so must hold at every point.
    locks: Vec<FocusLock>,
    lights: Lights,
    loaded: Option<Sequence>,
    /// When it began, by the rig's clock and in Unix time.
    start: (Duration, f64),
    /// The least by which the run's time has been ahead of a sample's, which may be a server's.
    skew: f64,
    /// The step that a failure is about.
    step: usize,
    /// Where it has turned each selector.
    slots: HashMap<&'a str, u32>,
    /// The seconds of pauses since the last time point began.
    paused: f64,
    has_moved: bool,
    has_been_late: bool,
}

fn unheeded<T: Clone + Send + 'static>(work: Pending<T>) -> Pending<()> {
    work.map(|result| result.map(drop))
}

impl<'a> Execution<'a> {
    /// Checks the route, and opens the log.
    pub fn new(
        run: &'a Run,
        at_point: &'a mut dyn FnMut(&Visit<'_>) -> Result<()>,
    ) -> Result<Self> {
        let motion = run.motion_times()?;
        let forecast = run.forecast(&motion)?;
        let locks = run.rig.engaged_locks()?;
        let file = run.log.as_ref().map(|log| log.open()).transpose();
        Ok(Self {
            run,
            at_point,
            motion,
            forecast,
            schedule: run.schedule(),
            file: file.map_err(|error| Invalid.error(error.to_string()))?,
            focus: run.focus(),
            locks,
            lights: Lights::watch(&run.rig, run.opens_shutters())?,
            loaded: None,
            start: (run.rig.now(), unix_time()),
            skew: f64::INFINITY,
            step: 0,
            slots: HashMap::new(),
            paused: 0.0,
            has_moved: false,
            has_been_late: false,
        })
    }

    pub fn carry_out(mut self) -> Result<()> {
        let run = self.run;
        let outcome = run.starts().try_for_each(|step| self.advance(step)).map_err(|error| {
            // A refusal would tell the caller that nothing has moved.
            run.point(self.step).blame(match error.kind().is_refusal() && self.has_moved {
                true => Stopped.error(error.to_string()),
                false => error,
            })
        });
        self.focus.iter_mut().filter(|_| outcome.is_ok()).for_each(Focus::forget);
        outcome.and(self.loaded.as_ref().map_or(Ok(()), Sequence::disarm))
    }

    /// Does the point or the row that begins at `step`, and logs it.
    fn advance(&mut self, step: usize) -> Result<()> {
        let run = self.run;
        self.step = step;
        self.allow_pause()?;
        self.await_time_point(step)?;
        run.stopper.check()?;
        run.check_offsets()?;
        match &mut self.focus {
            Some(focus) if run.gives(step, &focus.axis) => focus.forget(),
            Some(focus) => focus.note(run.refocus(step).map(|(_, height)| height))?,
            None => {}
        }
        let entries = match run.row(step) {
            Some((flying, row)) => self.fly(flying, step, row)?,
            None => vec![self.stop_at(step)?],
        };
        let mut logs = run.log.iter().zip(&self.file);
        logs.try_for_each(|(log, file)| log.append(file, &run.list, &entries))
    }

    fn elapsed(&self) -> Duration {
        self.run.rig.now() - self.start.0
    }

    fn await_time_point(&mut self, step: usize) -> Result<()> {
        let (now, round) = (self.elapsed().as_secs_f64(), self.run.point(step).time_point());
        let Some((due, round)) = self.schedule.due(round, now).zip(round) else { return Ok(()) };
        loop {
            let left = due - self.elapsed().as_secs_f64();
            if left < 1e-6 {
                break;
            }
            self.run.stopper.check()?;
            self.lights.check(&self.run.rig)?;
            self.run.rig.sleep(seconds(left.min(IDLE_GLANCE)));
            self.allow_pause()?;
        }
        let (late, paused) = (self.elapsed().as_secs_f64() - due, take(&mut self.paused));
        if round.due.is_zero() {
            return Ok(());
        }
        // What pauses have made it late by puts off the later rounds too. The rest of them has only
        // taken the place of waiting.
        let delay = late.min(paused).max(0.0);
        self.schedule.delay(delay);
        self.forecast.leave_out(delay - paused);
        if late - delay > OVERDUE && self.is_first_lateness() {
            let number = round.index + 1;
            log::warn!(
                "time point {number} begins {late:.1} s late, since the one before took longer than the interval"
            );
        }
        Ok(())
    }

    fn allow_pause(&mut self) -> Result<()> {
        if let Some(paused) = self.run.stopper.allow_pause(&self.run.rig)? {
            self.paused += paused;
            self.forecast.leave_out(paused);
            // Anyone may have turned a wheel meanwhile.
            self.slots.clear();
        }
        Ok(())
    }

    fn is_first_lateness(&mut self) -> bool {
        !std::mem::replace(&mut self.has_been_late, true)
    }

    /// Starts, as it is iterated, each selector that is not yet at its slot for `step`.
    fn turns(&mut self, step: usize) -> impl Iterator<Item = Result<Pending<()>>> + use<'a> {
        let run = self.run;
        let slots = run.setup(step).slots.iter();
        let new =
            slots.filter(|(own, slot)| self.slots.insert(&own.info().name, *slot) != Some(*slot));
        Vec::from_iter(new).into_iter().map(|(own, slot)| own.start_select(*slot).map(unheeded))
    }

    fn confirm_locks(&self) -> Result<()> {
        self.locks.iter().try_for_each(FocusLock::confirm)
    }

    fn note_failure<T>(&mut self, result: Result<T>) -> Result<T> {
        result.inspect_err(|_| self.focus.iter_mut().for_each(Focus::note_failure))
    }

    /// Wheels turn while the stage travels.
    fn travel(&mut self, step: usize) -> Result<Positions> {
        let (run, turns) = (self.run, self.turns(step));
        if run.options.sequence {
            run.stopper.alongside(turns, || Ok(()))?;
            return run.step_sequence(step, self.motion[step], &mut self.loaded);
        }
        let moving = run.rig.start_move(&run.request(step))?;
        let work = [Ok(unheeded(moving.clone()))].into_iter().chain(turns);
        let moved = run.stopper.alongside(work, || moving.wait());
        let was_refused = matches!(moving.result(), Some(Err(error)) if error.kind().is_refusal());
        self.has_moved |= !was_refused || !self.slots.is_empty();
        self.note_failure(moved)
    }

    fn stop_at(&mut self, step: usize) -> Result<Entry> {
        let (run, positions) = (self.run, self.travel(step)?);
        self.has_moved = true;
        let reached = [0, 1, 2].map(|i| {
            run.point(step).coordinates()[i]?;
            Some(positions.get(run.axes[i].as_ref()?.name())?.value)
        });
        let elapsed = self.elapsed();
        self.confirm_locks()?;
        run.stopper.pause(&run.rig, run.options.dwell)?;
        run.check_offsets()?;
        self.lights.check(&run.rig)?;
        let lights = &run.setup(step).lights;
        run.stopper.alongside(lights.iter().map(|(own, time)| own.start_expose(*time)), || {
            lights.iter().try_for_each(|(shutter, _)| shutter.await_opening())?;
            self.visit(step, reached, elapsed, Duration::ZERO)
        })?;
        self.confirm_locks()?;
        let others = positions.iter().map(|(axis, at)| (axis.to_owned(), at.value)).collect();
        let (index, unix_time) = (run.route[step], unix_time());
        Ok(Entry { index, reached, others, elapsed, unix_time, is_flown: false })
    }

    fn fly(&mut self, flying: &Flying, step: usize, row: &Row) -> Result<Vec<Entry>> {
        let run = self.run;
        // A pass does not wait for a wheel.
        run.stopper.alongside(self.turns(step), || Ok(()))?;
        self.has_moved |= !self.slots.is_empty();
        self.confirm_locks()?;
        let mut sweeping = run.flown_axis(row).start_sweep(&run.sweep(flying, step, row))?;
        self.has_moved = true;
        let place = |position: f64| {
            let mut at = row.middle().map(|value| value.map(tidy));
            at[row.along] = Some(position);
            at
        };
        let (work, period) =
            (unheeded(sweeping.pending().clone()), row.pitch() / sweeping.plan().speed);
        let swept = run.stopper.alongside([Ok(work)], || {
            for (sample, step) in sweeping.by_ref().zip(step..step + row.len) {
                run.stopper.check()?;
                let now = self.elapsed().as_secs_f64();
                self.skew = self.skew.min(now - sample.time);
                let passed = sample.time + self.skew;
                if now - passed > period && self.is_first_lateness() {
                    log::warn!(
                        "the stage is passing points before their turn comes, since it waits for \
                         nothing and they are {:.1} ms apart; the log has their true times",
                        period * 1e3
                    );
                }
                self.visit(step, place(sample.position), seconds(passed), seconds(now - passed))?;
            }
            sweeping.wait()
        });
        let swept = self.note_failure(swept)?;
        self.confirm_locks()?;
        let target =
            |(axis, to): &(Axis, _)| Some((axis.name().to_owned(), axis.info().place(*to).ok()?));
        let entries = swept.samples.iter().zip(&run.route[step..]).map(|(sample, index)| Entry {
            index: *index,
            reached: place(sample.position),
            others: run.setup(step).targets.iter().filter_map(target).collect(),
            elapsed: seconds(sample.time + self.skew),
            unix_time: self.start.1 + sample.time + self.skew,
            is_flown: true,
        });
        Ok(entries.collect())
    }

    fn visit(
        &mut self,
        step: usize,
        reached: [Option<f64>; 3],
        time: Duration,
        late: Duration,
    ) -> Result<()> {
        let (run, point) = (self.run, self.run.point(step));
        self.step = step;
        (self.at_point)(&Visit {
            point,
            index: run.route[step],
            reached,
            done: run.list.0.len() - (run.route.len() - step - 1),
            time_left: self.forecast.reach(run.rig.now()),
            time,
            late,
            exposure: point.channel().and_then(|own| own.exposure).or(run.setup(step).exposure()),
        })
    }
}
