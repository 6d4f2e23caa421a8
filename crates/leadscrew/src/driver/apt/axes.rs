//! The channels that are axes. A rack may hold several kinds.

use std::ops::RangeInclusive;
use std::time::Duration;

use super::card::{Heard, Row, long};
use super::restart::Mark;
use super::{Card, Unit};
use crate::driver::abilities::unsupported;
use crate::driver::motion::{Motion, NativeAxis, State};
use crate::{Profile, Result};

/// [`Motion`] for one channel of one kind. The methods that it has too mean the same here.
pub trait Mover {
    fn describe(&self, card: &mut Card, name: String) -> Result<NativeAxis>;

    /// Refuses what a move or a run would. Nothing moves or changes.
    fn check_move(&self, card: &mut Card) -> Result<()> {
        self.prepare(card)
    }

    fn get_ready(&self, _card: &mut Card) -> Result<bool> {
        Ok(true)
    }

    /// The last step before [`start`](Self::start), which may refuse. Nothing moves.
    fn prepare(&self, card: &mut Card) -> Result<()>;

    fn start(&self, card: &mut Card, target: f64) -> Result<()>;

    /// Does the host's part in a motion, and returns when it is next needed.
    fn tend(&self, _card: &mut Card) -> Result<Option<Duration>> {
        Ok(None)
    }

    fn state(&self, card: &mut Card) -> Result<State>;

    fn position(&self, card: &mut Card) -> Result<f64> {
        Ok(self.state(card)?.counts)
    }

    fn run(&self, card: &mut Card, velocity: f64) -> Result<()>;

    /// Refuses what [`home`](Self::home) would. Nothing moves.
    fn check_home(&self, card: &mut Card) -> Result<()> {
        Err(unsupported(card.model, "home"))
    }

    fn home_heading(&self, _card: &mut Card) -> Result<Option<f64>> {
        Ok(None)
    }

    /// [`check_home`](Self::check_home) has passed.
    fn home(&self, _card: &mut Card) -> Result<()> {
        Ok(())
    }

    fn finish_home(&self, _card: &mut Card) -> Result<()> {
        Ok(())
    }

    /// The part of stopping that awaits no reply.
    fn halt(&self, card: &mut Card) -> Result<()>;

    /// The rest of stopping.
    fn hold(&self, _card: &mut Card) -> Result<()> {
        Ok(())
    }

    fn check_position(&self, _card: &mut Card) -> Result<()> {
        Ok(())
    }

    fn set_position(&self, card: &mut Card, counts: f64) -> Result<()>;

    fn profile(&self, card: &mut Card) -> Result<Profile>;

    fn set_speed(&self, card: &mut Card, speed: f64) -> Result<()>;

    fn set_acceleration(&self, card: &mut Card, acceleration: f64) -> Result<()>;

    /// The SET that holds the mark by which a restart is noticed.
    fn mark_holder(&self, card: &Card) -> Row;

    fn find_mark(&self, card: &mut Card) -> Result<Mark>;

    fn leave_mark(&self, card: &mut Card) -> Result<()>;

    /// Forgets what a restart has undone.
    fn forget(&self, card: &mut Card);
}

impl Unit {
    pub(super) fn on_axis<T>(
        &mut self,
        axis: usize,
        act: impl FnOnce(&dyn Mover, &mut Card) -> Result<T>,
    ) -> Result<T> {
        let card = &mut self.card(axis);
        act(card.kind.mover().ok_or_else(|| unsupported(card.model, "move"))?, card)
    }

    pub(super) fn axis_count(&self) -> usize {
        self.channels.iter().take_while(|own| own.kind.mover().is_some()).count()
    }

    /// Sets an axis going. What came before the order is not about this motion.
    fn launch(
        &mut self,
        axis: usize,
        order: impl FnOnce(&dyn Mover, &mut Card) -> Result<()>,
    ) -> Result<()> {
        self.session.pump(None)?;
        self.on_axis(axis, order)?;
        self.route_unasked();
        self.channels[axis].memory.heard = Heard::default();
        Ok(())
    }
}

