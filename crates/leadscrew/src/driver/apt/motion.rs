//! The channels that are axes. A rack may hold several kinds.

use std::ops::RangeInclusive;
use std::time::Duration;

use super::channel::{Events, Row, long};
use super::recovery::Mark;
use super::{AptDriver, Channel};
use crate::driver::abilities::unsupported;
use crate::driver::motion::{Motion, NativeAxis, State};
use crate::{Profile, Result};

/// [`Motion`] for one channel of one kind. Methods of the same name mean the same as there.
pub trait Mover {
    fn describe(&self, chan: &mut Channel, name: String) -> Result<NativeAxis>;

    /// Refuses what a move or a run would. Nothing moves or changes.
    fn check_move(&self, chan: &mut Channel) -> Result<()> {
        self.prepare(chan)
    }

    fn get_ready(&self, _chan: &mut Channel) -> Result<bool> {
        Ok(true)
    }

    /// The last step before [`start`](Self::start), which may refuse. Nothing moves.
    fn prepare(&self, chan: &mut Channel) -> Result<()>;

    fn start(&self, chan: &mut Channel, target: f64) -> Result<()>;

    /// Does the host's part in a motion, and returns when it is next needed.
    fn service(&self, _chan: &mut Channel) -> Result<Option<Duration>> {
        Ok(None)
    }

    fn state(&self, chan: &mut Channel) -> Result<State>;

    fn position(&self, chan: &mut Channel) -> Result<f64> {
        Ok(self.state(chan)?.counts)
    }

    fn run(&self, chan: &mut Channel, velocity: f64) -> Result<()>;

    /// Refuses what [`home`](Self::home) would. Nothing moves.
    fn check_home(&self, chan: &mut Channel) -> Result<()> {
        Err(unsupported(chan.name(), "home"))
    }

    fn home_heading(&self, _chan: &mut Channel) -> Result<Option<f64>> {
        Ok(None)
    }

    /// [`check_home`](Self::check_home) has passed.
    fn home(&self, _chan: &mut Channel) -> Result<()> {
        Ok(())
    }

    fn finish_home(&self, _chan: &mut Channel) -> Result<()> {
        Ok(())
    }

    /// The part of stopping that awaits no reply.
    fn halt(&self, chan: &mut Channel) -> Result<()>;

    /// The rest of stopping.
    fn finish_stop(&self, _chan: &mut Channel) -> Result<()> {
        Ok(())
    }

    fn check_position(&self, _chan: &mut Channel) -> Result<()> {
        Ok(())
    }

    fn set_position(&self, chan: &mut Channel, counts: f64) -> Result<()>;

    fn profile(&self, chan: &mut Channel) -> Result<Profile>;

    fn set_speed(&self, chan: &mut Channel, speed: f64) -> Result<()>;

    fn set_acceleration(&self, chan: &mut Channel, acceleration: f64) -> Result<()>;

    fn set_backlash(&self, _chan: &mut Channel, _counts: f64) -> Result<()> {
        Ok(())
    }

    /// The SET that holds the mark by which a restart is noticed, if any has room for one.
    fn mark_holder(&self, _chan: &Channel) -> Option<Row> {
        None
    }

    fn find_mark(&self, _chan: &mut Channel) -> Result<Mark> {
        Ok(Mark::NoRoom)
    }

    fn leave_mark(&self, _chan: &mut Channel) -> Result<()> {
        Ok(())
    }

    /// Forgets what a restart has undone.
    fn forget(&self, _chan: &mut Channel) {}
}

impl AptDriver {
    pub(super) fn on_axis<T>(
        &mut self,
        axis: usize,
        act: impl FnOnce(&dyn Mover, &mut Channel) -> Result<T>,
    ) -> Result<T> {
        let chan = &mut self.channel(axis);
        act(chan.kind.mover().ok_or_else(|| unsupported(chan.name(), "move"))?, chan)
    }

    pub(super) fn axis_count(&self) -> usize {
        self.channels.iter().take_while(|own| own.kind.mover().is_some()).count()
    }

    /// Starts an axis, and drops the unasked messages that came before, which are about older
    /// motion.
    fn launch(
        &mut self,
        axis: usize,
        order: impl FnOnce(&dyn Mover, &mut Channel) -> Result<()>,
    ) -> Result<()> {
        self.line.pump(None)?;
        self.on_axis(axis, order)?;
        self.route_unasked();
        self.channels[axis].memory.events = Events::default();
        Ok(())
    }
}

impl Motion for AptDriver {
    fn check_start(&mut self, axis: usize, homing: bool) -> Result<()> {
        self.on_axis(
            axis,
            |mover, chan| if homing { mover.check_home(chan) } else { mover.check_move(chan) },
        )
    }