impl Motion for Unit {
    fn check_start(&mut self, axis: usize, homing: bool) -> Result<()> {
        self.on_axis(
            axis,
            |mover, card| if homing { mover.check_home(card) } else { mover.check_move(card) },
        )
    }

    fn get_ready(&mut self, axis: usize) -> Result<bool> {
        self.on_axis(axis, |mover, card| mover.get_ready(card))
    }

    fn start(&mut self, targets: &[(usize, f64)]) -> Result<()> {
        for &(axis, _) in targets {
            self.on_axis(axis, |mover, card| mover.prepare(card))?;
        }
        let mut targets = targets.iter();
        targets.try_for_each(|&(axis, to)| self.launch(axis, |mover, card| mover.start(card, to)))
    }

    fn poll(&mut self, axes: &[usize]) -> Result<Option<Vec<f64>>> {
        let rest = |state: State| (!state.moving).then_some(state.counts);
        let resting = axes.iter().map(|&axis| self.state(axis).map(rest).transpose());
        resting.collect::<Option<Result<_>>>().transpose()
    }

    fn take_announced(&mut self, axis: usize) -> Option<f64> {
        self.channels[axis].memory.heard.arrived_at.take()
    }

    /// One stray byte turns a move into a command that loads the counter with the target. The axis
    /// is then found there too soon, and with no announcement.
    fn take_lost_origin(&mut self, axis: usize, too_soon: bool) -> Option<&'static str> {
        let memory = &mut self.channels[axis].memory;
        let has_jumped = too_soon && memory.motor.announces && memory.heard.arrived_at.is_none();
        let homed = std::mem::take(&mut memory.motor.homed_unasked).then_some("it homed unasked");
        homed.or(has_jumped.then_some("its counter jumped to the target"))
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
        axes.iter().map(|&axis| self.on_axis(axis, |mover, card| mover.position(card))).collect()
    }

    fn state(&mut self, axis: usize) -> Result<State> {
        let state = self.on_axis(axis, |mover, card| mover.state(card))?;
        self.route_unasked();
        let heard = &self.channels[axis].memory.heard;
        Ok(State { stopped: heard.stopped, fault: heard.fault.clone().or(state.fault), ..state })
    }

    fn run(&mut self, axis: usize, velocity: f64) -> Result<()> {
        self.launch(axis, |mover, card| mover.run(card, velocity))
    }

    fn home_heading(&mut self, axis: usize) -> Result<Option<f64>> {
        self.on_axis(axis, |mover, card| mover.home_heading(card))
    }

    fn home(&mut self, axis: usize) -> Result<()> {
        self.check_start(axis, true)?;
        self.launch(axis, |mover, card| mover.home(card))
    }

    fn finish_home(&mut self, axis: usize) -> Result<()> {
        self.on_axis(axis, |mover, card| mover.finish_home(card))
    }

    /// Every axis is told before any reply is awaited.
    fn stop(&mut self, axes: &[usize]) -> Result<bool> {
        axes.iter().try_for_each(|&axis| self.on_axis(axis, |mover, card| mover.halt(card)))?;
        axes.iter().try_for_each(|&axis| self.on_axis(axis, |mover, card| mover.hold(card)))?;
        Ok(false)
    }

    fn check_position(&mut self, axis: usize, counts: f64) -> Result<()> {
        long(counts, i32::MIN)?;
        self.on_axis(axis, |mover, card| mover.check_position(card))
    }

    fn set_position(&mut self, axis: usize, counts: f64) -> Result<()> {
        self.on_axis(axis, |mover, card| mover.set_position(card, counts))
    }

    fn profile(&mut self, axis: usize) -> Result<Profile> {
        self.on_axis(axis, |mover, card| mover.profile(card))
    }

    fn set_speed(&mut self, axis: usize, speed: f64) -> Result<()> {
        self.on_axis(axis, |mover, card| mover.set_speed(card, speed))
    }

    fn unset_speed(&mut self, axis: usize) {
        self.channels[axis].memory.piezo.pace.speed = None;
    }

    fn set_acceleration(&mut self, axis: usize, acceleration: f64) -> Result<()> {
        self.on_axis(axis, |mover, card| mover.set_acceleration(card, acceleration))
    }
}