    fn get_ready(&mut self, axis: usize) -> Result<bool> {
        self.on_axis(axis, |mover, chan| mover.get_ready(chan))
    }

    fn start(&mut self, targets: &[(usize, f64)]) -> Result<()> {
        for &(axis, _) in targets {
            self.on_axis(axis, |mover, chan| mover.prepare(chan))?;
        }
        let mut targets = targets.iter();
        targets.try_for_each(|&(axis, to)| self.launch(axis, |mover, chan| mover.start(chan, to)))
    }

    fn poll(&mut self, axes: &[usize]) -> Result<Option<Vec<f64>>> {
        let rest = |state: State| (!state.moving).then_some(state.counts);
        let resting = axes.iter().map(|&axis| self.state(axis).map(rest).transpose());
        resting.collect::<Option<Result<_>>>().transpose()
    }

    fn take_announced(&mut self, axis: usize) -> Option<f64> {
        self.channels[axis].memory.events.arrived_at.take()
    }

    /// One stray byte turns a move into a command that loads the counter with the target. The axis
    /// is then found there too soon, and with no announcement.
    fn take_lost_origin(&mut self, axis: usize, too_soon: bool) -> Option<&'static str> {
        let memory = &mut self.channels[axis].memory;
        let has_jumped = too_soon && memory.motor.announces && memory.events.arrived_at.is_none();
        let homed = std::mem::take(&mut memory.motor.homed_unasked).then_some("it homed unasked");
        let jumped = has_jumped.then_some("its counter jumped to the target");
        homed.or(jumped).or(memory.paddle.take_lost_origin())
    }

    fn tolerance(&self, axis: usize) -> Option<f64> {
        self.channels[axis].memory.motor.tolerance
    }

    fn is_waiting(&self, axis: usize) -> bool {
        self.channels[axis].memory.inertial.is_waiting()
    }

    fn range(&self, axis: usize) -> Option<RangeInclusive<f64>> {
        self.channels[axis].memory.piezo.shifted_range()
    }

    fn positions(&mut self, axes: &[usize]) -> Result<Vec<f64>> {
        axes.iter().map(|&axis| self.on_axis(axis, |mover, chan| mover.position(chan))).collect()
    }

    fn state(&mut self, axis: usize) -> Result<State> {
        let state = self.on_axis(axis, |mover, chan| mover.state(chan))?;
        self.route_unasked();
        let events = &self.channels[axis].memory.events;
        Ok(State { stopped: events.stopped, fault: events.fault.clone().or(state.fault), ..state })
    }

    fn run(&mut self, axis: usize, velocity: f64) -> Result<()> {
        self.launch(axis, |mover, chan| mover.run(chan, velocity))
    }

    fn home_heading(&mut self, axis: usize) -> Result<Option<f64>> {
        self.on_axis(axis, |mover, chan| mover.home_heading(chan))
    }

    fn home(&mut self, axis: usize) -> Result<()> {
        self.check_start(axis, true)?;
        self.launch(axis, |mover, chan| mover.home(chan))
    }

    fn finish_home(&mut self, axis: usize) -> Result<()> {
        self.on_axis(axis, |mover, chan| mover.finish_home(chan))
    }

    /// Every axis is told before any reply is awaited.
    fn stop(&mut self, axes: &[usize]) -> Result<bool> {
        axes.iter().try_for_each(|&axis| self.on_axis(axis, |mover, chan| mover.halt(chan)))?;
        axes.iter()
            .try_for_each(|&axis| self.on_axis(axis, |mover, chan| mover.finish_stop(chan)))?;
        Ok(false)
    }

    fn check_position(&mut self, axis: usize, counts: f64) -> Result<()> {
        long(counts, i32::MIN)?;
        self.on_axis(axis, |mover, chan| mover.check_position(chan))
    }

    fn set_position(&mut self, axis: usize, counts: f64) -> Result<()> {
        self.on_axis(axis, |mover, chan| mover.set_position(chan, counts))
    }

    fn profile(&mut self, axis: usize) -> Result<Profile> {
        self.on_axis(axis, |mover, chan| mover.profile(chan))
    }

    fn set_speed(&mut self, axis: usize, speed: f64) -> Result<()> {
        self.on_axis(axis, |mover, chan| mover.set_speed(chan, speed))
    }

    fn unset_speed(&mut self, axis: usize) {
        self.channels[axis].memory.piezo.rates.speed = None;
    }

    fn set_backlash(&mut self, axis: usize, counts: f64) -> Result<()> {
        self.on_axis(axis, |mover, chan| mover.set_backlash(chan, counts))
    }

    fn set_acceleration(&mut self, axis: usize, acceleration: f64) -> Result<()> {
        self.on_axis(axis, |mover, chan| mover.set_acceleration(chan, acceleration))
    }
}
